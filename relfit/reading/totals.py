"""Telling a totals row from data. Its label is only a hint: the figures must bear it out."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from relfit.numeric import Array
from relfit.reading.grid import TOP, Grid
from relfit.reading.numerals import Cell, is_figure, parse, split_unit

Statistic = Callable[[Array], Array]

_TOTAL = r"(grand |sub[ -]?)?totals?|sum|summe|gesamt|итого|всего"
_MEAN = r"mean|average|avg|среднее"
_STATISTICS: dict[str, Statistic] = {
    _TOTAL + r"|(sub)?totals?\b.{0,30}|.{1,20} (sub)?total|σ|all( lots)?|overall": np.sum,
    _MEAN: np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"sd|std|st(d|andard)?[. ]*dev(iation)?": lambda values: np.std(values, ddof=int(len(values) > 1)),
}
_LABEL = re.compile(f"(?:{'|'.join(_STATISTICS)})[ :.]*", re.IGNORECASE)


def is_summary_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_LABEL.fullmatch(cell))


class Totals:
    """Finds the summaries among rows of a grid. `numeric` marks the columns that hold figures."""

    def __init__(self, grid: Grid, numeric: Array) -> None:
        self._grid, self._cells, self._filled, self._numeric = grid, grid.cells, grid.filled, numeric

    def labelled(self, body: Array) -> Array:
        """Which rows call themselves a total or another summary, and prove to be one."""
        place = self._filled[body].argmax(axis=1)
        suspects = self._grid.beginning_with(body, is_summary_label)
        if len(body) and not suspects[-1]:  # in the last row, the label may follow the figures
            texts = [
                at for at, cell in enumerate(self._cells[body[-1]]) if cell != "" and not is_figure(cell)
            ]
            if len(texts) == 1 and is_summary_label(self._cells[body[-1], texts[0]]):
                place[-1] = texts[0]
                suspects[-1] = self._agreeing(body[-1], body[:-1], np.sum) > 0
        data, found = body[~suspects], np.zeros(len(body), bool)
        if not len(data) or suspects.sum() > TOP:  # so many are names, not totals
            return found
        start = 0
        for at in np.flatnonzero(suspects):
            end = int(np.searchsorted(data, body[at]))
            # A subtotal covers the rows since the last one; a row at the foot may cover them all.
            blocks = [data[start:end], data] if end == len(data) and start else [data[start:end]]
            found[at] = self._is_summary(body[at], place[at], blocks, data)
            start = end if found[at] else start
        return found

    def _is_summary(self, row: int, column: int, blocks: list[Array], data: Array) -> bool:
        label, sample, last = self._cells[row, column].strip(" :."), data[:TOP], row > data[-1]
        statistic = next(found for words, found in _STATISTICS.items() if re.fullmatch(words, label, re.I))
        if not last and not re.search(_TOTAL, label, re.I):
            return False
        # 'Total,450,failed' has a status, like the data, and needs two figures to prove otherwise.
        texts = [at for at in np.flatnonzero(self._filled[row] & ~self._numeric) if at != column]
        like_data = bool(texts) and all(self._cells[row, at] in self._cells[sample, at] for at in texts)
        plain = re.fullmatch(f"{_TOTAL}|{_MEAN}", label, re.I)  # 'Total dose' may be a lot like the last
        least = 1 if plain and not like_data else 2
        agreeing = max(self._agreeing(row, block, statistic, least) for block in blocks)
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

    def _agreeing(self, row: int, block: Array, statistic: Statistic, least: int = 1) -> int:
        """How many of the row's figures are this statistic of at least `least` figures in the block."""
        tolerance = 1e-4 if statistic is np.sum else 0.02  # averages are shown rounded

        def agrees(cells: list[Cell], decimal: str) -> bool:
            values = np.array([parse(cell, decimal) for cell in cells], dtype=float)
            stated, above = values[-1], values[:-1][np.isfinite(values[:-1])]
            if np.count_nonzero(above) < least or not 0 < abs(stated) < np.inf:
                return False
            with np.errstate(all="ignore"):
                return abs(statistic(above) - stated) <= tolerance * abs(stated)

        columns = self._cells[np.ix_(np.append(block, row), self._numeric & self._filled[row])].T
        figures = ([split_unit(cell, None)[0] for cell in column] for column in columns)
        return sum(agrees(cells, ".") or agrees(cells, ",") for cells in figures)

    def ends_in_sums(self, body: Array) -> bool:
        """Whether the last row, with no label that says so, is the sums of the columns."""
        if len(body) < 3:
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
        sums = self._agreeing(row, above, np.sum, least=2)
        figures = sum(parse(cell, ".") != 0 for cell in self._cells[row, self._filled[row] & self._numeric])
        complete = sums and self._agreeing(row, above, np.sum) == figures
        if nameless and complete:
            return True
        beyond_chance = complete and sums > 1 and sums * len(above) >= 6
        if beyond_chance or (nameless and sums and (gaps & ~self._numeric).any()):
            problem = "this holds the sum of its column; remove the row if it is a total, or else move it up"
            raise self._grid.error(row, problem)
        return False
