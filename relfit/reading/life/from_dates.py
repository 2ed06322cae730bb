"""Lives that are given by dates: a start, and the day on which each unit failed or was last seen."""

from __future__ import annotations

import re
import time

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed, unit_in
from relfit.errors import RelfitError
from relfit.reading.cells.cell import as_cell, written
from relfit.reading.cells.column import Floats, Indices, Mask
from relfit.reading.cells.date_forms import DAY, UNIX, is_day, seconds_of
from relfit.reading.cells.numerals import is_figure, is_missing
from relfit.reading.life.status_words import FAILED, SURVIVED, state_of
from relfit.reading.options import naming, option, where_option
from relfit.reading.table import date_columns, time_units
from relfit.reading.table.table import Table

_NEVER = 170 * 365.25 * DAY  # from 2070 on, a date stands for none: databases write 2099 or 9999


def _undated(table: Table, header: str) -> Mask:
    # A log may hold a million different dates, and none of them need be looked up as a word.
    in_words = (cell for cell in table.distinct(header) if not is_figure(cell))
    undated = {cell for cell in in_words if is_missing(cell) or state_of(cell) == SURVIVED}
    return table.where(header, undated.__contains__)


def _of_failures(table: Table, header: str) -> bool:
    """Whether this is a date that only failed units have."""
    return words.mentions(header, "failure", "returns") and bool(_undated(table, header).any())


def find_by_cells(table: Table) -> bool:
    """Where the headers do not tell the start and the end: take them, if the columns of dates do."""
    known = {role: table.candidates(role) for role in ("start", "end")}
    dated = list(dict.fromkeys([*date_columns.dated_columns(table), *known["start"], *known["end"]]))
    ends = [name for name in dated if "end" not in table.given and _of_failures(table, name)] or known["end"]
    starts = known["start"] or [name for name in dated if name not in ends][:1]
    ends = ends or [name for name in dated if name not in starts]
    unclear = len(starts) != 1 or len(ends) != 1 or (not known["start"] and len(dated) > 3)
    if unclear or not all(date_columns.is_dates(table, name) for name in starts + ends):
        return False
    table.roles.update(start=starts[0], end=ends[0])
    if not (known["start"] and (known["end"] or words.mentions(ends[0], "failure"))):
        table.doubt(
            f"Each life was taken to run from '{starts[0]}' to '{ends[0]}'. To confirm, pass "
            f"{naming(start=starts[0], end=ends[0])}; or name other columns so."
        )
    return True


def _last_seen(table: Table, survived: Mask) -> str:
    """The column that dates the units which have no end."""
    dated = (name for name in table.unused if date_columns.is_dates(table, name))
    found = table.candidates("suspension") or list(dated)
    found = [name for name in found if not _undated(table, name)[survived].any()]
    if len(found) != 1:
        fix = (
            "give the day of the report, as in --last-seen 2024-06-30 (last_seen= in Python), or add a "
            "column 'Last seen' with the day on which each was last known to work"
        )
        if found:
            fix = f"name the day on which they were last known to work, with {option('suspension', found[0])}"
        cell = table.text(table.roles["end"])[survived.argmax()]
        problem = f"{listed([cell])} is no day on which a unit was seen" if cell else "the date is blank"
        problem += f"; if such units have not failed, {fix}"
        raise table.error(problem, table.roles["end"], int(survived.argmax()))
    header = table.roles["suspension"] = found[0]
    said = f"A unit with no '{table.roles['end']}' was read as a survivor to its '{header}'."
    known = is_called(header, "life.end", "life.last_inspected") or words.mentions(header, "survival")
    if "suspension" in table.given or (known and _of_failures(table, table.roles["end"])):
        table.note(said)
    else:
        table.doubt(f"{said} To confirm, pass {option('suspension', header)}; or fill in the dates.")
    return header


def _on_one_day(table: Table, start: str, end: str) -> list[Floats]:
    table.doubt(
        f"'{start}' and '{end}' were read as times on one day. Add the date to each cell; or if each "
        f"failure lies between the two, pass {naming(lower=start, upper=end)}."
    )
    return [np.round(3600 * table.numbers(header), 6) for header in (start, end)]


def _between_readings(table: Table, start: str, end: str) -> tuple[Floats, None, str | None]:
    """Of an hour meter or an odometer."""
    began, ended = table.numbers(start), table.numbers(end)
    began *= time_units.factor(table, start, table.unit(start), table.unit(end))
    table.refuse(ended < began, end, "{} is below the reading at the start; correct one of the two")
    table.note(f"Each time is '{end}' less '{start}'.")
    return ended - began, None, time_units.time_unit(table, [end, start])


def _are_readings(table: Table, header: str) -> bool:
    if not table.has_figures(header) or date_columns.is_dates(table, header):
        return False
    values = table.figures(header)
    as_dates = date_columns.counter_unit(values, None) or values[0] > 19e6  # such as 45306, or 20240115
    return bool(np.isfinite(values).all() and (unit_in(header) or not as_dates))


def between_dates(table: Table) -> tuple[Floats, Indices | None, str | None]:
    """The times, their states if the dates show them, and their unit."""
    start, end = table.roles["start"], table.roles["end"]
    if _are_readings(table, start) and _are_readings(table, end):
        return _between_readings(table, start, end)
    survived = _undated(table, end)
    began, ended = _moments(table, survived)
    day = _report_day(table)
    if (unseen := ended >= (DAY + (seconds_of(day, "ymd") or 0) if day else _NEVER)).any():
        survived |= unseen
        began, ended = _moments(table, survived)
    table.refuse(ended < began, end, "{} is before the start; correct one of the two dates")
    _check_stand_ins(table, began, ended)
    span, unit = date_columns.in_unit(table, ended - began)
    table.note(f"Each time is from the start date to the end date, in {unit}.")
    return span, np.where(survived, SURVIVED, FAILED) if survived.any() else None, unit


def _check_stand_ins(table: Table, began: Floats, ended: Floats) -> None:
    """Warn of a start on a calendar's first day, and of an end that has not yet come."""
    start, end = table.roles["start"], table.roles["end"]
    if (odd := np.isin(began, (2 * DAY, UNIX))).any():
        day = table.text(start)[odd.argmax()]
        table.doubt(
            f"{table.place(odd.argmax(), start)}: '{day}' was read as a true date, but may stand for none. "
            f"If so, correct it, or pass {where_option(start, day, wanted=False)}."
        )
    if (odd := ended > UNIX + time.time() + 2 * DAY).any() and not table.options.get("last_seen"):
        table.doubt(
            f"{table.place(odd.argmax(), end)}: '{table.text(end)[odd.argmax()]}' "
            "was read as a true date, but lies in the future. If such units are still running, give the day "
            "of the report, as in --last-seen 2024-06-30."
        )


def _report_day(table: Table) -> str | None:
    if (given := table.options.get("last_seen")) is None:
        return None
    if not re.match(r"\d{4}-", day := written(as_cell(given))) or not is_day(day):
        raise RelfitError(f"--last-seen takes a date such as 2024-06-30, not {listed([day])}")
    return day


def _moments(table: Table, survived: Mask) -> list[Floats]:
    """The starts and the ends. Survivors end on the day when they were last seen."""
    start, end = table.roles["start"], table.roles["end"]
    if survived.any():
        if day := _report_day(table):
            table.note(f"A unit with no '{end}' by {day} was read as a survivor to that day.")
        seen = day or table.text(table.roles.get("suspension") or _last_seen(table, survived))
        table.rewrite(end, np.where(survived, seen, table.text(end)))
    if all(date_columns.is_times_of_day(table, header) for header in (start, end)):
        return _on_one_day(table, start, end)
    return date_columns.moments(table, [start, end])


def check_common_end(table: Table) -> None:
    """For dates that were all read as failures. Survivors share the day of the report, not an age."""
    end = table.roles["end"]
    shares = np.bincount(table.codes(end))
    usual = np.sort(shares)[:-1].max(initial=0)
    if shares.max() > max(2, 2 * usual) and "status" not in table.given and not table.remarks.doubts:
        table.doubt(
            f"Every unit was read as failed, but {shares.max():,} share the '{end}' "
            f"{listed([table.distinct(end)[shares.argmax()]])}, as survivors would. Add a status column, or "
            f"pass --column status=none if all failed."
        )
