"""Defective fractions, mixtures, thresholds, modes and richer stress laws, against independent
computations."""

import json
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CHI2_90, FAMILIES, codes, scipy_life
from life_samples import RNG, late_starters, two_modes, weak_lot
from places import SHARED
from scipy import integrate, optimize, stats

import relfit
from relfit import LifeData

MODELS_JSON = SHARED / "models.json"
RECORDS = json.loads(MODELS_JSON.read_text()) if MODELS_JSON.exists() else []


@pytest.mark.parametrize(
    ("record", "family"),
    [
        pytest.param(r, f, id=f"{Path(r['file']).stem}-{at}-{f}")
        for at, r in enumerate(RECORDS)
        for f in r["fits"]
    ],
)
def test_every_record_of_the_independent_fits(record, family, shared, cli, monkeypatch):
    monkeypatch.chdir(shared)
    (model,) = cli("life", record["file"], *record["options"].split(), "--dist", family, "--json").json[
        "models"
    ]
    found = {**model["params"], "mttf": model["mttf"]["value"], "b10": model["b10"]["value"]}
    if fraction := model["parameters"].get("fraction"):
        found["fraction_90"] = [fraction["lower"], fraction["upper"]]
    expected = dict(record["fits"][family])
    assert model["loglik"] == pytest.approx(expected.pop("loglik"), abs=2e-3)
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=5e-3), name


CASES = {
    "defective": weak_lot,
    "mixture": lambda: weak_lot(sound=900),
    "threshold": late_starters,
    "modes": two_modes,
}


def fitted(model, family="weibull", data=None, **options):
    mode = "mode" if model == "modes" else None
    return relfit.fit(data or CASES[model](), family, model=model, mode=mode, **options)


def survival_from(model, family, params):
    """The same life, from scipy's distributions."""

    def part(prefix=""):
        scale, *shape = (
            value
            for name, value in params.items()
            if name.startswith(prefix) and name not in ("fraction", "threshold")
        )
        return scipy_life(family, np.exp(scale) if family == "lognormal" else scale, *(shape or [1]))

    if model == "defective":
        return lambda t: 1 - params["fraction"] * part().cdf(t)
    if model == "mixture":
        return lambda t: (
            params["fraction"] * part("early").sf(t) + (1 - params["fraction"]) * part("late").sf(t)
        )
    if model == "threshold":
        return lambda t: part().sf(t - params["threshold"])
    return lambda t: part("surge").sf(t) * part("wear").sf(t)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "dm"])
@pytest.mark.parametrize("model", ["mixture", "threshold", "modes"])
def test_the_life_follows_from_its_parameters(model, family):
    fit = fitted(model, family)
    life, survival = fit.distribution, survival_from(model, family, fit.params)

    def area(start):
        ends = np.maximum([0, 30, 300, 600, 1000, 2000, 1e4, 1e6], start)
        return sum(integrate.quad(survival, *pair)[0] for pair in pairwise(ends))

    assert survival(life.quantile([1e-4, 0.1, 0.5, 0.99])) == pytest.approx(
        [0.9999, 0.9, 0.5, 0.01], rel=1e-8
    )
    assert life.mean() == pytest.approx(area(0), rel=1e-5)
    assert life.remaining_life(700) == pytest.approx(area(700) / survival(700), rel=1e-5)
    assert life.hazard(700) == pytest.approx(
        (survival(699.9) - survival(700.1)) / 0.2 / survival(700), rel=1e-5
    )


def inspected_late(data):
    """The same units, inspected every 100 h, and some watched only from 20 h."""
    lower = np.where(data.failed, 100 * np.floor(data.lower / 100), data.lower)
    entry = np.where((np.arange(len(lower)) % 3 == 0) & (lower >= 100), 20.0, 0.0)
    upper = np.where(data.failed, lower + 100, np.inf)
    return LifeData.from_intervals(lower, upper, entry=entry, covariates=data.covariates)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("model", ["defective", "mixture", "threshold"])
def test_every_family_takes_intervals_and_truncation(model, family):
    rng = RNG(1)
    lives = {
        "defective": np.where(rng.random(300) < 0.3, rng.gamma(2, 120, 300), 1e9),
        "mixture": np.where(rng.random(300) < 0.4, rng.gamma(1.2, 100, 300), rng.gamma(1.5, 1500, 300)),
        "threshold": 250 + rng.gamma(2, 200, 300),
    }[model]
    data = inspected_late(LifeData(np.minimum(lives, 6000), lives < 6000))
    fit = fitted(model, family, data)
    survival = survival_from(model, family, fit.params)
    chance = (survival(data.lower) - np.where(data.failed, survival(data.upper), 0)) / survival(data.entry)
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(np.log(chance).sum(), abs=1e-6)
    assert fit.loglik > relfit.fit(data, family).loglik


def test_inspected_modes_integrate_over_the_interval():
    data = inspected_late(two_modes())
    fit = fitted("modes", data=data)
    lives = {
        name: stats.weibull_min(fit.params[f"{name}: shape"], scale=fit.params[f"{name}: scale"])
        for name in ("surge", "wear")
    }
    total = 0
    for lower, upper, entry, mode in zip(
        data.lower, data.upper, data.entry, data.covariates["mode"], strict=True
    ):
        own, other = lives[mode or "surge"], lives["surge" if mode == "wear" else "wear"]
        chance = (
            integrate.quad(lambda t, a=own, b=other: a.pdf(t) * b.sf(t), lower, upper)[0]
            if mode
            else own.sf(lower) * other.sf(lower)
        )
        total += np.log(chance / own.sf(entry) / other.sf(entry))
    assert fit.loglik == pytest.approx(total, abs=1e-3)


def test_the_bounds_of_a_unit_with_two_modes_have_the_stated_deviance():
    data, fit = two_modes(), fitted("modes")
    mode, b10 = data.covariates["mode"], fit.b_life(10)

    def best_with(time):
        def negated(free):
            shapes, wear = np.exp(free[:2]), np.exp(free[2])
            surge = time / (-np.log(0.9) - (time / wear) ** shapes[1]) ** (1 / shapes[0])
            lives = {
                "surge": stats.weibull_min(shapes[0], scale=surge),
                "wear": stats.weibull_min(shapes[1], scale=wear),
            }
            return -sum(
                np.where(mode == name, life.logpdf(data.lower), life.logsf(data.lower)).sum()
                for name, life in lives.items()
            )

        return -optimize.minimize(
            negated, np.log([0.8, 4, 1000]), method="Nelder-Mead", options={"fatol": 1e-7}
        ).fun

    assert [2 * (fit.loglik - best_with(end)) for end in (b10.lower, b10.upper)] == pytest.approx(
        [CHI2_90] * 2, abs=0.02
    )


def test_exponential_modes_have_closed_forms():
    data = two_modes()
    fit, failures = (
        fitted("modes", "exponential"),
        np.unique(data.covariates["mode"], return_counts=True)[1][1:],
    )
    assert fit.share("surge").value == pytest.approx(failures[0] / failures.sum(), rel=1e-5)
    assert fit.without("surge").mttf().value == pytest.approx(data.lower.sum() / failures[1], rel=1e-5)
    # The total rate is a Poisson mean, whatever the modes' shares.
    r, mttf = failures.sum(), fit.mttf()
    expected = data.lower.sum() / np.array([mttf.lower, mttf.upper])
    assert 2 * (r * np.log(r / expected) - r + expected) == pytest.approx([CHI2_90] * 2, abs=0.01)


def test_each_mode_has_its_own_slope():
    rng, volts = RNG(2), np.repeat([1.0, 2.0, 4.0], 40)
    a, b = 1000 * volts**-1 * rng.weibull(2, 120), 2500 * volts**-2.5 * rng.weibull(3, 120)
    data = LifeData(np.minimum(a, b), covariates={"v": volts, "mode": np.where(a < b, "a", "b")})
    options = {"stress": {"v": "power"}, "use": {"v": 0.5}}
    fit = relfit.fit(data, "weibull", model="modes", mode="mode", **options)
    for name, failed in (("a", a < b), ("b", a >= b)):
        alone = relfit.fit(LifeData(data.lower, failed, covariates={"v": volts}), "weibull", **options)
        assert fit.slope(f"{name}: v").ends == pytest.approx(
            alone.slope("v", interval="profile").ends, rel=2e-3
        )


def test_one_unbounded_mode_leaves_the_units_mttf_finite(shared):
    result = relfit.compare(relfit.read_life(shared / "reference/device_g.csv"), "dn", model="modes")
    assert [mode["status"] for mode in result.answer["modes"]] == ["unbounded", "ok"]
    assert (result["dn"].status, np.isfinite(result.answer["mttf"].ends).all()) == ("ok", True)


def test_a_defective_fraction_has_no_mttf_and_no_late_percentile():
    fit = fitted("defective")
    assert list(fit.mttf().ends) == list(fit.median().ends) == [np.inf] * 3
    # All the defectives failed long before the end, so the fraction is a binomial one.
    r, n, fraction = fit.data.failures, fit.data.units, fit.parameter("fraction")
    deviance = 2 * (
        stats.binom.logpmf(r, n, r / n) - stats.binom.logpmf(r, n, [fraction.lower, fraction.upper])
    )
    assert deviance == pytest.approx([CHI2_90] * 2, abs=0.01)
    assert fit.reliability(5000).ends == pytest.approx(1 - fraction.ends[[0, 2, 1]], rel=1e-3)
    within = fit.b_life(100 * (fraction.value + fraction.upper) / 2)
    assert within.lower < within.value == np.inf


def test_a_threshold_that_does_not_exist_is_not_reported(shared):
    fit = relfit.fit(relfit.read_life(shared / "reference/device_g.csv"), "weibull", model="threshold")
    assert (fit.status, np.isnan(fit.params["threshold"])) == ("unidentified", True)
    assert "no proper top" in str(fit.warnings)


def test_close_optima_are_named_and_kept_within_the_interval(shared):
    fit = relfit.fit(
        relfit.read_life(shared / "reference/circuit_pack_field.csv"), "weibull", model="mixture"
    )
    assert [fit.loglik, *fit.maximum.rivals[:1]] == pytest.approx([-727.81, -731.59], abs=0.01)
    assert "close_optima" in codes(fit)
    assert fit.mttf().lower < 1e5 < 1e12 < fit.mttf().value


def test_a_mixture_takes_no_spike_on_tied_failures():
    fit = fitted("mixture", data=LifeData([*1000 * RNG(3).weibull(2, 40), 700, 700, 700]))
    assert fit.status == "unidentified" or max(fit.params["early_shape"], fit.params["late_shape"]) < 400


def test_pooled_rows_change_a_large_fit_by_little():
    data = weak_lot(units=20_000)
    fit, failures = fitted("defective", data=data), data.lower[data.failed]
    shape, _, scale = stats.weibull_min.fit(failures, floc=0)
    assert list(fit.params.values()) == pytest.approx([scale, shape, len(failures) / 20_000], rel=1e-3)
    exact = (
        stats.weibull_min(shape, scale=scale).logpdf(failures).sum()
        + stats.bernoulli(data.failed.mean()).logpmf(data.failed).sum()
    )
    assert fit.loglik == pytest.approx(exact, abs=0.01)


def test_steps_with_exponential_lives_are_two_totals_of_time():
    rng, profile = RNG(4), np.repeat(["up", "down"], 40)
    steps = pd.DataFrame(
        {"profile": ["up", "up", "down", "down"], "start": [0, 100, 0, 50], "volts": [1, 2, 2, 1]}
    )
    time = np.minimum(rng.exponential(150, 80), 300)
    data = LifeData(time, time < 300, covariates={"profile": profile})
    fit = relfit.fit(data, "exponential", steps=steps, stress={"volts": "power"})
    high = np.where(profile == "up", np.maximum(time - 100, 0), np.minimum(time, 50))
    at_high = data.failed & np.where(profile == "up", time > 100, time <= 50)
    assert fit.at(volts=2).central_mttf == pytest.approx(high.sum() / at_high.sum(), rel=1e-4)
    assert fit.at(volts=1).central_mttf == pytest.approx(
        (time - high).sum() / (data.failures - at_high.sum()), rel=1e-4
    )


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("start,end,volts\n0,100,1\n120,400,2\n", "row 2, column 'end'"),
        ("start,end,volts\n10,100,1\n100,400,2\n", "row 2, column 'start'"),
        ("start,end,volts\n0,100,1\n100,200,2\n", "after its last step ended at 200"),
        ("profile,start,volts\nA,0,1\nB,0,2\n", "profile"),
    ],
)
def test_bad_steps(cli, tmp_path, steps, message):
    (tmp_path / "steps.csv").write_text(steps)
    (tmp_path / "lives.csv").write_text("time,status\n50,failed\n150,failed\n180,failed\n300,censored\n")
    run = cli(
        "life",
        tmp_path / "lives.csv",
        "--steps",
        tmp_path / "steps.csv",
        "--stress",
        "volts=power",
        "--use",
        "volts=1",
    )
    assert (run.status, message in run.err) == (2, True), run.err


def test_a_factor_gives_the_ratio_and_both_tests():
    rng = RNG(5)
    time = np.concatenate([rng.exponential(100, 30), rng.exponential(300, 25)])
    data = LifeData(time, covariates={"supplier": np.repeat(["A", "B"], [30, 25])})
    result = relfit.compare(data, "exponential", stress={"supplier": "factor"}, interval="profile")
    effect, means = result.to_dict()["factors"]["supplier"], np.array([time[:30].mean(), time[30:].mean()])
    ratio = effect["levels"][1]["ratio"]
    assert ratio.value == pytest.approx(means[1] / means[0], rel=1e-5)
    assert [ratio.lower, ratio.upper] == pytest.approx(
        ratio.value / stats.f(50, 60).ppf([0.95, 0.05]), rel=0.01
    )
    assert effect["likelihood_ratio"].statistic == pytest.approx(
        2 * (55 * np.log(time.mean()) - np.log(means) @ [30, 25])
    )
    assert effect["log_rank"].p_value == pytest.approx(stats.logrank(time[:30], time[30:]).pvalue)
    assert effect["differ"] is True


def test_the_posterior_of_a_settled_fraction_is_a_beta():
    # So wide a prior is flat in the logit.
    fit = fitted("defective", method="bayes", priors={"fraction": (1e-12, 1 - 1e-12)})
    r, n = fit.data.failures, fit.data.units
    assert stats.beta(r, n - r).cdf(fit.parameter("fraction").ends) == pytest.approx(
        [0.5, 0.05, 0.95], abs=0.015
    )


@pytest.mark.parametrize("method", ["mle", "bayes"])
@pytest.mark.parametrize("model", CASES)
def test_every_model_is_stored_reported_and_used_in_standby(model, method, tmp_path):
    fit = fitted(model, method=method)
    relfit.save(fit, tmp_path / "fit.json")
    for copy in (relfit.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.b_life(1).ends == pytest.approx(fit.b_life(1).ends, rel=1e-6)
    relfit.write_report(fit, tmp_path / "fit.html")
    assert "Not drawn" not in (tmp_path / "fit.html").read_text()
    if method == "mle":  # two hot parts have both failed, one time in a hundred, by the part's B10
        hot = relfit.standby(fit, gamma=99)["hot"]["gamma_life"]
        assert hot.ends == pytest.approx(fit.b_life(10).ends, rel=0.01)


def test_no_bound_of_a_fraction_exceeds_one():
    data = LifeData([*range(100, 130), 5000], [True] * 30 + [False])
    fraction = relfit.fit(data, "weibull", model="defective").parameter("fraction", interval="wald")
    assert fraction.value == pytest.approx(30 / 31, rel=1e-4)
    assert fraction.upper == 1


@pytest.mark.parametrize(("weak", "structure"), [(0, "single"), (12, "mixture")])
def test_a_few_very_early_failures_are_found_in_a_large_test(weak, structure):
    rng = np.random.default_rng(5)
    lives = np.append(1000 * rng.weibull(3, 2000), 10 * rng.weibull(2, weak))
    result = relfit.compare(relfit.LifeData(np.minimum(lives, 1200), lives < 1200))
    assert result[result.leader].model.structure == structure
