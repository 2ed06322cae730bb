"""One shape and one table: the curves that a set of parameters gives, and their derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relfit.degradation.shapes.catalogue import Shape
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.numeric import Floats, Mask

_STEP = 1e-6
_KNOWN, _VAGUE = 1e-7, 30.0  # prior deviations, in units of the drift


@dataclass(frozen=True)
class Variation:
    """How specimens differ, beyond their starts."""

    additive: bool = False  # normal amplitudes, which may have either sign, in place of lognormal ones
    own_bend: bool = False

    def count(self, shape: Shape) -> int:
        """The effects of a specimen: on its start, on each amplitude, and perhaps on the first bend."""
        return 1 + len(shape.amplitudes) + self.own_bend

    def curve(self, shape: Shape, x: Floats, common: list[Floats], effects: list[Floats]) -> Floats:
        """A specimen's curve. `common` holds the start, the amplitudes and the bends."""
        parts = len(shape.amplitudes)
        pairs = zip(common[1 : 1 + parts], effects[1:], strict=False)
        amplitudes = [each + own if self.additive else each * np.exp(own) for each, own in pairs]
        factor = np.exp(effects[-1]) if self.own_bend else 1.0
        return shape.curve(x, common[0] + effects[0], amplitudes, common[1 + parts :], factor)


class Places(NamedTuple):
    """Where each kind of parameter stands in the vector that is fitted."""

    start: slice
    amplitudes: slice
    bends: slice
    slopes: slice  # of the standardised stresses
    fast: slice  # how the effects of the fast specimens differ from the others'
    offset: slice  # of the one read-out that stands apart


class Linearised(NamedTuple):
    """Near the present curves, response = common · step + own · effects + errors."""

    response: Floats
    common: Floats
    own: Floats
    offsets: Floats  # how an offset at each read-out moves the cells
    errors: Floats  # the covariance of a row for a unit variance of each kind of error


@dataclass(frozen=True)
class Problem:
    """Readings are in units of `table.scale`, and ages in units of `span`."""

    table: ReadingMatrix
    shape: Shape
    span: float
    design: Floats  # the standardised stresses of each row
    known_pace: Floats  # ln of the acceleration that known slopes give each row
    variation: Variation = Variation()
    fast: Mask | None = None
    odd_readout: int | None = None
    offsets: bool = True  # whether every read-out may have a small offset

    @cached_property
    def y(self) -> Floats:
        return self.table.value / self.table.scale

    @property
    def effects(self) -> int:
        return self.variation.count(self.shape)

    @cached_property
    def places(self) -> Places:
        sizes = [1, len(self.shape.amplitudes), len(self.shape.bends), self.design.shape[1]]
        sizes += [0 if self.fast is None else self.effects - 1, int(self.odd_readout is not None)]
        ends = np.cumsum(sizes).tolist()
        return Places(*(slice(end - size, end) for size, end in zip(sizes, ends, strict=True)))

    @property
    def size(self) -> int:
        return self.places.offset.stop

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """Centres and precisions. They only keep a parameter finite where the readings say nothing of it."""
        centre, sd, places, table = np.zeros(self.size), np.full(self.size, _VAGUE), self.places, self.table
        centre[0] = self.y[:, 0].mean() if table.start is None else table.start / table.scale
        sd[0] = _VAGUE if table.start is None else _KNOWN
        sd[places.amplitudes] = 3 * np.abs(self.y[table.seen] - centre[0]).max()
        if self.shape.proportional:
            sd[places.amplitudes] = 3 * np.abs(np.log(self.y[table.seen] / centre[0])).max()
        centre[places.bends] = [bend.centre for bend in self.shape.bends]
        sd[places.bends], sd[places.fast] = [bend.sd for bend in self.shape.bends], 3.0
        sd[places.offset] = 0.3
        return centre, sd**-2

    @cached_property
    def offset_pattern(self) -> Floats:
        """A root of the offsets' covariance. Readings stated as changes all carry the offset of time 0."""
        count = len(self.table.readout_times)
        return np.linalg.cholesky(np.eye(count) + (self.table.start is not None))

    def ages(self, slopes: Floats, time: Floats) -> Floats:
        """`slopes` may have leading axes; rows and cells are the last two of the result."""
        return time / self.span * np.exp(self.known_pace - slopes @ self.design.T)[..., None]

    def common(self, theta: Floats) -> list[Floats]:
        """The start, amplitudes and bends that the vectors on the last axis stand for."""
        free = list(np.moveaxis(theta[..., : self.places.bends.stop], -1, 0))
        first = self.places.bends.start
        return free[:first] + [bend.value(x) for bend, x in zip(self.shape.bends, free[first:], strict=True)]

    def curves(self, theta: Floats, effects: Floats) -> Floats:
        """The expected cells, for each row of `theta` and the matching table of `effects`."""
        places, table = self.places, self.table
        if self.fast is not None:
            effects = effects.copy()
            effects[:, self.fast, 1:] += theta[:, None, places.fast]
        x = self.ages(theta[:, places.slopes], table.nodes[:, None])
        own = list(np.moveaxis(effects[..., None], 2, 0))
        found = self.variation.curve(self.shape, x, self.common(theta[:, None, None]), own).mean(axis=0)
        if self.odd_readout is not None:
            found = found + theta[:, None, places.offset] * table.at_readout[..., self.odd_readout]
        return found

    def linearised(self, theta: Floats, effects: Floats) -> Linearised:
        size, seen = self.size, self.table.seen
        moves = _STEP * np.eye(size + self.effects + 2, size + self.effects, -1)
        moved = effects + moves[:, None, size:]
        moved[-1] = 0  # the last curve is the typical specimen's
        curves = np.where(seen, self.curves(theta + moves[:, :size], moved), 0)
        slopes = np.moveaxis(curves[1:-1] - curves[0], 0, -1) / _STEP
        common, own = slopes[..., :size], slopes[..., size:]
        response = self.y * seen - curves[0] + (own @ effects[..., None])[..., 0]
        return Linearised(
            response,
            common,
            own,
            self._offsets(theta, common, curves[-1]),
            self._errors(theta, curves[-1]),
        )

    def _offsets(self, theta: Floats, common: Floats, level: Floats) -> Floats:
        """Where the drift is in proportion to the reading, so is what a read-out adds: a gain, not a zero.

        Offsets that happen to run along the drift are taken as a change of amplitude, which is all that the
        readings can see of them. Taken as equal for all, they would seem to explain the lognormal spread.
        """
        plain = self.table.at_readout
        if self.shape.proportional:
            plain = plain * level[..., None] / theta[0]
        along = common[..., int(self.table.start is not None) : self.places.amplitudes.stop]
        flat = plain.reshape(-1, plain.shape[-1])
        typical = flat.T @ along.reshape(len(flat), -1) / (flat**2).sum(axis=0)[:, None]
        square = typical.T @ typical
        shares = np.linalg.solve(square + np.diag(1e-9 * np.diag(square) + 1e-300), typical.T)
        return plain + (along - plain @ typical) @ shares

    def _errors(self, theta: Floats, typical: Floats) -> Floats:
        """Noise of one size; noise in proportion to the reading; and a walk."""
        table = self.table
        noise = table.seen / np.maximum(table.count, 1)
        x = self.ages(theta[self.places.slopes], table.time)
        clock = walk_clock(self.shape, x, self.common(theta)) * table.seen
        unit = np.eye(noise.shape[1])
        walk = np.minimum(clock[:, :, None], clock[:, None])
        return np.stack([noise[..., None] * unit, (noise * typical**2)[..., None] * unit, walk])


def walk_clock(shape: Shape, x: Floats, common: list[Floats]) -> Floats:
    """A walk gathers variance as the drift goes on, fast where it is fast. The clock shows 1 at x = 1."""
    parts = len(shape.amplitudes)
    sizes, bends = [np.abs(each) + 1e-12 for each in common[1 : 1 + parts]], common[1 + parts :]
    terms = zip(sizes, shape.terms(x, *bends), shape.terms(np.ones(()), *bends), strict=True)
    return np.asarray(sum(size / whole * term for size, term, whole in terms) / sum(sizes))
