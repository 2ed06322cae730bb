"""Tables that are built a column at a time, and the wording of a number of events to come."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR

from relfit.inference.estimate import Estimate
from relfit.numeric import number
from relfit.report.page import PageTable, bounds, level_name
from relfit.report.wording import rounded

Column = list[str]  # its header, then its cells


def titled(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def figures(header: str, values: Iterable[float], digits: int = 4) -> Column:
    return [header, *(number(value, digits) for value in values)]


def estimates(header: str, found: Sequence[Estimate], write: Callable[[float], str] = number) -> list[Column]:
    """The values; and their bounds, if any has some."""
    columns = [[header, *(write(each.value) for each in found)]]
    if first := next((each for each in found if each.confidence), None):
        cells = (count_range(each) if each.method == "prediction" else bounds(each, write) for each in found)
        columns.append([level_name(first.confidence or 0, first.sided), *cells])
    return columns


def table_of(title: str, *columns: Column, note: str = "") -> PageTable:
    header, *rows = zip(*columns, strict=True)
    return PageTable(title, header, rows, note)


def on_screen(table: PageTable, most: int = 12) -> tuple[PageTable, list[PageTable]]:
    """The rows that fit one screen, and any others, for the details."""
    if len(table.rows) <= most + 1:
        return table, []
    note = f"The other {len(table.rows) - most:,} rows are in the details. {table.note}".strip()
    rest = PageTable(f"{table.title}, continued", table.header, table.rows[most:])
    return replace(table, rows=table.rows[:most], note=note), [rest]


def prediction_level(count: Estimate) -> str:
    return level_name(count.confidence or 0, count.sided).replace("%", "% prediction")


def count_range(count: Estimate, digits: int = 15) -> str:
    """Both ends belong to the interval, so they are rounded outwards."""
    lower, upper = rounded(count.lower, digits, ROUND_FLOOR), rounded(count.upper, digits, ROUND_CEILING)
    if count.sided == "lower" or upper == "inf":
        return f"at least {lower}"
    both = lower if lower == upper else f"{lower} to {upper}"
    return f"at most {upper}" if count.sided == "upper" else both
