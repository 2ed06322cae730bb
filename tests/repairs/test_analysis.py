"""The figures of `relfit repairs`, against records, closed forms and independent computations."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from places import TESTS
from repairs_coverage import Case, outcomes
from scipy import integrate, optimize, stats

import relfit
from relfit import plots

FLEETS = TESTS / "synthetic_fleets"
RECORDS = {
    "fleets/repairs.csv": "faster",
    "fleets/growth.csv": "slower",
    "real/fleets/valve_seats.csv": "faster",
    "real/fleets/halfbeak.csv": "faster",
    "real/fleets/growth_test.csv": "slower",
}


def fleet(ages, ends, **more):
    """From a list of repair ages for each system."""
    system = [index for index, own in enumerate(ages) for _ in own]
    repaired = [1] * len(system) + [0] * len(ends)
    return relfit.RepairLog([*np.concatenate(ages), *ends], [*system, *range(len(ends))], repaired, **more)


@pytest.mark.parametrize("name", RECORDS)
def test_the_records_hold(cli, shared, name):
    record = json.loads((shared / "fleets.json").read_text())[name]
    arguments = ["repairs", shared / name, *(["--ended-at", 1500] if "growth_test" in name else [])]
    found = cli(*arguments, "--json").json
    constant, power = found["models"]
    figures = {key: found["answer"][key]["value"] for key in ("mtbf", "mtbf_average", "mean_repairs")}
    figures |= power["params"] | {key: found["data"][key] for key in ("systems", "repairs")}
    assert figures == pytest.approx(record, rel=1e-5)
    assert (constant["name"], power["name"], found["warnings"]) == ("constant", "power", [])
    assert cli(*arguments).out.startswith(f"Repairs come {RECORDS[name]} with age, and the present MTBF")


def test_one_system_stopped_at_a_failure_has_the_exact_bounds():
    """There, estimate / truth is the product of two chi-squares over 4n² (Crow, 1982)."""
    result, n = relfit.repairs(relfit.read_repairs(FLEETS / "growth.csv")), 18
    mtbf, shape = result.answer["mtbf"], result["power"]["shape"]

    def chance(ratio):
        return integrate.quad(
            lambda x: stats.chi2.pdf(x, 2 * n - 2) * stats.chi2.cdf(4 * n * n * ratio / x, 2 * n), 0, 200
        )[0]

    assert [chance(mtbf.value / end) for end in (mtbf.lower, mtbf.upper)] == pytest.approx(
        [0.95, 0.05], abs=1e-4
    )
    exact = shape.value * stats.chi2.ppf([0.05, 0.95], 2 * n - 2) / (2 * n)
    assert [shape.lower, shape.upper] == pytest.approx(exact, rel=2e-3)


def test_the_average_has_the_chi_square_bounds():
    average = relfit.repairs(relfit.RepairLog([90, 300, 420, 700, 800]), ended_at=1000).answer["mtbf_average"]
    assert average.ends == pytest.approx(
        [200, 2000 / stats.chi2.ppf(0.95, 12), 2000 / stats.chi2.ppf(0.05, 10)]
    )


def test_late_entry_against_a_general_optimiser():
    ages, starts, ends = [[30, 80, 95], [140, 170, 180, 195], [60]], [0, 100, 50], [100, 200, 120]
    log = fleet(ages, ends, entry=[0] * 3 + [100] * 4 + [50] + starts)

    def loss(logs):
        shape, scale = np.exp(logs)
        rates = shape / scale * (np.concatenate(ages) / scale) ** (shape - 1)
        return (np.divide(ends, scale) ** shape - np.divide(starts, scale) ** shape).sum() - np.log(
            rates
        ).sum()

    best = optimize.minimize(loss, [0, 4], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    result = relfit.repairs(log, ahead=50)
    shape, scale = np.exp(best.x)
    assert result["power"]["params"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-5)
    assert result["power"]["loglik"] == pytest.approx(-best.fun)
    assert result.answer["mtbf_average"].value == pytest.approx(270 / 8)
    more = ((np.add(ends, 50) / scale) ** shape - np.divide(ends, scale) ** shape).sum()
    assert result.answer["repairs"].value == pytest.approx(more, rel=1e-5)


def test_the_band_has_lawless_and_nadeaus_variance():
    table = pd.read_csv(FLEETS / "repairs.csv")
    repairs = pd.crosstab(table.Hours, table.Pump, table.Status == "failed", aggfunc="sum").fillna(0)
    repairs = repairs[repairs.sum(axis=1) > 0].astype(float)
    watched = repairs.index.to_numpy()[:, None] <= table.groupby("Pump").Hours.max().to_numpy()
    step = repairs.to_numpy().sum(axis=1, keepdims=True) / watched.sum(axis=1, keepdims=True)
    surplus = np.cumsum(watched * (repairs.to_numpy() - step) / watched.sum(axis=1, keepdims=True), axis=0)
    found = relfit.repairs(relfit.read_repairs(table)).mcf
    assert [each["mean"].value for each in found] == pytest.approx(np.cumsum(step))
    enough, errors = watched.sum(axis=1) >= 5, np.array([each["se"] for each in found])
    assert errors[enough] == pytest.approx(np.sqrt((surplus**2).sum(axis=1))[enough])


def test_the_trend_test_is_the_likelihood_ratio():
    ages = np.array([5, 40, 43, 175, 389, 712, 747, 795, 1299, 1478]) + 1.0
    shape = 10 / np.log(1500 / ages).sum()
    found = relfit.repairs(relfit.RepairLog(ages), ended_at=1500).checks["trend"]
    assert found["p_value"] == pytest.approx(stats.chi2.sf(20 * (np.log(shape) + 1 / shape - 1), 1))


def test_at_a_constant_rate_the_repairs_to_come_are_negative_binomial():
    found = relfit.repairs(relfit.RepairLog(np.arange(1, 13) * 100), ahead=900)["constant"]["repairs"]
    assert found.ends == pytest.approx([9, *stats.nbinom.ppf([0.05, 0.95], 12, 1200 / 2100)])


def test_systems_that_differ_widen_the_interval_and_leave_the_estimate():
    ages = np.arange(1, 61) * 16.0
    alike = relfit.repairs(fleet([ages[start::6] for start in range(6)], [1000] * 6))
    unlike = relfit.repairs(fleet([ages[::2], ages[1::2], [], [], [], []], [1000] * 6))
    narrow, wide = alike.answer["mtbf"], unlike.answer["mtbf"]
    assert wide.value == pytest.approx(narrow.value)
    assert wide.lower < narrow.lower / 1.5
    assert unlike.checks["systems"]["p_value"] < 0.001 < 0.5 < alike.checks["systems"]["p_value"]


@pytest.mark.parametrize("case", [Case(1, 10), Case(10, 100, spread=0.7), Case(20, 60, bursts=1)])
def test_the_intervals_hold(case):
    found = outcomes(case, 120)
    assert min(found["held"].mean(), found["predicted"].mean()) >= 0.85


def test_a_late_change_of_pace_rejects_the_law(cli, tmp_path):
    ages = [*(1000 * np.linspace(0.02, 1, 40) ** 3), *np.linspace(1004, 1200, 30)]
    pd.DataFrame({"Cumulative hours": ages}).to_csv(tmp_path / "bathtub.csv", index=False)
    run = cli("repairs", tmp_path / "bathtub.csv")
    assert run.out.startswith("No model tried fits")
    assert "[poor_fit]" in run.err


@pytest.mark.parametrize(
    ("ages", "code"), [([], "unbounded"), ([400], "unidentified"), ([1000, 1000, 1000], "unidentified")]
)
def test_too_few_repairs_give_the_constant_rate(tmp_path, ages, code):
    result = relfit.repairs(fleet([ages, []], [1000, 1000]), ahead=100, sided="lower")
    assert (codes(result), result.answer["basis"]) == ({code}, ["constant"])
    assert 0 < result.answer["mtbf"].lower <= 4000 / stats.chi2.ppf(0.9, 2 * len(ages) + 2) * (1 + 1e-9)
    assert (result.answer["mtbf"].upper, result.answer["repairs"].lower) == (np.inf, 0)
    relfit.write_report(result, tmp_path / "few.html")
    assert "Not drawn" not in (tmp_path / "few.html").read_text(encoding="utf-8")


def test_a_group_of_systems_is_as_its_own_log():
    table = relfit.load_dataset("synthetic_repairs")
    groups = relfit.repairs(relfit.read_repairs(table), by="site", ahead=500)
    alone = relfit.repairs(relfit.read_repairs(table[table.site == "south"]), ahead=500)
    assert groups.answer["south"] == alone.answer


def test_every_system_is_exposed_to_each_kind_of_repair(cli, tmp_path):
    rows = "A,10,repair,seal\nA,50,repair,shaft\nA,100,end,\nB,30,repair,seal\nB,200,end,\nC,300,end,\n"
    (tmp_path / "log.csv").write_text(f"Pump,Hours,Event,Cause\n{rows}")
    found = cli("repairs", tmp_path / "log.csv", "--by", "Cause", "--json").json["answer"]
    assert {kind: each["mtbf_average"]["value"] for kind, each in found.items()} == {
        "seal": 300,
        "shaft": 600,
    }


@pytest.mark.parametrize("more", [["--ahead", 2000], ["--by", "site"]])
def test_a_saved_result_shows_and_exports_as_before(cli, tmp_path, more):
    saved, table = tmp_path / "log.json", tmp_path / "table.csv"
    first = cli("repairs", "synthetic_repairs", *more, "--save", saved, "--export", table)
    again = cli("show", saved, "--export", table)  # which replaces only a table that it knows as its own
    assert (again.status, again.out) == (0, first.out)
    assert {"mtbf", "mtbf_lower", "shape"} <= set(pd.read_csv(table))


def test_the_plots_show_the_answer():
    from matplotlib.figure import Figure

    result = relfit.repairs(relfit.read_repairs(FLEETS / "repairs.csv"))
    mean, mtbf, events = (
        draw(result, Figure().subplots())
        for draw in (plots.mean_repairs, plots.mtbf_by_age, plots.repair_events)
    )
    assert mean.lines[0].get_ydata()[-1] == pytest.approx(3.542659)
    assert mtbf.lines[0].get_ydata()[-1] == pytest.approx(1966.465)
    assert len(events.lines[0].get_xdata()) == 52


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"ahed": 1}, "did you mean 'ahead'"),
        ({"ahead": -1}, "above 0"),
        ({"ended_at": 5}, "before the repair at 9"),
    ],
)
def test_a_bad_request(asked, message):
    with pytest.raises(relfit.RelfitError, match=message):
        relfit.repairs(relfit.RepairLog([1, 4, 9]), **asked)
