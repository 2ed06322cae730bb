"""Families side by side, and many groups at once."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import FAMILIES, codes, deviance_at
from scipy import stats

import relfit
from relfit import LifeData
from relfit.life.options import Recipe, families_named
from relfit.life.selection.richer_models import needed_structure


def test_weights_follow_from_independent_log_likelihoods():
    result = relfit.compare(relfit.read_life("ball_bearing"))
    aic = np.array([2, 4, 4, 4, 4]) + 2 * np.array([121.43377, 113.69196, 113.12855, 113.20465, 113.12659])
    assert list(result.table["name"]) == FAMILIES
    assert result.table["weight"].to_numpy() == pytest.approx(
        np.exp(-aic / 2) / np.exp(-aic / 2).sum(), abs=1e-4
    )
    assert result.best == "dm"
    assert not codes(result)


def test_the_averaged_interval_has_the_stated_tail_areas():
    result = relfit.compare(relfit.read_life("ball_bearing"), ["weibull", "lognormal"], interval="profile")
    average = result.average["mttf"]
    for bound, area in ((average.lower, 0.95), (average.value, 0.5), (average.upper, 0.05)):
        roots = [
            np.sign(fit.central_mttf - bound)
            * max(deviance_at(fit, lambda life: life.mean(), bound), 0) ** 0.5
            for fit in result.models.values()
        ]
        assert stats.norm.cdf(roots) @ list(result.weights.values()) == pytest.approx(area, abs=2e-4)


def test_the_fans_cannot_separate_lives_that_differ_widely():
    result = relfit.compare(relfit.read_life("genfan"))
    assert {"families_disagree", "unbounded", "extrapolation"} == codes(result)
    assert np.isfinite(result.average["mttf"].value)
    assert result.average["mttf"].upper == np.inf


def test_a_defective_fraction_fits_no_family():
    assert "poor_fit" in codes(relfit.compare(relfit.read_life("lfp1370"), interval="wald"))


@pytest.mark.parametrize("data", [LifeData([168], count=6), LifeData([100], False, 9)])
def test_one_family_with_an_estimate_has_beaten_no_other(data):
    result = relfit.compare(data)
    assert (result.best, len(result.table)) == (None, 5)


def test_a_family_that_cannot_reach_the_cv_keeps_its_row():
    table = relfit.compare(relfit.read_life("genfan"), cv=3, interval="wald").table.set_index("name")
    assert table["status"].to_dict() == {**dict.fromkeys(FAMILIES, "ok"), "dm": "unidentified"}


@pytest.fixture(scope="module")
def fleet():
    rng = np.random.default_rng(0)
    lives = {f"P{index:02d}": 1000 * rng.weibull(1 + index / 5, 12) for index in range(9)}
    lives |= {
        "none fail": [2000, 3000],
        "tied": [5, 5],
        "dead": [0, 0],
        "one dead": [0, 300, 500, 900],
        "=1+1": [10, 2000, 2000],
    }
    frame = pd.DataFrame(
        [(part, min(t, 1000), t < 1000) for part, times in lives.items() for t in times],
        columns=["part", "time", "failed"],
    )
    return frame.sample(frac=1, random_state=1)


@pytest.mark.parametrize(("interval", "dist"), [("wald", None), ("profile", None), ("auto", "weibull")])
def test_each_group_is_fitted_as_if_alone(fleet, interval, dist):
    table = relfit.fit_groups(relfit.read_life(fleet, labels=["part"]), "part", dist, interval=interval).table
    assert list(table["group"].unique()) == list(fleet["part"].unique())
    columns = [
        "loglik",
        "aic",
        "bic",
        "weight",
        "mttf",
        "mttf_lower",
        "mttf_upper",
        "b10",
        "b10_lower",
        "b10_upper",
    ]
    for part, rows in fleet[fleet["part"] != "dead"].groupby("part"):
        alone, found = (
            relfit.compare(relfit.read_life(rows), dist, interval=interval),
            table[table["group"] == part],
        )
        assert list(found["status"]) == list(alone.table["status"])
        np.testing.assert_allclose(
            found[columns].to_numpy(float), alone.table[columns].to_numpy(float), rtol=1e-4, atol=1e-9
        )
    assert set(table[table["group"] == "dead"]["warnings"]) == {"not_fitted"}
    assert "dead_on_arrival" in table[table["group"] == "one dead"]["warnings"].iloc[0]


def test_workers_change_nothing(fleet):
    import joblib
    from distributed import Client, LocalCluster

    data = relfit.read_life(fleet, labels=["part"])
    alone = relfit.fit_groups(data, "part", "dn").table
    pd.testing.assert_frame_equal(
        relfit.fit_groups(data, "part", "dn", jobs=2).table, alone, check_exact=True
    )
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        pd.testing.assert_frame_equal(
            relfit.fit_groups(data, "part", "dn", jobs=2).table, alone, check_exact=True
        )
        assert (
            sum(
                cluster.scheduler.task_prefixes[key].state_counts["memory"]
                for key in cluster.scheduler.task_prefixes
            )
            > 0
        )


def test_groups_from_the_command_line(fleet, cli, tmp_path):
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    run = cli(
        "life", tmp_path / "fleet.csv", "--by", "part", "--dist", "weibull", "--interval", "wald", "--json"
    )
    assert {model["group"] for model in run.json["models"]} == set(fleet["part"])
    assert "\r" not in run.err  # a log gets no progress bar
    assert "no single column 'lot'" in cli("life", tmp_path / "fleet.csv", "--by", "lot").err


@pytest.mark.parametrize(
    ("name", "interval", "code"),
    [
        ("lfp1370", "auto", "poor_fit"),
        ("genfan", "wald", "families_disagree"),
        ("imotor", "wald", "stress_ignored"),
    ],
)
def test_a_group_keeps_the_warnings_of_its_own_file(name, interval, code):
    data = relfit.read_life(relfit.load_dataset(name).assign(lot="A"))
    assert code in codes(relfit.fit_groups(data, "lot", FAMILIES[:3], interval=interval))


def test_a_bad_cell_costs_only_its_own_group(cli, tmp_path):
    rows = [f"{part},{100 * (at + 1)},failed" for part in "ABCDE" for at in range(4)]
    rows[5], rows[13] = "B,12o,failed", "D,-4,failed"
    path = tmp_path / "parts.csv"
    path.write_text("\n".join(["part,time,status", *rows]))
    run = cli("life", path, "--by", "part", "--dist", "exponential", "--json", "--save", tmp_path / "g.json")
    assert run.status == 0
    models = {entry["group"]: entry for entry in json.loads(run.out)["models"]}
    assert [models[part]["mttf"]["value"] for part in "ACE"] == pytest.approx([250] * 3)
    assert "row 7, column 'time'" in models["B"]["note"]
    assert "row 15, column 'time'" in models["D"]["note"]
    assert "row 7" in " ".join(run.err.split())
    assert "not_fitted" not in models["A"]["warnings"]
    assert "row 7" in relfit.load(tmp_path / "g.json").warnings[0].message
    assert cli("life", path).status == 2


def test_a_fault_in_most_groups_is_an_error_of_the_file(cli, tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text("\n".join(["part,time", *(f"{part},{time}" for part in "ABC" for time in (5, 7, -1))]))
    run = cli("life", path, "--by", "part")
    assert run.status == 2
    assert "row 4" in run.err


def test_a_very_large_sample_keeps_its_anderson_darling_statistic():
    lives = np.sort(np.random.default_rng(3).exponential(1000, n := 400_000))
    shares = (np.cumsum(lives) + lives * np.arange(n - 1, -1, -1)) / (lives.sum() * (1 + 0.5 / n))
    expected = -n - np.mean((2 * np.arange(n) + 1) * (np.log(shares) + np.log1p(-shares[::-1])))
    found = relfit.fit(relfit.LifeData(lives), "exponential").goodness_of_fit()
    assert found.statistic == pytest.approx(expected, abs=0.01)


def test_reading_one_life_of_the_answer_works_out_no_other(monkeypatch):
    lives = 1000 * np.random.default_rng(1).weibull(2, 30)
    data = relfit.LifeData(np.minimum(lives, 1100), lives < 1100)
    whole, result = dict(relfit.compare(data).answer), relfit.compare(data)
    with monkeypatch.context() as patch:
        patch.delattr("relfit.results.fit.Fit._percentile")
        assert result.answer["mttf"] == whole["mttf"]
    assert result.answer.copy() == result.answer | {} == whole


@pytest.mark.parametrize(("immune", "structure"), [(0, "single"), (0.4, "defective")])
def test_many_levels_hide_no_immune_fraction(immune, structure):
    rng, level = np.random.default_rng(3), np.repeat(np.arange(13), 12)
    lives = 1000 * rng.weibull(4, len(level)) * np.exp(rng.normal(0, 0.15, 13))[level]
    lives[rng.random(len(level)) < immune] = np.inf
    data = LifeData(np.minimum(lives, 2500), lives < 2500, covariates={"s": [f"s{each}" for each in level]})
    forms = [Recipe().form(family, data) for family in families_named("weibull", None)]
    assert needed_structure(relfit.fit(data, "weibull", stress={"s": "factor"}), forms).structure == structure
