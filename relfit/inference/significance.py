"""The outcome of a significance test."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import special

REJECT_BELOW = 0.05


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


def ratio_test(wider: float, narrower: float, df: int) -> Test:
    """Of two nested models, from their log-likelihoods."""
    statistic = max(2 * float(wider - narrower), 0.0) if np.isfinite(wider - narrower) else np.nan
    if df < 1 or np.isnan(statistic):
        return Test()
    return Test("likelihood-ratio", statistic, float(special.chdtrc(df, statistic)), df)
