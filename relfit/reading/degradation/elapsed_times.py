"""The times of a log, which are dates or clock times, as the time since the start."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, unit_in
from relfit.reading.cells.column import Floats, Indices, reduced
from relfit.reading.cells.numerals import CLOCK
from relfit.reading.layout.summary_rows import is_summary_label
from relfit.reading.table import date_columns, time_units
from relfit.reading.table.table import Table


def find_time(table: Table) -> str:
    """A column of ages if there is one, or else one of dates."""
    if not ("time" in table.given or table.candidates("time") or time_units.find_by_unit(table, "time")):
        written = date_columns.dated_columns(table)
        dated = [name for name in table.unused if is_called(name, "columns.date") or name in written]
        if len(varying := list(filter(table.varies, dated)) or dated) == 1:
            clocks = [name for name in table.unused if date_columns.is_on_clock(table, name)]
            table.roles["time"] = clocks[0] if len(clocks) == 1 and varying[0] in written else varying[0]
    # Beside another time, 'Min' is the least of the readings.
    return table.require("time", lambda name: table.has_figures(name) and not is_summary_label(name))


def _below_24(table: Table, header: str) -> bool:
    return all(int(clock[2]) < 24 for cell in table.distinct(header) if (clock := CLOCK.fullmatch(cell)))


class Times:
    """The time column. `values` are ages, or else moments in seconds."""

    def __init__(self, table: Table, header: str) -> None:
        self._table, self._header = table, header
        on_clock = date_columns.is_on_clock(table, header) and not words.mentions(header, "duration")
        if on_clock:
            self._join_date()
        self._on_calendar = self._of_day = False
        if date_columns.is_written_dates(table, header):
            self.values, self._on_calendar = date_columns.moments(table, [header])[0], True
            return
        # '08:00' is a time of day, where '8:00' could be minutes and seconds.
        padded = on_clock and re.fullmatch(r"(0[1-9]|[12]\d):\d\d", table.first(header))
        in_hours = padded and not unit_in(header) and _below_24(table, header)
        self.values = table.numbers(header, unit="h" if in_hours else None)
        table.refuse(np.isinf(self.values), header, "the time is infinite; give the time of the reading")
        stated, dated = table.unit(header), is_called(header, "columns.date")
        counter = date_columns.counter_unit(self.values, stated)
        # A unit from the user says that figures near 45,000 are ages.
        if counter and np.ptp(self.values) and not (counter == "days" and table.given_unit and not dated):
            self.values, self._on_calendar = np.round(self.values * date_columns.SECONDS_IN[counter], 3), True
            if counter == "days":
                self.values = np.round(self.values)
                if not dated:
                    table.doubt(
                        f"Column '{header}' looks like a spreadsheet's dates, and was read as such. To "
                        "confirm, head it 'Date'; if it holds ages, name their unit with --time-unit."
                    )
        elif on_clock:
            self._of_day = bool(self.values.min() > 0 and self.values.max() < 24 and unit_in(header) != "min")

    def _join_date(self) -> None:
        """A logger may keep the date and the time of day in two columns."""
        table, dated = self._table, date_columns.dated_columns(self._table)
        if len(dated) == 1 and _below_24(table, self._header):
            days = [day.removesuffix(" 00:00:00") for day in table.text(dated[0])]
            joined = [f"{day} {time}" for day, time in zip(days, table.text(self._header), strict=True)]
            table.rewrite(self._header, joined)
            table.spent.add(dated[0])

    def since_start(self, specimen: Indices) -> tuple[Floats, str | None]:
        """Each reading's age, and the unit."""
        table, header = self._table, self._header
        if not (self._on_calendar or self._of_day):
            return self.values, time_units.time_unit(table, [header])
        seconds = np.round(self.values * 3600, 6) if self._of_day else self.values
        if self._of_day:
            order = np.argsort(specimen, kind="stable")
            back = np.zeros(len(seconds), bool)
            back[order[1:]] = (np.diff(specimen[order]) == 0) & (np.diff(seconds[order]) < 0)
            fix = "add a column of dates, or give the elapsed time"
            table.refuse(back, header, f"{{}} is earlier in the day than the reading before; {fix}")
            table.doubt(
                f"Column '{header}' was read as times within one day, counted from the first. If they are "
                "elapsed times, head it 'Elapsed time'; if the test ran for longer, add a column of dates."
            )
        starts = reduced(np.fmin, specimen, seconds)
        if np.ptp(starts[specimen]) > 0.02 * np.ptp(seconds):
            table.doubt(
                f"In column '{header}', specimens are first read at different moments, and each one's time "
                "was counted from its own first reading. If they started together, add a row at the start "
                "with a blank reading."
            )
        table.note(f"'{header}' holds moments, and was read as the time since the first reading.")
        return date_columns.in_unit(table, seconds - starts[specimen])
