"""How well a table bears out each kind of data.

Each function takes the table as that kind's reader left it, and the data or None if it refused them. A bad
cell must not change the verdict, or the file would be read as another kind in place of being refused.
"""

from __future__ import annotations

import numpy as np

from relfit.data.counts import Counts
from relfit.data.degradation import DegradationData
from relfit.data.life import LifeData
from relfit.data.names import words
from relfit.data.names.headers import is_called
from relfit.data.parts import PartsList
from relfit.data.repairs import RepairLog
from relfit.reading.life.readouts import time_headers
from relfit.reading.table.ratios import has_ratios
from relfit.reading.table.table import Table

NOT_AT_ALL, POSSIBLY, PROBABLY, BY_ITS_ROWS, BY_ITS_HEADERS = range(5)


def _has(table: Table, *roles: str) -> bool:
    return any(role in table.roles or table.candidates(role) for role in roles)


def of_life(table: Table, data: LifeData | None) -> int:
    times = [table.roles["time"]] if "time" in table.roles else table.candidates("time")
    ended = _has(table, "status", "upper", "suspension", "mode") or "end" in table.roles or table.spent
    of_failure = any(words.mentions(name, "failure") or "life" in name.casefold() for name in times)
    if ended or of_failure or (data and data.failures < data.units):
        return PROBABLY
    return POSSIBLY if times else NOT_AT_ALL


def of_counts(table: Table, data: Counts | None) -> int:
    if any(has_ratios(table, name) for name in table.headers):
        return BY_ITS_HEADERS if data or table.spent or time_headers(table) else POSSIBLY
    failures = [name for name in table.headers if words.mentions(name, "failure", "rejects")]
    several = [name for name in failures if is_called(name, "status.several_failures")]
    if data is None:
        counted = _has(table, "failures") or any(map(table.has_figures, several))
        # Under 'Failed', words are a status.
        named = table.candidates("failures")
        sized = _has(table, "units", "edh") and (not named or any(map(table.has_figures, named)))
        is_shown = counted and sized and (several or _has(table, "hours", "edh"))
        return BY_ITS_HEADERS if is_shown else NOT_AT_ALL
    if table.spent or words.mentions(table.roles.get("passed", ""), "survival"):
        return PROBABLY if "lots" in table.roles else POSSIBLY  # read-outs tell more as life data
    # In life data, a 1 marks the failure of all its row's units, who are few.
    sizes = data.units[data.failures == 1]
    flagged = data.failures.max() == 1 and (not several if np.isnan(sizes).any() else np.median(sizes) < 5)
    return POSSIBLY if flagged else BY_ITS_HEADERS


def of_degradation(table: Table, data: DegradationData | None) -> int:
    value, unit, time = (table.roles.get(role, "") for role in ("value", "unit", "time"))
    of_lives = words.mentions(f"{value} {unit}", "status", "survival")
    if of_lives or is_called(value, "life.count", "life.entry"):
        return NOT_AT_ALL
    if _has(table, "time") and any(is_called(name, "degradation.value") for name in table.headers):
        return BY_ITS_ROWS
    if data is None:
        recurs = unit and time and table.recurs(unit)
        return BY_ITS_ROWS if _has(table, "parameter") else int(bool(recurs or len(time_headers(table)) > 1))
    measured = (data.value != np.floor(data.value)).any()
    if not time:  # the times are across the columns, where whole numbers may count failures
        counted = any(is_called(name, "counts.units", "life.shipped") for name in table.headers)
        return BY_ITS_ROWS if measured else NOT_AT_ALL if counted else POSSIBLY
    if 1 < data.units < data.readings:
        return BY_ITS_ROWS if measured else POSSIBLY
    if data.units == 1:  # one curve, or lives beside their stresses
        steady = (np.diff(table.figures(time)) > 0).all() and not words.mentions(value, "condition")
        return PROBABLY if steady else NOT_AT_ALL
    # A destructive test reads several specimens at each of a few times.
    times = len(set(data.time))
    return PROBABLY if 2 * times <= data.readings and len(set(data.value)) > times else NOT_AT_ALL


def of_repairs(table: Table, data: RepairLog | None) -> int:
    """No more than for life data, so this wins only where their reader stops."""
    if data is None or not data.repairs:
        return NOT_AT_ALL
    time = table.roles.get("time", "")
    cumulative = words.mentions(time, "running_total") or is_called(time, "repairs.system_age")
    runs_on = "unit" in table.roles and (data.counts[~data.unended] > 0).any()
    return PROBABLY if runs_on or (cumulative and data.systems == 1) else NOT_AT_ALL


def of_parts(table: Table, data: PartsList | None) -> int:
    rates = [name for name in table.candidates("rate") if not is_called(name, "counts.failures")]
    rated = _has(table, "fit", "rate_per_1e6h") or rates or (data and "rate" in table.roles)
    return BY_ITS_HEADERS if rated and _has(table, "part", "quantity") else NOT_AT_ALL
