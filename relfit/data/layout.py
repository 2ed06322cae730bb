"""Which row is the header, and which rows are titles, totals and notes rather than data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relfit.data.grid import ALIGNED, TOP, Grid, HeaderFinder
from relfit.data.headers import LIFE_UNITS, listed, roles_among, unit_name
from relfit.data.numerals import Cell, is_figure, parse, split_unit, written
from relfit.errors import RelfitError
from relfit.numeric import Array

_SUMMARIES: dict[str, Callable[[Array], Array]] = {
    r"(grand |sub[ -]?)?totals?\b.{0,30}|.{1,20} (sub)?total|sum|summe|gesamt|итого|всего|σ|all( lots)?|overall": np.sum,
    r"mean|average|avg|среднее": np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"sd|std|st(d|andard)?[. ]*dev(iation)?": lambda values: np.std(values, ddof=int(len(values) > 1)),
}
_SUMMARY = re.compile(f"(?:{'|'.join(_SUMMARIES)})[ :.]*", re.IGNORECASE)
_COMMENT_OR_RULE = re.compile(r"#(\s.*|#+.*)?|#[^\W\d_]+ .*|//.*|[-=_+:| ]{3,}", re.DOTALL)
_SETS_ASIDE = re.compile(f"{_SUMMARY.pattern}|{_COMMENT_OR_RULE.pattern}", re.IGNORECASE | re.DOTALL)


def header_finder(roles: Mapping[str, str], *, figures: bool) -> HeaderFinder:
    """`figures` allows numbers among the headers, as the times of a wide table are."""

    def find(rows: Sequence[Sequence[Cell]]) -> tuple[int | None, int]:
        filled = [[cell for cell in row if cell != ""] for row in rows]
        data = [index for index, row in enumerate(filled) if any(map(is_figure, row))]
        usual = Counter(len(filled[index]) for index in reversed(data)).most_common(1)[0][0] if data else 1
        best, merit = None, (0, False, 0)
        for index, row in enumerate(filled):
            names = [str(cell) for cell in row if not is_figure(cell)]
            plain = sum(parse(cell, ".") is not None for cell in row if is_figure(cell)) == 0
            if 2 * len(row) < usual or not names or not (plain or figures) or (data and index > data[-1]):
                continue
            known = roles_among(names, roles)
            # A header is followed by data; of two with the same names, the first starts the table.
            candidate = (known, len(row) >= usual, 0)
            if (
                known
                and (plain or len(row) > 2)
                and candidate > merit
                and (plain or len(names) < len(row) - 1)
            ):
                best, merit = index, candidate
        start = next((index for index in data if len(filled[index]) >= usual), len(rows))
        if best is not None and (merit[0] > 1 or best <= start or not _alike(filled[start], filled[best])):
            return best, merit[0]
        above = [index for index in range(start) if len(filled[index]) >= max(usual - 1, min(usual, 2))]
        if above:
            return above[-1], 0
        if figures and data:
            return next(index for index in data if len(filled[index]) >= usual - 1), 0
        return None, 0

    return find


def _alike(one: Sequence[Cell], other: Sequence[Cell]) -> bool:
    """Whether two rows could both be data, though one has lost its figure."""
    return any(cell in one for cell in other) or len(other) < len(one)


def letters(index: int) -> str:
    """A column's name in a spreadsheet."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


class Layout:
    """The `headers`, `cells` and `rows` of the data in a grid. Whatever is set aside goes into `notes`."""

    def __init__(self, grid: Grid, find_header: HeaderFinder, notes: list[str]) -> None:
        self._grid, self._notes = grid, notes
        self._filled = grid.cells != ""
        used = np.flatnonzero(self._filled.any(axis=1))
        if not len(used):
            raise RelfitError(f"{grid.name} is empty; give a table with a header and at least one row")
        found, _ = find_header(grid.cells[used[:TOP]].tolist())
        self.headed = found is not None
        if found is None:
            start = next((at for at, row in enumerate(used[:TOP]) if is_figure(self._first(row))), 0)
            start = start if all(self._filled[row].sum() == 1 for row in used[:start]) else 0
            titles, body, names = used[:start], used[start:], [""] * grid.cells.shape[1]
        else:
            titles, body = used[:found], used[found + 1 :]
            names = [" ".join(written(cell).split()) for cell in grid.cells[used[found]]]
            body = self._take_units(names, body)
            body = self._aside(
                body, (grid.cells[body] == grid.cells[used[found]]).all(axis=1), "a repeated header"
            )
        self._numeric = np.array([self._mostly_figures(column) for column in grid.cells[body[:TOP]].T])
        self._check_titles(titles, body)
        self._aside(titles, np.ones(len(titles), bool), "the title")
        body = self._without_unlabelled_total(self._without_labelled(self._without_footnotes(body)))
        if not len(body):
            raise RelfitError(f"{grid.name} has no rows of data below its header; add at least one")
        if found is not None:
            self._check_widths(used[found], body)
        if blank := int(body[-1] - body[0] + 1 - ((used >= body[0]) & (used <= body[-1])).sum()):
            notes.append(f"{blank:,} blank row(s) among the data were skipped.")
        columns = np.flatnonzero(self._filled[body].any(axis=0) | np.array([name != "" for name in names]))
        self.headers: list[str] = []
        taken: set[str] = set()
        for index in map(int, columns):
            name = names[index] or f"column {letters(index)}"
            self.headers.append(f"{name} (column {letters(index)})" if name in taken else name)
            taken.add(name)
        self.cells, self.rows = grid.cells[np.ix_(body, columns)], grid.rows[body]

    @staticmethod
    def _mostly_figures(column: Array) -> bool:
        cells = [cell for cell in column if cell != "" and not _SETS_ASIDE.fullmatch(str(cell))]
        return 2 * sum(map(is_figure, cells)) > len(cells)

    def _first(self, row: int) -> Cell:
        return self._grid.cells[row, self._filled[row].argmax()]

    def _error(self, row: int, problem: str) -> RelfitError:
        return RelfitError(f"{self._grid.name}, row {self._grid.rows[row]}: {problem}")

    def _aside(self, rows: Array, chosen: Array, what: str) -> Array:
        """Note the chosen rows, and return the others."""
        if chosen.any():
            gone = rows[chosen]
            shown = [
                f"row {self._grid.rows[row]} ({listed([written(self._first(row))])})" for row in gone[:4]
            ]
            more = f" and {len(gone) - 4:,} more" if len(gone) > 4 else ""
            self._notes.append(f"Set aside as {what}: {', '.join(shown)}{more}.")
        return rows[~chosen]

    def _take_units(self, names: list[str], body: Array) -> Array:
        """Join a row of units to the headers above it."""
        if len(body) < 2 or any(map(is_figure, self._grid.cells[body[0]])):
            return body
        units = list(self._grid.cells[body[0]])
        if not any(
            unit != "S" and (unit_name(unit) in LIFE_UNITS.values() or re.fullmatch(r"[(\[].+[)\]]", unit))
            for unit in units
        ):
            return body
        for index, unit in enumerate(units):
            if unit.strip("()[]-– "):
                names[index] += f" ({unit.strip('()[]')})"
        self._notes.append(f"Row {self._grid.rows[body[0]]} was read as the units of the columns.")
        return body[1:]

    def _check_titles(self, titles: Array, body: Array) -> None:
        always = self._filled[body[:TOP]].all(axis=0) & self._numeric
        like_data = [
            row
            for row in titles
            if always.any()
            and all(map(is_figure, self._grid.cells[row, always]))
            and is_figure(self._first(row))
        ]
        if len(like_data) > 1:
            raise self._error(
                like_data[0], "there are data above the header; keep one table, with its header first"
            )

    def _check_widths(self, header: int, body: Array) -> None:
        """An unquoted '1,5' in a comma-separated file, or a gap in an aligned one, shifts the cells after it."""
        grid, width = self._grid, self._grid.widths[header]
        if grid.delimiter is None:
            return
        bad = self._filled[body, width:].any(axis=1)
        fix = "name every column, and put quotes round a cell that holds the delimiter"
        if grid.delimiter in (" ", ALIGNED):
            bad, fix = grid.widths[body] != width, "write NA in a blank cell, or save the table as CSV"
        elif grid.delimiter == "," and 2 * (grid.widths[body] == width).sum() > len(body):
            bad |= (
                (grid.widths[body] > width)
                & ~self._filled[body, :width].all(axis=1).all()
                & self._filled[body, width - 1]
            )
        if bad.any():
            row = body[bad.argmax()]
            raise self._error(row, f"there are {grid.widths[row]} cells under {width} headers; {fix}")

    def _without_footnotes(self, body: Array) -> Array:
        """Prose below the table. A lone word directly under the data may be a damaged row, and stays."""
        start = end = len(body)
        while start > 1:
            row = body[start - 1]
            first, alone = self._first(row), self._filled[row].sum() == 1
            if is_figure(first) or _SUMMARY.fullmatch(str(first)):
                break
            figures = any(map(is_figure, self._grid.cells[row]))
            if figures and not str(first).endswith(":"):
                break
            start -= 1
            apart = row - body[start - 1] > 1 or _SUMMARY.fullmatch(str(self._first(body[start - 1])))
            prose = len(str(first).split()) > 2 or re.match(r"\*|.*:(\s|$)", str(first))
            if (apart and (alone or prose)) or (
                prose and (alone or figures) and self._filled[body[0]].sum() > 1
            ):
                end = start
        return self._aside(body, np.arange(len(body)) >= end, "notes")

    def _without_labelled(self, body: Array) -> Array:
        """Comments, rules, and rows that call themselves a total or another summary and prove to be one."""
        cells = self._grid.cells
        place = self._filled[body].argmax(axis=1)
        firsts = cells[body, place].tolist()
        words = {cell for cell in set(firsts) if isinstance(cell, str) and _SETS_ASIDE.fullmatch(cell)}
        suspects = np.array([cell in words for cell in firsts], bool)
        # The label may also follow the figures, in the last row.
        if len(body) and not suspects[-1]:
            texts = [at for at, cell in enumerate(cells[body[-1]]) if cell != "" and not is_figure(cell)]
            if len(texts) == 1 and _SUMMARY.fullmatch(cells[body[-1], texts[0]]):
                place[-1] = texts[0]
                suspects[-1] = self._agrees(body[-1], [body[:-1]], np.sum)
        data = body[~suspects]
        if not len(data) or suspects.sum() > 1000:  # so many are labels, not totals
            return body
        comments, totals = np.zeros(len(body), bool), np.zeros(len(body), bool)
        previous = -1
        for at in np.flatnonzero(suspects):
            row, column = body[at], place[at]
            if _COMMENT_OR_RULE.fullmatch(cells[row, column]):
                texts = [cell for cell in cells[row] if cell != ""]
                rule = all(_COMMENT_OR_RULE.fullmatch(str(cell)) for cell in texts)
                comments[at] = rule or (cells[row, column][0] in "#/" and self._numeric[column])
            else:
                above = data[data < row]
                last = not len(data) or row > data[-1]
                totals[at] = self._is_summary(row, column, [above[above > previous], above], data, last)
                previous = row if totals[at] else previous
        body = self._aside(body, comments, "comments")
        return self._aside(body, totals[~comments], "totals")

    def _is_summary(self, row: int, column: int, blocks: list[Array], data: Array, last: bool) -> bool:
        cells, sample = self._grid.cells, data[:TOP]
        label = cells[row, column].casefold().strip(" :.")
        statistic = next(found for words, found in _SUMMARIES.items() if re.fullmatch(words, label, re.I))
        others = self._filled[row] & ~self._numeric & (np.arange(len(self._numeric)) != column)
        like_data = others.any() and all(cells[row, at] in cells[sample, at] for at in np.flatnonzero(others))
        if (last or statistic is np.sum) and self._agrees(row, blocks, statistic, every=like_data):
            return True
        plain = last or re.fullmatch(r"(grand |sub[ -]?)?totals?", label)
        if like_data or not plain:
            return False
        if self._numeric[column] or (self._filled[sample].all(axis=0) & ~self._filled[row]).any():
            return True
        if not last or not re.fullmatch(r"(grand |sub[ -]?)?totals?|sum|mean|average|итого|всего", label):
            return False
        raise self._error(
            row,
            f"'{cells[row, column]}' looks like a summary, but its figures do not follow from the rows above; "
            "remove the row, or rename it if it is data",
        )

    def _agrees(
        self, row: int, blocks: list[Array], statistic: Callable[[Array], Array], every: bool = False
    ) -> bool:
        """Whether the row's figures are this statistic of a block of rows: any of them, or all that vary."""
        columns = [at for at in np.flatnonzero(self._numeric) if is_figure(self._grid.cells[row, at])]
        for block in blocks:
            hits = [self._column_agrees(row, block, at, statistic) for at in columns]
            if sum(hits) >= 1 + every and len(block) > every:
                return True
        return False

    def _column_agrees(
        self, row: int, block: Array, column: int, statistic: Callable[[Array], Array], least: int = 1
    ) -> bool:
        cells = [split_unit(cell, None)[0] for cell in self._grid.cells[np.append(block, row), column]]
        for decimal in ".,":
            values = np.array([parse(cell, decimal) for cell in cells], dtype=float)
            stated, above = values[-1], values[:-1][np.isfinite(values[:-1])]
            if np.count_nonzero(above) >= least and stated != 0:
                with np.errstate(all="ignore"):
                    tolerance = 1e-4 if statistic is np.sum else 0.02  # averages are shown rounded
                    if abs(statistic(above) - stated) <= tolerance * abs(stated) < np.inf:
                        return True
        return False

    def _without_unlabelled_total(self, body: Array) -> Array:
        """A last row that is nothing but the sums of the columns."""
        if len(body) < 3:
            return body
        row, above = body[-1], body[:-1]
        columns = np.flatnonzero(self._filled[row])
        if not self._numeric[columns].all():
            return body
        always = self._filled[above].all(axis=0)
        gaps = np.flatnonzero(always & ~self._filled[row])
        nameless = len(gaps) > 0 and (gaps[0] == always.argmax() or not self._numeric[gaps].all())
        if not nameless and (
            len(gaps) or len(columns) < 2 or len(columns) * len(above) < 6 or len(above) > TOP
        ):
            return body
        if not all(self._column_agrees(row, above, at, np.sum, least=2) for at in columns):
            return body
        if not nameless:
            raise self._error(
                row,
                "every figure is the sum of its column; remove the row if it is a total, or else move it up",
            )
        return self._aside(body, body == row, "totals")
