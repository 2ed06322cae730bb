"""Intervals from draws, whether of a posterior or of a bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Array, Floats, Numbers

CREDIBLE = "credible"


def quantiles(values: Floats, levels: Sequence[float], weights: Floats | None = None) -> Floats:
    """Interpolated between the draws, which may have weights."""
    order = np.argsort(values)
    weights = np.ones(len(values)) if weights is None else weights[order]
    positions = (np.cumsum(weights) - weights / 2) / weights.sum()
    return np.nan_to_num(
        np.interp(levels, positions, values[order]), nan=np.inf, posinf=np.inf, neginf=-np.inf
    )


@dataclass(frozen=True)
class Draws:
    """Replicates of a model's named parameters, few enough that each is turned into a life.

    A bootstrap of few units is too narrow. Given `units` and `strata`, its percentiles are widened as
    Student's t widens a normal interval (Hesterberg's expanded percentile interval).
    """

    params: dict[str, Floats]
    method: str
    units: int | None = None
    strata: int = 1

    def tail(self, confidence: float, sided: str) -> float:
        """The share of the replicates that lies beyond each bound."""
        area = tail_area(confidence, sided)
        if self.units is None:
            return area
        free = self.units - self.strata
        return float(special.ndtr(np.sqrt(self.units / free) * special.stdtrit(free, area)))

    def estimate(
        self, value: Numbers, replicates: Floats, confidence: float, sided: str, span: tuple[float, float]
    ) -> Estimate[Array]:
        """`replicates` runs over the draws on its first axis; `span` is the range of the quantity.

        The bounds are replicates themselves, since the next one out may be infinite or missing.
        """
        tail = self.tail(confidence, sided)
        ordered, valid = np.sort(replicates, axis=0), np.sum(~np.isnan(replicates), axis=0)

        def ranked(place: Array) -> Array:
            return np.take_along_axis(ordered, place[None], 0)[0]

        beyond = np.clip(np.round(tail * (valid + 1)).astype(int) - 1, 0, np.maximum(valid - 1, 0))
        lower, upper = ranked(beyond), ranked(valid - 1 - beyond)
        if self.method == CREDIBLE:
            value = ranked(valid // 2)
        if tail < 0.5:
            lower, upper = np.minimum(lower, value), np.maximum(upper, value)
        return Estimate(value, lower, upper, confidence, self.method, sided).opened(span)

    def __len__(self) -> int:
        return len(next(iter(self.params.values()), ()))
