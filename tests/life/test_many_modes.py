"""Units with many failure modes, some of them rare, against a search that shares no code with relfit."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import relfit
from relfit import LifeData
from relfit.inference.numerical import extremes

NAMES = "abcdefgh"
TIMES = np.geomspace(1e-20, 1e6, 1500)


@cache
def returns(count, seed=0):
    """Half of the units enter late. The last mode has one failure, and the one before it two."""
    rng = np.random.default_rng(seed)
    lives = 1800 * rng.weibull(np.linspace(1.2, 3, count - 2), (100, count - 2))
    time, mode = lives.min(axis=1), lives.argmin(axis=1)
    failed, time = time < 1200, np.minimum(time, 1200)
    mode[np.flatnonzero(failed)[:3]] = count - 1, count - 2, count - 2
    entry, labels = time * rng.uniform(-0.5, 0.5, 100).clip(0), np.array([*NAMES])[mode]
    return LifeData(time, failed, entry=entry, covariates={"mode": np.where(failed, labels, "")})


def cumulative(free, t):
    """Each Weibull mode's cumulative hazard, from the logs of that at 1,000 h and of its shape."""
    level, log_shape = free.reshape(2, -1, 1)
    return np.exp(np.minimum(level + np.exp(log_shape) * np.log(t / 1000), 50))


def loglik(free, data):
    own = data.covariates["mode"] == np.array([*NAMES[: len(free) // 2]])[:, None]
    at_end = cumulative(free, data.lower)
    rates = np.log(at_end / data.lower) + free[len(free) // 2 :, None]
    blank = data.failed & ~own.any(axis=0)
    return (
        np.logaddexp.reduce(rates[:, blank]).sum()
        + rates[own].sum()
        - at_end.sum()
        + cumulative(free, data.entry[data.entry > 0]).sum()
    )


def mean(free, modes=slice(None)):
    return np.trapezoid(TIMES * np.exp(-cumulative(free, TIMES)[modes].sum(axis=0)), np.log(TIMES))


def b10(free, modes):
    return np.exp(
        np.interp(np.log(-np.log(0.9)), np.log(cumulative(free, TIMES)[modes].sum(0)), np.log(TIMES))
    )


def share(free, mode):
    hazards = cumulative(free, TIMES)
    return np.trapezoid(np.exp(free[len(free) // 2 + mode] - hazards.sum(0)) * hazards[mode], np.log(TIMES))


def profile_interval(function, data, count):
    """A flatter law for any one mode can give a peak of its own, so each is a start."""
    top = optimize.minimize(lambda free: -loglik(free, data), np.repeat([-2.0, 0.5], count))
    inside = {"type": "ineq", "fun": lambda free: loglik(free, data) + top.fun + stats.chi2.ppf(0.9, 1) / 2}
    found = [
        optimize.minimize(
            lambda free, sign=sign: sign * np.log(function(free)), start, method="SLSQP",
            constraints=inside, bounds=np.add.outer(top.x, [-9, 3]), tol=1e-7,
        ).x
        for sign in (1, -1)
        for start in top.x - np.eye(2 * count)[count:]
    ]  # fmt: skip
    values = [function(free) for free in found if inside["fun"](free) > -1e-4]
    return function(top.x), min(values), max(values)


@pytest.mark.parametrize(
    ("asked", "function"),
    [
        (lambda fit: fit.mttf(), mean),
        (lambda fit: fit.without("a").mttf(), lambda free: mean(free, slice(1, None))),
        (lambda fit: fit.without("a").b_life(10), lambda free: b10(free, slice(1, None))),
        (lambda fit: fit.b_life(10), lambda free: b10(free, slice(None))),
        (lambda fit: fit.share("b"), lambda free: share(free, 1)),
        (lambda fit: fit.share("e"), lambda free: share(free, 4)),
        (lambda fit: fit.reliability(500), lambda free: np.exp(-cumulative(free, 500).sum())),
    ],
)
def test_bounds_are_the_extremes_over_the_joint_region(asked, function):
    fit = relfit.fit(returns(5), "weibull", model="modes")
    assert asked(fit).ends == pytest.approx(profile_interval(function, returns(5), 5), rel=2e-3)


@pytest.mark.parametrize("confidence", [0.02, 0.5, 0.9999])
def test_the_total_rate_of_exponential_modes_is_a_poisson_mean(confidence):
    data = returns(8)
    mttf = relfit.fit(data, "exponential", model="modes").mttf(confidence)
    expected = (data.lower - data.entry).sum() / mttf.ends[1:]
    deviance = 2 * (data.failures * np.log(data.failures / expected) - data.failures + expected)
    assert deviance == pytest.approx([stats.chi2.ppf(confidence, 1)] * 2, rel=0.005)


def test_eight_modes_need_no_slow_search(monkeypatch):
    monkeypatch.delattr(extremes, "maximise")
    answer = relfit.compare(returns(8), ["weibull", "lognormal"], model="modes", at=500).answer
    assert sum(mode["share"].value for mode in answer["modes"]) == pytest.approx(1, abs=1e-4)
    assert all(mode["without"]["mttf"].value > answer["mttf"].value for mode in answer["modes"])


def test_a_failure_of_no_named_mode_may_be_of_any():
    known = returns(4)
    modes = np.where(np.arange(100) % 7 == 6, "", known.covariates["mode"])
    data = LifeData(known.lower, known.failed, entry=known.entry, covariates={"mode": modes})
    assert (data.failed & (modes == "")).sum() > 3
    found = relfit.fit(data, "weibull", model="modes").mttf()
    assert found.ends == pytest.approx(profile_interval(mean, data, 4), rel=0.003)
