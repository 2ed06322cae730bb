"""What a header says: a name, whatever its case and punctuation, and perhaps a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

# The units that a life is measured in, and their spellings.
_SPELLINGS = {
    "s": "s sec secs second seconds с сек",
    "min": "min mins minute minutes мин",
    "h": "h hr hrs hour hours std stunden heures horas ч час часы часов",
    "days": "d day days tage jours сут сутки дни дней",
    "weeks": "wk wks week weeks",
    "months": "month months",
    "years": "y yr yrs year years jahre лет",
    "cycles": "cycle cycles cyc zyklen циклы циклов",
    "km": "km kilometers kilometres км",
    "miles": "mi miles",
    "revolutions": "revs revolutions",
    "kh": "kh khr khrs kilohours",
    "kilocycles": "kcycles kilocycles",
    "ms": "ms",
}
LIFE_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_MULTIPLE = re.compile(r"x?\d[\de]*|k|kilo|mega|(thousand|million|billion)s?|тыс|млн")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
NUMBER_OF = "(n|no|num|number|qty|quantity)?(of)?"
TWIN = re.compile(r" \(column [A-Z]+\)$")  # what tells a repeated header from the first


def any_of(*synonyms: str) -> str:
    return "|".join(synonyms)


def squeeze(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def words_of(header: str) -> list[str]:
    """The words outside brackets, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _unit_at(words: list[str]) -> int | None:
    """Where a unit stands among the words. A short one counts only at the end: 'min time' has none."""
    if len(words) == 1 and words[0] in ("s", "d", "y", "с"):
        return None
    for index in reversed(range(len(words))):
        word = words[index]
        if word in LIFE_UNITS and (index == len(words) - 1 or (len(word) > 1 and word != "min")):
            return index
    return None


def unit_name(text: str) -> str:
    """'Hrs' is 'h'. A unit that relfit does not know stays as it is written."""
    return LIFE_UNITS.get(text.strip(" .").casefold().removeprefix("in "), text.strip())


def is_life_unit(text: str | None) -> bool:
    return unit_name(text or "") in _SPELLINGS


def unit_in(header: str) -> str | None:
    """The unit of `Time (h)`, `time_h` or `Hours to failure`. `1000 h` is a unit of its own."""
    header = TWIN.sub("", header)
    words, brackets = words_of(header), [text for text in _BRACKETS.findall(header) if text.strip()]
    index = _unit_at(words)
    if index is None:
        return unit_name(brackets[-1]) if brackets else None
    if brackets and unit_name(brackets[-1]) in _SPELLINGS:
        return unit_name(brackets[-1])
    multiples = filter(_MULTIPLE.fullmatch, words[max(index - 1, 0) :] + words_of(" ".join(brackets)))
    return " ".join([*multiples, LIFE_UNITS[words[index]]])


@lru_cache(maxsize=4096)
def _keys(header: str) -> tuple[str, ...]:
    """The forms in which a header may meet a synonym: as it is, with 'time' for its unit, and without it."""
    words = words_of(header)
    forms = [words, words_of(header.replace("#", " number "))]
    if (index := _unit_at(words)) is not None:
        before = [word for word in words[:index] if word != "in" and not _MULTIPLE.fullmatch(word)]
        forms += [[*before, "time", *words[index + 1 :]], [*before, *words[index + 1 :]]]
    return tuple("".join(form) for form in forms)


def matches(header: str, synonyms: str) -> bool:
    """`synonyms` is a regular expression for a header in lower case, with no spaces, punctuation or unit."""
    return len(header) < 200 and any(re.fullmatch(synonyms, key) for key in _keys(header))


def named(headers: Iterable[str], name: str) -> list[str]:
    """The header that is exactly `name`, or else those that differ only in case and punctuation."""
    headers = list(headers)
    return [name] if name in headers else [header for header in headers if squeeze(header) == squeeze(name)]


def roles_among(cells: Iterable[str], roles: Mapping[str, str]) -> int:
    """How many of the roles these cells name."""
    cells = set(cells)
    return sum(any(matches(cell, synonyms) for cell in cells) for synonyms in roles.values())


def listed(names: Iterable[object], most: int = 12) -> str:
    """Quoted for a message, and cut short."""
    texts = [str(name) for name in names]
    shown = ", ".join(f"'{text if len(text) <= 60 else text[:57] + '...'}'" for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def is_temperature(header: str) -> bool:
    """Whether the header names a test temperature, rather than one in use or a range."""
    place = "(test|stress|oven|chamber|ambient|junction|case|bake|ag(e)?ing|prüf)?"
    scale = "(in)?(deg(rees)?)?([ckf]|celsius|kelvin|fahrenheit)"
    word = "(temp(erature?)?|t[aj]|температура)"
    names = f"{place}{word}{place}({scale})?|t(test|stress)({scale})?|t{scale}|celsius|kelvin"
    return matches(header, names) or bool(re.fullmatch(r"T?[\s,]*(°[CF]|[(\[]°?[CKF][)\]])", header))
