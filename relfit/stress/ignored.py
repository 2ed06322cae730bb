"""Columns that look like a stress, and that the analysis does not use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from relfit.data.names.headers import is_temperature, matches
from relfit.data.temperature import marked_unit
from relfit.errors import RelfitWarning
from relfit.numeric import Array
from relfit.stress.laws import StressLaws

_FACTOR = "(thermal)?(af|acc(el(eration)?)?(factor)?)"


def ignored_stresses(columns: Mapping[str, Array], laws: StressLaws) -> Iterator[RelfitWarning]:
    for column, values in columns.items():
        if laws.has(column):
            continue
        numeric = values.dtype.kind == "f"
        known = values[~np.isnan(values)] if numeric else values
        if (is_temperature(column) or (numeric and marked_unit(column))) and np.any(known != known[:1]):
            message = (
                f"'{column}' varies, but the rows are pooled as one sample. If it is a test temperature, add "
                f"--stress {column}=arrhenius and --use {column}=VALUE, or fit each value alone with --by."
            )
            yield RelfitWarning("stress_ignored", message)
        if matches(column, _FACTOR) and not laws:
            message = f"'{column}' is not applied. Unless the times already include it, multiply them by it."
            yield RelfitWarning("stress_ignored", message)
