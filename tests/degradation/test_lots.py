"""Lots in a drift test: their own lives, the test between them, and the answer for a new one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, TIMES, codes, pace, table
from matplotlib.figure import Figure
from places import ROOT
from scipy import optimize, stats

import relfit
from relfit import DegradationData, RelfitError, plots

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")
BATCHES = ROOT / "tests" / "synthetic_drifts" / "batches.csv"
REPLICATES = ROOT / "tests" / "synthetic_jobs" / "batch_replicates.csv"
FACTORS = np.array([0.6, 1.0, 1.7, 0.85])  # of the lots' rates; a rate of 1 reaches 26 at 3,000


def lots_of_lines(factors=FACTORS, size=8, *, spread=0.15, ages=TIMES, power=1, seed=0):
    """The readings, each specimen's lot, and each specimen's true life."""
    random, lot = np.random.default_rng(seed), np.arange(len(factors)).repeat(size)
    rate = factors[lot] * random.lognormal(0, spread, len(lot)) / 3000
    values = 20 + 6 * (rate[:, None] * ages) ** power
    return values + random.normal(0, 0.03, values.shape), np.array(list("ABCDEFGHIJ"))[lot], 1 / rate


def compare(data, models="linear", **options):
    return relfit.compare_degradation(data, models, **{"upper": 26, "replicates": 200} | options)


def width(estimate):
    return np.log(estimate.upper / estimate.lower)


@pytest.fixture(scope="module")
def unlike():
    values, lot, _ = lots_of_lines()
    return compare(table(values, lot=lot, time_unit="h"), None)


# ---- The worst batch, as a shelf life is stated ----


def test_the_published_shelf_life_opens_the_page(cli, shared):
    file = shared / "real" / "fleets" / "drug_potency.csv"
    run = cli("degradation", file, "--lower", 95, "--sided", "lower", "--confidence", 0.95)
    first = " ".join(run.out.split()).partition(". ")[0]
    assert "the 3 batches differ: the worst, b8," in first
    assert "95% lower bound 15.8)" in first  # LeBlond, Griffith and Aubuchon (2011)
    assert "warning [lots_differ]" in run.err


def test_batches_that_were_assayed_twice(cli):
    lots = cli("degradation", REPLICATES, "--upper", 0.8, "--json").json["answer"]["lots"]
    medians = {name: each["median"]["value"] for name, each in lots["each"].items()}
    assert medians == pytest.approx({"L1": 88.68, "L2": 72.74, "L3": 23.01}, abs=0.01)
    assert lots["worst"] == "L3"
    assert lots["each"]["L3"]["median"]["lower"] == pytest.approx(22.52, abs=0.01)


def test_each_batch_has_the_bound_of_its_own_line():
    answer = relfit.compare_degradation(relfit.read_degradation(BATCHES), lower=93).answer
    for name, expected in {"K1": (60.09, 51.08), "K2": (41.96, 36.79), "K3": (20.14, 18.84)}.items():
        median = answer["lots"]["each"][name]["median"]
        assert (median.value, median.lower) == pytest.approx(expected, abs=0.01)
    assert answer["lot_sd"].value == pytest.approx(np.log([60.09, 41.96, 20.14]).std(ddof=1), rel=0.03)


def band_crossing(time, value, limit):
    """Where the one-sided 95% band of a falling line meets the limit."""
    line, free = stats.linregress(time, value), len(time) - 2

    def gap(t):
        error = line.stderr * np.sqrt(time.var() + (t - time.mean()) ** 2)
        return line.intercept + line.slope * t - stats.t.ppf(0.95, free) * error - limit

    return optimize.brentq(gap, 0, 500)


@pytest.mark.parametrize("form", ["long", "wide", "numbered replicates"])
def test_the_worst_batch_is_named_in_any_form_of_table(form, tmp_path):
    data, file = relfit.read_degradation(BATCHES), tmp_path / "assays.csv"
    taken = slice(None) if form == "numbered replicates" else slice(None, None, 2)
    lot, time, value = data.lot[taken], data.time[taken], data.value[taken]
    rows = list(zip(lot, time, value, strict=True))
    lines = {
        "long": ["Batch,Month,Assay", *("{},{},{}".format(*row) for row in rows)],
        "wide": [
            "Batch,0,3,6,9,12,18",
            *(",".join([k, *value[lot == k].astype(str)]) for k in np.unique(lot)),
        ],
        "numbered replicates": [
            "Batch,Month,Assay,Replicate",
            *("{},{},{},{}".format(*row, 1 + at % 2) for at, row in enumerate(rows)),
        ],
    }
    file.write_text("\n".join(lines[form]), encoding="utf-8")
    result = compare(relfit.read_degradation(file), upper=None, lower=93)
    lots, worst = result.answer["lots"], lot == "K3"
    assert lots["worst"] == "K3"
    assert lots["each"]["K3"]["median"].lower == pytest.approx(
        band_crossing(time[worst], value[worst], 93), 1e-3
    )


@pytest.mark.parametrize("seed", [0, 2, 5])  # in the last two, the pooled readings favour a bend by far
def test_an_old_slow_batch_does_not_speak_for_the_young_ones(seed):
    months, lives = np.array([0, 3, 6, 9, 12, 18, 24, 36.0]), np.array([50, 20, 16.0])
    time, lot = np.r_[months, months[:5], months[:5]].repeat(2), np.repeat([0, 1, 2], [16, 10, 10])
    value = np.random.default_rng(seed).normal(100 - 5 * time / lives[lot], 0.1)
    result = compare(DegradationData(None, time, value, lot=lot), None, upper=None, lower=95)
    answer, alone = result.answer, relfit.standby(result, gamma=50)["none"]
    assert answer["lots"]["shape"] == "linear"  # though the pooled readings seem to level off
    assert answer["median"].value == pytest.approx(stats.gmean(lives), rel=0.05)
    assert alone["gamma_life"].ends == pytest.approx(answer["median"].ends, rel=0.01)
    failures = relfit.forecast(result, ahead=answer["median"].value, ages={0: 1000}).answer["failures"]
    assert failures.value == pytest.approx(500, rel=0.01)


def test_a_batch_that_was_only_just_started_or_does_not_drift():
    data, time = relfit.read_degradation(BATCHES), np.array([0, 0, 0, 3, 6, 9, 12.0])
    more = DegradationData(
        None,
        np.append(data.time, time),
        np.append(data.value, [101, 101.2, 101, 101.3, 101.1, 101.5, 101.4]),
        lot=np.append(data.lot, ["new"] * 2 + ["still"] * 5),
    )
    answer = compare(more, upper=None, lower=93).answer
    each = answer["lots"]["each"]
    assert np.isnan(each["new"]["median"].value)
    assert each["still"]["median"].value == np.inf
    assert each[answer["lots"]["worst"]]["median"].lower == pytest.approx(18.84, abs=0.01)
    assert 0 < answer["median"].lower < 41.96


# ---- Repeated readings ----


def test_each_lot_has_the_life_of_its_specimens(unlike):
    _, lot, lives = lots_of_lines()
    assert unlike.answer["lots"]["worst"] == "C"
    for name, each in unlike.answer["lots"]["each"].items():
        logs = np.log(lives[lot == name])
        expected = np.exp([logs.mean(), *stats.t.interval(0.9, 7, logs.mean(), stats.sem(logs))])
        assert each["median"].ends == pytest.approx(expected, rel=0.025)
        assert each["b10"].value == pytest.approx(np.exp(logs.mean() - 1.2816 * logs.std(ddof=1)), rel=0.025)


def test_the_interval_for_a_new_lot_is_students_on_the_lots():
    values, lot, lives = lots_of_lines()
    means = np.log(lives).reshape(4, -1).mean(axis=1)
    apart, pooled = (compare(table(values, lot=each)) for each in (lot, None))
    expected = np.ptp(stats.t.interval(0.9, 3, 0, stats.sem(means)))
    assert width(apart.answer["median"]) == pytest.approx(
        np.hypot(expected, width(pooled.answer["median"])), 0.03
    )
    assert apart.answer["b10"].lower < 0.5 * pooled.answer["b10"].lower
    assert apart.answer["median"].value == pytest.approx(np.exp(means.mean()), rel=0.01)
    assert apart.answer_fit.life.quantile(0.5) == pytest.approx(apart.answer["median"].value)
    assert "lots_differ" in codes(apart)
    assert "lots" not in pooled.answer


def test_the_bounds_of_a_reliability_fall_with_time_and_agree_with_those_of_the_median():
    fit = compare(relfit.read_degradation(REPLICATES), upper=0.8).answer_fit
    assert (np.diff(fit.reliability(np.linspace(0, 100, 60)).ends) <= 1e-9).all()
    assert fit.reliability(fit.median().lower).lower == pytest.approx(0.5, abs=0.02)


def test_lots_that_are_alike_cost_nothing_unless_the_model_is_named():
    values = np.tile(lots_of_lines(np.ones(1))[0], (3, 1))
    data = table(values, lot=np.repeat(["A", "B", "C"], 8))
    alike, forced = compare(data), compare(data, ["linear", "lots"])
    assert alike.answer["median"] == compare(table(values)).answer["median"]
    assert alike.answer["lots"]["pooled"]
    assert not {"lots_differ", "lots_may_differ"} & codes(alike)
    assert not forced.answer["lots"]["pooled"]
    assert "lots_may_differ" in codes(forced)


def test_lots_follow_a_drift_that_bends():
    values, lot, lives = lots_of_lines(power=0.5)
    lots = compare(table(values, lot=lot), None).answer["lots"]
    assert lots["shape"] != "linear"
    for name, each in lots["each"].items():
        assert each["median"].value == pytest.approx(stats.gmean(lives[lot == name]), rel=0.05)


# ---- Under stress ----


def stressed(temp_c, factors=FACTORS):
    values, lot, lives = lots_of_lines(factors, 9, ages=TIMES * pace(temp_c)[:, None])
    return table(values, lot=lot, temp_c=temp_c), lot, lives


def test_each_lot_is_carried_to_the_use_condition_with_the_error_of_the_law():
    data, lot, lives = stressed(np.resize([85.0, 105, 125], 36))
    hot = compare(data, stress=ARRHENIUS, use={"temp_c": 105})
    cool = hot.at(temp_c=40)
    assert cool.answer["lots"]["worst"] == "C"
    for name, each in cool.answer["lots"]["each"].items():
        assert each["median"].lower < stats.gmean(lives[lot == name]) / pace(40) < each["median"].upper
        assert width(each["median"]) > 2 * width(hot.answer["lots"]["each"][name]["median"])


def test_lots_at_stresses_of_their_own_leave_the_slope_less_sure():
    temp_c = np.repeat([85.0, 125, 125, 85], 9)
    asked = {"stress": ARRHENIUS, "use": {"temp_c": 55}}
    answer = compare(stressed(temp_c)[0], **asked).answer
    assert answer["slopes"]["temp_c"].lower < 0.7 < answer["slopes"]["temp_c"].upper
    assert answer["median"].lower < 3000 / pace(55) < answer["median"].upper
    two = stressed(temp_c[:18], FACTORS[:2])[0]
    assert "lots_confounded" in codes(compare(two, **asked))
    with pytest.raises(RelfitError, match="stress of its own"):
        compare(two, ["linear", "lots"], **asked)


# ---- Every route ----


def test_a_fit_and_a_saved_file_read_the_same_answer(unlike, tmp_path):
    median, data = unlike.answer["median"], unlike.training.data
    relfit.save(unlike, tmp_path / "lots.json")
    reopened = relfit.load(tmp_path / "lots.json")
    assert dict(reopened.answer) == dict(unlike.answer)
    assert replace(reopened, recalled=None).answer["median"].ends == pytest.approx(median.ends)
    assert "lots_differ" in codes(reopened)
    assert json.loads((tmp_path / "lots.json").read_text(encoding="utf-8"))["answer"]["lots"]["worst"] == "C"
    named = relfit.fit_degradation(data, "linear", upper=26, replicates=200)
    assert named.median() == compare(data).answer["median"] == unlike.ask(models=["linear"]).answer["median"]
    other = unlike.ask(upper=23).answer["lots"]["each"]["C"]["median"]
    assert other.value == pytest.approx(unlike.answer["lots"]["each"]["C"]["median"].value / 2, rel=0.02)


def test_each_group_allows_for_its_own_lots(tmp_path):
    values, lot, _ = lots_of_lines()
    data = table(values, lot=lot, part=np.repeat(["x", "y"], 16))
    groups = relfit.fit_degradation_groups(data, "part", "linear", upper=26, replicates=200)
    alone = compare(data.select(data.covariates["part"] == "y"), gamma=()).answer
    relfit.save(groups, tmp_path / "groups.json")
    for found in (groups, relfit.load(tmp_path / "groups.json")):
        assert found.answer["y"]["median"] == alone["median"]
        assert found.answer["y"]["lots"]["worst"] == "C"
    assert list(groups.to_frame()["worst_lot"]) == ["B", "C"]


def test_the_control_lot_is_predicted_as_if_there_were_no_lots():
    values, lot, _ = lots_of_lines(FACTORS[:3])
    control = table(lots_of_lines(np.ones(1), 30, seed=1)[0])
    apart, pooled = (compare(table(values, lot=each), control=control).everything for each in (lot, None))
    assert apart["control"] == pooled["control"]
    assert apart["models"][0]["delta_av"] == pooled["models"][0]["delta_av"]


def test_a_model_that_cannot_allow_for_lots_says_so():
    values, lot, _ = lots_of_lines()
    result = compare(table(values, lot=lot), "paths", replicates=20)
    assert "pools them" in next(each.message for each in result.warnings if each.code == "lots_differ")


def test_the_lot_column_can_be_named_or_refused(cli, tmp_path):
    file = tmp_path / "runs.csv"
    file.write_text(BATCHES.read_text(encoding="utf-8").replace("Batch", "Run"), encoding="utf-8")
    asked = ("--lower", 93, "--model", "linear", "--replicates", 50)
    assert (
        cli("degradation", file, *asked, "--column", "lot=Run", "--json").json["answer"]["lots"]["worst"]
        == "K3"
    )
    assert "lots" not in cli("degradation", BATCHES, *asked, "--column", "lot=none", "--json").json["answer"]
    refused = cli("degradation", file, *asked, "--model", "lots")
    assert refused.status
    assert "--column lot=HEADER" in refused.err


@pytest.mark.parametrize("header", ["Wafer ID", "Lot code", "Production batch"])
def test_other_names_for_a_lot(header, tmp_path):
    file = tmp_path / "assays.csv"
    file.write_text(BATCHES.read_text(encoding="utf-8").replace("Batch", header), encoding="utf-8")
    assert set(relfit.read_degradation(file).lot) == {"K1", "K2", "K3"}


def test_the_lots_are_plotted_side_by_side(unlike):
    assert plots.lot_paths(unlike, Figure().subplots()).get_legend_handles_labels()[1][:4] == list("CBDA")
    rows = [label.get_text() for label in plots.lot_lives(unlike, Figure().subplots()).get_yticklabels()]
    assert rows == [*"CBDA", "a unit from a new lot"]
