"""Numbers as people write them: decimal commas, grouped digits, a unit after the figure."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from relfit.errors import RowError
from relfit.numeric import Array
from relfit.reading.headers import LIFE_UNITS, listed, unit_name

# Text from a file, or a number that a workbook or a DataFrame holds as one. A blank is "".
Cell: TypeAlias = str | float

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", "—", "*", "."]
)
_INFINITE = frozenset(["inf", "+inf", "infinity", "∞"])
_GAPS = " \xa0\u202f\u2009'’"
_OTHER_UNITS = frozenset(["%", "°c", "°f", "v", "mv", "kv", "ma", "ohm", "ω", "pcs"])
_GRAMMAR = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<gap>[{other}{_GAPS}])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark, ".", other + _GAPS) for mark, other in (".,", ",.")}
_DECIMAL_COMMA = "A comma in a number was read as the decimal mark."
_WITH_UNIT = re.compile(r"(.*\d)\s*(%|°?[^\W\d_]+\.?)")
_STARTS_AS_NUMBER = re.compile(r"""[\s'="<>≥≤+\-−–]*[.,]?\d""")


def written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_figure(cell: Cell) -> bool:
    """Whether a cell begins as a number or a date does: enough to tell data from headers and notes."""
    return not isinstance(cell, str) or bool(_STARTS_AS_NUMBER.match(cell))


def parse(cell: Cell, decimal: str) -> float | None:
    """The number, NaN for a missing one, or None for anything else."""
    if not isinstance(cell, str):
        return cell
    text = cell.lstrip("'=").strip('"').replace("−", "-").replace("–", "-")
    if _GRAMMAR[decimal].fullmatch(text):
        return float(text.translate(_PLAIN[decimal]))
    word = cell.casefold()
    return math.nan if word in MISSING else math.inf if word in _INFINITE else None


def split_unit(cell: Cell, expected: str | None) -> tuple[Cell, str | None]:
    """'450 h' as '450' and 'h'. Only a known unit or the header's comes off: '1.5k' is not 1.5."""
    if (isinstance(cell, str) and cell[-1:] > "9") or str(cell).endswith(("%", ".")):
        found = _WITH_UNIT.fullmatch(str(cell))
        if found and found[2] != "S":  # which marks a suspension
            unit = unit_name(found[2])
            if same_unit(unit, expected) or unit in LIFE_UNITS.values() or unit.casefold() in _OTHER_UNITS:
                return found[1], unit
    return cell, None


def same_unit(one: str, other: str | None) -> bool:
    return other is not None and one.lstrip("°") == other.lstrip("°")


def decimal_evidence(cells: Iterable[Cell]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell proves, or else a cell that reads both ways, such as '1,234'."""
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            point, comma = parse(cell, "."), parse(cell, ",")
            if (point is None) != (comma is None):
                return "," if point is None else ".", None
            if point != comma and cell.casefold() not in MISSING:
                doubtful = doubtful or cell
    return None, doubtful


def groups_thousands(cells: Iterable[Cell], mark: str, *, whole: bool, usual: bool) -> bool:
    """Whether `mark`, always followed by three digits here, can only be grouping them.

    `whole` says that the column counts things; `usual` that files with this delimiter group with this mark.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    marked = [text for text in texts if mark in text]
    bare = [text for text in texts if text.isdecimal()]
    if whole and (any(not text.endswith("000") for text in marked) or any(map(int, bare))):
        return True
    # As decimals, '450' beside '1,150' would have been '450,000' or else '1,15'.
    lengths = {len(text) for text in bare}
    return usual and 3 in lengths and max(lengths) == 3 and any(text.endswith("0") for text in marked)


@dataclass(frozen=True)
class Notation:
    """How one file writes its numbers."""

    decimal: str | None = None  # as the user gave it
    delimiter: str | None = None
    point_usual: bool = True  # whether '1.234' may be taken at face value in this kind of file

    def read(
        self, cells: list[Cell], others: Iterable[list[Cell]], unit: str | None, *, whole: bool
    ) -> tuple[Array, str | None, str | None]:
        """A column's numbers, the unit in its cells, and a note. `others` are the other columns."""
        if plain := self._plain(cells):
            return plain
        parts = {cell: split_unit(cell, unit) for cell in dict.fromkeys(cells)}
        bare = [figure for figure, _ in parts.values()]
        decimal = self.decimal or self._decimal(bare, others, whole)
        if decimal is None:
            doubt = str(decimal_evidence(bare)[1])
            raise RowError(
                next(index for index, cell in enumerate(cells) if parts[cell][0] == doubt),
                "",
                f"'{doubt}' could be {parse(doubt, '.'):g} or {parse(doubt, ','):g}; name the file's "
                "decimal mark with --decimal point or --decimal comma (decimal= in Python)",
            )
        found = next((suffix for _, suffix in parts.values() if suffix), None)
        values = {}
        for cell, (figure, suffix) in parts.items():
            value = values[cell] = parse(figure, decimal)
            if value is None:
                problem = "is not a number; correct it"
                if parse(figure, "," if decimal == "." else ".") is not None:
                    problem = (
                        f"is not a number where the decimal mark is '{decimal}'; write all numbers alike"
                    )
            elif found and math.isfinite(value) and not same_unit(suffix or unit or "", unit or found):
                problem = f"is not in {unit or found}, as the column is; use one unit throughout"
            else:
                continue
            raise RowError(cells.index(cell), "", f"{listed([written(cell)])} {problem}")
        note = None
        if any(isinstance(figure, str) and ("," if decimal == "." else ".") in figure[1:] for figure in bare):
            note = (
                f"A {'comma' if decimal == '.' else 'point'} in a number was read as a thousands separator."
            )
        elif decimal == "," and any("," in str(figure) for figure in bare):
            note = _DECIMAL_COMMA
        return np.array([values[cell] for cell in cells], dtype=float), found, note

    def _plain(self, cells: list[Cell]) -> tuple[Array, None, str | None] | None:
        """The quick way, for a column of bare figures with nothing to decide."""
        text = "".join([cell for cell in cells if type(cell) is str])
        marks = [mark for mark in ".," if mark in text]
        if re.search(r"[^0-9.,eE+-]", text) or len(marks) > 1:
            return None
        ordinary = "." if marks == ["."] and self.delimiter == "," else None
        if marks and marks != [self.decimal or ordinary or decimal_evidence(cells)[0]]:
            return None
        figures = (str(cell).replace(",", ".") for cell in cells) if marks == [","] else cells
        try:
            values = np.array([math.nan if cell == "" else float(cell) for cell in figures])
        except ValueError:
            return None
        return values, None, _DECIMAL_COMMA if marks == [","] else None

    def _decimal(self, cells: list[Cell], others: Iterable[list[Cell]], whole: bool) -> str | None:
        proven, doubtful = decimal_evidence(cells)
        if doubtful is None:
            return proven or "."
        mark, other = ",." if "," in doubtful else ".,"
        numeric = (column for column in others if all(map(_is_number, column)))
        elsewhere = {decimal_evidence(column)[0] for column in numeric} - {None}
        if len(elsewhere) == 1:
            return elsewhere.pop()
        if mark == "." and self.point_usual and not whole:
            return "."
        usual = (mark == ".") == (self.delimiter == ";")
        if groups_thousands(cells, mark, whole=whole, usual=usual):
            return other
        round_figures = all(str(cell).endswith("00") for cell in cells if mark in str(cell))
        return "." if self.delimiter == "," and (mark == "." or round_figures) else None


def _is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None
