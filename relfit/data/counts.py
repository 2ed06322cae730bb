"""Test counts: how many units ran, for how long, and how many failed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from relfit.data.columns import as_counts, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, RowError
from relfit.numeric import Array
from relfit.stored.fields import Ages, As, Covariates, Sparse, Tallies, Units, require
from relfit.stored.record import Record


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Counts(Record):
    """One lot, or arrays of lots. Give either `edh` (device-hours of the lot) or `hours` (of each unit).

    `covariates` holds each lot's test conditions, such as `{"temp_c": [125, 150]}`.

    By default the hours are those planned, and a failed unit is not replaced. With `actual_hours`, with no
    `units`, or with `stopped_at` ("time" or "failure"), they are the hours really run: those give a constant
    rate.
    """

    units: Annotated[Array, As(list[Units] | None)]  # NaN where not given, like the hours of each
    hours: Sparse[Ages]
    edh: Sparse[Ages]
    failures: Tallies
    covariates: Covariates
    source: Source | None
    stopped_at: Sparse[str | None]  # None unless the hours were really run

    def __init__(
        self,
        *,
        units: Array = None,
        failures: Array,
        edh: Array = None,
        hours: Array = None,
        covariates: Mapping[str, Array] | None = None,
        source: Source | None = None,
        actual_hours: bool = False,
        stopped_at: str | None = None,
    ) -> None:
        if (edh is None) == (hours is None):
            raise RelfitError("give either edh (device-hours in all) or hours (for each unit), and not both")
        if units is None and edh is None:
            raise RelfitError(
                "the hours of each unit need the units; add them, or give the hours in all as edh"
            )
        if stopped_at not in (None, "time", "failure"):
            raise RelfitError(f"a test is stopped at a 'time' or a 'failure', not at {stopped_at!r}")
        stopped_at = stopped_at or ("time" if actual_hours or units is None else None)
        field, given = ("hours", hours) if edh is None else ("edh", edh)
        lots = max(np.size(units), np.size(failures), np.size(given))
        try:
            n = np.full(lots, np.nan) if units is None else as_counts(units, "units", lots)
            r, time = as_counts(failures, "failures", lots), as_times(given, field, lots)
            refuse(n == 0, "units", "a lot needs at least one unit; correct it or remove the lot")
            refuse(time == 0, field, "the test time is 0; give the time that the units ran")
            if stopped_at is None:
                fix = "correct one of the two, or add --actual-hours if units were repaired or replaced"
                refuse(r > n, "failures", f"{{}} failures are more than the units tested; {fix}", r)
        except RowError as error:
            if np.ndim(units) or np.ndim(failures) or np.ndim(given):
                raise
            raise RelfitError(f"{error.field}: {error.problem}") from None
        if not len(n):
            raise RelfitError("there are no lots; give at least one")
        if stopped_at == "failure" and not r.all():
            raise RelfitError("a test with no failure cannot have stopped at one; leave out --stopped-at")
        vars(self).update(
            units=frozen(n),
            hours=frozen(time if edh is None else time / n),
            edh=frozen(time * n if edh is None else time),
            failures=frozen(r),
            covariates=frozen_columns(as_covariates(covariates, lots)),
            source=source,
            stopped_at=stopped_at,
        )

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.source.warnings if self.source else ()

    def as_life(self) -> LifeData:
        """Each lot as two rows: the units found failed by its end, and its survivors."""
        if self.stopped_at:
            raise RelfitError(
                "hours that were really run give only a constant rate; use fit or compare on them"
            )
        return LifeData.from_intervals(
            np.concatenate([np.zeros_like(self.hours), self.hours]),
            np.concatenate([self.hours, np.full_like(self.hours, np.inf)]),
            np.concatenate([self.failures, self.units - self.failures]),
            covariates={name: np.tile(values, 2) for name, values in self.covariates.items()},
            time_unit="h",
            source=self.source,
        )

    def __repr__(self) -> str:
        if self.stopped_at:
            return f"Counts({self.edh.sum():,.0f} h, {self.failures.sum():,.0f} failed)"
        return f"Counts({self.units.sum():,.0f} units, {self.failures.sum():,.0f} failed)"

    def pack(self) -> dict[str, Any]:
        units = None if np.isnan(self.units).any() else self.units
        return super().pack() | {"units": units, "hours" if self.stopped_at else "edh": None}

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        require(("edh" in packed) == bool(packed.get("stopped_at")), "'edh' and 'stopped_at' go together")
        return cls(**packed)
