"""How often the interval for a unit from a new lot holds, and what that costs when lots are alike.

python reports/lots_coverage.py [RUNS WITH NO FAMILY NAMED] [RUNS WITH THE FAMILY NAMED]
"""

from __future__ import annotations

import sys
from itertools import product
from typing import NamedTuple

import numpy as np
from common import publish, table
from scipy import optimize, special, stats

import relfit
from relfit.life.api import analyse
from relfit.life.options import Recipe
from relfit.results.questions import Questions

RUNS = 24, 96
PLANS = {3: 15, 5: 10, 10: 5}  # lots, and the units of each
SPREADS = 0.0, 0.25, 0.5
LIVES = {"weibull": stats.weibull_min(2.5), "lognormal": stats.lognorm(0.5)}
CELLS = list(product(PLANS, SPREADS))


class Run(NamedTuple):
    allowed: bool  # whether the answer allows for lots
    warned: bool
    held: np.ndarray  # the MTTF's interval and B10's, as in the next three
    too_long: np.ndarray
    pooled_held: np.ndarray
    widening: np.ndarray


def truth(family: str, spread: float) -> np.ndarray:
    """The MTTF and B10 of a unit from a new lot."""
    life, factors = LIVES[family], np.exp(spread * special.ndtri((np.arange(2000) + 0.5) / 2000))
    b10 = optimize.brentq(lambda t: life.cdf(t / factors).mean() - 0.1, 1e-3, 10)
    return np.array([life.mean() * np.exp(spread**2 / 2), b10])


def bounds(result: relfit.Comparison) -> np.ndarray:
    return np.array([each.ends[1:] for each in (result.answer_fit.mttf(), result.answer_fit.b_life(10))]).T


def one_run(lots: int, spread: float, index: int, named: bool) -> Run:
    """Weibull and lognormal lives take turns, and so do complete tests and those stopped at 70% failed."""
    rng, family = np.random.default_rng([lots, int(100 * spread), index, named]), list(LIVES)[index % 2]
    lot = np.repeat(np.arange(lots), PLANS[lots])
    lives = LIVES[family].rvs(len(lot), random_state=rng) * np.exp(rng.normal(0, spread, lots))[lot]
    end = np.quantile(lives, 0.7) if index % 4 > 1 else np.inf
    data = relfit.LifeData(np.minimum(lives, end), lives <= end, covariates={"lot": lot})
    # `compare` would also work out every interval of the models that are no part of the answer.
    dist, true = family if named else None, truth(family, spread)
    result = analyse(data, dist, Recipe(), Questions())
    leader = result[result.leader]
    lower, upper = low, high = bounds(result)
    allowed = leader.model.structure == "lots"
    if allowed and (named or not spread):
        low, high = bounds(analyse(data, dist, Recipe(model="single"), Questions()))
    warned = any(each.code == "lots_differ" for each in leader.warnings)
    held, pooled_held = (lower <= true) & (true <= upper), (low <= true) & (true <= high)
    return Run(allowed, warned, held, lower > true, pooled_held, np.log(upper / lower) / np.log(high / low))


def percents(runs: list[Run], field: str) -> str:
    return ", ".join(
        f"{100 * each:.0f}" for each in np.atleast_1d(np.mean([getattr(run, field) for run in runs], axis=0))
    )


def coverage(found: dict[tuple[int, float], list[Run]], named: bool) -> str:
    """With no family named the runs are few, so they are summed over the spreads, or over the lots."""
    rows = {(str(lots), f"{spread:g}"): runs for (lots, spread), runs in found.items()} if named else {}
    for lots in PLANS:
        rows[str(lots), "all"] = [run for spread in SPREADS for run in found[lots, spread]]
    for spread in () if named else SPREADS:
        rows["all", f"{spread:g}"] = [run for lots in PLANS for run in found[lots, spread]]
    rows["all", "all"] = [run for runs in found.values() for run in runs]
    fields = {"held": "Held", "too_long": "Too long", "allowed": "Allowed for lots", "warned": "Warned"}
    fields |= {"pooled_held": "Held if pooled"} if named else {}
    body = [[*key, len(runs), *(percents(runs, each) for each in fields)] for key, runs in rows.items()]
    return table(["Lots", "lot_sd", "Runs", *fields.values()], body)


def cost(default: dict[tuple[int, float], list[Run]], named: dict[tuple[int, float], list[Run]]) -> str:
    rows = []
    for (label, found), lots in product((("not named", default), ("named", named)), PLANS):
        ratios = np.array([run.widening for run in found[lots, 0.0]])
        summaries = np.median(ratios, axis=0), ratios.mean(axis=0), np.quantile(ratios, 0.9, axis=0)
        rows.append([label, lots, len(ratios), *(f"{mttf:.2f}, {b10:.2f}" for mttf, b10 in summaries)])
    return table(["Family", "Lots", "Runs", "Median", "Mean", "90th percentile"], rows)


def write(default: dict[tuple[int, float], list[Run]], named: dict[tuple[int, float], list[Run]]) -> None:
    publish(
        __file__,
        "Intervals for a unit from a new lot",
        "Each run is a test of 3 lots of 15 units, 5 of 10, or 10 of 5. Within a lot, lives are Weibull of "
        "shape 2.5 or lognormal of sigma 0.5. Each lot multiplies them by exp(N(0, `lot_sd`)). Half of the "
        "tests stop when 70% have failed. The figures are percents, and a pair is for the MTTF and B10. "
        "*Held* is how often the 90% interval held the true value for a unit from a new lot, and *too long* "
        "how often its lower bound lay above that. *Warned* is `lots_differ`. A share near 90% has a "
        "standard error of 4 points in 50 runs, and 2 in 200.",
        "## The default",
        coverage(default, named=False),
        "## With the family named",
        "The rule for lots is the same. The interval is one model's, so it lacks the margin that spanning "
        "several families gives the default.",
        coverage(named, named=True),
        "## The cost when lots are alike",
        "The interval's width in ln(life), over that with `--model single`. It is 1 where lots are pooled.",
        cost(default, named),
    )


if __name__ == "__main__":
    counts = [*map(int, sys.argv[1:]), *RUNS[len(sys.argv) - 1 :]]
    write(
        *(
            {cell: [one_run(*cell, index, named) for index in range(runs)] for cell in CELLS}
            for named, runs in zip((False, True), counts, strict=True)
        )
    )
