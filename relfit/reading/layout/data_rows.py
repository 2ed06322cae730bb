"""Which rows of a grid are data, and which are titles, comments and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import counted
from relfit.reading.cells.cell import Cell, letters, written
from relfit.reading.cells.column import TOP, Cells, Column, Indices
from relfit.reading.cells.numerals import MISSING, is_figure, rough_numbers
from relfit.reading.files.grid import ALIGNED, Grid
from relfit.reading.layout.extra_rows import ExtraRows, RowDoubt, is_extra_label
from relfit.reading.layout.header_rows import HeaderRows
from relfit.reading.layout.locating import Search, locate

_COMMENT = re.compile(r"(#\s|#[^\W\d_]+ |//).*|#+", re.DOTALL)
_RULE = re.compile(r"[-=_+:| ]{3,}|```\w*")


@dataclass(frozen=True)
class Sheet:
    """The columns of data by header, and the file's own number of each row."""

    columns: dict[str, Column]
    rows: Indices
    letters: dict[str, str]  # of each column in the file
    header_row: int | None
    merged: set[str]  # the columns in which a merged cell fills several rows
    prose: dict[int, str]  # the titles, comments and notes, by row
    sections: str  # the column made of the titles of tables that stand one under another
    doubts: list[RowDoubt]
    hidden_rows: Sequence[int]
    hidden_columns: Sequence[str]

    @property
    def headed(self) -> bool:
        return self.header_row is not None


def is_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_COMMENT.fullmatch(cell) or _RULE.fullmatch(cell))


def _is_datum(cell: Cell) -> bool:
    """A figure, and not just the start of a sentence such as '45 units survived'."""
    return is_figure(cell) and not re.match(r"\W*\d+( [^\W\d]{2,},?){2}", written(cell))


def _mostly_figures(column: Cells) -> bool:
    figures = sum(map(is_figure, column))
    texts = [cell for cell in column if not is_figure(cell) and cell.casefold() not in MISSING]
    return figures > 0 and figures > sum(not is_extra_label(cell) and not is_comment(cell) for cell in texts)


class Layout:
    """Finds the `sheet` of data in a grid."""

    def __init__(self, grid: Grid, search: Search) -> None:
        (grid, used, found), controls = locate(grid, search), search.controls
        self._grid, self._controls, self._aside = grid, controls, partial(search.set_aside, grid)
        repeats = np.zeros(0, np.intp)
        if found is None:
            start = next((at for at, row in enumerate(used) if not grid.is_lone_text(row)), len(used) - 1)
            titles, body, names = used[:start], used[start:], [""] * grid.cells.shape[1]
        else:
            header = HeaderRows(
                grid, used, found, search.roles, search.remarks, top=controls.header is not None
            )
            titles, body, names = header.above, header.below, header.names
        outside = ~controls.within(grid.rows[body])
        notes, body = body[outside][-TOP:], self._aside(body, outside, "outside --rows")
        if found is not None:
            again = np.any([grid.repeats(row, body) for row in header.stand_in], axis=0)
            repeats, body = body[again], self._aside(body, again, "a repeated header")
            body = self._without_strays(body, names)
        merged = self._fill_merged(body)
        sections = self._section_titles(titles, body, repeats)
        body = body[~np.isin(body, sections)] if len(sections) else body
        self.numeric = np.array([_mostly_figures(column) for column in grid.cells[body[:TOP]].T], bool)
        if found is not None and controls.header is None and not controls.spans:
            self._check_titles(titles, body, grid.rows[used[found]])
        self._aside(titles, ~np.isin(titles, sections), "the title")
        extra, data = ExtraRows(grid, self.numeric, search), self._without_prose(body)
        notes, body = np.append(notes, np.setdiff1d(body, data, True)[-TOP:]), extra.data_among(data)
        if not len(body):
            fix = "in --rows; check its numbers" if controls.spans else "below its header; add at least one"
            raise RelfitError(f"{grid.name} has no rows of data {fix}")
        if found is not None:
            self._check_widths(header.stand_in, body)
        blank = body[0] + np.flatnonzero(~grid.filled[body[0] : body[-1]].any(axis=1))
        if skipped := (grid.rows[blank + 1] - grid.rows[blank]).sum():
            search.remarks.note(f"Skipped {counted(skipped, 'blank row')} among the data.")
        self.places = self._places(names, body)  # of each column in the grid
        columns = {name: Column(grid.cells[body, index]) for name, index in self.places.items()}
        titled = "" if not len(sections) else "section" if "section" not in columns else "section_title"
        if titled:
            texts = np.array(["untitled", *(written(grid.first(row)) for row in sections)], dtype=object)
            columns[titled] = Column(texts[np.searchsorted(sections, body)])
        in_file = {name: grid.place(index) for name, index in self.places.items()}
        prose = [row for row in (*titles[-TOP:], *notes) if row not in sections]
        self.sheet = Sheet(
            columns,
            grid.rows[body],
            letters={name: letters(place) for name, place in in_file.items()},
            header_row=None if found is None else int(grid.rows[header.stand_in[0]]),
            merged={name for name, index in self.places.items() if index in merged},
            prose={int(grid.rows[row]): self._line(row) for row in prose},
            sections=titled,
            doubts=extra.doubts,
            hidden_rows=grid.hidden_rows,
            hidden_columns=[name for name, place in in_file.items() if place in grid.hidden_columns],
        )

    def _line(self, row: int) -> str:
        return " ".join(map(written, self._grid.cells[row, self._grid.filled[row]]))

    def _places(self, names: list[str], body: Indices) -> dict[str, int]:
        places: dict[str, int] = {}
        for index, name in enumerate(names):
            if name or self._grid.filled[body, index].any():
                place = f"column {letters(self._grid.place(index))}"
                places[f"{name} ({place})" if name in places else name or place] = index
        return places

    def _without_strays(self, body: Indices, names: list[str]) -> Indices:
        """Rows apart from the table and below it, with nothing under any of its headers."""
        grid = self._grid
        under = np.flatnonzero(grid.filled[body][:, np.array(names) != ""].any(axis=1))
        end = under[-1] + 1 if len(under) else len(body)
        if end == len(body) or body[end] == body[end - 1] + 1:
            return body
        figures = [at >= end and any(map(_is_datum, grid.cells[row])) for at, row in enumerate(body)]
        return self._aside(body, np.array(figures), "figures under no header")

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
            in_figures = self.numeric[grid.start(row)]
            comments[at] = in_figures or all(cell == "" or is_comment(cell) for cell in grid.cells[row])
        return self._without_footnotes(self._aside(body, comments, "comments"))

    def _check_titles(self, titles: Indices, body: Indices, header: int) -> None:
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
            these = self._controls.option(grid.rows[like_data])
            fix = f"pass --header {header} to read the table below, or {these} for this one"
            raise grid.error(like_data[0], f"there are data above the header; {fix}")

    def _check_widths(self, header: Indices, body: Indices) -> None:
        """An unquoted '1,5' between commas, or a gap between spaces, shifts the cells after it."""
        grid, width = self._grid, self._grid.widths[header].max()
        bad = grid.filled[body, width:].any(axis=1)
        fix = "name every column, and put quotes round a cell that holds the delimiter"
        if grid.delimiter in (" ", ALIGNED):
            bad, fix = grid.widths[body] != width, "write NA in a blank cell, or save the table as CSV"
        if grid.delimiter and bad.any():
            row = body[bad.argmax()]
            other = "name the header's row with --header, or the delimiter with --delimiter"
            if bad.sum() == 1 < len(body):
                without = self._controls.option(grid.rows[body], without=[grid.rows[row]])
                other = f"leave the row out with {without}"
            problem = f"there are {grid.widths[row]} cells under {width} headers"
            raise grid.error(row, f"{problem}; {fix}; or {other}")

    def _without_footnotes(self, body: Indices) -> Indices:
        """Prose below the table. A word or two directly under the data may be a damaged row, and stays."""
        grid, end = self._grid, len(body)
        for at in range(len(body) - 1, max(len(body) - TOP, 0), -1):
            row, previous, first = body[at], body[at - 1], written(grid.first(body[at]))
            keyed = first.endswith(":")  # 'Operator:', 'Date:'
            if is_extra_label(first) or (any(map(_is_datum, grid.cells[row])) and not keyed):
                break
            alone, prose = grid.filled[row].sum() == 1, len(first.split()) > 2 or re.match(r"\*|.*: ", first)
            apart = not grid.filled[row - 1].any() or is_extra_label(grid.first(previous))
            if keyed or (apart and (alone or prose)) or (alone and prose and grid.filled[body[0]].sum() > 1):
                end = at
        return self._aside(body, np.arange(len(body)) >= end, "notes")
