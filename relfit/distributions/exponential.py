"""Exponential: the Weibull of shape 1."""

from __future__ import annotations

import numpy as np

from relfit.distributions.weibull import Weibull
from relfit.errors import RelfitError
from relfit.numeric import Array


class Exponential(Weibull):
    """S(t) = exp(−t/scale).

    >>> round(relfit.Exponential(scale=1000).quantile(0.5))
    693
    """

    name = "exponential"
    label = "Exponential"
    scipy_name = "expon"
    shape_name = None

    def __init__(self, *, scale: Array) -> None:
        super().__init__(scale=scale, shape=1.0)

    @staticmethod
    def _shape_for(cv: Array) -> Array:
        if np.any(cv != 1):
            raise RelfitError("the exponential always has cv 1; use the Weibull for any other")
        return cv
