"""The hierarchical degradation models, and degradation lives as parts."""

import numpy as np
import pytest
from degradation_samples import TIMES, lines, pace, summed, table
from scipy import integrate, stats

import relfit
from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.limits import Limits
from relfit.degradation.models.hierarchy import PathHierarchy
from relfit.degradation.models.varying_wiener import VaryingWiener
from relfit.results.storage import json_form

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def test_a_paths_likelihood_is_the_multivariate_normal():
    values = lines(6)
    fit = relfit.fit_degradation(table(values), "paths", upper=30, path="linear", replicates=20)
    hierarchy = PathHierarchy(fit.training.sample, fit.model, fit.values)
    q = {
        key: np.array([value])
        for key, value in {
            "rate": 2,
            "spread": 0.3,
            "noise": 0.1,
            "start": -1,
            "start_sd": 0.3,
            "tilt": 0.5,
        }.items()
    }
    p = {key: value[0] for key, value in hierarchy.params(q).items()}
    mean = (
        p["start_mean"] + p["start_sd"] * p["correlation"] * 0.7 + np.exp(p["log_rate"] + 0.3 * 0.7) * TIMES
    )
    covariance = p["noise"] ** 2 * np.eye(7) + p["start_sd"] ** 2 * (1 - p["correlation"] ** 2)
    found = hierarchy.loglik(np, q, np.full(6, 2 * np.exp(0.3 * 0.7)), 0.7)
    assert np.sort(found) == pytest.approx(
        np.sort(stats.multivariate_normal(mean, covariance).logpdf(values))
    )


@pytest.mark.parametrize(("diffusion", "spread"), [(0.002, 0.4), (0.02, 0.2), (0.1, 0.02)])
def test_a_varying_drift_gives_a_mixture_of_dn_lives(diffusion, spread):
    def survival(score, t):
        mean, shape = 10 / (0.002 * np.exp(spread * score)), (10 / diffusion) ** 2
        return stats.norm.pdf(score) * relfit.DN(mu=mean, nu=(mean / shape) ** 0.5).sf(t)

    p, times = (
        {"drift": np.array([0.002]), "log_drift_sd": spread, "diffusion": diffusion},
        np.array([2500.0, 5000, 9000]),
    )
    with np.errstate(all="ignore"):
        found = VaryingWiener().survival(p, Limits(upper=10), times, Start(0.0, 0.0, 0.0))
    expected = [
        integrate.quad(survival, -8, 8, (t,), points=[np.log(5000 / t) / spread], limit=200)[0] for t in times
    ]
    assert found == pytest.approx(expected, abs=1e-3)


def test_hierarchical_paths_agree_with_the_likelihood_and_recover_ea(tmp_path):
    temp_c = np.resize([105.0, 115, 125], 45)
    data = table(lines(45, ages=pace(temp_c)[:, None] * TIMES), rate=temp_c)  # a name that the model has too
    options = {
        "upper": 30,
        "path": "linear",
        "stress": {"rate": "arrhenius"},
        "temp_unit": "C",
        "use": {"rate": 125},
    }
    plain, fit = (
        relfit.fit_degradation(data, "paths", method=method, **options) for method in ("mle", "bayes")
    )
    assert (fit.diagnostics.rhat <= 1.01, fit.diagnostics.divergences) == (True, 0)
    ea, mttf = fit.slope("rate", confidence=0.99), fit.mttf(0.99)
    assert ea.lower < 0.7 < ea.upper
    assert mttf.lower < 10 / 0.002 * np.exp(0.25**2 / 2) < mttf.upper
    assert (mttf.method, mttf.value) == ("credible", pytest.approx(plain.mttf().value, rel=0.02))
    # With ample data, leaving out specimens costs about one unit of log-likelihood for each parameter.
    assert fit.statistics["elpd_loo"] == pytest.approx(plain.loglik - 7, abs=2.5)
    # Where it is not named, importance sampling draws it. NUTS shares only the likelihood with that.
    weighed = relfit.compare_degradation(data, method="bayes", **options)["paths"]
    assert (weighed.diagnostics.sampler, weighed.diagnostics.ess > 400) == ("importance", True)
    for name, draws in fit.draws.params.items():
        own = weighed.draws.params[name]
        assert own.mean() == pytest.approx(draws.mean(), abs=0.2 * draws.std())
        assert own.std() == pytest.approx(draws.std(), rel=0.15)
    assert "slope_rate" in fit.to_arviz().posterior
    relfit.save(fit, tmp_path / "fit.json")
    assert json_form.to_json(relfit.load(tmp_path / "fit.json")) == json_form.to_json(fit)


def test_the_wiener_drift_varies_between_specimens(cli, tmp_path):
    rng = np.random.default_rng(3)
    drifts = -rng.lognormal(np.log(0.002), 0.3, (40, 1))
    values = 50 + summed(rng.normal(drifts * 500, 0.01 * 500**0.5, (40, 6)))
    rows = (f"{unit},{t},{y}\n" for unit, path in enumerate(values) for t, y in zip(TIMES, path, strict=True))
    (tmp_path / "lot.csv").write_text("unit,time,value\n" + "".join(rows))
    command = "degradation", tmp_path / "lot.csv", "--lower", 40, "--bayes", "--confidence", 0.99, "--json"
    (named,) = cli(*command, "--model", "wiener").json["models"]
    (unnamed,) = (
        each for each in cli(*command, "--path", "linear").json["models"] if each["name"] == "wiener"
    )
    for model in (named, unnamed):
        for name, truth in (("drift", -0.002), ("log_drift_sd", 0.3), ("diffusion", 0.01)):
            assert model["parameters"][name]["lower"] < truth < model["parameters"][name]["upper"]
        assert model["mttf"]["lower"] < 5000 * np.exp(0.3**2 / 2) < model["mttf"]["upper"]
    assert named["diagnostics"]["rhat"] <= 1.01
    assert unnamed["elpd_loo"] == pytest.approx(named["elpd_loo"], abs=0.5)


@pytest.fixture(scope="module")
def wiener():
    """Its life is exactly DN, so the table can be checked against the distribution."""
    steps = np.random.default_rng(0).normal(1, 0.8, (20, 6))
    return relfit.fit_degradation(table(summed(steps)), "wiener", upper=10, replicates=60)


def test_a_degradation_fit_answers_the_questions_of_any_life(wiener):
    twin = wiener.distribution.to_scipy()
    assert wiener.hazard([3000, 6000]).value == pytest.approx(
        twin.pdf([3000, 6000]) / twin.sf([3000, 6000]), rel=2e-3
    )
    assert wiener.remaining_life([0, 5000]).value == pytest.approx(
        [twin.mean(), twin.expect(lambda t: t - 5000, lb=5000, conditional=True)], rel=1e-3
    )
    assert np.median(wiener.predictive()) == pytest.approx(twin.median(), rel=0.04)


def test_a_degradation_fit_serves_as_a_part(wiener):
    options = {"standby_ratio": 0.3, "needed": 2, "spares": 2, "gamma": 99, "at": 4000}
    tabulated, exact = (relfit.standby(part, **options) for part in (wiener, wiener.distribution))
    for scheme in ("none", "cold", "warm", "hot"):
        for key in ("gamma_life", "mttf"):
            found = tabulated[scheme][key]
            assert found.value == pytest.approx(exact[scheme][key].value, rel=2e-3)
            assert found.lower < found.value < found.upper
    found, expected = (
        relfit.parts("buck_converter", wear_out=part).takeover for part in (wiener, wiener.distribution)
    )
    assert found.value == pytest.approx(expected.value, rel=0.01)
    assert found.lower < found.value < found.upper
