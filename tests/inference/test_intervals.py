"""Profile, Wald, exact and calibrated intervals, each against an independent computation."""

import numpy as np
import pytest
from helpers import CHI2_90, FAMILIES, SHAPED, censored_sample, deviance_at, loglik, scipy_life
from scipy import integrate, optimize, stats

import relfit
from relfit import LifeData
from relfit.inference.analytic.replay import Counted, Inspected, Timed

DATA = censored_sample(3, 40, 1300)
QUESTIONS = {
    "mttf": ((), lambda life: life.mean()),
    "b_life": ((10,), lambda life: life.ppf(0.1)),
    "gamma_life": ((40,), lambda life: life.ppf(0.6)),
    "reliability": ((500,), lambda life: life.sf(500)),
    "hazard": ((600,), lambda life: life.pdf(600) / life.sf(600)),
    "remaining_life": (
        (400,),
        lambda life: (life.mean() - integrate.fixed_quad(life.sf, 0, 400, n=30)[0]) / life.sf(400),
    ),
}


@pytest.mark.parametrize(
    ("name", "question"),
    [(SHAPED[i % 4], q) for i, q in enumerate(QUESTIONS)] + [("dn", "b_life"), ("dm", "hazard")],
)
def test_profile_bounds_lie_on_the_likelihood_contour(name, question):
    fit, (arguments, function) = relfit.fit(DATA, name), QUESTIONS[question]
    estimate = getattr(fit, question)(*arguments, interval="profile")
    assert estimate.value == pytest.approx(function(fit.distribution.to_scipy()), rel=1e-6)
    assert estimate.lower < estimate.value < estimate.upper
    for bound in (estimate.lower, estimate.upper):
        assert deviance_at(fit, function, bound) == pytest.approx(CHI2_90, abs=5e-3)


@pytest.mark.parametrize("name", SHAPED)
def test_shape_bounds_lie_on_the_likelihood_contour(name):
    fit = relfit.fit(DATA, name)
    estimate = fit.parameter(list(fit.params)[1], interval="profile")
    assert estimate.lower < estimate.value < estimate.upper
    for shape in (estimate.lower, estimate.upper):
        best = optimize.minimize_scalar(
            lambda u, shape=shape: -loglik(scipy_life(name, np.exp(u), shape), DATA), (6, 7)
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(CHI2_90, abs=1e-4)


def test_wald_intervals_have_their_closed_forms():
    fit, z = (
        relfit.fit(DATA, "exponential"),
        stats.norm.ppf(0.95) * np.array([-1, 1]) / np.sqrt(DATA.failures),
    )
    mttf, survival, hazard = (
        fit.mttf(interval="wald"),
        fit.reliability(700, interval="wald"),
        fit.hazard(5, interval="wald"),
    )
    assert [mttf.lower, mttf.upper] == pytest.approx(mttf.value * np.exp(z), rel=1e-6)
    assert [hazard.lower, hazard.upper] == pytest.approx(np.exp(z) / mttf.value, rel=1e-6)
    r = np.exp(-700 / mttf.value)
    odds = r / (1 - r) * np.exp(z * 700 / mttf.value / (1 - r))
    assert [survival.lower, survival.upper] == pytest.approx(odds / (1 + odds), rel=1e-6)


@pytest.mark.parametrize("interval", ["wald", "profile", "calibrated"])
def test_a_one_sided_bound_is_an_end_of_the_wider_interval(interval):
    fit = relfit.fit(DATA, "dn")
    for ask, ends in (
        (fit.mttf, (0, np.inf)),
        (lambda **k: fit.reliability(500, **k), (0, 1)),
        (lambda **k: fit.parameter("nu", **k), (0, np.inf)),
    ):
        both = ask(confidence=0.8, interval=interval)
        lower, upper = (ask(confidence=0.9, interval=interval, sided=side) for side in ("lower", "upper"))
        assert [lower.lower, lower.upper, upper.lower, upper.upper] == pytest.approx(
            [both.lower, ends[1], ends[0], both.upper]
        )


def test_several_times_give_the_same_as_each_alone():
    fit = relfit.fit(DATA, "dm")
    together = fit.reliability([0, 300, 900])
    assert (together.value[0], together.lower[0]) == (1, 1)
    assert together.lower[1:] == pytest.approx([fit.reliability(t).lower for t in (300, 900)], rel=1e-5)


def test_a_test_stopped_at_a_failure_has_the_chi_square_interval():
    mttf = relfit.fit(LifeData([10, 40, 90, 90], [1, 1, 1, 0], [1, 1, 1, 7]), "exponential").mttf()
    assert mttf.method == "exact"
    assert [mttf.lower, mttf.upper] == pytest.approx(2 * 770 / stats.chi2.ppf([0.95, 0.05], 6))


def test_a_few_failures_in_a_fleet_have_the_vendors_chi_square_bounds():
    mttf = relfit.fit(LifeData([300, 700, 1000], [1, 1, 0], [1, 1, 10**6]), "exponential").mttf()
    assert mttf.method == "exact"
    assert [mttf.lower, mttf.upper] == pytest.approx(2e9 / stats.chi2.ppf([0.95, 0.05], [6, 4]), rel=1e-5)


def test_a_complete_lognormal_sample_has_the_tolerance_bound():
    logs = np.random.default_rng(2).normal(5, 0.7, 10)
    fit = relfit.fit(LifeData(np.exp(logs)), "lognormal")
    bound = fit.b_life(10, confidence=0.95, sided="lower")
    assert bound.method == "exact"
    # The one-sided tolerance factor for n = 10, 90% content and 95% confidence is tabulated as 2.355.
    assert (logs.mean() - np.log(bound.lower)) / logs.std(ddof=1) == pytest.approx(2.355, abs=5e-4)
    assert fit.reliability(bound.lower, confidence=0.95, sided="lower").lower == pytest.approx(0.9)


@pytest.mark.parametrize("seed", range(3))
def test_calibration_recovers_students_t(seed):
    logs = np.random.default_rng(5).normal(5, 0.7, 4)
    mu = relfit.fit(LifeData(np.exp(logs)), "lognormal", seed=seed).parameter("mu")
    scores = (np.array([mu.lower, mu.upper]) - logs.mean()) / stats.sem(logs)
    assert mu.method == "calibrated"
    # The profile interval has tails of 9.5% here. The allowance is three Monte Carlo errors.
    assert stats.t.sf(abs(scores), 3) == pytest.approx([0.05, 0.05], abs=0.023)


@pytest.mark.parametrize(("levels", "each"), [(3, 4), (12, 3)])
def test_the_levels_of_a_factor_follow_the_analysis_of_variance(levels, each):
    logs = np.random.default_rng(2).normal(5, 0.7, (levels, each))
    names = np.repeat([f"s{at:02}" for at in range(levels)], each)
    data = LifeData(np.exp(logs.ravel()), covariates={"s": names})
    fit, freedom = relfit.fit(data, "lognormal", stress={"s": "factor"}), logs.size - levels
    error = np.sqrt(logs.var(axis=1, ddof=1).mean() * 2 / each)

    def scores(interval):
        ratio = fit.at(s="s02").acceleration_factor({"s": "s01"}, interval=interval)
        return abs(np.log([ratio.lower, ratio.upper]) - logs[2].mean() + logs[1].mean()) / error

    assert logs.size * np.log1p(scores("profile") ** 2 / freedom) == pytest.approx([CHI2_90] * 2, abs=1e-4)
    # The profile interval has tails of 8 and 9% here. The allowance is three Monte Carlo errors.
    assert stats.t.sf(scores("calibrated"), freedom) == pytest.approx([0.05, 0.05], abs=0.015)


def test_a_percentile_that_the_limit_law_lacks_does_not_narrow_another():
    data = LifeData.from_intervals([50, 100, 150, 200], [100, 150, 200, np.inf], [2, 1, 2, 75])
    fit = relfit.fit(data, "dm")
    assert fit.reason == "limit"
    together, alone = fit.b_life([10, 60], interval="profile"), fit.b_life([10, 11], interval="profile")
    assert together.ends[:, 0] == pytest.approx(alone.ends[:, 0], rel=1e-5)


def test_the_default_follows_the_number_of_failures_and_the_design():
    truncated = LifeData(DATA.lower, DATA.failed, entry=DATA.lower / 10)
    methods = [
        relfit.fit(data, "weibull").mttf().method for data in (DATA, censored_sample(1, 200), truncated)
    ]
    assert methods == ["calibrated", "profile", "profile"]
    assert (
        relfit.fit(truncated, "weibull").mttf(interval="calibrated").warnings[0].code == "interval_fallback"
    )


def test_calibration_is_seeded():
    first, again, other = (relfit.fit(DATA, "weibull", seed=seed).mttf() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("data", "plan", "failures"),
    [
        (LifeData([1, 2, 5], [1, 1, 0], [1, 1, 8]), Timed, 10 * -np.expm1(-5 / 10)),
        (LifeData([1, 2, 2], [1, 1, 0], [1, 1, 8]), Counted, 2),
        (LifeData([1, 2, 3]), Timed, 3),
        # The early failure had either stop, 4 : 5; the late one had the later stop.
        (
            LifeData([1, 2, 3, 9], [1, 0, 1, 0], [1, 4, 1, 4]),
            Timed,
            (4 + 4 / 9) * -np.expm1(-0.2) + (5 + 5 / 9) * -np.expm1(-0.9),
        ),
        (
            LifeData.from_intervals([0, 2, 2, 6], [2, np.inf, 6, np.inf], [2, 4, 1, 3]),
            Inspected,
            10 * (1 - (np.exp(-0.2) + np.exp(-0.6)) / 2),
        ),
        (
            LifeData.from_intervals([0, 2, 0, 6], [2, np.inf, 6, np.inf], [1, 4, 2, 3]),
            Inspected,
            5 * (2 - np.exp(-0.2) - np.exp(-0.6)),
        ),
    ],
    ids=["fixed time", "fixed failures", "complete", "staggered", "schedule", "inspected once"],
)
def test_a_replay_keeps_the_design(data, plan, failures):
    fit = relfit.fit(data, "exponential")
    replay, count = fit.evidence.replay, 20_000
    sample = replay.refitted(fit.maximum.maxima, np.array([[np.log(10)], [0]]), count, 0, 0).logs
    assert isinstance(replay.plans[0], plan)
    assert np.all(sample.total(sample.weight) == data.units)
    assert sample.failures.mean() == pytest.approx(failures, abs=0.035)


@pytest.mark.parametrize("name", FAMILIES)
def test_calibration_survives_resamples_with_no_failure(name):
    fit = relfit.fit(LifeData([612, 1000], [1, 0], [1, 14]), name)
    b1 = fit.b_life(1)
    assert b1.method == "calibrated"
    assert 0 < b1.lower < b1.value < b1.upper


def test_goodness_of_fit_holds_its_level_and_has_power():
    right = [relfit.fit(censored_sample(seed), "weibull").goodness_of_fit().p_value for seed in range(60)]
    wrong = [
        relfit.fit(censored_sample(seed, 60), "exponential").goodness_of_fit().p_value for seed in range(10)
    ]
    assert stats.kstest(right, "uniform").pvalue > 0.01
    assert np.median(wrong) < 0.01


def test_goodness_of_fit_on_inspections_is_the_deviance():
    edges, counts = np.array([0, 100, 200, 300, 400, np.inf]), np.array([50, 160, 150, 130, 510])
    fit = relfit.fit(LifeData.from_intervals(edges[:-1], edges[1:], counts), "lognormal")
    expected = 1000 * np.diff(fit.distribution.to_scipy().cdf(edges))
    statistic, p = stats.power_divergence(counts, expected, ddof=2, lambda_="log-likelihood")
    test = fit.goodness_of_fit()
    assert test.statistic == pytest.approx(statistic, abs=1e-5)
    assert test.p_value == pytest.approx(p, abs=3 * (p * (1 - p) / 400) ** 0.5 + 1 / 400)


@pytest.mark.parametrize("name", ["weibull", "dn"])
def test_a_large_sample_keeps_its_bounds_on_the_likelihood_contour(name):
    lives = 1000 * np.random.default_rng(5).weibull(2, 80_000)
    times, counts = np.unique(np.minimum(np.ceil(lives / 20) * 20, 1200), return_counts=True)
    fit = relfit.fit(LifeData(times, times < 1200, count=counts), name)
    estimate = fit.b_life(10)
    assert estimate.method == "profile"
    for bound in (estimate.lower, estimate.upper):
        assert deviance_at(fit, lambda life: life.ppf(0.1), bound) == pytest.approx(CHI2_90, rel=0.02)
