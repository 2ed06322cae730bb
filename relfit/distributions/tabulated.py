"""A life known only as a table of its reliability P(t), such as that of a degradation model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from relfit.distributions.life import Life
from relfit.numeric import Array, Floats, Numbers, plain, quiet

# ln(t / the longest time observed). What has not failed by the last of these is taken never to fail.
_COARSE = np.array([-28, -18, -11, -7, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 7, 10, 14, 20, 27, 28])
_FINE = np.linspace(-28, 28, 449)
_NEVER, _ALWAYS = -37.0, 8.3  # normal scores that stand for the probabilities 0 and 1
_LEVELS = np.linspace(4, -4, 33)  # the scores at which simulated lives are tabulated, a quarter apart
_RAREST = 3e-5  # the share beyond them
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _score(share: Array) -> Array:
    return special.ndtri(share.clip(0, 1)).clip(_NEVER, _ALWAYS)


def _interpolate(x: Array, known_x: Floats, known_y: Floats) -> Floats:
    """The last axis of `x` runs over the rows of the table, or broadcasts against them."""
    if len(known_x) == 1:
        return np.interp(x, known_x[0], known_y[0])
    if np.ndim(x) < 2:  # one value a row, as in a question to the replicates: a loop takes 20 times as long
        around = (known_x <= np.reshape(x, (-1, 1))).sum(axis=1) + np.array([[-1], [0]])
        at = np.arange(len(known_x)), around.clip(0, known_x.shape[1] - 1)
        (x0, x1), (y0, y1) = known_x[at], known_y[at]
        return y0 + (y1 - y0) * ((np.clip(x, x0, x1) - x0) / np.maximum(x1 - x0, 1e-300))
    columns = np.moveaxis(x + np.zeros(len(known_x)), -1, 0)
    return np.stack([np.interp(*row) for row in zip(columns, known_x, known_y, strict=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class TabulatedLife(Life):
    """P(t) as a normal score against ln t, where it is nearly straight. A row for each replicate.

    A specimen that has failed stays failed, so each curve is the lowest value reached so far.
    """

    log_time: Floats
    score: Floats
    initial: Floats  # P(0), as a column
    exact: Callable[[Floats], Floats] | None = None  # for a single row: P(t) itself, which the table samples

    @classmethod
    def of(
        cls, reliability: Callable[[Array], Array], scale: float, rows: int, added: int = 12
    ) -> TabulatedLife:
        """A single row is the estimate itself, and is traced far more finely than replicates need."""
        grid, added = (_FINE, 500) if rows == 1 else (_COARSE, added)
        log_time = np.tile(np.log(scale) + grid, (rows, 1))
        initial, score = reliability(np.zeros((rows, 1))), _score(reliability(np.exp(log_time)))
        for shift in (0.5, 0.17, 0.83):  # new times go where the curve falls
            fallen = -np.minimum.accumulate(np.nan_to_num(score).clip(-6, 5.5), axis=1) + 1e-4 * log_time
            targets = fallen[:, :1] + np.ptp(fallen, axis=1)[:, None] * (np.arange(added) + shift) / added
            new = _interpolate(targets.T, fallen, log_time).T
            log_time, score = np.hstack([log_time, new]), np.hstack([score, _score(reliability(np.exp(new)))])
            order = np.argsort(log_time, axis=1)
            log_time, score = np.take_along_axis(log_time, order, 1), np.take_along_axis(score, order, 1)
        score = np.minimum.accumulate(np.minimum(score, _score(initial)), axis=1)
        return cls(log_time, score, initial, reliability if rows == 1 else None)

    @classmethod
    @quiet
    def of_lives(
        cls, lives: Floats, weights: Floats, scale: Floats, *, endless: bool = False
    ) -> TabulatedLife:
        """From weighted lives that stand for a population, a row for each replicate. They may be 0 or
        infinite.

        Past the outermost of them the tails go on as lognormal ones. With `endless`, a few units never fail.
        """
        weights = np.broadcast_to(weights, lives.shape)
        first, last = (np.log(scale)[:, None] + end for end in _FINE[[0, -1]])
        initial, never = (
            (weights * each).sum(axis=1, keepdims=True) for each in (lives > 0, lives == np.inf)
        )
        order = np.argsort(lives, axis=1)
        logs, weights = (
            np.take_along_axis(np.log(lives).clip(first, last), order, 1),
            np.take_along_axis(weights, order, 1),
        )
        failed = _score(np.cumsum(weights, axis=1) - weights / 2)
        log_time = _interpolate(-_LEVELS[:, None], failed, logs).T
        early, late = (
            log_time[:, [end]] + 3 * (log_time[:, [end]] - log_time[:, [inner]])
            for end, inner in ((0, 4), (-1, -5))
        )
        log_time = np.hstack([first, early, log_time, late, last]).clip(first, last)
        never = np.where(never > _RAREST, never, endless * _RAREST)
        score = np.array([_ALWAYS, _LEVELS[0] + 3, *_LEVELS, _LEVELS[-1] - 3, _NEVER])
        initial = np.where(initial > 1 - _RAREST, 1, initial)
        score = np.clip(score, _score(never), _score(initial))
        # Where the table is level, it must reach and leave that level where the lives do.
        finite = (lives > 0) & (lives < np.inf)
        soonest, latest = (
            np.log(pick(lives, axis=1, where=finite, initial=none, keepdims=True)).clip(first, last)
            for pick, none in ((np.min, np.inf), (np.max, 0))
        )
        inner = log_time[:, 1:-1]
        inner[:] = np.where(inner <= first, np.fmin(soonest, latest), np.where(inner >= last, latest, inner))
        return cls(np.maximum.accumulate(log_time, axis=1), score, initial)

    @classmethod
    def of_life(cls, life: Life, scale: float) -> TabulatedLife:
        if isinstance(life, cls):
            return life
        return cls.of(lambda t: np.transpose(life.sf(t.T)), scale, np.size(life.sf(scale)), added=80)

    def _each(self, column: Array) -> Array:
        """A value for each row; a plain number for a table of one."""
        return column.item() if column.size == 1 else column.ravel()

    def _score_at(self, log_time: Array) -> Floats:
        return _interpolate(log_time, self.log_time, self.score)

    @quiet
    def sf(self, t: Numbers) -> Numbers:
        if self.exact is not None:
            # P(t) may rise again between two tabulated times, and a life's reliability may not.
            before = np.searchsorted(self.log_time[0], np.log(t)) - 1
            ceiling = np.where(before < 0, self.initial.item(), special.ndtr(self.score[0, before]))
            return plain(np.minimum(self.exact(np.reshape(t, (1, -1))).reshape(np.shape(t)), ceiling))
        score = self._score_at(np.log(t))
        return plain(
            np.where(np.equal(t, 0), self._each(self.initial), special.ndtr(score) * (score > _NEVER))
        )

    @quiet
    def logsf(self, t: Numbers) -> Numbers:
        return np.log(self.sf(t))

    @quiet
    def logcdf(self, t: Numbers) -> Numbers:
        return np.log1p(-self.sf(t))

    @quiet
    def logpdf(self, t: Numbers) -> Numbers:
        return np.log(self.hazard(t)) + self.logsf(t)

    @quiet
    def hazard(self, t: Numbers) -> Numbers:
        """Averaged over 2% of `t`, since the table is straight between its times."""
        early, late = (special.log_ndtr(self._score_at(np.log(t) + step)) for step in (-0.01, 0.01))
        return plain((early - late) / (0.02 * t))

    @quiet
    def remaining_life(self, age: Numbers) -> Numbers:
        if len(self.score) == 1 and np.ndim(age):
            return np.vectorize(self.remaining_life)(age)
        log_age = np.maximum(np.log(age), self.log_time[:, 0])
        score = np.minimum(self.score, self._score_at(log_age)[:, None])
        later = TabulatedLife(np.maximum(self.log_time, log_age[:, None]), score, self.initial)
        return plain(np.divide(later.mean(), replace(self, exact=None).sf(age)))

    @quiet
    def time_at(self, log_survival: Numbers) -> Numbers:
        target = special.ndtri_exp(log_survival)
        first, last = self._each(self.score[:, 0]), self._each(self.score[:, -1])
        time = np.exp(_interpolate(-target, -self.score, self.log_time))
        time = np.where(target > first, 0, np.where(target < last, np.inf, time))
        return plain(np.where(np.isnan(last), np.nan, time))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Lives of new units, each under a row taken at random."""
        rows, scores = rng.integers(len(self.score), size=size), rng.standard_normal(size)
        log_lives = [
            np.interp(-score, -self.score[row], self.log_time[row], -np.inf, np.inf)
            for row, score in zip(rows, scores, strict=True)
        ]
        return np.exp(log_lives)

    @quiet
    def mean(self) -> Numbers:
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
        return self._each(np.where(endless, np.inf, area * (self.score[:, 0] > _NEVER)))
