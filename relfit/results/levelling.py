"""No data can show that a falling failure rate goes on falling, so a mean's lower bound lets it level off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relfit.distributions import Life
from relfit.inference.estimate import Estimate
from relfit.inference.question import Function, MeanLife, Question
from relfit.numeric import Array, Mask, Numbers, plain, quiet
from relfit.results.fit import Asking, Fit

MANY_FAILURES = 2000  # a Wald bound is then as good as a profile one, and far quicker


class MeanOf(Function):
    """The mean of a life that is built on the fitted one, such as a system's."""


@dataclass(frozen=True, eq=False)
class Levelled(Life):
    """`life`, except that its failure rate falls no further after `age`."""

    life: Life
    age: float

    def _level(self, t: Numbers) -> Numbers:
        """The log survival at a rate that stays as it is at `age`."""
        return self.life.logsf(self.age) - self.life.hazard(self.age) * np.maximum(t - self.age, 0)

    def _is_level(self, t: Numbers) -> Mask:
        return np.asarray((t > self.age) & (self._level(t) < self.life.logsf(t)))

    def logsf(self, t: Numbers) -> Numbers:
        return np.where(self._is_level(t), self._level(t), self.life.logsf(t))

    @quiet
    def logcdf(self, t: Numbers) -> Numbers:
        return np.where(self._is_level(t), np.log(-np.expm1(self._level(t))), self.life.logcdf(t))

    def logpdf(self, t: Numbers) -> Numbers:
        level = self._level(t) + self.life.loghazard(self.age)
        return np.where(self._is_level(t), level, self.life.logpdf(t))

    def mean(self) -> Numbers:
        life, age = self.life, self.age
        return plain(
            life.mean() - life.sf(age) * np.maximum(life.remaining_life(age) - 1 / life.hazard(age), 0)
        )


@dataclass(frozen=True, kw_only=True)
class _OfLevelled(Question):
    question: Question
    age: float

    @property
    def is_costly(self) -> bool:
        return self.question.is_costly

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return self.question.of(Levelled(life, self.age), argument)


def end_of_falling_rate(fit: Fit) -> float | None:
    """The age up to which the data show this fit's failure rate, if it is falling there."""
    reach = fit.reach
    if fit.status != "ok" or reach is None or reach.failed_fraction == 1:
        return None
    age = float(max(fit.life.quantile(reach.failed_fraction), 0 if fit.stresses else reach.longest))
    return age if fit.life.hazard(1.01 * age) < fit.life.hazard(age) else None


def levelled_bound(fit: Fit, question: Question, asking: Asking) -> Estimate[Array] | None:
    """A mean of the levelled life. None for other questions, and where an interval's method was named."""
    if not isinstance(question, MeanLife | MeanOf) or asking["interval"] != "auto":
        return None
    if (age := end_of_falling_rate(fit)) is None:
        return None
    if fit.reach and fit.reach.units * fit.reach.failed_fraction > MANY_FAILURES:
        asking = asking | {"interval": "wald"}
    return fit.ask(_OfLevelled(question.arguments, question=question, age=age), **asking)
