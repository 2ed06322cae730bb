"""The families outside the default five, against scipy's densities and a plain optimiser."""

import numpy as np
import pandas as pd
import pytest
from helpers import CHI2_90, FAMILIES, censored_sample, codes, loglik, scipy_life
from scipy import optimize, special, stats

import relfit

SHAPES = {"gamma": 2.5, "loglogistic": 3.0}
both = pytest.mark.parametrize("name", SHAPES)


def lives(name, shape, units, seed=1):
    return scipy_life(name, 1000, shape).ppf(np.random.default_rng(seed).random(units))


def stopped(times, share=0.75, **more):
    end = np.quantile(times, share)
    return relfit.LifeData(np.minimum(times, end), times < end, **more)


def climb(objective, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 4000}
    found = optimize.minimize(lambda x: -objective(x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def deviance(fit, unit_value, value, least_shape=0.0):
    """Twice the drop in log-likelihood where a time, `unit_value(shape)` at scale 1, is held at `value`."""

    def cost(u):
        shape = least_shape + np.exp(u)
        return -max(loglik(scipy_life(fit.name, value / unit_value(shape), shape), fit.data), -1e9)

    return 2 * (fit.loglik + optimize.minimize_scalar(cost, bounds=(-7, 2), options={"xatol": 1e-7}).fun)


@both
def test_every_kind_of_row(name, tmp_path):
    t, kind = lives(name, SHAPES[name], 80), np.arange(80) % 5
    rows = {
        "lower": np.choose(kind, [t, 0.8 * t, 0 * t, 0.7 * t, t]),
        "upper": np.choose(kind, [t, t + np.nan, 1.5 * t, 1.2 * t, t]),
        "entry": np.where(kind == 4, t / 2, 0),
    }
    pd.DataFrame(rows).to_csv(tmp_path / "synthetic.csv", index=False)
    fit = relfit.fit(data := relfit.read_life(tmp_path / "synthetic.csv"), name)
    assert (data.entry > 0).sum() == (data.upper == np.inf).sum() == 16
    best, top = climb(lambda x: loglik(scipy_life(name, *np.exp(x)), data), [7, 1])
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    assert list(fit.params.values()) == pytest.approx(np.exp(best), rel=1e-5)


@both
def test_profile_bounds(name):
    fit = relfit.fit(stopped(lives(name, SHAPES[name], 30)), name)
    for estimate, unit_value in (
        (fit.mttf(interval="profile"), lambda shape: scipy_life(name, 1, shape).mean()),
        (fit.b_life(10, interval="profile"), lambda shape: scipy_life(name, 1, shape).ppf(0.1)),
        (fit.parameter("scale", interval="profile"), lambda shape: 1),
    ):
        found = [deviance(fit, unit_value, end, 1.0) for end in (estimate.lower, estimate.upper)]
        assert found == pytest.approx([CHI2_90] * 2, abs=1e-3)


def test_the_loglogistic_under_stress_matches_lifelines():
    from lifelines import LogLogisticAFTFitter

    volts = np.repeat([1.0, 2, 3], 20)
    data = stopped(lives("loglogistic", 3, 60) * np.exp(-0.7 * volts), covariates={"volts": volts})
    fit = relfit.fit(data, "loglogistic", stress={"volts": "exponential"}, use={"volts": 0})
    table = pd.DataFrame({"time": data.lower, "failed": data.failed, "volts": volts})
    peer = LogLogisticAFTFitter().fit(table, "time", "failed")
    assert fit.loglik == pytest.approx(peer.log_likelihood_, abs=1e-5)
    expected = peer.confidence_intervals_.loc["alpha_", "volts"].to_numpy()
    assert fit.slope("volts", confidence=0.95, interval="wald").ends[1:] == pytest.approx(expected, rel=1e-3)


def test_the_gamma_under_stress():
    volts = np.repeat([1.0, 2, 3], 20)
    data = stopped(lives("gamma", 0.6, 60) * np.exp(-0.7 * volts), covariates={"volts": volts})
    fit = relfit.fit(data, "gamma", stress={"volts": "exponential"}, use={"volts": 0})
    best, top = climb(
        lambda x: loglik(stats.gamma(x[1], scale=np.exp(x[0] + x[2] * volts)), data), [7, 1, -1]
    )
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    found = [np.log(fit.params["scale"]), fit.params["shape"], fit.slope("volts", interval="wald").value]
    assert found == pytest.approx(best, rel=1e-5)


@both
def test_a_defective_fraction(name):
    t = np.sort(lives(name, SHAPES[name], 40))[:36]
    data = relfit.LifeData([*t, t[-1]], [1] * 36 + [0], [1] * 36 + [64])

    def objective(x):
        life, share = scipy_life(name, *np.exp(x[:2])), special.expit(x[2])
        return np.log(share * life.pdf(t)).sum() + 64 * np.log1p(-share * life.cdf(t[-1]))

    assert relfit.fit(data, name, model="defective").loglik == pytest.approx(climb(objective, [7, 1, 0])[1])


@pytest.mark.parametrize(
    ("name", "shape", "priors"),
    [("gamma", 2.5, {}), ("loglogistic", 1.2, {}), ("loglogistic", 3, {"cv": (0.3, 2)})],
)
def test_the_posterior_matches_a_grid(name, shape, priors):
    data = stopped(lives(name, shape, 20))
    fit = relfit.fit(data, name, method="bayes", priors=priors)
    least = 2 if priors else 0
    b10, k = np.meshgrid(np.linspace(0, 9, 300), least + np.geomspace(0.001 if priors else 0.2, 15, 500))
    unit = scipy_life(name, 1, k[:, :1])
    if "shape" in fit.priors:
        spread, ends = np.log(k[:, :1]), (0.4, 40)
    else:
        spread, ends = np.log(unit.std() / unit.mean()), priors.get("cv", (0.05, 10))

    def normal(x, low, high):
        return stats.norm.logpdf(x, np.log(low * high) / 2, np.log(high / low) / 2 / stats.norm.ppf(0.95))

    life = scipy_life(name, (np.exp(b10) / unit.ppf(0.1))[..., None], k[..., None])
    with np.errstate(all="ignore"):
        height = life.logpdf(data.lower[data.failed]).sum(-1) + 5 * life.logsf(data.longest)[..., 0]
    height += normal(b10, data.longest / 1000, data.longest * 1000) + normal(spread, *ends)
    weight = np.exp(height - height.max()) * abs(np.gradient(spread, axis=0))
    for axis, values, found in ((0, np.exp(b10[0]), fit.b_life(10)), (1, k[:, 0], fit.parameter("shape"))):
        marginal = weight.sum(axis) / weight.sum()
        expected = np.interp([0.5, 0.05, 0.95], np.cumsum(marginal) - marginal / 2, values)
        assert found.ends == pytest.approx(expected, rel=5e-3)
    assert (fit.mttf().upper == np.inf) == (weight[k <= 1].sum() > 0.05 * weight.sum())


def test_a_prior_on_an_mttf_that_may_be_infinite_is_refused():
    with pytest.raises(relfit.RelfitError, match="no finite MTTF"):
        relfit.fit(censored_sample(1), "loglogistic", method="bayes", priors={"mttf": (100, 5000)})


@pytest.mark.parametrize("interval", ["auto", "profile", "wald"])
@pytest.mark.parametrize("shape", [0.5, 0.9, 1.2, 1.4, 2.5])
def test_the_mttf_is_infinite_wherever_the_shape_is_1_or_less(shape, interval):
    fit = relfit.fit(stopped(lives("loglogistic", shape, 30, seed=4)), "loglogistic")
    mttf = fit.mttf(interval=interval)
    shapes = fit.parameter("shape", interval=mttf.method).ends
    assert list(mttf.ends == np.inf) == list(shapes[[0, 2, 1]] <= 1)
    assert np.isfinite(fit.b_life([10, 50], interval="profile").ends).all()


def test_an_infinite_mttf_keeps_a_lower_bound():
    fit = relfit.fit(stopped(lives("loglogistic", 0.9, 30, seed=4)), "loglogistic")
    mttf = fit.mttf(interval="profile")
    assert mttf.value == np.inf
    found = deviance(fit, lambda shape: stats.fisk.mean(shape), mttf.lower, 1.0)
    assert found == pytest.approx(CHI2_90, abs=1e-3)


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_an_infinite_mttf_is_explained_and_stored(method, cli, tmp_path):
    data = stopped(lives("loglogistic", 0.3, 80))
    result = relfit.compare(data, "loglogistic", method=method)
    relfit.save(result, tmp_path / "heavy.json")
    for each in (result, relfit.load(tmp_path / "heavy.json")):
        assert "infinite_mean" in codes(each) & codes(each["loglogistic"])
        assert each.answer["mttf"].lower == np.inf
    assert "the MTTF is infinite" in " ".join(cli("show", tmp_path / "heavy.json").out.split())


def test_a_plan_for_a_shape_with_no_finite_cv(tmp_path):
    relfit.save(
        relfit.plan(life=5000, gamma=90, hours=8000, dist="loglogistic", shape=0.8), tmp_path / "plan.json"
    )
    odds = (8000 / 5000) ** 0.8 / 9
    assert relfit.load(tmp_path / "plan.json")["loglogistic"]["units"] == np.ceil(np.log(10) / np.log1p(odds))


def test_two_needed_parts_have_a_mean_where_one_has_none():
    part = relfit.Loglogistic(scale=1, shape=0.8)
    assert relfit.standby(part, standby_ratio=0.5)["hot"]["mttf"].value == np.inf
    # Two of three survive with the chance 3S² − 2S³, and the integral of Sⁿ is a beta function.
    square, cube = (1.25 * special.beta(1.25, n - 1.25) for n in (2, 3))
    found = relfit.standby(part, needed=2, standby_ratio=0.5)["hot"]["mttf"].value
    assert found == pytest.approx(3 * square - 2 * cube, rel=1e-4)


def test_they_join_no_default_set():
    assert list(relfit.compare(censored_sample(1), model="single", interval="wald").models) == FAMILIES
    assert list(relfit.plan(mttf=1000, hours=500).families) == FAMILIES
