"""The keywords that say how to read a file, stated once for all readers."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict, get_args, get_type_hints

from relfit.errors import check_keywords


class FileOptions(TypedDict, total=False):
    columns: Mapping[str, str | None] | None  # a role → its header, or None for "there is no such column"
    sheet: str | int | None
    header: int | str | None  # the file's own number of its row, or "none"
    rows: str | tuple[int | None, int | None] | None  # those of the first and the last row of data
    where: Mapping[str, object] | Sequence[str] | None  # a column → its value or values; or "Lot!=B"
    hidden: str | None  # "use" or "skip"
    decimal: str | None
    encoding: str | None
    delimiter: str | None


class TableOptions(FileOptions, total=False):
    time_unit: str | None
    numeric: Sequence[str]  # other columns that must be numbers in every row
    labels: Sequence[str]  # other columns that stay text


class LifeOptions(TableOptions, total=False):
    last_seen: object  # the date to which units with no end date have survived


def keywords_of(reader: Callable[..., object]) -> list[str]:
    """A reader's own, and those that its `**options` declare."""
    (declared,) = get_args(get_type_hints(reader)["options"])
    return [*inspect.getfullargspec(reader).kwonlyargs, *declared.__optional_keys__]


def check_options(reader: Callable[..., object], options: Mapping[str, object]) -> None:
    if options:
        check_keywords(reader.__name__, options, keywords_of(reader))


def quoted(text: str) -> str:
    """As one word in bash, cmd and PowerShell alike.

    Those have no common way to protect the marks that become '_', and a name is found without its marks.
    """
    if re.fullmatch(r"\w[\w=:]*", text):
        return text
    return '"' + re.sub(r'["$`\\“”„\n]|!(?!=)|%(?=.*%)', "_", text) + '"'


def where_option(header: str, value: str, *, wanted: bool = True) -> str:
    """How to keep the rows with a value, or leave them out, for a message."""
    return "--where " + quoted(header.replace("=", "_") + ("=" if wanted else "!=") + value)


def option(role: str, header: str = "HEADER") -> str:
    """How to name a column, for a message."""
    return f"--column {quoted(f'{role}={header}')}"


def naming(**headers: str) -> str:
    """How to give these roles their columns, for a message."""
    return " ".join(option(role, header) for role, header in headers.items())


def yes_or_no(role: str, header: str) -> str:
    """The end of a sentence that begins 'If so,'."""
    return f"pass {option(role, header)}; if not, {option(role, 'none')}"
