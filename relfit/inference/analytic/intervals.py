"""The one routine that turns a maximum and a quantity into an estimate with an interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from relfit.errors import RelfitWarning
from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.calibration import Calibration
from relfit.inference.analytic.closed_forms import Contrasted, Derived, Shape, Solvable
from relfit.inference.analytic.exact import exact_bounds, link_at
from relfit.inference.analytic.profile import Profile
from relfit.inference.analytic.region import region_bounds, trace_region
from relfit.inference.estimate import Estimate, check_method, fallback, few_failures, tail_area
from relfit.inference.maximum import HAS_VALUE
from relfit.numeric import Array, quiet

CALIBRATE_UP_TO = 50  # failures; beyond this the profile interval holds its confidence
# Each slope makes the scatter look smaller. With fewer failures for each, the profile misses on one side
# about twice as often as it states; but calibrating twenty levels takes ten seconds.
PER_SLOPE = 10
# With so many failures and so small a standard error the profile is a parabola, so the Wald bound is the
# profile bound to about 1 part in 10,000, and saves many passes over a large table.
PARABOLA_FAILURES, PARABOLA_ERROR = 50_000, 0.01
HAS_BOUNDS = (*HAS_VALUE, "no_failures", "no_slope")
_Lazy = Callable[[], Calibration | None]


def _identified(maximum: Maxima, quantity: Contrasted) -> Array:
    """For each problem, whether the data give the quantity a value."""
    if maximum.reason[0] != "no_slope":
        return np.isin(maximum.reason, HAS_VALUE)
    # At a stress where units failed the life is known, even though its slope is not.
    x = maximum.log_times.x[:, maximum.log_times.failed]
    design = np.unique(np.vstack([np.ones(x.shape[1]), x]).T, axis=0)
    ranks = [np.linalg.matrix_rank(rows, tol=1e-8) for rows in (design, [*design, quantity.contrast[:-1]])]
    return np.full(len(maximum.reason), ranks[0] == ranks[1])


def _has_wald(maximum: Maxima, quantity: Contrasted) -> Array:
    """For each problem, whether the maximum is regular and the quantity is finite there."""
    regular = maximum.reason == "regular"
    return regular & (quantity.link(maximum.theta) < np.inf) if maximum.family.heavy_tail else regular


def _opened(
    maximum: Maxima,
    quantity: Contrasted,
    bound: Array,
    score: Array,
    bound_of: Callable[[Shape, Array], Array],
) -> Array:
    """An upper bound on a mean, made infinite where the shape's own bound allows an infinite mean.

    Profile bounds agree in this by themselves; Wald and calibrated ones may not.
    """
    if not (maximum.family.may_lack_mean() and maximum.shaped):
        return bound
    if not (closed := quantity.diverges(maximum.theta) & (score < 0) & (bound < np.inf)).any():
        return bound
    least = bound_of(Shape(maximum.family, np.eye(len(maximum.theta))[-1]), np.array([-np.min(score)]))
    return np.where(closed & (least <= 0), np.inf, bound)


@quiet
def likelihood_bound(maximum: Maxima, quantity: Contrasted, score: Array, wald: bool) -> Array:
    """One bound for every problem: a lower one where its `score` is positive.

    A problem that has no Wald bound gets the profile bound.
    """
    bound = np.full(len(maximum.reason), np.nan)
    parabola = maximum.log_times.failures >= PARABOLA_FAILURES
    if parabola.any():
        parabola = parabola & (quantity.spread(maximum)[0] < PARABOLA_ERROR)
    by_wald = wald | parabola
    if by_wald.any():
        by_wald = by_wald & _has_wald(maximum, quantity)
    if by_wald.any():
        found = quantity.link(maximum.theta) - score * quantity.spread(maximum)[0]
        found = _opened(maximum, quantity, found, score, partial(likelihood_bound, maximum, wald=True))
        bound = np.where(by_wald, found, bound)
    by_profile = np.isin(maximum.reason, HAS_BOUNDS) & ~by_wald
    if by_profile.any() and isinstance(quantity, Solvable):
        found = Profile(maximum, quantity).solve(np.where(by_profile, score, np.nan))
        bound = np.where(by_profile, found, bound)
    return bound


@quiet
def link_value(maximum: Maxima, quantity: Contrasted) -> Array:
    value = np.where(_identified(maximum, quantity), quantity.link(maximum.theta), np.nan)
    if (no_failures := maximum.reason == "no_failures").any():
        return np.where(no_failures, link_at(quantity, np.inf, maximum.theta[-1, 0]), value)
    return value


def _choose(
    maximum: Maxima, quantity: Contrasted, wanted: str, calibration: _Lazy
) -> tuple[str, list[RelfitWarning]]:
    """The method, where there is no exact interval, with a warning if that is less than was asked for."""
    reason, failures = maximum.reason[0], maximum.log_times.failures[0]
    method = "wald" if wanted == "wald" and _has_wald(maximum, quantity).all() else "profile"
    obstacle = None
    if wanted == "wald" and method != wanted:
        obstacle = "a Wald interval needs a finite estimate"
    elif wanted == "exact":
        obstacle = "these data have no exact interval"
    if wanted == "calibrated" or (wanted in ("auto", "exact") and failures <= CALIBRATE_UP_TO):
        if isinstance(quantity, Solvable) and reason in HAS_VALUE and calibration():
            method = "calibrated"
        elif wanted == "calibrated":
            obstacle = "this quantity or this test design cannot be calibrated"
    slopes, rough = len(maximum.log_times.x), few_failures(failures, method)
    if (
        not rough
        and method == "profile"
        and maximum.shaped
        and CALIBRATE_UP_TO < failures < PER_SLOPE * slopes
    ):
        message = (
            f"With {failures:.0f} failures for {slopes + 2} parameters, the lower bound of an early life may "
            "be too high. A calibrated interval (--interval calibrated) corrects that, but is slower."
        )
        rough = [RelfitWarning("few_failures", message)]
    return method, fallback(method, obstacle) + rough


@quiet
def estimate(
    maximum: Maxima, calibration: _Lazy, quantity: Contrasted, confidence: float, method: str, sided: str
) -> Estimate[Array]:
    """For one problem, at each of the quantity's arguments. The ends come back as arrays."""
    check_method(method)
    tail = tail_area(confidence, sided)
    count = np.size(quantity.argument)
    value = quantity.natural(link_value(maximum.repeated(count) if count > 1 else maximum, quantity))
    bounds = exact_bounds(maximum, quantity, tail) if method not in ("profile", "wald") else None
    caveats: list[RelfitWarning] = []
    if bounds is not None:
        method = "exact"
    elif maximum.reason[0] not in HAS_BOUNDS:
        return Estimate(value, confidence=confidence, sided=sided)
    else:
        method, caveats = _choose(maximum, quantity, method, calibration)
        score = -float(special.ndtri(tail))
        if isinstance(quantity, Derived) and method == "profile":
            region = trace_region(maximum, tuple(quantity.contrast), abs(score))
            found = np.transpose([region_bounds(region, quantity.take(index)) for index in range(count)])
            bounds = found if score >= 0 else found[::-1]
        else:
            # The lower bound comes from the low end of the link, unless the quantity falls as its link rises.
            sides = [0, 1] if sided == "two" else [int((sided == "lower") != quantity.rising)]
            scores = np.array([score, -score])[sides].repeat(count)
            each, repeated = quantity.take(np.arange(len(scores)) % count), maximum.repeated(len(scores))
            if method == "calibrated" and (design := calibration()) and isinstance(each, Solvable):
                found = _opened(repeated, each, design.bounds(each, scores), scores, design.bounds)
            else:
                found = likelihood_bound(repeated, each, scores, method == "wald")
            bounds = np.repeat([[-np.inf], [np.inf]], count, axis=1)
            bounds[sides] = found.reshape(-1, count)
    lower, upper = quantity.ends(bounds, sided)
    return Estimate(value, lower, upper, confidence, method, sided, tuple(caveats))
