"""A degradation table with a column of times: a row for each reading, or a column for each specimen."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import units, words
from relfit.data.names.headers import is_temperature, listed, unit_in
from relfit.reading.cells.column import TOP, Floats, numbers_the_rows, ranks
from relfit.reading.degradation import elapsed_times, quantities, specimens
from relfit.reading.degradation.quantities import Choice
from relfit.reading.degradation.readings import Readings
from relfit.reading.degradation.wide_form import in_one_unit
from relfit.reading.layout import summary_rows
from relfit.reading.options import option, yes_or_no
from relfit.reading.table import date_columns
from relfit.reading.table.table import Table


def read(table: Table, choice: Choice) -> Readings:
    times = elapsed_times.Times(table, elapsed_times.find_time(table))
    measure = quantities.find_unit_column(table)
    if unit := specimens.find_named(table):
        specimens.fill_down(table, unit, times.values)
    figures = [name for name in table.unused_figures if not is_temperature(name)]
    unnamed = unit is None and not table.candidates("value") and not choice.matching(figures)
    if unnamed and (spread := _specimen_columns(table, figures, times.values)):
        return _column_per_specimen(table, spread, *times.since_start(np.zeros(len(table), np.intp)))
    header = _value_column(table, choice, figures, unit, times.values)
    value, rows = table.numbers(header, blank=True), np.arange(len(table))
    if measure:
        value = _rounded(value, quantities.unit_factors(table, measure, header, unit_in(header)))
    if unit is None and "unit" not in table.given:
        unit = _unnamed_specimens(table, times.values, value)
    names, specimen = None, np.zeros(len(table), np.intp)
    if unit:
        specimens.refuse_blanks(table, unit)
        names, specimen = table.distinct(unit), table.codes(unit)
        if table.unused:
            choice.by_repeats(ranks(times.values), specimen)
    elif "unit" not in table.given and _is_one_curve(table, times.values):
        table.note("There is one reading at each time, so the table was read as one specimen.")
        names = ["1"]
    else:
        table.note("There is no unit column, so each reading was taken as its own specimen.")
    time, time_unit = times.since_start(specimen)
    value_unit = quantities.reading_unit(table, [table.unit(header)], measure)
    return Readings(names, specimen, time, value, rows, time_unit, [header], value_unit)


def _rounded(value: Floats, factors: Floats) -> Floats:
    """Division by 1,000 rounds as the written figure would, and multiplication by 0.001 does not."""
    return np.where(factors < 1, value / np.round(np.maximum(1 / factors, 1)), value * factors)


def _all_differ(values: Floats) -> bool:
    return len(np.unique(values)) == len(values)


def _is_one_curve(table: Table, time: Floats) -> bool:
    """One reading at each time, and nothing that tells the readings' specimens apart."""
    if len(table) < 2 or not _all_differ(time) or ("lot" in table.roles and table.varies(table.roles["lot"])):
        return False
    for name in table.unused:
        if is_temperature(name):
            if np.ptp(table.figures(name)) >= 10:  # more than an oven drifts
                return False
        elif (
            not table.has_figures(name)
            and not date_columns.is_written_dates(table, name)
            and summary_rows.in_series(table.distinct(name)[:TOP]).all()
        ):
            return not table.is_key(name)
    return True


def _specimen_columns(table: Table, figures: list[str], time: Floats) -> list[str]:
    """Headers such as 'DUT 1' and 'DUT 2' or A, B and C, with any summaries beside them."""
    if len({re.sub(r"\d+", "", name) for name in figures}) > 1:  # a logger puts an alarm beside each channel
        alarms = [name for name in figures if not table.figures(name).any()]
        figures = [name for name in figures if name not in alarms] if len(alarms) > 1 else figures
    series = summary_rows.in_series(figures)
    letters = "" if series.any() else "".join(name for name in figures if re.fullmatch("[A-ZА-Я]", name))
    series |= np.isin(figures, list(letters))
    members = [name for name, member in zip(figures, series, strict=True) if member]
    stems = {re.sub(r"\d+|^.$|\s*[(\[].*", "", name) for name in members}
    in_turn = letters in "ABCDEFGHIJKLMNOPQRSTUVWXYZ АБВГДЕ"
    if len(members) < 2 or len(stems) > 1 or not in_turn or not _all_differ(time):
        return []
    usual = np.nanmax(np.abs([table.figures(name) for name in members]), initial=0)

    def belongs(name: str) -> bool:
        """A mean or a limit joins the specimens, and is then set aside by name or by arithmetic."""
        if summary_rows.is_summary_or_limit(name):
            return True
        condition = words.mentions(name, "name", "group", "condition") or units.is_life_unit(unit_in(name))
        values = table.figures(name)
        return (
            not (condition or numbers_the_rows(values)) and np.nanmax(np.abs(values), initial=0) / 2 < usual
        )

    return [name for name in figures if name in members or belongs(name)]


def _column_per_specimen(table: Table, names: list[str], time: Floats, time_unit: str | None) -> Readings:
    table.note(f"Each of {listed(names, 3)} was read as one specimen.")
    table.spent.update(names)
    rows, specimen = np.arange(len(table)).repeat(len(names)), np.tile(np.arange(len(names)), len(table))
    values = in_one_unit(table, names, [unit_in(name) for name in names])
    value_unit = quantities.reading_unit(table, map(table.unit, names), None)
    return Readings(names, specimen, time[rows], values.ravel(), rows, time_unit, names, value_unit)


def _value_column(table: Table, choice: Choice, figures: list[str], unit: str | None, time: Floats) -> str:
    if "value" in table.given or (not choice.matching(figures) and table.find("value", table.has_figures)):
        return table.require("value")
    names = figures
    if len(names) > 1 and not choice.matching(names):
        names = [name for name in names if _may_be_readings(table, name, unit, time)]
    if len(names) > 1 or choice.matching(names):
        specimens_too = (
            "" if unit else ". If each is a specimen, number their headers, as 'DUT 1' and 'DUT 2'"
        )
        names = [choice.among(names, otherwise=f", or {option('value', names[0])}{specimens_too}")]
    if names:
        table.roles["value"] = names[0]
    return table.require("value")


def _may_be_readings(table: Table, header: str, unit: str | None, time: Floats) -> bool:
    """A reading changes along a path; a condition does not, and a read-out's number follows the time."""
    if not table.varies(header) or (words.mentions(header, "name") and _counts_up(table, header)):
        return False
    return table.levels(unit, header) > table.levels(unit) if unit else not _names_paths(table, header, time)


def _counts_up(table: Table, header: str) -> bool:
    """Whether the column's different figures are 1 apart, as the numbers of boards or sockets are."""
    return bool((np.diff(np.unique(table.figures(header))) == 1).all())


def _names_paths(table: Table, header: str, time: Floats) -> bool:
    """Whether each cell of the column recurs over time, and never at the same time."""
    return table.recurs(header) and table.is_key(header, ranks(time))


def _unnamed_specimens(table: Table, time: Floats, value: Floats) -> str | None:
    """Where no header says so: the column whose labels each follow one path."""
    lot = table.roles.get("lot")
    if lot and "lot" not in table.given and _names_paths(table, lot, time):
        found = [lot]  # which stays the lot too, so that the worst one is named
    else:
        for name in table.unused:
            specimens.fill_down(table, name, time)
        varying = [name for name in table.unused if table.varies(name) and not is_temperature(name)]
        found = [name for name in varying if _names_paths(table, name, time)]
        if _all_differ(
            time
        ):  # a column that only follows the time, such as a phase of the test, names nothing
            changes = {name: np.diff(table.codes(name)[np.argsort(time)]) for name in found}
            found = [name for name in found if np.count_nonzero(changes[name]) >= table.levels(name)]
        if not found:
            for name in varying:
                _check_joint_names(table, name, time)
            return None
        found.sort(key=table.has_figures)
        numbered = not table.has_figures(found[0]) or _counts_up(table, found[0])
        if not numbered or 3 * table.levels(found[0]) > len(table) or words.mentions(found[0], "condition"):
            raise table.error(
                f"this may name the specimens. If so, pass {option('unit', found[0])}; if each reading is of "
                f"another specimen, --column unit=none (columns= in Python)",
                found[0],
            )
        quantities.check_levels(table, value, np.arange(len(table)))
    table.roles["unit"] = found[0]
    table.note(f"Each '{found[0]}' is read once at each time, and was taken as one specimen.")
    return found[0]


def _check_joint_names(table: Table, header: str, time: Floats) -> None:
    """Stop at a column that names paths only together with another, such as a lot or a parameter."""
    lot = table.roles.get("lot")
    others = [name for name in [*table.unused, lot] if name and name != header and table.varies(name)]
    if table.has_figures(header) and not _counts_up(table, header):
        return
    for other in others[:12]:
        finer = table.levels(header) >= table.levels(other) or other == lot or is_temperature(other)
        if finer and table.recurs(header, other) and table.is_key(header, other, ranks(time)):
            table.doubt(
                f"Each reading was taken as its own specimen, but column {listed([header])} may name the "
                f"specimens within each '{other}'. If so, {yes_or_no('unit', header)}."
            )
            return
