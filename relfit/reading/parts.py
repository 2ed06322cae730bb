"""A parts list from a table."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from relfit.data import temperature
from relfit.data.columns import frozen
from relfit.data.parts import PartsList
from relfit.numeric import Array
from relfit.reading.energies import read_energies
from relfit.reading.headers import any_of, listed
from relfit.reading.table import Columns, Table, option, read_table

ROLES = {
    "part": any_of("(part|component|item)s?(name|no|number)?|name|ref(erence)?(des(ignator)?)?|designator"),
    "quantity": any_of("quantity|qty|count|n|pcs"),
    "fit": any_of("(ref(erence)?|base)?fits?(rate)?"),
    "rate_per_1e6h": any_of("(failure)?rateper(1e6|106|million)(h|hours?)?|fpmh"),
    "ea": any_of("(ea|activationenergy)(m?ev|(k?j|kcal)(per)?mol)?"),
    "ref_temp": any_of("(ref(erence)?temp(erature)?|t(emp)?ref)(deg)?[ckf]?"),
    "load_exponent": any_of("loadexponent"),
}
_FACTOR = re.compile(r"(pi[_\s.-]|pi[a-z]$|π)", re.IGNORECASE)


def _amounts(table: Table, header: str | None, *, blank: bool = True) -> Array:
    if header is None:
        return np.full(len(table), np.nan)
    values = table.numbers(header, blank=blank)
    table.refuse(
        (values < 0) | np.isinf(values), header, "{} is not a finite number of 0 or more; correct it"
    )
    return values


def read_parts(
    source: Any,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    temp_unit: str | None = None,
) -> PartsList:
    """Read `part`, `quantity`, a rate as `fit` or `rate_per_1e6h`, and any `pi_*` columns; optionally `ea`,
    `ref_temp_c` and `load_exponent`. The options are those of `read_life`."""
    table = read_table(
        source,
        roles=ROLES,
        columns=columns,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        delimiter=delimiter,
    )
    names = table.text(table.require("part"))
    fit_header, rate_header = table.find("fit"), table.find("rate_per_1e6h")
    if not fit_header and not rate_header:
        raise table.error(
            f"there is no rate column among {listed(table.headers)}; call it 'fit' (per 10^9 h) or "
            f"'rate_per_1e6h', or name it with {option('fit')}"
        )
    for role, header in (("fit", fit_header), ("rate_per_1e6h", rate_header)):
        if header and re.search("total|sum", header, re.IGNORECASE) and role not in table.given:
            raise table.error(
                "this looks like a line's total, and a rate is for one part; if it is "
                f"that, pass {option(role, header)}",
                header,
            )
    fit, rate = _amounts(table, fit_header), 1000 * _amounts(table, rate_header)
    table.refuse(
        abs(fit - rate) > 1e-3 * fit, rate_header or "", "{} contradicts the row's FIT; keep one of the two"
    )
    quantity = (
        table.numbers(table.require("quantity"), whole=True)
        if table.given.get("quantity", "") is not None
        else np.ones(len(table))
    )
    ea, exponent = read_energies(table, table.find("ea")), _amounts(table, table.find("load_exponent"))
    kelvin = np.full(len(table), np.nan)
    if header := table.find("ref_temp"):
        with table.locating():
            kelvin = temperature.to_kelvin(
                table.numbers(header, blank=True), temperature.unit_of(header, temp_unit), header
            )
    factors = [header for header in table.unused if _FACTOR.match(header)]
    factor = np.prod(
        [np.ones(len(table)), *(_amounts(table, header, blank=False) for header in factors)], axis=0
    )
    table.notes.append(
        f"Factors: {', '.join(factors)}." if factors else "There is no pi_ column, so this is a parts count."
    )
    if others := [header for header in table.unused if header not in factors]:
        table.notes.append(f"Not used: {', '.join(others)}.")
    arrays = (
        np.array(names),
        quantity,
        np.where(np.isnan(fit), rate, fit),
        factor,
        ea,
        kelvin,
        exponent,
        np.array(table.rows),
    )
    return PartsList(*map(frozen, arrays), table.source())  # type: ignore[call-arg]
