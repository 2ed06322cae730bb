"""The predictive distribution of a number of failures.

Two things are unknown: the number to expect, and how far chance takes the count from it. A fit's bounds on
    the
expected number, at a range of confidences, are quantiles of the first. Given that number, the count is a sum
of binomials. So any fit that gives intervals also gives predictions, whatever its kind.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.decisions.forecast.at_risk import AtRisk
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
        low, high = np.full((2, len(means), 1), [[[-800.0]], [[800.0]]])
        for _ in range(44):
            shift = (low + high) / 2
            short = (special.expit(odds + shift) @ size < means)[:, None]
            low, high = np.where(short, shift, low), np.where(short, high, shift)
        return cls(expected, size, special.expit(odds + low), weight)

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
        too_few, enough = -1, round(self.size.sum())
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if self.at_most(middle) >= level else (middle, enough)
        return float(enough)

    def estimate(self, confidence: float, sided: str) -> Estimate:
        """The expected number, between whole numbers that the count passes with at most the stated chance."""
        tail = tail_area(confidence, sided)
        found = Estimate(
            self.expected, self.quantile(tail), self.quantile(1 - tail), confidence, PREDICTION, sided
        )
        return found.opened((0.0, float(self.size.sum())))


@quiet
def _means(bounds: Sequence[Estimate[Floats]], scores: Floats, most: float) -> tuple[Floats, Floats]:
    """Values of the expected number, (nodes, windows), and their weights."""
    from scipy.interpolate import PchipInterpolator

    value = bounds[0].value
    if all(np.isnan(each.lower).all() and np.isnan(each.upper).all() for each in bounds):  # a given life
        return value[None], np.ones(1)
    # A bound that was not found is open.
    lower = np.minimum.accumulate(np.nan_to_num([np.minimum(each.lower, value) for each in bounds], nan=0))
    upper = np.maximum.accumulate(np.nan_to_num([np.maximum(each.upper, value) for each in bounds], nan=most))
    # A Poisson mean's cube root is nearly straight in the normal score, and is still there at 0.
    roots = np.cbrt(np.minimum(np.concatenate([lower[::-1], upper]), most))
    nodes = np.linspace(-scores[-1], scores[-1], NODES)
    shares = np.diff(special.ndtr((nodes[1:] + nodes[:-1]) / 2), prepend=0, append=1)
    return PchipInterpolator(np.concatenate([-scores[::-1], scores]), roots)(nodes) ** 3, shares


@quiet
def predict(fit: Fit, units: AtRisk, windows: Floats, tail: float) -> list[FailureCount]:
    """For each window, a row of a start and an end. `tail` is the least chance that will be asked about."""
    pooled, (starts, ends) = units.pooled(), windows.T

    def expected(life: Life, window: Numbers) -> Numbers:
        at = np.asarray(window).astype(int)
        return np.maximum(pooled.expected(life, starts[at], ends[at]), 1e-300)

    question = Function(tuple(map(float, range(len(windows)))), function=expected)
    scores = np.arange(SCORE_STEP / 2, max(-special.ndtri(tail), 1.3) + 1.5 * SCORE_STEP, SCORE_STEP)
    bounds = [fit.ask(question, confidence=float(special.erf(score / np.sqrt(2)))) for score in scores]
    means, weight = _means(bounds, scores, units.count.sum())
    found = []
    for index, (start, end) in enumerate(windows):
        exposed = (units.age + end > 0) & (units.age + start < units.until)
        if not exposed.any():
            found.append(FailureCount(0.0, np.zeros(1), np.zeros((1, 1)), np.ones(1)))
            continue
        chances = units.chances(fit.life, start, end)[:, 0]
        unpooling = max(units.count @ chances, 1e-300) / np.ravel(expected(fit.life, index))[0]
        central = float(bounds[0].value[index] * unpooling)
        found.append(
            FailureCount.around(
                central if central > 1e-200 else 0.0, chances[exposed], units.count[exposed],
                means[:, index] * unpooling, weight,
            )
        )  # fmt: skip
    return found
