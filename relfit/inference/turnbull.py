"""Turnbull's distribution-free estimate, for lives that are known to intervals and may enter late.

In the steps of the cumulative hazard the log-likelihood is concave, even under truncation. EM finds the
steps of exact failures at once but crawls on intervals, where the iterative convex minorant is quick. So the
two take turns (Wellner and Zhan).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relfit.numeric import Floats, Ints, quiet

TOLERANCE = 1e-8  # on the ratio of the failures that a step explains to those that it predicts
MOST_ROUNDS = 2000


def _covering(first: Ints, stop: Ints, weight: Floats, size: int) -> Floats:
    """At each of `size` places, the total weight of the ranges first:stop that hold it."""
    return np.cumsum(np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1))[:size]


@dataclass(frozen=True)
class _Likelihood:
    """`count` units failed in the steps first:stop, and `exposed` units are known to have outlived each."""

    first: Ints
    stop: Ints
    count: Floats
    exposed: Floats

    def _within(self, steps: Floats) -> Floats:
        total = np.append(0, np.cumsum(steps))
        return total[self.stop] - total[self.first]

    def value(self, steps: Floats) -> float:
        return float(self.count @ np.log(-np.expm1(-self._within(steps))) - self.exposed @ steps)

    def gradient(self, steps: Floats) -> Floats:
        pull = self.count / np.expm1(self._within(steps))
        return _covering(self.first, self.stop, pull, len(steps)) - self.exposed

    def minorant_step(self, steps: Floats) -> Floats:
        """Newton's step on the cumulative hazard with a diagonal Hessian, kept rising and uphill."""
        from scipy.optimize import isotonic_regression

        odds = 1 / np.expm1(self._within(steps))
        bend = self.count * odds * (1 + odds)
        size, gradient = len(steps) + 1, self.gradient(steps)
        weight = (np.bincount(self.first, bend, size) + np.bincount(self.stop, bend, size))[1:] + 1e-9
        aim = np.cumsum(steps) + (gradient - np.append(gradient[1:], 0)) / weight
        target = np.diff(np.maximum(isotonic_regression(aim, weights=weight).x, 0), prepend=0)
        before = self.value(steps)
        for share in 0.5 ** np.arange(12):
            if self.value(trial := steps + share * (target - steps)) > before:
                return trial
        return steps

    def maximum(self) -> Floats:
        size = len(self.exposed)
        possible = _covering(self.first, self.stop, self.count, size) + self.exposed
        steps = np.full(size, 1 / size)
        for _ in range(MOST_ROUNDS):
            excess = self.gradient(steps) / possible
            if excess.max() < TOLERANCE and abs(excess) @ steps < TOLERANCE:
                break
            steps = self.minorant_step(steps * (1 + excess))
        return steps


@quiet
def turnbull(lower: Floats, upper: Floats, count: Floats, entry: Floats) -> tuple[Floats, Floats]:
    """The finite upper ends, and the fraction failed by each. A life lies in (lower, upper], or at both.

    It reaches 1 where no unit is known to have lived on, whatever enters later.
    """
    failed = upper < np.inf
    ends = np.unique(upper[failed])
    times = np.union1d(ends, entry[entry > 0])
    first = np.searchsorted(times, lower, "right") - (lower == upper)
    entered, stop = np.searchsorted(times, entry, "right"), np.searchsorted(times, upper, "right")
    # A step can be needed only at the first end after some lower end, and within some failure's interval.
    opens = np.bincount(first, minlength=len(times) + 1)[:-1] > 0
    places = np.flatnonzero(opens & (_covering(first[failed], stop[failed], count[failed], len(times)) > 0))
    entered, first, stop = (np.searchsorted(places, each) for each in (entered, first, stop))
    exposed = _covering(np.minimum(entered, first), first, count, len(places))
    finite = int(np.append(exposed <= 0, True).argmax())
    steps = np.full(len(places), np.inf)
    if finite:
        uncertain = failed & (stop <= finite)
        steps[:finite] = _Likelihood(
            first[uncertain], stop[uncertain], count[uncertain], exposed[:finite]
        ).maximum()
    return ends, -np.expm1(-np.append(0, np.cumsum(steps)))[np.searchsorted(times[places], ends, "right")]
