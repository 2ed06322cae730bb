"""The MTBF from total hours, plans for it, switches, and percents that look like fractions."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import relfit

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")
HOURS = ["counts", "--edh", 8000, "--failures", 3]


def mtbf(run):
    return [run.json["answer"]["mttf"][key] for key in ("value", "lower", "upper")]


def test_the_commonest_mtbf_question(cli):
    run = cli(*HOURS, "--sided", "lower", "--json")
    assert mtbf(run) == [pytest.approx(2667, abs=0.5), pytest.approx(1197, abs=0.5), "Infinity"]
    assert run.json["fit"]["upper_90"] == pytest.approx(stats.chi2.ppf(0.9, 8) / 16_000 * 1e9)
    assert "need the number of units" in " ".join(cli(*HOURS).out.split())
    assert "add --units" in cli(*HOURS, "--dist", "weibull").err


@pytest.mark.parametrize(("stop", "freedom"), [("time", 8), ("failure", 6)])
def test_the_bounds_follow_how_the_test_stopped(cli, stop, freedom):
    run = cli(*HOURS, "--stopped-at", stop, "--at", 100, "--json")
    wanted = 16_000 / stats.chi2.ppf([0.95, 0.05], [freedom, 6])
    assert mtbf(run)[1:] == pytest.approx(wanted)
    reliability = run.json["answer"]["reliability"]["100"]
    assert [reliability["lower"], reliability["upper"]] == pytest.approx(np.exp(-100 / wanted))


def test_no_failure_gives_a_lower_bound(cli):
    run = cli("counts", "--edh", 8000, "--failures", 0, "--sided", "lower", "--json")
    assert mtbf(run) == ["Infinity", pytest.approx(8000 / np.log(10)), "Infinity"]
    assert cli("counts", "--edh", 8000, "--failures", 0, "--stopped-at", "failure").status == 2


def test_the_posterior_of_total_hours(cli):
    lives = np.geomspace(100, 1e6, 20_001)
    prior = stats.norm(np.log(3000), np.log(3) / stats.norm.ppf(0.95)).pdf(np.log(lives))
    mass = integrate.cumulative_trapezoid(prior * stats.poisson.pmf(3, 8000 / lives), initial=0)
    wanted = np.interp([0.5, 0.05, 0.95], mass / mass[-1], lives)
    assert mtbf(cli(*HOURS, "--bayes", "--prior", "mttf=1000:9000", "--json")) == pytest.approx(
        wanted, rel=2e-3
    )


def test_hours_that_were_really_run(cli, tmp_path):
    (path := tmp_path / "hours.csv").write_text("units,Total hours,failures\n4,8000,3\n")
    planned = cli("counts", path, "--dist", "exponential", "--json")
    assert mtbf(planned)[0] == pytest.approx(2000 / np.log(4))
    assert "--actual-hours" in planned.err
    assert mtbf(cli("counts", path, "--actual-hours", "--json"))[0] == pytest.approx(8000 / 3)
    path.write_text("Total hours,failures\n5000,2\n3000,1\n")
    assert mtbf(cli("counts", path, "--json"))[0] == pytest.approx(8000 / 3)
    assert "--actual-hours" in cli(*HOURS, "--units", 1).err
    assert mtbf(cli(*HOURS, "--units", 1, "--actual-hours", "--json"))[0] == pytest.approx(8000 / 3)


def test_total_hours_are_accelerated_and_serve_as_a_part(cli):
    run = cli(*HOURS, "--test-temp", 125, "--use-temp", 55, "--ea", 0.7, "--json")
    assert mtbf(run)[0] == pytest.approx(77.6 * 8000 / 3, rel=1e-3)
    board = pd.DataFrame({"part": ["U1"], "quantity": [2], "fit": [None]})
    assert relfit.parts(board, rates={"U1": relfit.Counts(edh=1e9, failures=3)}).fit.value == pytest.approx(6)


@pytest.mark.parametrize(("failures", "codes"), [([9, 1], ["poor_fit"]), ([2, 8], [])])
def test_a_rogue_lot_shows(failures, codes):
    result = relfit.compare(relfit.Counts(edh=[1000, 4000], failures=failures))
    assert [caveat.code for caveat in result.warnings] == codes


def test_a_plan_for_one_repaired_system(cli):
    run = cli("plan", "--mttf", 800, "--units", 1, "--failures", 1, "--dist", "exponential", "--json")
    hours = run.json["models"][0]["hours"]
    assert hours == pytest.approx(3112, abs=0.5)
    assert mtbf(cli("counts", "--edh", hours, "--failures", 1, "--sided", "lower", "--json"))[1] >= 800
    assert relfit.plan(mttf=800, hours=1000, failures=5, repaired=True)["exponential"]["units"] == np.ceil(
        0.4 * stats.chi2.ppf(0.9, 12)
    )
    assert "add --repaired" in cli("plan", "--mttf", 800, "--units", 1, "--failures", 1, "--dist", "dn").err


def test_a_plan_with_a_known_weibull_slope():
    plan = relfit.plan(life=5000, gamma=90, hours=8000, dist="weibull", shape=2)
    assert plan["weibull"]["units"] == np.ceil(np.log(0.1) / (1.6**2 * np.log(0.9)))
    with pytest.raises(relfit.RelfitError, match="name one with --dist"):
        relfit.plan(mttf=10, units=5, shape=2)


@pytest.mark.parametrize(
    "command",
    [
        "plan --life 100 --hours 100 --gamma {}",
        "standby --rate 1e-6 --gamma {}",
        "life genfan --dist exponential --interval wald --gamma {}",
        "counts --edh 8000 --failures 3 --gamma {}",
        "counts --min-life 1000 --dist dn --min-life-gamma {}",
        "degradation fatigue --upper 1.7 --model wiener --gamma {}",
        "design --dist exponential --mttf 1e4 --ea 1 --use-temp 50 --max-temp 99 --units 9 "
        "--hours 500 --gamma {}",
    ],
)
def test_a_percent_that_looks_like_a_fraction_is_questioned(cli, command):
    odd, usual = (cli(*command.format(gamma).split()) for gamma in (0.9, 90))
    assert (odd.status, usual.status) == (0, 0)
    assert "For 90%, write 90" in " ".join(odd.err.split())
    assert "percent_as_fraction" not in usual.err


def test_a_switch_in_the_textbook_formulas():
    result = relfit.standby(rate=1e-3, standby_ratio=0.2, switch=0.9, at=500)
    gains = {"none": 0, "cold": 0.5, "warm": -np.expm1(-0.1) / 0.2, "hot": -np.expm1(-0.5)}
    for (name, gain), mean in zip(gains.items(), (0, 1000, 1000 / 1.2, 500), strict=True):
        assert result[name]["reliability"].value == pytest.approx(np.exp(-0.5) * (1 + 0.9 * gain))
        assert result[name]["mttf"].value == pytest.approx(1000 + 0.9 * mean)
    # A module that is nothing but its part is that part.
    module = relfit.standby(rate=1e-3, module_rate=1e-3, standby_ratio=0.2, switch=0.9, at=500)
    for key in ("reliability", "mttf", "gamma_life"):
        assert module["warm"][key].value == pytest.approx(result["warm"][key].value)
    with pytest.raises(relfit.RelfitError, match=r"write 0\.95"):
        relfit.standby(rate=1e-3, switch=95)


@pytest.mark.parametrize("model", ["single", "threshold"])
def test_a_switch_with_wear_out_and_two_spares_against_simulation(model):
    fit = relfit.fit(relfit.read_life("ball_bearing"), "lognormal", model=model)
    part = fit.life if model == "single" else fit  # a family is worked exactly, and any other life as a table
    rng = np.random.default_rng(0)
    first, *spares = fit.life.sample((3, 200_000), rng)
    system, going = first, np.ones(len(first), dtype=bool)
    for spare in spares:
        going &= rng.random(len(first)) < 0.8
        system = np.where(going, np.maximum(system, 0.7 * system + spare), system)
    life = relfit.standby(part, standby_ratio=0.3, spares=2, switch=0.8, confidence=0.001).life("warm")
    assert life.sf(100.0) == pytest.approx(np.mean(system > 100), abs=0.004)
    assert life.mean() == pytest.approx(system.mean(), rel=0.005)
