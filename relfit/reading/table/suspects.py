"""Cells and unused columns that may mean more than they were read as."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, is_temperature, listed, unit_in
from relfit.data.names.units import is_life_unit, is_measure
from relfit.reading.cells.column import Floats, Indices, Mask, numbers_the_rows
from relfit.reading.options import option, quoted, where_option
from relfit.reading.table import prose
from relfit.reading.table.table import Table

_OVERFLOW = 1e30  # instruments that speak SCPI write 9.9E37 for an overflow, and 9.91E37 for no reading
_SENTINEL = re.compile(r"-?(9{3,}(\.9+)?|8{4,}|3276[78]|6553[56]|214748364[78]|429496729[56])|-99(\.9+)?")
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")  # Cyrillic capitals that pass for Latin ones


def is_explained(table: Table, header: str) -> bool:
    """Whether an unused column of figures is a measurement, a condition or a name."""
    unit = unit_in(header) or ""
    if is_measure(unit) or is_life_unit(unit) or "°" in unit or is_temperature(header) or header == "#":
        return True
    describes = words.mentions(header, "name", "group", "condition")
    if describes and not words.mentions(header, "counting", "amount"):
        return True
    values = table.figures(header)
    numbering = numbers_the_rows(values) or (values[0] == 1 and words.mentions(header, "name"))
    return bool((numbering and (np.diff(values) == 1).all()) or (values == 1).all())


def whole_number_columns(table: Table) -> list[str]:
    """The unused columns that could be counts."""
    found = []
    for header in table.unused_figures:
        if "%" in table.first(header) or is_explained(table, header):
            continue
        values = table.figures(header)
        values = values[~np.isnan(values)]
        if len(values) and values.min() >= 0 and values.max() > 1 and (values == np.floor(values)).all():
            found.append(header)
    return found


def lists_single_units(table: Table) -> bool:
    """Whether each row has a serial number of its own."""
    return any(table.is_key(header) for header in table.headers if is_called(header, "columns.serial"))


def may_count_units(table: Table, header: str, failed: Mask) -> bool:
    """Whether whole numbers behave as counts do. Those of racks and shifts take no notice of the lives."""
    values = np.nan_to_num(table.figures(header), nan=1)
    if words.mentions(header, "amount"):
        return True
    if failed.any() and not failed.all():  # units fail one by one, and survive together
        singly, most = (values[failed] == 1).mean() >= 0.8, values[~failed].max()
        if (singly and most > 1) or most > 3 * values[failed].max():
            return True
    # A table of classes has round times, and no two rows alike.
    times = [table.roles[role] for role in ("time", "age", "lower", "upper") if role in table.roles]
    if not times or lists_single_units(table) or values.min() > 1000:
        return False
    ends = np.unique(np.nan_to_num(table.figures(times[-1]), posinf=0))
    step = np.gcd.reduce(ends.astype(np.int64)) if (ends == ends.round()).all() else 0
    groups = [name for name in table.unused if name != header and table.recurs(name)]
    is_round = len(times) > 1 or step >= 4 or (step and ends.max() <= 3 * len(ends))
    return bool(is_round) and table.is_key(failed.astype(np.intp), *times, *groups[:3])


def check_pooling(table: Table) -> None:
    """Warn of titled tables that were read as one, and of a column that marks rows as not to be used."""
    prose.check_rows_meant(table)
    if table.sections in table.unused and table.sections not in table.filtered:
        titles = table.distinct(table.sections)
        table.doubt(
            f"The tables titled {listed(titles)} were pooled. Their titles are in the column "
            f"'{table.sections}': read one with {where_option(table.sections, titles[0])}, or tell them "
            f"apart with --by {quoted(table.sections)} (for degradation, {option('lot', table.sections)})."
        )
    for header in table.unused:
        if header in table.filtered or (table.has_figures(header) and not words.mentions(header, "excluded")):
            continue
        cells = table.distinct(header)
        marks = [cell for cell in cells[:200] if words.mentions(cell, "excluded")]
        if len(cells) > 1 and (marks or words.mentions(header, "excluded")):
            row = f" (row {table.rows[table.row_of(header, marks[0])]}: {listed(marks[:1])})" if marks else ""
            marks = marks or [cells[np.bincount(table.codes(header)).argmin()]]
            without = " ".join(where_option(header, mark, wanted=False) for mark in marks[:6])
            table.doubt(
                f"Column {listed([header])} seems to mark rows to leave out{row}, but every row was used. To "
                f"leave them out, pass {without}."
            )


def check_sentinels(
    table: Table, values: Floats, headers: Sequence[str], rows: Indices | None = None
) -> None:
    """Stop at an instrument's overflow, and warn of a code for 'no reading' such as -999.

    The values run through `headers` in turn, and `rows` gives the table's row of each.
    """
    finite, fix = np.isfinite(values), "write the true value, or leave a missing reading blank"
    known = values if finite.all() else values[finite]
    if len(known) < 2:
        return
    for extreme in {known.min(), known.max()}:
        code = bool(_SENTINEL.fullmatch(f"{extreme:.12g}"))
        if not code and abs(extreme) < _OVERFLOW:
            continue
        rest = known[(known != extreme) & (np.abs(known) < _OVERFLOW)]
        if not len(rest):
            continue
        at = int(np.argmax(values == extreme))
        header, row = headers[at % len(headers)], at if rows is None else int(rows[at])
        if abs(extreme) >= max(_OVERFLOW, 1e6 * np.abs(rest).max()):
            problem = f"{extreme:g} is an instrument's code for an overflow or no reading"
            raise table.error(f"{problem}; {fix}", header, row)
        gap = max(extreme - rest.max(), rest.min() - extreme)
        if code and gap > max(2 * np.ptp(rest), 0.2 * np.abs(rest).max()):
            table.doubt(
                f"{table.place(row, header)}: {extreme:.12g} was read as a number, but looks like a code for "
                f"'no value'. If so, {fix}, or leave the row out with "
                f"{table.rows_option(without=[table.rows[row]])}."
            )


def respelt(labels: Sequence[str]) -> list[list[int]]:
    """The groups of labels that differ only in case, spacing, zeros or alphabet, as D3 and d-03 do."""
    text = "\0".join(labels).casefold()
    text = text if text.isascii() else text.translate(_LOOKALIKES)
    text = re.sub(r"[ _#-](?:(?<!\d.)|(?!\d))", "", text)  # 1-11 is not 11-1
    keys = re.sub(r"0(?<![\d.,]0)0*(?=\d)", "", text).split("\0")
    if len(set(keys)) == len(labels):
        return []
    groups: dict[str, list[int]] = {}
    for at, key in enumerate(keys):
        groups.setdefault(key, []).append(at)
    return [group for group in groups.values() if len(group) > 1]


def check_spelling(table: Table, *headers: str) -> None:
    for header in headers:
        labels = table.distinct(header)
        for group in respelt(labels)[:1]:
            table.doubt(
                f"In column {listed([header])}, {listed(labels[at] for at in group)} were kept apart. "
                "If they are the same, write them alike; if not, make them differ more."
            )
