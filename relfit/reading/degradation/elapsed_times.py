"""The times of a log, which are dates or clock times, as the time since the start."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, unit_in
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.cells.numerals import CLOCK
from relfit.reading.layout.summary_rows import is_summary_label
from relfit.reading.table import date_columns, time_units
from relfit.reading.table.table import Table


def find_time(table: Table) -> str:
    """A column of ages if there is one, or else one of dates."""
    if (
        "time" not in table.given
        and not table.candidates("time")
        and not time_units.find_by_unit(table, "time")
    ):
        dated = [
            name
            for name in table.unused
            if is_called(name, "columns.date") or date_columns.is_written_dates(table, name)
        ]
        if len(varying := [name for name in dated if len(table.distinct(name)) > 1] or dated) == 1:
            clocks = [name for name in table.unused if CLOCK.fullmatch(str(table.cells(name, 1)[0]))]
            table.roles["time"] = (
                clocks[0]
                if len(clocks) == 1 and date_columns.is_written_dates(table, varying[0])
                else varying[0]
            )
    # Beside another time, 'Min' is the least of the readings.
    return table.require("time", lambda name: table.has_figures(name) and not is_summary_label(name))


def _below_24(table: Table, header: str) -> bool:
    return all(int(clock[2]) < 24 for cell in table.distinct(header) if (clock := CLOCK.fullmatch(cell)))


class Times:
    """The time column. `values` are ages, or else moments in seconds."""

    def __init__(self, table: Table, header: str, time_unit: str | None, order: str | None) -> None:
        self._table, self._header, self._given = table, header, time_unit
        self._join_date()
        self._on_calendar = self._of_day = False
        if date_columns.is_written_dates(table, header):
            self.values, self._on_calendar = date_columns.moments(table, [header], order)[0], True
            return
        # '08:00' is a time of day, where '8:00' could be minutes and seconds.
        on_clock = not unit_in(header) and re.fullmatch(
            r"(0[1-9]|[12]\d):\d\d", str(table.cells(header, 1)[0])
        )
        self.values = table.numbers(
            header,
            unit="h"
            if on_clock and not words.mentions(header, "duration") and _below_24(table, header)
            else None,
        )
        table.refuse(np.isinf(self.values), header, "the time is infinite; give the time of the reading")
        stated, dated = table.unit(header), is_called(header, "columns.date")
        counter = date_columns.counter_unit(self.values, None if dated and stated is None else stated)
        # A unit from the user says that figures near 45,000 are ages.
        if counter and np.ptp(self.values) and not (counter == "days" and time_unit and not dated):
            self.values, self._on_calendar = np.round(self.values * date_columns.SECONDS_IN[counter], 3), True
            if counter == "days":
                self.values = np.round(self.values)
                if not dated:
                    table.doubt(
                        f"Column '{header}' looks like a spreadsheet's dates, and was read as such. To "
                        "confirm, head it 'Date'; if it holds ages, name their unit with --time-unit."
                    )
        elif CLOCK.fullmatch(str(table.cells(header, 1)[0])) and not words.mentions(header, "duration"):
            self._of_day = bool(self.values.min() > 0 and self.values.max() < 24 and unit_in(header) != "min")

    def _join_date(self) -> None:
        """A logger may keep the date and the time of day in two columns."""
        table = self._table
        if CLOCK.fullmatch(str(table.cells(self._header, 1)[0])) and not words.mentions(
            self._header, "duration"
        ):
            dated = date_columns.dated_columns(table)
            if len(dated) == 1 and _below_24(table, self._header):
                days = [day.removesuffix(" 00:00:00") for day in table.text(dated[0])]
                joined = [f"{day} {time}" for day, time in zip(days, table.text(self._header), strict=True)]
                table.rewrite(self._header, joined)
                table.spent.add(dated[0])

    def since_start(self, specimen: Indices) -> tuple[Floats, str | None]:
        """Each reading's age, and the unit."""
        table, header = self._table, self._header
        if not (self._on_calendar or self._of_day):
            return self.values, time_units.time_unit(table, [header], self._given)
        seconds = np.round(self.values * 3600, 6) if self._of_day else self.values
        if self._of_day:
            order = np.argsort(specimen, kind="stable")
            back = np.zeros(len(seconds), bool)
            back[order[1:]] = (np.diff(specimen[order]) == 0) & (np.diff(seconds[order]) < 0)
            table.refuse(
                back,
                header,
                "{} is earlier in the day than the reading before; add a column of dates, or give the "
                "elapsed time",
            )
            table.doubt(
                f"Column '{header}' was read as times within one day, counted from the first. If they are "
                "elapsed times, head it 'Elapsed time'; if the test ran for longer, add a column of dates."
            )
        starts = np.full(specimen.max() + 1, np.inf)
        np.minimum.at(starts, specimen, seconds)
        if np.ptp(starts[specimen]) > 0.02 * np.ptp(seconds):
            table.doubt(
                f"In column '{header}', specimens are first read at different moments, and each one's time "
                "was counted from its own first reading. If they started together, add a row at the start "
                "with a blank reading."
            )
        table.note(f"'{header}' holds moments, and was read as the time since the first reading.")
        return date_columns.in_unit(table, seconds - starts[specimen], self._given)
