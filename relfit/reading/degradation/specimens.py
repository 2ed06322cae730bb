"""Which column names the specimens, and which of its names are no specimens at all."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import listed
from relfit.reading.cells.column import TOP, Floats, Indices, Mask, Texts
from relfit.reading.cells.numerals import tamed
from relfit.reading.degradation import quantities
from relfit.reading.degradation.readings import Readings, check_dropouts, check_range_changes
from relfit.reading.layout import summary_rows
from relfit.reading.layout.summary_rows import SMALL, Looks, is_limit_label, is_summary_label
from relfit.reading.options import where_option
from relfit.reading.table import suspects
from relfit.reading.table.table import Table

_MOST_CELLS = 200_000  # of the table of specimens by times in which summaries are looked for


def labels(table: Table, header: str) -> Texts:
    refuse_blanks(table, header)
    return table.text(header)


def refuse_blanks(table: Table, header: str) -> None:
    if "" in table.distinct(header):
        raise table.error("the label is blank; fill it in on every row", header, table.row_of(header, ""))


def find_named(table: Table) -> str | None:
    found = table.candidates("unit")
    if len(found) > 1:
        finest = max(found, key=table.levels)
        if all(table.levels(finest, other) == table.levels(finest) for other in found):
            table.roles["unit"] = finest  # its value determines those of the other candidates
    return table.find("unit")


def find_lot(table: Table) -> None:
    """With no column that is plainly the lot, one such as 'Wafer' or 'Lot code' is, if it is filled in."""
    if table.find("lot") or "lot" in table.given:
        return
    found = [name for name in table.unused if words.says(name, "degradation.other_lot")]
    if found := [name for name in found if "" not in table.distinct(name)]:
        table.roles["lot"] = min(found, key=table.levels)


def fill_down(table: Table, header: str, time: Floats) -> None:
    """A name that stands only where the time starts again was a merged cell, and holds for the rows below."""
    if "" not in table.distinct(header):
        return
    named, restarts = table.where(header, bool), np.diff(time, prepend=np.inf) <= 0
    if named.sum() > 1 and (named == restarts).all():
        above = np.maximum.accumulate(np.where(named, np.arange(len(named)), 0))
        table.rewrite(header, table.text(header)[above])
        table.note(f"A blank in column {listed([header])} was read as the name above it.")


def examine(table: Table, readings: Readings) -> tuple[Indices, Texts | None]:
    """The readings that are of specimens, and the specimen's name for each."""
    quantities.check_levels(table, readings.value, readings.rows)
    check_dropouts(table, readings)
    if lot := table.roles.get("lot"):
        suspects.check_spelling(table, lot)
    if readings.names is None:
        return np.arange(len(readings.value)), None
    keep = np.flatnonzero(~_not_specimens(table, readings, readings.names)[readings.specimen])
    _check_multipliers(table)
    check_range_changes(table, readings)
    return keep, np.array(_respelt(table, readings, readings.names))[readings.specimen[keep]]


def _respelt(table: Table, readings: Readings, written: Sequence[str]) -> list[str]:
    """D3 and d3 are one specimen if they are never read at the same time."""
    names, joined, apart = list(written), [], []
    for group in suspects.respelt(names)[:SMALL]:
        rows = np.isin(readings.specimen, group) & np.isfinite(readings.value)
        times = readings.time[rows]
        if len(set(times)) == len(times) > len(group):
            joined.append([names[at] for at in group])
            for at in group:
                names[at] = written[group[0]]
        else:
            apart.append([names[at] for at in group])
    for groups, how in ((joined, "read as one specimen"), (apart, "kept apart")):
        if groups:
            shown = "; ".join(map(listed, groups[:4]))
            table.doubt(
                f"Names that hardly differ were {how}: {shown}. Write each specimen's name one way, and "
                "unlike the others."
            )
    return names


def _not_specimens(table: Table, readings: Readings, names: Sequence[str]) -> Mask:
    """Limits, and means or deviations, that stand among the specimens under names of their own."""
    worded = [name for name in names if not name[-1].isdecimal() or " " in name]
    limits, named = (
        np.isin(names, hits) if (hits := list(filter(test, worded))) else np.zeros(len(names), bool)
        for test in (is_limit_label, is_summary_label)
    )
    found = np.zeros(len(names), bool)
    if (paths := _paths(readings, len(names))) is not None:
        odd = summary_rows.unlike_the_others(names)
        limits |= _level_lines(table, names, paths, odd | named, limits)
        rest = np.flatnonzero(~limits)
        looks = Looks(named[rest], odd[rest], ~summary_rows.in_series(names)[rest], np.zeros(len(rest), bool))
        for summary in summary_rows.find_summaries(paths[rest], looks):
            name = names[int(rest[summary.row])]
            found[rest[summary.row]] = summary.certain
            if not summary.certain and not table.remarks.doubted(name):
                _doubt(table, name, summary_rows.doubt_about(f"Specimen {listed([name])}", summary.statistic))
        _check_strangers(table, names, paths, odd & ~(limits | named | found), ~(odd | limits | named))
        _check_references(table, names, paths, ~(limits | named | found))
    if (limits | named).all():
        return found
    if (unproven := named & ~found & ~limits).any():
        table.doubt(
            f"{listed(np.array(names)[unproven])} was set aside for its name, though its figures do not "
            "follow from the specimens. Remove it, or rename it if it is a specimen."
        )
    for chosen, what in ((limits, "limits"), ((found | named) & ~limits, "summaries of the specimens")):
        if chosen.any():
            table.remarks.set_aside(what, [listed([name]) for name in np.array(names)[chosen]])
    for name in np.array(names)[limits | found | named]:
        table.remarks.withdraw(name)
    return limits | found | named


def _doubt(table: Table, name: str, sentence: str) -> None:
    header = table.roles.get("unit")
    fix = f"pass {where_option(header, str(name), wanted=False)}" if header else "remove it"
    table.doubt(f"{sentence} To leave it out, {fix}; if it is a specimen, name it like the others.")


def _check_strangers(table: Table, names: Sequence[str], paths: Floats, odd: Mask, usual: Mask) -> None:
    """Warn of a row such as 'Drift' or 'Oven', whose name and figures are both unlike the specimens'."""
    if usual.sum() < 2:
        return
    least, most = np.fmin.reduce(paths[usual]), np.fmax.reduce(paths[usual])
    far = np.maximum(least - paths, paths - most) > np.nanmax(most - least, initial=0) * 1.5
    for name in np.array(names)[odd & (2 * far.sum(axis=1) > np.isfinite(paths).sum(axis=1))][:4]:
        if not table.remarks.doubted(name):
            but = "its name and its readings are unlike the others'"
            _doubt(table, name, f"'{name}' was read as a specimen, but {but}.")


def _check_references(table: Table, names: Sequence[str], paths: Floats, specimens: Mask) -> None:
    """Warn of a unit that was kept off the stress to check the instrument. It would lengthen the life."""
    stems = [re.sub(r"[\d\W_]+", "", name).casefold() for name in names]
    usual = np.equal(stems, Counter(stems).most_common(1)[0][0]) & specimens
    if usual.sum() < max(3, specimens.sum() / 2):
        return
    read, rows = np.isfinite(paths), np.arange(len(paths))
    change = np.abs(paths[rows, -1 - read[:, ::-1].argmax(axis=1)] - paths[rows, read.argmax(axis=1)])
    still = (read.sum(axis=1) > 2) & (change < np.fmin.reduce(change[usual]) / 2)
    for at in np.flatnonzero(specimens & ~usual)[:TOP].tolist():
        if (still[at] or words.mentions(names[at], "reference")) and not table.remarks.doubted(names[at]):
            but = "may be a reference that was not under stress"
            _doubt(table, names[at], f"'{names[at]}' was read as a specimen, but {but}.")


def _paths(readings: Readings, count: int) -> Floats | None:
    """A row for each specimen, and a column for each of the first times."""
    if not 2 < count <= SMALL or len(readings.time) > _MOST_CELLS:
        return None
    times, column = np.unique(readings.time, return_inverse=True)
    spread = np.unique(np.linspace(0, len(times) - 1, 40).round().astype(int))
    if count * len(times) > 10 * _MOST_CELLS:
        return None
    paths = np.full((count, len(times)), np.nan)
    paths[readings.specimen, column] = tamed(readings.value)
    return paths[:, spread]


def _level_lines(table: Table, names: Sequence[str], paths: Floats, odd: Mask, limits: Mask) -> Mask:
    """Rows that never change, at a round distance from specimens that all do, are limits."""
    least, most = np.fmin.reduce(paths, axis=1), np.fmax.reduce(paths, axis=1)
    level = (least == most) & (np.isfinite(paths).sum(axis=1) > 2) & ~limits
    others = (least < most) & ~limits & ~odd
    if not level.any() or level.sum() > 4 or others.sum() < 2:
        return np.zeros(len(names), bool)
    start = paths[others, np.isfinite(paths[others]).any(axis=0).argmax()]
    outside = level & ((least < np.nanmin(start)) | (least > np.nanmax(start)))
    unlike = odd | (~summary_rows.in_series(names) & summary_rows.in_series(names).any())
    named = np.array(list(map(is_summary_label, names)))
    for at in np.flatnonzero((outside != (level & unlike)) & ~named).tolist():
        said = f"'{names[at]}' is {least[at]:g} at every time, like a limit"
        _doubt(table, names[at], f"{said}, and was read as a specimen.")
    # A deviation may be level too, but is far smaller than the readings.
    return outside & unlike & (~named | (np.abs(least) > np.abs(least[others]).min() / 3))


def _check_multipliers(table: Table) -> None:
    """Warn of an unused column that may be a multiplier of the readings."""
    for header in table.unused_figures:
        if not ((values := table.figures(header)) > 0).all():
            continue
        powers = np.log10(values) / 3  # of a thousand
        are_whole = np.ptp(powers) and np.allclose(powers, powers.round())
        if are_whole and not suspects.is_explained(table, header):
            table.doubt(
                f"Column {listed([header])} looks like a multiplier, and was not applied. If it is one, "
                "multiply the readings by it; if not, remove it."
            )
