"""A function of (z, s) with its derivatives, and the standard normal pieces that three families share."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.numeric import Array

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Derivatives(NamedTuple):
    """A value, and its first and second derivatives in the log time z and the sharpness s."""

    value: Array
    z: Array
    s: Array
    zz: Array
    zs: Array
    ss: Array

    def through(self, value: Array, first: Array, second: Array) -> Derivatives:
        """The chain rule: the terms of g(self), from g and its two derivatives."""
        second_z = second * self.z
        return Derivatives(
            value,
            first * self.z,
            first * self.s,
            second_z * self.z + first * self.zz,
            second_z * self.s + first * self.zs,
            second * self.s * self.s + first * self.ss,
        )

    def where(self, keep: Array, other: Derivatives) -> Derivatives:
        return Derivatives(*(np.where(keep, mine, theirs) for mine, theirs in zip(self, other, strict=True)))


def scaled(z: Array, s: Array) -> Derivatives:
    """w = z·eˢ, the standard score of a family in which ln T has a location and a scale."""
    slope = np.exp(s)
    w = z * slope
    return Derivatives(w, slope, w, 0.0, slope, w)


def log1mexp(x: Array) -> Array:
    """ln(1 − eˣ) for x ≤ 0, accurate at both ends."""
    return np.where(x > -math.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def normal_logpdf(w: Array) -> Array:
    return -0.5 * w * w - LOG_ROOT_TWO_PI


def mills(w: Array) -> Array:
    """Φ(−w)/φ(w), which neither underflows nor loses digits in the upper tail."""
    return math.sqrt(math.pi / 2) * special.erfcx(w * math.sqrt(0.5))


def normal_log_hazard(w: Array) -> Array:
    return np.where(w > 0, -np.log(mills(w)), normal_logpdf(w) - special.log_ndtr(-w))


def normal_tail(w: Derivatives, sign: int) -> Derivatives:
    """ln Φ(sign·w)."""
    value = special.log_ndtr(sign * w.value)
    first = sign * np.exp(normal_logpdf(w.value) - value)
    return w.through(value, first, -first * (w.value + first))
