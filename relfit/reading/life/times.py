"""The times of a life table: one column, two for failures and suspensions, intervals, or dates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed, unit_in
from relfit.data.names.units import is_life_unit
from relfit.reading.cells.column import Floats, Indices, Mask
from relfit.reading.cells.numerals import Cell, is_figure, split_unit
from relfit.reading.life.status_words import FAILED, FOUND_FAILED, SURVIVED
from relfit.reading.options import naming, option
from relfit.reading.table import date_columns, suspects, time_units
from relfit.reading.table.table import Table

_BOUND = re.compile(r"(?:(?P<before><=?|≤)|>=?|≥)?\s*(?P<figure>.+?)\s*\+?", re.DOTALL)
_MARKED = re.compile(r"[\d.,]+\s*(?:[*†#]+|[CRS]|[(\[]\D+[)\]])|[(\[][\d.,]+[)\]]")  # '450*', '450 (S)'
_AS_SURVIVOR = "If it marks a survivor, write the time with a + after it, as in 1000+"


@dataclass(frozen=True)
class Lives:
    """What any form of table comes to."""

    lower: Floats
    upper: Floats
    count: Floats
    rows: Indices  # the table's row of each
    unit: str | None


def marked_times(table: Table) -> tuple[Floats, Indices | None]:
    """The times, and their states if '1000+' or '>1000' marks a survivor, or '<24' an earlier failure."""
    header, marks, cells = table.roles["time"], np.full(len(table), FAILED), None
    if not table.plain(header):
        if date_columns.is_written_dates(table, header):
            problem = "these are dates, and a life needs its start too; add a column of start dates, and pass"
            raise table.error(f"{problem} --column start=HEADER {option('end', header)}", header)
        cells = table.cells(header)
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and (cell[-1:] == "+" or cell[:1] in "<>≤≥"):
                bound = _BOUND.fullmatch(cell)
                if bound and is_figure(bound["figure"]):
                    cells[index] = bound["figure"]
                    marks[index] = FOUND_FAILED if bound["before"] else SURVIVED
        _refuse_other_marks(table, header, cells)
    time = table.numbers(header, cells=cells, blank=True)
    table.refuse(
        np.isnan(time), header, "the time is blank; fill it in (for a survivor, the time it had run)"
    )
    _check_times(table, header, time)
    if SURVIVED in marks:
        table.note("A time marked with + or > was read as a survivor.")
    if FOUND_FAILED in marks:
        table.note("A time marked with < was read as a failure before then.")
    return time, marks if (marks != FAILED).any() else None


def _refuse_other_marks(table: Table, header: str, cells: list[Cell]) -> None:
    """Simply deleting such a mark, as for a slip of the pen, would turn a survivor into a failure."""
    for cell in dict.fromkeys(cells):
        marked = isinstance(cell, str) and _MARKED.fullmatch(cell)
        if marked and split_unit(cell, unit_in(header))[1] is None:
            problem = f"{listed([cell])} is not a number; correct it. {_AS_SURVIVOR}"
            raise table.error(problem, header, cells.index(cell))


def _check_times(table: Table, header: str, time: Floats) -> None:
    table.refuse(time < 0, header, f"the time {{}} is negative; correct it. {_AS_SURVIVOR}")
    table.refuse(np.isinf(time), header, "the time is infinite; give the last time the unit was seen")
    suspects.check_sentinels(table, time, [header])


def check_ages(table: Table, header: str, time: Floats) -> None:
    """Warn where the times may have a multiple, or be moments on a clock or a calendar."""
    stated, time_unit = unit_in(header) or table.default_unit, table.given_unit
    if not time_unit and words.mentions(table.prose, "scaled") and (not stated or is_life_unit(stated)):
        table.doubt(
            f"'{header}' was read with no multiple, though a title or a note speaks of one. If it applies, "
            "write it in the header, as in 'Time (1000 h)'; if not, name the unit with --time-unit."
        )
    if time_unit or words.mentions(header, "duration") or len(time) < 2:
        return
    on_clock = not stated and date_columns.is_on_clock(table, header) and 6 < time.min() <= time.max() < 24
    if on_clock or (date_columns.counter_unit(time, stated) and np.ptp(time)):
        table.doubt(
            f"Column '{header}' was read as ages, but looks like "
            f"{'times of day' if on_clock else 'dates kept as numbers'}. If so, give each unit's start and "
            f"end, with --column start=HEADER --column end=HEADER; if they are ages, name their unit with "
            "--time-unit."
        )


def find_two_columns(table: Table) -> bool:
    """Take the columns of a table that keeps failure times and suspension times apart, if it is one."""
    if any(date_columns.is_written_dates(table, name) for name in table.candidates("suspension")):
        return False
    if "suspension" in table.given:
        return bool(table.find("suspension") and table.require("time", table.has_figures))
    ends = [name for role in ("lower", "upper", "start", "entry", "count") for name in table.candidates(role)]
    ends += [name for name in table.candidates("end") if not words.mentions(name, "survival")]
    if all(map(table.candidates, ("lower", "upper"))) or all(map(table.candidates, ("start", "end"))):
        return False
    times = list(filter(table.has_figures, table.candidates("time")))
    names = [name for name in dict.fromkeys(times + table.unused_figures) if name not in ends]
    names = [name for name in names if np.nanmax(table.figures(name), initial=0) != 1]  # not a flag
    for pair in combinations(names[:12], 2):
        if set(times) <= set(pair) and (ordered := _as_pair(table, *pair)):
            table.roles.update(time=ordered[0], suspension=ordered[1])
            return True
    return False


def _as_pair(table: Table, first: str, second: str) -> tuple[str, str] | None:
    def lean(header: str) -> int:
        return -1 if words.mentions(header, "survival") else int(words.mentions(header, "failure"))

    failures, others = sorted((first, second), key=lean, reverse=True)
    failed, other = table.figures(failures), table.figures(others)
    gaps, other_gaps = np.isnan(failed), np.isnan(other)
    if (gaps != other_gaps).all() and gaps.any() and other_gaps.any():  # each row has just one of the two
        if lean(failures) == lean(others):
            raise table.error(
                f"each row has a time in either '{first}' or '{second}'. If '{first}' holds the failures, "
                f"pass {naming(time=first, suspension=second)}; if it holds the survivors, "
                f"{naming(time=second, suspension=first)}"
            )
        return failures, others
    if lean(failures) < 1 or table.given.get("time") == others or is_called(others, "life.end"):
        return None
    worded = [name for name in table.candidates("status") if name not in (first, second)]
    # Counts or codes of suspensions are far smaller than the times beside them.
    alike = not (gaps.all() or other_gaps.all()) and 20 * np.nanmedian(other) > np.nanmedian(failed)
    if worded or not alike or not _holds_times(failures):
        return None
    # The time that every unit ran, beside that of each failure.
    timed = all(is_called(name, "life.time") for name in (failures, others))
    ran = timed and gaps.any() and not other_gaps.any() and not (failed > other).any()
    return (failures, others) if lean(others) < 0 or ran else None


def _holds_times(header: str) -> bool:
    plural = is_called(header, "status.several_failures", "status.failure_headers")
    return plural or is_called(header, "life.time") or is_life_unit(unit_in(header))


def two_columns(table: Table) -> tuple[Floats, Indices, Indices, str | None]:
    """The times, their states, their rows and their unit."""
    first, second = table.roles["time"], table.roles["suspension"]
    failed = table.numbers(first, blank=True)
    suspended = time_units.converted(table, second, table.unit(first), blank=True)
    for header, time in ((first, failed), (second, suspended)):
        _check_times(table, header, time)
    fails, survives = ~np.isnan(failed), ~np.isnan(suspended)
    table.refuse(~fails & ~survives, first, f"the time is blank, here and in '{second}'; fill one of them in")
    table.note(f"'{first}' was read as the times of failures, and '{second}' as those of survivors.")
    if (fails & survives).any() and not _are_lists(table, failed, suspended):
        problem = f"the unit fails at {{}}, after its '{second}'; keep one of the two"
        table.refuse(failed > suspended, first, problem)
        survives &= ~fails
    rows = np.concatenate([np.flatnonzero(fails), np.flatnonzero(survives)])
    states = np.repeat([FAILED, SURVIVED], [fails.sum(), survives.sum()])
    order = np.argsort(rows, kind="stable")
    time = np.concatenate([failed[fails], suspended[survives]])
    return time[order], states[order], rows[order], time_units.time_unit(table, [first, second])


def _are_lists(table: Table, failed: Floats, suspended: Floats) -> bool:
    """Where rows have both times: whether these are two lists side by side, rather than a unit to a row."""

    def from_top(filled: Mask) -> bool:
        return bool(filled[: filled.sum()].all())

    second = table.roles["suspension"]
    if table.unused or not (from_top(~np.isnan(failed)) and from_top(~np.isnan(suspended))):
        return False
    if (failed > suspended).any() or np.isnan(suspended).any():
        return True
    lists = words.mentions(second, "survival")
    table.doubt(
        f"A row with both a '{table.roles['time']}' and a '{second}' was read as "
        f"{'two units' if lists else 'one unit that failed'}. To be sure, give each unit a row with one time."
    )
    return lists


def interval_ends(table: Table) -> tuple[Floats, Floats]:
    """The lower end, with NaN where it is open, and the upper, with infinity."""
    first, second = table.roles["lower"], table.roles["upper"]
    lower, upper = table.numbers(first, blank=True), table.numbers(second, blank=True)
    table.refuse(np.isnan(lower) & np.isnan(upper), first, "both ends are blank; fill in at least one")
    for header, time in ((first, lower), (second, upper)):
        suspects.check_sentinels(table, time, [header])
    upper[np.isnan(upper)] = np.inf
    return lower, upper * time_units.factor(table, second, table.unit(second), table.unit(first))


def close_intervals(
    table: Table, lower: Floats, upper: Floats, states: Indices | None
) -> tuple[Floats, Floats]:
    """The ends, once the status is known."""
    first, second = table.roles["lower"], table.roles["upper"]
    survived = np.isinf(upper) if states is None else states == SURVIVED
    if is_called(second, "life.time", "life.end") or is_called(first, "life.last_inspected"):
        # Under 'State End Time', a survivor has the time at which it was last seen.
        lower = np.where(survived & np.isfinite(upper) & ~(upper < lower), upper, lower)
    if np.isnan(lower).any():
        table.note(f"A row with no '{first}' was read as a failure before its '{second}'.")
        # A blank is plainly an open end only where no inspection came before.
        blank = table.where(first, "".__eq__) & (upper > np.nanmin(lower[lower > 0], initial=np.inf))
        if (blank & ~survived).any():
            table.doubt(
                f"Row {table.rows[(blank & ~survived).argmax()]} has no '{first}', and was read as a "
                f"failure at any time before its '{second}'. To confirm, write 0 there; for an exact time, "
                "write it in both columns."
            )
        lower = np.nan_to_num(lower, nan=0.0, posinf=np.inf)
    if states is None:
        if survived.any():
            table.note(f"A row with no '{second}' was read as a survivor.")
        return lower, upper
    table.refuse(~survived & np.isinf(upper), second, "a failure needs the time it was found; fill it in")
    bounded = survived & np.isfinite(upper) & (upper != lower)
    fix = "write the time it was last seen in both columns, or correct the status"
    table.refuse(bounded, second, f"a survivor has no upper end; {fix}")
    return np.where((states == FOUND_FAILED) & (lower == upper), 0, lower), np.where(survived, np.inf, upper)
