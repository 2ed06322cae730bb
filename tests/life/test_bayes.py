"""Posteriors, against a conjugate form, a brute-force integral, NUTS and ArviZ."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import FAMILIES, censored_sample
from scipy import stats

import relfit
from relfit import LifeData
from relfit.inference.bayes.loo import stacking_weights

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
FANS = relfit.read_life("genfan")


def bayes(data, name, **options):
    return relfit.fit(data, name, method="bayes", **options)


def ends(estimate):
    return np.array([estimate.lower, estimate.value, estimate.upper])


def monte_carlo_error(fit):
    """Four standard errors of the probability below the 5%, 50% and 95% points."""
    return 4 * np.sqrt(np.array([0.0475, 0.25, 0.0475]) / fit.diagnostics.ess)


@pytest.mark.parametrize("sampler", ["auto", "nuts"])
def test_the_exponential_has_its_conjugate_posterior(sampler):
    # So wide a prior is flat in the log rate, and the rate's posterior is Gamma(failures, total time).
    fit = bayes(FANS, "exponential", priors={"mttf": (3e-96, 3e104)}, sampler=sampler)
    found = stats.invgamma(12, scale=FANS.lower.sum()).cdf(ends(fit.mttf()))
    assert np.all(abs(found - [0.05, 0.5, 0.95]) < (monte_carlo_error(fit) if sampler == "nuts" else 1e-4))


def test_integration_matches_a_brute_force_grid():
    data = LifeData.from_intervals(
        [200, 0, 400, 900], [200, 300, 700, np.inf], [1, 2, 3, 6], entry=[50, 0, 0, 100]
    )
    fit = bayes(data, "lognormal", priors={"b10": (50, 800), "cv": (0.4, 2)})
    log_b10, log_cv = np.meshgrid(np.linspace(2, 8, 700), np.linspace(-2.5, 2.8, 500))
    sigma = np.sqrt(np.log1p(np.exp(2 * log_cv)))
    life = stats.lognorm(sigma, scale=np.exp(log_b10 - sigma * stats.norm.ppf(0.1)))
    with np.errstate(all="ignore"):
        weight = (
            life.pdf(200)
            / life.sf(50)
            * life.cdf(300) ** 2
            * (life.cdf(700) - life.cdf(400)) ** 3
            * (life.sf(900) / life.sf(100)) ** 6
        )
    weight = (
        np.nan_to_num(weight)
        * stats.norm.pdf(log_b10, np.log(200), np.log(4) / 1.644854)
        * stats.norm.pdf(log_cv, np.log(0.8) / 2, np.log(5) / 3.289707)
    )
    below = [weight[life.mean() < end].sum() / weight.sum() for end in ends(fit.mttf())]
    assert below == pytest.approx([0.05, 0.5, 0.95], abs=1.5e-3)


@pytest.mark.parametrize("name", FAMILIES)
def test_nuts_agrees_with_integration(name):
    data = censored_sample(1, 20)
    sampled, integrated = bayes(data, name, sampler="nuts", seed=3), bayes(data, name)
    lives = integrated.family.at(*integrated.draws).mean()
    below = [np.mean(lives < end) for end in ends(sampled.mttf())]
    assert np.all(abs(np.array(below) - [0.05, 0.5, 0.95]) < monte_carlo_error(sampled))
    assert (sampled.diagnostics.sampler, integrated.diagnostics.sampler) == ("nuts", "integration")
    assert sampled.diagnostics.rhat <= 1.01


def test_an_accelerated_test_samples_cleanly(shared):
    fit = bayes(
        relfit.read_life(shared / "reference/device_a.csv"), "dn", stress={"temp_c": "arrhenius"}, seed=1
    )
    assert fit.diagnostics.rhat <= 1.01
    assert fit.diagnostics.divergences == 0
    assert fit.slopes["temp_c"].lower < 0.60637441 < fit.slopes["temp_c"].upper


def test_lots_carry_the_doubt_about_cv_and_ea():
    lot = relfit.Counts(units=200, hours=1000, failures=5, covariates={"temp_c": 125})
    options = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 55}}
    known = bayes(lot, "dn", cv=0.8, fixed={"temp_c": 0.7}, **options).mttf()
    doubted = bayes(lot, "dn", priors={"cv": (0.5, 1.2), "ea": (0.6, 0.8)}, **options)
    # One temperature says nothing about Ea, so its posterior is its prior.
    assert ends(doubted.slopes["temp_c"]) == pytest.approx([0.6, 0.7, 0.8], abs=0.015)
    assert doubted.mttf().lower < known.lower / 1.5 < known.upper * 1.5 < doubted.mttf().upper
    assert set(doubted.influential_priors) == {"cv", "temp_c"}
    assert ends(
        bayes(lot, "dn", cv=0.8, priors={"ea": (0.6, 0.8)}, **options).slopes["temp_c"]
    ) == pytest.approx([0.6, 0.7, 0.8], abs=1e-3)


@pytest.mark.parametrize("data", [FANS, LifeData([1000], False, 231)], ids=["fans", "no failures"])
def test_where_the_likelihood_has_no_maximum_the_prior_is_named(data):
    fit = bayes(data, "dn")
    assert np.isfinite(ends(fit.mttf())).all()
    assert "prior_sensitive" in [warning.code for warning in fit.warnings]


def test_ample_data_are_not_flagged_unless_the_prior_fights_them():
    data = relfit.read_life("ball_bearing")
    assert not any(bayes(data, name).warnings for name in FAMILIES)
    assert "cv" in bayes(data, "dn", priors={"cv": (0.05, 0.1)}).influential_priors


def test_default_priors_do_not_depend_on_the_time_unit():
    seconds = LifeData(FANS.lower * 3600, FANS.failed)
    assert ends(bayes(seconds, "dm").mttf()) == pytest.approx(3600 * ends(bayes(FANS, "dm").mttf()), rel=1e-6)


def test_loo_is_arvizs_and_counts_every_unit():
    import arviz

    fit = bayes(LifeData([300, 500, 800, 900, 1000], [1, 1, 1, 1, 0], [1, 2, 1, 1, 40]), "weibull")
    theirs = arviz.loo(fit.to_arviz(), pointwise=True, reff=1.0)
    assert np.size(theirs.pareto_k) == 45
    assert fit.loo.elpd == pytest.approx(
        theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo, abs=1e-3
    )
    assert fit.loo.pareto_k.max() == pytest.approx(float(np.max(theirs.pareto_k)), abs=0.01)
    assert {"scale", "shape", "mttf"} <= set(arviz.summary(fit.to_arviz()).index)


def test_loo_of_a_huge_lot_is_the_beta_binomial():
    fit = bayes(
        relfit.Counts(units=26980, edh=2763317240, failures=12),
        "exponential",
        priors={"mttf": (1e-90, 1e110)},
    )
    assert len(fit.loo.pointwise) == 2
    assert fit.loo.elpd == pytest.approx(12 * np.log(11 / 26979) + 26968 * np.log(1 - 12 / 26979), abs=0.02)


def test_stacking_finds_the_best_mixture():
    # Each of two models predicts only its own rows, and a third is poor everywhere.
    weights = stacking_weights(np.log([[1, 1e-30], [1e-30, 1], [0.2, 0.2]]), np.array([30.0, 10]))
    assert weights == pytest.approx([0.75, 0.25, 0], abs=1e-6)


def test_predictive_draws_are_the_lomax():
    fit = bayes(FANS, "exponential", priors={"mttf": (3e-96, 3e104)})
    assert stats.kstest(fit.predictive(20_000), stats.lomax(12, scale=FANS.lower.sum()).cdf).pvalue > 0.01


def test_the_command_prints_its_priors_and_loads_no_sampler():
    script = (
        "import sys, relfit.cli as c; c.main(sys.argv[1:]); print({'pymc', 'arviz', "
        "'nutpie', 'pandas'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, "life", "genfan", "--bayes", "--prior", "cv=0.5:1.2"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "cv between 0.5 and 1.2" in run.stdout
    assert run.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prior cv=0.5:1", "add --bayes"),
        ("--bayes --prior cv=1:0.5", "smaller first"),
        ("--bayes --prior cv=1", "takes a range"),
        ("--bayes --prior ea=0.6:0.8", "no place for a prior on 'ea'"),
        ("--bayes --prior cv=0.5:1 --cv 0.8", "only one"),
        ("--bayes --interval wald", "credible intervals"),
    ],
)
def test_bad_priors(cli, options, message):
    run = cli("life", "genfan", *options.split())
    assert run.status == 2
    assert message in run.err


def test_a_posterior_does_not_hide_bad_data():
    assert "tied_failures" in [warning.code for warning in bayes(LifeData([168], count=6), "dn").warnings]
    result = relfit.compare(relfit.read_life("lfp1370"), method="bayes")
    assert "poor_fit" in [warning.code for warning in result.warnings]


def test_stacking_pairs_the_same_units_under_different_laws():
    laws = {"stress": {"temp_c": ["arrhenius", "power"]}, "use": {"temp_c": 130}}
    motors = relfit.read_life("imotor")
    fits = relfit.compare(motors, "weibull", fixed={"temp_c": 0.85}, method="bayes", **laws).models.values()
    rows = [(fit.evidence.distinct.lower.tolist(), fit.loo.counts.tolist()) for fit in fits]
    assert rows[0] == rows[1]
