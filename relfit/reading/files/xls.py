"""The sheets of an old .xls workbook. xlrd reads all but which cells are formulas."""

from __future__ import annotations

import io
import struct
from bisect import bisect_right
from functools import partial
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from relfit.reading.cells.cell import Cell, Uncalculated, as_cell
from relfit.reading.cells.date_forms import EPOCH_1904
from relfit.reading.cells.number_formats import number_format
from relfit.reading.files.worksheet import Contents, Worksheet
from relfit.reading.files.xlsx import BUILT_IN

_SHEET, _FORMULA = 0x85, 0x06  # kinds of record
_CALCULATE_ALWAYS_AND_ON_OPENING = 3


class Workbook:
    def __init__(self, content: bytes) -> None:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._epoch, self._uncalculated = EPOCH_1904 * book.datemode, _uncalculated(content)
        codes = BUILT_IN | {key: form.format_str for key, form in book.format_map.items() if form.format_str}
        self._formats = [
            number_format(codes.get(style.format_key, "0"), self._epoch) for style in book.xf_list
        ]
        self.sheets = [
            Worksheet(sheet.name, bool(sheet.visibility), partial(self._read, sheet))
            for sheet in book.sheets()
        ]

    def _read(self, sheet: Any, _: int | None) -> Contents:
        contents = Contents(self._epoch)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if self._uncalculated and (sheet.number, row, column) in self._uncalculated:
                    contents.put(row + 1, column, Uncalculated.of(""))
                elif kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    contents.put(row + 1, column, self._cell(sheet, row, column, kind))
        contents.merged = [(top + 1, below, left) for top, below, left, _ in sheet.merged_cells]
        contents.hidden_rows = [(at + 1, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
        contents.hidden_columns = [(at, at) for at, column in sheet.colinfo_map.items() if column.hidden]
        return contents

    def _cell(self, sheet: Any, row: int, column: int, kind: int) -> Cell:
        value = sheet.cell_value(row, column)
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return self._formats[sheet.cell_xf_index(row, column)](value)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        return as_cell(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)


def _uncalculated(content: bytes) -> set[tuple[int, int, int]]:
    """The sheet, row and column of every formula, if none has a result but empty text or a placeholder 0."""
    stream = CompDoc(content, logfile=io.StringIO()).get_named_stream("Workbook") or b""
    found, starts, at = set(), [], 0
    while at + 20 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _SHEET and stream[at + 9] == 0:  # a worksheet, and no chart
            starts.append(struct.unpack_from("<I", stream, at + 4)[0])
        elif kind == _FORMULA:
            row, column, result, flags = struct.unpack_from("<HH2x8sH", stream, at + 4)
            empty = result[0] == 3 and result.endswith(b"\xff\xff")
            if not empty and (any(result) or flags & 3 != _CALCULATE_ALWAYS_AND_ON_OPENING):
                return set()
            found.add((bisect_right(starts, at) - 1, row, column))
        at += 4 + size
    return found
