"""A column of activation energies."""

from __future__ import annotations

import numpy as np

from relfit.data import energy
from relfit.numeric import Floats
from relfit.reading.table.table import Table


def read_energies(table: Table, header: str | None) -> Floats:
    """In eV, from the unit in each cell or in the header. NaN for a blank."""
    if header is None:
        return np.full(len(table), np.nan)
    split = [
        energy.split_unit(cell) if isinstance(cell, str) else (cell, None) for cell in table.cells(header)
    ]
    values = table.numbers(header, blank=True, cells=[figure for figure, _ in split])
    table.refuse(
        (values < 0) | np.isinf(values), header, "{} is not a finite number of 0 or more; correct it"
    )
    headed = energy.split_unit(header)[1] or 1.0
    # A template's header says eV whatever is typed below it, so only a cell can insist.
    bare = np.array([unit is None and headed == 1 for _, unit in split])
    if (doubted := bare & (values > energy.LARGEST_USUAL)).any():
        table.refuse(doubted, header, energy.doubt_about(values[doubted][0]))
    return values * [unit or headed for _, unit in split]
