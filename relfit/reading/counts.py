"""A table of lots: units, hours and failures, with any test conditions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from relfit.data.counts import Counts
from relfit.data.source import HOURS_IN
from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.reading.headers import NUMBER_OF, any_of, is_temperature, listed, squeeze
from relfit.reading.table import Columns, Table, option, read_table

ROLES = {
    "units": any_of(
        f"(total)?{NUMBER_OF}(units|devices|samples|parts|pieces|items|specimens|duts|tested)(tested|ontest)?",
        "n|ss|sample(size|qty)|qty|quantity|count|pcs|anzahl|stückzahl|кол(ичест)?во|объемвыборки",
    ),
    "hours": any_of(
        "t|(test|stress|run|operating)?(time|duration|length)|time(on|under)?test|readpoint",
        "time(per|each)?(unit|device)|timeeach|(prüf|test)?(zeit|dauer)|время|наработка",
    ),
    "edh": any_of(
        "edh|dh|(total|actual|eq(uiv(alent)?)?)?(dev(ice)?|unit|component|part)time",
        "(total|cumulative|equivalent)(test)?time",
    ),
    "failures": any_of(
        f"(total)?{NUMBER_OF}(units|devices)?(fail(ures?|ed|s)?|rej(ects?|ected)?|defect(s|ives?))"
        "(units|devices|count|qty)?",
        "r|f|ausfälle|отказы|(число|количество)?отказов",
    ),
}


def read_counts(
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
    actual_hours: bool = False,
    stopped_at: str | None = None,
) -> Counts:
    """Read lots from a path, "-", an open file, a DataFrame or a bundled data set.

    The roles are units, failures, and either hours (of each unit) or edh (device-hours of the lot).
    Times are converted to hours. The options are those of `read_life`, and the last two those of `Counts`.
    """
    table = read_table(
        source, roles=ROLES, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
        delimiter=delimiter, numeric=numeric, labels=labels,
    )  # fmt: skip
    units, failures = (
        table.numbers(table.require(role, table.has_figures), whole=True) for role in ("units", "failures")
    )
    roles = [role for role in ("edh", "hours") if table.given.get(role)]
    roles = roles or [role for role in ("edh", "hours") if table.find(role, table.has_figures)]
    if not roles:
        raise table.error(
            f"no test time was found among {listed(table.headers)}; name it with {option('hours')} for "
            f"the time of each unit, or {option('edh')} for device-hours (columns= in Python)"
        )
    times = {role: _hours(table, table.require(role), time_unit) for role in roles}
    if len(times) == 2:
        each, total = table.roles["hours"], table.roles["edh"]
        differ = ~np.isclose(times.pop("edh"), units * times["hours"], rtol=0.005)
        choice = f"choose with {option('hours', each)} or {option('edh', total)}"
        table.refuse(differ, total, f"{{}} is not the units times '{each}'; {choice}")
        del table.roles["edh"]
    covariates, total = table.covariates(), table.roles.get("edh", "")
    if squeeze(total).removeprefix("total").startswith("eq") and "edh" not in table.given:
        for header in filter(is_temperature, list(covariates)):  # or the hours would be accelerated twice
            del covariates[header]
            table.notes.append(
                f"'{total}' was taken as already accelerated, so '{header}' is "
                "not used. If it holds hours on "
                f"test, pass {option('edh', total)}."
            )
    with table.locating():
        return Counts(
            units=units,
            failures=failures,
            covariates=covariates,
            source=table.source(),
            actual_hours=actual_hours,
            stopped_at=stopped_at,
            **times,
        )


def _hours(table: Table, header: str, time_unit: str | None) -> Array:
    values = table.numbers(header)
    unit = table.time_unit([header], time_unit)
    if unit is None and header.casefold() != "edh":
        table.notes.append(f"'{header}' states no unit and was read as hours (--time-unit names another).")
    elif unit not in (None, *HOURS_IN):
        raise table.error(f"counts need a time in {', '.join(HOURS_IN)}, not in '{unit}'; convert it", header)
    elif unit not in (None, "h"):
        table.notes.append(f"'{header}' was converted from {unit} to hours.")
    return values * table.factor(header, unit, "h")


def temperature_column(covariate_names: Iterable[str]) -> str | None:
    """The covariate that holds the test temperature, if there is one."""
    found = list(filter(is_temperature, covariate_names))
    if len(found) > 1:
        raise RelfitError(
            f"each of {listed(found)} could be the test temperature; choose with --stress COLUMN=arrhenius"
        )
    return found[0] if found else None
