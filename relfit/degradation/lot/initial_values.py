"""The initial readings of a lot: all that a prediction may know of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from scipy import special

from relfit.degradation.lot.sample import Sample, mean_by
from relfit.numeric import Array
from relfit.stored.fields import AnyNumber, Finite, NotNegative, Tallies, Whole, array_of, filled, require
from relfit.stored.record import Record

SUB_LOTS = 40
_BATCH = 200_000  # weights at a time


class Start(NamedTuple):
    """A specimen's initial reading, and the mean and deviation of those of its lot."""

    value: Array
    m0: Array
    s0: Array


class Groups:
    """The weighted count, mean and deviation of groups of values, under many weightings of the specimens.

    `group` has three axes: the copy of a specimen that is drawn more than once, a division of the values
    into groups, and the value. Values that always go together may share one `place` on that last axis.
    """

    def __init__(
        self, units: int, specimen: Array, group: Array, values: Array, count: int, place: Array = None
    ) -> None:
        from scipy import sparse

        self.copies, self.centre = len(group), np.median(values)  # centring keeps the squares from cancelling
        column = specimen + units * np.arange(self.copies)[:, None, None]
        where = group.ravel(), np.broadcast_to(column, group.shape).ravel()
        place, shape = np.arange(len(values)) if place is None else place, (count, self.copies * units)
        powers = (np.bincount(place, (values - self.centre) ** power) for power in range(3))
        entries = (np.broadcast_to(each, group.shape).ravel() for each in powers)
        self.sums = [sparse.csr_array((each, where), shape=shape) for each in entries]

    def _by_copy(self, weights: Array) -> Array:
        """A column for each row of weights."""
        left = np.maximum(weights.T - np.arange(self.copies, dtype=float)[:, None, None], 0)
        left[:-1] = np.minimum(left[:-1], 1)
        return left.reshape(-1, len(weights))

    def moments(self, weights: Array) -> tuple[Array, Array, Array]:
        parts = map(self._by_copy, np.array_split(weights, min(1 + weights.size // _BATCH, len(weights))))
        count, total, squares = np.hstack([[(sums @ part).T for sums in self.sums] for part in parts])
        with np.errstate(all="ignore"):
            scatter = squares - total**2 / count
            variance = np.where(scatter > 1e-13 * squares, scatter, 0) / np.maximum(count - 1, 1)
            return count, self.centre + total / count, np.sqrt(variance)


def start_groups(sample: Sample, lots: Array) -> Groups:
    known = np.flatnonzero(sample.started)
    return Groups(sample.units, known, lots[..., known], sample.start[known], lots.max() + 1)


def regression_lots(sample: Sample, seed: int) -> Array:
    """Lots that differ in m0 and s0: those in the data, or else random sub-lots of whole specimens.

    The axes are those of `Groups`. The copies of a resampled specimen go to sub-lots of their own: kept
    together, they would make sub-lots differ twice as much in a replicate as in the sample.
    """
    if sample.enough_lots:
        return sample.lot[None, None]
    if not sample.paired or sample.common_start is not None or sample.laws or sample.started.sum() < 12:
        return np.zeros((1, 1, sample.units), dtype=int)
    parts = int(np.clip(sample.started.sum() // 25, 2, SUB_LOTS // 2))
    keys = np.random.default_rng([seed, 1]).random((4, SUB_LOTS // parts, sample.units)) + sample.started
    return keys.argsort().argsort() % parts + parts * np.arange(keys.shape[1])[:, None]


@dataclass(frozen=True)
class Starts(Record):
    """A population of initial values. The rows of `count`, `m0` and `s0` are its resampled versions.

    The first column of `m0` and `s0` is for all specimens; the others are for lots of the sizes `lots`.
    """

    value: Annotated[Array, array_of(Finite)]
    count: Annotated[Array, array_of(list[Whole], int), filled]
    m0: Annotated[Array, array_of(list[AnyNumber])]
    s0: Annotated[Array, array_of(list[NotNegative | None])]
    lots: Tallies

    @classmethod
    def coarse(cls, sample: Sample, weights: Array = None) -> Starts:
        """With few enough values to be averaged over in every replicate."""
        return cls.of(sample, weights, most=60)

    @classmethod
    def of(cls, sample: Sample, weights: Array = None, *, most: int = 400) -> Starts:
        """Beyond `most` distinct values, neighbours are merged; least so in the tails."""
        weights = np.ones((1, sample.units)) if weights is None else weights
        known = sample.start[sample.started]
        value, index = np.unique(known, return_inverse=True)
        if len(value) > most:
            score = special.ndtri((index + 0.5) / len(value))
            index = np.unique((most * (score - score.min()) / np.ptp(score)).round(), return_inverse=True)[1]
            value = mean_by(index, known)
        count = np.array([np.bincount(index, row[sample.started]) for row in weights], dtype=int)
        lots = np.array([0 * sample.lot, 1 + sample.lot][: 1 + sample.enough_lots])
        _, m0, s0 = start_groups(sample, lots[None]).moments(weights)
        return cls(value, count, m0, s0, np.bincount(sample.lot, sample.started)[: m0.shape[1] - 1])

    def take(self, rows: Array) -> Starts:
        """Some of the versions. They repeat if there are more sets of parameters than versions."""
        rows = rows % len(self.count)
        return Starts(self.value, self.count[rows], self.m0[rows], self.s0[rows], self.lots)

    def verify(self) -> None:
        versions, lots = len(self.count), len(self.lots) + 1
        for name, width in {"count": len(self.value), "m0": lots, "s0": lots}.items():
            is_whole = getattr(self, name).shape == (versions, width)
            require(is_whole, f"'{name}' needs {versions} by {width} values")
