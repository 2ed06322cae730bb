"""Units at risk, and the chance that each fails within a window of the time ahead."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relfit.distributions import Life
from relfit.numeric import Floats, Numbers, quiet

MOST_AGES = 100


@dataclass(frozen=True, eq=False)
class AtRisk:
    """`count` units of each `age`. One that enters service later has a negative age now.

    A failure counts only up to the age `until`.
    """

    age: Floats
    count: Floats
    until: float = np.inf

    @quiet
    def chances(self, life: Life, start: Numbers, end: Numbers) -> Floats:
        """Of failing between `start` and `end` from now, for a unit that works now: (ages, lives)."""
        age = self.age[:, None]
        now, opening, closing = (np.clip(age + ahead, 0, self.until) for ahead in (0.0, start, end))
        alive, before, after = life.logsf(now), life.logsf(opening), life.logsf(closing)
        # A unit that has outlived everything that this life allows fails at once.
        reaches = np.where(alive == -np.inf, opening == now, np.exp(before - alive))
        fails = np.where(before == -np.inf, closing > opening, -np.expm1(after - before))
        return np.maximum(reaches * fails, 0)

    def expected(self, life: Life, start: Numbers, end: Numbers) -> Floats:
        return self.count @ self.chances(life, start, end)

    def pooled(self) -> Self:
        """With close ages merged, so that a million units cost no more than a hundred."""
        oldest, running = self.age.max(), self.age > 0
        if running.sum() <= MOST_AGES:
            return self
        # Young units are kept furthest apart, since the failure rate changes fastest there.
        band = np.where(running, np.ceil(MOST_AGES * np.sqrt(np.abs(self.age) / oldest)), self.age)
        group = np.unique(band, return_inverse=True)[1]
        count = np.bincount(group, self.count).astype(float)
        return replace(self, age=np.bincount(group, self.count * self.age) / count, count=count)
