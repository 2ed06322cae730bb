"""Parts count and parts stress."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relfit


def test_the_buck_converter(cli):
    found = cli("parts", "buck_converter", "--json").json
    assert found["fit"] == {
        "value": pytest.approx(906.36),
        "lower": None,
        "upper": None,
        "confidence": None,
        "method": None,
    }
    assert round(found["mtbf"]["value"]) == 1_103_314
    assert (found["parts"][0]["part"], found["parts"][0]["share"]) == (
        "Transistor TR1",
        pytest.approx(0.504 / 0.90636),
    )
    assert found["reliability"]["value"] == pytest.approx(np.exp(-0.90636e-6 * 8760))
    assert "not a service life" in " ".join(cli("parts", "buck_converter").out.split())
    assert relfit.parts("buck_converter", count_only=True).fit.value == pytest.approx(
        50 + 4.4 + 12 + 10 + 26 + 0.44
    )


def test_temperature_and_load_move_only_the_parts_that_depend_on_them():
    listed = pd.DataFrame(
        {
            "part": ["a", "b"],
            "quantity": [2, 3],
            "fit": [10, 5],
            "pi_q": [3, 1],
            "ea": [0.7, None],
            "ref_temp_c": [55, None],
            "load_exponent": [None, 3],
        }
    )
    result = relfit.parts(listed, temp_c=125, load=0.5)
    assert result.fit.value == pytest.approx(60 * 77.645 + 15 / 8, rel=1e-5)
    assert result.mtbf_at(temp_c=55, load=1).value == pytest.approx(1e9 / 75)


LISTED = pd.DataFrame({"part": ["a", "b", "c"], "quantity": [2, 3, 1], "fit": [None, None, 7]})


def test_parts_from_one_test_share_its_chi_square_interval():
    lot = relfit.Counts(units=1000, edh=1e9, failures=4)
    result = relfit.parts(LISTED, rates={"a": lot, "b": relfit.fit(lot, "dn")})
    assert [result.fit.lower, result.fit.value, result.fit.upper] == pytest.approx(
        7 + 5 * np.array([stats.chi2.ppf(0.05, 8) / 2, 4, stats.chi2.ppf(0.95, 10) / 2])
    )
    assert result.mtbf.lower == pytest.approx(1e9 / result.fit.upper)
    assert [warning.code for warning in result.warnings] == ["partial_uncertainty"]


def test_the_interval_of_a_sum_holds_its_confidence():
    listed, high, low = relfit.read_parts(LISTED), 0, 0
    for first, second in np.ndindex(11, 9):  # every outcome of two tests that expect 3 and 2 failures
        rates = {
            "a": relfit.Counts(units=10**6, edh=1e9, failures=first),
            "b": relfit.Counts(units=10**6, edh=4e8, failures=second),
        }
        fit, chance = relfit.parts(listed, rates=rates).fit, stats.poisson.pmf([first, second], [3, 2]).prod()
        high, low = high + chance * (fit.lower > 28), low + chance * (fit.upper < 28)
        # It must still be tighter than adding the two chi-square bounds.
        assert fit.upper < 7 + stats.chi2.ppf(0.95, [2 * first + 2, 2 * second + 2]) @ [1, 3.75]
    assert max(high, low) <= 0.05


def test_wear_out_takes_over_where_its_hazard_meets_the_rate():
    result = relfit.parts("buck_converter", wear_out=relfit.Weibull(scale=2e5, shape=3), at=1e5)
    assert result.takeover.value == pytest.approx((0.90636e-6 * 2e5**3 / 3) ** 0.5)
    assert result.reliability_with_wear_out == pytest.approx(np.exp(-0.090636 - 0.125))
    assert "wear_out_in_mission" in [warning.code for warning in result.warnings]
    assert relfit.parts("buck_converter", wear_out=relfit.Exponential(scale=1e8)).takeover.value == np.inf


def test_a_wear_out_life_in_other_units():
    times = np.array([3.0, 5, 6, 8, 9])
    years, hours = (
        relfit.fit(relfit.LifeData(t, time_unit=unit), "dn")
        for t, unit in ((times, "years"), (times * 8760, "h"))
    )
    assert relfit.parts("buck_converter", wear_out=years).takeover.upper == pytest.approx(
        relfit.parts("buck_converter", wear_out=hours).takeover.upper, rel=1e-5
    )
    with pytest.raises(relfit.RelfitError, match="million revolutions"):
        relfit.parts("buck_converter", wear_out=relfit.fit(relfit.read_life("ball_bearing"), "dn"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("part,quantity,fit\nR1,1,2\nC1,1,-3\n", "row 3, column 'fit'"),
        ("part,quantity,fit,pi_q\nR1,1,2,1\nC1,1,3,\n", "row 3, column 'pi_q'"),
        ("part,quantity,price\nR1,1,2\n", "no rate column"),
        ("part,quantity,fit\nR1,1,2\nC1,1,\n", "row 3, part 'C1': the rate is blank"),
        ("part,quantity,fit,ea\nR1,1,2,0.7\n", "needs the rate's temperature"),
        ("part,quantity,fit,ea,ref_temp\nR1,1,2,0.7,40\n", "temperature unit"),
    ],
)
def test_bad_lists(cli, tmp_path, text, message):
    (tmp_path / "parts.csv").write_text(text)
    run = cli("parts", tmp_path / "parts.csv")
    assert run.status == 2
    assert message in run.err
    assert "parts.csv" in run.err


def test_several_mission_times():
    assert relfit.parts("buck_converter").reliability([1e3, 2e4, 3e5]).value == pytest.approx(
        np.exp(-0.90636e-6 * np.array([1e3, 2e4, 3e5]))
    )


def test_a_falling_hazard_is_no_wear_out():
    result = relfit.parts("buck_converter", wear_out=relfit.Weibull(scale=1e9, shape=0.4))
    assert "no_wear_out" in [warning.code for warning in result.warnings]
