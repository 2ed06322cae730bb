"""Telling a totals row from data. Its label is only a hint: the figures must bear it out."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from relfit.data.names import words
from relfit.errors import RelfitError
from relfit.reading.cells.cell import Cell, Uncalculated
from relfit.reading.cells.column import TOP, Indices, Mask
from relfit.reading.cells.numerals import is_figure, parse, sides_of, split_unit
from relfit.reading.files.grid import Grid
from relfit.reading.layout.controls import Controls
from relfit.reading.layout.summary_rows import SMALL, is_serial

# Every label of a total has this somewhere, and it is far quicker to look for.
HINT_OF_TOTAL = re.compile(words.pattern("rows.total") + "|^all|overall|σ", re.IGNORECASE)
_LABEL_COLUMNS = 6  # a label stands near the start of its row
_MOST_UNPROVEN = 20  # with more labels that the figures do not bear out, the word is part of ordinary names


def is_total_label(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) > 50 or is_serial(cell):
        return False
    like = re.fullmatch(words.pattern("rows.total_like"), words.spaced(cell))
    return bool(like and cell != "σ") or words.says(cell, "rows.total")  # σ is no sum, unlike Σ


def unsettled(grid: Grid, controls: Controls, row: int, body: Indices, problem: str) -> RelfitError:
    """The error for a row that may be a summary, with the controls for either case."""
    rows, number = grid.rows[body], int(grid.rows[row])
    without, naming = controls.option(rows, without=[number]), controls.option(rows, naming=number)
    return grid.error(row, f"{problem}; to leave it out, pass {without}; if it is data, {naming}")


class Totals:
    """Finds the totals among rows of a grid. `numeric` marks the columns that hold figures."""

    def __init__(self, grid: Grid, numeric: Mask, controls: Controls) -> None:
        self._grid, self._cells, self._filled, self._numeric = grid, grid.cells, grid.filled, numeric
        self._controls = controls

    def label_places(self, body: Indices) -> Indices:
        """The column in which each row calls itself a total, or -1. A group's name may come first."""
        leading = self._grid.beginning_with(body, is_total_label)
        places = np.where(leading, self._filled[body].argmax(axis=1), -1)
        for at in range(1, min(len(self._numeric), _LABEL_COLUMNS)):
            column = self._cells[body, at]
            texts = (cell for cell in set(column.tolist()) if isinstance(cell, str) and cell[:1] > "9")
            for label in islice(filter(is_total_label, filter(HINT_OF_TOTAL.search, texts)), SMALL):
                places[(column == label) & (places < 0)] = at
        return places

    def labelled(self, body: Indices) -> Mask:
        """Which rows call themselves a total, and prove to be one."""
        place = self.label_places(body)
        if len(body) and place[-1] < 0 and (at := self._late_label(body[-1])) is not None:
            place[-1] = at if self._agreeing(body[-1], body[:-1]) else -1
        data, found, suspects = body[place < 0], np.zeros(len(body), bool), np.flatnonzero(place >= 0)
        ends, start, unproven = np.searchsorted(data, [*body[suspects], len(self._cells)]), 0, 0
        for index, end, following in zip(suspects if len(data) else (), ends, ends[1:], strict=False):
            # A subtotal covers the group above or below it; a row at the top or the foot may cover them all.
            above = data[start:end]
            blocks = [above, self._same_group(body[index], above), data[end:following]]
            blocks += [data] if end in (0, len(data)) else []
            found[index] = self._is_total(body[index], place[index], blocks, data, body)
            start, unproven = (end, 0) if found[index] else (start, unproven + 1)
            if unproven > _MOST_UNPROVEN:
                break
        return found

    def _same_group(self, row: int, block: Indices) -> Indices:
        """The rows that share the first of its cells, as those of one family do with its subtotal."""
        first = self._grid.start(row)
        return block[self._cells[block, first] == self._cells[row, first]]

    def _late_label(self, row: int) -> int | None:
        """In the last row, the label may follow the figures."""
        texts = [at for at, cell in enumerate(self._cells[row]) if cell != "" and not is_figure(cell)]
        return texts[0] if len(texts) == 1 and is_total_label(self._cells[row, texts[0]]) else None

    def _is_total(self, row: int, column: int, blocks: list[Indices], data: Indices, body: Indices) -> bool:
        label, last = self._cells[row, column].strip(" :."), row > data[-1]
        sample = np.append(data[:TOP], blocks[0][-TOP:])
        # 'Total,450,failed' has a status, like the data, and needs more figures to prove otherwise.
        texts = [at for at in np.flatnonzero(self._filled[row] & ~self._numeric) if at != column]
        like_data = bool(texts) and all(self._cells[row, at] in self._cells[sample, at] for at in texts)
        plain = words.says(label, "rows.total")  # 'Total dose' may be a lot like the last
        leading = column == self._grid.start(row)
        among_names = not leading and self._names_rows(column, sample)
        gaps = self._grid.gaps(row, sample).any()
        least = 1 if gaps or (plain and (among_names or not like_data)) else 2
        agreeing = max(self._agreeing(row, block, least) for block in blocks)
        if agreeing > like_data or (agreeing and not leading and (plain or among_names)):
            return True
        uncalculated = Uncalculated in map(type, self._cells[row])
        if (self._numeric[column] and not like_data) or (plain and uncalculated):
            return True
        # Further along a row, the word may be a kind of failure.
        if not plain or ((like_data or not leading) and not (agreeing and last) and not among_names):
            return False
        if gaps:
            return True
        if self._controls.vouches_for([self._grid.rows[row]]):
            return False
        problem = f"'{label}' looks like a summary, but not all its figures follow from the rows above"
        raise unsettled(self._grid, self._controls, row, body, problem)

    def _names_rows(self, column: int, sample: Indices) -> bool:
        """Whether the column holds names such as L1 and L2, among which 'Total' is none."""
        cells = self._cells[sample, column]
        return len(cells) > 1 and all(re.search(r"\d|^.$", str(cell)) for cell in cells)

    def _agreeing(self, row: int, block: Indices, least: int = 1) -> int:
        """How many of the row's figures are the sum of at least `least` figures in the block."""

        def agrees(cells: list[Cell], decimal: str) -> bool:
            values = np.array([parse(cell, decimal) for cell in cells], dtype=float)
            stated, above = values[-1], values[:-1][np.isfinite(values[:-1])]
            if np.count_nonzero(above) < least or not 0 < abs(stated) < np.inf:
                return False
            with np.errstate(all="ignore"):
                return abs(above.sum() - stated) <= 1e-4 * abs(stated)

        columns = self._cells[np.ix_(np.append(block, row), self._numeric & self._filled[row])].T
        sides = (side for column in columns for side in sides_of(column.tolist()))
        figures = ([split_unit(cell, None)[0] for cell in side] for side in sides)
        return sum(agrees(cells, ".") or agrees(cells, ",") for cells in figures)

    def ends_in_sums(self, body: Indices) -> bool:
        """Whether the last row, with no label that says so, is the sums of the columns."""
        vouched = self._controls.vouches_for(self._grid.rows[body[-1:]])
        if len(body) < 3 or self._late_label(body[-1]) is not None:
            return False
        row, above = body[-1], body[:-1]
        texts = np.flatnonzero(self._filled[row] & ~self._numeric)
        always = self._filled[above].all(axis=0)
        gaps = always & ~self._filled[row]
        # A survivor's row also has a gap, but not in the first column or in one of text.
        nameless = not len(texts) and (gaps[always.argmax()] or (gaps & ~self._numeric).any())
        if not nameless and (gaps.any() or len(above) > TOP):
            return False
        if any(self._cells[row, at] in self._cells[above, at] for at in texts):
            return False
        sums = self._agreeing(row, above, least=2)
        figures = sum(parse(cell, ".") != 0 for cell in self._cells[row, self._filled[row] & self._numeric])
        complete = sums and self._agreeing(row, above) == figures
        if nameless and complete:
            return True
        beyond_chance = complete and sums > 1 and sums * len(above) >= 6
        if not vouched and (beyond_chance or (nameless and sums and (gaps & ~self._numeric).any())):
            raise unsettled(self._grid, self._controls, row, body, "this holds the sum of its column")
        return False
