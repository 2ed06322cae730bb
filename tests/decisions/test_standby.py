"""Standby, against the paper, mpmath and a direct simulation."""

import mpmath as mp
import numpy as np
import pytest
from helpers import censored_sample, deviance_at
from scipy import stats

import relfit
from relfit.decisions.standby.tabulated import TabulatedSystem
from relfit.distributions import FAMILIES
from relfit.distributions.tabulated import TabulatedLife

MODULE = {"rate": 30.34e-9, "module_rate": 0.4522e-6, "module_standby_rate": 0.016e-6}


@pytest.mark.parametrize(
    ("options", "scheme", "reliability", "life", "verdict"),
    [
        ({"rate": 0.03e-6}, "none", 0.997004, 33_350, "fails"),
        ({"rate": 0.3e-6, "standby_ratio": 0.012}, "warm", 0.999554, 150_440, "meets"),
        ({"rate": 0.3e-6}, "hot", 0.999127, 107_112, "meets"),
        (MODULE, "warm", 0.999897, 319_593, "meets"),
        (MODULE, "hot", 0.998956, 97_828, "fails"),
    ],
)
def test_dolgopolov_zayko_and_mikhaylov(options, scheme, reliability, life, verdict):
    found = relfit.standby(**options, at=1e5)[scheme]
    assert (round(found["reliability"].value, 6), round(found["gamma_life"].value), found["verdict"]) == (
        reliability,
        life,
        verdict,
    )
    again = relfit.standby(**{**options, "rate": found["required_rate"]})[scheme]
    assert again["gamma_life"].value == pytest.approx(1e5, rel=1e-9)


@pytest.mark.parametrize("ratio", [1e-300, 1e-18, 1e-12, 1e-6, 0.3, 1 - 1e-12])
@pytest.mark.parametrize("t", [1e-7, 1e-2, 30])
def test_both_tails_stay_accurate_as_the_ratio_vanishes(ratio, t):
    with mp.workdps(400):
        a, x = mp.mpf(ratio), mp.mpf(t)
        survival = mp.exp(-x) * (1 + (1 - mp.exp(-a * x)) / a)
        expected = float(1 - survival), float(mp.log(survival / (1 - survival)))
    # A module that holds nothing but the part is the same system, with the module formula's denominator at 0.
    for module in ({}, {"module_rate": 1.0}):
        result = relfit.standby(rate=1.0, standby_ratio=ratio, at=t, **module)
        assert result["warm"]["unreliability"].value == pytest.approx(expected[0], rel=1e-10, abs=0)
        assert result.life("warm").log_odds(np.array([t]))[0] == pytest.approx(expected[1], rel=1e-10)


def test_a_gamma_within_1e_12_of_1():
    result = relfit.standby(rate=1.0, gamma=99.9999999999)
    assert result["none"]["gamma_life"].value == pytest.approx(1e-12, rel=1e-9, abs=0)
    assert result["cold"]["gamma_life"].value == pytest.approx(stats.gamma(2).ppf(1e-12), rel=1e-9, abs=0)
    assert result["hot"]["gamma_life"].value == pytest.approx(-np.log1p(-1e-6), rel=1e-9, abs=0)


@pytest.mark.parametrize("nu", [0.01, 0.8, 5])
@pytest.mark.parametrize(("gamma", "failed"), [(99.9999999999, 1e-12), (99.9, 1e-3), (10, 0.9)])
def test_cold_dn_spares_add_up_to_a_dn(nu, gamma, failed):
    found = relfit.standby(relfit.DN(mu=100, nu=nu), spares=3, gamma=gamma)["cold"]["gamma_life"]
    assert found.value == pytest.approx(relfit.DN(mu=400, nu=nu / 2).quantile(failed), rel=1e-6)


def simulate(twin, needed, spares, ratio, count, rng):
    """Follow each system event by event, with every spare's own age."""
    lives = twin.rvs((count, needed + spares), random_state=rng)
    ends = lives[:, :needed].copy()
    for spare in lives[:, needed:].T:
        slot = np.arange(count), ends.argmin(axis=1)
        ends[slot] += np.maximum(spare - ratio * ends[slot], 0)
    return ends.min(axis=1)


@pytest.mark.parametrize(
    ("name", "cv", "needed", "spares"),
    [
        ("exponential", 1, 3, 2),
        ("weibull", 2, 1, 2),
        ("lognormal", 0.05, 2, 3),
        ("dn", 0.8, 2, 2),
        ("dm", 1.5, 4, 1),
    ],
)
def test_k_out_of_n_matches_a_simulation(name, cv, needed, spares):
    life, count = FAMILIES[name].from_mean_cv(1000, cv), 200_000
    result = relfit.standby(life, standby_ratio=0.4, needed=needed, spares=spares, gamma=90)
    for scheme, ratio, reserve in (
        ("none", 0, 0),
        ("cold", 0, spares),
        ("warm", 0.4, spares),
        ("hot", 1, spares),
    ):
        lives = simulate(life.to_scipy(), needed, reserve, ratio, count, np.random.default_rng(1))
        assert np.mean(lives > result[scheme]["gamma_life"].value) == pytest.approx(
            0.9, abs=4 * 0.3 / count**0.5
        )
        assert result[scheme]["mttf"].value == pytest.approx(lives.mean(), abs=4 * stats.sem(lives))


def test_a_fits_uncertainty_reaches_the_gamma_life():
    fit = relfit.fit(censored_sample(3, 40, 1300), "weibull")
    result = relfit.standby(fit, gamma=99, at=280)
    hot = result["hot"]["gamma_life"]
    for bound in (hot.lower, hot.upper):  # a hot pair's 99% life is the part's B10
        assert deviance_at(fit, lambda life: life.ppf(0.1), bound) == pytest.approx(2.7055, abs=5e-3)
    assert [result[name]["verdict"] for name in ("none", "cold", "warm", "hot")] == [
        "fails",
        "meets",
        None,
        "undecided",
    ]


def test_the_paper_s_verdict_under_a_dn_life():
    """One spare that is cold adds up to a DN, and a hot pair fails when both have."""
    result, part = (
        relfit.standby(relfit.DN(mu=1 / 0.3e-6, nu=0.8)),
        stats.invgauss(0.64, scale=1 / 0.3e-6 / 0.64),
    )
    pair = stats.invgauss(0.32, scale=2 / 0.3e-6 / 0.32)
    lives = [result[name]["gamma_life"].value for name in ("none", "cold", "hot")]
    assert lives == pytest.approx([part.ppf(1e-3), pair.ppf(1e-3), part.ppf(1e-3**0.5)], rel=1e-6)


@pytest.mark.parametrize("spares", [1, 3, 10])
@pytest.mark.parametrize("gamma", [50, 99.9])
def test_cold_spares_of_tabulated_gamma_lives_add_up(spares, gamma):
    """Several rows, as behind a degradation model's interval, are worked out on a coarser grid than one."""
    shapes, score = np.array([[2.0], [10.0], [100.0]]), np.linspace(7, -7, 141)
    log_time = np.log(stats.gamma(shapes).isf(stats.norm.cdf(score)))
    part = TabulatedLife(log_time, np.tile(score, (3, 1)), np.ones((3, 1)))
    found = TabulatedSystem(1, spares, 0.0).life(part).quantile(1 - gamma / 100)
    assert found == pytest.approx(stats.gamma((spares + 1) * shapes[:, 0]).isf(gamma / 100), rel=0.01)


def test_a_posterior_reaches_the_gamma_life():
    fit = relfit.fit(censored_sample(3, 40, 1300), "lognormal", method="bayes")
    hot, b10 = relfit.standby(fit, gamma=99)["hot"]["gamma_life"], fit.b_life(10)
    assert [hot.lower, hot.value, hot.upper] == pytest.approx([b10.lower, b10.value, b10.upper], rel=2e-3)


def test_the_command_takes_a_saved_life(cli, tmp_path):
    cli("counts", "--units", 26980, "--edh", 2763317240, "--failures", 12, "--save", tmp_path / "part.json")
    assert "families_disagree" in cli("standby", "--life", tmp_path / "part.json").err
    models = cli("standby", "--life", tmp_path / "part.json", "--dist", "dn", "--at", 1e5, "--json").json[
        "models"
    ]
    assert [model["name"] for model in models] == ["none", "cold", "warm", "hot"]
    assert [models[1]["mttf"][end] for end in ("lower", "upper")] == pytest.approx(
        [2 * 931_787, 2 * 1_060_604], abs=2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rate=-1e-6", "above 0"),
        ("--rate -1e-6", "above 0"),
        ("--rate 1e-6 --gamma 100", "between 0 and 100"),
        ("--rate 1e-6 --standby-ratio 83", "from 0 to 1"),
        ("--rate 1e-6 --spares 1.5", "whole number"),
        ("--rate 1e-6 --module-rate 1e-7", "cannot be the smaller"),
        ("--rate 1e-7 --module-rate 1e-6 --spares 2", "one spare"),
        ("--mttf 1e6", "add --dist"),
        ("", "give the part"),
    ],
)
def test_bad_options(cli, options, message):
    run = cli("standby", *options.split())
    assert run.status == 2
    assert message in run.err


def test_doubts_about_the_part_reach_the_verdict():
    for name, code in (("lfp1370", "poor_fit"), ("genfan", "families_disagree")):
        result = relfit.standby(
            relfit.compare(relfit.read_life(name), interval="wald"), dist="exponential", at=5000
        )
        assert code in [warning.code for warning in result.warnings]


def test_a_heavy_tail_gives_the_right_mean_or_none():
    right, beyond = (
        relfit.standby(relfit.Lognormal(mu=0, sigma=sigma))["hot"]["mttf"].value for sigma in (3, 10)
    )
    assert right == pytest.approx(2 * np.exp(4.5) * stats.norm.cdf(3 / 2**0.5), rel=1e-5)
    assert np.isnan(beyond)
