"""A life: the distribution of the time to failure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import DEFAULT_SEED, FAR, Array, Floats, Given, Numbers, plain, quiet


def search_log_time(
    tail_and_rate: Callable[[Array], tuple[Array, Array]],
    log_survival: Array,
    log_time: Array,
    low: Array,
    high: Array,
    skipped: Array,
    last_step: Array,
) -> Array:
    """Where log survival has fallen to this, from a guess. The rate is that of its fall, per log time.

    It is Newton's method on Weibull paper, where most lives are nearly straight.
    """
    for attempt in range(120):
        tail, rate = tail_and_rate(log_time)
        miss = np.log(np.abs(tail / log_survival))
        low, high = np.where(miss < 0, log_time, low), np.where(miss < 0, high, log_time)
        aim = log_time + miss * tail / rate
        settled = skipped | (abs(aim - log_time) < last_step) | ~(high - low > 1e-6 * last_step)
        # On a plateau Newton's method can cycle, so late in the search every other step bisects.
        trusted = (aim >= low) & (aim <= high) & (settled | (attempt < 8) | (attempt % 2 == 0))
        log_time = np.where(trusted, aim, np.where(settled, log_time, (low + high) / 2))
        if settled.all():
            break
    return np.where(np.isnan(tail), np.nan, log_time)


class Life(ABC):
    """A life defines its log density and log tails. The rest follows numerically, unless it has better.

    One object can hold many lives: its parameters are then arrays, and times broadcast against them.
    """

    # A mean is integrated in panels, which end where the cumulative hazard has grown by these amounts.
    _growth: ClassVar[Floats] = np.array(
        [1e-9, 1e-6, 1e-4, 2e-3, 0.02, 0.12, 0.5, 1.5, 3.5, 7, 13, 25, 60, 200]
    )
    _rule: ClassVar[tuple[Floats, Floats]] = np.polynomial.legendre.leggauss(6)

    @abstractmethod
    def logpdf(self, t: Numbers) -> Numbers: ...

    @abstractmethod
    def logcdf(self, t: Numbers) -> Numbers: ...

    @abstractmethod
    def logsf(self, t: Numbers) -> Numbers: ...

    def pdf(self, t: Numbers) -> Numbers:
        return plain(np.exp(self.logpdf(t)))

    def cdf(self, t: Numbers) -> Numbers:
        return plain(np.exp(self.logcdf(t)))

    def sf(self, t: Numbers) -> Numbers:
        return plain(np.exp(self.logsf(t)))

    @quiet
    def loghazard(self, t: Numbers) -> Numbers:
        return self.logpdf(t) - self.logsf(t)

    @quiet
    def hazard(self, t: Numbers) -> Numbers:
        return plain(np.exp(self.loghazard(t)))

    @quiet
    def log_odds(self, t: Numbers) -> Numbers:
        """Of surviving to `t`. Unlike a probability, this keeps its digits at both ends."""
        return self.logsf(t) - self.logcdf(t)

    # ---- Quantiles ----

    def _bracket(self, log_survival: Numbers) -> tuple[Numbers, Numbers]:
        """Two times between which `time_at` lies. A narrower pair only makes the search quicker."""
        return 0.0, np.inf

    def _tail_and_hazard(self, t: Numbers) -> tuple[Numbers, Numbers]:
        tail = self.logsf(t)
        return tail, np.exp(self.logpdf(t) - tail)

    @quiet
    def time_at(self, log_survival: Numbers) -> Numbers:
        """The time at which log survival has fallen to this; infinite if it never does."""
        low, high = (np.clip(np.log(end), -FAR, FAR) for end in self._bracket(log_survival))
        never = high == FAR
        if never.any():
            never = never & (self.logsf(np.exp(high)) > log_survival)

        def tail_and_rate(log_time: Array) -> tuple[Array, Array]:
            tail, hazard = self._tail_and_hazard(np.exp(log_time))
            return tail, hazard * np.exp(log_time)

        start = np.where(high < FAR, high, np.where(low > -FAR, low, 0.0))
        found = search_log_time(tail_and_rate, log_survival, start, low, high, never, 1e-6)
        return plain(np.where(never, np.inf, np.exp(found)))

    @quiet
    def quantile(self, p: Given) -> Numbers:
        """The time by which the fraction `p` has failed."""
        p = np.asarray(p, dtype=float)
        if np.any((p < 0) | (p > 1)):
            raise RelfitError("a quantile needs a failed fraction from 0 to 1")
        return plain(np.where(p == 0, 0.0, np.where(p == 1, np.inf, self.time_at(np.log1p(-p)))))

    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator = DEFAULT_SEED) -> Floats:
        return np.asarray(self.time_at(-np.random.default_rng(seed).standard_exponential(size)))

    # ---- Means ----

    def _panel_ends(self, age: Floats, growth: Floats) -> Floats:
        """Rising times, down the first axis, between which survival is smooth."""
        return np.asarray(self.time_at(self.logsf(age) - growth))

    def _quadrature(self, age: Floats) -> tuple[Floats, Floats, Floats]:
        """Times after `age` and their weights, down the first axis; and the first and last panel ends."""
        spare = (1,) * age.ndim
        ends = np.maximum(self._panel_ends(age, self._growth.reshape(-1, *spare)), age)
        edges = np.clip(np.log(ends), -FAR, FAR)
        nodes, weights = (each.reshape(-1, 1, *spare) for each in self._rule)
        half = np.diff(edges, axis=0) / 2
        times = np.exp(edges[:-1] + half * (nodes + 1))
        flat = -1, *times.shape[2:]
        return times.reshape(flat), (times * weights * half).reshape(flat), np.exp(edges[[0, -1]])

    def mean(self) -> Numbers:
        return self.remaining_life(0.0)

    @quiet
    def remaining_life(self, age: Numbers) -> Numbers:
        """The mean life left to a unit that has survived to `age`."""
        start = np.asarray(self.logsf(age))
        times, weights, (first, last) = self._quadrature(np.broadcast_to(age, start.shape))
        # Before the first panel practically nothing fails.
        area = first - age + (np.exp(self.logsf(times) - start) * weights).sum(axis=0)
        # The mean exists only if t·S(t) dies away.
        endless = last * np.exp(self.logsf(last) - start) > 1e-4 * area
        return plain(np.where(endless, np.inf, area))
