"""The keywords that say how to read a file, stated once for all readers."""

from __future__ import annotations

import difflib
import inspect
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict, get_args, get_type_hints

from relfit.errors import RelfitError


class FileOptions(TypedDict, total=False):
    columns: Mapping[str, str | None] | None  # a role → its header, or None for "there is no such column"
    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    delimiter: str | None


class TableOptions(FileOptions, total=False):
    time_unit: str | None
    numeric: Sequence[str]  # other columns that must be numbers in every row
    labels: Sequence[str]  # other columns that stay text


class UnknownKeyword(RelfitError, TypeError):
    """Also a TypeError, which is what Python raises for a keyword that a function lacks."""


def check_keywords(reader: Callable[..., object], options: Mapping[str, object]) -> None:
    """Refuse, in the public function's name, a keyword that its `**options` do not declare."""
    (declared,) = get_args(get_type_hints(reader)["options"])
    for name in options:
        if name not in declared.__optional_keys__:
            own = inspect.getfullargspec(reader).kwonlyargs
            known = sorted([*own, *declared.__optional_keys__])
            near = difflib.get_close_matches(name, known, 1)
            fix = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(known)}"
            raise UnknownKeyword(f"{reader.__name__}() has no keyword '{name}'; {fix}")


def quoted(text: str) -> str:
    """As one word of a command line."""
    if text.replace("=", "_").replace("_", "").isalnum():
        return text
    return shlex.quote(text) if set(text) & set('"$`\\') else f'"{text}"'


def option(role: str, header: str = "HEADER") -> str:
    """How to name a column, for a message."""
    return f"--column {quoted(f'{role}={header}')}"
