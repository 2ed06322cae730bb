"""The options that say how to read a file, shared by every command that takes one."""

from __future__ import annotations

import argparse
from typing import Any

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
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    keywords = []

    def add(flag: str, metavar: str | None, about: str, **settings: Any) -> None:
        keywords.append(group.add_argument(flag, metavar=metavar, help=about, **settings).dest)

    about = "say which column has a role, as time=Hours or time=B; ROLE=none if there is none"
    group.add_argument("--column", action="append", metavar="ROLE=HEADER", help=about)
    add("--sheet", "NAME", "the sheet of a workbook, or its number from 1")
    add("--header", "ROW", "the number of the header's row in the file, or none")
    add("--rows", "FIRST:LAST", "the rows that hold the data, by the file's own numbers")
    about = "keep only the rows with this value; COLUMN!=VALUE leaves them out"
    add("--where", "COLUMN=VALUE", about, action="append")
    add("--hidden", None, "what to do with a sheet's hidden rows and columns", choices=("use", "skip"))
    add("--decimal", "MARK", "the decimal mark: point or comma")
    add("--encoding", "NAME", "the text encoding, such as utf-8, cp1252 or cp1251")
    add("--delimiter", "CHAR", "what separates the columns: one character, tab or space")
    if parts:
        add(
            "--factor",
            "HEADER",
            "a column that multiplies the rate, or none",
            dest="factors",
            action="append",
        )
    if life or not parts:
        add(
            "--time-unit",
            "UNIT",
            "the unit of the times: s, min, h, days, weeks, years, or a label such as km",
        )
    if life or repairs:
        add("--failure-value", "VALUE", "the status that means a failure", action="append")
    if life:
        about = "each failure was found at an inspection, and happened since the one before"
        add("--inspected", None, about, action="store_const", const=True)
        about = "whether a table of returns has ages or calendar months across it"
        add("--returns-by", None, about, choices=("age", "calendar"))
        add("--last-seen", "DATE", "the day to which units with no end date have survived")
    if degradation:
        add("--parameter", "NAME", "which of several measured quantities to read")
    if life or degradation or repairs:
        about = "the order of day, month and year in a date such as 01/02/2024"
        add("--date-order", None, about, type=str.lower, choices=("dmy", "mdy", "ymd"))
    parser.set_defaults(reading_keywords=tuple(keywords))


def reading_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of a reader, for the options that were given."""
    given = {name: value for name in args.reading_keywords if (value := getattr(args, name)) is not None}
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
