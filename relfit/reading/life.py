"""Life data from a table: times with a status, inspection intervals, or start and end dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from relfit.data.life import LifeData
from relfit.data.source import HOURS_IN
from relfit.errors import emit
from relfit.numeric import Array
from relfit.reading import dates, life_columns, status
from relfit.reading.headers import unit_name
from relfit.reading.numerals import is_figure
from relfit.reading.status import FAILED, FOUND_FAILED, SURVIVED
from relfit.reading.table import Columns, Table, option, read_table

_BOUND = re.compile(r"(?:(?P<before><=?|≤)|>=?|≥)?\s*(?P<figure>.+?)\s*\+?", re.DOTALL)


def read_life(
    source: Any,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    time_unit: str | None = None,
    failure_value: object = None,
    date_order: str | None = None,
    numeric: Sequence[str] = (),
    labels: Sequence[str] = (),
) -> LifeData:
    """Read failure and survival times from a path, "-", an open file, a DataFrame or a bundled data set.

    `columns` names the header of a role (time, status, count, entry, lower, upper, start, end), or None
    to say that there is none. `failure_value` is the status, or a list of them, that means a failure.
    Other columns become covariates: those in `numeric` must be numbers, and those in `labels` stay text.
    """
    table = read_table(
        source, roles=life_columns.ROLES, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
        delimiter=delimiter, numeric=numeric, labels=labels,
    )  # fmt: skip
    form = life_columns.form_of(table)
    tallies = life_columns.tally_columns(table) if form == "time" and failure_value is None else []
    header = None if tallies else life_columns.status_column(table)
    if header is None and failure_value is not None:
        raise table.error(
            f"a failure value is given, but no status column was found; name it with {option('status')}"
        )
    states = None if header is None else status.read_status(table, header, failure_value)
    rows = np.arange(len(table))
    if form == "intervals":
        lower, upper = _intervals(table, states)
        unit = table.time_unit([table.roles["lower"], table.roles["upper"]], time_unit)
    else:
        if form == "dates":
            time, unit = _from_dates(table, date_order, time_unit)
        else:
            time, states = _times(table, states)
            unit = table.time_unit([table.roles["time"]], time_unit)
        if tallies:
            rows, states = np.tile(rows, 2), np.repeat([FAILED, SURVIVED], len(rows))
        elif states is None:
            life_columns.refuse_unread_status(table, life_columns.may_be_status)
            table.notes.append("There is no status column, so every unit was read as failed.")
            states = np.full(len(table), FAILED)
        time = time[rows]
        lower, upper = np.where(states == FOUND_FAILED, 0, time), np.where(states == SURVIVED, np.inf, time)
    entry = life_columns.read_entry(table, unit)[rows]
    counts = [table.numbers(name, whole=True) for name in tallies] or [life_columns.read_count(table)]
    modes = {} if tallies else life_columns.read_modes(table, np.isfinite(upper))
    covariates = {name: values[rows] for name, values in table.covariates(skip=tallies).items()} | modes
    source = table.source()
    with table.locating(rows=rows):
        data = LifeData.from_intervals(
            lower,
            upper,
            np.concatenate(counts),
            entry=entry,
            covariates=covariates,
            time_unit=unit,
            source=source,
        )
    emit(data.warnings)
    return data


def _times(table: Table, states: Array) -> tuple[Array, Array]:
    """The times and their states, where '1000+' and '>1000' are survivors and '<24' failed before then."""
    header = table.roles["time"]
    cells = table.cells(header)
    marks = np.full(len(cells), FAILED)
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and (cell[-1:] == "+" or cell[:1] in "<>≤≥"):
            bound = _BOUND.fullmatch(cell)
            if bound and is_figure(bound["figure"]):
                cells[index], marks[index] = bound["figure"], FOUND_FAILED if bound["before"] else SURVIVED
    time = table.numbers(header, cells=cells)
    table.refuse(time < 0, header, "the time {} is negative; correct it or remove the row")
    table.refuse(np.isinf(time), header, "the time is infinite; give the last time the unit was seen")
    marked = marks != FAILED
    if not marked.any():
        return time, states
    if SURVIVED in marks:
        table.notes.append("A time marked with + or > was read as a survivor.")
    if FOUND_FAILED in marks:
        table.notes.append("A time marked with < was read as a failure before then.")
    if states is None:
        return time, marks
    clash = marked & ((marks == SURVIVED) != (states == SURVIVED))
    table.refuse(clash, header, "{} contradicts the row's status; correct one of the two")
    return time, np.where(marked, marks, states)


def _from_dates(table: Table, order: str | None, time_unit: str | None) -> tuple[Array, str]:
    seconds = dates.durations(table, table.roles["start"], table.roles["end"], order)
    unit = unit_name(time_unit) if time_unit else "h" if (seconds % dates.DAY).any() else "days"
    if unit not in HOURS_IN:
        raise table.error(f"dates give a time, not '{unit}'; choose a time unit from {', '.join(HOURS_IN)}")
    table.notes.append(f"Each time is from the start date to the end date, in {unit}.")
    return seconds / round(3600 * HOURS_IN[unit]), unit


def _intervals(table: Table, states: Array) -> tuple[Array, Array]:
    first, second = table.roles["lower"], table.roles["upper"]
    lower, upper = table.numbers(first, blank=True), table.numbers(second, blank=True)
    table.refuse(np.isnan(lower), first, "the time is blank; write 0 for a failure before any inspection")
    upper[np.isnan(upper)] = np.inf
    upper *= table.factor(second, table.unit(second), table.unit(first))
    if states is None:
        life_columns.refuse_unread_status(table, lambda cells, _: status.in_words(cells))
        if np.isinf(upper).any():
            table.notes.append(f"A row with no '{second}' was read as a survivor.")
        return lower, upper
    survived = states == SURVIVED
    table.refuse(~survived & np.isinf(upper), second, "a failure needs the time it was found; fill it in")
    bounded = survived & np.isfinite(upper) & (upper != lower)
    table.refuse(bounded, second, "a survivor has no upper end; clear {} or correct the status")
    return np.where((states == FOUND_FAILED) & (lower == upper), 0, lower), np.where(survived, np.inf, upper)
