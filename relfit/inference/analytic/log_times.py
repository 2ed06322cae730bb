"""Censored log times, for one problem or for many at once. A problem is one data set to be fitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.numeric import Array


@dataclass(frozen=True, eq=False)
class LogTimes:
    """Rows of `weight` units whose log lives lie between `low` and `high`.

    The model of a row is: location = θ[0] + θ[1:-1]·x, sharpness = θ[-1]. Arrays of parameters have a
    column for each problem. Problems may differ in size: `owner`, sorted, says whose each row is.
    """

    low: Array
    high: Array
    weight: Array
    x: Array  # (slopes, rows)
    entry: Array = None  # log entry ages, where any row is truncated
    owner: Array = None
    problems: int = 1
    level: Array = None  # where many problems share a few stresses: each row's column of `x`

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.x) + 2

    @cached_property
    def failed(self) -> Array:
        return self.high < np.inf

    @cached_property
    def exact(self) -> Array:
        return self.low == self.high

    @cached_property
    def starts(self) -> Array:
        if self.owner is None:
            return np.zeros(1, dtype=np.intp)
        return np.searchsorted(self.owner, np.arange(self.problems))

    @cached_property
    def failures(self) -> Array:
        return self.total(self.weight * self.failed)

    def total(self, values: Array) -> Array:
        """The sum over each problem's rows. Like `most` and `least`, it needs a row in every problem."""
        return np.add.reduceat(values, self.starts)

    def most(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.starts)

    def to_rows(self, values: Array) -> Array:
        """A value for each problem, spread over its rows."""
        return values if self.owner is None else values[self.owner]

    def select(self, rows: Array, x: Array = None, owner: Array = None) -> LogTimes:
        """Some of the rows as one problem; or with another design `x`; or split among sorted owners."""
        return LogTimes(
            self.low[rows],
            self.high[rows],
            self.weight[rows],
            self.x[:, rows] if x is None else x,
            None if self.entry is None else self.entry[rows],
            owner,
            1 if owner is None else int(owner[-1]) + 1,
        )
