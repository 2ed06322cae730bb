"""Degradation readings from a long table, or a wide one with a column for each time or each specimen."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Unpack

from relfit.data.degradation import DegradationData
from relfit.data.names import words
from relfit.errors import RelfitError, RowError, emit
from relfit.reading.degradation import long_form, quantities, specimens, wide_form
from relfit.reading.options import TableOptions, check_options
from relfit.reading.table import suspects
from relfit.reading.table.opening import read_groups, read_table
from relfit.reading.table.table import Table

ROLES = words.patterns("degradation", "unit", "time", "value", "lot", "parameter")


def read_degradation(
    source: Any,
    *,
    parameter: str | None = None,
    date_order: str | None = None,
    by: str | None = None,
    **options: Unpack[TableOptions],
) -> DegradationData:
    """Read degradation series from a path, "-", an open file, a DataFrame or a bundled data set.

    A long table has the roles unit, time, value, lot and parameter. A wide one has a row for each specimen
    under headers such as `0`, `500 h` or `t=500`. A blank is a missing reading. `parameter` chooses one of
    several measured quantities. `by` and the other options are those of `read_life`.

    >>> relfit.read_degradation("synthetic_leds")
    DegradationData(20 units, 220 readings)
    """
    check_options(read_degradation, options)
    table = read_table(source, ROLES, options, wide=True, date_order=date_order)
    read = partial(_degradation_data, parameter=parameter)
    data = _read_groups(table, by, read) if by else read(table)
    emit(data.warnings)
    return data


def _read_groups(table: Table, by: str, read: Callable[[Table], DegradationData]) -> DegradationData:
    """Each group may number its specimens from 1. Where that loses groups, they are read as lots are."""

    def as_lots(most_unread: float) -> DegradationData | None:
        table.given["lot"] = table.header(by)
        with suppress(RelfitError):
            data = read_groups(table, by, read)
            return data if data.source and len(data.source.unread) < most_unread else None
        return None

    try:
        data = read_groups(table, by, read)
    except RelfitError:
        if again := as_lots(math.inf):
            return again
        raise
    return (as_lots(len(data.source.unread)) or data) if data.source and data.source.unread else data


def _degradation_data(table: Table, parameter: str | None) -> DegradationData:
    choice = quantities.Choice(table, parameter)
    choice.by_named_column()
    specimens.find_lot(table)
    readings = wide_form.read(table, choice) or long_form.read(table, choice)
    choice.check_made()
    suspects.check_sentinels(table, readings.value, readings.headers, readings.rows)
    suspects.check_pooling(table)
    keep, names = specimens.examine(table, readings)
    rows, lot = readings.rows[keep], table.roles.get("lot")
    lots = None if lot is None else specimens.labels(table, lot)[rows]
    covariates = table.covariates(rows)
    fields: dict[str, str] = {}
    with table.locating(fields, rows):
        try:
            return DegradationData(
                names, readings.time[keep], readings.value[keep], lot=lots, covariates=covariates,
                time_unit=readings.time_unit, source=table.source(value=readings.value_unit),
            )  # fmt: skip
        except RowError as error:
            if error.field not in table.roles:
                fields[error.field] = readings.header_of(keep[error.index])
            raise
