"""A result's main table as a spreadsheet in which users' text cannot become a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from relfit.report.render.text import printable
from relfit.results.result import Result
from relfit.results.storage.files import Content, Input, inputs_of, table_kind, write_atomically, writing


def _csv_cell(cell: Any) -> Any:
    """CSV has no types, so text that a spreadsheet would compute gets the usual leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _workbook(rows: list[list[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book, content = Workbook(), io.BytesIO()
    for row_number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            if isinstance(value, float) and not math.isfinite(value):
                value = None if math.isnan(value) else str(value)
            text = not isinstance(value, int | float | None)
            cell = book.active.cell(row_number, column, printable(str(value)) if text else value)
            if text:
                cell.data_type = "s"
    # `book.save` leaves its archive open after an error, which later prints a traceback.
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        ExcelWriter(book, archive).save()
    return content.getvalue()


def export(result: Result, path: str, *, overwrite: bool = False) -> None:
    write_table(result.to_frame(), path, inputs_of(result), overwrite=overwrite)


def write_table(frame: Any, path: str, inputs: Iterable[Input], *, overwrite: bool) -> None:
    kind = table_kind(path)
    if kind is Content.TABLE:
        table = frame.rename(columns=_csv_cell).map(_csv_cell)
        content = table.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
    else:
        with writing(path):  # openpyxl passes each sheet through a temporary file
            content = _workbook([list(frame.columns), *frame.astype(object).to_numpy().tolist()])
    write_atomically(path, content, kind, inputs, overwrite=overwrite)
