"""The keywords that say how to read a file, stated once for all readers."""

from __future__ import annotations

import inspect
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict, get_args, get_type_hints

from relfit.errors import check_keywords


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


def check_options(reader: Callable[..., object], options: Mapping[str, object]) -> None:
    """Refuse a keyword that a reader's `**options` do not declare."""
    if options:
        (declared,) = get_args(get_type_hints(reader)["options"])
        own = inspect.getfullargspec(reader).kwonlyargs
        check_keywords(reader.__name__, options, [*own, *declared.__optional_keys__])


def quoted(text: str) -> str:
    """As one word of a command line."""
    if text.replace("=", "_").replace("_", "").isalnum():
        return text
    return shlex.quote(text) if set(text) & set('"$`\\') else f'"{text}"'


def option(role: str, header: str = "HEADER") -> str:
    """How to name a column, for a message."""
    return f"--column {quoted(f'{role}={header}')}"
