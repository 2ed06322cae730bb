"""Durations from start and end dates. Day and month are told apart by evidence, or not at all."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.reading.headers import listed
from relfit.reading.numerals import MISSING
from relfit.reading.table import Table

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400
_MONTHS = "january february march april may june july august september october november december"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PART}[-/., ]+{_PART}[-/., ]+(\d{{1,4}})\.?"
    r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_EPOCH = dt.date(1899, 12, 30).toordinal()  # a spreadsheet's day 0


def is_dates(table: Table, header: str) -> bool:
    cells = [cell for cell in table.text(header)[:100] if cell]
    return "date" in header.casefold() or 2 * sum(
        bool(_DATE.fullmatch(cell.casefold())) for cell in cells
    ) > len(cells)


def _seconds(text: str, order: str) -> float | None:
    """Since the epoch, or None if the text is no date in this order. ISO dates fit every order."""
    if re.fullmatch(r"[1-7]\d{4}(\.\d+)?", text):  # a date cell that lost its format
        return round(float(text) * DAY, 3)
    found = _DATE.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", " ".join(text.casefold().split())))
    if not found:
        return None
    first, second, third, hour, minute, seconds, half, zone = found.groups()
    if len(first) == 4 and first.isdecimal():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha():
        order = "ymd" if order == "ymd" and len(third) < 4 else "dmy"
    part = dict(zip(order, (first, second, third), strict=True))
    months = [at for at, name in enumerate(_MONTHS.split(), 1) if name.startswith(part["m"])]
    with suppress(ValueError):
        year = int(part["y"])
        year += (1900 if year > 68 else 2000) if len(part["y"]) == 2 else 0
        day = dt.date(year, months[0] if months else int(part["m"]), int(part["d"]))
        hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        dt.time(hours, int(minute or 0), int(float(seconds or 0)))
        offset = 0
        if zone and zone[0] in "+-":
            offset = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0))
        if year >= 1900:
            return (
                (day.toordinal() - _EPOCH) * DAY
                + 60 * (60 * hours + int(minute or 0) - offset)
                + float(seconds or 0)
            )
    return None


def durations(table: Table, start: str, end: str, order: str | None) -> Array:
    """Seconds from each start to its end."""
    if order is not None and order.lower() not in ORDERS:
        raise RelfitError(f"the date order must be one of {', '.join(ORDERS)}, not {order!r}")
    columns = {header: table.text(header) for header in (start, end)}
    distinct = list(dict.fromkeys(columns[start] + columns[end]))

    def error(text: str, problem: str) -> RelfitError:
        header = start if text in columns[start] else end
        return table.error(problem, header, columns[header].index(text))

    for text in distinct:
        if text.casefold() in MISSING:
            raise error(
                text, "the date is blank; fill it in (for a survivor, the day it was last seen working)"
            )
    readings = {}
    for each in [order.lower()] if order else ORDERS:
        readings[each] = [_seconds(text, each) for text in distinct]
        if all(re.match(r"\d{4}", text) for text in distinct):
            break
    fitting = {each: values for each, values in readings.items() if None not in values}
    # A two-digit year comes first only in 24-01-31, or where nothing else fits.
    if len(fitting) > 1 and not any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in distinct):
        fitting.pop("ymd", None)
    if not fitting:
        nearest = min(readings.values(), key=lambda values: values.count(None))
        text = distinct[nearest.index(None)]
        raise error(
            text,
            f"{listed([text])} is not a date, or not in the order of the others; write it like 2024-01-31",
        )
    chosen, values = next(iter(fitting.items()))
    for text, *each_way in zip(distinct, *fitting.values(), strict=True):
        if len(set(each_way)) > 1:
            choices = " or ".join(f"--date-order {each}" for each in fitting)
            raise error(
                text, f"'{text}' does not tell the day from the month; pass {choices} (date_order= in Python)"
            )
    moments = dict(zip(distinct, values, strict=True))
    began, ended = (
        np.array([moments[text] for text in columns[header]], dtype=float) for header in (start, end)
    )
    table.refuse(ended < began, end, "{} is before the start; correct one of the two dates")
    if any(re.match(r"\d\d?\D+\d", text) for text in distinct):
        table.notes.append(
            f"Dates were read as {'/'.join({'d': 'day', 'm': 'month', 'y': 'year'}[c] for c in chosen)}."
        )
    return ended - began
