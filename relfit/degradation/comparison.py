"""Several degradation models side by side, with their check on a control lot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation import caveats
from relfit.degradation.fit import DegradationFit
from relfit.degradation.limits import parse_limits
from relfit.degradation.summary import USUAL, Summary
from relfit.degradation.training import Training
from relfit.degradation.validation import Validation
from relfit.errors import RelfitWarning, emit
from relfit.numeric import Array, fraction_for_percent
from relfit.results.comparison import Comparison
from relfit.results.questions import Questions

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False, repr=False)
class DegradationComparison(Comparison[DegradationFit]):
    """`comparison["wiener"]` is one fit. `best` names the one that cross-validation chose."""

    fits: tuple[DegradationFit, ...]
    best: str | None
    control: DegradationData | None = None
    questions: Questions = USUAL

    kind = "degradation-comparison"

    @classmethod
    def of(cls, fit: DegradationFit) -> Self:
        return cls((fit,), fit.name if fit.model else None)

    @cached_property
    def models(self) -> Mapping[str, DegradationFit]:
        return MappingProxyType({fit.name: fit for fit in self.fits})

    @property
    def basis(self) -> tuple[str, ...]:
        return (self.best,) if self.best and self[self.best].ready else ()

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

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The same comparison under a stress condition."""
        return self.ask(use={**(condition or {}), **stresses})

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.fits, self.best, self.control, self.questions)

    @property
    def validations(self) -> dict[str, Validation]:
        return self._summary.validations

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Every answer, worked out once for the text, the JSON and the report."""
        return self._summary.to_dict() | {"answer": self.answer}

    def doubts(self) -> list[RelfitWarning]:
        return caveats.disagreement(self.fits)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        """Those of the chosen model; of the others, only what explains a gap in the table."""
        best = self.chosen or self.fits[0]
        found = [*(best.warnings if best.model else caveats.on_data(best)), *self.doubts()]
        found += fraction_for_percent(self.questions.gamma) + caveats.inapplicable(self.fits)
        found += [note for fit in self.fits for note in fit.notes if note.code not in caveats.MISFITS]
        for name, check in self.validations.items():
            found += [note for note in check.warnings if name == best.name or note.code != "extrapolation"]
        if best.ready:
            found += [] if self.validations else caveats.beyond(best, np.array(self.questions.at), "The time")
            found += caveats.too_few_draws(best.draws, self.questions.confidence, self.questions.sided)
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        return dict(self.summary)

    def rows(self) -> list[dict[str, Any]]:
        return self._summary.rows()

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
