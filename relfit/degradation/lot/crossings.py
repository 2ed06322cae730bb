"""The failures seen in a test, and the life that they alone show, with no model of the drift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from scipy import special

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import BySpecimen, Sample
from relfit.degradation.lot.training import Training
from relfit.distributions.tabulated import TabulatedLife
from relfit.errors import RelfitWarning
from relfit.inference.draws import Draws
from relfit.inference.estimate import Estimate
from relfit.inference.question import Function, Question, Survival
from relfit.numeric import Array, Floats, Ints, Mask, quiet
from relfit.results.fit import Fit, Stresses
from relfit.stored.fields import Key, Setting

METHOD = "observed"
_DRAWS, _MOST_STEPS = 2000, 200


@dataclass(frozen=True, eq=False)
class Crossings:
    """Each specimen left the limits between `after` and `by`, which is infinite if it was not seen to."""

    after: Floats
    by: Floats
    time: Floats  # between the two, by a straight line; for a survivor, its last reading
    specimen: Ints

    @classmethod
    @quiet
    def of(cls, sample: Sample, outliers: Mask, limits: Limits) -> Crossings:
        """A reading that was set aside as an outlier is no failure."""
        specimen, time, value = (each[~outliers] for each in sample.paths)
        excess, rows = sample.absolute(limits).excess(value), BySpecimen(specimen)
        first, last = rows.first, rows.last
        out = np.minimum.reduceat(np.where(excess > 0, np.arange(len(time)), len(time)), first)
        failed = out <= last
        out = np.minimum(out, last)
        before = np.maximum(out - 1, first)
        share = np.where(failed & (out > first), excess[before] / (excess[before] - excess[out]), 1)
        after = np.where(failed, time[before] * (out > first), time[out])
        crossed = time[before] + share * (time[out] - time[before])
        return cls(after, np.where(failed, time[out], np.inf), crossed, rows.owners)

    @property
    def failed(self) -> Mask:
        return self.by < np.inf

    def take(self, kept: Mask) -> Crossings:
        return Crossings(self.after[kept], self.by[kept], self.time[kept], self.specimen[kept])

    def survival(self) -> tuple[Floats, Floats]:
        """Kaplan and Meier's estimate, after each failure.

        lifelines would take longer to load than all fits.
        """
        times, failures = np.unique(self.time[self.failed], return_counts=True)
        at_risk = len(self.time) - np.searchsorted(np.sort(self.time), times)
        return times, np.cumprod(1 - failures / at_risk)


@quiet
def _steps(times: Floats, survival: Floats) -> TabulatedLife:
    """A life that falls to each column of `survival` at these times."""
    edges = np.log(times).clip(-600, 600)[:, None] + [-1e-9, 0]
    shares = np.hstack([np.ones((len(survival), 1)), survival]).repeat(2, axis=1)
    initial = shares[:, [2 * np.count_nonzero(times == 0)]]
    score = special.ndtri(np.minimum(shares, initial).clip(0, 1)).clip(-37, 8.3)
    return TabulatedLife(np.tile([-601, *edges.ravel(), 601], (len(survival), 1)), score, initial)


@dataclass(frozen=True, eq=False, repr=False)
class ObservedLife(Fit):
    """Under stress, only specimens that were tested at `condition` say anything."""

    training: Training
    condition: Setting | None
    warnings: Annotated[tuple[RelfitWarning, ...], Key("notes")] = ()

    kind = "observed-life"
    name = "observed crossings"
    status = "unidentified"
    reach = None

    @cached_property
    def crossings(self) -> Crossings:
        training = self.training
        found = Crossings.of(training.whole, training.outliers, training.limits[0])
        here = np.ones(len(found.time), dtype=bool)
        for name, value in (self.condition or {}).items():
            here &= np.isclose(training.whole.stress[name][found.specimen], value)
        return found.take(here)

    @cached_property
    def life(self) -> TabulatedLife:
        times, survival = self.crossings.survival()
        return _steps(times, survival[None])

    @cached_property
    def _bounds(self) -> list[TabulatedLife]:
        """Random survival curves for the lower bound, and others for the upper bound.

        Each specimen, and one more that stands for all unseen, takes a random share of the lot and fails as
        early, or as late, as it can have. Without censoring this gives Clopper and Pearson's bounds.
        """
        found, random = [], np.random.default_rng(0)
        soonest, latest = np.append(self.crossings.after, 0), np.append(self.crossings.by, np.inf)
        for times, side in ((soonest, -1), (latest, 1)):
            steps = np.unique(times)
            steps = steps[np.unique(np.linspace(0, len(steps) - 1, _MOST_STEPS).round().astype(int))]
            step = np.searchsorted(steps, times) if side > 0 else np.searchsorted(steps, times, "right") - 1
            shares = random.dirichlet(np.bincount(step), _DRAWS)
            left = np.hstack([np.cumsum(shares[:, :0:-1], axis=1)[:, ::-1], np.zeros((_DRAWS, 1))])
            found.append(_steps(steps[steps < np.inf], left[:, steps < np.inf]))
        return found

    @quiet
    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        if isinstance(question, Function):  # a few steps have no failure rate
            return Estimate(np.full(len(question.arguments), np.nan))
        seen, value = self.crossings, question.at_each(self.life)[:, 0]
        is_unseen = np.isinf(value) | (len(seen.time) == 0) | self.training.whole.destructive
        if isinstance(question, Survival):
            is_unseen |= (np.array(question.arguments) > seen.time.max(initial=0)) & (value > 0)
        span, draws = question.scale.natural(np.array([-np.inf, np.inf])), Draws({}, METHOD)
        worst, best = (
            draws.estimate(np.full(len(value), far), question.at_each(life).T, confidence, sided, span)
            for life, far in zip(self._bounds, (np.inf, -np.inf), strict=True)
        )
        value = np.where(is_unseen, np.nan, value)
        return Estimate(value, worst.lower, best.upper, confidence, METHOD, sided)

    @property
    def time_unit(self) -> str | None:
        return self.training.data.time_unit

    @property
    def stresses(self) -> Stresses | None:
        return self.training.stresses(self.condition)

    def at(self, condition: Mapping[str, Any] | None = None, /, **stresses: float) -> Self:
        return replace(self, condition=self.training.laws.condition({**(condition or {}), **stresses}))

    def doubts(self) -> list[RelfitWarning]:
        return list(self.warnings)
