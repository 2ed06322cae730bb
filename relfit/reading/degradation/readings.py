"""The readings of a degradation table, whatever its form, and the cells that may be no true readings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relfit.reading.cells.column import Floats, Indices
from relfit.reading.layout.summary_rows import is_summary_or_limit
from relfit.reading.table.table import Table

_MOST_SORTED = 200_000  # readings; with more, steps along the paths are not looked at


@dataclass(frozen=True)
class Readings:
    names: Sequence[str] | None  # of the specimens; None if each reading is of its own
    specimen: Indices  # each reading's place in `names`
    time: Floats
    value: Floats
    rows: Indices  # the table's row of each reading
    time_unit: str | None
    headers: Sequence[str]  # the columns that the readings run through in turn
    value_unit: str | None  # a physical unit, such as mV

    def header_of(self, at: int) -> str:
        return self.headers[at % len(self.headers)]


def _doubt_reading(table: Table, readings: Readings, at: int, doubt: str) -> None:
    place = table.place(readings.rows[at], readings.header_of(at))
    if not any(each.startswith(place) for each in table.remarks.doubts):
        table.doubt(f"{place}: {readings.value[at]:g} {doubt}")


def check_dropouts(table: Table, readings: Readings) -> None:
    """Warn of a 0 or -1, or a vast figure, that an instrument may have written for no reading."""
    value = readings.value
    sample = np.sort(value[:: max(len(value) // 2000, 1)])
    sample = sample[np.isfinite(sample)]
    if len(sample) < 6:
        return
    low, high = sample[len(sample) // 5], sample[-1 - len(sample) // 5]
    odd = np.abs(value) > 1e6 * max(abs(low), abs(high), 1e-300) if high else np.zeros(len(value), bool)
    if low > 3 * (high - low) and not ((value > 0) & (value < low / 2)).any():
        odd |= (value == 0) | (value == -1)
    if readings.names is not None and odd.any():
        odd &= ~np.array(list(map(is_summary_or_limit, readings.names)))[readings.specimen]
    if odd.any():
        doubt = "is far from every other reading. If it stands for no reading, leave the cell blank."
        _doubt_reading(table, readings, int(odd.argmax()), doubt)


def check_range_changes(table: Table, readings: Readings) -> None:
    """Warn where a path steps a thousandfold and stays there, as when a meter goes from nA to µA."""
    order = np.flatnonzero(readings.value > 0)
    if not 3 < len(order) <= _MOST_SORTED or np.ptp(np.log10(readings.value[order])) < 2.5:
        return
    order = order[np.lexsort((readings.time[order], readings.specimen[order]))]
    along = np.diff(readings.specimen[order]) == 0
    steps = np.abs(np.diff(np.log10(readings.value[order]))) * along
    gentle = np.concatenate([[True], steps < 0.3, [True]])
    # From a start near 0, the first step may be of any size.
    jumps = (abs(steps - 3) < 0.3) & gentle[:-2] & gentle[2:] & np.append(False, along[:-1])
    if jumps.any() and 2 * (steps[along] < 0.3).sum() > along.sum():
        doubt = "is about 1,000 times more or less than the reading before"
        fix = "If the unit changed, write it in each cell, or convert the readings."
        _doubt_reading(table, readings, int(order[jumps.argmax() + 1]), f"{doubt}. {fix}")
