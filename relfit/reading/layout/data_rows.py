"""Which rows of a grid are data, and which are titles, comments and notes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from relfit.errors import RelfitError
from relfit.reading.cells.column import TOP, Cells, Column, Indices, Mask
from relfit.reading.cells.numerals import MISSING, Cell, is_figure, rough_numbers, written
from relfit.reading.files.grid import ALIGNED, Grid
from relfit.reading.files.remarks import Remarks
from relfit.reading.layout.extra_rows import ExtraRows, is_extra_label, set_aside
from relfit.reading.layout.header_rows import HeaderRows, header_finder

_COMMENT = re.compile(r"(#\s|#[^\W\d_]+ |//).*|#+", re.DOTALL)
_RULE = re.compile(r"[-=_+:| ]{3,}|```\w*")


@dataclass(frozen=True)
class Sheet:
    """The columns of data by header, and the file's own number of each row."""

    columns: dict[str, Column]
    rows: Indices
    headed: bool = True
    merged: set[str] = field(default_factory=set)  # the columns in which a merged cell fills several rows
    prose: str = ""  # of the titles and notes
    sections: str = ""  # the column made of the titles of tables that stand one under another


def is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_COMMENT.fullmatch(cell) or _RULE.fullmatch(cell))


def _mostly_figures(column: Cells) -> bool:
    figures = sum(map(is_figure, column))
    texts = [cell for cell in column if not is_figure(cell) and cell.casefold() not in MISSING]
    return figures > 0 and figures > sum(not is_extra_label(cell) and not is_comment(cell) for cell in texts)


def _letters(index: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


class Layout:
    """Finds the `sheet` of data in a grid. `wide` is for degradation tables, whose headers may be times."""

    def __init__(self, grid: Grid, roles: Mapping[str, str], remarks: Remarks, *, wide: bool) -> None:
        self._grid, self._remarks = grid, remarks
        used = np.flatnonzero(grid.filled.any(axis=1))
        if not len(used):
            raise RelfitError(f"{grid.name} is empty; give a table with a header and at least one row")
        found, _ = header_finder(roles, wide=wide)(grid.cells[used[:TOP]].tolist())
        repeats = np.zeros(0, np.intp)
        if found is None:
            start = next(
                at for at, row in enumerate(used) if at + 1 == len(used) or not self._is_lone_text(row)
            )
            titles, body, names = used[:start], used[start:], [""] * grid.cells.shape[1]
        else:
            header = HeaderRows(grid, used, found, roles, remarks)
            titles, body, names = header.above, header.below, header.names
            again = np.any(
                [(grid.cells[body] == grid.cells[row]).all(axis=1) for row in header.stand_in], axis=0
            )
            repeats, body = body[again], self._aside(body, again, "a repeated header")
        merged = self._fill_merged(body)
        sections = self._section_titles(titles, body, repeats)
        body = body[~np.isin(body, sections)] if len(sections) else body
        self.numeric = np.array([_mostly_figures(column) for column in grid.cells[body[:TOP]].T], bool)
        self._check_titles(titles, body)
        self._aside(titles, ~np.isin(titles, sections), "the title")
        body = ExtraRows(grid, self.numeric, remarks, paths=wide).data_among(self._without_prose(body))
        if not len(body):
            raise RelfitError(f"{grid.name} has no rows of data below its header; add at least one")
        if found is not None:
            self._check_widths(header.stand_in, body)
        if blank := int((~grid.filled[body[0] : body[-1]].any(axis=1)).sum()):
            remarks.note(f"{blank:,} blank row(s) among the data were skipped.")
        self.places: dict[str, int] = {}  # of each column in the grid
        for index, name in enumerate(names):
            if name or grid.filled[body, index].any():
                place = f"column {_letters(index)}"
                self.places[f"{name} ({place})" if name in self.places else name or place] = index
        columns = {name: Column(grid.cells[body, index]) for name, index in self.places.items()}
        titled = "" if not len(sections) else "section" if "section" not in columns else "section_title"
        if titled:
            texts = np.array(["untitled", *(written(grid.first(row)) for row in sections)], dtype=object)
            columns[titled] = Column(texts[np.searchsorted(sections, body)])
        outside = [*titles, *used[used > body[-1]][:TOP]]
        prose = " ".join(written(cell) for row in outside for cell in grid.cells[row] if not is_figure(cell))
        filled_down = {name for name, index in self.places.items() if index in merged}
        self.sheet = Sheet(columns, grid.rows[body], found is not None, filled_down, prose, titled)

    def _aside(self, rows: Indices, chosen: Mask, what: str) -> Indices:
        return set_aside(self._grid, self._remarks, rows, chosen, what)

    def _is_lone_text(self, row: int | np.intp) -> bool:
        return self._grid.filled[row].sum() == 1 and not is_figure(self._grid.first(row))

    def _fill_merged(self, body: Indices) -> set[int]:
        """A cell that is merged down several rows of data holds for each of them. Returns its columns."""
        grid, columns = self._grid, set()
        for top, bottom, column in grid.merged:
            rows = body[np.searchsorted(body, top) : np.searchsorted(body, bottom, "right")]
            if len(rows) > 1 and rows[0] == top and column < grid.cells.shape[1] and grid.filled[top, column]:
                grid.cells[rows, column], grid.filled[rows, column] = grid.cells[top, column], True
                columns.add(column)
        return columns

    def _section_titles(self, titles: Indices, body: Indices, repeats: Indices) -> Indices:
        """The rows such as '125 C' that head each of several tables, or each block of one."""
        grid = self._grid
        sizes = grid.filled[body].sum(axis=1)
        if len(body) < 3 or sizes.max() < 2:
            return body[:0]
        lone = [
            row
            for row in body[:-1][(sizes[:-1] == 1) & (sizes[1:] > 1)][:TOP]
            if not is_comment(grid.first(row))
            and not is_extra_label(grid.first(row))
            and (np.isnan(rough_numbers([grid.first(row)])[0]) or "°" in written(grid.first(row)))
        ]
        if len(lone) > 1 and lone[0] == body[0]:
            return np.array(lone)
        heading = [row for row in lone if row + 1 in repeats or (row + 2 in repeats and row + 1 not in body)]
        first = [row for row in titles[-1:] if heading and grid.filled[row].sum() == 1]
        found = first + heading
        return np.array(found, np.intp) if len({grid.first(row) for row in found}) > 1 else body[:0]

    def _without_prose(self, body: Indices) -> Indices:
        grid = self._grid
        comments = grid.beginning_with(body, is_comment)
        for at in np.flatnonzero(comments):
            row = body[at]
            # '# 7' in a column of names is a specimen.
            in_figures = self.numeric[grid.filled[row].argmax()]
            comments[at] = in_figures or all(cell == "" or is_comment(cell) for cell in grid.cells[row])
        return self._without_footnotes(self._aside(body, comments, "comments"))

    def _check_titles(self, titles: Indices, body: Indices) -> None:
        grid = self._grid
        always = grid.filled[body[:TOP]].all(axis=0)
        like_data = [
            row
            for row in titles
            if grid.filled[row, always].all()
            and not is_extra_label(grid.first(row))
            and all(map(is_figure, grid.cells[row, always & self.numeric]))
            and (is_figure(grid.first(row)) or always.sum() > 2)
        ]
        if len(like_data) > 1 and (always & self.numeric).any():
            raise grid.error(like_data[0], "there are data above the header; keep one table, header first")

    def _check_widths(self, header: Indices, body: Indices) -> None:
        """An unquoted '1,5' between commas, or a gap between spaces, shifts the cells after it."""
        grid, width = self._grid, self._grid.widths[header].max()
        bad = grid.filled[body, width:].any(axis=1)
        fix = "name every column, and put quotes round a cell that holds the delimiter"
        if grid.delimiter in (" ", ALIGNED):
            bad, fix = grid.widths[body] != width, "write NA in a blank cell, or save the table as CSV"
        if grid.delimiter and bad.any():
            row = body[bad.argmax()]
            raise grid.error(row, f"there are {grid.widths[row]} cells under {width} headers; {fix}")

    def _without_footnotes(self, body: Indices) -> Indices:
        """Prose below the table. A word or two directly under the data may be a damaged row, and stays."""
        grid, end = self._grid, len(body)
        for at in range(len(body) - 1, max(len(body) - TOP, 0), -1):
            row, previous, first = body[at], body[at - 1], written(grid.first(body[at]))
            keyed = first.endswith(":")  # 'Operator:', 'Date:'
            if is_extra_label(first) or (any(map(is_figure, grid.cells[row])) and not keyed):
                break
            alone, prose = self._is_lone_text(row), len(first.split()) > 2 or re.match(r"\*|.*: ", first)
            apart = not grid.filled[row - 1].any() or is_extra_label(grid.first(previous))
            if keyed or (apart and (alone or prose)) or (alone and prose and grid.filled[body[0]].sum() > 1):
                end = at
        return self._aside(body, np.arange(len(body)) >= end, "notes")
