"""Scales on which a bounded number is free: searches run on them, and priors are normal on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.numeric import Array

_CENTRAL_90 = 2 * float(special.ndtri(0.95))


class Scale(NamedTuple):
    link: Callable[[Array], Array]
    natural: Callable[[Array], Array]  # the inverse


PLAIN = Scale(np.positive, np.positive)
LOG = Scale(np.log, np.exp)
LOGIT = Scale(special.logit, special.expit)


class Range(NamedTuple):
    """A prior as its central 90% range. It is normal on `scale`."""

    low: float
    high: float
    scale: Scale = LOG

    @property
    def normal(self) -> tuple[float, float]:
        """The mean and the deviation, on the scale."""
        low, high = self.scale.link(np.array([self.low, self.high]))
        return (low + high) / 2, (high - low) / _CENTRAL_90
