"""The sheets of an OpenDocument workbook, from its XML, which writes a run of equal cells or rows once."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from relfit.reading.cells.cell import Cell, Uncalculated, as_cell, letters
from relfit.reading.cells.number_formats import iso_days, number_format
from relfit.reading.cells.numerals import is_missing
from relfit.reading.files.decoding import check_size
from relfit.reading.files.worksheet import Contents, Worksheet

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_ROW, _CELL, _COLUMN, _SHEET = (f"{_TABLE}table{part}" for part in ("-row", "-cell", "-column", ""))
_ACROSS, _DOWN, _SPANNED = (
    f"{_TABLE}number-{n}" for n in ("columns-repeated", "rows-repeated", "rows-spanned")
)
_KIND, _VALUE, _FORMULA, _LINE = f"{_OFFICE}value-type", f"{_OFFICE}value", f"{_TABLE}formula", f"{_TEXT}p"
_OWN_STYLE, _DEFAULT_STYLE = f"{_TABLE}style-name", f"{_TABLE}default-cell-style-name"
_STYLES = (f"{_OFFICE}styles", f"{_OFFICE}automatic-styles")
_AROUND_FIGURE = re.compile(r"(\D*?)[-−+]?[.,]?\d(?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?(\D*)")
_MOST_REPEATED = 10_000_000  # cells; a file of a few bytes can ask for billions


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for part in element:
        if part.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
            yield " "
        yield from _pieces(part)
        yield part.tail or ""


def _text(cell: Element) -> str:
    if len(cell) == 1 and not len(line := cell[0]):
        return line.text or ""
    return "\n".join("".join(_pieces(line)) for line in cell.findall(_LINE))  # and so not a comment's


def _code(style: Element) -> str:
    """A data style as the code of a number format."""
    if style.get(f"{_NUMBER}truncate-on-overflow") == "false":
        return f"[{style[0].tag.removeprefix(_NUMBER)[0]}]" if style[0].tag.endswith("s") else "[h]"
    if style.tag != f"{_NUMBER}number-style":
        return ""
    code, conditional = "", style.find(f"{_STYLE}map") is not None
    for part in style:
        if part.tag == f"{_NUMBER}text":
            code += "" if conditional else f'"{part.text or ""}"'
        elif part.tag.startswith(_NUMBER):
            code += "0" + "," * (part.get(f"{_NUMBER}display-factor", "").count("0") // 3)
    return code


class Workbook:
    def __init__(self, name: str, archive: ZipFile) -> None:
        self._name, self._repeated = name, 0
        self._codes: dict[str | None, str] = {}  # by the name of a style
        self._hidden_styles: set[str | None] = set()
        about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
        self._stale = not re.search(rb"generator>[^<]*(Office|Gnumeric|Calligra|Google)", about)
        if "styles.xml" in archive.namelist():
            for styles in parse(archive.open("styles.xml")).getroot():
                self._learn(styles)
        self.sheets = list(self._sheets(archive))

    def _learn(self, styles: Element) -> None:
        for style in sorted(styles, key=lambda each: not each.tag.startswith(_NUMBER)):
            name, base = style.get(f"{_STYLE}name", ""), style.get(f"{_STYLE}parent-style-name")
            if style.tag.startswith(_NUMBER):
                self._codes[name] = _code(style)
            else:
                self._codes[name] = self._codes.get(style.get(f"{_STYLE}data-style-name", base), "")
            if any(part.get(f"{_TABLE}display") == "false" for part in style):
                self._hidden_styles.add(name)

    def _sheets(self, archive: ZipFile) -> Iterator[Worksheet]:
        contents, row = Contents(), 1
        ends: list[int] = []  # of each run of columns, and its cells' style
        styles: list[str | None] = []
        for _, element in iterparse(archive.open("content.xml")):
            if (tag := element.tag) == _ROW:
                rows = range(row, row := row + int(element.get(_DOWN, 1)))
                self._put_rows(contents, rows, element, ends, styles)
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    contents.hidden_rows.append((rows[0], rows[-1]))
                element.clear()
            elif tag == _COLUMN:
                first = ends[-1] if ends else 0
                ends.append(first + int(element.get(_ACROSS, 1)))
                styles.append(element.get(_DEFAULT_STYLE))
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    contents.hidden_columns.append((first, ends[-1] - 1))
            elif tag == _SHEET:
                hidden = element.get(_OWN_STYLE) in self._hidden_styles
                yield Worksheet(element.get(f"{_TABLE}name", ""), hidden, lambda _, all=contents: all)  # type: ignore[misc]
                contents, row, ends, styles = Contents(), 1, [], []
                element.clear()
            elif tag in _STYLES:
                self._learn(element)

    def _put_rows(
        self, contents: Contents, rows: range, cells: Element, ends: list[int], styles: list[str | None]
    ) -> None:
        end, row_style = 0, cells.get(_DEFAULT_STYLE)
        for element in cells:
            about, first = element.attrib, end
            end += int(about[_ACROSS]) if _ACROSS in about else 1
            if element.tag != _CELL or not (len(element) or _KIND in about or _FORMULA in about):
                continue
            style = about.get(_OWN_STYLE, row_style)
            if style is None and ends and first < ends[-1]:
                style = styles[bisect_right(ends, first)]
            cell, formula = self._cell(element, self._codes.get(style, "")), about.get(_FORMULA)
            if _SPANNED in about:
                contents.merged.append((rows[0], rows[0] + int(about[_SPANNED]) - 1, first))
            if formula is None and len(rows) == 1 == end - first:
                contents.put(rows[0], first, cell)
                continue
            if formula is not None:
                formula = re.sub(r"^\w+:=|\[\.|\]|(?<=:)\.", "", formula)
                cell = Uncalculated.of(formula) if cell == "" and not len(element) else cell
            if cell == "" and (formula is None or not self._stale):
                continue
            self._repeated += len(rows) * (end - first) - 1
            if self._repeated > _MOST_REPEATED:
                filled = f"{self._name}, which is filled as far as cell {letters(end - 1)}{rows[-1]},"
                check_size(filled, cells=self._repeated, most_cells=_MOST_REPEATED)
            placeholder = self._stale and (cell == "" or about.get(_VALUE) in ("0", "0.0"))
            for row in rows:
                for column in range(first, end):
                    if formula is None:
                        contents.put(row, column, cell)
                    else:
                        contents.put_formula(row, column, cell, formula, placeholder=placeholder)

    @staticmethod
    def _cell(element: Element, code: str) -> Cell:
        about, text = element.attrib, _text(element)
        kind = about.get(_KIND, "string")
        if kind == "string" or (text.startswith(("#", "Err:")) and text.strip("#")):
            return as_cell(text or about.get(f"{_OFFICE}string-value"))
        try:
            if kind == "boolean":
                return str(about[f"{_OFFICE}boolean-value"].lower() == "true")
            if kind in ("date", "time"):
                code = code if code.startswith("[") else "y-m-d" if kind == "date" else "h:m:s"
                return number_format(code)(iso_days(about[f"{_OFFICE}{kind}-value"]))
            value = float(about[_VALUE])
        except (KeyError, ValueError):
            return as_cell(text)
        if kind == "percentage":
            code = "0%"
        elif text != about[_VALUE]:  # the saved text has passed through any conditions of the style
            if text[:1].isalpha() and not re.search(r"\d", text) and not is_missing(text):
                return as_cell(text)
            if (shown := _AROUND_FIGURE.fullmatch(text)) and any(shown.groups()):
                before, after = shown.groups() if value >= 0 else ("", shown[2].strip(")"))
                code = f'"{before}"{max(re.findall("0,*", code), default="0")}"{after}"'
        return number_format(code)(value) if code else value
