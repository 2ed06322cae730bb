"""What a fit hands to pandas, ArviZ and PyMC, against closed forms and other libraries."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.tools.numdiff import approx_hess

import relfit

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Numba will use object mode")
FANS = relfit.load_dataset("genfan")
MOTORS = relfit.load_dataset("imotor")
AT_USE = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 130}}
Z = stats.norm.ppf(0.95)


def loglik(frame, life):
    failed = frame["status"] == "failed"
    return frame["count"] @ np.where(failed, life.logpdf(frame["time"]), life.logsf(frame["time"]))


def coldness(celsius):
    return (1 / (celsius + 273.15) - 1 / 403.15) / 8.617333262e-5


def assert_inverse_information(fit, log_likelihood, more=()):
    """`more` are the estimates of further unknowns, such as slopes."""
    best, size = np.array([*fit.params.values(), *more]), len(fit.params)
    hessian = approx_hess(np.ones(len(best)), lambda share: log_likelihood(*share * best), 1e-4)
    expected = (np.linalg.inv(-hessian) * np.outer(best, best))[:size, :size]
    assert list(fit.covariance.index) == list(fit.covariance.columns) == list(fit.params)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert fit.covariance.to_numpy() / scale == pytest.approx(expected / scale, abs=2e-3)


# ---- Covariance ----


@pytest.mark.parametrize(
    ("name", "fitter"),
    [("weibull", "WeibullFitter"), ("lognormal", "LogNormalFitter"), ("loglogistic", "LogLogisticFitter")],
)
def test_the_covariance_is_that_of_lifelines(name, fitter):
    import lifelines

    theirs = getattr(lifelines, fitter)().fit(FANS["time"], FANS["status"] == "failed", weights=FANS["count"])
    ours = relfit.fit(FANS, name).covariance
    assert ours.to_numpy() == pytest.approx(theirs.variance_matrix_.to_numpy(), rel=2e-3)


def test_the_covariance_of_complete_inverse_gaussian_lives():
    fit = relfit.fit("ball_bearing", "dn")
    mean, nu = fit.params.values()
    # The estimates of the mean and of λ = mean/ν² are independent, with variances mean²ν²/n and 2λ²/n.
    expected = [[(mean * nu) ** 2, mean * nu**3 / 2], [mean * nu**3 / 2, nu**2 / 2 + nu**4 / 4]]
    assert fit.covariance.to_numpy() == pytest.approx(np.array(expected) / 23, rel=1e-5)


def test_a_constant_rate_and_an_assumed_shape():
    assert relfit.fit(FANS, "exponential").covariance.iloc[0, 0] == pytest.approx((344_440 / 12) ** 2 / 12)
    total = relfit.fit(relfit.Counts(edh=8000, failures=4), "exponential")
    assert total.covariance.loc["scale", "scale"] == pytest.approx(2000**2 / 4)
    fit = relfit.fit(FANS, "weibull", shape=2)
    assert fit.covariance.to_numpy() == pytest.approx(np.diag([fit.params["scale"] ** 2 / 4 / 12, 0]))


def test_under_stress_the_covariance_holds_at_use():
    def at(scale, shape, ea):
        return loglik(MOTORS, stats.weibull_min(shape, scale=scale * np.exp(ea * coldness(MOTORS["temp_c"]))))

    fit = relfit.fit(MOTORS, "weibull", **AT_USE)
    assert_inverse_information(fit, at, [fit.slope("temp_c").value])
    unplaced = relfit.fit(MOTORS, "weibull", stress=AT_USE["stress"]).covariance
    assert unplaced.to_numpy() == pytest.approx(fit.covariance.loc[["shape"], ["shape"]].to_numpy())


def test_the_covariance_of_a_defective_fraction():
    chips = relfit.load_dataset("lfp1370")

    def at(scale, shape, fraction):
        life, t = stats.weibull_min(shape, scale=scale), chips["time"]
        chance = np.where(chips["status"] == "failed", fraction * life.pdf(t), 1 - fraction * life.cdf(t))
        return chips["count"] @ np.log(chance)

    assert_inverse_information(relfit.fit(chips, "weibull", model="defective"), at)


def test_the_covariance_of_a_mixture_and_of_a_threshold():
    rng = np.random.default_rng(1)
    t = np.exp(np.append(rng.normal(2, 0.5, 40), rng.normal(5, 0.4, 60)))

    def mixed(share, mu, sigma, late_mu, late_sigma):
        early, late = stats.norm.pdf(np.log(t), mu, sigma), stats.norm.pdf(np.log(t), late_mu, late_sigma)
        return np.log(share * early + (1 - share) * late).sum()

    assert_inverse_information(relfit.fit(t, "lognormal", model="mixture"), mixed)
    t = 100 + 50 * rng.weibull(3, 200)
    fit = relfit.fit(t, "weibull", model="threshold")
    assert_inverse_information(
        fit, lambda scale, shape, at: stats.weibull_min.logpdf(t, shape, at, scale).sum()
    )


def test_the_covariance_of_modes_and_of_lots():
    modes = pd.DataFrame({"time": [10, 20, 30, 40, 50, 90], "status": "failed", "mode": list("aababa")})
    found = relfit.fit(modes, "exponential", model="modes").covariance
    assert found.to_numpy() == pytest.approx(np.diag([60**2 / 4, 120**2 / 2]), rel=1e-3, abs=0.1)
    rng = np.random.default_rng(2)
    logs = rng.normal(5, 0.6, (8, 1)) + rng.normal(0, 0.3, (8, 6))
    frame = pd.DataFrame({"time": np.exp(logs.ravel()), "lot": np.repeat(list("abcdefgh"), 6)})

    def in_lots(mu, sigma, sd):
        return stats.multivariate_normal(np.full(6, mu), sigma**2 * np.eye(6) + sd**2).logpdf(logs).sum()

    assert_inverse_information(relfit.fit(frame, "lognormal", model="lots"), in_lots)


def test_the_posterior_covariance_is_the_conjugate_one():
    fit = relfit.fit(FANS, "exponential", method="bayes", priors={"mttf": (3e-96, 3e104)})
    assert fit.covariance.iloc[0, 0] == pytest.approx(stats.invgamma(12, scale=344_440).var(), rel=0.01)


@pytest.mark.parametrize(
    ("data", "name", "model", "why"),
    [
        (FANS, "dn", None, "unbounded"),
        (relfit.LifeData([100], False, 20), "weibull", None, "unidentified"),
        ("ball_bearing", "weibull", "defective", "boundary"),
        (relfit.Handbook(fit=10, hours=1e4), "dn", None, "handbook"),
        (relfit.Counts(edh=8000, failures=0), "exponential", None, "no finite"),
    ],
)
def test_where_there_is_no_covariance(data, name, model, why):
    with pytest.raises(relfit.RelfitError, match=why):
        _ = relfit.fit(data, name, model=model).covariance


# ---- Tables of estimates ----


def test_estimates_as_a_table():
    fit, mean = relfit.fit(FANS, "exponential"), 344_440 / 12
    table = fit.reliability([0, 1000, 5000], confidence=0.8).to_frame()
    assert list(table) == ["time", "value", "lower", "upper", "confidence", "method"]
    assert table["value"].tolist() == pytest.approx(np.exp(-table["time"] / mean).tolist())
    assert (table["lower"] < table["value"]).tolist() == [False, True, True]
    table = fit.b_life(np.array([[1, 10], [50, 90]]), sided="lower").to_frame()
    assert table["value"].tolist() == pytest.approx((-mean * np.log1p(-table["percent"] / 100)).tolist())
    assert set(table["sided"]) == {"lower"}
    assert fit.gamma_life(90).to_frame()["gamma"].tolist() == [90]
    assert fit.mttf().to_frame()["value"].tolist() == pytest.approx([mean])
    assert fit.hazard([]).to_frame().empty


# ---- ArviZ and PyMC ----


def test_arviz_gets_b10_and_the_median():
    posterior = relfit.fit(MOTORS, "weibull", method="bayes", **AT_USE).to_arviz().posterior
    life = stats.weibull_min(posterior["shape"].values, scale=posterior["scale"].values)
    assert posterior["b10"].values == pytest.approx(life.ppf(0.1))
    assert posterior["median"].values == pytest.approx(life.median())


def compiled(model, *outputs):
    return model.compile_fn(
        list(outputs), inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )


def between(low, high, score):
    return (low + high) / 2 + score * (high - low) / (2 * Z)


def test_the_pymc_model_has_the_priors_and_the_likelihood():
    import pymc

    priors = {"b10": (5e3, 5e4), "shape": (1.5, 3), "ea": (0.6, 1.0)}
    model = relfit.fit(MOTORS, "weibull", method="bayes", priors=priors, **AT_USE).to_pymc()
    with model:  # a field unit that has survived
        pymc.Potential("field", -((30_000 / model["scale"]) ** model["shape"]))

    def expected(z_b10, z_temp_c, z_shape):
        shape = np.exp(between(*np.log(priors["shape"]), -z_shape))  # a higher score is more scatter
        scale = np.exp(between(*np.log(priors["b10"]), z_b10)) / (-np.log(0.9)) ** (1 / shape)
        ea = between(*priors["ea"], z_temp_c)
        tested = stats.weibull_min(shape, scale=scale * np.exp(ea * coldness(MOTORS["temp_c"])))
        life = stats.weibull_min(shape, scale=scale)
        density = (
            loglik(MOTORS, tested) + life.logsf(30_000) + stats.norm.logpdf([z_b10, z_temp_c, z_shape]).sum()
        )
        return np.array([density, ea, life.mean(), life.median(), life.ppf(0.1)])

    named = model.replace_rvs_by_values([model[name] for name in ("slope_temp_c", "mttf", "median", "b10")])
    function = compiled(model, model.logp(), *named, model.dlogp())
    for point in np.array([[0, 0, 0], [0.7, 1.2, -1.1]]):
        *found, gradient = function(dict(zip(("z_b10", "z_temp_c", "z_shape"), point, strict=True)))
        assert found == pytest.approx(expected(*point), rel=1e-7)
        slopes = [(expected(*point + step) - expected(*point - step))[0] / 2e-5 for step in 1e-5 * np.eye(3)]
        assert gradient == pytest.approx(slopes, rel=1e-5)


def test_a_likelihood_fit_gives_pymc_the_default_priors_and_goes_to_another_process():
    data = relfit.LifeData.from_intervals([200, 0, 900], [200, 300, np.inf], [1, 2, 6], entry=[50, 0, 100])
    model = cloudpickle.loads(cloudpickle.dumps(relfit.fit(data, "lognormal", model="defective").to_pymc()))
    point = {"z_b10": -0.4, "z_cv": 0.3, "z_fraction": 0.8}
    sigma = np.sqrt(np.log1p(np.exp(2 * between(*np.log([0.05, 10]), 0.3))))
    b10 = np.exp(between(*np.log([0.9, 900_000]), -0.4))
    life = stats.lognorm(sigma, scale=b10 * np.exp(-sigma * stats.norm.ppf(0.1)))
    share = special.expit(between(*special.logit([0.002, 0.95]), 0.8))
    at_50, at_100, at_300, at_900 = 1 - share * life.cdf([50, 100, 300, 900])
    chance = share * life.pdf(200) / at_50 * (1 - at_300) ** 2 * (at_900 / at_100) ** 6
    expected = np.log(chance) + stats.norm.logpdf(list(point.values())).sum()
    assert compiled(model, model.logp())(point)[0] == pytest.approx(expected)


def test_each_mode_has_its_own_score_in_pymc():
    modes = pd.DataFrame(
        {"time": [10, 20, 90], "status": "failed", "mode": ["open/short", "open/short", "b"]}
    )
    fit = relfit.fit(modes, "exponential", model="modes")
    model, scores = fit.to_pymc(), np.array([-0.5, 0.2])
    scales = np.exp(between(*np.log([0.09, 90_000]), scores)) / -np.log(0.9)
    failures = [2 if name.startswith("open") else 1 for name in fit.params]
    expected = (stats.norm.logpdf(scores) - failures * np.log(scales) - 120 / scales).sum()
    assert compiled(model, model.logp())({"z_b10": scores})[0] == pytest.approx(expected)
    assert "open_short: scale" in model.named_vars
