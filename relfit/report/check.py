"""The account of a file, as text."""

from __future__ import annotations

import re

from relfit.reading.cells.cell import column_index
from relfit.reading.check.result import FileCheck
from relfit.report.page import PageTable
from relfit.report.render.text import paragraph, printable, render_table

_MOST_COLUMNS, _WIDEST_CELL = 40, 30


def _short(text: str) -> str:
    if re.fullmatch(r"-?\d+\.\d{7,}(e.*)?", text):
        return f"{float(text):.7g}"
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."


def _listing(heading: str, lines: tuple[str, ...]) -> str:
    return "\n".join([heading, *(paragraph(f"- {line}", "  ") for line in lines)]) if lines else ""


def _opening(check: FileCheck) -> str:
    if check.problem:
        seems = f", which seems to hold {check.summary}," if check.kind else ""
        return f"{check.name}{seems} cannot be read as it is."
    doubts = "But it may be misread: see the doubts below." if check.doubts else "Nothing in it is in doubt."
    return f"{check.name} holds {check.summary}. {doubts}"


def _columns(check: FileCheck) -> PageTable:
    unused = "-" if check.problem else "none"
    rows = [
        [
            f"{each.letter:<2} {_short(each.header)}{' (hidden)' * each.hidden}",
            each.role or unused,
            each.unit or "-",
        ]
        for each in check.columns[:_MOST_COLUMNS]
    ]
    more = len(check.columns) - len(rows)
    where = "there is no header" if check.header_row is None else f"the header is row {check.header_row}"
    title = "Columns" if check.header_row == 0 else f"Columns ({where})"
    return PageTable(title, ["column", "role", "unit"], rows, f"There are {more:,} more." if more else "")


def _rows(check: FileCheck) -> PageTable:
    if check.first_rows:
        header = list(check.first_rows[0])[:12]
        rows = [[_short(row[name]) for name in header] for row in check.first_rows]
        total = len(next(iter(check.tidy.values())))
        title = f"The first {len(rows)} of {total:,} rows" if total > len(rows) else "The rows"
        return PageTable(f"{title}, as they will be used", list(map(_short, header)), rows)
    shown = dict(list(check.file_rows.items())[:10])
    header = sorted({letter for row in shown.values() for letter in row}, key=column_index)[:12]
    rows = [[str(number), *(_short(row.get(name, "")) for name in header)] for number, row in shown.items()]
    return PageTable("The first rows, as they stand in the file", ["row", *header], rows)


def check_text(check: FileCheck) -> str:
    sheets = (f"'{each.name}'{' (hidden)' * each.hidden}{' (read)' * each.read}" for each in check.sheets)
    fill_in = check.command and re.search(r"(--\S+) ([A-Z]{5,})$", check.command)
    next_step = f"Next, with your own {fill_in[2].lower()}:" if fill_in else "Next:"
    parts = [
        paragraph(_opening(check)),
        len(check.sheets) > 1 and paragraph(f"Sheets: {', '.join(sheets)}."),
        check.columns and render_table(_columns(check)),
        (check.first_rows or check.file_rows) and render_table(_rows(check)),
        _listing("Rows set aside", tuple(re.sub("^Set aside a", "A", each.note) for each in check.set_aside)),
        _listing("Notes", check.notes),
        _listing("Doubts", check.doubts),
        check.command and f"{next_step}\n  {printable(check.command)}",
    ]
    return "\n\n".join(part for part in parts if isinstance(part, str) and part)
