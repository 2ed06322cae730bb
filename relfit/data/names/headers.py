"""What a header says: a name, whatever its case and punctuation, and perhaps a unit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from relfit.data.names import words
from relfit.data.names.units import LIFE_UNITS, MULTIPLE, is_life_unit, plain_multiples, size_of, unit_name

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_AFTER_COMMA = re.compile(r"(?<=\D),\s*([^,()\[\]]{1,14})$")  # 'Количество, шт.'
_COMPOUND = re.compile(r"(?<=[^\W\d])(stunden|zyklen|часы|часов)\b")  # 'Betriebsstunden'
TWIN = re.compile(r" \(column [A-Z]+\)$")  # what tells a repeated header from the first
# '500', '500 h', 't=500', 'Vce_500h', 'R at 500 (h)', '500 h (mV)'
TIME_HEADER = re.compile(
    r"(?P<stem>\D*?)(?P<figure>\d(?:[\d.,\s]*\d)?(?:[eE][+-]?\d+)?)[\s_]*"
    rf"(?:[(\[]?(?P<unit>{'|'.join(LIFE_UNITS)})\.?[)\]]?)?"
    r"(?:\s*[(\[](?P<measure>\D*)[)\]]|,\s*(?P<tail>[^\d\s]{1,5}))?",
    re.IGNORECASE,
)


def squeeze(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def split_brackets(header: str) -> tuple[str, list[str]]:
    """The name, and what stands in brackets or after a last comma."""
    header = _AFTER_COMMA.sub(r" (\1)", TWIN.sub("", header))
    inside = [text.strip() for text in _BRACKETS.findall(header) if text.strip()]
    return _BRACKETS.sub(" ", header).strip(), inside


def words_of(header: str) -> list[str]:
    """The words outside brackets, in lower case."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_brackets(header)[0]).replace("№", " no ")
    return re.findall(r"[^\W_]+", _COMPOUND.sub(r" \1", apart.casefold()))


def _unit_at(parts: list[str]) -> int | None:
    """Where a unit stands among the words. A short one counts only at the end: 'min time' has none."""
    if len(parts) == 1 and parts[0] in ("s", "d", "y", "с"):
        return None
    if len(parts) == 2 and parts[0] == "column":  # 'column D' has no header, and is not in days
        return None
    for index in reversed(range(len(parts))):
        word = parts[index]
        if word in LIFE_UNITS and (index == len(parts) - 1 or (len(word) > 1 and word != "min")):
            return index
    return None


@lru_cache(maxsize=4096)
def unit_in(header: str) -> str | None:
    """The unit of `Time (h)`, `time_h` or `Hours to failure`. `1000 h` is a unit of its own."""
    written, plain = split_brackets(header)[1], plain_multiples(header)
    outside, inside = words_of(plain), words_of(" ".join(split_brackets(plain)[1]))
    index = _unit_at(outside)
    if written and is_life_unit(written[-1]):
        unit, inside = unit_name(written[-1]), []
    elif inside and inside[-1] in LIFE_UNITS and all(map(MULTIPLE.fullmatch, inside[:-1])):
        unit = LIFE_UNITS[inside[-1]]
    elif index is not None:
        unit = LIFE_UNITS[outside[index]]
    else:
        return unit_name(written[-1]) if written else None
    # A bare figure is a multiple only beside the unit: 'Test 2 time (h)' has none.
    beside = [] if index is None or is_life_unit("".join(written[-1:])) else outside[max(index - 1, 0) :]
    named = [word for word in outside if word in beside or re.fullmatch(r"\D{3,}|x10+|1e\d+", word)]
    return " ".join([*filter(MULTIPLE.fullmatch, named + inside), unit])


def multiple_in(header: str) -> float:
    """The multiple in 'Qty (k)' or 'Units x1000'. A bare letter or figure, as in 'Fails at 1000', is none."""
    plain = plain_multiples(header)
    outside = [word for word in words_of(plain) if len(word) > 2 and len(words_of(plain)) > 1]
    inside = []
    for text in split_brackets(plain)[1]:
        parts = [word for word in words_of(text) if word not in ("in", "в")]
        if parts and size_of(parts[0]) and not is_life_unit(parts[-1]):
            inside += parts
    return math.prod(size_of(word) or 1.0 for word in outside + inside if not word.isdecimal())


@lru_cache(maxsize=4096)
def _keys(header: str) -> tuple[str, ...]:
    """The forms in which a header may meet a synonym: as it is, with 'time' for its unit, and without it."""
    parts = words_of(plain_multiples(header))
    forms = [words_of(header), words_of(header.replace("#", " number "))]
    forms.append([word for word in parts if not re.fullmatch(words.pattern("mentions.pieces"), word)])
    forms.append([word for word in parts if not (word.isalpha() and size_of(word))])
    if (index := _unit_at(parts)) is not None:
        before, after = (
            [word for word in side if not MULTIPLE.fullmatch(word)]
            for side in (parts[:index], parts[index + 1 :])
        )
        before = [word for word in before if word not in ("in", "в", "en")]
        before = [] if before == ["of"] else before  # 'Millions of cycles'
        forms += [[*before, "time", *after], [*before, *after]]
    if any(words.mentions(text, "total") for text in split_brackets(header)[1]):
        forms += [["total", *form] for form in forms]  # 'Hours (total)'
    return tuple({words.unaccented("".join(form)) for form in forms})


def matches(header: str, synonyms: str) -> bool:
    """`synonyms` is a regular expression for a header in lower case, with no spaces, punctuation or unit."""
    return len(header) < 200 and any(re.fullmatch(synonyms, key) for key in _keys(header))


def is_called(header: str, *keys: str) -> bool:
    """Whether the header matches one of these entries of the vocabulary."""
    return matches(header, words.pattern(*keys))


def exactly(name: str) -> str:
    """The synonyms that are just this name."""
    return re.escape(words.unaccented(squeeze(name)))


def named(headers: Iterable[str], name: str) -> list[str]:
    """The header that is exactly `name`, or else those that differ only in case and punctuation."""
    headers = list(headers)
    return [name] if name in headers else [header for header in headers if squeeze(header) == squeeze(name)]


def roles_among(cells: Iterable[str], roles: Mapping[str, str]) -> int:
    """How many of the roles these cells name."""
    cells = set(cells)
    return sum(any(matches(cell, synonyms) for cell in cells) for synonyms in roles.values())


def abridged(shown: Sequence[str], total: int) -> str:
    """The first few of `total` things, for a message."""
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def listed(names: Iterable[object], most: int = 12) -> str:
    """Quoted for a message, and cut short."""
    texts = [str(name) for name in names]
    shown = [f"'{text if len(text) <= 60 else text[:57] + '...'}'" for text in texts[:most]]
    return abridged(shown, len(texts))


def is_temperature(header: str) -> bool:
    """Whether the header names a test temperature, rather than one in use or a range."""
    symbol = re.fullmatch(r"T?[\s,]*(°[CF]|[(\[]°?[CKF][)\]])|T,\s*(deg ?)?[CKF]", header)
    return bool(symbol) or is_called(header, "columns.temperature")
