"""Shapes of data, control lots, saving, and the command."""

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, EVERY, TIMES, codes, lines, pace, table
from matplotlib.figure import Figure

import relfit
from relfit import DegradationData, RelfitError
from relfit.report.degradation import plots
from relfit.results.storage import json_form

TRAIN, CONTROL = "synthetic_kt872a_train", "synthetic_kt872a_control"


def compare(data, models=None, **options):
    return relfit.compare_degradation(data, models, **{"replicates": 30, **options})


def medians(found):
    return np.array([[life.value, life.lower, life.upper] for life in (fit.median() for fit in found.fits)])


@pytest.fixture(scope="module")
def plain():
    return compare(table(lines(), time_unit="h"), upper=30)


def test_row_order_labels_and_units_change_nothing(plain):
    data = plain.training.data
    rows = np.random.default_rng(0).permutation(data.readings)
    other = DegradationData(99 - data.specimen[rows], data.time[rows] / 24, data.value[rows] * 1e-6)
    found = compare(other, upper=30e-6)
    assert found.best == plain.best
    assert 24 * medians(found) == pytest.approx(medians(plain), rel=1e-3)


def test_a_falling_parameter_mirrors_a_rising_one(plain):
    found = compare(table(-lines()), EVERY[2:], lower=-30)
    assert medians(found)[:, 0] == pytest.approx(medians(plain)[2:6, 0], rel=1e-4)
    mirrored = compare(table(-lines()), "linear", lower=-30).answer["median"]
    assert mirrored.value == pytest.approx(plain["linear"].median().value, rel=1e-3)


def test_relative_limits_are_limits_on_the_ratio():
    values = lines()
    relative, ratios = (
        compare(table(values), upper=1.5, relative=True),
        compare(table(values / values[:, :1]), upper=1.5),
    )
    assert medians(relative)[:, 0] == pytest.approx(medians(ratios)[:, 0], rel=1e-4)


@pytest.mark.parametrize("change", ["unequal times", "missing readings", "no time 0"])
def test_untidy_tables_give_the_true_life(change):
    random = np.random.default_rng(1)
    times = TIMES + random.uniform(-200, 200, (100, 7)) * (TIMES > 0) * (change == "unequal times")
    values = lines(100, ages=times)
    values[random.random(values.shape) < 0.2 * (change == "missing readings")] = np.nan
    data = table(values, times)
    data = data.select(data.time > 0) if change == "no time 0" else data
    found = compare(data, upper=24, mean_terms=["constant", "t"], sd_terms=["constant", "t"], control=data)
    assert [fit.name for fit in found.fits if fit.reason] == ["conditional"] * (change == "no time 0")
    assert [fit.median().value for fit in found.fits if fit.model] == pytest.approx(
        [2000] * sum(not fit.reason for fit in found.fits), rel=0.07
    )
    assert len(found.validations["paths"].times) == 6
    assert not len(found.training.sample.stopped)
    assert ("missing_readings" in codes(found)) == (change == "missing readings")


def test_a_known_start_stands_for_rows_at_time_0():
    data = table(lines(start_sd=0))
    without = compare(data.select(data.time > 0), upper=30, initial=20)
    assert medians(without) == pytest.approx(medians(compare(data, upper=30)))


def test_one_specimen_still_fits_a_process():
    found = compare(table(lines(1)), upper=30)
    assert [fit.name for fit in found.fits if fit.model and fit.name not in found.basis] == EVERY[3:]
    life = found["wiener"].mttf()
    assert life.lower < life.value < life.upper


def test_doubtful_data_are_flagged():
    random = np.random.default_rng(0)
    assert "no_drift" in codes(compare(table(random.normal(20, 1, (20, 7))), "wiener", upper=30))
    assert "stress_ignored" in codes(
        compare(table(lines(), temp_c=np.resize([85.0, 125], 30)), "wiener", upper=30)
    )
    assert "initially_outside" in codes(compare(table(lines()), "wiener", upper=20.3))
    fanned = table(random.normal(0, 0.002, (30, 1)) * TIMES + random.normal(0, 0.1, (30, 7)))
    assert "one way" in compare(fanned, "paths", upper=10)["paths"].reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--upper, --lower or both"),
        ({"upper": 10}, "not swapped"),
        ({"upper": 30, "lower": 40}, "not below"),
        ({"upper": np.nan}, "finite"),
        ({"lower": 70, "relative": True}, "multiple of the initial"),
        ({"upper": 30, "models": "weiner"}, "unknown model"),
        ({"upper": 30, "models": "wiener", "section": "normal"}, "moments only"),
        ({"upper": 30, "mean_terms": ["t2"]}, "must be a list from"),
        ({"upper": 30, "confidence": 90}, "0.9 for 90%"),
        ({"upper": 30, "stress": ARRHENIUS}, "no column 'temp_c'"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(RelfitError, match=message):
        compare(table(lines(6)), **options)


def test_a_control_lot_is_predicted_from_time_0_alone(plain):
    values = lines(40, seed=1)
    changed = values + 0.7 * (TIMES > 0)
    for fit in plain.fits:
        first, second = (fit.validate(table(each), upper=25) for each in (values, changed))
        unread = fit.validate(table(values[:, :1], TIMES[:1]), upper=25)
        assert first.predicted.tolist() == second.predicted.tolist() == unread.predicted.tolist()
        assert np.isnan(unread.delta_av)
    observed = (values[:, 1:] <= 25).mean(axis=0)
    assert first.observed == pytest.approx(observed)
    assert first.delta_av == pytest.approx(100 * np.sqrt(np.mean((first.predicted / observed - 1) ** 2)))
    assert first.noise == pytest.approx(100 * np.sqrt(np.mean((1 - observed) / (40 * observed))))


def test_a_control_lot_in_other_units_or_out_of_range(plain):
    fit, values = plain["wiener"], lines(40, seed=1)
    hours, days = (
        fit.validate(table(values), upper=25),
        fit.validate(table(values, TIMES / 24, time_unit="days"), upper=25),
    )
    assert days.predicted == pytest.approx(hours.predicted)
    assert not hours.warnings
    assert "lot_outside_training" in codes(fit.validate(table(values + 2)))
    assert "zero_observed" in codes(fit.validate(table(values), upper=22))
    expected = (30 - 2 - values[:, 0].mean()) / fit.params["drift"]
    assert fit.for_lot(table(values + 2)).mttf().value == pytest.approx(expected, rel=1e-5)
    with pytest.raises(RelfitError, match="convert this lot's times"):
        fit.validate(table(values, time_unit="cycles"))


def test_the_control_lot_has_no_say_in_the_choice(plain):
    found = compare(plain.training.data, upper=30, control=table(lines(seed=3) + 3))
    assert found.best == plain.best == "paths"
    assert found.table.cv_error.equals(plain.table.cv_error)


def test_saving_changes_no_answer(tmp_path):
    temp_c = np.resize([85.0, 105, 125], 30)
    data = table(lines(ages=pace(temp_c)[:, None] * TIMES), temp_c=temp_c)
    found = compare(data, upper=[24, 30], stress=ARRHENIUS, use={"temp_c": 55}, control=data, at=[1e5])
    laws = relfit.MomentLaws({"constant": 1, "t_power": 2, "power": 0.4}, {"ln_t": 0.1})
    for result in (found, laws, found["gamma"], found["paths"].at(temp_c=70).for_lot(table(lines(9)))):
        relfit.save(result, tmp_path / "saved.json")
        loaded = relfit.load(tmp_path / "saved.json")
        assert json_form.to_json(loaded) == json_form.to_json(result)
    assert loaded.at(temp_c=40).b_life(1) == result.at(temp_c=40).b_life(1)


def test_the_command_trains_once_and_predicts_later_lots(cli, tmp_path):
    saved, lot = tmp_path / "model.json", tmp_path / "lot.csv"
    common = ("--upper", 900, 1000, "--upper", 1200, "--replicates", 30)
    direct = cli("degradation", TRAIN, *common, "--control", CONTROL, "--json", "--save", saved).json
    models = {model["name"]: model for model in direct["models"]}
    assert direct["best"] == "conditional"
    assert [check["upper"] for check in models["moments"]["validation"]] == [900, 1000, 1200]
    assert models["conditional"]["delta_av"] < models["conditional"]["noise"]
    assert models["gamma"]["mttf"]["value"] is None
    relfit.load_dataset(CONTROL).query("time == 0").to_csv(lot, index=False)
    later = cli("degradation", saved, "--control", lot, "--model", "conditional", "--json").json["models"][0]
    predicted = [
        [row["p_pr"] for row in each["validation"][0]["table"]] for each in (later, models["conditional"])
    ]
    assert predicted[0] == predicted[1]
    assert later["delta_av"] is None
    text = cli("degradation", saved, "--control", CONTROL, "--upper", 1400, "--details").out
    assert all(part in text for part in ("P_ex", "<= 1,400", "m(t) = ", "R^2", "Correlation", "most at risk"))
    assert max(map(len, text.splitlines())) <= 80
    for refused in (("--section", "normal"), ("--upper", "150%"), ("--use", "temp_c=55")):
        assert cli("degradation", saved, *refused).status == 2


def test_the_command_takes_percentages_and_published_laws(cli):
    percent, multiple = (
        cli("degradation", "fatigue", "--model", "wiener", "--json", *limit).json["models"]
        for limit in (("--upper", "170%"), ("--upper", 1.7, "--relative"))
    )
    assert percent == multiple
    laws = ("--mean-terms", "m0=1", "t=5", "--sd-terms", "constant=0.1", "--section", "normal")
    found = cli("degradation", "fatigue", "--upper", 1.5, "--model", "moments", *laws, "--json").json
    assert found["models"][0]["median"]["value"] == pytest.approx(0.1, rel=1e-4)


def test_plots_show_the_model_the_limit_and_the_extrapolation(plain):
    ax = plots.paths(plain["wiener"], Figure().subplots())
    drawn = {line.get_label(): line for line in ax.lines}
    t, mean = drawn["m(t), wiener"].get_data()
    assert mean[10:] == pytest.approx(
        lines()[:, 0].mean() + plain["wiener"].params["drift"] * t[10:], abs=0.03
    )
    assert drawn["limit"].get_ydata()[0] == 30
    assert [patch.get_x() for patch in ax.patches if patch.get_label() == "extrapolated"] == [3000]
    check = plain["paths"].validate(table(lines(seed=1)), upper=25)
    assert plots.validation(check, Figure().subplots()).lines[0].get_ydata() == pytest.approx(check.predicted)
    with pytest.raises(RelfitError, match="control lot"):
        plots.validation(plain)
