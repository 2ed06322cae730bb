"""Newton's method from differences, within bounds, for several problems at once.

A library optimiser asks for one point a call. With numpy a hundred points cost little more than one, so this
asks for all the points of a derivative, and all the step lengths, of every problem together.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from relfit.numeric import Array, Floats, Ints, Mask, Numbers, quiet

# (a column of parameters of order 1 for each point, the problem that each point belongs to) → values
Objective: TypeAlias = Callable[[Floats, Ints], Floats]
# (points, as (blocks, size, points, problems); the problems) → values, as (blocks, points, problems). At
# [b, i], block b of the parameters is at its point i, and the others are at their first.
Nudged: TypeAlias = Callable[[Floats, Ints], Floats]
Near: TypeAlias = Callable[[Floats, Floats, Floats, Ints], "Local"]  # of θ, spacing, bounds and problems

_LENGTHS = 2.0 ** np.array([2, 1, 0, -1, -2, -4, -7, -12])[:, None]


class Climb(NamedTuple):
    """The highest point found for each problem. Problems run along the last axis, except in `curvature`."""

    theta: Floats
    value: Floats
    curvature: Floats  # minus the Hessian: (problems, size, size), with 1 for a parameter held at a bound
    spacing: Floats  # of the differences, suited to that curvature
    converged: Mask


@cache
def _stencil(size: int) -> tuple[Floats, Ints, Ints]:
    """The offsets of the points, (size, points, 1), and the pairs of parameters that are moved together."""
    unit, (i, j) = np.eye(size), np.triu_indices(size, 1)
    half = np.concatenate([unit, unit[i] + unit[j]])
    return np.concatenate([0 * unit[:1], half, -half]).T[:, :, None], i, j


def _evaluate(objective: Objective, points: Floats, problems: Ints) -> Floats:
    """At points of shape (size, points, problems). Where it has no value, it is −∞."""
    values = objective(points.reshape(len(points), -1), np.tile(problems, points.shape[1]))
    return np.fmax(values, -np.inf).reshape(points.shape[1:])


class Local(NamedTuple):
    """A function near a point of each problem. Any curvature between blocks of parameters is left out."""

    value: Floats
    gradient: Floats  # (problems, blocks, size)
    curvature: Floats  # minus the Hessian: (problems, blocks, size, size)
    smooth: Mask  # where it is not, those two are 0

    @classmethod
    def of(cls, value: Floats, gradient: Floats, curvature: Floats) -> Local:
        smooth: Array = np.isfinite(curvature).all(axis=(1, 2, 3), keepdims=True)
        return cls(
            value, np.where(smooth[..., 0], gradient, 0), np.where(smooth, curvature, 0), smooth.ravel()
        )


def by_blocks(objective: Objective) -> Nudged:
    def nudged(points: Floats, problems: Ints) -> Floats:
        own = np.eye(len(points), dtype=bool)[:, None, :, None, None]
        theta = np.where(own, points[:, :, None], points[:, :, None, :1])
        found = _evaluate(
            objective, theta.reshape(-1, len(points) * points.shape[2], len(problems)), problems
        )
        return found.reshape(points[:, 0].shape)

    return nudged


def by_differences(nudged: Nudged, blocks: int) -> Near:
    def near(theta: Floats, spacing: Floats, bounds: Floats, problems: Ints) -> Local:
        # At a bound, differences are taken just inside it and carried back.
        centre = np.minimum(np.maximum(theta, bounds[0] + spacing), bounds[1] - spacing)
        at, h, back = np.reshape([centre, spacing, theta - centre], (3, blocks, -1, len(problems)))
        size, (offsets, i, j) = at.shape[1], _stencil(at.shape[1])
        values = nudged(at[:, :, None] + h[:, :, None] * offsets, problems).transpose(2, 0, 1)
        ahead, behind = np.split(values[..., 1:] - values[..., :1], 2, axis=-1)
        bend, h, back = -(ahead + behind), (h + (h == 0)).transpose(2, 0, 1), back.transpose(2, 0, 1)
        curvature = bend[..., :size, None] * np.eye(size)
        curvature[..., i, j] = curvature[..., j, i] = (bend[..., size:] - bend[..., i] - bend[..., j]) / 2
        curvature /= h[..., None] * h[..., None, :]
        change = (curvature @ back[..., None])[..., 0]
        found = Local.of(values[:, 0, 0], (ahead - behind)[..., :size] / (2 * h) - change, curvature)
        rise = ((found.gradient + change / 2) * back).sum(axis=(1, 2))
        return found._replace(value=found.value + np.where(found.smooth, rise, 0))

    return near


def spacing_for(curvature: Floats, bounds: Floats) -> Floats:
    return np.minimum(np.clip(3e-3 / np.sqrt(abs(curvature)), 1e-9, 1e-3), (bounds[1] - bounds[0]) / 2)


def positive_inverse(curvature: Floats) -> Floats:
    """The inverse with every eigenvalue made positive, so that a Newton step always leads uphill."""
    scale = np.sqrt(np.maximum(abs(np.diagonal(curvature, axis1=-2, axis2=-1)), 1e-6))
    scales = scale[..., :, None] * scale[..., None, :]
    roots, axes = np.linalg.eigh(curvature / scales)
    return (axes / np.maximum(abs(roots), 1e-7)[..., None, :]) @ axes.mT / scales


@quiet
def maximise(
    objective: Objective,
    start: Floats,
    low: Numbers = -np.inf,
    high: Numbers = np.inf,
    *,
    tolerance: float = 1e-7,
    spacing: Numbers = 1e-4,
    steps: int = 200,
    near: Near | None = None,
) -> Climb:
    """Climb from each column of `start`. A parameter whose bounds are equal is held.

    A problem ends when it has less than `tolerance` to gain. The objective is never called out of bounds.
    """
    (size, count), near = start.shape, near or by_differences(by_blocks(objective), 1)
    lows, highs = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    found = Climb(
        np.clip(start, lows, highs),
        np.full(count, -np.inf),
        np.tile(np.eye(size), (count, 1, 1)),
        np.minimum(spacing, (highs - lows) / 2),
        np.zeros(count, dtype=bool),
    )
    going = np.arange(count)
    for _ in range(steps):
        theta, h = found.theta[:, going], found.spacing[:, going]
        floor, ceiling = bounds = np.array([lows[:, going], highs[:, going]])
        _, slopes, blocks, smooth = near(theta, h, bounds, going)
        gradient = slopes.reshape(-1, size)
        curvature = np.einsum("paij,ab->paibj", blocks, np.eye(blocks.shape[1])).reshape(-1, size, size)
        found.spacing[:, going] = np.where(
            smooth, spacing_for(np.diagonal(curvature, 0, 1, 2).T, bounds), h / 30
        )

        free = ~(((theta <= floor).T & (gradient <= 0)) | ((theta >= ceiling).T & (gradient >= 0)))
        curvature = np.where(free[:, :, None] & free[:, None], curvature, np.eye(size))
        step = (positive_inverse(curvature) @ (gradient * free)[:, :, None])[..., 0].T * free.T
        expected = (step.T * gradient).sum(axis=1) / 2
        step /= np.maximum(1, abs(step).max(axis=0) / 2)
        # One trial stays put, and one ends just on the first bound in the way, which others would only near.
        room = np.where(step > 0, ceiling - theta, floor - theta) / step
        to_bound = np.minimum(np.where(room > 0, room, np.inf).min(axis=0) * (1 + 1e-9), 0.7)
        lengths = np.vstack([0 * to_bound, to_bound, _LENGTHS + 0 * to_bound])
        trials = np.minimum(
            np.maximum(theta[:, None] + step[:, None] * lengths, floor[:, None]), ceiling[:, None]
        )
        reached = _evaluate(objective, trials, going)
        best, each = reached.argmax(axis=0), np.arange(len(going))
        found.theta[:, going], found.value[going] = trials[:, best, each], reached[best, each]
        found.curvature[going] = curvature

        # Near the top a Newton step leaves about the square of what it was expected to gain.
        stalled = ~(reached[best, each] - reached[0] > tolerance * np.where(best == 1, 0, 1e-2))
        done = smooth & (stalled | (expected < tolerance))
        found.converged[going] = done
        going = going[~done & np.isfinite(reached[0]) & (smooth | (h.max(axis=0) > 1e-11))]
        if not len(going):
            break
    return found
