"""The life that passes through a handbook figure. With no test behind it, it has no interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.data.columns import frozen
from relfit.data.handbook import Handbook
from relfit.inference.estimate import Estimate
from relfit.inference.quantity import Quantity
from relfit.life.fits.base import LifeFit
from relfit.numeric import Array, quiet


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HandbookLife(LifeFit):
    kind = "handbook-life"

    @property
    def status(self) -> str:
        return "ok"

    @cached_property
    @quiet
    def theta(self) -> Array:
        assert isinstance(self.data, Handbook)
        sharpness = self.model.forms[0].sharpness
        z = self.family.z_at(np.log1p(-self.data.probability), sharpness)
        return frozen(np.array([[math.log(self.data.hours) - z], [sharpness]]))

    def interval_of(
        self, quantity: Quantity, confidence: float, interval: str, sided: str
    ) -> Estimate[Array]:
        return Estimate(quantity.value(self.theta), method="handbook")
