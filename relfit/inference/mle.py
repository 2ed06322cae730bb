"""Maximum likelihood, and what to say when there is no finite maximum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.distributions.base import quiet
from relfit.inference.likelihood import Likelihood
from relfit.inference.newton import covariance, maximize
from relfit.inference.sample import Sample
from relfit.numeric import Array

# Why a maximum is, or is not, an estimate → the status.
STATUS = {
    "regular": "ok",
    "limit": "unbounded",  # highest at the family's limit law
    "no_failures": "unbounded",  # with a known shape and known slopes
    "no_information": "unidentified",  # no failures, and more than a scale to estimate
    "no_survival": "unidentified",  # every unit was found failed at its first inspection
    "no_spread": "unidentified",  # one common life explains every row
    "no_slope": "unidentified",  # the failures do not span the stresses
    "ridge": "unidentified",  # any other rise without a top
}
LARGE = 40_000  # rows; above this, a fit to a part of them gives the starting point


@dataclass(frozen=True, eq=False)
class Maximum:
    """The maxima of the problems of one sample. `value` is the log-likelihood of the log times."""

    family: type[Distribution]
    sample: Sample
    free: tuple[int, ...]
    theta: Array
    value: Array
    reason: Array

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood.of(self.family, self.sample)

    @property
    def shaped(self) -> bool:
        """Whether the sharpness is estimated."""
        return self.sample.size - 1 in self.free

    @cached_property
    @quiet
    def covariance(self) -> Array:
        return covariance(self.likelihood(self.theta), self.sample.size, self.free)

    def repeated(self, times: int) -> Maximum:
        """The maximum of one problem as several columns, to ask several questions at once."""
        theta, value, reason = (np.repeat(a, times, axis=-1) for a in (self.theta, self.value, self.reason))
        copy = replace(self, theta=theta, value=value, reason=reason)
        vars(copy)["covariance"] = np.repeat(self.covariance, times, axis=-1)
        return copy


def free_parameters(size: int, sharpness: float | None) -> tuple[int, ...]:
    return tuple(range(size if sharpness is None else size - 1))


def _rough_slopes(sample: Sample, time: Array) -> Array:
    """Least squares on the failures, shrunk a little so that it always exists. One problem only."""
    weight = sample.weight * sample.failed
    x = sample.x - (sample.x @ weight / max(weight.sum(), 1))[:, None]
    return np.linalg.solve((x * weight) @ x.T + 0.1 * np.eye(len(x)), (x * weight) @ time)


def _exposure_location(sample: Sample, time: Array, s: Array, failures: Array) -> Array:
    """Under proportional hazards, the location at which the failures expected by `time` are those seen."""
    last, slope = np.maximum(sample.most(time), -700), np.exp(s)
    exposure = sample.total(sample.weight * np.exp(sample.to_rows(slope) * (time - sample.to_rows(last))))
    return last + np.log(np.maximum(exposure, 1) / failures) / slope


def _closed_form(family: type[Distribution], sample: Sample, sharpness: float | None) -> Maximum | None:
    """Total time on test over failures, and its like for a Weibull of known shape."""
    if sharpness is None or not family.proportional_hazards or len(sample.x) or sample.entry is not None:
        return None
    failures = sample.failures
    if not failures.all() or (sample.failed != sample.exact).any():
        return None
    s = np.full(sample.problems, sharpness)
    location = _exposure_location(sample, sample.low, s, failures)
    failure_times = sample.total(sample.weight * np.where(sample.exact, sample.low, 0))
    value = failures * (s - 1) + np.exp(s) * (failure_times - failures * location)
    return Maximum(
        family, sample, (0,), np.array([location, s]), value, np.full(len(s), "regular", dtype=object)
    )


def starting_point(family: type[Distribution], sample: Sample, sharpness: float | None) -> Array:
    """A guess from the scatter of the failures, the survivors beyond them, and the failed fraction."""
    time: Array = np.where(sample.failed, sample.high, sample.low)
    seen = time > -np.inf
    time, weight = np.where(seen, time, 0.0), sample.weight * seen
    theta = np.zeros((sample.size, sample.problems))
    if len(sample.x):
        theta[1:-1, 0] = _rough_slopes(sample, time)
        time = time - theta[1:-1, 0] @ sample.x
    failures = np.maximum(sample.failures, 0.5)
    last = sample.most(np.where(seen, time, -700.0))
    centre = np.where(sample.failures > 0, sample.total(weight * sample.failed * time) / failures, last)
    gap = time - sample.to_rows(centre)
    weight = weight * (sample.failed | (gap > 0))
    units = np.maximum(sample.total(weight), 1)
    anchor = centre + sample.total(weight * gap) / units
    fraction = np.minimum(failures / units, 1)
    score = special.ndtri(fraction * (1 - 0.5 * fraction))
    if sharpness is None:
        spread = np.maximum(np.sqrt(sample.total(weight * gap * gap) / units), (last - centre) / 6)
        spread = np.where(spread > 1e-5, spread, 0.5)
        if family.proportional_hazards:
            theta[-1] = -np.log(spread * (1 - 0.2 * fraction))
        else:
            theta[-1] = family.sharpness_of(spread * np.sqrt(1 + score * score))
    else:
        theta[-1] = sharpness
    if family.proportional_hazards:
        theta[0] = _exposure_location(sample, np.where(seen, time, -np.inf), theta[-1], failures)
    else:
        theta[0] = anchor - family.rough_z(score, theta[-1])
    return theta


def _spans_stresses(sample: Sample) -> bool:
    x = sample.x[:, sample.failed]
    return bool(np.linalg.matrix_rank(x - x[:, :1], tol=1e-8) == len(x))


def _diagnose(sample: Sample, shaped: bool) -> Array:
    """The cases with no finite maximum that the data show by themselves, whatever the family."""
    reason = np.full(sample.problems, "regular", dtype=object)
    latest, earliest = sample.most(sample.low), sample.least(sample.high)
    if len(sample.x) and sample.failures[0] and not _spans_stresses(sample):
        reason[:] = "no_slope"
    if shaped:
        reason[latest <= earliest] = "no_spread"
    reason[latest == -np.inf] = "no_survival"
    reason[earliest == np.inf] = "no_information" if shaped or len(sample.x) else "no_failures"
    return reason


@quiet
def fit_sample(family: type[Distribution], sample: Sample, sharpness: float | None = None) -> Maximum:
    """Fit every problem of the sample. `sharpness` fixes the shape."""
    if (solved := _closed_form(family, sample, sharpness)) is not None:
        return solved
    free, limits = free_parameters(sample.size, sharpness), family.sharpness_range
    likelihood = Likelihood.of(family, sample)
    start = None
    if sample.owner is None and len(sample.low) > LARGE:
        # Not a plain stride, which could fall in step with a pattern in the rows.
        rows = np.random.default_rng(0).integers(len(sample.low), size=LARGE // 2)
        part = fit_sample(family, sample.select(np.sort(rows)), sharpness)
        start = part.theta if part.reason[0] in ("regular", "limit") else None
    found = None if start is None else maximize(likelihood, start, free, limits)
    if found is None or not found.settled[0]:
        found = maximize(likelihood, starting_point(family, sample, sharpness), free, limits)

    reason = _diagnose(sample, sharpness is None)
    s, value = found.theta[-1], found.value
    if sharpness is None:
        # The locations are stationary there and the slope in s points outwards, so the edge is the maximum.
        at_limit, at_top = s <= limits[0], s >= limits[1] - 2
        reason[(reason == "regular") & found.settled & at_limit] = "limit" if family.has_limit else "ridge"
        reason[((reason == "regular") | (reason == "no_slope")) & at_top] = "no_spread"
        if (reason == "no_spread").any():  # an exact time then has an infinite density
            value = np.where((reason == "no_spread") & sample.most(sample.exact), np.inf, value)
    if not found.settled.all():
        reason[(reason == "regular") & ~found.settled] = "ridge"
        value = np.where((sample.failures == 0) | (reason == "no_survival"), 0.0, value)
    return Maximum(family, sample, free, found.theta, value, reason)
