"""How often the interval of a ratio between two designs holds, under each rule for pooling their shapes.

python reports/levels_coverage.py [RUNS]
"""

from __future__ import annotations

import sys
from itertools import product

import numpy as np
from common import publish, table
from scipy import stats

import relfit
from relfit.inference.significance import Test
from relfit.life.api import analyse
from relfit.life.checks.factors import _against_one_life, unequal_shapes
from relfit.life.options import Recipe
from relfit.results.questions import Questions

RUNS = 150
UNITS, SHAPES = (10, 30), (2, 3, 5)  # of design B; that of A is 2
FACTOR = {"design": "factor"}


def lives_of(shapes: list[float], units: int, index: int) -> relfit.LifeData:
    """Complete tests take turns with those stopped when 70% of all units have failed."""
    rng = np.random.default_rng([units, len(shapes), int(shapes[-1]), index])
    lives = np.concatenate([rng.weibull(shape, units) for shape in shapes])
    end = np.quantile(lives, 0.7) if index % 2 else np.inf
    design = np.repeat([f"D{at}" for at in range(len(shapes))], units)
    return relfit.LifeData(np.minimum(lives, end), lives <= end, covariates={"design": design})


def one_run(units: int, shape: int, index: int) -> dict[str, float]:
    data, (a, b) = lives_of([2, shape], units, index), map(stats.weibull_min, (2, shape))
    truth = {"b10": b.ppf(0.1) / a.ppf(0.1), "mttf": b.mean() / a.mean()}
    one, own = (
        analyse(data, "weibull", Recipe(stress=FACTOR, shape_by=by), Questions()) for by in ((), "design")
    )
    pooled, effect = one["weibull"], own.factor_effects["design"]["levels"][1]
    is_own, p_value = bool(unequal_shapes(pooled)), pooled.checks["shape: design"].p_value
    common, crossing = pooled.at(design="D1").acceleration_factor(pooled.use), is_own and effect["crossing"]
    found = {"own": is_own, "differ": p_value < 0.05, "may": bool(crossing), "p": p_value}
    found["cross"] = bool(crossing and crossing["clear"])
    for life, true in truth.items():
        for rule, chosen in (("relfit", is_own), ("one", False), ("5%", p_value < 0.05), ("each", True)):
            ratio = effect["ratios"][life] if chosen else common
            found[f"{life} {rule}"] = not (true < ratio.lower or true > ratio.upper)
            found[f"{life} {rule} span"] = ratio.upper / ratio.lower
    return found


def too_long(units: int, shape: int, index: int) -> list[bool]:
    """Whether the 90% lower bound on the wider design's B10 is above the truth: by the rule, and alone."""
    data, recipe = lives_of([2, shape], units, index), Recipe(stress=FACTOR)
    pooled = recipe.fit(recipe.evidences(data)[0], relfit.Weibull)
    own = relfit.LifeData(data.lower[:units], data.failed[:units])
    alone = relfit.fit(own, "weibull").b_life(10, sided="lower")
    chosen = alone if unequal_shapes(pooled) else pooled.b_life(10, sided="lower")
    return [each.lower > stats.weibull_min(2).ppf(0.1) for each in (chosen, alone)]


def false_alarms(levels: int, units: int, runs: int) -> list[str]:
    """Under the best of the default families, for levels that are all alike."""
    found, recipe = [], Recipe(stress=FACTOR)
    for index in range(runs):
        (evidence,) = recipe.evidences(lives_of([2] * levels, units, index))
        families = relfit.Weibull, relfit.Lognormal, relfit.DN, relfit.DM
        best = min((recipe.fit(evidence, family) for family in families), key=lambda fit: fit.aic)
        shapes, lives = (
            best.checks.get("shape: design", Test()),
            _against_one_life(best, best.evidence.laws.terms[0]),
        )
        found.append([bool(unequal_shapes(best)), shapes.rejects, lives.rejects])
    return [f"{levels} of {units}", *(f"{share:.0%}" for share in np.mean(found, axis=0))]


def main(runs: int = RUNS) -> None:
    held, said, bounds = [], [], []
    for units, shape in product(UNITS, SHAPES):
        found = [one_run(units, shape, index) for index in range(runs)]
        share = {key: f"{np.mean([each[key] for each in found]):.0%}" for key in found[0]}
        spans = (
            np.nanmedian([each[f"b10 {rule} span"] for each in found]) for rule in ("relfit", "one", "each")
        )
        rules = [
            f"{share[f'b10 {rule}']}, {share[f'mttf {rule}']}" for rule in ("relfit", "one", "5%", "each")
        ]
        held.append([units, f"2, {shape}", *rules, ", ".join(f"{span:.2f}" for span in spans)])
        wrong = np.mean([too_long(units, shape, index) for index in range(runs)], axis=0)
        bounds.append([units, f"2, {shape}", *(f"{each:.0%}" for each in wrong)])
        said.append([units, f"2, {shape}", *(share[key] for key in ("own", "differ", "may", "cross"))])
    alike = [false_alarms(levels, units, runs) for levels, units in ((2, 10), (4, 10), (20, 9))]
    publish(
        __file__,
        "Comparing two designs",
        f"Two Weibull designs of one scale, {runs} tests a row, with the family named. Half of the tests "
        "stop when 70% of the units have failed. Curves of unequal shapes cross where 63% have failed.",
        "## How often the 90% interval of the ratio holds: B10, MTTF",
        "relfit gives each level a shape where the test of one shape has p < 0.25. The last column is the "
        "median ratio of the ends of B10's interval: by that rule, with one shape, and with one each.",
        table(["Units each", "Shapes", "relfit", "One shape", "Unless p < 0.05", "One each", "Span"], held),
        "No test of the shapes makes one shape safe for an early life. So where such a life is asked for "
        "under one shape, relfit also gives the ratio of the column 'One each'.",
        "## How often the 90% lower bound on the B10 of the wider design is too high",
        table(["Units each", "Shapes", "relfit", "One each"], bounds),
        "## What is said",
        table(["Units each", "Shapes", "A shape each", "Shapes differ", "Cross, or may", "Cross"], said),
        f"Levels that are all alike, with no family named, {runs} tests a row:",
        table(["Levels, and units each", "A shape each", "Shapes differ", "Lives differ"], alike),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
