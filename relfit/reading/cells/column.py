"""One column of a table. Checks look at its distinct cells, so that a million rows stay cheap."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from relfit.reading.cells.cell import Cell, Uncalculated, written
from relfit.reading.cells.numerals import Figures, Notation

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]
Cells: TypeAlias = NDArray[np.object_]

TOP = 300  # the rows that show what a table or a column is like


class Column:
    def __init__(self, cells: Cells) -> None:
        self._cells = cells

    def cells(self, most: int | None = None) -> list[Cell]:
        return self._cells[:most].tolist()

    def text(self, index: int) -> str:
        return written(self._cells[index])

    @cached_property
    def uncalculated(self) -> int | None:
        """The first row that holds a formula with no result."""
        kinds = list(map(type, self._cells.tolist()))
        return kinds.index(Uncalculated) if Uncalculated in kinds else None

    def take(self, rows: Indices) -> Column:
        return Column(self._cells[rows])

    def plain(self, notation: Notation) -> Figures | None:
        """The numbers, if every cell is a bare figure or blank."""
        return notation.plain(self.cells())

    @cached_property
    def coded(self) -> tuple[list[str], Indices]:
        """The distinct cells as they are written, in order of appearance, and which of them each row has."""
        cells = self.cells()
        seen: dict[str, int] = {}
        places = {cell: seen.setdefault(written(cell), len(seen)) for cell in dict.fromkeys(cells)}
        return list(seen), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def _combined(one: Indices, other: Indices) -> Indices:
    """One number for each combination of two codes."""
    return one * (other.max(initial=0) + 1) + other


def count_distinct(*codes: Indices) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(reduce(_combined, codes)))))


def ranks(values: Floats | Indices | Texts) -> Indices:
    """Each value's place among the distinct ones, which is its code."""
    return np.unique(values, return_inverse=True)[1]


def joint(*codes: Indices) -> Indices:
    """The combinations of these codes, numbered from 0."""
    found = np.zeros(len(codes[0]), np.intp)
    for more in codes:
        found = ranks(_combined(found, more))
    return found


def reduced(how: np.ufunc, code: Indices, values: Floats) -> Floats:
    """`np.fmin` or `np.fmax` of each code's values; NaN where it has none."""
    found = np.full(code.max() + 1, np.nan)
    how.at(found, code, values)
    return found


def numbers_the_rows(values: Floats) -> bool:
    return len(values) > 3 and bool((np.diff(np.sort(values)) == 1).all())
