"""Numbers as people write them: decimal commas, grouped digits, a unit after the figure."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relfit.data.names import words
from relfit.data.names.headers import listed
from relfit.data.names.units import is_life_unit, is_measure, ratio, time_ratio, unit_name
from relfit.errors import RowError
from relfit.reading.cells.cell import Cell, Duration, Shown, Uncalculated, written

MISSING = frozenset(["", *words.spellings("blanks")])
_INFINITE = frozenset(["inf", "+inf", "infinity", "∞"])
_GAPS = " \xa0\u202f\u2009'’"
_OTHER_UNITS = frozenset(["%", "°c", "°f", "v", "mv", "kv", "ma", "ohm", "ω", "pcs", "шт", "шт."])
_GRAMMAR = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<gap>[{other}{_GAPS}])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark, ".", other + _GAPS) for mark, other in (".,", ",.")}
DECIMAL_COMMA = "A comma in a number was read as the decimal mark."
_WITH_UNIT = re.compile(r"(.*\d)\s*(%|℃|(?:[°˚] ?)?[^\W\d_]+\.?)")
RATIO = re.compile(r"'?(\d+)\s*(?:/|\\|of|out of|von|из)\s*(\d+)\s*(?:[*†]+|\(.*\))?")  # with any footnote
# '450:30:00', '450:30' and '2 days, 3:00:00'
CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_STARTS_AS_NUMBER = re.compile(r"""[\s'="<>≥≤+\-−–]*[.,]?\d""")


class Figures(NamedTuple):
    """A column's numbers."""

    values: NDArray[np.float64]
    unit: str | None = None  # as its cells state it
    note: str | None = None
    converted: bool = False  # whether some cells had another prefix


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING and text != "nA"  # 'nA' is nanoamperes, not 'NA'


def is_figure(cell: Cell) -> bool:
    """Whether a cell begins as a number or a date does: enough to tell data from headers and notes."""
    return not isinstance(cell, str) or bool(_STARTS_AS_NUMBER.match(cell)) or type(cell) is Uncalculated


def parse(cell: Cell, decimal: str) -> float | None:
    """The number, NaN for a missing one, or None for anything else."""
    if not isinstance(cell, str):
        return cell
    text = cell.lstrip("'=").strip('"').replace("−", "-").replace("–", "-")
    if _GRAMMAR[decimal].fullmatch(text):
        return float(text.translate(_PLAIN[decimal]))
    return math.nan if is_missing(cell) else math.inf if cell.casefold() in _INFINITE else None


def split_unit(cell: Cell, expected: str | None) -> tuple[Cell, str | None]:
    """'450 h' as '450' and 'h'. Only a known unit or the header's comes off: '1.5k' is not 1.5."""
    if not isinstance(cell, str):
        return cell, None
    if isinstance(cell, Shown):
        return _in_shown_unit(cell, expected)
    if ":" in cell and (clock := CLOCK.fullmatch(cell)):
        days, first, second, third = (float((part or "0").replace(",", ".")) for part in clock.groups())
        if clock[4] or expected == "h":
            return 24 * days + first + second / 60 + third / 3600, "h"
        if expected == "min":
            return first + second / 60, "min"
    if cell[-1:] > "9" or cell.endswith(("%", ".")):
        found = _WITH_UNIT.fullmatch(cell)
        if found and found[2] != "S":  # which marks a suspension
            unit = unit_name(found[2])
            measure = is_measure(unit) and (len(unit) > 1 or ratio(unit, expected or "A") is not None)
            if same_unit(unit, expected) or is_life_unit(unit) or measure or unit.casefold() in _OTHER_UNITS:
                return found[1], unit
    return cell, None


def _in_shown_unit(cell: Shown, expected: str | None) -> tuple[float, str]:
    unit = unit_name(cell.unit)
    if expected and isinstance(cell, Duration) and (factor := time_ratio(unit, expected)):
        return float(f"{cell.figure * factor:.15g}"), expected
    # 'deg C' in the header and '°C' in the format are no contradiction.
    unknown = expected and not any(map(is_life_unit, (unit, expected))) and not is_measure(expected)
    return cell.figure, expected if expected and unknown and unit != "%" else unit


def sides_of(cells: Sequence[Cell]) -> list[list[Cell]]:
    """A column of results such as '0/77' as two columns, and any other as it is."""
    if not any(isinstance(cell, str) and RATIO.fullmatch(cell) for cell in cells[:3]):
        return [list(cells)]
    found = [RATIO.fullmatch(str(cell)) for cell in cells]
    return [[match[side] if match else "" for match in found] for side in (1, 2)]


def rough_numbers(cells: Sequence[Cell], decimal: str = ".") -> NDArray[np.float64]:
    """For a first look at a column: NaN where a cell is no number. A cell may overrule `decimal`."""
    bare = {cell: split_unit(cell, None)[0] for cell in dict.fromkeys(cells)}
    mark = decimal_evidence(bare.values())[0] or decimal
    values = {cell: parse(figure, mark) for cell, figure in bare.items()}
    return tamed(np.array([values[cell] for cell in cells], dtype=float))


def tamed(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """With NaN for figures so vast that a check's own arithmetic would overflow."""
    vast = np.abs(values) > 1e100
    return np.where(vast, np.nan, values) if vast.any() else values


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
    epoch: int = 0  # the days by which a workbook's dates start later than usual

    def read(
        self, cells: list[Cell], others: Iterable[list[Cell]], unit: str | None, *, whole: bool
    ) -> Figures:
        """A column's numbers, in `unit` or that of its first cell. `others` are the other columns."""
        if plain := self.plain(cells):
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
        values, converted = {}, False
        for cell, (figure, suffix) in parts.items():
            value = values[cell] = parse(figure, decimal)
            if value is None:
                problem = _why_no_number(cell, figure, decimal)
            elif found and math.isfinite(value) and not same_unit(suffix or unit or "", unit or found):
                if factor := ratio(suffix or "", unit or found):
                    values[cell], converted = float(f"{value * factor:.15g}"), True
                    continue
                problem = f"is not in {unit or found}, as the column is; use one unit throughout"
            else:
                continue
            raise RowError(cells.index(cell), "", f"{listed([written(cell)])} {problem}")
        note, (grouping, name) = None, (",", "comma") if decimal == "." else (".", "point")
        if any(isinstance(figure, str) and grouping in figure[1:] for figure in bare):
            note = f"A {name} in a number was read as a thousands separator."
        elif decimal == "," and any("," in str(figure) for figure in bare):
            note = DECIMAL_COMMA
        column = np.array([values[cell] for cell in cells], dtype=float)
        return Figures(column, found and (unit or found) if converted else found, note, converted)

    def is_decimal(self, mark: str, cells: Iterable[Cell]) -> bool:
        """Whether the only mark in these bare figures is beyond doubt the decimal one."""
        ordinary = "." if mark == "." and self.delimiter == "," else None
        return mark == (self.decimal or ordinary or decimal_evidence(cells)[0])

    def plain(self, cells: list[Cell]) -> Figures | None:
        """The quick way, for a column of bare figures with nothing to decide."""
        text = "".join([cell for cell in cells if type(cell) is str])
        marks = [mark for mark in ".," if mark in text]
        if re.search(r"[^0-9.,eE+-]", text) or len(marks) > 1:
            return None
        if marks and not self.is_decimal(marks[0], cells):
            return None
        figures = (str(cell).replace(",", ".") for cell in cells) if marks == [","] else cells
        try:
            values = np.array([math.nan if cell == "" else float(cell) for cell in figures])
        except ValueError:
            return None
        return Figures(values, note=DECIMAL_COMMA if marks == [","] else None)

    def _decimal(self, cells: list[Cell], others: Iterable[list[Cell]], whole: bool) -> str | None:
        proven, doubtful = decimal_evidence(cells)
        if doubtful is None:
            return proven or "."
        mark, other = ",." if "," in doubtful else ".,"
        numeric = (column for column in others if all(map(is_number, column)))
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


def _why_no_number(cell: Cell, figure: Cell, decimal: str) -> str:
    if is_number(figure):
        return f"is not a number where the decimal mark is '{decimal}'; write all numbers alike"
    if CLOCK.fullmatch(str(cell)):
        return "may be hours or minutes; write it as h:mm:ss, or add (h:mm) or (mm:ss) to the header"
    return "is not a number; correct it"


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None
