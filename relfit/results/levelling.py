"""No data can show that a falling failure rate goes on falling, so a mean's lower bound lets it level off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relfit.distributions import Distribution, Life
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.numeric import Array, Mask, Numbers, plain, quiet
from relfit.results.fit import Asking, Fit

MANY_FAILURES = 2000  # a Wald bound is then as good as a profile one, and far quicker
_RULE = np.polynomial.legendre.leggauss(48)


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

    @quiet
    def mean(self) -> Numbers:
        life, age = self.life, self.age
        surviving = np.asarray(life.sf(age))
        # Most of the fall may come early, so the nodes crowd towards time 0.
        nodes, weights = (each.reshape(-1, *(1,) * surviving.ndim) for each in _RULE)
        root = (nodes + 1) / 2
        so_far = age * (1.5 * weights * root**2 * life.sf(age * root**3)).sum(axis=0)
        left = 1 / life.hazard(age)
        if isinstance(life, Distribution):  # whose own mean life left is quick to find
            left = np.fmin(left, life.remaining_life(age))
        return plain(so_far + surviving * left)


@dataclass(frozen=True, kw_only=True)
class _OfLevelled(Question):
    question: Question
    age: float

    @property
    def is_costly(self) -> bool:
        return self.question.is_costly

    def of(self, life: Life, argument: Numbers) -> Numbers:
        return self.question.of(Levelled(life, self.age), argument)


@quiet
def _age_of_last_rate(fit: Fit, last_failures: int) -> float | None:
    """The age whose failure rate is kept, or None if the rate is not falling at the end of the test.

    A model can let the rate drop steeply after the last few failures, which no data show. So the age is
    that before the `last_failures`, or before the last tenth of them.
    """
    reach = fit.reach
    if fit.status == "unidentified" or reach is None or reach.failed_fraction in (0, 1):
        return None
    life = fit.life
    end = float(max(life.quantile(reach.failed_fraction), 0 if fit.stresses else reach.longest))
    end = end if end < np.inf else float(life.quantile(0.999 * life.cdf(1e300)))  # only some can fail
    if life.hazard(1.01 * end) >= life.hazard(end) > 0:
        return None
    if not last_failures:
        return end
    failed = life.cdf(end)
    return float(life.quantile(failed - min(last_failures / reach.units, failed / 10)))


def levelled_bound(
    fit: Fit, question: Question, asking: Asking, last_failures: int
) -> Estimate[Array] | None:
    """A mean of the levelled life. None for other questions, and where an interval's method was named."""
    is_whole_mean = question.is_mean and not any(question.arguments)
    if not is_whole_mean or asking["interval"] != "auto":
        return None
    if (age := _age_of_last_rate(fit, last_failures)) is None:
        return None
    failures = fit.reach.units * fit.reach.failed_fraction if fit.reach else 0
    if failures > MANY_FAILURES and not hasattr(fit, "draws"):
        asking = asking | {"interval": "wald"}
    return fit.ask(_OfLevelled(question.arguments, question=question, age=age), **asking)
