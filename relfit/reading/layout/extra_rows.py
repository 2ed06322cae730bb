"""Rows among the data that are not data: column numbers, limits, summaries and totals."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from relfit.data.names import words
from relfit.reading.cells.column import TOP, Floats, Indices, Mask
from relfit.reading.cells.date_forms import is_day
from relfit.reading.cells.numerals import Cell, is_figure, is_missing, rough_numbers, sides_of, written
from relfit.reading.files.grid import Grid
from relfit.reading.layout import summary_rows
from relfit.reading.layout.locating import Search
from relfit.reading.layout.summary_rows import EDGE, SMALL, Looks, is_limit_label, is_summary_label
from relfit.reading.layout.total_rows import Totals, is_total_label, unsettled

_MOST_COLUMNS = 40  # are compared; more would cost time and not change the verdict


class RowDoubt(NamedTuple):
    """Rows that may be no data. The table adds the controls that settle it, once its rows are known."""

    rows: list[int]  # by the file's own numbers
    sentence: str


def is_extra_label(cell: Cell) -> bool:
    return is_total_label(cell) or summary_rows.is_summary_or_limit(cell)


class ExtraRows:
    """`numeric` marks the columns of figures."""

    def __init__(self, grid: Grid, numeric: Mask, search: Search) -> None:
        self._grid, self._numeric, self._controls = grid, numeric, search.controls
        self._paths, self._aside = search.wide, partial(search.set_aside, grid)
        self.doubts: list[RowDoubt] = []

    def _doubt(self, rows: list[int], sentence: str) -> None:
        numbers = self._grid.rows[rows].tolist()
        if not self._controls.vouches_for(numbers):
            self.doubts.append(RowDoubt(numbers, sentence[0].upper() + sentence[1:]))

    def data_among(self, body: Indices) -> Indices:
        grid, totals = self._grid, Totals(self._grid, self._numeric, self._controls)
        body = self._aside(body, self._column_numbers(body), "the numbers of the columns")
        body = self._aside(body, self._readout_dates(body), "the dates of the readings")
        limits = grid.beginning_with(body, is_limit_label)
        limits[limits] = [self._stands_apart(row, body[~limits]) for row in body[limits]]
        body = self._aside(body, limits, "limits")
        sums = totals.label_places(body) >= 0
        if not sums.any() and not grid.beginning_with(body[-1:], is_summary_label).any():
            body = self._aside(body, (body == body[-1:]) & totals.ends_in_sums(body), "totals")
            sums = sums[: len(body)]
        found = np.zeros(len(body), bool)
        found[~sums] = self._summaries(body[~sums])
        body = self._aside(body, found, "summaries of the other rows")
        return self._aside(body, totals.labelled(body), "totals")

    def _figures(self, rows: Indices) -> Floats:
        columns = self._grid.cells[np.ix_(rows, np.flatnonzero(self._numeric)[:_MOST_COLUMNS])].T
        mark = "," if self._grid.delimiter == ";" else "."
        sides = [side for column in columns for side in sides_of(column.tolist())]
        return np.array([rough_numbers(side, mark) for side in sides]).reshape(-1, len(rows)).T

    def _column_numbers(self, body: Indices) -> Mask:
        """The row '1, 2, 3' under the header of a form, and its repeats on later pages."""
        grid, none = self._grid, np.zeros(len(body), bool)
        if len(body) < 2 or self._controls.vouches_for(grid.rows[body[:1]]):
            return none
        filled = grid.filled[body[0]]
        cells = [written(cell).strip("().") for cell in grid.cells[body[0], filled]]
        lettered = cells[0] in ("A", "А")  # a form's columns of names take letters
        cells = cells[lettered:]
        numbers = [str(number + 1) for number in range(len(cells))]
        if len(cells) < 2 or cells != numbers or grid.gaps(body[0], body[1:TOP]).any():
            return none
        same = grid.repeats(body[0], body)
        others = body[:TOP][~same[:TOP]]
        worded = any(
            len(others) and all(cell != "" and not is_figure(cell) for cell in column)
            for column in grid.cells[np.ix_(others, filled)].T
        )
        figures = self._figures(body[:TOP])
        gap = np.nanmax(np.fmin.reduce(figures[1:], axis=0) / figures[0], initial=0)
        tiny = gap > 20
        if (tiny and len(cells) > 2) or (not lettered and (worded or len(cells) > 3)):
            return same
        if tiny or (len(cells) == 3 and not lettered):
            name = f"row {grid.rows[body[0]]} ({', '.join(cells)})"
            self._doubt([body[0]], f"{name} was read as data, but may only number the columns.")
        return none

    def _readout_dates(self, body: Indices) -> Mask:
        """A row of dates under the times of a wide table."""
        dated = np.zeros(len(body), bool)
        if self._paths and len(body) > 2:
            first, second = (sum(is_day(written(cell)) for cell in row) for row in self._grid.cells[body[:2]])
            dated[0] = first > 1 and not second
        return dated

    def _stands_apart(self, row: int, data: Indices) -> bool:
        """Whether a row's label cannot be the name of a unit, or its status."""
        grid, sample = self._grid, data[:TOP]
        if not len(sample):
            return False
        if self._breaks_the_form(row, sample):
            return True
        if self._shares_words(row, sample):
            return False
        names = [written(cell) for cell in grid.cells[sample, grid.start(row)]]
        names = [name for name in names if not is_extra_label(name)]
        odd = summary_rows.unlike_the_others([*names, written(grid.first(row))])
        if odd[-1] and len(set(names)) == len(names):
            return True
        if not self._paths:
            self._doubt([row], f"{grid.called(row)} was read as data, but may be a limit.")
        return False

    def _breaks_the_form(self, row: int, data: Indices) -> bool:
        """Whether a labelled row has its label among figures, or a gap where all the data are filled in."""
        return bool(self._numeric[self._grid.start(row)] or self._grid.gaps(row, data).any())

    def _shares_words(self, row: int, sample: Indices) -> bool:
        cells = self._grid.cells
        return any(
            cells[row, at] in cells[sample, at]
            for at in np.flatnonzero(self._grid.filled[row] & ~self._numeric)
        )

    def _summaries(self, body: Indices) -> Mask:
        grid, found = self._grid, np.zeros(len(body), bool)
        if len(body) < 2:
            return found
        looks = self.looks(body)
        if len(body) <= SMALL or looks.named.any() or looks.odd.any():
            for summary in summary_rows.find_summaries(self._figures(body), looks):
                found[summary.row] = summary.certain
                row = body[summary.row]
                # One reading of a specimen is no summary; specimens are compared later, each as a whole.
                of_path = self._paths and (grid.cells[body, 0] == grid.cells[row, 0]).sum() > 2
                if not summary.certain and not of_path:
                    self._doubt([row], summary_rows.doubt_about(grid.called(row), summary.statistic))
        data = body[~looks.named & ~found]
        for at in np.flatnonzero(looks.named & ~found)[:TOP] if len(data) else ():
            found[at] = self._is_unproven_summary(body[at], data[:TOP], body)
        if not self._paths:
            self._check_foot(body[~found])
        return found

    def _check_foot(self, body: Indices) -> None:
        """Warn of last rows such as 'Beta' under U1, U2, U3, which no arithmetic can tell from data."""
        grid, last = self._grid, body[-TOP:]
        if len(last) < 6 or self._numeric[column := grid.start(last[0])]:
            return
        labels = [written(cell) for cell in grid.cells[last, column]]
        series = summary_rows.in_series(labels)
        count = int(series.sum())
        if count < 5 or not series[:count].all() or len(set(labels[:count])) < count:
            return
        doubted = {row for doubt in self.doubts for row in doubt.rows}
        rows = [
            row
            for row, label in zip(last[count:], labels[count:], strict=True)
            if label and not self._shares_words(row, last[:count]) and grid.rows[row] not in doubted
        ]
        if 0 < len(rows) <= EDGE and not all(re.search(r"\d", label) for label in labels[count:]):
            names = ", ".join(map(grid.called, rows))
            self._doubt(rows, f"Read as data, though named unlike the rows above: {names}.")

    def _is_unproven_summary(self, row: int, data: Indices, body: Indices) -> bool:
        """For a row that has the name of a statistic, but not its figures."""
        grid = self._grid
        if self._shares_words(row, data):
            return False
        if self._breaks_the_form(row, data):
            return True
        if not self._paths:
            label = next(cell for cell in grid.cells[row] if is_summary_label(cell))
            problem = f"'{label}' looks like a summary, but not all its figures follow from the other rows"
            if words.says(label, "rows.mean") and not self._controls.vouches_for([grid.rows[row]]):
                raise unsettled(grid, self._controls, row, body, problem)
            self._doubt([row], f"Row {grid.rows[row]} was read as data. {problem}.")
        return False

    def looks(self, body: Indices) -> Looks:
        """In a large table, only the labels at its ends are compared."""
        grid, size = self._grid, len(body)
        named = grid.beginning_with(body, is_summary_label)
        odd, labelled, familiar = (np.zeros(size, bool) for _ in range(3))
        seen = np.arange(size) if size <= SMALL else np.r_[:TOP, size - TOP : size]
        columns = np.flatnonzero(grid.filled[body[seen]].any(axis=0))[:_MOST_COLUMNS]
        for at in columns:
            texts = [written(cell) for cell in grid.cells[body[seen], at]]
            blank = np.array(list(map(is_missing, texts)))
            worded = ~blank & np.array([not is_figure(text) for text in texts])
            if (at == columns[0] or not self._numeric[at]) and 2 * blank.sum() < min(len(seen), 2 * EDGE):
                odd[seen] |= blank
            if self._numeric[at]:
                odd[seen] |= worded
                labelled[seen] |= worded
                continue
            times = Counter(texts)
            familiar[seen] |= ~blank & np.array([times[text] > 1 for text in texts])
            numbered = [text for text in texts if re.search(r"\d|^.$", text)]
            if at == columns[0] or 2 * len(set(numbered or texts)) > len(numbered or texts):  # names
                odd[seen] |= summary_rows.unlike_the_others(texts) & ~blank
                labelled[seen] |= worded & ~summary_rows.in_series(texts)
                named[seen] |= np.isin(texts, list(filter(is_summary_label, times)))
        if size > SMALL:
            odd[EDGE:-EDGE] = False
        return Looks(named, odd, labelled, familiar)
