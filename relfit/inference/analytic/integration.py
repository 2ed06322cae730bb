"""Posteriors of one or two parameters, by numerical integration.

The grid follows the posterior: at each value of the second parameter, the location gets its own mode and
range. Inverting the integrals at evenly spread points then gives draws with almost no sampling error.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from relfit.inference.analytic.batch_fit import starting_point
from relfit.inference.analytic.likelihood import Likelihood, unpack
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.newton import newton_maximum
from relfit.inference.analytic.prior import SPREAD_RANGE, Prior
from relfit.numeric import Array, parabola_weights, quiet

DRAW_BITS = 14
DEPTH = 14.0  # the grid reaches down to this log density below the top
SLICES = 57
NODES = 81
_SCORES = np.linspace(-4.2, 4.2, 337)


@dataclass(frozen=True)
class _Slices:
    """The log posterior along the location, with the other parameters held at a value in each column."""

    likelihood: Likelihood
    mean: Array
    deviation: float

    def take(self, keep: Array) -> _Slices:
        return replace(self, mean=self.mean[keep])

    def __call__(self, theta: Array) -> Array:
        packed, score = self.likelihood(theta), (theta[0] - self.mean) / self.deviation
        value, gradient, hessian = unpack(packed, len(theta))
        value -= score * score / 2
        gradient[0] -= score / self.deviation
        hessian[0, 0] -= self.deviation**-2
        return packed

    def density(self, theta: Array, locations: Array) -> Array:
        """At `locations`, of shape (nodes, columns)."""
        points = np.tile(theta, len(locations))
        points[0] = locations.ravel()
        value = self.likelihood.value(points).reshape(locations.shape)
        return np.nan_to_num(
            value - ((locations - self.mean) / self.deviation) ** 2 / 2, nan=-np.inf, neginf=-np.inf
        )


def _modes(logs: LogTimes, prior: Prior, second: Array) -> tuple[_Slices, Array, Array, Array]:
    """For each value of the second parameter: the modal θ, its log density, and the location's width."""
    family = prior.anchor.family
    theta = prior.theta(np.array([np.full(len(second), prior.mean[0]), second])[: len(prior.mean)])
    slices = _Slices(Likelihood.of(family, logs), theta[0].copy(), prior.deviation[0])
    for column in theta.T:
        shift = column[1:-1] @ logs.x
        level = LogTimes(logs.low - shift, logs.high - shift, logs.weight, logs.x[:0])
        column[0] = starting_point(family, level, column[-1])[0, 0]
    mode = newton_maximum(slices, theta, (0,), family.sharpness_range, 1e-4)
    curvature = np.fmax(-unpack(mode.derivatives, len(theta))[2][0, 0], slices.deviation**-2)
    return slices, mode.theta, np.nan_to_num(mode.value, nan=-np.inf, neginf=-np.inf), curvature**-0.5


def _second_axis(logs: LogTimes, prior: Prior) -> Array:
    """Nodes over the second parameter's posterior range, found by refining a grid on its Laplace marginal."""
    limits = SPREAD_RANGE if prior.sharpness is None else (-np.inf, np.inf)
    low, high = np.clip(prior.mean[1] + prior.deviation[1] * np.array([-5.5, 5.5]), *limits)
    for _ in range(40):
        nodes = np.linspace(low, high, 21)
        _, _, top, width = _modes(logs, prior, nodes)
        marginal = top + np.log(width) - ((nodes - prior.mean[1]) / prior.deviation[1]) ** 2 / 2
        first, last = np.flatnonzero(marginal >= marginal.max() - DEPTH)[[0, -1]]
        reach = (high - low) / 2
        open_low, open_high = first == 0 and low > limits[0], last == 20 and high < limits[1]
        low = max(low - reach, limits[0]) if open_low else nodes[max(first - 1, 0)]
        high = min(high + reach, limits[1]) if open_high else nodes[min(last + 1, 20)]
        if last - first >= 7 and not (open_low or open_high):
            break
    return np.linspace(low, high, SLICES)


def _cumulative(log_density: Array, nodes: Array) -> Array:
    density = np.exp(log_density)
    areas = (density[1:] + density[:-1]) / 2 * np.diff(nodes, axis=0)
    return np.concatenate([np.zeros_like(areas[:1]), np.cumsum(areas, axis=0)])


def _conditionals(logs: LogTimes, prior: Prior, second: Array, count: int) -> tuple[Array, Array]:
    """For each slice, the location's quantiles at `_SCORES`, and the log of the slice's integral."""
    slices, theta, top, width = _modes(logs, prior, second)
    # On each side, bisect in the log of the distance for where the log density has fallen by DEPTH.
    near, far = np.log(width / 100) * [[1], [1]], np.full((2, len(second)), np.log(7 * slices.deviation))
    sides = np.array([[-1], [1]])
    for _ in range(8):
        middle = (near + far) / 2
        inside = slices.density(theta, theta[0] + sides * np.exp(middle)) > top - DEPTH
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    ends = sides * np.arcsinh(np.exp(far) / (3 * width))
    nodes = theta[0] + 3 * width * np.sinh(np.linspace(ends[0], ends[1], count))
    cumulative = np.nan_to_num(_cumulative(slices.density(theta, nodes) - top, nodes))
    levels = special.ndtr(_SCORES)
    quantiles = [
        np.interp(levels * sums[-1], sums, at) for sums, at in zip(cumulative.T, nodes.T, strict=True)
    ]
    return np.array(quantiles), top + np.log(cumulative[-1])


def _even_points() -> tuple[Array, Array]:
    """Van der Corput and golden-ratio points: the first 2ᵏ cover the unit square evenly, for any k."""
    index = np.arange(2**DRAW_BITS)
    mirrored = sum(((index >> bit) & 1) << (DRAW_BITS - 1 - bit) for bit in range(DRAW_BITS))
    return (mirrored + 0.5) / len(index), ((index + 0.5) * (5**0.5 - 1) / 2) % 1


@quiet
def integrate(logs: LogTimes, prior: Prior) -> Array:
    """Draws of θ from the posterior."""
    across, along = _even_points()
    if len(prior.mean) == 1:
        quantiles = _conditionals(logs, prior, np.zeros(1), 2001)[0][0]
        theta = np.repeat(prior.theta(prior.mean[:, None]), len(across), axis=1)
        theta[0] = np.interp(special.ndtri(across), _SCORES, quantiles)
        return theta
    second = _second_axis(logs, prior)
    quantiles, marginal = _conditionals(logs, prior, second, NODES)
    marginal -= ((second - prior.mean[1]) / prior.deviation[1]) ** 2 / 2
    fine = np.linspace(0, SLICES - 1, 2000)
    cumulative = _cumulative(
        np.interp(fine, np.arange(SLICES), np.fmax(marginal - np.nanmax(marginal), -700)), fine
    )
    place = np.interp(across * cumulative[-1], cumulative, fine)
    height = np.interp(special.ndtri(along), _SCORES, np.arange(len(_SCORES)))
    row = np.minimum(height.astype(int), len(_SCORES) - 2)
    # Interpolate quadratically between slices: the posterior may be a curved ridge, narrower than their
    # spacing, which linear interpolation would miss.
    centre = np.clip(np.rint(place).astype(int), 1, SLICES - 2)
    location = sum(
        weight
        * (
            quantiles[centre + step, row] * (row + 1 - height)
            + quantiles[centre + step, row + 1] * (height - row)
        )
        for step, weight in zip((-1, 0, 1), parabola_weights(place - centre), strict=True)
    )
    theta = prior.others(np.interp(place, np.arange(SLICES), second)[None])
    theta[0] = location
    return theta
