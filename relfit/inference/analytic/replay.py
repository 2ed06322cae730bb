"""Recognise how a test was censored, and run it again many times under a fitted life.

Units that share a fate are drawn as one binomial count, so the cost follows the failures, not the units.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.likelihood import Likelihood
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.newton import Optimum, newton_maximum
from relfit.numeric import Array

MOST_STOPS = 24  # more distinct censoring times than this are pooled
MOST_LEVELS = 40
MOST_INSPECTIONS = 300
MOST_FAILURES = 400  # a test with more exact failures is replayed at this size
ROUGH = 1e-3  # a refit's tolerance: its error is far below the Monte Carlo error
NEVER = 30.0  # a test with no survivor is taken to run this far, in log time, past its last failure


class Replayed(NamedTuple):
    owner: Array
    low: Array
    high: Array
    weight: Array


class Resamples(NamedTuple):
    groups: list[Replayed]
    logs: LogTimes
    likelihood: Likelihood
    drawn_at: Array  # each one's log-likelihood under the life that it was drawn from
    refit: Optimum


def _grouped(counts: Array, low: Array, high: Array) -> Replayed:
    """Rows from a table of counts, (resamples, cells)."""
    owner, cell = counts.nonzero()
    return Replayed(owner, low[cell], np.broadcast_to(high, low.shape)[cell], counts[owner, cell])


def _log_survival(life: Distribution, time: Array) -> Array:
    return life.log_surviving(time - life.location, life.sharpness)


def _log_time(life: Distribution, log_survival: Array) -> Array:
    return life.location + life.z_at(log_survival, life.sharpness)


@dataclass(frozen=True)
class Timed:
    """Each unit runs to its own stop: one stop for a fixed-time test, several for a staggered one."""

    stops: Array
    survivors: Array
    failures: int
    chances: Array  # of each stop being the one that a failed unit would have had

    @classmethod
    def of(cls, logs: LogTimes, share: float) -> Timed:
        failed, weight = logs.failed, logs.weight
        order = np.argsort(logs.low[failed])
        times, before = logs.low[failed][order], np.concatenate([[0], np.cumsum(weight[failed][order])])
        stops, group = np.unique(logs.low[~failed], return_inverse=True)
        survivors = np.bincount(group, weight[~failed], len(stops))
        if len(stops) > MOST_STOPS:
            group = ((np.cumsum(survivors) - survivors / 2) / survivors.sum() * MOST_STOPS).astype(int)
            group = np.unique(group, return_inverse=True)[1]
            pooled = np.bincount(group, survivors)
            stops, survivors = np.log(np.bincount(group, survivors * np.exp(stops)) / pooled), pooled
        if len(times) and (not len(stops) or times[-1] > stops[-1]):
            stops, survivors = np.append(stops, times[-1] + NEVER * (not len(stops))), np.append(survivors, 0)
        # A failure hides its unit's stop. Kaplan–Meier with the roles reversed gives the stops' distribution.
        failed_by = before[np.searchsorted(times, stops, side="right")]
        at_risk = np.cumsum(survivors[::-1])[::-1] + before[-1] - failed_by
        assigned = np.zeros(len(stops))
        for index in range(len(stops)):
            stopping = survivors[index] / at_risk[index] if index < len(stops) - 1 else 1.0
            assigned[index] = max(failed_by[index] - assigned.sum(), 0) * stopping
        chances = assigned / assigned.sum() if len(times) else np.full(len(stops), 1 / len(stops))
        return cls(stops, np.rint(survivors * share).astype(np.int64), round(before[-1] * share), chances)

    def draw(self, life: Distribution, count: int, rng: np.random.Generator) -> Iterator[Replayed]:
        fraction = -np.expm1(_log_survival(life, self.stops))
        # A life that fits badly can predict far more failures than were seen. A smaller test then serves.
        share = min(
            2 * MOST_FAILURES / max((self.survivors + self.failures * self.chances) @ fraction, 1), 1.0
        )
        units = np.rint(share * self.survivors).astype(np.int64) + rng.multinomial(
            round(share * self.failures), self.chances, count
        )
        failures = rng.binomial(units, fraction)
        yield _grouped(units - failures, self.stops, np.inf)
        owner, stop = np.divmod(np.repeat(np.arange(failures.size), failures.ravel()), len(self.stops))
        times = _log_time(life, np.log1p(-fraction[stop] * (1 - rng.random(len(owner)))))
        yield Replayed(owner, times, times, np.ones(len(owner)))


@dataclass(frozen=True)
class Counted:
    """The test stops at a fixed number of failures."""

    units: int
    failures: int
    horizon: float

    def draw(self, life: Distribution, count: int, rng: np.random.Generator) -> Iterator[Replayed]:
        # Cumulative hazards at successive failures are sums of exponential spacings.
        spacings = rng.standard_exponential((count, self.failures)) / (self.units - np.arange(self.failures))
        times = np.fmin(_log_time(life, -np.cumsum(spacings, axis=1)), self.horizon)
        owner, survivors = np.arange(count), np.full(count, self.units - self.failures)
        yield Replayed(np.repeat(owner, self.failures), times.ravel(), times.ravel(), np.ones(times.size))
        yield Replayed(owner, times[:, -1], np.full(count, np.inf), survivors)


@dataclass(frozen=True)
class Inspected:
    """Units are inspected on a schedule, and a share of those still working leaves at each inspection."""

    times: Array
    failed: Array
    removed: Array

    @classmethod
    def of(cls, logs: LogTimes) -> Inspected | None:
        failed, weight = logs.failed, logs.weight
        times = np.unique(np.concatenate([logs.low, logs.high]))
        times = times[np.isfinite(times)]
        if len(times) > MOST_INSPECTIONS:
            return None
        index = np.searchsorted(times, logs.high[failed])
        if np.any(np.concatenate([[-np.inf], times])[index] != logs.low[failed]):
            return None  # an interval spans another unit's inspection: there is no one schedule
        removed = np.bincount(np.searchsorted(times, logs.low[~failed]), weight[~failed], len(times))
        return cls(times, np.bincount(index, weight[failed], len(times)), removed)

    def draw(self, life: Distribution, count: int, rng: np.random.Generator) -> Iterator[Replayed]:
        observed = np.cumsum((self.failed + self.removed)[::-1])[::-1]
        leaving = np.append((self.removed / np.maximum(observed - self.failed, 1))[:-1], 1.0)
        hazards = np.nan_to_num(-np.expm1(np.diff(_log_survival(life, self.times), prepend=0)), nan=1.0)
        working = np.full(count, int(observed[0]))
        failed, removed = np.zeros((2, count, len(self.times)), dtype=np.int64)
        for index, hazard in enumerate(np.clip(hazards, 0, 1)):
            failed[:, index] = rng.binomial(working, hazard)
            removed[:, index] = rng.binomial(working - failed[:, index], leaving[index])
            working -= failed[:, index] + removed[:, index]
        yield _grouped(failed, np.append(-np.inf, self.times[:-1]), self.times)
        yield _grouped(removed, self.times, np.inf)

    def saturated(self, rows: Replayed, count: int) -> Array:
        """The highest log-likelihood that any life distribution could give these rows."""
        failed, removed = np.zeros((2, count, len(self.times)))
        ended = rows.high < np.inf
        cell = np.searchsorted(self.times, np.where(ended, rows.high, rows.low))
        np.add.at(failed, (rows.owner[ended], cell[ended]), rows.weight[ended])
        np.add.at(removed, (rows.owner[~ended], cell[~ended]), rows.weight[~ended])
        at_risk = np.cumsum((failed + removed)[:, ::-1], axis=1)[:, ::-1]
        hazard = failed / np.maximum(at_risk, 1)
        return (special.xlogy(failed, hazard) + special.xlog1py(at_risk - failed, -hazard)).sum(axis=1)


Plan = Timed | Counted | Inspected


def _timed_plan(logs: LogTimes, share: float) -> Plan:
    failed = logs.failed
    if failed.any() and not failed.all() and np.all(logs.low[~failed] == (last := logs.low[failed].max())):
        failures = max(round(logs.failures[0] * share), 1)
        return Counted(max(round(logs.weight.sum() * share), failures), failures, last + NEVER)
    return Timed.of(logs, share)


@dataclass(frozen=True)
class Replay:
    """A plan for each group of units that share a stress and a way of being censored."""

    plans: tuple[Plan, ...]
    groups: tuple[LogTimes, ...]
    full_size: bool

    @classmethod
    def of(cls, logs: LogTimes, level: Array) -> Replay | None:
        """None for truncated rows, a mix of exact and inspected failures, or too irregular a design."""
        seen = logs.failed | (logs.low > -np.inf)
        timed = logs.exact.any()
        if logs.entry is not None or (timed and not logs.exact[logs.failed].all()):
            return None
        if not timed and np.all(logs.low[logs.failed] == -np.inf):  # each unit was inspected once
            time = np.unique(np.where(logs.failed, logs.high, logs.low), return_inverse=True)[1]
            level = level * (time.max() + 1) + time
        levels = np.unique(level[seen]) if level.any() else level[seen][:1]
        if len(levels) > (MOST_LEVELS if timed else MOST_INSPECTIONS):
            return None
        is_whole = len(levels) == 1 and seen.all()  # a million rows are then not copied
        groups = (logs,) if is_whole else tuple(logs.select(seen & (level == each)) for each in levels)
        share = min(MOST_FAILURES / logs.failures[0], 1.0) if timed else 1.0
        plans = [_timed_plan(group, share) if timed else Inspected.of(group) for group in groups]
        known = tuple(plan for plan in plans if plan is not None)
        return cls(known, groups, share == 1) if len(known) == len(plans) else None

    @property
    def inspected(self) -> list[Inspected]:
        """Either all the plans, or none."""
        return [plan for plan in self.plans if isinstance(plan, Inspected)]

    def refitted(self, maximum: Maxima, theta: Array, count: int, seed: int, purpose: int) -> Resamples:
        """`count` new tests under the column θ, each fitted as `maximum` was.

        The random numbers depend on the data as well as the seed, so that no one unlucky set of resamples
        biases every analysis alike. The log-likelihood of log times does not change with unit or row order.
        """
        rng = np.random.default_rng([seed, purpose, int(abs(maximum.value[0]) * 100 + 0.5)])
        family, x, drawn = maximum.family, np.array([group.x[:, 0] for group in self.groups]).T, []
        for plan, location in zip(self.plans, theta[0] + theta[1:-1, 0] @ x, strict=True):
            life = family.at(location, theta[-1, 0])
            drawn.append(Replayed(*map(np.concatenate, zip(*plan.draw(life, count, rng), strict=True))))
        level = np.repeat(np.arange(len(drawn)), [len(rows.owner) for rows in drawn])
        owner, low, high, weight = map(np.concatenate, zip(*drawn, strict=True))
        by = np.argsort(owner, kind="stable")
        logs = LogTimes(low[by], high[by], weight[by].astype(float), x, None, owner[by], count, level[by])
        likelihood, start = Likelihood.of(family, logs), theta.repeat(count, axis=1)
        refit = newton_maximum(likelihood, start, maximum.free, family.sharpness_range, ROUGH)
        return Resamples(drawn, logs, likelihood, likelihood.value(start), refit)
