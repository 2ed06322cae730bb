"""Forecasts of failures, against published figures, closed forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relfit

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")
LIFE, TRUTH = relfit.Weibull(scale=100, shape=2), stats.weibull_min(2, scale=100)


def ends(estimate):
    return [estimate.lower, estimate.upper]


def test_the_bearing_cages(cli, shared):
    found = cli(
        "forecast", shared / "reference/bearing_cage.csv", "--ahead", 300, "--dist", "weibull", "--json"
    ).json
    failures = found["models"][0]["failures"]
    assert failures["value"] == pytest.approx(5.058, abs=5e-4)
    assert (failures["lower"], failures["upper"]) == (1, 12)
    assert found["answer"]["failures"] == failures
    assert sum(each["failures"]["value"] for each in found["answer"]["periods"]) == pytest.approx(
        5.058, abs=5e-4
    )


def test_the_answer_spans_the_families_of_the_heat_exchangers(shared):
    result = relfit.forecast(relfit.read_life(shared / "reference/heat_exchanger_plants.csv"), ahead=1)
    assert result["weibull"]["failures"].value == pytest.approx(7.353, abs=5e-4)
    spanned = np.array([ends(result[name]["failures"]) for name in result.answer["basis"]])
    assert len(spanned) > 1
    assert ends(result.answer["failures"]) == [spanned.min(), spanned.max()]


@pytest.mark.parametrize(
    "ages", [{10: 40}, {0: 900, 50: 30, 400: 10}, {20: 300, 90: 60}, {5: 200_000, 60: 9000}], ids=str
)
def test_a_known_life_gives_the_quantiles_of_a_sum_of_binomials(ages):
    chances = {age: 1 - TRUTH.sf(age + 20) / TRUTH.sf(age) for age in ages}
    pmf = [1.0]
    for age, count in ages.items():
        pmf = np.convolve(pmf, stats.binom.pmf(np.arange(min(count, 14_000) + 1), count, chances[age]))
    failures = relfit.forecast(LIFE, ages=ages, ahead=20, period=20).answer["failures"]
    assert failures.value == pytest.approx(sum(ages[age] * chances[age] for age in ages), rel=1e-10)
    assert ends(failures) == np.searchsorted(np.cumsum(pmf), [0.05, 0.95]).tolist()


def test_the_doubt_about_a_rate_gives_the_negative_binomial():
    """A test that stopped at its 8th failure leaves a gamma distribution of the rate."""
    rate = relfit.fit(relfit.Counts(edh=1e6, failures=8, stopped_at="failure"), "exponential")
    for confidence in (0.8, 0.95):
        result = relfit.forecast(rate, ages={0: 3_000_000}, ahead=1, confidence=confidence)
        assert ends(result.answer["failures"]) == list(stats.nbinom(8, 1 / 4).interval(confidence))


def test_a_bayesian_forecast_is_the_posterior_predictive():
    data = relfit.read_life("genfan")
    fit, rng = relfit.fit(data, "weibull", method="bayes"), np.random.default_rng(0)
    age, count = data.lower[~data.failed, None], data.count[~data.failed, None].astype(int)
    lives = stats.weibull_min(np.exp(fit.draws[1]), scale=np.exp(fit.draws[0]))
    counts = rng.binomial(count, 1 - lives.sf(age + 8000) / lives.sf(age)).sum(axis=0)
    found = relfit.forecast(fit, ahead=8000, period=8000).answer["failures"]
    assert ends(found) == np.quantile(counts, [0.05, 0.95]).tolist()


def test_a_warranty_ends_and_shipments_join():
    result = relfit.forecast(LIFE, ages={34: 500, 40: 70}, ahead=3, until_age=36, shipments=[100, 0, 200])
    old = 500 * -np.diff(TRUTH.sf([34, 35, 36, 36])) / TRUTH.sf(34)
    new = 100 * np.diff(TRUTH.cdf([0, 1, 2, 3])) + [0, 0, 200 * TRUTH.cdf(1)]
    assert result.to_frame()["failures"].tolist() == pytest.approx(old + new, rel=1e-10)
    assert result.in_service == 500


def test_a_table_of_shipments_and_returns(cli, tmp_path):
    (path := tmp_path / "returns.csv").write_text(
        "Ship month,Shipped,Feb-24,Mar-24,Apr-24\nJan-24,1000,3,5,8\nFeb-24,1200,,2,6\nMar-24,900,,,4\n"
    )
    found = cli("forecast", path, "--dist", "exponential", "--ahead", 3, "--until-age", 4, "--json").json
    # Each month a unit is returned with the same chance: 28 times in 6,287 unit-months.
    chance = 28 / (1000 + 997 + 992 + 1200 + 1198 + 900)
    wanted = np.array([984 + 1192 + 896, 1192 + 896, 896]) * chance * (1 - chance) ** np.arange(3)
    assert [each["failures"]["value"] for each in found["answer"]["periods"]] == pytest.approx(
        wanted, rel=1e-4
    )


def test_many_distinct_ages_lose_nothing_by_pooling():
    ages = np.random.default_rng(1).uniform(0, 150, 3000)
    chances = 1 - TRUTH.sf(ages + 10) / TRUTH.sf(ages)
    failures = relfit.forecast(LIFE, ages=ages, ahead=10, period=10).answer["failures"]
    assert failures.value == pytest.approx(chances.sum(), rel=1e-10)
    assert ends(failures) == pytest.approx(
        stats.norm(chances.sum(), np.sqrt(chances @ (1 - chances))).interval(0.9), abs=1
    )


def test_only_the_defectives_are_left_to_fail():
    fit = relfit.fit(relfit.read_life("lfp1370"), "weibull", model="defective")
    share, early = fit.params["fraction"], stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    left = 4128 * share * early.sf(1370) / (1 - share * early.cdf(1370))
    failures = relfit.forecast(fit, ahead=1e9, period=1e9).answer["failures"]
    assert failures.value == pytest.approx(left, rel=1e-6)
    assert failures.upper < 28


def test_either_mode_counts(shared):
    fit = relfit.fit(relfit.read_life(shared / "reference/device_g.csv"), "weibull", model="modes")
    modes = [part.to_scipy() for part in fit.life.parts.values()]
    failures = relfit.forecast(fit, ahead=50, period=50).answer["failures"]
    assert failures.value == pytest.approx(8 * (1 - np.prod([mode.sf(350) / mode.sf(300) for mode in modes])))
    assert failures.lower < failures.value < failures.upper <= 8


def test_no_failure_gives_a_bound_and_says_what_it_rests_on():
    result = relfit.forecast(relfit.LifeData([1000], False, 5000), ahead=1000)
    # The rate is then exponentially distributed, and the count geometric with the chance 1/2.
    assert ends(result.answer["failures"]) == [0, stats.nbinom(1, 0.5).ppf(0.95)]
    assert "unidentified" in {caveat.code for caveat in result.warnings}


def test_a_saved_life_takes_ages_in_another_unit(cli, tmp_path):
    fit = relfit.fit(relfit.read_life("genfan"), "weibull")
    relfit.save(fit, tmp_path / "fan.json")
    (tmp_path / "fleet.csv").write_text("Age (days),Units\n0,100\n200,40\n")
    found = cli(
        "forecast", tmp_path / "fan.json", "--ages", tmp_path / "fleet.csv", "--ahead", 1000, "--json"
    ).json
    life = fit.distribution.to_scipy()
    assert found["answer"]["failures"]["value"] == pytest.approx(
        100 * life.cdf(1000) + 40 * (1 - life.sf(5800) / life.sf(4800))
    )
    frame = pd.DataFrame({"age": [0, 4800], "count": [100, 40]})
    assert (
        relfit.forecast(fit, ages=frame, ahead=1000).answer["failures"].to_dict()
        == found["answer"]["failures"]
    )


@pytest.mark.parametrize(
    ("ages", "options", "message"),
    [
        ("age,count\n5,1\n-2,3\n", "", "fleet.csv, row 3, column 'age'"),
        ("age,count\n5,1.5\n", "", "fleet.csv, row 2, column 'count'"),
        ("Months in service,Units in field\n3,100\n12,250\n", "", "Units in field"),
        ("age,status\n5,failed\n", "", "column 'status'"),
        ("age (km),count\n5,1\n", "", "the ages are in km and the life is in h"),
        ("age\n50\n", "--until-age 36", "every unit is past the age 36"),
        ("age\n50\n", "--shipments 5", "add --period"),
        ("age\n50\n", "--period 100 --shipments 5 6", "2 shipments are given for 10 period"),
        ("age\n50\n", "--period 1", "longer --period"),
    ],
)
def test_bad_input_names_its_fix(cli, tmp_path, ages, options, message):
    (tmp_path / "fleet.csv").write_text(ages)
    run = cli(
        "forecast",
        "genfan",
        "--dist",
        "weibull",
        "--ahead",
        1000,
        "--ages",
        tmp_path / "fleet.csv",
        *options.split(),
    )
    assert run.status == 2
    assert message in run.err


def test_units_on_accelerated_test_are_not_taken_for_the_fleet():
    fit = relfit.fit(
        relfit.read_life("imotor"), "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130}
    )
    with pytest.raises(relfit.RelfitError, match="add --ages"):
        relfit.forecast(fit, ahead=100)
