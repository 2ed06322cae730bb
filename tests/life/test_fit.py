"""Maximum likelihood: hand-solved cases, an independent likelihood, and invariances."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from helpers import FAMILIES, SHAPED, censored_sample, loglik, scipy_life
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import relfit
from relfit import LifeData

MIXED = LifeData.from_intervals(
    lower=[120, 340, 0, 200, 500, 900, 410, 300, 0],
    upper=[120, 340, 150, 450, 800, np.inf, 410, np.inf, 260],
    count=[1, 2, 1, 3, 2, 4, 1, 2, 1],
    entry=[0, 100, 0, 0, 250, 400, 0, 0, 90],
)


def test_exponential_is_total_time_over_failures():
    fit = relfit.fit(LifeData([10, 20, 70], [1, 1, 0], [1, 2, 3], entry=[0, 5, 30]), "exponential")
    exposure = 10 + 2 * 15 + 3 * 40
    assert fit.params["scale"] == pytest.approx(exposure / 3)
    assert fit.loglik == pytest.approx(-3 * math.log(exposure / 3) - 3)
    assert (fit.aic, fit.aicc, fit.bic) == pytest.approx(np.array([2, 3, math.log(6)]) - 2 * fit.loglik)


def test_complete_samples_have_closed_forms():
    t = np.array([3.0, 5, 8, 21])
    assert relfit.fit(LifeData(t), "lognormal").params == pytest.approx(
        {"mu": np.log(t).mean(), "sigma": np.log(t).std()}
    )
    assert relfit.fit(LifeData(t), "dn").params == pytest.approx(
        {"mu": t.mean(), "nu": (t.mean() * (1 / t).mean() - 1) ** 0.5}
    )


@pytest.mark.parametrize("name", SHAPED)
def test_every_kind_of_row_at_once(name):
    fit = relfit.fit(MIXED, name)
    best = optimize.minimize(
        lambda u: -loglik(scipy_life(name, *np.exp(u)), MIXED), [6, 0], method="Nelder-Mead", tol=1e-9
    )
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert fit.mttf(interval="wald").value == pytest.approx(
        scipy_life(name, *np.exp(best.x)).mean(), rel=1e-5
    )


def test_lifelines_agrees():
    from lifelines import LogNormalFitter, WeibullFitter

    data = relfit.read_life("genfan")
    weibull, lognormal = (
        fitter().fit(data.lower, data.failed) for fitter in (WeibullFitter, LogNormalFitter)
    )
    assert relfit.fit(data, "weibull").params == pytest.approx(
        {"scale": weibull.lambda_, "shape": weibull.rho_}, rel=1e-4
    )
    assert relfit.fit(data, "lognormal").params == pytest.approx(
        {"mu": lognormal.mu_, "sigma": lognormal.sigma_}, rel=1e-4
    )


@pytest.mark.parametrize(("name", "share"), [("dn", 1), ("dm", 0.5)])
def test_an_infinite_mean_is_the_limit_law(name, share):
    data = relfit.read_life("genfan")

    def limit(log_scale):
        levy = stats.levy(scale=np.exp(log_scale))
        return -np.log(
            np.where(data.failed, share * levy.pdf(data.lower), 1 - share * levy.cdf(data.lower))
        ).sum()

    best, fit = optimize.minimize_scalar(limit, (7, 9)), relfit.fit(data, name)
    assert (fit.status, fit.params) == ("unbounded", {"mu": math.inf, "nu": math.inf})
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert fit.b_life(10).value == pytest.approx(stats.levy(scale=np.exp(best.x)).ppf(0.1 / share), rel=1e-5)
    mttf = fit.mttf(interval="wald")
    assert (mttf.value, mttf.upper, mttf.method) == (math.inf, math.inf, "profile")
    assert "interval_fallback" in [warning.code for warning in mttf.warnings]


@pytest.mark.parametrize("name", SHAPED)
@pytest.mark.parametrize(
    "data",
    [
        LifeData([100], count=5),
        LifeData([50, 100], [0, 1]),
        LifeData([100], False, 20),
        LifeData.from_intervals([0, 100], [100, np.inf], [3, 7]),
        LifeData.from_intervals([0, 0], [100, 200]),
        LifeData.from_intervals([100, 150], [200, 300]),
    ],
    ids=["tied", "last fails", "none fail", "one read-out", "all found failed", "overlapping"],
)
def test_data_with_no_spread_give_no_number(name, data):
    fit = relfit.fit(data, name)
    mttf = fit.mttf()
    assert fit.status == "unidentified"
    assert np.isnan([mttf.value, mttf.lower, mttf.upper, *fit.params.values(), fit.hazard(5).value]).all()
    assert "unidentified" in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_failed_shares_that_fall_with_age_are_a_ridge(name):
    data = LifeData.from_intervals([0, 100, 0, 900], [100, np.inf, 900, np.inf], [5, 5, 3, 7])
    assert relfit.fit(data, name).status == "unidentified"


def test_an_assumed_shape_gives_weibayes():
    data = LifeData([612, 1000], [1, 0], [1, 44])
    fit = relfit.fit(data, "weibull", shape=2)
    assert fit.params == pytest.approx({"scale": (612**2 + 44e6) ** 0.5, "shape": 2})
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert fit.parameter("shape").method == "assumed"


@pytest.mark.parametrize("name", FAMILIES)
def test_no_failures_and_an_assumed_cv_give_a_lower_bound(name):
    cv = 1 if name == "exponential" else 0.5
    fit = relfit.fit(LifeData([400, 1000], False, [100, 30]), name, cv=cv)
    mttf = fit.mttf(0.9, sided="lower")
    twin = fit.family.from_mean_cv(mttf.lower, cv).to_scipy()
    assert (fit.status, mttf.value, mttf.upper, mttf.method) == ("unbounded", math.inf, math.inf, "exact")
    assert twin.sf(400) ** 100 * twin.sf(1000) ** 30 == pytest.approx(0.1, rel=1e-6)
    assert (fit.reliability(500).value, fit.hazard(500).value, fit.hazard(500).lower) == (1, 0, 0)


def answers(data, name, interval):
    fit = relfit.fit(data, name)
    mttf = fit.mttf(interval=interval)
    return np.array([mttf.value, mttf.lower, mttf.upper])


problems = {
    "seed": st.integers(0, 999),
    "name": st.sampled_from(FAMILIES),
    "interval": st.sampled_from(["auto", "profile", "wald"]),
}


@given(factor=st.sampled_from([1e-9, 1 / 60, 3600, 1e12]), **problems)
def test_the_time_unit_changes_nothing(seed, name, interval, factor):
    data = censored_sample(seed, 15)
    scaled = LifeData(data.lower * factor, data.failed)
    assert answers(scaled, name, interval) == pytest.approx(
        factor * answers(data, name, interval), rel=1e-5, abs=0
    )


@given(**problems)
def test_row_order_and_counts_change_nothing(seed, name, interval):
    rng, data = np.random.default_rng(seed), censored_sample(seed, 10)
    count = rng.integers(1, 4, 10)
    rows = rng.permutation(np.repeat(np.arange(10), count))
    grouped, repeated = (
        LifeData(data.lower, data.failed, count),
        LifeData(data.lower[rows], data.failed[rows]),
    )
    assert answers(repeated, name, interval) == pytest.approx(answers(grouped, name, interval), rel=1e-5)
    assert relfit.fit(repeated, name).bic == pytest.approx(relfit.fit(grouped, name).bic)


def test_a_trillion_survivors_are_one_row():
    data = LifeData([100, 300, 700, 1000], [1, 1, 1, 0], [1, 1, 1, 10**12])
    fit = relfit.fit(data, "weibull")
    assert fit.params["shape"] == pytest.approx(1 / np.log(1000 / data.lower[:3]).mean(), rel=1e-6)
    assert fit.b_life(1).method == "calibrated"


def test_a_large_sample_takes_the_same_maximum():
    t = np.random.default_rng(1).wald(50, 80, 60_000)
    assert relfit.fit(LifeData(t), "dn").params["mu"] == pytest.approx(t.mean(), rel=1e-9)


def test_a_very_early_interval_does_not_underflow():
    data = LifeData.from_intervals([1, 995, 1000], [2, 995, 1000], [1, 5000, 5000])
    mu, sigma = relfit.fit(data, "lognormal").params.values()
    logs = np.log([2] + [995] * 5000 + [1000] * 5000)  # so far out, the interval is in effect its upper end
    assert (mu, sigma) == pytest.approx((logs.mean(), logs.std()), rel=1e-3)


def test_results_are_immutable_and_survive_pickling():
    fit = relfit.fit(MIXED, "dm")
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.seed = 1
    with pytest.raises(ValueError, match="read-only"):
        MIXED.lower[0] = 1
    assert pickle.loads(pickle.dumps(fit)).mttf() == fit.mttf()


def test_warnings_are_sent_and_kept():
    with pytest.warns(relfit.RelfitWarning) as sent:
        fit = relfit.fit(LifeData([0, 5, 9, 10], [1, 1, 1, 0], [2, 1, 1, 30]), "weibull")
    assert [warning.code for warning in fit.warnings] == ["dead_on_arrival", "extrapolation"]
    assert [record.message for record in sent] == list(fit.warnings)
    assert sent[0].filename == __file__
    assert (fit.data.dead_on_arrival, fit.data.units) == (2, 32)


def test_swapped_flags_are_noticed():
    assert [w.code for w in LifeData([3, 5, 10], [0, 0, 1], [1, 1, 9]).warnings] == ["status_inverted"]
    assert not LifeData([3, 5, 10], [1, 1, 0], [1, 1, 9]).warnings


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LifeData([1, -2]), "row 2, column 'time'.*negative"),
        (lambda: LifeData([1, "x"]), "row 2.*not a number"),
        (lambda: LifeData([1, None]), "row 2.*blank"),
        (lambda: LifeData([1, 2], [1, 2]), "row 2.*no status"),
        (lambda: LifeData([1, 2], count=[1, 0.5]), "whole number"),
        (lambda: LifeData([1, 2], [1]), "1 values for 2 rows"),
        (lambda: LifeData([5], entry=[6]), "entry age 6"),
        (lambda: LifeData(np.array([5], dtype="timedelta64[h]")), "durations"),
        (lambda: LifeData([]), "no units"),
        (lambda: LifeData.from_intervals([5], [4]), "below the lower"),
        (lambda: relfit.fit(MIXED, "gumbel"), "unknown distribution"),
        (lambda: relfit.fit(relfit.RepairLog([1, 2]), "dn"), "times or counts"),
        (lambda: relfit.fit(MIXED, "dn", cv=1, shape=1), "only one"),
        (lambda: relfit.fit(MIXED, "dm", cv=3), "cannot reach"),
        (lambda: relfit.fit(MIXED, "dn").mttf(90), "0.9 for 90%"),
        (lambda: relfit.fit(MIXED, "dn").mttf(interval="best"), "must be one of"),
        (lambda: relfit.fit(MIXED, "dn").reliability(-1), "0 or more"),
        (lambda: relfit.fit(MIXED, "dn").gamma_life(100), "between 0 and 100"),
    ],
)
def test_bad_arguments_say_what_to_change(call, message):
    with pytest.raises(relfit.RelfitError, match=message):
        call()


def test_a_misfit_to_a_huge_fleet_is_replayed_at_a_size_that_fits_in_memory():
    fit = relfit.fit(LifeData([0.0001, 1, 30, 1000], [1, 1, 1, 0], [1, 1, 1, 10**12]), "dn")
    assert fit.distribution.cdf(1000) * 10**12 > 10**6
    assert fit.goodness_of_fit().rejects
