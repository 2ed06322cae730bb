"""Profile bounds of any smooth quantity: its extremes over the region that the likelihood allows.

The region is where the log-likelihood lies within a given drop of its maximum. The search climbs the quantity
plus μ·ln(what is left of that drop), which keeps it inside, and lets μ fall towards 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relfit.inference.numerical.optimiser import Objective, maximise
from relfit.numeric import Array, Floats, Ints, quiet

OPEN = 25.0  # a quantity that moves by this many of its widths, and at least this far, has no bound
BARRIERS = (0.15, 0.015, 0.003, 0.001)  # μ, in widths


class Extreme(NamedTuple):
    value: Floats
    inside: Floats  # θ near there, with some slack left
    edge: Floats  # θ there, which rounding may put just outside


@quiet
def highest(
    quantity: Objective,
    slack: Callable[[Floats], Floats],
    start: Floats,
    centre: Floats,
    width: Floats,
    bounds: tuple[Floats, Floats],
) -> Extreme:
    """For each problem, the highest value of `quantity` where `slack` is positive.

    `centre` is the quantity's estimate, and `width` a guess at how far beyond it the bound lies.
    """
    theta, edge, problems = start.copy(), start.copy(), np.arange(start.shape[1])
    found = quantity(theta, problems)
    centre = np.where(np.isfinite(centre), centre, found)
    far = centre + OPEN * np.maximum(width, 1)
    low, high = _held_where_undefined(quantity, theta, bounds)
    spacing, weight = np.full(theta.shape, 1e-4), np.full(len(found), np.nan)
    going = problems[np.isfinite(found) & (found < far)]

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
