"""A life fitted by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from relfit.data.columns import frozen
from relfit.errors import RelfitWarning
from relfit.inference import intervals
from relfit.inference.estimate import Estimate
from relfit.inference.goodness import Test, goodness_of_fit
from relfit.inference.mle import STATUS, Maximum, fit_sample
from relfit.inference.quantities import Quantity
from relfit.life.model import LifeModel
from relfit.life.stress_checks import check_stress
from relfit.numeric import Array, listing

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
    "ridge": "the likelihood rises along a ridge and has no top, so the data give no estimate. To go on, "
    + _ASSUME,
}


def explain(reason: str, labels: Sequence[str]) -> RelfitWarning:
    """Why these families have no ordinary estimate, and the way out."""
    return RelfitWarning(STATUS[reason], f"{listing(labels)}: {EXPLANATIONS[reason]}.")


def reported_theta(maximum: Maximum) -> Array:
    """θ without the numbers at which the search merely stopped."""
    theta = maximum.theta.copy()
    theta[: len(maximum.free), ~np.isin(maximum.reason, intervals.HAS_VALUE)] = math.nan
    theta[0, maximum.reason == "no_failures"] = math.inf
    return theta


def information_criteria(loglik: Array, parameters: int, units: Array) -> dict[str, Array]:
    """The sample size is the number of units, failed or not."""
    aic = 2 * parameters - 2 * np.where(np.isfinite(loglik), loglik, np.nan)
    spare = np.where(units > parameters + 1, units - parameters - 1, np.nan)
    aicc = aic + 2 * parameters * (parameters + 1) / spare
    return {"loglik": loglik, "aic": aic, "aicc": aicc, "bic": aic + parameters * (np.log(units) - 2)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodFit(LifeModel):
    kind = "fit"

    maximum: Maximum

    @classmethod
    def build(cls, extra: Mapping[str, Any], **fields: Any) -> Self:
        return cls(
            maximum=fit_sample(fields["family"], fields["evidence"].sample, fields["sharpness"]), **fields
        )

    @property
    def reason(self) -> str:
        return self.maximum.reason[0]

    @property
    def status(self) -> str:
        return STATUS[self.reason]

    @cached_property
    def theta(self) -> Array:
        return frozen(self.maximum.theta if self.reason == "regular" else reported_theta(self.maximum))

    @cached_property
    def loglik(self) -> float:
        return float(self.maximum.value[0] + self.evidence.jacobians @ self.evidence.life.count)

    def criteria(self) -> dict[str, Any]:
        found = information_criteria(self.loglik, len(self.maximum.free), self.evidence.life.units)
        return {name: float(value) for name, value in found.items()}

    def estimate(
        self, quantity: Quantity, confidence: float = 0.9, interval: str = "auto", sided: str = "two"
    ) -> Estimate:
        return intervals.estimate(
            self.maximum,
            quantity,
            confidence=confidence,
            sided=sided,
            method=interval,
            replay=lambda: self.evidence.replay,
            seed=self.seed,
        )

    @cached_property
    def _goodness(self) -> Test:
        return goodness_of_fit(self.maximum, self.evidence.replay, self.seed)

    def goodness_of_fit(self) -> Test:
        return self._goodness

    @cached_property
    def checks(self) -> Mapping[str, Test]:
        return MappingProxyType(
            check_stress(self.maximum, self.evidence.levels[1]) if self.evidence.laws else {}
        )

    def caveats(self) -> list[RelfitWarning]:
        return [] if self.reason == "regular" else [explain(self.reason, [self.family.label])]
