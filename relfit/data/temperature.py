"""Temperatures take their unit from the column's name or an explicit option, never from a guess."""

from __future__ import annotations

import re

import numpy as np

from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array

ZERO_CELSIUS = 273.15
PLAUSIBLE_KELVIN = (200.0, 650.0)

# To kelvin: (offset, factor).
_SCALES = {"C": (ZERO_CELSIUS, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}
_MARK = re.compile(
    r"(?:(?:[_\s(\[°,/]|deg)([ckf])|(?:(?<=temp)|(?<=temperature)|(?<=temperatur))([ckf])|(celsius|kelvin|fahrenheit))[)\]]?$",
    re.IGNORECASE,
)


def marked_unit(column: str) -> str | None:
    """'C', 'K' or 'F' where the name ends in a unit, as `temp_c`, `TempC` and `Temp (°C)` do."""
    mark = _MARK.search(column.strip())
    return mark[mark.lastindex or 0][0].upper() if mark else None


def unit_of(column: str, unit: str | None = None, in_cells: str | None = None) -> str:
    """The unit of a temperature column, from its cells, its name or `unit`. They must not disagree."""
    marked = marked_unit(f"{column} ({in_cells})" if in_cells else column)
    given = unit.upper() if unit else None
    if given is not None and given not in _SCALES:
        raise RelfitError(f"the temperature unit must be C, K or F, not {unit!r}")
    if marked and given and marked != given:
        raise RelfitError(f"column '{column}' is marked as {marked}, but the unit given is {given}; drop one")
    found = marked or given
    if found is None:
        raise RelfitError(
            f"column '{column}' does not say its temperature unit; name it '{column}_c', '{column}_k' or "
            f"'{column}_f', or pass --temp-unit C, K or F (temp_unit= in Python)"
        )
    return found


def to_kelvin(values: Array, unit: str, column: str = "temperature") -> Array:
    offset, factor = _SCALES[unit]
    kelvin = (np.asarray(values, dtype=float) + offset) * factor
    if np.any(kelvin <= 0):
        raise RelfitError(f"'{column}': {np.min(values):g} {unit} is not above absolute zero; correct it")
    return kelvin


def from_kelvin(kelvin: Array, unit: str) -> Array:
    offset, factor = _SCALES[unit]
    return kelvin / factor - offset


def implausible(values: Array, unit: str, column: str) -> list[RelfitWarning]:
    kelvin = np.atleast_1d(to_kelvin(values, unit, column))
    odd = kelvin[(kelvin < PLAUSIBLE_KELVIN[0]) | (kelvin > PLAUSIBLE_KELVIN[1])]
    if not len(odd):
        return []
    reading = f"{from_kelvin(odd[0], unit):g} {unit}"
    if unit != "C":
        reading += f", which is {odd[0] - ZERO_CELSIUS:.0f} C"
    return [RelfitWarning("implausible_temperature", f"'{column}' has {reading}. Check the unit.")]
