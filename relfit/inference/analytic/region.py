"""Profile bounds for any function of a life: its extremes over the joint likelihood region."""

from __future__ import annotations

import numpy as np

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Derived, Linear, Shape
from relfit.inference.analytic.newton import newton_maximum
from relfit.inference.analytic.profile import Profile
from relfit.inference.kept import kept
from relfit.numeric import FAR, Array

SLICES = 25


@kept()  # a failure rate and a remaining life, at any age, share a region
def trace_region(maximum: Maxima, where: tuple[float, ...], score: float) -> tuple[Array, Array]:
    """The lives whose signed root is within ±`score`, in slices of equal sharpness.

    Returns `where`·θ on the region's lower edge, ridge and upper edge, (3, slices), and each slice's
    sharpness.
    """
    family, slices, contrast = maximum.family, maximum, np.array(where)
    if maximum.shaped:
        profile = Profile(maximum.repeated(2), Shape(family, np.eye(len(contrast))[-1]))
        low, high = np.clip(profile.solve(np.array([score, -score])), *family.sharpness_range)
        # Equal steps in angle keep the edges smooth where they meet.
        s = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, SLICES))) / 2
        start = np.repeat(maximum.theta, SLICES, axis=1)
        start[-1] = s
        ridge = newton_maximum(maximum.likelihood, start, maximum.free[:-1], family.sharpness_range)
        reason = np.repeat(maximum.reason, SLICES)
        slices = Maxima(family, maximum.log_times, maximum.free[:-1], ridge.theta, ridge.value, reason)
    left = score**2 - 2 * (maximum.value - slices.value)
    reach = np.sqrt(np.where(left > 1e-5, left, 0))
    profile = Profile(slices.repeated(2), Linear(family, contrast))
    bounds = profile.solve(np.outer(reach, [1, -1]).ravel())
    edges = [bounds[::2], profile.estimate[::2], bounds[1::2]]
    return np.clip(edges, -2 * FAR, 2 * FAR), slices.theta[-1]


def _highest(values: Array) -> float:
    """The top of curves sampled at equal steps, refined by a parabola."""
    if np.isnan(values).all():
        return np.nan
    curve, index = np.unravel_index(np.nanargmax(values), values.shape)
    top = values[curve, index]
    if 0 < index < values.shape[1] - 1:
        before, after = values[curve, index - 1], values[curve, index + 1]
        rise = (after - before) ** 2 / (8 * (2 * top - before - after))
        return top + rise if np.isfinite(rise) else top
    return top


def region_bounds(region: tuple[Array, Array], quantity: Derived) -> tuple[float, float]:
    locations, s = region
    life = quantity.family.at(locations.ravel() + quantity.offset, np.tile(s, len(locations)))
    values = np.log(quantity.function(life, quantity.argument)).reshape(locations.shape)
    return -_highest(-values), _highest(values)
