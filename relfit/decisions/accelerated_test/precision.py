"""Planning values for an accelerated test, and the large-sample precision of a test run under them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Annotated, NamedTuple, Self

import numpy as np

from relfit.decisions.solving import panels
from relfit.distributions import Distribution
from relfit.inference.analytic.closed_forms import Percentile
from relfit.numeric import Floats, Numbers, failed_share, quiet
from relfit.results.known import KnownLife
from relfit.stored.fields import As, Finite, Key, Percent, Positive, Tallies, array_of, require
from relfit.stored.record import Record
from relfit.stress.laws import StressLaws
from relfit.stress.term import StressTerm

MIDDLE_SHARE = 0.2


class Allocation(NamedTuple):
    """A test: its stresses, and the units at each."""

    levels: Annotated[Floats, array_of(Finite)]
    units: Tallies


@dataclass(frozen=True, kw_only=True)
class Planning(Record):
    """The life at `use`, a law with its slope, and a test of length `hours` up to the stress `highest`.

    The test will estimate a location, a slope in the severity, and the shape of a family that has one.
    """

    life: Annotated[Distribution, As(KnownLife, attrgetter("life"), KnownLife)]
    term: Annotated[StressTerm, Key("laws"), As(tuple[StressTerm], itemgetter(0), lambda term: [term])]
    use: Finite
    highest: Finite
    hours: Positive
    gamma: Percent

    def severity(self, stress: Numbers) -> Numbers:
        """On the law's own scale: 0 at use, and 1 at the highest stress."""
        use, highest = map(self.term.transform, (self.use, self.highest))
        return (self.term.transform(stress) - use) / (highest - use)

    def stress_at(self, severity: Numbers) -> Numbers:
        use, highest = map(self.term.transform, (self.use, self.highest))
        return self.term.stress_at(use + severity * (highest - use))

    def life_at(self, stress: Numbers) -> Distribution:
        shift = self.term.known_part(stress) - self.term.known_part(self.use)
        return self.life.at(self.life.location + shift, self.life.sharpness)

    def failing(self, stress: Numbers) -> Numbers:
        """The share of the units that fail on test."""
        return self.life_at(stress).cdf(self.hours)

    def with_slope(self, slope: float) -> Self:
        """The same life at use, with another acceleration."""
        return replace(self, term=replace(self.term, fixed=slope))

    @property
    def free(self) -> tuple[int, ...]:
        return (0, 1, 2) if self.life.shape_name else (0, 1)

    @cached_property
    def target(self) -> Percentile:
        """The life at use that `gamma` percent survive."""
        return Percentile(type(self.life), np.array([1.0, 0, 0]), 0.0, np.log1p(-failed_share(self.gamma)))

    @property
    def target_life(self) -> float:
        return float(self.life.time_at(self.target.argument))

    @quiet
    def information(self, severity: Floats) -> Floats:
        """Fisher's, from one unit at each severity: (..., parameters, parameters)."""
        life, s = self.life, self.life.sharpness
        end = np.log(self.hours) - self.life_at(self.stress_at(severity)).location
        survivor = life.z_logsf(end, s)
        # Failures are summed over the log of the cumulative hazard, whose density is the same in every
        # family.
        last = np.log(np.clip(-survivor.value, 1e-280, 40))
        log_hazard, weights = panels(last - 24, last, 16)
        failure = life.z_logpdf(life.z_at(-np.exp(log_hazard), s), s)
        weights = np.append(
            weights * np.exp(log_hazard - np.exp(log_hazard)), np.exp(survivor.value)[..., None], -1
        )
        by_time, by_shape = (
            np.where(weights > 0, np.append(failed, survived[..., None], -1), 0)
            for failed, survived in ((failure.z, survivor.z), (failure.s, survivor.s))
        )
        scores = np.stack([-by_time, -by_time * severity[..., None], by_shape][: len(self.free)], axis=-1)
        return np.einsum("...n,...ni,...nj->...ij", weights, scores, scores)

    @quiet
    def _variance(self, information: Floats) -> Floats:
        """Of the log of the target; infinite where a test says nothing of it."""
        gradient = np.array([1, 0, -self.target.level(0.0, self.life.sharpness).s])[: len(self.free)]
        roots, axes = np.linalg.eigh(np.nan_to_num(information))
        variance = ((gradient @ axes) ** 2 / roots).sum(axis=-1)
        return np.where(roots[..., 0] > 1e-13 * roots[..., -1], variance, np.inf)

    def standard_error(self, test: Allocation) -> float:
        information = self.information(np.asarray(self.severity(test.levels)))
        return float(np.sqrt(self._variance(np.tensordot(test.units, information, 1))))

    def best(self, units: int, middle: float = 0.0) -> Allocation:
        """The lowest level and its units that give the least variance, with the share `middle` half way up.

        A grid that closes in on its best point is not misled by plans that have no variance to compare.
        """
        at_middle = round(middle * units)
        rest, top = units - at_middle, self.information(np.ones(1))
        ranges = np.array([[0, 0.99], [1, rest - 1]])
        for _ in range(9):
            severity, at_low = np.linspace(ranges[:, 0], ranges[:, 1], 25).T
            low, half_way = (self.information(each)[:, None] for each in (severity, (severity + 1) / 2))
            count = at_low[:, None, None]
            variance = self._variance(count * low + at_middle * half_way + (rest - count) * top)
            row, column = np.unravel_index(variance.argmin(), variance.shape)
            ranges = np.array(
                [grid[np.clip([at - 4, at + 4], 0, 24)] for grid, at in ((severity, row), (at_low, column))]
            )
        lowest, count = severity[row], round(at_low[column])
        levels = np.append(self.stress_at(np.array([lowest, (lowest + 1) / 2])), self.highest)
        sizes = np.array([count, at_middle, rest - count], dtype=float)
        return rising(
            np.where(np.isclose(levels, self.use, rtol=1e-12), self.use, levels)[sizes > 0], sizes[sizes > 0]
        )

    def verify(self) -> None:
        require(self.term.fixed, "'laws' needs its 'fixed' slope")
        require(self.use != self.highest, "'highest' is the same as 'use'")
        StressLaws((self.term,)).verify_at({self.term.column: [self.use, self.highest]})


def rising(levels: Floats, units: Floats) -> Allocation:
    order = np.argsort(levels)
    return Allocation(levels[order], units[order])
