"""The predictive distribution of a number of failures.

Two things are unknown: the number to expect, and how far chance takes the count from it. A fit's bounds on
the expected number, at a range of confidences, are quantiles of the first. Given that number, the count is a
sum of binomials. So any fit that gives intervals also gives predictions, whatever its kind.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.decisions.forecast.at_risk import AtRisk
from relfit.decisions.solving import crossing
from relfit.distributions import Life
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import Function
from relfit.numeric import Floats, Numbers, quiet
from relfit.results.fit import Fit

PREDICTION = "prediction"
SCORE_STEP = 0.85  # between the normal scores at which a fit is asked for bounds
NODES = 240  # values of the expected number that are mixed
GROUPS = 12  # of units with about the same chance
LATTICE = 64  # the counts around its mean on which a narrow sum of binomials is found exactly
NARROW = 5.0  # a deviation at which the lattice still holds it all; a wider sum is nearly normal


def _grouped(chances: Floats, count: Floats) -> tuple[Floats, Floats]:
    """The log odds and the sizes of a few groups of units, with the same expected number in all."""
    chances = chances.clip(1e-300, 1 - 1e-12)
    odds = special.logit(chances)
    group = np.digitize(odds, np.linspace(min(odds.max(), 0) - 6, odds.max(), GROUPS)[:-1])
    group = np.unique(group, return_inverse=True)[1]
    size = np.bincount(group, count).astype(float)
    return special.logit(np.bincount(group, count * chances) / size), size


@dataclass(frozen=True, eq=False)
class FailureCount:
    """A mixture of sums of binomials: each group of `size` units has a `chance` at each node."""

    expected: float
    size: Floats
    chance: Floats  # (nodes, groups)
    weight: Floats

    @classmethod
    def around(
        cls, expected: float, chances: Floats, count: Floats, means: Floats, weight: Floats
    ) -> FailureCount:
        """The odds of all units move together until they give each of `means`."""
        odds, size = _grouped(chances, count)
        shift = crossing(lambda shift: special.expit(odds + shift[..., None]) @ size - means, -800.0, 800.0)
        return cls(expected, size, special.expit(odds + shift[:, None]), weight)

    @cached_property
    def _cumulants(self) -> tuple[Floats, Floats, Floats]:
        p = self.chance
        return p @ self.size, (p * (1 - p)) @ self.size, (p * (1 - p) * (1 - 2 * p)) @ self.size

    @cached_property
    @quiet
    def _lattice(self) -> tuple[Floats, Floats]:
        """For each narrow node, a first count, and the distribution function from there on."""
        mean, variance, _ = self._cumulants
        narrow = variance <= NARROW**2
        first = np.maximum(np.round(mean[narrow]) - LATTICE // 2, 0)[:, None]
        angle = -2j * np.pi * np.arange(LATTICE // 2 + 1) / LATTICE
        each = special.log1p(self.chance[narrow, :, None] * np.expm1(angle))
        transform = np.exp(self.size @ each.real.clip(-800) + 1j * (self.size @ each.imag) - angle * first)
        return first[:, 0], np.cumsum(np.fft.irfft(transform, LATTICE), axis=1)

    def at_most(self, count: float) -> float:
        """The chance of this many failures or fewer."""
        if count < 0 or count >= self.size.sum():
            return float(count >= 0)
        (first, table), narrow = self._lattice, self._cumulants[1] <= NARROW**2
        place = (count - first).clip(-1, LATTICE - 1).astype(int)
        exact = np.where(place < 0, 0, table[np.arange(len(place)), place])
        mean, variance, third = (each[~narrow] for each in self._cumulants)
        z = (count + 0.5 - mean) / np.sqrt(variance)
        skew = third / variance**1.5 * (z * z - 1) / 6 * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return float(self.weight[narrow] @ exact + self.weight[~narrow] @ (special.ndtr(z) - skew))

    def quantile(self, level: float) -> float:
        return float(bisect_left(range(round(self.size.sum())), level, key=self.at_most))

    def estimate(self, confidence: float, sided: str) -> Estimate:
        """The expected number, between whole numbers that the count passes with at most the stated chance."""
        tail = tail_area(confidence, sided)
        found = Estimate(
            self.expected, self.quantile(tail), self.quantile(1 - tail), confidence, PREDICTION, sided
        )
        return found.opened((0.0, float(self.size.sum())))


def _scores(tail: float) -> Floats:
    return np.arange(SCORE_STEP / 2, max(-special.ndtri(tail), 1.3) + 1.5 * SCORE_STEP, SCORE_STEP)


@dataclass(frozen=True, eq=False)
class Outlook:
    """The failures to expect in each window of the time ahead, before chance has its say."""

    value: Floats
    lower: Floats  # (scores, windows)
    upper: Floats
    scores: Floats
    exposed: Sequence[Floats]  # in each window, the chance of each age's units above their number

    @classmethod
    @quiet
    def of(cls, fit: Fit, units: AtRisk, windows: Floats, tail: float) -> Outlook:
        """Each window is a row of a start and an end. `tail` is the least chance that will be asked about."""
        pooled, (starts, ends), scores = units.pooled(), windows.T, _scores(tail)

        def expected(life: Life, window: Numbers) -> Numbers:
            at = np.asarray(window).astype(int)
            return np.maximum(pooled.expected(life, starts[at], ends[at]), 1e-300)

        question = Function(tuple(map(float, range(len(windows)))), function=expected)
        bounds = [fit.ask(question, confidence=float(special.erf(score / np.sqrt(2)))) for score in scores]
        value, most = bounds[0].value, units.count.sum()
        lower, upper = np.array([each.lower for each in bounds]), np.array([each.upper for each in bounds])
        if np.isnan([lower, upper]).all():  # a given life
            lower = upper = np.broadcast_to(value, lower.shape)
        # A bound that was not found is open.
        lower = np.minimum.accumulate(np.nan_to_num(np.minimum(lower, value), nan=0))
        upper = np.maximum.accumulate(np.nan_to_num(np.maximum(upper, value), nan=most))
        exposed, unpooling = [], np.zeros(len(windows))
        for index, (start, end) in enumerate(windows):
            chances = units.chances(fit.life, start, end)[:, 0]
            is_exposed = (units.age + end > 0) & (units.age + start < units.until)
            exposed.append(np.array([chances, units.count])[:, is_exposed])
            if is_exposed.any():
                unpooling[index] = max(units.count @ chances, 1e-300) / np.ravel(expected(fit.life, index))[0]
        lower, upper = np.minimum([lower, upper], most) * unpooling
        return cls(value * unpooling, lower, upper, scores, exposed)

    @property
    @quiet
    def _excess(self) -> Floats:
        """About how much too many a fit to few failures expects: the share s², for an error s in the log."""
        error = np.log(self.value / self.lower[1]) / self.scores[1]
        return self.value * -np.expm1(-np.nan_to_num(error**2))

    @classmethod
    def total(cls, parts: Sequence[Outlook]) -> Outlook:
        """Of fleets whose lives were fitted apart: the distances to their bounds add in quadrature.

        Their excesses do not cancel, but add up. The lower bounds allow for that too.
        """
        value = np.sum([each.value for each in parts], axis=0)
        below = np.hypot.reduce([each.value - each.lower for each in parts])
        excess = [each._excess for each in parts]
        below += np.sum(excess, axis=0) - np.hypot.reduce(excess)
        above = np.hypot.reduce([each.upper - each.value for each in parts])
        exposed = [np.hstack(window) for window in zip(*(each.exposed for each in parts), strict=True)]
        return cls(value, np.maximum(value - below, 0), value + above, parts[0].scores, exposed)

    @quiet
    def counts(self) -> list[FailureCount]:
        from scipy.interpolate import PchipInterpolator

        # A Poisson mean's cube root is nearly straight in the normal score, and is still there at 0.
        roots, scores = np.cbrt(np.concatenate([self.lower[::-1], self.upper])), self.scores
        nodes = np.linspace(-scores[-1], scores[-1], NODES)
        weight = np.diff(special.ndtr((nodes[1:] + nodes[:-1]) / 2), prepend=0, append=1)
        means = PchipInterpolator(np.concatenate([-scores[::-1], scores]), roots)(nodes) ** 3
        return [
            FailureCount.around(value if value > 1e-200 else 0.0, chances, count, own, weight)
            if len(count)
            else FailureCount(0.0, np.zeros(1), np.zeros((1, 1)), np.ones(1))
            for value, (chances, count), own in zip(self.value.tolist(), self.exposed, means.T, strict=True)
        ]
