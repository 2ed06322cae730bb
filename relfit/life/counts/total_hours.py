"""A constant failure rate, from the hours that were really run and the failures in them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data.counts import Counts
from relfit.data.life import LifeData
from relfit.data.source import FIT_HOURS, Source
from relfit.distributions import Exponential
from relfit.errors import RelfitError, RelfitWarning, emit, warning_if
from relfit.inference.covariance import labelled
from relfit.inference.estimate import Estimate, check_method, fallback, tail_area
from relfit.inference.question import Function, Question
from relfit.inference.significance import Test
from relfit.life.counts.rates import QuotedRate, chi_square_rate, one_rate_test, separating_column
from relfit.life.fits.base import LifeFit
from relfit.life.options import Names, Recipe, families_named
from relfit.life.prepare.evidence import Evidence, data_caveats
from relfit.numeric import Array, Floats, quiet
from relfit.results.answer import Answer
from relfit.results.caveats import Reach
from relfit.results.comparison import Comparison
from relfit.results.figures import recalled
from relfit.results.fit import Fit, Stresses
from relfit.results.questions import Questions
from relfit.stored.fields import Key, PriorRanges, Setting, require
from relfit.stress.laws import Condition, StressLaws

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TotalHours(Fit, Comparison[Fit], QuotedRate):
    """Such data allow one model, so this is both that fit and the comparison that holds it."""

    kind = "total-hours"
    name = "exponential"
    label = "Exponential"
    time_unit = "h"
    best = None

    data: Annotated[Counts, Key("counts")]
    laws: StressLaws = field(default_factory=StressLaws)  # with known slopes
    use: Setting | None = None
    questions: Questions = field(default_factory=Questions)
    priors: PriorRanges | None = None  # set, if only empty, for a Bayesian fit

    @classmethod
    def of(cls, data: Counts, dist: Names | None, recipe: Recipe, questions: Questions) -> Self:
        has_spread = {recipe.cv, recipe.shape} - {None, 1}
        if families_named(dist or "exponential", None) != [Exponential] or has_spread:
            if data.age is not None:
                raise RelfitError(
                    "these units were already old, so their hours give only a constant rate; leave out "
                    "--dist, --cv and --shape, or pass --column age=none if the hours count from new"
                )
            fix = "add --units" if np.isnan(data.units).any() else "leave out --actual-hours and --stopped-at"
            raise RelfitError(
                "total hours give only a constant rate, and the other families need the number of units "
                f"and the time planned for each; {fix}, or use --dist exponential alone"
            )
        recipe.require_times(data)
        laws, *others = recipe.laws(data.source)
        if others or laws.free or laws.multiplied:
            raise RelfitError(
                "total hours are carried to use by one known law; give its slope with --ea or --fix, or give "
                "each lot's units and planned hours to estimate it"
            )
        priors = dict(recipe.priors or {}) if recipe.method == "bayes" else None
        found = cls(data=data, laws=laws, use=recipe.condition(laws), questions=questions, priors=priors)
        emit(found.warnings)
        return found

    # ---- The data ----

    @cached_property
    def factors(self) -> Floats:
        """Each lot's acceleration factor."""
        if not self.laws:
            return np.ones(len(self.data.failures))
        at_use = self.laws.design(self.laws.needed(self.use))[1]
        return np.exp(at_use - self.laws.design(self.data.covariates)[1])

    @property
    def hours(self) -> float:
        """In all, at the use condition."""
        return float(self.data.edh @ self.factors)

    @property
    def failures(self) -> int:
        return int(self.data.failures.sum())

    @property
    def sources(self) -> list[Source]:
        return [self.data.source] if self.data.source else []

    @property
    def stresses(self) -> Stresses | None:
        return Stresses(self.laws, self.data.covariates, self.use) if self.laws else None

    @property
    def reach(self) -> Reach | None:
        """Total hours do not say how old any unit grew."""
        return None

    def at(self, condition: Condition | None = None, /, **stresses: float) -> Self:
        moved = replace(self, use=self.laws.condition({**(condition or {}), **stresses}), recalled=None)
        emit(caveat for caveat in moved.warnings if caveat not in self.warnings)
        return moved

    # ---- The fit ----

    @cached_property
    def posterior(self) -> LifeFit | None:
        """Equal failure times stand in: the likelihood depends only on their count and their total."""
        if self.priors is None:
            return None
        units = max(self.failures, 1)
        alike = LifeData([self.hours / units], self.failures > 0, units, time_unit="h")
        return Recipe(method="bayes", priors=self.priors).fit(Evidence(alike), Exponential)

    @property
    def status(self) -> str:
        return "ok" if self.failures or self.priors is not None else "unbounded"

    @cached_property
    @quiet
    def life(self) -> Exponential:
        if self.posterior:
            return Exponential.at(self.posterior.theta[0, 0], 0.0)
        return Exponential.at(np.log(np.divide(self.hours, self.failures)), 0.0)

    @property
    def distribution(self) -> Exponential:
        return self.life

    @property
    def params(self) -> dict[str, float]:
        return dict(self._entry.get("params") or self.life.params)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the scale: its square over the failures, or its posterior variance."""
        if self.posterior:
            return self.posterior.covariance
        return labelled(self.params, self.params["scale"] ** 2 / (self.failures or np.nan))

    @quiet
    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        if self.posterior:
            return self.posterior.ask(question, confidence=confidence, interval=interval, sided=sided)
        check_method(interval)
        rate = chi_square_rate(self.failures, self.hours, tail_area(confidence, sided), self.data.stopped_at)
        value, *ends = (question.at_each(Exponential.at(-np.log(each), 0.0))[:, 0] for each in rate)
        # With one unknown, the bounds of any answer lie at those of the rate. Under 50% they cross.
        lower, upper = np.sort(ends, axis=0)[:: 1 if rate[1] <= rate[2] else -1]
        caveats = fallback(
            "chi-square", None if interval in ("auto", "exact") else "that is exact for total hours"
        )
        span = question.scale.natural(np.array([-np.inf, np.inf]))
        return Estimate(value, lower, upper, confidence, "chi-square", sided, tuple(caveats)).opened(span)

    def rate(self, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The constant failure rate per 10⁹ h."""
        question = Function(function=lambda life, _: FIT_HOURS / np.asarray(life.mean()))
        return self.ask(question, confidence=confidence, sided=sided).item(0)

    def lot_afr_percent(self, lot: int) -> Estimate:
        """The annual failure rate of one lot alone."""
        return replace(self, data=self.data.select([lot], None), recalled=None).afr_percent

    def goodness_of_fit(self) -> Test:
        """Whether the lots share one rate."""
        return one_rate_test(self.data.failures, self.data.edh * self.factors)

    # ---- As a comparison ----

    @property
    def models(self) -> Mapping[str, Fit]:
        return MappingProxyType({self.name: self})

    @property
    def basis(self) -> tuple[str, ...]:
        return (self.name,) if self.use or not self.laws else ()

    @property
    def record(self) -> Answer:
        return Answer(self.basis, rejected=self.rejected)

    def doubts(self) -> list[RelfitWarning]:
        return list(self._doubts)

    @cached_property
    def _doubts(self) -> list[RelfitWarning]:
        message = "The lots' failure rates differ by more than chance: look for a rogue lot, or a wrong Ea."
        if not self.basis:
            return []
        column = separating_column(self.data, self.laws, self.data.edh * self.factors)
        # Where a column accounts for the differences, the pooled rate is still that of this mix.
        return column or warning_if(self.goodness_of_fit().rejects, "poor_fit", message)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = data_caveats(self.data, self.laws, self.data.covariates, self.use) + self.doubts()
        if self.basis:
            message = "No unit failed, so the MTBF has only a lower bound."
            found += warning_if(self.status == "unbounded", "unbounded", message)
            found += self.posterior.caveats() if self.posterior else []
            found += (each for answer in Questions.estimates(self.answer) for each in answer.warnings)
        return tuple(dict.fromkeys(found))

    def __repr__(self) -> str:
        return f"<Constant rate from {self.data!r}>"

    def rows(self) -> list[Mapping[str, Any]]:
        answers = {key: each for key, each in self.answer.items() if key != "basis"}
        entry = {"name": self.name, "status": self.status, "params": self.params if self.basis else {}}
        priors = {"priors": self.posterior.criteria()["priors"]} if self.basis and self.posterior else {}
        return [entry | answers | priors]

    def to_dict(self) -> dict[str, Any]:
        data = self.data
        described = {
            "units": data.units.sum(), "failures": self.failures, "edh": data.edh.sum(),
            "stopped_at": data.stopped_at, "mean_age": data.mean_age, "time_unit": "h", "source": data.source,
        }  # fmt: skip
        return {
            "answer": self.answer,
            **self._judged,
            "models": self.rows(),
            "best": None,
            "use": self.use,
            "data": described,
            "fit": self.fit_rate if self.basis else None,
            "afr_percent": self.afr_percent if self.basis else None,
        }

    def recall(self, file: Mapping[str, Any]) -> Self:
        (entry,) = file["models"]
        shown = {"_entry": entry, "fit_rate": file["fit"]}
        if "afr_percent" in file:
            shown["afr_percent"] = file["afr_percent"]
        return recalled(super().recall(file), shown if self.basis else {})

    def verify(self) -> None:
        require(self.data.stopped_at, "'counts.stopped_at' is missing")
        require(not self.laws.free, "each of 'laws' needs its 'fixed' slope")
        require(all(low > 0 for low, _ in (self.priors or {}).values()), "'priors' do not lie above 0")
        self.laws.verify_at(self.data.covariates, use=self.use)
