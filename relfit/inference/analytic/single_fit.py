"""A single fit by the fast path, with its exact and calibrated intervals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.inference.analytic import intervals
from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Contrasted
from relfit.inference.analytic.replay import Replay
from relfit.inference.estimate import Estimate
from relfit.inference.maximum import HAS_VALUE, Maximum
from relfit.inference.quantity import Quantity
from relfit.numeric import Array, Floats


def reported_theta(maxima: Maxima) -> Floats:
    """θ without the numbers at which the search merely stopped."""
    theta = maxima.theta.copy()
    theta[: len(maxima.free), ~np.isin(maxima.reason, HAS_VALUE)] = np.nan
    theta[0, maxima.reason == "no_failures"] = np.inf
    return theta


@dataclass(frozen=True, eq=False)
class AnalyticMaximum(Maximum):
    maxima: Maxima
    jacobian: Callable[[], float]  # turns a log-likelihood of log times into one of times
    replay: Callable[[], Replay | None]
    seed: int

    @property
    def reason(self) -> str:
        return self.maxima.reason[0]

    @cached_property
    def theta(self) -> Floats:
        return self.maxima.theta if self.reason == "regular" else reported_theta(self.maxima)

    @cached_property
    def loglik(self) -> float:
        return float(self.maxima.value[0] + self.jacobian())

    @property
    def covariance(self) -> Floats:
        return self.maxima.covariance[..., 0]

    def estimate(self, quantity: Quantity, confidence: float, method: str, sided: str) -> Estimate[Array]:
        assert isinstance(quantity, Contrasted)
        return intervals.estimate(
            self.maxima, quantity, confidence=confidence, sided=sided, method=method, replay=self.replay,
            seed=self.seed,
        )  # fmt: skip
