"""From any P(t) to percentiles and a mean, for many replicates at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.numeric import Array

# ln(t / the longest time observed). What has not failed by the last of these is taken never to fail.
_COARSE = np.array([-28, -18, -11, -7, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 7, 10, 14, 20, 27, 28])
_FINE = np.linspace(-28, 28, 449)
_NEVER, _ALWAYS = -37.0, 8.3  # normal scores that stand for the probabilities 0 and 1
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _score(share: Array) -> Array:
    return special.ndtri(share.clip(0, 1)).clip(_NEVER, _ALWAYS)


def _interpolate(x: Array, known_x: Array, known_y: Array) -> Array:
    return np.array([np.interp(*row) for row in zip(x, known_x, known_y, strict=True)])


@dataclass(frozen=True)
class LifeCurve:
    """P(t) as a normal score against ln t, where it is nearly straight. A row for each replicate.

    A specimen that has failed stays failed, so each curve is the lowest value reached so far.
    """

    log_time: Array
    score: Array
    initial: Array  # P(0)

    @classmethod
    def of(cls, reliability: Callable[[Array], Array], scale: float, rows: int) -> LifeCurve:
        """A single row is the estimate itself, and is traced far more finely than replicates need."""
        grid, added = (_FINE, 500) if rows == 1 else (_COARSE, 12)
        log_time = np.tile(np.log(scale) + grid, (rows, 1))
        initial, score = reliability(np.zeros((rows, 1))), _score(reliability(np.exp(log_time)))
        for shift in (0.5, 0.17, 0.83):  # new times go where the curve falls
            fallen = -np.minimum.accumulate(np.nan_to_num(score).clip(-6, 5.5), axis=1) + 1e-4 * log_time
            targets = fallen[:, :1] + np.ptp(fallen, axis=1)[:, None] * (np.arange(added) + shift) / added
            new = _interpolate(targets, fallen, log_time)
            log_time, score = np.hstack([log_time, new]), np.hstack([score, _score(reliability(np.exp(new)))])
            order = np.argsort(log_time, axis=1)
            log_time, score = np.take_along_axis(log_time, order, 1), np.take_along_axis(score, order, 1)
        return cls(log_time, np.minimum.accumulate(np.minimum(score, _score(initial)), axis=1), initial)

    def _score_at(self, log_time: Array) -> Array:
        return _interpolate(np.tile(log_time, (len(self.score), 1)), self.log_time, self.score)

    def reliability(self, t: Array) -> Array:
        score = self._score_at(np.log(t))
        return np.where(t == 0, self.initial, special.ndtr(score) * (score > _NEVER))

    def hazard(self, t: Array) -> Array:
        """Averaged over 2% of `t`, since the table is straight between its times."""
        early, late = (special.log_ndtr(self._score_at(np.log(t) + step)) for step in (-0.01, 0.01))
        return (early - late) / (0.02 * t)

    def remaining(self, age: float) -> Array:
        """The mean life left to a specimen that has lasted until `age`."""
        log_age = np.maximum(np.log([age]), self.log_time[0, 0])
        later = LifeCurve(
            np.maximum(self.log_time, log_age), np.minimum(self.score, self._score_at(log_age)), self.initial
        )
        return later.mean() / self.reliability(np.array([age]))[:, 0]

    def ceiling(self, t: Array) -> Array:
        """The first row at the last tabulated time before each `t`."""
        before = np.searchsorted(self.log_time[0], np.log(t)) - 1
        return np.where(before < 0, self.initial[0], special.ndtr(self.score[0, before]))

    def life(self, share: Array) -> Array:
        """The first time at which P(t) falls to each share."""
        target = np.tile(special.ndtri(share), (len(self.score), 1))
        time = np.exp(_interpolate(-target, -self.score, self.log_time))
        time = np.where(target > self.score[:, :1], 0, np.where(target < self.score[:, -1:], np.inf, time))
        return np.where(np.isnan(self.score[:, -1:]), np.nan, time)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        rows, scores = rng.integers(len(self.score), size=size), rng.standard_normal(size)
        log_lives = [
            np.interp(-score, -self.score[row], self.log_time[row], -np.inf, np.inf)
            for row, score in zip(rows, scores, strict=True)
        ]
        return np.exp(log_lives)

    def mean(self) -> Array:
        time, along = np.exp(self.log_time), (_NODES + 1) / 2
        weights = _WEIGHTS * np.exp(np.diff(self.log_time)[..., None] * along)
        shares = special.ndtr(self.score[:, :-1, None] + np.diff(self.score)[..., None] * along)
        area = (np.diff(time) * (shares * weights).sum(axis=-1) / weights.sum(axis=-1)).sum(axis=1)
        # The mean exists only if t·P(t) dies away.
        tail = time * special.ndtr(self.score) * (self.score > _NEVER)
        earlier = np.take_along_axis(
            tail, (self.log_time <= self.log_time[:, -1:] - 0.9).sum(1)[:, None] - 1, 1
        )
        endless = (tail[:, -1] > earlier[:, 0]) | (tail[:, -1] > 1e-4 * area)
        return np.where(endless, np.inf, area * (self.score[:, 0] > _NEVER))
