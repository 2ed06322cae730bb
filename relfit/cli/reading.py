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

    def add(flag: str, **settings: Any) -> None:
        keywords.append(group.add_argument(flag, **settings).dest)

    group.add_argument(
        "--column",
        action="append",
        metavar="ROLE=HEADER",
        help="say which column has a role, as time=Hours or time=B; ROLE=none if there is none",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or its number from 1")
    add("--header", metavar="ROW", help="the number of the header's row in the file, or none")
    add("--rows", metavar="FIRST:LAST", help="the rows that hold the data, by the file's own numbers")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only the rows with this value; COLUMN!=VALUE leaves them out",
    )
    add("--hidden", choices=("use", "skip"), help="what to do with a sheet's hidden rows and columns")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="the text encoding, such as utf-8, cp1252 or cp1251")
    add("--delimiter", metavar="CHAR", help="what separates the columns: one character, tab or space")
    if parts:
        add(
            "--factor",
            dest="factors",
            action="append",
            metavar="HEADER",
            help="a column that multiplies the rate, or none",
        )
    if life or not parts:
        add(
            "--time-unit",
            metavar="UNIT",
            help="the unit of the times: s, min, h, days, weeks, years, or a label such as km",
        )
    if life or repairs:
        add("--failure-value", action="append", metavar="VALUE", help="the status that means a failure")
    if life:
        add(
            "--inspected",
            action="store_const",
            const=True,
            help="each failure was found at an inspection, and happened since the one before",
        )
        add(
            "--returns-by",
            choices=("age", "calendar"),
            help="whether a table of returns has ages or calendar months across it",
        )
        add("--last-seen", metavar="DATE", help="the day to which units with no end date have survived")
    if degradation:
        add("--parameter", metavar="NAME", help="which of several measured quantities to read")
    if life or degradation or repairs:
        add(
            "--date-order",
            type=str.lower,
            choices=("dmy", "mdy", "ymd"),
            help="the order of day, month and year in a date such as 01/02/2024",
        )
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
