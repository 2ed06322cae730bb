"""The default answer: its checks, its warnings, and the files that it must get right."""

import re
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from degradation_samples import ARRHENIUS, TIMES, codes, lines, pace, summed, table
from matplotlib.figure import Figure
from places import ROOT, TESTS

import relfit
from relfit import DegradationData, RelfitError
from relfit.report.pages import page_of
from relfit.report.render import text
from relfit.results.storage import json_form

FILES = TESTS / "synthetic_drifts"
CAUSES = {"poor_fit", "models_disagree", "readout_offset", "outlier", "fast_specimens"}


def compare(data, models=None, **options):
    return relfit.compare_degradation(data, models, **{"replicates": 100, **options})


def holds(estimate, truth):
    return estimate.lower <= truth <= estimate.upper


def message(result, code):
    (found,) = [note.message for note in result.warnings if note.code == code]
    return found


def widened(own, test_length, growth):
    """A life's bounds with the error of a forecast added in quadrature, as the manual gives it."""
    errors = np.hypot(np.log(own.ends[1:] / own.value), growth * np.log(own.value / test_length))
    return own.value * np.exp(errors * [-1, 1])


@pytest.fixture(scope="module")
def plain():
    return compare(table(lines(20)), upper=30)


def test_clean_lines_get_a_tight_answer_and_no_alarm(plain):
    median = plain.answer["median"]
    assert holds(median, 5000)
    assert median.upper / median.lower < 1.4
    assert not codes(plain) & CAUSES
    assert "linear" in plain.basis
    leader, *others = (plain[name].median() for name in plain.basis)
    ends = np.array([widened(leader, 3000, 0.2), *(each.ends[1:] for each in others)])
    assert median.ends == pytest.approx([leader.value, ends[:, 0].min(), ends[:, 1].max()], rel=1e-3)


def test_a_fit_with_no_model_has_the_answers_life_and_the_best_models_predictions(plain, tmp_path):
    fit = relfit.fit_degradation(plain.training.data, upper=30, replicates=100)
    assert (fit.median(), fit.mttf(), fit.b_life(10)) == tuple(
        plain.answer[key] for key in ("median", "mttf", "b10")
    )
    assert (fit.name, fit.params, fit.basis) == (plain.best, plain.chosen.params, plain.basis)
    lot = table(lines(seed=1))
    assert fit.validate(lot, upper=25).delta_av == plain.chosen.validate(lot, upper=25).delta_av
    assert fit.with_limits(upper=25).median() == plain.ask(upper=25).answer["median"]
    assert fit.for_lot(table(lines(seed=1) + 1)).median().value < 0.97 * fit.median().value
    for result in (fit, plain):
        relfit.save(result, tmp_path / "saved.json")
        assert json_form.to_json(relfit.load(tmp_path / "saved.json")) == json_form.to_json(result)


def test_one_bad_contact_is_named_and_moves_nothing(plain):
    for column in (3, 6):
        values = lines(20)
        values[7, column] += 15
        found = compare(table(values), upper=30)
        assert f"of unit 7 at time {TIMES[column]:,.0f}" in message(found, "outlier")
        assert found.answer["median"].value == pytest.approx(plain.answer["median"].value, rel=0.01)
        assert found.everything["failures_seen"]["failed"] == 0


def test_a_bad_contact_on_a_single_curve_but_no_steep_start():
    times = np.arange(11) * 300.0
    clean = lines(1, ages=times)
    spoilt = compare(table(clean + 8 * (times == 1800), times), "linear", upper=30)
    assert "at time 1,800" in message(spoilt, "outlier")
    expected = compare(table(clean, times), "linear", upper=30).answer["median"].value
    assert spoilt.answer["median"].value == pytest.approx(expected, rel=0.01)
    assert "outlier" not in codes(
        compare(table(lines(1, ages=1500 * times**0.1, noise=0.01), times), "power", upper=30)
    )


@pytest.mark.parametrize("column", [3, 6])
def test_an_offset_at_one_readout_is_named_and_not_taken_for_a_bend(column):
    found = compare(table(lines(20) + 0.5 * (np.arange(7) == column)), upper=30)
    time, size = re.match(
        r"At time (\S+) all readings lie about (\S+) too high", message(found, "readout_offset")
    ).groups()
    assert (time, float(size)) == (f"{TIMES[column]:,.0f}", pytest.approx(0.5, abs=0.05))
    assert holds(found.answer["median"], 5000)


def test_offsets_at_every_readout_widen_the_interval(plain):
    offsets = 0.3 * np.array([1, -1, 0.5, -0.8, 1.1, -0.9, 0.6])
    found = compare(table(lines(20) + offsets), upper=30)
    assert "At each read-out" in message(found, "readout_offset")
    assert np.ptp(found.answer["median"].ends) > 1.2 * np.ptp(plain.answer["median"].ends)


def test_fast_specimens_are_named_and_decide_b10_only():
    found = compare(table(lines(ages=np.where(np.arange(30)[:, None] < 6, 6, 1) * TIMES)), upper=30)
    assert "unit 0, 1, 2, 3, 4 and 5" in message(found, "fast_specimens")
    # Of the lot, half the fast fifth have failed by B10, and 3/8 of the others by the median.
    assert holds(found.answer["b10"], 5000 / 6)
    assert holds(found.answer["median"], 5000 * np.exp(-0.25 * 0.3186))


def test_a_process_does_not_win_where_rates_differ():
    random = np.random.default_rng(4)
    data = table(summed(random.normal(random.lognormal(0, 0.25, (20, 1)), 0.4, (20, 6))))
    found = compare(data, upper=12)
    assert not {found.best, *found.basis} & {"wiener", "wiener-power"}
    assert "rates_differ" in codes(found["wiener"])


def test_each_check_rejects_what_it_should():
    bent = table(lines(20, ages=-4000 * np.expm1(-TIMES / 2000)))
    for name in ("linear", "wiener"):
        named = compare(bent, name, upper=26.5)
        assert named.basis == (name,)
        assert "poor_fit" in codes(named)
    assert "the readings lie" in named.checks["wiener"].why
    assert compare(bent, ["linear", "levelling"], upper=26.5).basis == ("levelling",)
    # Two equal groups of rates: the mean path is straight, but one rate for all puts the failures wrong.
    split = table(lines(60, ages=np.resize([0.3, 1.7], 60)[:, None] * TIMES))
    assert "of 60 had" in compare(split, "wiener", upper=26).checks["wiener"].why


def test_the_back_test_predicts_the_last_third_from_the_rest():
    from relfit.degradation.fits.shape_study import ShapeStudy
    from relfit.degradation.shapes.catalogue import SHAPES
    from relfit.degradation.shapes.checks import Residuals

    training = compare(table(lines(30, noise=0.02) + 0.3 * (TIMES > 2000)), "wiener", upper=30).training
    solution = ShapeStudy(training, [SHAPES["linear"]]).solutions["linear"]
    miss, chance = Residuals(solution).back_test()
    assert miss * solution.problem.readings.scale == pytest.approx(0.3, abs=0.02)
    assert chance < 1e-6


@pytest.fixture(scope="module")
def humped():
    """It rises, falls back and rises again, which no shape does."""
    times = np.arange(13) * 250.0
    return compare(table(lines(30, ages=times + 900 * np.sin(times / 420)), times), upper=26)


def test_where_every_shape_is_rejected_the_closest_answers_widely(humped, tmp_path):
    data, median = humped.training.data, humped.answer["median"]
    (closest,) = humped.basis
    assert humped.answer["rejected"]
    assert [each.code for each in humped.warnings].count("poor_fit") == 1
    assert "models_disagree" not in codes(humped)
    failed = len(np.unique(data.specimen[data.value > 26]))
    assert f"That rests on the closest shape, {closest}, with a wider interval." in page_of(humped).answer
    assert f". {failed} failed, " in " ".join(text.render(page_of(humped)).split())
    assert median.value == humped[closest].median().value
    assert median.lower < median.value * np.exp(-0.25) < median.value * np.exp(0.25) < median.upper
    assert relfit.fit_degradation(data, upper=26, replicates=100).median() == median
    assert len(humped.ask(remaining=True).to_frame()) == 30
    relfit.write_report(humped, tmp_path / "report.html")
    assert "Not drawn" not in (tmp_path / "report.html").read_text()


def test_half_of_a_real_test_gives_an_interval_that_holds_its_end(shared):
    data = relfit.read_degradation(shared / "real/drift/virkler.csv")
    sources = pd.read_csv(shared / "real/drift/sources.csv", index_col="name")
    median = compare(data.select(data.time <= 121_000), upper=sources.limit["virkler"]).answer["median"]
    assert median.lower < 242_000 < median.upper < 2 * median.lower


def test_the_error_of_a_forecast_is_in_every_question(plain):
    answer, leader = plain.answer_fit, plain[plain.basis[0]]
    for ask in (lambda fit: fit.mttf(), lambda fit: fit.b_life(90), lambda fit: fit.reliability(5000)):
        assert ask(answer).lower < ask(leader).lower < ask(leader).upper < ask(answer).upper
    # A bound on the median and one on the reliability at that age say the same.
    assert answer.reliability(answer.median().lower).lower == pytest.approx(0.5, abs=0.03)


def test_shapes_that_pass_and_part_ways_are_flagged():
    found = compare(table(lines(12, ages=-6000 * np.expm1(-TIMES / 6000))), upper=31)
    assert "models_disagree" in codes(found)
    assert all(
        name in found.basis for name in found.checks if f"({name})" in message(found, "models_disagree")
    )


def test_specimens_removed_on_failure_do_not_bias_the_life():
    values = lines(40, ages=2 * TIMES)
    kept = np.cumsum(values > 30, axis=1) - (values > 30) == 0
    whole, removed = (
        compare(table(each, 2 * TIMES), "linear", upper=30)
        for each in (values, np.where(kept, values, np.nan))
    )
    assert not kept.all()
    assert removed.answer["median"].value == pytest.approx(whole.answer["median"].value, rel=0.005)


def test_since_fits_only_the_later_readings(cli):
    values = 100 * np.exp(-2e-5 * TIMES) * np.array([1, 1.03, 1.01, 1, 1, 1, 1]) + 0.002 * np.resize(
        [1, -1], 7
    )
    found = compare(table(values[None]), "exponential", lower=0.7, relative=True, since=1500)
    assert found.answer["median"].value == pytest.approx(np.log(0.7) / -2e-5, rel=0.005)
    assert "The 3 readings before time 1,500 are not fitted" in text.render(page_of(found))
    assert "earlier --since" in cli("degradation", "fatigue", "--upper", 2, "--since", 0.12).err


def test_a_loggers_record_and_a_large_lot():
    times = np.linspace(0, 3000, 301)
    logged = compare(table(lines(8, ages=times, noise=0.5), times), "linear", upper=30).answer["median"]
    sparse = compare(table(lines(8, noise=0.001)), "linear", upper=30).answer["median"]
    assert logged.value == pytest.approx(sparse.value, rel=0.01)
    large = compare(table(lines(3000)), "linear", upper=30)
    assert "400 of the 3,000" in message(large, "large_lot")
    assert large.answer["median"].value == pytest.approx(5000, rel=0.015)


# ---- Files with a known answer ----


def test_cells_that_had_already_failed(cli):
    found = cli("degradation", FILES / "battery_full.csv", "--lower", 80, "--replicates", 100, "--json").json
    assert found["answer"]["median"]["lower"] < 1183 < found["answer"]["median"]["upper"] < 1300
    assert found["answer"]["mttf"]["value"] < 1300
    assert (found["failures_seen"]["failed"], found["checks"]["moments"]["standing"]) == (10, "rejected")


def test_cracks_cut_at_half_the_test_hold_the_later_failures():
    data = relfit.read_degradation("fatigue")
    assert holds(compare(data.select(data.time <= 0.06), upper=1.7778).answer["median"], 0.1175)


def test_one_curve_and_three_batches():
    led = compare(relfit.read_degradation(FILES / "led_one_curve.csv"), lower=70)
    assert led.answer["median"].value == pytest.approx(71_335, rel=0.02)
    assert holds(led.answer["median"], 71_335)
    assert "says nothing of the spread" in message(led, "few_specimens")
    shelf = compare(relfit.read_degradation(FILES / "shelf_batches.csv"), lower=90, replicates=500)
    line = shelf["linear"].median()
    assert (line.value, line.lower) == pytest.approx((24.7, 24.3), rel=0.02)
    assert shelf.answer["median"].lower == pytest.approx(widened(line, 12, 0.2)[0], rel=0.02)


def test_cycles_that_count_from_1(cli):
    command = ("degradation", FILES / "battery_from_cycle_1.csv", "--lower", "80%", "--replicates", 100)
    assert "--baseline first" in cli(*command).err
    found = cli(*command, "--baseline", "first", "--json").json
    answer = found["answer"]
    (own,) = (each["mttf"] for each in found["models"] if each["name"] == answer["basis"][0])
    assert 180 < own["lower"] < 200.6 < own["upper"] < 220
    assert answer["mttf"]["lower"] < own["lower"] < own["upper"] < answer["mttf"]["upper"]


def test_the_published_device_b(shared):
    data = relfit.read_degradation(shared / "reference/device_b.csv")
    found = compare(data, lower=-0.5, stress=ARRHENIUS, use={"temp_c": 80}, at=[130_000]).answer
    assert found["median"].value == pytest.approx(183_700, rel=0.05)
    assert 1 - found["reliability"]["130000"].value == pytest.approx(0.143, abs=0.03)
    assert found["slopes"]["temp_c"].value == pytest.approx(0.667, abs=0.01)


def test_the_demo_passes_its_own_checks(cli):
    made = runpy.run_path(str(ROOT / "datasets" / "synthetic_leds.py"))["readings"]()
    assert relfit.load_dataset("synthetic_leds").value.tolist() == made.value.tolist()
    found = cli("degradation", "synthetic_leds", "--lower", 70, "--json").json
    assert found["answer"]["median"]["lower"] < 24_800 < found["answer"]["median"]["upper"]
    assert not {note["code"] for note in found["warnings"]} & CAUSES


# ---- Remaining life, groups, names and plots ----


def test_a_saved_model_gives_new_specimens_their_remaining_life(plain, cli, tmp_path):
    exact, read = lines(200, seed=5, noise=0), lines(200, seed=5)
    left = 3000 * (30 - exact[:, 0]) / (exact[:, -1] - exact[:, 0]) - 2000
    lot = table(read[:, :5], TIMES[:5])
    pd.DataFrame({"unit": lot.unit, "time": lot.time, "value": lot.value}).to_csv(
        tmp_path / "new.csv", index=False
    )
    relfit.save(plain, tmp_path / "model.json")
    command = ("degradation", tmp_path / "model.json", "--control", tmp_path / "new.csv", "--remaining")
    rows = cli(*command, "--json", "--export", tmp_path / "left.csv").json["remaining"]
    held = [row["remaining"]["lower"] <= left[int(row["unit"])] <= row["remaining"]["upper"] for row in rows]
    assert np.mean(held) > 0.85
    # Less the allowance for a forecast, the interval is as tight as these exact lines permit.
    value, lower, upper = (
        np.array([row["remaining"][end] for row in rows]) for end in ("value", "lower", "upper")
    )
    allowance = 0.35 + 0.2 * np.log1p(value / 2000)
    own = np.sqrt(np.log([value / lower, upper / value]) ** 2 - allowance**2).sum(axis=0)
    assert np.median(np.exp(own)) < 1.6
    assert pd.read_csv(tmp_path / "left.csv").remaining.is_monotonic_increasing
    assert (
        "--model linear"
        in cli("degradation", "fatigue", "--upper", 2, "--model", "wiener", "--remaining").err
    )


def test_groups_are_files_of_their_own_and_a_bad_one_stops_no_other(cli, tmp_path):
    parts = {"A": lines(8), "dead": lines(8) + 50, "B": lines(8, ages=2 * TIMES)}
    frames = [
        pd.DataFrame({"part": name, "unit": data.specimen, "time": data.time, "value": data.value})
        for name, data in zip(parts, map(table, parts.values()), strict=True)
    ]
    pd.concat(frames).to_csv(tmp_path / "parts.csv", index=False)
    command = ("degradation", tmp_path / "parts.csv", "--upper", 30, "--model", "linear", "--by", "part")
    found = cli(*command, "--jobs", 2, "--json").json
    for name in "AB":
        alone = relfit.fit_degradation(table(parts[name]), "linear", upper=30).median()
        assert found["answer"][name]["median"]["lower"] == pytest.approx(alone.lower)
    assert "dead: every specimen is outside the limits" in cli(*command).out
    rows = (tmp_path / "parts.csv").read_text().splitlines()
    (tmp_path / "parts.csv").write_text("\n".join([*rows[:-1], "B,7,soon,31"]))
    spoilt = cli(*command, "--json").json
    assert (spoilt["answer"]["A"], spoilt["answer"]["B"]["basis"]) == (found["answer"]["A"], [])
    assert cli(*command[:-1], "colour").status == cli(*command[:-2], "--jobs", 2).status == 2


@pytest.mark.parametrize("name", ["rate", "cv", "power", "noise", "time", "units", "unit", "upper", "change"])
def test_a_stress_may_have_any_name(name):
    level = np.resize([1.0, 2, 4], 15)

    def results(column):
        data = table(lines(15, ages=level[:, None] ** 1.4 * TIMES / 4), **{column: level})
        found = compare(
            data,
            ["paths", "power"],
            upper=24,
            stress={column: "power"},
            use={column: 1},
            control=data,
            replicates=20,
        )
        return found, found.validations["paths"].table, found["paths"].pseudo_lives().covariates

    (ours, rows, columns), (usual, usual_rows, usual_columns) = results(name), results("load")
    assert ours.answer["slopes"][name] == usual.answer["slopes"]["load"]
    assert ours.answer["slopes"][name].value == pytest.approx(-1.4, abs=0.25)
    assert [fit.params for fit in ours.fits] == [fit.params for fit in usual.fits]
    assert rows.to_numpy().tolist() == usual_rows.to_numpy().tolist()
    assert [each.tolist() for each in columns.values()] == [each.tolist() for each in usual_columns.values()]


def test_the_moment_regressions_are_statsmodels_own():
    temp_c = np.resize([85.0, 105, 125], 30)
    data = table(lines(ages=pace(temp_c)[:, None] * TIMES), temp_c=temp_c)
    terms = {"mean_terms": ["constant", "t"], "sd_terms": ["constant", "t"], "replicates": 20}
    hot = relfit.fit_degradation(data, "moments", upper=30, stress=ARRHENIUS, use={"temp_c": 100}, **terms)
    assert hot.regressions["sd"].params.to_dict() == pytest.approx(dict(hot.laws.sd))
    fit = relfit.fit_degradation(table(lines()), "moments", upper=30, **terms)
    slope, constant = np.polyfit(TIMES[1:], lines()[:, 1:].mean(axis=0), 1)
    assert fit.regressions["mean"].params.to_dict() == pytest.approx({"constant": constant, "t": slope})
    assert "60 or more" in message(fit, "small_training_lot")
    assert "small_training_lot" not in codes(
        relfit.fit_degradation(table(lines(60)), "moments", upper=30, **terms)
    )


def test_the_plots_show_the_shapes_the_residuals_and_the_crossings():
    values = lines(20, start_sd=0)
    found = compare(table(values), upper=25)
    fan, misses, shares = (
        plot(found, Figure().subplots())
        for plot in (relfit.plots.paths, relfit.plots.residuals, relfit.plots.reliability)
    )
    drawn = {line.get_label(): line.get_data() for ax in (fan, shares) for line in ax.lines}
    assert set(found.basis) <= set(drawn)
    assert len(fan.collections[0].get_segments()) == 20
    typical = np.exp(np.log(values[:, -1] - 20).mean()) / 3000
    assert drawn["linear"][1] == pytest.approx(20 + typical * drawn["linear"][0], abs=0.1)
    assert drawn["crossings seen"][1][-1] == pytest.approx((values <= 25).all(axis=1).mean())
    assert np.std(misses.lines[1].get_ydata()) == pytest.approx(0.1 * (5 / 6) ** 0.5, rel=0.2)


def test_slow_work_shows_progress_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr("relfit.progress._PATIENCE", 0)
    data = table(lines(6))
    compare(data, "linear", upper=30, progress=True)
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    compare(data, "linear", upper=30, progress=True)
    assert "shapes: 0 of 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"path": "wavy"}, "unknown path"),
        ({"path": "paris", "models": "wiener"}, "paths only"),
        ({"baseline": "last"}, "must be 'first'"),
        ({"baseline": "first", "initial": 0}, "give one"),
        ({"since": -1}, "above 0"),
    ],
)
def test_bad_requests_name_their_fix(options, words):
    with pytest.raises(RelfitError, match=words):
        compare(DegradationData([1, 1, 1], [0, 1, 2], [1, 2, 3.1]), upper=30, **options)


def test_a_report_does_not_warn_of_models_that_its_answer_leaves_out(cli, tmp_path):
    run = cli("degradation", "synthetic_leds", "--lower", 70, "--report", tmp_path / "lamps.html")
    page = (tmp_path / "lamps.html").read_text()
    assert "terms_dropped" not in run.err
    assert 'id="warnings"' not in page
    assert "The moment laws drop" in page
