"""Shipments and their returns by period (a Nevada chart), as intervals of age."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed
from relfit.data.names.units import is_life_unit, unit_name
from relfit.errors import RelfitError
from relfit.reading.cells.column import Floats
from relfit.reading.cells.date_forms import DAY, day_at, is_date, is_day, month_of
from relfit.reading.life.readouts import time_headers
from relfit.reading.life.times import Lives
from relfit.reading.table import date_columns, prose, time_units
from relfit.reading.table.ratios import has_ratios
from relfit.reading.table.table import Table

_CHOICE = (
    "pass --returns-by age if they count periods since shipment, or --returns-by calendar if they are "
    "the same periods for every row (returns_by= in Python)"
)


def read_returns(table: Table, returns_by: str | None) -> Lives | None:
    """None for another kind of table."""
    if returns_by not in (None, "age", "calendar"):
        raise RelfitError(f"returns are by 'age' or 'calendar', not by {returns_by!r}")
    headers = _period_headers(table)
    shipped = _shipped_column(table, headers) if headers else None
    if shipped is None:
        if returns_by:
            raise table.error(
                "--returns-by is for a table with a quantity shipped, and a column of returns for each "
                "period; drop it"
            )
        return None
    table.roles["count"] = shipped
    table.spent.update(headers)
    size = table.numbers(shipped, whole=True)
    returned = np.column_stack([table.numbers(name, whole=True, blank=True, unit="") for name in headers])
    cohort = _cohort_column(table)
    unit: str | None
    if is_date(headers[0]):
        if returns_by == "age":
            raise table.error(f"{listed(headers, 3)} are dates, and cannot be ages; drop --returns-by")
        starts, periods, unit = _on_calendar(table, cohort, headers)
        in_turn = np.argsort(periods)
        headers, periods, returned = [headers[at] for at in in_turn], periods[in_turn], returned[:, in_turn]
        ages = _calendar_ages(table, headers, starts, periods, returned)
    else:
        periods = np.array([float(re.findall(r"\d+", name)[0]) for name in headers])
        starts, unit = _numbered_starts(table, cohort), _period_unit(table, cohort, headers)
        if (returns_by or _layout(table, headers, returned)) == "age":
            ages = _ages(table, starts, periods, returned)
        else:
            if cohort is None or not table.has_figures(cohort):
                # Dates say nothing of the columns' numbers, so the first shipment meets the first column.
                starts = starts - starts.min() + periods[0] - 1
            ages = _calendar_ages(table, headers, starts, periods, returned)
    if words.mentions(headers[0], "total"):  # running totals
        returned = np.diff(np.fmax.accumulate(np.nan_to_num(returned), axis=1), prepend=0, axis=1)
    elif not (np.diff(returned) < 0).any():
        for row, text in prose.lines(table):
            if words.mentions(text, "running_total"):
                problem = "may mean that the returns are running totals"
                prose.doubt(table, row, problem, "write each period's own")
    unit = time_units.time_unit(table, headers, stated=[unit] if unit else [])
    return _as_lives(table, size, np.nan_to_num(returned), ages, unit)


def _as_lives(table: Table, size: Floats, returned: Floats, ages: Floats, unit: str | None) -> Lives:
    shipped = table.roles["count"]
    problem = "more units are returned than the {} shipped; correct the row"
    table.refuse(returned.sum(axis=1) > size, shipped, problem)
    table.note(
        f"Each row was read as a shipment of '{shipped}' units. A return failed within its period, "
        "and the other units survived to the end of the last one."
    )
    seen = ages > 0
    rows, reached = np.nonzero(seen)[0], np.where(seen, ages, 0)
    before = np.column_stack([np.zeros(len(table)), reached[:, :-1]])
    return Lives(
        np.concatenate([before[seen], reached.max(axis=1)]),
        np.concatenate([ages[seen], np.full(len(table), np.inf)]),
        np.concatenate([returned[seen], size - returned.sum(axis=1)]),
        np.concatenate([rows, np.arange(len(table))]),
        unit,
    )


def _period_headers(table: Table) -> list[str]:
    """Headers that are dates, or one name with the numbers 1, 2, 3."""
    if len(dated := [name for name in table.unused if is_date(name)]) > 1:
        return dated
    timed = {name: match for name, match in time_headers(table).items() if match["figure"].isdecimal()}
    steps = np.diff([int(match["figure"]) for match in timed.values()])
    alike = len({match["stem"] for match in timed.values()}) == 1
    return list(timed) if len(timed) > 1 and alike and (steps == 1).all() else []


def _shipped_column(table: Table, headers: list[str]) -> str | None:
    named_others = any(header for role, header in table.given.items() if role != "count")
    if named_others or any(map(table.candidates, ("lower", "upper"))):
        return None
    if set(table.candidates("status")) - set(headers) or any(has_ratios(table, name) for name in headers):
        return None
    if table.given.get("count"):
        return table.given["count"]
    returned = np.column_stack([table.figures(name) for name in headers])
    total = np.nansum(returned, axis=1)
    others = [name for name in table.unused_figures if name not in headers]
    named = [name for name in others if is_called(name, "life.shipped")]
    timed = [name for name in others if is_called(name, "life.time")]
    if not all(is_called(name, "columns.calendar") for name in timed) and not named:
        return None
    # Whatever its name, the quantity shipped exceeds the returns beside it.
    periodic = is_date(headers[0]) or np.isnan(returned).any() or words.mentions(headers[0], "returns")
    larger = [
        name for name in others if periodic and (table.figures(name) > total).all() and name not in timed
    ]
    found = named or [name for name in larger if is_called(name, "life.count")] or larger
    return found[0] if len(found) == 1 else None


def _cohort_column(table: Table) -> str | None:
    """The column that says when each row was shipped."""
    for header in table.unused:
        if all(map(is_date, table.distinct(header))):
            return header
    first = table.headers[0]
    return first if first in table.unused else None


def _on_calendar(table: Table, cohort: str | None, headers: Sequence[str]) -> tuple[Floats, Floats, str]:
    """When each row was shipped and each column's period ends: in months, or in days if they are closer."""
    if cohort is None:
        raise table.error("the returns are by date, so each row needs its date of shipment; add that column")
    problem = "{} is no date of shipment, which each row needs; write it like 2024-01"
    table.refuse(~table.where(cohort, is_date), cohort, problem)
    labels = table.distinct(cohort)
    if all(map(is_day, [*labels, *headers])):
        seconds, ends = (
            date_columns.read_moments(table, [*labels, *headers], [cohort]),
            slice(len(labels), None),
        )
        months = _months_at(seconds)
        monthly = len(set(months[ends])) == len(headers) and np.diff(np.sort(seconds[ends])).min() > 27 * DAY
        starts, periods = np.split(months if monthly else seconds / DAY, [len(labels)])
        return starts[table.codes(cohort)], periods, "months" if monthly else "days"
    starts, periods = _months(table, labels, cohort), _months(table, headers)
    if min(starts[0], periods[0]) < 24:  # no year is stated, so the returns begin within a year of shipment
        periods += starts[0] + (periods[0] - starts[0]) % 12 - periods[0]
    return starts[table.codes(cohort)], periods, "months"


def _months_at(seconds: Floats) -> Floats:
    return np.array([12.0 * day.year + day.month for day in map(day_at, seconds)])


def _months(table: Table, texts: Sequence[str], *under: str) -> Floats:
    if all(map(is_day, texts)):
        return _months_at(date_columns.read_moments(table, texts, under))
    months: list[float] = []
    for text in texts:
        if (found := month_of(text)) is None:
            raise table.error(f"{listed([text])} is not a month like the others; write it like 2024-01")
        year, month = found
        next_such = months[-1] + (month - months[-1]) % 12 if months else month
        months.append(12 * year + month if year else next_such)
    return np.array(months, float)


def _numbered_starts(table: Table, cohort: str | None) -> Floats:
    """The period of each shipment. Rows with no date or number follow one another."""
    if cohort and all(map(is_date, table.distinct(cohort))):
        months = _months(table, table.distinct(cohort), cohort)
        if len(set(months)) == len(months):
            return months[table.codes(cohort)]
    elif cohort and table.has_figures(cohort) and np.ptp(table.figures(cohort)) < 2 * len(table):
        return table.figures(cohort)
    return np.arange(len(table), dtype=float)


def _period_unit(table: Table, cohort: str | None, headers: Sequence[str]) -> str | None:
    names = words.spaced(f"{headers[0]} {cohort or ''}").split()
    if stated := [unit_name(name) for name in names if len(name) > 2 and is_life_unit(name)]:
        return stated[0]
    monthly = cohort and month_of(table.distinct(cohort)[0])
    headed = re.search(r"\b(m ?\d|mis|mos)", words.spaced(headers[0]))
    return "months" if (monthly or headed) and not table.given_unit else None


def _layout(table: Table, headers: Sequence[str], returned: Floats) -> str:
    """Later shipments lack the last ages, or else the first calendar periods."""
    if words.mentions(headers[0], "age"):
        return "age"
    early, late = np.isnan(returned[:, 0]).any(), np.isnan(returned[:, -1]).any()
    if early == late:
        raise table.error(f"the headings {listed(headers, 3)} could be ages or calendar periods; {_CHOICE}")
    found = "age" if late else "calendar"
    what = "ages" if late else "calendar periods"
    table.doubt(
        f"The headings {listed(headers, 3)} were read as {what}, going by the blank cells. To be sure, "
        f"{_CHOICE}."
    )
    return found


def _calendar_ages(
    table: Table, headers: Sequence[str], starts: Floats, periods: Floats, returned: Floats
) -> Floats:
    """Each shipment's age at the end of each period; 0 or less before it."""
    if (again := np.diff(periods) <= 0).any():
        raise table.error("another column has the same period; keep one", headers[int(again.argmax()) + 1])
    ages, step = periods - starts[:, None], np.diff(periods).min()
    own = (ages <= 0) & (ages > -step)
    filled_in = own.any() and np.isfinite(returned[own]).all() and np.isnan(returned).any()
    if (returned[own] > 0).any() or filled_in:
        ages += step
        table.note("Units are returned in their period of shipment, so that period counts as their first.")
    for header, early in zip(headers, ((ages <= 0) & (returned > 0)).T, strict=True):
        table.refuse(early, header, "{} units are returned before they were shipped; correct the row")
    if (late := ages[:, 0] > 1.5 * step).any():
        table.doubt(
            f"Row {table.rows[late.argmax()]} was shipped long before '{headers[0]}', which was read as "
            "holding all its returns until then. If earlier returns are missing, add their columns or "
            f"pass {table.rows_option(without=table.rows[late])}."
        )
    return ages


def _ages(table: Table, starts: Floats, periods: Floats, returned: Floats) -> Floats:
    """The same, under headings that are ages. No shipment is watched beyond the table's last date."""
    periods = periods + (periods[0] == 0)
    stated = np.isfinite(returned) if np.isnan(returned).any() else returned > 0
    reached = np.where(stated, periods, 0).max(axis=1)
    today = max((starts + reached)[reached > 0].max(initial=0), starts.min() + periods[-1])
    watched = periods <= (today - starts)[:, None]
    if not np.isnan(returned).any() and not watched.all():
        table.doubt(
            f"In row {table.rows[(~watched).any(axis=1).argmax()]}, the last zeros were read as ages not "
            "yet reached. To be sure, leave blank the cells of ages that a shipment has not reached."
        )
    return np.where(watched, periods, 0)
