"""Each lot's own curve, and the test of whether the lots differ.

A lot follows the fitted shape, with its bends and stress slopes, from a start and with an amplitude of its
own. So its curve is a straight line in the shape's progress, and least squares give it with no search.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.degradation.fits.trained import Trained
from relfit.degradation.lot.resampling import Params
from relfit.degradation.models.shape import ShapeModel
from relfit.inference.significance import POOL_ABOVE
from relfit.numeric import Array, Floats, Ints, Mask, quiet

_OWN_FREEDOM = 3  # a lot with fewer degrees of freedom takes its scatter from all the lots


def _sums(group: Ints, values: Floats, count: int = 0) -> Floats:
    found = np.zeros((count or group.max() + 1, *values.shape[1:]))
    np.add.at(found, group, values)
    return found


class Lines(NamedTuple):
    """Weighted least squares of a start and an amplitude, for each of some groups of readings."""

    matrix: Floats
    side: Floats

    def by(self, group: Ints, count: int = 0) -> Lines:
        return Lines(*(_sums(group, each, count) for each in self))

    @property
    def inverse(self) -> Floats:
        return np.linalg.pinv(self.matrix, 1e-12, hermitian=True)

    @property
    def rank(self) -> Ints:
        return np.linalg.matrix_rank(self.matrix, rtol=1e-12, hermitian=True)

    @property
    def solved(self) -> Floats:
        return (self.inverse @ self.side[..., None])[..., 0]

    def scores(self, line: Floats) -> Floats:
        return self.side - (self.matrix @ line[..., None])[..., 0]


class Scatter(NamedTuple):
    """For each lot, two covariances of a start and an amplitude."""

    of_line: Floats  # of the estimate
    of_specimens: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class LotCurves:
    fit: Trained  # of a shape

    @property
    def model(self) -> ShapeModel:
        assert isinstance(self.fit.model, ShapeModel)
        return self.fit.model

    @cached_property
    def names(self) -> list[str]:
        sample, labels = self.fit.training.sample, self.fit.data.lot
        assert labels is not None
        return labels[sample.row[np.unique(sample.lot, return_index=True)[1]]].tolist()

    @cached_property
    def readings(self) -> tuple[Array, Array, Array]:
        """The specimen, age and value of each reading that is no outlier."""
        training = self.fit.training
        specimen, time, value = (each[training.sound] for each in training.sample.paths)
        return specimen, time * self.fit.paces[specimen], value

    @cached_property
    def lot(self) -> Ints:
        """Of each reading."""
        return self.fit.training.sample.lot[self.readings[0]]

    @quiet
    def linked(self, value: Array) -> Floats:
        """On the scale where the curves are lines: a proportional shape is one in ln y."""
        return np.log(np.maximum(value, 1e-300)) if self.model.drift.proportional else value

    def change(self, p: Params, age: Floats) -> Floats:
        """That of the typical specimen, with a row for each set of parameters."""
        return self.linked(self.model.typical(p, age)) - self.linked(p["start_mean"])[:, None]

    @cached_property
    def whole_change(self) -> float:
        change = self.change(self.fit.point, self.readings[1])[0]
        return float(change[np.abs(change).argmax()]) or 1.0

    def progress(self, age: Floats) -> Floats:
        """From 0 at the start to 1 at the greatest change in the test."""
        return self.change(self.fit.point, np.ravel(age))[0].reshape(np.shape(age)) / self.whole_change

    # ---- Least squares ----

    @cached_property
    def _design(self) -> Floats:
        return np.column_stack([np.ones(len(self.lot)), self.progress(self.readings[1])])

    @cached_property
    def _by_reading(self) -> Lines:
        x = self._design
        return Lines(x[:, :, None] * x[:, None], x * self.linked(self.readings[2])[:, None])

    def _left(self, group: Ints) -> tuple[Array, Array]:
        """Each group's sum of squares about its own line, and its degrees of freedom."""
        lines = self._by_reading.by(group)
        misses = self.linked(self.readings[2]) - (self._design * lines.solved[group]).sum(axis=1)
        return np.bincount(group, misses**2), np.bincount(group) - lines.rank

    @cached_property
    def _noise(self) -> float | None:
        """The variance about a specimen's own line; None unless the specimens of a lot differ."""
        within, free = np.sum(self._left(self.lot), axis=1)
        own, own_free = np.sum(self._left(self.readings[0]), axis=1)
        if self.fit.training.sample.destructive or free == own_free:
            return None
        if not own_free:  # two readings of each specimen, which its line passes through
            return 1e-9 * within / free + 1e-300
        noise = max(own, 1e-9 * within) / own_free + 1e-300
        p_value = special.fdtrc(free - own_free, own_free, (within - own) / (free - own_free) / noise)
        return noise if p_value < POOL_ABOVE else None

    @property
    def follows_specimens(self) -> bool:
        return self._noise is not None

    @cached_property
    def parts(self) -> tuple[Lines, Ints]:
        """What is independent within a lot, with its lot: the specimens if they differ, else the readings."""
        if self._noise is None:
            return self._by_reading, self.lot
        read, specimen = np.unique(self.readings[0], return_inverse=True)
        lines, values = self._by_reading.by(specimen), self.fit.values
        # Generalised least squares, so that a specimen that has hardly aged has little say. The fit's own
        # spreads are near enough for weights, since the errors are then taken from the scatter seen.
        start = values["start_sd"] / (values["start_mean"] if self.model.drift.proportional else 1)
        first = self.model.drift.amplitudes[0]
        amplitude = values[f"{first}_sd"] / (values[first] if self.model.additive else 1)
        spread = np.diag([start, min(abs(amplitude), 1) * self.whole_change]) ** 2
        weight = np.linalg.inv(self._noise * np.eye(2) + lines.matrix @ spread)
        weighted = Lines(weight @ lines.matrix, (weight @ lines.side[..., None])[..., 0])
        return weighted, self.fit.training.sample.lot[read]

    @cached_property
    def lines(self) -> Lines:
        return self.parts[0].by(self.parts[1], len(self.names))

    @cached_property
    def told(self) -> Mask:
        """The lots that were read at two ages or more, and so have a curve."""
        return self.lines.rank == 2

    @cached_property
    @quiet
    def scatter(self) -> Scatter:
        (parts, lot), count, inverse = self.parts, len(self.names), self.lines.inverse
        if self._noise is None:
            squares, freedom = (np.pad(each, (0, count - len(each))) for each in self._left(lot))
            variance, freedom = _own_or_shared(squares[:, None, None], freedom)
            # Specimens that cannot be told from the noise of their readings may scatter as much as those do.
            return Scatter(variance * inverse, variance * np.diag([1, 0]), freedom)
        sizes = np.bincount(lot, minlength=count)
        pulls = (inverse[lot] @ parts.scores(self.lines.solved[lot])[..., None]) * sizes[lot, None, None]
        among, freedom = _own_or_shared(_sums(lot, pulls * pulls.mT, count), (sizes - 1).clip(0) * self.told)
        return Scatter(among / sizes[:, None, None], among - self._noise_in_lines(sizes), freedom)

    def _noise_in_lines(self, sizes: Ints) -> Floats:
        """The part of the scatter between the specimens' lines that is noise of their readings."""
        plain = self._by_reading.by(self.lot, len(sizes))
        return plain.inverse * (self._noise or 0) * sizes[:, None, None]

    @cached_property
    @quiet
    def deviance(self) -> float:
        """Of the readings about their lots' curves, or their specimens'. It compares shapes."""
        group = self.lot if self.fit.training.sample.destructive else self.readings[0]
        squares, freedom = (each.sum() for each in self._left(group))
        unit = np.exp(self.linked(self.readings[2]).mean()) if self.model.drift.proportional else 1
        return float(freedom * np.log(squares * unit**2 + 1e-300))

    @cached_property
    @quiet
    def p_value(self) -> float:
        """That the lots have one curve: the lesser of two analyses of variance, with Šidák's correction.

        One is of the level, and one of the amplitude. NaN where nothing shows the scatter within a lot.
        """
        parts, lot = self.parts
        pooled = parts.by(0 * lot)
        (weight, moment), scores = pooled.matrix[0, 0], parts.scores(pooled.solved)
        found = []
        for direction in np.array([[1, 0], [-moment / weight, 1]]):
            score, weights = scores @ direction, parts.matrix @ direction @ direction
            counts = weights > 1e-9 * weights.max()
            score, weights, group = score[counts], weights[counts], np.unique_inverse(lot[counts])[1]
            between = (np.bincount(group, score) ** 2 / np.bincount(group, weights)).sum()
            within = (score**2 / weights).sum() - between
            lots, free = group.max(), len(group) - group.max() - 1
            found.append(special.fdtrc(lots, free, between / lots / (max(within, 1e-12 * between) / free)))
        least = np.fmin(*found)
        return float(least * (2 - least))


def _own_or_shared(squares: Floats, freedom: Ints) -> tuple[Floats, Floats]:
    """Each lot's mean square and its degrees of freedom."""
    is_own = freedom >= _OWN_FREEDOM
    shared = squares[freedom > 0].sum(axis=0) / freedom.sum()
    found = np.where(is_own[:, None, None], squares / freedom[:, None, None], shared)
    return found, np.where(is_own, freedom, freedom.sum())
