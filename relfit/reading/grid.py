"""Text, a sheet or a DataFrame as one rectangle of cells that remembers its row numbers."""

from __future__ import annotations

import csv
import datetime as dt
import io
import math
import numbers
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat
from typing import Any, TypeAlias

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.reading.decoding import check_size
from relfit.reading.headers import listed
from relfit.reading.numerals import Cell, is_figure, written

Row: TypeAlias = tuple[int, Sequence[Cell]]  # its number in the file, and its cells
# Given the first rows: which is the header, if any, and how many known columns it names.
HeaderFinder: TypeAlias = Callable[[Sequence[Sequence[Cell]]], tuple[int | None, int]]

TOP = 300  # the rows searched for the header
ALIGNED = "  "  # as a delimiter: two spaces or more
_DELIMITERS = ("\t", ";", ",", "|", ALIGNED, " ")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class Grid:
    name: str
    cells: Array  # objects, rows by columns
    rows: Array  # the number of each row in the file
    widths: Array  # how many cells each row had before padding
    delimiter: str | None = None

    @cached_property
    def filled(self) -> Array:
        return self.cells != ""

    def first(self, row: int) -> Cell:
        return self.cells[row, self.filled[row].argmax()]

    def beginning_with(self, rows: Array, test: Callable[[Cell], bool]) -> Array:
        """Which of these rows have a first cell that is text and passes the test."""
        firsts = self.cells[rows, self.filled[rows].argmax(axis=1)].tolist()
        texts = {cell for cell in firsts if type(cell) is str and not cell[0].isdecimal()}
        passed = set(filter(test, texts))
        return np.array([cell in passed for cell in firsts], bool) if passed else np.zeros(len(rows), bool)

    def error(self, row: int, problem: str) -> RelfitError:
        return RelfitError(f"{self.name}, row {self.rows[row]}: {problem}")


def _gather(name: str, rows: Iterator[Row], delimiter: str | None = None) -> Grid:
    cells: list[Cell] = []
    places, widths = [np.zeros(0, int)], [np.zeros(0, int)]
    count = width = 0
    while batch := list(islice(rows, 200)):  # few, so that they are gone before the collector looks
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


def from_text(name: str, text: str, delimiter: str | None, find_header: HeaderFinder) -> Grid:
    check_size(name, rows=text.count("\n") - TOP)
    if re.match(r"\s*(<[?!]|<(html|table)|\{\s*\"|\[\s*[{\[])", text[:100]):
        raise RelfitError(f"{name} holds HTML, XML or JSON, not a table; save it as CSV or .xlsx")
    if declared := re.match(r'"?sep=(.)"?.*', text[:100]):  # Excel's hint
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if delimiter is None:
        top = "\n".join(text[:1_000_000].split("\n")[:TOP])
        delimiter = max(_DELIMITERS, key=lambda candidate: _merit(top, candidate, find_header))
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if delimiter != ALIGNED and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise RelfitError(f"the delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return _gather(name, _split(name, text, delimiter), delimiter)


def _merit(top: str, delimiter: str, find_header: HeaderFinder) -> tuple[bool, int, bool]:
    """A delimiter must split the data as it splits the header; then the more known names, the better."""
    rows = []
    try:
        for _, row in _split("", top, delimiter):
            rows += [row] if any(row) else []
    except RelfitError:
        pass  # reported when the whole text is read
    header, known = find_header(rows)
    body = rows if header is None else rows[header + 1 :]
    split = 2 * sum(len(row) > 1 for row in body) >= len(body)
    if header is None:
        return True, 0, split and delimiter != " "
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


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.replace("\u200b", "").replace("\ufeff", "").strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, dt.timedelta):
        return f"{value / dt.timedelta(hours=1):.15g} h"
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 1e300 else str(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else float(value)
    return str(value)  # a date writes itself year first


def from_frame(frame: Any) -> Grid:
    """The header is row 0, so that the data count from 1."""
    name = "the DataFrame"
    check_size(name, rows=len(frame), cells=frame.size)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = np.full((len(frame) + 1, frame.shape[1]), "", dtype=object)
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    for index, (header, column) in enumerate(frame.items()):
        parts = header if isinstance(header, tuple) else (header,)
        if not unnamed and not str(header).startswith("Unnamed: "):
            cells[0, index] = (
                _cell(header) if len(parts) == 1 else " ".join(written(_cell(p)) for p in parts).strip()
            )
        present = column.notna().to_numpy()
        values = column[present].tolist()
        cells[1:, index][present] = (
            values if column.dtype.kind in "iuf" else [_cell(value) for value in values]
        )
    return Grid(name, cells, np.arange(len(cells)), np.full(len(cells), frame.shape[1]))


def from_workbook(
    name: str, content: bytes, sheet: str | int | None, find_header: HeaderFinder, notes: list[str]
) -> Grid:
    import zipfile

    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(f"{name}, unpacked,", size=sum(part.file_size for part in archive.infolist()))
            computed = any(
                re.search(rb"[<:]f[ >]", archive.read(part))
                for part in archive.namelist()
                if "sheets/" in part
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            sheets = {page.title: page for page in book.worksheets}
            title = (
                _only_sheet(name, sheets, find_header) if sheet is None else _named_sheet(name, sheets, sheet)
            )
            if others := [other for other in sheets if other != title]:
                notes.append(f"Other sheets were not read: {listed(others)}.")
            name = f"{name}, sheet '{title}'"
            formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title] if computed else None
            )
            return _gather(name, _sheet_rows(sheets[title], formulas))
    except (RelfitError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of zipfile, the XML parser and openpyxl
        raise RelfitError(
            f"{name} is damaged or is no .xlsx workbook; save it again as .xlsx or CSV"
        ) from error


def _sheet_rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    """A formula that was never calculated reads as its own text: as a blank it could pass for a survivor."""
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    typed = repeat(()) if formulas is None else formulas.iter_rows()
    for number, (cells, sources) in enumerate(zip(sheet.iter_rows(), typed, strict=False), 1):
        row = [_shown(cell) for cell in cells]
        for index, source in enumerate(sources):
            if source.data_type == "f" and cells[index].value is None and cells[index].data_type == "n":
                row[index] = f"{source.value} (not calculated)"
        while row and row[-1] == "":
            row.pop()
        yield number, row


def _shown(cell: Any) -> Cell:
    """A percentage counts as it shows, and as it would in a CSV of the sheet: 5, not 0.05."""
    value = _cell(cell.value)
    if not isinstance(value, str) and re.search(r"[0#] ?%", cell.number_format):
        return f"{100 * value:.15g}%"
    return value


def _named_sheet(name: str, sheets: dict[str, Any], sheet: str | int) -> str:
    for title in sheets:
        if isinstance(sheet, str) and title.strip().casefold() == sheet.strip().casefold():
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(sheets):
        return list(sheets)[int(sheet) - 1]
    raise RelfitError(f"{name} has no sheet '{sheet}'; choose from {listed(sheets)}, or count them from 1")


def _only_sheet(name: str, sheets: dict[str, Any], find_header: HeaderFinder) -> str:
    """The sheet with data, where the others are empty, hidden or hold only notes."""
    merits = {}
    for title, sheet in sheets.items():
        rows = [row for _, row in islice(_sheet_rows(sheet), TOP) if row]
        figures = any(is_figure(cell) for row in rows for cell in row)
        merits[title] = (figures, figures and find_header(rows)[1] > 0, sheet.sheet_state == "visible")
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1 and merits[best[0]][0]:
        raise RelfitError(
            f"{name} has data on the sheets {listed(best)}; choose one with --sheet (sheet= in Python)"
        )
    return best[0]
