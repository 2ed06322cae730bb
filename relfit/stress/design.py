"""The tested stresses, standardised so that every slope is of order 1 whatever its unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relfit.numeric import Array, Floats, Mask
from relfit.stress.laws import StressLaws


@dataclass(frozen=True, eq=False)
class Design:
    """ln(life) of a row is a location + slopes·x + offset.

    A slope here is the law's own times `half_range`.
    """

    laws: StressLaws
    raw: Floats  # (rows, slopes): what the laws' own slopes multiply
    offset: Floats  # the part of ln(life) that known slopes give
    centre: Floats
    half_range: Floats

    @classmethod
    def of(cls, laws: StressLaws, tested: Mapping[str, Array], weights: Floats) -> Self:
        """Centred on the weighted mean of the rows."""
        if not laws:
            return cls(laws, np.empty((len(weights), 0)), np.zeros(len(weights)), np.empty(0), np.empty(0))
        raw, offset = laws.design(tested)
        varies = np.ptp(raw, axis=0) > 0
        centre = np.where(varies, np.average(raw, axis=0, weights=weights), raw[0])
        return cls(laws, raw, offset, centre, np.where(varies, np.ptp(raw, axis=0) / 2, 1.0))

    @cached_property
    def x(self) -> Floats:
        """(slopes, rows)."""
        return np.ascontiguousarray(((self.raw - self.centre) / self.half_range).T)

    def at(self, condition: Mapping[str, Array]) -> tuple[Floats, Floats]:
        """`x` and `offset` at other stresses."""
        if not self.laws:
            return np.empty(0), np.zeros(())
        raw, offset = self.laws.design(condition)
        return ((raw - self.centre) / self.half_range).T, offset


def gives_every_slope(x: Floats, rows: Mask) -> bool:
    """Whether the stresses of these rows vary, and vary apart from each other."""
    x = x[:, rows]
    return not len(x) or bool(x.size and np.linalg.matrix_rank(x - x[:, :1], tol=1e-8) == len(x))
