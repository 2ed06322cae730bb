"""An analysis has one answer and one verdict, by whatever route it is reached."""

import json
import pickle
from dataclasses import dataclass, field
from functools import cached_property

import joblib
import numpy as np
import pandas as pd
import pytest
from degradation_samples import TIMES, lines
from places import TESTS

import relfit
from relfit.report.pages import page_of

LIVES = ("mttf", "median", "b10")
DISTRUST = "do not rely on"


@dataclass
class Analysis:
    table: pd.DataFrame
    flags: list = field(default_factory=list)
    keywords: dict = field(default_factory=dict)
    use: dict = field(default_factory=dict)
    rejected: bool = False
    in_standby: bool = True  # which takes seconds for each model

    @property
    def is_drift(self):
        return "value" in self.table

    def read(self, table):
        return (relfit.read_degradation if self.is_drift else relfit.read_life)(table)

    def compare(self, **more):
        compare = relfit.compare_degradation if self.is_drift else relfit.compare
        return compare(self.read(self.table), **self.keywords, **more)

    @cached_property
    def placed(self):
        return {"use": self.use} if self.use else {}


def stopped(lives, end, **columns):
    status = np.where(lives < end, "failed", "survived")
    return pd.DataFrame({"time": np.minimum(lives, end), "status": status, **columns})


def falling_rate_under_stress():
    volts = np.repeat([10.0, 20.0], 60)
    lives = 1e7 / volts**3 * np.random.default_rng(3).weibull(0.6, 120)
    flags = ["--stress", "volts=power", "--use", "volts=8"]
    return Analysis(stopped(lives, 1500, volts=volts), flags, {"stress": {"volts": "power"}}, {"volts": 8})


def two_populations_as_one():
    lives = np.concatenate([np.linspace(5, 15, 30), np.linspace(900, 1100, 30)])
    return Analysis(stopped(lives, 1080), ["--model", "single"], {"model": "single"}, rejected=True)


def drift(*flags, **keywords):
    values = lines(12, ages=TIMES**2 / 3000)
    table = pd.DataFrame(
        {"unit": np.arange(12).repeat(7), "time": np.tile(TIMES, 12), "value": values.ravel()}
    )
    return Analysis(table, ["--upper", 30, *flags], {"upper": 30, **keywords}, rejected=bool(flags))


ANALYSES = {
    "fans": lambda: Analysis(relfit.load_dataset("genfan"), in_standby=False),
    "defectives": lambda: Analysis(relfit.load_dataset("lfp1370"), in_standby=False),
    "ties": lambda: Analysis(pd.read_csv(TESTS / "synthetic_jobs" / "tied_failures.csv"), in_standby=False),
    "falling rate": falling_rate_under_stress,
    "misfit": two_populations_as_one,
    "drift": drift,
    "wrong shape": lambda: drift("--path", "linear", path="linear"),
}


def figures(answer):
    return np.array([answer[key].ends for key in LIVES])


def asked(fit):
    return {"mttf": fit.mttf(), "median": fit.median(), "b10": fit.b_life(10), "rejected": fit.rejected}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_route_gives_the_same_figures_and_verdict(name, cli, tmp_path):
    case = ANALYSES[name]()
    result = case.compare(**case.placed)
    assert result.rejected == case.rejected == (DISTRUST in page_of(result).answer)

    case.table.to_csv(tmp_path / "data.csv", index=False)
    command = "degradation" if case.is_drift else "life"
    printed = cli(
        command, tmp_path / "data.csv", *case.flags, "--json", "--save", tmp_path / "saved.json"
    ).json
    loaded = relfit.load(tmp_path / "saved.json")
    by_group = relfit.fit_degradation_groups if case.is_drift else relfit.fit_groups
    groups = by_group(case.read(case.table.assign(part="A")), "part", **case.keywords, **case.placed)
    routes = {
        "command": printed["answer"]
        | {key: relfit.Estimate.from_dict(printed["answer"][key]) for key in LIVES},
        "fit": asked(result.answer_fit),
        "file": loaded.answer,
        "fit from the file": asked(loaded.answer_fit),
        "pickle": pickle.loads(pickle.dumps(result)).answer,
        "group": groups.answer["A"],
    }
    if case.use:
        elsewhere = case.compare(use={"volts": 15})
        routes["at"] = case.compare().at(case.use).answer
        routes["from elsewhere"] = elsewhere.at(case.use).answer
        routes["fit from elsewhere"] = asked(elsewhere.answer_fit.at(case.use))
    if case.is_drift:
        routes["one call"] = asked(relfit.fit_degradation(case.read(case.table), **case.keywords))
    for route, answer in routes.items():
        np.testing.assert_allclose(figures(answer), figures(result.answer), rtol=1e-9, err_msg=route)
        assert answer["rejected"] == result.rejected, route

    for life in (result.answer_fit, loaded):
        forecast = relfit.forecast(life, ahead=100, ages={0: 1000})
        assert len(forecast.answer["basis"]) == len(result.basis)
        assert (DISTRUST in page_of(forecast).answer) == result.rejected
    if case.in_standby:
        standby = relfit.standby(loaded, gamma=90)
        alone = standby["none"]["mttf"].ends, standby["none"]["gamma_life"].ends
        np.testing.assert_allclose(alone, figures(result.answer)[::2], rtol=1e-9)
        assert (DISTRUST in page_of(standby).answer) == result.rejected


def test_standby_allows_for_a_rate_that_levels_off():
    case = falling_rate_under_stress()
    result = case.compare(use=case.use)
    assert result.answer["mttf"].lower < min(result[name].mttf().lower for name in result.basis)
    # The mean life of a part and its cold spare is twice the part's.
    assert relfit.standby(result)["cold"]["mttf"].lower == pytest.approx(
        2 * result.answer["mttf"].lower, rel=0.02
    )


@pytest.mark.parametrize("question", [{}, {"at": [10]}])
def test_no_question_changes_the_model_of_a_group(question):
    data = relfit.read_life(relfit.load_dataset("lfp1370").assign(part="A"))
    answer = relfit.fit_groups(data, "part", interval="profile", **question).answer["A"]
    assert answer["mttf"].value == np.inf
    assert all(name.endswith("+defective") for name in answer["basis"])


def test_groups_fitted_together_still_show_a_gross_misfit():
    sound = stopped(1000 * np.random.default_rng(0).weibull(2, 60), 1080, part="sound")
    table = pd.concat([sound, two_populations_as_one().table.assign(part="mixed")])
    answer = relfit.fit_groups(relfit.read_life(table), "part", "weibull", interval="wald").answer
    assert (answer["sound"]["rejected"], answer["mixed"]["rejected"]) == (False, True)


def test_groups_run_on_a_back_end_that_yields_nothing_early():
    data = relfit.read_life(relfit.load_dataset("ball_bearing").assign(part=["A", "B"] * 11 + ["A"]))
    with joblib.parallel_config(backend="multiprocessing"):
        found = relfit.fit_groups(data, "part", "exponential", jobs=2).answer["A"]["mttf"]
    assert found.value == pytest.approx(data.lower[::2].mean())


def test_a_reopened_result_keeps_its_record_and_its_figures(tmp_path):
    path = tmp_path / "fans.json"
    relfit.save(relfit.compare(relfit.read_life("genfan")), path)
    file = json.loads(path.read_text())
    # As if other rules had chosen one family, and another processor had found its bound.
    file["state"]["record"] = {"basis": ["lognormal"], "levelled": [], "rejected": True}
    file["answer"]["basis"], file["answer"]["b10"]["lower"] = ["lognormal"], 1234.5
    file["answer"]["rejected"] = True
    path.write_text(json.dumps(file))
    loaded = relfit.load(path)
    assert (loaded.basis, loaded.rejected, loaded.answer["b10"].lower) == (("lognormal",), True, 1234.5)
    assert loaded.answer_fit.b_life(1) == loaded["lognormal"].b_life(1)


def test_an_exponential_drift_is_no_constant_failure_rate():
    case = drift()
    fit = relfit.fit_degradation(case.read(case.table), upper=30, path="exponential")
    result = relfit.standby(fit, at=1000)
    assert np.isnan(result["cold"]["required_rate"])
    assert not any("Highest rate" in str(block) for block in page_of(result).blocks)
