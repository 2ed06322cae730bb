"""The answers for one redundancy scheme, with the part's uncertainty carried into them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from relfit.distributions import Distribution
from relfit.distributions.base import quiet
from relfit.inference.estimate import Estimate
from relfit.numeric import Array, parabola_weights
from relfit.systems.module import InModule
from relfit.systems.part_life import Parametric, ask, distribution_of
from relfit.systems.redundancy import Redundant, crossing

EXACT_SHAPES = 30  # a posterior has more, and is interpolated between shapes a step apart
SHAPE_STEP = 0.125  # in the log of the shape


@dataclass(frozen=True, eq=False)
class Alone:
    """Spares of the part itself. A scale only shifts log time, so the work is done once for each shape."""

    part: Parametric
    needed: int
    spares: int
    ratio: float
    confidence: float
    sided: str
    _systems: dict[float, Redundant] = field(default_factory=dict)

    def _system(self, s: float) -> Redundant:
        family = type(distribution_of(self.part))
        return self._systems.setdefault(s, Redundant(family.at(0.0, s), self.needed, self.spares, self.ratio))

    def _by_shape(self, life: Distribution, answer: Callable[[Redundant, Array], Array]) -> Array:
        """`answer(system, locations)` for a life whose parameters are arrays."""
        location, s = np.broadcast_arrays(*np.atleast_1d(life.location, life.sharpness))
        nodes, weights = s[None], np.ones((1, len(s)))
        if len(np.unique(s)) > EXACT_SHAPES:  # a parabola through the three nearest nodes
            place = np.log(life.shape_at(s)) / SHAPE_STEP
            nodes = life.sharpness_of(np.exp((np.rint(place) + np.array([[-1], [0], [1]])) * SHAPE_STEP))
            weights = parabola_weights(place - np.rint(place))
        values = np.empty(nodes.shape)
        for node in np.unique(nodes):
            values[nodes == node] = answer(
                self._system(node), np.broadcast_to(location, nodes.shape)[nodes == node]
            )
        total = (weights * values).sum(axis=0)
        return np.where(np.isfinite(total), total, values[len(values) // 2])

    @quiet
    def _ask(self, answer: Callable[[Redundant, Array], Array]) -> Estimate:
        return ask(self.part, lambda life: np.exp(self._by_shape(life, answer)), self.confidence, self.sided)

    def _time(self, standard: Callable[[Redundant], float]) -> Estimate:
        known = cache(standard)
        return self._ask(lambda system, location: location + known(system))

    def gamma_life(self, log_odds: float) -> Estimate:
        return self._time(lambda system: crossing(system.log_odds, log_odds))

    def mttf(self) -> Estimate:
        return self._time(Redundant.log_mean)

    def odds(self, t: float) -> Estimate:
        return self._ask(lambda system, location: np.clip(system.log_odds(np.log(t) - location), -700, 700))

    def log_odds(self, t: Array) -> Array:
        life = distribution_of(self.part)
        return self._system(life.sharpness).log_odds(np.log(t) - life.location)

    @quiet
    def required_mttf(self, log_odds: float, t: float) -> float:
        """The part's MTTF, at the same shape, that just meets the requirement."""
        system = self._system(distribution_of(self.part).sharpness)
        mean = system.part.mean()
        return float(mean * t / np.exp(crossing(system.log_odds, log_odds))) if mean < np.inf else np.nan


@dataclass(frozen=True)
class Housed:
    """A spare of the module that holds the part."""

    rate: float
    module: InModule

    def log_odds(self, t: Array) -> Array:
        return self.module.log_odds(self.rate, t)

    def gamma_life(self, log_odds: float) -> Estimate:
        return Estimate(np.exp(crossing(lambda z: self.log_odds(np.exp(z)), log_odds, high=600)))

    def mttf(self) -> Estimate:
        return Estimate(self.module.mean(self.rate))

    def odds(self, t: float) -> Estimate:
        return Estimate(np.exp(min(self.log_odds(t), 700)))

    def required_mttf(self, log_odds: float, t: float) -> float:
        """With the module's rates as they are. NaN if even a perfect part falls short."""
        if self.module.log_odds(0.0, t) <= log_odds:
            return np.nan
        most = np.log(self.module.module_rate)
        return float(
            np.exp(-min(crossing(lambda z: self.module.log_odds(np.exp(z), t), log_odds, high=most), most))
        )
