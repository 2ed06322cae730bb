"""Synthetic degradation tests, simulated from the physics, each with its true lives. No relfit model is used.

A life is the first time that a path, free of measurement error, leaves its limits. The truth comes from
100,000 such paths.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Law = Callable[[Generator, int, Floats], Floats]  # (random, specimens, times) -> a row for each specimen
Fault = Callable[[pd.DataFrame, int], pd.DataFrame]  # what the lab does to the readings, given the seed


@cache
def _truth(law: Law, lower: float, upper: float, horizon: float) -> tuple[float, float]:
    random, times, lives = np.random.default_rng(0), horizon * np.linspace(0, 1, 601) ** 2, []
    for _ in range(20):
        paths = law(random, 5000, times)
        excess = np.maximum(paths - upper, lower - paths)
        first, rows = np.maximum((excess > 0).argmax(axis=1), 1), np.arange(len(paths))
        before, after = excess[rows, first - 1], excess[rows, first]
        share = np.divide(before, before - after, out=np.zeros(len(paths)), where=after > 0)
        lives.append(np.where(after > 0, times[first - 1] + share * np.diff(times)[first - 1], np.inf))
    median, b10 = np.quantile(np.concatenate(lives), [0.5, 0.1], method="nearest")
    return float(median), float(b10)


def _pace(temp_c: Floats) -> Floats:
    """Against 55 °C, at 0.7 eV."""
    return np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / (temp_c + 273.15)))


@dataclass(frozen=True)
class Scenario:
    about: str
    law: Law
    limits: dict[str, float]
    own: tuple[str, ...]  # the shapes of relfit's that are, or hold, this drift
    horizon: float  # of the simulation that finds the truth
    noise: float
    units: int = 20
    readouts: int = 9
    end: float = 0.5  # the length of the test as a share of the median life, at the highest stress
    exact_start: bool = False
    temperatures: tuple[float, ...] = ()
    fault: Fault = field(default=lambda data, seed: data)

    @property
    def truth(self) -> tuple[float, float]:
        """The median and B10 lives, at 55 °C if accelerated."""
        return _truth(
            self.law, self.limits.get("lower", -np.inf), self.limits.get("upper", np.inf), self.horizon
        )

    @property
    def options(self) -> dict:
        stress = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 55}} if self.temperatures else {}
        return self.limits | stress

    def readings(self, seed: int) -> pd.DataFrame:
        random, levels = np.random.default_rng([1, seed]), np.array(self.temperatures or [55.0])
        length = self.end * self.truth[0] / _pace(levels.max())
        times = (length * np.linspace(0, 1, self.readouts)).round(2 * bool(self.temperatures))
        values = np.vstack(
            [self.law(random, self.units // len(levels), times * _pace(each)) for each in levels]
        )
        values += random.normal(0, self.noise, values.shape) * ((times > 0) | (not self.exact_start))
        unit = np.arange(len(values)).repeat(len(times))
        data = pd.DataFrame({"unit": unit + 1, "time": np.tile(times, len(values)), "value": values.ravel()})
        if self.temperatures:
            data["temp_c"] = levels.repeat(values.size // len(levels))
        return self.fault(data.assign(value=data.value.round(5)), seed)


# ---- The physics ----


def _scatter(random: Generator, n: int, median: float, sigma: float) -> Floats:
    return median * random.lognormal(0, sigma, (n, 1))


def _linear(random: Generator, n: int, t: Floats) -> Floats:
    return random.normal(100, 1, (n, 1)) + _scatter(random, n, 0.002, 0.3) * t


def _paris(random: Generator, n: int, t: Floats) -> Floats:
    rate, q = _scatter(random, n, 7e-6, 0.2), random.normal(3.5, 0.15, (n, 1)) / 2 - 1
    return np.maximum(1 - q * rate * t, 0.01) ** (-1 / q)


def _saturating(random: Generator, n: int, t: Floats) -> Floats:
    return -_scatter(random, n, 13, 0.07) * np.expm1(-t / _scatter(random, n, 3000, 0.2))


def _led(random: Generator, n: int, t: Floats) -> Floats:
    rise = -_scatter(random, n, 0.04, 0.25) * np.expm1(-t / 1000)
    return 100 * (1 + rise) * np.exp(-_scatter(random, n, 1.6e-5, 0.2) * t)


def _battery(random: Generator, n: int, t: Floats) -> Floats:
    knee = 0.1 * np.expm1(np.minimum(t / _scatter(random, n, 250, 0.15), 50))
    return random.normal(100, 0.5, (n, 1)) - _scatter(random, n, 0.25, 0.1) * np.sqrt(t) - knee


def _wiener(random: Generator, n: int, t: Floats) -> Floats:
    dt = np.diff(t, prepend=0)
    return _scatter(random, n, 0.002, 0.25) * t + random.normal(0, 0.025 * np.sqrt(dt), (n, len(t))).cumsum(1)


def _both_ways(random: Generator, n: int, t: Floats) -> Floats:
    return random.normal(0, 0.5, (n, 1)) + random.normal(0.0003, 0.001, (n, 1)) * t


def _fast_tenth(random: Generator, n: int, t: Floats) -> Floats:
    rate = _scatter(random, n, 0.002, 0.15) * np.where(random.random((n, 1)) < 0.1, 4, 1)
    return random.normal(100, 0.5, (n, 1)) + rate * t


def _run_in(random: Generator, n: int, t: Floats) -> Floats:
    steady = random.weibull(4, (n, 1)) * 0.011 * t
    return steady - _scatter(random, n, 25, 0.2) * np.expm1(-t / _scatter(random, n, 400, 0.2))


def _moisture(random: Generator, n: int, t: Floats) -> Floats:
    """Fick's uptake by a plate, in Shen and Springer's form, times a slow swelling."""
    uptake = np.tanh(np.sqrt(t / _scatter(random, n, 4000, 0.2)))
    return _scatter(random, n, 2, 0.06) * uptake * (1 + t / 40_000)


def _runaway(random: Generator, n: int, t: Floats) -> Floats:
    age = t / random.gamma(25, 200, (n, 1))
    return random.normal(10, 0.2, (n, 1)) + 2 * age + 3 * age**3


def _creep(random: Generator, n: int, t: Floats) -> Floats:
    age = _scatter(random, n, 1e-3, 0.2) * t
    return -np.expm1(-8 * age) + 1.2 * age + 0.05 * np.expm1(2 * age)


def _turning(random: Generator, n: int, t: Floats) -> Floats:
    """Strength that gains by curing, and is then lost by ageing."""
    age = _scatter(random, n, 1e-3, 0.15) * t
    return random.normal(100, 0.5, (n, 1)) + 4 * age - 6 * age**2


# ---- The lab ----


def _bad_contact(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    row = np.random.default_rng([2, seed]).choice(np.flatnonzero(data.time > 0))
    return data.assign(value=data.value + 15 * (data.index == row))


def _last_offset(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    return data.assign(value=data.value + 0.6 * (data.time == data.time.max()))


def _every_offset(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    times, readout = np.unique(data.time, return_inverse=True)
    return data.assign(
        value=data.value + np.random.default_rng([3, seed]).normal(0, 0.2, len(times))[readout]
    )


def _removed(data: pd.DataFrame, seed: int) -> pd.DataFrame:
    failed = data.value > 110
    return data[failed.groupby(data.unit).cumsum() - failed == 0]


_LINE = ("linear",)
_LINEAR = Scenario("straight lines at lognormal rates", _linear, {"upper": 110}, _LINE, 3e4, 0.2)
_SATURATING = Scenario(
    "a first-order reaction", _saturating, {"upper": 10}, ("levelling",), 4e4, 0.15, 20, 8, exact_start=True
)
SCENARIOS = {
    "linear": _LINEAR,
    "paris": Scenario(
        "cracks by Paris' law; broken ones are not read",
        _paris,
        {"upper": 4},
        ("paris",),
        4e5,
        0.02,
        15,
        end=0.6,
        exact_start=True,
        fault=lambda data, _: data[data.value < 20],
    ),
    "saturating": _SATURATING,
    "led": Scenario(
        "lumen decay after an early rise",
        _led,
        {"lower": 70},
        ("transient", "transient-exponential", "two-rates"),
        1e5,
        0.3,
        20,
        10,
        0.36,
        True,
    ),
    "battery_knee": Scenario(
        "root fade, and a knee just starting",
        _battery,
        {"lower": 80},
        ("knee",),
        4e3,
        0.15,
        16,
        end=0.7,
        fault=lambda data, _: data[data.value > 50],
    ),
    "random_wiener": Scenario(
        "a Wiener process, each with its own drift", _wiener, {"upper": 10}, _LINE, 2.5e4, 0
    ),
    "both_ways": Scenario(
        "some drift up and some down", _both_ways, {"lower": -5, "upper": 5}, _LINE, 1e5, 0.1, 25, 7
    ),
    "outlier": replace(_LINEAR, about="`linear`, with one bad contact", fault=_bad_contact),
    "last_offset": replace(
        _LINEAR, about="`linear`, with the last read-out high", readouts=7, end=0.4, fault=_last_offset
    ),
    "fast_tenth": Scenario(
        "one in ten drifts four times as fast", _fast_tenth, {"upper": 110}, _LINE, 2e4, 0.2, 30, 8
    ),
    "removed": replace(_LINEAR, about="`linear`, each removed on failure", end=1.0, fault=_removed),
    "run_in": Scenario(
        "run-in, then wear at Weibull rates",
        _run_in,
        {"upper": 100},
        ("transient", "two-rates"),
        5e4,
        1.0,
        end=0.4,
        exact_start=True,
    ),
    "every_offset": replace(_LINEAR, about="`linear`, with an offset at every read-out", fault=_every_offset),
    "hot_saturating": replace(
        _SATURATING,
        about="`saturating` at three temperatures",
        units=24,
        end=1.0,
        temperatures=(85, 105, 125),
    ),
    "moisture": Scenario(
        "tanh(√t) uptake, and swelling", _moisture, {"upper": 1.8}, (), 1e5, 0.015, end=0.4, exact_start=True
    ),
    "runaway": Scenario(
        "a line plus a cube, at gamma paces", _runaway, {"upper": 15}, (), 2e4, 0.05, end=0.6
    ),
    "creep": Scenario("primary, steady and tertiary creep", _creep, {"upper": 5}, (), 1e4, 0.06, end=0.55),
    "turning": Scenario("a parabola: a gain, then a loss", _turning, {"lower": 90}, (), 1e4, 0.15, end=0.6),
}
