"""Test counts: how many units ran, for how long, and how many failed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfit.data.columns import as_counts, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, RowError
from relfit.numeric import Array


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Counts:
    """One lot, or arrays of lots. Give either `edh` (device-hours of the lot) or `hours` (of each unit).

    `covariates` holds each lot's test conditions, such as `{"temp_c": [125, 150]}`.
    """

    units: Array
    hours: Array
    failures: Array
    covariates: Mapping[str, Array]
    source: Source | None

    def __init__(
        self,
        *,
        units: Array,
        failures: Array,
        edh: Array = None,
        hours: Array = None,
        covariates: Mapping[str, Array] | None = None,
        source: Source | None = None,
    ) -> None:
        if (edh is None) == (hours is None):
            raise RelfitError("give either edh (device-hours in all) or hours (for each unit), and not both")
        field, given = ("hours", hours) if edh is None else ("edh", edh)
        lots = max(np.size(units), np.size(failures), np.size(given))
        try:
            n, r = as_counts(units, "units", lots), as_counts(failures, "failures", lots)
            time = as_times(given, field, lots)
            refuse(n == 0, "units", "a lot needs at least one unit; correct it or remove the lot")
            refuse(time == 0, field, "the test time is 0; give the time that the units ran")
            refuse(r > n, "failures", "{} failures are more than the units tested; correct one of the two", r)
        except RowError as error:
            if np.ndim(units) or np.ndim(failures) or np.ndim(given):
                raise
            raise RelfitError(f"{error.field}: {error.problem}") from None
        if not len(n):
            raise RelfitError("there are no lots; give at least one")
        vars(self).update(
            units=frozen(n),
            hours=frozen(time if edh is None else time / n),
            failures=frozen(r),
            covariates=frozen_columns(as_covariates(covariates, lots)),
            source=source,
        )

    @property
    def edh(self) -> Array:
        return self.units * self.hours

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.source.warnings if self.source else ()

    def as_life(self) -> LifeData:
        """Each lot as two rows: the units found failed by its end, and its survivors."""
        return LifeData.from_intervals(
            np.concatenate([np.zeros_like(self.hours), self.hours]),
            np.concatenate([self.hours, np.full_like(self.hours, np.inf)]),
            np.concatenate([self.failures, self.units - self.failures]),
            covariates={name: np.tile(values, 2) for name, values in self.covariates.items()},
            time_unit="h",
            source=self.source,
        )

    def __repr__(self) -> str:
        return f"Counts({self.units.sum():,.0f} units, {self.failures.sum():,.0f} failed)"

    def __reduce__(self) -> tuple[Any, ...]:
        return Counts.from_state, (self.state(),)

    def state(self) -> dict[str, Any]:
        return {
            "units": self.units,
            "hours": self.hours,
            "failures": self.failures,
            "covariates": dict(self.covariates),
            "source": self.source and self.source.to_dict(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Counts:
        return cls(**{**state, "source": Source.from_dict(state["source"])})
