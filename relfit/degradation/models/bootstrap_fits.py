"""Maximise one objective under hundreds of weightings of the specimens at once.

A library optimiser takes one problem a call, which would make the bootstrap a hundred times slower.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from relfit.degradation.lot.resampling import Params
from relfit.degradation.models.base import NotApplicable
from relfit.inference.numerical.optimiser import maximise, positive_inverse
from relfit.numeric import Array

# Takes rows of parameters, scaled to be near 1 in size, and rows of weights. Returns "objective" and any
# estimates that have a closed form. Either argument may have a single row, which is then broadcast.
Solver: TypeAlias = Callable[[Array, Array], Params]
_Objective: TypeAlias = Callable[[Array, Array], Array]

_BATCH = 200_000  # readings × rows in one call, to stay in the cache
_LARGE = 20_000  # from this many readings on, one Newton step from the full fit is as good as a refit


def _in_batches(solve: Solver, theta: Array, weights: Array, size: int) -> Params:
    rows, step = max(len(theta), len(weights)), max(1, _BATCH // size)
    if len(theta) == 1:
        step = max(step, 16)  # with one row of parameters, each further row of weights costs little
    parts = []
    for at in range(0, rows, step):
        some, weighted = (each if len(each) == 1 else each[at : at + step] for each in (theta, weights))
        found = solve(some, weighted.astype(float))
        parts.append({name: np.broadcast_to(found[name], min(step, rows - at)) for name in found})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _capped(step: Array) -> Array:
    return step / np.maximum(1, np.abs(step).max(axis=-1, keepdims=True))


def _refit_each(
    objective: _Objective, peak: Array, inverse: Array, h: Array, weights: Array, steps: int
) -> Array:
    """BFGS for every row of weights at once, started from the full sample's maximum and inverse Hessian.

    `h` holds the steps of the forward differences. A step that does not improve is cut to a third.
    """

    def gradient_at(theta: Array, weights: Array, value: Array) -> Array:
        moved = np.column_stack([objective(theta + move, weights) for move in np.diag(h)])
        return (moved - value[:, None]) / h

    value = objective(peak[None], weights)
    gradient = gradient_at(peak[None], weights, value)
    theta, inverse = np.tile(peak, (len(weights), 1)), np.tile(inverse, (len(weights), 1, 1))
    rows = np.arange(len(weights))
    for remaining in reversed(range(steps)):
        step = np.einsum("rij,rj->ri", inverse[rows], gradient[rows])
        # The others are within 0.03 standard errors of their maximum.
        unconverged = (step * gradient[rows]).sum(axis=1) > 1e-3
        rows, step = rows[unconverged], _capped(step[unconverged])
        worse = np.ones(len(rows), dtype=bool)
        for _ in range(8):
            if worse.any():
                trying = rows[worse]
                reached = objective(theta[trying] + step[worse], weights[trying])
                worse[worse] = reached <= value[trying]
                value[trying] = np.maximum(reached, value[trying])
                step[worse] /= 3
        rows, step = rows[~worse], step[~worse]
        theta[rows] += step
        if not len(rows) or not remaining:
            break
        change = gradient[rows] - gradient_at(theta[rows], weights[rows], value[rows])
        gradient[rows] -= change
        along = (step * change).sum(axis=1)[:, None, None]
        projection = np.eye(len(peak)) - step[:, :, None] * change[:, None] / along
        updated = projection @ inverse[rows] @ projection.mT + step[:, :, None] * step[:, None] / along
        inverse[rows] = np.where(along > 0, updated, inverse[rows])
    return theta


def maximise_reweighted(solve: Solver, guess: Array, slopes: Array, weights: Array, size: int) -> Params:
    """What `solve` gives at its maximum for each row of weights, the first of which is the full sample.

    The search starts from `guess` and the stress `slopes`, which come back as slope_0, slope_1…
    `size` is the number of readings.
    """

    def objective(theta: Array, weights: Array) -> Array:
        values = _in_batches(solve, theta, weights, size)["objective"]
        return np.where(np.isnan(values), -np.inf, values)

    theta = np.append(guess, slopes)[None]
    if theta.size:
        full = maximise(lambda points, _: objective(points.T, weights[:1]), theta.T)
        if not full.converged[0]:
            raise NotApplicable("the fit does not converge on these readings")
        peak, inverse, h = full.theta[:, 0], positive_inverse(full.curvature[0]), full.spacing[:, 0] / 30
        if (np.diag(inverse)[len(guess) :] > 100).any():
            raise NotApplicable("the drift does not tell the stress slope; fix it with --fix or --ea")
        theta = peak[None]
        if len(weights) > 1:
            others = _refit_each(objective, peak, inverse, h, weights[1:], 15 if size < _LARGE else 1)
            theta = np.concatenate([theta, others])
    found = _in_batches(solve, theta, weights, size)
    return found | {f"slope_{index}": theta[:, len(guess) + index] for index in range(len(slopes))}


def exponent(log_value: Array) -> Array:
    """A power of time from its logarithm, clipped to about 0.02 to 10, so t^power stays finite and varies."""
    return np.exp(np.clip(log_value, -4, 2.3))
