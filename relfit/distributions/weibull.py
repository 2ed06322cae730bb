"""Weibull: S(t) = exp(−(t/scale)^shape). The sharpness is ln(shape)."""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.distributions.base import HandDerived
from relfit.distributions.derivatives import Curve, Derivatives, log1mexp, scaled
from relfit.numeric import Array, quiet

# ln Γ(1 + 2x) − 2 ln Γ(1 + x) as a power series, since the two cancel for small x.
_ORDERS = np.arange(2, 16)
_SERIES = np.concatenate([[0, 0], (-1.0) ** _ORDERS * special.zeta(_ORDERS) * (2.0**_ORDERS - 2) / _ORDERS])


def _log_second_moment(x: Array) -> Array:
    """ln(1 + cv²) for x = 1/shape."""
    direct = special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x)
    return np.where(x < 0.03, np.polynomial.polynomial.polyval(x, _SERIES), direct)


class Weibull(HandDerived):
    """S(t) = exp(−(t/scale)^shape).

    >>> round(relfit.Weibull(scale=1000, shape=2).mean())
    886
    """

    name = "weibull"
    label = "Weibull"
    scipy_name = "weibull_min"
    proportional_hazards = True

    @staticmethod
    def z_logpdf(z: Array, s: Array) -> Derivatives:
        slope = np.exp(s)
        w, tail = z * slope, Weibull.z_logsf(z, s)  # the density is the survival times eˢ⁺ʷ
        return Derivatives(
            tail.value + w + s, tail.z + slope, tail.s + w + 1, tail.zz, tail.zs + slope, tail.ss + w
        )

    @staticmethod
    def z_logsf(z: Array, s: Array) -> Derivatives:
        slope = np.exp(s)
        w = z * slope
        value = -np.exp(w)
        by_z, by_s, growth = value * slope, value * w, w + 1
        return Derivatives(value, by_z, by_s, by_z * slope, by_z * growth, by_s * growth)

    @staticmethod
    def z_logcdf(z: Array, s: Array) -> Derivatives:
        w = scaled(z, s)
        hazard = np.exp(w.value)
        value = np.where(w.value < -40, w.value, log1mexp(-hazard))  # F = eʷ to the last digit down there
        first = np.exp(w.value - hazard - value)
        return w.through(value, first, np.where(first > 0, first * (1 - hazard - first), 0.0))

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        w = z * np.exp(s)
        return w - np.exp(w) + s

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        return -np.exp(z * np.exp(s))

    @staticmethod
    def z_loghazard(z: Array, s: Array) -> Array:
        return s + z * np.exp(s)

    @staticmethod
    def z_at(log_survival: Array, s: Array) -> Array:
        return np.log(-log_survival) * np.exp(-s)

    @staticmethod
    def log_mean(s: Array) -> Curve:
        x = np.exp(-s)
        first = x * special.digamma(1 + x)
        return special.gammaln(1 + x), -first, first + x * x * special.zeta(2, 1 + x)

    @staticmethod
    def cv_at(s: Array) -> Array:
        return np.sqrt(np.expm1(_log_second_moment(np.exp(-s))))

    @staticmethod
    @quiet
    def _shape_for(cv: Array) -> Array:
        target = np.log1p(cv * cv)
        x = np.sqrt(target / np.log(2))
        for _ in range(10):  # Newton in logs, where the relation is nearly a line
            moment = _log_second_moment(x)
            slope = 2 * x * (special.digamma(1 + 2 * x) - special.digamma(1 + x)) / moment
            x = x * (target / moment) ** (1 / slope)
        return 1 / x
