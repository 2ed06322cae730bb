"""Which row is the header, and which rows are titles, totals and notes rather than data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.reading.grid import ALIGNED, TOP, Grid, HeaderFinder
from relfit.reading.headers import is_life_unit, listed, roles_among, unit_in
from relfit.reading.numerals import Cell, is_figure, written
from relfit.reading.totals import Totals, is_summary_label

_COMMENT = re.compile(r"(#\s|#[^\W\d_]+ |//).*|#+", re.DOTALL)
_RULE = re.compile(r"[-=_+:| ]{3,}|```\w*")


def header_finder(roles: Mapping[str, str], *, wide: bool) -> HeaderFinder:
    """The header is the row that names the most roles. `wide` allows numbers in it, which are times."""

    def find(rows: Sequence[Sequence[Cell]]) -> tuple[int | None, int]:
        filled = [[cell for cell in row if cell != ""] for row in rows]
        figures = [sum(map(_is_value, row)) for row in filled]
        data = [index for index, row in enumerate(filled) if any(map(is_figure, row))]
        usual = Counter(len(filled[index]) for index in reversed(data)).most_common(1)[0][0] if data else 1
        start = next((index for index in data if len(filled[index]) >= usual), len(rows))
        merits = {
            index: (
                roles_among(map(written, filter(_is_word, row)), roles),
                len(row) >= usual,
                index + 1 in data,
            )
            for index, row in enumerate(filled[: data[-1] + 1] if data else filled)
            if 2 * len(row) >= usual and (figures[index] == 0 or (wide and figures[index] > 1))
        }
        best = max(merits, key=merits.__getitem__, default=None)
        if best is not None and (known := merits[best][0]):
            # Below other data, ',failed' is a row that has lost its time.
            damaged = best > start and (len(filled[best]) < usual or set(filled[best]) & set(filled[start]))
            if known > 1 or not damaged:
                return best, known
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


def _is_word(cell: Cell) -> bool:
    return not is_figure(cell)


def _is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_COMMENT.fullmatch(cell) or _RULE.fullmatch(cell))


def _mostly_figures(column: Array) -> bool:
    cells = [cell for cell in column if cell != "" and not is_summary_label(cell) and not _is_comment(cell)]
    return 2 * sum(map(is_figure, cells)) > len(cells)


def _letters(index: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


class Layout:
    """The `columns` of data in a grid, by header, and their `rows`. What is set aside goes into `notes`."""

    def __init__(self, grid: Grid, find_header: HeaderFinder, notes: list[str], *, wide: bool) -> None:
        self._grid, self._notes = grid, notes
        used = np.flatnonzero(grid.filled.any(axis=1))
        if not len(used):
            raise RelfitError(f"{grid.name} is empty; give a table with a header and at least one row")
        found, _ = find_header(grid.cells[used[:TOP]].tolist())
        self.headed = found is not None
        if found is None:
            start = next(
                at for at, row in enumerate(used) if at + 1 == len(used) or not self._is_lone_text(row)
            )
            titles, body, names = used[:start], used[start:], [""] * grid.cells.shape[1]
        else:
            titles, header, body = used[:found], grid.cells[used[found]], used[found + 1 :]
            names = [" ".join(written(cell).split()) for cell in header]
            body = self._take_units(names, self._take_times(names, body) if wide else body)
            body = self._aside(body, (grid.cells[body] == header).all(axis=1), "a repeated header")
        self._numeric = np.array([_mostly_figures(column) for column in grid.cells[body[:TOP]].T])
        self._check_titles(titles, body)
        self._aside(titles, np.ones(len(titles), bool), "the title")
        body = self._data_among(body)
        if not len(body):
            raise RelfitError(f"{grid.name} has no rows of data below its header; add at least one")
        if found is not None:
            self._check_widths(used[found], body)
        if blank := int((~grid.filled[body[0] : body[-1]].any(axis=1)).sum()):
            notes.append(f"{blank:,} blank row(s) among the data were skipped.")
        self.rows = grid.rows[body]
        self.columns: dict[str, Array] = {}
        for index, name in enumerate(names):
            if name or grid.filled[body, index].any():
                place = f"column {_letters(index)}"
                self.columns[f"{name} ({place})" if name in self.columns else name or place] = grid.cells[
                    body, index
                ]

    def _is_lone_text(self, row: Array) -> bool:
        return self._grid.filled[row].sum() == 1 and not is_figure(self._grid.first(row))

    def _data_among(self, body: Array) -> Array:
        comments = self._grid.beginning_with(body, _is_comment)
        for at in np.flatnonzero(comments):
            row = body[at]
            # '# 7' in a column of names is a specimen.
            in_figures = self._numeric[self._grid.filled[row].argmax()]
            comments[at] = in_figures or all(
                cell == "" or _is_comment(cell) for cell in self._grid.cells[row]
            )
        body = self._without_footnotes(self._aside(body, comments, "comments"))
        totals = Totals(self._grid, self._numeric)
        found = totals.labelled(body)
        if not found.any() and totals.ends_in_sums(body):
            found[-1] = True
        return self._aside(body, found, "totals")

    def _aside(self, rows: Array, chosen: Array, what: str) -> Array:
        """Note the chosen rows, and return the others."""
        if chosen.any():
            grid, gone = self._grid, rows[chosen]
            shown = [f"row {grid.rows[row]} ({listed([written(grid.first(row))])})" for row in gone[:4]]
            more = f" and {len(gone) - 4:,} more" if len(gone) > 4 else ""
            self._notes.append(f"Set aside as {what}: {', '.join(shown)}{more}.")
        return rows[~chosen]

    def _take_times(self, names: list[str], body: Array) -> Array:
        """Take the times that stand under one merged header, such as 'Time (h)'."""
        if len(body) < 2:
            return body
        cells, under = self._grid.cells[body[0]], np.flatnonzero(self._grid.filled[body[0]])
        merged = len(under) > 1 and any(names[: under[0]]) and not any(names[at] for at in under[1:])
        if not merged or not all(map(is_figure, cells[under])):
            return body
        unit = unit_in(names[under[0]])
        for at in under:
            names[at] = written(cells[at]) + (f" ({unit})" if unit else "")
        return body[1:]

    def _take_units(self, names: list[str], body: Array) -> Array:
        """Join a row of units to the headers above it."""
        if len(body) < 2 or any(map(is_figure, self._grid.cells[body[0]])):
            return body
        cells = list(self._grid.cells[body[0]])
        units = [cell.strip("()[]-– ") for cell in cells]
        marked = [cell for cell in cells if re.fullmatch(r"[(\[].+[)\]]|°[CF]|%", cell) or is_life_unit(cell)]
        if (
            any(units) and set(marked) <= {"S", "s"} and "s" not in cells[:1]
        ):  # a status whose time is missing
            return body
        for index, unit in enumerate(units):
            names[index] = f"{names[index]} ({unit})".strip() if unit else names[index]
        self._notes.append(f"Row {self._grid.rows[body[0]]} was read as the units of the columns.")
        return body[1:]

    def _check_titles(self, titles: Array, body: Array) -> None:
        grid = self._grid
        always = grid.filled[body[:TOP]].all(axis=0)
        like_data = [
            row
            for row in titles
            if grid.filled[row, always].all()
            and all(map(is_figure, grid.cells[row, always & self._numeric]))
            and (is_figure(grid.first(row)) or always.sum() > 2)
        ]
        if len(like_data) > 1 and (always & self._numeric).any():
            raise grid.error(like_data[0], "there are data above the header; keep one table, header first")

    def _check_widths(self, header: int, body: Array) -> None:
        """An unquoted '1,5' between commas, or a gap between spaces, shifts the cells after it."""
        grid, width = self._grid, self._grid.widths[header]
        bad = grid.filled[body, width:].any(axis=1)
        fix = "name every column, and put quotes round a cell that holds the delimiter"
        if grid.delimiter in (" ", ALIGNED):
            bad, fix = grid.widths[body] != width, "write NA in a blank cell, or save the table as CSV"
        if grid.delimiter and bad.any():
            row = body[bad.argmax()]
            raise grid.error(row, f"there are {grid.widths[row]} cells under {width} headers; {fix}")

    def _without_footnotes(self, body: Array) -> Array:
        """Prose below the table. A word or two directly under the data may be a damaged row, and stays."""
        grid, end = self._grid, len(body)
        for at in range(len(body) - 1, max(len(body) - TOP, 0), -1):
            row, previous, first = body[at], body[at - 1], written(grid.first(body[at]))
            keyed = first.endswith(":")  # 'Operator:', 'Date:'
            if is_summary_label(first) or (any(map(is_figure, grid.cells[row])) and not keyed):
                break
            alone, prose = self._is_lone_text(row), len(first.split()) > 2 or re.match(r"\*|.*: ", first)
            apart = not grid.filled[row - 1].any() or is_summary_label(grid.first(previous))
            if keyed or (apart and (alone or prose)) or (alone and prose and grid.filled[body[0]].sum() > 1):
                end = at
        return self._aside(body, np.arange(len(body)) >= end, "notes")
