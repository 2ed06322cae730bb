"""Resampled specimens, as rows of weights, and the intervals that replicates of the parameters give."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from relfit.degradation.sample import Sample
from relfit.inference import posterior
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Array

Params: TypeAlias = dict[str, Array]  # a value for each replicate, under each name
FOLDS = 10


def strata_of(sample: Sample) -> Array:
    """What the test plan fixed: the specimens in each lot, at each stress and, if destructive, each time."""
    strata = sample.lot if sample.enough_lots else sample.level
    finer = np.zeros(sample.units, dtype=int)
    if sample.destructive:
        finer[sample.specimen] = 1 + sample.section
    for keys in (strata + (strata.max() + 1) * finer, strata):
        _, found, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        if sizes.min() >= 2 and sizes.mean() >= 3:  # smaller strata hide the scatter
            return found
    return 0 * strata


def bootstrap(strata: Array, count: int, seed: int) -> Array:
    """How often each specimen is drawn in each replicate."""
    random = np.random.default_rng([seed, 2])
    members, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    first, size = (np.cumsum(sizes) - sizes)[strata], sizes[strata]
    weights = np.empty((count, len(strata)), dtype=np.uint8)
    for row in weights:
        row[:] = np.bincount(members[first + random.integers(size)], minlength=len(strata))
    return weights


def folds(strata: Array, seed: int) -> Array:
    """Each row leaves out one part of the specimens, spread evenly over the strata."""
    order = np.lexsort((np.random.default_rng([seed, 3]).random(len(strata)), strata))
    count = min(FOLDS, len(strata))
    return (np.argsort(order) % count != np.arange(count)[:, None]).astype(np.uint8)


@dataclass(frozen=True)
class Draws:
    """Replicates of a model's parameters, from resampling or from a posterior.

    A bootstrap of few units is too narrow. Given `units` and `strata`, its percentiles are widened as
    Student's t widens a normal interval (Hesterberg's expanded percentile interval).
    """

    params: Params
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
        self, value: Array, replicates: Array, confidence: float, sided: str, span: tuple[float, float]
    ) -> Estimate:
        """`replicates` runs over the draws on its first axis; `span` is the range of the quantity."""
        tail = self.tail(confidence, sided)
        ordered, valid = np.sort(replicates, axis=0), np.sum(~np.isnan(replicates), axis=0)
        beyond = np.clip(np.round(tail * (valid + 1)).astype(int) - 1, 0, np.maximum(valid - 1, 0))
        lower, upper = (np.take_along_axis(ordered, at[None], 0)[0] for at in (beyond, valid - 1 - beyond))
        if self.method == posterior.METHOD:
            value = np.take_along_axis(ordered, (valid // 2)[None], 0)[0]
        if tail < 0.5:
            lower, upper = np.minimum(lower, value), np.maximum(upper, value)
        lower, upper = span[0] if sided == "upper" else lower, span[1] if sided == "lower" else upper
        return Estimate(value, lower, upper, confidence, self.method, sided)

    def __len__(self) -> int:
        return len(next(iter(self.params.values()), ()))

    def state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Draws:
        params = {name: np.array(values, dtype=float) for name, values in state["params"].items()}
        return cls(**{**state, "params": params})
