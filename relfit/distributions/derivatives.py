"""A function of (z, s) with its derivatives, and the standard normal pieces that families share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.numeric import Array

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

Curve = tuple[Array, Array, Array]  # a function of the sharpness alone, and its two derivatives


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


# Five-point rules for a first and a second derivative, less their middle point.
_OFFSETS = np.array([-2, -1, 1, 2])
_FIRST, _SECOND = np.array([1, -8, 8, -1]) / 12, np.array([-1, 16, 16, -1]) / 12
# The middle, four points along z, four along s, and two on the diagonal.
_STENCIL = np.array([[0, *_OFFSETS, 0, 0, 0, 0, -1, 1], [0, 0, 0, 0, 0, *_OFFSETS, -1, 1]])
# It balances rounding against the rules' own error: about 12 digits in a slope, and 6 in a curvature.
_STEP = 1e-3


def _rules(changes: Array, step: Array) -> tuple[Array, Array]:
    return np.tensordot(_FIRST, changes, 1) / step, np.tensordot(_SECOND, changes, 1) / step / step


def by_differences(function: Callable[[Array, Array], Array], z: Array, s: Array) -> Derivatives:
    """The derivatives of a function that gives only its value, from one call of it."""
    step = _STEP * np.exp(np.minimum(-s, 2))  # z spreads over about e⁻ˢ
    along_z, along_s = _STENCIL.reshape(2, -1, *(1,) * max(np.ndim(z), np.ndim(s)))
    values = function(z + step * along_z, s + _STEP * along_s)
    changes = values[1:] - values[0]
    (by_z, twice_z), (by_s, twice_s) = _rules(changes[:4], step), _rules(changes[4:8], _STEP)
    mixed = (changes[8] + changes[9] - changes[1] - changes[2] - changes[5] - changes[6]) / (2 * step * _STEP)
    return Derivatives(values[0], by_z, by_s, twice_z, mixed, twice_s)


def curve_by_differences(function: Callable[[Array], Array], s: Array, reach: Array = 1.0) -> Curve:
    """The same for a function of s alone, which is smooth within `reach` of it."""
    value, step = function(s), _STEP * reach
    return value, *_rules(function(s + step * _OFFSETS.reshape(-1, *(1,) * np.ndim(s))) - value, step)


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
