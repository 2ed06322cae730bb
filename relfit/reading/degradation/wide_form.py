"""A degradation table with a row for each specimen, and a column for each time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from relfit.data.names import units, words
from relfit.data.names.headers import is_called, is_temperature, listed
from relfit.reading.cells.column import Floats
from relfit.reading.cells.date_forms import is_day
from relfit.reading.cells.numerals import is_figure
from relfit.reading.degradation import quantities, specimens
from relfit.reading.degradation.quantities import Choice
from relfit.reading.degradation.readings import Readings
from relfit.reading.layout.summary_rows import is_summary_or_limit
from relfit.reading.life import readouts
from relfit.reading.table import date_columns, time_units
from relfit.reading.table.table import Table

Timed = dict[str, re.Match[str]]
# '500 tundi', with the groups of `TIME_HEADER`
_IN_ANY_UNIT = re.compile(r"(?P<stem>)(?P<figure>\d+) (?P<unit>[^\W\d_]{3,})(?P<measure>)(?P<tail>)")


def read(table: Table, choice: Choice) -> Readings | None:
    """None for another kind of table."""
    if table.given.get("time") or table.given.get("value") or table.candidates("value"):
        return None
    time_unit: str | None
    timed, headers = {}, [name for name in table.unused if is_day(name)]
    if len(headers) > 1:
        times, time_unit = _since_first(table, date_columns.read_moments(table, headers))
    elif len(timed := _one_parameter(table, choice, _time_headers(table))) > 1:
        headers, (times, time_unit) = list(timed), readouts.header_times(table, timed)
        if not table.given_unit and (counter := date_columns.counter_unit(times, time_unit)):
            times, time_unit = _since_first(table, np.round(times * date_columns.SECONDS_IN[counter]))
            table.doubt(
                f"The headers {listed(headers, 3)} were read as dates. If they are ages, "
                "name their unit with --time-unit."
            )
    else:
        return None
    table.spent.update(headers)
    measure = quantities.find_unit_column(table)
    unit = _name_column(table, timed, times)
    if unit:
        specimens.refuse_blanks(table, unit)
        choice.by_repeats(table.codes(unit))
    table.note(f"Each row was read as one specimen, at the times {listed(headers, 20)}.")
    _check_untimed(table, headers, from_zero=0 in times)
    stated = [_measure(timed[name]) if timed else None for name in headers]
    values = in_one_unit(table, headers, stated, times)
    if measure:
        values *= quantities.unit_factors(table, measure, headers[0], stated[0])[:, None]
    rows = np.arange(len(table)).repeat(len(headers))
    names = table.distinct(unit) if unit else [str(number + 1) for number in range(len(table))]
    specimen = table.codes(unit)[rows] if unit else rows
    in_columns = [unit or table.cell_units.get(name) for name, unit in zip(headers, stated, strict=True)]
    if set(in_columns[1:]) == {"%"} and in_columns[0] != "ppm":
        in_columns = ["%"]  # the initial value was read as 100
    value_unit = quantities.reading_unit(table, in_columns, measure)
    time = np.tile(times, len(table))
    return Readings(names, specimen, time, values.ravel(), rows, time_unit, headers, value_unit)


def _since_first(table: Table, seconds: Floats) -> tuple[Floats, str]:
    table.note("The headers are dates, and were read as the time since the first.")
    return date_columns.in_unit(table, seconds - seconds.min())


def _measure(header: re.Match[str]) -> str | None:
    """The unit of the readings under '500 h (mV)' or 'Vce (mV) 500 h'."""
    in_stem = re.search(r"[(\[](.+?)[)\]]", header["stem"])
    stated = header["measure"] or header["tail"] or (in_stem and in_stem[1])
    return None if not stated or units.is_life_unit(stated) else stated.strip()


def _quantity(header: re.Match[str]) -> str:
    """What is measured under a header such as 'Vce_500h', or '' if it only says when."""
    name = re.sub(r"[(\[].*?[)\]]", " ", header["stem"]).strip(" _=@,:-")
    name = re.sub(r"(?i)[ _](at|after|t|bei|nach|при|после)$", "", name)
    says_when = name == "X" or words.says(name, "degradation.time_stem") or units.is_life_unit(name)
    return "" if says_when else name


def _time_headers(table: Table) -> Timed:
    """The headers that state a time. 'R1', 'R2', 'R3' only number their columns."""
    found = readouts.time_headers(table)
    foreign = {name: match for name in table.unused if (match := _IN_ANY_UNIT.fullmatch(name))}
    if len(found) < 2 < len(foreign) and len({match["unit"] for match in foreign.values()}) == 1:
        found = foreign
    if any(map(table.has_figures, set(table.candidates("time")) - set(found))):
        return {}
    plain = {name: match for name, match in found.items() if not _quantity(match)}
    if len(plain) > 1 and not _numbered(plain):
        # 'Flux 0 h' may head the first of the same series.
        return {name: match for name, match in found.items() if name in plain or match["unit"]}
    return {} if _numbered(found) else found


def _numbered(found: Timed) -> bool:
    numbered = [
        re.fullmatch(r"[^\d=]+", match["stem"]) and not time_units.stem_unit(match)
        for match in found.values()
        if match["figure"].isdecimal() and int(match["figure"]) <= len(found)
    ]
    return len(numbered) == len(found) and all(numbered)


def _grouped(timed: Timed, key: Callable[[re.Match[str]], str | None]) -> dict[str, Timed]:
    groups: dict[str, Timed] = {}
    for name, match in timed.items():
        groups.setdefault(key(match) or "", {})[name] = match
    return groups


def _one_parameter(table: Table, choice: Choice, timed: Timed) -> Timed:
    """Quantities that are read at the same times are different parameters."""
    if len(timed) < 2:
        return timed
    groups = _grouped(timed, _quantity)
    repeats = len({match["figure"] for match in timed.values()}) < len(timed)
    if len(groups) == 1 and repeats:
        groups = _grouped(timed, _measure)
    first, *later = groups.values()
    # An initial flux in lumens, and then its maintenance in percent, are one series.
    start = next(iter(first.values()))["figure"].replace(",", ".").replace(" ", "")
    continued = not repeats and len(later) == len(first) == 1 and not float(start)
    if "" in groups and len(groups[""]) > 1 and not choice.matching(list(groups)) and not continued:
        return groups[""]
    if continued or not (later or choice.matching(list(groups))):
        return timed
    chosen = groups[choice.among(list(groups))]
    table.spent.update(set(timed) - set(chosen))
    return chosen


def _name_column(table: Table, timed: Timed, times: Floats) -> str | None:
    unit, first = specimens.find_named(table), table.headers[0]
    if unit or (not timed and first in table.spent):
        return unit
    # Without a header row, the first row of data would pass for times.
    shapes = {re.sub(r"\d+", "0", name) for name in table.distinct(first)}
    headless = re.sub(r"\d+", "0", first) in shapes and first not in timed
    rising = times[0] == 0 and (np.diff(times) > 0).all()
    bare = all(name == match["figure"] for name, match in timed.items())
    if headless or (first in timed and bare and not rising):
        raise table.error("there seems to be no header; add one, such as unit,time,value or unit,0,500,1000")
    if "unit" in table.given:
        return None
    spare = [name for name in table.unused if name == first or not table.has_figures(name)]
    spare = [name for name in spare if not is_temperature(name)]
    if found := [name for name in spare if table.is_key(name) and "" not in table.distinct(name)]:
        table.roles["unit"] = found[0]
    elif len(spare) > 1 and not table.is_settled("parameter"):
        _check_crossed(table, spare)
    return table.roles.get("unit")


def _check_crossed(table: Table, spare: Sequence[str]) -> None:
    """Two columns whose every pair occurs once may be specimens and parameters."""
    one, other = sorted(spare[:2], key=table.levels)
    if table.varies(one) and table.levels(one) * table.levels(other) == len(table):
        table.doubt(
            f"Each row was read as a specimen of its own, though each '{other}' recurs for "
            f"{listed(table.distinct(one))}. If those are parameters, choose one with --parameter; if not, "
            "pass --column parameter=none."
        )


def in_one_unit(
    table: Table, headers: Sequence[str], stated: Sequence[str | None], times: Floats | None = None
) -> Floats:
    """The readings under these headers, whose own units are `stated`, as rows by columns."""
    pairs = list(zip(headers, stated, strict=True))
    values = np.column_stack([table.numbers(name, blank=True, unit=unit or "") for name, unit in pairs])
    stated = [unit or table.cell_units.get(name) for name, unit in pairs]
    if times is not None and times[0] == 0 and _starts_in_other_unit(table, headers, stated, values):
        return values
    target = next((unit for unit in stated if units.is_measure(unit)), None)
    for at, (header, unit) in enumerate(zip(headers, stated, strict=True)):
        if target and unit and unit != target and units.is_measure(unit):
            if not (factor := units.ratio(unit, target)):
                problem = f"these readings are in {unit}, and others in {target}; give them all in one unit"
                raise table.error(problem, header)
            values[:, at] *= factor
            table.say_converted(header, target, stated=False)
    return values


def _starts_in_other_unit(
    table: Table, headers: Sequence[str], stated: Sequence[str | None], values: Floats
) -> bool:
    """An initial value, and then percentages of it, as in an LM-80 report. The first column becomes 100."""
    start, then = (np.nanmedian(column) if np.isfinite(column).any() else np.nan for column in values.T[:2])
    percent = set(stated[1:]) == {"%"} and stated[0] != "%"
    if percent and 80 < then < 120 and (stated[0] or not 0.9 < start / then < 1.1):
        values[:, 0] = np.where(np.isnan(values[:, 0]), np.nan, 100)
        table.note(f"The later readings are percentages of '{headers[0]}', which was therefore read as 100.")
        return True
    if not any(stated) and 90 < then < 110 and start and not 0.5 < start / then < 2 and values.shape[1] > 2:
        table.doubt(
            f"The readings under '{headers[0]}' are far from the later ones, which look like percentages. "
            "If they are, add (%) to their headers."
        )
    return False


def _check_untimed(table: Table, timed: list[str], *, from_zero: bool) -> None:
    """A column of figures that is not among the times may be readings all the same."""
    between = table.headers[table.headers.index(timed[0]) : table.headers.index(timed[-1])]
    others = table.unused_figures
    for name in others:
        if name in between or is_figure(name) or (is_called(name, "degradation.untimed") and not from_zero):
            raise table.error("these look like readings with no time; head them with one, such as 0", name)
    if others:
        table.note(f"Not read as readings, for want of a time: {listed(others)}.")
    for name in others:
        early = table.headers.index(name) < table.headers.index(timed[0])
        if (early and from_zero) or is_summary_or_limit(name) or is_temperature(name):
            continue
        own, nearest = np.abs(table.figures(name)), np.abs(table.figures(timed[0 if early else -1]))
        alike = ((own < 2 * nearest) & (nearest < 2 * own))[np.isfinite(own + nearest)]
        if (
            len(alike)
            and alike.mean() > 0.7
            and np.ptp(own) != 0
            and not words.mentions(name, "name", "group")
        ):
            table.doubt(
                f"Column {listed([name])} was not used, but looks like the {'first' if early else 'last'} "
                "readings. If it is, head it with their time; if not, remove it."
            )
