"""Life data from a table: times with a status, inspection intervals, dates, read-outs or returns."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import emit
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.life import (
    columns,
    from_dates,
    inspections,
    readouts,
    repeats,
    status_column,
    times,
    warranty_returns,
)
from relfit.reading.life.status_words import FAILED, FOUND_FAILED, SURVIVED, Ends
from relfit.reading.life.times import Lives
from relfit.reading.options import LifeOptions, check_options, naming
from relfit.reading.table import date_columns, prose, suspects, time_units
from relfit.reading.table.opening import read_groups, read_table
from relfit.reading.table.table import Table

ROLES = {**columns.ROLES, "unit": repeats.UNIT}


def read_life(
    source: Any,
    *,
    failure_value: object = None,
    date_order: str | None = None,
    returns_by: str | None = None,
    inspected: bool = False,
    by: str | None = None,
    **options: Unpack[LifeOptions],
) -> LifeData:
    """Read failure and survival times from a path, "-", an open file, a DataFrame or a bundled data set.

    `columns` names the header of a role (time, status, count, mode, entry, lower, upper, start, end,
    suspension, lot), or None to say that there is none. `sheet`, `decimal`, `encoding`, `delimiter`,
    `time_unit` and `date_order` say what the file leaves open. `failure_value` is the status, or a list of
    them, that means a failure. `returns_by` is "age" or "calendar", for the headings of a table of returns.
    `header`, `rows`, `where` and `hidden` choose the rows, and `last_seen` dates the units with no end.
    Other columns become covariates: those in `numeric` must be numbers, and those in `labels` stay text.
    `by` names a column of separate groups, so that a bad cell leaves out only its own group, with a warning.
    The role `unit` names the units: one with several rows counts once, and a log of repairs is refused.
    `inspected` puts each failure between its time and the inspection before.

    >>> relfit.read_life("genfan", columns={"time": "time"}, time_unit="h")
    LifeData(70 units, 12 failed)
    """
    check_options(read_life, options)
    table = read_table(source, ROLES, options, failure_value=failure_value, date_order=date_order)
    data = read_groups(table, by, lambda rows: _life_data(rows, returns_by, inspected))
    emit(data.warnings)
    return data


def _life_data(table: Table, returns_by: str | None, inspected: bool) -> LifeData:
    with repeats.naming_repairs(table):
        lives = (
            warranty_returns.read_returns(table, returns_by)
            or readouts.read_readouts(table, "count")
            or readouts.read_down(table)
            or _row_by_row(table)
        )
    entry = columns.read_entry(table, lives.unit)
    repeats.refuse_cumulative(table, lives)
    lives = repeats.once_each(table, lives, entry)
    prose.check_units_meant(table, lives.count.sum(), any_survivor=bool(np.isinf(lives.upper).any()))
    if inspected:
        lives = inspections.as_inspected(table, lives)
    else:
        inspections.offer_inspected(table, lives)
    rows = lives.rows
    modes = status_column.read_modes(table, np.isfinite(lives.upper), rows)
    suspects.check_pooling(table)
    others = table.covariates() | columns.read_lots(table)
    covariates = {name: values[rows] for name, values in others.items()} | modes
    suspects.check_spelling(table, *table.labels, *modes)
    with table.locating(rows=rows):
        return LifeData.from_intervals(
            lives.lower, lives.upper, lives.count, entry=0 if entry is None else entry[rows],
            covariates=covariates, time_unit=lives.unit, source=table.source(),
        )  # fmt: skip


def _row_by_row(table: Table) -> Lives:
    if times.find_two_columns(table):
        return _from_two_columns(table)
    form, rows = columns.form_of(table), np.arange(len(table))
    count = columns.named_count(table)
    weights = np.ones(len(table)) if count is None else count
    if form == "intervals":
        lower, upper = times.interval_ends(table)
        unit = time_units.time_unit(table, [table.roles["lower"], table.roles["upper"]])
        _check_not_dates(table, lower, upper, unit)
        time = np.where(np.isinf(upper), lower, upper)
        states = status_column.read_states(table, Ends(time, weights), needed=False)
        lower, upper = times.close_intervals(table, lower, upper, states)
    else:
        if form == "dates":
            time, marks, unit = from_dates.between_dates(table)
        else:
            time, marks = times.marked_times(table)
            unit = time_units.time_unit(table, [table.roles["time"]])
            times.check_ages(table, table.roles["time"], time)
        if count is None and (tallies := columns.tallies(table, time)) is not None:
            rows = np.tile(rows, 2)
            return Lives(*_ends(time[rows], np.repeat([FAILED, SURVIVED], len(time))), tallies, rows, unit)
        lower, upper = _ends(time, _states(table, Ends(time, weights), marks))
        if form == "dates" and marks is None and "status" not in table.roles:
            from_dates.check_common_end(table)
    if count is None:
        count = columns.unnamed_count(table, np.isfinite(upper))
    columns.check_other_times(table, time, unit)
    return Lives(lower, upper, count, rows, unit)


def _ends(time: Floats, states: Indices) -> tuple[Floats, Floats]:
    return np.where(states == FOUND_FAILED, 0, time), np.where(states == SURVIVED, np.inf, time)


def _states(table: Table, ends: Ends, marks: Indices | None) -> Indices:
    """From the status column, the marks on the times, or both."""
    states = status_column.read_states(table, ends, needed=marks is None)
    if marks is None:
        if states is None:
            table.note("There is no status column, so every unit was read as failed.")
        return np.full(len(table), FAILED) if states is None else states
    if states is None:
        return marks
    marked = marks != FAILED
    clash = marked & ((marks == SURVIVED) != (states == SURVIVED))
    header = table.roles.get("time") or table.roles["end"]
    table.refuse(clash, header, "{} contradicts the row's status; correct one of the two")
    return np.where(marked, marks, states)


def _from_two_columns(table: Table) -> Lives:
    time, states, rows, unit = times.two_columns(table)
    count = columns.named_count(table)
    if len(rows) > len(table):  # two lists, and no other column
        return Lives(*_ends(time, states), np.ones(len(rows)), rows, unit)
    stated = status_column.read_states(table, Ends(time, np.ones(len(time))), needed=False)
    if stated is not None:
        problem = "{} contradicts the column that the row's time is in; correct one of the two"
        table.refuse((stated == SURVIVED) != (states == SURVIVED), table.roles["status"], problem)
    if count is None:
        count = columns.unnamed_count(table, states == FAILED)
    return Lives(*_ends(time, states), count, rows, unit)


def _check_not_dates(table: Table, lower: Floats, upper: Floats, unit: str | None) -> None:
    first, second = table.roles["lower"], table.roles["upper"]
    ends = np.append(lower, upper[np.isfinite(upper)])
    if not unit and "lower" not in table.given and date_columns.counter_unit(ends, None):
        table.doubt(
            f"'{first}' and '{second}' were read as ages, but look like dates kept as numbers. If so, pass "
            f"{naming(start=first, end=second)}; if they are ages, name their unit with --time-unit."
        )
