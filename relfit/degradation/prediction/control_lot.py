"""Predicted against observed reliability in a control lot.

P_pr is the predicted share of specimens within the limits, P_ex the observed share, and Δav the root mean
square of their relative difference.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.columns import as_column, frozen, refuse
from relfit.degradation.lot.initial_values import Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import Sample, apart
from relfit.degradation.prediction.predictor import Prediction
from relfit.errors import RelfitError, RelfitWarning, emit, warning_if
from relfit.numeric import Array, counted

if TYPE_CHECKING:
    import pandas as pd


def _root_mean(squares: Array, observed: Array) -> float:
    return 100 * float(np.sqrt(squares[observed > 0].mean())) if (observed > 0).any() else np.nan


@np.errstate(all="ignore")
def _relative_error(predicted: Array, observed: Array) -> float:
    return _root_mean((predicted / observed - 1) ** 2, observed)


def _left_out(observed: Array) -> list[RelfitWarning]:
    count = int((observed == 0).sum())
    message = f"The average error divides by P_ex, so it leaves out {counted(count, 'time')} where that is 0."
    return warning_if(count, "zero_observed", message)


def delta_av(predicted: Array, observed: Array) -> float:
    """The root mean square of (P_pr − P_ex)/P_ex over the times after 0, in percent.

    >>> round(relfit.delta_av(predicted=[0.88, 0.45], observed=[0.8, 0.5]))
    10
    """
    predicted, observed = as_column(predicted, "predicted"), as_column(observed, "observed")
    if len(predicted) != len(observed) or not len(observed):
        raise RelfitError(
            f"there are {len(predicted)} predictions for {len(observed)} observations; pair them"
        )
    for name, shares in (("predicted", predicted), ("observed", observed)):
        refuse(~((shares >= 0) & (shares <= 1)), name, "{} is not a probability from 0 to 1", shares)
    emit(_left_out(observed))
    return _relative_error(predicted, observed)


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """P_pr and P_ex at each time, for one pair of limits. `observed` is NaN for a lot read at time 0 only."""

    limits: Limits
    times: Array
    predicted: Array
    observed: Array
    units: Array
    stress: Mapping[str, Array]

    @property
    def delta_av(self) -> float:
        return _relative_error(self.predicted, self.observed)

    @property
    @np.errstate(all="ignore")
    def noise(self) -> float:
        """The Δav that binomial scatter alone gives a lot of this size, were the true P(t) known."""
        return _root_mean((1 - self.observed) / (self.units * self.observed), self.observed)

    def rows(self) -> list[dict[str, float]]:
        columns = {"time": self.times, "p_pr": self.predicted, "p_ex": self.observed, "units": self.units}
        columns = apart(self.stress, [*columns, *Limits._fields]) | columns
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def to_dict(self) -> dict[str, Any]:
        return {**self.limits._asdict(), "delta_av": self.delta_av, "noise": self.noise, "table": self.rows()}


@dataclass(frozen=True, eq=False)
class Validation:
    """`delta_av` and `noise` are in percent, averaged over the limits; the arrays are for the first."""

    model: str
    checks: tuple[LimitCheck, ...]
    time_unit: str | None
    warnings: tuple[RelfitWarning, ...]

    def _mean(self, name: str) -> float:
        values = [getattr(check, name) for check in self.checks if (check.observed > 0).any()]
        return float(np.mean(values)) if values else np.nan

    @property
    def delta_av(self) -> float:
        return self._mean("delta_av")

    @property
    def noise(self) -> float:
        return self._mean("noise")

    @property
    def times(self) -> Array:
        return self.checks[0].times

    @property
    def predicted(self) -> Array:
        return self.checks[0].predicted

    @property
    def observed(self) -> Array:
        return self.checks[0].observed

    def to_frame(self) -> pd.DataFrame:
        """A row for each limit and time."""
        import pandas as pd

        return pd.DataFrame([check.limits._asdict() | row for check in self.checks for row in check.rows()])

    @property
    def table(self) -> pd.DataFrame:
        return self.to_frame()

    def __repr__(self) -> str:
        return f"Validation({self.model}: delta_av {self.delta_av:.3g}%, noise {self.noise:.3g}%)"

    def to_dict(self) -> dict[str, Any]:
        return {"delta_av": self.delta_av, "noise": self.noise, "validation": self.checks}


def observed_shares(lot: Sample, limits: Limits) -> tuple[Array, Array]:
    """P_ex in each section, and the specimens it counts. One taken off test on failing stays failed."""
    inside = lot.within(limits, lot.value)
    good, units = np.bincount(lot.section, inside), np.bincount(lot.section)
    level = lot.level[lot.section_owner]
    for last in lot.stopped[~inside[lot.stopped]]:
        units += (np.arange(len(units)) > lot.section[last]) & (level == lot.level[lot.specimen[last]])
    return good / units, units


def validate(
    prediction: Prediction, lot: Sample, pace_at: Callable[..., Array], times: Array, time_unit: str | None
) -> Validation:
    """Predict a lot from its readings at time 0. `times` serve if it has no later ones."""
    read = len(lot.time) > 0
    times = frozen(np.array(lot.section_times if read else times, dtype=float))
    stress = lot.stress_of(lot.section_owner)
    ages, found = times * pace_at(stress), []
    if not lot.has_starts:
        message = "The control lot has no readings at time 0, so it is taken to start like the training lot."
        found.append(RelfitWarning("no_initial_readings", message))
    elif stress and lot.paired and np.bincount(lot.level, lot.started).min() > 0:
        by_level = lot.level == np.arange(lot.level.max() + 1)[:, None]
        starts = Starts.of(lot, 1.0 * by_level).take(lot.level[lot.section_owner])
        prediction = replace(prediction, starts=starts)
    else:
        prediction = replace(prediction, starts=Starts.of(lot))
    checks = []
    for limits in lot.limits:
        predicted = replace(prediction, limits=limits).inside(ages[:, None])[:, 0]
        unread = np.full(len(times), np.nan), np.full(len(times), lot.units)
        observed, units = observed_shares(lot, limits) if read else unread
        checks.append(LimitCheck(limits, times, frozen(predicted), frozen(observed), frozen(units), stress))
    found += _left_out(np.concatenate([check.observed for check in checks])) + prediction.cautions(ages)
    return Validation(prediction.model.name, tuple(checks), time_unit, tuple(found))
