"""Units and their multiples: 'Hrs' is 'h', 'million h' is a million of them, and a µA is 1,000 nA."""

from __future__ import annotations

import math
import re

from relfit.data.names import words
from relfit.data.source import HOURS_IN

LIFE_UNITS = words.spellings("life_units")
_POWERS = words.spellings("multiples")
# 'm' and 'mil' are multiples of unknown size: each may be a thousand or a million.
MULTIPLE = re.compile("|".join([r"x?\d[\de]*|mm?|mil", *_POWERS]))
_MEASURES = {
    prefix + spelling: (base, int(power))
    for spelling, base in words.spellings("base_units").items()
    for prefix, power in words.spellings("prefixes").items()
} | {"%": ("1", -2), "ppm": ("1", -6)}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−–", "0123456789---")
_HOURS = {**HOURS_IN, "kh": 1000.0, "ms": HOURS_IN["s"] / 1000}


def unit_name(text: str) -> str:
    """'Hrs' is 'h'. A unit that relfit does not know stays as it is written."""
    text = re.sub("^[°º˚] ?[CС]$|^℃$", "°C", text.strip())
    return LIFE_UNITS.get(text.strip(" .").casefold().removeprefix("in "), text)


def is_life_unit(text: str | None) -> bool:
    return unit_name(text or "") in LIFE_UNITS.values()


def is_measure(text: str | None) -> bool:
    """Whether this is a physical unit, such as mV or %."""
    return text in _MEASURES


def ratio(unit: str, target: str) -> float | None:
    """What turns a figure in `unit` into `target`, where the two differ only by a prefix."""
    if unit not in _MEASURES or target not in _MEASURES:
        return 1.0 if unit == target else None
    (base, power), (target_base, target_power) = _MEASURES[unit], _MEASURES[target]
    return 10.0 ** (power - target_power) if base == target_base else None


def plain_multiples(text: str) -> str:
    """The text with each way to write a multiple as one word: '×10⁶' as '1e6', and 'Mh' as 'million h'."""
    text = re.sub("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", text).translate(_SUPERSCRIPTS)
    text = re.sub(r"(?:\b[xх]|[×*·])?\s*10\s*(?:\^|\*\*)\s*\+?(-?\d+)", r" 1e\1 ", text)
    text = re.sub(r"(?:\b[xх]|[×*·]|\b)10 ?(-\d\d?)\b", r" 1e\1 ", text)  # which has lost its superscript
    text = re.sub(r"(?<![\d.,])1((?:[ ,.']000)+)\b", lambda found: "1" + "000" * (len(found[1]) // 4), text)
    text = re.sub(r"(?<![\w.,])'?(?:000s?|1000s)\b", "x1000", text.replace("×", " x"))
    text = re.sub(r"\b(?:[xх] ?)?1[eE]\+?(?=\d)", "1e", text)
    return re.sub(r"\bM(?:\b(?!:)|(?=(?i:h|hrs?|hours|dh|cycles)\b))(?!H\b)", "million ", text)


def size_of(multiple: str) -> float | None:
    """The power of ten that a word such as 'k', 'x1000' or '1e6' stands for."""
    if multiple in _POWERS:
        return 10.0 ** int(_POWERS[multiple])
    return float(multiple.lstrip("x")) if re.fullmatch(r"x?(10+|1e\d\d?)", multiple) else None


def scale_of(text: str) -> float:
    """The product of the multiples that a text names."""
    parts = re.findall(r"[^\W_]+", plain_multiples(text).casefold())
    return math.prod(size_of(word) or 1.0 for word in parts)


def hours_in(unit: str) -> float | None:
    """The length of a unit of time such as 'days' or 'million h'."""
    return time_ratio(unit, "h")


def time_ratio(unit: str, target: str) -> float | None:
    """What turns a life in `unit` into `target`: days into hours, or '1000 cycles' into cycles."""
    sizes = []
    for each in map(unit_name, (unit, target)):
        *multiples, name = each.replace("kilocycles", "1000 cycles").split() or [""]
        base, size = ("h", _HOURS[name]) if name in _HOURS else (name, 1.0)
        sizes.append((base, math.prod(size_of(word) or math.nan for word in multiples) * size))
    (base, size), (target_base, target_size) = sizes
    if base == target_base and math.isfinite(size / target_size):
        return size / target_size
    return 1.0 if unit == target else None
