"""What the JSON form says of fitted degradation models, be it one or several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.limits import Limits
from relfit.degradation.models.paths import Paths
from relfit.degradation.specimens import can_screen
from relfit.degradation.training import Training
from relfit.degradation.validation import Validation
from relfit.inference.estimate import Estimate
from relfit.results.questions import Questions

if TYPE_CHECKING:
    pass

_MOST_AT_RISK = 10
USUAL = Questions(gamma=(90,))


@dataclass(frozen=True, eq=False)
class Summary:
    fits: Sequence[Any]  # of DegradationFit, which itself is summarised here
    best: str | None
    control: DegradationData | None
    questions: Questions

    @property
    def training(self) -> Training:
        return self.fits[0].training

    @cached_property
    def validations(self) -> dict[str, Validation]:
        times = np.array(self.questions.at) if self.questions.at else None
        return {fit.name: fit.check(self.control, times) for fit in self.fits if self.control and fit.model}

    @property
    def level(self) -> dict[str, Any]:
        return {"confidence": self.questions.confidence, "sided": self.questions.sided}

    def _lives(self, fit: Any) -> dict[str, Any]:
        if fit.model and not fit.ready:
            return {"mttf": Estimate(np.nan), "median": Estimate(np.nan)}
        return self.questions.usual(fit, ("mttf", "median")) | self.questions.further(fit)

    def _entry(self, fit: Any) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": fit.name, "status": fit.status, "reason": fit.reason}
        entry["params"] = fit.params
        entry |= {"loglik": np.nan, "aic": np.nan, "cv_error": np.nan, **fit.statistics, **self._lives(fit)}
        entry |= fit.posterior or {}
        if self.training.laws:
            entry["slopes"] = {
                column: fit.slope(column, **self.level) for column in self.training.laws.columns
            }
        if self.control:
            check = self.validations.get(fit.name)
            entry |= check.to_dict() if check else {"delta_av": np.nan, "noise": np.nan, "validation": []}
        if fit.model:
            entry |= {"form": asdict(fit.model), "observations": fit.model.observations}
            entry |= {"parameters": {name: fit.parameter(name, **self.level) for name in fit.params}}
        if laws := fit.laws:
            entry["equations"] = laws.equations()
        if life := fit.distribution:
            entry["distribution"] = {"name": life.name, "params": life.params, "mean": life.mean()}
        if isinstance(fit.model, Paths) and len(self.fits) == 1:
            lives = fit.pseudo_lives()
            entry["pseudo_lives"] = {
                "unit": lives.covariates["unit"],
                "time": lives.lower,
                "failed": lives.failed,
            }
        return entry | {"warnings": fit.warnings}

    def _for_limits(self, fit: Any, limits: Limits) -> dict[str, Any]:
        if limits != fit.limits:
            fit = replace(fit, training=replace(fit.training, limits=(limits,)))
        return limits._asdict() | self._lives(fit)

    def _screening(self, best: Any) -> dict[str, Any] | None:
        """The specimens most at risk: those of the control lot, or of training for `conditional` alone."""
        own = [fit for fit in self.fits if fit.name == "conditional" and fit.ready]
        fit = replace(own[0] if own else best, lot=self.control)
        wanted = self.control or (own and len(self.fits) == 1)
        if not wanted or not can_screen(fit) or fit.sample.common_start is not None:
            return None
        time = max(self.questions.at, default=fit.prediction.horizon)
        risks = fit.at_risk(time)
        passed = fit.limits.hold(risks["initial"])
        specimens = risks[passed][:_MOST_AT_RISK].to_dict("records")
        return {
            "model": fit.name,
            "time": time,
            "already_outside": int((~passed).sum()),
            "specimens": specimens,
        }

    @cached_property
    def entries(self) -> list[dict[str, Any]]:
        return [self._entry(fit) for fit in self.fits]

    def rows(self) -> list[dict[str, Any]]:
        shown = ("name", "status", "mttf", "median", "cv_error", "delta_av", "reason")
        return [{key: entry[key] for key in shown if key in entry} for entry in self.entries]

    def to_dict(self) -> dict[str, Any]:
        training, best = self.training, next((fit for fit in self.fits if fit.name == self.best), None)
        times, matrix = training.sample.correlation()
        found: dict[str, Any] = {
            "models": self.entries,
            "best": self.best,
            "units": training.data.units,
            "readings": training.data.readings,
            "time_unit": training.data.time_unit,
            "relative": training.relative,
            "use": self.fits[0].condition,
            "limits": [limits._asdict() for limits in training.limits],
            "correlation": {"times": times, "matrix": matrix},
        }
        if best and best.ready:
            found["limits"] = [self._for_limits(best, limits) for limits in training.limits]
            found["at_risk"] = self._screening(best)
            if self.control and (fit := replace(best, lot=self.control)).sample.has_starts:
                found["control"] = {"units": self.control.units, **self._lives(fit)}
                if (starts := fit.prediction.starts) is not None:
                    found["control"] |= {"m0": starts.m0[0, 0], "s0": starts.s0[0, 0]}
        return found
