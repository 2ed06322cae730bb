"""A safeguarded Newton method for many small problems at once.

The last parameter is a sharpness s, the others are locations η. Steps are straight lines in (η·eˢ, eˢ),
where the Weibull and lognormal log-likelihoods are concave and the others nearly so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, mul
from typing import NamedTuple, Protocol, Self

import numpy as np

from relfit.inference.analytic.likelihood import unpack
from relfit.numeric import Array, quiet

TOLERANCE = 1e-8  # on the squared Newton decrement: twice the log-likelihood still to gain
MAX_STEPS = 200
FIRST_RADIUS = 8.0  # in standard scores
FEW = 4  # parameters; more are eliminated faster by LAPACK than one by one


class Objective(Protocol):
    def __call__(self, theta: Array, /) -> Array: ...

    def take(self, keep: Array) -> Self: ...


class Optimum(NamedTuple):
    """For each problem, the highest point found.

    On a ridge that rises to infinity the gain vanishes but the Newton step does not. There `value` is the
    supremum, and `settled` is false: it certifies a regular maximum, with a vanishing step.
    """

    theta: Array
    value: Array
    derivatives: Array
    converged: Array
    settled: Array


# What is left of a Newton system once all but its last parameter are eliminated: that one's slope and
# curvature; whether each other curvature is a maximum's; their part of the gain; their step, given its own.
_Reduced = tuple[Array, Array, list[Array], Array, Callable[[Array], Array]]


def _one_by_one(packed: Array, size: int, free: Sequence[int], shaped: bool) -> _Reduced:
    """Each pivot is made positive, so that a step always goes uphill."""
    vector, others = [packed[1 + i] for i in free], range(len(free) - 1)
    matrix: Array = [[-packed[1 + size * (1 + i) + j] if j >= i else None for j in free] for i in free]
    for line, slope in zip(matrix, vector if shaped else (), strict=False):
        line[-1] = line[-1] + slope  # the curvature of the coordinates themselves
    floors = [1e-13 * abs(matrix[i][i]) + 1e-200 for i in others]
    concave, gain = [], 0.0
    for i, floor in enumerate(floors):
        concave.append(matrix[i][i] > 1e4 * floor)
        pivot = matrix[i][i] = abs(matrix[i][i]) + floor
        gain = gain + vector[i] * (vector[i] / pivot)
        for j in range(i + 1, len(free)):
            factor = matrix[i][j] / pivot
            vector[j] = vector[j] - factor * vector[i]
            for k in range(j, len(free)):
                matrix[j][k] = matrix[j][k] - factor * matrix[i][k]

    def step(last: Array) -> Array:
        moves = [last]
        for i in reversed(others):
            moves.insert(0, (vector[i] - sum(map(mul, matrix[i][i + 1 :], moves))) / matrix[i][i])
        return np.array(moves)

    return vector[-1], matrix[-1][-1], concave, gain, step


def _at_once(packed: Array, size: int, free: Sequence[int], shaped: bool) -> _Reduced:
    """Raises a LinAlgError unless every problem is concave in those parameters."""
    lines, count = np.array(free), len(free) - 1
    vector, matrix = packed[1 + lines].T, -packed[1 + size * (1 + lines) + lines[:, None]].T
    border = matrix[..., -1] + vector if shaped else matrix[..., -1]
    inner = matrix[..., :-1, :-1]
    floor = 1e-13 * abs(inner.diagonal(0, -2, -1)).max(axis=-1, keepdims=True) + 1e-200
    inner = inner + floor[..., None] * np.eye(count)
    concave = (np.linalg.cholesky(inner).diagonal(0, -2, -1) ** 2 > 1e4 * floor).all(axis=-1)
    own, by_last = np.linalg.solve(inner, np.stack([vector[..., :-1], border[..., :-1]], axis=-1)).T
    vector, border = vector.T, border.T
    slope, curvature = vector[-1] - (border[:-1] * own).sum(0), border[-1] - (border[:-1] * by_last).sum(0)
    gain = (vector[:-1] * own).sum(0)
    return slope, curvature, [concave], gain, lambda last: np.concatenate([own - by_last * last, [last]])


def _newton_step(
    packed: Array, s: Array, size: int, free: Sequence[int], limits: tuple[float, float]
) -> tuple[Array, Array, list[Array]]:
    """The step in the free parameters, the decrement, and whether each curvature is that of a maximum."""
    shaped = free[-1] == size - 1
    try:
        reduced = (_at_once if len(free) > FEW else _one_by_one)(packed, size, free, shaped)
    except np.linalg.LinAlgError:
        reduced = _one_by_one(packed, size, free, shaped)
    slope, curvature, concave, gain, step = reduced
    floor = 1e-13 * abs(packed[(1 + size) * (1 + free[-1])]) + 1e-200
    last, is_top = slope / (abs(curvature) + floor), curvature > 1e4 * floor
    if shaped:
        held = ((s <= limits[0]) & (last < 0)) | ((s >= limits[1]) & (last > 0))
        last, is_top = last * ~held, is_top | held
    return step(last), gain + slope * last, [*concave, is_top]


def _length(step: Array, s: Array, shaped: bool) -> Array:
    """The size of a step, in standard scores."""
    sizes = abs(step)
    return np.add.reduce(sizes[:-1]) * np.exp(s) + sizes[-1] * (3 if shaped else np.exp(s))


def _move(theta: Array, step: Array, share: Array, free: Sequence[int], limits: tuple[float, float]) -> Array:
    """Of one problem's θ, or of a column for each."""
    moved = theta.copy()
    if free[-1] == len(theta) - 1:
        s = theta[-1]
        wanted = share * step[-1]
        new = np.minimum(np.maximum(s + np.log1p(np.maximum(wanted, -0.8)), limits[0]), limits[1])
        moved[-1] = new
        # Where a limit cut the step in s short, the locations go the same part of their way.
        taken = np.expm1(new - s)
        share = share * (abs(taken) + 1e-12) / ((abs(wanted) + 1e-12) * (1 + taken))
        free = free[:-1]
    for index, move in zip(free, share * step, strict=False):
        moved[index] += move
    return moved.reshape(len(moved), -1)


@quiet
def newton_maximum(
    objective: Objective,
    start: Array,
    free: Sequence[int],
    limits: tuple[float, float],
    tolerance: float = TOLERANCE,
) -> Optimum:
    """Maximise over the parameters `free`, in rising order, keeping the sharpness within `limits`."""
    size, problems = start.shape
    theta, packed = start, objective(start)
    if not free:
        return Optimum(start, packed[0], packed, *np.ones((2, problems), dtype=bool))
    best: list[Array] = []
    shaped = free[-1] == size - 1
    pending: Array = np.arange(problems)
    radius: Array = FIRST_RADIUS
    for steps_left in reversed(range(MAX_STEPS)):
        # Scalar arithmetic is ten times quicker than arithmetic on arrays of one element.
        own = 0 if len(pending) == 1 else slice(None)
        s = theta[-1, own]
        step, gain, concave = _newton_step(packed[:, own], s, size, free, limits)
        length = _length(step, s, shaped)
        going = (gain > tolerance) & (radius > 1e-9) & (steps_left > 0)
        share = np.minimum(radius / length, 1.0)
        trial = _move(theta[:, own], step, share, free, limits)
        if not (going if own == 0 else going.all()):
            converged = gain <= tolerance
            settled = reduce(and_, concave, converged & (length < 0.03))
            # The last step is too small to need checking, so it costs no evaluation.
            value = packed[0] + np.where(converged, gain / 2, 0)
            found = [
                np.where(settled, trial, theta),
                value,
                packed.copy(),
                *np.atleast_1d(converged, settled),
            ]
            for whole, part in zip(best, found, strict=False):  # those still going are overwritten later
                whole[..., pending] = part
            best = best or found
            if not going.any():
                break
            objective, pending = objective.take(going), pending[going]
            theta, packed, trial = theta[:, going], packed[:, going], trial[:, going]
            radius = np.broadcast_to(radius, going.shape)[going]
            share, length = share[going], length[going]
            if len(pending) == 1:
                own, radius, share, length = 0, radius[0], share[0], length[0]
        reached = objective(trial)
        before = packed[0, own]
        better = (reached[0, own] >= before - 1e-14 * abs(before)) & (abs(reached.sum(axis=0)[own]) < np.inf)
        if better if own == 0 else better.all():
            theta, packed, radius = trial, reached, np.maximum(radius, 3 * share * length)
        else:
            theta, packed = np.where(better, trial, theta), np.where(better, reached, packed)
            radius = np.where(better, np.maximum(radius, 3 * share * length), share * length / 4)[()]
    return Optimum(*best)


@quiet
def covariance(derivatives: Array, size: int, free: Sequence[int]) -> Array:
    """The inverse of the observed information, (size, size, problems); zero for a fixed parameter."""
    information = -unpack(derivatives, size)[2][np.ix_(free, free)].transpose(2, 0, 1)
    regular = np.linalg.det(information) > 0
    inverse = np.full_like(information, np.nan)
    inverse[regular] = np.linalg.inv(information[regular])
    found = np.zeros((size, size, len(inverse)))
    found[np.ix_(free, free)] = inverse.transpose(1, 2, 0)
    return found
