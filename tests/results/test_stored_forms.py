"""A stored result opens as it was saved, or is refused in one line that names the file and the place."""

import json
import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np
import pytest
from places import TESTS
from stored_edits import FORMAT_2, GONE, edited, edits, format_2

import relfit
from relfit.results.kinds import KINDS, class_of
from relfit.results.storage.json_form import strict, to_json
from relfit.results.storage.loading import rebuilt
from relfit.stored.checking import Checker
from relfit.stored.damage import Damage
from relfit.stored.fields import Added, Derived, Positive, Sparse, require
from relfit.stored.record import Record

STORED = {path.name.partition(".")[0]: path for path in sorted((TESTS / "stored").glob("*.json"))}


def stored(name):
    return format_2(name) if name in FORMAT_2 else json.loads(STORED[name].read_text(encoding="utf-8"))


def written(content, folder):
    (folder / "edited.json").write_text(json.dumps(content))
    return folder / "edited.json"


def is_sound(content):
    try:
        rebuilt(json.loads(json.dumps(content)))
    except Damage:
        return False
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_the_table_of_kinds_names_what_exists(kind):
    assert class_of(kind).kind == kind
    assert not KINDS[kind].page or callable(resolve_name(f"relfit.report.{KINDS[kind].page}"))


def test_only_load_imports_the_checks(tmp_path):
    script = (
        "import sys, relfit; relfit.save(relfit.fit(relfit.LifeData([1, 2, 4]), 'weibull'), sys.argv[1]); "
        "print('msgspec' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "fit.json"], text=True)
    assert printed.strip() == "False"


@dataclass(frozen=True)
class Oven(Record):
    hours: tuple[Positive, ...]
    most: Added[Positive] = 1000.0
    note: Sparse[str | None] = None
    cached: Derived[int] = 0

    def verify(self):
        require(max(self.hours) <= self.most, "'hours' pass 'most'")


def test_the_fields_of_a_class_are_its_stored_form():
    oven = Oven((5.0, 7.0), cached=3)
    assert oven.state() == {"hours": [5.0, 7.0], "most": 1000.0}
    assert pickle.loads(pickle.dumps(oven)) == Oven((5.0, 7.0))
    assert Checker().at("oven", {"hours": [5.0], "later": 1}, Oven, {}) == Oven((5.0,))
    assert Oven((-1.0,)).hours == (-1.0,)  # only what is read from a file is checked


@pytest.mark.parametrize(
    ("state", "place", "problem"),
    [
        ({}, ".oven", "'hours' is missing"),
        ({"hours": [5, -1]}, ".oven.hours[1]", "expected 'float' > 0.0"),
        ({"hours": [5], "most": 4}, ".oven", "'hours' pass 'most'"),
    ],
)
def test_the_fields_of_a_class_are_checked(state, place, problem):
    with pytest.raises(Damage) as raised:
        Checker().at("oven", state, Oven, {})
    assert (raised.value.place, raised.value.problem) == (place, problem)


@pytest.mark.parametrize("name", FORMAT_2)
def test_format_2_opens_as_it_was_saved(name, tmp_path):
    state = strict(relfit.load(written(format_2(name), tmp_path)).state())
    assert json.loads(json.dumps(state)) == format_2(name)["state"]


@pytest.mark.parametrize("name", STORED)
def test_keys_that_no_form_names_pass(name):
    assert is_sound(edited(stored(name), ("state", "added_later"), [1, "a"]))


@pytest.mark.parametrize(
    ("name", "path", "new", "message"),
    [
        ("synthetic_comparison", "models", {}, "at state.models: "),
        ("synthetic_comparison", "models.weibull.family", "gumbel", "state.models.weibull.family: unknown"),
        ("synthetic_comparison", "models.weibull", GONE, "state.models: it contradicts"),
        ("synthetic_comparison", "questions.confidence", 90, "state.questions.confidence: expected"),
        ("synthetic_parts", "listed.quantity", [2], "'quantity' has 1 value, and 'part' has 2"),
        ("synthetic_parts", "tested.0.1", [1], "the lines in 'tested'"),
        ("plan", "hours", "2000", "state.hours: expected 'float | null', got 'str'"),
        ("plan", "hours", None, "exactly one of 'units' and 'hours'"),
        ("fit", "evidence.life.upper.0", None, "state.evidence.life.upper[0]"),
        ("fit", "evidence.life.count.3", 1.5, "state.evidence.life.count[3]"),
        ("fit", "evidence.life.covariates.temp_c.2", "150", "covariates.temp_c: it mixes text"),
        ("fit", "evidence.life.covariates.temp_c.2", [], "state.evidence.life.covariates.temp_c[2]"),
        ("fit", "use.temp_c", -300, "'use' does not suit 'laws'"),
        ("fit", "seed", GONE, "'seed' is missing"),
        ("standby", "part.shape", None, "life in it has no estimate"),
        ("groups", "entries.1.mttf.lower", 1e9, "state.entries[1].mttf: 'lower' is above 'upper'"),
        ("synthetic_degradation-fit", "values.noise", -0.1, "'values.noise' is out of range"),
        ("synthetic_degradation-fit", "model.direction", -1, "state.model.direction: it contradicts"),
        ("synthetic_degradation-fit", "values.slope:temp_c", None, "'values.slope:temp_c' is out of range"),
        ("synthetic_degradation-fit", "values.slope:temp_c", -0.7, "slope:temp_c: it contradicts"),
        ("defective", "models.weibull+defective.model", GONE, "weibull+defective.model: it contradicts"),
        ("part", "wear_out.name", "rust", "no part 'rust'"),
        ("span", "wear_out.fits.1.family", 3, "state.wear_out.fits[1].family"),
    ],
)
def test_the_error_names_the_place(cli, tmp_path, name, path, new, message):
    steps = ["state", *(int(step) if step.isdecimal() else step for step in path.split("."))]
    run = cli("show", written(edited(stored(name), steps, new), tmp_path))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "edited.json is damaged" in run.err
    assert message in run.err


@pytest.mark.parametrize("name", [*STORED, *FORMAT_2])
def test_single_edits_give_a_result_or_one_line(cli, tmp_path, name):
    original = stored(name)
    every = list(edits(original))
    shown = 0
    for index in np.random.default_rng(0).permutation(len(every))[:25]:
        path, how, new = every[index]
        content = edited(original, path, new)
        if is_sound(content) and (shown := shown + 1) > 1:
            continue  # a valid file takes a whole analysis
        run = cli("show", written(content, tmp_path), "--export", tmp_path / "table.csv")
        if run.status:
            assert (run.status, run.out, run.err.count("\n")) == (2, "", 1), (path, how)
            assert "edited.json is damaged at state" in run.err, (path, how)
        else:
            assert run.out
            assert not re.search(r"\b(nan|None)\b", run.out), (path, how)


@pytest.mark.parametrize("name", ["life_weibull_del", "parts_quantity_short", "plan_hours_str"])
def test_the_damaged_lab_files(cli, shared, name):
    run = cli("show", shared / "lab_files" / f"bad_{name}.json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert f"bad_{name}.json is damaged at state." in run.err


def test_a_posterior_of_a_richer_model_opens(tmp_path):
    saved = relfit.fit(relfit.read_life("lfp1370"), "weibull", model="defective", method="bayes")
    assert relfit.load(written(json.loads(to_json(saved)), tmp_path)).params == pytest.approx(saved.params)


def nudged(value, key=None):
    """As another processor might have worked out the figures. What was asked or assumed stays."""
    if isinstance(value, dict):
        is_given = value.get("method") == "assumed"
        return value if is_given else {name: nudged(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [nudged(item, key) for item in value]
    return value * (1 - 1e-7) if isinstance(value, float) and key in FIGURES else value


FIGURES = {"value", "lower", "upper", "scale", "mu", "loglik", "aic", "se_log", "share", "required_mttf"}
FIGURES |= {"upper_60", "reliability_with_wear_out", "500000"}
RECALLED = ["fit", "bayes-fit", "handbook-life", "fit_threshold", "total-hours", "forecast", "rating"]
RECALLED += ["standby", "standby_answer", "synthetic_parts", "span", "design", "plan"]


def holds(found, shown):
    """Whether all that was shown is there, exactly. Later formats add keys."""
    if isinstance(shown, dict):
        return all(holds(found[key], item) for key, item in shown.items())
    if isinstance(shown, list):
        return all(holds(*pair) for pair in zip(found, shown, strict=True))
    return found == shown


@pytest.mark.parametrize("name", RECALLED)
def test_a_reopened_result_gives_the_figures_in_its_file(name, tmp_path):
    file = stored(name)
    answers = nudged(
        {key: file[key] for key in file.keys() - {"state", "format", "kind", "relfit", "warnings"}}
    )
    assert not holds(file, answers)
    result = relfit.load(written(file | answers, tmp_path))
    for each in (result, pickle.loads(pickle.dumps(result))):
        found = strict(each.to_dict())
        assert [key for key in answers if not holds(found[key], answers[key])] == []


def test_a_fit_from_a_release_keeps_the_bounds_that_its_file_does_not_hold(tmp_path):
    fit = relfit.load(TESTS / "stored" / "fit.v1.json")
    relfit.save(fit, tmp_path / "again.json")
    for each in (fit, relfit.load(tmp_path / "again.json")):  # as that release printed them
        assert each.b_life(10).ends[1:] == pytest.approx([11_504, 42_617], abs=0.5)


def test_other_questions_to_a_reopened_fit_are_worked_out(tmp_path):
    fit = relfit.fit(relfit.read_life("genfan"), "exponential")
    file = edited(json.loads(to_json(fit)), ("models", 0, "mttf", "lower"), 1234.5)
    reopened = relfit.load(written(file, tmp_path))
    assert reopened.mttf().lower == 1234.5
    assert reopened.mttf(confidence=0.8) == fit.mttf(confidence=0.8)
    assert reopened.mttf(interval="wald") == fit.mttf(interval="wald")


def test_damaged_answers_are_named(cli, tmp_path):
    run = cli("show", written(edited(stored("rating"), ("answer", "stress", "lower"), "x"), tmp_path))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "damaged at answer.stress: expected a number" in run.err


def test_a_comparison_with_a_skipped_family_opens(tmp_path):
    saved = relfit.compare(relfit.Counts(units=100, hours=1000, failures=2), ["weibull", "dm"], cv=3)
    assert list(saved.skipped) == ["dm"]
    assert relfit.load(written(json.loads(to_json(saved)), tmp_path)).skipped == saved.skipped


def test_a_comparison_that_awaits_its_use_condition_opens(tmp_path):
    saved = relfit.compare(relfit.read_life("imotor"), "weibull", stress={"temp_c": "arrhenius"})
    assert relfit.load(written(json.loads(to_json(saved)), tmp_path)).at(temp_c=130).basis == ("weibull",)
