"""Accelerated tests with short hot arms or rounded readings, and lots whose slowest specimens hardly move."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from degradation_samples import ARRHENIUS, codes, pace, table
from scipy import stats

import relfit
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.shape_study import ShapeStudy
from relfit.degradation.request import Request

SHORT_HOT_ARMS = Path(__file__).parents[1] / "synthetic_jobs" / "short_hot_arms.csv"
COLD = {"stress": ARRHENIUS, "use": {"temp_c": 5}}
ARMS = {5: [0, 3, 6, 12, 18, 24, 36], 25: [1, 2, 4], 40: [0.25, 0.5, 0.75]}
HOTTER = {5: [0, 6, 12, 24], 40: [0.1, 0.2, 0.3], 60: [0.01, 0.02, 0.04]}


def stability_test(arms=ARMS, *, noise=0.35, step=0.01, repeated=False, copied_starts=False, seed=1):
    """From 50, along a line that reaches 47 after 65 months at 5 C, with 1.04 eV."""
    rows = [
        (f"{temp_c}-{copy}" + ("" if repeated else f"-{time}"), time, temp_c)
        for temp_c, times in arms.items()
        for copy in range(4)
        for time in sorted({0, *times} if repeated or copied_starts else times)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "time", "temp_c"])
    value = 50 - 3 * frame.time / 65 * pace(frame.temp_c, 1.04) / pace(5, 1.04)
    value += np.random.default_rng(seed).normal(0, noise, len(frame)) * (
        (frame.time > 0) | (not copied_starts)
    )
    return relfit.read_degradation(frame.assign(value=(value / step).round() * step))


def study_of(data, **options):
    data, request = Request.given_to("fit_degradation", data, None, options)
    training = request.training(data)
    return ShapeStudy(training, request.shapes(training))


def test_short_hot_arms_give_the_line_that_least_squares_gives():
    data = relfit.read_degradation(SHORT_HOT_ARMS)
    line = relfit.fit_degradation(data, lower=47, path="linear", **COLD)
    median = line.b_life(50)
    assert line.slope("temp_c").value == pytest.approx(1.043, abs=0.005)
    assert (median.value, median.lower, median.upper) == pytest.approx((65.0, 55.69, 75.73), rel=0.03)
    found = relfit.compare_degradation(data, lower=47, **COLD)
    assert found.basis[0] == "linear"
    assert not codes(found) & {"no_drift", "poor_fit"}


def test_starts_written_as_one_value_do_not_hide_the_drift(shared):
    data = relfit.read_degradation(shared / "reference" / "vaccine_potency.csv")
    found = relfit.compare_degradation(data, lower=9, **COLD)
    # Least squares on a line whose rate follows Arrhenius' law, over a grid of energies.
    ages = [
        data.time * pace(data.covariates["temp_c"], ea) / pace(5, ea) for ea in np.arange(0.5, 1.5, 0.005)
    ]
    line = min((stats.linregress(age, data.value) for age in ages), key=lambda each: each.rvalue)
    median = found.answer["median"]
    assert found.basis[0] == "linear"
    assert median.lower < (9 - line.intercept) / line.slope < median.upper < 3 * median.lower
    assert not codes(found) & {"no_drift", "poor_fit", "readout_offset"}


@pytest.mark.parametrize(
    "design",
    [
        {"arms": HOTTER},
        {"arms": HOTTER, "repeated": True},
        {"copied_starts": True},
        {"noise": 0.15, "step": 0.5},
        {"noise": 0.2, "step": 1},
    ],
    ids=["hotter", "repeated", "copied starts", "rounded", "rounded past the noise"],
)
def test_a_stability_test_gives_its_true_life_and_energy(design):
    found = relfit.compare_degradation(stability_test(**design), lower=47, replicates=200, **COLD)
    median = found.answer_fit.median(confidence=0.98)  # one of five 90% intervals would often miss
    assert "linear" in found.basis
    assert median.lower < 65 < median.upper
    assert found.answer["median"].upper < 3 * found.answer["median"].lower
    assert "no_drift" not in codes(found)
    for name in ("linear", "moments"):
        assert found[name].slope("temp_c").value == pytest.approx(1.04, abs=0.1)


def test_a_destructive_test_without_drift_is_still_told_so():
    data = stability_test()
    noise = np.random.default_rng(0).normal(50, 0.35, data.readings)
    flat = relfit.DegradationData(data.unit, data.time, noise, covariates=data.covariates)
    assert "no_drift" in codes(study_of(flat, lower=47, stress=ARRHENIUS).training)


@pytest.mark.parametrize("path", ["two-slopes", "power"])
def test_reliability_agrees_with_the_crossings_where_rates_are_poorly_known(path):
    data = relfit.read_degradation("synthetic_kt872a_train")
    study = study_of(data, upper=900, path=path)
    fit = study.fit(DegradationFit, path, 40, 0)
    paths = pd.DataFrame({"unit": data.unit, "time": data.time, "value": data.value}).pivot(
        index="time", columns="unit", values="value"
    )
    seen = (paths.cummax() <= 900).mean(axis=1)
    # No further off than the standard error of a share of 200, and with no lean to speak of.
    gaps = fit.life.sf(seen.index.to_numpy(float)) - seen
    assert (gaps.abs() < np.sqrt(seen * (1 - seen) / 200)).all()
    assert abs(gaps.mean()) < 0.02


@pytest.mark.parametrize("sigma", [0.25, 0.9, 1.8])
def test_the_mean_is_open_where_the_slowest_tenth_gives_half_of_it(sigma):
    rates = 0.002 * np.exp(sigma * stats.norm.ppf((np.arange(40) + 0.5) / 40))
    times = np.arange(7) * 500.0
    values = rates[:, None] * times + np.random.default_rng(0).normal(0, 0.01, (40, 7)) * (times > 0)
    share_of_slowest = stats.norm.cdf(sigma - stats.norm.ppf(0.9))  # of a lognormal life's mean
    answer = relfit.compare_degradation(table(values), upper=10, replicates=100).answer
    assert (answer["mttf"].upper == np.inf) == (share_of_slowest > 0.5)
    assert answer["median"].upper < np.inf


@pytest.mark.parametrize(
    ("name", "limit", "is_open"),
    [("synthetic_leds", {"lower": 70}, False), ("synthetic_kt872a_train", {"upper": 900}, True)],
)
def test_only_a_lot_with_specimens_that_hardly_move_has_an_open_mean(name, limit, is_open):
    mttf = relfit.compare_degradation(relfit.read_degradation(name), **limit).answer["mttf"]
    assert mttf.lower > 0
    assert (mttf.upper == np.inf) == is_open
