"""A sheet of a workbook as a grid.

calamine gives an error as a blank, which could pass for a survivor, and hides percentages. So it reads only
.ods, where both can be put right first; openpyxl reads .xlsx, and xlrd reads .xls.
"""

from __future__ import annotations

import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice, repeat
from typing import Any, NamedTuple

from relfit.data.names.headers import listed
from relfit.errors import RelfitError
from relfit.library_notices import hushed_libraries
from relfit.reading.cells.column import TOP
from relfit.reading.cells.numerals import Cell, is_figure, with_unit
from relfit.reading.files.decoding import check_size
from relfit.reading.files.grid import Grid, HeaderFinder, Row, as_cell, gather
from relfit.reading.files.remarks import Remarks


class _Sheet(NamedTuple):
    rows: Callable[[], Iterator[Row]]
    visible: bool
    merged: Callable[[], list[tuple[int, int, int]]]  # as in `Grid`


def from_workbook(
    name: str, content: bytes, sheet: str | int | None, find_header: HeaderFinder, remarks: Remarks
) -> Grid:
    try:
        with hushed_libraries():  # they warn of styles and extensions, which hold no data
            sheets = _open(name, content)
            title = (
                _only_sheet(name, sheets, find_header) if sheet is None else _named_sheet(name, sheets, sheet)
            )
            if others := [other for other in sheets if other != title]:
                remarks.note(f"Other sheets were not read: {listed(others)}.")
            grid = gather(f"{name}, sheet '{title}'", sheets[title].rows())
            return replace(grid, merged=sheets[title].merged())
    except (RelfitError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of zipfile, the XML parser and the reader
        raise RelfitError(
            f"{name} is damaged, has a password or is no workbook; save it again as plain .xlsx or CSV"
        ) from error


def _open(name: str, content: bytes) -> dict[str, _Sheet]:
    if not content.startswith(b"PK"):
        return _xls_sheets(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(f"{name}, unpacked,", size=sum(part.file_size for part in archive.infolist()))
    return _ods_sheets(archive) if "content.xml" in archive.namelist() else _xlsx_sheets(archive, content)


def _calamine(content: bytes) -> Any:
    import python_calamine

    return python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))


def _xlsx_sheets(archive: zipfile.ZipFile, content: bytes) -> dict[str, _Sheet]:
    import openpyxl

    def has(tag: bytes) -> bool:
        return any(re.search(tag, archive.read(part)) for part in archive.namelist() if "sheets/" in part)

    def merged(title: str) -> list[tuple[int, int, int]]:
        """openpyxl knows merged cells only in its slow mode."""
        ranges = _calamine(content).get_sheet_by_name(title).merged_cell_ranges if has(b"mergeCell ") else []
        return [(top, bottom, left) for (top, left), (bottom, _) in ranges]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has(rb"[<:]f[ >]") else None
    return {
        page.title: _Sheet(
            partial(_sheet_rows, page, formulas[page.title] if formulas else None),
            page.sheet_state == "visible",
            partial(merged, page.title),
        )
        for page in book.worksheets
    }


def _xls_sheets(content: bytes) -> dict[str, _Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Cell:
        form = book.format_map[book.xf_list[cell.xf_index].format_key].format_str if cell.value != "" else ""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            span = ("[" in form and "h]" in form.lower()) or cell.value < 1
            return as_cell(
                dt.timedelta(cell.value) if span else xlrd.xldate_as_datetime(cell.value, book.datemode)
            )
        return _shown(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, form)

    def rows(page: Any) -> Iterator[Row]:
        return ((number, list(map(shown, row))) for number, row in enumerate(page.get_rows(), 1))

    def merged(page: Any) -> list[tuple[int, int, int]]:
        return [(top, below - 1, left) for top, below, left, _ in page.merged_cells]

    return {
        page.name: _Sheet(partial(rows, page), not page.visibility, partial(merged, page))
        for page in book.sheets()
    }


def _ods_sheets(archive: zipfile.ZipFile) -> dict[str, _Sheet]:
    from python_calamine import SheetVisibleEnum

    def as_text(cell: re.Match[bytes]) -> bytes:
        """Or calamine would give 5% as 0.05, and an error as a blank."""
        share = re.search(rb'office:value="([^"]+)"', cell[0]) if b'"percentage"' in cell[0] else None
        text = f' office:string-value="{_shown(float(share[1]), "0%")}"'.encode() if share else b""
        bare = re.sub(rb' (office|calcext):(string-)?value(-type)?="[^"]*"', b"", cell[0])
        return bare + b' office:value-type="string"' + text

    special = rb'<table:table-cell [^>]*value-type="(?:percentage|error)"[^>]*?(?=/?>)'
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for part in archive.namelist():
            data = archive.read(part)
            target.writestr(part, re.sub(special, as_text, data) if part == "content.xml" else data)
    book = _calamine(copy.getvalue())

    def rows(title: str) -> Iterator[Row]:
        for number, row in enumerate(book.get_sheet_by_name(title).to_python(skip_empty_area=False), 1):
            yield number, list(map(as_cell, row))

    return {
        page.name: _Sheet(partial(rows, page.name), page.visible == SheetVisibleEnum.Visible, list)
        for page in book.sheets_metadata
    }


def _sheet_rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    """A formula that was never calculated reads as its own text: as a blank it could pass for a survivor."""
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    typed = repeat(()) if formulas is None else formulas.iter_rows()
    for number, (cells, sources) in enumerate(zip(sheet.iter_rows(), typed, strict=False), 1):
        row = [_shown(cell.value, cell.number_format) for cell in cells]
        for index, source in enumerate(sources):
            if source.data_type == "f" and cells[index].value is None and cells[index].data_type == "n":
                row[index] = f"{source.value} (not calculated)"
        while row and row[-1] == "":
            row.pop()
        yield number, row


def _shown(stored: object, number_format: str) -> Cell:
    """A percentage counts as it shows, and as it would in a CSV of the sheet: 5, not 0.05."""
    value = as_cell(stored)
    if not isinstance(value, str) and re.search(r"[0#] ?%", number_format):
        return with_unit(100 * value, "%")
    return value


def _named_sheet(name: str, sheets: Mapping[str, _Sheet], sheet: str | int) -> str:
    for title in sheets:
        if isinstance(sheet, str) and title.strip().casefold() == sheet.strip().casefold():
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(sheets):
        return list(sheets)[int(sheet) - 1]
    raise RelfitError(f"{name} has no sheet '{sheet}'; choose from {listed(sheets)}, or count them from 1")


def _only_sheet(name: str, sheets: Mapping[str, _Sheet], find_header: HeaderFinder) -> str:
    """The sheet with data, where the others are empty, hidden or hold only notes."""
    merits = {}
    for title, sheet in sheets.items():
        rows = [row for _, row in islice(sheet.rows(), TOP) if any(cell != "" for cell in row)]
        figures = any(is_figure(cell) for row in rows for cell in row)
        merits[title] = (figures, figures and find_header(rows)[1] > 0, sheet.visible)
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1 and merits[best[0]][0]:
        raise RelfitError(
            f"{name} has data on the sheets {listed(best)}; choose one with --sheet (sheet= in Python)"
        )
    return best[0]
