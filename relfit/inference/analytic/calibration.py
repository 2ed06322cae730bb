"""Bounds from the signed root of the likelihood ratio, with critical values found by parametric bootstrap.

The law of r is wanted under the best life on the profile bound: that tests the very value in doubt. Its tail
there holds the tests that resemble the one seen. So a few replays under the estimate, weighted by how much
likelier that life makes them, show the tail well, and one set serves every bound (importance resampling).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Solvable
from relfit.inference.analytic.profile import Profile, constrain, signed_root
from relfit.inference.analytic.replay import ROUGH, Replay, Resamples
from relfit.numeric import Array

SHARED_RESAMPLES = 199
FEWEST_SHARED = 4  # failures; with fewer, the estimate may lie too far from a bound to stand in for it
TAIL_RESAMPLES = 40  # resamples beyond the critical value, or their worth where they are weighted
RESAMPLES = (400, 20_000)
ROUGH_ROOT = 0.03  # as near as a search needs to come, since its last step leaves far less
WINDOW = np.linspace(-0.45, 0.45, 25)  # in normal scores
KNOTS = 9  # at more times than this, critical values are interpolated


def _critical_value(roots: Array, weights: Array, score: float) -> tuple[float, float]:
    """With the number of equal resamples that those beyond it are worth."""
    # A refit that broke down counts as extreme, which can only widen the interval.
    roots = np.clip(np.where(np.isnan(roots), np.inf, roots * np.sign(score)), -40, 40)
    order = np.argsort(-roots)
    tails = np.cumsum(weights[order]) / (len(roots) + 1)
    # r's departure from the normal is averaged over nearby quantiles, which lowers the Monte Carlo error.
    # Where r takes few values, as with counts of failures, it also splits ties as a mid-p test does.
    nearby = special.ndtr(-abs(score) - WINDOW)
    critical = np.interp(nearby, tails, roots[order]).mean()
    beyond = weights[order[: np.searchsorted(tails, np.median(nearby)) + 1]]
    worth = beyond.sum() ** 2 / (beyond @ beyond) if tails[-1] > nearby[0] else 0
    # Where most resamples have no failure, r is mostly 0, and the bound must not collapse onto the estimate.
    return math.copysign(max(critical, abs(score) / 2), score), worth


@dataclass(frozen=True, eq=False)
class Calibration:
    """r compares two suprema, so it exists for every resample, and none is discarded.

    One with an infinite estimate has its supremum at the limit law. One with no failure has the supremum 0,
    and r = 0 unless the null value rules out a life that outlasts the test.
    """

    maximum: Maxima
    replay: Replay
    seed: int
    may_share: bool

    @cached_property
    def _shared(self) -> Resamples:
        return self.replay.refitted(self.maximum, self.maximum.theta, SHARED_RESAMPLES, self.seed, 3)

    def _critical(self, drawn: Resamples, quantity: Solvable, theta: Array, scores: Array) -> Array:
        """The critical value and its worth, under each column of θ."""
        count, refit = len(scores), drawn.refit
        column, likelihood = np.arange(count).repeat(len(drawn.drawn_at)), drawn.likelihood.repeated(count)
        psi, quantity, theta = quantity.link(theta)[column], quantity.take(column), theta[:, column]
        weights = np.exp(likelihood.value(theta).reshape(count, -1) - drawn.drawn_at)
        _, held, slope, _ = constrain(likelihood, self.maximum.free, quantity, psi, theta, 10 * ROUGH)
        side = quantity.link(np.tile(refit.theta, count)) - psi
        roots = signed_root(np.tile(refit.value, count) - held, np.where(np.isnan(side), slope, side))
        return np.transpose([*map(_critical_value, roots.reshape(count, -1), weights, scores)])

    def bounds(self, quantity: Solvable, scores: Array) -> Array:
        """Those for which the profile would use the normal `scores`: lower bounds where they are positive."""
        profile = Profile(self.maximum.repeated(len(scores)), quantity)
        shares = self.may_share and self.maximum.log_times.failures[0] >= FEWEST_SHARED
        near = ROUGH_ROOT if shares else 1e-4  # resamples of a bound's own change with the least move of it
        bound = profile.solve(scores, near=near)
        if not (closed := np.isfinite(bound)).any():
            return bound
        position = np.broadcast_to(0.0 if quantity.argument is None else quantity.argument, bound.shape)
        order = np.argsort(position)
        sides = [order[(closed & (scores == each))[order]] for each in np.unique(scores[closed])]
        spaced = [np.unique(np.linspace(0, len(side) - 1, KNOTS).round().astype(int)) for side in sides]
        knots, (critical, worth) = np.concatenate([*map(np.take, sides, spaced)]), np.zeros((2, len(scores)))

        def under(drawn: Resamples, own: Array) -> Array:
            return self._critical(drawn, quantity.take(own), profile.theta[:, own], scores[own])

        if shares:
            critical[knots], worth[knots] = under(self._shared, knots)
        for knot in knots[~(worth[knots] >= TAIL_RESAMPLES / 2)]:  # these get resamples of their own
            count = (
                math.ceil(np.clip(TAIL_RESAMPLES / special.ndtr(-abs(scores[knot])), *RESAMPLES) - 1e-6) - 1
            )
            drawn = self.replay.refitted(
                self.maximum, profile.theta[:, [knot]], count, self.seed, int(scores[knot] > 0)
            )
            critical[knot] = under(drawn, [knot])[0, 0]
        for side, at in zip(sides, spaced, strict=True):
            critical[side] = np.interp(position[side], position[side[at]], critical[side[at]])
        onward = (bound - profile.estimate) * np.clip(critical / scores - 1, -1, 1)
        guess = bound + np.where(np.isfinite(onward), onward, 0)
        return np.where(closed, profile.solve(np.where(closed, critical, np.nan), guess, near), bound)
