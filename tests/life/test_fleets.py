"""Counts of several products, and the exposure of a fleet. The figures are scipy's, or closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from places import TESTS
from scipy import stats

import relfit

FILES = TESTS / "synthetic_fleets"
HTOL = [FILES / "htol_products.csv", "--use-temp", 55, "--ea", 0.7]


@pytest.fixture
def counts(cli, tmp_path):
    """Run the command on a table whose rows are separated by semicolons."""

    def run(text, *options):
        (tmp_path / "a.csv").write_text(text.replace(";", "\n"), encoding="utf-8")
        return cli("counts", tmp_path / "a.csv", *options)

    return run


def said(run):
    assert run.status == 0, run.err
    return " ".join((run.out + run.err).split())


def record(shared, file, name):
    return json.loads((shared / file).read_text(encoding="utf-8"))[name]


def test_the_record_of_fleet_rates(cli, shared):
    found = cli("counts", FILES / "fleet_rates.csv", "--by", "Model", "--json").json
    rates = {name: each["afr_percent"]["value"] for name, each in found["answer"].items()}
    assert rates == pytest.approx(
        record(shared, "fleets.json", "fleets/fleet_rates.csv")["AFR_percent"], abs=5e-4
    )
    assert found["total"]["fit"]["value"] == pytest.approx(108 / 33.8e-3)
    assert found["total"]["fit"]["upper_90"] == pytest.approx(stats.chi2.ppf(0.9, 218) / 2 / 33.8e-3)


def test_the_record_of_exposure_with_no_units(cli, shared):
    right = record(shared, "jobs.json", "rate_by_model")
    found = cli("counts", FILES / "rate_by_model.csv", "--by", "Model", "--json").json["answer"]
    pooled = cli("counts", FILES / "rate_by_model.csv")
    assert list(found) == ["A10", "B12", "C16"]
    for name, each in found.items():
        rate = each["afr_percent"]["value"], each["afr_percent"]["upper"]
        assert rate == pytest.approx((right[name]["afr_percent"], right[name]["upper95"]), rel=1e-3)
        (row,) = (line.split() for line in pooled.out.splitlines() if line.startswith(name))
        assert (float(row[4]), float(row[-1])) == pytest.approx(rate, rel=5e-3)
    assert "Add --by Model." in said(pooled)


def test_the_record_of_an_old_fleet(cli, shared):
    right = record(shared, "jobs.json", "fleet_window")
    found = cli("counts", FILES / "fleet_window.csv", "--json").json
    mtbf = [found["answer"]["mttf"][end] for end in ("value", "lower", "upper")]
    assert mtbf == pytest.approx([right["mtbf_h"], *right["mtbf_90"]], rel=1e-4)
    assert found["afr_percent"]["value"] == pytest.approx(right["afr_percent"], rel=1e-3)
    assert found["data"]["mean_age"] / 8760 == pytest.approx(right["mean_age_years"], rel=1e-3)
    assert not found["warnings"]
    text = said(cli("counts", FILES / "fleet_window.csv"))
    assert text.startswith("At a constant failure rate, the MTBF is 660,000 h")
    assert "1.3% a year. The units were 4.8 years old" in text


def test_pooled_products_are_named_and_so_are_their_lots(cli):
    text = said(cli("counts", *HTOL, "--details"))
    assert text.startswith("The MTTF at")
    assert "so read the warnings first. As a constant failure rate, the same data give 59.5 FIT" in text
    assert "CX300 has 183 FIT against 59.5 for all" in text
    assert "Add --by Product." in text
    assert "BX200 M2312 77 2,000 0" in text


def test_each_product_has_the_figures_of_its_rows_alone(cli, tmp_path):
    found = cli("counts", *HTOL, "--by", "Product", "--json").json
    table = pd.read_csv(HTOL[0])
    factor = np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / (table["Tj (°C)"] + 273.15)))
    table["at use"] = table["Sample size"] * table["Hours"] * factor
    for name, rows in table.groupby("Product"):
        rows.drop(columns="at use").to_csv(tmp_path / "one.csv", index=False)
        alone, own = cli("counts", tmp_path / "one.csv", *HTOL[1:], "--json").json, found["answer"][name]
        assert {key: own[key] for key in alone["answer"]} == alone["answer"]
        assert (own["fit"], own["afr_percent"]) == (alone["fit"], alone["afr_percent"])
        assert own["fit"]["value"] == pytest.approx(1e9 * rows["Failures"].sum() / rows["at use"].sum())
    assert found["total"]["fit"]["value"] == pytest.approx(9e9 / table["at use"].sum())
    assert "column_matters" not in str(found["warnings"])


def test_python_and_the_files_agree_with_the_command(cli, tmp_path):
    outputs = [
        f"--{kind}={tmp_path / name}"
        for kind, name in [("save", "a.json"), ("export", "a.csv"), ("report", "a.html")]
    ]
    run = cli("counts", FILES / "fleet_rates.csv", "--by", "Model", "--sided", "lower", *outputs)
    assert said(run).startswith("By Model, BX-8 has the highest failure rate: 4,279 FIT")
    assert cli("show", tmp_path / "a.json").out == run.out
    result = relfit.fit_groups(relfit.read_counts(FILES / "fleet_rates.csv"), "Model", sided="lower", jobs=1)
    reopened = relfit.load(tmp_path / "a.json")
    assert (reopened.answer, reopened.total["afr_percent"]) == (result.answer, result.total["afr_percent"])
    assert result.answer["CX-2"]["afr_percent"].upper == pytest.approx(
        stats.chi2.ppf(0.9, 6) / 2 / 3.1e6 * 876_000
    )
    exported = pd.read_csv(tmp_path / "a.csv")
    assert list(exported["group"]) == ["AX-4", "BX-8", "CX-2", "(total)"]
    assert list(exported["failures"]) == [14, 92, 2, 108]
    assert "The failure rate of each group." in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert [tick.get_text() for tick in relfit.plots.group_rates(result).get_yticklabels()] == [
        "BX-8",
        "AX-4",
        "CX-2",
        "All",
    ]


def test_a_bad_row_costs_only_its_own_group(counts):
    run = counts("P,Device hours,Failures;A,1e6,1;B,x,1;C,3e6,0", "--by", "P", "--json")
    assert run.json["total"]["fit"]["value"] == pytest.approx(250)
    assert run.err.count("[not_fitted]") == 1
    assert "row 3, column 'Device hours'" in " ".join(run.err.split())


def test_a_group_that_cannot_give_its_own_slope_is_left_out(cli):
    run = cli("counts", *HTOL[:3], "--by", "Product", "--dist", "exponential")
    assert "CX300 7" in said(run)
    assert "'AX100', 'BX200' could not be fitted" in said(run)


def test_a_mistake_in_the_request_is_one_error(cli):
    for options, advice in [
        ([FILES / "fleet_rates.csv", "--by", "Site"], "choose from 'Model'"),
        ([FILES / "fleet_rates.csv", "--by", "Model", "--dist", "dn"], "only a constant rate"),
        (["--edh", 10, "--failures", 1, "--by", "Model"], "give the FILE"),
        ([FILES / "fleet_window.csv", "--dist", "weibull"], "--column age=none"),
    ]:
        run = cli("counts", *options)
        assert (run.status, advice in run.err) == (2, True), run.err


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Pump years", 8760),
        ("drive_days", 24),
        ("Exposure (days)", 24),
        ("Exposure (unit-years)", 8760),
        ("Years", 8760),
    ],
)
def test_exposure_needs_no_units(counts, header, hours):
    found = counts(f"Site,{header},Failures;N,400,3;S,600,5", "--json").json
    assert found["answer"]["mttf"]["value"] == pytest.approx(1000 * hours / 8)
    assert not found["warnings"]


@pytest.mark.parametrize("header", ["Hours", "Test days", "Soak days"])
def test_a_time_that_may_be_of_each_unit_is_not_taken_for_the_total(counts, header):
    run = counts(f"Lot,{header},Failures;A,42,3;B,84,5")
    assert (run.status, "no units column" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("header", "age", "kind"),
    [
        ("Avg Age (years)", 3, "total-hours"),
        ("Years in service", 3, "total-hours"),
        ("Age at start (h)", 900, "total-hours"),
        ("Age at start (h)", 0, "counts"),
        ("Age (h)", 1000, "counts"),
    ],
)
def test_only_units_that_were_old_get_the_constant_rate(counts, header, age, kind):
    assert counts(f"Units,{header},Device hours,Failures;100,{age},100000,2", "--json").json["kind"] == kind


def test_planned_hours_of_old_units_are_doubted_where_many_failed(counts):
    assert "[doubtful_reading]" in counts("Units,Age (years),Hours,Failures;20,5,1000,9").err
    assert not counts("Units,Age (years),Hours,Failures;200,5,1000,9").err


def test_an_age_with_no_unit_is_not_guessed(counts):
    table = "Units,Age,Device hours,Failures;100,5,100000,2"
    assert "column 'Age'" in counts(table).err
    assert counts(table, "--column", "age=none", "--json").json["kind"] == "counts"
    assert counts(table, "--actual-hours", "--json").json["kind"] == "total-hours"


def test_a_new_product_in_an_old_fleet_is_still_a_test_from_new(tmp_path):
    fleet = relfit.Counts(
        units=[100, 100], hours=1000, failures=2, age=[1000, 40_000], covariates={"p": ["new", "old"]}
    )
    found = relfit.fit_groups(fleet, "p").answer
    assert (
        found["new"]["mttf"]
        == relfit.compare(relfit.Counts(units=100, hours=1000, failures=2)).answer["mttf"]
    )
    assert found["old"]["mttf"].value == pytest.approx(50_000)
    relfit.save(relfit.compare(fleet), tmp_path / "a.json")
    assert relfit.load(tmp_path / "a.json").data.mean_age == 20_500


def test_a_lot_keeps_its_leading_zeros(counts):
    assert "007 77 1,000 1" in said(
        counts("Lot,Units,Hours,Failures;007,77,1000,1;008,77,500,0", "--details")
    )


@pytest.mark.parametrize(
    "column",
    [{"Result": ["pass"] * 3 + ["fail"]}, {"FA": ["-"] * 3 + ["oxide"]}, {"AFR": [0, 0, 0, 9.1]}],
)
def test_a_column_that_repeats_the_outcome_separates_nothing(column):
    def warned(columns):
        return codes(relfit.compare(relfit.Counts(edh=1e6, failures=[0, 0, 0, 12], covariates=columns)))

    assert "column_matters" in warned({"Product": [*"AAAB"]})
    assert "column_matters" not in warned(column)


def test_wear_out_is_not_blamed_on_the_product_that_ran_longer():
    lots = relfit.Counts(units=1000, hours=[1000, 4000], failures=[5, 77], covariates={"Product": [*"AB"]})
    assert "column_matters" not in codes(relfit.compare(lots, "weibull", shape=2))  # 16 times the hazard
    assert "column_matters" in codes(relfit.compare(lots, "exponential"))


def test_products_that_are_alike_seldom_raise_the_warning():
    rng, hours = np.random.default_rng(0), np.linspace(1e6, 5e6, 9)
    columns = {"Product": np.repeat([*"ABC"], 3), "Lot": [*"abcdefghi"]}
    drawn = (
        relfit.Counts(edh=hours, failures=rng.poisson(hours / 1e6), covariates=columns) for _ in range(200)
    )
    assert sum("column_matters" in codes(relfit.compare(lots)) for lots in drawn) <= 9  # 4 are due at 2%
