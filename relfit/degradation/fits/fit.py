"""What `fit_degradation` returns: one model or, with none named, the best predictor and the answer's life."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits.answer import DriftAnswer
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.fits.remaining import remaining_lives
from relfit.degradation.fits.summary import USUAL, Summary
from relfit.degradation.lot.training import readings
from relfit.degradation.shapes.judgement import Judgement
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.bayes.libraries import to_arviz
from relfit.inference.estimate import Estimate
from relfit.inference.question import B10, MEDIAN
from relfit.numeric import DEFAULT_SEED, Floats, listing
from relfit.results.answer import Answering
from relfit.results.figures import as_shown
from relfit.results.fit import Asking, Fit
from relfit.results.result import Result, frame_of
from relfit.stored.fields import require
from relfit.stored.record import Record

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import Table


@dataclass(frozen=True, eq=False, repr=False)
class DegradationFit(ModelFit, Result):
    """One model, which both predicts lots and gives the life."""

    kind = "degradation-fit"

    @property
    def record(self) -> Judgement:
        return self.own_judgement

    @property
    def basis(self) -> tuple[str, ...]:
        return self.record.basis

    @property
    def parts(self) -> tuple[DegradationFit, ...]:
        """Each model in this fit, alone."""
        return (self,)

    @property
    def _life_from(self) -> str:
        return listing(self.basis) or "the failures seen"

    def _deliver(self, *found: Any) -> Estimate[Any]:  # type: ignore[override]
        return replace(super()._deliver(*found), model=self._life_from)

    def to_arviz(self) -> Any:
        """The posterior of `params`, with the `b10` and `median` of the model that leads the life."""
        leader: Any = self.leader if isinstance(self, Answering) and self.basis else self
        drawn = self if self.posterior else leader
        if drawn.posterior is None:
            raise RelfitError("only a Bayesian fit has a posterior; fit with method='bayes'")
        found = {re.sub("[:/]", "_", name): each for name, each in drawn.draws.params.items() if np.ptp(each)}
        for name, question in {"b10": B10, "median": MEDIAN}.items() if self.basis and leader.ready else ():
            found[name] = np.resize(question.at_each(leader.replicates.life), len(drawn.draws))
        return to_arviz({"posterior": found})

    def remaining(self, lot: DegradationData | Table | None = None, **asking: Unpack[Asking]) -> pd.DataFrame:
        """The life left to each specimen of `lot`, by default the training lot, from all its readings."""
        found = remaining_lives(self.parts, self.record, self.lot if lot is None else readings(lot), asking)
        emit(found.warnings)
        return found.to_frame()

    def __repr__(self) -> str:
        return f"DegradationFit({self.name}, {self.status}, {self.data!r})"

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.parts, self.name if self.model else None, self.record, None, USUAL)

    def to_dict(self) -> dict[str, Any]:
        return as_shown(self._summary.to_dict(), self.loaded_answers)

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self._summary.rows())

    @classmethod
    def class_for(cls, state: Mapping[str, Any]) -> type[Record]:
        return AnsweredDrift if "judgement" in state or "spanned" in state else DegradationFit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AnsweredDrift(Answering, DegradationFit):
    """With no model named there are two jobs. The model of `name` and `params` predicts lots, within the
    tested times. Life lies beyond them, and is the answer's: it spans the shapes in `basis`."""

    judgement: Judgement
    spanned: tuple[DegradationFit, ...]

    @classmethod
    def of(cls, predictor: DegradationFit, judgement: Judgement, spanned: tuple[DegradationFit, ...]) -> Self:
        return predictor.recast(cls, judgement=judgement, spanned=spanned)

    @property
    def record(self) -> Judgement:
        return self.judgement

    @cached_property
    def alone(self) -> DegradationFit:
        """The model of `name`, with its own life."""
        return self.recast(DegradationFit)

    @cached_property
    def members(self) -> tuple[DegradationFit, ...]:
        """The models of `basis`, for this fit's limits and lot."""
        return tuple(
            fit
            if fit.training is self.training and fit.lot is self.lot
            else replace(fit, training=self.training, lot=self.lot)
            for fit in self.spanned
        )

    @property
    def parts(self) -> tuple[DegradationFit, ...]:
        return self.members if self.name in self.basis else (self.alone, *self.members)

    @cached_property
    def _answer(self) -> DriftAnswer:
        return DriftAnswer(self.alone, self.members, self.judgement)

    @property
    def fits(self) -> tuple[Fit, ...]:
        return self.members or (self._answer.fit or self.alone,)

    def moved(self, condition: Mapping[str, float]) -> Self:
        return replace(super().moved(condition), spanned=tuple(fit.moved(condition) for fit in self.spanned))

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        return self._answer.slope(column, **asking)

    def predictive(self, size: int = 4000, *, seed: int = DEFAULT_SEED) -> Floats:
        lives = np.stack([fit.predictive(size, seed=seed) for fit in self.members or [self.alone]])
        return lives[np.arange(size) % len(lives), np.arange(size)]

    def doubts(self) -> list[RelfitWarning]:
        return self._answer.doubts()

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self._answer.warnings

    def __repr__(self) -> str:
        return f"DegradationFit({self.name}, life from {self._life_from}, {self.status}, {self.data!r})"

    def verify(self) -> None:
        super().verify()
        names = tuple(fit.name for fit in self.spanned)
        require(names == self.basis, "'spanned' does not hold 'judgement.basis'")
