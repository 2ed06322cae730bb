"""A message without its advice on options, for a reader who never sees the command."""

from __future__ import annotations

import re

_OPTION = r"(?<![^\s(])--[a-z]{2}"
_ASIDE = re.compile(rf" \([^()]*(?:{_OPTION}| in Python)[^()]*\)")
_SENTENCE_END = re.compile(r"(?<=[.?]) +")
_BEFORE_ADVICE = re.compile(r"(.*)(?:[;:]|, or|, so) ")


def without_options(text: str) -> str:
    """An option stands in brackets, or in a clause or a later sentence that only gives advice."""
    kept: list[str] = []
    for sentence in _SENTENCE_END.split(_ASIDE.sub("", text)):
        if not (option := re.search(_OPTION, sentence)):
            kept.append(sentence)
        elif finding := _BEFORE_ADVICE.match(sentence[: option.start()]):
            kept.append(f"{finding[1]}.")
        elif not kept:  # a first sentence is never lost
            kept.append(re.sub(rf"(?={_OPTION})--", "", sentence))
    return " ".join(kept)
