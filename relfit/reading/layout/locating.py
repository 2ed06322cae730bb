"""Where in a grid the table is: which of its rows and columns count, and which row is the header."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.data.names.headers import matches
from relfit.errors import RelfitError
from relfit.reading.cells.cell import letters, written
from relfit.reading.cells.column import TOP, Indices, Mask
from relfit.reading.cells.numerals import is_figure
from relfit.reading.files.grid import Grid, HeaderFinder
from relfit.reading.files.remarks import Remarks
from relfit.reading.layout.controls import NO_HEADER, Controls
from relfit.reading.layout.header_rows import header_finder, side_by_side


@dataclass(frozen=True)
class Search:
    """What a reader looks for in a grid, what its user has said, and where the remarks go."""

    roles: Mapping[str, str]
    wide: bool  # for degradation: headers may be times, and a later check sees each specimen as a whole
    controls: Controls
    remarks: Remarks

    @cached_property
    def find_header(self) -> HeaderFinder:
        return header_finder(self.roles, wide=self.wide)

    def set_aside(self, grid: Grid, rows: Indices, chosen: Mask, what: str) -> Indices:
        """Note the chosen rows, and return the others."""
        if chosen.any():
            self.remarks.set_aside(what, list(map(grid.called, rows[chosen][:12])), grid.rows[rows[chosen]])
        return rows[~chosen]


def locate(grid: Grid, search: Search) -> tuple[Grid, Indices, int | None]:
    """The grid, blank in any columns that do not count; its rows in use; and which of those is the header."""
    controls, remarks = search.controls, search.remarks
    if controls.hidden == "skip" and grid.hidden_columns:
        grid = _with_columns(grid, [place not in grid.hidden_columns for place in grid.places])
        remarks.note(f"Hidden columns were left out: {', '.join(map(letters, grid.hidden_columns[:12]))}.")
    used = np.flatnonzero(grid.filled.any(axis=1))
    if controls.hidden == "skip":
        used = search.set_aside(grid, used, np.isin(grid.rows[used], grid.hidden_rows), "hidden")
    if not len(used):
        raise RelfitError(f"{grid.name} is empty; give a table with a header and at least one row")
    header = _header(grid, used, search.find_header, controls)
    if header is None:
        return grid, used[grid.rows[used] > 0], None  # row 0 holds a DataFrame's names
    tables = side_by_side(grid.cells[used[header]], search.roles)
    # With names of rows on their left, they are parts of one table.
    if not tables or grid.filled[used[header:], : tables[0].start].any():
        return grid, used, header
    if chosen := _chosen_table(grid, used[header], tables, search):
        first = letters(grid.place(chosen[0]))
        remarks.note(f"Of the tables side by side, only that from column {first} was read.")
        grid, row = _with_columns(grid, [at in chosen for at in range(grid.cells.shape[1])]), used[header]
        used = np.intersect1d(used, np.flatnonzero(grid.filled.any(axis=1)))
        header = int(np.searchsorted(used, row))
    return grid, used, header


def _with_columns(grid: Grid, kept: Sequence[bool]) -> Grid:
    return replace(grid, cells=np.where(kept, grid.cells, ""))


def _header(grid: Grid, used: Indices, find: HeaderFinder, controls: Controls) -> int | None:
    numbers = grid.rows[used]
    if controls.header == NO_HEADER:
        return None
    if controls.header is not None:
        if controls.header not in numbers:
            raise RelfitError(
                f"{grid.name} has nothing in row {controls.header}; give --header the file's own number of "
                f"the header's row, from {numbers[0]} to {numbers[-1]}"
            )
        return int(np.searchsorted(numbers, controls.header))
    if not controls.spans:
        return find(grid.cells[used[:TOP]].tolist())[0]
    first, last = np.searchsorted(numbers, [controls.spans[0][0], controls.spans[-1][1] + 1])
    found, known = find(grid.cells[used[: max(min(last, TOP), 1)]].tolist())
    while first + 1 < len(used) and grid.is_lone_text(used[first]):
        first += 1
    # Of several tables, the rows belong to the one whose header is the last before them.
    for at in range(min(first, len(used) - 2), 1 if found is None else found + 1, -1):
        row = grid.cells[used[at], grid.filled[used[at]]]
        apart = used[at] > used[at - 1] + 1 or grid.is_lone_text(used[at - 1])
        if len(row) > 1 and (apart or not any(map(is_figure, row))):
            place, named = find(grid.cells[used[at : at + 4]].tolist())
            if place == 0 and named >= min(max(known, 1), 2):
                return at
    return found


def _chosen_table(grid: Grid, header: int, tables: list[range], search: Search) -> range | None:
    """Of tables side by side, the one in which the user names a column by its letter."""
    roles, controls = search.roles, search.controls
    names = [[letters(grid.place(at)) for at in table] for table in tables]
    if controls.columns:
        chosen = [table for table, own in zip(tables, names, strict=True) if set(own) & set(controls.columns)]
        return chosen[0] if len(chosen) == 1 else None
    headers = enumerate(map(written, grid.cells[header, tables[0]]))
    at, role = next((at, role) for at, name in headers for role in roles if matches(name, roles[role]))
    spans = " and ".join(f"{own[0]} to {own[-1]}" for own in names[:4])
    choices = " or ".join(f"--column {role}={own[at]}" for own in names[:4])
    fix = f"put one under the other, or read just one with {choices}"
    raise grid.error(header, f"tables stand side by side, in columns {spans}; {fix}")
