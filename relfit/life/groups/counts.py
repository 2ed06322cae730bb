"""Counts by product or site: each one's own rate and life, and the rate of all together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from relfit.data.counts import Counts
from relfit.errors import RelfitError, hushed
from relfit.life.api import analyse
from relfit.life.counts.analysis import CountsAnalysis
from relfit.life.counts.rates import one_rate_test
from relfit.life.counts.total_hours import TotalHours
from relfit.life.options import Names, Recipe
from relfit.numeric import Array
from relfit.results.groups import Entry, Outcome, Totalled, run_alone, source_of_group
from relfit.results.questions import Questions
from relfit.stress.laws import StressLaws

if TYPE_CHECKING:
    from relfit.static import CountsAnswer


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountsGroups(Totalled):
    """`answer` has each group's lives, `fit` and `afr_percent`, and `total` the rate of all the rows."""

    kind = "counts-groups"

    if TYPE_CHECKING:

        @property
        def answer(self) -> Mapping[Any, CountsAnswer]: ...

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"total": self.total}


def _analysed(
    data: Counts, dist: Names | None, recipe: Recipe, questions: Questions
) -> CountsAnalysis | TotalHours:
    if data.stopped_at:
        return TotalHours.of(data, dist, recipe, questions)
    return cast(CountsAnalysis, analyse(data, dist, recipe, questions))


def _size(data: Counts) -> Entry:
    units = data.units.sum()
    return {"units": np.nan if np.isnan(units) else int(units), "failures": int(data.failures.sum())}


def _rates(data: Counts, found: CountsAnalysis | TotalHours) -> Entry:
    """`hours` are those at the use condition."""
    hours = float(data.edh @ found.factors)
    return {"hours": hours, "fit": dict(found.fit_rate), "afr_percent": found.afr_percent}


def _one_group(data: Counts, dist: Names | None, recipe: Recipe, questions: Questions) -> Outcome:
    found = _analysed(data, dist, recipe, questions)
    if found.answer_fit is None or np.isnan(found.fit_rate["value"]):
        reasons = [each.message for each in found.warnings if each.code == "unidentified"]
        raise RelfitError(" ".join(reasons).rstrip(".") or "its rows give no estimate")
    answer: Entry = {**found.answer, **_rates(data, found)}
    figures = {key: each for key, each in answer.items() if key not in ("basis", "rejected")}
    if all(each.method == "assumed" for each in figures.get("slopes", {}).values()):
        figures.pop("slopes", None)
    entry = {"name": found.basis[0], **_size(data), "status": found.answer_fit.status, **figures}
    return Outcome(entry, answer, found.warnings)


def _assumptions(data: Counts, laws: StressLaws) -> list[str]:
    found = ["FIT and % a year are the constant rate that gives the failures seen. A year is 8,760 h."]
    if data.age is not None:
        found.append("Units that were already old give only that rate, which holds at about their age.")
    for term in laws.terms:
        fitted = "estimated in each group, and for the total from all rows"
        how = fitted if term.fixed is None else f"assumed: {term.fixed:g}"
        found.append(f"The slope of {term.column} ({term.law}) is {how}.")
    return found


def count_groups(
    data: Counts, column: str, dist: Names | None, recipe: Recipe, questions: Questions, jobs: int | None
) -> CountsGroups:
    # The total needs no spread. It comes first, so that a mistake in the request is one error.
    priors = {
        name: ends for name, ends in (recipe.priors or {}).items() if name not in ("cv", "shape")
    } or None
    with hushed():
        pooled = _analysed(
            data, "exponential", replace(recipe, cv=None, shape=None, priors=priors), questions
        )
    stresses = next(iter(pooled.models.values())).stresses
    laws, use = (stresses.laws, stresses.use) if stresses else (StressLaws(), None)
    if laws and use is None:
        raise RelfitError(
            f"the rates depend on the stress; add --use {laws.columns[0]}=VALUE (use= in Python)"
        )

    def work_for(_: Any, rows: Array) -> Callable[[], Outcome]:
        return partial(_one_group, data.select(rows, source_of_group(data.source)), dist, recipe, questions)

    outcomes = run_alone(data.covariates[column], data.source, work_for, jobs)
    level = np.unique(data.covariates[column], return_inverse=True)[1]
    alike = one_rate_test(np.bincount(level, data.failures), np.bincount(level, data.edh * pooled.factors))
    total = {**_size(data), **_rates(data, pooled), "p_one_rate": alike.p_value}
    source = data.source and data.source.to_dict()
    about = _size(data) | {"time_unit": "h", "use": use and dict(use), "source": source}
    return CountsGroups.totalling(
        column, outcomes, about, total=total, assumptions=tuple(_assumptions(data, laws))
    )
