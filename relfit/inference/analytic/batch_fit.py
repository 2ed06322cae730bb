"""Fit a batch of problems by maximum likelihood, and name the reason where one has no finite maximum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.inference.analytic.likelihood import Likelihood
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.newton import covariance, newton_maximum
from relfit.inference.kept import kept
from relfit.numeric import Array, quiet
from relfit.stress.design import gives_every_slope

LARGE = 40_000  # rows; above this, a fit to a part of them gives the starting point


@dataclass(frozen=True, eq=False)
class Maxima:
    """The maxima of the problems of one sample. `value` is the log-likelihood of the log times."""

    family: type[Distribution]
    log_times: LogTimes
    free: tuple[int, ...]
    theta: Array
    value: Array
    reason: Array

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood.of(self.family, self.log_times)

    @property
    def shaped(self) -> bool:
        """Whether the sharpness is estimated."""
        return self.log_times.size - 1 in self.free

    @cached_property
    @quiet
    def covariance(self) -> Array:
        return covariance(self.likelihood(self.theta), self.log_times.size, self.free)

    @cached_property
    @quiet
    def edge_value(self) -> Array:
        """The highest log-likelihood at a sharpness of 0, where a heavy tail loses its mean."""
        start = self.theta.copy()
        start[-1] = 0.0
        if self.family.has_limit:
            start[0] += np.minimum(self.theta[-1], 1.0)
        return newton_maximum(self.likelihood, start, self.free[:-1], self.family.sharpness_range).value

    @kept()
    def repeated(self, times: int) -> Maxima:
        """Each maximum as several columns, to ask one problem several questions at once."""
        theta, value, reason = (a.repeat(times, axis=-1) for a in (self.theta, self.value, self.reason))
        copy = replace(self, theta=theta, value=value, reason=reason)
        vars(copy).update(covariance=self.covariance.repeat(times, axis=-1), likelihood=self.likelihood)
        return copy


def _rough_slopes(logs: LogTimes, time: Array) -> Array:
    """Least squares on the failures, shrunk a little so that it always exists. One problem only."""
    weight = logs.weight * logs.failed
    x = logs.x - (logs.x @ weight / max(weight.sum(), 1))[:, None]
    return np.linalg.solve((x * weight) @ x.T + 0.1 * np.eye(len(x)), (x * weight) @ time)


def _exposure_location(logs: LogTimes, time: Array, s: Array, failures: Array) -> Array:
    """Under proportional hazards, the location at which the failures expected by `time` are those seen."""
    last, slope = np.maximum(logs.most(time), -700), np.exp(s)
    exposure = logs.total(logs.weight * np.exp(logs.to_rows(slope) * (time - logs.to_rows(last))))
    return last + np.log(np.maximum(exposure, 1) / failures) / slope


def _closed_form(family: type[Distribution], logs: LogTimes, sharpness: float | None) -> Maxima | None:
    """Total time on test over failures, and its like for a Weibull of known shape."""
    if sharpness is None or not family.proportional_hazards or len(logs.x) or logs.entry is not None:
        return None
    failures = logs.failures
    if not failures.all() or (logs.failed != logs.exact).any():
        return None
    s = np.full(logs.problems, sharpness)
    location = _exposure_location(logs, logs.low, s, failures)
    failure_times = logs.total(logs.weight * np.where(logs.exact, logs.low, 0))
    value = failures * (s - 1) + np.exp(s) * (failure_times - failures * location)
    return Maxima(family, logs, (0,), np.array([location, s]), value, np.full(len(s), "regular", object))


def starting_point(family: type[Distribution], logs: LogTimes, sharpness: float | None) -> Array:
    """A guess from the scatter of the failures, the survivors beyond them, and the failed fraction."""
    time: Array = np.where(logs.failed, logs.high, logs.low)
    seen = time > -np.inf
    time, weight = np.where(seen, time, 0.0), logs.weight * seen
    theta = np.zeros((logs.size, logs.problems))
    if len(logs.x):
        theta[1:-1, 0] = _rough_slopes(logs, time)
        time = time - theta[1:-1, 0] @ logs.x
    failures = np.maximum(logs.failures, 0.5)
    last = logs.most(np.where(seen, time, -700.0))
    centre = np.where(logs.failures > 0, logs.total(weight * logs.failed * time) / failures, last)
    gap = time - logs.to_rows(centre)
    weight = weight * (logs.failed | (gap > 0))
    units = np.maximum(logs.total(weight), 1)
    anchor = centre + logs.total(weight * gap) / units
    fraction = np.minimum(failures / units, 1)
    score = special.ndtri(fraction * (1 - 0.5 * fraction))
    if sharpness is None:
        spread = np.maximum(np.sqrt(logs.total(weight * gap * gap) / units), (last - centre) / 6)
        spread = np.where(spread > 1e-5, spread, 0.5)
        if family.proportional_hazards:
            theta[-1] = -np.log(spread * (1 - 0.2 * fraction))
        else:
            theta[-1] = family.rough_sharpness(spread * np.sqrt(1 + score * score))
    else:
        theta[-1] = sharpness
    if family.proportional_hazards:
        theta[0] = _exposure_location(logs, np.where(seen, time, -np.inf), theta[-1], failures)
    else:
        theta[0] = anchor - family.rough_z(score, theta[-1])
    return theta


def _diagnose(logs: LogTimes, shaped: bool) -> Array:
    """The cases with no finite maximum that the data show by themselves, whatever the family."""
    reason = np.full(logs.problems, "regular", dtype=object)
    latest, earliest = logs.most(logs.low), logs.least(logs.high)
    if len(logs.x) and logs.failures[0] and not gives_every_slope(logs.x, logs.failed):
        reason[:] = "no_slope"
    if shaped:
        reason[latest <= earliest] = "no_spread"
    reason[latest == -np.inf] = "no_survival"
    reason[earliest == np.inf] = "no_information" if shaped or len(logs.x) else "no_failures"
    return reason


@quiet
def fit_log_times(family: type[Distribution], logs: LogTimes, sharpness: float | None = None) -> Maxima:
    """Fit every problem of the sample. `sharpness` fixes the shape."""
    if (solved := _closed_form(family, logs, sharpness)) is not None:
        return solved
    free, limits = tuple(range(logs.size - (sharpness is not None))), family.sharpness_range
    likelihood = Likelihood.of(family, logs)
    start = None
    if logs.owner is None and len(logs.low) > LARGE:
        # Not a plain stride, which could fall in step with a pattern in the rows.
        rows = np.random.default_rng(0).integers(len(logs.low), size=LARGE // 2)
        part = fit_log_times(family, logs.select(np.sort(rows)), sharpness)
        start = part.theta if part.reason[0] in ("regular", "limit") else None
    found = None if start is None else newton_maximum(likelihood, start, free, limits)
    if found is None or not found.settled[0]:
        found = newton_maximum(likelihood, starting_point(family, logs, sharpness), free, limits)

    reason = _diagnose(logs, sharpness is None)
    s, value = found.theta[-1], found.value
    if sharpness is None:
        # The locations are stationary there and the slope in s points outwards, so the edge is the maximum.
        at_limit, at_top = s <= limits[0], s >= limits[1] - 2
        reason[(reason == "regular") & found.settled & at_limit] = "limit" if family.has_limit else "ridge"
        reason[((reason == "regular") | (reason == "no_slope")) & at_top] = "no_spread"
        if (reason == "no_spread").any():  # an exact time then has an infinite density
            value = np.where((reason == "no_spread") & logs.most(logs.exact), np.inf, value)
    if not found.settled.all():
        reason[(reason == "regular") & ~found.settled] = "ridge"
        value = np.where((logs.failures == 0) | (reason == "no_survival"), 0.0, value)
    return Maxima(family, logs, free, found.theta, value, reason)
