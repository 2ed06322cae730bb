"""Each model against a closed form or a computation of its own."""

from dataclasses import replace

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, EVERY, TIMES, codes, lines, pace, summed, table
from scipy import integrate, special, stats

import relfit
from relfit import DegradationData
from relfit.degradation.lot.resampling import bootstrap
from relfit.inference.draws import Draws


def fit(data, model=None, **options):
    return relfit.fit_degradation(data, model, **{"replicates": 60, **options})


def rises(units=20, ages=TIMES, seed=0):
    return summed(np.random.default_rng(seed).gamma(0.03 * np.diff(ages), 0.07, (units, len(TIMES) - 1)))


def test_the_wiener_life_is_dn():
    found = fit(table(rises()), "wiener", upper=10)
    drift, diffusion = rises()[:, -1].mean() / 3000, np.diff(rises()).std() / np.sqrt(500)
    life = stats.invgauss(diffusion**2 / (10 * drift), scale=(10 / diffusion) ** 2)
    assert found.params == pytest.approx({"drift": drift, "diffusion": diffusion})
    assert found.mttf().value == pytest.approx(10 / drift, rel=1e-6)
    assert found.gamma_life([99.9, 50, 1]).value == pytest.approx(life.isf([0.999, 0.5, 0.01]), rel=1e-5)
    assert found.reliability([0, 4000, 6000]).value == pytest.approx(life.sf([0, 4000, 6000]), rel=1e-8)
    assert isinstance(found.distribution, relfit.DN)
    assert found.distribution.sf(4500) == pytest.approx(life.sf(4500))


def test_wiener_between_two_limits_and_away_from_one():
    data = table(summed(np.random.default_rng(1).normal(0.2, 1, (20, 6))))
    found = fit(data, "wiener", lower=-3, upper=5)
    drift, k = found.params["drift"], 2 * found.params["drift"] / found.params["diffusion"] ** 2
    upward = np.expm1(-3 * k) / np.expm1(-8 * k)  # the gambler's ruin, then Wald's identity
    assert found.mttf().value == pytest.approx((8 * upward - 3) / drift, rel=1e-4)
    away = found.with_limits(lower=-3)
    assert away.reliability(1e9).value == pytest.approx(-np.expm1(-3 * k))
    assert away.status == "unbounded"


def test_monotone_processes_against_scipy():
    data, steps = table(rises()), np.diff(rises()).ravel()
    shape, _, scale = stats.gamma.fit(steps, floc=0)
    gamma = fit(data, "gamma", upper=10)
    assert gamma.params == pytest.approx({"shape": shape / 500, "scale": scale}, rel=1e-5)
    mean = integrate.quad(lambda t: stats.gamma.cdf(10, shape * t / 500, scale=scale), 0, 2e4)[0]
    assert gamma.mttf().value == pytest.approx(mean, rel=1e-5)
    assert isinstance(gamma.distribution, relfit.DM)
    assert gamma.distribution.mean() == pytest.approx(mean, rel=0.001)
    shape = 1 / np.mean(1 / steps - 1 / steps.mean())
    nine_steps = stats.invgauss(9 * steps.mean() / (81 * shape), scale=81 * shape)
    assert fit(data, "inverse-gaussian", upper=10).reliability(4500).value == pytest.approx(
        nine_steps.cdf(10)
    )


def test_a_power_of_time_is_fitted_only_where_the_paths_bend():
    bent = table(rises(60, 3000 * (TIMES / 3000) ** 0.5))
    found = relfit.compare_degradation(bent, upper=10, replicates=20)
    assert found["gamma-power"].params["power"] == pytest.approx(0.5, abs=0.03)
    assert "poor_fit" in codes(found["gamma"])
    assert fit(bent, "wiener", upper=10, time_power=0.5).median().value == pytest.approx(7560, rel=0.1)
    straight = relfit.compare_degradation(table(rises()), upper=10, replicates=20)
    assert [each.name for each in straight.fits if each.name not in straight.basis] == EVERY


@pytest.mark.parametrize("noise", [0.1, 2])
def test_the_paths_likelihood_against_brute_force(noise):
    values = lines(20, start_sd=1.5, noise=noise)
    found = fit(table(values), "paths", upper=30, path="linear")
    p, z = found.params, np.linspace(-7, 7, 7001)[:, None]
    means = p["start_mean"] + p["correlation"] * p["start_sd"] * z
    means = means + np.exp(p["log_rate"] + p["log_rate_sd"] * z) * TIMES
    scatter = p["noise"] ** 2 * np.eye(7) + p["start_sd"] ** 2 * (1 - p["correlation"] ** 2)
    density = stats.multivariate_normal(cov=scatter).logpdf(values[:, None] - means) + stats.norm.logpdf(z.T)
    assert found.loglik == pytest.approx(special.logsumexp(density, axis=1, b=0.002).sum(), abs=0.005)


def test_paths_agree_with_a_linear_mixed_model():
    from statsmodels.regression.mixed_linear_model import MixedLM

    data = table(lines(60, noise=0.4))
    design = np.column_stack([np.ones(data.readings), data.time / 3000])
    mixed = MixedLM(data.value, design, data.specimen, design).fit(reml=False)
    p = fit(data, "paths", upper=30, path="linear").params
    found = p["start_mean"], 3000 * np.exp(p["log_rate"] + p["log_rate_sd"] ** 2 / 2), p["noise"] ** 2
    assert found == pytest.approx((*mixed.fe_params, mixed.scale), rel=0.01)


def test_exact_lines_give_a_lognormal_life_and_their_own_failure_times():
    values = lines(start_sd=0, noise=0)
    lives = 10 * 3000 / (values[:, -1] - 20)
    found = fit(table(values), upper=30)
    assert found.name == "paths"
    # Maximum likelihood divides by the number of specimens, and the shapes' restricted likelihood by one
    # less.
    for each, lost in ((fit(table(values), "paths", upper=30), 0), (found, 1)):
        expected = np.exp(np.log(lives).mean() + np.log(lives).var(ddof=lost) / 2)
        assert each.mttf().value == pytest.approx(expected, rel=1e-3 if lost else 1e-4)
    assert found.pseudo_lives().lower == pytest.approx(lives)


@pytest.mark.parametrize(
    ("form", "values", "limit", "median"),
    [
        ("power", lines(200, ages=50 * TIMES**0.5), {"upper": 30}, 1e4),
        ("exponential", np.exp(10 - lines(200, noise=0.05) / 5), {"lower": np.exp(4)}, 5000),
    ],
)
def test_the_form_of_the_paths_is_found(form, values, limit, median):
    found = fit(table(values), "paths", replicates=20, **limit)
    assert found.model.form == form
    assert found.median().value == pytest.approx(median, rel=0.08)


def test_paths_predict_the_readings_of_a_large_lot():
    trained = fit(table(lines(600, start_sd=1, noise=0.7)), "paths", upper=24, replicates=20)
    found = trained.validate(table(lines(5000, start_sd=1, noise=0.7, seed=1)))
    assert found.predicted == pytest.approx(found.observed, abs=0.025)


def test_moment_laws_are_recovered_from_lots():
    laws = relfit.MomentLaws(
        {"m0": 0.6417, "s0": 1.2745, "sqrt_t": 1.8088},
        {"m0": 1.1292, "sqrt_m0_over_s0": -280.08, "sqrt_t": 2.1304},
    )
    times, score = np.array([0, 3840, 8320, 12800]), stats.zscore(np.arange(8), ddof=1)[:, None]
    lots = [laws.moments(times, m0=m0, s0=s0) for m0, s0 in [(500, 170), (560, 180), (520, 210), (590, 230)]]
    data = table(np.concatenate([mean + sd * score for mean, sd in lots]), times, lot=np.arange(32) // 8)
    found = fit(data, "moments", upper=900, section="normal")
    assert dict(found.laws.mean) == pytest.approx(dict(laws.mean))
    assert dict(found.laws.sd) == pytest.approx(dict(laws.sd))
    assert found.statistics["r_squared_mean"] == pytest.approx(1)
    mixture = np.mean([stats.norm.cdf(900, mean[2], sd[2]) for mean, sd in lots])
    assert found.reliability(8320).value == pytest.approx(mixture)


@pytest.mark.parametrize(
    ("section", "scatter"), [("normal", stats.norm()), ("weibull", stats.weibull_min(1.3))]
)
def test_named_terms_and_the_choice_of_section(section, scatter):
    score = stats.zscore(scatter.ppf((np.arange(200) + 0.5) / 200), ddof=1)[:, None]
    data = table(30 + 0.05 * TIMES**0.7 + (3 + TIMES / 1000) * score)
    found = fit(data, "moments", upper=60, mean_terms=["constant", "t_power"], sd_terms=["constant", "t"])
    assert found.model.section == section
    assert dict(found.laws.mean) == pytest.approx({"constant": 30, "t_power": 0.05, "power": 0.7}, rel=1e-3)
    assert dict(found.laws.sd) == pytest.approx({"constant": 3, "t": 0.001})
    expected = scatter.cdf(scatter.mean() + scatter.std() * (30 - 0.05 * 4000**0.7) / 7)
    assert found.reliability(4000).value == pytest.approx(expected, abs=0.003)


def test_conditional_recovers_its_law_and_ranks_specimens():
    random = np.random.default_rng(2)
    start = random.normal(0, 10, (400, 1))
    values = start + 0.15 * TIMES**0.7 + TIMES**0.5 * (0.005 * start + random.normal(0, 0.1, (400, 7)))
    found = fit(table(values), "conditional", upper=60)
    p = found.params
    assert (p["power"], p["spread_power"]) == pytest.approx((0.7, 0.5), abs=0.04)
    # A coefficient trades off against its power, so each is judged in the middle of the test.
    terms = [
        p["drift"] * 1500 ** p["power"],
        *(p[name] * 1500 ** p["spread_power"] for name in ("gain", "spread")),
    ]
    assert terms == pytest.approx([0.15 * 1500**0.7, 0.005 * 1500**0.5, 0.1 * 1500**0.5], rel=0.1)
    risks = found.at_risk(3000)
    assert risks.unit[0] == str(start.argmax())
    assert 1 - risks.risk.mean() == pytest.approx(found.reliability(3000).value)


@pytest.mark.parametrize("model", EVERY)
def test_replicates_equal_refits_of_the_resampled_specimens(model):
    values = 20 + rises(10) * np.linspace(0.7, 1.4, 10)[:, None]
    found = fit(table(values), model, upper=30)
    weights = np.vstack([np.ones(10), bootstrap(np.zeros(10, dtype=int), 20, 0)])
    sample = found.training.sample
    with np.errstate(all="ignore"):
        drawn = found.model.estimate(sample, weights)
        ordered = sample.paths[2].reshape(10, -1)
        again = replace(found.training, data=table(ordered.repeat(weights[3].astype(int), axis=0)))
        refit = found.model.estimate(again.sample, np.ones((1, 10)))
    for name in found.params:
        assert refit[name][0] == pytest.approx(drawn[name][3], abs=0.1 * drawn[name].std() + 1e-9), name


def test_the_interval_is_students_where_that_is_exact():
    values = rises(8)
    found = fit(table(values), "wiener", upper=10, replicates=4000).parameter("drift")
    rates = values[:, -1] / 3000
    lower, upper = stats.t.interval(0.9, 7, rates.mean(), stats.sem(rates))
    assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=0.04 * (upper - lower))


def test_other_draws_can_stand_in_for_the_bootstrap():
    drift = np.linspace(0.001, 0.003, 199)
    draws = Draws({"drift": drift, "diffusion": np.full(199, 0.01)}, "posterior")
    life = replace(fit(table(rises()), "wiener", upper=10), draws=draws).mttf()
    assert life.method == "posterior"
    assert (life.lower, life.upper) == pytest.approx((10 / drift[-10], 10 / drift[9]), rel=1e-3)


@pytest.mark.parametrize("model", EVERY)
def test_acceleration_recovers_ea_and_the_life_in_use(model):
    temp_c = np.resize([85.0, 105, 125], 150)
    ages = pace(temp_c)[:, None] * TIMES
    if model == "moments":  # destructive
        readings = table(
            20 + 0.1 * ages**0.5 + np.random.default_rng(0).normal(0, 0.5, ages.shape), temp_c=temp_c
        )
        data, hot_life = (
            DegradationData(None, readings.time, readings.value, covariates=readings.covariates),
            1e4,
        )
    elif model in ("paths", "conditional"):
        data, hot_life = table(lines(150, ages=ages), temp_c=temp_c), 5000
    else:
        random, mean = np.random.default_rng(0), 0.002 * np.diff(ages)
        steps = random.gamma(30 * mean, 1 / 30) if model == "gamma" else random.wald(mean, 30 * mean**2)
        data, hot_life = table(20 + summed(steps), temp_c=temp_c), 5000
    found = fit(data, model, upper=30, stress=ARRHENIUS)
    ea = found.slopes["temp_c"]
    assert ea.value == pytest.approx(0.7, abs=0.05)
    hot, cool = (found.at(temp_c=level).median() for level in (125, 55))
    assert hot.value == pytest.approx(hot_life, rel=0.12)
    assert cool.value / hot.value == pytest.approx(1 / pace(55, ea.value), rel=1e-4)
    assert cool.upper / cool.lower > hot.upper / hot.lower
    with pytest.raises(relfit.RelfitError, match=r"fit\.at\(temp_c"):
        found.mttf()


def test_one_stress_level_needs_a_known_slope():
    data, law = table(rises(), temp_c=np.full(20, 125.0)), {"stress": ARRHENIUS, "use": {"temp_c": 55}}
    assert "--ea" in fit(data, "wiener", upper=10, **law).reason
    known = fit(data, "wiener", upper=10, fixed={"temp_c": 0.7}, **law)
    assert known.mttf().value == pytest.approx(10 * 3000 / rises()[:, -1].mean() / pace(55), rel=1e-5)
