"""Independently computed and published answers for the data beside the project."""

import json
import math

import pytest
from places import SHARED

import relfit

_EXPECTED = SHARED / "expected.json"
RECORDS = json.loads(_EXPECTED.read_text()) if _EXPECTED.exists() else [{"file": "missing"}]


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["file"])
def test_expected_answers(record, shared, cli):
    options = [
        f"--{key}={column}={value}"
        for key in ("stress", "use")
        for column, value in record.get(key, {}).items()
    ]
    run = cli("life", shared / record["file"], "--interval", "profile", "--json", *options)
    if record.get("refused"):
        assert (run.status, run.out) == (2, "")
        assert f"{record['file']}, row " in run.err
        return
    models = {model["name"]: model for model in run.json["models"]}
    if "warning" in record:
        assert record["warning"] in [warning["code"] for warning in run.json["warnings"]]
    for name, expected in record["fits"].items():
        model = models[name]
        if expected["status"] == "no_estimate":
            assert model["status"] != "ok"
            assert model["mttf"]["value"] in (None, "Infinity")
            continue
        assert model["status"] == expected["status"]
        assert model["loglik"] == pytest.approx(expected["loglik"], abs=1e-3)
        assert float(model["mttf"]["value"]) == pytest.approx(float(expected["mttf"]), rel=2e-3)
        if "shape" in expected:
            assert list(model["params"].values())[1] == pytest.approx(expected["shape"], rel=2e-3)
        for end in {"lower", "upper"} & set(expected):
            assert float(model["mttf"][end]) == pytest.approx(float(expected[end]), rel=5e-3)
        for column, slope in expected.get("slopes", {}).items():
            assert model["slopes"][column]["value"] == pytest.approx(slope, rel=2e-3)


@pytest.fixture
def fit(shared):
    return lambda name, dist, **options: relfit.fit(
        relfit.read_life(shared / f"reference/{name}.csv"), dist, **options
    )


def test_ball_bearings_of_lieblein_and_zelen():
    params = relfit.fit(relfit.read_life("ball_bearing"), "weibull").params
    assert (round(params["scale"], 3), round(params["shape"], 3)) == (81.875, 2.102)


def test_bearing_cage_of_meeker_and_escobar(fit):
    cage = fit("bearing_cage", "weibull")
    b10 = cage.b_life(10, confidence=0.95, interval="profile")
    assert round(cage.params["shape"], 3) == 2.035
    # The published lower bound is 2093, but the deviance there is 3.854, not the 3.841 of a 95% interval.
    # Solving for it in R, with dweibull, optimize and uniroot, gives 2094.28.
    assert [b10.value, b10.lower, b10.upper] == pytest.approx([3903, 2094.28, 22144], rel=5e-5)


def test_shock_absorbers_of_meeker_and_escobar(fit):
    life = fit("shock_absorber", "weibull").distribution
    assert (round(life.location, 4), round(1 / life.params["shape"], 4)) == (10.2299, 0.3164)


def test_berkson_of_meeker_and_escobar(fit):
    binned = fit("berkson200_interval", "exponential")
    profile, wald = (binned.mttf(0.95, interval=method) for method in ("profile", "wald"))
    assert [round(end) for end in (profile.lower, profile.upper, wald.lower, wald.upper)] == [
        498,
        662,
        496,
        660,
    ]
    one_error = binned.mttf(0.6826894921, interval="wald")
    assert round(one_error.value, 1) == 572.3
    assert one_error.value * math.log(one_error.upper / one_error.value) == pytest.approx(41.72, abs=0.005)


def test_complete_diffusion_samples(fit):
    assert fit("aluminium_31kpsi", "dm").params == pytest.approx({"mu": 131.8188, "nu": 0.170385}, rel=3e-6)
    mu, nu = fit("repair_times", "dn").params.values()
    assert (mu, mu / nu**2) == pytest.approx((3.606522, 1.658853), abs=1e-6)


def test_common_shape_of_the_integrated_circuits(fit):
    check = fit("ic_device_interval", "lognormal", stress={"temp_c": "arrhenius"}).checks["common_shape"]
    assert (round(check.statistic, 1), check.df) == (4.7, 1)


def test_failures_at_one_level_give_only_bounds(shared):
    data = relfit.read_life(shared / "hard/alt_failures_one_level.csv")
    fit = relfit.fit(data, "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 55})
    slope, mttf = fit.slopes["temp_c"], fit.mttf()
    assert (str(slope.value), slope.upper, mttf.upper) == ("nan", float("inf"), float("inf"))
    assert relfit.fit(data, "dn", stress={"temp_c": "arrhenius"}).slopes["temp_c"].upper == math.inf
    # At the bound, fixing Ea must cost exactly the critical drop in log-likelihood.
    held = relfit.fit(data, "weibull", stress={"temp_c": "arrhenius"}, fixed={"temp_c": slope.lower})
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(2.7055, abs=1e-3)
    hottest = relfit.fit(relfit.LifeData(data.lower[2:], data.failed[2:], data.count[2:]), "weibull")
    assert fit.at(temp_c=150).mttf().value == pytest.approx(hottest.mttf().value, rel=1e-4)
    assert "too few stress levels" in str(fit.warnings)


def test_with_no_ranking_the_answer_is_the_most_cautious(shared, cli):
    options = ("--stress", "temp_c=arrhenius", "--use", "temp_c=55")
    found = cli("life", shared / "hard/alt_failures_one_level.csv", *options, "--json").json
    assert found["answer"]["basis"][0] == "weibull"
    assert found["answer"]["mttf"]["lower"] == min(model["mttf"]["lower"] for model in found["models"])
    assert "cannot check that model" in " ".join(cli("life", shared / "hard/single_readout.csv").out.split())
