"""Three checks of a fitted shape: paired residuals, a back-test, and the failures already seen."""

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

RARE = 0.004  # the p-value at which a check fails; a sound test meets several, and should seldom fail one
SLIGHT = 0.02  # of the drift: a misfit below this is carried in the interval, as if it were an offset
_FEWEST_FREEDOMS = 4  # from which the scatter between specimens, not the model, gives a test its variance


@dataclass(frozen=True)
class Residuals:
    """The mean residual at each read-out, of specimens from their own curves.

    Fitting absorbs some patterns of such residuals. Tests look at the others, scaled to unit variance.
    """

    solution: Solution

    @cached_property
    def _patterns(self) -> Floats:
        """Columns that turn `offset_equations` into independent standard normal scores."""
        solution, size = self.solution, self.solution.problem.size
        whiten = np.linalg.inv(np.linalg.cholesky(solution.normal_equations[0][size:, size:])).T
        left, axes = np.linalg.eigh(whiten.T @ solution.offset_equations[0] @ whiten)
        return whiten @ axes[:, left > 0.5] / np.sqrt(left[left > 0.5])

    @cached_property
    def _scatter(self) -> tuple[Floats, float]:
        """The covariance of those scores as the specimens' own scatter shows it, and its
        degrees of freedom."""
        solution, table, size = self.solution, self.solution.problem.table, self.solution.problem.size
        matrix, side = solution.normal_equations
        adapting = np.linalg.solve(matrix[:size, :size], np.column_stack([matrix[:size, size:], side[:size]]))
        residual = solution.linear.response - solution.linear.common @ adapting[:, -1]
        weights = solution.weighted[..., size:] - solution.weighted[..., :size] @ adapting[:, :-1]
        scores = (residual[:, None] @ weights)[:, 0] @ self._patterns
        group = np.unique(table.readout[:, 0] if table.destructive else table.level, return_inverse=True)[1]
        member = group[:, None] == np.arange(group.max() + 1)
        scores -= member @ (member.T @ scores / member.sum(axis=0)[:, None])
        free = table.units - member.shape[1]
        if free < _FEWEST_FREEDOMS:
            return np.eye(scores.shape[1]), np.inf
        return scores.T @ scores * table.units / free, free

    @cached_property
    def _model_freedom(self) -> int:
        problem = self.solution.problem
        return max(int(problem.table.seen.sum()) - problem.size - problem.table.units, 1)

    def _offsets(self, offset_variance: float) -> Floats:
        """The covariance that offsets of this variance add to the scores."""
        moved = self._patterns.T @ self.solution.offset_equations[0] @ self.solution.problem.offset_pattern
        return offset_variance * moved @ moved.T

    @cached_property
    def _scores(self) -> Floats:
        return self.solution.offset_equations[1] @ self._patterns

    @cached_property
    def means(self) -> Floats:
        """At each read-out, in units of the drift."""
        solution, table = self.solution, self.solution.problem.table
        misses = solution.problem.y - solution.problem.curves(solution.theta[None], solution.effects[None])[0]
        return mean_by(table.readout[table.seen], misses[table.seen])

    def paired(self, offset_variance: float = 0.0) -> float:
        """The p-value of residuals that average 0 at every read-out.

        This is Hotelling's test with Box's correction, which keeps its power when specimens are few.
        """
        count = len(self._scores)
        if not count or not self.solution.problem.table.shares_readouts:
            return 1.0
        (scatter, free), offsets = self._scatter, self._offsets(offset_variance)
        whiten = np.linalg.inv(np.linalg.cholesky(np.eye(count) + offsets))
        covariance, squares = whiten @ (scatter + offsets) @ whiten.T, ((whiten @ self._scores) ** 2).sum()
        total = np.trace(covariance)
        if free == np.inf:
            return float(special.fdtrc(count, self._model_freedom, squares / total))
        even = total**2 / (covariance**2).sum()
        even = np.clip(((free + 1) * even - 2) / max(free - even, 1e-9), 1, count)  # Huynh and Feldt
        return float(special.fdtrc(even, even * free, squares / total))

    def _contrast(self, weights: Floats, offset_variance: float) -> tuple[float, float]:
        """A weighted sum of the scores, and its two-sided p-value."""
        (scatter, free), value = self._scatter, weights @ self._scores
        variance = (
            max(weights @ scatter @ weights, weights @ weights)
            + weights @ self._offsets(offset_variance) @ weights
        )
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
        """How far the last third of the read-outs lies from what the earlier ones predict, and its p-value.

        Giving each late read-out an offset of its own leaves the shape to be fitted by the earlier ones.
        """
        table = self.solution.problem.table
        level = table.level[table.readout_rows]
        to_go = np.searchsorted(level, level, side="right") - np.arange(len(level))
        late = to_go <= np.bincount(level)[level] // 3
        if not late.any() or not len(self._scores):
            return 0.0, 1.0
        covariance = np.eye(len(self._scores)) + self._offsets(offset_variance)
        weighted = np.linalg.solve(covariance, self._loadings[:, late])
        solver = np.linalg.pinv(self._loadings[:, late].T @ weighted, 1e-9, hermitian=True)
        return self._contrast(weighted @ solver.mean(axis=1), offset_variance)

    def smoothness(self) -> float:
        """The p-value of mean residuals as smooth as these, were they the unrelated errors of an instrument.

        It is an F test of the two smoothest patterns at each stress against the rest.
        """
        table, count = self.solution.problem.table, len(self._scores)
        level = table.level[table.readout_rows]
        steps = np.diff(np.eye(len(level)), axis=0)[np.diff(level) == 0]
        whiten = np.linalg.inv(
            np.linalg.cholesky(np.eye(count) + self._offsets(self.solution.offset_variance))
        )
        basis = np.linalg.svd(whiten @ self._loadings, full_matrices=False)
        order = np.linalg.eigh(basis.Vh @ steps.T @ steps @ basis.Vh.T)[1]
        squares = (whiten @ self._scores @ basis.U @ order) ** 2
        smooth = min(max(2 * len(np.unique(level)), count // 4), count // 2)
        if not smooth:
            return 1.0
        return float(special.fdtrc(smooth, count - smooth, squares[:smooth].mean() / squares[smooth:].mean()))


def crossing_conflict(table: ReadingMatrix, limits: Limits, margin: float, share: Floats) -> str | None:
    """Where a model's share of failures lies outside the confidence band of those seen, if anywhere.

    `share` is the model's, at each read-out. A reading within `margin` of a limit, and a specimen
    that was no longer read, count whichever way favours the model.
    """
    excess, read = limits.excess(table.value), np.asarray(table.at_readout.any(axis=1))
    seen, surely, perhaps = (
        (table.at_readout * (excess > beyond)[..., None]).any(axis=1) for beyond in (0, margin, -margin)
    )
    members = read
    if not table.destructive:
        members = table.level[:, None] == table.level[table.readout_rows]
        gone = np.cumsum(read[:, ::-1], axis=1)[:, ::-1] == 0
        seen, surely, perhaps = (np.cumsum(each, axis=1) > 0 for each in (seen, surely, perhaps))
        perhaps |= gone | ~read
    units, seen, surely, perhaps = ((each & members).sum(axis=0) for each in (members, seen, surely, perhaps))
    # No lot follows a distribution exactly, and a large one would show it: allow a few percent.
    slack = 0.01 + 0.12 * share * (1 - share)
    too_many = np.where(surely > 0, special.bdtrc(surely - 1, units, np.minimum(share + slack, 1)), 1)
    chance = 2 * np.minimum(too_many, special.bdtr(perhaps, units, np.maximum(share - slack, 0)))
    worst = int(chance.argmin())
    if not chance[worst] < RARE:
        return None
    return (
        f"it has {share[worst]:.0%} failed by {number(table.readout_times[worst])}, where "
        f"{seen[worst]:,} of {units[worst]:,} had"
    )
