"""Each library at its own work. CI runs this file at the lowest declared versions too."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import numpy as np
import pandas as pd
import pytest
from places import ROOT
from scipy import stats

import relfit


def plain(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["app"]
    declared = {plain(re.split("[<>=;]", line)[0]) for line in lines}
    imported = set()
    for path in (ROOT / "relfit").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    owners = packages_distributions()
    # PyTensor is PyMC's own language, and PyMC sets its version.
    for name in imported - sys.stdlib_module_names - {"relfit", "pytensor"}:
        assert declared & set(map(plain, owners[name])), name


def test_life_by_nuts(cli):
    lot = ["--units", 50, "--hours", 100, "--failures", 20, "--dist", "exponential"]
    (model,) = cli("counts", *lot, "--bayes", "--sampler", "nuts", "--json").json["models"]
    assert model["diagnostics"]["sampler"] == "nuts"
    # The default prior is nearly flat in the log of the life.
    life = np.geomspace(50, 1000, 4000)
    weight = np.cumsum(stats.binom.pmf(20, 50, -np.expm1(-100 / life)))
    assert model["mttf"]["value"] == pytest.approx(np.interp(0.5, weight / weight[-1], life), rel=0.03)
    (model,) = cli("life", "genfan", "--dist", "weibull", "--bayes", "--sampler", "nuts", "--json").json[
        "models"
    ]
    assert model["diagnostics"]["rhat"] < 1.02


def test_degradation_by_nuts(cli, tmp_path):
    rng, time = np.random.default_rng(0), np.arange(7.0)
    value = (
        10
        + rng.normal(0, 0.1, (12, 1))
        + rng.lognormal(0, 0.1, (12, 1)) * time
        + rng.normal(0, 0.05, (12, 7))
    )
    table = {"unit": np.repeat(np.arange(12), 7), "time": np.tile(time, 12), "value": value.ravel()}
    pd.DataFrame(table).to_csv(tmp_path / "drift.csv", index=False)
    run = cli("degradation", tmp_path / "drift.csv", "--upper", 20, "--model", "paths", "--bayes", "--json")
    (model,) = run.json["models"]
    assert model["diagnostics"]["sampler"] == "nuts"
    assert model["median"]["value"] == pytest.approx(10, rel=0.1)


def test_a_workbook_and_a_saved_result_come_back(cli, tmp_path):
    relfit.load_dataset("genfan").to_excel(tmp_path / "fans.xlsx", index=False)
    outputs = ["--save", tmp_path / "fans.json", "--export", tmp_path / "table.xlsx"]
    assert cli("life", tmp_path / "fans.xlsx", "--dist", "exponential", *outputs).status == 0
    # Nelson (1982): 344,440 hours and 12 failures.
    assert relfit.load(tmp_path / "fans.json").answer["mttf"].value == pytest.approx(344_440 / 12)
    assert pd.read_excel(tmp_path / "table.xlsx")["mttf"][0] == pytest.approx(344_440 / 12)
