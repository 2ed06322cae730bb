"""The outcome of a significance test."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

REJECT_BELOW = 0.05
# Few lots seldom prove a difference, and pooling lots that differ costs far more than the reverse. So they
# are pooled only above this p-value, as in ICH Q1E: see reports/lots_coverage.md.
POOL_ABOVE = 0.25


@dataclass(frozen=True)
class Test:
    """The outcome of a significance test. Both numbers are NaN where the data allow no test."""

    method: str | None = None
    statistic: float = np.nan
    p_value: float = np.nan
    df: int | None = None

    @property
    def rejects(self) -> bool:
        return self.p_value < REJECT_BELOW

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def lots_stay_apart(p_value: float, is_thin: bool) -> bool:
    """Two lots or a few failures leave hardly an answer for a new lot, so it then takes a clear case."""
    return p_value < (REJECT_BELOW if is_thin else POOL_ABOVE)


def ratio_test(wider: float, narrower: float, df: int) -> Test:
    """Of two nested models, from their log-likelihoods."""
    statistic = max(2 * float(wider - narrower), 0.0) if np.isfinite(wider - narrower) else np.nan
    if df < 1 or np.isnan(statistic):
        return Test()
    return Test("likelihood-ratio", statistic, float(special.chdtrc(df, statistic)), df)


class Clusters(NamedTuple):
    """Independent groups of rows. With few of them, a likelihood ratio is far from chi-square.

    Each rule here is exact for large, equal groups with normal effects, where the ratio is a function of
    Student's t or Fisher's F.
    """

    size: int  # the number of groups
    freedom: int  # what is left of that to estimate their spread

    def score(self, tail: float, *, wald: bool) -> float:
        """What stands for the normal score of this tail area: in standard errors, or as a signed root."""
        t = -float(special.stdtrit(self.freedom, tail)) / np.sqrt(self.freedom)
        return float(np.sqrt(self.size) * (t if wald else np.sign(t) * np.sqrt(np.log1p(t * t))))

    def allowed_for(self, test: Test) -> Test:
        """A `ratio_test` of slopes, with the p-value that so few groups give it."""
        if test.df is None:
            return test
        unexplained = np.exp(-test.statistic / self.size)
        return replace(test, p_value=float(special.betainc(self.freedom / 2, test.df / 2, unexplained)))

    def test_of_spread(self, statistic: float) -> Test:
        """That the groups are alike, from twice the log-likelihood that a spread between them gains."""
        if np.isnan(statistic):
            return Test()
        if statistic < 1e-4:  # the likeliest spread is 0
            return Test("likelihood-ratio", 0.0, 1.0, self.freedom)
        # The ratio is size·(r − 1 − ln r), where size·r is the chi-square between the groups.
        r = -special.lambertw(-np.exp(-1 - min(statistic / self.size, 600)), -1).real
        p_value = float(special.chdtrc(self.freedom, self.size * r))
        return Test("likelihood-ratio", float(statistic), p_value, self.freedom)
