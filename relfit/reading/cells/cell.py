"""A cell is what its sheet shows, whatever the file's format: text, a number, or a number with its unit."""

from __future__ import annotations

import datetime as dt
import decimal
import math
import numbers
import re
import unicodedata
from typing import Any, Self, TypeAlias

import numpy as np

# Text, or a number that a workbook or a DataFrame holds as one. A blank is "".
Cell: TypeAlias = str | float

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\xad\x1a"
_SPACES = "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"
# The comma, semicolon, bar and quotation mark stay wide, or they would split a cell that holds them.
_WIDE = re.compile("[\uff01\uff03-\uff0b\uff0d-\uff1a\uff1c-\uff5b\uff5d\uff5e]")


class Shown(str):
    """A number whose format shows a unit or a percent sign. As text it is '42 days'."""

    __slots__ = ("figure", "unit")
    figure: float
    unit: str

    @classmethod
    def of(cls, figure: float, unit: str) -> Self:
        figure = float(f"{figure:.15g}")  # 7% is not 7.000000000000001
        cell = cls(with_unit(figure, unit if unit == "%" else f" {unit}"))
        cell.figure, cell.unit = figure, unit
        return cell


class Duration(Shown):
    """A length of time, which is the same in any unit."""

    __slots__ = ()


class Uncalculated(str):
    """A formula that has no result. As a blank or a 0, it could pass for a survivor or for no failures."""

    __slots__ = ()

    @classmethod
    def of(cls, formula: str) -> Self:
        return cls(f"={formula.lstrip('=') or '...'} (not calculated)")


def written(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def with_unit(value: float, unit: str) -> str:
    """A stored number as text. Three decimals get a fourth, or they could be taken for thousands."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}") + unit


def plain_letters(text: str) -> str:
    """With no invisible marks, and one form of each letter: a Mac writes é as two, and Japanese 1 as １."""
    for mark in _INVISIBLE:
        text = text.replace(mark, "") if mark in text else text  # looking is far quicker than replacing
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _WIDE.sub(lambda wide: chr(ord(wide[0]) - 0xFEE0), text))


def plain_spaces(text: str) -> str:
    for space in _SPACES:
        text = text.replace(space, " ") if space in text else text
    return text


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return (value if value.isascii() else plain_spaces(plain_letters(value))).strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, dt.timedelta):
        return Duration.of(value / dt.timedelta(hours=1), "h")
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 1e300 else str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return "" if math.isnan(value) else float(value)
    return str(value).removesuffix(" 00:00:00")  # a date writes itself year first


def letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def column_index(name: str) -> int:
    return sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(name.upper()))) - 1
