"""Answers from posterior draws: medians and equal-tailed intervals.

The median is used because the posterior mean of an MTTF often does not exist.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.inference.draws import CREDIBLE, quantiles
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.quantity import Quantity
from relfit.numeric import Array, listing, quiet

SENSITIVE = 0.5  # posterior deviations


def is_bayesian(method: str, priors: object, sampler: str = "auto") -> bool:
    if method not in ("mle", "bayes"):
        raise RelfitError(f"method must be 'mle' or 'bayes', not {method!r}")
    if sampler not in ("auto", "nuts"):
        raise RelfitError(f"sampler must be 'auto' or 'nuts', not {sampler!r}")
    if method == "mle" and (priors or sampler != "auto"):
        raise RelfitError("priors and a sampler belong to a Bayesian fit; add --bayes (method='bayes')")
    return method == "bayes"


@quiet
def posterior_estimate(draws: Array, quantity: Quantity, confidence: float, sided: str) -> Estimate:
    tail = tail_area(confidence, sided)
    most = quantity.most_draws
    parts = np.array_split(draws[:, :most], max(most // 256, 1), axis=1) if most else [draws]
    links = (
        np.concatenate([quantity.take(index).link(part) for part in parts])
        for index in range(np.size(quantity.argument))
    )
    median, *bounds = np.transpose([quantiles(link, [0.5, tail, 1 - tail]) for link in links])
    lower, upper = quantity.ends(np.array(bounds), sided)
    return Estimate(quantity.natural(median), lower, upper, confidence, CREDIBLE, sided)


def mixture_estimate(
    times: Sequence[Array], weights: Array, confidence: float, sided: str, method: str
) -> Estimate:
    """A time under a weighted mixture of posteriors."""
    tail = tail_area(confidence, sided)
    shares = np.concatenate(
        [np.full(len(draws), w / len(draws)) for draws, w in zip(times, weights, strict=True)]
    )
    median, lower, upper = quantiles(np.concatenate(times), [0.5, tail, 1 - tail], shares)
    return Estimate(median, lower, upper, confidence, method, sided).opened((0, np.inf))


def prior_influence(answer: Array, scores: Array) -> Array:
    """For each prior, how far it moves the answer's median or 90% bounds, in posterior deviations.

    `scores` are the draws, standardised by each normal prior. Reweighting them by exp(±score) shifts that
    prior by one standard deviation. Where the posterior median lies further than that from the prior's
    centre, the result is scaled up by that distance.
    """
    levels = [0.05, 0.5, 0.95]
    base = quantiles(answer, levels)
    deviation = (base[-1] - base[0]) / 3.29
    moves = [
        max(
            abs(quantiles(answer, levels, np.exp(tilt - tilt.max())) - base).max() for tilt in (score, -score)
        )
        for score in scores
    ]
    return np.array(moves) / deviation * np.maximum(abs(np.median(scores, axis=1)), 1)


def influential(names: Iterable[str], influence: Array) -> tuple[str, ...]:
    return tuple(name for name, moved in zip(names, influence, strict=True) if not moved < SENSITIVE)


def sensitivity(label: str, priors: Sequence[str], stated: Collection[str]) -> list[RelfitWarning]:
    """`stated` names the priors that the user gave."""
    advice = "State a range that you can defend (--prior)."
    if defaults := [name for name in priors if name not in stated]:
        advice = f"For {listing(defaults)}, that is only a default; state a range too." if stated else advice
    else:
        advice = "Be ready to defend what you stated."
    message = (
        f"{label}: the answer or its bounds rest on the prior for {listing(priors)}, not on the data alone."
    )
    return warning_if(priors, "prior_sensitive", f"{message} {advice}")
