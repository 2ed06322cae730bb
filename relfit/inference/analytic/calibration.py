"""Bounds from the signed root of the likelihood ratio, with critical values found by parametric bootstrap."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Solvable
from relfit.inference.analytic.likelihood import Likelihood
from relfit.inference.analytic.newton import newton_maximum
from relfit.inference.analytic.profile import Profile, constrain, signed_root
from relfit.inference.analytic.replay import Replay, stream
from relfit.numeric import Array

TAIL_RESAMPLES = 40  # resamples beyond the critical value
RESAMPLES = (400, 20_000)
ROUGH = 1e-3  # a refit's tolerance: its error in r is far below the Monte Carlo error
WINDOW = 0.45  # in normal scores
KNOTS = 9  # at more times than this, critical values are interpolated


def resampled_roots(
    maximum: Maxima, quantity: Solvable, replay: Replay, theta: Array, count: int, rng: np.random.Generator
) -> Array:
    """r at the true value, in `count` tests simulated from θ.

    r compares two suprema, so it exists for every resample, and none is discarded. One with an infinite
    estimate has its supremum at the limit law. One with no failure has the supremum 0, and r = 0 unless
    the null value rules out a life that outlasts the test.
    """
    family = maximum.family
    likelihood = Likelihood.of(family, replay.as_log_times(replay.draw(family, theta, count, rng), count))
    start = np.repeat(theta[:, None], count, axis=1)
    psi = np.repeat(quantity.link(theta[:, None]), count)
    start, held, slope, _ = constrain(likelihood, maximum.free, quantity, psi, start, ROUGH)
    free = newton_maximum(likelihood, start, maximum.free, family.sharpness_range, ROUGH)
    side = quantity.link(free.theta) - psi
    return signed_root(free.value - held, np.where(np.isnan(side), slope, side))


def _critical_value(
    maximum: Maxima, quantity: Solvable, replay: Replay, theta: Array, score: float, seed: int
) -> float:
    tail = special.ndtr(-abs(score))
    count = math.ceil(np.clip(TAIL_RESAMPLES / tail, *RESAMPLES) - 1e-6) - 1
    rng = stream(seed, maximum.value[0], int(score > 0))
    roots = resampled_roots(maximum, quantity, replay, theta, count, rng) * np.sign(score)
    # A refit that broke down counts as extreme, which can only widen the interval.
    roots = np.nan_to_num(roots, nan=40, posinf=40)
    # r's departure from the normal is averaged over nearby quantiles, which lowers the Monte Carlo error.
    # Where r takes few values, as with counts of failures, it also splits ties as a mid-p test does.
    nearby = abs(score) + np.linspace(-WINDOW, WINDOW, 25)
    critical = abs(score) + np.mean(np.quantile(roots, special.ndtr(nearby), method="weibull") - nearby)
    # Where most resamples have no failure, r is mostly 0, and the bound must not collapse onto the estimate.
    return math.copysign(max(critical, abs(score) / 2), score)


def calibrated_bound(maximum: Maxima, quantity: Solvable, replay: Replay, score: float, seed: int) -> Array:
    """The bound for which the profile would use the normal score `score`: a lower bound where it is positive.

    Resamples come from the best life on the profile bound, not from the estimate. That tests the very value
    in doubt, and it still works when the estimate is infinite.
    """
    profile = Profile(maximum, quantity)
    bound = profile.solve(score)
    closed = np.flatnonzero(np.isfinite(bound))
    if not len(closed):
        return bound
    position = np.broadcast_to(0.0 if quantity.argument is None else quantity.argument, bound.shape)
    closed = closed[np.argsort(position[closed])]
    knots = closed[np.unique(np.linspace(0, len(closed) - 1, KNOTS).round().astype(int))]
    critical = [
        _critical_value(maximum, quantity.take(knot), replay, profile.theta[:, knot], score, seed)
        for knot in knots
    ]
    target = np.where(np.isfinite(bound), np.interp(position, position[knots], critical), np.nan)
    return np.where(np.isfinite(bound), profile.solve(target, guess=bound), bound)
