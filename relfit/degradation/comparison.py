"""Several degradation models side by side, with their check on a control lot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, Self, Unpack

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits import caveats
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.lot_lives import LotLives
from relfit.degradation.fits.remaining import RemainingLives, remaining_lives
from relfit.degradation.fits.summary import USUAL, Summary
from relfit.degradation.lot.limits import parse_limits
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.degradation.lot.training import Training, readings
from relfit.degradation.prediction.control_lot import Validation
from relfit.degradation.shapes.judgement import Judgement
from relfit.degradation.shapes.judgement import Verdict as Check
from relfit.errors import RelfitWarning, emit
from relfit.numeric import Given, fraction_for_percent
from relfit.results.comparison import Comparison
from relfit.results.figures import as_shown
from relfit.results.fit import Fit
from relfit.results.questions import Questions
from relfit.results.requirement import MEDIAN, MISFIT, MTTF, Verdict
from relfit.results.result import read_only
from relfit.stored.fields import Added, Shared, filled, require

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import LifeAnswer, QuestionKeywords, Table

FEW_CURVES = "the specimens are too few to show how they scatter"


@dataclass(frozen=True, eq=False, repr=False)
class DegradationComparison(Comparison[DegradationFit]):
    """`comparison["wiener"]` is one fit. `best` names the one that predicts lots best, by cross-validation.

    `answer` is the life. Of the shapes, only those in it are kept as fits; `checks` has a verdict on each.
    """

    fits: Annotated[tuple[DegradationFit, ...], filled]
    best: str | None
    control: DegradationData | None = None
    questions: Questions = USUAL
    judgement: Added[Judgement | None] = None
    with_remaining: Added[bool] = False
    training: Shared[Training] = field(init=False)

    kind = "degradation-comparison"

    def __post_init__(self) -> None:
        vars(self)["training"] = self.fits[0].training

    @classmethod
    def of(cls, fit: DegradationFit) -> Self:
        found = cls(fit.parts, fit.name if fit.model else None, judgement=fit.record)
        return found.recall(fit.loaded_answers) if fit.loaded_answers else found

    @cached_property
    def models(self) -> Mapping[str, DegradationFit]:
        return MappingProxyType({fit.name: fit for fit in self.fits})

    @property
    def record(self) -> Judgement:
        return self._summary.answer.judgement

    @property
    def checks(self) -> Mapping[str, Check]:
        return MappingProxyType(dict(self.record.verdicts))

    @property
    def answer_fit(self) -> Fit | None:  # type: ignore[override]
        return self._summary.answer.fit if self._summary.answer.ready else None

    @cached_property
    def answer(self) -> LifeAnswer:
        """`mttf`, `median`, `b10`, the further questions and any `slopes`, spanning the models in `basis`."""
        return read_only(as_shown(self._summary.answers, self.shown.get("answer")) | self._judged)

    @property
    def lacks_spread(self) -> bool:
        """Whether what was asked for rests on the spread between specimens, and they are too few for it."""
        return self.training.sample.units < FEWEST_SPECIMENS and self.questions.lead not in (
            None,
            MEDIAN,
            MTTF,
        )

    def _verdict(self) -> Verdict | None:
        """On the control lot, where that has a life of its own. The crossings seen rest on no model."""
        lot = self._summary.control_fit if self.questions.target else None
        why = MISFIT if self.rejected and self.basis else FEW_CURVES if self.lacks_spread else None
        found = self.questions.verdict(lot or self.answer_fit, why)
        return {**found, "of": "control"} if found and lot else found

    @cached_property
    def remaining_lives(self) -> RemainingLives:
        """Of the control lot's specimens if there is one, or else of the training lot's."""
        fits = [self[name] for name in self.basis] or self.fits
        return remaining_lives(fits, self.record, self.control or self.fits[0].lot, self.questions.asking)

    @property
    def remaining(self) -> pd.DataFrame:
        return self.remaining_lives.to_frame()

    @property
    def lot_curves(self) -> LotLives | None:
        """Each lot's own curve, where `answer` has `lots`."""
        return self._summary.answer.lots if self._summary.answer.ready else None

    @property
    def chosen(self) -> DegradationFit | None:
        return self[self.best] if self.best else None

    def ask(
        self,
        *,
        control: DegradationData | Table | None = None,
        upper: Given | None = None,
        lower: Given | None = None,
        use: Mapping[str, float] | None = None,
        models: Sequence[str] | None = None,
        remaining: bool | None = None,
        **questions: Unpack[QuestionKeywords],
    ) -> Self:
        """The trained models, without a refit, for another lot, limit or condition. The rest stays."""
        control = None if control is None else readings(control)
        fits, training = (
            tuple(map(self.__getitem__, dict.fromkeys(models))) if models else self.fits,
            self.training,
        )
        if upper is not None or lower is not None:
            training = training.with_limits(parse_limits(lower, upper, training.relative))
            fits = tuple(replace(fit, training=training) for fit in fits)
        if use:
            fits = tuple(fit.moved(use) for fit in fits)
        left = {fit.name: (fit.statistics.get("cv_error", np.inf), fit.aic) for fit in fits if fit.model}
        best = self.best if self.best in left else min(left, key=left.__getitem__, default=None)
        judgement = self.judgement
        if models and judgement:
            judgement = judgement.among(sorted(left, key=lambda name: name != best))
        is_same_life = not (control or use or models) and upper is None and lower is None
        found = replace(
            self,
            recalled=self.recalled if is_same_life else None,
            judgement=judgement,
            with_remaining=self.with_remaining if remaining is None else remaining,
            fits=fits,
            best=best,
            control=control or self.control,
            questions=self.questions.adding(**questions),
        )
        emit(found.warnings)
        return found

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The same comparison under a stress condition."""
        return self.ask(use={**(condition or {}), **stresses})

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.fits, self.best, self.judgement, self.control, self.questions)

    @property
    def validations(self) -> dict[str, Validation]:
        return self._summary.validations

    @property
    def failures_seen(self) -> dict[str, Any]:
        return self._summary.failures

    @property
    def control_life(self) -> dict[str, Any] | None:
        """The life of the control lot, from its initial readings."""
        return as_shown(self._summary.control_life, self.shown.get("control"))

    @property
    def lives_by_limit(self) -> list[dict[str, Any]]:
        return as_shown(self._summary.limits, self.shown.get("limits"))

    @cached_property
    def everything(self) -> dict[str, Any]:
        """Every answer, worked out once for the details, the JSON and the report."""
        found = as_shown(self._summary.to_dict(), self.shown) | self._judged | {"answer": self.answer}
        return found | ({"remaining": self.remaining_lives} if self.with_remaining else {})

    def doubts(self) -> list[RelfitWarning]:
        return self._summary.answer.doubts()

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        """Those of the answer; of the other models, only what explains a gap in the table."""
        best, answer = self.chosen or self.fits[0], self._summary.answer
        found = [
            *answer.warnings,
            *fraction_for_percent(self.questions.gamma),
            *caveats.inapplicable(self.fits),
        ]
        for fit in self.fits:
            is_used = fit is best or self.control
            found += [
                note
                for note in fit.notes
                if note.code not in (caveats.MISFITS if is_used else caveats.ONLY_IF_USED)
            ]
        found += self.remaining_lives.warnings if self.with_remaining else ()
        for name, check in self.validations.items():
            found += [note for note in check.warnings if name == best.name or note.code != "extrapolation"]
        for leader in answer.spanned[:1] if answer.ready else ():
            found += [] if self.validations else leader.beyond("The time", np.array(self.questions.at))
            found += caveats.too_few_draws(leader.draws, self.questions.confidence, self.questions.sided)
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        return dict(self.everything)

    def rows(self) -> list[dict[str, Any]]:
        return self._summary.rows()

    def to_frame(self) -> pd.DataFrame:
        """The remaining lives, if they were asked for; else `table`."""
        return self.remaining if self.with_remaining else self.table

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model."""
        return super().to_frame()

    @classmethod
    def unpack(cls, packed: dict[str, Any]) -> Self:
        del packed["training"]  # each fit has it
        return cls(**packed)

    def verify(self) -> None:
        require(len(self.models) == len(self.fits), "'fits' holds a model twice")
        require(self.best in (None, *self.models), f"'best' is none of {', '.join(self.models)}")
        fitted, basis = {fit.name for fit in self.fits if fit.model}, self.judgement and self.judgement.basis
        require(set(basis or ()) <= fitted, "'judgement.basis' names a model that is not in 'fits'")
