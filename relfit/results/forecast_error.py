"""A drift carried beyond its test errs by more than its fit shows, and the more the farther it goes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from relfit.distributions.tabulated import TabulatedLife
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import Question
from relfit.numeric import Array, Floats, Numbers, quiet
from relfit.results.fit import Fit
from relfit.stored.fields import NotNegative
from relfit.stored.record import Record

_SCORE_90 = float(special.ndtri(0.95))


@dataclass(frozen=True)
class ForecastError(Record):
    """Half the width of a 90% interval for the error in ln(life): `at_least + growth · ln(life / test)`.

    It is independent of the fit's own error, so the two add in quadrature.
    """

    growth: NotNegative
    at_least: NotNegative = 0.0

    def size(self, log_reach: Numbers, like: Estimate[Array]) -> Numbers:
        """At the confidence of `like`, where `log_reach` is ln(life / test)."""
        score = max(-special.ndtri(tail_area(like.confidence or 0.9, like.sided)), 0)
        return score / _SCORE_90 * (self.at_least + self.growth * np.maximum(log_reach, 0))

    @quiet
    def added_to(self, found: Estimate[Array], fit: Fit, question: Question) -> Estimate[Array]:
        life, reach = fit.life, fit.reach
        if not (reach and found.confidence and isinstance(life, TabulatedLife)):
            return found
        error = self.size(life.log_time - np.log(reach.equivalent or reach.longest), found)
        return with_error(found, life, question, error, error)


def when_moved(
    life: TabulatedLife, question: Question, shorter: Numbers, longer: Numbers
) -> tuple[Floats, Floats]:
    """The answer under the life, and the lowest and highest with its ln(times) moved each way."""
    times = (np.maximum.accumulate(life.log_time + each, axis=1) for each in (0, -shorter, longer))
    centre, *moved = (question.at_each(TabulatedLife(each, life.score, life.initial))[:, 0] for each in times)
    return centre, np.array([np.fmin(*moved), np.fmax(*moved)])


@quiet
def with_error(
    found: Estimate[Array], life: TabulatedLife, question: Question, shorter: Numbers, longer: Numbers
) -> Estimate[Array]:
    """The change that `when_moved` shows, added as an independent error."""
    link, (centre, extremes) = question.scale.link, when_moved(life, question, shorter, longer)
    errors = (link(extremes) - link(centre)) * [[-1], [1]]
    wider = in_quadrature(link(found.ends), np.nan_to_num(errors.clip(0), posinf=0))
    lower, upper = np.where(wider == link(found.ends[1:]), found.ends[1:], question.scale.natural(wider))
    # At a probability of exactly 0 or 1 the link scale shows no error, so the moved lives count too.
    return replace(found, lower=np.fmin(lower, extremes[0]), upper=np.fmax(upper, extremes[1]))


@quiet
def in_quadrature(ends: Floats, errors: Floats) -> Floats:
    """The bounds of `ends` (value, lower, upper) with an independent error below and one above."""
    value, bounds = ends[0], ends[1:]
    wider = value + np.hypot(bounds - value, errors) * [[-1], [1]]
    return np.where(np.isfinite(value) & (errors > 0), wider, bounds)
