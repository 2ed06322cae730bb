"""What a reader of a degradation result must be told."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from relfit.degradation.resampling import Draws
from relfit.degradation.validation import observed_shares
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.numeric import Array, number

if TYPE_CHECKING:
    from relfit.degradation.fit import DegradationFit

MISFITS = ("poor_fit", "rates_differ")  # the codes that question one model
_WIDELY = 1.5  # the ratio of two lives


def on_data(fit: DegradationFit) -> list[RelfitWarning]:
    training = fit.training
    found = [*training.warnings, *([] if fit.lot is None else training.outside(fit.sample))]
    if fit.condition:
        found += training.laws.cautions(fit.condition) + training.laws.outside(
            training.sample.stress, fit.condition
        )
    return found


def beyond(fit: DegradationFit, times: Array, what: str) -> list[RelfitWarning]:
    """How far the longest of `times` lies past the training data, in time and in the share failed."""
    sample, time = fit.training.sample, np.max(times, where=np.isfinite(times), initial=0)
    if not len(sample.time) or time <= min(sample.time.max(), fit.ages.max()):
        return []
    tested, aged = sample.time.max(), fit.ages.max()
    message = (
        f"{what}, {number(time)}, is {number(time / tested, 3)} times the longest test, {number(tested)}"
    )
    if sample.laws:
        message += f", and {number(time / aged, 3)} times the greatest equivalent age, {number(aged)}"
    failed = 1 - observed_shares(sample, fit.limits)[0].min()
    message += (
        f"; up to {failed:.0%} of the specimens were seen outside the limits. It rests on the model's form."
    )
    return [RelfitWarning("extrapolation", message)]


def on_life(fit: DegradationFit) -> list[RelfitWarning]:
    if not fit.ready:
        return []
    mean, median = fit.lives
    found = beyond(fit, *((mean, "The MTTF") if mean < np.inf else (median, "The median life")))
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
    end = fit.lives[1] if 0 < median < np.inf else fit.forecast.horizon
    return found + fit.forecast.cautions(end * np.linspace(0, 1, 21))


def too_few_draws(draws: Draws, estimate: Estimate) -> list[RelfitWarning]:
    if draws.tail(estimate.confidence or 0, estimate.sided) * (len(draws) + 1) >= 0.5:
        return []
    message = (
        f"At this confidence the bounds are the extremes of {len(draws)} replicates, and may be too narrow. "
        "Raise --replicates (replicates= in Python) or lower the confidence."
    )
    return [RelfitWarning("few_replicates", message)]


def inapplicable(fits: Sequence[DegradationFit]) -> list[RelfitWarning]:
    """One warning for each reason."""
    names: dict[str, list[str]] = {}
    for fit in fits:
        if fit.reason:
            names.setdefault(fit.reason, []).append(fit.name)
    return [
        RelfitWarning("not_applicable", f"No {' or '.join(each)} model: {why}.")
        for why, each in names.items()
    ]


def disagreement(fits: Sequence[DegradationFit]) -> list[RelfitWarning]:
    medians = {fit.name: fit.lives[1] for fit in fits if fit.ready and fit.lives[1] >= 0}
    if not medians or max(medians.values()) <= _WIDELY * min(medians.values()):
        return []
    low, high = min(medians, key=medians.__getitem__), max(medians, key=medians.__getitem__)
    # The warning stays with a chosen fit at other limits and stresses, so it names its own.
    asked = {**fits[0].limits._asdict(), **(fits[0].condition or {})}
    where = ", ".join(f"{name} = {value:g}" for name, value in asked.items() if value is not None)
    message = (
        f"The models' median lives differ widely, from {number(medians[low])} ({low}) to "
        f"{number(medians[high])} ({high}) for {where}. Each interval assumes its own model and leaves this "
        "doubt out."
    )
    return [RelfitWarning("models_disagree", message)]
