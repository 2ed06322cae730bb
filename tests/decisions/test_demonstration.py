"""Test plans, fed back to the analysis that they are made for."""

import math

import pytest
from helpers import FAMILIES
from scipy import stats

import relfit

HOT = ("--ea", 0.7, "--test-temp", 125, "--use-temp", 55)


def analysed(cli, name, units, hours, failures, *more):
    options = ("--units", units, "--hours", hours, "--failures", failures, "--dist", name, "--sided", "lower")
    return cli("counts", *options, *HOT, *more, "--json").json


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("failures", [0, 2])
def test_the_planned_units_just_demonstrate_the_target(cli, name, failures):
    for target, question, bound in (
        (("--mttf", 6e5), (), lambda model: model["mttf"]["lower"] / 6e5),
        (
            ("--life", 1e5, "--gamma", 99),
            ("--gamma", 99),
            lambda model: model["gamma_life"]["99"]["lower"] / 1e5,
        ),
    ):
        units = cli(
            "plan", *target, "--hours", 1000, "--failures", failures, "--dist", name, *HOT, "--json"
        ).json["models"][0]["units"]
        enough, fewer = (
            bound(analysed(cli, name, n, 1000, failures, *question)["models"][0]) for n in (units, units - 1)
        )
        assert fewer < 1 <= enough


def test_a_fit_target_comes_back_as_the_chi_square_bound(cli):
    units = cli(
        "plan", "--fit", 50, "--hours", 1000, "--failures", 1, "--confidence", 0.6, *HOT, "--json"
    ).json["models"][0]["units"]
    enough, fewer = (analysed(cli, "exponential", n, 1000, 1)["fit"]["upper_60"] for n in (units, units - 1))
    assert enough <= 50 < fewer


@pytest.mark.parametrize("name", FAMILIES[1:])
def test_an_average_fit_is_a_reliability_at_its_time(name):
    units = relfit.plan(fit=100, over=5e4, hours=8e4, dist=name)[name]["units"]
    enough, fewer = (
        relfit.fit(relfit.Counts(units=n, hours=8e4, failures=0), name).reliability(5e4, sided="lower").lower
        for n in (units, units - 1)
    )
    assert fewer < math.exp(-100e-9 * 5e4) <= enough


@pytest.mark.parametrize("name", FAMILIES)
def test_the_planned_hours_just_demonstrate_the_target(name):
    hours = relfit.plan(mttf=1e5, units=40, failures=1, factor=10)[name]["hours"]
    assert (
        1e5
        <= relfit.fit(relfit.Counts(units=40, hours=10 * hours, failures=1), name).mttf(sided="lower").lower
        < 1.00002e5
    )


def test_the_success_run_and_the_chance_to_pass():
    plan = relfit.plan(life=1000, gamma=95, hours=1000, confidence=0.95)
    assert {plan[name]["units"] for name in FAMILIES} == {59}  # the classic 95/95 sample
    plan = relfit.plan(mttf=1e4, hours=1000, failures=2, dist="exponential")
    assert plan.chance_to_pass(3e4) == pytest.approx(
        stats.binom.cdf(2, plan["exponential"]["units"], -math.expm1(-1 / 30))
    )


def test_a_hopeless_test_says_so(cli):
    assert "no number of units" in " ".join(cli("plan", "--mttf", 1e6, "--hours", 1000).out.split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--hours 10", "exactly one target"),
        ("--mttf 5", "either --hours"),
        ("--life 5 --gamma 101 --hours 1", "between 0 and 100"),
        ("--mttf 5 --units 2 --failures 2", "from 3"),
        ("--fit 5 --hours 1 --dist dn", "add --over"),
        ("--mttf 5 --hours 1 --ea 0.7", "--test-temp"),
    ],
)
def test_bad_plans(cli, options, message):
    run = cli("plan", *options.split())
    assert run.status == 2
    assert message in run.err
