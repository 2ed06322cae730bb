"""Failure and survival times."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from relfit.data.columns import as_column, as_counts, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array, counted, number
from relfit.stored.fields import Ages, As, Covariates, Derived, Infinity, Name, NotNegative, Tallies, array_of
from relfit.stored.record import Record


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData(Record):
    """Rows of `count` units whose lives lie between `lower` and `upper`, watched from age `entry`.

    Equal ends are an exact failure, an infinite `upper` a survivor, and `lower` 0 a failure before the
    first inspection. `covariates` holds other columns: stresses and group labels. Of data made from arrays,
    the one called "lot" says which units share a lot.

    >>> relfit.LifeData([120, 340, 1000], failed=[1, 1, 0], count=[1, 1, 48])
    LifeData(50 units, 2 failed)
    """

    lower: Ages
    upper: Annotated[Array, array_of(NotNegative | Infinity)]
    count: Tallies
    entry: Annotated[Array, As(list[NotNegative] | Literal[0])]
    covariates: Covariates
    time_unit: Name | None
    source: Source | None
    dead_on_arrival: Derived[int]
    warnings: Derived[tuple[RelfitWarning, ...]]

    def __init__(
        self,
        time: Array,
        failed: Array = True,
        count: Array = 1,
        *,
        entry: Array = 0,
        covariates: Mapping[str, Array] | None = None,
        time_unit: str | None = None,
        source: Source | None = None,
    ) -> None:
        time = as_times(time, "time")
        flag = as_column(failed, "failed", len(time))
        refuse((flag != 0) & (flag != 1), "failed", "{} is no status; use 1 for a failure, 0 otherwise", flag)
        upper = np.where(flag == 1, time, np.inf)
        about: dict[str, Any] = {"covariates": covariates, "time_unit": time_unit, "source": source}
        vars(self).update(vars(self.from_intervals(time, upper, count, entry=entry, **about)))

    @classmethod
    def from_intervals(
        cls,
        lower: Array,
        upper: Array,
        count: Array = 1,
        *,
        entry: Array = 0,
        covariates: Mapping[str, Array] | None = None,
        time_unit: str | None = None,
        source: Source | None = None,
    ) -> LifeData:
        """Units that failed between two inspections. A blank or infinite `upper` is a survivor."""
        lower = as_times(lower, "lower")
        upper = as_column(upper, "upper", len(lower))
        upper[np.isnan(upper)] = np.inf
        refuse(upper < lower, "upper", "{} is below the lower end; swap the two or correct one", upper)
        rows = len(lower)
        count, entry = as_counts(count, "count", rows), as_times(entry, "entry", rows)
        if entry.any():
            # "Failed before the first inspection" means since the unit came under observation.
            lower = np.where((lower == 0) & (upper > entry) & (upper < np.inf), entry, lower)
            refuse(
                entry > lower, "entry", "the entry age {} is after the unit's last time; correct it", entry
            )
            at_entry = (entry == upper) & (entry > 0)
            refuse(at_entry, "entry", "the unit fails at its entry age {}; correct it", entry)
        covariates = as_covariates(covariates, rows)
        keep = (upper > 0) & (count > 0)
        dead = int(count[~keep].sum())
        if not keep.any():
            why = "every unit failed at time 0" if dead else "there are no units"
            raise RelfitError(
                f"{why}, so there is no life to fit; give at least one unit with a time above 0"
            )
        keep = slice(None) if keep.all() else keep  # the arrays are private copies already
        data = object.__new__(cls)
        vars(data).update(
            lower=frozen(lower[keep]),
            upper=frozen(upper[keep]),
            count=frozen(count[keep]),
            entry=frozen(entry[keep]),
            covariates=frozen_columns(covariates, keep),
            time_unit=time_unit,
            source=source,
        )
        # The stored form keeps the dead rows, so that each group and each reloaded result knows its own.
        given = {"lower": lower, "upper": upper, "count": count, "entry": entry, "covariates": covariates}
        vars(data)["_with_dead"] = cls.rows_of(given, count > 0) if dead else {}
        data._note(dead)
        return data

    def _note(self, dead: int) -> None:
        found = list(self.source.warnings) if self.source else []
        if dead:
            message = (
                f"Set aside {counted(dead, 'failure')} at time 0 as dead on arrival; "
                "the results describe the units that started."
            )
            found.append(RelfitWarning("dead_on_arrival", message))
        if self._looks_inverted():
            message = (
                f"Every failure is at the end of the test ({number(self.longest)}) and the survivors are "
                "scattered before it. Check that failed and censored are not swapped."
            )
            found.append(RelfitWarning("status_inverted", message))
        vars(self).update(dead_on_arrival=dead, warnings=tuple(found))

    def _looks_inverted(self) -> bool:
        end = self.upper.min()
        if end != self.lower.max() or self.failures < 2:
            return False
        at_end = (self.lower == end) & (self.upper == end)
        return bool(at_end[self.failed].all() and self.lower.min() < end)

    @cached_property
    def failed(self) -> Array:
        return frozen(self.upper < np.inf)

    @cached_property
    def units(self) -> int:
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        return int(self.count @ self.failed)

    @property
    def last_seen(self) -> Array:
        """For each row, the time of its last observation."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def longest(self) -> float:
        return float(self.last_seen.max())

    @property
    def lot_column(self) -> str | None:
        """The covariate that names each row's lot, batch or wafer."""
        name = self.source.columns.get("lot") if self.source else "lot"
        return name if name in self.covariates else None

    @staticmethod
    def rows_of(state: Mapping[str, Any], rows: Array) -> dict[str, Any]:
        """Some of the rows of a `state()`."""
        keys = [key for key in ("lower", "upper", "count", "entry") if np.ndim(state[key])]
        covariates = {name: values[rows] for name, values in state["covariates"].items()}
        return {**state, **{key: state[key][rows] for key in keys}, "covariates": covariates}

    def __repr__(self) -> str:
        return f"LifeData({self.units:,} units, {self.failures:,} failed)"

    def pack(self) -> dict[str, Any]:
        return super().pack() | {"entry": self.entry if self.entry.any() else 0} | vars(self)["_with_dead"]

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> LifeData:
        return cls.from_intervals(**packed)
