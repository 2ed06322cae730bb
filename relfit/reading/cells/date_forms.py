"""Dates and months as people write them."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress

from relfit.data.names import words

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400
_PART = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"{_PART}[-/., ]+{_PART}[-/., ]+(\d{{1,4}})\.?"
    r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
DAY_ZERO = dt.datetime(1899, 12, 30)  # of a spreadsheet
_EPOCH = DAY_ZERO.toordinal()
EPOCH_1904 = 1462  # days later, in workbooks from old Macs
UNIX = (dt.date(1970, 1, 1).toordinal() - _EPOCH) * DAY


def _month_number(name: str) -> int | None:
    if not name.isalpha():
        return None
    names = enumerate(words.entries("calendar.months"), 1)
    return next((number for number, month in names if re.fullmatch(month, words.spaced(name))), None)


def _year(text: str) -> int:
    return int(text) + ((1900 if int(text) > 68 else 2000) if len(text) == 2 else 0)


def is_day(text: str) -> bool:
    """Whether the text is written as a full date, with or without a time of day."""
    readings = (seconds_of(text, order) for order in ORDERS)
    return bool(_DATE.fullmatch(text.casefold())) and any(each is not None for each in readings)


def month_of(text: str) -> tuple[int | None, int] | None:
    """The year, if it is stated, and the month of 'Feb-24', '2024-02', '02/2024' or 'February'."""
    parts = re.findall(r"\d+|[^\W\d_]+", text[:40])
    years = [part for part in parts if part.isdecimal()]
    if len(years) == len(parts) == 2 and re.fullmatch(r"(19|20)\d\d[-/]\d\d?|\d\d?[-/.](19|20)\d\d", text):
        month, year = sorted(map(int, parts))
        return (year, month) if 1 <= month <= 12 else None
    names = [number for part in parts if len(part) > 2 and (number := _month_number(part))]
    if len(names) != 1 or len(years) > 1 or len(parts) > 3 or (years and len(years[0]) not in (2, 4)):
        return None
    return _year(years[0]) if years else None, names[0]


def is_date(text: str) -> bool:
    return is_day(text) or month_of(text) is not None


def day_at(seconds: float) -> dt.date:
    return dt.date.fromordinal(_EPOCH + int(seconds // DAY))


def seconds_of(text: str, order: str, epoch: int = 0) -> float | None:
    """Since the epoch, or None if the text is no date in this order. ISO dates fit every order."""
    if re.fullmatch(r"([1-7]\d{4}|295\d{4})(\.\d+)?", text):  # a date cell that lost its format
        return round((float(text) + epoch) * DAY, 3)
    if re.fullmatch(r"[12]\d{9}(\.\d+)?|[12]\d{12}", text):  # seconds or milliseconds since 1970
        return float(text) / (1000 if len(text) == 13 and "." not in text else 1) + UNIX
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
    with suppress(ValueError):
        year = _year(part["y"])
        day = dt.date(year, _month_number(part["m"]) or int(part["m"]), int(part["d"]))
        hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        clock = dt.time(hours, int(minute or 0), int(float(seconds or 0)))
        offset = 0
        if zone and zone[0] in "+-":
            offset = int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0))
        if year >= 1900:
            minutes = 60 * clock.hour + clock.minute - offset
            return (day.toordinal() - _EPOCH) * DAY + 60 * minutes + float(seconds or 0)
    return None
