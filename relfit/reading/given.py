"""Whatever an analysis is given, as data: a path, a bundled name, a DataFrame, or a list of times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from relfit.data.columns import refuse
from relfit.data.names.headers import unit_in
from relfit.errors import RelfitError, emit, hushed
from relfit.reading.files.inputs import Input
from relfit.reading.table.opening import Attempt
from relfit.stored.record import Record


def as_data(given: Any, *kinds: str, **options: Any) -> Any:
    """Data as they are. Anything else is read as the likeliest of `kinds`, with the reader's `options`."""
    if given is None or isinstance(given, Record):
        return given
    from relfit.reading.check.api import KINDS, likeliest  # every reader, which a command does not need

    is_list = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
    if "life" in kinds and (is_list or getattr(given, "ndim", None) == 1):
        loaded, kind = _times(given), "life"
    else:
        loaded = Input(given)
        kind = likeliest(loaded, kinds, options).kind if len(kinds) > 1 else kinds[0]
    try:
        with hushed() as sent:
            data = KINDS[kind].read(Attempt(loaded), **options)
    except RelfitError as error:
        if "--" in str(error):
            error.add_note(f"In Python, give such options to relfit.read_{kind}, and pass on its result.")
        raise
    emit(caveat for caveat in sent if caveat not in data.warnings)  # the result sends those
    return data


def _times(given: Any) -> Input:
    """As a table, so that the reader looks them over too."""
    import pandas as pd

    if any(map(np.ndim, given[:1])):
        raise RelfitError("a list holds one time for each unit; for several columns, give a DataFrame")
    times = pd.Series(given)
    # The reader would skip it as an empty line, but it may stand for a survivor.
    refuse(times.isna().to_numpy(), "time", "the time is blank; fill it in or remove it")
    if not any(times.index.names) and times.name != "count":  # which `value_counts` gives
        unit = unit_in(str(times.name))
        times = times.rename(f"time ({unit})" if unit else "time")
    return Input(times)
