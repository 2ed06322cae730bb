"""What `fit_degradation` returns: one model or, with none named, the best predictor and the answer's life."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits.answer import Answer
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.fits.remaining import remaining_lives
from relfit.degradation.fits.summary import USUAL, Summary
from relfit.degradation.lot.training import Training
from relfit.degradation.shapes.judgement import Judgement
from relfit.distributions import Life
from relfit.errors import RelfitWarning, emit
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.numeric import DEFAULT_SEED, Floats
from relfit.results.fit import Asking, Fit
from relfit.results.result import Result, frame_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DegradationFit(ModelFit, Result):
    """There are two jobs. A lot is predicted, within the tested times, by the model of `name` and `params`.

    Life lies beyond them. Where no model was named it spans the shapes in `basis`, as a comparison's answer
    does.
    """

    judgement: Judgement | None = None  # None where the life is this model's own
    spanned: tuple[DegradationFit, ...] = ()

    kind = "degradation-fit"

    @cached_property
    def alone(self) -> DegradationFit:
        """The model of `name`, with its own life."""
        return replace(self, judgement=None, spanned=()) if self.judgement else self

    @cached_property
    def members(self) -> tuple[DegradationFit, ...]:
        """The models of `basis`, for this fit's limits and lot."""
        return tuple(replace(fit, training=self.training, lot=self.lot) for fit in self.spanned)

    @cached_property
    def _answer(self) -> Answer | None:
        return Answer(self.alone, self.members, self.judgement) if self.judgement else None

    @property
    def _living(self) -> Fit | None:
        """What answers questions of life, if not this model itself."""
        return self._answer.fit if self._answer and self._answer.ready else None

    @property
    def basis(self) -> tuple[str, ...]:
        return self.judgement.basis if self.judgement else (self.name,)

    def moved(self, condition: Mapping[str, float]) -> Self:
        return replace(super().moved(condition), spanned=tuple(fit.moved(condition) for fit in self.spanned))

    # ---- Life ----

    @property
    def label(self) -> str:
        return self._living.label if self._living else self.name

    @property
    def status(self) -> str:
        return self._living.status if self._living else super().status

    @property
    def life(self) -> Life:
        return self._living.life if self._living else super().life

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate:
        if self._living:
            return self._living.ask(question, confidence=confidence, interval=interval, sided=sided)
        return super().estimate(question, confidence, interval, sided)

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        return self._answer.slope(column, **asking) if self._answer else super().slope(column, **asking)

    def predictive(self, size: int = 4000, *, seed: int = DEFAULT_SEED) -> Floats:
        if not self.members:
            return super().predictive(size, seed=seed)
        return np.stack([fit.predictive(size, seed=seed) for fit in self.members])[
            np.arange(size) % len(self.members), np.arange(size)
        ]

    def to_arviz(self) -> Any:
        return self.members[0].to_arviz() if self.members and not self.posterior else super().to_arviz()

    def doubts(self) -> list[RelfitWarning]:
        return self._answer.doubts() if self._answer else super().doubts()

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self._answer.warnings if self._answer else super().warnings

    def remaining(self, lot: DegradationData | None = None, **asking: Unpack[Asking]) -> pd.DataFrame:
        """The life left to each specimen of `lot`, by default the training lot, from all its
        readings so far."""
        found = remaining_lives(self.members or [self.alone], self.judgement, lot or self.lot, asking)
        emit(found.warnings)
        return found.to_frame()

    # ---- As a result ----

    def __repr__(self) -> str:
        life = f", life from {', '.join(self.basis) or 'the failures seen'}" if self.judgement else ""
        return f"DegradationFit({self.name}{life}, {self.status}, {self.data!r})"

    @property
    def parts(self) -> tuple[DegradationFit, ...]:
        """Each model in this fit, alone."""
        return self.members if self.judgement and self.name in self.basis else (self.alone, *self.members)

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.parts, self.name if self.model else None, self.judgement, None, USUAL)

    def to_dict(self) -> dict[str, Any]:
        return self._summary.to_dict()

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self._summary.rows())

    def state(self) -> dict[str, Any]:
        if self.judgement is None:
            return super().state()
        return super().state() | {
            "judgement": self.judgement.state(),
            "spanned": [fit.own_state() for fit in self.spanned],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], training: Training | None = None) -> Self:
        fit = super().from_state(state, training)
        if not state.get("judgement"):
            return fit
        spanned = tuple(cls.from_state(each, fit.training) for each in state["spanned"])
        return replace(fit, judgement=Judgement.from_state(state["judgement"]), spanned=spanned)
