"""What the reader of each format of workbook fills in: a sheet's cells that are not blank, by their place."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relfit.data.names.headers import listed
from relfit.reading.cells.cell import Cell, Uncalculated, letters, written
from relfit.reading.cells.column import TOP, Indices, Mask
from relfit.reading.files.decoding import check_size
from relfit.reading.files.grid import Grid
from relfit.reading.files.remarks import Remarks

# So few cells, beyond so many empty rows or columns, are no part of a table.
_STRAY_CELLS, _FAR_ROWS, _FAR_COLUMNS = 3, 100, 6


class Contents:
    """Rows count from 1 and columns from 0. A span is its first and its last."""

    def __init__(self, epoch: int = 0) -> None:
        self.epoch = epoch  # as in `number_format`
        self.rows, self.columns = array("i"), array("i")
        self.cells: list[Cell] = []
        self.merged: list[tuple[int, int, int]] = []  # the first row, last row and column of each
        self.hidden_rows: list[tuple[int, int]] = []
        self.hidden_columns: list[tuple[int, int]] = []
        self._placeholders: list[tuple[int, Uncalculated]] = []
        self._calculated: set[int] = set()

    def put(self, row: int, column: int, cell: Cell) -> None:
        if cell != "":
            self.rows.append(row)
            self.columns.append(column)
            self.cells.append(cell)

    def put_formula(self, row: int, column: int, cell: Cell, formula: str, *, placeholder: bool) -> None:
        """A program that cannot calculate saves a placeholder, such as 0, in place of the result.

        Its user may have supplied the results, and then others in the same column are not 0.
        """
        if placeholder:
            self._placeholders.append((len(self.cells), Uncalculated.of(formula)))
            self.put(row, column, 0.0)
            self.cells[-1] = cell
        else:
            self._calculated.add(column)
            self.put(row, column, cell)

    def grid(self, name: str, remarks: Remarks) -> Grid:
        """A run of empty rows or columns becomes one, so that a far-off cell costs no memory."""
        cells = np.array(self.cells, dtype=object)
        for at, formula in self._placeholders:
            cells[at] = cells[at] if self.columns[at] in self._calculated else formula
        rows, columns = np.array(self.rows, np.intp), np.array(self.columns, np.intp)
        stray = _apart(rows, _FAR_ROWS) | _apart(columns, _FAR_COLUMNS)
        if stray.any():
            places = zip(columns[stray], rows[stray], cells[stray], strict=True)
            names = [f"{letters(column)}{row} ({listed([written(cell)])})" for column, row, cell in places]
            remarks.set_aside("cells far from the table", names, rows[stray])
            rows, columns, cells = rows[~stray], columns[~stray], cells[~stray]
        numbers, places_across = _with_gaps(rows, 1), _with_gaps(columns, 0)
        size = len(numbers) * len(places_across)
        if len(cells):
            reach = f"{name}, which reaches to cell {letters(places_across[-1])}{numbers[-1]},"
            check_size(reach, rows=len(numbers) - TOP, cells=size)
        table = np.full((len(numbers), len(places_across)), "", dtype=object)
        table[np.searchsorted(numbers, rows), np.searchsorted(places_across, columns)] = cells
        index = {column: at for at, column in enumerate(places_across.tolist())}
        merged = [
            (int(numbers.searchsorted(top)), int(numbers.searchsorted(bottom, "right")) - 1, index[column])
            for top, bottom, column in self.merged
            if bottom > top and column in index and top in numbers[numbers.searchsorted(top) :][:1]
        ]
        return Grid(
            name, table, numbers, np.full(len(numbers), len(places_across)), merged=merged,
            places=places_across.tolist(), hidden_rows=numbers[_within(numbers, self.hidden_rows)].tolist(),
            hidden_columns=places_across[_within(places_across, self.hidden_columns)].tolist(),
        )  # fmt: skip


class Worksheet(NamedTuple):
    title: str
    hidden: bool
    read: Callable[[int | None], Contents]  # at least so many rows that hold anything, or all


def _apart(places: Indices, gap: int) -> Mask:
    """Which cells are among the few that a wide gap parts from the rest."""
    counts = np.bincount(places)
    used = np.flatnonzero(counts)
    block = np.cumsum(np.diff(used, prepend=used[:1]) > gap)
    sizes = np.bincount(block, counts[used])
    if len(sizes) < 2 or sizes.max() <= _STRAY_CELLS:
        return np.zeros(len(places), bool)
    return np.isin(places, used[sizes[block] <= _STRAY_CELLS])


def _with_gaps(places: Indices, first: int) -> Indices:
    """The places in use, and the first of each run of empty ones before them."""
    used = np.flatnonzero(np.bincount(places))
    return np.union1d(used, np.append(first, used + 1)[:-1])


def _within(places: Indices, spans: list[tuple[int, int]]) -> Mask:
    firsts, lasts = np.sort(np.array(spans, np.intp).reshape(-1, 2), axis=0).T
    return np.searchsorted(firsts, places, "right") > np.searchsorted(lasts, places)
