"""A second table gives the same answer in any unit that converts, and is refused in any other."""

import io

import numpy as np
import pandas as pd
import pytest

import relfit
from relfit import RelfitError
from tests.helpers import codes

FAILURES = np.array([1.2, 2.5, 3.1, 4.4, 6.0, 7.2])
AT_FIRST_STEP = {"stress": {"volts": "power"}, "fixed": {"volts": -1}, "use": {"volts": 10}}
# The second step, from 2.4 h on, ages a unit twice as fast. An exponential mean is exposure per failure.
MEAN = np.mean(FAILURES + np.maximum(FAILURES - 2.4, 0))


def stepped(schedule, header="time (h)"):
    data = relfit.read_life(pd.DataFrame({header: FAILURES, "status": "failed"}))
    return relfit.fit(data, "exponential", steps=io.StringIO(schedule), **AT_FIRST_STEP)


@pytest.mark.parametrize(
    ("schedule", "header"),
    [
        ("start,volts\n0,10\n2.4,20", "time (h)"),
        ("start (days),end (days),volts\n0,0.1,10\n0.1,0.3,20", "time (h)"),
        ("start (min),end (days),volts\n0,0.1,10\n144,1,20", "time (h)"),
        ("start,end (min),volts\n0,144,10\n144,600,20", "time (h)"),
        ("start,volts\n0 min,10\n144 min,20", "time (h)"),
        ("start_days,volts\n0,10\n0.1,20", "time (h)"),
        ("start (h),volts\n0,10\n2400,20", "time (1000 h)"),
        ("start (cycles),volts\n0,10\n2400,20", "time (kcycles)"),
    ],
)
def test_steps_are_converted_once(schedule, header, tmp_path):
    fit = stepped(schedule, header)
    relfit.save(fit, tmp_path / "fit.json")
    for each in (fit, fit.at(volts=10), relfit.load(tmp_path / "fit.json")):
        assert each.mttf().value == pytest.approx(MEAN, rel=1e-5)
        assert "doubtful_reading" not in codes(each)


@pytest.mark.parametrize("unit", ["cycles", "months"])
def test_steps_in_a_unit_that_does_not_convert_are_refused(unit):
    with pytest.raises(RelfitError, match=f"the steps are in {unit} and the test is in h"):
        stepped(f"start ({unit}),volts\n0,10\n2,20")


def test_a_unit_that_only_the_steps_state_is_doubted():
    fit = stepped("start (days),volts\n0,10\n2.4,20", "time")
    assert fit.mttf().value == pytest.approx(MEAN, rel=1e-5)
    assert "doubtful_reading" in codes(fit)


def test_read_outs_in_hours_with_a_schedule_in_days(shared):
    data = relfit.read_life(shared / "hard" / "step_readouts.csv")
    steps = shared / "hard" / "step_schedule_days.csv"
    fit = relfit.fit(data, "weibull", stress={"volts": "power"}, use={"volts": 6}, steps=steps)
    assert fit.slope("volts").value == pytest.approx(-2.699, abs=1e-3)
    assert fit.b_life(10).value == pytest.approx(2731, abs=1)


def synthetic_lot(seed, time="h", hours=1, value="V", volts=1.0, wide=False, **stress):
    rng, times = np.random.default_rng(seed), np.array([0, 24, 48, 72, 96])
    values = rng.normal(2, 0.02, (12, 1)) + rng.lognormal(-5, 0.3, (12, 1)) * times
    values = (values + rng.normal(0, 0.005, values.shape)) / volts
    if wide:
        frame = pd.DataFrame(values, columns=[f"{t / hours:g} {time} ({value})" for t in times])
    else:
        columns = {f"time ({time})": np.tile(times / hours, 12), f"value ({value})": values.ravel()}
        stresses = {name: np.resize(levels, 12).repeat(5) for name, levels in stress.items()}
        frame = pd.DataFrame({"unit": np.arange(12).repeat(5), **columns, **stresses})
    return relfit.read_degradation(frame)


@pytest.fixture(scope="module")
def trained():
    return relfit.fit_degradation(synthetic_lot(1), "linear", upper=2.6)


@pytest.mark.parametrize("wide", [False, True])
def test_a_later_lot_takes_the_units_of_a_saved_model(trained, wide, tmp_path):
    relfit.save(trained, tmp_path / "model.json")
    model, plain = relfit.load(tmp_path / "model.json"), synthetic_lot(2)
    other = synthetic_lot(2, "days", 24, "mV", 1e-3, wide)
    found = model.validate(other)
    assert found.times == pytest.approx([24, 48, 72, 96])
    assert found.observed == pytest.approx((plain.value.reshape(12, 5)[:, 1:] <= 2.6).mean(axis=0))
    assert found.predicted == pytest.approx(model.validate(plain).predicted)
    assert model.for_lot(other).median().value == pytest.approx(model.for_lot(plain).median().value)


def test_a_comparison_with_a_control_lot_in_other_units_reopens(tmp_path):
    control = synthetic_lot(2, "days", 24, "mV", 1e-3)
    found = relfit.compare_degradation(synthetic_lot(1), "linear", upper=2.6, control=control)
    relfit.save(found, tmp_path / "both.json")
    assert relfit.load(tmp_path / "both.json").validations["linear"].times == pytest.approx([24, 48, 72, 96])


@pytest.mark.parametrize(
    ("units", "said"),
    [({"time": "cycles"}, "times are in cycles and the model is in h"), ({"value": "mA"}, "are in mA and")],
)
def test_a_lot_in_units_that_do_not_convert_is_refused(trained, units, said):
    with pytest.raises(RelfitError, match=said):
        trained.validate(synthetic_lot(2, **units))


def test_relative_limits_need_no_common_unit_of_readings():
    fit = relfit.fit_degradation(synthetic_lot(1), "linear", upper=1.3, relative=True)
    other = synthetic_lot(2, value="mA", volts=0.37)
    assert fit.validate(other).predicted == pytest.approx(fit.validate(synthetic_lot(2)).predicted)


def test_a_lot_whose_stress_is_in_another_unit_is_doubted():
    stress = {"stress": {"temp_c": "arrhenius"}, "fixed": {"temp_c": 0.1}, "use": {"temp_c": 55}}
    fit = relfit.fit_degradation(synthetic_lot(1, temp_c=[85, 90]), "linear", upper=2.6, **stress)
    assert "doubtful_reading" in codes(fit.validate(synthetic_lot(2, temp_k=[358.15, 363.15])))
    assert "doubtful_reading" not in codes(fit.validate(synthetic_lot(2, temp_c=[85, 90])))


def test_a_parts_list_takes_tests_and_wear_out_in_any_time():
    listed = pd.DataFrame({"part": ["fan", "chip"], "quantity": 1, "FIT": [1e5, None]})
    counts = relfit.read_counts(pd.DataFrame({"units": [100], "time (days)": [50], "failures": [3]}))
    lives = np.array([5.0, 7, 8, 9, 11, 12])
    found = [
        relfit.parts(listed, rates={"chip": counts}, wear_out=relfit.fit(data, "weibull"))
        for data in (relfit.LifeData(lives * 1000, time_unit="h"), relfit.LifeData(lives, time_unit="1000 h"))
    ]
    assert found[0].tested[0][0].value == pytest.approx(1e9 * 3 / (100 * 50 * 24))
    assert found[1].takeover.value == pytest.approx(found[0].takeover.value, rel=1e-4)
    with pytest.raises(RelfitError, match="the wear-out times are in km"):
        relfit.parts(listed, wear_out=relfit.fit(relfit.LifeData(lives, time_unit="km"), "weibull"))
