"""The shapes, their fits and their lives, each against a closed form or a computation of its own."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, TIMES, codes, lines, pace, summed, table
from scipy import integrate, stats

import relfit
from relfit import DegradationData, RelfitError
from relfit.cli import degradation as command
from relfit.degradation.lot.crossings import ObservedLife
from relfit.degradation.lot.limits import Limits
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.prediction.predictor import Prediction
from relfit.degradation.shapes.catalogue import SHAPES
from relfit.distributions.tabulated import TabulatedLife

X = np.linspace(0, 1, 13)
# For each shape: its bends, and its terms written out again from the manual.
FORMULAS = {
    "linear": ((), [X]),
    "exponential": ((), [X]),
    "power": ((0.4,), [X**0.4]),
    "logarithmic": ((9.0,), [np.log(1 + 9 * X)]),
    "levelling": ((2.0,), [1 - np.exp(-2 * X)]),
    "growth": ((1.5,), [np.exp(1.5 * X) - 1]),
    "paris": ((1.2, 1.0), [(1 - 1.2 * X / 2) ** -1.0 - 1]),
    "stretched": ((1.5, 0.6), [1 - np.exp(-1.5 * X**0.6)]),
    "s-curve": ((6.0, 3.0), [1 / (1 + np.exp(3 - 6 * X)) - 1 / (1 + np.exp(3))]),
    "gompertz": ((3.0, 1.4), [np.exp(-np.exp(1.4 - 3 * X)) - np.exp(-np.exp(1.4))]),
    "root-and-line": ((), [X, np.sqrt(X)]),
    "transient": ((0.12,), [X, 1 - np.exp(-X / 0.12)]),
    "transient-exponential": ((0.12,), [X, 1 - np.exp(-X / 0.12)]),
    "two-rates": ((1.0, 0.08), [1 - np.exp(-X), 1 - np.exp(-X / 0.08)]),
    "knee": ((4.0,), [np.exp(4 * X) - 1, np.sqrt(X)]),
    "linear-knee": ((5.0,), [np.exp(5 * X) - 1, X]),
    "two-slopes": ((0.375,), [np.maximum(X - 0.375, 0), np.minimum(X, 0.375)]),
    "two-slopes-exponential": ((0.375,), [np.maximum(X - 0.375, 0), np.minimum(X, 0.375)]),
}


def fit(data, model, **options):
    return relfit.fit_degradation(data, model, **{"replicates": 200, **options})


def test_the_command_lists_the_librarys_shapes():
    assert command.SHAPES == tuple(SHAPES) == tuple(FORMULAS)


@pytest.mark.parametrize("name", FORMULAS)
def test_each_shape_recovers_its_own_parameters(name):
    (bends, terms), shape, random = FORMULAS[name], SHAPES[name], np.random.default_rng(0)
    sizes = np.array([4.0, 2.0][: len(terms)]) / (20 if shape.proportional else 1)
    own = sizes * np.exp(0.15 * stats.zscore(random.normal(size=(12, len(terms)))))
    change = own @ np.array([term / term[-1] for term in terms])
    values = (20 * np.exp(change) if shape.proportional else 20 + change) + random.normal(
        0, 0.003, change.shape
    )
    found = fit(table(values, 3000 * X), name, upper=23, replicates=20)
    names = [*shape.amplitudes, *(bend.name for bend in shape.bends)]
    assert [found.params[each] for each in names] == pytest.approx([*sizes, *bends], rel=0.03)
    assert found.params[f"{names[0]}_sd"] == pytest.approx(0.15, rel=0.1)


def test_the_likelihood_is_that_of_all_readings_as_one_normal_vector():
    random = np.random.default_rng(1)
    walks = summed(random.normal(0, 0.3, (12, 6)))
    values = random.normal(0, 1, (12, 1)) + random.normal(0, 0.003, (12, 1)) * TIMES + walks
    values += random.normal(0, 0.3, 7) + random.normal(0, 0.2, values.shape)
    found = fit(table(values), "linear", lower=-9, upper=9)
    p, x = found.params, TIMES / 3000
    assert found.model.additive
    assert min(p["walk"], p["offset_sd"], p["noise"] + p["relative_noise"]) > 0.01
    mean, design = (
        p["start_mean"] + p["change"] * x,
        np.column_stack([p["start_sd"] + 0 * x, p["change_sd"] * x]),
    )
    link = p["correlation_start_change"]
    own = design @ [[1, link], [link, 1]] @ design.T + p["walk"] ** 2 * np.minimum.outer(x, x)
    own += np.diag(p["noise"] ** 2 + (p["relative_noise"] * mean) ** 2)
    covariance = np.kron(np.eye(12), own) + np.kron(np.ones((12, 12)), p["offset_sd"] ** 2 * np.eye(7))
    expected = stats.multivariate_normal(np.tile(mean, 12), covariance).logpdf(values.ravel())
    assert found.loglik == pytest.approx(expected, abs=0.02)


def life_of(limits, additive=False, **given):
    none = (
        "start_mean",
        "start_sd",
        "change_sd",
        "correlation_start_change",
        "noise",
        "relative_noise",
        "walk",
    )
    p = dict.fromkeys((*none, "skew", "start_skew"), 0.0) | {"change": 5.0, "time_scale": 1000.0} | given
    point = {name: np.array([value]) for name, value in p.items()}
    return Prediction(ShapeModel(additive=additive), point, None, limits, False, 1000).life


def test_lognormal_rates_give_a_lognormal_life():
    found, exact = life_of(Limits(upper=10), change_sd=0.4), stats.lognorm(0.4, scale=2000)
    shares = np.array([0.001, 0.1, 0.5, 0.99])
    assert found.quantile(shares) == pytest.approx(exact.ppf(shares), rel=2e-3)
    assert found.mean() == pytest.approx(exact.mean(), rel=2e-3)


def test_a_walk_gives_the_dn_life_and_may_never_arrive():
    found, exact = life_of(Limits(upper=10), walk=3.0), stats.invgauss(9 / 50, scale=1000 * 100 / 9)
    assert found.quantile([0.01, 0.5, 0.9]) == pytest.approx(exact.ppf([0.01, 0.5, 0.9]), rel=5e-3)
    assert found.mean() == pytest.approx(2000, rel=5e-3)
    assert life_of(Limits(lower=-10), walk=0.3).quantile(0.01) == np.inf


def test_rates_of_either_sign_leave_by_either_limit():
    found, rate = life_of(Limits(-5, 10), additive=True, change=1.0, change_sd=2.0), stats.norm(0.001, 0.002)
    times = np.array([2000.0, 5000, 20000])
    assert found.sf(times) == pytest.approx(rate.cdf(10 / times) - rate.cdf(-5 / times), abs=4e-3)
    assert found.mean() == np.inf


def test_a_table_of_lives_keeps_those_that_are_0_or_endless():
    lives = np.concatenate(
        [np.zeros(100), stats.lognorm(0.3).ppf((np.arange(700) + 0.5) / 700), np.full(200, np.inf)]
    )
    found = TabulatedLife.of_lives(lives[None], np.full(1000, 1e-3), np.ones(1))
    assert found.sf(np.array([0, 0.01, 1, 1e3])) == pytest.approx([0.9, 0.9, 0.55, 0.2], abs=5e-3)
    assert found.quantile([0.05, 0.9]).tolist() == [0, np.inf]


def test_one_curve_has_the_interval_of_a_regression():
    times = np.arange(12) * 100.0
    values = 100 - 0.004 * times + 0.1 * np.resize([1, -1], 12)  # noise that is plainly no walk
    found = fit(table(values[None], times), "linear", lower=90, replicates=4000)
    line = stats.linregress(times, values)
    life = (90 - line.intercept) / line.slope
    error = line.stderr * np.sqrt(times.var() + (life - times.mean()) ** 2) / abs(line.slope)
    reach = stats.t.ppf(0.95, 10) * error
    assert found.median().value == pytest.approx(life, rel=1e-3)
    assert found.median().upper - found.median().lower == pytest.approx(2 * reach, rel=0.06)
    assert found.b_life(10).lower == 0


def test_a_users_shape_is_fitted_like_a_named_one(tmp_path):
    data = table(lines(12, ages=-4000 * np.expm1(-TIMES / 2000)))
    own = relfit.fit_degradation(data, upper=26.5, path=lambda t, tau=1000: 1 - np.exp(-t / tau))
    assert own.basis == ("own",)
    assert own.params["tau"] == pytest.approx(2000, rel=0.1)
    assert own.median().value == pytest.approx(fit(data, "levelling", upper=26.5).median().value, rel=0.01)
    relfit.write_report(own, tmp_path / "own.html")
    with pytest.raises(RelfitError, match="cannot hold a function"):
        relfit.save(own, tmp_path / "own.json")
    for path, message in ((lambda t, tau: t / tau, "first guess"), (lambda t: 0 * t, "change with time")):
        with pytest.raises(RelfitError, match=message):
            relfit.fit_degradation(data, upper=30, path=path)


def test_a_shape_under_stress_recovers_ea_from_destructive_readings_too():
    temp_c = np.resize([85.0, 105, 125], 30)
    repeated = table(lines(ages=50 * (pace(temp_c)[:, None] * TIMES) ** 0.5), temp_c=temp_c)
    single = DegradationData(None, repeated.time, repeated.value, covariates=repeated.covariates)
    for data in (repeated, single):
        found = fit(data, "power", upper=30, stress=ARRHENIUS)
        ea, life = found.slope("temp_c"), found.at(temp_c=55).median()
        assert ea.lower < 0.7 < ea.upper < ea.lower + 0.3
        assert life.lower < 1e4 / pace(55) < life.upper


def test_offsets_do_not_bias_the_life_of_a_large_lot():
    values, offsets = lines(300), 0.2 * np.array([1, -1, -1, 2, -1, -1, 1])  # they have no trend
    clean, found = (
        fit(table(each), "linear", upper=30, replicates=20) for each in (values, values + offsets)
    )
    assert found.params["offset_sd"] == pytest.approx(0.25, rel=0.3)
    assert found.median().value == pytest.approx(clean.median().value, rel=0.01)


def test_a_new_lot_that_starts_higher_fails_sooner():
    found = fit(table(lines(60, noise=0.02)), "linear", upper=30)
    later = found.for_lot(table(lines(60, noise=0.02) + 0.5))
    p = found.params
    faster = np.exp(0.5 * p["correlation_start_change"] * p["change_sd"] / p["start_sd"])
    room = 30 - p["start_mean"]
    assert later.median().value / found.median().value == pytest.approx(
        (room - 0.5) / room / faster, rel=5e-3
    )
    check = found.validate(table(lines(2000, noise=0.02, seed=1)), upper=24)
    assert check.predicted == pytest.approx(check.observed, abs=0.05)


def test_the_crossings_alone_give_kaplan_meier_and_binomial_bounds():
    from lifelines import KaplanMeierFitter

    values = lines(40, start_sd=0, noise=0)
    seen = ObservedLife(fit(table(values), "linear", upper=25).training, None)
    lives = 5 * 3000 / (values[:, -1] - 20)
    expected = KaplanMeierFitter().fit(np.minimum(lives, 3000), lives < 3000)
    assert seen.reliability(2750).value == pytest.approx(expected.predict(2750))
    assert seen.b_life(31).value == pytest.approx(expected.percentile(0.69), rel=1e-6)
    exact = stats.binomtest(int((lives > 2500).sum()), 40).proportion_ci(0.9)
    # At a read-out, those that fail in the next step count as failed in the worst case alone.
    assert seen.reliability(2499.99).lower == pytest.approx(exact.low, abs=0.01)
    assert seen.reliability(2500.01).upper == pytest.approx(exact.high, abs=0.01)
    assert np.isnan([seen.mttf().value, seen.reliability(4000).value]).all()


def test_remaining_life_against_the_conjugate_normal_posterior():
    random = np.random.default_rng(2)
    rates = 0.001 * stats.norm.ppf((np.arange(40) + 0.5) / 40)[:, None]
    found = fit(table(rates * TIMES + random.normal(0, 0.5, (40, 7))), "linear", lower=-20, upper=20)
    given = dict.fromkeys(found.values, 0.0) | {"change_sd": 3.0, "noise": 0.5, "time_scale": 3000.0}
    certain = replace(
        found, values=given, draws=replace(found.draws, params={k: np.full(9, v) for k, v in given.items()})
    )
    times, readings = np.array([500.0, 1000, 1500]), np.array([1.2, 1.8, 3.1])
    left = certain.remaining(DegradationData(["new"] * 3, times, readings)).iloc[0]
    precision = 0.001**-2 + times @ times / 0.25
    rate = stats.norm(times @ readings / 0.25 / precision, precision**-0.5)
    expected = 20 / rate.ppf([0.5, 0.95, 0.05]) - 1500
    assert [left.remaining, left.lower, left.upper] == pytest.approx(expected, rel=0.03)


def test_remaining_life_follows_a_walk_from_where_it_stands():
    random = np.random.default_rng(3)
    found = fit(table(summed(random.normal(1, 0.4, (60, 6)))), "linear", upper=12, replicates=500)
    left = found.remaining(table(np.array([[0, 1.5, 2.2, 3.7, 4.6, 6.4, 8]]))).iloc[0]
    exact = stats.invgauss(0.4**2 / 4, scale=500 * (4 / 0.4) ** 2)
    assert [left.remaining, left.lower, left.upper] == pytest.approx(exact.ppf([0.5, 0.05, 0.95]), rel=0.12)


def test_a_shapes_posterior_against_integration():
    """Nearly exact lines from one start leave the normal model of ln(rate), whose posterior is
    an integral."""
    values = lines(8, start_sd=0, noise=0.003)
    found = fit(table(values), "linear", upper=30, method="bayes", priors={"cv": (0.3, 0.6)})
    logs, sd = np.log(values[:, -1] - 20), np.linspace(0.05, 1.2, 2000)
    cv = np.sqrt(np.expm1(sd**2))
    prior = stats.norm.pdf(np.log(cv), np.log(0.18) / 2, np.log(2) / 3.29) * sd * (1 + cv**2) / cv**2
    mass = integrate.cumulative_trapezoid(prior * sd**-7 * np.exp(-4 * logs.var() / sd**2), sd, initial=0)
    spread = found.parameter("change_sd")
    assert spread.ends == pytest.approx(np.interp([0.5, 0.05, 0.95], mass / mass[-1], sd), rel=0.04)
    assert (spread.method, found.diagnostics.ess > 400) == ("credible", True)
    assert pickle.loads(pickle.dumps(found)).median() == found.median()


def test_a_specimen_that_sways_the_posterior_is_flagged():
    values = lines(10)
    calm = fit(table(lines(40)), "linear", upper=30, method="bayes")
    values[0] += 6
    assert "pareto_k" in codes(fit(table(values), "linear", upper=30, method="bayes")) - codes(calm)


@pytest.mark.parametrize("name", ["cv", "noise"])
def test_a_stress_named_like_a_prior_keeps_its_own(name, tmp_path):
    level = np.resize([1.0, 2, 4], 12)
    data = table(lines(12, ages=level[:, None] ** 1.4 * TIMES / 4), **{name: level})
    priors = {"cv": (0.1, 0.5), f"slope:{name}": (-2, 0)}
    found = fit(
        data, "linear", upper=24, stress={name: "power"}, use={name: 1}, method="bayes", priors=priors
    )
    assert found.slope(name).value == pytest.approx(-1.4, abs=0.25)
    assert {key: tuple(found.posterior["priors"][key]) for key in priors} == priors
    relfit.save(found, tmp_path / "fit.json")
    assert relfit.load(tmp_path / "fit.json").median() == found.median()


def test_readings_with_no_noise_that_stop_changing_never_reach_the_limit():
    units, times = ["a"] * 4 + ["b"] * 3, [0, 413, 569, 667, 0, 413, 667]
    data = relfit.DegradationData(units, times, [99, 98.568, 98.568, 98.568, 100, 100.108, 100.108])
    assert relfit.compare_degradation(data, upper=105, baseline="first").answer["median"].value == np.inf
