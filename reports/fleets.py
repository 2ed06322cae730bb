"""Two studies of fleets: `alarms`, the warning that a column separates the rates; `total`, of a forecast."""

from __future__ import annotations

import sys

import numpy as np
from common import publish_section, table
from scipy import stats

import relfit
from relfit.errors import hushed

# The design of a qualification table: ten lots of three products, in hours at use.
PRODUCT = np.repeat(["A", "B", "C"], [4, 3, 3])
UNITS = np.array([77, 77, 77, 80, 231, 77, 77, 160, 77, 45])
HOURS = np.array([78, 78, 259, 518, 78, 155, 128, 78, 259, 130]) * 1e3
APART = np.repeat([500, 1000, 2000], [4, 3, 3]) * 1e2  # each product has a length of its own


def scaled(life, hours, worse, failures):
    """Each lot's chance of failing, with the last product's `worse` times as high, and `failures` in all."""
    from scipy.optimize import brentq

    def chances(log_scale):
        return np.minimum(life.cdf(hours / np.exp(log_scale)) * np.where(PRODUCT == "C", worse, 1), 1)

    return chances(brentq(lambda u: UNITS @ chances(u) - failures, 5, 40))


def alarm_rate(life, hours, worse, failures, really_run, runs, rng):
    chances, alarms = scaled(life, hours, worse, failures), 0
    for _ in range(runs):
        columns = {"product": PRODUCT, "lot": np.arange(10).astype(str), "fab": rng.choice(["X", "Y"], 10)}
        seen = rng.poisson(UNITS * chances) if really_run else rng.binomial(UNITS, chances)
        lots = relfit.Counts(
            units=UNITS, hours=hours, failures=seen, covariates=columns, actual_hours=really_run
        )
        with hushed():
            alarms += "column_matters" in {each.code for each in relfit.compare(lots).warnings}
    return f"{100 * alarms / runs:.1f}"


def alarms():
    rng, steady, wearing = np.random.default_rng(0), stats.expon(), stats.weibull_min(2)
    cases = [
        ("Hours really run", steady, HOURS, 1, 9, True, 1500),
        ("Hours really run", steady, HOURS, 1, 100, True, 1500),
        ("Planned hours", steady, HOURS, 1, 9, False, 100),
        ("Planned hours", steady, HOURS, 1, 40, False, 100),
        ("Weibull 2, products of unlike length", wearing, APART, 1, 30, False, 60),
        ("Hours really run", steady, HOURS, 3, 40, True, 500),
        ("Hours really run", steady, HOURS, 10, 9, True, 500),
        ("Planned hours", steady, HOURS, 3, 40, False, 30),
        ("Planned hours", steady, HOURS, 10, 9, False, 30),
    ]
    rows = [[name, *map(str, (*case[2:4], case[-1])), alarm_rate(*case, rng)] for name, *case in cases]
    publish_section(
        __file__,
        "A column that separates the rates",
        "Ten lots of three products, with three unused columns: product, lot, and a fab drawn at random. The "
        "rate is constant unless a family is named. Where the ratio is 1, every warning is a false alarm.",
        table(["Table", "One product's rate over the others'", "Failures", "Runs", "Warned (%)"], rows),
    )


def total_held(life, sites, seen, dist, runs, rng):
    """Each site has 240 units at 12 ages, and its own scale, so that it expects 0.5 to 1.5 times `seen`."""
    from scipy.optimize import brentq

    ages, ahead = np.repeat(np.arange(1.0, 13) * 100, 20), 600
    scales = [
        np.exp(brentq(lambda u, due=due: life.cdf(ages / np.exp(u)).sum() - due, 0, 30))
        for due in seen * np.linspace(0.5, 1.5, sites)
    ]
    age, site, found = np.tile(ages, sites), np.arange(sites).repeat(len(ages)), []
    for _ in range(runs):
        lives = np.take(scales, site) * life.rvs(len(age), random_state=rng)
        rows, count = np.unique([np.minimum(lives, age), lives <= age, site], axis=1, return_counts=True)
        data = relfit.LifeData(*rows[:2], count, covariates={"site": rows[2]})
        with hushed():
            result = relfit.forecast(data, dist, by="site", ahead=ahead, period=ahead)
        counted = np.isin(site, [name for name, own in result.groups.items() if own["basis"]])
        coming = (counted & (lives > age) & (lives <= age + ahead)).sum()
        total = result.answer["failures"]
        found.append([coming, total.lower, total.upper, not counted.all()])
    coming, lower, upper, partial = np.transpose(found)
    shares = [(lower <= coming) & (coming <= upper), coming < lower, coming > upper, partial]
    typical = f"{np.median(lower):.0f} to {np.median(upper):.0f}"
    return [f"{coming.mean():.0f}", typical, *(f"{100 * each.mean():.0f}" for each in shares)]


def total():
    rng, rows = np.random.default_rng(0), []
    lives = {"Weibull 2": stats.weibull_min(2), "Lognormal": stats.lognorm(1)}
    for name, *case in [
        ("Weibull 2", 2, 12, "weibull", 150),
        ("Weibull 2", 5, 10, "weibull", 80),
        ("Weibull 2", 10, 3, "weibull", 60),
        ("Weibull 2", 20, 8, "weibull", 25),
        ("Lognormal", 3, 10, None, 40),
    ]:
        sites, seen, dist, runs = case
        rows.append([name, str(sites), str(seen), dist or "none", str(runs)])
        rows[-1] += total_held(lives[name], *case, rng)
        print(rows[-1], file=sys.stderr)
    header = ["Life", "Sites", "Seen in each", "Family named", "Runs", "To come", "Typical interval"]
    publish_section(
        __file__,
        "The total of a forecast",
        "Sites of 240 units at 12 ages, each with its own scale. The last columns are percents of the runs: "
        "the total's 90% prediction interval held the number that then failed at the sites that it covers, "
        "that number lay below or above it, or a site could not be fitted and was left out.",
        table([*header, "Held", "Below", "Above", "Site left out"], rows),
    )


if __name__ == "__main__":
    for study in (alarms, total):
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()
