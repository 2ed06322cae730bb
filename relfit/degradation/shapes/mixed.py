"""Fit one shape as a nonlinear mixed model, after Lindstrom and Bates.

Each round makes the curves linear about every specimen's own, solves that linear model, and takes a step in
the variances by restricted likelihood. Offsets that specimens share at a read-out are a crossed effect.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from relfit.degradation.shapes.problem import Linearised, Problem
from relfit.degradation.shapes.variances import Variances, scoring_step
from relfit.numeric import Floats, Mask

_ROUNDS = 30
_SETTLED = 0.1  # of the deviance, in a round
_BEHIND = 15.0  # of the deviance: a fit this far behind another has no part in an answer
_LONGEST_STEP = 0.7  # in a logarithm or a bend, within which a curve is nearly linear
# Of the drift. Larger offsets would cut the curve loose from the mean readings altogether.
LARGEST_OFFSET = 0.15
_OFFSET_GRID = np.append(0, np.geomspace(1e-5, LARGEST_OFFSET, 150)) ** 2
_OWN_BEND_GAIN = 4.0  # of deviance, from which the readings show that specimens differ in their bend


@dataclass(frozen=True)
class Solution:
    """The linear model about the curves of `theta` and `effects`, solved under `variances`."""

    problem: Problem
    theta: Floats
    effects: Floats
    variances: Variances
    settled: bool = True
    with_offsets: bool = True

    @cached_property
    def linear(self) -> Linearised:
        return self.problem.linearised(self.theta, self.effects)

    @cached_property
    def _covariance(self) -> Floats:
        return self.variances.of_rows(self.linear, self.problem.table.seen)

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self._covariance)

    @cached_property
    def columns(self) -> Floats:
        """How each common parameter, and then each read-out's offset, moves the cells."""
        return np.concatenate([self.linear.common, self.linear.offsets], axis=-1)

    @cached_property
    def weighted(self) -> Floats:
        return self.inverse @ self.columns

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        (centre, precision), size = self.problem.prior, self.problem.size
        weighted = self.weighted.reshape(-1, self.columns.shape[-1]).T
        matrix, side = (
            weighted @ self.columns.reshape(weighted.T.shape),
            weighted @ self.linear.response.ravel(),
        )
        matrix[:size, :size] += np.diag(precision)
        side[:size] += precision * (centre - self.theta)
        return matrix, side

    @cached_property
    def offset_equations(self) -> tuple[Floats, Floats]:
        """What the readings say of the read-outs' offsets once the common parameters have adapted."""
        (matrix, side), size = self.normal_equations, self.problem.size
        adapting = np.linalg.solve(matrix[:size, :size], matrix[:size, size:])
        return matrix[size:, size:] - matrix[size:, :size] @ adapting, side[size:] - side[:size] @ adapting

    @cached_property
    def offset_variance(self) -> float:
        if not (self.with_offsets and self.problem.offsets and self.problem.table.shares_readouts):
            return 0.0
        (matrix, side), pattern = self.offset_equations, self.problem.offset_pattern
        roots, axes = np.linalg.eigh(pattern.T @ matrix @ pattern)
        growth = 1 + _OFFSET_GRID[:, None] * np.maximum(roots, 0)
        gain = _OFFSET_GRID[:, None] * (side @ pattern @ axes) ** 2 / growth - np.log(growth)
        return float(_OFFSET_GRID[gain[:, roots > 1e-9 * roots.max()].sum(axis=1).argmax()])

    def covariance_with(self, offset_variance: float) -> Floats:
        """Of the common parameters and the offsets, if those have this variance."""
        matrix, size = self.normal_equations[0], self.problem.size
        spread, prior = np.eye(len(matrix)), np.diag(1.0 * (np.arange(len(matrix)) >= size))
        spread[size:, size:] = np.sqrt(offset_variance) * self.problem.offset_pattern
        return spread @ np.linalg.inv(spread.T @ matrix @ spread + prior) @ spread.T

    @cached_property
    def covariance(self) -> Floats:
        return self.covariance_with(self.offset_variance)

    @cached_property
    def step(self) -> Floats:
        """The change in the common parameters, and then the offsets."""
        return self.covariance @ self.normal_equations[1]

    @cached_property
    def pull(self) -> Floats:
        """The residuals from the common curve, times their precision."""
        return (self.inverse @ self.linear.response[..., None])[..., 0] - self.weighted @ self.step

    @cached_property
    def deviance(self) -> float:
        """−2 log-likelihood, with the specimens' effects and the offsets integrated out."""
        problem, (matrix, side) = self.problem, self.normal_equations
        (centre, precision), pattern, size = problem.prior, problem.offset_pattern, problem.size
        response = self.linear.response[..., None]
        squares = (response.mT @ self.inverse @ response).sum() + precision @ (centre - self.theta) ** 2
        shared = np.eye(len(pattern)) + self.offset_variance * pattern.T @ matrix[size:, size:] @ pattern
        volume = np.linalg.slogdet(self._covariance)[1].sum() + np.linalg.slogdet(shared)[1]
        units = problem.table.seen.sum() * np.log(2 * np.pi * problem.table.scale**2)
        return float(squares - side @ self.step + volume + units)

    @cached_property
    def scoring(self) -> tuple[Variances, float]:
        problem = self.problem
        excess = self.pull[..., None] * self.pull[:, None] - self.inverse
        excess += self.weighted @ self.covariance @ self.weighted.mT
        free = free_variances(problem)
        return scoring_step(self.variances, self.linear, self.inverse, excess, _shrinkage(problem), free)

    def with_offsets_free(self) -> Solution:
        freed = replace(self, with_offsets=True)
        kept = ("linear", "_covariance", "inverse", "columns", "weighted", "normal_equations")
        vars(freed).update({name: getattr(self, name) for name in kept})  # the costly part is the same
        return freed

    def advanced(self, share: float) -> Solution:
        problem, places = self.problem, self.problem.places
        step = self.step[: problem.size]
        bending = np.abs(step[places.bends.start : places.fast.stop]).max(initial=0)
        share_common = share * min(1, _LONGEST_STEP / (bending + 1e-12))
        change = (self.pull[:, None] @ self.linear.own)[:, 0] @ self.variances.effects - self.effects
        change *= not problem.table.destructive  # one reading places no curve: stay with the common one
        longest = np.abs(change * in_logs(problem)).max(axis=1, keepdims=True)
        effects = self.effects + change * np.minimum(share_common, _LONGEST_STEP / (longest + 1e-12))
        variances = self.variances.toward(self.scoring[0], share)
        return replace(self, theta=self.theta + share_common * step, effects=effects, variances=variances)


def in_logs(problem: Problem) -> Mask:
    """Which effects multiply, rather than add."""
    amplitudes = [not problem.variation.additive] * len(problem.shape.amplitudes)
    return np.array([False, *amplitudes, True][: problem.effects])


def _shrinkage(problem: Problem) -> Floats:
    """The precision of a half-normal prior on the deviation of each effect that multiplies."""
    sd = np.ones(problem.effects)
    if problem.variation.own_bend:
        # Early in a knee, a larger one looks like an earlier one. It is mostly the time that differs.
        sd[[1, -1]] = 0.15 if problem.shape.own_bend else 1.0, 0.5
    return in_logs(problem) / sd**2


def free_variances(problem: Problem) -> Mask:
    """Of the effects and each error. One curve shows no effects; single readings cannot show errors."""
    repeated = not problem.table.destructive
    return np.array([problem.table.units > 1, repeated, repeated, repeated])


def is_itself(solution: Solution) -> bool:
    """False where the fit has turned the shape into another, such as growth into levelling off."""
    shape = solution.problem.shape
    if not shape.one_way:
        return True
    _, *rest = solution.problem.common(solution.theta)
    amplitudes, bends = rest[: len(shape.amplitudes)], rest[len(shape.amplitudes) :]
    return bool(np.ptp(np.sign(amplitudes)) == 0 and all(bend > 0 for bend in bends))


def settle(solution: Solution, rival: float = np.inf) -> Solution:
    """Go on until the fit settles or, given the deviance of a `rival`, until it is plainly out
    of the running."""
    share, change = 1.0, np.inf
    for done in range(_ROUNDS):
        # Offsets come in last: early on they would take up the misfit that has to steer the curves.
        if not solution.with_offsets and (abs(change) < 5 or done >= 6):
            solution = solution.with_offsets_free()
        following = solution.advanced(share)
        before, change = change, following.deviance - solution.deviance
        if not np.isfinite(change):
            break
        solution = following
        if solution.with_offsets and abs(change) < _SETTLED * share and solution.scoring[1] < 2 * _SETTLED:
            return solution
        pace = max(abs(change), abs(before) / 2)
        is_behind = solution.with_offsets and solution.deviance - 8 * pace > rival + _BEHIND
        if is_behind or (rival < np.inf and done >= 3 and not is_itself(solution) and pace < 5):
            return solution
        swings = change * before < 0 and abs(change) > 0.5 * abs(before)
        share = max(share / 2, 0.2) if swings else min(1.2 * share, 1)
    return replace(solution, settled=bool(abs(change) < 0.5))


def first_guess(problem: Problem, slopes: Floats) -> Floats:
    """The best of the shape's guesses at its bends, with the rest by least squares on all readings."""
    table, shape, theta = problem.table, problem.shape, problem.prior[0].copy()
    x, y = problem.ages(slopes, table.time)[table.seen], problem.y[table.seen]
    y, known = (np.log(y), np.log(theta[0])) if shape.proportional else (y, theta[0])
    free = np.array(list(product(*(bend.guesses for bend in shape.bends))))
    bends = [bend.value(each[:, None]) for bend, each in zip(shape.bends, free.T, strict=True)]
    terms = zip(shape.terms(x[None], *bends), shape.terms(np.ones(()), *bends), strict=True)
    level = np.full((len(free), len(x)), 1.0 * (table.start is None))
    design = np.nan_to_num(
        np.stack(np.broadcast_arrays(level, *(term / whole for term, whole in terms)), axis=-1)
    )
    ridge = 1e-9 * np.eye(design.shape[-1])
    found = np.linalg.solve(design.mT @ design + ridge, design.mT @ (y - known)[:, None])
    best = np.nanargmin((((design @ found)[..., 0] - (y - known)) ** 2).sum(axis=1))
    start, places = known + found[best, 0, 0], problem.places
    theta[0] = np.exp(start) if shape.proportional else start
    theta[places.amplitudes], theta[places.bends], theta[places.slopes] = (
        found[best, 1:, 0],
        free[best],
        slopes,
    )
    return theta


def _from_guess(problem: Problem, theta: Floats) -> Solution:
    size, free = problem.effects, free_variances(problem)
    typical = np.abs(theta[problem.places.amplitudes]).max() if problem.shape.proportional else 1
    spreads = np.where(in_logs(problem), 0.2, 0.5 * typical)
    spreads[0] = 0.03 + (problem.y[:, 0].std() if problem.table.start is None else 0)
    variances = Variances(free[0] * np.diag(spreads**2), free[1:] * np.array([0.003, 0, 0.001]))
    return Solution(problem, theta, np.zeros((problem.table.units, size)), variances, with_offsets=False)


def solve(problem: Problem, slopes: Floats, rival: float = np.inf) -> Solution:
    """The fit, in which specimens differ in their bend if the readings show that they do."""
    shared, own = (
        replace(problem, variation=replace(problem.variation, own_bend=each)) for each in (False, True)
    )
    if not problem.shape.bends or problem.table.destructive or problem.table.units < 3:
        return settle(_from_guess(shared, first_guess(shared, slopes)), rival)
    wide = settle(_from_guess(own, first_guess(own, slopes)), rival)
    is_out = wide.deviance > rival + _BEHIND or (rival < np.inf and not is_itself(wide))
    if wide.settled and (problem.shape.own_bend or is_out):
        return wide
    theta = wide.theta if problem.fast is None else np.delete(wide.theta, own.places.fast.stop - 1)
    variances = wide.variances._replace(effects=wide.variances.effects[:-1, :-1])
    start = Solution(shared, theta, wide.effects[:, :-1], variances)
    narrow = settle(
        start if wide.settled else _from_guess(shared, first_guess(shared, slopes)),
        wide.deviance - _BEHIND + _OWN_BEND_GAIN,
    )
    is_shown = wide.deviance < narrow.deviance - _OWN_BEND_GAIN or not narrow.settled
    return wide if wide.settled and is_shown else narrow
