"""The life that passes through a handbook figure. With no test behind it, it has no interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.data.columns import frozen
from relfit.data.handbook import Handbook
from relfit.distributions.base import quiet
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.quantities import Quantity
from relfit.life.model import LifeModel
from relfit.numeric import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HandbookLife(LifeModel):
    kind = "handbook-life"

    @property
    def status(self) -> str:
        return "ok"

    @cached_property
    @quiet
    def theta(self) -> Array:
        assert isinstance(self.data, Handbook)
        z = self.family.z_at(np.log1p(-self.data.probability), self.sharpness)
        return frozen(np.array([[math.log(self.data.hours) - z], [self.sharpness]]))

    def estimate(
        self, quantity: Quantity, confidence: float = 0.9, interval: str = "auto", sided: str = "two"
    ) -> Estimate:
        tail_area(confidence, sided)
        return Estimate(quantity.value(self.theta), method="handbook")
