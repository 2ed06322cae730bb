"""Columns that suggest the data do not mean what the analysis takes them to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from relfit.data.counts import Counts
from relfit.errors import RelfitWarning
from relfit.life.laws import StressLaws, find_column
from relfit.numeric import Array
from relfit.reading.headers import is_temperature, matches

_FACTOR = "(thermal)?(af|acc(el(eration)?)?(factor)?)"
_LOT = "(lot|batch)(no|number|id|name)?"


def doubts(
    columns: Mapping[str, Array], laws: StressLaws, lots: Counts | None = None
) -> Iterator[RelfitWarning]:
    for column, values in columns.items():
        if find_column(dict.fromkeys(laws.columns), column):
            continue
        if is_temperature(column) and np.any(values != values[0]):
            message = (
                f"'{column}' varies, but the rows are pooled as one sample. "
                "Give it a law (--stress) or fit by it (--by)."
            )
            yield RelfitWarning("stress_ignored", message)
        if matches(column, _FACTOR) and not laws:
            message = f"'{column}' is not applied. Unless the times already include it, multiply them by it."
            yield RelfitWarning("stress_ignored", message)
        if lots and matches(column, _LOT):
            stresses = [term.read(columns).tolist() for term in laws.terms]
            tests = list(zip(values.tolist(), *stresses, strict=True))
            if len(set(zip(tests, lots.hours, strict=True))) > len(set(tests)):
                message = (
                    f"A '{column}' appears at several times, and each row counts as "
                    "separate units. If the rows "
                    "are read-points of the same units, give them to relfit life as intervals."
                )
                yield RelfitWarning("repeated_lots", message)
