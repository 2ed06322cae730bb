"""What the two diffusion families, DN and DM, share.

With k = 1/ν², the sharpness is s = ½ ln(1 + k) and the location is ln(μ/(1 + ν²)). For tight lives these
are −ln ν and ln μ. As μ and ν grow without end at a fixed μ/ν², they tend to 0 and ln(μ/ν²). So the limit
of infinite mean life is the ordinary point s = 0, where a fit can arrive and be tested like any other.
"""

from __future__ import annotations

import numpy as np

from relfit.distributions.base import HandDerived
from relfit.distributions.derivatives import Curve, Derivatives
from relfit.numeric import Array


def score_parts(z: Array, s: Array) -> tuple[Array, Array]:
    """a = √(t/μ)/ν and b = √(μ/t)/ν."""
    # Past 1e±282 times the scale, w² would overflow.
    b = np.exp(s - 0.5 * np.minimum(np.maximum(z, -650), 650))
    return np.expm1(2 * s) / b, b


def scores(z: Array, s: Array) -> tuple[Derivatives, Array, Array]:
    """w = (t − μ)/(ν√(μt)) = a − b with its derivatives, and those two parts."""
    a, b = score_parts(z, s)
    w, half_sum, extra = a - b, 0.5 * (a + b), 2 / b
    w_s = w + extra
    return Derivatives(w, half_sum, w_s, 0.25 * w, half_sum + 0.5 * extra, w), a, b


def z_of_score(w: Array, s: Array) -> Array:
    """The inverse of `scores`."""
    k = np.expm1(2 * s)
    root = np.sqrt(w * w + 4 * k)
    b = np.where(w > 0, 2 * k / (root + w), (root - w) / 2)
    return 2 * (s - np.log(b))


class Diffusion(HandDerived):
    scale_name = "mu"
    shape_name = "nu"
    sharpness_range = (0.0, 12.0)
    heavy_tail = has_limit = True

    def __init__(self, *, mu: Array, nu: Array) -> None:
        super().__init__(scale=mu, shape=nu)

    @classmethod
    def log_scale_at(cls, s: Array) -> Array:
        return cls.log_scale(s)[0]

    @staticmethod
    def log_scale(s: Array) -> Curve:
        variance = 1 / np.expm1(2 * s)
        return np.log1p(variance), -2 * variance, 4 * variance * (1 + variance)

    @staticmethod
    def rough_z(score: Array, s: Array) -> Array:
        return z_of_score(score, s)

    @classmethod
    def rough_sharpness(cls, deviation: Array) -> Array:
        return cls.sharpness_of(deviation)

    @staticmethod
    def shape_at(s: Array) -> Array:
        return 1 / np.sqrt(np.expm1(2 * s))

    @staticmethod
    def sharpness_of(shape: Array) -> Array:
        return 0.5 * np.log1p(1 / np.square(shape))
