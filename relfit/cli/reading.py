"""The options that say how to read a file, shared by every command that takes one."""

from __future__ import annotations

import argparse
from typing import Any

from relfit.cli import options
from relfit.errors import RelfitError


def add_reading(
    parser: argparse.ArgumentParser,
    *,
    life: bool = False,
    degradation: bool = False,
    parts: bool = False,
    repairs: bool = False,
) -> None:
    """The options for every file, and those of one kind. Each is named as the reader's keyword is."""
    group = options.Group(parser, "reading the file (needed only where it is ambiguous)")
    about = "say which column has a role, as time=Hours or time=B; ROLE=none if there is none"
    group.repeated("--column", "ROLE=HEADER", about)
    group.value("--sheet", "NAME", "the sheet of a workbook, or its number from 1")
    group.value("--header", "ROW", "the number of the header's row in the file, or none")
    group.value("--rows", "FIRST:LAST", "the rows that hold the data, by the file's own numbers")
    about = "keep only the rows with this value; COLUMN!=VALUE leaves them out"
    group.repeated("--where", "COLUMN=VALUE", about)
    about = "what to do with a sheet's hidden rows and columns"
    group.value("--hidden", None, about, choices=("use", "skip"))
    group.value("--decimal", "MARK", "the decimal mark: point or comma")
    group.value("--encoding", "NAME", "the text encoding, such as utf-8, cp1252 or cp1251")
    group.value("--delimiter", "CHAR", "what separates the columns: one character, tab or space")
    if parts:
        group.repeated("--factor", "HEADER", "a column that multiplies the rate, or none", dest="factors")
    if life or not parts:
        about = "the unit of the times: s, min, h, days, weeks, years, or a label such as km"
        group.value("--time-unit", "UNIT", about)
    if life or repairs:
        group.repeated("--failure-value", "VALUE", "the status that means a failure")
    if life:
        about = "each failure was found at an inspection, and happened since the one before"
        group.value("--inspected", None, about, action="store_const", const=True)
        about = "whether a table of returns has ages or calendar months across it"
        group.value("--returns-by", None, about, choices=("age", "calendar"))
        group.value("--last-seen", "DATE", "the day to which units with no end date have survived")
    if degradation:
        group.value("--parameter", "NAME", "which of several measured quantities to read")
    if life or degradation or repairs:
        about = "the order of day, month and year in a date such as 01/02/2024"
        group.word("--date-order", None, about, choices=("dmy", "mdy", "ymd"))
    parser.set_defaults(reading_keywords=tuple(name for name in group.names if name != "column"))


def reading_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of a reader, for the options that were given."""
    given = options.given(args, *args.reading_keywords)
    if given.get("factors") == ["none"]:
        given["factors"] = []
    columns: dict[str, str | None] = {}
    for text in args.column or ():
        role, _, header = (part.strip() for part in text.partition("="))  # a header may hold '=' too
        if not role or not header:
            raise RelfitError(f"--column takes ROLE=HEADER, such as time=Hours, not '{text}'")
        if role.lower() in columns:
            raise RelfitError(f"--column names '{role}' twice; keep one")
        columns[role.lower()] = None if header == "none" else header
    return {**given, "columns": columns} if columns else given
