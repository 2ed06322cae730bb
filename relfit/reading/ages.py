"""The ages of the units in service, from a table."""

from __future__ import annotations

from typing import Any

from relfit.data.fleet import Fleet
from relfit.reading import life_columns
from relfit.reading.table import read_table


def read_ages(source: Any, **reading: Any) -> Fleet:
    """Read `age`, and `count` where a row stands for several units. The options are those of `read_life`."""
    time_unit = reading.pop("time_unit", None)
    roles = {
        "age": life_columns.ROLES["time"],
        "count": life_columns.ROLES["count"],
        "status": life_columns.ROLES["status"],
    }
    table = read_table(source, roles=roles, **reading)
    if status := table.find("status"):
        raise table.error(
            "a table of ages holds only units that still work; remove the failed ones, and this column",
            status,
        )
    header = table.require("age", table.has_figures)
    ages, count = table.numbers(header), life_columns.read_count(table)
    unit = table.time_unit([header], time_unit)
    with table.locating():
        return Fleet(ages, count, unit, table.source())
