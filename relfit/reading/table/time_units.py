"""The unit of a table's times: from a header, the cells, a column of units or the user."""

from __future__ import annotations

import re
from collections.abc import Sequence

from relfit.data.names import words
from relfit.data.names.headers import TIME_HEADER, is_called, unit_in
from relfit.data.names.units import hours_in, is_life_unit, time_ratio, unit_name
from relfit.reading.cells.column import Floats
from relfit.reading.options import naming
from relfit.reading.table.table import Table


def time_unit(table: Table, headers: Sequence[str], stated: list[str] | None = None) -> str | None:
    """The unit of these columns of times, once they are read."""
    given = table.given_unit
    if stated is None:
        stated = [unit for header in headers if (unit := table.unit(header))]
        stated += _unit_column(table, any_header=not stated)  # which refuses mixed units in any case
    if given is None or not given.strip():
        return stated[0] if stated else table.default_unit and unit_name(table.default_unit)
    # '1000 h' may be named 'kh', but not 'h'.
    unit, marked = unit_name(given), stated[0] if stated else ""
    have, want = hours_in(marked), hours_in(unit)
    if have != want if have and want else is_life_unit(marked) and marked != unit:
        raise table.error(
            f"the times are marked as {marked}, but the unit given is {given}; "
            "drop --time-unit (time_unit= in Python), which names a unit and converts nothing"
        )
    return unit


def _unit_column(table: Table, *, any_header: bool) -> list[str]:
    for header in table.unused:
        first = table.first(header)
        if not is_life_unit(first):
            continue
        found = {unit_name(cell) for cell in table.distinct(header)}
        # Under another header, a lone letter is more likely a status or a grade.
        spelt = any_header and all(map(is_life_unit, found)) and (len(first) > 1 or first in ("h", "ч"))
        called = spelt or is_called(header, "columns.unit_of_measure")
        if called and len(found) < max(len(table), 2 + spelt):
            other = table.mapped(header, unit_name) != unit_name(first)
            table.refuse(other, header, "{} is not the unit of the rows above; use one unit")
            return [unit_name(first)]
    return []


def factor(table: Table, header: str, unit: str | None, target: str | None) -> float:
    """What turns times in `unit` into `target`."""
    if unit is None or target is None:
        return 1.0
    if found := time_ratio(unit, target):
        return found
    if any(is_life_unit(each.split()[-1]) for each in (unit, target)):
        raise table.error(f"'{unit}' cannot be converted to {target}; give the column in {target}", header)
    return 1.0


def converted(table: Table, header: str, target: str | None, *, blank: bool = False) -> Floats:
    """A column of times, in the unit of another."""
    return table.numbers(header, blank=blank) * factor(table, header, table.unit(header), target)


def find_by_unit(table: Table, role: str) -> str | None:
    """Where no header is a known word for the time: take the only column of figures in a unit of life."""
    if role in table.given or table.candidates(role):
        return None
    found = [
        header
        for header in table.unused_figures
        if is_life_unit((unit_in(header) or "-").split()[-1])
        and not TIME_HEADER.fullmatch(re.sub(r"\(.*\)", "", header).strip())
        and not (unit_in(header) == "years" and (table.figures(header) > 1900).all())  # 'Model year'
    ]
    if len(found) == 2 and "start" in table.synonyms and unit_in(found[0]) == unit_in(found[1]):
        first, second = found
        if (table.figures(first) <= table.figures(second)).all():
            raise table.error(
                f"no time column was found. If each life is '{second}' less '{first}', pass "
                f"{naming(start=first, end=second)}; if they are ages at entry and exit, "
                f"{naming(entry=first, time=second)}; if each failure lies between the two, "
                f"{naming(lower=first, upper=second)}"
            )
    if len(found) != 1:
        return None
    table.roles[role] = found[0]
    table.note(f"'{found[0]}' was taken as the time, since it alone has such a unit.")
    return found[0]


def is_calendar_year(table: Table, header: str) -> bool:
    """Whether a column such as 'Year' says when a test ran, and not for how long."""
    return words.says(header, "columns.calendar") and bool((table.figures(header) > 1900).all())


def stem_unit(header: re.Match[str]) -> str | None:
    """The unit of a header that `TIME_HEADER` matched, such as '500 h' or 'Day 7'."""
    unit = unit_name(header["unit"] or header["stem"].strip(" _="))
    return unit if is_life_unit(unit) else None
