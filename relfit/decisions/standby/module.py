"""A part inside a module that has one spare module: formulas (8) and (9) of Dolgopolov, Zayko and Mikhaylov.

The part is served if the first module lasts; or if, when that fails, the spare module is alive and its own
part lasts the rest of the time. All rates are constant.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.decisions.solving import panels
from relfit.numeric import Array, quiet


@dataclass(frozen=True)
class InModule:
    module_rate: float
    standby_rate: float
    switch: float = 1.0  # the chance that the switch-over works

    @quiet
    def log_odds(self, part_rate: Array, t: Array) -> Array:
        """ln(R/(1 − R)) at the times `t`."""
        module, standby, part = np.broadcast_arrays(
            self.module_rate * t, self.standby_rate * t, part_rate * t
        )
        # exprel removes the formula's denominator, which vanishes for a cold spare and a module of one part.
        working = np.exp(-module) + self.switch * module * np.exp(-part) * special.exprel(
            part - module - standby
        )
        # Early on, 1 − R would cancel: integrate the chance of failure over the moment of switching.
        when, weights = panels(0.0, 1.0, 2)
        lost = -np.expm1(-standby[..., None] * when - part[..., None] * (1 - when))
        lost = 1 - self.switch + self.switch * lost
        early = module * ((np.exp(-module[..., None] * when) * lost) @ weights)
        return np.log(working) - np.log(np.where(module < 2, early, 1 - working))

    def mean(self, part_rate: float) -> float:
        return (
            1 / self.module_rate
            + self.switch * self.module_rate / (self.module_rate + self.standby_rate) / part_rate
        )
