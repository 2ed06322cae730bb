"""One fitted degradation model, and the questions it answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self, Unpack

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.degradation.fits import caveats, specimens
from relfit.degradation.fits.lot_lives import LotLives
from relfit.degradation.fits.trained import Trained
from relfit.degradation.lot.limits import parse_limits
from relfit.degradation.lot.training import readings
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.prediction.control_lot import Validation, validate
from relfit.degradation.prediction.predictor import slope_name
from relfit.degradation.shapes.judgement import REJECTED, Judgement, Verdict
from relfit.distributions import Life
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.covariance import of_draws
from relfit.inference.estimate import Estimate, check_method, fallback
from relfit.inference.question import MEDIAN, Question, TimeAt
from relfit.numeric import DEFAULT_SEED, Array, Floats, Numbers, as_ages, quiet, require_seed
from relfit.results.fit import Asking, Fit, Stresses, settings_of
from relfit.results.lot_error import LotError

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import Table


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit(Trained, Fit):
    """Where the model does not apply, `reason` says why and every estimate is NaN."""

    @property
    def status(self) -> str:
        if self.model is None:
            return "unidentified"
        return "unbounded" if self.ready and self.lives[0] == np.inf else "ok"

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = *caveats.on_data(self), *self.notes, *caveats.inapplicable([self]), *caveats.on_life(self)
        return tuple(dict.fromkeys(found))

    # ---- The same model for another condition, lot or limit ----

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The model at other stresses, such as `at(temp_c=55)`."""
        return self._announced(self.moved({**({} if condition is None else condition), **stresses}))

    def for_lot(self, lot: DegradationData | Table) -> Self:
        """The model for a new lot, of which it uses only the readings at time 0."""
        lot = readings(lot)
        if not self.training.prepare(lot).has_starts:
            raise RelfitError(
                "the lot has no readings at time 0, and a prediction starts from them; add them"
            )
        return self._announced(replace(self, lot=lot))

    def with_limits(self, *, upper: Array = None, lower: Array = None) -> Self:
        """The model for other limits, without a refit."""
        limits = parse_limits(lower, upper, self.training.relative)
        return self._announced(replace(self, training=replace(self.training, limits=limits)))

    def _announced(self, fit: Self) -> Self:
        emit(caveat for caveat in fit.warnings if caveat not in self.warnings)
        return fit

    # ---- Life ----

    @property
    def life(self) -> Life:
        return self.prediction.life

    @property
    def time_unit(self) -> str | None:
        return self.data.time_unit

    @property
    def sources(self) -> list[Source]:
        return [self.data.source] if self.data.source else []

    @property
    def stresses(self) -> Stresses | None:
        return self.training.stresses(self.condition)

    def doubts(self) -> list[RelfitWarning]:
        return [note for note in self.notes if note.code in ("models_disagree", "poor_fit")]

    @property
    def own_judgement(self) -> Judgement:
        """The record of an answer that is this model alone."""
        return Judgement((self.name,), {self.name: Verdict(REJECTED)} if self.rejected else {})

    @quiet
    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        if self.model is None:
            nothing = np.full(len(question.arguments), np.nan)
            return Estimate(nothing, warnings=tuple(caveats.inapplicable([self])))
        value, drawn = question.at_each(self.life)[:, 0], question.at_each(self.replicates.life).T
        span = question.scale.natural(np.array([-np.inf, np.inf]))
        found = self._from_draws(value, drawn, span, (confidence, interval, sided))
        is_one_curve = isinstance(self.model, ShapeModel) and self.training.sample.units == 1
        if is_one_curve and isinstance(question, TimeAt):
            # With no spread known, all we know of a percentile is its side of the median.
            side = np.sign(np.log(0.5) - np.array(question.arguments))
            lower, upper = found.lower * (side >= 0), np.where(side > 0, np.inf, found.upper)
            return replace(found, lower=lower, upper=upper)
        return found

    def _from_draws(
        self, value: Numbers, drawn: Floats, span: tuple[float, float], settings: tuple[float, str, str]
    ) -> Estimate[Array]:
        method, (confidence, interval, sided) = self.draws.method, settings
        if interval not in ("auto", method):
            check_method(interval)
        obstacle = None if interval in ("auto", method) else "a degradation model has no other kind"
        found = fallback(method, obstacle) + caveats.too_few_draws(self.draws, confidence, sided)
        return replace(self.draws.estimate(value, drawn, confidence, sided, span), warnings=tuple(found))

    # ---- Parameters ----

    def parameter(self, name: str, **asking: Unpack[Asking]) -> Estimate:
        """One of `params`, with its interval."""
        if name not in self.params:
            raise RelfitError(f"{self.name} has no parameter '{name}'; choose from {', '.join(self.params)}")
        return replace(self._parameter(name, asking), model=self.name)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of `params`, over the resamples or the posterior draws behind their intervals."""
        if self.model is None:
            raise RelfitError(f"the {self.name} model does not apply, so it has no covariance: {self.reason}")
        return of_draws({name: self.draws.params[name] for name in self.params}, len(self.draws))

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        """d ln(life) per 1/(kT), ln(x) or x: under Arrhenius' law, Ea in eV."""
        term = self.training.laws.term(column)
        if term.fixed is not None:
            return Estimate(term.fixed, method="assumed")
        return self._parameter(slope_name(term.column), asking)

    @property
    def slopes(self) -> dict[str, Estimate]:
        return {column: self.slope(column) for column in self.training.laws.columns}

    def _parameter(self, name: str, asking: Asking) -> Estimate:
        if self.model is None:
            return Estimate(np.nan)
        drawn = self.draws.params[name]
        return self._from_draws(self.values[name], drawn, (-np.inf, np.inf), settings_of(asking))

    # ---- Specimens and lots ----

    @cached_property
    def lots(self) -> LotLives:
        """The training lots, each on a curve of this shape."""
        return LotLives(self)

    @property
    def has_lots(self) -> bool:
        """Whether it is a shape whose life is that of several lots, and not of one given lot."""
        return isinstance(self.model, ShapeModel) and self.lot is None and self.training.sample.lot.any()

    @property
    def pools_lots(self) -> bool:
        return self.has_lots and self.lots.has_replicates

    @quiet
    def for_new_lot(self, judge: Fit) -> Fit:
        """Pooling gives a large or an old lot more say, so the life is moved to the centre of the lots'."""
        if not (self.pools_lots and self.ready and isinstance(judge, ModelFit) and judge.has_lots):
            return self
        factor = np.divide(self.lives[1], judge.lots.centre)
        moved = self.sped_up(lambda _: factor if 0 < factor < np.inf else 1.0)
        return moved.recast(NewLotFit, error=judge.lots.error)

    def check(self, control: DegradationData, times: Array = None) -> Validation:
        """`validate`, without sending warnings."""
        lot, prediction = self.training.prepare(control), self.prediction
        if times is None:
            trained = self.training.sample.section_times if len(self.ages) else []
            times = self.ages.max() * np.arange(1, 5) / 4 if self.training.laws else trained
        if not len(lot.time) and not len(times):
            raise RelfitError("there is no time to predict for; give some with --at (at= in Python)")
        found = validate(prediction, lot, partial(self.pace, self.point), times, self.data.time_unit)
        notes = [*self.training.doubts_about(control), *self.training.outside(lot), *found.warnings]
        notes += [] if lot.stress else self.beyond("The last time predicted", found.times)
        return replace(found, model=self.name, warnings=tuple(notes))

    def validate(
        self, control: DegradationData | Table, *, upper: Array = None, lower: Array = None, at: Array = None
    ) -> Validation:
        """Predict a lot from its readings at time 0, and compare with its later ones.

        A lot that has no later readings is predicted at the times `at`, by default those of the training lot.
        """
        fit = self if upper is None and lower is None else self.with_limits(upper=upper, lower=lower)
        found = fit.check(readings(control), None if at is None else as_ages("at", at).ravel())
        emit(found.warnings)
        return found

    def at_risk(self, t: float | None = None) -> pd.DataFrame:
        """The specimens, most likely to have failed by `t` first. By default `t` is the end of training."""
        return specimens.at_risk(self, as_ages("t", self.prediction.horizon if t is None else t))

    def pseudo_lives(self) -> LifeData:
        """When each training specimen's own path meets a limit, at its own stress. For the `paths` model."""
        return specimens.pseudo_lives(self)

    def predictive(self, size: int = 4000, *, seed: int = DEFAULT_SEED) -> Array:
        """Lives of new specimens, each under its own posterior draw or bootstrap replicate."""
        require_seed(seed)
        return self.replicates.life.draw(size, np.random.default_rng(seed))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NewLotFit(ModelFit):
    """An answer's leading shape, with the error of having seen few lots. It is derived, and never stored."""

    error: LotError

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        found = ModelFit.estimate(self, question, confidence, interval, sided)
        median = ModelFit.estimate(self, MEDIAN, confidence, interval, sided)
        return self.error.added_to(found, self.prediction.life, question, median)
