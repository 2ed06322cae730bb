"""Model-averaged tail-area intervals, after Fletcher and Turek's profile version."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from relfit.distributions.derivatives import normal_logpdf
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.profile import TRUNCATED_REACH, Profile, find_root
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import FAR, Array, quiet

METHOD = "model-averaged"
NEGLIGIBLE = 1e-4  # a weight below this cannot move a bound that is printed to four digits by much
_ONE = np.ones(1, dtype=bool)


@quiet
def information_weights(criteria: Array) -> Array:
    """Akaike weights, down the first axis; NaN for a model with no criterion."""
    support = np.exp((np.fmin.reduce(criteria) - criteria) / 2)
    return support / np.nansum(support, axis=0)


def rankable(logs: LogTimes, criteria: Array) -> Array:
    """The criteria, (models, problems), with NaN for each problem whose data cannot rank the models.

    That takes a failure, a rival with an estimate, and more than one inspected time: every family passes
    through a single point.
    """
    first = logs.least(np.where(logs.low > -np.inf, logs.low, logs.high))
    one_point = (first == logs.most(np.where(logs.failed, logs.high, logs.low))) & ~logs.most(logs.exact)
    contested = (len(criteria) == 1) | ((np.isfinite(criteria).sum(axis=0) > 1) & ~one_point)
    return np.where(contested & (logs.failures > 0) & np.isfinite(criteria), criteria, np.nan)


def _stretch(profile: Profile, bound: float, score: float) -> float:
    """What makes a model's signed root equal `score` at its own bound, so that calibration carries over."""
    if not 0 < bound < np.inf:
        return 1.0
    factor = score / profile.signed_root(np.log([bound]), _ONE)[0][0]
    return factor if 0 < factor < np.inf else 1.0


@quiet
def averaged_time(profiles: Sequence[Profile], own: Sequence[Estimate], weights: Array) -> Estimate:
    """Where the weighted sum of the models' tail areas is the stated tail; the value is where it is a half.

    Unlike a weighted mean, that value stays finite when a model of small weight has an infinite estimate.
    """
    confidence, sided = own[0].confidence or 0.9, own[0].sided
    weights = weights / weights.sum()
    if len(own) == 1:
        return Estimate(own[0].value, own[0].lower, own[0].upper, confidence, METHOD, sided)
    score = -special.ndtri(tail_area(confidence, sided))
    pairs = list(zip(profiles, own, strict=True))
    below, above = np.transpose(
        [(_stretch(p, e.lower, score), _stretch(p, e.upper, -score)) for p, e in pairs]
    )

    def pooled(psi: Array, _: Array) -> tuple[Array, Array]:
        roots, slopes = np.array([profile.signed_root(psi, _ONE) for profile in profiles])[..., 0].T
        stretch = np.where(roots > 0, below, above)
        root = special.ndtri(np.atleast_1d(weights @ special.ndtr(roots * stretch)))
        density = np.nansum(weights * np.exp(normal_logpdf(roots * stretch)) * slopes * stretch)
        return root, density / np.exp(normal_logpdf(root))

    floor = weights @ special.ndtr(np.array([profile.floor()[0] for profile in profiles]) * above)

    def solve(target: float, guesses: Array) -> float:
        guesses = np.log(guesses)
        known = np.isfinite(guesses)
        if floor >= special.ndtr(target) or not known.any():
            return np.inf
        guess = np.average(guesses[known], weights=weights[known], keepdims=True)
        stride = np.clip(np.std(guesses[known], keepdims=True), 1e-3, 1)
        span = (-FAR, FAR)
        if profiles[0].maximum.log_times.entry is not None:
            span = guesses[known].min() - TRUNCATED_REACH, guesses[known].max() + TRUNCATED_REACH
        return float(np.exp(find_root(pooled, np.array([target]), guess, stride, span)[0]))

    values, lowers, uppers = np.array([(e.value, e.lower, e.upper) for e in own]).T
    lower = 0.0 if sided == "upper" else solve(score, lowers)
    value = np.inf if weights[np.isinf(values)].sum() >= 0.5 else solve(0.0, values)
    upper = np.inf if sided == "lower" else solve(-score, uppers)
    return Estimate(value, lower, upper, confidence, METHOD, sided)
