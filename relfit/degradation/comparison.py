"""Several degradation models side by side, with their check on a control lot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation import caveats
from relfit.degradation.fit import DegradationFit
from relfit.degradation.limits import Limits, parse_limits
from relfit.degradation.paths import Paths
from relfit.degradation.specimens import can_screen
from relfit.degradation.training import Training
from relfit.degradation.validation import Validation
from relfit.errors import RelfitError, RelfitWarning, emit, hushed
from relfit.inference.estimate import Estimate
from relfit.inference.result import Result, frame_of
from relfit.life.questions import Questions
from relfit.numeric import Array

if TYPE_CHECKING:
    import pandas as pd

_MOST_AT_RISK = 10
USUAL = Questions(gamma=(90,))


@dataclass(frozen=True, eq=False, repr=False)
class DegradationComparison(Result):
    """`comparison["wiener"]` is one fit. `best` names the one that cross-validation chose."""

    fits: tuple[DegradationFit, ...]
    best: str | None
    control: DegradationData | None = None
    questions: Questions = USUAL

    kind = "degradation-comparison"

    @classmethod
    def of(cls, fit: DegradationFit) -> Self:
        return cls((fit,), fit.name if fit.model else None)

    def __getitem__(self, name: str) -> DegradationFit:
        for fit in self.fits:
            if fit.name == name:
                return fit
        raise RelfitError(f"'{name}' is not among these models: {', '.join(fit.name for fit in self.fits)}")

    @property
    def training(self) -> Training:
        return self.fits[0].training

    @property
    def chosen(self) -> DegradationFit | None:
        return self[self.best] if self.best else None

    def ask(
        self,
        *,
        control: DegradationData | None = None,
        upper: Array = None,
        lower: Array = None,
        use: Mapping[str, float] | None = None,
        models: Sequence[str] | None = None,
        **questions: Any,
    ) -> Self:
        """The trained models, without a refit, for another lot, limit or condition. The rest stays."""
        fits, training = (
            tuple(map(self.__getitem__, dict.fromkeys(models))) if models else self.fits,
            self.training,
        )
        if upper is not None or lower is not None:
            training = replace(training, limits=parse_limits(lower, upper, training.relative))
            fits = tuple(replace(fit, training=training) for fit in fits)
        if use:
            fits = tuple(fit.moved(use) for fit in fits)
        left = {fit.name: fit.statistics.get("cv_error", fit.aic) for fit in fits if fit.model}
        best = self.best if self.best in left else min(left, key=left.__getitem__, default=None)
        found = replace(
            self,
            fits=fits,
            best=best,
            control=control or self.control,
            questions=replace(self.questions, **questions),
        )
        emit(found.warnings)
        return found

    @cached_property
    def validations(self) -> dict[str, Validation]:
        times = np.array(self.questions.at) if self.questions.at else None
        return {fit.name: fit.check(self.control, times) for fit in self.fits if self.control and fit.model}

    @property
    def level(self) -> dict[str, Any]:
        return {"confidence": self.questions.confidence, "sided": self.questions.sided}

    def _lives(self, fit: DegradationFit) -> dict[str, Any]:
        if fit.model and not fit.ready:
            return {"mttf": Estimate(np.nan), "median": Estimate(np.nan)}
        with hushed():
            return {
                "mttf": fit.mttf(**self.level),
                "median": fit.median(**self.level),
                **self.questions.extra(fit, self.level),
            }

    def _entry(self, fit: DegradationFit) -> dict[str, Any]:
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

    def _for_limits(self, fit: DegradationFit, limits: Limits) -> dict[str, Any]:
        if limits != fit.limits:
            fit = replace(fit, training=replace(fit.training, limits=(limits,)))
        return limits._asdict() | self._lives(fit)

    def _screening(self, best: DegradationFit) -> dict[str, Any] | None:
        """The specimens most at risk: those of the control lot, or of training for `conditional` alone."""
        own = [fit for fit in self.fits if fit.name == "conditional" and fit.ready]
        fit = replace(own[0] if own else best, lot=self.control)
        wanted = self.control or (own and len(self.fits) == 1)
        if not wanted or not can_screen(fit) or fit.sample.common_start is not None:
            return None
        time = max(self.questions.at, default=fit.forecast.horizon)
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
    def summary(self) -> dict[str, Any]:
        """Every answer, worked out once for the text, the JSON and the report."""
        training, best = self.training, self.chosen
        times, matrix = training.sample.correlation()
        found: dict[str, Any] = {
            "models": [self._entry(fit) for fit in self.fits],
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
                if (starts := fit.forecast.starts) is not None:
                    found["control"] |= {"m0": starts.m0[0, 0], "s0": starts.s0[0, 0]}
        return found

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        """Those of the chosen model; of the others, only what explains a gap in the table."""
        best = self.chosen or self.fits[0]
        found = [*(best.warnings if best.model else caveats.on_data(best)), *caveats.disagreement(self.fits)]
        found += caveats.inapplicable(self.fits)
        found += [note for fit in self.fits for note in fit.notes if note.code not in caveats.MISFITS]
        for name, check in self.validations.items():
            found += [note for note in check.warnings if name == best.name or note.code != "extrapolation"]
        if best.ready:
            found += [] if self.validations else caveats.beyond(best, np.array(self.questions.at), "The time")
            found += caveats.too_few_draws(best.draws, Estimate(0, 0, 0, **self.level))
        return tuple(dict.fromkeys(found))

    def __repr__(self) -> str:
        return f"DegradationComparison({', '.join(fit.name for fit in self.fits)}; best: {self.best})"

    def to_dict(self) -> dict[str, Any]:
        return dict(self.summary)

    @property
    def table(self) -> pd.DataFrame:
        shown = ("name", "status", "mttf", "median", "cv_error", "delta_av", "reason")
        return frame_of(
            {key: entry[key] for key in shown if key in entry} for entry in self.summary["models"]
        )

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def state(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "questions": self.questions.state(),
            "training": self.training.state(),
            "fits": [fit.own_state() for fit in self.fits],
            "control": self.control and self.control.state(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        training = Training.from_state(state["training"])
        return cls(
            tuple(DegradationFit.from_state(each, training) for each in state["fits"]),
            state["best"],
            state["control"] and DegradationData.from_state(state["control"]),
            Questions(**state["questions"]),
        )
