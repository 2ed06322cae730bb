"""Lives that are given by dates: a start, and the day on which each unit failed or was last seen."""

from __future__ import annotations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed
from relfit.reading.cells.column import Floats, Indices, Mask
from relfit.reading.cells.numerals import is_figure, is_missing
from relfit.reading.life.status_words import FAILED, SURVIVED, state_of
from relfit.reading.options import option
from relfit.reading.table import date_columns
from relfit.reading.table.table import Table


def _undated(table: Table, header: str) -> Mask:
    # A log may hold a million different dates, and none of them need be looked up as a word.
    return table.where(
        header, lambda cell: not is_figure(cell) and (is_missing(cell) or state_of(cell) == SURVIVED)
    )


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
            f"{option('start', starts[0])} {option('end', ends[0])}; or name other columns so."
        )
    return True


def _last_seen(table: Table, survived: Mask) -> str:
    """The column that dates the units which have no end."""
    found = table.candidates("suspension") or [
        name for name in table.unused if date_columns.is_dates(table, name)
    ]
    found = [name for name in found if not _undated(table, name)[survived].any()]
    if len(found) != 1:
        fix = "add a column 'Last seen' with the day on which each such unit was last known to work"
        if found:
            fix = f"name the day on which they were last known to work, with {option('suspension', found[0])}"
        problem = f"the date is blank; if such units have not failed, {fix}"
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
        f"failure lies between the two, pass {option('lower', start)} {option('upper', end)}."
    )
    return [np.round(3600 * table.numbers(header), 6) for header in (start, end)]


def between_dates(
    table: Table, order: str | None, time_unit: str | None
) -> tuple[Floats, Indices | None, str]:
    """The times, their states if the dates show them, and their unit."""
    start, end = table.roles["start"], table.roles["end"]
    survived, states = _undated(table, end), None
    if survived.any():
        seen = table.text(_last_seen(table, survived))
        table.rewrite(end, np.where(survived, seen, table.text(end)))
        states = np.where(survived, SURVIVED, FAILED)
    if all(date_columns.is_times_of_day(table, header) for header in (start, end)):
        began, ended = _on_one_day(table, start, end)
    else:
        began, ended = date_columns.moments(table, [start, end], order)
    table.refuse(ended < began, end, "{} is before the start; correct one of the two dates")
    time, unit = date_columns.in_unit(table, ended - began, time_unit)
    table.note(f"Each time is from the start date to the end date, in {unit}.")
    return time, states, unit


def check_common_end(table: Table) -> None:
    """For dates that were all read as failures. Survivors share the day of the report, not an age."""
    end = table.roles["end"]
    shares = np.bincount(table.codes(end))
    usual = np.sort(shares)[:-1].max(initial=0)
    if shares.max() > max(2, 2 * usual) and "status" not in table.given and not table.remarks.doubts:
        table.doubt(
            f"Every unit was read as failed, but {shares.max():,} share the '{end}' "
            f"{listed([table.distinct(end)[shares.argmax()]])}, as survivors would. Add a status column, or "
            f"pass {option('status', 'none')} if all failed."
        )
