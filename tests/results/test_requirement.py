"""A requirement gets its verdict from the one-sided bound, by every route."""

import json

import numpy as np
import pandas as pd
import pytest
from places import TESTS
from scipy import stats

import relfit

HOURS = "counts --edh 8000 --failures 3"
LEAST, MOST = 16000 / stats.chi2.ppf(0.9, 8), 16000 / stats.chi2.ppf(0.1, 6)  # of that MTBF: 1,197 and 7,259
LAMPS = "degradation synthetic_leds --lower 70 --model transient"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: cli(*command.split())


def opening(run):
    assert run.status == 0, run.err
    return " ".join(run.out.split("\n\n")[0].split())


@pytest.mark.parametrize(
    ("target", "verdict", "words"),
    [
        (1197, "met", "is met: with 90% confidence, it is at least 1,197.4 h."),
        (
            1198,
            "not_shown",
            "is not shown: only 1,197.4 h can be claimed with 90% confidence.",
        ),
        (7259, "not_shown", "is not shown: only 1,190 h can be claimed with 90% confidence."),
        (9000, "not_met", "is not met: with 90% confidence, it is at most 7,260 h."),
    ],
)
def test_the_verdict_turns_at_the_one_sided_bounds(run, target, verdict, words):
    found = run(f"{HOURS} --require mttf={target} --json").json["requirement"]
    assert (found["question"], found["target"], found["verdict"]) == ("mttf", target, verdict)
    assert (found["bound"], found["best_case"]) == pytest.approx((LEAST, MOST))
    assert opening(run(f"{HOURS} --require mttf={target}")).startswith(
        f"The required MTTF of {target:,} h {words}"
    )


@pytest.mark.parametrize(("target", "verdict"), [(600, "met"), (500, "not_shown"), (200, "not_met")])
@pytest.mark.parametrize("lot", ["--edh 8e6", "--units 8000 --hours 1000"])
def test_a_rate_is_judged_by_its_upper_bound(run, lot, target, verdict):
    found = run(f"counts {lot} --failures 3 --require fit={target} --confidence 0.6 --json").json[
        "requirement"
    ]
    assert found["bound"] == pytest.approx(1e9 * stats.chi2.ppf(0.6, 8) / 16e6)  # 522
    assert found["verdict"] == verdict


def test_a_success_run_shows_the_binomial_reliability(run):
    asked = "counts --units 77 --hours 1000 --failures 0 --at 500 1000 --json --require reliability="
    found = run(f"{asked}97%").json["requirement"]
    assert (found["at"], found["target"], found["verdict"]) == (1000, 0.97, "met")
    assert found["bound"] == pytest.approx(0.1 ** (1 / 77))
    assert run(f"{asked}0.971").json["requirement"]["verdict"] == "not_shown"


@pytest.mark.parametrize(("name", "share"), [("b10", 0.1), ("B0.5", 0.005), ("median", 0.5)])
def test_a_percentile_of_a_whole_lognormal_sample_is_a_tolerance_limit(name, share):
    logs = np.random.default_rng(3).normal(7, 0.5, 15)
    factor = stats.nct.ppf(0.95, 14, -stats.norm.ppf(share) * 15**0.5) / 15**0.5
    bound = np.exp(logs.mean() - factor * logs.std(ddof=1))
    for scale, verdict in ((0.999, "met"), (1.001, "not_shown"), (9, "not_met")):
        result = relfit.compare(
            relfit.LifeData(np.exp(logs)), "lognormal", confidence=0.95, require={name: scale * bound}
        )
        assert result.requirement["bound"] == pytest.approx(bound, rel=1e-5)
        assert result.requirement["verdict"] == result.answer["requirement"]["verdict"] == verdict


def test_the_rate_of_lives_in_days_is_per_billion_hours():
    days = np.array([100.0, 250, 400, 900])
    upper = 1e9 * stats.chi2.ppf(0.9, 8) / (2 * 24 * days.sum())
    for at in ((), 300):  # the mean of a constant rate is the same over any time
        found = relfit.compare(
            relfit.LifeData(days, time_unit="days"), "exponential", at=at, require={"fit": 2e5}
        )
        assert found.requirement["bound"] == pytest.approx(upper, rel=1e-6)
    with pytest.raises(relfit.RelfitError, match="--time-unit"):
        relfit.compare(
            relfit.LifeData(days, time_unit="cycles"), "exponential", require={"fit": 2e5}
        ).summary()


@pytest.mark.parametrize("command", ["life genfan", LAMPS])
def test_a_saved_result_is_judged_as_a_new_one(run, command):
    lower = run(f"{command} --sided lower --json").json["answer"]["b10"]["lower"]
    fresh = run(f"{command} --require b10=1000 --save a.json --json").json["requirement"]
    assert (fresh["bound"], fresh["verdict"]) == (lower, "met")
    assert run("show a.json --json").json["requirement"] == fresh
    assert run("show a.json --at 100 --json").json["requirement"] == fresh
    anew = run("show a.json --require b10=1e6 --json").json["requirement"]
    assert (anew["target"], anew["bound"], anew["verdict"]) == (1e6, lower, "not_met")
    assert relfit.load("a.json").asked(require={"b10": 1e6}).requirement == anew


def test_a_saved_verdict_stands(run, tmp_path):
    stored = run(f"{HOURS} --require mttf=1198 --json").json
    stored["requirement"] |= {"bound": 1200.0, "verdict": "met"}  # as another release might have found
    (tmp_path / "a.json").write_text(json.dumps(stored))
    assert opening(run("show a.json")).startswith("The required MTTF of 1,198 h is met")


def test_each_group_has_its_verdict(run, tmp_path):
    lives = {"good": [9000, 12000, 30000], "fair": [900, 1200, 3000], "poor": [9, 12, 30]}
    rows = [(part, time) for part, times in lives.items() for time in times]
    pd.DataFrame(rows, columns=["part", "hours"]).to_csv("parts.csv", index=False)
    command = "life parts.csv --by part --dist exponential --require mttf=1500"
    found = run(f"{command} --json --export table.csv").json
    verdicts = {"good": "met", "fair": "not_shown", "poor": "not_met"}
    for part, times in lives.items():
        own = found["answer"][part]["requirement"]
        assert own["bound"] == pytest.approx(2 * sum(times) / stats.chi2.ppf(0.9, 6))
        assert own["verdict"] == found["requirement"]["groups"][part]["verdict"] == verdicts[part]
    assert found["requirement"]["verdict"] == "not_met"
    assert list(pd.read_csv("table.csv")["requirement_verdict"]) == list(verdicts.values())
    assert "is met for 'good'; not shown for 'fair'; not met for 'poor'." in opening(run(command))
    assert run(f"{command} --interval wald --json").json["requirement"]["verdict"] == "not_met"


def test_a_model_that_the_data_reject_shows_nothing(run):
    command = "degradation synthetic_leds --lower 70 --path exponential --require median=5000"
    found = run(f"{command} --json").json
    assert found["answer"]["rejected"]
    assert found["answer"]["median"]["lower"] > 5000
    assert (found["requirement"]["bound"], found["requirement"]["verdict"]) == (None, "not_shown")
    assert "is not shown, since no model tried fits these data." in opening(run(command))


@pytest.mark.parametrize(
    ("given", "fix"),
    [
        ("b10", "NAME=VALUE"),
        ("b10=soon", "not a number"),
        ("b10=-5", "above 0"),
        ("b100=5", "between 0 and 100"),
        ("life=5", "such as b10"),
        ("reliability=0.9", "--at"),
        ("reliability=95 --at 10", "such as 0.95"),
        ("b10=5 --require mttf=9", "one requirement at a time"),
    ],
)
def test_a_bad_requirement_is_explained(run, given, fix):
    found = run(f"{HOURS} --require {given}")
    assert (found.status, fix in found.err) == (2, True)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("life genfan --b-life 10", "The B10 life is "),
        ("life genfan --dist weibull --gamma 99", "Under the Weibull model, the life that 99% survive is "),
        ("life genfan --at 5000", "The reliability at 5,000 h is "),
        (f"{HOURS} --b-life 5", "The B5 life is "),
        ("counts --units 77 --hours 1000 --failures 1 --b-life 1", "The B1 life is "),
        (f"{LAMPS} --gamma 90", "For readings >= 70, the life that 90% survive is "),
        (LAMPS, "For readings >= 70, the median life is "),
        ("life imotor --by temp_c --dist weibull --b-life 10", "By temp_c, the B10 life runs from "),
    ],
)
def test_the_life_that_was_asked_for_leads(run, command, words):
    assert opening(run(command)).startswith(words)


def verdict_of(run, command):
    return run(f"{command} --json").json["requirement"]


def test_a_drift_result_with_a_time_is_shown_again(run):
    saved = run(f"{LAMPS} --require reliability=0.9 --at 12000 --save a.json")
    assert run("show a.json").out == saved.out


def test_a_mean_that_an_allowed_model_reaches_is_not_ruled_out(run):
    # The lognormal fits the fans as well as the Weibull, and R's survreg puts its mean at 104,000 h.
    assert verdict_of(run, "life genfan --require mttf=100000")["verdict"] == "not_shown"
    assert verdict_of(run, "life genfan --require fit=10000")["verdict"] == "not_shown"
    assert verdict_of(run, "life genfan --require mttf=1e9")["verdict"] == "not_met"


def test_a_model_with_no_wear_out_shows_nothing_beyond_the_test(run):
    pd.DataFrame({"hours": [1000], "status": ["survived"], "count": [231]}).to_csv("none.csv", index=False)
    for command, oldest in (("life none.csv", 1000), ("life lfp1370 --dist weibull --model defective", 1370)):
        assert verdict_of(run, f"{command} --require b10=900")["verdict"] == "met"
        beyond = verdict_of(run, f"{command} --require b10=5000")
        assert (beyond["verdict"], beyond["bound"]) == ("not_shown", oldest)
        assert verdict_of(run, f"{command} --require reliability=0.5 --at 5000")["verdict"] == "not_shown"
    assumed = verdict_of(run, "life none.csv --dist exponential --require b10=5000")
    assert (assumed["verdict"], assumed["bound"]) == (
        "met",
        pytest.approx(231000 * np.log(0.9) / np.log(0.1)),
    )


def test_one_curve_shows_no_reliability(run):
    command = f"degradation {TESTS / 'synthetic_drifts' / 'led_one_curve.csv'} --lower 70"
    assert verdict_of(run, f"{command} --require reliability=0.99 --at 20000")["verdict"] == "not_shown"
    assert verdict_of(run, f"{command} --require median=20000")["verdict"] == "met"


def test_a_rate_up_to_a_time_follows_the_family_of_counts(run):
    command = "counts --units 500 --hours 1000 --failures 2 --dist weibull --shape 2 --at 20000"
    found = verdict_of(run, f"{command} --require fit=20000")
    assert found["value"] == pytest.approx(-np.log(1 - 2 / 500) * 20**2 * 1e9 / 20000)
    assert found["verdict"] == "not_met"


def test_saved_groups_are_judged_by_the_intervals_that_they_keep(run):
    saved = run("life imotor --by temp_c --dist weibull --save a.json --json").json["answer"]
    found = verdict_of(run, "show a.json --require b10=600")["groups"]
    assert (found["170"]["bound"], found["170"]["confidence"]) == (saved["170"]["b10"]["lower"], 0.95)
    assert [found[each]["verdict"] for each in ("170", "220")] == ["met", "not_met"]
    assert "analyse the data again" in run("show a.json --require b1=600").err


def test_designs_that_differ_only_early_are_not_pooled_in_silence(cli, shared):
    run = cli("life", shared / "jobs" / "two_designs.csv", "--require", "b10=300")
    assert "; but a column that the model ignores explains life" in opening(run)
    assert "'Design' explains life" in run.err


def test_a_level_with_no_failure_leaves_the_other_its_own_life():
    old = 1000 * np.random.default_rng(1).weibull(2.5, 20)
    table = pd.DataFrame(
        {"hours": [*old, *[3000] * 20], "failed": [1] * 20 + [0] * 20, "make": [*"A" * 20, *"B" * 20]}
    )
    assert "exponential" not in relfit.compare(table, stress={"make": "factor"}).basis
