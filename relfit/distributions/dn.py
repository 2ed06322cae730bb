"""DN, or inverse Gaussian. Its limit is the Lévy distribution.

The textbook term exp(2/ν²)·Φ(−v), with v = a + b, overflows for tight lives. It equals φ(w)·M(v), where M
is the Mills ratio, and in that form never does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from relfit.distributions.derivatives import Curve, Derivatives, mills, normal_logpdf
from relfit.distributions.diffusion import Diffusion, score_parts, scores, z_of_score
from relfit.numeric import Array


def _mills_slope(u: Array) -> Array:
    """−M′(u) = 1 − u·M(u), by its asymptotic series where that difference cancels."""
    x = 1 / (u * u)
    series = x * (1 - 3 * x * (1 - 5 * x * (1 - 7 * x * (1 - 9 * x * (1 - 11 * x)))))
    return np.where(u > 40, series, 1 - u * mills(u))


def _small_tail(w: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Where survival is the smaller tail; that tail over φ(w); and M(a + b)."""
    reflected = mills(a + b)
    narrow = b < 1e-3 * (1 + a)
    upper = (w > 0) | (b < 0.1)
    sign = np.where(upper, 1.0, -1.0)
    ratio = mills(sign * w) - sign * reflected
    if np.any(narrow):  # M(a − b) − M(a + b) cancels: integrate its slope with two Gauss points
        node = b / np.sqrt(3)
        ratio = np.where(narrow, b * (_mills_slope(a - node) + _mills_slope(a + node)), ratio)
    return upper, ratio, reflected


def _log_tail(log_small: Array, is_small: Array) -> Array:
    return np.where(is_small, log_small, np.log1p(-np.exp(log_small)))


def _tail_terms(z: Array, s: Array, survival: bool) -> Derivatives:
    w, a, b = scores(z, s)
    upper, ratio, reflected = _small_tail(w.value, a, b)
    log_normal = normal_logpdf(w.value)
    is_small = upper == survival
    value = _log_tail(log_normal + np.log(ratio), is_small)
    # φ(w) over the tail, with the sign of that tail's change when F rises.
    weight = np.where(is_small, 1 / ratio, np.exp(log_normal - value)) * (-1.0 if survival else 1.0)
    growth = 4 * np.exp(2 * s)
    density = weight * b
    by_s = weight * growth * reflected - 2 * density
    mixed = density * (1 - w.value * w.s)
    twice_s = weight * growth * ((2 + growth) * reflected - 2 * w.zs) - 2 * mixed
    twice_z = -density * (0.5 + w.value * w.z + density)
    return Derivatives(value, density, by_s, twice_z, mixed - density * by_s, twice_s - by_s * by_s)


def _limit_z(log_survival: Array, s: Array) -> Array:
    return 2 * (s - np.log(np.sqrt(2) * special.erfinv(np.exp(log_survival))))


class DN(Diffusion):
    """Inverse Gaussian, of mean `mu` and cv `nu`.

    >>> round(relfit.DN(mu=1000, nu=0.5).quantile(0.5))
    890
    """

    name = "dn"
    label = "DN"

    def to_scipy(self) -> Any:
        from scipy import stats

        variance = self._shape() ** 2
        return stats.invgauss(variance, scale=self._scale() / variance)

    @staticmethod
    def z_logpdf(z: Array, s: Array) -> Derivatives:
        w = scores(z, s)[0]
        terms = w.through(normal_logpdf(w.value) + (s - 0.5 * z), -w.value, -1.0)
        return terms._replace(z=terms.z - 0.5, s=terms.s + 1)

    @staticmethod
    def z_logcdf(z: Array, s: Array) -> Derivatives:
        return _tail_terms(z, s, survival=False)

    @staticmethod
    def z_logsf(z: Array, s: Array) -> Derivatives:
        return _tail_terms(z, s, survival=True)

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        return normal_logpdf(a - b) + (s - 0.5 * z)

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        upper, ratio, _ = _small_tail(a - b, a, b)
        return _log_tail(normal_logpdf(a - b) + np.log(ratio), upper)

    @staticmethod
    def z_loghazard(z: Array, s: Array) -> Array:
        a, b = score_parts(z, s)
        upper, ratio, _ = _small_tail(a - b, a, b)
        log_normal = normal_logpdf(a - b)
        return np.log(b) + np.where(upper, -np.log(ratio), log_normal - np.log1p(-np.exp(log_normal) * ratio))

    @classmethod
    def z_between(cls, log_survival: Array, s: Array) -> tuple[Array, Array]:
        # Φ(w) ≤ F ≤ 2Φ(w), and S is below that of the limit law.
        target = -special.ndtri_exp(log_survival)
        low = z_of_score(special.ndtri(-0.5 * np.expm1(log_survival)), s)
        limit = _limit_z(log_survival, s)
        high = np.where(s == 0, limit, np.fmin(z_of_score(target, s), np.where(target > 0, limit, np.inf)))
        high = np.where((s == 0) & (target <= 0), low, high)
        return np.where(np.isfinite(low), low, 2 * s), high

    @staticmethod
    def z_at(log_survival: Array, s: Array) -> Array:
        target, limit = -special.ndtri_exp(log_survival), _limit_z(log_survival, s)
        low, high = DN.z_between(log_survival, s)
        z = np.where(np.isfinite(high), high, low)
        for attempt in range(60):  # Newton on the normal score of F, which is close to w
            tail = _tail_terms(z, s, survival=True)
            score = -special.ndtri_exp(tail.value)
            late = ~(score <= target) & (tail.value < 0)
            low, high = np.where(late, low, z), np.where(late, z, high)
            aim = z + (target - score) * np.exp(normal_logpdf(score) - tail.value) / -tail.z
            # The root is often at an end of the bracket, so a step past it first tries that end.
            newton = np.isfinite(aim) & ((attempt < 6) | ((aim >= low) & (aim <= high)))
            z, last = np.where(newton, np.minimum(np.maximum(aim, low), high), (low + high) / 2), z
            if not np.any(abs(z - last) > np.where(newton, 1e-8 * np.exp(-s), 0) + 1e-15 * abs(z)):
                break
        return np.where(s == 0, np.where(target > 0, limit, z), z)

    @staticmethod
    def log_mean(s: Array) -> Curve:
        return Diffusion.log_scale(s)

    @staticmethod
    def cv_at(s: Array) -> Array:
        return Diffusion.shape_at(s)

    @staticmethod
    def _shape_for(cv: Array) -> Array:
        return cv
