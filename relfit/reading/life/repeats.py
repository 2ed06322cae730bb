"""What it means that a unit's name repeats: snapshots of one life, a log of repairs, or nothing at all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, is_temperature, listed, unit_in
from relfit.data.names.units import is_life_unit
from relfit.errors import RelfitError
from relfit.reading.cells.column import Floats, Indices, Mask, count_distinct, joint, ranks, reduced
from relfit.reading.cells.numerals import is_missing
from relfit.reading.life.times import Lives
from relfit.reading.options import option
from relfit.reading.table import date_columns
from relfit.reading.table.table import BadRow, Table

UNIT = words.pattern("repairs.serial", "repairs.equipment", "repairs.number")
FEWEST_NAMES = 5  # whose rows show what a column is, where its header does not
_USE_REPAIRS = "For systems that are repaired and go on, use `relfit repairs` (read_repairs in Python)"


def unit_columns(table: Table) -> list[str]:
    """Those headed like the names of units, the finest first."""

    def names_units(header: str) -> bool:
        """Not 'Engine hours', a 'Unit' of hours, or an 'ID' that never repeats and so may number events."""
        numbers_rows = is_called(header, "repairs.number") and table.is_key(header)
        of_time = is_life_unit(unit_in(header)) or is_life_unit(table.first(header))
        return "unit" in table.given or not (numbers_rows or of_time)

    return sorted(filter(names_units, table.candidates("unit")), key=table.levels, reverse=True)


def group_columns(table: Table) -> list[str]:
    """Those of lots, sites and stresses, in each of which the names may start again."""

    def groups(header: str) -> bool:
        named = is_temperature(header) or words.mentions(header, "group", "condition")
        of_time = words.mentions(header, "calendar") or table.roles.get("time") == header
        return named and not of_time and table.recurs(header)

    asked = {*table.labels, *table.numeric, table.sections}
    return [header for header in table.headers if header in asked or groups(header)]


def one_end_each(name: Indices, ends: Mask) -> bool:
    return bool((np.bincount(name, ends) == 1).all())


def in_order(name: Indices, time: Floats) -> bool:
    """Whether every name's times rise down the file, or every name's fall."""
    order = np.argsort(name, kind="stable")
    steps = np.diff(time[order])[np.diff(name[order]) == 0]
    return bool((steps >= 0).all() or (steps <= 0).all())


@dataclass(frozen=True)
class _Histories:
    """The rows, as they would be if each name were one unit. `stint` tells its spells of service apart."""

    name: Indices
    time: Floats
    failed: Mask
    stint: Indices

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.name)

    @property
    def after_failure(self) -> Mask:
        first = reduced(np.fmin, self.name, np.where(self.failed, self.time, np.nan))
        return self.time > first[self.name]

    @property
    def is_log(self) -> bool:
        """Whether each name has one row that is no failure, and that is its last: by age, or in the file."""
        ends = ~self.failed
        return one_end_each(self.name, ends) and any(
            (place == reduced(np.fmax, self.name, place)[self.name])[ends].all()
            for place in (self.time, np.arange(len(ends), dtype=float))
        )

    @property
    def survive_together(self) -> bool:
        """Whether a name has several survivors of one age, which no single unit can."""
        survivors = self.name[~self.failed] + 1j * self.time[~self.failed]
        return len(np.unique(survivors)) < len(survivors)

    @property
    def are_types(self) -> bool:
        """Whether a name has several survivors, or many rows in no order, as a model of pump would."""
        return bool(
            self.survive_together
            or 2 * (np.bincount(self.name, ~self.failed) > 1).sum() > (self.sizes > 1).sum()
            or (np.median(self.sizes) > FEWEST_NAMES and not in_order(self.name, self.time))
        )

    @property
    def ages(self) -> bool:
        """Whether most rows of a name find it at another age."""
        ages = count_distinct(self.name, ranks(self.time))
        return 2 * (ages - len(self.sizes)) > len(self.name) - len(self.sizes)

    def last(self) -> Indices:
        unit = joint(self.name, self.stint)
        order = np.lexsort((self.failed, self.time, unit))
        return np.sort(order[np.diff(unit[order], append=-1) != 0])


def _names(table: Table, header: str) -> Indices:
    """A row with no name is a unit of its own."""
    blank = table.where(header, lambda cell: len(cell) < 6 and is_missing(cell))
    return joint(np.where(blank, len(table) + np.arange(len(table)), table.codes(header)))


def _setting_apart(table: Table, header: str, rows: _Histories) -> Iterator[tuple[Indices, bool]]:
    """The codes of each column in whose values no name repeats, and whether its rows stand in blocks."""
    for other in table.unused:
        if other != header and table.recurs(other) and table.is_key(rows.name, other):
            codes = table.codes(other)
            yield codes, np.count_nonzero(np.diff(codes)) == table.levels(other) - 1


def _restart(table: Table, header: str, rows: _Histories) -> bool:
    """Whether the names come round again: in the groups of another column, or in the same order."""
    # The number of a repair sets the rows apart too, but it runs with the age, and not in blocks.
    unordered, codes = not (in_order(rows.name, rows.time) or rows.is_log), table.codes(header)
    onward = np.diff(codes) == 1
    in_rounds = (onward | (codes[1:] == 0)).all() and onward.mean() > 0.5
    in_groups = (in_blocks or unordered for _, in_blocks in _setting_apart(table, header, rows))
    return (unordered and in_rounds) or any(in_groups)


def _stop(table: Table, header: str, rows: _Histories, again: Mask) -> RelfitError:
    row = int(again.argmax())
    failure = np.flatnonzero(rows.failed & (rows.name == rows.name[row]))
    drift = "" if "status" in table.roles else "; for readings that drift, `relfit degradation`"
    return table.error(
        f"{listed([table.text(header)[row]])} fails in row "
        f"{table.rows[failure[rows.time[failure].argmin()]]} and runs on in row {table.rows[row]}, so the "
        f"rows are not the lives of new units. {_USE_REPAIRS}{drift}. If each row is a unit of its own, "
        f"pass --column unit=none",
        header,
    )


def _histories(table: Table, header: str, lives: Lives, stint: Indices) -> _Histories | None:
    """None where no name stands for one unit in several rows."""
    if table.is_key(header):
        return None
    failed, name = np.isfinite(lives.upper), _names(table, header)
    whole = _Histories(name, np.where(failed, lives.upper, lives.lower), failed, stint)
    groups = [table.codes(other) for other in group_columns(table) if other != header]
    within = replace(whole, name=joint(name, *groups))
    if within.sizes.max() == 1 or (lives.count[whole.sizes[name] > 1] > 1).any():
        return None
    # A unit may move from site to site. A name is shared only if its rows make no sense as one unit's.
    moves = whole.is_log or (whole.ages and in_order(name, whole.time) and not whole.after_failure.any())
    return whole if moves else within


def _to_keep(table: Table, header: str, rows: _Histories, *, known: bool) -> Indices | None:
    """The last row of each unit, if the rows are snapshots. `known` is whether the header speaks of units."""
    told, repeated = table.given.get("unit") == header, rows.sizes[rows.name] > 1
    sure = told or (known and not is_called(header, "repairs.equipment"))
    many, again = (rows.sizes > 1).sum() >= FEWEST_NAMES, rows.after_failure
    if "start" in table.roles and not again.any():  # each spell has its own dates, and so starts from 0
        failing = reduced(np.fmax, rows.name, np.where(rows.failed, rows.stint, np.nan))[rows.name]
        again = np.isfinite(failing) & (rows.stint != failing)
    repeats = f"Each row was read as a unit of its own, but names repeat in {listed([header])}"
    settle = "if they are different units, pass --column unit=none."
    if again.any():
        if not told and _restart(table, header, rows):
            return None
        if rows.survive_together and not (told or many):
            return None
        are_lives = rows.are_types or words.mentions(table.roles.get("time", ""), "whole_life")
        if sure or (known and not are_lives) or (rows.is_log and (known or many)):
            raise _stop(table, header, rows, again)
        if rows.is_log and in_order(rows.name, rows.time) and np.ptp(rows.time[~rows.failed]):
            table.doubt(f"{repeats}, and each has one end. {_USE_REPAIRS}; {settle}")
        return None
    keep = rows.last()
    # That the failures all come last is no chance, once there are several.
    several = (rows.failed & repeated).sum() >= (2 if known else FEWEST_NAMES)
    shown = many and several and in_order(rows.name, rows.time)
    if len(keep) == len(table) or not (known or shown):
        return None
    # A second, longer test of units that are numbered like the first looks just like a later snapshot.
    retested = rows.failed.any() and any(
        in_blocks and codes.max() == 1 and not np.ptp(codes[rows.failed])
        for codes, in_blocks in _setting_apart(table, header, rows)
    )
    if told or (rows.ages and (sure or shown) and not retested):
        table.roles["unit"] = header
        table.note(
            f"The names in {listed([header])} repeat, so the {len(table):,} rows were read as snapshots of "
            f"{len(keep):,} units, each by its last. If each row is a unit, pass --column unit=none."
        )
        return keep
    if ((sure or many) and rows.ages) or (sure and not _restart(table, header, rows)):
        table.doubt(
            f"{repeats}. To count each once, by its last row, pass {option('unit', header)}; {settle}"
        )
    return None


def _other_names(table: Table, failures: int) -> Iterator[str]:
    """The columns that may name units, though their headers do not say so."""
    for header in [] if "unit" in table.given else table.unused:
        if words.mentions(header, "status", "calendar", "group", "condition") or is_temperature(header):
            continue
        if table.has_figures(header) and (table.figures(header) % 1).any():
            continue
        names = table.levels(header)
        # A log has an end for each name, and snapshots have a failure for each at most.
        suits = names > 1 and (names == len(table) - failures or names >= failures >= FEWEST_NAMES)
        if suits and not date_columns.is_dates(table, header):
            yield header


def once_each(table: Table, lives: Lives, entry: Floats | None = None) -> Lives:
    """With one row for each unit. It stops where units run on after they fail."""
    if len(lives.rows) != len(table) or (lives.rows != np.arange(len(table))).any():
        return lives
    stint = np.zeros(len(table), np.intp) if entry is None else ranks(entry)
    stint = table.codes(table.roles["start"]) if "start" in table.roles else stint
    known = unit_columns(table)[:1]
    for header in known or _other_names(table, int(np.isfinite(lives.upper).sum())):
        rows = _histories(table, header, lives, stint)
        if rows and (keep := _to_keep(table, header, rows, known=bool(known))) is not None:
            return Lives(lives.lower[keep], lives.upper[keep], lives.count[keep], keep, lives.unit)
    return lives


def refuse_cumulative(table: Table, lives: Lives) -> None:
    """Stop at the ages of one system at its failures, which rise like any sorted lives."""
    header, failed = table.roles.get("time"), lives.lower == lives.upper
    if not header or "unit" in table.given or len(lives.rows) != len(table) or len(table) < 3:
        return
    if (~failed).sum() > 1 or (lives.count != 1).any() or any(map(table.varies, unit_columns(table))):
        return
    time = lives.lower
    called = words.mentions(header, "running_total") or is_called(header, "repairs.system_age")
    cumulative = [header] if called and in_order(np.zeros(len(time), np.intp), time) else []
    for other in table.unused_figures:
        for name, gaps, total in ((header, table.figures(other), time), (other, time, table.figures(other))):
            if np.ptp(gaps) and np.allclose(np.cumsum(gaps), total, rtol=2e-3):
                cumulative.append(name)
    if cumulative:
        raise table.error(
            "these look like the cumulative times of one system, not the lives of new units. "
            f"{_USE_REPAIRS}. If each row is a unit of its own, pass --column unit=none",
            cumulative[0],
        )


@contextmanager
def naming_repairs(table: Table) -> Iterator[None]:
    """A log that cannot even be read as lives should still lead to the right command."""
    try:
        yield
    except RelfitError as error:
        cells = (str(cell) for header in table.headers for cell in set(table.cells(header, 100)))
        repeated = not all(map(table.is_key, unit_columns(table)))
        worded = any(words.says(cell, "repairs.repaired") for cell in cells)
        if worded or (repeated and not isinstance(error, BadRow)):
            error.args = (f"{error}. {_USE_REPAIRS}",)
        raise
