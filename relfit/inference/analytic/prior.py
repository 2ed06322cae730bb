"""Independent normal priors on a log life, the slopes, and a transform of the cv."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.distributions import Distribution
from relfit.inference.analytic.closed_forms import Contrasted
from relfit.numeric import Array

SPREAD_RANGE = (-11.0, 25.0)  # of the spread's coordinate: from a cv of 2e-5 upwards


def spread_of_cv(family: type[Distribution], cv: Array) -> Array:
    """ln(cv), or its logit where the family's cv has a ceiling."""
    return np.log(cv) if family.max_cv == math.inf else special.logit(cv / family.max_cv)


def sharpness_of_spread(family: type[Distribution], spread: Array) -> Array:
    spread = np.clip(spread, *SPREAD_RANGE)
    return family.sharpness_for_cv(
        np.exp(spread) if family.max_cv == math.inf else family.max_cv * special.expit(spread)
    )


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal for each coordinate of φ: the log of `anchor`, the slopes and, unless fixed, the spread."""

    anchor: Contrasted
    mean: Array
    deviation: Array
    sharpness: float | None

    def others(self, rest: Array) -> Array:
        """θ with a location of 0, from φ without its first line."""
        theta = np.zeros((len(self.anchor.contrast), rest.shape[1]))
        theta[1 : 1 + len(rest)] = rest
        theta[-1] = (
            sharpness_of_spread(self.anchor.family, rest[-1]) if self.sharpness is None else self.sharpness
        )
        return theta

    def theta(self, phi: Array) -> Array:
        theta = self.others(phi[1:])
        theta[0] = phi[0] - self.anchor.link(theta)
        return theta

    def phi(self, theta: Array) -> Array:
        family, phi = self.anchor.family, theta.copy()
        phi[0] = self.anchor.link(theta)
        if self.sharpness is None:
            phi[-1] = spread_of_cv(family, family.cv_at(theta[-1]))
        return phi[: len(self.mean)]
