"""Three checks of a fitted shape: mean residuals by read-out, a back-test, and the failures already seen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import mean_by
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.mixed import Solution
from relfit.numeric import Floats, number

RARE = 0.004  # a check fails below this p-value, which is small because a true shape faces several checks
SLIGHT = 0.02  # in units of the drift: a smaller misfit may be treated as offsets, which widen the interval
_FEWEST_FREEDOMS = 4  # with fewer degrees of freedom, tests use the model's variance, not the empirical one


def _whitening(covariance: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(covariance))


@dataclass(frozen=True)
class Residuals:
    """Score tests of whether the specimens lie off their fitted curves together at some read-outs.

    The scores are those of an offset at each read-out. The fitted parameters absorb some combinations of
    offsets, so the tests use only the remaining combinations, scaled to unit variance.
    """

    solution: Solution

    @cached_property
    def _patterns(self) -> Floats:
        """Columns that turn the scores in `offset_equations` into independent standard normal ones."""
        solution, size = self.solution, self.solution.problem.size
        whiten = _whitening(solution.normal_equations[0][size:, size:]).T
        unabsorbed, axes = np.linalg.eigh(whiten.T @ solution.offset_equations[0] @ whiten)
        return whiten @ axes[:, unabsorbed > 0.5] / np.sqrt(unabsorbed[unabsorbed > 0.5])

    @cached_property
    def _scatter(self) -> tuple[Floats, float]:
        """The empirical (sandwich) covariance of the scores, and its degrees of freedom.

        Each specimen's contribution is centred within its stress level, or its read-out in a destructive
        test. With too few specimens this is the model's covariance, the identity, marked by infinite freedom.
        """
        solution, readings, size = self.solution, self.solution.problem.readings, self.solution.problem.size
        matrix, side = solution.normal_equations
        partial = np.linalg.solve(matrix[:size, :size], np.column_stack([matrix[:size, size:], side[:size]]))
        residual = solution.linear.response - solution.linear.common @ partial[:, -1]
        weights = solution.weighted[..., size:] - solution.weighted[..., :size] @ partial[:, :-1]
        scores = (residual[:, None] @ weights)[:, 0] @ self._patterns
        stratum = readings.readout[:, 0] if readings.destructive else readings.level
        group = np.unique(stratum, return_inverse=True)[1]
        member = group[:, None] == np.arange(group.max() + 1)
        scores -= member @ (member.T @ scores / member.sum(axis=0)[:, None])
        freedom = readings.units - member.shape[1]
        if freedom < _FEWEST_FREEDOMS:
            return np.eye(scores.shape[1]), np.inf
        return scores.T @ scores * readings.units / freedom, freedom

    @cached_property
    def _model_freedom(self) -> int:
        problem = self.solution.problem
        return max(int(problem.readings.seen.sum()) - problem.size - problem.readings.units, 1)

    def _offsets(self, offset_variance: float) -> Floats:
        """The covariance that offsets of this variance add to the scores. Rounding can act as one too."""
        readings = self.solution.problem.readings
        moved = self._loadings @ readings.offset_pattern
        return (offset_variance + readings.rounding) * moved @ moved.T

    @cached_property
    def _scores(self) -> Floats:
        return self.solution.offset_equations[1] @ self._patterns

    @cached_property
    def means(self) -> Floats:
        """The mean residual from the specimens' own curves at each read-out, in units of the drift."""
        readings, misses = self.solution.problem.readings, self.solution.problem.y - self.solution.fitted
        return mean_by(readings.readout[readings.seen], misses[readings.seen])

    def paired(self, offset_variance: float = 0.0) -> float:
        """The p-value for the hypothesis that the mean residual is 0 at every read-out.

        This is the F test of repeated measures, with Box's correction for unequal variances. Unlike
        Hotelling's T² it inverts no empirical covariance, so it keeps its power when specimens are few.
        """
        count = len(self._scores)
        if not count or not self.solution.problem.readings.shares_readouts:
            return 1.0
        (scatter, freedom), offsets = self._scatter, self._offsets(offset_variance)
        whiten = _whitening(np.eye(count) + offsets)
        covariance, squares = whiten @ (scatter + offsets) @ whiten.T, ((whiten @ self._scores) ** 2).sum()
        total = np.trace(covariance)
        if freedom == np.inf:
            return float(special.fdtrc(count, self._model_freedom, squares / total))
        # Box's degrees of freedom, then Huynh and Feldt's correction of their bias.
        box_freedom = total**2 / (covariance**2).sum()
        box_freedom = np.clip(((freedom + 1) * box_freedom - 2) / max(freedom - box_freedom, 1e-9), 1, count)
        return float(special.fdtrc(box_freedom, box_freedom * freedom, squares / total))

    def _contrast(self, weights: Floats, offset_variance: float) -> tuple[float, float]:
        """A weighted sum of the scores, and its two-sided p-value."""
        (scatter, free), value = self._scatter, weights @ self._scores
        variance = max(weights @ scatter @ weights, weights @ weights)
        variance += weights @ self._offsets(offset_variance) @ weights
        free = self._model_freedom if free == np.inf else 2 * free
        return float(value), float(2 * special.stdtr(free, -abs(value) / np.sqrt(variance + 1e-300)))

    @cached_property
    def _loadings(self) -> Floats:
        """How an offset of 1 at each read-out, in the columns, moves the scores."""
        return self._patterns.T @ self.solution.offset_equations[0]

    def oddest(self) -> tuple[int, float]:
        """The read-out whose own offset would lower the deviance most, and its share of the misfit."""
        gains = (self._scores @ self._loadings) ** 2 / ((self._loadings**2).sum(axis=0) + 1e-300)
        return int(gains.argmax()), float(gains.max() / (self._scores @ self._scores))

    def back_test(self, offset_variance: float = 0.0) -> tuple[float, float]:
        """The mean error of the last third of the read-outs as predicted from the rest, and its p-value.

        No refit is needed: a free offset at each late read-out removes its influence on the shape, and the
        generalised least-squares estimate of that offset is its prediction error.
        """
        level = self.solution.problem.readings.readout_levels
        to_go = np.searchsorted(level, level, side="right") - np.arange(len(level))
        late = to_go <= np.bincount(level)[level] // 3
        if not late.any() or not len(self._scores):
            return 0.0, 1.0
        covariance = np.eye(len(self._scores)) + self._offsets(offset_variance)
        weighted = np.linalg.solve(covariance, self._loadings[:, late])
        solver = np.linalg.pinv(self._loadings[:, late].T @ weighted, 1e-9, hermitian=True)
        return self._contrast(weighted @ solver.mean(axis=1), offset_variance)

    def smoothness(self) -> float:
        """The p-value for the hypothesis that the mean residuals are independent errors of an instrument.

        A wrong shape leaves residuals that change smoothly with time. So this is an F test of the smoothest
        combinations of residuals (two for each stress, or a quarter of all) against the others.
        """
        level, count = self.solution.problem.readings.readout_levels, len(self._scores)
        steps = np.diff(np.eye(len(level)), axis=0)[np.diff(level) == 0]
        whiten = _whitening(np.eye(count) + self._offsets(self.solution.offset_variance))
        basis = np.linalg.svd(whiten @ self._loadings, full_matrices=False)
        order = np.linalg.eigh(basis.Vh @ steps.T @ steps @ basis.Vh.T)[1]
        squares = (whiten @ self._scores @ basis.U @ order) ** 2
        smooth = min(max(2 * len(np.unique(level)), count // 4), count // 2)
        if not smooth:
            return 1.0
        return float(special.fdtrc(smooth, count - smooth, squares[:smooth].mean() / squares[smooth:].mean()))


def crossing_conflict(readings: ReadingMatrix, limits: Limits, margin: float, share: Floats) -> str | None:
    """A sentence on the read-out where a binomial test rejects the model's failed share, or None.

    `share` is the model's, at each read-out. A reading within `margin` of a limit, and a specimen that was no
    longer read, count as failed or not, whichever favours the model.
    """
    excess, read = limits.excess(readings.value), np.asarray(readings.at_readout.any(axis=1))
    seen, surely, perhaps = (
        (readings.at_readout * (excess > beyond)[..., None]).any(axis=1) for beyond in (0, margin, -margin)
    )
    members = read
    if not readings.destructive:
        members = readings.level[:, None] == readings.readout_levels
        gone = np.cumsum(read[:, ::-1], axis=1)[:, ::-1] == 0
        seen, surely, perhaps = (np.cumsum(each, axis=1) > 0 for each in (seen, surely, perhaps))
        perhaps |= gone | ~read
    units, seen, surely, perhaps = ((each & members).sum(axis=0) for each in (members, seen, surely, perhaps))
    # No lot follows a model exactly. Allow 1 to 4 points of error, or a large lot would reject them all.
    slack = 0.01 + 0.12 * share * (1 - share)
    too_many = np.where(surely > 0, special.bdtrc(surely - 1, units, np.minimum(share + slack, 1)), 1)
    p_value = 2 * np.minimum(too_many, special.bdtr(perhaps, units, np.maximum(share - slack, 0)))
    worst = int(p_value.argmin())
    if not p_value[worst] < RARE:
        return None
    return (
        f"it has {share[worst]:.0%} failed by {number(readings.readout_times[worst])}, where "
        f"{seen[worst]:,} of {units[worst]:,} had"
    )
