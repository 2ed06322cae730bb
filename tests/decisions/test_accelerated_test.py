"""Accelerated test designs and stress ratings, against published plans and independent computations."""

import numpy as np
import pytest
from helpers import scipy_life
from scipy import integrate, stats

import relfit

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")
BOLTZMANN = 8.617333262e-5
ARRHENIUS = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 130}}
BONDS = "--dist weibull --shape 1.6666667 --life 2991.8 --gamma 90 --ea 0.72644 --use-temp 50 --max-temp 120"
VOLTS = {"stress": {"v": "power"}, "fixed": {"v": -3}, "use": {"v": 1}, "max_stress": 4, "hours": 30}


def test_the_published_plans_for_adhesive_bonds(cli):
    given = "--units 300 --hours 183 --levels 120 78 98 --shares 0.28 0.52 0.20"
    found = cli("design", *BONDS.split(), *given.split(), "--json").json
    optimum, compromise, own = found["models"]
    assert [each["name"] for each in found["models"]] == ["optimum", "compromise", "given"]
    assert (optimum["units"], compromise["units"][1], own["units"]) == ([212, 88], 60, [156, 60, 84])
    assert optimum["levels"] == pytest.approx([94.65, 120], abs=0.005)
    assert compromise["levels"] == pytest.approx([91.39, 105.15, 120], abs=0.005)
    assert [each["se_log"] for each in found["models"]] == pytest.approx([0.3794, 0.3954, 0.4375], abs=5e-5)
    assert [each["code"] for each in found["warnings"]] == ["few_failures"]
    assert "at 78 in the given plan" in found["warnings"][0]["message"]
    # With so many failures the replays must bear the theory out.
    assert optimum["replay"]["sd_log"] == pytest.approx(0.3794, rel=0.05)
    assert optimum["replay"]["no_estimate"] == 0


@pytest.mark.parametrize("name", ["exponential", "lognormal", "dn", "dm"])
def test_the_standard_error_of_any_family(name):
    """Fisher's information, from scipy's densities by numerical derivatives."""
    shape, size = (None, 2) if name == "exponential" else (0.7, 3)
    b10 = scipy_life(name, 1000, 0.7).ppf(0.1)
    result = relfit.design(
        dist=name, shape=shape, life=b10, units=100, levels=[3, 4], shares=[70, 30], **VOLTS
    )

    def gradient(function, volts):
        def at(p):
            return function(scipy_life(name, np.exp(p[0]) * volts ** p[1], p[2]))

        truth = np.array([np.log(1000), -3, 0.7])
        return np.array([(at(truth + step) - at(truth - step)) / 2e-5 for step in 1e-5 * np.eye(3)[:size]])

    information, times = 0, np.geomspace(1e-5, 30, 4001)
    for volts, units in ((3, 70), (4, 30)):
        life = scipy_life(name, 1000 / volts**3, 0.7)
        scores, last = (
            gradient(lambda each: each.logpdf(times), volts),
            gradient(lambda each: each.logsf(30), volts),
        )
        failed = integrate.simpson(scores * scores[:, None] * life.pdf(times) * times, x=np.log(times))
        information += units * (failed + life.sf(30) * np.outer(last, last))
    wanted = gradient(lambda each: np.log(each.ppf(0.1)), 1)
    assert result["given"]["se_log"] == pytest.approx(
        np.sqrt(wanted @ np.linalg.solve(information, wanted)), rel=1e-4
    )
    assert result["optimum"]["se_log"] < min(result["compromise"]["se_log"], result["given"]["se_log"])


def test_a_small_test_often_gives_no_estimate_and_a_wrong_slope_costs():
    result = relfit.design(dist="exponential", mttf=4000, units=20, levels=[2, 4], **VOLTS)
    none_fails = np.exp(-10 * 30 * np.array([8, 64]) / 4000)
    assert result["given"]["replay"]["no_estimate"] == pytest.approx(1 - np.prod(1 - none_fails), abs=0.03)
    assert {"few_failures", "test_may_fail"} <= {caveat.code for caveat in result.warnings}
    for other, exponent in zip(result["given"]["wrong_slope"], (2.4, 3.6), strict=True):
        failures = 10 * -np.expm1(-30 * np.array([2, 4]) ** exponent / 4000)
        assert other["expected_failures"] == pytest.approx(failures)
        # ln(life at 1) = 2 ln(life at 2) − ln(life at 4), and each has the variance 1/failures.
        assert other["se_log"] == pytest.approx(np.sqrt([4, 1] @ (1 / failures)))


def test_a_saved_fit_plans_like_its_own_values(cli, tmp_path):
    fit = relfit.fit(relfit.read_life("imotor"), "lognormal", **ARRHENIUS)
    relfit.save(fit, tmp_path / "motor.json")
    test = ["--use-temp", "393.15K", "--max-temp", 220, "--units", 40, "--hours", 3000, "--json"]
    there = fit.at(temp_c=120).distribution
    values = ["--dist", "lognormal", "--shape", there.params["sigma"], "--mttf", there.mean()]
    saved = cli("design", tmp_path / "motor.json", *test).json["models"][0]
    stated = cli("design", *values, "--ea", fit.slope("temp_c", interval="wald").value, *test).json["models"][
        0
    ]
    assert [*saved["levels"], saved["se_log"]] == pytest.approx(
        [*stated["levels"], stated["se_log"]], rel=1e-5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--max-temp 40", "nothing is accelerated"),
        ("--ea 70", "kJ/mol"),
        ("--hours 0.01", "test for longer"),
        ("--levels 90 130", "beyond the highest stress"),
        ("--levels 90", "two or more levels"),
        ("--levels 90 120 --shares 0.5 0.2", "a sum of 1"),
        ("--cv 0.5", "either --shape or --cv"),
        ("--mttf 5", "either --life or --mttf"),
    ],
)
def test_a_design_refuses_what_it_cannot_mean(cli, options, message):
    run = cli("design", *BONDS.split(), "--units", 300, "--hours", 183, *options.split())
    assert run.status == 2
    assert message in run.err


def test_a_rating_in_closed_form():
    data = relfit.Counts(edh=80_000, failures=3, covariates={"temp_c": 125})
    fit = relfit.fit(data, "exponential", stress={"temp_c": "arrhenius"}, fixed={"temp_c": 0.7})
    on_test = np.array([80_000 / 3, *(160_000 / stats.chi2.ppf([0.95, 0.05], [8, 6]))])
    wanted = 1 / (1 / 398.15 + BOLTZMANN / 0.7 * np.log(1e6 / on_test)) - 273.15
    assert relfit.rating(fit, mttf=1e6).answer["stress"].ends == pytest.approx(wanted, abs=0.02)


def test_at_the_thermal_index_the_fit_just_meets_the_requirement(cli, tmp_path):
    fit = relfit.fit(relfit.read_life("imotor"), "lognormal", **ARRHENIUS)
    relfit.save(fit, tmp_path / "motor.json")
    asked = ["--life", 20_000, "--interval", "profile", "--sided", "lower", "--json"]
    index = cli("rating", tmp_path / "motor.json", *asked).json["answer"]["stress"]
    shift = (np.log(20_000) - fit.params["mu"]) * BOLTZMANN / fit.slope("temp_c", interval="wald").value
    assert index["value"] == pytest.approx(1 / (1 / 403.15 + shift) - 273.15, abs=0.02)
    assert fit.at(temp_c=index["lower"]).median(interval="profile", sided="lower").lower == pytest.approx(
        20_000, rel=1e-3
    )
    assert index["upper"] == "Infinity"


def test_a_test_with_no_failure_still_rates_a_temperature():
    lot = relfit.Counts(units=77, hours=1000, failures=0, covariates={"temp_c": 125})
    fit = relfit.fit(lot, "exponential", stress={"temp_c": "arrhenius"}, fixed={"temp_c": 0.7})
    found = relfit.rating(fit, mttf=1e6, sided="lower").answer["stress"]
    wanted = 1 / (1 / 398.15 + BOLTZMANN / 0.7 * np.log(1e6 * np.log(10) / 77_000)) - 273.15
    assert (found.value, found.lower) == (np.inf, pytest.approx(wanted, abs=0.02))


def test_a_rating_holds_the_other_stress_where_it_is_told():
    lot = relfit.Counts(units=100, hours=1000, failures=10, covariates={"temp_c": 125, "volts": 10})
    laws = {"stress": {"temp_c": "arrhenius", "volts": "power"}, "fixed": {"temp_c": 0.7, "volts": -2}}
    both = relfit.compare(lot, ["weibull", "dn"], use={"temp_c": 55, "volts": 5}, **laws).answer_fit
    # Every family passes through the one point seen: 10% by 1,000 h.
    found = relfit.rating(both, life=16_000, gamma=90, stress="volts", use={"temp_c": 125})
    assert [found[name]["stress"].value for name in ("weibull", "dn")] == pytest.approx([2.5, 2.5], rel=1e-3)


def test_a_rating_needs_a_stress():
    with pytest.raises(relfit.RelfitError, match="no stress law"):
        relfit.rating(relfit.fit(relfit.read_life("genfan"), "weibull"), life=100)
