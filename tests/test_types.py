"""A type checker finds the slips in a user's script, and passes what is right."""

import ast
import inspect
import re
import subprocess
import sys
from dataclasses import fields

from places import ROOT

import relfit
from relfit.degradation.request import Request
from relfit.life.options import Recipe
from relfit.results.kinds import KINDS
from relfit.results.questions import Questions

SCRIPT = """
from typing import assert_type

import numpy as np

import relfit

data, counts = relfit.read_life("genfan"), relfit.Counts(edh=8000, failures=3)
fit = relfit.fit(data, "weibull", cv=0.8)
assert_type(fit.mttf().lower, float)
assert_type(fit.reliability(100).upper, float)
fit.reliability([1, 2]).lower[0], fit.hazard(np.arange(1, 9)).value.max()
fit.mtff()  # slip
fit.mttf().lowr  # slip
fit.mttf().lower[0]  # slip
fit.b_life(10, confidnce=0.9)  # slip
fit.at(temp_c=55).medain()  # slip
relfit.fit(data, "weibull", shap=2)  # slip
relfit.fit("genfan", "weibull").mttf(), relfit.compare([1, 2.5]).answer["b10"]
relfit.fit("genfan", "weibull").mtff()  # slip
relfit.fit(counts, "exponential").fit_rate
relfit.fit(counts, "exponential").mtff()  # slip

def claim(estimate: relfit.Estimate) -> str:
    return estimate.lower  # slip

result = relfit.compare(data, confidence=0.9, b_life=1, method="bayes")
result["weibull"].diagnostics
assert_type(result.answer["mttf"].lower, float)
assert_type(result.answer["b_life"]["1"].lower, float)
relfit.compare(data, confidnce=0.9)  # slip
relfit.compare(data, confidence="90%")  # slip
result["weibull"].mtff()  # slip
result.answer["mtff"]  # slip
result.answer["mttf"].lowr  # slip
result.fit_rate  # slip
relfit.compare(counts).answer["mttf"].lowr  # slip

relfit.fit_groups(data, "lot", seed=1).answer["A"]["b10"].lower
relfit.fit_groups(data, "lot", sed=1)  # slip
relfit.fit_groups(data, "lot").answer["A"]["b01"]  # slip
relfit.forecast(data, ahead=10, cv=0.8).answer["periods"][0]["failures"].upper
relfit.forecast(data, ahead=10, vc=0.8)  # slip
relfit.forecast(data, ahead=10).answer["failure"]  # slip
relfit.rating(fit, life=100).answer["stres"]  # slip

leds = relfit.read_degradation("synthetic_leds")
drift = relfit.compare_degradation(leds, lower=70)
assert_type(drift.ask(lower=80, confidence=0.8).answer["median"].value, float)
relfit.fit_degradation(leds, lowr=70)  # slip
relfit.fit_degradation(leds, lower=70).mtff()  # slip
relfit.compare_degradation(leds, lowr=70)  # slip
relfit.fit_degradation_groups(leds, "lot", lowr=70)  # slip
drift.ask(confidnce=0.8)  # slip
drift["linear"].mtff()  # slip
drift.answer["mtff"]  # slip

stored = relfit.load("any.json")
assert_type(stored.mttf().lower, float)
assert_type(stored.answer["mttf"].lower, float)
stored["weibull"].b_life(10), stored["compromise"]["units"], stored.answer["lot A"]["mttf"]
stored.ask(lower=80).table, stored.remaining(leds), stored.remaining.head(), stored.mtbf.lower
stored.mtff()  # slip
stored["weibull"].mtff()  # slip
stored.answer["mttf"].lowr  # slip
"""
STATIC = {
    node.name: node
    for node in ast.parse((ROOT / "relfit/static.pyi").read_text(encoding="utf-8")).body
    if isinstance(node, ast.ClassDef)
}


def test_the_slips_are_the_only_errors_in_a_script_and_the_manual(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        code = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        if page.stem in ("files", "results"):  # `data.source` may be None, and `axes.figure` a subfigure
            code.insert(0, "# mypy: disable-error-code=union-attr\n")
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("".join(code), encoding="utf-8")
    run = subprocess.run([sys.executable, "-m", "mypy", tmp_path], cwd=ROOT, capture_output=True, text=True)
    errors = set(re.findall(r"(\w+)\.pyi?:(\d+): error", run.stdout))
    slips = {("script", str(n)) for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# slip")}
    assert errors == slips, run.stdout + run.stderr


def ancestry(name):
    bases = [base.id for base in STATIC[name].bases if isinstance(base, ast.Name)] if name in STATIC else []
    return {name}.union(*map(ancestry, bases))


def keywords(name):
    return {line.target.id for each in ancestry(name) & STATIC.keys() for line in STATIC[each].body}


def names(cls):
    return {each.name for each in fields(cls)}


def test_the_declared_keywords_are_those_taken():
    assert keywords("FitKeywords") == inspect.signature(relfit.fit).parameters.keys() - {"data", "dist"}
    assert keywords("RecipeKeywords") == names(Recipe)
    assert keywords("QuestionKeywords") == inspect.signature(Questions.of).parameters.keys()
    assert keywords("DegradationKeywords") == names(Request) - {"models", "source"}


def test_what_is_loaded_may_be_any_kind_of_result():
    classes = {kind.cls.partition(":")[2] for kind in KINDS.values() if kind.page}
    assert classes - ancestry("AnyResult") == {"LifeComparison", "GroupFits"}  # bases of those that it names
