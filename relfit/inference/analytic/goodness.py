"""Goodness of fit for censored data, with a p-value from replaying the test and refitting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.replay import ROUGH, Inspected, Replay, Replayed
from relfit.inference.significance import Test
from relfit.numeric import Array, quiet

RESAMPLES = 399
FEWEST_FAILURES = 3
RUNS = 30_000


def fitted_hazards(family: type[Distribution], logs: LogTimes, theta: Array) -> Array:
    location = logs.to_rows(theta[0])
    if len(logs.x):
        shift = logs.x.T @ theta[1:-1]
        location = location + (shift[:, 0] if logs.owner is None else shift[logs.level, logs.owner])
    return -family.log_surviving(logs.low - location, logs.to_rows(theta[-1]))


def _in_runs(logs: LogTimes) -> LogTimes:
    """A very large plain sample, with each run of neighbouring times as one row. A² moves by under 0.01."""
    alike = np.flatnonzero(logs.exact & (logs.weight == 1))
    if len(logs.x) or logs.entry is not None or len(alike) < 5 * RUNS:
        return logs
    starts = np.arange(0, len(alike), len(alike) // RUNS)
    sizes = np.diff(starts, append=len(alike))
    times = np.add.reduceat(np.sort(logs.low[alike]), starts) / sizes
    low, high, weight = (
        np.append(pooled, np.delete(own, alike))
        for pooled, own in ((times, logs.low), (times, logs.high), (sizes, logs.weight))
    )
    return LogTimes(low, high, weight, np.empty((0, len(low))))


def anderson_darling(logs: LogTimes, hazard: Array) -> Array:
    """A² of the failures' shares of the total time on test, with time measured in fitted cumulative hazard.

    Under the right model failures arrive at unit rate in that time, whatever the censoring, so the shares
    are a uniform sample.
    """
    hazard = np.clip(np.nan_to_num(hazard), 0, 1e6)
    order = np.argsort(hazard if logs.owner is None else logs.owner + hazard / (1 + hazard))
    hazard, weight, failed = hazard[order], logs.weight[order], (logs.weight * logs.failed)[order]

    def running(values: Array) -> Array:
        sums = np.cumsum(values)
        return sums - logs.to_rows((sums - values)[logs.starts])

    exposure, failures = logs.to_rows(logs.total(weight * hazard)), logs.to_rows(logs.failures)
    elapsed = running(weight * hazard) + hazard * (logs.to_rows(logs.total(weight)) - running(weight))
    # Half a spacing is added at the end, since a test that stops at a failure would give a share of 1.
    share = np.clip(elapsed / (exposure * (1 + 0.5 / failures)), 1e-300, None)
    ranks = failed * (2 * running(failed) - failed)  # the sum of 2i − 1 over a row's failures
    terms = ranks * np.log(share) + (2 * failures * failed - ranks) * np.log1p(-share)
    return np.nan_to_num(-logs.failures - logs.total(np.where(failed > 0, terms, 0)) / logs.failures)


@quiet
def goodness_without_refits(logs: LogTimes, hazard: Array, seed: int) -> Test:
    """For a model that is too slow to refit to replays: A² against its law for a life known in advance.

    Fitting can only lower A², so the p-value is too high, and only a gross misfit is caught.
    """
    if logs.entry is not None or not logs.exact[logs.failed].all() or logs.failures[0] < FEWEST_FAILURES:
        return Test()
    order = np.arange(1, 41)
    null = np.random.default_rng(seed).chisquare(1, (RESAMPLES, len(order))) @ (1 / (order * (order + 1)))
    observed = float(anderson_darling(logs, hazard)[0])
    return Test(
        "anderson-darling, no refits", observed, (1 + int(np.sum(null >= observed))) / (RESAMPLES + 1)
    )


def _deviance(replay: Replay, drawn: list[Replayed], value: Array) -> Array:
    pairs = zip(replay.inspected, drawn, strict=True)
    return 2 * (sum(plan.saturated(rows, len(value)) for plan, rows in pairs) - value)


def _are_ages_told_by_fate(plans: list[Inspected]) -> bool:
    """Whether units were looked at once, and most failures have an age that no survivor shares.

    Survivors are then often listed by class of age, and failures by their exact one. Taken as they stand,
    those are inspections at which all failed or none did, which no life could explain.
    """
    alone = sum(plan.failed.sum() for plan in plans if not plan.removed.any())
    return all(len(plan.times) == 1 for plan in plans) and 2 * alone > sum(
        plan.failed.sum() for plan in plans
    )


def _in_classes_of_age(maximum: Maxima) -> Test:
    """Hosmer and Lemeshow's test, on classes that each expect about as many failures."""
    logs = maximum.log_times
    once = replace(logs, low=np.where(logs.failed, logs.high, logs.low))
    chance = -np.expm1(-fitted_hazards(maximum.family, once, maximum.theta))
    level, place = np.unique(chance, return_inverse=True)
    share = np.bincount(place, logs.weight) * level * (1 - level)  # of the variance
    count = int(min(share.sum() // 3, 10))
    group = (count * (np.cumsum(share) - share / 2) / share.sum()).astype(int)[place]
    group = np.unique(group, return_inverse=True)[1]
    units, seen, expected = (np.bincount(group, logs.weight * each) for each in (1, logs.failed, chance))
    df = len(units) - len(maximum.free)
    if df < 1:
        return Test()
    statistic = float(((seen - expected) ** 2 / (expected * (1 - expected / units))).sum())
    return Test("hosmer-lemeshow", statistic, float(special.chdtrc(df, statistic)), df)


@quiet
def goodness_of_fit(maximum: Maxima, replay: Replay | None, seed: int) -> Test:
    family, logs = maximum.family, maximum.log_times
    if replay is None or maximum.reason[0] not in ("regular", "limit") or logs.failures[0] < FEWEST_FAILURES:
        return Test()
    if _are_ages_told_by_fate(replay.inspected):
        return _in_classes_of_age(maximum)
    if replay.inspected and sum(len(plan.times) for plan in replay.inspected) <= len(maximum.free):
        return Test()  # the model can pass through every point
    drawn, resamples, _, _, refits = replay.refitted(maximum, maximum.theta, RESAMPLES, seed, 2)
    if replay.inspected:
        seen = [Replayed(np.zeros(len(g.low), dtype=int), g.low, g.high, g.weight) for g in replay.groups]
        method, observed = "deviance", _deviance(replay, seen, maximum.value)[0]
        replayed = _deviance(replay, drawn, refits.value)
    else:
        method, runs = "anderson-darling", _in_runs(logs)
        observed = anderson_darling(runs, fitted_hazards(family, runs, maximum.theta))[0]
        replayed = anderson_darling(resamples, fitted_hazards(family, resamples, refits.theta))
    return Test(method, float(observed), (1 + int(np.sum(replayed >= observed - ROUGH))) / (RESAMPLES + 1))
