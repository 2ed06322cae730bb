"""The law of one stress.

It makes ln(life) linear in a function of the stress, which so only rescales time.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from relfit.data import temperature
from relfit.data.labels import labels_of
from relfit.data.names.headers import squeeze
from relfit.errors import RelfitError
from relfit.numeric import Array, Numbers, counted
from relfit.stored.fields import Derived, Finite, Name, Sparse, one_of, require
from relfit.stored.record import Record

BOLTZMANN = 8.617333262e-5  # eV/K

# What the slope of each law is called, and what it multiplies.
LAWS = {
    "arrhenius": "Ea (eV)",  # 1/(kT)
    "eyring": "Ea (eV)",  # 1/(kT), with life also proportional to 1/T
    "power": "exponent",  # ln(x)
    "exponential": "slope",  # x
    "factor": "log ratio",  # 1 at one level of a label, such as a supplier, and 0 at the others
}
FACTOR = "factor"
MOST_FACTOR_LEVELS = 20
THERMAL = ("arrhenius", "eyring")


def find_column(columns: Collection[str], name: str) -> str | None:
    """The column called `name`, whatever its case and punctuation: `temp_c` finds `Temp (°C)`."""
    if name in columns:
        return name
    alike = [column for column in columns if squeeze(column) == squeeze(name)]
    return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class StressTerm(Record):
    column: Name
    law: Annotated[str, one_of(LAWS)]
    fixed: Finite | None = None
    temp_unit: Annotated[str, one_of("CKF")] | None = None  # set for the thermal laws only
    times: Sparse[tuple[Name, ...]] = ()  # the columns that it is multiplied by: itself, for a quadratic
    # Taken from the data by `StressLaws.tested_at`:
    levels: Derived[tuple[str, ...]] = ()  # of a factor; the first is its reference
    middle: Derived[float] = 0.0  # of the tested range, on the law's scale; products are taken about it

    def verify(self) -> None:
        require(
            (self.law in THERMAL) == bool(self.temp_unit), f"'temp_unit' does not suit the {self.law} law"
        )
        require(self.law != FACTOR or self.fixed is None, "a factor has no 'fixed' slope")

    def lines(self, values: Array, centred: bool = False) -> dict[str, Array]:
        """What each of its slopes multiplies, under the slope's name."""
        if self.law == FACTOR:
            return {
                f"{self.column}={level}": 1.0 * (values == at) for at, level in enumerate(self.levels) if at
            }
        return {self.column: self.transform(values) - self.middle if centred else self.transform(values)}

    def shown(self, value: float) -> float | str:
        """What `read` gave, as a user writes it."""
        return self.levels[int(value)] if self.law == FACTOR else float(value)

    def transform(self, values: Array) -> Array:
        """What the slope multiplies."""
        if self.temp_unit:
            return 1 / (BOLTZMANN * temperature.to_kelvin(values, self.temp_unit, self.column))
        if self.law != "power":
            return values
        if np.any(values <= 0):
            raise RelfitError(
                f"'{self.column}' has the value {np.min(values):g}, and a power law needs a stress above 0; "
                f"correct it, or use {self.column}=exponential"
            )
        return np.log(values)

    def stress_at(self, transformed: Numbers) -> Numbers:
        """The inverse of `transform`."""
        if self.temp_unit:
            return temperature.from_kelvin(1 / (BOLTZMANN * transformed), self.temp_unit)
        return np.exp(transformed) if self.law == "power" else transformed

    def known_part(self, values: Array) -> Array:
        """The part of ln(life) that has no slope to estimate."""
        known = 0.0 * values if self.fixed is None else self.fixed * self.transform(values)
        # ln(1/(kT)) is −ln(T) up to a constant.
        return known + np.log(self.transform(values)) if self.law == "eyring" else known

    def cells(self, condition: Mapping[str, Array]) -> Array:
        column = find_column(condition, self.column)
        if column is None:
            others = f"; the other columns are {', '.join(condition)}" if condition else ""
            raise RelfitError(f"there is no column '{self.column}' for the {self.law} law{others}")
        return condition[column]

    def _level_of(self, label: str) -> int:
        same = [level for level in self.levels if level == label]
        alike = same or [level for level in self.levels if _same_label(level, label)]
        if len(alike) != 1:
            raise RelfitError(f"'{self.column}' has no level '{label}'; choose from {', '.join(self.levels)}")
        return self.levels.index(alike[0])

    def read(self, condition: Mapping[str, Array]) -> Array:
        """The stresses as numbers; for a factor, the place of each level."""
        cells = self.cells(condition)
        if self.law == FACTOR:
            labels, index = labels_of(cells)
            return np.array([self._level_of(label) for label in labels], dtype=float)[index]
        try:
            values = np.asarray(cells, dtype=float)
        except (TypeError, ValueError):
            raise RelfitError(
                f"'{self.column}' holds text, and a stress must be a number; correct it, or for labels use "
                f"{self.column}=factor"
            ) from None
        if not np.isfinite(values).all():
            raise RelfitError(f"'{self.column}' has a blank or infinite value; give the stress of every row")
        return values

    def tested_at(self, tested: Mapping[str, Array]) -> StressTerm:
        if self.law != FACTOR:
            values = self.transform(self.read(tested))
            return replace(self, middle=float(values.min() + values.max()) / 2)
        levels = labels_of(self.cells(tested))[0]
        if "" in levels:
            raise RelfitError(f"'{self.column}' has a blank; give the level of every row")
        if not 1 < len(levels) <= MOST_FACTOR_LEVELS:
            raise RelfitError(
                f"'{self.column}' has {counted(len(levels), 'level')}, and a factor takes 2 to "
                f"{MOST_FACTOR_LEVELS}; leave it out, or fit each level alone with --by"
            )
        return replace(self, levels=tuple(levels))


def _same_label(one: str, other: str) -> bool:
    try:
        return float(one) == float(other)
    except ValueError:
        return one.casefold() == other.casefold()
