"""DM, or Birnbaum–Saunders: F(t) = Φ(w). In its limit, half of the units never fail."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from relfit.distributions.derivatives import Curve, Derivatives, normal_log_hazard, normal_logpdf, normal_tail
from relfit.distributions.diffusion import Diffusion, score_parts, scores, z_of_score
from relfit.numeric import Array


class DM(Diffusion):
    """Birnbaum–Saunders, of median `mu`.

    >>> round(relfit.DM(mu=1000, nu=0.5).mean())
    1125
    """

    name = "dm"
    label = "DM"
    scipy_name = "fatiguelife"
    max_cv = math.sqrt(5)

    @staticmethod
    def z_logpdf(z: Array, s: Array) -> Derivatives:
        w = scores(z, s)[0]
        normal = w.through(normal_logpdf(w.value), -w.value, -1.0)
        # The density is φ(w)·∂w/∂z; these are the derivatives of the second factor's log.
        by_z, by_s = w.zz / w.z, w.zs / w.z
        return Derivatives(
            normal.value + np.log(w.z),
            normal.z + by_z,
            normal.s + by_s,
            normal.zz + 0.25 - by_z * by_z,
            normal.zs + 0.25 * w.s / w.z - by_z * by_s,
            normal.ss + 1 - by_s * by_s,
        )

    @staticmethod
    def z_logcdf(z: Array, s: Array) -> Derivatives:
        return normal_tail(scores(z, s)[0], 1)

    @staticmethod
    def z_logsf(z: Array, s: Array) -> Derivatives:
        return normal_tail(scores(z, s)[0], -1)

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        return normal_logpdf(a - b) + np.log(0.5 * (a + b))

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        return special.log_ndtr(b - a)

    @staticmethod
    def z_loghazard(z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        return np.log((a + b) / 2) + normal_log_hazard(a - b)

    @staticmethod
    def z_at(log_survival: Array, s: Array) -> Array:
        return z_of_score(-special.ndtri_exp(log_survival), s)

    @staticmethod
    def log_mean(s: Array) -> Curve:
        scale, first, second = Diffusion.log_scale(s)
        variance = -first / 2
        # The mean is μ(1 + ν²/2), and ν² has the derivative −second/2.
        share = -second / 2 / (2 + variance)
        return (
            scale + np.log1p(variance / 2),
            first + share,
            second - 2 * share * (1 + 2 * variance) - share * share,
        )

    @staticmethod
    def cv_at(s: Array) -> Array:
        k = np.expm1(2 * s)
        return np.sqrt(k + 1.25) / (k + 0.5)

    @staticmethod
    def _shape_for(cv: Array) -> Array:
        squared = cv * cv
        root = np.sqrt(1 + 3 * squared)
        return np.sqrt(2 * squared * (1 + 3 / (root + 1)) / (5 - squared))
