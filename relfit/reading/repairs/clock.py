"""The times of a log: ages, dates or the gaps between repairs, and any columns of starts and ends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from relfit.data.names import words
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.cells.numerals import is_missing
from relfit.reading.life import times
from relfit.reading.table import date_columns, time_units
from relfit.reading.table.table import Table


@dataclass(frozen=True)
class Clock:
    """Each row's times, with NaN where it has none. Dates are in seconds."""

    role: str  # of the column that `time` is from: "time", "date" or "gap"
    time: Floats
    start: Floats
    end: Floats
    spells: bool  # each row runs from its own start to its time
    marks: Indices | None = None
    unit: str | None = None
    closed: float = np.nan  # the day on which the log was closed, if that was given


def _take_time(table: Table) -> tuple[str, bool]:
    """The role of the column that says when, which this takes; and whether rows are spells of service."""
    if len(table.headers) == 1 and not table.headed and not any(table.given.values()):
        table.given["time"] = table.headers[0]
    given = [role for role in ("time", "date", "gap") if table.given.get(role)]
    bounds = [*table.candidates("start"), *table.candidates("end")]
    dated = [name for name in date_columns.dated_columns(table) if name not in bounds]
    ages = [name for name in table.candidates("time") if table.has_figures(name) and name not in dated]
    if given or ages:
        role = given[0] if given else "time"
        table.require(role, ages.__contains__)
    elif table.find("gap", table.has_figures):
        role = "gap"
    elif "date" not in table.given and (table.find("date") or len(dated) == 1):
        role, table.roles["date"] = "date", table.find("date") or dated[0]
    elif table.candidates("start") and table.candidates("end"):
        header = table.require("end")
        role = "date" if date_columns.is_dates(table, header) else "time"
        table.roles[role], table.given["end"] = table.roles.pop("end"), None
        return role, True
    else:
        role, table.roles["time"] = "time", time_units.find_by_unit(table, "time") or table.require("time")
    if role == "time" and date_columns.is_written_dates(table, table.roles[role]):
        role, table.roles["date"] = "date", table.roles.pop(role)
    return role, False


def _take_bound(table: Table, role: str, *, dated: bool) -> str | None:
    """A date of installation says nothing beside ages."""

    def suits(header: str) -> bool:
        return date_columns.is_dates(table, header) == dated and (dated or table.has_figures(header))

    return table.find(role, suits) if role in table.given or any(map(suits, table.candidates(role))) else None


def _dates(table: Table, headers: list[str], closed: str | None) -> dict[str, float]:
    texts = [text for header in headers for text in table.distinct(header) if not is_missing(text)]
    texts += [closed] if closed else []
    return dict(zip(texts, date_columns.read_moments(table, texts, headers, "--ended-at"), strict=True))


def read_clock(table: Table, closed: str | None) -> Clock:
    role, spells = _take_time(table)
    header, blank = table.roles[role], np.full(len(table), np.nan)
    take = partial(_take_bound, table, dated=role == "date")
    began = (take("start") or table.require("start")) if spells else take("entry") or take("start")
    bounds = [began, take("end")]
    if role == "date":
        seconds = _dates(table, [header, *filter(None, bounds)], closed)
        time, start, end = (
            table.mapped(name, lambda text: seconds.get(text, np.nan)) if name else blank
            for name in (header, *bounds)
        )
        problem = "the date is blank; fill it in (for a system with no repair, the day it was last seen)"
        table.refuse(np.isnan(time) & np.isnan(end), header, problem)
        return Clock(role, time, start, end, spells, closed=seconds.get(closed or "", np.nan))
    if closed:
        raise table.error(f"--ended-at takes an age here, such as 1500, not '{closed}'")
    if role == "time" and not bounds[1]:
        time, marks = times.marked_times(table)
    else:  # a system with an end may have no repair
        time, marks = table.numbers(header, blank=bool(bounds[1])), None
        table.refuse((time < 0) | np.isinf(time), header, "{} is not a time; correct it")
    unit = time_units.time_unit(table, [header])
    start, end = (time_units.converted(table, name, unit, blank=True) if name else blank for name in bounds)
    table.refuse(np.isnan(time) & np.isnan(end), header, "the time is blank; fill it in")
    if not words.mentions(header, "running_total"):
        times.check_ages(table, header, np.fmax(time, end))
    return Clock(role, time, start, end, spells, marks, unit)
