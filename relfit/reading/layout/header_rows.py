"""Which row is the header, and what its columns are called where it takes two rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import TIME_HEADER, is_called, matches, roles_among, split_brackets, unit_in
from relfit.data.names.units import is_life_unit, is_measure, plain_multiples, size_of
from relfit.reading.cells.column import TOP, Cells, Indices
from relfit.reading.cells.date_forms import is_date
from relfit.reading.cells.numerals import MISSING, Cell, is_figure, rough_numbers, written
from relfit.reading.files.grid import Grid, HeaderFinder
from relfit.reading.files.remarks import Remarks


def header_finder(roles: Mapping[str, str], *, wide: bool) -> HeaderFinder:
    """The header is the row that names the most roles. `wide` allows numbers in it, which are times."""

    @cache
    def roles_of(cell: Cell) -> frozenset[str]:
        text = "" if is_figure(cell) else written(cell)
        return frozenset(role for role, synonyms in roles.items() if text and matches(text, synonyms))

    def find(rows: Sequence[Sequence[Cell]]) -> tuple[int | None, int]:
        filled = [[cell for cell in row if cell != ""] for row in rows]
        figures = [sum(map(_is_value, row)) for row in filled]
        data = [index for index, row in enumerate(filled) if any(map(is_figure, row))]
        usual = Counter(len(filled[index]) for index in reversed(data)).most_common(1)[0][0] if data else 1
        start = next((index for index in data if len(filled[index]) >= usual), len(rows))
        timed = [
            at for at in data if at <= start and at + 1 < len(rows) and _heads_times(rows[at], rows[at + 1])
        ]
        in_data, below = set(data), {cell for index in data for cell in filled[index]}
        merits = {
            index: (
                len(frozenset().union(*map(roles_of, row))),
                len(row) >= usual,
                len(set(row)) > 1,  # ',h,h,h' is a row of units
                index in in_data or below.isdisjoint(row),  # 'n/a,Failed' is damaged data
                index + 1 in in_data,
            )
            for index, row in enumerate(filled[: data[-1] + 1] if data else filled)
            if 2 * len(row) >= usual
            and (figures[index] == 0 or (wide and figures[index] > 1) or index in timed)
        }
        best = max(merits, key=merits.__getitem__, default=None)
        if best is not None and (known := merits[best][0]):
            # Below other data, ',failed' is a row that has lost its time.
            damaged = best > start and (len(filled[best]) < usual or set(filled[best]) & set(filled[start]))
            if known > 1 or not damaged:
                return best, known
        if timed:
            return timed[-1], 0
        above = [index for index in range(start) if len(filled[index]) >= max(usual - 1, min(usual, 2))]
        if above:
            return above[-1], 0
        if wide and data:
            return next(index for index in data if len(filled[index]) >= usual - 1), 0
        return None, 0

    return find


def _is_value(cell: Cell) -> bool:
    """A figure that is not merely the start of a name, such as '1st inspection'."""
    return is_figure(cell) and not re.search(r"[^\W\d_]{2}", written(cell))


def _is_bare_time(text: str) -> bool:
    found = TIME_HEADER.fullmatch(text)
    return bool(found and found["unit"] and not found["stem"])


def _is_unit(text: str) -> bool:
    measure = len(text) > 1 and (is_measure(text) or size_of(plain_multiples(text).strip().casefold()))
    return bool(measure or is_life_unit(text) or re.fullmatch(r"[(\[].+[)\]]|°[CF]|%|FIT|FPMH", text))


def _are_units(texts: list[str]) -> bool:
    return all(_is_unit(text) for text in texts if text.strip("-– "))


def _is_moment(cell: Cell) -> bool:
    """A time with its unit, or a date."""
    return isinstance(cell, str) and (_is_bare_time(cell) or is_date(cell))


def _heads_times(row: Sequence[Cell], below: Sequence[Cell]) -> bool:
    """Whether a row with figures in it is a header, such as 'Lot, 168 h, 500 h' or 'Shipped, 1, 2, 3'."""
    places = [at for at, cell in enumerate(row) if is_figure(cell)]
    if len(places) < 2:
        return False
    if all(_is_moment(row[at]) for at in places):
        return not any(_is_moment(below[at]) for at in places if at < len(below))
    known = ("life.shipped", "counts.units", "degradation.lot")
    names = [written(cell) for cell in row[: places[0]] if len(written(cell)) > 1 and cell not in below]
    rising = (np.diff(rough_numbers([row[at] for at in places])) > 0).all()
    return bool(rising) and any(is_called(name, *known) for name in names)


def _texts(cells: Cells) -> list[str]:
    return [" ".join(written(cell).split()) for cell in cells]


def side_by_side(cells: Cells, roles: Mapping[str, str]) -> list[range]:
    """The columns of each table, where a header is the same known names again and again."""
    names = _texts(cells)
    given = [at for at, name in enumerate(names) if name]
    starts = [at for at in given if names[at] == names[given[0]]]
    size, row = len(given) // len(starts), [names[at] for at in given]
    if len(starts) < 2 or size < 2 or row != row[:size] * len(starts) or not roles_among(row, roles):
        return []
    return [range(start, given[given.index(start) + size - 1] + 1) for start in starts]


class HeaderRows:
    """The `names` of the columns, the rows that they `stand_in`, and the rows `above` and `below` those."""

    def __init__(
        self, grid: Grid, used: Indices, found: int, roles: Mapping[str, str], remarks: Remarks, *, top: bool
    ) -> None:
        """`top` says that the header begins in the row found."""
        self._grid, self._roles = grid, roles
        self.names, first, last = _texts(grid.cells[used[found]]), found, found
        body = used[found + 1 :]
        if len(body) > 1 and self._continues(self.names, body[0], body[1:TOP]):
            self.names, last = self._join(self.names, _texts(grid.cells[body[0]])), found + 1
        elif found and not top and len(body) and self._needs_row_above(used[found - 1], used[found], body):
            self.names, first = self._join(_texts(grid.cells[used[found - 1]]), self.names), found - 1
        if first < last:
            upper, lower = grid.rows[used[[first, last]]]
            remarks.note(f"Rows {upper} and {lower} were read as one header.")
        if len(used) > last + 2 and self._take_units(grid.cells[used[last + 1]].tolist()):
            last += 1
            remarks.note(f"Row {grid.rows[used[last]]} was read as the units of the columns.")
        self.above, self.stand_in, self.below = used[:first], used[first : last + 1], used[last + 1 :]

    def _known(self, names: list[str]) -> int:
        return roles_among(names, self._roles)

    def _continues(self, upper: list[str], row: int, data: Indices) -> bool:
        """Whether the row under the header is its second half."""
        lower, columns = _texts(self._grid.cells[row]), self._grid.cells[data].T
        places = [at for at, text in enumerate(lower) if text]
        if len(places) < 2 or _are_units(lower):
            return False
        spanned = [at for at in places if not upper[at] and any(upper[:at])]
        # 'Tested' and 'Failed' cannot be data in columns of figures.
        over_figures = [at for at in places if any(map(is_figure, columns[at]))]
        if over_figures and not any(is_figure(lower[at]) or lower[at].casefold() in MISSING for at in places):
            gains = self._known(self._join(upper, lower)) > self._known(upper)
            return gains or any(at in over_figures for at in spanned)
        # Times under a merged header: the columns to their left have their name in the upper row alone.
        times = [at for at in places if TIME_HEADER.fullmatch(lower[at]) or is_date(lower[at])]
        if not spanned or not set(spanned) <= set(times) or any(is_figure(upper[at]) for at in places):
            return False
        bare = all(not upper[at] for at in places[1:]) and any(upper[: places[0]])
        return (bare and times == places) or _heads_times(lower, self._grid.cells[data[0]].tolist())

    def _needs_row_above(self, above: int, row: int, data: Indices) -> bool:
        """Whether the row above names a column that the header leaves blank, or tells its repeats apart."""
        upper, lower = _texts(self._grid.cells[above]), self.names
        if self._grid.rows[above] + 1 != self._grid.rows[row] or any(text.endswith(":") for text in upper):
            return False
        titles = [at for at, text in enumerate(upper) if text]
        if len(titles) < 2:  # 'Hours' over the first of the times
            return titles[0] > 0 and is_life_unit(unit_in(upper[titles[0]])) and lower[titles[0]].isdecimal()
        given, joined = ([name for name in names if name] for names in (lower, self._join(upper, lower)))
        unnamed = any(not lower[at] and self._grid.filled[data[:TOP], at].any() for at in titles)
        # 'Lumen maintenance (%)' over some of the times gives them their unit.
        measured = any(split_brackets(upper[at])[1] and TIME_HEADER.fullmatch(lower[at]) for at in titles)
        gains = self._known(joined) > self._known(given) and len(titles) >= len(given)
        tells_apart = len(set(given)) < len(given) and len(set(joined)) == len(joined)
        return unnamed or measured or gains or tells_apart

    def _join(self, upper: list[str], lower: list[str]) -> list[str]:
        names, over = [], ""
        for top, own in zip(upper, lower, strict=True):
            over = top or (over if own else "")  # a merged cell has its text in its first column only
            alone = lower.count(own) == 1
            names.append(self._joined(over, own, alone=alone) if over and own else over or own)
        return names

    def _joined(self, over: str, own: str, *, alone: bool) -> str:
        if own[0] in "([" or (len(own) < 5 and is_life_unit(own)) or is_measure(own):
            return f"{over} ({own.strip('()[]')})"
        if _is_bare_time(over):
            return f"{own} {over}"  # '500 h' over 'Vth'
        if is_date(own):
            return own
        name, brackets = split_brackets(over)
        unit = f" ({brackets[-1]})" if brackets and not split_brackets(own)[1] else ""
        if time := TIME_HEADER.fullmatch(own):
            stated = unit_in(over)
            if is_life_unit(stated) and not time["stem"]:
                age = "age " if words.mentions(over, "age") else ""
                return own if time["unit"] else f"{age}{own} ({stated})"
            if is_called(over, "degradation.time") or re.search(r"\d", name):
                return own + unit
        known_alone = self._known([own]) and not self._known([f"{name} {own}"])
        return own + unit if alone and known_alone and not time else f"{name} {own}{unit}"

    def _take_units(self, row: list[Cell]) -> bool:
        """Join a row of units to the headers above it."""
        if any(map(is_figure, row)):
            return False
        cells = list(map(written, row))
        units = [cell.strip("()[]-– ") for cell in cells]
        if any(units) and set(filter(_is_unit, cells)) <= {"S", "s"} and "s" not in cells[:1]:
            return False  # a status whose time is missing
        for index, unit in enumerate(units):
            self.names[index] = f"{self.names[index]} ({unit})".strip() if unit else self.names[index]
        return True
