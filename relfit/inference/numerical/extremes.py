"""Profile bounds of any smooth quantity: its extremes over the region that the likelihood allows.

The region is where the log-likelihood lies within a given drop of its maximum, and the slack is what is left
of that drop. `leap` goes straight to the edge of a smooth hill; `highest` finds its way in any region.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relfit.inference.numerical.optimiser import (
    Local,
    Near,
    Objective,
    maximise,
    positive_inverse,
    spacing_for,
)
from relfit.numeric import Array, Floats, Ints, Mask, quiet

OPEN = 25.0  # a quantity that moves by this many of its widths, and at least this far, has no bound
LEAPS = 60  # steps; five are usual
BARRIERS = (0.15, 0.015, 0.003, 0.001)  # μ, in widths


class Extreme(NamedTuple):
    value: Floats
    inside: Floats  # θ near there, with some slack left
    edge: Floats  # θ there, which rounding may put just outside


def _step(
    quantity: Local, slack: Local, mu: Floats, room: Floats, drop: float, paced: bool
) -> tuple[Floats, Floats, Floats]:
    """Newton's for the top of slack + μ·quantity, with the μ that leaves no slack; and twice its gain."""
    (down, up), step, unit = room, 0 * slack.gradient, np.eye(room.shape[-1])
    free, rise = down < up, slack.gradient + mu * quantity.gradient
    for attempt in range(3):  # to settle μ, and then to hold what would leave its bounds
        outward = rise if attempt == 1 else step
        free &= ~((down == 0) & (outward < 0) | (up == 0) & (outward > 0))
        both, bend = free[..., None] & free[..., None, :], paced * rise[..., None] * unit[-1]
        curvature = slack.curvature + mu[..., None] * quantity.curvature + bend + bend.mT * (1 - unit)
        inverse = positive_inverse(np.where(both, np.nan_to_num(curvature), unit)) * both
        back, along = ((inverse @ each.gradient[..., None])[..., 0] for each in (slack, quantity))
        spare = np.fmax(2 * slack.value[:, None, None] + _dot(back, slack.gradient), 0.01 * drop)
        mu = np.sqrt(spare / _dot(along, quantity.gradient))
        step, rise = back + mu * along, slack.gradient + mu * quantity.gradient
    return step, mu, _dot(step, rise).ravel()


def _dot(one: Floats, other: Floats) -> Floats:
    return (one * other).sum(axis=(1, 2), keepdims=True) + 1e-100


@quiet
def leap(
    quantity: Near, loglik: Near, top: float, drop: float, start: Floats, bounds: Floats, paced: bool
) -> tuple[Floats, Mask]:
    """θ where `quantity` is highest within `drop` of the `top`, or else the start; and whether it arrived.

    The method is Venzon and Moolgavkar's (1988). `paced` blocks are locations and then a sharpness s. They
    move straight in eˢ and eˢ·location, in which the likelihood of a few failures is far less bent.
    """
    theta, going = start.copy(), np.arange(start.shape[1])
    arrived, spacing = np.zeros(len(going), dtype=bool), spacing_for(np.full(start.shape, 1e5), bounds)
    for attempt in range(LEAPS):
        at = theta[:, going]
        own, hill = (near(at, spacing, bounds, going) for near in (quantity, loglik))
        if not attempt:
            first, last, mu = own.value, 0 * own.gradient, 0 * own.gradient[:, :1, :1]
        at, room = at.T.reshape(last.shape), (bounds - at).mT.reshape(2, *last.shape)
        slack = hill._replace(value=hill.value - top + drop)
        step, mu, gain = _step(own, slack, mu, room, drop, paced)
        in_spreads = step[..., :-1] * np.exp(paced * at[..., -1:].clip(max=0))
        length = abs(np.dstack([in_spreads, step[..., -1:]])).max(axis=(1, 2))
        done, smooth = (gain < 2e-4 * drop) & (length < 0.03), own.smooth & hill.smooth
        # A step that undoes the last shows that the top lies between them.
        undone = np.ravel(-_dot(step, last) / _dot(last, last)).clip(0) * ~done
        step /= np.max([1 + undone, length / 2, -step[..., -1].min(axis=1) / 0.7], axis=0)[:, None, None]
        pace = step.clip(np.expm1(room[0]) - 1e-12, np.expm1(room[1]) + 1e-12)[..., -1:]
        at += np.dstack([step[..., :-1] / (1 + pace), np.log1p(pace)]) if paced else step
        theta[:, going] = at.reshape(len(going), -1).T.clip(*bounds)
        is_sound = smooth & (own.value > first[going] - 1e-3) & (slack.value > -0.05 * drop)
        arrived[going], onward = done & is_sound, smooth & ~done
        spacing = spacing_for(np.diagonal(hill.curvature, 0, 2, 3).reshape(len(going), -1).T, bounds)
        going, mu, last, spacing = going[onward], mu[onward], step[onward], spacing[:, onward]
        if not len(going):
            break
    return np.where(arrived, theta, start), arrived


@quiet
def highest(
    quantity: Objective,
    slack: Callable[[Floats], Floats],
    start: Floats,
    centre: Floats,
    width: Floats,
    bounds: tuple[Floats, Floats],
    arrived: Mask,
) -> Extreme:
    """For each problem, the highest value of `quantity` where `slack` is positive, unless it has `arrived`.

    The search climbs the quantity plus μ·ln(slack), which keeps it inside, and lets μ fall towards 0.
    `centre` is the quantity's estimate, and `width` a guess at how far beyond it the bound lies.
    """
    theta, edge, problems = start.copy(), start.copy(), np.arange(start.shape[1])
    found = quantity(theta, problems)
    centre = np.where(np.isfinite(centre), centre, found)
    far = centre + OPEN * np.maximum(width, 1)
    low, high = _held_where_undefined(quantity, theta, bounds)
    spacing, weight = np.full(theta.shape, 1e-4), np.full(len(found), np.nan)
    going = problems[np.isfinite(found) & (found < far) & ~arrived]

    def objective(points: Floats, among: Ints) -> Floats:
        own = going[among]
        capped = np.minimum(quantity(points, own), 2 * far[own] - centre[own])
        return (capped - centre[own]) / weight[own] + np.log(slack(points))

    for stage, share in enumerate(BARRIERS):
        if not len(going):
            break
        before, looser, touched = found[going], weight[going], _touching(theta, low, high)[:, going]
        weight[going] = share * np.maximum(before - centre[going], width[going] if stage == 0 else 1e-7)
        climb = maximise(
            objective, theta[:, going], low[:, going], high[:, going],
            tolerance=0.01 if stage == 0 else 1e-3, spacing=spacing[:, going], steps=40,
        )  # fmt: skip
        moved = climb.theta - theta[:, going]
        theta[:, going], spacing[:, going] = climb.theta, climb.spacing / 10
        found[going] = reached = quantity(climb.theta, going)
        # The value is a straight line in a small μ, unless the search has just run into a bound.
        steady = (touched == _touching(theta, low, high)[:, going]).all(axis=0) | (share == BARRIERS[-1])
        done = climb.converged & steady & (weight[going] < looser / 2.5)
        onward = np.where(done, weight[going] / (looser - weight[going]), 0)
        found[going] += np.where(done, np.clip((reached - before) * onward, 0, weight[going]), 0)
        edge[:, going] = climb.theta + onward * moved
        # A search that is still climbing at the end has found no bound.
        found[going[~climb.converged & (share == BARRIERS[-1])]] = np.inf
        going = going[~done & (reached < far[going])]
    return Extreme(
        np.where((found >= far) & (found > -np.inf), np.inf, found), theta, np.clip(edge, low, high)
    )


def _touching(theta: Floats, low: Floats, high: Floats) -> Array:
    return (theta <= low) | (theta >= high)


def _held_where_undefined(
    quantity: Objective, theta: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Bounds that hold a parameter on its edge, where the quantity is finite only there."""
    low, high = (np.broadcast_to(each, theta.shape).copy() for each in bounds)
    line, problem = np.nonzero(_touching(theta, low, high) & (low < high))
    if len(line):
        inside = theta[:, problem]
        inside[line, np.arange(len(line))] += np.where(theta <= low, 1e-6, -1e-6)[line, problem]
        held = ~np.isfinite(quantity(inside, problem))
        where = line[held], problem[held]
        low[where] = high[where] = theta[where]
    return low, high
