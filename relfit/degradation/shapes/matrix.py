"""The readings as a matrix with a row for each specimen, reduced in size so that every shape fits quickly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from relfit.degradation.lot.sample import BySpecimen, Sample, evenly, mean_by
from relfit.numeric import Floats, Ints, Mask

MOST_READOUTS = 20  # longer records are averaged in blocks, which also evens out brief disturbances
_MOST_SPECIMENS = 400  # with more, sampling error is negligible beside the uncertainty about the shape
LEAST_NOISE = 1e-8  # a variance, in units of the drift; exact readings have no maximum without it
identity = cache(np.eye)  # shared, so never written to


@dataclass(frozen=True)
class ReadingMatrix:
    """A cell is one reading, or the mean of a block of them. Cells with a `count` of 0 pad short rows."""

    specimen: Ints  # of each row, as the sample numbers them
    level: Ints  # of stress
    time: Floats  # the mean time of the readings in a cell
    time_sd: Floats
    value: Floats
    count: Floats
    readout: Ints  # numbered by stress level and then by time
    start: float | None  # a known initial value shared by all; time 0 then has no cell
    is_thinned: bool = False

    @classmethod
    def of(cls, sample: Sample, kept: Mask, start: float | None = None) -> ReadingMatrix:
        """`kept` marks the readings of `sample.paths` to use."""
        specimen, time, value = sample.paths
        readout = _readouts(sample)
        kept = kept & ((time > 0) | (start is None))
        specimen, time, value, readout = specimen[kept], time[kept], value[kept], readout[kept]
        is_long = np.bincount(specimen)[specimen] > MOST_READOUTS + 1
        is_new = (np.diff(specimen, prepend=-1) != 0) | (np.diff(readout, prepend=-1) != 0) | ~is_long
        cell = np.cumsum(is_new) - 1
        rows, mean_time = BySpecimen(specimen[is_new]), mean_by(cell, time)
        time_sd, count = np.sqrt(mean_by(cell, (time - mean_time[cell]) ** 2)), 1.0 * np.bincount(cell)
        cells = mean_time, time_sd, mean_by(cell, value), count, np.unique_inverse(readout[is_new])[1]
        return cls(rows.owners, sample.level[rows.owners], *map(rows.padded, cells), start=start)  # type: ignore[misc]

    def rows(self, rows: Ints) -> ReadingMatrix:
        names = ("specimen", "level", "time", "time_sd", "value", "count")
        readout, seen = self.readout[rows], self.seen[rows]
        renumbered = np.searchsorted(np.unique(readout[seen]), readout) * seen
        return replace(self, readout=renumbered, **{name: getattr(self, name)[rows] for name in names})

    def thinned(self) -> ReadingMatrix:
        most = _MOST_SPECIMENS * (5 if self.destructive else 1)
        return self if self.units <= most else replace(self.rows(evenly(self.units, most)), is_thinned=True)

    @property
    def units(self) -> int:
        return len(self.specimen)

    @cached_property
    def seen(self) -> Mask:
        return self.count > 0

    @cached_property
    def last(self) -> tuple[Ints, Ints]:
        """The index of each row's last cell."""
        return np.arange(self.units), self.seen.sum(axis=1) - 1

    @cached_property
    def destructive(self) -> bool:
        return self.value.shape[1] == 1

    @cached_property
    def nodes(self) -> Floats:
        """Quadrature times, on the first axis: a curve's mean at them is about its mean over each cell."""
        if not self.time_sd.any():
            return self.time[None]
        return np.maximum([self.time - self.time_sd, self.time + self.time_sd], 0)

    @cached_property
    def at_readout(self) -> Floats:
        """1 where a cell belongs to the read-out on the last axis."""
        return 1.0 * ((self.readout[..., None] == np.arange(self.readout.max() + 1)) & self.seen[..., None])

    @cached_property
    def readout_times(self) -> Floats:
        return mean_by(self.readout[self.seen], self.time[self.seen])

    @cached_property
    def readout_rows(self) -> Ints:
        """One row that was measured at each read-out, from which to look up the read-out's stress."""
        return self.at_readout.any(axis=1).argmax(axis=0)

    @property
    def readout_levels(self) -> Ints:
        return self.level[self.readout_rows]

    @cached_property
    def shares_readouts(self) -> bool:
        """Whether read-outs hold enough specimens to tell a shared offset from noise."""
        return bool(self.seen.sum() >= 1.5 * len(self.readout_times))

    @cached_property
    def scale(self) -> float:
        """The size of the drift: the median range of a specimen's readings, or else the lot's range."""
        value = np.where(self.seen, self.value, self.value[:, :1])
        if self.start is not None:
            value = np.column_stack([value, np.full(self.units, self.start)])
        ranges = np.ptp(value, axis=1)
        return float(np.median(ranges[ranges > 0]) if ranges.any() else np.ptp(value))

    @cached_property
    def rounding(self) -> float:
        """The variance of rounding in a destructive test, in units of the drift.

        No noise is estimated there, so a shape could win by giving no variance to readings that round alike.
        """
        steps = np.diff(np.unique(self.value)) if self.destructive else np.zeros(0)
        return float(min(steps, default=0) / self.scale) ** 2 / 12

    @cached_property
    def least_noise(self) -> Floats:
        """Each row's covariance with no errors. Padding has variance 1, and so no effect."""
        return np.where(self.seen, LEAST_NOISE + self.rounding, 1)[..., None] * np.eye(self.seen.shape[1])

    @cached_property
    def unit_noise(self) -> Floats:
        """Each row's covariance where single readings have variance 1."""
        return (self.seen / np.maximum(self.count, 1))[..., None] * np.eye(self.seen.shape[1])

    @cached_property
    def offset_pattern(self) -> Floats:
        """The Cholesky factor of the offsets' covariance, for a variance of 1.

        Readings stated as changes from time 0 all include the offset of time 0, which correlates them.
        """
        return np.linalg.cholesky(np.eye(len(self.readout_times)) + (self.start is not None))

    @cached_property
    def free_variances(self) -> Mask:
        """Which can be estimated: those of the effects, the noise, the relative noise and the walk.

        Effects need more than one specimen. The three errors need repeated readings of a specimen.
        """
        return np.array([self.units > 1, *[not self.destructive] * 3])

    @cached_property
    def log_scale(self) -> Floats:
        """What the unit of the drift, and 2π, add to each row's −2 log-likelihood."""
        return self.seen.sum(axis=1) * np.log(2 * np.pi * self.scale**2)


def _readouts(sample: Sample) -> Ints:
    """The read-out of each of `sample.paths`. Blocks are shorter early on, where curves bend most."""
    specimen, time, _ = sample.paths
    level = sample.level[sample.section_owner]
    first = np.searchsorted(level, level)
    rank, count = np.arange(len(level)) - first, np.bincount(level)[level]
    block = np.where(count > MOST_READOUTS, (MOST_READOUTS * (rank / count) ** 0.75).astype(int), rank)
    found = (MOST_READOUTS + 1) * sample.level[specimen]
    found[time > 0] += 1 + block[sample.section]
    return found
