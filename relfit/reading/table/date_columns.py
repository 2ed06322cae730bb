"""Columns of dates and clock times. Day and month are told apart by evidence, or not at all."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from relfit.data.names.headers import listed, unit_in
from relfit.data.names.units import unit_name
from relfit.data.source import HOURS_IN
from relfit.errors import RelfitError
from relfit.reading.cells.column import TOP, Floats
from relfit.reading.cells.date_forms import DAY, ORDERS, is_day, seconds_of
from relfit.reading.cells.numerals import CLOCK, MISSING, rough_numbers, written
from relfit.reading.table.table import Table

# The years 2001 to 2039 as a logger counts them, and 1995 to 2050 as a spreadsheet does.
SECONDS_IN = {"s": 1.0, "ms": 0.001, "days": float(DAY)}
_COUNTERS = {"s": (1e9, 2.2e9), "ms": (1e12, 2.2e12), "days": (34_700.0, 55_000.0)}


def counter_unit(values: Floats, unit: str | None) -> str | None:
    """The unit in which these numbers count from a calendar's origin, unless they look like ages."""
    for name, (first, last) in _COUNTERS.items():
        if unit in (None, name) and first <= values[0] <= last:
            least, most = values.min(), values.max()
            return name if first <= least and most <= min(last, 1.25 * least) else None
    return None


def is_written_dates(table: Table, header: str) -> bool:
    """Going by the first different cells, since most rows may have no date, or one word in its place."""
    cells = [written(cell) for cell in dict.fromkeys(table.cells(header, TOP)) if cell != ""][:20]
    days = sum(map(is_day, cells))
    unformatted = sum(bool(re.fullmatch(r"[34]\d{4}", cell)) for cell in cells)
    return days > 0 and 2 * (days + unformatted) > len(cells)


def dated_columns(table: Table) -> list[str]:
    return [header for header in table.unused if is_written_dates(table, header)]


def is_dates(table: Table, header: str) -> bool:
    if re.search("date|datum|дата", header.casefold()) or is_written_dates(table, header):
        return True
    counter = counter_unit(rough_numbers(table.cells(header, 100)), unit_in(header))
    return counter in ("s", "ms") or is_times_of_day(table, header)


def is_on_clock(table: Table, header: str) -> bool:
    return bool(CLOCK.fullmatch(table.first(header)))


def is_times_of_day(table: Table, header: str) -> bool:
    if unit_in(header) or not is_on_clock(table, header):
        return False
    hours = table.figures(header)
    return bool(((hours > 0) & (hours < 24)).all())


def read_moments(table: Table, texts: Sequence[str], headers: Sequence[str] = (), flag: str = "") -> Floats:
    """Dates in seconds. Each text is a cell under one of `headers`, is itself a header, or came by `flag`."""

    def error(text: str, problem: str) -> RelfitError:
        if header := next((header for header in headers if text in table.distinct(header)), None):
            return table.error(problem, header, table.row_of(header, text))
        return table.error(f"{flag}: {problem}") if flag else table.error(problem, text)

    order = table.options.get("date_order")
    if order is not None and order.lower() not in ORDERS:
        raise RelfitError(f"the date order must be one of {', '.join(ORDERS)}, not {order!r}")
    for text in texts:
        if text.casefold() in MISSING:
            raise error(text, "the date is blank; fill it in")
    readings = {}
    for each in [order.lower()] if order else ORDERS:
        readings[each] = [seconds_of(text, each, table.notation.epoch) for text in texts]
        if all(re.match(r"\d{4}", text) for text in texts):
            break
    fitting = {each: values for each, values in readings.items() if None not in values}
    # A two-digit year comes first only in 24-01-31, or where nothing else fits.
    if len(fitting) > 1 and not any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts):
        fitting.pop("ymd", None)
    if not fitting:
        nearest = min(readings.values(), key=lambda values: values.count(None))
        text = texts[nearest.index(None)]
        problem = "is not a date, or not in the order of the others; write it like 2024-01-31"
        raise error(text, f"{listed([text])} {problem}")
    chosen, values = next(iter(fitting.items()))
    for text, *each_way in zip(texts, *fitting.values(), strict=True):
        if len(set(each_way)) > 1:
            choices = " or ".join(f"--date-order {each}" for each in fitting)
            problem = f"'{text}' does not tell the day from the month"
            raise error(text, f"{problem}; pass {choices} (date_order= in Python)")
    if any(re.match(r"\d\d?\D+\d", text) for text in texts):
        parts = {"d": "day", "m": "month", "y": "year"}
        table.note(f"Dates were read as {'/'.join(parts[letter] for letter in chosen)}.")
    return np.array(values, dtype=float)


def moments(table: Table, headers: Sequence[str]) -> list[Floats]:
    """These columns of dates, in seconds. They share one order of day and month."""
    texts = [table.distinct(header) for header in headers]
    seconds = read_moments(table, [text for column in texts for text in column], headers)
    each = np.split(seconds, np.cumsum([len(column) for column in texts]))
    return [values[table.codes(header)] for header, values in zip(headers, each, strict=False)]


def in_unit(table: Table, seconds: Floats) -> tuple[Floats, str]:
    """Spans between dates: in the unit given, or else in days if they are whole days, and hours if not."""
    unit = unit_name(table.given_unit) if table.given_unit else "h" if (seconds % DAY).any() else "days"
    if unit not in HOURS_IN:
        raise table.error(f"dates give a time, not '{unit}'; choose a time unit from {', '.join(HOURS_IN)}")
    return seconds / round(3600 * HOURS_IN[unit]), unit
