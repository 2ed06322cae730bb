"""A parts list from a table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import combinations, product
from typing import Any, Unpack

import numpy as np

from relfit.data import energy, temperature
from relfit.data.columns import frozen
from relfit.data.names import units, words
from relfit.data.names.headers import is_called, is_temperature, listed, matches, multiple_in
from relfit.data.parts import PartsList
from relfit.data.source import FIT_HOURS
from relfit.errors import emit
from relfit.reading.cells.column import Floats
from relfit.reading.options import FileOptions, check_options, option, quoted
from relfit.reading.table import suspects
from relfit.reading.table.opening import read_table
from relfit.reading.table.table import Table

ROLES = words.patterns("parts", "part", "quantity", "fit", "rate_per_1e6h", "ea", "ref_temp", "load_exponent")
_FITS_IN = {"fit": 1.0, "rate_per_1e6h": 1000.0}
_PI = re.compile(r"(?i:pi[_\s.-]|pi[a-z]$|π)|[Pp]i[A-Z]{1,3}\d?$")
_MOST_UNKNOWN = 8  # columns whose every product is tried against a total


def read_parts(
    source: Any,
    *,
    temp_unit: str | None = None,
    factors: Sequence[str] | None = None,
    **options: Unpack[FileOptions],
) -> PartsList:
    """Read `part`, `quantity`, a failure rate with its unit, and any `pi_*` columns; optionally `ea`,
    `ref_temp_c` and `load_exponent`. `factors` names the other columns that multiply the rate, and may be
    empty. The options are those of `read_life`.

    >>> len(relfit.read_parts("buck_converter").part)
    6
    """
    check_options(read_parts, options)
    table = read_table(source, {**ROLES, "rate": words.pattern("parts.rate")}, {**options})
    names = table.text(table.require("part"))
    fit = _rates(table)
    counted = table.given.get("quantity", "") is not None
    quantity = table.numbers(table.require("quantity"), whole=True) if counted else np.ones(len(table))
    ea, exponent = _energies(table, table.find("ea")), _amounts(table, table.find("load_exponent"))
    kelvin = np.full(len(table), np.nan)
    if header := table.find("ref_temp"):
        with table.locating():
            values, stated = table.numbers(header, blank=True), table.unit(header)
            marked = f"{header} ({stated})" if stated and not temperature.marked_unit(header) else header
            kelvin = temperature.to_kelvin(values, temperature.unit_of(marked, temp_unit), header)
    used = _factor_columns(table, [factors] if isinstance(factors, str) else factors, fit, quantity)
    table.note(
        f"Factors: {', '.join(used)}." if used else "There is no pi_ column, so this is a parts count."
    )
    if others := [header for header in table.unused if header not in used]:
        table.note(f"Not used: {', '.join(others)}.")
    suspects.check_pooling(table)
    arrays = (names, quantity, fit, _product(table, used), ea, kelvin, exponent, np.array(table.rows))
    data = PartsList(*map(frozen, arrays), table.source())  # type: ignore[call-arg]
    emit(data.warnings)
    return data


def _amounts(table: Table, header: str | None, *, blank: bool = True, **how: Any) -> Floats:
    if header is None:
        return np.full(len(table), np.nan)
    values = table.numbers(header, blank=blank, **how)
    bad = (values < 0) | np.isinf(values)
    table.refuse(bad, header, "{} is not a finite number of 0 or more; correct it")
    return values


def _product(table: Table, headers: Sequence[str]) -> Floats:
    return math.prod((_amounts(table, name, blank=False) for name in headers), start=np.ones(len(table)))


def fits_in(text: str) -> float | None:
    """How many FIT the unit is that a text states: 'FPMH', '%/1000 h', '10⁻⁶ 1/h', 'per year'."""
    multiple = multiple_in(text)
    text = re.sub(r"(?<![\d.])e(?=-\d)", "1e", units.plain_multiples(text.replace("_", " ")).casefold())
    small = re.search(r"1e-0?(\d+)", text)
    text = text.replace(small[0], " ") if small else text
    size = 10.0 ** -int(small[1]) if small else 1.0
    if named := re.search(r"\b(?:(fits?|фит)|fpmh)\b", text):
        # 'FIT (10⁻⁹/h)' only explains the unit, while 'FIT (x1000)' changes it.
        scaled = multiple == 1000 and " per " not in text and "/" not in text
        return (1.0 if named[1] else 1000.0) * (multiple if scaled else 1)
    inverse = re.search(r"(?:/|\bper\b|\bpro\b|\bна\b|\bв\b)([^/]*)$|(\b[^\W\d]+)\^?-1", text)
    parts = re.findall(r"\d[\de]*|[^\W\d_]+", inverse[1] or inverse[2] or "") if inverse else []
    if not inverse or not parts:
        return None
    span = units.hours_in(" ".join([*parts[:-1], units.unit_name(parts[-1])]))
    before = text[: inverse.start()]
    figures = re.findall(r"(?<![^\W_x])\d[\de]*", before)
    if any(figure != "1" and not units.size_of(figure) for figure in figures):
        return None
    # 'λ·10⁶, 1/h' heads figures that were multiplied by a million; no part fails millions of times an hour.
    size *= (0.01 if "%" in before else 1e-6 if "ppm" in before else 1.0) / units.scale_of(before)
    return float(f"{FIT_HOURS * size / span:.12g}") if span else None


def _rates(table: Table) -> Floats:
    """In FIT, from whichever columns give them."""
    roles = list(filter(table.given.get, ("rate", *_FITS_IN))) or _FITS_IN
    found = {role: header for role in roles if (header := table.find(role))}
    if not found:
        with_unit = (name for name in table.unused if fits_in(name) and not words.mentions(name, "total"))
        named = table.candidates("rate") or list(with_unit)
        if not named:
            raise table.error(
                f"there is no rate column among {listed(table.headers)}; name it with --column fit=HEADER if "
                "it is in failures per 10^9 h, or with --column rate_per_1e6h=HEADER if per 10^6 h"
            )
        table.roles["rate"] = found["rate"] = table.find("rate", table.has_figures) or named[0]
    fit = np.full(len(table), np.nan)
    for role, header in found.items():
        if words.mentions(header, "total") and role not in table.given:
            problem = "this looks like a line's total, and a rate is for one part; if it is that, pass"
            raise table.error(f"{problem} {option(role, header)}", header)
        if words.mentions(header, "mean_life"):
            problem = "this is a mean life, and no rate; give 10^9 divided by it in hours, as 'FIT'"
            raise table.error(problem, header)
        in_cells = next(iter(re.findall(r"(?<=\d) ?(FIT|FPMH)$", table.first(header))), None)
        rate = _amounts(table, header, unit=in_cells)
        rate *= fits_in(in_cells or "") or _rate_unit(table, role, header)
        suspects.check_sentinels(table, rate, [header])
        problem = "{} contradicts the row's FIT; keep one of the two"
        table.refuse(abs(fit - rate) > 1e-3 * fit, header, problem)
        fit = np.where(np.isnan(fit), rate, fit)
    return fit


def _rate_unit(table: Table, role: str, header: str) -> Floats | float:
    """What the file states comes before the role, or `fit=` on FPMH would lose a factor of 1,000."""
    for other in table.unused:
        sizes = [] if table.has_figures(other) else [fits_in(cell) for cell in table.distinct(other)[:20]]
        if any(sizes) and (all(sizes) or is_called(other, "columns.unit_of_measure")):
            unknown = ~table.where(other, fits_in)
            table.refuse(unknown, other, "{} is not a unit of a rate; write FIT or FPMH")
            table.spent.add(other)
            table.note(f"Each rate was converted to FIT from its unit in '{other}'.")
            return table.mapped(other, fits_in)
    size = fits_in(header) or _FITS_IN.get(role)
    if size is None:
        raise table.error(
            f"the rate states no unit that relfit knows; pass {option('fit', header)} if it is in failures "
            f"per 10^9 h, or {option('rate_per_1e6h', header)} if per 10^6 h",
            header,
        )
    if size != _FITS_IN.get(role, 1.0):
        table.note(f"'{header}' was multiplied by {size:,.12g} to give FIT, as its header says.")
    return size


def _factor_columns(table: Table, given: Sequence[str] | None, fit: Floats, quantity: Floats) -> list[str]:
    used = [header for header in table.unused if _PI.match(header)]
    if given is not None:
        named = [table.header(name) for name in given]
        if taken := [name for name in named if name not in table.unused]:
            raise table.error("this column has another role, and cannot be a factor too", taken[0])
        return list(dict.fromkeys(used + named))
    figures = [name for name in table.unused_figures if name not in used]
    rate = fit * _product(table, used)
    if (proven := _borne_out(table, figures, rate, quantity)) is not None:
        return used + proven
    filled = [name for name in figures if np.isfinite(table.figures(name)).all()]
    used += [name for name in filled if is_called(name, "parts.factor")]
    unknown = [name for name in figures if name not in used and _may_be_factor(table, name)]
    if unknown:
        flags = " ".join(f"--factor {quoted(name)}" for name in used + unknown if not _PI.match(name))
        table.doubt(
            f"The figures in {listed(unknown)} were not used. If they multiply the rate, pass {flags}; if "
            "only some do, name those; if none does, pass --factor none (factors= in Python)."
        )
    return used


def _borne_out(table: Table, figures: list[str], rate: Floats, quantity: Floats) -> list[str] | None:
    """The columns whose product gives a column of line totals, if the list has one."""
    if len(table) < 2:
        return None
    for total in figures:
        others = [name for name in figures if name != total][:_MOST_UNKNOWN]
        named = words.mentions(total, "total") or matches(total, r"\w*(fits?|rate|lambda|λ)\w*")
        stated = [table.figures(total) * scale for scale in (1, 1e3, 1e9)]
        sizes = range(0 if named else 1, len(others) + 1)
        for chosen in (each for size in sizes for each in combinations(others, size)):
            own = np.prod([rate, *map(table.figures, chosen)], axis=0)
            pairs = product(stated, (own * quantity, own))
            if any(np.allclose(one, other, rtol=0.005, atol=0) for one, other in pairs):
                table.note(f"'{total}' bears out the rates and their factors.")
                # A total of the base rates says nothing of the factors that come after it.
                later = (words.mentions(name, "factor") or _may_be_factor(table, name) for name in others)
                return list(chosen) if chosen or not any(later) else None
    return None


def _may_be_factor(table: Table, header: str) -> bool:
    """'Stress' and 'Temperature' may be factors, unless they have a unit or the size of one."""
    values = table.figures(header)
    values = values[np.isfinite(values)]
    if (values == 1).all() or words.mentions(header, "factor"):
        return not (values == 1).all()
    unit = table.unit(header) or ""
    measured = (units.is_measure(unit) and unit != "%") or "°" in unit
    if measured or (is_temperature(header) and values.min() > 15):
        return False
    whole = (values == np.floor(values)).all()
    named = whole and suspects.is_explained(table, header) and not words.mentions(header, "condition")
    return not (named or words.mentions(header, "part_detail", "total", "mean_life"))


def _energies(table: Table, header: str | None) -> Floats:
    """In eV, from the unit in each cell or in the header. NaN for a blank."""
    if header is None:
        return np.full(len(table), np.nan)
    cells = table.cells(header)
    split = [energy.split_unit(cell) if isinstance(cell, str) else (cell, None) for cell in cells]
    values = _amounts(table, header, cells=[figure for figure, _ in split])
    headed = energy.split_unit(header)[1] or 1.0
    # A template's header says eV whatever is typed below it, so a suspiciously large value is accepted only
    # with eV in its own cell.
    bare = np.array([unit is None and headed == 1 for _, unit in split])
    if (doubted := bare & (values > energy.LARGEST_USUAL)).any():
        table.refuse(doubted, header, energy.doubt_about(values[doubted][0]))
    return values * [unit or headed for _, unit in split]
