"""Real tests that ran to their end, cut short for `backtest`. They are read where they lie, in `SHARED`."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from common import SHARED
from scipy import optimize, stats

REAL = SHARED / "real"
STOPPED_AT, DRAWN_STOPPED_AT = (0.3, 0.6), 0.4  # shares failed
SMALLEST_POPULATION, TESTS_DRAWN, UNITS_DRAWN = 59, 24, 30
CUT_AT = (0.4, 0.55, 0.7)  # shares of the median life
FEWEST_READINGS = 3


@dataclass(frozen=True)
class LifeCase:
    name: str
    is_drawn: bool
    lives: np.ndarray
    end: float
    population: np.ndarray


@dataclass(frozen=True)
class DriftCase:
    name: str
    readings: pd.DataFrame
    limits: dict[str, float]
    median: float
    fates: pd.DataFrame  # by unit: whether it `crossed`, and the `end` at which it did or was last read


def _whole_lives(table: pd.DataFrame) -> np.ndarray:
    """Sorted. Each of the few survivors gets the life to expect of it under a lognormal."""
    logs, failed = np.log(table.time.to_numpy(float)), table.status.eq("failed").to_numpy()

    def misfit(point: np.ndarray) -> float:
        normal = stats.norm(point[0], np.exp(point[1]))
        return -(normal.logpdf(logs[failed]).sum() + normal.logsf(logs[~failed]).sum())

    centre, log_spread = optimize.minimize(misfit, [logs.mean(), np.log(logs.std())]).x
    spread = np.exp(log_spread)
    surviving = stats.norm.sf(logs, centre, spread)
    expected = np.exp(centre + spread**2 / 2) * stats.norm.sf(logs, centre + spread**2, spread) / surviving
    return np.sort(np.where(failed, table.time, expected))


def _middles(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def life_cases() -> Iterator[LifeCase]:
    for name in pd.read_csv(REAL / "life" / "sources.csv").name:
        lives = _whole_lives(pd.read_csv(REAL / "life" / f"{name}.csv"))
        for share in STOPPED_AT:
            last_seen = lives[int(np.ceil(share * len(lives))) - 1]
            yield LifeCase(name, False, lives, np.mean([last_seen, lives[lives > last_seen][0]]), lives)
        if len(lives) >= SMALLEST_POPULATION:
            population = np.interp(_middles(10_000), _middles(len(lives)), lives)
            rng, end = (
                np.random.default_rng(zlib.crc32(name.encode())),
                np.quantile(population, DRAWN_STOPPED_AT),
            )
            for _ in range(TESTS_DRAWN):
                yield LifeCase(name, True, rng.choice(population, UNITS_DRAWN), end, population)


def _fate(time: np.ndarray, past_limit: np.ndarray) -> tuple[float, bool]:
    if not (outside := np.flatnonzero(past_limit > 0)).size:
        return time[-1], False
    around = slice(max(outside[0] - 1, 0), outside[0] + 1)
    return np.interp(0, past_limit[around], time[around]), True


def _median(fates: pd.DataFrame) -> float:
    """Kaplan and Meier's. Where the curve rests at exactly a half, the middle of that step."""
    curve = stats.ecdf(stats.CensoredData.right_censored(fates.end, ~fates.crossed)).sf
    return np.mean([curve.quantiles[curve.probabilities < half][0] for half in (0.5 + 1e-9, 0.5 - 1e-9)])


def drift_cases() -> Iterator[DriftCase]:
    for name, side, limit in pd.read_csv(REAL / "drift" / "sources.csv")[
        ["name", "side", "limit"]
    ].to_numpy():
        readings = pd.read_csv(REAL / "drift" / f"{name}.csv", dtype={"unit": str})
        past_limit = (readings.value - limit) * (1 if side == "upper" else -1)
        fates = pd.DataFrame.from_dict(
            {
                unit: _fate(own.time.to_numpy(float), past_limit[own.index].to_numpy())
                for unit, own in readings.groupby("unit")
            },
            orient="index",
            columns=["end", "crossed"],
        )
        median, sizes = _median(fates), set()
        for share in CUT_AT:
            early = readings[readings.time <= share * median]
            if len(early) not in sizes and early.unit.value_counts().median() >= FEWEST_READINGS:
                sizes.add(len(early))
                yield DriftCase(name, early, {side: limit}, median, fates)
