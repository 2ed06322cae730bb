"""Closed forms for a mean, a percentile and the like, as functions of the fast path's θ.

Most can also be solved for one parameter, which is how a profile holds them at a value.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.distributions.derivatives import Curve
from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.quantity import COSTLY_DRAWS, Quantity
from relfit.numeric import FAR, Array, quiet


class Level(NamedTuple):
    """The value of contrast·θ at which the quantity equals ψ, and its derivatives."""

    value: Array
    s: Array
    ss: Array
    psi: Array


@dataclass(frozen=True, eq=False)
class Contrasted(Quantity):
    family: type[Distribution]
    contrast: Array  # contrast·θ + offset is the location of the life in question
    offset: float = 0.0
    argument: Array = None  # a time or a probability: one, or one for each column of θ

    span: ClassVar[tuple[float, float]] = (-FAR, FAR)

    def location(self, theta: Array) -> Array:
        return self.contrast @ theta + self.offset

    @quiet
    def diverges(self, theta: Array) -> Array:
        """For each column of θ, whether the quantity is infinite wherever the family's mean is."""
        if not self.family.heavy_tail:
            return np.zeros(theta.shape[1], dtype=bool)
        return self.link(np.vstack([theta[:-1], np.zeros_like(theta[-1])])) == np.inf

    @quiet
    def spread(self, maximum: Maxima) -> tuple[Array, Array]:
        """The link's standard error, and how θ moves with the link: by the delta method, with differences."""
        theta, contrast = maximum.theta, self.contrast

        def slope(direction: Array, step: Array) -> Array:
            change = 1e-5 * step * direction[:, None]
            return (self.link(theta + change) - self.link(theta - change)) / (2e-5 * step)

        # θ acts only through the location in question and the sharpness.
        gradient = np.zeros_like(theta)
        if contrast[:-1].any():
            gradient += contrast[:, None] * slope(contrast / (contrast @ contrast), np.exp(-theta[-1]))
        if maximum.shaped:  # near 0 a mean may be about to become infinite, so the step shrinks there
            gradient[-1] = slope(np.eye(len(theta))[-1], np.clip(abs(theta[-1]), 1e-4, 1))
        with_link = np.einsum("ijp,jp->ip", maximum.covariance, gradient)
        variance = (gradient * with_link).sum(axis=0)
        return np.sqrt(variance), with_link / variance


class Solvable(Contrasted):
    """A quantity that can be held at a value by solving for one parameter."""

    @abstractmethod
    def level(self, psi: Array, s: Array) -> Level: ...


class Mean(Solvable):
    def _curve(self, s: Array) -> Curve:
        return self.family.log_mean(s)

    def link(self, theta: Array) -> Array:
        return self.location(theta) + self._curve(theta[-1])[0]

    def level(self, psi: Array, s: Array) -> Level:
        value, first, second = self._curve(s)
        return Level(psi - self.offset - value, -first, -second, 1.0)


class Scale(Mean):
    """The family's own scale parameter."""

    def _curve(self, s: Array) -> Curve:
        return self.family.log_scale(s)


def _quantile(family: type[Distribution], log_survival: Array, s: Array) -> tuple[Array, Array, Array, Array]:
    """z at this log survival, its two derivatives in s, and its derivative in the log survival."""
    z = family.z_at(log_survival, s)
    tail = family.z_logsf(z, s)
    first = -tail.s / tail.z
    return z, first, -(tail.ss + first * (2 * tail.zs + first * tail.zz)) / tail.z, 1 / tail.z


class Percentile(Solvable):
    """The time at which log survival equals `argument`."""

    def link(self, theta: Array) -> Array:
        return self.location(theta) + self.family.z_at(self.argument, theta[-1])

    def level(self, psi: Array, s: Array) -> Level:
        z, first, second, _ = _quantile(self.family, self.argument, s)
        return Level(psi - self.offset - z, -first, -second, 1.0)


class Reliability(Solvable):
    """Survival at the log time `argument`, on the logit scale."""

    span = (-600.0, 600.0)

    def link(self, theta: Array) -> Array:
        z = self.argument - self.location(theta)
        return self.family.log_surviving(z, theta[-1]) - self.family.log_failed(z, theta[-1])

    def natural(self, psi: Array) -> Array:
        return special.expit(psi)

    def level(self, psi: Array, s: Array) -> Level:
        z, first, second, by_log_survival = _quantile(self.family, special.log_expit(psi), s)
        return Level(self.argument - self.offset - z, -first, -second, -by_log_survival * special.expit(-psi))


class Linear(Solvable):
    """contrast·θ + offset itself: a location or a slope."""

    def link(self, theta: Array) -> Array:
        return self.location(theta)

    def natural(self, psi: Array) -> Array:
        return psi

    def level(self, psi: Array, s: Array) -> Level:
        return Level(psi - self.offset, 0.0, 0.0, 1.0)


class Ratio(Linear):
    """An acceleration factor."""

    def natural(self, psi: Array) -> Array:
        return np.exp(psi)


class Shape(Linear):
    """The family's own shape parameter. The contrast picks the sharpness."""

    @property
    def span(self) -> tuple[float, float]:  # type: ignore[override]
        return self.family.sharpness_range

    def natural(self, psi: Array) -> Array:
        return self.family.shape_at(np.maximum(psi, 0.0) if self.family.has_limit else psi)


@dataclass(frozen=True, eq=False)
class Derived(Contrasted):
    """Any positive function of the life and `argument`. It gets distributions with arrays as parameters."""

    function: Callable[[Distribution, Array], Array] = Distribution.hazard

    @property
    def most_draws(self) -> int | None:
        return COSTLY_DRAWS

    def link(self, theta: Array) -> Array:
        return np.log(self.function(self.family.at(self.location(theta), theta[-1]), self.argument))
