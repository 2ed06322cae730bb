"""Goodness of fit for censored data, with a p-value from replaying the test and refitting."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relfit.distributions import Distribution
from relfit.distributions.base import quiet
from relfit.inference.calibration import ROUGH
from relfit.inference.likelihood import Likelihood
from relfit.inference.mle import Maximum
from relfit.inference.newton import maximize
from relfit.inference.replay import Inspected, Replay, Rows, stream
from relfit.inference.sample import Sample
from relfit.numeric import Array

RESAMPLES = 399
FEWEST_FAILURES = 3
REJECT_BELOW = 0.05


@dataclass(frozen=True)
class Test:
    """The outcome of a significance test. Both numbers are NaN where the data allow no test."""

    method: str | None = None
    statistic: float = np.nan
    p_value: float = np.nan
    df: int | None = None

    @property
    def rejects(self) -> bool:
        return self.p_value < REJECT_BELOW

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def anderson_darling(family: type[Distribution], sample: Sample, theta: Array) -> Array:
    """A² of the failures' shares of the total time on test, with time measured in fitted cumulative hazard.

    Under the right model failures arrive at unit rate in that time, whatever the censoring, so the shares
    are a uniform sample.
    """
    own = sample.to_rows(theta.T).T
    z = sample.low - own[0] - (own[1:-1] * sample.x).sum(axis=0)
    hazard = np.clip(np.nan_to_num(-family.survival_terms(z, own[-1]).value), 0, 1e6)
    order = np.lexsort((~sample.failed, hazard) + (() if sample.owner is None else (sample.owner,)))
    hazard, weight, failed = hazard[order], sample.weight[order], (sample.weight * sample.failed)[order]

    def running(values: Array) -> Array:
        sums = np.cumsum(values)
        return sums - sample.to_rows((sums - values)[sample.starts])

    exposure, failures = sample.to_rows(sample.total(weight * hazard)), sample.to_rows(sample.failures)
    elapsed = running(weight * hazard) + hazard * (sample.to_rows(sample.total(weight)) - running(weight))
    # Half a spacing is added at the end, since a test that stops at a failure would give a share of 1.
    share = np.clip(elapsed / (exposure * (1 + 0.5 / failures)), 1e-300, None)
    ranks = failed * (2 * running(failed) - failed)  # the sum of 2i − 1 over a row's failures
    terms = ranks * np.log(share) + (2 * failures * failed - ranks) * np.log1p(-share)
    return np.nan_to_num(-sample.failures - sample.total(np.where(failed > 0, terms, 0)) / sample.failures)


def _deviance(replay: Replay, drawn: list[Rows], value: Array) -> Array:
    plans = [plan for plan in replay.plans if isinstance(plan, Inspected)]
    return 2 * (
        sum(plan.saturated(rows, len(value)) for plan, rows in zip(plans, drawn, strict=True)) - value
    )


@quiet
def goodness_of_fit(maximum: Maximum, replay: Replay | None, seed: int) -> Test:
    family, sample = maximum.family, maximum.sample
    if (
        replay is None
        or maximum.reason[0] not in ("regular", "limit")
        or sample.failures[0] < FEWEST_FAILURES
    ):
        return Test()
    if replay.inspected and sum(
        len(plan.times) for plan in replay.plans if isinstance(plan, Inspected)
    ) <= len(maximum.free):
        return Test()  # the model can pass through every point
    drawn = replay.draw(family, maximum.theta[:, 0], RESAMPLES, stream(seed, maximum.value[0], 2))
    resamples = replay.sample(drawn, RESAMPLES)
    start = np.repeat(maximum.theta, RESAMPLES, axis=1)
    refits = maximize(Likelihood.of(family, resamples), start, maximum.free, family.sharpness_range, ROUGH)
    if replay.inspected:
        seen = [Rows(np.zeros(len(g.low), dtype=int), g.low, g.high, g.weight) for g in replay.groups]
        method, observed = "deviance", _deviance(replay, seen, maximum.value)[0]
        replayed = _deviance(replay, drawn, refits.value)
    else:
        method, observed = "anderson-darling", anderson_darling(family, sample, maximum.theta)[0]
        replayed = anderson_darling(family, resamples, refits.theta)
    return Test(method, float(observed), (1 + int(np.sum(replayed >= observed - ROUGH))) / (RESAMPLES + 1))
