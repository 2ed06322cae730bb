"""Which life models the data support, and the average over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from relfit.distributions import Weibull
from relfit.inference.analytic.averaging import (
    METHOD,
    NEGLIGIBLE,
    averaged_time,
    information_weights,
    rankable,
)
from relfit.inference.analytic.profile import Profile
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.bayes.loo import stacking_weights
from relfit.inference.bayes.posterior import mixture_estimate
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import Question
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.misfit import CLEAR_MISFIT
from relfit.numeric import Floats, quiet
from relfit.results.comparison import CLOSE
from relfit.results.questions import Questions

# A model this far behind the best is left out if it also fails its own test clearly.
DOUBTED = 4.0


def _has_shape(fit: LifeFit) -> bool:
    return any(form.family.shape_name for form in fit.model.forms)


def scores_of(fits: Sequence[LifeFit]) -> Floats:
    """AIC, or −2 elpd. NaN for a model that cannot be ranked, or whose likelihood is not like the first's."""
    first = fits[0]
    scores = [fit.score if fit.model.uses_modes == first.model.uses_modes else np.nan for fit in fits]
    # What is assumed of the spread binds every model, so it can rule out the exponential, whose cv is 1.
    if not all(fit.allows_cv(1.0) for fit in fits):
        scores = [score if _has_shape(fit) else np.nan for fit, score in zip(fits, scores, strict=True)]
    return rankable(first.evidence.log_times, np.array(scores)[:, None])[:, 0]


def weights_of(fits: Sequence[LifeFit], scores: Floats) -> Floats:
    """Akaike weights, or stacking weights for Bayesian fits."""
    weights, ranked = information_weights(scores), np.isfinite(scores)
    loos = [fit.loo for fit, known in zip(fits, ranked, strict=True) if known and isinstance(fit, BayesFit)]
    if loos:
        weights[ranked] = stacking_weights(np.array([loo.pointwise for loo in loos]), loos[0].counts)
    return weights


def supported(fits: Mapping[str, LifeFit]) -> list[str]:
    """The models near the best, of one structure, best first; but one with a finite estimate leads."""
    names, models = list(fits), list(fits.values())
    scores = scores_of(models)
    if np.isnan(scores).all() and models[0].model.structure != "single":  # one alone has an estimate
        scores = np.array([fit.score for fit in models])
    exponential = np.array([not _has_shape(fit) for fit in models])
    weibull = np.array([any(form.family is Weibull for form in fit.model.forms) for fit in models])
    # The exponential is a special Weibull, so beside one it adds nothing. It is left out of the best score
    # too, where the parameter that it saves would push the other families out of the window.
    ranked = np.where(exponential & (np.isfinite(scores) & weibull).any(), np.nan, scores)
    close = np.flatnonzero(ranked < np.fmin.reduce(ranked) + CLOSE).tolist()
    doubted = scores > np.fmin.reduce(scores) + DOUBTED
    close = [at for at in close if not (doubted[at] and models[at].goodness_of_fit().p_value < CLEAR_MISFIT)]
    return [names[at] for at in sorted(close, key=lambda at: (models[at].status != "ok", scores[at]))]


@quiet
def _like_draws(estimate: Estimate) -> Floats:
    """Evenly spread values whose tail areas match an interval's, with a straight line in the
    log on each side."""
    scores = special.ndtri((np.arange(4000) + 0.5) / 4000)
    scores = scores / -special.ndtri(tail_area(estimate.confidence or 0.9, estimate.sided))
    value, lower, upper = estimate.ends
    if value == np.inf:
        return np.where(scores <= -0.99, lower, np.inf)
    return value * np.where(scores < 0, value / lower, upper / value) ** scores


def averaged(fits: Sequence[LifeFit], weights: Floats, question: Question, asked: Questions) -> Estimate:
    """The time at which the models' tail areas, weighted, sum to the stated tail."""
    fits, weights = (
        [fit for fit, w in zip(fits, weights, strict=True) if w > NEGLIGIBLE],
        weights[weights > NEGLIGIBLE],
    )
    if not fits or not fits[0].placed:
        return Estimate(np.nan)
    quantities = [fit.model.quantity(question, fit.use) for fit in fits]
    if isinstance(fits[0], BayesFit):
        draws = [
            quantity.value(fit.draws[:, : quantity.most_draws])  # type: ignore[attr-defined]
            for fit, quantity in zip(fits, quantities, strict=True)
        ]
        return mixture_estimate(draws, weights, asked.confidence, asked.sided, METHOD)
    own = [fit.ask(question, **asked.asking).item(0) for fit in fits]
    maxima = [getattr(fit, "maximum", None) for fit in fits]
    profiles = [
        Profile(maximum.maxima, quantity)  # type: ignore[arg-type]
        for maximum, quantity in zip(maxima, quantities, strict=True)
        if isinstance(maximum, AnalyticMaximum)
    ]
    if len(profiles) == len(fits) or len(fits) == 1:
        return averaged_time(profiles, own, weights)
    return mixture_estimate(list(map(_like_draws, own)), weights, asked.confidence, asked.sided, METHOD)
