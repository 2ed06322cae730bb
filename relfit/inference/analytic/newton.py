"""A safeguarded Newton method for many small problems at once.

The last parameter is a sharpness s, the others are locations η. Steps are straight lines in (η·eˢ, eˢ),
where the Weibull and lognormal log-likelihoods are concave and the others nearly so.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from relfit.inference.analytic.likelihood import unpack
from relfit.numeric import Array, quiet

TOLERANCE = 1e-8  # on the squared Newton decrement: twice the log-likelihood still to gain
MAX_STEPS = 200
FIRST_RADIUS = 8.0  # in standard scores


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


def _eliminate(matrix: list[list[Array]], vector: list[Array]) -> tuple[list[Array], list[Array]]:
    """Eliminate downwards in place, making each pivot positive, so that a step always goes uphill.

    Returns the pivots, and whether each was positive already. Only the upper triangle is read.
    """
    size = len(vector)
    floors = [1e-13 * abs(matrix[i][i]) + 1e-200 for i in range(size)]
    used, found = [], []
    for i in range(size):
        found.append(matrix[i][i])
        used.append(abs(matrix[i][i]) + floors[i])
        for j in range(i + 1, size):
            factor = matrix[i][j] / used[i]
            vector[j] = vector[j] - factor * vector[i]
            for k in range(j, size):
                matrix[j][k] = matrix[j][k] - factor * matrix[i][k]
    return used, [pivot > 1e4 * floor for pivot, floor in zip(found, floors, strict=True)]


def _newton_step(
    packed: Array, s: Array, size: int, free: Sequence[int], limits: tuple[float, float]
) -> tuple[list[Array], Array, list[Array]]:
    """The step in the free parameters, the decrement, and whether each curvature is that of a maximum."""
    count = len(free)
    vector = [packed[1 + i] for i in free]
    matrix = [[-packed[1 + size * (1 + i) + j] if j >= i else None for j in free] for i in free]
    shaped = free[-1] == size - 1
    if shaped:
        for i in range(count):
            matrix[i][-1] = matrix[i][-1] + vector[i]  # the curvature of the coordinates themselves
    pivots, concave = _eliminate(matrix, vector)
    step = [entry / pivot for entry, pivot in zip(vector, pivots, strict=True)]
    if shaped:
        held = ((s <= limits[0]) & (step[-1] < 0)) | ((s >= limits[1]) & (step[-1] > 0))
        step[-1] = step[-1] * ~held
        concave[-1] = concave[-1] | held
    gain = sum(entry * move for entry, move in zip(vector, step, strict=True))
    for i in reversed(range(count - 1)):
        step[i] = step[i] - sum(matrix[i][j] * step[j] for j in range(i + 1, count)) / pivots[i]
    return step, gain, concave


def _length(step: list[Array], s: Array, shaped: bool) -> Array:
    """The size of a step, in standard scores."""
    length = sum(map(abs, step[:-1] if shaped else step)) * np.exp(s)
    return length + 3 * abs(step[-1]) if shaped else length


def _move(
    theta: Array, step: list[Array], share: Array, free: Sequence[int], limits: tuple[float, float]
) -> Array:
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
    for index, move in zip(free, step, strict=False):
        moved[index] += share * move
    return moved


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
    best = Optimum(start.copy(), packed[0].copy(), packed.copy(), *np.ones((2, problems), dtype=bool))
    if not free:
        return best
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
        trial = _move(theta, step, share, free, limits)
        if not going.all():
            done = ~np.atleast_1d(going)
            converged = np.atleast_1d(gain <= tolerance)
            settled: Array = converged & (length < 0.03) & np.all(concave, axis=0)
            # The last step is too small to need checking, so it costs no evaluation.
            finished, final = pending[done], np.asarray(np.where(settled, trial, theta), dtype=float)
            best.theta[:, finished] = final[:, done]
            best.value[finished] = (packed[0] + np.where(settled, gain / 2, 0))[done]
            best.derivatives[:, finished] = packed[:, done]
            best.converged[finished], best.settled[finished] = converged[done], settled[done]
            if done.all():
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
        if better.all():
            theta, packed, radius = trial, reached, np.maximum(radius, 3 * share * length)
        else:
            theta, packed = np.where(better, trial, theta), np.where(better, reached, packed)
            radius = np.where(better, np.maximum(radius, 3 * share * length), share * length / 4)[()]
    return best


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
