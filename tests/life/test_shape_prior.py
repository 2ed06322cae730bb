"""A prior on a family's own shape."""

import numpy as np
import pytest
from scipy import stats

import relfit

SHAPE = {"shape": (1.5, 3)}
UNIT_LIVES = {
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "dn": lambda nu, scale=1: stats.invgauss(nu**2, scale=scale / nu**2),
    "dm": stats.fatiguelife,
    "gamma": stats.gamma,
    "loglogistic": stats.fisk,
}


def bayes(data, name, priors=SHAPE, **options):
    return relfit.fit(data, name, method="bayes", priors=priors, **options)


def advice(result):
    (message,) = (each.message for each in result.warnings if each.code == "prior_sensitive")
    return message


@pytest.mark.parametrize("name", UNIT_LIVES)
def test_with_no_evidence_the_range_is_the_central_90_percent(name):
    fit = bayes(relfit.LifeData([1e-6], False), name, SHAPE | {"b10": (1e3, 1e4)})
    assert fit.parameter(list(fit.params)[1]).ends == pytest.approx([4.5**0.5, 1.5, 3], rel=1e-3)


@pytest.mark.parametrize("name", UNIT_LIVES)
@np.errstate(divide="ignore")
def test_the_posterior_matches_quadrature(name):
    failed, low, high = np.array([120.0, 340, 410, 700]), 0.8, 2.5
    data = relfit.LifeData([*failed, 800], [1, 1, 1, 1, 0], [1, 1, 1, 1, 5])
    fit = bayes(data, name, {"shape": (low, high)})
    log_b10, log_shape = np.linspace(0, 8, 400), np.linspace(-1.6, 2.4, 300)[:, None]
    shape = np.exp(log_shape)
    life = UNIT_LIVES[name](shape, scale=np.exp(log_b10) / UNIT_LIVES[name](shape).ppf(0.1))
    height = sum(map(life.logpdf, failed)) + 5 * life.logsf(800)
    for x, ends in ((log_b10, (0.8, 8e5)), (log_shape, (low, high))):
        height += stats.norm.logpdf(x, np.log(ends).mean(), np.ptp(np.log(ends)) / 3.289707)
    weight = np.nan_to_num(np.exp(height))
    for axis, x, found in ((0, log_b10, fit.b_life(10)), (1, log_shape, fit.parameter(list(fit.params)[1]))):
        marginal = weight.sum(axis) / weight.sum()
        below = np.interp(np.log(found.ends), x.ravel(), np.cumsum(marginal) - marginal / 2)
        assert below == pytest.approx([0.5, 0.05, 0.95], abs=1e-3)


def test_the_command_takes_it_and_a_file_keeps_it(cli, tmp_path):
    path = tmp_path / "fans.json"
    run = cli("life", "genfan", "--dist", "weibull", "--bayes", "--prior", "shape=1.5:3", "--save", path)
    assert run.status == 0
    direct, reopened = bayes("genfan", "weibull"), relfit.load(path)["weibull"]
    assert reopened.priors["shape"] == (1.5, 3)
    assert "cv" not in reopened.priors
    assert reopened.b_life(1) == direct.b_life(1)
    assert advice(reopened) == advice(direct)
    assert "(--prior)" not in run.out + run.err


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        (None, {}, "different in each family"),
        ("weibull", {"cv": 0.5}, "only one"),
        ("weibull", {"shape": 2}, "only one"),
        ("weibull", {"priors": SHAPE | {"cv": (0.3, 0.6)}}, "only one"),
        ("weibull", {"priors": {"shape": (0, 3)}}, "prior on shape"),
    ],
)
def test_a_shape_prior_that_cannot_hold_is_refused(dist, options, message):
    with pytest.raises(relfit.RelfitError, match=message):
        relfit.compare("genfan", dist, method="bayes", **{"priors": SHAPE} | options)


def test_the_exponential_says_that_it_has_no_shape():
    assert "cv_ignored" in [each.code for each in bayes("genfan", "exponential").warnings]


def test_only_someone_who_gave_no_prior_is_advised_to():
    unfailed = relfit.LifeData([1000], False, 231)
    assert "(--prior)" in advice(bayes(unfailed, "weibull", {}))
    assert "--prior" not in advice(bayes("genfan", "dn", {"cv": (0.5, 1.2)}))
    partly = advice(bayes(unfailed, "weibull"))
    assert "For b10, that is only a default" in partly
    assert "--prior" not in partly


def test_the_range_says_whether_a_constant_rate_is_allowed():
    assert not bayes("genfan", "weibull").allows_cv(1.0)
    assert bayes("genfan", "weibull", {"shape": (0.8, 3)}).allows_cv(1.0)
