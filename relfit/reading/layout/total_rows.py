"""Telling a totals row from data. Its label is only a hint: the figures must bear it out."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.reading.cells.column import TOP, Indices, Mask
from relfit.reading.cells.numerals import Cell, is_figure, parse, sides_of, split_unit
from relfit.reading.files.grid import Grid


def is_total_label(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) > 50:
        return False
    like = (
        re.fullmatch(words.pattern("rows.total_like"), words.spaced(cell)) and cell != "σ"
    )  # σ is no sum, unlike Σ
    return bool(like) or words.says(cell, "rows.total")


class Totals:
    """Finds the totals among rows of a grid. `numeric` marks the columns that hold figures."""

    def __init__(self, grid: Grid, numeric: Mask) -> None:
        self._grid, self._cells, self._filled, self._numeric = grid, grid.cells, grid.filled, numeric

    def labelled(self, body: Indices) -> Mask:
        """Which rows call themselves a total, and prove to be one."""
        place = self._filled[body].argmax(axis=1)
        suspects = self._grid.beginning_with(body, is_total_label)
        if len(body) and not suspects[-1] and (at := self._late_label(body[-1])) is not None:
            place[-1], suspects[-1] = at, self._agreeing(body[-1], body[:-1]) > 0
        data, found = body[~suspects], np.zeros(len(body), bool)
        if not len(data) or suspects.sum() > TOP:  # with this many, the word is part of ordinary names
            return found
        start = 0
        for index in np.flatnonzero(suspects):
            end = int(np.searchsorted(data, body[index]))
            # A subtotal covers the rows since the last one; a row at the top or the foot may cover them all.
            blocks = [data[start:end], data] if end in (0, len(data)) else [data[start:end]]
            found[index] = self._is_total(body[index], place[index], blocks, data)
            start = end if found[index] else start
        return found

    def _late_label(self, row: int) -> int | None:
        """In the last row, the label may follow the figures."""
        texts = [at for at, cell in enumerate(self._cells[row]) if cell != "" and not is_figure(cell)]
        return texts[0] if len(texts) == 1 and is_total_label(self._cells[row, texts[0]]) else None

    def _is_total(self, row: int, column: int, blocks: list[Indices], data: Indices) -> bool:
        label, sample, last = self._cells[row, column].strip(" :."), data[:TOP], row > data[-1]
        # 'Total,450,failed' has a status, like the data, and needs two figures to prove otherwise.
        texts = [at for at in np.flatnonzero(self._filled[row] & ~self._numeric) if at != column]
        like_data = bool(texts) and all(self._cells[row, at] in self._cells[sample, at] for at in texts)
        plain = words.says(label, "rows.total")  # 'Total dose' may be a lot like the last
        least = 1 if plain and not like_data else 2
        agreeing = max(self._agreeing(row, block, least) for block in blocks)
        if agreeing > like_data:
            return True
        if self._numeric[column] and not like_data:
            return True
        if (like_data and not (agreeing and last)) or not plain:
            return False
        if (self._filled[sample].all(axis=0) & ~self._filled[row]).any():
            return True
        problem = f"'{label}' looks like a summary, but not all its figures follow from the rows above"
        raise self._grid.error(row, f"{problem}; remove the row, or rename it if it is data")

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
        if beyond_chance or (nameless and sums and (gaps & ~self._numeric).any()):
            problem = "this holds the sum of its column; remove the row if it is a total, or else move it up"
            raise self._grid.error(row, problem)
        return False
