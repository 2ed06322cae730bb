"""The section of `interval_coverage` on finding a richer model, and on intervals other than a life's."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from answer_coverage import EA, STRESS, simulate, true_life
from common import table
from joblib import Parallel, delayed
from scipy import stats

import relfit
from relfit.life.api import analyse
from relfit.life.options import Recipe
from relfit.results.answer import union
from relfit.results.questions import Questions

POWER_RUNS, RUNS = 60, 300
EARLY, SOUND = stats.gamma(1.5, scale=20), stats.gamma(8, scale=125)  # means of 30 and 1,000
# Units, the early share, whether the others wear out, and the end of the test.
POPULATIONS = {
    "5% defective among 200; 90% of them fail": (200, 0.05, False, EARLY.ppf(0.9)),
    "5% defective among 200; all of them fail": (200, 0.05, False, 500),
    "3% defective among 1,000; 90% of them fail": (1000, 0.03, False, EARLY.ppf(0.9)),
    "3% defective among 1,000; all of them fail": (1000, 0.03, False, 500),
    "10% weak among 30, all run to failure": (30, 0.1, True, np.inf),
    "20% weak among 30, all run to failure": (30, 0.2, True, np.inf),
    "10% weak among 100; half of the others fail": (100, 0.1, True, SOUND.median()),
}


def _populations(name: str, rng: np.random.Generator) -> relfit.LifeData:
    units, share, wear_out, end = POPULATIONS[name]
    others = SOUND.rvs(units, random_state=rng) if wear_out else np.inf
    lives = np.where(rng.random(units) < share, EARLY.rvs(units, random_state=rng), others)
    return relfit.LifeData(np.minimum(lives, end), lives < end)


def _answer(data: relfit.LifeData, **options: Any) -> Any:
    return analyse(data, None, Recipe(**options), Questions())


def power(index: int, name: str) -> list[str]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([2028, index])
    results = (_answer(_populations(name, rng)) for _ in range(POWER_RUNS))
    found = [result[result.leader].model.structure for result in results]
    return [name, *(f"{100 * found.count(each) / POWER_RUNS:.0f}" for each in ("defective", "mixture"))]


def _fraction(name: str, rng: np.random.Generator) -> tuple[relfit.Estimate | None, float]:
    result = _answer(_populations(name, rng), model="defective")
    estimates = [result[each].parameter("fraction") for each in result.basis]
    return union(estimates) if estimates else None, POPULATIONS[name][1]


def _activation_energy(family: str, rng: np.random.Generator) -> tuple[relfit.Estimate, float]:
    result = _answer(simulate(true_life(family, 0.7), "accelerated", rng), model="single", **STRESS)
    return union([result[each].slope("temp_c") for each in result.basis]), EA


def _reliability(family: str, rng: np.random.Generator) -> tuple[relfit.Estimate, float]:
    life = true_life(family, 0.7)
    return _answer(simulate(life, "9 of 30", rng), model="single").answer_fit.reliability(life.ppf(0.2)), 0.8


QUANTITIES = {
    **{f"Defective fraction: {name}": (_fraction, name) for name in list(POPULATIONS)[1:3]},
    "Ea: gamma lives, the accelerated design": (_activation_energy, "gamma"),
    "A reliability of 0.8: gamma lives, 9 of 30": (_reliability, "gamma"),
}


def coverage(index: int, name: str) -> list[str]:
    warnings.simplefilter("ignore")
    (estimator, case), rng = QUANTITIES[name], np.random.default_rng([2029, index])
    pairs = [estimator(case, rng) for _ in range(RUNS)]
    high, low = 100 * np.mean(
        [(each.lower > truth, each.upper < truth) for each, truth in pairs if each], axis=0
    )
    return [name, f"{high:.1f} / {low:.1f}"]


def section() -> tuple[str, ...]:
    found = Parallel(n_jobs=-1)(delayed(power)(*each) for each in enumerate(POPULATIONS))
    covered = Parallel(n_jobs=-1)(delayed(coverage)(*each) for each in enumerate(QUANTITIES))
    return (
        "Richer models",
        (
            f"The percent of {POWER_RUNS} tests in which the default adopts each model. The early lives are "
            "gamma with a mean of 30, and the others gamma with a mean of 1,000, so no fitted family is "
            "true. A defective fraction shows only once its failures have died away."
        ),
        table(["The truth", "Defective", "Mixture"], found),
        (
            f"The percent of {RUNS} tests in which the answer's lower bound was too high / its upper bound "
            "too low. The fraction is from `--model defective`, with no family named."
        ),
        table(["Quantity", "Missed"], covered),
    )
