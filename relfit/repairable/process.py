"""The power-law process, in which a system expects (t / scale)^shape repairs by the age t.

A shape of 1 is a constant rate. Here ages are shares of the greatest, so that no power of one overflows.
Bounds come from the likelihood, summed over a grid of shapes; at each, the rate has a gamma law. For one
system that is stopped at a failure, they are Crow's exact bounds. All of this takes repairs for a Poisson
process: `scatter` allows for what varies more.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from relfit.data.repairs import RepairLog
from relfit.decisions.solving import crossing
from relfit.numeric import Floats, Numbers, quiet

LOG_SHAPES = (np.log(0.01), np.log(100))  # a maximum at either end is no estimate
FEWEST = 3  # repairs that give a shape
NODES = 81
MOST_TO_COME = 1e12  # a bound beyond this is open


def power_moments(shape: float, start: Numbers, end: Numbers) -> Floats:
    """The integrals of 1, ln x and ln² x over d(x^shape), down the first axis."""

    def up_to(x: Numbers) -> Floats:
        centred = np.log(np.where(x > 0, x, 1)) - 1 / shape
        return x**shape * np.array([np.ones_like(centred), centred, centred**2 + shape**-2])

    return up_to(end) - up_to(start)


class Process:
    """The fit to a log. It keeps a constant rate unless it is `free`, and the repairs give a shape."""

    def __init__(self, log: RepairLog, *, free: bool = True) -> None:
        self.log, self.repairs = log, log.repairs
        self.start, self.end = log.start / log.longest, log.end / log.longest
        self.ages, self.owner = log.age[log.counted] / log.longest, log.owner[log.counted]
        self._sum_of_logs = float(np.log(self.ages).sum())
        # The repair at which a record was stopped says nothing about the shape.
        self.telling = self.repairs - (log.stopped_at == "failure")
        shape = self.likeliest(self.repairs) if free and self.repairs >= FEWEST else 1.0
        self.free = free and self.repairs >= FEWEST and abs(np.log(shape)) < LOG_SHAPES[1] - 1e-6
        self.shape = shape if self.free else 1.0
        self.level = self.repairs / self.watched(self.shape)  # the repairs to expect by the greatest age

    def watched(self, shape: float, ahead: float = 0.0) -> float:
        """The repairs to expect of all systems, for a level of 1, if each is watched `ahead` longer."""
        return float(((self.end + ahead) ** shape - self.start**shape).sum())

    def shape_loglik(self, shape: float, repairs: int) -> float:
        """Of the repairs' ages, given their number."""
        return repairs * np.log(shape / self.watched(shape)) + (shape - 1) * self._sum_of_logs

    def likeliest(self, repairs: int) -> float:
        def excess(log_shape: Floats) -> Floats:
            total, logs, _ = power_moments(np.exp(log_shape).item(), self.start, self.end).sum(axis=1)
            return repairs * logs / total - self._sum_of_logs

        return float(np.exp(crossing(excess, *LOG_SHAPES)))

    @property
    @quiet
    def scale(self) -> float:
        return float(self.log.longest * np.float64(self.level) ** (-1 / self.shape))

    @property
    def loglik(self) -> float:
        of_count = special.xlogy(self.repairs, self.repairs / self.log.longest) - self.repairs
        return float(self.shape_loglik(self.shape, self.repairs) + of_count)

    def moments(self, start: Numbers, end: Numbers) -> Floats:
        """The repairs to expect between these ages; then, with a free shape, the sum of their log ages."""
        return self.level * power_moments(self.shape, start, end)[: 1 + self.free]

    @cached_property
    def covariance(self) -> Floats:
        """Of the log of the present rate and, if it is free, the shape."""
        total, logs, squares = self.level * power_moments(self.shape, self.start, self.end).sum(axis=1)
        return np.linalg.inv([[total, logs], [logs, squares]] if self.free else [[total]])

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Floats]:
        """Shapes at even steps of their log, the weight of each, and `watched` at each."""
        shapes = np.ones(1)
        if self.free:
            centre, reach = np.log(self.shape), 8 * np.sqrt(self.covariance[1, 1]) / self.shape
            low, high = np.clip([centre - reach, centre + reach], *LOG_SHAPES)
            shapes = np.exp(np.linspace(low, high, NODES))
        each = [power_moments(shape, self.start, self.end).sum(axis=1) for shape in shapes]
        watched, logs, squares = np.transpose(each)
        # Jeffreys's prior. It is even in the log, except that late entry leaves small shapes all alike.
        prior = shapes * np.sqrt(np.maximum(squares / watched - (logs / watched) ** 2, 1e-12))
        logliks = [self.shape_loglik(shape, self.telling) for shape in shapes]
        return shapes, special.softmax(logliks + np.log(prior)), watched

    @property
    def _gamma_shape(self) -> float:
        """A record that ends at a time lies, on average, half a repair beyond its last."""
        return self.repairs + (self.log.stopped_at == "time") / 2

    def shape_at(self, chances: Floats) -> Floats:
        shapes, weights, _ = self._grid
        scores = special.ndtri(np.cumsum(weights[:-1]).clip(1e-300, 1 - 1e-15))  # nearly straight in the log
        return np.exp(np.interp(special.ndtri(chances), scores, np.log(shapes[1:] * shapes[:-1]) / 2))

    def rate_at(self, chances: Floats) -> Floats:
        """Quantiles of a system's rate of repairs at the greatest age."""
        shapes, weights, watched = self._grid

        def excess(log_rate: Floats) -> Floats:
            totals = np.multiply.outer(np.exp(log_rate), watched / shapes)
            return special.gammainc(self._gamma_shape, totals) @ weights - chances

        return np.exp(crossing(excess, -40.0, 40.0)) / self.log.longest

    @quiet
    def count_at(self, chances: Floats, ahead: float) -> Floats:
        """Quantiles of the repairs to come. At each shape, their number is negative binomial."""
        shapes, weights, watched = self._grid
        past = watched / np.array([self.watched(shape, ahead) for shape in shapes])

        def excess(log_more: Floats) -> Floats:
            one_more = np.floor(np.exp(log_more))[..., None]
            return special.betainc(self._gamma_shape, one_more, past) @ weights - chances

        log_more = crossing(excess, 0.0, np.log(MOST_TO_COME))
        return np.where(log_more < np.log(MOST_TO_COME) - 1e-6, np.round(np.exp(log_more)) - 1, np.inf)
