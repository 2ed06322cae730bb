"""Gamma: x = t/scale has the density xᵏ⁻¹e⁻ˣ/Γ(k), where k is the shape.

The location is ln(mean), so x = k·eᶻ. The sharpness is ln(k/√(1 + k)), since ln(t) spreads over 1/k for a
small shape and 1/√k for a large one.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.distributions.base import Distribution
from relfit.distributions.derivatives import LOG_ROOT_TWO_PI, log1mexp
from relfit.numeric import Array, quiet

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(20)


def _log_density(z: Array, k: Array) -> Array:
    # For a large shape the three terms of the peak's height cancel, and Stirling's series takes over.
    series = np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / (k * k)) / k
    peak = np.where(k > 20, np.log(k) / 2 - LOG_ROOT_TWO_PI - series, k * np.log(k) - k - special.gammaln(k))
    return peak + k * (z - np.expm1(z))


def _is_far(x: Array, k: Array) -> Array:
    """Past four deviations scipy's tails underflow, or for a large shape lose their digits."""
    return (x - k) ** 2 > 16 * np.clip(x, 1, 1e300)


def _log_far_ratio(z: Array, k: Array) -> Array:
    """ln of a far tail over the density, by Gauss–Laguerre quadrature outwards from z."""
    rise = np.expm1(np.minimum(z, 600))
    step = _NODES / (k * rise)[..., None]
    return np.log(np.exp((k * (1 + rise))[..., None] * (step - np.expm1(step))) @ _WEIGHTS / abs(k * rise))


def _log_outer_tail(z: Array, k: Array) -> Array:
    """ln of the tail that leads away from the mean."""
    z, k = np.broadcast_arrays(z, k)
    x, tail = k * np.exp(z), np.full(z.shape, np.nan)
    far, early = _is_far(x, k), z < 0
    tiny = ~far & early & (x < 1e-17)  # F is xᵏ/Γ(1 + k) to the last digit, and x may have underflowed
    for rows, function in ((~far & ~tiny & early, special.gammainc), (~far & ~early, special.gammaincc)):
        tail[rows] = np.log(function(k[rows], x[rows]))
    tail[tiny] = k[tiny] * (z[tiny] + np.log(k[tiny])) - special.gammaln(1 + k[tiny])
    if far.any():
        tail[far] = _log_density(z[far], k[far]) + _log_far_ratio(z[far], k[far])
    return tail


class Gamma(Distribution):
    """Of mean scale · shape.

    >>> round(relfit.Gamma(scale=1000, shape=2).mean())
    2000
    """

    name = "gamma"
    label = "Gamma"
    scipy_name = "gamma"
    sharpness_range = (-9.0, 12.0)

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        return _log_density(z, cls.shape_at(s))

    @classmethod
    def log_failed(cls, z: Array, s: Array) -> Array:
        tail = _log_outer_tail(z, cls.shape_at(s))
        return np.where(z < 0, tail, log1mexp(tail))

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        tail = _log_outer_tail(z, cls.shape_at(s))
        return np.where(z < 0, log1mexp(tail), tail)

    @classmethod
    def z_loghazard(cls, z: Array, s: Array) -> Array:
        k = cls.shape_at(s)
        return np.where((z > 0) & _is_far(k * np.exp(z), k), -_log_far_ratio(z, k), super().z_loghazard(z, s))

    @classmethod
    @quiet
    def rough_z(cls, score: Array, s: Array) -> Array:
        """The later of Wilson and Hilferty's cube, and the z at which xᵏ/Γ(1 + k) is the failed share."""
        k = cls.shape_at(s)
        early = (special.log_ndtr(score) + special.gammaln(1 + k)) / k - np.log(k)
        return np.fmax(3 * np.log1p(score / np.sqrt(9 * k) - 1 / (9 * k)), early)

    @staticmethod
    def shape_at(s: Array) -> Array:
        return np.exp(s + np.arcsinh(np.exp(s) / 2))

    @staticmethod
    def sharpness_of(shape: Array) -> Array:
        return np.log(shape) - np.log1p(shape) / 2

    @classmethod
    def log_scale_at(cls, s: Array) -> Array:
        return -np.log(cls.shape_at(s))

    @classmethod
    def log_mean_at(cls, s: Array) -> Array:
        return 0.0 * s

    @classmethod
    def cv_at(cls, s: Array) -> Array:
        return cls.shape_at(s) ** -0.5

    @classmethod
    def _shape_for(cls, cv: Array) -> Array:
        return cv**-2
