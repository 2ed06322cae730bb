"""Stress laws, as calculators and in fits."""

import numpy as np
import pytest
from helpers import CHI2_90
from scipy import stats

import relfit
from relfit import LifeData, acceleration_factor

K = 8.617333262e-5
ARRHENIUS = {"temp_c": "arrhenius"}


def test_the_papers_arrhenius_factors():
    factors = acceleration_factor(
        ARRHENIUS, fixed={"temp_c": 0.7}, test={"temp_c": [150, 140, 135, 125, 100]}, use={"temp_c": 55}
    )
    assert list(factors.round(1)) == [259.2, 162.9, 128.0, 77.6, 19.8]


THERMAL = np.exp(0.7 / K * (1 / 300 - 1 / 400))


@pytest.mark.parametrize(
    ("stress", "fixed", "expected"),
    [
        ({"t_k": "eyring"}, {"t_k": 0.7}, THERMAL * 400 / 300),
        ({"x": "power"}, {"x": -3}, 8),
        ({"x": "exponential"}, {"x": -0.1}, np.exp(4)),
        ({"x": "peck", "t_k": "peck"}, {"t_k": 0.7, "x": -2.7}, THERMAL * 2**2.7),
        ({("t_k", "x"): "black"}, {"t_k": 0.7, "x": -2}, THERMAL * 4),
        ({"x": "coffin-manson"}, {"x": -1.9}, 2**1.9),
        ({"x,f,t_k": "coffin-manson"}, {"x": -2, "f": 1 / 3, "t_k": 0.7}, 4 * 0.5 * THERMAL),
    ],
)
def test_each_law_has_its_formula(stress, fixed, expected):
    test, use = {"t_k": 400, "x": 80, "f": 8}, {"t_k": 300, "x": 40, "f": 1}
    assert acceleration_factor(
        stress, fixed=fixed, test=test, use={key: use[key] for key in fixed}
    ) == pytest.approx(expected)


@pytest.fixture(scope="module")
def complete():
    rng = np.random.default_rng(4)
    temp, volts = np.repeat([85.0, 105, 125, 125], 6), np.repeat([10.0, 20, 10, 20], 6)
    logs = -10 + 0.7 / (K * (temp + 273.15)) - 2 * np.log(volts) + rng.normal(0, 0.4, 24)
    return LifeData(np.exp(logs), covariates={"temp_c": temp, "volts": volts})


def regression(data):
    x = np.column_stack(
        [np.ones(24), 1 / (K * (data.covariates["temp_c"] + 273.15)), np.log(data.covariates["volts"])]
    )
    slopes, residual, *_ = np.linalg.lstsq(x, np.log(data.lower))
    return slopes, residual[0], np.linalg.inv(x.T @ x)


def test_a_complete_lognormal_test_is_least_squares(complete):
    fit = relfit.fit(complete, "lognormal", stress={"temp_c": "arrhenius", "volts": "power"}).at(
        temp_c=55, volts=5
    )
    slopes, residual, inverse = regression(complete)
    use, test = np.array([1, 1 / (K * 328.15), np.log(5)]), np.array([1, 1 / (K * 398.15), np.log(20)])
    for estimate, contrast, scale in (
        (fit.slope("temp_c", interval="profile"), np.array([0, 1, 0]), np.array),
        (fit.slope("volts", interval="profile"), np.array([0, 0, 1]), np.array),
        (fit.b_life(50, interval="profile"), use, np.log),
        (fit.acceleration_factor({"temp_c": 125, "volts": 20}, interval="profile"), use - test, np.log),
    ):
        reach = np.sqrt(residual * np.expm1(CHI2_90 / 24) * contrast @ inverse @ contrast)
        assert scale([estimate.lower, estimate.value, estimate.upper]) == pytest.approx(
            contrast @ slopes + reach * np.array([-1, 0, 1]), rel=1e-5
        )
    calibrated = fit.slopes["temp_c"]
    score = (calibrated.upper - slopes[1]) / np.sqrt(residual / 21 * inverse[1, 1])
    assert (calibrated.method, stats.t.sf(score, 21)) == ("calibrated", pytest.approx(0.05, abs=0.023))


def test_the_checks_are_the_normal_theory_ratios(complete):
    checks = relfit.fit(complete, "lognormal", stress={"temp_c": "arrhenius", "volts": "power"}).checks
    variances = np.log(complete.lower).reshape(4, 6).var(axis=1)
    assert checks["common_shape"].statistic == pytest.approx(6 * np.log(variances.mean() / variances).sum())
    assert checks["law"].statistic == pytest.approx(
        24 * np.log(regression(complete)[1] / 24 / variances.mean())
    )
    assert (checks["common_shape"].df, checks["law"].df) == (3, 1)


def test_a_fixed_slope_only_rescales_the_times():
    data = relfit.read_life("imotor")
    factors = np.exp(0.7 / K * (1 / 403.15 - 1 / (data.covariates["temp_c"] + 273.15)))
    plain = relfit.fit(LifeData(data.lower * factors, data.failed), "dn")
    held = relfit.fit(data, "dn", stress=ARRHENIUS, fixed={"temp_c": 0.7}).at(temp_c=130)
    for ask in (lambda fit: fit.mttf(interval="profile"), lambda fit: fit.hazard(2e4)):
        assert [ask(held).lower, ask(held).upper] == pytest.approx(
            [ask(plain).lower, ask(plain).upper], rel=1e-5
        )


def test_temperature_units_agree_and_are_never_guessed():
    data = relfit.read_life("imotor")
    celsius = data.covariates["temp_c"]

    def fit(column, values, **options):
        return relfit.fit(
            LifeData(data.lower, data.failed, covariates={column: values}),
            "weibull",
            stress={column: "arrhenius"},
            **options,
        )

    fits = [
        fit("temp_k", celsius + 273.15),
        fit("Temp (°F)", celsius * 1.8 + 32),
        fit("temp", celsius, temp_unit="C"),
    ]
    assert [
        each.slope(each.evidence.laws.columns[0], interval="wald").value for each in fits
    ] == pytest.approx([0.83793906] * 3)
    with pytest.raises(relfit.RelfitError, match="name it 'temp_c'"):
        fit("temp", celsius)
    assert "implausible_temperature" in [warning.code for warning in fit("temp_k", celsius).warnings]


def test_laws_and_families_are_compared_together(cli):
    found = cli(
        "life",
        "imotor",
        "--stress",
        "temp_c=arrhenius,power",
        "--use",
        "temp_c=130",
        "--dist",
        "weibull",
        "--dist",
        "dn",
        "--json",
    ).json
    assert [model["name"] for model in found["models"]] == [
        "weibull/arrhenius",
        "dn/arrhenius",
        "weibull/power",
        "dn/power",
    ]
    assert sum(model["weight"] for model in found["models"]) == pytest.approx(1)
    assert any("20 below the tested range, 150 to 220" in warning["message"] for warning in found["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--stress temp_c=arrhenius", "add --use temp_c=VALUE"),
        ("--stress temp_c=power --use temp_c=0", "needs a stress above 0"),
        ("--stress temp_c=arrhenius --use volts=1", "not a stress here"),
        ("--stress temp_c=arrhenius --use temp_c=-300", "absolute zero"),
        ("--stress volts=power --use volts=1", "no single column 'volts'"),
        ("--stress temp_c=hot --use temp_c=1", "unknown stress law"),
        ("--stress temp_c=peck --use temp_c=1", "a temperature and a humidity"),
        ("--use temp_c=130", "add --stress"),
    ],
)
def test_bad_stress_options(cli, options, message):
    run = cli("life", "imotor", *options.split())
    assert run.status == 2
    assert message in run.err


def test_a_life_under_stress_needs_a_condition():
    with pytest.raises(relfit.RelfitError, match=r"\.at\(temp_c="):
        relfit.fit(relfit.read_life("imotor"), "dn", stress=ARRHENIUS).mttf()


def test_pooling_several_temperatures_is_flagged():
    assert "stress_ignored" in [
        warning.code for warning in relfit.fit(relfit.read_life("imotor"), "dn").warnings
    ]


def test_a_temperature_takes_its_unit_from_its_cells(cli, tmp_path):
    rows = [
        f"{time},{celsius}°C" for celsius, times in ((100, (400, 800)), (150, (20, 40))) for time in times
    ]
    path = tmp_path / "cells.csv"
    path.write_text("\n".join(["time,Temp", *rows]), encoding="utf-8")
    fit = relfit.fit(relfit.read_life(path), "exponential", stress={"Temp": "arrhenius"})
    assert fit.slopes["Temp"].value == pytest.approx(np.log(20) * 8.617333262e-5 / (1 / 373.15 - 1 / 423.15))
    asked = "life", path, "--stress", "Temp=arrhenius", "--use", "Temp=55", "--dist", "exponential"
    assert cli(*asked).status == 0
    assert "marked as C" in cli(*asked, "--temp-unit", "K").err
