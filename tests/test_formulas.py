"""Formulas that could each be broken without any other test failing, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import relfit
from relfit.distributions.composite import Mixture
from relfit.inference.significance import ratio_test

RNG = np.random.default_rng(8)
VOLTS = np.repeat([10.0, 20.0, 30.0, 50.0], 10)
LIVES = np.exp(9 - 0.08 * VOLTS + 0.0005 * VOLTS**2 + 0.2 * RNG.standard_normal(40))
LOADED = relfit.LifeData(LIVES, covariates={"volts": VOLTS})
LAW = {"stress": {"volts": "exponential"}, "use": {"volts": 0}}


def test_the_error_of_elpd_counts_every_unit_of_a_row():
    counts = [30, 1, 9]
    fit = relfit.fit(relfit.LifeData([10, 50, 80], [1, 1, 0], counts), "exponential", method="bayes")
    units = np.repeat(fit.loo.pointwise, fit.loo.counts.astype(int))
    assert fit.criteria()["elpd_loo_se"] == pytest.approx(math.sqrt(40) * units.std())


def test_a_likelihood_ratio_has_its_degrees_of_freedom():
    assert ratio_test(-10, -13, 2).p_value == pytest.approx(math.exp(-3))


def test_with_no_failures_the_bound_makes_survival_as_rare_as_stated():
    fit = relfit.fit(relfit.LifeData([100, 300], False, [5, 2]), "exponential")
    assert fit.mttf(sided="lower").lower == pytest.approx(1100 / math.log(10), rel=1e-4)


def test_the_wald_interval_of_a_settled_fraction_is_the_binomials():
    data = relfit.LifeData([*LIVES[:30], 1e8], [1] * 30 + [0], [1] * 30 + [70])
    found = relfit.fit(data, "weibull", model="defective").parameter("fraction", interval="wald")
    half = stats.norm.ppf(0.95) * math.sqrt(0.7 / 30)  # of its log
    assert found.ends == pytest.approx(0.3 * np.exp([0, -half, half]), rel=1e-3)


def test_the_early_tail_of_a_mixture():
    parts = {"weak": relfit.Exponential(scale=10), "strong": relfit.Exponential(scale=1000)}
    times = np.array([1e-12, 5, 500])
    expected = -0.2 * np.expm1(-times / 10) - 0.8 * np.expm1(-times / 1000)
    assert Mixture(parts, {"weak": 0.2, "strong": 0.8}).logcdf(times) == pytest.approx(np.log(expected))


def test_beside_a_square_the_slope_is_that_in_the_middle_of_the_range():
    square, slope, _ = np.polyfit(VOLTS - 30, np.log(LIVES), 2)
    fit = relfit.fit(LOADED, "lognormal", quadratic="volts", **LAW)
    found = [fit.slope(name, interval="wald").value for name in fit.slope_names]
    assert found == pytest.approx([slope, square], rel=1e-5)


def test_the_distance_of_an_extrapolation():
    (message,) = (
        w.message for w in relfit.fit(LOADED, "weibull", **LAW).warnings if w.code == "stress_extrapolation"
    )
    assert "10 below the tested range, 10 to 50." in message


def test_the_default_prior_of_a_slope_does_not_depend_on_the_stresses_unit():
    fit = relfit.fit(LOADED, "exponential", method="bayes", **LAW)
    assert fit.priors["volts"] == pytest.approx((-10 / 40, 10 / 40))


def test_a_mission_with_a_wear_out_life_in_days():
    board = pd.DataFrame({"part": ["R1"], "quantity": [1], "fit": [1000.0]})
    worn = relfit.fit(relfit.LifeData([200, 400, 600], time_unit="days"), "exponential")
    found = relfit.parts(board, wear_out=worn, at=2400).reliability_with_wear_out
    assert found == pytest.approx(math.exp(-2400e-6 - 100 / 400))


def test_the_mean_life_of_a_part_in_a_module():
    part, module, waiting = 1e-3, 3e-3, 1e-3
    result = relfit.standby(rate=part, module_rate=module, module_standby_rate=waiting)
    # The first module lasts; then, if the spare is alive, its part does.
    alive = integrate.quad(lambda t: module * math.exp(-(module + waiting) * t), 0, 1e5, points=[1e3])[0]
    assert result["warm"]["mttf"].value == pytest.approx(1 / module + alive / part)


def test_the_mean_life_of_two_out_of_four_with_warm_spares():
    result = relfit.standby(rate=1.0, needed=2, spares=2, standby_ratio=0.25)
    assert result["warm"]["mttf"].value == pytest.approx(1 / 2.5 + 1 / 2.25 + 1 / 2)


def test_the_chance_to_pass_an_accelerated_test_of_a_fit():
    plan = relfit.plan(fit=100, units=200, failures=1, factor=50)
    expected = stats.chi2.ppf(0.9, 4) / 2 * 40 / 100  # failures, for a product of 40 FIT
    assert plan.chance_to_pass(40) == pytest.approx(stats.poisson.cdf(1, expected), rel=1e-4)
