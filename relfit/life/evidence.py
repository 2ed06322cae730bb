"""Data and stress laws, in the form that inference takes. Fits of several families share one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.data.life import LifeData
from relfit.distributions.base import quiet
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.replay import Replay
from relfit.inference.sample import Sample
from relfit.life.doubts import doubts
from relfit.life.laws import StressLaws
from relfit.numeric import Array

Data = LifeData | Counts | Handbook
_TYPES: dict[str, type[Data]] = {"life": LifeData, "counts": Counts, "handbook": Handbook}


@dataclass(frozen=True, eq=False)
class Evidence:
    data: Data
    laws: StressLaws = field(default_factory=StressLaws)

    def __post_init__(self) -> None:
        if not isinstance(self.data, Data):
            raise RelfitError(
                f"the data must be LifeData, Counts or Handbook, not {type(self.data).__name__}; "
                "read a file or a DataFrame with read_life or read_counts"
            )
        if self.laws and isinstance(self.data, Handbook):
            raise RelfitError(
                "a handbook figure has no test condition, so no stress law applies; leave it out"
            )

    @cached_property
    def life(self) -> LifeData:
        if isinstance(self.data, Handbook):
            raise RelfitError("a handbook figure has no test data behind it; give counts or times for this")
        return self.data.as_life() if isinstance(self.data, Counts) else self.data

    @property
    def time_unit(self) -> str | None:
        return self.data.time_unit if isinstance(self.data, LifeData) else "h"

    @cached_property
    def _design(self) -> tuple[Array, Array, Array, Array]:
        """The standardised design, the offset, and the centre and spread that standardise it."""
        design, offset = self.laws.design(self.life.covariates)
        varies = np.ptp(design, axis=0) > 0
        weight = self.life.count * (self.life.failed + 1e-3)
        centre = np.where(varies, np.average(design, axis=0, weights=weight), design[0])
        spread = np.where(varies, np.ptp(design, axis=0) / 2, 1.0)
        return np.ascontiguousarray(((design - centre) / spread).T), offset, centre, spread

    @property
    def spread(self) -> Array:
        """A slope in θ is the law's slope times this: half the tested range, on the law's scale."""
        return self._design[3]

    @cached_property
    @quiet
    def sample(self) -> Sample:
        life = self.life
        low, high = np.log(life.lower), np.log(life.upper)
        entry = np.log(life.entry) if life.entry.any() else None
        if not self.laws:
            return Sample(low, high, life.count, np.empty((0, len(low))), entry)
        x, offset = self._design[:2]
        return Sample(low - offset, high - offset, life.count, x, None if entry is None else entry - offset)

    @cached_property
    def jacobians(self) -> Array:
        """For a unit of each row, what turns a log-likelihood of log times into one of times."""
        return -np.log(np.where(self.sample.exact, self.life.lower, 1.0))

    @cached_property
    def distinct(self) -> tuple[Sample, Array]:
        """The sample with equal rows merged, and those rows' `jacobians`.

        The order follows the recorded times, which no law shifts, so all models' rows line up for stacking.
        """
        life = self.life
        keys = np.column_stack([life.lower, life.upper, life.entry, self.levels[1]])
        _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        merged = replace(self.sample.select(first), weight=np.bincount(row.ravel(), life.count))
        return merged, self.jacobians[first]

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """The tested conditions, a line each, and the index of every row's condition."""
        if not self.laws:
            return np.empty((1, 0)), np.zeros(len(self.life.count), dtype=int)
        stresses = np.column_stack([term.read(self.life.covariates) for term in self.laws.terms])
        conditions, level = np.unique(stresses, axis=0, return_inverse=True)
        return conditions, level.ravel()

    @cached_property
    def replay(self) -> Replay | None:
        if isinstance(self.data, Counts):  # lots stay apart even when tested alike, so that a rogue one shows
            failed, survived = (
                np.flatnonzero(self.data.failures),
                np.flatnonzero(self.data.units - self.data.failures),
            )
            return Replay.of(self.sample, np.concatenate([failed, survived])) or Replay.of(
                self.sample, self.levels[1]
            )
        return Replay.of(self.sample, self.levels[1])

    def contrast(self, condition: Mapping[str, float] | None) -> tuple[Array, float]:
        """The contrast and the offset that give the location at a condition."""
        if not self.laws:
            return np.array([1.0, 0.0]), 0.0
        if condition is None:
            example = ", ".join(f"{column}=..." for column in self.laws.columns)
            raise RelfitError(f"a life under stress needs a condition; ask at one, as in .at({example})")
        design, offset = self.laws.design(condition)
        return np.concatenate([[1.0], (design - self._design[2]) / self.spread, [0.0]]), float(offset)

    @cached_property
    def failed_fraction(self) -> float:
        """The largest share of units that failed under one condition."""
        if isinstance(self.data, Handbook):
            return self.data.probability
        life = self.life
        if not self.laws:
            return life.failures / life.units
        level = self.levels[1]
        return float((np.bincount(level, life.count * life.failed) / np.bincount(level, life.count)).max())

    def caveats(self, use: Mapping[str, float] | None) -> list[RelfitWarning]:
        found = [] if isinstance(self.data, Handbook) else list(self.data.warnings)
        if self.laws:
            found += self.laws.cautions(self.life.covariates)
            if use is not None:
                found += self.laws.cautions(use) + self.laws.outside(self.life.covariates, use)
        if not isinstance(self.data, Handbook):
            found += doubts(
                self.data.covariates, self.laws, self.data if isinstance(self.data, Counts) else None
            )
        return list(dict.fromkeys(found))

    def description(self) -> dict[str, Any]:
        """How the input was understood, for the JSON form."""
        if isinstance(self.data, Handbook):
            return self.data.state()
        life = self.life
        return {
            "units": life.units,
            "failures": life.failures,
            "survivors": life.units - life.failures,
            "dead_on_arrival": life.dead_on_arrival,
            "time_unit": life.time_unit,
            "source": life.source and life.source.to_dict(),
        }

    def state(self) -> dict[str, Any]:
        kind = next(name for name, cls in _TYPES.items() if isinstance(self.data, cls))
        return {kind: self.data.state(), "laws": self.laws.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Evidence:
        (kind,) = set(_TYPES) & set(state)
        return cls(_TYPES[kind].from_state(state[kind]), StressLaws.from_state(state["laws"]))
