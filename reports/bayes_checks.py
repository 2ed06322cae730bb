"""Simulation-based calibration, LOO against refits, and sampling diagnostics.

About ten minutes of processor time.
"""

from __future__ import annotations

import warnings

import numpy as np
from common import SHARED, publish, table
from joblib import Parallel, delayed
from scipy import special, stats

import relfit
from relfit.distributions import DEFAULT_FAMILIES, FAMILIES

RUNS, SAMPLED_RUNS = 1000, 100
PRIORS = {"b10": (100.0, 1000.0), "cv": (0.3, 1.8)}
EA = (0.5, 0.9)
DRIFT_RUNS, DRIFT_CV = 60, (0.1, 0.4)
# The typical specimen's rise, and when it has risen by 8.
DRIFTS = {
    "linear": (lambda t: 0.002 * t, 4000.0),
    "levelling": (lambda t: -12 * np.expm1(-t / 3000), 3000 * np.log(3)),
}
ARRHENIUS = {"temp_c": "arrhenius"}


def between(low: float, high: float, rng: np.random.Generator) -> float:
    """A draw from the normal with this central 90% range."""
    return rng.normal((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95))


def ranks(name: str, run: int, accelerated: bool) -> list[float]:
    """Draw a life from the prior and data from it, and give the posterior probability below each true
    value."""
    warnings.simplefilter("ignore", relfit.RelfitWarning)
    rng, family, ceiling = (
        np.random.default_rng([list(FAMILIES).index(name), run, accelerated]),
        FAMILIES[name],
        5**0.5,
    )
    if name == "dm":
        cv = ceiling * special.expit(between(*special.logit(np.array(PRIORS["cv"]) / ceiling), rng))
    else:
        cv = 1 if name == "exponential" else np.exp(between(*np.log(PRIORS["cv"]), rng))
    twin = family.from_mean_cv(1, cv).to_scipy()
    mean = np.exp(between(*np.log(PRIORS["b10"]), rng)) / twin.ppf(0.1)
    lives, ea, celsius = mean * twin.rvs(20, random_state=rng), between(*EA, rng), np.repeat([65.0, 85.0], 10)
    options = {"priors": PRIORS}
    if accelerated:
        lives = lives * np.exp(ea / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 328.15))
        options = {"priors": {**PRIORS, "ea": EA}, "stress": ARRHENIUS, "use": {"temp_c": 55}}
    data = relfit.LifeData(
        np.minimum(lives, 600), lives < 600, covariates={"temp_c": celsius} if accelerated else None
    )
    fit = relfit.fit(data, name, method="bayes", seed=run, **options)
    second = (
        fit.draws[1] / fit.evidence.design.half_range[0] < ea
        if accelerated
        else family.cv_at(fit.draws[-1]) < cv
    )
    return [np.mean(fit.model.life_at(fit.draws, fit.use).mean() < mean), np.mean(second)]


def calibration() -> list[list[str]]:
    rows = []
    for name, accelerated in [*((name, False) for name in DEFAULT_FAMILIES), ("weibull", True)]:
        runs = SAMPLED_RUNS if accelerated else RUNS
        found = np.transpose(
            Parallel(n_jobs=-1)(delayed(ranks)(name, run, accelerated) for run in range(runs))
        )
        tests = [f"{stats.kstest(column, 'uniform').pvalue:.2f}" for column in found]
        misses = f"{100 * np.mean(found[0] < 0.05):.1f} / {100 * np.mean(found[0] > 0.95):.1f}"
        route = "NUTS, Arrhenius" if accelerated else "integration"
        rows.append(
            [
                FAMILIES[name].label,
                route,
                f"{runs:,}",
                tests[0],
                "" if name == "exponential" else tests[1],
                misses,
            ]
        )
    return rows


def drift_ranks(shape: str, run: int) -> list[float]:
    """Draw the rates' cv from its prior and a test of 12 specimens from it; rank the true
    median life and cv."""
    rng, times = np.random.default_rng([7, list(DRIFTS).index(shape), run]), np.arange(6) * 600.0
    spread = np.sqrt(np.log1p(np.exp(between(*np.log(DRIFT_CV), rng)) ** 2))
    drift, median = DRIFTS[shape]
    values = 20 + rng.normal(0, 0.3, (12, 1)) + rng.lognormal(0, spread, (12, 1)) * drift(times)
    values += rng.normal(0, 0.1, values.shape)
    data = relfit.DegradationData(np.arange(12).repeat(6), np.tile(times, 12), values.ravel())
    fit = relfit.fit_degradation(data, shape, upper=28, method="bayes", priors={"cv": DRIFT_CV}, seed=run)
    below = np.mean(fit.replicates.life.quantile(0.5) < median)
    return [below, np.mean(fit.draws.params["change_sd"] < spread), fit.diagnostics.ess]


def drift_calibration() -> list[str]:
    rows = []
    for shape in DRIFTS:
        found = np.transpose([drift_ranks(shape, run) for run in range(DRIFT_RUNS)])
        tests = [f"{stats.kstest(column, 'uniform').pvalue:.2f}" for column in found[:2]]
        misses = f"{100 * np.mean(found[0] < 0.05):.1f} / {100 * np.mean(found[0] > 0.95):.1f}"
        rows.append([shape, str(DRIFT_RUNS), *tests, misses, f"{found[2].min():.0f}"])
    return [
        "## Calibration of the degradation shapes",
        "The same test, for 12 specimens read 6 times, with the cv of their rates drawn from the prior "
        f"{DRIFT_CV}. The other true values are fixed, since the wide default priors would draw tests that "
        "no lab runs. The misses are those of the median life.",
        table(["Shape", "Runs", "KS p, median life", "KS p, cv", "Misses", "Least ESS"], rows),
    ]


def loo_against_refits() -> list[list[str]]:
    data, rows = relfit.read_life("genfan"), []
    for name, family in ((name, FAMILIES[name]) for name in DEFAULT_FAMILIES):
        fit, total = relfit.fit(data, name, method="bayes"), 0.0
        for index in range(data.units):
            others = np.arange(data.units) != index
            refit = relfit.fit(
                relfit.LifeData(data.lower[others], data.failed[others]),
                name,
                method="bayes",
                priors=fit.priors,
            )
            twin = family.at(*refit.draws).to_scipy()
            total += np.log(np.mean((twin.pdf if data.failed[index] else twin.sf)(data.lower[index])))
        rows.append([family.label, f"{fit.loo.elpd:.3f}", f"{total:.3f}", f"{fit.loo.pareto_k.max():.2f}"])
    return rows


def device_a() -> list[list[str]]:
    data = relfit.read_life(SHARED / "reference" / "device_a.csv")
    fits = relfit.compare(
        data, stress=ARRHENIUS, use={"temp_c": 10}, method="bayes", sampler="nuts"
    ).models.values()
    return [
        [
            fit.family.label,
            f"{fit.diagnostics.rhat:.4f}",
            f"{fit.diagnostics.ess:,.0f}",
            str(fit.diagnostics.divergences),
            str(fit.slopes["temp_c"]),
        ]
        for fit in fits
    ]


def main() -> None:
    publish(
        __file__,
        "Checks of the Bayesian fits",
        "## Simulation-based calibration",
        f"Each run draws a life from the priors {PRIORS}, tests 20 units for 600 h, "
        "and notes the posterior probability "
        "below the true value. If the posterior is right, those probabilities are "
        "uniform: a p-value below 0.005 would fail, "
        "allowing for the number of tests. The last column is how often the 90% MTTF "
        "interval was too high / too low, in percent.",
        table(["Family", "Route", "Runs", "KS p, MTTF", "KS p, cv or Ea", "Misses"], calibration()),
        *drift_calibration(),
        "## PSIS-LOO against 70 refits of `genfan`",
        table(["Family", "PSIS elpd", "Refitted elpd", "Largest Pareto k"], loo_against_refits()),
        "## NUTS on `device_a` (Hooper and Amster, 1990), default priors and seed",
        table(["Family", "R-hat", "ESS", "Divergences", "Ea (eV)"], device_a()),
    )


if __name__ == "__main__":
    main()
