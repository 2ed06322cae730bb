"""How much more repairs scatter than those of a Poisson process, and how far that widens an interval.

There are two causes. Each system may have its own factor on the rate, which is taken to have a gamma law with
mean 1. And the repairs of one system may come in bursts. Neither biases the fit.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from relfit.decisions.solving import crossing
from relfit.inference.significance import Test
from relfit.numeric import Floats
from relfit.repairable.process import Process

# The factor's standard deviations that are weighed. A few systems hardly bound it, so it has a prior.
SPREADS = np.append(0, np.geomspace(0.02, 3, 45))
ALIKE, USUAL_SPREAD = 0.2, 1.0  # the prior's mass at 0, and the mean of the rest, which is exponential
# Where the factors have a heavier tail than a gamma law, its fit understates a large variance.
VARIANCES = SPREADS**2 * (1 + np.minimum(SPREADS**2, 1) / 3)
BURSTS_BELOW = 0.1  # the p-value at which bursts are allowed for
PER_STRETCH = 3  # repairs, in the stretches that show bursts


class Scatter:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.moments = process.moments(process.start, process.end)
        self.expected = self.moments[0]  # of each system

    def _loglik(self, spread: float) -> float:
        """Of the systems' counts, which are negative binomial, with their common level integrated out."""
        counts, means, variance = self.process.log.counts, self.expected, max(spread**2, 1e-8)
        for _ in range(4):
            weights = 1 / (1 + variance * means)
            means = means * (weights @ counts) / (weights @ means)
        each = special.gammaln(counts + 1 / variance) - special.gammaln(1 / variance)
        each += special.xlogy(counts, variance * means) - (counts + 1 / variance) * np.log1p(variance * means)
        return float(each.sum() - np.log(weights @ means) / 2)

    @cached_property
    def _logliks(self) -> Floats:
        """Only that of no spread, where nothing compares the systems."""
        if np.count_nonzero(self.expected) < 2:
            return np.zeros(1)
        return np.array([self._loglik(spread) for spread in SPREADS])

    @cached_property
    def _weights(self) -> Floats:
        prior = SPREADS * np.exp(-SPREADS / USUAL_SPREAD)  # the steps are even in the log
        prior = np.append(ALIKE, (1 - ALIKE) * prior[1:] / prior.sum())
        return special.softmax(self._logliks + np.log(prior[: len(self._logliks)]))

    @property
    def spread(self) -> float:
        """The likeliest standard deviation of the systems' factors."""
        return float(SPREADS[self._logliks.argmax()]) if len(self._logliks) > 1 else np.nan

    @property
    def differ(self) -> Test:
        if len(self._logliks) == 1:
            return Test()
        statistic = float(2 * (self._logliks.max() - self._logliks[0]))
        # Half of the ratio's null law is at 0, and half is chi-square.
        p_value = float(special.chdtrc(1, statistic)) / 2 if statistic else 1.0
        return Test("likelihood-ratio", statistic, p_value, 1)

    @cached_property
    def bursts(self) -> float:
        """The factor on variances, from how unevenly repairs fall in the halves of short stretches; or 1.

        Over long stretches, a law that does not fit would pass for bursts, and so hide its own misfit.
        """
        process, owner = self.process, self.process.owner
        first, last = (ends[owner] ** process.shape for ends in (process.start, process.end))
        # Counting tied ages once keeps a stretch longer than any step to which ages were rounded.
        ages = np.bincount(np.unique(owner + 1j * process.ages).real.astype(int))
        halves = 2 * np.maximum(ages // PER_STRETCH, 1)
        share = (process.ages**process.shape - first) / (last - first)
        place = (
            np.cumsum(halves)[owner] - 1 - np.minimum(share * halves[owner], halves[owner] - 1).astype(int)
        )
        counts = np.bincount(place, minlength=halves.sum()).reshape(-1, 2)
        one, other = counts[counts.any(axis=1)].T
        excess, variance = ((one - other) ** 2 / (one + other) - 1).sum(), 2 * (1 - 1 / (one + other)).sum()
        is_more = variance and special.ndtr(-excess / np.sqrt(variance)) < BURSTS_BELOW
        # The last factor allows for the ratio's own error, as Student's t does.
        return float(1 + excess / len(one)) * (1 + 2 / len(one)) if is_more else 1.0

    def influence(self, gradient: Floats) -> tuple[float, Floats]:
        """An estimate's Poisson variance, and how it moves with each system's factor."""
        solved = self.process.covariance @ gradient
        return float(gradient @ solved), solved @ self.moments

    def shortfall(self, moves: Floats) -> float:
        """In the log of a rate: a few systems usually lack the rare bad ones that raise the mean."""
        return float(self._weights @ VARIANCES[: len(self._weights)] * (moves @ moves) / 2)

    def _widenings(self, variance: float, moves: Floats) -> Floats:
        return np.sqrt(self.bursts + VARIANCES[: len(self._weights)] * (moves @ moves) / variance)

    def tail(self, score: float, variance: float, moves: Floats) -> float:
        """The chance of exceeding a score that would be standard normal in a Poisson process."""
        return float(self._weights @ special.ndtr(-score / self._widenings(variance, moves)))

    def widening(self, tail: float, variance: float, moves: Floats) -> float:
        """The factor on the distance to a bound that is wrong with the chance `tail`."""
        each, score = self._widenings(variance, moves), max(abs(special.ndtri(tail)), 1e-3)

        def excess(factor: Floats) -> Floats:
            return special.ndtr(-score) - self._weights @ special.ndtr(-score * factor / each)

        return float(crossing(excess, each[0], each[-1]))
