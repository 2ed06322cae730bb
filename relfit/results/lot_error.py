"""Units of a few lots tell less about the next lot than as many independent units would."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.distributions.tabulated import TabulatedLife
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import Question, Survival
from relfit.numeric import Array, Floats, quiet
from relfit.results.forecast_error import when_moved, with_error

_FARTHEST_SCORE = 4.0  # beyond it a tabulated life holds no units


class LotError(NamedTuple):
    """What the interval of a fit that pools the lots lacks, for a unit from a new lot."""

    scatter: float  # the standard deviation of the lots' own ln(median life)
    freedom: int  # of that
    leverage: float  # the estimate's variance over that of one lot: 1/k for the mean of k lots

    def of_centre(self, like: Estimate[Array]) -> float:
        """The error in ln(median life), by Student's t, at the confidence of `like`."""
        score = -special.stdtrit(self.freedom, tail_area(like.confidence or 0.9, like.sided))
        return float(max(score, 0) * self.scatter * self.leverage**0.5)

    def variances(self, like: Estimate[Array]) -> Floats:
        """The lower and upper bound of the variance between lots, by chi-square."""
        tail = min(tail_area(like.confidence or 0.9, like.sided), 0.5)
        return self.freedom * self.scatter**2 / special.chdtri(self.freedom, [tail, 1 - tail])

    @quiet
    def added_to(
        self, found: Estimate[Array], life: TabulatedLife, question: Question, median: Estimate[Array]
    ) -> Estimate[Array]:
        """Every percentile has the error of the centre, and one in the tails that of the spread too.

        `median` is the fit's own, asked as `found` was.
        """
        early, middle = life.quantile(special.ndtr(-1)), life.quantile(0.5)
        spread = np.fmax(np.nan_to_num(np.log(np.divide(middle, early)), posinf=0), self.scatter)
        pooled = self.scatter**2 * self.freedom / (self.freedom + 1)  # the lots' part in that spread
        changes = np.sqrt(spread**2 - pooled + self.variances(found)) - spread
        moves = -life.score.clip(-_FARTHEST_SCORE, _FARTHEST_SCORE) * changes[:, None, None]
        errors = (np.hypot(self.of_centre(found), each.max(axis=0).clip(0)) for each in (-moves, moves))
        if not isinstance(question, Survival):
            return with_error(found, life, question, *errors)
        # Near 0 and 1, errors in the log odds are vast and their sum is far too large. So add in ln(time).
        own = np.nan_to_num(np.abs(np.log(median.ends[1:, 0] / median.value)), posinf=0)
        lower, upper = when_moved(life, question, *map(np.hypot, errors, own))[1]
        return replace(found, lower=np.fmin(found.lower, lower), upper=np.fmax(found.upper, upper))
