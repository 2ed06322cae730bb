"""Counts, lots and handbook figures, against the recomputed paper and vendors' own results."""

import numpy as np
import pytest
from helpers import FAMILIES
from scipy import optimize, stats

import relfit

BICMOS = relfit.Counts(units=26980, edh=2763317240, failures=12)
ARRHENIUS = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 55}}


@pytest.mark.parametrize(
    ("name", "cv", "expected"),
    [
        ("weibull", 1, (230_225_222, 142_095_554, 398_999_003)),
        ("lognormal", 1, (2_304_238, 2_055_824, 2_611_590)),
        ("dm", 1, (1_992_184, 1_854_277, 2_150_099)),
        ("dn", 1, (1_449_179, 1_356_014, 1_555_700)),
        ("weibull", 0.8, (43_924_242, 29_932_675, 67_999_672)),
        ("lognormal", 0.8, (1_358_152, 1_233_377, 1_509_688)),
        ("dm", 0.8, (1_169_222, 1_094_161, 1_255_091)),
        ("dn", 0.8, (991_916, 931_787, 1_060_604)),
    ],
)
def test_kofanov_and_strelnikov(name, cv, expected):
    mttf = relfit.fit(BICMOS, name, cv=cv).mttf()
    assert (mttf.value, mttf.lower, mttf.upper) == pytest.approx(expected, abs=1)
    assert mttf.method == "exact"


def test_the_command_gives_fit_ratios_and_no_ranking(cli):
    found = cli("counts", "--units", 26980, "--edh", 2763317240, "--failures", 12, "--json").json
    dn = found["models"][3]
    assert found["fit"] == pytest.approx({"value": 4.343, "upper_60": 4.918, "upper_90": 6.435}, abs=5e-4)
    assert (found["best"], dn["weight"], dn["cv"]) == (None, None, pytest.approx(0.8))
    assert dn["exponential_ratio"] == pytest.approx(230_225_222 / 991_916, rel=1e-6)
    assert dict(zip(found["cv_sensitivity"]["cv"], found["cv_sensitivity"]["mttf"]["dn"], strict=True))[
        1
    ] == pytest.approx(1_449_179, abs=1)
    assert "assumed_cv" in [warning["code"] for warning in found["warnings"]]


def test_vendors_own_results(cli):
    def run(*options):
        return cli("counts", *options, "--confidence", 0.6, "--sided", "lower", "--json").json

    texas = run(
        "--units", 129, "--hours", 1000, "--failures", 3, "--test-temp", 140, "--use-temp", 55, "--ea", 0.5
    )
    fox = run(
        "--units",
        360,
        "--hours",
        2000,
        "--failures",
        0,
        "--test-temp",
        125,
        "--use-temp",
        "298.15K",
        "--ea",
        0.4,
    )
    assert texas["fit"]["upper_60"] == pytest.approx(849, rel=5e-3)
    assert fox["models"][0]["mttf"]["lower"] == pytest.approx(39_209_238, rel=5e-3)
    assert (fox["models"][3]["status"], fox["models"][3]["mttf"]["value"], fox["fit"]["value"]) == (
        "unbounded",
        "Infinity",
        0,
    )
    assert round(run("--units", 322306, "--edh", 226986000, "--failures", 4)["fit"]["upper_60"]) == 23


@pytest.mark.parametrize("name", FAMILIES)
def test_when_all_fail_there_is_only_an_upper_bound(name):
    fit = relfit.fit(relfit.Counts(units=8, hours=100, failures=8), name)
    mttf = fit.mttf()
    assert (fit.status, mttf.lower) == ("unidentified", 0)
    assert fit.family.from_mean_cv(mttf.upper, 1 if name == "exponential" else 0.8).to_scipy().cdf(
        100
    ) ** 8 == pytest.approx(0.05)


def factor(ea, celsius):
    return np.exp(ea / 8.617333e-5 * (1 / 328.15 - 1 / (celsius + 273.15)))


def test_each_lot_keeps_its_own_time():
    lots = relfit.read_counts("synthetic_lots")
    times = lots.hours * factor(0.7, lots.covariates["temp_c"])

    def cost(log_mean):
        return -stats.binom.logpmf(
            lots.failures, lots.units, stats.invgauss.cdf(times, 0.64, scale=np.exp(log_mean) / 0.64)
        ).sum()

    mttf = relfit.fit(lots, "dn", fixed={"temp_c": 0.7}, **ARRHENIUS).mttf(interval="wald")
    assert mttf.value == pytest.approx(np.exp(optimize.minimize_scalar(cost, (13, 14)).x), rel=1e-5)


def test_lots_at_two_temperatures_give_the_activation_energy():
    lots = relfit.Counts(
        units=[500, 200], hours=[2000, 500], failures=[4, 11], covariates={"temp_c": [125, 150]}
    )
    rates = -np.log1p(-lots.failures / lots.units) / lots.hours
    slope = relfit.fit(lots, "exponential", **ARRHENIUS).slopes["temp_c"]
    assert slope.value == pytest.approx(
        np.log(rates[1] / rates[0]) / np.log(factor(1, 150) / factor(1, 125)), rel=1e-6
    )
    assert slope.lower < slope.value < slope.upper


def test_one_temperature_gives_no_activation_energy(cli):
    found = cli(
        "counts",
        "--units",
        129,
        "--hours",
        1000,
        "--failures",
        3,
        "--test-temp",
        140,
        "--use-temp",
        55,
        "--json",
    ).json
    assert {
        (model["status"], model["mttf"]["value"], model["mttf"]["lower"]) for model in found["models"]
    } == {("unidentified", None, 0)}


@pytest.mark.parametrize(
    ("options", "mttf"),
    [
        (("--fit", 5, "--hours", 102420), 974_356),
        (("--rate", 5e-9, "--hours", 102420), 974_356),
        (("--min-life", 100000), 869_954),
        (("--probability", 0.001, "--hours", 100000), 869_954),
    ],
)
def test_handbook_figures(cli, options, mttf):
    found = cli("counts", *options, "--json").json["models"][3]["mttf"]
    assert (found["value"], found["lower"], found["upper"]) == (pytest.approx(mttf, abs=1), None, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--units 5 --edh 100 --failures 6", "more than the units"),
        ("--units 5 --edh -1 --failures 1", "negative"),
        ("--units 5.5 --edh 1 --failures 1", "whole number"),
        ("--units 5 --failures 1", "edh"),
        ("--units 5 --edh nan --failures 1", "not a number"),
        ("--units 5 --edh 9 --failures 1 --cv 0", "above 0"),
        ("--units 5 --edh 9 --failures 1 --ea 0.7", "--test-temp"),
        ("--units 5 --edh 9 --failures 1 --use-temp 55", "--test-temp"),
        ("--fit 5", "add --hours"),
        ("synthetic_lots", "--use-temp"),
        ("", "give one of"),
    ],
)
def test_bad_counts(cli, options, message):
    run = cli("counts", *options.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_bad_lot_is_named_by_its_row(cli, tmp_path):
    (tmp_path / "lots.csv").write_text("units,hours,failures,temp_c\n10,5,1,125\n10,5,1,\n")
    assert (
        "lots.csv, row 3, column 'temp_c'"
        in cli("counts", tmp_path / "lots.csv", "--use-temp", 55, "--ea", 0.7).err
    )


def test_lots_with_nearly_equal_times_have_the_one_lots_interval():
    split = relfit.fit(relfit.Counts(units=[100, 100], hours=[1000, 1000.0001], failures=[1, 0]), "dn").mttf()
    whole = relfit.fit(relfit.Counts(units=200, hours=1000, failures=1), "dn").mttf()
    assert (split.method, split.lower, split.upper) == (
        "exact",
        pytest.approx(whole.lower),
        pytest.approx(whole.upper),
    )


def test_the_interval_of_several_lots_has_its_tail_areas():
    lots = relfit.Counts(units=[30, 50], hours=[400, 1500], failures=[1, 6])
    mttf = relfit.fit(lots, "exponential").mttf()
    for bound, most, area in ((mttf.lower, 7, 0.05), (mttf.upper, 6, 0.95)):
        first, second = (
            stats.binom.pmf(range(51), n, -np.expm1(-t / bound))
            for n, t in zip(lots.units, lots.hours, strict=True)
        )
        assert np.convolve(first, second)[: most + 1].sum() == pytest.approx(area, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("units,hours,failures\n1000,1000,0\n1000,1000,1\n100,1000,40\n", "poor_fit"),
        ("units,hours,failures\n77,1000,40\n", "fit_understated"),
        ("lot,units,hours,failures\nA,77,168,0\nA,77,500,1\n", "repeated_lots"),
        ("units,hours,failures,AF\n77,1000,1,78\n", "stress_ignored"),
    ],
)
def test_doubtful_lots_are_flagged(cli, tmp_path, text, code):
    (tmp_path / "lots.csv").write_text(text)
    assert code in [
        warning["code"] for warning in cli("counts", tmp_path / "lots.csv", "--json").json["warnings"]
    ]


def test_equivalent_hours_are_not_accelerated_twice(cli, tmp_path):
    (tmp_path / "lots.csv").write_text(
        "Sample size,Equivalent device hours,Rejects,Test temp (C)\n77,5000000,1,125\n"
    )
    assert cli("counts", tmp_path / "lots.csv", "--json").json["fit"]["value"] == pytest.approx(200)
    assert "already at use" in cli("counts", tmp_path / "lots.csv", "--use-temp", 55, "--ea", 0.7).err
