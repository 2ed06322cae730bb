"""How often the forecast's 90% prediction interval holds the number that then fails."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import publish, table
from scipy import stats

import relfit
from relfit.errors import hushed

FEWEST, MOST = 5, 30
STAGGERED = np.repeat(np.arange(1.0, 13) * 100, 150)


@dataclass(frozen=True)
class Case:
    """A fleet whose lives are scaled so that `seen` failures are to be expected by now."""

    title: str
    life: Any  # frozen, of scale 1
    ages: np.ndarray
    seen: float
    ahead: float
    runs: int
    dist: str | None = None
    model: str | None = None
    fraction: float = 1.0
    inspected: float | None = None

    def scale(self) -> float:
        from scipy.optimize import brentq

        return np.exp(
            brentq(lambda u: self.fraction * self.life.cdf(self.ages / np.exp(u)).sum() - self.seen, 0, 30)
        )


def observed(case: Case, lives: np.ndarray) -> relfit.LifeData:
    failed = lives <= case.ages
    lower, upper = np.where(failed, lives, case.ages), np.where(failed, lives, np.inf)
    if case.inspected:
        upper = np.ceil(upper / case.inspected) * case.inspected
        lower = np.where(failed, upper - case.inspected, lower)
    rows, count = np.unique([lower, upper], axis=1, return_counts=True)
    return relfit.LifeData.from_intervals(*rows, count)


def study(case: Case, seed: int) -> list[str]:
    rng, scale, found = np.random.default_rng(seed), case.scale(), []
    while len(found) < case.runs:
        lives = scale * case.life.rvs(len(case.ages), random_state=rng)
        lives[rng.random(len(lives)) > case.fraction] = np.inf
        data = observed(case, lives)
        if not FEWEST <= data.failures <= MOST:
            continue
        later = lives[lives > case.ages] - case.ages[lives > case.ages]
        coming = (later <= case.ahead).sum()
        asked = {"ahead": case.ahead, "period": case.ahead}
        try:
            with hushed():
                result = relfit.forecast(data, case.dist, model=case.model, **asked)
        except relfit.RelfitError:
            found.append([data.failures, coming, *[np.nan] * 4])
            continue
        full, fit = result.answer["failures"], result.life.leader
        ages = case.ages[lives > case.ages]
        chance = 1 - fit.life.sf(ages + case.ahead) / fit.life.sf(ages)
        age, first, size = np.unique(ages, return_index=True, return_counts=True)
        drawn = rng.binomial(size, chance[first], (2000, len(age))).sum(axis=1)
        found.append(
            [
                data.failures,
                coming,
                full.lower,
                full.upper,
                *np.quantile(drawn, [0.05, 0.95], method="inverted_cdf"),
            ]
        )
    seen, coming, lower, upper, plain_lower, plain_upper = np.transpose(found)
    held = np.mean((lower <= coming) & (coming <= upper))  # a refusal counts as a miss
    shares = [np.mean(coming < lower), np.mean(coming > upper), np.mean(np.isnan(lower))]
    shares.append(np.mean((plain_lower <= coming) & (coming <= plain_upper)))
    row = [case.title, str(case.runs), f"{seen.mean():.0f}", f"{coming.mean():.0f}"]
    row += [f"{100 * held:.1f} ± {100 * np.sqrt(held * (1 - held) / case.runs):.1f}"]
    row += [f"{100 * share:.1f}" for share in shares]
    print(row, file=sys.stderr)
    return row


WEIBULL, EARLY, LOGNORMAL = stats.weibull_min(2), stats.weibull_min(0.7), stats.lognorm(1)
ONE_AGE = np.full(2000, 1000.0)
CASES = [
    Case("Weibull 2, staggered ages", WEIBULL, STAGGERED, 6, 300, 500, "weibull"),
    Case("The same, more seen", WEIBULL, STAGGERED, 25, 300, 500, "weibull"),
    Case("Weibull 2, one age, 3 times as far ahead", WEIBULL, ONE_AGE, 7, 3000, 500, "weibull"),
    Case("The same, more seen", WEIBULL, ONE_AGE, 25, 3000, 500, "weibull"),
    Case("Weibull 0.7, staggered", EARLY, STAGGERED, 12, 2400, 400, "weibull"),
    Case("Weibull 2, returns by period", WEIBULL, STAGGERED, 12, 1200, 400, "weibull", inspected=100),
    Case("Weibull 2, 40 units", WEIBULL, np.full(40, 1000.0), 12, 500, 400, "weibull"),
    Case("Lognormal, staggered", LOGNORMAL, STAGGERED, 12, 1200, 400, "lognormal"),
    Case("Weibull 2, no family named", WEIBULL, STAGGERED, 10, 1200, 150),
    Case("Lognormal, no family named", LOGNORMAL, STAGGERED, 20, 1200, 150),
    Case("Weibull 2, 2% defective", WEIBULL, STAGGERED, 18, 600, 150, "weibull", "defective", 0.02),
]

if __name__ == "__main__":
    header = ["Fleet", "Runs", "Seen", "To come", "Held", "Below", "Above", "Refused", "Plug-in held"]
    publish(
        __file__,
        "Coverage of the forecast",
        f"Synthetic fleets, drawn with scipy and kept where {FEWEST} to {MOST} failures had been seen. The "
        "staggered fleet has 150 units at each of 12 ages. 'Seen' and 'To come' are mean numbers of "
        "failures. The other columns are percents of the runs: the 90% prediction interval held the number "
        "that then failed (± its standard error), that number lay below or above it, or there was no "
        "forecast. The plug-in interval takes the fitted life as exact.",
        table(header, [study(case, seed) for seed, case in enumerate(CASES)]),
        "Whole numbers make an interval hold more often than it states where few failures are to come.",
    )
