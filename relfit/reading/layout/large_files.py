"""The quick way through a large text table: Arrow splits it, if its two ends show that it is clean.

Anything else is left to the careful way, and so is any column that is not plainly numbers or labels.
"""

from __future__ import annotations

import io
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, csv

from relfit.errors import RelfitError
from relfit.reading.cells.column import TOP, Column, Indices
from relfit.reading.cells.numerals import DECIMAL_COMMA, Cell, Figures, Notation, is_figure
from relfit.reading.files import grid
from relfit.reading.files.decoding import check_size
from relfit.reading.files.remarks import Remarks
from relfit.reading.layout.data_rows import Layout, Sheet, is_comment
from relfit.reading.layout.extra_rows import ExtraRows, is_extra_label
from relfit.reading.layout.locating import Search
from relfit.reading.layout.summary_rows import SMALL
from relfit.reading.layout.total_rows import HINT_OF_TOTAL, is_total_label

_END = SMALL // 2 + TOP  # lines from each end: together too many for the checks of a small table


def _as_numpy(array: pa.Array, dtype: type) -> NDArray[Any]:
    """Arrow's own conversion imports pandas."""
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


class _ArrowColumn(Column):
    uncalculated = None

    def __init__(self, array: pa.Array) -> None:
        self._array = array
        self.marks = bytes(array.buffers()[2] or b"").translate(None, b"0123456789eE+-")  # all but digits

    @cached_property
    def has_blanks(self) -> bool:
        return not _as_numpy(compute.binary_length(self._array), np.int32).all()

    def cells(self, most: int | None = None) -> list[Cell]:
        return self._array[:most].to_pylist()

    def text(self, index: int) -> str:
        return self._array[int(index)].as_py()

    def take(self, rows: Indices) -> Column:
        places = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])
        return _ArrowColumn(self._array.take(places))

    def plain(self, notation: Notation) -> Figures | None:
        mark = self.marks[:1]
        if mark not in (b"", b".", b",") or self.marks.count(mark or b".") < len(self.marks):
            return None
        if mark and not notation.is_decimal(mark.decode(), self.cells(TOP)):
            return notation.plain(self.cells())
        array = compute.replace_substring(self._array, ",", ".") if mark == b"," else self._array
        if self.has_blanks:
            array = compute.replace_substring_regex(array, "^$", "nan")
        try:
            values = _as_numpy(array.cast(pa.float64()), np.float64)
        except pa.ArrowInvalid:
            return notation.plain(self.cells())
        return Figures(values, note=DECIMAL_COMMA if mark == b"," else None)

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        return self._array.dictionary_encode()

    @cached_property
    def coded(self) -> tuple[list[str], Indices]:
        codes = _as_numpy(self._encoded.indices, np.int32)
        return self._encoded.dictionary.to_pylist(), codes.astype(np.intp)

    def has_total(self) -> bool:
        if not self.marks.strip(b".,"):
            return False
        texts = self._encoded.dictionary
        likely = compute.match_substring_regex(texts, HINT_OF_TOTAL.pattern, ignore_case=True)
        return any(map(is_total_label, texts.filter(likely)[:SMALL].to_pylist()))


def clean_sheet(name: str, text: str, delimiter: str, search: Search) -> Sheet | None:
    """None unless every line under the header is a row of data."""
    text = text.rstrip("\n")
    if (delimiter.isspace() and delimiter != "\t") or not delimiter.isascii() or f'{delimiter} "' in text:
        return None
    lines = grid.line_count(text)
    head, tail = text[: 400 * _END].split("\n", _END)[:_END], text[-400 * _END :].rsplit("\n", _END)[1:]
    if lines < 4 * _END or min(len(head), len(tail)) < _END:
        return None
    sample, seen = grid.from_text(name, "\n".join(head + tail), delimiter), Remarks()
    try:
        layout = Layout(sample, replace(search, remarks=seen))
    except RelfitError:
        return None
    sheet = layout.sheet
    first, width = int(sheet.rows[0]), sample.cells.shape[1]
    body = np.arange(first - 1, len(sample.rows))
    whole = len(sample.rows) == 2 * _END and len(sheet.rows) == len(body) and len(layout.places) == width
    if not whole or sheet.sections or not sheet.headed or sheet.doubts:
        return None
    # Blanks in the last row alone suggest an unlabelled total.
    if sample.gaps(-1, body[:-1]).any() or ExtraRows(sample, layout.numeric, search).looks(body).odd.any():
        return None
    arrays = _split(text, delimiter, first - 1, width)
    if arrays is None or len(arrays[0]) != lines - first + 1:
        return None
    check_size(name, rows=len(arrays[0]), cells=len(arrays[0]) * width)
    columns = [_trimmed(array) for array in arrays]
    if not _only_data(columns, sample.cells[: first - 1, 0].tolist()):
        return None
    for note in seen.notes:
        search.remarks.note(note)
    search.remarks.aside += seen.aside
    named: dict[str, Column] = dict(zip(layout.places, columns, strict=True))
    return replace(sheet, columns=named, rows=np.arange(first, lines + 1))


def _split(text: str, delimiter: str, skip: int, width: int) -> list[pa.Array] | None:
    names = [str(number) for number in range(width)]
    try:
        table = csv.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            csv.ReadOptions(column_names=names, skip_rows=skip, use_threads=False, block_size=1 << 26),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:  # such as a row with too few cells
        return None
    return [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in table.columns]


def _trimmed(array: pa.Array) -> _ArrowColumn:
    column = _ArrowColumn(array)
    spaced = b" " in column.marks or b"\t" in column.marks or not column.marks.isascii()
    return _ArrowColumn(compute.utf8_trim_whitespace(array)) if spaced else column


def _only_data(columns: list[_ArrowColumn], above: list[Cell]) -> bool:
    """Whether there are no blank rows, comments, repeated headers or labelled summaries."""
    first = columns[0]
    if any(column.has_total() for column in columns[1:]):
        return False
    if not first.marks.strip(b".,") and not first.has_blanks and not any(map(is_figure, above)):
        return True  # figures from top to bottom
    texts = [cell for cell in first.coded[0] if not cell[-1:].isdecimal() or cell[0] in "#/" or " " in cell]
    return not set(above) & set(first.coded[0]) and not any(
        not cell or is_comment(cell) or is_extra_label(cell) for cell in texts
    )
