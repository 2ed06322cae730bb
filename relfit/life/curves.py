"""The statistics behind the plots: distribution-free estimates, confidence bands and profiles."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.distributions.base import quiet
from relfit.errors import RelfitError, hushed
from relfit.inference.estimate import Estimate
from relfit.inference.profile import Profile
from relfit.inference.quantities import Mean
from relfit.life.bayes_fit import BayesFit
from relfit.life.likelihood_fit import LikelihoodFit
from relfit.life.model import LifeModel
from relfit.numeric import Array

MOST_INTERVALS = 150  # Turnbull's estimate is slow, so more distinct ends than this are rounded outwards
LARGE = 5000  # rows; with more, and many failures, a Wald band is as good as a profile band and far quicker


class Points(NamedTuple):
    time: Array
    fraction: Array
    method: str


def _kaplan_meier(time: Array, failed: Array, count: Array, entry: Array) -> Points:
    from lifelines import KaplanMeierFitter

    if entry is not None:  # lifelines counts a unit at risk only after its entry, and refuses an empty start
        entry = np.where(entry < time, entry, np.nextafter(time, 0))
    survival = KaplanMeierFitter().fit(time, failed, weights=count, entry=entry).survival_function_
    after = 1 - survival.iloc[:, 0].to_numpy()
    before = np.append(0, after[:-1])
    # Each point sits halfway up its step, so that the last failure of a complete sample can be drawn.
    return Points(
        survival.index.to_numpy()[after > before], ((before + after) / 2)[after > before], "Kaplan–Meier"
    )


def _turnbull(lower: Array, upper: Array, count: Array) -> Points:
    from lifelines import KaplanMeierFitter

    ends = np.unique(np.concatenate([[0], lower, upper, [np.inf]]))
    if len(ends) > MOST_INTERVALS:
        ends = ends[np.unique(np.linspace(0, len(ends) - 1, MOST_INTERVALS).astype(int))]
        ends = np.union1d(ends, upper[upper < np.inf].max())
        lower, upper = (
            ends[np.searchsorted(ends, lower, side="right") - 1],
            ends[np.searchsorted(ends, upper)],
        )
    rows, row = np.unique(np.column_stack([lower, upper]), axis=0, return_inverse=True)
    # lifelines closes an interval at both ends, but a unit seen working at `lower` did not fail then.
    opened = np.where(rows[:, 0] < rows[:, 1], np.maximum(rows[:, 0] * (1 + 1e-9), 1e-300), rows[:, 0])
    fitted = KaplanMeierFitter().fit_interval_censoring(
        opened, rows[:, 1], weights=np.bincount(row.ravel(), count)
    )
    survival = fitted.survival_function_.min(axis=1)
    times = np.unique(upper[upper < np.inf])
    known = np.searchsorted(survival.index.to_numpy(), times, side="right") - 1
    return Points(
        times, 1 - survival.to_numpy()[np.maximum(known, 0)] * (known >= 0) - (known < 0), "Turnbull"
    )


@quiet
def observed_fractions(model: LifeModel) -> Points:
    """The fraction failed, with no family assumed. Under stress, times are carried to the use condition."""
    sample, life = model.evidence.sample, model.evidence.life
    factors = model.factors(model.use) if model.use else 1.0
    lower, upper = life.lower * factors, life.upper * factors
    timed = sample.exact[sample.failed].all()
    if not sample.failed.any() or np.isnan(lower).any() or (sample.entry is not None and not timed):
        return Points(np.empty(0), np.empty(0), "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not timed:
            return _turnbull(lower, upper, sample.weight)
        try:
            return _kaplan_meier(
                lower, sample.failed, sample.weight, None if sample.entry is None else life.entry * factors
            )
        except ValueError:  # under truncation, every unit at risk can fail before the others enter
            return Points(np.empty(0), np.empty(0), "")


def band_method(model: LifeModel) -> str:
    if not isinstance(model, LikelihoodFit):
        return "auto"
    sample = model.evidence.sample
    return (
        "wald" if len(sample.low) > LARGE and sample.failures[0] > 200 and model.status == "ok" else "profile"
    )


def reliability_band(model: LifeModel, times: Array, confidence: float) -> Estimate:
    with hushed():
        return model.reliability(times, confidence=confidence, interval=band_method(model))


def percentiles_along(
    model: LifeModel, column: str, stresses: Array, percent: float, confidence: float
) -> Array:
    """A B-life's value and bounds as one stress varies and the others stay at their use values."""
    with hushed():
        moved = (model.at({**(model.use or {}), column: stress}) for stress in stresses)
        found = [fit.b_life(percent, confidence=confidence, interval=band_method(model)) for fit in moved]
    return np.array([(each.value, each.lower, each.upper) for each in found]).T


@quiet
def mttf_profile(model: LifeModel, confidence: float) -> tuple[Array, Array, float]:
    """MTTFs, their likelihood relative to the maximum, and the level at which the profile interval ends."""
    if not isinstance(model, LikelihoodFit):
        raise RelfitError("a likelihood profile needs a maximum-likelihood fit")
    profile = Profile(model.maximum, model.quantity(Mean))
    score = float(special.ndtri((1 + confidence) / 2))
    low, high = profile.solve(score + 1.2)[0], profile.solve(-score - 1.2)[0]
    if not np.isfinite(low):
        raise RelfitError(
            f"the {model.family.label} likelihood does not bound the MTTF, so it has no profile"
        )
    # An open upper end is shown far enough to see the profile level off.
    grid = np.linspace(low, min(high, np.fmin(profile.estimate[0], profile.solve(score)[0] + 3) + 5), 50)
    profile.solve(score)
    roots = [profile.signed_root(np.array([psi]), np.ones(1, dtype=bool))[0][0] for psi in grid]
    return np.exp(grid), np.exp(-np.square(roots) / 2), float(np.exp(-score * score / 2))


@quiet
def prior_and_posterior(model: LifeModel, of: str) -> tuple[Array, Array]:
    """Draws of "mttf", "cv" or a stress column's slope, from the prior and from the posterior."""
    if not isinstance(model, BayesFit):
        raise RelfitError("a prior and a posterior need a Bayesian fit; fit with method='bayes'")
    columns = [term.column for term in model.evidence.laws.free]
    known = ["mttf", *["cv"] * (model.sharpness is None), *columns]
    if of not in known:
        raise RelfitError(f"this fit has no posterior for {of!r}; choose from {', '.join(known)}")

    def values(theta: Array) -> Array:
        if of in columns:
            return theta[1 + columns.index(of)] / model.evidence.spread[columns.index(of)]
        return model.family.cv_at(theta[-1]) if of == "cv" else model.quantity(Mean).value(theta)

    return values(model.prior.draw(40_000, np.random.default_rng(model.seed))), values(model.draws)
