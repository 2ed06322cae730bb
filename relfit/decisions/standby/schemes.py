"""The life of a system under one redundancy scheme, as a function of its part's life."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander
from numpy.polynomial.polyutils import mapdomain
from scipy import special

from relfit.decisions.standby.module import InModule
from relfit.decisions.standby.redundancy import Redundant, falls_to, odds_of
from relfit.decisions.standby.tabulated import TabulatedSystem
from relfit.distributions import Distribution, Life
from relfit.distributions.tabulated import TabulatedLife
from relfit.numeric import FAR, Array, Numbers, parabola_weights, plain, quiet

EXACT_SHAPES = 30  # a posterior has more, and is interpolated between shapes a step apart
SHAPE_STEP = 0.125  # in the log of the shape
SMOOTH = 1e-3  # the last two terms of a series that is taken to have converged; the next is far smaller


class SystemLife(Life):
    """A life given by its log odds of survival."""

    @abstractmethod
    def log_odds(self, t: Numbers) -> Numbers: ...

    def logsf(self, t: Numbers) -> Numbers:
        return special.log_expit(self.log_odds(t))

    def logcdf(self, t: Numbers) -> Numbers:
        return special.log_expit(-self.log_odds(t))

    @quiet
    def logpdf(self, t: Numbers) -> Numbers:
        fall = (self.log_odds(t * np.exp(-1e-4)) - self.log_odds(t * np.exp(1e-4))) / (2e-4 * t)
        return np.log(fall) + self.logsf(t) + self.logcdf(t)


@dataclass(frozen=True, eq=False)
class _OfFamily(SystemLife):
    """A scale only shifts log time, so the work is done once for each shape of the part."""

    part: Distribution
    system: Callable[[type[Distribution], float], Redundant]

    @quiet
    def _by_shape(self, answer: Callable[[Redundant, Array], Array], log_time: Numbers = 0.0) -> Numbers:
        """`answer(system, locations less log_time)` for a part whose parameters are arrays."""
        part = self.part
        place, s = np.broadcast_arrays(part.location - log_time, part.sharpness)
        shapes, nodes, weights = np.unique(s), s[None], np.ones((1, *s.shape))
        if len(shapes) <= EXACT_SHAPES:  # as in a likelihood region, where a few of them often tell the rest
            for count in (count for count in (7, 13) if count < len(shapes)):
                known = shapes[np.linspace(0, len(shapes) - 1, count).round().astype(int)]
                at, x = (mapdomain(each, shapes[[0, -1]], [-1, 1]) for each in (known, s.ravel()))
                values = np.array([answer(self.system(type(part), node), place.ravel()) for node in known])
                terms = np.linalg.pinv(chebvander(at, count - 1)) @ values
                if (abs(terms[-2:]) < SMOOTH).all():
                    return chebval(x, terms, tensor=False).reshape(s.shape)
        else:  # a parabola through the three nearest nodes
            step = np.log(part.shape_at(s)) / SHAPE_STEP
            nearest = np.array([np.rint(step) + side for side in (-1, 0, 1)])
            nodes = part.sharpness_of(np.exp(nearest * SHAPE_STEP))
            weights = parabola_weights(step - nearest[1])
        values = np.empty(nodes.shape)
        for node in np.unique(nodes):
            places = np.broadcast_to(place, nodes.shape)[nodes == node]
            values[nodes == node] = answer(self.system(type(part), node), places)
        total = (weights * values).sum(axis=0)
        return plain(np.where(np.isfinite(total), total, values[len(values) // 2]))

    @quiet
    def _time(self, standard: Callable[[Redundant], float]) -> Numbers:
        return plain(np.exp(self._by_shape(lambda system, location: location + standard(system))))

    def log_odds(self, t: Numbers) -> Numbers:
        return self._by_shape(lambda system, place: np.clip(system.log_odds(-place), -FAR, FAR), np.log(t))

    def time_at(self, log_survival: Numbers) -> Numbers:
        return self._time(lambda system: system.log_time_at(float(odds_of(log_survival))))

    def mean(self) -> Numbers:
        return self._time(lambda system: system.log_mean)


@dataclass(frozen=True, eq=False)
class _InModule(SystemLife):
    rate: float
    module: InModule

    def log_odds(self, t: Numbers) -> Numbers:
        return np.minimum(self.module.log_odds(self.rate, t), FAR)

    def time_at(self, log_survival: Numbers) -> Numbers:
        return np.exp(falls_to(lambda z: self.log_odds(np.exp(z)), odds_of(log_survival), high=600))

    def mean(self) -> Numbers:
        return self.module.mean(self.rate)


class Scheme(ABC):
    @abstractmethod
    def life(self, part: Life) -> Life: ...

    @abstractmethod
    def required_mttf(self, part: Life, log_survival: float, t: float) -> float:
        """The part's MTTF, at the same shape, that just meets the requirement."""


@dataclass(frozen=True, eq=False)
class SpareParts(Scheme):
    needed: int
    spares: int
    ratio: float
    typical: float  # a time about which a life that is no family's is tabulated
    switch: float = 1.0
    _tables: dict[Life, Life] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self)["_system"] = cache(self._system)

    def _system(self, family: type[Distribution], s: float) -> Redundant:
        return Redundant(family.at(0.0, s), self.needed, self.spares, self.ratio, self.switch)

    def life(self, part: Life) -> Life:
        if isinstance(part, Distribution):
            return _OfFamily(part, self._system)
        if part not in self._tables:
            system = TabulatedSystem(self.needed, self.spares, self.ratio, self.switch)
            self._tables[part] = system.life(TabulatedLife.of_life(part, self.typical))
        return self._tables[part]

    @quiet
    def required_mttf(self, part: Life, log_survival: float, t: float) -> float:
        if isinstance(part, Distribution):  # the scale cancels, and may itself be infinite
            part = part.at(0.0, part.sharpness)
        required = np.float64(part.mean()) * t / self.life(part).time_at(log_survival)
        return float(required) if np.isfinite(required) else np.nan


@dataclass(frozen=True)
class SpareModule(Scheme):
    """A spare of the module that holds the part. All rates are constant."""

    module: InModule

    def life(self, part: Life) -> Life:
        return _InModule(1 / float(part.mean()), self.module)

    def required_mttf(self, part: Life, log_survival: float, t: float) -> float:
        """With the module's rates as they are. NaN if even a perfect part falls short."""
        target, most = odds_of(log_survival), np.log(self.module.module_rate)
        if self.module.log_odds(0.0, t) <= target:
            return np.nan
        log_rate = falls_to(lambda z: self.module.log_odds(np.exp(z), t), target, high=most)
        return float(np.exp(-min(log_rate, most)))
