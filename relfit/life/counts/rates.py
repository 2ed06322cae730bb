"""A constant failure rate: its bounds, the forms in which it is quoted, and whether rows share it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from relfit.data.counts import Counts
from relfit.data.labels import labels_of
from relfit.data.names import words
from relfit.data.names.headers import is_called, is_temperature
from relfit.data.source import FIT_HOURS, HOURS_PER_YEAR
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.inference.significance import Test
from relfit.numeric import Array, Floats, Ints, number
from relfit.reading.options import quoted
from relfit.results.questions import Questions
from relfit.stress.laws import StressLaws

FIT_LEVELS = {"upper_60": 0.6, "upper_90": 0.9}
PERCENT_A_YEAR = 100 * HOURS_PER_YEAR / FIT_HOURS  # in one FIT
SIGNIFICANCE = 0.02  # shared among the unused columns
LEAST_RATIO = 1.3  # of two levels' rates; a large fleet can prove a difference too small to matter


def rate_bound(failures: Array, hours: Array, probability: Array) -> Array:
    """The chi-square upper bound on a constant rate, with 2r + 2 degrees of freedom."""
    return special.gammaincinv(failures + 1, probability) / hours


def chi_square_rate(failures: int, hours: float, tail: float, stopped_at: str | None = "time") -> Floats:
    """A constant rate, its lower bound and its upper bound.

    A test that stops at a failure has no spare one.
    """
    lower = rate_bound(failures - 1, hours, tail) if failures else 0.0
    upper = rate_bound(failures - 1 if stopped_at == "failure" else failures, hours, 1 - tail)
    return np.array([failures / hours, lower, upper])


class QuotedRate:
    """A result's constant failure rate, in the forms in which vendors quote it."""

    if TYPE_CHECKING:

        @property
        def questions(self) -> Questions: ...

        def rate(self, confidence: float, sided: str) -> Estimate: ...

    @cached_property
    def fit_rate(self) -> Mapping[str, float]:
        """The constant failure rate per 10⁹ h, with its 60% and 90% upper bounds."""
        rates = {key: self.rate(level, "upper") for key, level in FIT_LEVELS.items()}
        bounds = {key: each.upper for key, each in rates.items()}
        return MappingProxyType({"value": rates["upper_60"].value, **bounds})

    @cached_property
    def afr_percent(self) -> Estimate:
        """The annual failure rate: the same constant rate, in failures per 100 unit-years."""
        # Whoever asks for one bound wants the safe one, which is the upper.
        found = self.rate(self.questions.confidence, "two" if self.questions.sided == "two" else "upper")
        value, lower, upper = PERCENT_A_YEAR * found.ends
        return replace(found, value=value, lower=lower, upper=upper)


def one_rate_test(failures: Array, exposure: Array) -> Test:
    """Whether failures are in proportion to exposure, by Pearson's statistic in draws of the same total."""
    total, shares = int(failures.sum()), exposure / (exposure.sum() or np.nan)
    if len(shares) < 2 or not total or not (shares > 0).all():
        return Test()
    drawn = np.random.default_rng(0).multinomial(total, shares, 1999)
    statistics = ((np.vstack([failures, drawn]) - total * shares) ** 2 / (total * shares)).sum(axis=1)
    return Test("pearson", float(statistics[0]), float(np.mean(statistics >= statistics[0] * (1 - 1e-9))))


def _groupings(lots: Counts, laws: StressLaws) -> Iterator[tuple[str, list[str], Ints]]:
    """The columns that sort the rows into groups. A result, a remark or a worked-out figure is none."""
    for name, cells in lots.covariates.items():
        if laws.has(name) or is_temperature(name):
            continue
        labels, level = labels_of(cells)
        clean, failed = level[lots.failures == 0], level[lots.failures > 0]
        tells_fate = len(clean) > 1 and not np.ptp(clean) and clean[0] not in failed
        is_measured = cells.dtype.kind == "f" and len(labels) > len(cells) / 2
        is_outcome = words.mentions(name, "status", "outcome") or is_called(name, "status.open_headers")
        is_named = words.mentions(name, "group", "kind")
        if len(labels) > 1 and not is_outcome and (is_named or not (tells_fate or is_measured)):
            yield name, labels, level


def separating_column(
    lots: Counts, laws: StressLaws, hours: Floats, expected: Sequence[Floats] = ()
) -> list[RelfitWarning]:
    """Of the unused columns, the one whose levels' rates differ most surely, if any do.

    `hours` are each row's at use. `expected` has its failures under any other models that the data allow:
    where one of them explains the difference, age and not the column may be the cause.
    """
    # Two columns that sort the rows alike are one test.
    distinct = {
        np.unique(level, return_index=True)[1][level].tobytes(): (name, labels, level)
        for name, labels, level in reversed(list(_groupings(lots, laws)))
    }
    found = []
    for name, labels, level in distinct.values():
        seen, exposure = np.bincount(level, lots.failures), np.bincount(level, hours)
        p_value = np.fmax.reduce(
            [one_rate_test(seen, np.bincount(level, each)).p_value for each in (hours, *expected)]
        )
        rates, due = FIT_HOURS * seen / exposure, seen.sum() * exposure / exposure.sum()
        if p_value <= SIGNIFICANCE / len(distinct) and rates.max() > LEAST_RATIO * rates.min():
            worst = ((seen - due) / np.sqrt(due)).argmax()
            label, pooled = labels[worst] or "(blank)", FIT_HOURS * seen.sum() / hours.sum()
            message = (
                f"'{name}' separates the failure rates, but the rows are pooled: {label} has "
                f"{number(rates[worst], 3)} FIT against {number(pooled, 3)} for all, with "
                f"{seen[worst]:,.0f} failures for {number(due[worst], 2)} expected. Add --by {quoted(name)}."
            )
            found.append((p_value, len(labels), message))
    return [RelfitWarning("column_matters", min(found)[-1])] if found else []
