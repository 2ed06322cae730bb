"""The columns of a fleet's table: the time that all its units ran together, and how old they were."""

from __future__ import annotations

import numpy as np

from relfit.data.names import units, words
from relfit.data.names.headers import is_called, split_brackets, unit_in
from relfit.data.source import HOURS_IN, HOURS_PER_YEAR
from relfit.reading.cells.column import Floats
from relfit.reading.table import time_units
from relfit.reading.table.table import Table

LONGEST_RUN = 120 * HOURS_PER_YEAR  # a longer time is that of many units together


def unit_of_total(header: str) -> str | None:
    """The unit of time in 'Exposure (unit-years)', whose brackets say that it is of all units together."""
    texts = [text for text in split_brackets(header)[1] if is_called(text, "counts.edh")]
    return unit_in(texts[0]) if texts else None


def find_total_time(table: Table) -> str | None:
    """For a table with no units: the column of device-hours, or the only one that can be nothing else."""
    if table.given.get("hours"):
        return None
    if "edh" in (*table.given, *table.roles) or table.candidates("edh"):
        return table.find("edh", table.has_figures)

    def is_total(header: str) -> bool:
        length = units.hours_in(unit_in(header) or "") or 0.0
        if time_units.is_calendar_year(table, header) or words.mentions(header, "mean_life", "failure"):
            return False
        # 'Pump years' is a total. 'Test days' and 'Soak hours' may be of each unit, if one could run so long.
        named = is_called(header, "counts.hours", "counts.age", "counts.stressed_for")
        of_each = named or length < HOURS_IN["days"]
        return not of_each or bool(length * np.nanmax(table.figures(header), initial=0) > LONGEST_RUN)

    found = list(filter(is_total, table.unused_figures))
    if len(found) != 1:
        return None
    table.roles["edh"] = found[0]
    table.note(f"There is no column of units, so '{found[0]}' was taken as the time of all units together.")
    return found[0]


def read_age(table: Table, hours: Floats, *, decides: bool) -> Floats | None:
    """The mean age that each row's units reached, in hours. They ran for `hours` each.

    Where it `decides` between a test from new and a constant rate, it must be understood.
    """
    grouped = [name for name in table.labels if "age" not in table.given and is_called(name, "counts.age")]
    found = [name for name in (*table.candidates("age"), *grouped) if any(table.distinct(name))]
    if not found:
        return None
    header = next(filter(table.has_figures, found), found[0])
    table.labels.append(header)  # so that it is still asked whether the rate changes with it
    ages = np.nan_to_num(table.numbers(header, blank=True)) if table.has_figures(header) else None
    unit = table.unit(header) or units.unit_name(table.given_unit or "")
    length = units.hours_in(unit) or (HOURS_PER_YEAR / 12 if unit == "months" else None)
    if ages is None or length is None:
        if decides and (ages is None or ages.any()):
            raise table.error(
                "units that were already old give only a constant rate, and these ages are not in a known "
                "unit of time; give each as a number, with the unit in the header as in 'Age (months)'. Or "
                "pass --actual-hours if the units were old, and --column age=none if they were new",
                header,
            )
        return None
    table.refuse(~np.isfinite(ages) | (ages < 0), header, "{} is not an age; correct it")
    table.roles["age"] = header
    return ages * length + (np.nan_to_num(hours) if words.mentions(header, "beginning") else 0)
