"""What a reader of a degradation result must be told."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relfit.degradation.fits.trained import Trained
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.draws import Draws
from relfit.numeric import listing, quiet
from relfit.results import caveats

MISFITS = ("poor_fit", "rates_differ")  # the codes that question one model
ONLY_IF_USED = (*MISFITS, "small_training_lot")  # and those that matter only where it predicts a lot
_WIDELY = 1.5  # the ratio of two lives


def on_data(fit: Trained) -> list[RelfitWarning]:
    training = fit.training
    found = [*training.warnings, *([] if fit.lot is None else training.outside(fit.sample))]
    if fit.condition:
        found += training.laws.cautions(fit.condition)
        found += training.laws.outside(training.sample.stress, fit.condition)
    return found


@quiet
def on_life(fit: Trained) -> list[RelfitWarning]:
    if not fit.ready:
        return []
    mean, median = fit.lives
    subject, time = ("The MTTF", mean) if mean < np.inf else ("The median life", median)
    found = fit.reach.beyond(subject, time) if fit.reach else []
    if mean == np.inf:
        message = (
            f"Under {fit.name} some specimens practically never reach a limit, so the mean life is infinite. "
            "Use the median or a percentile life."
        )
        if median == np.inf:
            message = (
                f"Under {fit.name} most specimens never reach a limit, so the mean and median lives are "
                "infinite. Check that a limit lies on the side to which the readings drift."
            )
        found.append(RelfitWarning("infinite_mean", message))
    end = fit.lives[1] if 0 < median < np.inf else fit.prediction.horizon
    return found + fit.prediction.cautions(end * np.linspace(0, 1, 21))


def too_few_draws(draws: Draws, confidence: float, sided: str) -> list[RelfitWarning]:
    if draws.tail(confidence, sided) * (len(draws) + 1) >= 0.5:
        return []
    message = (
        f"At this confidence the bounds are the extremes of {len(draws)} replicates, and may be too narrow. "
        "Raise --replicates (replicates= in Python) or lower the confidence."
    )
    return [RelfitWarning("few_replicates", message)]


def inapplicable(fits: Sequence[Trained]) -> list[RelfitWarning]:
    """One warning for them all."""
    names: dict[str, list[str]] = {}
    for fit in fits:
        if fit.reason:
            names.setdefault(fit.reason, []).append(fit.name)
    message = " ".join(f"No {listing(each, 'or')} model: {why}." for why, each in names.items())
    return warning_if(names, "not_applicable", message)


def disagreement(fits: Sequence[Trained]) -> list[RelfitWarning]:
    """Among models that pass the checks."""
    asked = [*fits[0].limits._asdict().items(), *(fits[0].condition or {}).items()]
    where = ", ".join(f"{name} = {value:g}" for name, value in asked if value is not None)
    medians = {fit.name: fit.lives[1] for fit in fits if fit.ready}
    advice = "The lower bound covers them all; only a longer test can tell them apart."
    return caveats.disagreement("models_disagree", f"median lives for {where}", medians, _WIDELY, advice)
