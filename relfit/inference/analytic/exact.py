"""Intervals that hold their confidence exactly, in the designs that have one."""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Contrasted, Linear, Percentile, Reliability
from relfit.inference.analytic.profile import Profile
from relfit.inference.kept import kept
from relfit.numeric import Array

FEW_FAILED = 0.05
MOST_TERMS = 200_000


def most_failed(failures: float, units: float, tail: float) -> float:
    """The Clopper–Pearson upper bound on a failed fraction."""
    return special.betaincinv(failures + 1, units - failures, 1 - tail) if failures < units else 1.0


def _binomial(maximum: Maxima, time: float, tail: float) -> Array:
    """Clopper–Pearson bounds on the fraction failed at the one inspection."""
    units, failures = maximum.log_times.weight.sum(), maximum.log_times.failures[0]
    most = most_failed(failures, units, tail)
    least = special.betaincinv(failures, units - failures + 1, tail) if failures else 0.0
    z = maximum.family.z_at(np.log1p(-np.array([most, least])), maximum.theta[-1, 0])
    return np.where([most == 1, least == 0], [-np.inf, np.inf], time - z)


@kept()  # every question about a fit needs the same bounds
def _total_count(maximum: Maxima, tail: float) -> Array | None:
    """Bounds from the total failures of lots that were each inspected once, a sum of binomials."""
    logs, location, s = maximum.log_times, maximum.theta[0, 0], maximum.theta[-1, 0]
    times, lot = np.unique(np.where(logs.failed, logs.high, logs.low), return_inverse=True)
    units, failures = np.bincount(lot, logs.weight)[:, None], int(logs.failures[0])
    size = 3 * failures + 128  # of the Fourier transform, which holds the sum's whole distribution
    if size * len(times) > MOST_TERMS or maximum.reason[0] != "regular":
        return None
    turns = np.expm1(-2j * np.pi * np.arange(size // 2 + 1) / size)

    def at_most(count: int, location: float) -> float:
        chance = np.exp(maximum.family.log_failed(times - location, s))[:, None]
        if np.sum(units * chance) > 2 * failures + 60:
            return 0.0
        each = special.log1p(chance * turns)
        return np.fft.irfft(
            np.exp((units * each.real).sum(axis=0) + 1j * (units * each.imag).sum(axis=0)), size
        )[: count + 1].sum()

    bounds = []
    for count, level in ((failures, tail), (failures - 1, 1 - tail)):
        low, high = location + np.array([-60, 60]) * np.exp(-s)
        for _ in range(44):
            middle = (low + high) / 2
            low, high = (middle, high) if at_most(count, middle) < level else (low, middle)
        bounds.append(low)
    # The total ignores which lots failed. If the estimate falls outside, the lots contradict the model.
    return np.array(bounds) if tail > 0.25 or bounds[0] < location < bounds[1] else None


def _location_bounds(maximum: Maxima, tail: float) -> Array | None:
    """Bounds on the location, where it is the only unknown."""
    logs, location, s = maximum.log_times, maximum.theta[0, 0], maximum.theta[-1, 0]
    failed, failures = logs.failed, logs.failures[0]
    if not failures:
        # The likelihood is then the chance of what was seen: find where that chance is `tail`.
        profile = Profile(maximum, Linear(maximum.family, np.array([1.0, 0.0])))
        return np.array([profile.solve(np.sqrt(-2 * np.log(tail)))[0], np.inf])
    if logs.entry is not None:
        return None
    end = logs.high[failed].max()
    same_end = np.all(logs.low[~failed] == end)
    if np.all(logs.low[failed] == -np.inf):
        one_lot = same_end and np.all(logs.high[failed] == end)
        return _binomial(maximum, end, tail) if one_lot else _total_count(maximum, tail)
    if not maximum.family.proportional_hazards or not logs.exact[failed].all():
        return None
    stop = logs.low.max()
    if not same_end and np.all(logs.low[~failed] == stop) and failures <= FEW_FAILED * logs.weight.sum():
        return _binomial(maximum, stop, tail)  # with so few failed, their times add little to their count
    if same_end:
        # The test ended at a failure, so the summed cumulative hazard is gamma distributed.
        return location + np.log(failures / special.gammaincinv(failures, [1 - tail, tail])) * np.exp(-s)
    return None


def _noncentral_t(maximum: Maxima, quantity: Contrasted, tail: float) -> Array:
    """Tolerance bounds for a complete sample whose log times are normal."""
    n = maximum.log_times.weight.sum()
    mean, error = quantity.location(maximum.theta), np.exp(-maximum.theta[-1]) / np.sqrt(n - 1)
    tails = np.array([[tail], [1 - tail]])
    if isinstance(quantity, Percentile):
        shift = -special.ndtri_exp(quantity.argument) * np.sqrt(n)
        return mean + error * special.nctdtrit(n - 1, shift, tails)
    score = special.nctdtrinc(n - 1, 1 - tails, (mean - quantity.argument) / error) / np.sqrt(n)
    return special.log_ndtr(score) - special.log_ndtr(-score)


def link_at(quantity: Contrasted, location: float, s: float) -> Array:
    """The link at a location, which may be infinite. For a model with no slopes."""
    if np.isfinite(location):
        return quantity.link(np.array([[location], [s]]))
    near, far = (link_at(quantity, np.sign(location) * distance, s) for distance in (600.0, 1200.0))
    return np.where(near == far, far, np.sign(far - near) * np.inf)


def exact_bounds(maximum: Maxima, quantity: Contrasted, tail: float) -> Array | None:
    """The lower and the upper bound on the link scale; None where no exact interval is known."""
    logs = maximum.log_times
    if maximum.free == (0,) and not len(logs.x):
        locations = _location_bounds(maximum, tail)
        if locations is None:
            return None
        return np.sort([link_at(quantity, location, maximum.theta[-1, 0]) for location in locations], axis=0)
    plain_sample = maximum.free == (0, 1) and not len(logs.x) and logs.entry is None
    normal = maximum.family.log_normal and plain_sample and logs.exact.all()
    if normal and maximum.reason[0] == "regular" and isinstance(quantity, Percentile | Reliability):
        bounds = _noncentral_t(maximum, quantity, tail)
        return bounds if np.isfinite(bounds).all() else None
    return None
