"""What a spreadsheet's number format, such as `0.0%`, `0" days"` or `[h]:mm`, makes of a stored number.

Only the meaning is taken from it. The number keeps the digits that the format rounds away.
"""

from __future__ import annotations

import datetime as dt
import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

from relfit.data.names.units import is_life_unit, size_of
from relfit.reading.cells.cell import Cell, Duration, Shown, as_cell, with_unit
from relfit.reading.cells.date_forms import DAY, DAY_ZERO

Format: TypeAlias = Callable[[float], Cell]

_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]|[\\_*].|General|AM/PM|A/P|[eE][+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|[<>=])\s*(-?\d+\.?\d*)\]")
_TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip
_ELAPSED = {"h": (24, "h"), "m": (1440, "min"), "s": (DAY, "s")}  # how many make a day


@lru_cache(maxsize=1024)
def number_format(code: str, epoch: int = 0) -> Format:
    """`epoch` is the workbook's day 0, in days after the usual one."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    sections = sections[:3]  # a fourth is for text
    conditions = [_CONDITION.search("".join(section)) for section in sections]
    if not any(conditions) and any(map(_is_digit, sections[0])):
        # The sections for negative numbers and for 0 only dress them, as in (5) and -.
        return _section(sections[0], epoch)
    tests = [(_TESTS[found[1]], float(found[2])) if found else None for found in conditions]
    if not any(tests) and len(sections) > 1:
        tests[:2] = [(operator.gt, 0), (operator.lt, 0)] if len(sections) > 2 else [(operator.ge, 0), None]
    forms = [_section(section, epoch) for section in sections]

    def shown(value: float) -> Cell:
        for test, form in zip(tests, forms, strict=True):
            if not test or test[0](value, test[1]):
                return form(value)
        return float(value)

    return forms[0] if tests == [None] else shown


def _is_digit(token: str) -> bool:
    return token.lower() in ("0", "#", "?", "@", "general")


def _literal(tokens: list[str]) -> str:
    """The text that these tokens print, without colours, padding and currencies."""
    text = "".join(
        token.strip('"') if token[0] == '"' else token[-1]
        for token in tokens
        if token[0] not in "[_*.," and token.lower() not in ("e+", "e-")
    )
    return str(as_cell(re.sub("[$€£¥₽]", "", text)))


def _section(tokens: list[str], epoch: int) -> Format:
    digits = [at for at, token in enumerate(tokens) if _is_digit(token)]
    if elapsed := next((token for token in tokens if re.fullmatch(r"(?i)\[(h+|m+|s+)\]", token)), None):
        in_a_day, unit = _ELAPSED[elapsed[1].lower()]
        if _literal(tokens).endswith("+") or _literal(tokens).startswith(">"):
            return lambda value: with_unit(value * in_a_day, f" {unit}+")
        return lambda value: Duration.of(value * in_a_day, unit)
    # The letters of a date stand before any digit, as in ss.00; after one they are a unit, as in `0 h`.
    calendar = {token.lower() for token in tokens[: min(digits, default=None)]} & set("ymdhs")
    if calendar:
        dated = "y" in calendar or ("m" in calendar and not calendar & set("hs"))
        return lambda value: _moment(value, epoch, dated=dated)
    if not digits:
        word = _literal(tokens)  # "Failed";;"Running"
        return (lambda _: word) if any(map(str.isalpha, word)) else float
    after = tokens[digits[-1] + 1 :]
    thousands = next((at for at, token in enumerate(after) if token != ","), len(after))
    scale = 100 ** tokens.count("%") / 1000**thousands
    return _dressed(_literal(tokens[: digits[0]]), _literal(after), scale)


def _dressed(before: str, after: str, scale: float) -> Format:
    multiple = after == "M" or size_of(after.casefold())
    if multiple and scale < 1:  # 1500 shown as 1.5k
        return float
    if multiple or re.search(r"[<>≤≥(\[*†]", before) or re.search(r"[+*†>]|^[(\[].{1,2}[)\]]$", after):
        return lambda value: before + with_unit(value * scale, after if len(after) < 2 else f" {after}")
    unit = "%" if "%" in (before, after) else before if is_life_unit(before) else after
    if unit == "%" or any(map(str.isalpha, unit)):
        return lambda value: Shown.of(value * scale, unit)
    return float if scale == 1 else lambda value: value * scale


def _moment(days: float, epoch: int, *, dated: bool) -> Cell:
    """A date, a time of day, or a duration that has outgrown a clock's format."""
    if not dated and 1 <= days < 20_000:
        return Duration.of(24 * days, "h")
    if not 0 <= days + epoch < 2_958_466 or not math.isfinite(days):  # the year 10000
        return days
    moment = DAY_ZERO + dt.timedelta(days=epoch, milliseconds=round(days * DAY * 1000))
    return as_cell(moment.time() if 0 <= days < 1 and not dated else moment)


def iso_days(text: str) -> float:
    """A date, a time of day or a duration in ISO's form, as the days that a spreadsheet would store."""
    if span := re.fullmatch(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", text):
        days, hours, minutes, seconds = (float(part or 0) for part in span.groups()[1:])
        return (-1 if span[1] else 1) * (days * DAY + hours * 3600 + minutes * 60 + seconds) / DAY
    moment = dt.datetime.fromisoformat(f"1899-12-30T{text.lstrip('T')}" if ":" in text[:4] else text)
    return (moment.replace(tzinfo=None) - DAY_ZERO) / dt.timedelta(days=1)
