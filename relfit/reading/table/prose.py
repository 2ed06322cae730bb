"""Titles, comments and notes that change what the rows beside them mean."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import listed
from relfit.reading.table.table import Table


def lines(table: Table) -> Iterator[tuple[int, str]]:
    """Each with its row, but for those that the user has ruled out with --rows."""
    for row, text in table.sheet.prose.items():
        if table.controls.within(np.array([row]))[0]:
            yield row, text


def doubt(table: Table, row: int, problem: str, fix: str) -> None:
    said = f"Row {row} ({listed([table.sheet.prose[row]])})"
    if not any(each.startswith(said) for each in table.remarks.doubts):
        table.doubt(f"{said} was set aside, but {problem}. If so, {fix}; if not, pass {table.rows_option()}.")


def check_rows_meant(table: Table) -> None:
    for row, text in lines(table):
        if words.mentions(text, "omitted"):
            doubt(table, row, "may speak of units that the table does not list", "give them rows")
        elif words.mentions(text, "disowned") and not table.filtered:
            problem = "may rule out some rows, all of which were used"
            doubt(table, row, problem, "choose the others with --rows or --where")


def check_units_meant(table: Table, units: float, *, any_survivor: bool) -> None:
    """A list of failures alone, with its survivors in a footnote, gives a life that is far too short."""
    for row, text in lines(table):
        counts = re.findall(words.pattern("mentions.units_on_test"), words.spaced(text))
        stated = [int(figure) for found in counts for figure in found if figure.isdecimal()]
        if stated and min(stated) > units and not table.filtered:
            problem = f"speaks of {min(stated):,} units to the table's {units:,.0f}, so it may lack some"
        elif not any_survivor and words.mentions(text, "survivors"):
            problem = "speaks of survivors, and every unit was read as failed, so the table may lack them"
        else:
            continue
        doubt(table, row, problem, "give them a row with a status and a count")
