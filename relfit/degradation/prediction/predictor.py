"""A model with parameters and a population of initial values: probabilities for a whole lot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.degradation.lot.initial_values import Start, Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import Sample
from relfit.degradation.models.base import DegradationModel
from relfit.distributions.tabulated import TabulatedLife
from relfit.errors import RelfitWarning
from relfit.numeric import Array, quiet
from relfit.stress.laws import StressLaws

_BATCH = 100_000


def slope_name(column: str) -> str:
    return f"slope:{column}"


def with_named_slopes(p: Params, sample: Sample) -> Params:
    """The standardised slope_0, slope_1… put on the laws' own scales, and under their columns' names."""
    p = dict(p)
    for index, term in enumerate(sample.laws.free):
        p[slope_name(term.column)] = p.pop(f"slope_{index}") / sample.design.half_range[index]
    return p


def pace(p: Params, laws: StressLaws, origin: tuple[Array, Array], target: tuple[Array, Array]) -> Array:
    """The acceleration factor of `target` over `origin`, each a design matrix and an offset of `laws`."""
    change = (target[0] - origin[0]).T
    longer = sum(p[slope_name(term.column)] * part for term, part in zip(laws.free, change, strict=True))
    return np.exp(origin[1] - target[1] - longer)


@dataclass(frozen=True, eq=False)
class Prediction:
    """Answers have a row for each set of parameters, be it an estimate, a replicate or a posterior draw."""

    model: DegradationModel
    params: Params
    starts: Starts | None  # None where nothing was read at time 0
    limits: Limits
    relative: bool  # whether the limits are multiples of the lot's initial mean
    horizon: float  # a typical time

    def __len__(self) -> int:
        return len(next(iter(self.params.values())))

    def _lot(self, rows: Array, points: int) -> tuple[Params, Start, Array]:
        p = {name: values[rows % len(self), None, None] for name, values in self.params.items()}
        return p, *self.model.population(p, self.starts and self.starts.take(rows), points)

    @quiet
    def _average(self, chance: Callable[[Params, Array, Start, Array], Array], t: Array) -> Array:
        """The mean of `chance` over the lot's initial values, by quadrature, in batches of rows."""
        points = 201 if len(t) == 1 else 37
        size = self._lot(np.arange(1), points)[2].shape[-1]
        step, found = max(1, _BATCH // (t.shape[1] * size)), []
        for rows in np.array_split(np.arange(len(t)), -(-len(t) // step)):
            p, start, weights = self._lot(rows, points)
            chances = chance(p, t[rows, :, None], start, rows)
            found.append((chances * weights).sum(axis=-1) / weights.sum(axis=-1))
        return np.concatenate(found)

    def _limits(self, start: Start) -> Limits:
        return self.limits.times(start.m0) if self.relative else self.limits

    def survival(self, t: Array) -> Array:
        return self._average(lambda p, t, start, _: self.model.survival(p, self._limits(start), t, start), t)

    def inside(self, t: Array) -> Array:
        """The share of the readings within the limits, which is what an inspection counts."""
        return self._average(lambda p, t, start, _: self.model.inside(p, self._limits(start), t, start), t)

    def below(self, y: Array, t: Array) -> Array:
        y, t = np.broadcast_arrays(y, t)
        return self._average(lambda p, t, start, rows: self.model.below(p, y[rows, :, None], t, start), t)

    def band(self, t: Array, low: float, high: float) -> tuple[Array, Array, Array]:
        """The mean reading at each time, and its 5th and 95th percentiles, all between `low` and `high`."""
        # Quantiles are found by bisection. The mean is a Gauss-Hermite sum of five of them.
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        shares = np.append(special.ndtr(nodes), [0.05, 0.95])[:, None]
        y, step = np.full((len(shares), len(t)), (low + high) / 2), (high - low) / 4
        for _ in range(20):
            y, step = y + np.where(self.below(y, t[None]) < shares, step, -step), step / 2
        return weights @ y[:-2] / weights.sum(), y[-2], y[-1]

    @quiet
    def cautions(self, t: Array) -> list[RelfitWarning]:
        p, start, _ = self._lot(np.arange(1), 3)
        return self.model.cautions(p, np.reshape(t, (1, -1, 1)), start)

    @cached_property
    @quiet
    def life(self) -> TabulatedLife:
        own = self.model.life(self.params, self.limits, self.relative)
        return own or TabulatedLife.of(self.survival, self.horizon, len(self))
