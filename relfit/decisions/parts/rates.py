"""Failure rates that come from tests, and the interval of a sum of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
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
        found.add(
            (
                source.name,
                source.sha256,
                source.notes,
                np.array([data.units, data.hours, data.failures]).tobytes(),
            )
        )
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
    ends = (
        0.0 if factor == 0 and end == np.inf else factor * end for end in (rate.value, rate.lower, rate.upper)
    )
    value, lower, upper = ends
    return Estimate(value, lower, upper, rate.confidence, rate.method, rate.sided)


def together(rates: Sequence[Estimate]) -> Estimate:
    """The sum of rates from one test. They are wrong together, so their bounds add."""
    value, lower, upper = np.sum([rate.ends for rate in rates], axis=0).tolist()
    return replace(rates[0], value=value, lower=lower, upper=upper)


def total(rates: Sequence[Estimate]) -> Estimate:
    """The sum of independent rates. Distances to their bounds add in squares (Zou and Donner's MOVER).

    That keeps each rate's skew, and is the rate's own interval where only one is uncertain.
    """
    value = sum(rate.value for rate in rates)
    uncertain = [rate for rate in rates if rate.confidence]
    if not uncertain:
        return Estimate(value)
    first = uncertain[0]
    below, above = np.linalg.norm(
        [[rate.value - rate.lower, rate.upper - rate.value] for rate in uncertain], axis=0
    )
    lower = 0.0 if first.sided == "upper" else max(value - below, 0.0)
    return Estimate(
        value,
        lower,
        value + above,
        first.confidence,
        first.method if len(uncertain) == 1 else "mover",
        first.sided,
    )
