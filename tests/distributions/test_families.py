"""One suite for all families, against mpmath at high precision."""

import mpmath as mp
import numpy as np
import pytest
from helpers import CHI2_90, censored_sample, deviance_at
from numpy.testing import assert_allclose

import relfit
from relfit.distributions import FAMILIES, Distribution
from relfit.life.options import Recipe
from relfit.life.prepare.evidence import Evidence

mp.mp.dps = 60
CASES = [
    (name, cv)
    for name, family in FAMILIES.items()
    for cv in ([1] if name == "exponential" else [0.005, 0.04, 0.3, 1, 2.2, 8, 50])
    if cv < family.max_cv
]


def textbook(life, t):
    """Density, CDF and survival, straight from the textbook formulas."""
    t, p = mp.mpf(float(t)), {key: mp.mpf(value) for key, value in life.params.items()}
    if life.name in ("weibull", "exponential"):
        shape = p.get("shape", 1)
        hazard = (t / p["scale"]) ** shape
        return shape / t * hazard * mp.exp(-hazard), -mp.expm1(-hazard), mp.exp(-hazard)
    if life.name == "lognormal":
        w = (mp.log(t) - p["mu"]) / p["sigma"]
        return mp.npdf(w) / (t * p["sigma"]), mp.ncdf(w), mp.ncdf(-w)
    if life.name == "loglogistic":
        odds = (t / p["scale"]) ** p["shape"]
        return p["shape"] / t * odds / (1 + odds) ** 2, odds / (1 + odds), 1 / (1 + odds)
    if life.name == "gamma":
        k, x = p["shape"], t / p["scale"]
        front = x**k * mp.exp(-x) / mp.gamma(k)
        if x < k + 10 * mp.sqrt(k) + 10:
            cdf = front / k * mp.hyp1f1(1, k + 1, x, maxterms=10**6)
            return front / t, cdf, 1 - cdf
        rest = mp.mpf(0)
        for n in range(40, 0, -1):  # Legendre's continued fraction
            rest = n * (k - n) / (x - k + 2 * n + 1 + rest)
        sf = front / (x - k + 1 + rest)
        return front / t, 1 - sf, sf
    root = p["nu"] * mp.sqrt(p["mu"] * t)
    w, v = (t - p["mu"]) / root, (t + p["mu"]) / root
    if life.name == "dm":
        return mp.npdf(w) * v / (2 * t), mp.ncdf(w), mp.ncdf(-w)
    extra = mp.exp(2 / p["nu"] ** 2) * mp.ncdf(-v)
    return mp.npdf(w) * p["mu"] / (root * t), mp.ncdf(w) + extra, mp.ncdf(-w) - extra


@pytest.mark.parametrize(("name", "cv"), CASES)
def test_functions_of_time_far_into_both_tails(name, cv):
    life = FAMILIES[name].from_mean_cv(1234.5, cv)
    central = life.quantile([1e-30, 1e-12, 1e-3, 0.2, 0.5, 0.8, 0.95, 0.999, 1 - 1e-12])
    central = central[central > 1e-290]  # the earliest of a very wide gamma are no floats
    factors = [1.5, 10] if cv < 0.1 and name == "weibull" else [1.5, 10, 1e3, 1e7]
    for t in [*central, *(central[0] / f for f in factors), *(central[-1] * f for f in factors)]:
        pdf, cdf, sf = textbook(life, t)
        logcdf, logsf = (mp.log(cdf), mp.log1p(-cdf)) if cdf < 0.5 else (mp.log1p(-sf), mp.log(sf))
        expected = [float(value) for value in (mp.log(pdf), logcdf, logsf, pdf / sf)]
        found = [life.logpdf(t), life.logcdf(t), life.logsf(t), life.hazard(t)]
        with np.errstate(all="ignore"):  # the likelihood's own route, which also gives derivatives
            found.append(life.z_logsf(np.log(t) - life.location, life.sharpness).value)
        assert_allclose(found, [*expected, float(logsf)], rtol=1e-10, atol=1e-300, err_msg=f"t = {t}")


@pytest.mark.parametrize(("name", "cv"), CASES)
def test_quantiles(name, cv):
    life = FAMILIES[name].from_mean_cv(1234.5, cv)
    for p in [1e-30 if name == "weibull" else 1e-290, 1e-9, 0.1, 0.5, 0.9, 0.9999, 1 - 1e-15]:
        t = life.quantile(p)
        if t < 1e-300:
            assert textbook(life, 1e-300)[1] > p
            continue
        pdf, cdf, _ = textbook(life, t)
        assert abs((cdf - mp.mpf(p)) / (pdf * t)) < 1e-10  # the relative error in t


@pytest.mark.parametrize(("name", "cv"), CASES)
def test_mean_and_cv_match_the_textbook_moments(name, cv):
    life = FAMILIES[name].from_mean_cv(1234.5, cv)
    p = {key: mp.mpf(value) for key, value in life.params.items()}
    if name == "dn":
        mean, spread = p["mu"], p["nu"]
    elif name == "dm":
        mean = p["mu"] * (1 + p["nu"] ** 2 / 2)
        spread = p["mu"] * p["nu"] * mp.sqrt(1 + 5 * p["nu"] ** 2 / 4) / mean
    elif name == "lognormal":
        mean, spread = mp.exp(p["mu"] + p["sigma"] ** 2 / 2), mp.sqrt(mp.expm1(p["sigma"] ** 2))
    elif name == "gamma":
        mean, spread = p["scale"] * p["shape"], 1 / mp.sqrt(p["shape"])
    elif name == "loglogistic":
        first, second = (mp.beta(1 + k / p["shape"], 1 - k / p["shape"]) for k in (1, 2))
        mean, spread = p["scale"] * first, mp.sqrt(second / first**2 - 1)
    else:
        first, second = (mp.gamma(1 + k / mp.mpf(p.get("shape", 1))) for k in (1, 2))
        mean, spread = p["scale"] * first, mp.sqrt(second / first**2 - 1)
    assert_allclose([float(mean), float(spread)], [1234.5, cv], rtol=1e-10)
    assert_allclose([life.mean(), life.cv()], [1234.5, cv], rtol=1e-10)


@pytest.mark.parametrize(("name", "cv"), [case for case in CASES if case[1] in (0.04, 1, 8)])
def test_remaining_life_is_the_integral_of_survival(name, cv):
    life = FAMILIES[name].from_mean_cv(100, cv)
    for age in (life.quantile(1e-9) / 50, life.quantile(0.3), life.quantile(1 - 1e-6)):
        marks = life.quantile([1e-9, 1e-3, 0.1, 0.5, 0.9, 0.99, *(1 - 10.0 ** -np.arange(3, 16, 3))])
        age = max(age, 1e-200)
        beyond = marks[-1] * (1 + 30 * cv**2) ** np.arange(1, 5 if name == "loglogistic" else 2)
        points = np.log([age, *marks[marks > age], *beyond])
        with mp.workdps(20):
            area = mp.quad(lambda u: textbook(life, mp.exp(u))[2] * mp.exp(u), points, maxdegree=4)
        assert life.remaining_life(age) == pytest.approx(float(area / textbook(life, age)[2]), rel=1e-7)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("kernel", ["z_logpdf", "z_logcdf", "z_logsf"])
@pytest.mark.parametrize("s", [0.01, 0.4, 2.5])
def test_derivatives_match_differences(name, kernel, s):
    terms, h = getattr(FAMILIES[name], kernel), 1e-6
    z = np.array([-3, -0.5, 0.2, 2]) * np.exp(-s)
    with np.errstate(all="ignore"):
        at = terms(z, s)
        by_z = (np.array(np.broadcast_arrays(*terms(z + h, s))) - np.broadcast_arrays(*terms(z - h, s))) / (
            2 * h
        )
        by_s = (np.array(np.broadcast_arrays(*terms(z, s + h))) - np.broadcast_arrays(*terms(z, s - h))) / (
            2 * h
        )
    found = np.broadcast_arrays(at.z, at.s, at.zz, at.zs, at.ss)
    assert_allclose(found, [by_z[0], by_s[0], by_z[1], by_s[1], by_s[2]], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_mean_derivatives_match_differences(name):
    s, h, log_mean = np.array([0.05, 0.7, 3]), 1e-5, FAMILIES[name].log_mean
    differences = (np.array(log_mean(s + h)) - log_mean(s - h)) / (2 * h)
    assert_allclose(log_mean(s)[1:], differences[:2], rtol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_scipy_twin_samples_and_ends(name):
    from scipy import stats

    life = FAMILIES[name].from_mean_cv(500, 1 if name == "exponential" else 0.6)
    twin, t = life.to_scipy(), [-1, 0, 100, 500, 2000]
    assert_allclose([life.pdf(t), life.cdf(t), life.sf(t)], [twin.pdf(t), twin.cdf(t), twin.sf(t)], rtol=1e-9)
    assert stats.kstest(life.sample(5000, seed=1), twin.cdf).pvalue > 0.01
    assert list(life.quantile([0, 1])) == [0, np.inf]
    assert type(life)(**life.params).mean() == pytest.approx(500)


def bare(family):
    """The family with nothing but its log density and log tails."""
    given = ("log_density", "log_failed", "log_surviving", "name", "label", "heavy_tail")
    return type("Bare", (Distribution,), {name: getattr(family, name) for name in given})


@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
def test_a_density_and_its_tails_give_the_rest(shape):
    from scipy import stats

    family, twin = bare(relfit.Weibull), stats.weibull_min(shape, scale=70)
    life, p = family(scale=70, shape=shape), np.array([0, 1e-40, 1e-3, 0.5, 1 - 1e-12, 1])
    cv = twin.std() / twin.mean()
    assert_allclose(life.quantile(p), twin.ppf(p), rtol=1e-10)
    assert_allclose([life.mean(), life.cv()], [twin.mean(), cv], rtol=1e-9)
    assert family.from_mean_cv(twin.mean(), cv).params == pytest.approx({"scale": 70, "shape": shape})
    assert life.hazard(0) == pytest.approx({0.3: np.inf, 1: 1 / 70}.get(shape, 0))


def test_a_density_and_its_tails_give_a_fit_with_intervals():
    from scipy import stats

    data = censored_sample(1)
    fit = Recipe().fit(Evidence(data), bare(relfit.Weibull))
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(data.lower, ~data.failed), floc=0
    )
    assert fit.params == pytest.approx({"scale": scale, "shape": shape}, rel=1e-4)
    for bound in fit.mttf(interval="profile").ends[1:]:
        assert deviance_at(fit, lambda life: life.mean(), bound) == pytest.approx(CHI2_90, abs=1e-3)


def test_limit_laws_have_their_closed_forms():
    from scipy import stats

    t, p = np.array([1, 50, 1e3, 1e9]), np.array([1e-6, 0.3, 0.9, 0.999999])
    levy, half = relfit.DN.at(np.log(50), 0.0), relfit.DM.at(np.log(50), 0.0)
    assert_allclose(levy.logsf(t), np.log(stats.levy(scale=50).sf(t)), rtol=1e-9, atol=1e-15)
    assert_allclose(levy.quantile(p), stats.levy(scale=50).ppf(p), rtol=1e-9)
    assert_allclose(half.cdf(t), stats.levy(scale=50).cdf(t) / 2, rtol=1e-10)
    assert levy.mean() == half.mean() == half.quantile(0.6) == np.inf


@pytest.mark.parametrize(
    "make",
    [
        lambda: relfit.DN(mu=-1, nu=1),
        lambda: relfit.Weibull(scale=1, shape=np.nan),
        lambda: relfit.DM.from_mean_cv(1, 2.3),
        lambda: relfit.Exponential.from_mean_cv(1, 0.8),
        lambda: relfit.Lognormal(mu=0, sigma=1).quantile(10),
    ],
)
def test_parameters_outside_their_domain_are_refused(make):
    with pytest.raises(relfit.RelfitError):
        make()
