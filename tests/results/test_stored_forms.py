"""A stored result opens as it was saved, or is refused in one line that names the file and the place."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from places import TESTS
from stored_edits import FORMAT_2, GONE, edited, edits, format_2

import relfit
from relfit.results.forms import FORMS, first_flaw
from relfit.results.kinds import KINDS
from relfit.results.storage.json_form import strict, to_json

STORED = {path.name.partition(".")[0]: path for path in sorted((TESTS / "stored").glob("*.json"))}


def stored(name):
    return format_2(name) if name in FORMAT_2 else json.loads(STORED[name].read_text(encoding="utf-8"))


def written(content, folder):
    (folder / "edited.json").write_text(json.dumps(content))
    return folder / "edited.json"


def test_every_kind_has_a_form():
    assert FORMS.keys() == KINDS.keys()


def test_only_load_imports_the_forms():
    script = "import sys, relfit.results.storage.loading; print('msgspec' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize("name", FORMAT_2)
def test_format_2_opens_as_it_was_saved(name, tmp_path):
    state = strict(relfit.load(written(format_2(name), tmp_path)).state())
    assert json.loads(json.dumps(state)) == format_2(name)["state"]


@pytest.mark.parametrize("name", STORED)
def test_keys_that_no_form_names_pass(name):
    assert first_flaw(edited(stored(name), ("state", "added_later"), [1, "a"])) is None


@pytest.mark.parametrize(
    ("name", "path", "new", "message"),
    [
        ("synthetic_comparison", "models", {}, "at state.models: "),
        ("synthetic_comparison", "models.weibull.family", "gumbel", "state.models.weibull.family: unknown"),
        ("synthetic_comparison", "models.weibull", GONE, "state.models: it contradicts"),
        ("synthetic_comparison", "questions.confidence", 90, "state.questions.confidence: expected"),
        ("synthetic_parts", "listed.quantity", [2], "'quantity' has 1 value(s), and 'part' has 2"),
        ("synthetic_parts", "tested.0.1", [1], "the lines in 'tested'"),
        ("plan", "hours", "2000", "state.hours: expected 'float | null', got 'str'"),
        ("plan", "hours", None, "exactly one of 'units' and 'hours'"),
        ("fit", "evidence.life.upper.0", None, "state.evidence.life.upper[0]"),
        ("fit", "evidence.life.count.3", 1.5, "state.evidence.life.count[3]"),
        ("fit", "evidence.life.covariates.temp_c.2", "150", "'covariates.temp_c' mixes text"),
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
        if first_flaw(json.loads(json.dumps(content))) is None and (shown := shown + 1) > 1:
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
