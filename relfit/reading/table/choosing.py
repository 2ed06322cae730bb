"""The rows that the user chose by their cells, and the doubts about the rows that are then left."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relfit.data.names.headers import abridged, listed, squeeze
from relfit.reading.cells.column import Mask
from relfit.reading.cells.numerals import parse, split_unit
from relfit.reading.layout.controls import Condition
from relfit.reading.table.table import Table


def keep_chosen_rows(table: Table) -> None:
    if conditions := table.controls.where:
        kept = np.logical_and.reduce([_meeting(table, condition) for condition in conditions])
        asked = table.controls.where_options()
        if not kept.any():
            raise table.error(f"no row is left by {asked}; drop one of the conditions")
        if len(rest := table.rows[~kept]):
            table.remarks.set_aside(f"not chosen by {asked}", [f"row {row}" for row in rest[:4]], rest)
        table.keep(kept)
    for rows, sentence in table.sheet.doubts:
        if np.isin(rows, table.rows).any():
            without, naming = table.rows_option(without=rows), table.rows_option(naming=rows[-1])
            table.doubt(f"{sentence} To leave it out, pass {without}; if it is data, {naming}.")
    if table.sheet.hidden_rows and not table.controls.hidden:
        _check_hidden(table)


def _figure(text: str) -> float | None:
    figure = split_unit(text, None)[0]
    return point if (point := parse(figure, ".")) is not None else parse(figure, ",")


def _meeting(table: Table, condition: Condition) -> Mask:
    header = table.header(condition.column)
    table.refuse_uncalculated(header)
    table.filtered.add(header)
    cells, meant = table.distinct(header), set()
    # The closest likeness that any cell has: 125 finds '125.0' and '125 °C', but 7 not '007' beside '7'.
    likenesses: tuple[Callable[[str], object], ...] = (str.casefold, _figure, _without_marks)
    for value in condition.values:
        keys = (key for key in likenesses if key(value) is not None)
        alike = ({cell for cell in cells if key(cell) == key(value)} for key in keys)
        if not (found := next(filter(None, alike), None)):
            problem = f"no row has the value {listed([value])} that --where names"
            raise table.error(f"{problem}; choose from {listed(cells)}", header)
        meant |= found
    return table.where(header, meant.__contains__) == condition.wanted


def _without_marks(text: str) -> str | None:
    """None for a figure, in which every mark counts."""
    return squeeze(text) if any(map(str.isalpha, text)) else None


def _check_hidden(table: Table) -> None:
    hidden = table.rows[np.isin(table.rows, table.sheet.hidden_rows)]
    if len(hidden):
        which = abridged(list(map(str, hidden[:4])), len(hidden))
        table.doubt(
            f"Hidden or filtered out in the sheet, but read with the others: row {which}. To read only what "
            "the sheet shows, pass --hidden skip; to confirm, --hidden use."
        )
