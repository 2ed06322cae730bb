"""The sheets of an .xlsx workbook, Strict or not, from its XML.

No library gives all of a cell: each loses its format, whether it is hidden or whether it was calculated, or
refuses a whole file over a style that holds no data.
"""

from __future__ import annotations

import posixpath
import re
from functools import cache, partial
from typing import IO
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from relfit.reading.cells.cell import Cell, Uncalculated, as_cell, column_index
from relfit.reading.cells.date_forms import EPOCH_1904
from relfit.reading.cells.number_formats import Format, iso_days, number_format
from relfit.reading.files.worksheet import Contents, Worksheet

# The formats that a file names only by number. The others of those are plain numbers.
BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 34, 35, 36, *range(50, 59)), "y-m-d"),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 47), "h:m:s"),
    46: "[h]",
}
_TRUE = ("1", "true")
_column = cache(column_index)


def _text(element: Element) -> Cell:
    """Of a string in one run or several, without the phonetic guide of a Japanese one."""
    runs = (run for part in element if not part.tag.endswith("}rPh") for run in part.iter())
    text = "".join(run.text or "" for run in runs if run.tag.endswith("}t"))
    if "_x" in text:
        text = re.sub("_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text)
    return as_cell(text)


def _place(reference: str) -> tuple[int, int]:
    name = reference.replace("$", "").rstrip("0123456789")
    return int(reference.replace("$", "")[len(name) :] or 0), _column(name)


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        path = next(path for kind, path in self._related("").values() if kind == "officeDocument")
        book, parts = self._tree(path), self._related(path)
        from_1904 = any(each.get("date1904") in _TRUE for each in book.iterfind("{*}workbookPr"))
        self._epoch = EPOCH_1904 * from_1904
        # A spreadsheet program calculates such a workbook on opening, and saves it without the mark.
        self._stale = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
        shared = {kind: path for kind, path in parts.values() if path.lower() in self._names}
        self._strings = self._shared_strings(shared["sharedStrings"]) if "sharedStrings" in shared else []
        self._formats = self._number_formats(self._tree(shared["styles"])) if "styles" in shared else {}
        self.sheets = []
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            kind, path = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                hidden = sheet.get("state", "visible") != "visible"
                self.sheets.append(Worksheet(sheet.get("name", ""), hidden, partial(self._read, path)))

    def _open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._names[path.lower()])

    def _tree(self, path: str) -> Element:
        with self._open(path) as file:
            return parse(file).getroot()

    def _related(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(path)
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
            )
            for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _shared_strings(self, path: str) -> list[Cell]:
        strings = []
        with self._open(path) as file:
            for _, element in iterparse(file):
                if element.tag.endswith("}si"):
                    strings.append(_text(element))
                    element.clear()
        return strings

    def _number_formats(self, styles: Element) -> dict[str, Format]:
        codes = {str(number): code for number, code in BUILT_IN.items()}
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[each.get("numFmtId", "")] = each.get("formatCode", "")
        return {
            str(at): number_format(codes.get(style.get("numFmtId", ""), "General"), self._epoch)
            for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _read(self, path: str, most: int | None) -> Contents:
        contents, row, filled = Contents(self._epoch), 0, 0
        with self._open(path) as file:
            for _, element in iterparse(file):
                if not (tag := element.tag).endswith(("}row", "}col", "}mergeCell")):
                    continue
                hidden = element.get("hidden") in _TRUE or "0" in (element.get("ht"), element.get("width"))
                if tag.endswith("row"):
                    row, before = int(element.get("r") or row + 1), len(contents.cells)
                    self._put_row(contents, row, element, tag.removesuffix("row"))
                    contents.hidden_rows += [(row, row)] if hidden else []
                    element.clear()
                    if (filled := filled + (len(contents.cells) > before)) == most:
                        break
                elif tag.endswith("mergeCell"):
                    corners = element.get("ref", "").split(":")
                    (top, left), (bottom, _) = _place(corners[0]), _place(corners[-1])
                    contents.merged.append((top, bottom, left))
                elif hidden:
                    first, last = (int(element.attrib[end]) - 1 for end in ("min", "max"))
                    contents.hidden_columns.append((first, last))
        return contents

    def _put_row(self, contents: Contents, row: int, cells: Element, namespace: str) -> None:
        column, value_tag, formula_tag = -1, f"{namespace}v", f"{namespace}f"
        for element in cells:
            place = element.get("r")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            if not len(element):
                continue
            kind, stored = element.get("t", "n"), element.findtext(value_tag)
            cell, formula = self._cell(element, kind, stored), element.findtext(formula_tag)
            if formula is None:
                contents.put(row, column, cell)
            elif cell == "" and (kind not in ("str", "s") or stored is None):
                contents.put(row, column, Uncalculated.of(formula))
            else:
                placeholder = self._stale and stored in ("", "0", "0.0")
                contents.put_formula(row, column, cell, formula, placeholder=placeholder and kind != "s")

    def _cell(self, element: Element, kind: str, stored: str | None) -> Cell:
        if kind == "inlineStr":
            return next((_text(part) for part in element if part.tag.endswith("}is")), as_cell(stored))
        if not stored:
            return ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return str(stored in _TRUE)
        form = self._formats.get(element.get("s", "0"), float)
        try:
            if kind == "d":
                form = number_format("y-m-d", self._epoch) if form is float else form
                return form(iso_days(stored) - self._epoch * (stored[4:5] == "-"))
            return form(float(stored)) if kind == "n" else as_cell(stored)
        except ValueError:
            return as_cell(stored)
