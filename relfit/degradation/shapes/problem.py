"""One shape applied to the readings: the expected values under given parameters, and their derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from relfit.degradation.shapes.catalogue import Curve, Shape
from relfit.degradation.shapes.matrix import ReadingMatrix, identity
from relfit.numeric import Floats, Mask

_STEP = 1e-6
_KNOWN, _VAGUE = 1e-7, 30.0  # prior standard deviations, in units of the drift


@dataclass(frozen=True)
class Variation:
    """How specimens differ, beyond their starts."""

    additive: bool = False  # normal amplitudes, which may have either sign, in place of lognormal ones
    own_bend: bool = False  # whether the first bend has a random effect

    def count(self, shape: Shape) -> int:
        """The effects of a specimen: on its start, on each amplitude, and perhaps on the first bend."""
        return 1 + len(shape.amplitudes) + self.own_bend

    def curve(self, shape: Shape, common: list[Floats], effects: list[Floats]) -> Curve:
        """A specimen's curve. `common` holds the start, the amplitudes and the bends."""
        parts = len(shape.amplitudes)
        pairs = zip(common[1 : 1 + parts], effects[1:], strict=False)
        amplitudes = [each + own if self.additive else each * np.exp(own) for each, own in pairs]
        factor = np.exp(effects[-1]) if self.own_bend else None
        return shape.curve(common[0] + effects[0], shape.change(amplitudes, common[1 + parts :], factor))


class Places(NamedTuple):
    """Where each kind of parameter stands in the vector that is fitted."""

    start: slice
    amplitudes: slice
    bends: slice
    slopes: slice  # of the standardised stresses
    fast: slice  # how the effects of the fast specimens differ from the others'
    offset: slice  # of `odd_readout`


class Linearised(NamedTuple):
    """Near the present curves, response = common · step + own · effects + errors."""

    response: Floats
    common: Floats
    own: Floats
    offsets: Floats  # how an offset at each read-out moves the cells
    errors: Floats  # the covariance of a row for a unit variance of each kind of error


@dataclass(frozen=True)
class Problem:
    """The data and structure of one fit. Readings are in units of `readings.scale`, and ages of `span`."""

    readings: ReadingMatrix
    shape: Shape
    span: float
    design: Floats  # the standardised stresses of each row
    known_pace: Floats  # ln of the acceleration that known slopes give each row
    variation: Variation = Variation()
    fast: Mask | None = None  # the specimens that form a second, faster group
    odd_readout: int | None = None  # a read-out with a large offset, fitted as a fixed effect
    offsets: bool = True  # whether every read-out may have a small offset

    @cached_property
    def y(self) -> Floats:
        return self.readings.value / self.readings.scale

    @cached_property
    def effects(self) -> int:
        return self.variation.count(self.shape)

    @cached_property
    def places(self) -> Places:
        sizes = [1, len(self.shape.amplitudes), len(self.shape.bends), self.design.shape[1]]
        sizes += [0 if self.fast is None else self.effects - 1, int(self.odd_readout is not None)]
        ends = np.cumsum(sizes).tolist()
        return Places(*(slice(end - size, end) for size, end in zip(sizes, ends, strict=True)))

    @cached_property
    def size(self) -> int:
        return self.places.offset.stop

    @cached_property
    def log_effects(self) -> Mask:
        """Which random effects are logarithms of a factor. The others are added."""
        amplitudes = [not self.variation.additive] * len(self.shape.amplitudes)
        return np.array([False, *amplitudes, True][: self.effects])

    @cached_property
    def shrinkage(self) -> Floats:
        """The precision of a half-normal prior on each effect's deviation; 0 for additive effects."""
        sd = np.ones(self.effects)
        if self.variation.own_bend:
            # Just after a knee begins, a larger amplitude and an earlier onset fit alike. Real specimens
            # differ mostly in the onset, so the amplitude's spread gets the tighter prior.
            sd[[1, -1]] = 0.15 if self.shape.own_bend else 1.0, 0.5
        return self.log_effects / sd**2

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The centres and precisions of weak normal priors, which keep an undetermined parameter finite."""
        places, readings = self.places, self.readings
        centre, sd = np.zeros(self.size), np.full(self.size, _VAGUE)
        centre[0] = self.y[:, 0].mean() if readings.start is None else readings.start / readings.scale
        sd[0] = _VAGUE if readings.start is None else _KNOWN
        sd[places.amplitudes] = 3 * np.abs(self.y[readings.seen] - centre[0]).max()
        if self.shape.proportional:
            sd[places.amplitudes] = 3 * np.abs(np.log(self.y[readings.seen] / centre[0])).max()
        centre[places.bends] = [bend.centre for bend in self.shape.bends]
        sd[places.bends], sd[places.fast] = [bend.sd for bend in self.shape.bends], 3.0
        sd[places.offset] = 0.3
        return centre, sd**-2

    def ages(self, slopes: Floats, time: Floats) -> Floats:
        """`slopes` may have leading axes; rows and cells are the last two of the result."""
        log_pace = self.known_pace - slopes @ self.design.T if slopes.size else self.known_pace
        return time / self.span * np.exp(log_pace)[..., None]

    def common(self, theta: Floats) -> list[Floats]:
        """The start, amplitudes and bends that the vectors on the last axis stand for."""
        free = [theta[..., at] for at in range(self.places.bends.stop)]
        first = self.places.bends.start
        return free[:first] + [bend.value(x) for bend, x in zip(self.shape.bends, free[first:], strict=True)]

    def expected(self, theta: Floats, effects: Floats) -> Floats:
        """The expected cells, for each row of `theta` and the matching matrix of `effects`."""
        places, readings = self.places, self.readings
        if self.fast is not None:
            effects = effects.copy()
            effects[:, self.fast, 1:] += theta[:, None, places.fast]
        x = self.ages(theta[:, places.slopes], readings.nodes[:, None])
        own = list(effects.transpose(2, 0, 1)[..., None])
        found = self.variation.curve(self.shape, self.common(theta[:, None, None]), own)(x).sum(0) / len(x)
        if self.odd_readout is not None:
            found = found + theta[:, None, places.offset] * readings.at_readout[..., self.odd_readout]
        return found

    def linearised(self, theta: Floats, effects: Floats) -> Linearised:
        """Derivatives by forward differences, with all perturbed parameters evaluated in one call."""
        size, seen = self.size, self.readings.seen
        moves = _moves(size + self.effects)
        moved = effects + moves[:, None, size:]
        moved[-1] = 0  # the last curve is the typical specimen's
        expected = np.where(seen, self.expected(theta + moves[:, :size], moved), 0)
        slopes = (expected[1:-1] - expected[0]).transpose(1, 2, 0) / _STEP
        common, own = slopes[..., :size], slopes[..., size:]
        response = self.y * seen - expected[0] + (own @ effects[..., None])[..., 0]
        offsets = self._offsets(theta, common, expected[-1])
        return Linearised(response, common, own, offsets, self._errors(theta, expected[-1]))

    def _offsets(self, theta: Floats, common: Floats, level: Floats) -> Floats:
        """How an offset of 1 at each read-out moves each cell.

        Under a proportional shape an offset is an error of gain, so it scales with the reading.

        A combination of offsets that has the form of the drift itself is made to act as a change of amplitude
        does, in proportion to each specimen's own drift. If it moved all specimens equally, the fit could use
        it to change the mean amplitude without changing the lognormal spread that goes with it.
        """
        plain = self.readings.at_readout
        if self.shape.proportional:
            plain = plain * level[..., None] / theta[0]
        along = common[..., int(self.readings.start is not None) : self.places.amplitudes.stop]
        flat = plain.reshape(-1, plain.shape[-1])
        typical = flat.T @ along.reshape(len(flat), -1) / (flat**2).sum(axis=0)[:, None]
        square = typical.T @ typical
        shares = np.linalg.solve(square + identity(len(square)) * (1e-9 * square + 1e-300), typical.T)
        return plain + (along - plain @ typical) @ shares

    def _errors(self, theta: Floats, typical: Floats) -> Floats:
        """Each row's covariance for unit variances of constant noise, proportional noise, and the walk."""
        readings, noise = self.readings, self.readings.unit_noise
        x = self.ages(theta[self.places.slopes], readings.time)
        clock = walk_clock(self.shape, self.common(theta))(x) * readings.seen
        walk = np.minimum(clock[:, :, None], clock[:, None])
        return np.array([noise, noise * typical[..., None] ** 2, walk])


@cache
def _moves(size: int) -> Floats:
    """A step in each parameter, between two rows of zeros."""
    return _STEP * np.eye(size + 2, size, -1)


def walk_clock(shape: Shape, common: list[Floats]) -> Curve:
    """The walk's variance at x, as a share of that at x = 1. It grows with the drift, not with time."""
    parts = len(shape.amplitudes)
    sizes = [abs(each) + 1e-12 for each in common[1 : 1 + parts]]
    return shape.change([each / sum(sizes) for each in sizes], common[1 + parts :])
