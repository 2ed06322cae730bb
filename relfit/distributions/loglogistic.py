"""Log-logistic: F(t) = 1/(1 + (t/scale)^−shape). The sharpness is ln(shape).

Survival falls only as a power of time, so the mean is infinite for shape ≤ 1, and the cv for shape ≤ 2.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.distributions.base import Distribution
from relfit.distributions.derivatives import log1mexp
from relfit.numeric import Array, quiet


class Loglogistic(Distribution):
    """F(t) = 1/(1 + (t/scale)^−shape).

    >>> round(relfit.Loglogistic(scale=1000, shape=2).mean())
    1571
    """

    name = "loglogistic"
    label = "Log-logistic"
    scipy_name = "fisk"
    heavy_tail = True

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        return s + cls.log_failed(z, s) + cls.log_surviving(z, s)

    @classmethod
    def log_failed(cls, z: Array, s: Array) -> Array:
        return special.log_expit(z * np.exp(s))

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        return cls.log_failed(-z, s)

    @classmethod
    def z_at(cls, log_survival: Array, s: Array) -> Array:
        return (log1mexp(log_survival) - log_survival) * np.exp(-s)

    @classmethod
    @quiet
    def log_mean_at(cls, s: Array) -> Array:
        # The mean is b/sin b, with b = π/shape. Near shape 1, π − b keeps the digits that b has lost.
        sine = np.sin(np.pi * np.minimum(np.exp(-s), -np.expm1(-s)))
        return np.where(s <= 0, np.inf, np.log(np.pi / sine) - s)

    @classmethod
    @quiet
    def cv_at(cls, s: Array) -> Array:
        b = np.pi * np.exp(-s)
        return np.where(s <= np.log(2), np.inf, np.sqrt(np.tan(b) / b - 1))
