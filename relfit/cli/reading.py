"""The options that say how to read a file, shared by every command that takes one."""

from __future__ import annotations

import argparse
from typing import Any

from relfit.errors import RelfitError

_OPTIONS = ("sheet", "decimal", "encoding", "delimiter", "time_unit", "failure_value", "date_order")


def add_reading(parser: argparse.ArgumentParser, *, life: bool = False, times: bool = True) -> None:
    """`life` adds the options for a status and for dates; `times=False` leaves out --time-unit."""
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    group.add_argument(
        "--column", action="append", metavar="ROLE=HEADER", help="name a column; ROLE=none if there is none"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, or its number from 1")
    group.add_argument("--decimal", metavar="MARK", help="point or comma")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp1251")
    group.add_argument("--delimiter", metavar="CHAR", help="one character, tab or space")
    if times:
        group.add_argument("--time-unit", metavar="UNIT", help="s, min, h, days, weeks, years, or a label")
    if life:
        group.add_argument(
            "--failure-value", action="append", metavar="VALUE", help="the status that means a failure"
        )
        group.add_argument(
            "--date-order", type=str.lower, choices=("dmy", "mdy", "ymd"), help="for 01/02/2024"
        )


def reading_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of a reader, for the options that were given."""
    given = {name: value for name in _OPTIONS if (value := getattr(args, name, None)) is not None}
    columns: dict[str, str | None] = {}
    for text in args.column or ():
        role, _, header = (part.strip() for part in text.partition("="))  # a header may hold '=' too
        if not role or not header:
            raise RelfitError(f"--column takes ROLE=HEADER, such as time=Hours, not '{text}'")
        if role.lower() in columns:
            raise RelfitError(f"--column names '{role}' twice; keep one")
        columns[role.lower()] = None if header == "none" else header
    return {**given, "columns": columns} if columns else given
