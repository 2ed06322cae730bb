"""How often the 90% intervals miss, on each side. About an hour of processor time.

Name sections to run only those: `python reports/interval_coverage.py answer richer named`.
"""

from __future__ import annotations

import sys
import warnings
from itertools import product

import answer_coverage
import numpy as np
import richer_models
from common import publish_section, table
from joblib import Parallel, delayed

import relfit
from relfit.distributions import DEFAULT_FAMILIES, FAMILIES, Distribution

RUNS, PEER_RUNS = 2000, 400
MEAN, CV = 1000.0, 0.6
TARGET = (3.5, 6.5)
METHODS = ("wald", "profile", "auto")
# Units, expected failures (None: all fail), and inspections (0: exact times).
DESIGNS = {
    "8 units, all failed": (8, None, 0),
    "30 units, 5 expected": (30, 5, 0),
    "40 units, 10 expected": (40, 10, 0),
    "60 units, 30 expected": (60, 30, 0),
    "40 units, 10 expected, 5 inspections": (40, 10, 5),
}


def simulate(life: Distribution, design: str, rng: np.random.Generator) -> relfit.LifeData:
    """The lives come from scipy's sampler, not from relfit's."""
    units, expected, inspections = DESIGNS[design]
    twin = life.to_scipy()
    lives = twin.rvs(units, random_state=rng)
    end = np.inf if expected is None else twin.ppf(expected / units)
    if not inspections:
        return relfit.LifeData(np.minimum(lives, end), lives < end)
    edges = np.append(np.linspace(0, end, inspections + 1), np.inf)
    return relfit.LifeData.from_intervals(edges[:-1], edges[1:], np.histogram(lives, edges)[0])


def peer_bounds(name: str, data: relfit.LifeData) -> tuple[float, float]:
    from peer_fits import surpyval_model

    try:
        lower, upper = surpyval_model(name, data.lower, data.failed).mean_cb(alpha_ci=0.1)
    except Exception:  # whatever it raises, it has given no interval
        return np.nan, np.nan
    return lower, upper


def misses(bounds: list[tuple[float, float]]) -> tuple[float, float, float, float]:
    """Percent of runs: lower bound too high, upper bound too low, upper bound infinite, no interval."""
    lower, upper = np.transpose(bounds)
    high, low, unbounded, none = 100 * np.mean(
        [lower > MEAN, upper < MEAN, np.isinf(upper), np.isnan(lower)], axis=1
    )
    return high, low, unbounded, none


def cell(index: int, name: str, design: str) -> dict[str, tuple[float, ...]]:
    warnings.simplefilter("ignore")
    life = FAMILIES[name].from_mean_cv(MEAN, 1 if name == "exponential" else CV)
    rng = np.random.default_rng([2026, index])
    bounds: dict[str, list[tuple[float, float]]] = {method: [] for method in (*METHODS, "surpyval")}
    for run in range(RUNS):
        data = simulate(life, design, rng)
        fit = relfit.fit(data, name)
        for method in METHODS:
            estimate = fit.mttf(interval=method)
            bounds[method].append((estimate.lower, estimate.upper))
        if run < PEER_RUNS and DESIGNS[design][1] in (None, 5):
            bounds["surpyval"].append(peer_bounds(name, data))
    found = {method: misses(ends) for method, ends in bounds.items() if ends}
    print(name, design, np.round(found["auto"], 1), flush=True)
    return found


def named() -> tuple[str, ...]:
    cells = list(product(DEFAULT_FAMILIES, DESIGNS))
    results = Parallel(n_jobs=-1)(delayed(cell)(index, *each) for index, each in enumerate(cells))
    rows, missed = [], []
    for (name, design), found in zip(cells, results, strict=True):
        rates = [
            f"{found[m][0]:.1f} / {found[m][1]:.1f}" if m in found else "" for m in (*METHODS, "surpyval")
        ]
        high, low, unbounded, none = found["auto"]
        rows.append([FAMILIES[name].label, design, *rates, f"{unbounded:.0f}", f"{none:.1f}"])
        for side, rate, excused in (("lower", high, False), ("upper", low, unbounded > 50)):
            if rate > TARGET[1] or (rate < TARGET[0] and not excused):
                missed.append(f"- {FAMILIES[name].label}, {design}: the {side} bound misses {rate:.2f}%.")
    header = ["Family", "Design", "Wald", "Profile", "Default", "surpyval", "Open (%)", "None (%)"]
    return (
        "The MTTF, with the true family named",
        f"Each cell is the percent of {RUNS:,} simulated tests in which the lower "
        "bound was too high / the upper "
        "bound too low. Both should be 5, give or take a standard error of 0.5. The true life has cv "
        f"{CV} (the exponential, 1), and the true family is fitted with the "
        "default seed. Censored tests stop at a "
        "fixed time; inspections are equally spaced. Where a Wald interval does "
        "not exist, the profile interval "
        "stands in, as it does for users. surpyval's default, `mean_cb`, ran on the "
        f"first {PEER_RUNS} tests of two designs.",
        "For the default, *Open* is the share of tests with an infinite upper "
        "bound, and *None* the share with no "
        "estimate, such as those with no failure. Neither counts as a miss.",
        table(header, rows),
        f"### Outside {TARGET[0]} to {TARGET[1]}%",
        "A lower rate is accepted for an upper bound that is open in most tests.",
        "\n".join(missed) or "No cell of the default.",
    )


if __name__ == "__main__":
    sections = {"answer": answer_coverage.section, "richer": richer_models.section, "named": named}
    for name in sys.argv[1:] or sections:
        publish_section(__file__, *sections[name]())
