"""Step stress by cumulative exposure: a unit's age is the sum of its steps, each at that step's pace."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relfit.distributions import Life
from relfit.numeric import Floats, Numbers, quiet


@dataclass(frozen=True, eq=False)
class SteppedLife(Life):
    """`steady` is the life at a pace of 1. The last axis of the arrays runs over the steps."""

    steady: Life
    start: Floats
    length: Floats
    pace: Floats

    def _age(self, t: Numbers) -> Floats:
        return (np.clip(np.expand_dims(t, -1) - self.start, 0, self.length) * self.pace).sum(axis=-1)

    def logsf(self, t: Numbers) -> Numbers:
        return self.steady.logsf(self._age(t))

    def logcdf(self, t: Numbers) -> Numbers:
        return self.steady.logcdf(self._age(t))

    @quiet
    def logpdf(self, t: Numbers) -> Numbers:
        """A failure just as the stress changes belongs to the step that has ended."""
        elapsed = np.expand_dims(t, -1) - self.start
        current = (elapsed > 0) & (elapsed <= self.length)
        return self.steady.logpdf(self._age(t)) + np.log((current * self.pace).sum(axis=-1))
