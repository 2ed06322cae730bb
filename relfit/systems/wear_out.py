"""When a wear-out life's hazard overtakes a constant failure rate."""

from __future__ import annotations

import numpy as np

from relfit.degradation import DegradationFit
from relfit.degradation.curve import LifeCurve
from relfit.distributions import Distribution
from relfit.distributions.base import quiet
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.numeric import Array
from relfit.systems.part_life import Parametric, PartLife, ask, distribution_of


@quiet
def _takeover(life: Distribution, rate: float) -> Array:
    """When a rising hazard first passes `rate`; infinite if it never does."""
    location, s = (
        each[:, None] for each in np.broadcast_arrays(*np.atleast_1d(life.location, life.sharpness))
    )
    z = np.minimum(life.z_at(-np.geomspace(1e-15, 300, 400), s), 300)

    def above(z: Array) -> Array:
        return life.log_hazard(z, s) - z - location > np.log(rate)

    rising = above(z[:, 1:]) & ~above(z[:, :-1])
    low, high = (np.take_along_axis(z, rising.argmax(axis=1)[:, None] + step, axis=1) for step in (0, 1))
    for _ in range(45):
        middle = (low + high) / 2
        passed = above(middle)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    # A hazard that starts above the rate leads from the first hour.
    return np.where(
        above(z[:, :1])[:, 0], 0.0, np.where(rising.any(axis=1), np.exp(location + high)[:, 0], np.inf)
    )


@quiet
def _tabulated_takeover(curve: LifeCurve, rate: float) -> Array:
    """The same for each row of a degradation model's table, on times that lie densest where specimens
    fail."""
    times = np.exp(np.quantile(curve.log_time, np.linspace(0, 1, 1500)))
    above = curve.hazard(times) > rate
    rising = above[:, 1:] & ~above[:, :-1]
    return np.where(rising.any(axis=1), times[1:][rising.argmax(axis=1)], np.inf)


def takeover(life: PartLife, rate: float, hours: float, confidence: float, sided: str) -> Estimate:
    """In hours, for a `rate` per hour and a life whose unit of time is `hours` long."""
    if isinstance(life, DegradationFit):
        value, drawn = (
            hours * _tabulated_takeover(each.curve, rate * hours) for each in (life.forecast, life.replicates)
        )
        return life.draws.estimate(value[0], drawn, confidence, sided, (0, np.inf))
    return ask(life, lambda each: hours * _takeover(each, rate * hours), confidence, sided)


def wear_out_caveats(life: PartLife | None) -> list[RelfitWarning]:
    if not isinstance(life, Parametric):
        return []
    distribution = distribution_of(life)
    early, late = distribution.hazard(distribution.quantile([0.001, 0.01]))
    message = "The added life's hazard does not rise over its early failures, so it describes no wear-out."
    return [RelfitWarning("no_wear_out", message)] * bool(late <= early * (1 + 1e-9))
