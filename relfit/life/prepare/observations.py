"""The rows of life data as a model sees them: by kind of censoring, each with the stress it was under."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from relfit.distributions import Distribution, Life
from relfit.inference.analytic.log_times import LogTimes
from relfit.numeric import Array, Floats, Ints, Numbers, quiet
from relfit.stress.exposure import SteppedLife

UNKNOWN_MODE = -1


def jacobians(lower: Floats, upper: Floats) -> Floats:
    """For a unit of each row, what turns a log-likelihood of log times into one of times."""
    return -np.log(np.where(lower == upper, lower, 1.0))


class Place(NamedTuple):
    """The stress on a life, in the standardised form of a `Design`.

    It is one condition, or a column of rows' conditions. Under step stress a last axis runs over the steps.
    """

    x: Floats  # a line for each slope
    offset: Floats
    start: Floats | None = None
    length: Floats | None = None
    lot: Ints | None = None  # of each row, where the data name lots

    def select(self, rows: Array) -> Place:
        return Place(self.x[:, rows], *(None if each is None else each[rows] for each in self[1:]))  # type: ignore[arg-type]

    def shift(self, slopes: Sequence[Numbers]) -> Numbers:
        """What the stress adds to ln(life)."""
        if self.start is not None:
            slopes = [np.expand_dims(slope, -1) for slope in slopes]
        return sum((slope * x for slope, x in zip(slopes, self.x, strict=True)), self.offset)

    def life(
        self, family: type[Distribution], location: Numbers, slopes: Sequence[Numbers], s: Numbers
    ) -> Life:
        if self.start is None or self.length is None:
            return family.at(location + self.shift(slopes), s)
        return SteppedLife(family.at(location, s), self.start, self.length, np.exp(-self.shift(slopes)))


class Block(NamedTuple):
    """Rows of one kind. Their times are columns, which broadcast against a row of parameters."""

    kind: Literal["exact", "survived", "inspected", "entered"]
    rows: Ints
    lower: Floats
    upper: Floats
    mode: Ints
    place: Place


@dataclass(frozen=True, eq=False)
class Observations:
    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    mode: Ints
    place: Place

    def select(self, rows: Array) -> Observations:
        lower, upper, entry, count = (each[rows] for each in (self.lower, self.upper, self.entry, self.count))
        return Observations(lower, upper, entry, count, self.mode[rows], self.place.select(rows))

    @cached_property
    def blocks(self) -> list[Block]:
        failed, exact = self.upper < np.inf, self.lower == self.upper

        def each() -> Iterator[tuple[Array, Array, Floats]]:
            yield "exact", exact, self.lower
            yield "survived", ~failed, self.lower
            yield "inspected", failed & ~exact, self.lower
            yield "entered", self.entry > 0, self.entry

        return [
            Block(
                kind,
                rows,
                lower[rows, None],
                self.upper[rows, None],
                self.mode[rows, None],
                self.place.select(rows),
            )
            for kind, chosen, lower in each()
            if len(rows := np.flatnonzero(chosen))
        ]

    @cached_property
    @quiet
    def log_times(self) -> LogTimes:
        """For the fast path. It knows no steps, so under those it only gives a search its start."""
        low, high = np.log(self.lower), np.log(self.upper)
        entry = np.log(self.entry) if self.entry.any() else None
        if self.place.start is not None:
            return LogTimes(low, high, self.count, np.empty((0, len(low))), entry)
        x, offset = self.place.x[..., 0], self.place.offset[:, 0]
        if offset.any():
            low, high, entry = low - offset, high - offset, None if entry is None else entry - offset
        return LogTimes(low, high, self.count, x, entry)
