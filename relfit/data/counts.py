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
from relfit.stored.fields import Ages, As, Covariates, NotNegative, Sparse, Tallies, Units, require
from relfit.stored.record import Record

MANY = 0.1  # at this failed fraction, r/EDH is 5% too low
OLD = 1.25  # units whose age is this many times their hours did not start new; less may be rounding


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Counts(Record):
    """One lot, or arrays of lots. Give either `edh` (device-hours of the lot) or `hours` (of each unit).

    `covariates` holds each lot's test conditions, such as `{"temp_c": [125, 150]}`.

    By default the hours are those planned, and a failed unit is not replaced. With `actual_hours`, with no
    `units`, or with `stopped_at` ("time" or "failure"), they are the hours really run: those give a constant
    rate. So do units that were already old, as `age` may show: the mean age in hours that each lot's units
    had reached by the end.

    >>> relfit.Counts(units=[77, 77], hours=1000, failures=[0, 1]).edh.tolist()
    [77000.0, 77000.0]
    """

    units: Annotated[Array, As(list[Units] | None)]  # NaN where not given, like the hours of each
    hours: Sparse[Ages]
    edh: Sparse[Ages]
    failures: Tallies
    covariates: Covariates
    source: Source | None
    stopped_at: Sparse[str | None]  # None unless the hours were really run
    age: Sparse[Annotated[Array, As(list[NotNegative] | None)]]  # None unless some units were already old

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
        age: Array = None,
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
            each = time if edh is None else time / n
            age = None if age is None else as_times(age, "age", lots)
            if age is not None and not (age > OLD * np.nan_to_num(each)).any():
                age = None
            if stopped_at is None and age is None:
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
            hours=frozen(each),
            edh=frozen(time * n if edh is None else time),
            failures=frozen(r),
            covariates=frozen_columns(as_covariates(covariates, lots)),
            source=source,
            stopped_at=stopped_at or (None if age is None else "time"),
            age=None if age is None else frozen(age),
            _stated_stop=stopped_at,
        )

    @property
    def mean_age(self) -> float | None:
        """In hours, of units that were already old. An age of 0 may be a blank, and is left out."""
        return None if self.age is None else float(np.average(self.age, weights=self.edh * (self.age > 0)))

    def select(self, rows: Array, source: Source | None) -> Self:
        """Some of the lots, as if they were all."""
        own = self.pack() | {"source": source}
        own |= {key: cells[rows] for key, cells in own.items() if isinstance(cells, np.ndarray)}
        return self.unpack(own | {"covariates": frozen_columns(self.covariates, rows)})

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
        own = {"units": units, "stopped_at": vars(self)["_stated_stop"]}
        return super().pack() | own | {"hours" if self.stopped_at else "edh": None}

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        really_run = bool(packed.get("stopped_at")) or packed.get("age") is not None
        require((packed.get("edh") is not None) == really_run, "'edh' and 'stopped_at' go together")
        return cls(**packed)
