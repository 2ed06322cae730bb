"""The ages of the units in service, from a table."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.names import words
from relfit.reading.life import columns, repeats, times
from relfit.reading.options import TableOptions, check_options
from relfit.reading.table import time_units
from relfit.reading.table.opening import read_table
from relfit.reading.table.table import Table

ROLES = {
    "age": words.pattern("life.time"),
    **{role: columns.ROLES[role] for role in ("count", "status", "entry")},
    "unit": repeats.UNIT,
}


def read_ages(source: Any, **options: Unpack[TableOptions]) -> Fleet:
    """Read `age`, and `count` where a row stands for several units. The options are those of `read_life`."""
    check_options(read_ages, options)
    return _fleet(read_table(source, ROLES, options))


def read_ages_by(source: Any, by: str) -> dict[str, Fleet]:
    """The fleet of each value of the column `by`."""
    table = read_table(source, ROLES, {"labels": [by]})
    (header,), fleets = table.labels, {}
    for index, name in enumerate(table.distinct(header)):
        rows = table.copy()
        rows.keep(table.codes(header) == index)
        fleets[name] = _fleet(rows)
    return fleets


def _fleet(table: Table) -> Fleet:
    header = time_units.find_by_unit(table, "age") or table.require("age", table.has_figures)
    ages, count = table.numbers(header), columns.named_count(table)
    if status := table.find("status"):
        raise table.error(
            "every row is taken for units that still work; remove any that have failed, and then this "
            "column, or pass --column status=none",
            status,
        )
    times.check_ages(table, header, ages)
    unit = time_units.time_unit(table, [header])
    if count is None:
        count = columns.unnamed_count(table, np.zeros(len(table), dtype=bool))
    working = times.Lives(ages, np.full(len(ages), np.inf), count, np.arange(len(ages)), unit)
    working = repeats.once_each(table, working)
    with table.locating(rows=working.rows):
        return Fleet(working.lower, working.count, unit, table.source())
