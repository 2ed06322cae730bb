"""A single fit by the fast path, with its exact and calibrated intervals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.calibration import Calibration
from relfit.inference.analytic.closed_forms import Contrasted, Linear, Ratio
from relfit.inference.analytic.intervals import estimate
from relfit.inference.analytic.replay import Replay
from relfit.inference.estimate import Estimate
from relfit.inference.kept import kept
from relfit.inference.maximum import HAS_VALUE, Maximum
from relfit.inference.quantity import Quantity
from relfit.numeric import Array, Floats, quiet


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
    shares_resamples: bool = True  # files of earlier releases did not, and keep their figures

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

    @kept()
    def calibration(self) -> Calibration | None:
        if (replay := self.replay()) and replay.full_size:
            return Calibration(self.maxima, replay, self.seed, self.shares_resamples)
        return None

    @kept()  # a factor's slope is also the log of a ratio of lives, and several tables show each
    def _linear(self, contrast: tuple[float, ...], offset: float, *how: Any) -> Estimate[Array]:
        linear = Linear(self.maxima.family, np.array(contrast), offset)
        return estimate(self.maxima, self.calibration, linear, *how)

    @quiet
    def estimate(self, quantity: Quantity, confidence: float, method: str, sided: str) -> Estimate[Array]:
        assert isinstance(quantity, Contrasted)
        if type(quantity) not in (Linear, Ratio):
            return estimate(self.maxima, self.calibration, quantity, confidence, method, sided)
        found = self._linear(tuple(quantity.contrast), quantity.offset, confidence, method, sided)
        value, lower, upper = quantity.natural(found.ends)
        return replace(found, value=value, lower=lower, upper=upper)
