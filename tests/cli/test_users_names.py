"""A column may have any name, even one of relfit's own, and the answers stay the same."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import relfit
from relfit.errors import hushed
from relfit.life.checks.plot_data import prior_and_posterior
from relfit.report.pages import page_of
from relfit.report.render.text import render

FEW = ["cv", "b10", "mttf", "ea", "fraction", "scale", "method", "lower"]
NAMES = [
    *FEW, "median", "threshold", "confidence", "params", "name", "group", "upper", "value", "sided", "shape",
    "location", "sharpness", "rate", "self", "condition", "kind", "slopes", "warnings", "note", "sha256",
    "source", "weight", "units", "Infinity",
]  # fmt: skip
RNG = np.random.default_rng(5)
LOAD, LOT = np.repeat([1.0, 2.0, 4.0], 40), np.tile([1.0, 2.0], 60)
LIVES = 1000 * np.exp(0.3 * RNG.standard_normal(120)) * LOAD**-1.5
SLOPE, INTERCEPT = np.polyfit(np.log(LOAD), np.log(LIVES), 1)  # a complete lognormal test is least squares


def loaded(name):
    return relfit.LifeData(LIVES, covariates={name: LOAD, "batch": LOT})


def under(name):
    return {"stress": {name: "power"}, "use": {name: 1}}


def reopened(result, folder):
    relfit.save(result, folder / "saved.json")
    return relfit.load(folder / "saved.json")


@pytest.mark.parametrize("name", NAMES)
def test_a_stress_column(name, tmp_path):
    made = relfit.compare(loaded(name), "lognormal", interval="wald", **under(name))
    for result in (made, reopened(made, tmp_path)):
        (entry,), row = result.to_dict()["models"], result.table.iloc[0]
        assert entry["slopes"][name].value == row[f"slopes_{name}"] == pytest.approx(SLOPE)
        assert result.answer["median"].value == pytest.approx(np.exp(INTERCEPT))
        assert (row["name"], row["mttf"]) == ("lognormal", entry["mttf"].value)
        moved = result["lognormal"].at(**{name: 2})
        assert moved.median(interval="wald").value == pytest.approx(np.exp(INTERCEPT) * 2**SLOPE)
        assert f"{SLOPE:.6f}"[:4] in render(page_of(result))


@pytest.mark.parametrize("name", NAMES)
def test_groups(name, tmp_path):
    by_it = relfit.fit_groups(loaded(name), name, "exponential", interval="wald")
    under_it = relfit.fit_groups(loaded(name), "batch", "lognormal", interval="wald", **under(name))
    slopes = [np.polyfit(np.log(LOAD[lot == LOT]), np.log(LIVES[lot == LOT]), 1)[0] for lot in (1, 2)]
    for result in (by_it, reopened(by_it, tmp_path)):
        assert list(result.table["group"]) == [1, 2, 4]
        assert list(result.table["mttf"]) == pytest.approx(LIVES.reshape(3, -1).mean(axis=1))
        assert name in render(page_of(result))
    for result in (under_it, reopened(under_it, tmp_path)):
        assert list(result.table[f"slopes_{name}"]) == pytest.approx(slopes)
        assert f"{slopes[0]:.6f}"[:4] in render(page_of(result))


@pytest.mark.parametrize("name", FEW)
def test_a_posterior(name, tmp_path):
    priors = {"cv": (0.05, 2), f"slope:{name}": (-6, 3)}
    made = relfit.fit(loaded(name), "lognormal", method="bayes", priors=priors, **under(name))
    for fit in (made, reopened(made, tmp_path)):
        assert fit.slope(name).value == pytest.approx(SLOPE, abs=0.005)
        assert fit.median().value == pytest.approx(np.exp(INTERCEPT), rel=0.005)
        assert sorted(fit.priors.values())[0] == (-6, 3)
        assert fit.priors["cv"] == (0.05, 2)
    drawn = {
        of: np.median(prior_and_posterior(made, of)[1])
        for of in relfit.life.checks.plot_data.posterior_subjects(made)
    }
    assert sorted(drawn.values()) == pytest.approx([SLOPE, 0.3, 1000], rel=0.15)


@cache
def richer(name, method):
    data = relfit.LifeData(np.where(LOT == 1, LIVES, 9000), LOT == 1, covariates={name: LOAD})
    return relfit.fit(data, "lognormal", model="defective", method=method, **under(name))


@pytest.mark.parametrize(("name", "method"), [*((name, "mle") for name in FEW), ("fraction", "bayes")])
def test_a_richer_model(name, method, tmp_path):
    slope = np.polyfit(np.log(LOAD[LOT == 1]), np.log(LIVES[LOT == 1]), 1)[0]
    fit = reopened(richer(name, method), tmp_path)
    close = {"abs": 0.01 if method == "bayes" else 1e-4}
    assert (fit.params["fraction"], fit.slope(name).value) == pytest.approx((0.5, slope), **close)


@pytest.mark.parametrize("name", FEW)
def test_the_command_and_the_plots(cli, tmp_path, name):
    pd.DataFrame({"hours": LIVES, name: LOAD}).to_csv(tmp_path / "test.csv", index=False)
    options = ["--stress", f"{name}=power", "--use", f"{name}=1", "--dist", "lognormal", "--interval", "wald"]
    run = cli("life", tmp_path / "test.csv", *options, "--json", "--save", tmp_path / "saved.json")
    assert run.json["models"][0]["slopes"][name]["value"] == pytest.approx(SLOPE)
    with hushed():
        ax = relfit.plots.life_stress(relfit.load(tmp_path / "saved.json"), Figure().subplots())
    loads, medians = ax.lines[0].get_data()
    assert medians == pytest.approx(np.exp(INTERCEPT) * loads**SLOPE)


def test_laws_listed_in_another_order_are_another_model():
    data = relfit.LifeData(LIVES, covariates={"x": LOAD, "y": np.tile([1.0, 2.0, 5.0], 40)})
    x, y = data.covariates["x"], data.covariates["y"]
    both = [{"x": "power", "y": "exponential"}, {"y": "power", "x": "exponential"}]
    result = relfit.compare(data, "lognormal", stress=both, use={"x": 1, "y": 1}, interval="wald")
    assert list(result) == ["lognormal/power+exponential", "lognormal/exponential+power"]
    for fit, columns in zip(result.models.values(), ([np.log(x), y], [x, np.log(y)]), strict=True):
        slopes = np.linalg.lstsq(np.column_stack([*columns, x**0]), np.log(LIVES))[0][:2]
        assert [fit.slope(name).value for name in "xy"] == pytest.approx(slopes)
