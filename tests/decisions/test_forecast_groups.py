"""A forecast for each site, and their total."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from places import TESTS
from scipy import stats

import relfit

SITES = TESTS / "synthetic_fleets" / "forecast_groups.csv"
BY_SITE = ["forecast", SITES, "--ahead", 800, "--by", "site", "--dist", "weibull"]


def test_the_record_of_two_sites(cli, shared):
    right = json.loads((shared / "fleets.json").read_text(encoding="utf-8"))["fleets/forecast_groups.csv"]
    found = cli(*BY_SITE, "--json").json
    expected = {
        name: each["failures"]["value"]
        for name, each in (found["groups"] | {"total": found["answer"]}).items()
    }
    assert expected == pytest.approx(right, abs=0.005)
    assert sum(each["failures"]["value"] for each in found["answer"]["periods"]) == pytest.approx(
        right["total"], abs=0.005
    )


def test_each_site_has_the_forecast_of_its_rows_alone():
    table = pd.read_csv(SITES)
    found = relfit.forecast(relfit.read_life(table), by="site", ahead=800, period=400)
    for site, rows in table.groupby("site"):
        alone = relfit.forecast(relfit.read_life(rows), ahead=800, period=400).answer
        assert {key: found.groups[site][key] for key in alone} == alone
    only = relfit.forecast(relfit.read_life(rows), by="site", ahead=800, period=400).answer
    assert (only["failures"], only["periods"]) == (alone["failures"], alone["periods"])
    assert "column_matters" not in codes(found)


def test_without_by_the_advice_is_an_option_that_forecast_has(cli):
    assert "--by site to fit or forecast each" in " ".join(cli(*BY_SITE[:4], "--dist", "weibull").err.split())


def test_the_files_hold_what_was_printed(cli, tmp_path):
    run = cli(
        *BY_SITE,
        "--save",
        tmp_path / "a.json",
        "--export",
        tmp_path / "a.csv",
        "--report",
        tmp_path / "a.html",
    )
    assert run.out.startswith("About 19 of the 279 units")
    assert cli("show", tmp_path / "a.json").out == run.out
    exported = pd.read_csv(tmp_path / "a.csv", index_col="group")
    assert exported["in_service"].to_dict() == {"coast": 46, "inland": 233, "(total)": 279}
    assert exported["failures_upper"]["(total)"] == relfit.load(tmp_path / "a.json").answer["failures"].upper
    assert "The failures to come in each group." in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_each_site_takes_its_own_ages(cli, tmp_path):
    (tmp_path / "ages.csv").write_text("site,age (days),count\ncoast,50,100\ncoast,80,10\n")
    found = cli(*BY_SITE[:-1], "exponential", "--ages", tmp_path / "ages.csv", "--json").json
    coast = pd.read_csv(SITES).query("site == 'coast'")
    assert found["answer"]["failures"]["value"] == pytest.approx(
        110 * -np.expm1(-800 * 14 / coast["hours"].sum())
    )
    assert found["groups"]["inland"]["failures"]["upper"] == 0
    (tmp_path / "ages.csv").write_text("site,age,count\nmoon,50,100\n")
    assert "'moon'" in cli(*BY_SITE, "--ages", tmp_path / "ages.csv").err


def test_a_site_that_cannot_be_fitted_is_named_in_the_first_sentence(cli, tmp_path):
    (tmp_path / "a.csv").write_text(SITES.read_text() + "900,S,new\n" * 30 + "100,F,gone\n")
    text = " ".join(cli("forecast", tmp_path / "a.csv", *BY_SITE[2:]).out.split())
    assert "of the 279 units" in text.partition(". ")[0]
    assert "but 'new' could not be fitted" in text.partition(". ")[0]


def test_what_cannot_be_shared_among_the_groups_is_refused(cli):
    assert "which group" in cli(*BY_SITE, "--shipments", 5).err
    with pytest.raises(relfit.RelfitError, match="needs the life data"):
        relfit.forecast(relfit.Weibull(scale=100, shape=2), by="site", ahead=1, ages=[1])


def test_the_total_of_constant_rates_has_the_negative_binomial_interval():
    """Sites of one exposure are one Poisson stream, whose next count is negative binomial."""
    data = relfit.LifeData(
        [500, 1000] * 3, [1, 0] * 3, [20, 1e5, 40, 1e5, 90, 1e5], covariates={"site": [*"aabbcc"]}
    )
    total = relfit.forecast(data, "exponential", by="site", ahead=1000).answer["failures"]
    assert (total.lower, total.upper) == pytest.approx(stats.nbinom(150, 0.5).ppf([0.05, 0.95]), abs=3)


def test_the_total_of_many_small_sites_holds():
    """Each fit to a few failures expects too many. Over 40 sites, that must not lift the lower bound."""
    rng, ages, held = np.random.default_rng(0), np.tile(np.arange(1.0, 13) * 100, 400), 0
    site = np.arange(40).repeat(120)
    for _ in range(4):
        lives = 4000 * rng.weibull(2, len(ages))
        data = relfit.LifeData(np.minimum(lives, ages), lives <= ages, covariates={"site": site})
        found = relfit.forecast(data, "weibull", by="site", ahead=600, period=600)
        counted = np.isin(site, [name for name, own in found.groups.items() if own["basis"]])
        coming, total = (counted & (ages < lives) & (lives <= ages + 600)).sum(), found.answer["failures"]
        held += total.lower <= coming <= total.upper
    assert held >= 3
