"""A table of lots: units, hours and failures, with any test conditions."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from relfit.data.counts import MANY, OLD, Counts
from relfit.data.names import units, words
from relfit.data.names.headers import is_called, is_temperature, listed, multiple_in, split_brackets, squeeze
from relfit.data.source import HOURS_IN
from relfit.errors import RelfitError, emit
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.cells.numerals import Cell
from relfit.reading.counts import exposure, unused_columns
from relfit.reading.life import readouts
from relfit.reading.life.times import Lives
from relfit.reading.options import TableOptions, check_options, option, yes_or_no
from relfit.reading.table import prose, ratios, suspects, time_units
from relfit.reading.table.opening import read_groups, read_table
from relfit.reading.table.table import Table

ROLES = words.patterns("counts", "units", "hours", "edh", "failures", "passed", "lots", "age")
_PRODUCT = re.compile(r"(\d+)\s*[x×х*]\s*(\d+)")  # '3 x 77': lots, and the units in each


def read_counts(
    source: Any,
    *,
    actual_hours: bool = False,
    stopped_at: str | None = None,
    by: str | None = None,
    **options: Unpack[TableOptions],
) -> Counts:
    """Read lots from a path, "-", an open file, a DataFrame or a bundled data set.

    The roles are units, failures or passed, either hours (of each unit) or edh (device-hours of the row),
    lots, which multiplies the units, and age, for units that were not new. Device-hours need no units. Times
    are converted to hours. `by` and the options are those of `read_life`; `actual_hours` and `stopped_at`
    are those of `Counts`.

    >>> relfit.read_counts("synthetic_qualification").units.tolist()
    [77.0, 77.0, 77.0]
    """
    check_options(read_counts, options)
    table = read_table(source, ROLES, options)
    data = read_groups(table, by, lambda rows: _counts(rows, actual_hours, stopped_at))
    emit(data.warnings)
    return data


def _counts(table: Table, actual_hours: bool, stopped_at: str | None) -> Counts:
    if lives := readouts.read_readouts(table, "units") or readouts.read_down(table):
        rows, tested, failures, hours = _lots_of(lives)
        times = {"hours": hours * _to_hours(table, min(table.spent, key=table.headers.index), lives.unit)}
    else:
        bracketed = list(filter(exposure.unit_of_total, table.unused))
        if len(bracketed) == 1 and not table.given.keys() & {"edh", "hours"} and not table.candidates("edh"):
            table.roles["edh"] = bracketed[0]
        rows, (tested, failures) = np.arange(len(table)), _results(table)
        times = _times(table, in_all=bool(np.isnan(tested).all()))
    tested = tested * _lots_in_row(table, tested, times)[rows]
    _check_times(table, tested, times)
    suspects.check_spelling(table, *table.labels)
    really_run, age = bool(actual_hours or stopped_at or np.isnan(tested).all()), None
    if not lives:  # read-outs are of a test from new
        each = times["hours"] if "hours" in times else times["edh"] / np.maximum(tested, 1)
        age = exposure.read_age(table, each, decides=not really_run)
        is_old = age is not None and not really_run and (age > OLD * each).any()
        if is_old and "hours" in times and failures.sum() > MANY * tested.sum():
            table.doubt(
                f"Many units failed, and each was taken to have run for all of '{table.roles['hours']}'. If "
                "they were replaced, add --actual-hours; if not, give the device-hours that were really run."
            )
    unused_columns.check_unused(table, tested, failures, rows)
    table.labels += [name for name in table.unused if is_called(name, "degradation.lot")]  # lot 007 is not 7
    covariates, total = table.covariates(rows), table.roles.get("edh", "")
    for header in filter(is_temperature, list(covariates)):
        if squeeze(total).removeprefix("total").startswith("eq") and "edh" not in table.given:
            del covariates[header]  # or the hours would be accelerated twice
            table.note(
                f"'{total}' was taken as already accelerated, so '{header}' is not used. "
                f"If it holds hours on test, pass {option('edh', total)}."
            )
        elif not table.varies(header):
            table.note(
                f"Every lot has '{header}' {table.distinct(header)[0]}; the results hold there unless a use "
                "temperature is given."
            )
    with table.locating(rows=rows):
        return Counts(
            units=None if np.isnan(tested).all() else tested, failures=failures, covariates=covariates,
            source=table.source(), actual_hours=actual_hours, stopped_at=stopped_at, age=age, **times,
        )  # fmt: skip


def _lots_of(lives: Lives) -> tuple[Indices, Floats, Floats, Floats]:
    """The rows, units, failures and times of lots. Units withdrawn early make a lot of their own."""
    failed = np.isfinite(lives.upper)
    rows, tested, time = lives.rows[~failed], lives.count[~failed], lives.lower[~failed]
    failures = np.zeros(len(rows))
    failures[np.append(np.diff(rows) > 0, True)] = np.bincount(lives.rows, lives.count * failed)
    keep = (tested + failures > 0) & (time > 0)
    return rows[keep], (tested + failures)[keep], failures[keep], time[keep]


def _results(table: Table) -> tuple[Floats, Floats]:
    """The units tested, and those that failed. Total hours need no units, which are then NaN."""
    paired = [name for name in table.headers if ratios.has_ratios(table, name)]
    sizes, failed, passed = (
        [name for name in table.candidates(role) if name not in paired]
        for role in ("units", "failures", "passed")
    )
    if paired and not (sizes and failed):
        return _paired_results(table, paired, sizes, failed)
    if passed and bool(sizes) != bool(failed):
        good = table.counts("passed")
        if failed:
            failures = table.counts("failures")
            return good + failures, failures
        tested, problem = _units(table), "{} are more than the units tested; correct one of the two"
        table.refuse(good > tested, table.roles["passed"], problem)
        return tested, tested - good
    if not failed and (running := list(filter(unused_columns.speaks_of_running_failures, table.unused))):
        raise table.error(
            "cumulative failures count a unit again at each read-out; keep only the last row of each lot, "
            f"with --rows or --where, and pass {option('failures', running[0])}",
            running[0],
        )
    if not sizes and exposure.find_total_time(table):
        return np.full(len(table), np.nan), table.counts("failures")
    if not sizes and (each := table.candidates("hours")):
        raise table.error(
            f"no units column was found among {listed(table.headers)}; name it with --column units=HEADER "
            f"(columns= in Python), or pass {option('edh', each[0])} if that is the time of all "
            "units together"
        )
    return _units(table), table.counts("failures")


def _paired_results(
    table: Table, paired: list[str], sizes: list[str], failed: list[str]
) -> tuple[Floats, Floats]:
    """From cells such as '0/77', which any plain column of units or of failures must bear out."""
    named = [name for name in paired if name in table.given.values()]
    named = named or [name for name in paired if not words.mentions(name, "group") or "/" in name] or paired
    if len(named) > 1 and all(is_called(name, "counts.numbered_lot") for name in paired):
        return _lots_across(table, paired)
    if len(named) > 1:
        fix = f"choose with {option('failures', paired[-1])}"
        raise table.error(f"each of {listed(paired)} could hold the results; {fix}")
    header = table.roles["failures"] = named[0]
    tested, failures = (side[:, 0] for side in ratios.read_ratios(table, [header]))
    table.refuse(np.isnan(tested), header, "the result is blank; fill it in, such as 0/77")
    if failed:
        problem = f"{{}} is not the failures in '{header}'; give the units tested a column of their own"
        table.refuse(table.numbers(failed[0], whole=True) != failures, failed[0], problem)
    if sizes and (_units(table) != tested).any():
        table.doubt(
            f"'{table.roles['units']}' differs from the units in '{header}', which were used. Correct one of "
            f"the two, or pass --column units=none."
        )
    return tested, failures


def _lots_across(table: Table, headers: list[str]) -> tuple[Floats, Floats]:
    """Results under 'Lot 1', 'Lot 2', which share their row's time."""
    tested, failures = (np.nansum(side, axis=1) for side in ratios.read_ratios(table, headers))
    table.refuse(tested == 0, headers[0], "the row has no result; fill one in, such as 0/77")
    table.note(f"The results under {listed(headers)} were added up.")
    return tested, failures


def _units(table: Table) -> Floats:
    header = table.require("units", table.has_figures)
    found = filter(None, map(_PRODUCT.fullmatch, table.distinct(header)))
    products = {each[0]: int(each[1]) * int(each[2]) for each in found}
    if not products:
        return table.numbers(header, whole=True)
    table.note(f"In column {listed([header])}, {listed(products, 1)} was read as a product.")
    cells: list[Cell] = [products.get(str(cell), cell) for cell in table.cells(header)]
    return table.numbers(header, whole=True, cells=cells)


def _times(table: Table, *, in_all: bool) -> dict[str, Floats]:
    """'hours', 'edh' or both; with no units to multiply the hours by, only those `in_all`."""
    roles = ["edh"] if in_all else [role for role in ("edh", "hours") if table.given.get(role)]
    for header in [] if "hours" in table.given else table.candidates("hours"):
        if time_units.is_calendar_year(table, header):
            table.labels.append(header)
    roles = roles or [role for role in ("edh", "hours") if table.find(role, table.has_figures)]
    if not roles:
        raise table.error(
            f"no test time was found among {listed(table.headers)}; name it with --column hours=HEADER for "
            f"the time of each unit, or --column edh=HEADER for device-hours (columns= in Python)"
        )
    times, time_unit = {}, table.given_unit
    for role in roles:
        values = table.numbers(header := table.require(role))
        suspects.check_sentinels(table, values, [header])
        in_brackets = exposure.unit_of_total(header)
        unit = time_units.time_unit(table, [header], [in_brackets] if in_brackets else None)
        scale = multiple_in(header)
        bare = re.sub(r"\W+", "", units.plain_multiples(table.unit(header) or "")).casefold()
        if scale > 1 and (not bare or units.size_of(bare)) and (role == "edh" or time_unit):  # 'EDH (M)'
            unit = f"{scale:.0f} {units.unit_name(time_unit or 'h')}"
        times[role] = values * (length := _to_hours(table, header, unit))
        if length == 1 and time_unit is None:
            _check_scale(table, header)
    return times


def _check_scale(table: Table, header: str) -> None:
    """Warn of a multiple that may hide in an unknown word, a title or a note."""
    known = ("per_unit", "total")
    unknown = [
        text
        for text in split_brackets(header)[1]
        if not (units.is_life_unit(text) or words.mentions(text, *known) or re.fullmatch("[A-Z]{3,}", text))
    ]
    in_prose = [word for word in words.spaced(table.prose).split() if len(word) > 2 and not word.isdecimal()]
    unknown += filter(units.size_of, in_prose)
    if unknown:
        table.doubt(
            f"'{header}' was read as plain hours, though the file says {listed(unknown, 1)}. If that is a "
            "multiple, write it in the header, as in 'Device hours (millions)'; if not, pass --time-unit h."
        )


def _to_hours(table: Table, header: str, unit: str | None) -> float:
    if unit is None:
        for row, text in prose.lines(table):
            named = set(map(units.unit_name, re.findall(r"\b(?:in|в|en) (\w{3,})", text.casefold())))
            for other in named & set(HOURS_IN) - {"h"}:
                problem = f"may give the unit of '{header}', which was read as hours"
                prose.doubt(table, row, problem, f"pass --time-unit {other}")
        if header.casefold() != "edh":
            table.note(f"'{header}' states no unit and was read as hours (--time-unit names another).")
        return 1.0
    if (length := units.hours_in(unit)) is None:
        raise table.error(f"counts need a time in {', '.join(HOURS_IN)}, not in '{unit}'; convert it", header)
    if length != 1:
        table.note(f"'{header}' was converted from {unit} to hours.")
    return length


def _lots_in_row(table: Table, tested: Floats, times: dict[str, Floats]) -> Floats:
    """A number of lots multiplies the units only if those are of one lot."""
    given = "lots" in table.given
    header = next((name for name in table.candidates("lots") if given or table.has_figures(name)), None)
    if header is None:
        return np.ones(len(table))
    lots = table.numbers(header, whole=True, blank=not given)
    each = given or bool(re.search(r"per lot|/ ?lot|pro los|je los", table.roles.get("units", "").casefold()))
    if len(times) == 2 and not each:
        each = bool(np.allclose(times["edh"], lots * tested * times["hours"], rtol=0.005))
    elif not each and (lots > 1).any():
        table.doubt(
            f"The units were read as those of the whole row, though '{header}' counts several lots. If they "
            f"are the units of each lot, {yes_or_no('lots', header)}."
        )
    if not each:
        return np.ones(len(table))
    table.spent.add(header)
    table.roles["lots"] = header
    table.note(f"The units of each row were multiplied by '{header}'.")
    return lots


def _check_times(table: Table, tested: Floats, times: dict[str, Floats]) -> None:
    """Hours and device-hours must agree, and then the hours are used."""
    if len(times) == 2:
        each, total = table.roles["hours"], table.roles.pop("edh")
        product, stated = tested * times["hours"], times.pop("edh")
        choice = f"choose with {option('hours', each)} or {option('edh', total)}"
        problem = f"{{}} is not the units times '{each}'; {choice}"
        table.refuse(~np.isclose(stated, product, rtol=0.005), total, problem)
    elif "edh" in times and (times["edh"] > 0).all() and (times["edh"] < tested).all():
        total = table.roles["edh"]
        table.doubt(
            f"'{total}' comes to less than an hour for each unit. If it is in thousands or millions, "
            "say so in its header, such as 'Device hours (millions)'."
        )


def temperature_column(covariate_names: Iterable[str]) -> str | None:
    """The covariate that holds the test temperature, if there is one."""
    found = list(filter(is_temperature, covariate_names))
    if len(found) > 1:
        raise RelfitError(
            f"each of {listed(found)} could be the test temperature; choose with --stress COLUMN=arrhenius"
        )
    return found[0] if found else None
