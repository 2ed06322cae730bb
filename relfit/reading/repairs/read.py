"""A log of repairs from a table."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import listed
from relfit.data.repairs import NO_END_NEEDED, RepairLog
from relfit.errors import emit
from relfit.reading.cells.column import Floats, Indices, Texts, ranks, reduced
from relfit.reading.life import columns, status_words
from relfit.reading.life.repeats import UNIT, in_order
from relfit.reading.options import TableOptions, check_options, option
from relfit.reading.repairs.clock import Clock, read_clock
from relfit.reading.repairs.events import REPAIRED, SEEN, STARTED, read_events
from relfit.reading.repairs.systems import read_systems
from relfit.reading.table import date_columns, suspects
from relfit.reading.table.opening import read_groups, read_table
from relfit.reading.table.table import Table

ROLES = {
    "unit": UNIT,
    "time": words.pattern("life.time", "repairs.time"),
    "date": words.pattern("columns.date", "repairs.date"),
    "gap": words.pattern("repairs.gap"),
    "status": columns.ROLES["status"],
    "count": words.pattern("life.count", "repairs.count"),
    "mode": columns.ROLES["mode"],
    **words.patterns("life", "start", "entry"),
    "end": words.pattern("repairs.end"),
}


def read_repairs(
    source: Any,
    *,
    ended_at: object = None,
    failure_value: object = None,
    date_order: str | None = None,
    by: str | None = None,
    **options: Unpack[TableOptions],
) -> RepairLog:
    """Read a row for each repair and for each system's end, or the ages of one system at its failures.

    The roles are unit (the system), time (its age), date, gap (the time since its last repair), status,
    count, start, entry and end. `ended_at` is the age, or in a log of dates the day, at which each record
    with no end of its own stopped. The other options are those of `read_life`.

    >>> relfit.read_repairs("synthetic_repairs").systems
    12
    """
    check_options(read_repairs, options)
    try:
        age, day = None if ended_at is None else float(ended_at), None  # type: ignore[arg-type]
    except (TypeError, ValueError):
        age, day = None, str(ended_at)
    table = read_table(source, ROLES, options, failure_value=failure_value, date_order=date_order)
    # A bad repair of one kind is a gap in every system's record, so such a column leaves no group out.
    if by and words.says(by, "life.mode", "repairs.part"):
        table.labels, by = [*table.labels, table.header(by)], None
    log = read_groups(table, by, lambda rows: _log(rows, read_clock(rows, day)))
    log = log if age is None else log.ended_at(age)
    emit(log.warnings)
    return log


def _log(table: Table, clock: Clock) -> RepairLog:
    events, count = read_events(table, np.fmax(clock.time, clock.end), clock.marks)
    blank, header = np.isnan(clock.time), table.roles[clock.role]
    if "status" in table.roles:
        table.refuse(blank & (events == REPAIRED), header, "the repair has no time; fill it in")
    elif blank.any():
        table.note(f"A row with no {listed([header])} was read as no repair.")
    events, time = np.where(blank, SEEN, events), np.where(blank, clock.end, clock.time)
    names = read_systems(table, time, events == SEEN)
    system = ranks(names)
    if clock.role == "gap":
        time = _added_up(table, time, system)
    start, end = _starts(table, clock, time, events, system), _of_system(table, "end", clock.end, system)
    # Several rows of a system that are no repairs may be its check-ups, and then a repair may come last.
    told = status_words.failure_values(table) is not None
    checked = told or clock.spells or np.bincount(system, events == SEEN).max() > 1
    last_seen = reduced(np.fmax, system, np.where(events == SEEN, time, np.nan))
    unended = np.isnan(end) & (last_seen != reduced(np.fmax, system, time))
    if not (np.isnan(clock.closed) or unended.any()):
        emit([NO_END_NEEDED])
    end = np.where(unended, clock.closed, end)
    _check_order(table, clock, time, system, end if checked else np.fmax(end, last_seen), names)
    ended = np.flatnonzero(~np.isnan(end))
    rows = np.append(np.repeat(np.arange(len(table)), count), np.unique(system, return_index=True)[1][ended])
    repaired = np.append(np.repeat(events == REPAIRED, count), np.zeros(len(ended), bool))
    age, entry, unit = np.append(np.repeat(time, count), end[ended]), start[system[rows]], clock.unit
    if clock.role == "date":
        (age, unit), entry = date_columns.in_unit(table, age - entry), 0 * entry
        table.note(f"Each age is the time since the system's start, in {unit}.")
    covariates = table.covariates(rows)
    suspects.check_pooling(table)
    suspects.check_spelling(table, *table.labels)
    with table.locating(dict.fromkeys(("age", "entry"), header), rows):
        return RepairLog(
            age,
            names[rows],
            repaired,
            entry=entry,
            covariates=covariates,
            time_unit=unit,
            source=table.source(),
        )


def _added_up(table: Table, gaps: Floats, system: Indices) -> Floats:
    order, ages = np.argsort(system, kind="stable"), np.empty(len(gaps))
    each = np.split(gaps[order], np.cumsum(np.bincount(system)))
    ages[order] = np.concatenate([np.cumsum(own) for own in each])
    table.note(f"Each system's times in {listed([table.roles['gap']])} were added up, from the top down.")
    return ages


def _of_system(table: Table, role: str, values: Floats, system: Indices) -> Floats:
    """Each system's one value in a column, which some of its rows may leave blank."""
    least = reduced(np.fmin, system, values)
    if role in table.roles:
        problem = (
            f"{{}} is not the system's {role} in its other rows; give it one, or pass {option(role, 'none')}"
        )
        table.refuse(values > least[system], table.roles[role], problem)
    return least


def _starts(table: Table, clock: Clock, time: Floats, events: Indices, system: Indices) -> Floats:
    """The age from which each system was watched, or the day on which it was new."""
    header, dated = table.roles[clock.role], clock.role == "date"
    if clock.spells:
        start = reduced(np.fmin, system, clock.start)
        covered, span = np.bincount(system, time - clock.start), reduced(np.fmax, system, time) - start
        # Between dates, a short stop for the repair itself is part of a system's age.
        whole = (covered > span / 2) if dated else np.isclose(covered, span)
        problem = (
            "the system's rows do not each start where the last one ended; fill the gaps. If each row is one "
            f"repair, pass {option(clock.role, table.roles['start'])} --column end=none"
        )
        table.refuse(~whole[system], header, problem)
    else:
        marked = reduced(np.fmin, system, np.where(events == STARTED, time, np.nan))
        again = (events == STARTED) & (time > marked[system])
        table.refuse(again, header, "the system starts a second time at {}; give a new system a new name")
        role = "entry" if "entry" in table.roles else "start"
        start = np.fmin(marked, _of_system(table, role, clock.start, system))
    table.refuse(time < start[system], header, "{} is before the system's start; correct one of the two")
    if not dated:
        if (start > 0).any():
            table.note("A system with a start above 0 was read as watched only from that age.")
        return np.nan_to_num(start)
    fix = "a row 'start' with the day on which it was new, or a column 'Start'"
    if np.isnan(start).all():
        said = "No start is given, so every system was taken as new on the log's first day"
        table.doubt(f"{said}. Give each {fix}.")
        return np.full(len(start), time.min())
    table.refuse(np.isnan(start)[system], header, f"this system has no start; give it {fix}")
    return start


def _check_order(
    table: Table, clock: Clock, time: Floats, system: Indices, end: Floats, names: Texts
) -> None:
    """Times between repairs pass for ages, unless their order or the ends give them away."""
    header = table.roles[clock.role]
    as_gaps = f"If these are the times between repairs, pass {option('gap', header)}"
    unordered = clock.role == "time" and not in_order(system, time)
    problem = "{} is after the system's end; correct one of the two" + (f". {as_gaps}" if unordered else "")
    table.refuse(time > end[system], header, problem)
    if unordered and np.isnan(end).any() and "time" not in table.given and not clock.spells:
        whose = "the rows" if names[0] == "" else "each system's rows"
        raise table.error(
            f"ages would rise down {whose}, and these do not. {as_gaps}; if they are ages, "
            f"{option('time', header)}; if several systems share a name, tell them apart",
            header,
        )
