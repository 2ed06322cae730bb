"""What the JSON form says of fitted degradation models, be it one or several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits.answer import DriftAnswer
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.fits.specimens import can_screen
from relfit.degradation.lot.crossings import Crossings
from relfit.degradation.lot.initial_values import Starts
from relfit.degradation.lot.training import Training
from relfit.degradation.models.paths import Paths
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.prediction.control_lot import Validation
from relfit.degradation.shapes.judgement import Judgement
from relfit.inference.estimate import Estimate
from relfit.results.fit import Fit
from relfit.results.questions import Questions

_MOST_AT_RISK = 10
USUAL = Questions(gamma=(90,))


@dataclass(frozen=True, eq=False)
class Summary:
    fits: Sequence[ModelFit]
    best: str | None
    judgement: Judgement | None  # None where one model stands alone, or was stored before there were checks
    control: DegradationData | None
    questions: Questions

    @property
    def training(self) -> Training:
        return self.fits[0].training

    @cached_property
    def answer(self) -> DriftAnswer:
        named = {fit.name: fit for fit in self.fits}
        judgement = self.judgement or (named[self.best].own_judgement if self.best else Judgement(()))
        return DriftAnswer(
            named[self.best] if self.best else self.fits[0],
            [named[name] for name in judgement.basis],
            judgement,
        )

    @cached_property
    def validations(self) -> dict[str, Validation]:
        times = np.array(self.questions.at) if self.questions.at else None
        return {fit.name: fit.check(self.control, times) for fit in self.fits if self.control and fit.model}

    def _lives(self, fit: Fit | None, names: Sequence[str] = ("mttf", "median")) -> dict[str, Any]:
        if fit is None:
            return dict.fromkeys(names, Estimate(np.nan))
        return self.questions.usual(fit, names) | self.questions.further(fit)

    def _answered(self, answer: DriftAnswer) -> dict[str, Any]:
        return self._lives(answer.fit if answer.ready else None, ("mttf", "median", "b10"))

    @cached_property
    def answers(self) -> dict[str, Any]:
        found, asking = self._answered(self.answer), self.questions.asking
        if laws := self.training.laws:
            found["slopes"] = {column: self.answer.slope(column, **asking) for column in laws.columns}
        record = self.answer.judgement
        if record.lots and self.answer.ready and (lots := self.answer.lots):
            test = {"shape": lots.fit.name, "p_value": record.lots.p_value, "pooled": not record.new_lot}
            found |= {"lot_sd": lots.spread(asking), "lots": lots.to_dict(asking) | test}
        return found | {"basis": list(record.basis), "rejected": record.rejected}

    def _entry(self, fit: ModelFit) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": fit.name, "status": fit.status, "reason": fit.reason}
        entry["params"] = fit.params
        entry |= {"loglik": np.nan, "aic": np.nan, "cv_error": np.nan, **fit.statistics}
        entry |= self._lives(None if fit.model and not fit.ready else fit)
        entry |= fit.posterior or {}
        if self.training.laws:
            entry["slopes"] = {
                column: fit.slope(column, **self.questions.asking) for column in self.training.laws.columns
            }
        if self.control:
            check = self.validations.get(fit.name)
            entry |= check.to_dict() if check else {"delta_av": np.nan, "noise": np.nan, "validation": []}
        if fit.model:
            entry |= {"form": fit.model.form_fields(), "observations": fit.model.observations}
            entry |= {
                "parameters": {name: fit.parameter(name, **self.questions.asking) for name in fit.params}
            }
        if laws := fit.laws:
            entry["equations"] = laws.equations()
        if isinstance(fit.model, ShapeModel):
            entry["equations"] = [fit.model.equation()]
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

    @cached_property
    def limits(self) -> list[dict[str, Any]]:
        """Each pair of limits, with its life."""
        first, *others = self.training.limits
        answers = {each: self.answer.changed(training=self.training.with_limits((each,))) for each in others}
        return [each._asdict() | self._answered(answers.get(each, self.answer)) for each in (first, *others)]

    @property
    def failures(self) -> dict[str, Any]:
        """What the test itself showed, at whatever stress."""
        training = self.training
        seen = Crossings.of(training.whole, training.outliers, training.limits[0])
        times = seen.time[seen.failed]
        first, last = (times.min(), times.max()) if len(times) else (np.nan, np.nan)
        return {"units": len(seen.time), "failed": len(times), "first": first, "last": last}

    @cached_property
    def _of_control(self) -> DriftAnswer | None:
        answer = self.answer.changed(lot=self.control)
        return (
            answer
            if self.control and self.best and answer.any_fit.ready and answer.any_fit.sample.has_starts
            else None
        )

    @property
    def control_fit(self) -> Fit | None:
        """The failures seen in training say nothing of another lot, so then its best predictor must speak."""
        return (self._of_control.fit or self._of_control.any_fit) if self._of_control else None

    @cached_property
    def control_life(self) -> dict[str, Any] | None:
        if not (answer := self._of_control) or not self.control:
            return None
        lives = self._answered(answer) if answer.fit else self._lives(answer.any_fit)
        starts = Starts.of(answer.any_fit.sample)
        return {"units": self.control.units, **lives, "m0": starts.m0[0, 0], "s0": starts.s0[0, 0]}

    def _screening(self, best: ModelFit) -> dict[str, Any] | None:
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
        judgement = self.answer.judgement
        return [
            {key: entry[key] for key in shown if key in entry}
            | {
                "checks": judgement.standing(entry["name"]) if not entry["reason"] else None,
                "in_answer": entry["name"] in judgement.basis,
            }
            for entry in self.entries
        ]

    def to_dict(self) -> dict[str, Any]:
        training, best = self.training, next((fit for fit in self.fits if fit.name == self.best), None)
        times, matrix = training.sample.correlation()
        found: dict[str, Any] = {
            "models": self.entries,
            "best": self.best,
            "answer": self.answers,
            "checks": self.answer.judgement.state()["verdicts"],
            "failures_seen": self.failures,
            "units": training.data.units,
            "readings": training.data.readings,
            "time_unit": training.data.time_unit,
            "relative": training.relative,
            "use": self.fits[0].condition,
            "limits": [limits._asdict() for limits in training.limits],
            "correlation": {"times": times, "matrix": matrix},
        }
        if best and best.ready:
            found["limits"] = self.limits
            found["at_risk"] = self._screening(best)
            if life := self.control_life:
                found["control"] = life
        return found
