"""Lognormal: ln T is normal with mean mu and deviation sigma. The sharpness is −ln(sigma)."""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.distributions.base import HandDerived
from relfit.distributions.derivatives import (
    Curve,
    Derivatives,
    normal_log_hazard,
    normal_logpdf,
    normal_tail,
    scaled,
)
from relfit.numeric import Array, require_between


class Lognormal(HandDerived):
    """ln T has the mean `mu` and the deviation `sigma`.

    >>> round(relfit.Lognormal(mu=7, sigma=0.5).quantile(0.5))
    1097
    """

    name = "lognormal"
    label = "Lognormal"
    scipy_name = "lognorm"
    shape_name = "sigma"
    log_normal = True

    def __init__(self, *, mu: Array, sigma: Array) -> None:
        require_between("mu", mu, -np.inf)
        require_between("sigma", sigma, 0)
        self._place(np.array(mu, dtype=float), self.sharpness_of(sigma))

    @property
    def params(self) -> dict[str, Array]:
        return {"mu": self.location, "sigma": self._shape()}

    @staticmethod
    def z_logpdf(z: Array, s: Array) -> Derivatives:
        w = scaled(z, s)
        terms = w.through(normal_logpdf(w.value) + s, -w.value, -1.0)
        return terms._replace(s=terms.s + 1)

    @staticmethod
    def z_logcdf(z: Array, s: Array) -> Derivatives:
        return normal_tail(scaled(z, s), 1)

    @staticmethod
    def z_logsf(z: Array, s: Array) -> Derivatives:
        return normal_tail(scaled(z, s), -1)

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        return normal_logpdf(z * np.exp(s)) + s

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        return special.log_ndtr(-z * np.exp(s))

    @staticmethod
    def z_loghazard(z: Array, s: Array) -> Array:
        return s + normal_log_hazard(z * np.exp(s))

    @staticmethod
    def z_at(log_survival: Array, s: Array) -> Array:
        return -special.ndtri_exp(log_survival) * np.exp(-s)

    @staticmethod
    def log_mean(s: Array) -> Curve:
        variance = np.exp(-2 * s)
        return variance / 2, -variance, 2 * variance

    @staticmethod
    def cv_at(s: Array) -> Array:
        return np.sqrt(np.expm1(np.exp(-2 * s)))

    @staticmethod
    def shape_at(s: Array) -> Array:
        return np.exp(-s)

    @staticmethod
    def sharpness_of(shape: Array) -> Array:
        return -np.log(shape)

    @staticmethod
    def _shape_for(cv: Array) -> Array:
        return np.sqrt(np.log1p(cv * cv))
