"""A qualification table: lots with their read-outs across the columns, or one lot with them down the rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import TIME_HEADER, TWIN, is_called, listed, unit_in
from relfit.data.names.units import is_life_unit, unit_name
from relfit.errors import RowError
from relfit.reading.cells.column import TOP, Floats
from relfit.reading.cells.numerals import rough_numbers, sides_of
from relfit.reading.life.status_words import counts_survivors
from relfit.reading.life.times import Lives
from relfit.reading.options import option
from relfit.reading.table import ratios, time_units
from relfit.reading.table.table import Table


def time_headers(table: Table) -> dict[str, re.Match[str]]:
    """The unused headers that have a figure which could be a time."""
    return {name: match for name in table.unused if (match := TIME_HEADER.fullmatch(TWIN.sub("", name)))}


def header_times(table: Table, timed: dict[str, re.Match[str]]) -> tuple[Floats, str | None]:
    """The times that these headers state, in one unit."""
    headers, figures = list(timed), [match["figure"] for match in timed.values()]
    try:
        times = table.notation.read([*figures], map(table.cells, headers[:30]), None, whole=False).values
    except RowError as error:
        raise table.error(error.problem, headers[error.index]) from None
    units = [
        time_units.stem_unit(match) or (unit_name(match["tail"]) if is_life_unit(match["tail"]) else None)
        for match in timed.values()
    ]
    unit = time_units.time_unit(table, headers, stated=[unit for unit in units if unit])
    times *= [time_units.factor(table, header, own, unit) for header, own in zip(headers, units, strict=True)]
    if len(set(times)) < len(times):
        twice = next(header for at, header in enumerate(headers) if times[at] in times[:at])
        raise table.error("an earlier column has the same time; keep one", twice)
    return times, unit


def read_readouts(table: Table, size_role: str) -> Lives | None:
    """Each lot's failures between read-outs, and its survivors; None for another kind of table."""
    timed = time_headers(table)
    if any(header for role, header in table.given.items() if role not in (size_role, "lots")):
        return None
    sizes = table.candidates(size_role) or [name for name in table.unused if is_called(name, "counts.units")]
    sizes = [name for name in sizes if name not in timed and table.has_figures(name)]
    timed = {name: match for name, match in timed.items() if not match["stem"] or time_units.stem_unit(match)}
    roles = [role for role in ("time", "hours", "edh", "lower") if role in table.synonyms]
    if any(name not in timed for role in roles for name in table.candidates(role) if table.has_figures(name)):
        return None
    if as_ratios := [name for name in timed if ratios.has_ratios(table, name)]:
        timed = {name: timed[name] for name in timed if name in as_ratios or not any(table.distinct(name))}
    elif len(timed) < 2 or len(sizes) != 1:
        return None
    times, unit = header_times(table, timed)
    headers = [list(timed)[at] for at in np.argsort(times)]
    if as_ratios:
        tested, failed = ratios.read_ratios(table, headers)
        table.spent.update(sizes)
        for name in sizes[:1]:
            differs = table.numbers(name, whole=True) != np.fmax.reduce(tested, axis=1)
            problem = "{} is not the number tested at the read-outs; correct one of the two"
            table.refuse(differs & np.isfinite(tested).any(axis=1), name, problem)
    else:
        table.roles[size_role] = sizes[0]
        failed = np.column_stack([table.numbers(name, whole=True, blank=True, unit="") for name in headers])
        tested = np.tile(table.numbers(sizes[0], whole=True)[:, None], len(headers))
        if 2 * np.nansum(failed[:, 0]) > tested[:, 0].sum():
            problem = "these may be the units that passed; write each result as failed/tested, such as 0/77"
            raise table.error(problem, headers[0])
    table.spent.update(headers)
    table.note(f"Each row was read as one lot, with its failures found at {listed(headers, 20)}.")
    return _lives(table, headers, np.sort(times), tested, failed, unit)


def _lives(
    table: Table, headers: list[str], times: Floats, tested: Floats, failed: Floats, unit: str | None
) -> Lives:
    """`tested` and `failed` have a row for each lot, and a column for each read-out."""
    found = [
        (*event, row)
        for row in range(len(tested))
        for event in _events(table, row, headers, times, tested[row], failed[row])
    ]
    lower, upper, count, rows = np.array(found).T
    return Lives(lower, upper, count, rows.astype(np.intp), unit)


def _tested_and_failed(table: Table, others: list[str]) -> list[str]:
    """The column of results, or the two columns, in which the units on test fall by just the failures."""
    pairs = [[name] for name in others if ratios.has_ratios(table, name)] or [
        [tested, failed]
        for failed, tested in permutations(others[:6], 2)
        # Ones and zeros are more likely a status, or failures at exact times.
        if is_called(failed, "counts.failures") and (table.figures(failed) > 1).any()
        # Survivors are counted after a read-out's failures, and units on test before them.
        if not counts_survivors(tested)
    ]
    for headers in pairs:
        sides = [rough_numbers(side) for name in headers for side in sides_of(table.cells(name))]
        if len(sides) < 2:  # a column of results that starts with blanks
            continue
        tested, failed = sides if len(headers) > 1 else sorted(sides, key=np.sum, reverse=True)
        if failed[:-1].any() and (np.diff(tested) == -failed[:-1]).all():
            return headers
    return []


def read_down(table: Table) -> Lives | None:
    """One lot with a row for each read-out; None for another kind of table."""
    if any(table.given.values()) or not 1 < len(table) <= TOP:
        return None
    timed = [name for name in table.unused if is_life_unit(unit_in(name)) or is_called(name, "counts.hours")]
    timed = [name for name in timed if not time_units.is_calendar_year(table, name)]
    if len(timed) != 1:
        return None
    others = [name for name in table.unused if name not in timed and table.varies(name)]
    headers = _tested_and_failed(table, others) if (np.diff(table.figures(timed[0])) > 0).all() else []
    if not headers or any(name not in headers and not table.has_figures(name) for name in others):
        return None
    if len(headers) == 1:
        tested, failed = (side[:, 0] for side in ratios.read_ratios(table, headers))
    else:
        tested, failed = (table.numbers(name, whole=True) for name in headers)
    table.refuse(failed > tested, headers[-1], "{} is more failures than units; correct it")
    table.spent.update(timed + headers)
    table.note(
        f"The rows were read as read-outs of one lot, since the units in {listed(headers[:1])} fall by just "
        "the failures. Each failure lies between its read-out and the one before."
    )
    # A single fall that equals the failures may be a coincidence.
    if "hours" in table.synonyms and np.count_nonzero(failed[:-1]) < 2:
        table.doubt(
            "The rows were read as read-outs of one lot. If each is a lot of its own, pass "
            f"{option('hours', timed[0])}; if not, write the read-outs across the columns."
        )
    times = table.numbers(timed[0])
    unit = time_units.time_unit(table, timed)
    return _lives(table, headers[-1:] * len(times), times, tested[None], failed[None], unit)


def _events(
    table: Table, row: int, headers: list[str], times: Floats, tested: Floats, failed: Floats
) -> Iterator[tuple[float, float, float]]:
    """The lower end, upper end and count of each group of a lot's units. The last are its survivors."""
    read = np.flatnonzero(~np.isnan(failed))
    if not len(read):
        problem = "the lot has no result at any read-out; fill one in, or remove the row"
        raise table.error(problem, headers[0], row)
    times, tested, failed = times[read], tested[read], failed[read]
    if (np.diff(tested) > 0).any():
        problem = "more units are tested than at the read-out before; give each group of units its own row"
        raise table.error(problem, headers[read[1:][np.diff(tested) > 0][0]], row)
    # Failed units leave the test, so a number tested that never falls goes with running totals.
    running = not np.ptp(tested) and (np.diff(failed) >= 0).all()
    if running and np.count_nonzero(failed) > 1 and not words.mentions(headers[0], "total"):
        table.doubt(
            f"In row {table.rows[row]}, the failures were read as running totals, {failed[-1]:g} in all. If "
            "they are new at each read-out, write each result as failed/tested, with only the units "
            "still on test."
        )
    failed = np.diff(failed, prepend=0) if running else failed
    withdrawn = np.maximum(-np.diff(tested) - failed[:-1], 0)
    left = tested[0] - failed.sum() - withdrawn.sum()
    if left < 0:
        raise table.error("the lot has more failures than units; correct it", headers[read[-1]], row)
    yield from zip([0.0, *times[:-1]], times, failed, strict=True)
    yield from ((time, np.inf, count) for time, count in zip(times, [*withdrawn, left], strict=True))
