"""One rectangle of cells that remembers their places in the file, and how text is split into one."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TypeAlias

import numpy as np

from relfit.data.names.headers import listed
from relfit.errors import RelfitError
from relfit.reading.cells.cell import Cell, plain_spaces, written
from relfit.reading.cells.column import TOP, Cells, Indices, Mask
from relfit.reading.cells.numerals import is_figure, is_number, split_unit
from relfit.reading.files.decoding import check_size

Row: TypeAlias = tuple[int, Sequence[Cell]]  # its number in the file, and its cells
# Given the first rows: which is the header, if any, and how many known columns it names.
HeaderFinder: TypeAlias = Callable[[Sequence[Sequence[Cell]]], tuple[int | None, int]]

ALIGNED = "  "  # as a delimiter: two spaces or more
_DELIMITERS = ("\t", ";", ",", "|", ALIGNED, " ", "，", "；")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class Grid:
    name: str
    cells: Cells  # rows by columns
    rows: Indices  # the number of each row in the file
    widths: Indices  # how many cells each row had before padding
    delimiter: str | None = None
    merged: Sequence[tuple[int, int, int]] = ()  # the first row, last row and column of each, counted from 0
    places: Sequence[int] = ()  # of each column in the file, from 0, if some empty ones are left out
    hidden_rows: Sequence[int] = ()  # by the file's own numbers
    hidden_columns: Sequence[int] = ()

    def place(self, column: int) -> int:
        return self.places[column] if self.places else column

    def head(self, count: int | None) -> Grid:
        return replace(self, cells=self.cells[:count], rows=self.rows[:count], widths=self.widths[:count])

    @cached_property
    def filled(self) -> Mask:
        return self.cells != ""

    def start(self, row: int | np.intp) -> int:
        """The first column that the row fills."""
        return int(self.filled[row].argmax())

    def first(self, row: int | np.intp) -> Cell:
        return self.cells[row, self.start(row)]

    def gaps(self, row: int | np.intp, others: Indices) -> Mask:
        """The columns that all the other rows fill, and this one does not."""
        return self.filled[others].all(axis=0) & ~self.filled[row]

    def repeats(self, row: int | np.intp, among: Indices) -> Mask:
        return (self.cells[among] == self.cells[row]).all(axis=1)

    def called(self, row: int | np.intp) -> str:
        return f"row {self.rows[row]} ({listed([written(self.first(row))])})"

    def is_lone_text(self, row: int | np.intp) -> bool:
        return self.filled[row].sum() == 1 and not is_figure(self.first(row))

    def beginning_with(self, rows: Indices, test: Callable[[Cell], bool]) -> Mask:
        """Which of these rows have a first cell that is text and passes the test."""
        firsts = self.cells[rows, self.filled[rows].argmax(axis=1)].tolist()
        texts = {cell for cell in firsts if type(cell) is str and not cell[0].isdecimal()}
        passed = set(filter(test, texts))
        return np.array([cell in passed for cell in firsts], bool) if passed else np.zeros(len(rows), bool)

    def error(self, row: int, problem: str) -> RelfitError:
        return RelfitError(f"{self.name}, row {self.rows[row]}: {problem}")


def _gather(name: str, rows: Iterator[Row], delimiter: str) -> Grid:
    cells: list[Cell] = []
    places, widths = [np.zeros(0, int)], [np.zeros(0, int)]
    count = width = 0
    while batch := list(islice(rows, 200)):  # small batches are freed before the garbage collector scans them
        shared: dict[Cell, Cell] = {}  # a million times 'failed' need not be a million strings
        flat = [cell for _, row in batch for cell in row]
        cells += map(shared.setdefault, flat, flat)
        places.append(np.array([number for number, _ in batch]))
        widths.append(np.array([len(row) for _, row in batch]))
        count, width = count + len(batch), max(width, int(widths[-1].max()))
        check_size(name, rows=count - TOP, cells=count * width)
    lengths = np.concatenate(widths)
    padded = np.full((count, width), "", dtype=object)
    padded[np.arange(width) < lengths[:, None]] = np.array(cells, dtype=object)
    return Grid(name, padded, np.concatenate(places), lengths, delimiter)


def line_count(text: str) -> int:
    """Several times quicker than `str.count`."""
    pieces = (text[at : at + (1 << 18)].encode(errors="replace") for at in range(0, len(text), 1 << 18))
    return 1 + sum(int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n"))) for piece in pieces)


def delimited(
    name: str, text: str, delimiter: str | None, find_header: HeaderFinder, start: int = 1
) -> tuple[str, str]:
    """The text of the table, and its delimiter, going by the lines from `start` on."""
    check_size(name, rows=line_count(text) - TOP)
    if re.match(r"\s*(<[?!]|<(html|table)|\{\s*\"|\[\s*[{\[])", text[:100]):
        raise RelfitError(f"{name} holds HTML, XML or JSON, not a table; save it as CSV or .xlsx")
    if declared := re.match(r'"?sep=(.)"?.*', text[:100]):  # Excel's hint
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if delimiter is None:
        top = "\n".join(text[: 1_000_000 * start].split("\n", TOP + start)[start - 1 : TOP + start - 1])
        # Those that never occur would all split the text alike, so the first stands for them.
        absent = [candidate for candidate in _DELIMITERS[:4] if candidate not in top]
        as_tabs = (ALIGNED, " ") if "\t" in top else ()
        present = [each for each in _DELIMITERS if each in top or each in (*absent[:1], *as_tabs)]
        delimiter = max(present, key=lambda candidate: _merit(top, candidate, find_header))
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if delimiter != ALIGNED and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise RelfitError(f"the delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return text if delimiter in (" ", ALIGNED) else plain_spaces(text), delimiter


def from_text(name: str, text: str, delimiter: str) -> Grid:
    rows = _split(name, text, delimiter)
    if delimiter in (" ", ALIGNED) and not text.isascii():  # where a no-break space had to outlast the split
        rows = ((number, [plain_spaces(str(cell)) for cell in row]) for number, row in rows)
    return _gather(name, rows, delimiter)


def _merit(top: str, delimiter: str, find_header: HeaderFinder) -> tuple[bool, int, bool]:
    """A delimiter must split the data as it splits the header; then the more known names, the better."""
    rows = []
    with suppress(RelfitError):  # reported when the whole text is read
        for _, row in _split("", top, delimiter):
            rows += [row] if any(row) else []
    header, known = find_header(rows)
    body = rows if header is None else rows[header + 1 :]
    split = 2 * sum(len(row) > 1 for row in body) >= len(body)
    if header is None:
        # A space may be within one number, as in '1 150' and '450 h'.
        numbers = (is_number(split_unit(" ".join(map(str, row)), None)[0]) for row in body)
        return True, 0, split and not (delimiter == " " and any(numbers))
    names = rows[header]
    if len(names) == 1:
        unsplit = any(re.search(r"[;|]|\D,|,\D|,.*,", str(row[0])) for row in body)
        return True, 0 if unsplit else known, False
    if delimiter == "," and len(names) == 2 and re.fullmatch("h|hrs?|s|min|ч", str(names[1])):
        return False, 0, False  # 'Time, h' above decimal commas
    if delimiter in (" ", ALIGNED):
        split = 2 * sum(len(row) == len(names) for row in body) > len(body)
    return split, known, True


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    if delimiter == ALIGNED:
        lines, delimiter = (re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines), "\t"
    elif delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    unclosed = 'a quotation mark (") opens here and swallows the rows below; close it or remove it'
    try:
        for row in reader:
            if reader.line_num > number and _holds_rows(row, delimiter):
                raise RelfitError(f"{name}, row {number}: {unclosed}")
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        raise RelfitError(f"{name}, row {number}: a cell is far too long, or {unclosed}") from None


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell that runs over several lines has taken in what look like rows of data."""
    inner = (line.split(delimiter) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= len(row) and any(map(is_figure, cells)) for cells in inner)
