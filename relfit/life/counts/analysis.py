"""Counts and handbook figures: every family's MTTF beside the constant failure rate, with no ranking."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from relfit.data.counts import MANY, Counts
from relfit.data.life import LifeData
from relfit.data.source import FIT_HOURS
from relfit.distributions import Exponential
from relfit.errors import RelfitWarning, hushed, warning_if
from relfit.inference.estimate import OPPOSITE, Estimate, tail_area
from relfit.life.counts.rates import QuotedRate, chi_square_rate, separating_column
from relfit.life.fits.base import LifeFit
from relfit.life.options import Recipe
from relfit.life.selection.comparison import WIDE, LifeComparison
from relfit.numeric import Array, number
from relfit.results.caveats import differ_widely
from relfit.stored.fields import require

CV_RANGE = (0.4, 0.6, 0.8, 1.0, 1.2, 1.5)


@dataclass(frozen=True, eq=False, repr=False)
class CountsAnalysis(LifeComparison, QuotedRate):
    kind = "counts"
    misfit_advice = "The lots differ by more than chance: look for a rogue lot, or a wrong cv or Ea."

    @cached_property
    def scores(self) -> Array:
        """With the spread assumed, any ranking would rank the assumption."""
        return np.full(len(self.models), np.nan)

    @cached_property
    def exponential(self) -> LifeFit:
        first = self.first
        return self.models.get("exponential") or Recipe(use=first.use, seed=first.seed).fit(
            first.evidence, Exponential
        )

    @cached_property
    def factors(self) -> Array:
        """Each lot's acceleration factor; with an estimated slope, the exponential fit's."""
        fit, laws = self.exponential, self.first.evidence.laws
        assert isinstance(fit.data, Counts)
        if not laws or fit.use is None:
            return np.full(len(fit.data.units), np.nan if laws else 1.0)
        return fit.factors(fit.use, fit.data.covariates)

    def rate(self, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The constant failure rate per 10⁹ h."""
        fit, data, tail = self.exponential, self.first.data, tail_area(confidence, sided)
        if not fit.placed:
            return Estimate(np.nan)
        if not isinstance(data, Counts) or fit.evidence.laws.free:
            # Chi-square bounds would leave out the slope's uncertainty, and a handbook figure has none.
            with hushed():
                return fit.mttf(confidence, sided=OPPOSITE[sided]).reversed(lambda life: FIT_HOURS / life)
        value, lower, upper = chi_square_rate(data.failures.sum(), data.edh @ self.factors / FIT_HOURS, tail)
        return Estimate(value, lower, upper, confidence, "chi-square", sided).opened((0.0, np.inf))

    @cached_property
    def _separating_column(self) -> list[RelfitWarning]:
        lots, laws = self.first.data, self.first.evidence.laws
        if not isinstance(lots, Counts) or not lots.covariates or not self.basis:
            return []
        expected = [
            lots.units * fit.life.cdf(lots.hours * (fit.factors(fit.use, lots.covariates) if fit.use else 1))
            for fit in map(self.models.__getitem__, self.basis)
            if fit.status == "ok"
        ]
        return separating_column(lots, laws, lots.edh * self.factors, expected)

    def doubts(self) -> list[RelfitWarning]:
        return self._separating_column + super().doubts()

    def _comparable_mttf(self, fit: LifeFit) -> float:
        """The MTTF; with no failures, where every MTTF is infinite, its lower bound."""
        if not fit.placed:
            return np.nan
        if fit.status != "unbounded":
            return fit.central_mttf
        sided = "lower" if self.questions.sided == "lower" else "two"
        with hushed():
            return fit.mttf(self.questions.confidence, sided=sided).lower

    def mttf_by_cv(self, name: str, cvs: Array = CV_RANGE) -> Array:
        """A family's MTTF under each assumed cv; with no failures, its lower bound."""
        fit = self.models[name]
        refits = (Recipe(cv=cv, use=fit.use).fit(fit.evidence, fit.family) for cv in cvs)
        return np.array([self._comparable_mttf(refit) for refit in refits])

    def _extras(self, fit: LifeFit) -> dict[str, Any]:
        ratio = self._comparable_mttf(self.exponential) / self._comparable_mttf(fit)
        sharpness = fit.model.forms[0].sharpness
        return super()._extras(fit) | {
            "cv": np.nan if sharpness is None else fit.family.at(0.0, sharpness).cv(),
            "exponential_ratio": ratio,
        }

    @cached_property
    def cv_sensitivity(self) -> Mapping[str, Array]:
        shaped = [name for name, fit in self.models.items() if fit.family.shape_name and not self.bayesian]
        return MappingProxyType({name: self.mttf_by_cv(name) for name in shaped})

    @property
    def ruled_out(self) -> list[str]:
        """The families that lots of unlike length reject, at the assumed spread."""
        known = [name for name, fit in self.models.items() if fit.status != "unidentified"]
        return [name for name in known if name not in self.record.basis]

    def _disagreement(self) -> list[RelfitWarning]:
        lives = np.array([self._comparable_mttf(self.models[name]) for name in self.record.basis])
        if not len(lives) or not differ_widely(lives, WIDE):
            return []
        ratio = lives.max() / lives.min()
        message = (
            f"These data cannot choose among families whose MTTFs differ {number(ratio, 3)}-fold. "
            "Choose by the physics of failure."
        )
        return [RelfitWarning("families_disagree", message)]

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        data = self.first.data
        heavy = (
            isinstance(data, Counts)
            and data.failures @ (data.failures / data.units) > MANY * data.failures.sum()
        )
        message = (
            "So many units failed that it matters how the hours were counted. The MTTFs take them as "
            "planned, with no failed unit replaced; the FIT is then too low. If they were really run, add "
            "--actual-hours (actual_hours=True in Python)."
        )
        return (*super().warnings, *warning_if(heavy, "fit_understated", message))

    def to_dict(self) -> dict[str, Any]:
        sensitivity = {"cv": CV_RANGE, "mttf": self.cv_sensitivity}
        rates = {"fit": self.fit_rate, "afr_percent": self.afr_percent}
        return {**super().to_dict(), **rates, "cv_sensitivity": sensitivity}

    def verify(self) -> None:
        require(
            not isinstance(self.first.data, LifeData), "'evidence' holds neither counts nor a handbook figure"
        )
