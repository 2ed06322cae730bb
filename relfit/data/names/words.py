"""The vocabulary in `words.toml`, as regular expressions."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

_WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def spaced(text: str) -> str:
    """The words of a text in lower case, with no accents or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text).casefold()))


def entries(key: str) -> list[str]:
    """The expressions of an entry such as 'life.time'."""
    section, name = key.split(".")
    whole = (
        re.sub(r"<(\w+)>", lambda piece: pattern(f"pieces.{piece[1]}"), e) for e in _WORDS[section][name]
    )
    return list(map(unaccented, whole))


@cache
def pattern(*keys: str) -> str:
    """One expression for any of these entries."""
    return f"(?:{'|'.join(entry for key in keys for entry in entries(key))})"


def patterns(section: str, *names: str) -> dict[str, str]:
    return {name: pattern(f"{section}.{name}") for name in names}


def says(text: str, *keys: str) -> bool:
    """Whether the whole text is one of the entries' words."""
    return len(text) < 200 and bool(re.fullmatch(pattern(*keys), spaced(text).replace(" ", "")))


def mentions(text: str, *names: str) -> bool:
    """Whether one of these entries of [mentions] stands somewhere in the text."""
    words = spaced(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200]))
    return any(re.search(pattern(f"mentions.{name}"), words) for name in names)


def spellings(section: str) -> dict[str, str]:
    """Each spelling in a section of units, and the name that it stands for."""
    return {word: name for name, words in _WORDS[section].items() for word in words.split() or [""]}
