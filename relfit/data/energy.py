"""Activation energies are in eV. Chemists quote kJ/mol, so a large bare number is questioned, not used."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from numbers import Real

from relfit.errors import RelfitError

LARGEST_USUAL = 3.0  # eV; known mechanisms of failure lie below it
_JOULES_PER_MOLE = 96485.33212  # in one eV a particle: Faraday's constant
_ELECTRONVOLTS_IN = {
    "ev": 1.0,
    "эв": 1.0,
    "mev": 1e-3,
    "j/mol": 1 / _JOULES_PER_MOLE,
    "kj/mol": 1e3 / _JOULES_PER_MOLE,
    "кдж/моль": 1e3 / _JOULES_PER_MOLE,
    "kcal/mol": 4184 / _JOULES_PER_MOLE,
}
_UNITS = "|".join(unit.replace("/", "(?:/|[_ ](?:per[_ ])?)?") for unit in _ELECTRONVOLTS_IN)
_WITH_UNIT = re.compile(rf"(.*?)(?<![^\W\d_])({_UNITS})[)\]]?", re.IGNORECASE)


class StatedEnergy(float):
    """In eV, and given with its unit, so it is not questioned again."""


def split_unit(text: str) -> tuple[str, float | None]:
    """What stands before a closing unit of energy, and the eV in that unit."""
    found = _WITH_UNIT.fullmatch(text.strip())
    if not found:
        return text, None
    bare = re.sub(r"per|[\W_]", "", found[2].casefold())
    sizes = {unit.replace("/", ""): ev for unit, ev in _ELECTRONVOLTS_IN.items()}
    return found[1].strip(), sizes[bare]


def read_energy(given: object, what: str) -> float:
    """A number as it is, or text such as '67.5kJ/mol' as a `StatedEnergy`."""
    figure, unit = split_unit(given) if isinstance(given, str) else (given, None)
    try:
        value = float(figure) if unit or not isinstance(figure, str) else math.nan  # type: ignore[arg-type]
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise RelfitError(f"{what} must be a number such as 0.7, 0.7eV or 67.5kJ/mol, not {given!r}")
    return StatedEnergy(value * (unit or 1)) if unit or isinstance(given, StatedEnergy) else value


def doubt_about(value: float) -> str:
    converted = value * _ELECTRONVOLTS_IN["kj/mol"]
    return (
        f"{value:g} eV is implausible, since activation energies lie below {LARGEST_USUAL:g} eV. Is it in "
        f"kJ/mol? Then write {value:g}kJ/mol, which is {converted:.3g} eV; to insist, write {value:g}eV"
    )


def activation_energy(given: object, what: str) -> float:
    """In eV, from a number or from text with a unit."""
    value = read_energy(given, what)
    if abs(value) > LARGEST_USUAL and not isinstance(value, StatedEnergy):
        raise RelfitError(f"{what}: {doubt_about(value)}")
    return float(value)


def energy_range(ends: Sequence[object], what: str) -> list[float]:
    """A unit after the last end serves both: 50:80kJ/mol."""
    *earlier, last = ends
    unit = split_unit(last)[1] if isinstance(last, str) else None
    alike = (StatedEnergy(float(end) * unit) if unit and isinstance(end, Real) else end for end in earlier)
    return [activation_energy(end, what) for end in (*alike, last)]
