"""Degradation readings from a long table, or a wide one with a column for each time or each specimen."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.errors import RowError, emit
from relfit.numeric import Array
from relfit.reading.headers import LIFE_UNITS, TWIN, is_temperature, listed, unit_name
from relfit.reading.numerals import is_figure
from relfit.reading.table import Columns, Table, option, read_table

_NUMBER = "(id|no|nr|num|number|name)?"
ROLES = {
    "unit": f"(unit|serial|specimen|sample|device|dut|item|part|component|subject|path|cell){_NUMBER}|id|sn|"
    "seriennummer|probe|образец|экземпляр|номер",
    "time": "(test|elapsed|stress|ag(e)?ing|exposure|operating|inspection|readout)?time|timeontest|"
    "t|age|duration|read(out|point)|zeit|время|наработка",
    "value": "(measured)?value|y|reading|measurement|measured|response|degradation|(mess)?wert|значение",
    "lot": f"(lot|batch){_NUMBER}|charge|партия",
}
# '500', '500 h', 't=500', 'Vce_500h', 'R at 500 (h)', '500 h (mV)'
_TIME_HEADER = re.compile(
    r"(?P<stem>\D*?)(?P<figure>\d(?:[\d.,\s]*\d)?(?:[eE][+-]?\d+)?)[\s_]*"
    rf"(?:[(\[]?(?P<unit>{'|'.join(LIFE_UNITS)})\.?[)\]]?)?(?:\s*[(\[]\D*[)\]])?",
    re.IGNORECASE,
)
_UNTIMED = re.compile(r"(initial|baseline|pre|post|before|after|final|start|end)( value| reading)?", re.I)


@dataclass(frozen=True)
class _Readings:
    unit: Array | None
    time: Array
    value: Array
    rows: Array  # the table's row of each reading
    time_unit: str | None
    spread: Sequence[str] = ()  # the columns of a wide table that hold the readings


def read_degradation(
    source: Any,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    time_unit: str | None = None,
    numeric: Sequence[str] = (),
    labels: Sequence[str] = (),
) -> DegradationData:
    """Read degradation series from a path, "-", an open file, a DataFrame or a bundled data set.

    A long table has the roles unit, time, value and lot; without a unit, each reading is its own specimen.
    A wide one has a row for each specimen under headers such as `0`, `500 h` or `t=500`. A blank is a
    missing reading. The options are those of `read_life`.
    """
    table = read_table(
        source, roles=ROLES, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
        delimiter=delimiter, numeric=numeric, labels=labels, wide=True,
    )  # fmt: skip
    table.find("lot")
    timed = {} if table.given.get("time") or table.given.get("value") else _time_headers(table)
    if len(timed) > 1 and not table.candidates("value"):
        readings = _column_per_time(table, timed, time_unit)
    else:
        readings = _long(table, time_unit)
    rows, lot = readings.rows, table.roles.get("lot")
    lots = None if lot is None else _labels(table, lot)[rows]
    covariates = {name: values[rows] for name, values in table.covariates(skip=readings.spread).items()}
    fields: dict[str, str] = {}
    with table.locating(fields, rows):
        try:
            data = DegradationData(
                readings.unit, readings.time, readings.value, lot=lots, covariates=covariates,
                time_unit=readings.time_unit, source=table.source(),
            )  # fmt: skip
        except RowError as error:
            if readings.spread and error.field not in table.roles:
                fields[error.field] = readings.spread[error.index % len(readings.spread)]
            raise
    emit(data.warnings)
    return data


def _labels(table: Table, header: str) -> Array:
    labels = np.array(table.text(header))
    table.refuse(labels == "", header, "the label is blank; fill it in on every row")
    return labels


def _unit_column(table: Table) -> str | None:
    def names_specimens(header: str) -> bool:
        return len(set(table.text(header))) == most

    found = table.candidates("unit")
    most = max((len(set(table.text(header))) for header in found), default=0)
    if len(found) > 1 and len(set(zip(*map(table.text, found), strict=True))) == most:
        table.roles["unit"] = next(filter(names_specimens, found))  # the others say nothing more
    return table.find("unit")


def _long(table: Table, time_unit: str | None) -> _Readings:
    header = table.require("time", table.has_figures)
    time, rows = table.numbers(header), np.arange(len(table))
    time_unit = table.time_unit([header], time_unit)
    unit = _unit_column(table)
    if not table.find("value", table.has_figures):
        names = [name for name in table.unused if table.has_figures(name) and not is_temperature(name)]
        numbered = len({re.sub(r"\d+", "0", name) for name in names}) == 1 < len(names)
        if unit is None and numbered and len(set(time)) == len(time):
            table.notes.append(f"Each of {listed(names, 3)} was read as one specimen.")
            rows = rows.repeat(len(names))
            return _Readings(
                np.tile(names, len(time)), time[rows], _spread(table, names), rows, time_unit, names
            )
        if len(names) > 1 and unit:  # a reading changes along a path, and a condition does not
            units = table.text(unit)
            names = [name for name in names if _pairs(units, table.text(name)) > len(set(units))]
        if len(names) == 1 and "value" not in table.given:
            table.roles["value"] = names[0]
    value = table.numbers(table.require("value"), blank=True)
    if unit:
        return _Readings(_labels(table, unit), time, value, rows, time_unit)
    if "unit" not in table.given and (lot := table.roles.get("lot")):
        lots = table.text(lot)
        if len(set(lots)) < len(lots) == _pairs(lots, time):
            table.roles["unit"] = table.roles.pop("lot")
            table.notes.append(f"Each '{lot}' is read once at each time, and was taken as one specimen.")
            return _Readings(_labels(table, lot), time, value, rows, time_unit)
    if "unit" not in table.given and len(set(time)) == len(time) and "lot" not in table.roles:
        table.notes.append("There is one reading at each time, so the table was read as one specimen.")
        return _Readings(np.full(len(time), "1"), time, value, rows, time_unit)
    for name in [] if "unit" in table.given else table.unused:
        cells = table.text(name)
        recurs = 2 * len(set(cells)) <= len(cells) == _pairs(cells, time)
        if recurs and len(set(cells)) > 1 and not is_temperature(name):
            raise table.error(
                f"this may name the specimens. If so, pass {option('unit', name)}; if each reading is of "
                f"another specimen, {option('unit', 'none')} (columns= in Python)",
                name,
            )
    table.notes.append("There is no unit column, so each reading was taken as its own specimen.")
    return _Readings(None, time, value, rows, time_unit)


def _pairs(one: Array, other: Array) -> int:
    return len(set(zip(one, other, strict=True)))


def _time_headers(table: Table) -> dict[str, re.Match[str]]:
    """The headers that state a time. 'R1', 'R2', 'R3' only number their columns."""
    found = {name: match for name in table.unused if (match := _TIME_HEADER.fullmatch(TWIN.sub("", name)))}
    if any(map(table.has_figures, set(table.candidates("time")) - set(found))):
        return {}
    stems = {match["stem"] for match in found.values()}
    stems = {stem for stem in stems if not re.fullmatch(r"((t|time|at|after)[\W_]*|X)?", stem, re.I)}
    plain = {name: match for name, match in found.items() if match["stem"] not in stems}
    found = plain if len(plain) > 1 or not stems else found
    if found is not plain and len(stems) > 1:
        raise table.error(f"the headers name several quantities, {listed(sorted(stems))}; keep one of them")
    numbered = [
        re.fullmatch(r"[^\d=]+", match["stem"]) and not (match["unit"] or _stem_unit(match))
        for match in found.values()
        if match["figure"].isdecimal() and int(match["figure"]) <= len(found)
    ]
    return {} if len(numbered) == len(found) and all(numbered) else found


def _stem_unit(match: re.Match[str]) -> str | None:
    return LIFE_UNITS.get(match["stem"].strip(" _=").casefold())


def _spread(table: Table, headers: Sequence[str]) -> Array:
    """The readings of these columns, row by row."""
    values = np.column_stack([table.numbers(header, blank=True) for header in headers])
    return values.ravel()


def _column_per_time(table: Table, timed: dict[str, re.Match[str]], time_unit: str | None) -> _Readings:
    headers, figures = list(timed), [match["figure"] for match in timed.values()]
    try:
        times, _, _ = table.notation.read([*figures], map(table.cells, headers[:30]), None, whole=False)
    except RowError as error:
        raise table.error(error.problem, headers[error.index]) from None
    units = [unit_name(match["unit"] or "") or _stem_unit(match) for match in timed.values()]
    time_unit = table.time_unit(headers, time_unit, stated=[unit for unit in units if unit])
    times *= [table.factor(header, unit, time_unit) for header, unit in zip(headers, units, strict=True)]
    unit, first = _unit_column(table), table.headers[0]
    # Without a header row, the first row of data would pass for times.
    shapes = {re.sub(r"\d+", "0", name) for name in table.text(first)}
    headless = re.sub(r"\d+", "0", first) in shapes and first not in timed
    rising = times[0] == 0 and (np.diff(times) > 0).all()
    if unit is None and (headless or (first in timed and figures == headers and not rising)):
        raise table.error("there seems to be no header; add one, such as unit,time,value or unit,0,500,1000")
    if len(set(times)) < len(times):
        twice = next(header for at, header in enumerate(headers) if times[at] in times[:at])
        raise table.error("an earlier column has the same time; keep one", twice)
    spare = first in table.unused and first not in timed and not is_temperature(first)
    if unit is None and "unit" not in table.given and spare and len(set(table.text(first))) == len(table):
        unit = table.roles["unit"] = first
    table.notes.append(f"Each row was read as one specimen, at the times {listed(headers, 20)}.")
    _check_untimed(table, headers, from_zero=0 in times)
    rows = np.arange(len(table)).repeat(len(headers))
    names = _labels(table, unit) if unit else np.arange(1, len(table) + 1)
    return _Readings(
        names[rows], np.tile(times, len(table)), _spread(table, headers), rows, time_unit, headers
    )


def _check_untimed(table: Table, timed: list[str], *, from_zero: bool) -> None:
    """A column of figures that is not among the times may be readings all the same."""
    between = table.headers[table.headers.index(timed[0]) : table.headers.index(timed[-1])]
    others = [name for name in table.unused if name not in timed and table.has_figures(name)]
    for name in others:
        if name in between or is_figure(name) or (_UNTIMED.fullmatch(name) and not from_zero):
            raise table.error("these look like readings with no time; head them with one, such as 0", name)
    if others:
        table.notes.append(f"Not read as readings, for want of a time: {listed(others)}.")
