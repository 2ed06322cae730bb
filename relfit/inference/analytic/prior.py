"""Independent normal priors on a log life, the slopes, and the spread: a transform of the cv or the shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.inference.analytic.closed_forms import Contrasted
from relfit.numeric import Array

SPREAD_RANGE = (-11.0, 25.0)  # of the spread's coordinate: from a cv of 2e-5 upwards


@dataclass(frozen=True)
class Spread:
    """The coordinate in which the prior on a family's spread is normal. It rises as lives scatter more.

    It is ln(cv), or a logit where the cv has a ceiling. A prior that is not `on_cv` is normal in ln(shape),
    and so reaches shapes that have no finite cv.
    """

    family: type[Distribution]
    on_cv: bool = True

    @property
    def _sign(self) -> float:
        return np.sign(self.family.shape_at(1.0) - self.family.shape_at(2.0))

    def of_stated(self, stated: Array) -> Array:
        """From the cv, or the shape, that the prior is stated in."""
        if not self.on_cv:
            return self._sign * np.log(stated)
        return (
            np.log(stated) if self.family.max_cv == math.inf else special.logit(stated / self.family.max_cv)
        )

    def of_sharpness(self, s: Array) -> Array:
        return self.of_stated(self.family.cv_at(s) if self.on_cv else self.family.shape_at(s))

    def sharpness(self, spread: Array) -> Array:
        spread, ceiling = np.clip(spread, *SPREAD_RANGE), self.family.max_cv
        if not self.on_cv:
            return self.family.sharpness_of(np.exp(self._sign * spread))
        return self.family.sharpness_for_cv(
            np.exp(spread) if ceiling == math.inf else ceiling * special.expit(spread)
        )


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal for each coordinate of φ: the log of `anchor`, the slopes and, unless fixed, the spread."""

    anchor: Contrasted
    mean: Array
    deviation: Array
    sharpness: float | None
    spread: Spread

    def others(self, rest: Array) -> Array:
        """θ with a location of 0, from φ without its first line."""
        theta = np.zeros((len(self.anchor.contrast), rest.shape[1]))
        theta[1 : 1 + len(rest)] = rest
        theta[-1] = self.spread.sharpness(rest[-1]) if self.sharpness is None else self.sharpness
        return theta

    def theta(self, phi: Array) -> Array:
        theta = self.others(phi[1:])
        theta[0] = phi[0] - self.anchor.link(theta)
        return theta

    def phi(self, theta: Array) -> Array:
        phi = theta.copy()
        phi[0] = self.anchor.link(theta)
        if self.sharpness is None:
            phi[-1] = self.spread.of_sharpness(theta[-1])
        return phi[: len(self.mean)]
