"""The points of probability plots, against closed forms and plain maximisation."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import relfit
from relfit.inference.turnbull import turnbull
from relfit.life.checks import plot_data
from relfit.life.checks.observed import observed_fractions

INF = np.inf


def test_exact_failures_among_intervals():
    data = relfit.LifeData.from_intervals([10, 20, 30, 40, 50], [10, 20, 30, 45, INF])
    points = observed_fractions(relfit.fit(data, "weibull"))
    assert (list(points.time), points.fraction) == ([10, 20, 30, 45], pytest.approx([0.2, 0.4, 0.6, 0.8]))


def test_units_inspected_once_give_the_isotonic_shares():
    data = relfit.read_life("turbine")
    ages, age = np.unique(data.last_seen, return_inverse=True)
    seen, cracked = np.bincount(age, data.count), np.bincount(age, data.count * data.failed)
    shares = optimize.isotonic_regression(cracked / seen, weights=seen).x
    points = observed_fractions(relfit.fit(data, "weibull"))
    assert points.fraction == pytest.approx(shares[np.isin(ages, points.time)], abs=1e-6)
    assert points.fraction[-1] == pytest.approx(21 / 36)


def inspected(seed, units, late):
    """Whole-number ends, so that every kind of tie occurs."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 6, units) * (rng.random(units) < late)
    lower = entry + rng.integers(0, 8, units)
    upper = lower + rng.choice([0, 1, 2, 5, INF], units)
    upper = np.where(upper == entry, upper + 1, upper)
    # One unit outlives all, so that the estimate stays below 1.
    return np.array([[*lower, 20], [*upper, INF], [*rng.integers(1, 4, units), 1], [*entry, 0]], dtype=float)


@pytest.mark.parametrize("late", [0, 0.6])
@pytest.mark.parametrize("seed", range(5))
def test_turnbull_is_the_limit_of_self_consistency(seed, late):
    lower, upper, count, entry = inspected(seed, 25, late)
    grid = np.arange(0.5, 21, 0.5)
    within = ((grid > lower[:, None]) & (grid <= upper[:, None])) | (
        (lower == upper)[:, None] & (grid == lower[:, None])
    )
    visible, mass = grid > entry[:, None], np.full(len(grid), 1 / len(grid))
    for _ in range(6000):  # Turnbull (1976), with the units that truncation hid
        expected = mass * ((count / (within @ mass)) @ within + (count / (visible @ mass)) @ ~visible)
        mass = expected / expected.sum()
    times, fraction = turnbull(lower, upper, count, entry)
    assert fraction == pytest.approx(np.cumsum(mass)[np.searchsorted(grid, times)], abs=2e-3)


def test_turnbull_on_many_overlapping_intervals_meets_the_conditions_of_a_maximum():
    rng = np.random.default_rng(0)
    lives, width = 1000 * rng.weibull(1.7, 1500), rng.uniform(50, 600, 1500)
    lower = np.maximum(lives - width * rng.random(1500), 0)
    times, fraction = turnbull(lower, lower + width, np.ones(1500), np.zeros(1500))
    within = (times > lower[:, None]) & (times <= (lower + width)[:, None])
    # No time could use more mass than it has (Gentleman and Geyer).
    assert ((1 / (within @ np.diff(fraction, prepend=0))) @ within).max() == pytest.approx(1500, rel=1e-5)


def test_a_gap_in_late_entry(cli, tmp_path):
    rows = "5,1,1\n30,1,10\n40,1,12\n50,0,14\n60,1,16\n70,1,18\n80,0,20\n"
    (tmp_path / "gap.csv").write_text("time,failed,entry\n" + rows)
    assert (
        cli("life", tmp_path / "gap.csv", "--dist", "exponential", "--report", tmp_path / "r.html").status
        == 0
    )
    assert "Not drawn" not in (tmp_path / "r.html").read_text()
    points = observed_fractions(relfit.fit(relfit.read_life(tmp_path / "gap.csv"), "exponential"))
    life = stats.expon(scale=(335 - 91) / 5)  # the time watched over the failures
    survival = np.cumprod([1, 5 / 6, 4 / 5, 2 / 3, 1 / 2])
    halfway = (survival[1:] + survival[:-1]) / 2
    assert list(points.time) == [5, 30, 40, 60, 70]
    assert 1 - points.fraction == pytest.approx([life.sf(1) / 2, *life.sf(10) * halfway])


@pytest.mark.parametrize("exact", [True, False])
def test_any_pattern_of_entry_gives_points(exact):
    for seed in range(25):
        lower, upper, count, entry = inspected(seed, 5, 0.9)[:, :-1]
        if exact:
            lower = np.where(upper < INF, upper, lower)
        fit = relfit.fit(relfit.LifeData.from_intervals(lower, upper, count, entry=entry), "exponential")
        if fit.status == "ok":
            points = observed_fractions(fit)
            assert set(points.time) == set(upper[upper < INF]), seed
            assert ((points.fraction >= 0) & (points.fraction <= 1)).all(), seed


@pytest.mark.parametrize("design", ["censored", "late", "inspected", "heated"])
def test_a_large_sample_lies_on_its_true_curve(design):
    rng, units = np.random.default_rng(1), 40_000
    lives, stop = 1000 * rng.weibull(2, units), rng.uniform(800, 3000, units)
    more = {}
    if design == "heated":
        volts = rng.choice([1.0, 2.0], units)
        data = relfit.LifeData(np.minimum(lives / volts, stop), lives / volts < stop, covariates={"v": volts})
        more = {"stress": {"v": "power"}, "use": {"v": 1}}
    elif design == "inspected":
        every = rng.uniform(20, 200, units)
        data = relfit.LifeData.from_intervals(lives // every * every, (lives // every + 1) * every)
    else:
        entry = rng.uniform(400, 700, units) * (design == "late")
        seen = lives > entry
        data = relfit.LifeData(np.minimum(lives, stop)[seen], (lives < stop)[seen], entry=entry[seen])
    points = observed_fractions(relfit.fit(data, "weibull", **more))
    assert len(points.time) > 200
    assert points.fraction == pytest.approx(stats.weibull_min(2, scale=1000).cdf(points.time), abs=0.02)


def test_the_profile_of_a_large_sample():
    lives = np.random.default_rng(2).exponential(1000, 6000)
    data = relfit.LifeData(np.minimum(lives, 150), lives < 150)
    mttf, relative, level = plot_data.mttf_profile(relfit.fit(data, "exponential"), 0.9)
    ratio = data.lower.sum() / data.failures / mttf
    assert relative == pytest.approx(np.exp(data.failures * (np.log(ratio) + 1 - ratio)), abs=1e-3)
    assert level == pytest.approx(np.exp(-special.chdtri(1, 0.1) / 2))


def test_a_richer_model_on_many_intervals_sees_few_rows_and_the_same_life():
    rng = np.random.default_rng(3)
    lives, width = 1000 * rng.weibull(2, 8000), rng.uniform(50, 300, 8000)
    lower = np.maximum(lives - width * rng.random(8000), 0)
    # With 2,000 units seen to outlast all others, the likelihood splits into a Weibull's and a binomial's.
    data = relfit.LifeData.from_intervals([*lower, 1e4], [*lower + width, INF], [1] * 8000 + [2000])
    fit = relfit.fit(data, "weibull", model="defective")
    assert len(fit.evidence.coarse.count) < 1000

    def misfit(x):
        life = stats.weibull_min(x[0], scale=1000 * x[1])
        return -np.log(life.sf(lower) - life.sf(lower + width)).sum()

    shape, scale = optimize.minimize(misfit, [2, 1], method="Nelder-Mead").x
    assert fit.params == pytest.approx({"shape": shape, "scale": 1000 * scale, "fraction": 0.8}, rel=2e-3)
