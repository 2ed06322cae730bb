"""Model-averaged intervals, against their definitions."""

import numpy as np
import pytest
from helpers import censored_sample, deviance_at
from scipy import optimize, stats

import relfit
from relfit.inference.bayes.posterior import mixture_estimate


def test_a_mixture_of_posteriors_follows_its_weights_and_not_its_numbers_of_draws():
    laws, weights = [stats.lognorm(0.3, scale=100), stats.lognorm(0.5, scale=400)], np.array([0.8, 0.2])
    draws = [law.ppf((np.arange(size) + 0.5) / size) for law, size in zip(laws, (3000, 9000), strict=True)]
    expected = [
        optimize.brentq(lambda t, level=level: weights @ [law.cdf(t) for law in laws] - level, 1, 1e4)
        for level in (0.5, 0.05, 0.95)
    ]
    assert mixture_estimate(draws, weights, 0.9, "two", "x").ends == pytest.approx(expected, rel=1e-3)
    one_sided = mixture_estimate(draws, weights, 0.95, "lower", "x")
    assert (one_sided.lower, one_sided.upper) == (pytest.approx(expected[1], rel=1e-3), np.inf)


def test_a_bayesian_average_has_the_stated_tails_under_the_stacking_weights():
    result = relfit.compare(relfit.read_life("ball_bearing"), ["weibull", "lognormal"], method="bayes")
    weights = np.array(list(result.weights.values()))
    assert 0.02 < weights[0] < 0.4  # or equal weights, or one model alone, would pass
    lives = [fit.model.life_at(fit.draws, None).quantile(0.1) for fit in result.models.values()]
    for end, level in zip(result.average["b10"].ends, (0.5, 0.05, 0.95), strict=True):
        assert weights @ [np.mean(each < end) for each in lives] == pytest.approx(level, abs=1e-3)


def test_calibration_carries_over_to_the_average():
    """Each model's signed root is rescaled, on each side, to reach 1.645 at its own calibrated bound."""
    result = relfit.compare(censored_sample(3, units=8, end=np.inf), ["weibull", "lognormal"])
    weights, score = np.array(list(result.weights.values())), stats.norm.ppf(0.95)

    def root(fit, life):
        return np.sign(fit.central_mttf - life) * deviance_at(fit, lambda law: law.mean(), life) ** 0.5

    for side, area in (("lower", 0.95), ("upper", 0.05)):
        bound, fits = getattr(result.average["mttf"], side), result.models.values()
        stretch = np.array([score / abs(root(fit, getattr(fit.mttf(), side))) for fit in fits])
        assert abs(stretch - 1).max() > 0.05
        roots = np.array([root(fit, bound) for fit in fits])
        assert weights @ stats.norm.cdf(stretch * roots) == pytest.approx(area, abs=3e-4)
