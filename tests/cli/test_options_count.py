"""An option is used, or said to be unused; and a saved result keeps the way that it was asked."""

import pandas as pd
import pytest
from helpers import codes

import relfit

MOTOR = "life imotor --dist lognormal --stress temp_c=arrhenius --use temp_c=130 --interval wald"
DRIFT = "degradation fatigue --upper 1.7778 --model linear --replicates 100"
FANS = "life genfan --dist weibull --interval wald"
LOT = "counts --units 100 --hours 1000 --failures 3 --dist exponential"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda command: cli(*command.split(), "--json")


def unused(run):
    return [each["message"].split()[0] for each in run.json["warnings"] if each["code"] == "option_unused"]


@pytest.mark.parametrize(
    ("saving", "command", "option"),
    [
        ("", "counts --edh 8000 --failures 3 --bayes", "--sampler nuts"),
        ("", "counts --fit 100 --hours 1000 --dist weibull", "--confidence 0.9"),
        ("", LOT, "--sheet 2"),
        ("", LOT, "--test-temp 125"),
        ("", FANS, "--temp-unit K"),
        ("", FANS, "--overwrite"),
        ("", "parts buck_converter", "--dist weibull"),
        ("", "parts buck_converter", "--ref-temp 40"),
        ("", "standby --rate 1e-6", "--sided lower"),
        ("", "factor --stress v=power --fix v=-2 --test v=5 --use v=3", "--temp-unit K"),
        ("", DRIFT, "--initial 1"),
        (FANS, "forecast a.json --ahead 100", "--sampler nuts"),
        (FANS, "forecast a.json --ahead 100", "--seed 0"),
        (DRIFT, "degradation a.json", "--time-unit days"),
    ],
)
def test_an_option_with_no_effect_is_named(run, saving, command, option):
    if saving:
        run(f"{saving} --save a.json")
    without, given = run(command), run(f"{command} {option}")
    assert (unused(without), unused(given)) == ([], option.split()[:1])
    assert "[option_unused]" in given.err
    assert given.json.get("models") == without.json.get("models")


def test_a_workbook_has_no_delimiter(run):
    pd.DataFrame({"time": [5, 6], "status": ["failed", "survived"]}).to_excel("a.xlsx", index=False)
    assert unused(run("life a.xlsx --dist exponential --delimiter ;")) == ["--delimiter"]


def test_a_data_set_has_no_json_form(run):
    assert "--json was not used" in run("datasets genfan").err


@pytest.mark.parametrize(
    "command",
    [
        "life genfan",
        "life imotor --by temp_c",
        "forecast genfan --ahead 100",
        LOT,
        "plan --mttf 1000 --hours 100",
    ],
)
def test_a_spread_for_the_exponential_alone(run, command):
    found = run(f"{command} --dist exponential --cv 0.5")
    assert [each["code"] for each in found.json["warnings"]].count("cv_ignored") == 1
    assert "[cv_ignored]" in found.err


def test_python_keeps_those_warnings_in_the_result():
    data, hours = relfit.read_life("genfan"), relfit.Counts(edh=8000, failures=3)
    for function in (relfit.fit, relfit.compare):
        assert "cv_ignored" in codes(function(data, "exponential", cv=0.5))
        assert "option_unused" in codes(function(hours, "exponential", method="bayes", sampler="nuts"))
    assert "cv_ignored" not in codes(relfit.compare(data, ["exponential", "weibull"], cv=0.5))


def test_counts_take_a_factor(run, tmp_path):
    (tmp_path / "lots.csv").write_text("supplier,units,hours,failures\nA,100,1000,2\nB,100,1000,9\n")
    found = run("counts lots.csv --dist exponential --stress supplier=factor --use supplier=B")
    assert found.json["answer"]["mttf"]["value"] == pytest.approx(1000 / 0.09431068)  # -ln 0.91


@pytest.mark.parametrize(
    ("saving", "command", "side"),
    [
        (DRIFT, "degradation a.json", "lower"),
        (MOTOR, "rating a.json --life 20000", "lower"),
        (FANS, "standby --life a.json", "lower"),
        (FANS, "parts buck_converter --wear-out a.json", "lower"),
        (FANS, "forecast a.json --ahead 2000", "upper"),  # the shortest life is the most failures
    ],
)
def test_a_saved_result_keeps_its_confidence_and_side(run, saving, command, side):
    run(f"{saving} --confidence 0.8 --sided lower --save a.json")
    kept = run(command).out
    assert '"confidence": 0.8' in kept
    assert kept == run(f"{command} --confidence 0.8 --sided {side}").out
    anew = run(f"{command} --confidence 0.9").out
    assert '"confidence": 0.8' not in anew
    assert anew == run(f"{command} --confidence 0.9 --sided {side}").out


@pytest.mark.parametrize(("saving", "command"), [(DRIFT, "degradation"), (DRIFT, "show"), (FANS, "show")])
def test_a_new_question_leaves_the_saved_ones(run, saving, command):
    saved = run(f"{saving} --confidence 0.8 --sided lower --b-life 5 --save a.json").json["answer"]
    asked = run(f"{command} a.json --at 0.1").json["answer"]
    assert (asked["median"], asked["b_life"]) == (saved["median"], saved["b_life"])
    assert asked["reliability"]["0.1"]["confidence"] == 0.8
