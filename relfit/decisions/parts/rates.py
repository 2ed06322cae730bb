"""Failure rates that come from tests, and the interval of a sum of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relfit.data.counts import Counts
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, hushed
from relfit.inference.estimate import Estimate
from relfit.life.api import as_comparison, compare
from relfit.life.counts.analysis import CountsAnalysis
from relfit.life.counts.total_hours import TotalHours
from relfit.life.fits.base import LifeFit

UNNAMED = ("standard input", "the stream", "the DataFrame")  # sources that are no one file


def tested_rate(part: str, given: Any, confidence: float, sided: str) -> Estimate:
    """The constant rate in FIT, from counts or from a result of them."""
    if isinstance(given, Counts):
        with hushed():
            given = compare(given, "exponential")
    if isinstance(given, TotalHours):
        return given.rate(confidence, sided)
    result = as_comparison(given) if isinstance(given, LifeFit) else given
    if not isinstance(result, CountsAnalysis):
        raise RelfitError(
            f"the rate of '{part}' must be counts or a result of relfit counts, not a {type(given).__name__}"
        )
    result.first.evidence.place(result.first.use)
    rate = result.rate(confidence, sided)
    if not np.isfinite(rate.value):
        raise RelfitError(f"the counts for '{part}' give no failure rate; see their warnings")
    return rate


def _data_of(given: Counts | LifeFit | CountsAnalysis) -> Any:
    return given.first.data if isinstance(given, CountsAnalysis) else getattr(given, "data", given)


def sources_of(rates: Iterable[Any]) -> tuple[Source, ...]:
    return tuple(source for given in rates if (source := getattr(_data_of(given), "source", None)))


def identities(given: Counts | LifeFit | CountsAnalysis) -> set[Hashable]:
    """What marks two rates as resting on one test: the same counts object, saved file or table.

    Equal numbers do not: many separate tests end with 0 of 231.
    """
    data = _data_of(given)
    found: set[Hashable] = {id(data), getattr(given, "loaded_from", None)}
    if isinstance(data, Counts) and (source := data.source) and source.sha256 and source.name not in UNNAMED:
        # The notes and the counts tell apart the sheets of one workbook.
        counts = np.array([data.units, data.hours, data.failures]).tobytes()
        found.add((source.name, source.sha256, source.notes, counts))
    return found - {None}


def tests_of(rates: Iterable[Any]) -> tuple[int, ...]:
    """For each rate, the number of the test that it rests on."""
    known: dict[Hashable, int] = {}
    tests = []
    for index, marks in enumerate(map(identities, rates)):
        tests.append(min((known[mark] for mark in marks if mark in known), default=index))
        known |= dict.fromkeys(marks, tests[-1])
    return tuple(tests)


def rate_doubts(rates: Mapping[str, Any]) -> Iterator[RelfitWarning]:
    """The warnings of those results that bear on a constant rate."""
    for part, given in rates.items():
        for caveat in getattr(given, "warnings", ()):
            if caveat.code in (
                "poor_fit",
                "fit_understated",
                "repeated_lots",
                "stress_ignored",
                "slope_sign",
            ):
                yield RelfitWarning(caveat.code, f"For '{part}': {caveat.message}")


def scaled(rate: Estimate, factor: float) -> Estimate:
    value, lower, upper = (0.0 if (factor, end) == (0, np.inf) else factor * end for end in rate.ends)
    return Estimate(value, lower, upper, rate.confidence, rate.method, rate.sided)


def total(exact: float, rates: Sequence[Estimate], tests: Sequence[int]) -> Estimate:
    """The sum of all. Rates from one test are wrong together, so the distances to their bounds add.

    Those of separate tests add in squares (Zou and Donner's MOVER), which keeps each rate's skew.
    """
    if not rates:
        return Estimate(exact)
    first, (values, lowers, uppers) = rates[0], np.transpose([rate.ends for rate in rates])
    below, above = (np.linalg.norm(np.bincount(tests, gaps)) for gaps in (values - lowers, uppers - values))
    value, method = exact + values.sum(), first.method if len(set(tests)) == 1 else "mover"
    lower = 0.0 if first.sided == "upper" else max(value - below, 0.0)
    return Estimate(value, lower, value + above, first.confidence, method, first.sided)
