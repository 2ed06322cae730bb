"""Fit one shape as a nonlinear mixed model, by the method of Lindstrom and Bates (1990).

Each round linearises the model about every specimen's current curve, solves that linear mixed model, and
takes one Fisher-scoring step in the variances on the restricted likelihood (REML). The offsets of the
read-outs are a random effect crossed with the specimens.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from relfit.degradation.shapes.matrix import identity
from relfit.degradation.shapes.problem import Linearised, Problem, Variation
from relfit.degradation.shapes.variances import Variances, scoring_step
from relfit.numeric import Floats

_ROUNDS = 30
_SETTLED = 0.1  # the fit has converged when a round changes the deviance by less
_BEHIND = 15.0  # a fit whose deviance exceeds another's by this much cannot enter the answer
_LONGEST_STEP = 0.7  # a trust region for bends and log-scale parameters, where linearising holds
# The cap on the offsets' standard deviation, in units of the drift. Uncapped, offsets could explain all of
# the mean readings, and leave the curve undetermined.
LARGEST_OFFSET = 0.15
_OFFSET_GRID = np.append(0, np.geomspace(1e-5, LARGEST_OFFSET, 150)) ** 2
_OWN_BEND_GAIN = 4.0  # the fall in deviance needed to keep a random effect on the bend


@dataclass(frozen=True)
class Solution:
    """One iterate: the model linearised at `theta` and `effects`, and solved under `variances`.

    `theta` holds the common parameters, and `effects` a row for each specimen. `settled` means converged.
    """

    problem: Problem
    theta: Floats
    effects: Floats
    variances: Variances
    settled: bool = True
    with_offsets: bool = True

    @cached_property
    def linear(self) -> Linearised:
        return self.problem.linearised(self.theta, self.effects)

    @property
    def fitted(self) -> Floats:
        """The cells of each specimen's own curve."""
        return self.problem.expected(self.theta[None], self.effects[None])[0]

    @cached_property
    def _covariance(self) -> Floats:
        return self.variances.of_rows(self.linear, self.problem.readings)

    @cached_property
    def inverse(self) -> Floats:
        """The inverse covariance of each specimen's cells."""
        return np.linalg.inv(self._covariance)

    @cached_property
    def columns(self) -> Floats:
        """The design matrix: the cells' derivatives in each common parameter, then in each offset."""
        return np.concatenate([self.linear.common, self.linear.offsets], axis=-1)

    @cached_property
    def weighted(self) -> Floats:
        return self.inverse @ self.columns

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        """The matrix and right-hand side of generalised least squares on `columns`, with the prior added."""
        (centre, precision), size = self.problem.prior, self.problem.size
        weighted = self.weighted.reshape(-1, self.columns.shape[-1]).T
        matrix = weighted @ self.columns.reshape(weighted.T.shape)
        side = weighted @ self.linear.response.ravel()
        matrix[:size, :size] += precision * identity(size)
        side[:size] += precision * (centre - self.theta)
        return matrix, side

    @cached_property
    def offset_equations(self) -> tuple[Floats, Floats]:
        """The offsets' information and score, with the common parameters eliminated (a Schur complement)."""
        (matrix, side), size = self.normal_equations, self.problem.size
        partial = np.linalg.solve(matrix[:size, :size], matrix[:size, size:])
        return matrix[size:, size:] - matrix[size:, :size] @ partial, side[size:] - side[:size] @ partial

    @cached_property
    def offset_variance(self) -> float:
        """The REML estimate, on a grid: after one eigendecomposition each trial value is a cheap sum."""
        if not (self.with_offsets and self.problem.offsets and self.problem.readings.shares_readouts):
            return 0.0
        (matrix, side), pattern = self.offset_equations, self.problem.readings.offset_pattern
        eigenvalues, axes = np.linalg.eigh(pattern.T @ matrix @ pattern)
        growth = 1 + _OFFSET_GRID[:, None] * np.maximum(eigenvalues, 0)
        gain = _OFFSET_GRID[:, None] * (side @ pattern @ axes) ** 2 / growth - np.log(growth)
        return float(_OFFSET_GRID[gain[:, eigenvalues > 1e-9 * eigenvalues.max()].sum(axis=1).argmax()])

    def covariance_with(self, offset_variance: float) -> Floats:
        """The covariance of the estimated common parameters and offsets, given the offsets' variance."""
        matrix, size = self.normal_equations[0], self.problem.size
        spread, prior = identity(len(matrix)).copy(), identity(len(matrix))[size:]
        spread[size:, size:] = offset_variance**0.5 * self.problem.readings.offset_pattern
        return spread @ np.linalg.solve(spread.T @ matrix @ spread + prior.T @ prior, spread.T)

    @cached_property
    def covariance(self) -> Floats:
        return self.covariance_with(self.offset_variance)

    @cached_property
    def step(self) -> Floats:
        """The Gauss-Newton step in the common parameters, followed by the predicted offsets."""
        return self.covariance @ self.normal_equations[1]

    @cached_property
    def cell_scores(self) -> Floats:
        """Each specimen's residuals from the population curve after `step`, times `inverse`."""
        return (self.inverse @ self.linear.response[..., None])[..., 0] - self.weighted @ self.step

    @cached_property
    def deviance(self) -> float:
        """−2 log-likelihood, with the specimens' effects and the offsets integrated out."""
        problem, (matrix, side) = self.problem, self.normal_equations
        (centre, precision), pattern, size = problem.prior, problem.readings.offset_pattern, problem.size
        response = self.linear.response[..., None]
        squares = (response.mT @ self.inverse @ response).sum() + precision @ (centre - self.theta) ** 2
        logs = np.linalg.slogdet(self._covariance)[1].sum() + problem.readings.log_scale.sum()
        if self.offset_variance:
            shared = self.offset_variance * pattern.T @ matrix[size:, size:] @ pattern
            logs += np.linalg.slogdet(identity(len(pattern)) + shared)[1]
        return float(squares - side @ self.step + logs)

    @cached_property
    def scoring(self) -> tuple[Variances, float]:
        """The variances after one step of Fisher scoring, and the predicted gain in log-likelihood."""
        problem = self.problem
        excess = self.cell_scores[..., None] * self.cell_scores[:, None] - self.inverse
        excess += self.weighted @ self.covariance @ self.weighted.mT
        free = problem.readings.free_variances
        return scoring_step(self.variances, self.linear, self.inverse, excess, problem.shrinkage, free)

    def with_offsets_free(self) -> Solution:
        freed = replace(self, with_offsets=True)
        kept = ("linear", "_covariance", "inverse", "columns", "weighted", "normal_equations")
        vars(freed).update({name: getattr(self, name) for name in kept})  # the costly part is the same
        return freed

    def advanced(self, share: float) -> Solution:
        """The next iterate. `share` damps the step, from 1 (all of it) downwards."""
        problem, places = self.problem, self.problem.places
        step = self.step[: problem.size]
        bending = np.abs(step[places.bends.start : places.fast.stop]).max(initial=0)
        share_common = share * min(1, _LONGEST_STEP / (bending + 1e-12))
        change = (self.cell_scores[:, None] @ self.linear.own)[:, 0] @ self.variances.effects - self.effects
        # One reading cannot estimate a specimen's effects, so they stay at 0.
        change *= not problem.readings.destructive
        longest = np.abs(change * problem.log_effects).max(axis=1, keepdims=True)
        effects = self.effects + change * np.minimum(share_common, _LONGEST_STEP / (longest + 1e-12))
        variances = self.variances.toward(self.scoring[0], share)
        theta = self.theta + share_common * step
        return Solution(problem, theta, effects, variances, with_offsets=self.with_offsets)


def keeps_its_shape(solution: Solution) -> bool:
    """False where the fit has turned the shape into another, such as growth into levelling off."""
    shape = solution.problem.shape
    if not shape.one_way:
        return True
    _, *rest = solution.problem.common(solution.theta)
    amplitudes, bends = rest[: len(shape.amplitudes)], rest[len(shape.amplitudes) :]
    return bool(len({*np.sign(amplitudes)}) == 1 and all(bend > 0 for bend in bends))


def settle(solution: Solution, rival: float = np.inf) -> Solution:
    """Iterate to convergence, or stop early once the fit cannot come near the deviance of a `rival`."""
    share, change = 1.0, np.inf
    for done in range(_ROUNDS):
        # Offsets are held at 0 at first, or they would absorb the residuals that move the curve into place.
        if not solution.with_offsets and (abs(change) < 5 or done >= 6):
            solution = solution.with_offsets_free()
        following = solution.advanced(share)
        before, change = change, following.deviance - solution.deviance
        if not np.isfinite(change):
            break
        solution = following
        if solution.with_offsets and abs(change) < _SETTLED * share and solution.scoring[1] < 2 * _SETTLED:
            return solution
        recent_change = max(abs(change), abs(before) / 2)
        # Give up if eight more rounds of the same progress would still leave it far behind.
        is_behind = solution.with_offsets and solution.deviance - 8 * recent_change > rival + _BEHIND
        is_other_shape = rival < np.inf and done >= 3 and not keeps_its_shape(solution)
        if is_behind or (is_other_shape and recent_change < 5):
            return solution
        oscillates = change * before < 0 and abs(change) > 0.5 * abs(before)
        share = max(share / 2, 0.2) if oscillates else min(1.2 * share, 1)
    return replace(solution, settled=bool(abs(change) < 0.5))


def first_guess(problem: Problem, slopes: Floats) -> Floats:
    """Starting values: the best of the guessed bends, with the start and amplitudes by regression."""
    readings, shape, theta = problem.readings, problem.shape, problem.prior[0].copy()
    x, y = problem.ages(slopes, readings.time)[readings.seen], problem.y[readings.seen]
    y, known = (np.log(y), np.log(theta[0])) if shape.proportional else (y, theta[0])
    free = np.array(list(product(*(bend.guesses for bend in shape.bends))))
    bends = [bend.value(each[:, None]) for bend, each in zip(shape.bends, free.T, strict=True)]
    terms = zip(shape.terms(x[None], *bends), shape.terms(np.ones(()), *bends), strict=True)
    level = np.full((len(free), len(x)), 1.0 * (readings.start is None))
    columns = np.broadcast_arrays(level, *(term / whole for term, whole in terms))
    design = np.nan_to_num(np.stack(columns, axis=-1))
    ridge = 1e-9 * np.eye(design.shape[-1])
    found = np.linalg.solve(design.mT @ design + ridge, design.mT @ (y - known)[:, None])
    best = np.nanargmin((((design @ found)[..., 0] - (y - known)) ** 2).sum(axis=1))
    start, places = known + found[best, 0, 0], problem.places
    theta[0] = np.exp(start) if shape.proportional else start
    theta[1 : places.slopes.stop] = *found[best, 1:, 0], *free[best], *slopes
    return theta


def _from_guess(problem: Problem, slopes: Floats) -> Solution:
    theta, size, free = first_guess(problem, slopes), problem.effects, problem.readings.free_variances
    typical = np.abs(theta[problem.places.amplitudes]).max() if problem.shape.proportional else 1
    spreads = np.where(problem.log_effects, 0.2, 0.5 * typical)
    spreads[0] = 0.03 + (problem.y[:, 0].std() if problem.readings.start is None else 0)
    variances = Variances(free[0] * np.diag(spreads**2), free[1:] * np.array([0.003, 0, 0.001]))
    return Solution(problem, theta, np.zeros((problem.readings.units, size)), variances, with_offsets=False)


def solve(problem: Problem, slopes: Floats, rival: float = np.inf) -> Solution:
    """Fit with and without a random effect on the bend, and keep it if it lowers the deviance enough."""
    additive = problem.variation.additive
    shared, own = (replace(problem, variation=Variation(additive, own_bend)) for own_bend in (False, True))
    if not problem.shape.bends or problem.readings.destructive or problem.readings.units < 3:
        return settle(_from_guess(shared, slopes), rival)
    full = settle(_from_guess(own, slopes), rival)
    cannot_compete = full.deviance > rival + _BEHIND or (rival < np.inf and not keeps_its_shape(full))
    if full.settled and (problem.shape.own_bend or cannot_compete):
        return full
    theta = full.theta if problem.fast is None else np.delete(full.theta, own.places.fast.stop - 1)
    variances = full.variances._replace(effects=full.variances.effects[:-1, :-1])
    start = Solution(shared, theta, full.effects[:, :-1], variances)
    start = start if full.settled else _from_guess(shared, slopes)
    reduced = settle(start, full.deviance - _BEHIND + _OWN_BEND_GAIN)
    is_needed = full.deviance < reduced.deviance - _OWN_BEND_GAIN or not reduced.settled
    return full if full.settled and is_needed else reduced
