"""The same synthetic sheets as .xlsx, .xls and .ods, each by a writer that shares no code with relfit."""

import datetime as dt
import io
import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904


@dataclass(frozen=True)
class Formatted:
    value: float
    code: str
    shown: str  # as a spreadsheet program prints it


@dataclass(frozen=True)
class Formula:
    """With no result."""

    text: str


@dataclass
class Sheet:
    """Rows and columns count from 1."""

    rows: list
    title: str = "Data"
    hidden: bool = False
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    merged: tuple = ()  # the first row, last row and column of each
    far: dict = field(default_factory=dict)  # more cells, by row and column

    def cells(self):
        near = {(r, c): cell for r, row in enumerate(self.rows, 1) for c, cell in enumerate(row, 1)}
        return {place: cell for place, cell in (near | self.far).items() if cell is not None}


def xlsx(*sheets, mac=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = CALENDAR_MAC_1904 if mac else book.epoch
    for sheet in sheets:
        page = book.create_sheet(sheet.title)
        page.sheet_state = "hidden" if sheet.hidden else "visible"
        for (row, column), cell in sheet.cells().items():
            value = f"={cell.text}" if isinstance(cell, Formula) else getattr(cell, "value", cell)
            written = page.cell(row, column, value)
            if isinstance(cell, Formatted):
                written.number_format = cell.code
        for row in sheet.hidden_rows:
            page.row_dimensions[row].hidden = True
        for column in sheet.hidden_columns:
            page.column_dimensions[chr(64 + column)].hidden = True
        for top, bottom, column in sheet.merged:
            page.merge_cells(start_row=top, end_row=bottom, start_column=column, end_column=column)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def xls(*sheets, mac=False):
    book = xlwt.Workbook()
    book.dates_1904 = mac
    for sheet in sheets:
        page = book.add_sheet(sheet.title, cell_overwrite_ok=True)
        page.visibility = int(sheet.hidden)
        for (row, column), cell in sheet.cells().items():
            code = "yyyy-mm-dd" if isinstance(cell, dt.date) else getattr(cell, "code", "General")
            value = xlwt.Formula(cell.text) if isinstance(cell, Formula) else getattr(cell, "value", cell)
            page.write(min(row, 65536) - 1, min(column, 256) - 1, value, xlwt.easyxf(num_format_str=code))
        for row in sheet.hidden_rows:
            page.row(row - 1).hidden = True
        for column in sheet.hidden_columns:
            page.col(column - 1).hidden = True
        for top, bottom, column in sheet.merged:
            page.merge(top - 1, bottom - 1, column - 1, column - 1)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def ods_cell(cell, span=1):
    if isinstance(cell, Formula):
        return f'<table:table-cell table:formula="of:={cell.text}"/>'
    value, code = getattr(cell, "value", cell), getattr(cell, "code", "")
    if isinstance(value, dt.date):
        about = f'"date" office:date-value="{value}"'
    elif isinstance(value, str):
        about = '"string"'
    elif code.startswith("[h]"):
        about = f'"time" office:time-value="PT{round(value * 1440) // 60}H{round(value * 1440) % 60}M00S"'
    else:
        about = f'"{"percentage" if code.endswith("%") else "float"}" office:value="{value}"'
    text = f"<text:p>{escape(str(getattr(cell, 'shown', cell)))}</text:p>"
    spanned = f' table:number-rows-spanned="{span}"' * (span > 1)
    return f"<table:table-cell office:value-type={about}{spanned}>{text}</table:table-cell>"


def ods_table(sheet):
    def hidden(holds):
        return ' table:visibility="collapse"' * holds

    def blanks(what, count):
        repeated = "rows" if what == "row" else "columns"
        return f'<table:table-{what} table:number-{repeated}-repeated="{count}"/>' * (count > 0)

    parts = [f"<table:table-column{hidden(at in sheet.hidden_columns)}/>" for at in range(1, 9)]
    cells, spans, last_row = (
        sheet.cells(),
        {(top, at): bottom - top + 1 for top, bottom, at in sheet.merged},
        0,
    )
    for row in sorted({row for row, _ in cells}):
        parts += [blanks("row", row - last_row - 1), f"<table:table-row{hidden(row in sheet.hidden_rows)}>"]
        last_row, last = row, 0
        for column in sorted(at for each, at in cells if each == row):
            parts += [
                blanks("cell", column - last - 1),
                ods_cell(cells[row, column], spans.get((row, column), 1)),
            ]
            last = column
        parts.append("</table:table-row>")
    style = ' table:style-name="unseen"' * sheet.hidden
    return f'<table:table table:name="{sheet.title}"{style}>{"".join(parts)}</table:table>'


def ods_of(tables):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    unseen = '<style:style style:name="unseen"><style:table-properties table:display="false"/></style:style>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{unseen}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )
    return io.BytesIO(content.getvalue())


def ods(*sheets):
    return ods_of("".join(map(ods_table, sheets)))


def edited(book, part, old, new):
    """A zipped workbook with some bytes of its parts replaced."""
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        assert any(old in source.read(name) for name in source.namelist() if part in name)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if part in name else source.read(name))
    return io.BytesIO(content.getvalue())
