"""What each row of a log says: a repair, the start of a system's record, or that it was still running."""

from __future__ import annotations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.life import columns, status_column, status_words
from relfit.reading.life.status_words import FAILED, MOST_STATES, SURVIVED, Ends
from relfit.reading.options import option
from relfit.reading.table.table import Table

REPAIRED, SEEN, STARTED = FAILED, SURVIVED, -1
MOST_REPAIRS = 10_000_000
_ENTRIES = {REPAIRED: "repairs.repaired", SEEN: "repairs.ended", STARTED: "repairs.started"}
_NAMES = {REPAIRED: "a repair", SEEN: "the end of a record", STARTED: "its start"}


def _own_word(cell: str) -> int | None:
    return next((event for event, entry in _ENTRIES.items() if words.says(cell, entry)), None)


def _meaning(cell: str) -> int | None:
    own = _own_word(cell)
    return status_words.state_of(cell) if own is None else own


def _worded(table: Table) -> str | None:
    """The column with a log's own words. Under another header than a status's, one must mark an end."""
    named = table.candidates("status")
    for header in named if "status" in table.given else [*named, *table.unused]:
        if table.has_figures(header) or len(cells := table.distinct(header)) > MOST_STATES:
            continue
        spelt = [cell for cell in cells if len(cell) > 1 or header in named]
        has_own_words = any(_own_word(cell) is not None for cell in spelt)
        if has_own_words and (header in named or SEEN in map(_meaning, spelt)):
            return header
    return None


def _from_words(table: Table, header: str) -> Indices:
    cells = table.distinct(header)
    meaning = {cell: _meaning(cell) for cell in cells}
    if (values := status_words.failure_values(table)) is not None:
        chosen = {str(value).strip().casefold() for value in values}
        if not chosen & {cell.casefold() for cell in cells}:
            raise table.error(f"no row has the value {listed(values)}; choose from {listed(cells)}", header)
        others = {cell: STARTED if event == STARTED else SEEN for cell, event in meaning.items()}
        meaning = {cell: REPAIRED if cell.casefold() in chosen else others[cell] for cell in cells}
    elif REPAIRED not in meaning.values() and is_called(header, "life.mode", "repairs.part"):
        meaning = {cell: REPAIRED if event is None and cell else event for cell, event in meaning.items()}
    for cell in (cell for cell in cells if meaning[cell] not in _NAMES):
        problem = (
            f"{listed([cell])} is an unknown event; write repair or end, or name each value that means a "
            f"repair with --failure-value (failure_value= in Python). The values are {listed(cells)}"
        )
        raise table.error(problem, header, table.row_of(header, cell))
    groups = {name: [cell for cell in cells if meaning[cell] == event] for event, name in _NAMES.items()}
    read = ", ".join(f"{listed(group, 5)} as {name}" for name, group in groups.items() if group)
    table.note(f"In column {listed([header])}, read {read}.")
    table.roles["status"] = header
    return table.mapped(header, meaning.get)


def _counts(table: Table) -> Floats | None:
    """'Failures' may be a flag, a count, or the number of each failure."""
    for header in [] if "count" in table.given else table.candidates("count"):
        values = table.figures(header)
        if header in table.candidates("status") and not (values > 1).any():
            return None
        counts_up = np.diff(values) == 1
        if counts_up.sum() > 2 and (counts_up | (values[1:] < 2)).all() and values.max() > 2:
            table.spent.add(header)
            table.note(f"{listed([header])} only numbers the repairs.")
    return columns.named_count(table)


def read_events(table: Table, time: Floats, marks: Indices | None) -> tuple[Indices, Indices]:
    """Each row's event, and how many of it there are. `marks` are those on the times, as in '1500+'."""
    count = _counts(table)
    if header := _worded(table):
        events = _from_words(table, header)
    else:
        found = status_column.read_states(table, Ends(time, np.ones(len(table))), needed=False)
        events = np.full(len(table), REPAIRED) if found is None else found
    for header in [] if table.is_settled("status") else table.unused:
        cells = table.distinct(header)
        if len(cells) == 2 and status_words.looks_like_flag(cells) and set(cells) != {"1", "2"}:
            raise status_column.ask(table, "status", header, "what tells the repairs from the ends")
    events = events if marks is None else np.where(marks == FAILED, events, marks)
    if (unclear := events == status_words.FOUND_FAILED).any():
        problem = "the repair has no age of its own; give its likeliest one"
        raise table.error(problem, None, int(unclear.argmax()))
    if count is None:
        return events, np.ones(len(table), np.intp)
    header = table.roles["count"]
    problem = "{} systems share this row; give each its own, or pass --column count=none"
    table.refuse((events != REPAIRED) & (count > 1), header, problem)
    if count.sum() > MOST_REPAIRS:
        raise table.error("these are too many for repairs; pass --column count=none", header)
    events = np.where((events == REPAIRED) & (count == 0), SEEN, events)
    if "count" not in table.given and 2 * (count > 1).sum() > (events == REPAIRED).sum():
        table.doubt(
            f"The repairs counted in {listed([header])} were all put at the age in their row. If they fell "
            "in the period before it, they will seem to come faster than they do, so give each its own "
            f"age. To confirm, pass {option('count', header)}."
        )
    return events, np.maximum(count, 1).astype(np.intp)
