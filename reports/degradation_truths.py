"""Simulators for the degradation study. Each knows its true life from a closed form or from scipy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import integrate, optimize, stats

from relfit import DegradationData

TIMES = np.arange(9) * 500.0
EA, USE, LEVELS = 0.7, 55.0, (85.0, 105.0, 125.0)


def pace(temp_c: Any) -> Any:
    """Relative to the hottest level, where the ages are `TIMES`."""
    return np.exp(EA / 8.617333262e-5 * (1 / (LEVELS[-1] + 273.15) - 1 / (temp_c + 273.15)))


@dataclass(frozen=True)
class Truth:
    model: str
    about: str
    draw: Callable[[Generator, NDArray], NDArray]  # readings for a table of ages, a row for each specimen
    upper: float
    reliability: Callable[[float], float]
    life: str = "mttf"  # or "median", where the mean is infinite
    destructive: bool = False

    def true_life(self) -> float:
        median = optimize.brentq(lambda t: self.reliability(t) - 0.5, 100, 1e6)
        if self.life == "median":
            return median
        edges = median * np.array([0, 0.5, 1, 2, 5, 50])
        return sum(integrate.quad(self.reliability, a, b)[0] for a, b in pairwise(edges))

    def sample(self, random: Generator, units: int, accelerated: bool = False) -> DegradationData:
        temp_c = np.resize(LEVELS, units) if accelerated else np.full(units, LEVELS[-1])
        values = self.draw(random, pace(temp_c)[:, None] * TIMES)
        unit, time = np.arange(units).repeat(len(TIMES)), np.tile(TIMES, units)
        return DegradationData(
            None if self.destructive else unit,
            time,
            values.ravel(),
            covariates={"temp_c": temp_c[unit]} if accelerated else None,
        )


def summed(steps: NDArray) -> NDArray:
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))


def over_starts(chance: Callable[[NDArray], NDArray], mean: float, sd: float) -> float:
    """The average of a chance over normal initial values."""
    start = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, mean, sd)
    return float(chance(start).mean())


def _moments(random: Generator, age: NDArray) -> NDArray:
    own = 0.95 * random.standard_normal((len(age), 1)) + np.sqrt(1 - 0.95**2) * random.standard_normal(
        age.shape
    )
    return 100 + 0.8 * np.sqrt(age) + (10 + 0.1 * np.sqrt(age)) * own


def _destructive(random: Generator, age: NDArray) -> NDArray:
    return 100 + 0.8 * np.sqrt(age) + (6 + 0.1 * np.sqrt(age)) * random.standard_normal(age.shape)


def _conditional(random: Generator, age: NDArray) -> NDArray:
    start = random.normal(100, 10, (len(age), 1))
    own = 0.9 * random.standard_normal((len(age), 1)) + np.sqrt(1 - 0.9**2) * random.standard_normal(
        age.shape
    )
    return start + 0.15 * age**0.7 + age**0.5 * (0.005 * (start - 100) + 0.12 * own)


def _conditional_share(t: float) -> float:
    sd = np.hypot(10 * (1 + 0.005 * t**0.5), 0.12 * t**0.5)
    return stats.norm.cdf(160, 100 + 0.15 * t**0.7, sd)


def _paths(power: float, rate: float, start_sd: float) -> Callable[[Generator, NDArray], NDArray]:
    def draw(random: Generator, age: NDArray) -> NDArray:
        rates, start = (
            random.lognormal(np.log(rate), 0.3, (len(age), 1)),
            random.normal(0, start_sd, (len(age), 1)),
        )
        return start + rates * age**power + random.normal(0, 0.2, age.shape) * ((age > 0) | (start_sd > 0))

    return draw


def _inverse_gaussian(random: Generator, age: NDArray) -> NDArray:
    mean = 0.002 * np.diff(age)
    return summed(random.wald(mean, 13 * mean**2))


TRUTHS = {
    "moments": Truth(
        "moments",
        "m = 100 + 0.8√t, σ = 10 + 0.1√t, sections correlated at 0.9; limit 160",
        _moments,
        160,
        lambda t: stats.norm.cdf(160, 100 + 0.8 * t**0.5, 10 + 0.1 * t**0.5),
        "median",
    ),
    "moments, destructive": Truth(
        "moments",
        "m = 100 + 0.8√t, σ = 6 + 0.1√t, a specimen for each reading; limit 140",
        _destructive,
        140,
        lambda t: stats.norm.cdf(140, 100 + 0.8 * t**0.5, 6 + 0.1 * t**0.5),
        "median",
        destructive=True,
    ),
    "conditional": Truth(
        "conditional",
        "y₀ ~ N(100, 10), change 0.15 t^0.7 + √t (0.005 (y₀ − 100) + 0.12 ε); limit 160",
        _conditional,
        160,
        _conditional_share,
        "median",
    ),
    "paths, linear": Truth(
        "paths",
        "start N(0, 0.7), rate lognormal (0.002, 0.3), noise 0.2; limit 10",
        _paths(1, 0.002, 0.7),
        10,
        lambda t: over_starts(lambda start: stats.lognorm.cdf((10 - start) / t, 0.3, scale=0.002), 0, 0.7),
    ),
    "paths, power": Truth(
        "paths",
        "start 0, rate lognormal (0.12, 0.3) on √t, noise 0.2; limit 10",
        _paths(0.5, 0.12, 0),
        10,
        lambda t: stats.lognorm.cdf(10 / t**0.5, 0.3, scale=0.12),
    ),
    "wiener": Truth(
        "wiener",
        "drift 0.002, diffusion 0.03; limit 10",
        lambda random, age: summed(random.normal(0.002 * np.diff(age), 0.03 * np.sqrt(np.diff(age)))),
        10,
        lambda t: stats.invgauss.sf(t, 5000 / (10 / 0.03) ** 2, scale=(10 / 0.03) ** 2),
    ),
    "gamma": Truth(
        "gamma",
        "shape 0.028 per hour, scale 0.07; limit 10",
        lambda random, age: summed(random.gamma(0.028 * np.diff(age), 0.07)),
        10,
        lambda t: stats.gamma.cdf(10, 0.028 * t, scale=0.07),
    ),
    "inverse-gaussian": Truth(
        "inverse-gaussian",
        "θ 0.002 per hour, η 13; limit 10",
        _inverse_gaussian,
        10,
        lambda t: stats.invgauss.cdf(10, 1 / (13 * 0.002 * t), scale=13 * (0.002 * t) ** 2),
    ),
}
