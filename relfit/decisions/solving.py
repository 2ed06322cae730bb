"""Roots and integrals, for whole arrays at once and without the slow import of scipy's solvers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relfit.numeric import Array, Floats, Numbers

_GAUSS = np.polynomial.legendre.leggauss(8)


def crossing(rising: Callable[[Floats], Floats], low: Numbers, high: Numbers) -> Floats:
    """Where rising functions pass 0, by halving."""
    for _ in range(44):
        middle = np.asarray((low + high) / 2)
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return middle


def panels(start: Array, end: Array, count: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights along a new last axis."""
    unit = ((np.arange(count)[:, None] + (_GAUSS[0] + 1) / 2) / count).ravel()
    width = np.asarray(end - start)[..., None]
    return np.asarray(start)[..., None] + width * unit, width * np.tile(_GAUSS[1], count) / (2 * count)
