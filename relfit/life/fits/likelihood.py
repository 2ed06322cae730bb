"""A life fitted by maximum likelihood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np

from relfit.data.columns import frozen
from relfit.distributions import Life
from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.inference.analytic.goodness import goodness_of_fit, goodness_without_refits
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.covariance import by_delta_method
from relfit.inference.estimate import Estimate
from relfit.inference.kept import kept
from relfit.inference.maximum import CLOSE_PEAKS, HAS_VALUE, STATUS, Maximum
from relfit.inference.quantity import Quantity
from relfit.inference.question import B10, MEDIAN, OfPart, Question, TimeAt
from relfit.inference.significance import Test
from relfit.life.fits.base import LifeFit
from relfit.life.fits.stress_tests import SHAPE, check_stress
from relfit.life.models.single import Separate
from relfit.life.prepare.merging import MOST_ROWS
from relfit.numeric import Array, Floats, listing, quiet
from relfit.results.fit import Asking

if TYPE_CHECKING:
    import pandas as pd

MOST_PROFILED = 9  # parameters; with a shape for each of many levels, a profile would take minutes
_ASSUME = "assume the spread (--cv), or use a prior (--bayes)"
EXPLANATIONS = {
    "limit": (
        "the failures do not speed up as a finite mean life would need, so the likelihood is highest at an "
        "infinite MTTF, which has only a lower bound. The early percentiles still hold. For a finite MTTF, "
        + _ASSUME
    ),
    "no_failures": "no unit failed, so the MTTF has only a lower bound",
    "no_information": (
        "no unit failed, so the data give no shape or slope. For a lower bound, assume the spread (--cv) and "
        "any slope (--fix); or use a prior (--bayes)"
    ),
    "no_survival": (
        "every unit had failed by its first inspection, so life has at most an upper bound. Inspect earlier"
    ),
    "no_spread": "one common life would explain every row, so the data give no spread. To go on, " + _ASSUME,
    "no_slope": (
        "units failed at too few stress levels to give the slope, so only bounds exist. Test until another "
        "level has failures, or give the slope (--fix or --ea)"
    ),
    "spike": (
        "the likelihood has no proper top: it only rises without end as the model closes in on a few "
        "failures. Use a simpler model, another family, or a prior (--bayes)"
    ),
    "ridge": "the likelihood rises along a ridge and has no top, so the data give no estimate. To go on, "
    + _ASSUME,
}


def explain(reason: str, labels: Sequence[str]) -> RelfitWarning:
    """Why these families have no ordinary estimate, and the way out."""
    return RelfitWarning(STATUS[reason], f"{listing(labels)}: {EXPLANATIONS[reason]}.")


def information_criteria(loglik: Array, parameters: int, units: Array) -> dict[str, Array]:
    """The sample size is the number of units, failed or not."""
    aic = 2 * parameters - 2 * np.where(np.isfinite(loglik), loglik, np.nan)
    spare = np.where(units > parameters + 1, units - parameters - 1, np.nan)
    aicc = aic + 2 * parameters * (parameters + 1) / spare
    return {"loglik": loglik, "aic": aic, "aicc": aicc, "bic": aic + parameters * (np.log(units) - 2)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodFit(LifeFit):
    kind = "fit"

    maximum: Maximum

    @classmethod
    def build(cls, extra: Mapping[str, Any], **fields: Any) -> Self:
        model, seed = fields["model"], fields["seed"]
        maximum = model.maximise(seed)
        if isinstance(maximum, AnalyticMaximum) and not extra.get("shares_resamples", True):
            maximum = replace(maximum, shares_resamples=False)
        if not (isinstance(model, Separate) and fields["use"] and maximum.reason in HAS_VALUE):
            return cls(maximum=maximum, **fields)
        alone = {name: cls.build({}, model=each, use=None, seed=seed) for name, each in model.alone.items()}
        return cast(Self, SeparateFit(maximum=maximum, alone=alone, **fields))

    def pack(self) -> dict[str, Any]:
        return super().pack() | {"shares_resamples": getattr(self.maximum, "shares_resamples", True)}

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        return super().unpack({"shares_resamples": False, **packed})

    @property
    def reason(self) -> str:
        return self.maximum.reason

    @property
    def status(self) -> str:
        return STATUS[self.reason]

    @cached_property
    def theta(self) -> Floats:
        return frozen(self.maximum.theta)

    @cached_property
    def loglik(self) -> float:
        evidence = self.evidence
        if isinstance(self.maximum, AnalyticMaximum) or len(evidence.life.count) <= MOST_ROWS:
            return self.maximum.loglik
        return self.model.loglik_in_full(self.values)  # the search saw close times pooled

    @property
    def covariance(self) -> pd.DataFrame:
        free = [each.free for each in self.model.parameters]
        if self.reason != "regular" or not np.diag(self.maximum.covariance)[free].all():
            why = "lies on a boundary" if self.reason == "regular" else f"is {self.status}"
            raise RelfitError(
                f"the {self.label} fit {why}, so it has no covariance; parameter(NAME) gives any bounds, and "
                "method='bayes' a posterior covariance"
            )
        return by_delta_method(self._reported, self.theta, self.maximum.covariance)

    def _criteria(self) -> dict[str, Any]:
        free = sum(each.free for each in self.model.parameters)
        found = information_criteria(self.loglik, free, self.evidence.life.units)
        return {name: float(value) for name, value in found.items()}

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        if question in (B10, MEDIAN):  # both are always wanted, and one search is as quick for both
            pair = TimeAt(B10.arguments + MEDIAN.arguments)
            both = self.ask(pair, confidence=confidence, interval=interval, sided=sided)
            value, lower, upper = both.ends[:, [int(question == MEDIAN)]]
            return replace(both, value=value, lower=lower, upper=upper)
        if isinstance(self.maximum, AnalyticMaximum) or self.reason not in HAS_VALUE:
            return super().estimate(question, confidence, interval, sided)
        how = confidence, interval, sided
        alone = self.model.part_alone(question, self.use, how) if isinstance(question, OfPart) else None
        return super().estimate(question, *how) if alone is None else alone

    def interval_of(
        self, quantity: Quantity, confidence: float, interval: str, sided: str
    ) -> Estimate[Array]:
        is_slow = self.model.is_one_population and not isinstance(self.maximum, AnalyticMaximum)
        if interval == "auto" and is_slow and len(self.theta) > MOST_PROFILED:
            interval = "wald"
        return self.maximum.estimate(quantity, confidence, interval, sided)

    @kept(on="maximum")  # which a fit shares with itself at other conditions
    @quiet
    def goodness_of_fit(self) -> Test:
        if isinstance(self.maximum, AnalyticMaximum):
            return goodness_of_fit(self.maximum.maxima, self.evidence.replay, self.seed)
        if self.reason not in HAS_VALUE:
            return Test()
        rows = self.evidence.rows
        hazards = -np.ravel(self.model.life(self.values, rows.place).logsf(rows.lower[:, None]))
        return goodness_without_refits(rows.log_times, hazards, self.seed)

    @property
    @kept(on="maximum")
    def checks(self) -> Mapping[str, Test]:
        if not self.evidence.laws:
            return {}
        if self.reason in HAS_VALUE and (plain := self.model.as_one_distribution(self.values)):
            found = replace(self, model=plain, maximum=plain.maximise(self.seed)).checks
            fitted = [SHAPE + self.evidence.laws.term(column).column for column in self.model.shape_by]
            return MappingProxyType({name: test for name, test in found.items() if name not in fitted})
        if not isinstance(self.maximum, AnalyticMaximum):
            return {}
        return MappingProxyType(check_stress(self.maximum.maxima, self.evidence))

    def caveats(self) -> list[RelfitWarning]:
        found = [] if self.reason == "regular" else [explain(self.reason, [self.label])]
        if isinstance(self.maximum, AnalyticMaximum) or self.reason not in HAS_VALUE:
            return found
        gap = self.maximum.loglik - max(self.maximum.rivals, default=-np.inf)
        message = (
            f"{self.label}: another, quite different fit is nearly as likely (its log-likelihood is "
            f"{gap:.2g} lower), and the intervals take it in. Choose between them by the physics of failure."
        )
        return (
            found + self.model.caveats(self.values) + warning_if(gap < CLOSE_PEAKS, "close_optima", message)
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeparateFit(LikelihoodFit):
    """A level that shares nothing with the others answers as if fitted alone, with calibrated intervals."""

    alone: Mapping[str, LikelihoodFit]

    @property
    def _own(self) -> LikelihoodFit:
        return self.alone[(self.use or {})[self.evidence.laws.columns[0]]]

    @cached_property
    def life(self) -> Life:
        return self._own.life

    def _params(self) -> dict[str, float]:
        return self._own.params

    def parameter(self, name: str, **asking: Unpack[Asking]) -> Estimate:
        return self._own.parameter(name, **asking)

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        return super().slope(column, **asking) if self.reason == "regular" else Estimate(np.nan)

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        return self._own.ask(question, confidence=confidence, interval=interval, sided=sided)
