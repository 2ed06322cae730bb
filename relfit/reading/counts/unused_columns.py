"""The unused columns of a table of lots, which may yet change what its rows mean."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, is_temperature, listed, matches
from relfit.reading.cells.column import TOP, Floats, Indices
from relfit.reading.options import option, where_option, yes_or_no
from relfit.reading.table import prose, suspects
from relfit.reading.table.table import Table

_MOST_LOTS = 12  # in one row of a qualification table


def speaks_of_running_failures(text: str) -> bool:
    return words.mentions(text, "running_total") and words.mentions(text, "failure", "rejects")


def check_unused(table: Table, tested: Floats, failures: Floats, rows: Indices) -> None:
    suspects.check_pooling(table)
    time = table.roles.get("hours", "")
    for row, text in prose.lines(table):
        if speaks_of_running_failures(text):
            prose.doubt(table, row, "may mean that rows repeat failures", "keep the last row of each lot")
    for header in table.unused if time else []:
        # The fit looks for this itself under the English headers.
        if not is_called(header, "degradation.lot") or matches(header, "(lot|batch).*"):
            continue
        keys = [name for name in table.unused if name == header or is_temperature(name)]
        if table.levels(*keys, time) > table.levels(*keys):
            table.doubt(
                f"A '{header}' appears at several times, and each row counts as separate units. If the rows "
                "are read-outs of the same units, give each lot one row, with a column for each "
                "read-out, or keep the last read-outs with --where or --rows."
            )
    for header in table.unused:
        if table.has_figures(header):
            _check_more_failures(table, header, failures, rows)
        elif is_called(header, "counts.test") and header not in table.filtered:
            _check_one_kind_of_test(table, header)
    # A number of lots multiplies only the units.
    if not (np.isnan(tested).all() or table.is_settled("lots")):
        for header in suspects.whole_number_columns(table):
            _check_lots(table, header, rows, [tested, failures, tested - failures])


def _check_lots(table: Table, header: str, rows: Indices, known: list[Floats]) -> None:
    values = table.figures(header)
    follows = any((values[rows] == each).all() for each in known)
    many = np.nanmax(values) > _MOST_LOTS and not words.mentions(header, "amount")
    named = is_called(header, "counts.lots", "counts.edh", "counts.hours")
    if not (follows or many or named or table.remarks.doubted(header)):
        table.doubt(
            f"Column {listed([header])} holds whole numbers and was not used. If each row stands for that "
            f"many lots, {yes_or_no('lots', header)}."
        )


def _check_one_kind_of_test(table: Table, header: str) -> None:
    cells = table.distinct(header)[:TOP]
    kinds = {re.sub(r"[\W\d_]+|\b\w\b", "", cell).casefold() for cell in cells} - {""}
    if len(kinds) > 1:
        table.doubt(
            f"The tests {listed(filter(None, cells))} in column {listed([header])} were pooled. "
            f"Different stresses have different rates: read one, as with {where_option(header, cells[0])}."
        )


def _check_more_failures(table: Table, header: str, failures: Floats, rows: Indices) -> None:
    if not words.mentions(header, "failure", "rejects") or words.mentions(header, "condition", "total"):
        return
    more = np.nan_to_num(table.figures(header)[rows])
    is_count = (more == np.floor(more)).all() and not re.search("%|rate|ppm", header.casefold())
    if is_count and "failures" not in table.given and more.any() and (more != failures).any():
        table.doubt(
            f"The failures in column {listed([header])} were not counted. If they should be, add "
            f"them to the others; if not, pass {option('failures', table.roles.get('failures', 'HEADER'))}."
        )
