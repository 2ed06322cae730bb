"""The section of `interval_coverage` on the answer that spans the families. All lives come from scipy."""

from __future__ import annotations

import warnings
from itertools import product
from typing import Any

import numpy as np
from common import table
from joblib import Parallel, delayed
from scipy import stats

import relfit
from relfit.distributions import DEFAULT_FAMILIES, FAMILIES
from relfit.inference.analytic.profile import Profile
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.question import B10, MeanLife, Question
from relfit.life.api import analyse
from relfit.life.options import Recipe
from relfit.results.questions import Questions

RUNS, MORE_RUNS, FULL_RUNS = 300, 1500, 30
TARGET = 7.5
EA, USE, LEVELS = 0.7, 55.0, (85.0, 105.0, 125.0)
STRESS = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": USE}}
TRUTHS = [
    ("weibull", 0.7),
    *product(["weibull", "gamma", "lognormal", "dn", "dm"], [0.3, 1.2]),
    ("exponential", 1.0),
]
# Units, and the share of them that is expected to fail.
DESIGNS = {
    "5 of 30": (30, 5 / 30),
    "9 of 30": (30, 0.3),
    "12 of 12": (12, 1.0),
    "100 of 200": (200, 0.5),
    "accelerated": (60, None),
}


def true_life(name: str, cv: float) -> Any:
    if name == "gamma":
        return stats.gamma(cv**-2, scale=1000 * cv**2)
    return FAMILIES[name].from_mean_cv(1000, cv).to_scipy()


def simulate(life: Any, design: str, rng: np.random.Generator) -> relfit.LifeData:
    units, share = DESIGNS[design]
    lives = life.rvs(units, random_state=rng)
    if share:
        return relfit.LifeData(np.minimum(lives, life.ppf(share)), lives < life.ppf(share))
    temp_c = np.repeat(LEVELS, units // len(LEVELS))
    factor = np.exp(EA / 8.617333262e-5 * (1 / (USE + 273.15) - 1 / (temp_c + 273.15)))
    end = life.ppf(0.2) / factor[0]  # a fifth fail at the coolest level
    return relfit.LifeData(
        np.minimum(lives / factor, end), lives / factor < end, covariates={"temp_c": temp_c}
    )


def _surely_covers(fit: Any, question: Question, truth: float) -> bool:
    """A calibrated critical value is at least half the normal one, so no replay is needed within that."""
    if not isinstance(fit.maximum, AnalyticMaximum):
        return False
    profile = Profile(fit.maximum.maxima, fit.model.quantity(question, fit.use))
    return bool(abs(profile.signed_root(np.log([truth]), np.ones(1, dtype=bool))[0][0]) < 0.8)


@np.errstate(all="ignore")
def missed(fits: list[Any], question: Question, truth: float) -> tuple[bool, bool]:
    """Whether the union's lower bound is too high, and its upper too low. It stops at a model that covers."""
    gaps = np.log([question.at_each(fit.life).item() / truth for fit in fits])
    fits = [fits[at] for at in np.argsort(abs(gaps))]
    if np.nanmin(gaps) <= 0 <= np.nanmax(gaps) or _surely_covers(fits[0], question, truth):
        return False, False
    if np.nanmin(gaps) > 0:
        return all(fit.ask(question, confidence=0.95, sided="lower").lower > truth for fit in fits), False
    return False, all(fit.ask(question, confidence=0.95, sided="upper").upper < truth for fit in fits)


def cell(index: int, truth: tuple[str, float], design: str, runs: int, full_runs: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    life, rng = true_life(*truth), np.random.default_rng([2027, index, runs])
    options: dict[str, Any] = STRESS if design == "accelerated" else {}
    misses, ratios, adopted = np.zeros((runs, 4)), [], 0
    for run in range(runs):
        data = simulate(life, design, rng)
        result = analyse(
            data, None, Recipe(model=None if run < full_runs else "single", **options), Questions()
        )
        if fits := [result[name] for name in result.basis]:
            misses[run] = *missed(fits, MeanLife(), life.mean()), *missed(fits, B10, life.ppf(0.1))
            if result.record.open_mean:  # such models set no upper bound
                bounding = [result[name] for name in result.basis if name not in result.record.open_mean]
                misses[run, 1] = missed(bounding, MeanLife(), life.mean())[1]
            if misses[run, 0]:  # the answer's own bound may lie below those of its models
                misses[run, 0] = result.answer_fit.mttf(0.95, sided="lower").lower > life.mean()
        if run < full_runs:
            adopted += len(result.models) > len(DEFAULT_FAMILIES)
            if fits and truth[0] in DEFAULT_FAMILIES:
                ours, named = (
                    fit.mttf(0.95, sided="lower").lower for fit in (result.answer_fit, result[truth[0]])
                )
                ratios.append(ours / named)
    print(truth, design, (100 * misses.mean(axis=0)).round(1), adopted, flush=True)
    return {"misses": 100 * misses.mean(axis=0), "ratios": ratios, "adopted": adopted}


def section() -> tuple[str, ...]:
    cells = list(product(TRUTHS, DESIGNS))
    first = Parallel(n_jobs=-1)(
        delayed(cell)(index, *each, RUNS, FULL_RUNS) for index, each in enumerate(cells)
    )
    doubtful = [index for index, found in enumerate(first) if found["misses"].max() > TARGET]
    again = Parallel(n_jobs=-1)(delayed(cell)(index, *cells[index], MORE_RUNS, 0) for index in doubtful)
    misses = np.array([found["misses"] for found in first])
    overall = "{:.1f} / {:.1f}; {:.1f} / {:.1f}".format(*misses.mean(axis=0))
    for index, found in zip(doubtful, again, strict=True):
        misses[index] = found["misses"]

    def shown(index: int) -> str:
        text = "{:.1f} / {:.1f}; {:.1f} / {:.1f}".format(*misses[index]) + (" †" if index in doubtful else "")
        return f"**{text}**" if misses[index].max() > TARGET else text

    rows = [
        [name, f"{cv:g}", *(shown(cells.index(((name, cv), design))) for design in DESIGNS)]
        for name, cv in TRUTHS
    ]
    ratios = {each: found["ratios"] for each, found in zip(cells, first, strict=True) if found["ratios"]}
    typical = [
        np.nanmedian([r for (_, own), each in ratios.items() if own == design for r in each])
        for design in DESIGNS
    ]
    (truth, design), lowest = min(
        ((each, np.nanmedian(own)) for each, own in ratios.items()), key=lambda pair: pair[1]
    )
    adopted = np.array([found["adopted"] for found in first]).reshape(len(TRUTHS), len(DESIGNS))
    levels = ", ".join(f"{each:g}" for each in LEVELS)
    return (
        "The answer, with no family named",
        "Each cell gives the percent of tests in which the answer's lower bound was too high / its upper "
        f"bound too low: first for the MTTF, then for B10. The target is at most {TARGET}. A cell has "
        f"{RUNS} tests, so a true rate of 5 shows as 5 ± 1.3. One that showed over {TARGET} was run "
        f"on {MORE_RUNS:,} new tests, and shows those (†). A design is named for its expected failures and "
        "its units, and stops at a fixed time. The accelerated one has 20 units at each of "
        f"{levels} °C, Ea {EA} eV, and a fifth failing at the coolest; "
        f"the answer is for {USE:g} °C. The first {FULL_RUNS} tests of a cell look for a richer model, as "
        "the default does; to save time the others do not.",
        table(["True life", "cv", *DESIGNS], rows),
        f"Over all the first runs the rates were {overall}. The highest of any cell is {misses.max():.1f}.",
        "What the answer costs: its lower bound of the MTTF as a share of the one that the true family "
        "gives (the median; the target is 0.8), and how often the default adopts a richer model that is "
        "not there (the target is 2%).",
        table(
            ["", *DESIGNS],
            [
                ["Share of the true family's bound", *(f"{each:.2f}" for each in typical)],
                [
                    "Richer model adopted (%)",
                    *(f"{100 * each / FULL_RUNS:.1f}" for each in adopted.mean(axis=0)),
                ],
            ],
        ),
        f"The share is lowest, {lowest:.2f}, for a true {truth[0]} life of cv {truth[1]:g} in the design "
        f"{design}: such data allow a Weibull, whose mean is far shorter, and the answer must cover that "
        "too.",
    )
