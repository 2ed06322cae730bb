"""Synthetic tables of the sizes and kinds that a lab brings, for the studies of speed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator

from relfit.numeric import Floats

TEMPERATURES = (85, 105, 125, 150)


def _scatter(rng: Generator, units: int) -> Floats:
    """Lives with a median near 1, from a Weibull, a lognormal, a DN or a gamma law."""
    cv = rng.uniform(0.25, 0.9)
    laws = (
        rng.weibull(1 / cv, units),
        rng.lognormal(0, cv, units),
        rng.wald(1, cv**-2, units),
        rng.gamma(cv**-2, cv**2, units),
    )
    return laws[rng.integers(len(laws))]


def _labels(prefix: str, index: Floats) -> list[str]:
    return [f"{prefix}{each + 1}" for each in index]


def _acceleration(celsius: Floats) -> Floats:
    """Over the coolest test, at 0.5 eV."""
    return np.exp(0.5 * 11604.5 * (1 / (TEMPERATURES[0] + 273.15) - 1 / (celsius + 273.15)))


def _observed(rng: Generator, lives: Floats, failing: float, staggered: bool = False) -> pd.DataFrame:
    """About the share `failing` fail. The rest stop together, or each at its own age."""
    ends = rng.uniform(0.4, 1.6, len(lives)) if staggered else np.ones(len(lives))
    ends *= np.quantile(lives / ends, failing) * (1 + 1e-6)
    status = np.where(lives <= ends, "failed", "running")
    return pd.DataFrame({"hours": np.minimum(lives, ends).round(1) + 0.1, "status": status})


def lives(rng: Generator, units: int, failing: float, staggered: bool = False) -> pd.DataFrame:
    return _observed(rng, 5000 * _scatter(rng, units), failing, staggered)


def inspected(rng: Generator, units: int, failing: float) -> pd.DataFrame:
    table = lives(rng, units, failing)
    step = np.ceil(table["hours"].max() / rng.integers(4, 13))
    upper, failed = step * np.ceil(table["hours"] / step), table["status"] == "failed"
    return pd.DataFrame({"lower": upper - step * failed, "upper": upper.where(failed)})


def entered_late(rng: Generator, table: pd.DataFrame) -> pd.DataFrame:
    """Half of the units were already in service when the record began."""
    return table.assign(entry=(table["hours"] * rng.uniform(-0.6, 0.6, len(table))).clip(lower=0).round())


def stressed(rng: Generator, units: int, failing: float, volts: bool = False) -> pd.DataFrame:
    levels = rng.integers(3, 5)
    stress = {"temp_c": np.resize(TEMPERATURES[:levels], units)}
    stress |= {"volts": np.resize(np.repeat([8, 12], levels), units)} if volts else {}
    pace = _acceleration(stress["temp_c"]) * (stress.get("volts", 8) / 8) ** 2
    return _observed(rng, 9000 * _scatter(rng, units) / pace, failing).assign(**stress)


def labelled(rng: Generator, units: int, failing: float, column: str, levels: int) -> pd.DataFrame:
    """Each part, supplier, site or lot has its own factor on life."""
    level = np.arange(units) * levels // units
    times = 5000 * _scatter(rng, units) * rng.lognormal(0, 0.3, levels)[level]
    return _observed(rng, times, failing, staggered=True).assign(
        **{column: _labels(column[0].upper(), level)}
    )


def with_modes(rng: Generator, units: int, failing: float, modes: int) -> pd.DataFrame:
    each = np.array([rng.weibull(rng.uniform(1.5, 3), units) for _ in range(modes)])
    table = _observed(rng, 5000 * each.min(axis=0), failing)
    return table.assign(
        mode=np.where(table["status"] == "failed", _labels("cause ", each.argmin(axis=0)), "")
    )


def lot_counts(rng: Generator, lots: int, products: int) -> pd.DataFrame:
    units, hours = rng.choice([45, 77, 231], lots), rng.choice([500, 1000, 2000], lots)
    celsius = np.resize(TEMPERATURES[1:], lots)
    chances = -np.expm1(-hours * _acceleration(celsius) * 10 ** rng.uniform(-6.5, -5.3))
    product = _labels("P", np.arange(lots) * products // lots)
    failures = rng.binomial(units, chances)
    return pd.DataFrame(
        {"product": product, "units": units, "hours": hours, "failures": failures, "temp_c": celsius}
    )


def drift(
    rng: Generator, specimens: int, readings: int, power: float, heated: bool = False, parts: int = 0
) -> pd.DataFrame:
    """Readings that fall from about 100 with a power of time, some part of the way to a limit of 70."""
    hours, unit = np.linspace(0, 3000, readings).round(), np.arange(specimens)
    columns = {"unit": _labels("U", unit)}
    fall = rng.lognormal(np.log(18), 0.2, specimens)
    if heated:
        columns["temp_c"] = np.resize(TEMPERATURES[:3], specimens)
        fall *= (_acceleration(columns["temp_c"]) / 3) ** power
    if parts:
        columns["part"] = _labels("P", unit * parts // specimens)
    values = rng.normal(100, 0.5, (specimens, 1)) * np.exp(-fall[:, None] / 100 * (hours / 3000) ** power)
    values += rng.normal(0, rng.uniform(0.1, 0.6), values.shape)
    table = pd.DataFrame({name: np.repeat(cells, readings) for name, cells in columns.items()})
    return table.assign(hours=np.tile(hours, specimens), value=values.ravel().round(2))


def repair_log(rng: Generator, rows: int, systems: int, sites: int = 1) -> pd.DataFrame:
    shape, ends = rng.uniform(0.6, 2), rng.uniform(6000, 12000, systems).round()
    weights = ends**shape * rng.gamma(8, 1, systems)
    owner = rng.choice(systems, rows - systems, p=weights / weights.sum())
    ages = np.ceil(ends[owner] * rng.random(len(owner)) ** (1 / shape))
    owner, event = np.append(owner, np.arange(systems)), ["repair"] * len(owner) + ["end"] * systems
    table = {"system": _labels("M", owner), "age": np.append(ages, ends), "event": event}
    return pd.DataFrame(table | {"site": _labels("S", owner % sites)}).sort_values(["system", "age"])


def parts_list(rng: Generator, lines: int) -> pd.DataFrame:
    table = {"part": _labels("U", np.arange(lines)), "quantity": rng.integers(1, 20, lines)}
    rates = {"fit": rng.lognormal(0, 1.5, lines) + 0.01, "pi_q": rng.uniform(0.5, 3, lines)}
    return pd.DataFrame(table | rates).round(2)
