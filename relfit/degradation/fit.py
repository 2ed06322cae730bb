"""One fitted degradation model, and the questions it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.data.life import LifeData
from relfit.degradation import caveats, specimens
from relfit.degradation.fitted import Fitted
from relfit.degradation.forecast import Forecast
from relfit.degradation.laws import as_ages
from relfit.degradation.limits import parse_limits
from relfit.degradation.validation import Validation, validate
from relfit.distributions.base import quiet
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.bayes_libraries import CHAINS, to_arviz
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.result import Result
from relfit.numeric import DEFAULT_SEED, Array, require_between, require_seed

if TYPE_CHECKING:
    import pandas as pd

_TIMES, _SHARES = (0.0, np.inf), (0.0, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class DegradationFit(Fitted, Result):
    """Where the model does not apply, `reason` says why and every estimate is NaN."""

    kind = "degradation-fit"

    @property
    def status(self) -> str:
        if self.model is None:
            return "unidentified"
        return "unbounded" if self.ready and self.lives[0] == np.inf else "ok"

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return tuple(
            dict.fromkeys(
                [*caveats.on_data(self), *self.notes, *caveats.inapplicable([self]), *caveats.on_life(self)]
            )
        )

    # ---- The same model for another condition, lot or limit ----

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The model at other stresses, such as `at(temp_c=55)`."""
        return self._announced(self.moved({**({} if condition is None else condition), **stresses}))

    def for_lot(self, lot: DegradationData) -> Self:
        """The model for a new lot, of which it uses only the readings at time 0."""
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

    @quiet
    def _answer(
        self,
        of: Callable[[Forecast], Array],
        shape: tuple[int, ...],
        span: tuple,
        confidence: float,
        sided: str,
    ) -> Estimate:
        tail_area(confidence, sided)
        if self.model is None:
            return Estimate(np.full(shape, np.nan), warnings=tuple(caveats.inapplicable([self])))
        value, drawn = of(self.forecast).reshape(shape), of(self.replicates).reshape(-1, *shape)
        return self.draws.estimate(value, drawn, confidence, sided, span)

    def _flagged(self, estimate: Estimate, time: Array, what: str) -> Estimate:
        if self.model is None or estimate.confidence is None:
            return estimate
        found = caveats.beyond(self, time, what) + caveats.too_few_draws(self.draws, estimate)
        emit(caveat for caveat in found if caveat not in self.warnings)
        return replace(estimate, warnings=tuple(found))

    def mttf(self, confidence: float = 0.9, *, sided: str = "two") -> Estimate:
        """The mean life: infinite where P(t) levels off above 0. The median then still exists."""
        estimate = self._answer(lambda forecast: forecast.curve.mean(), (), _TIMES, confidence, sided)
        return self._flagged(estimate, estimate.value, "The MTTF")

    def gamma_life(self, gamma: Array, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The time that `gamma` percent of the specimens outlast."""
        require_between("gamma", gamma, 0, 100, "; it is a percentage")
        shares = np.ravel(gamma) / 100
        estimate = self._answer(
            lambda each: each.curve.life(shares), np.shape(gamma), _TIMES, confidence, sided
        )
        return self._flagged(
            estimate, estimate.value, "The median life" if np.all(shares == 0.5) else "The life"
        )

    def b_life(self, percent: Array, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The time by which `percent` of the specimens have failed."""
        require_between("percent", percent, 0, 100)
        return self.gamma_life(100 - np.asarray(percent, dtype=float), confidence=confidence, sided=sided)

    def median(self, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        return self.gamma_life(50, confidence=confidence, sided=sided)

    def reliability(self, t: Array, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The share of the specimens that stay within the limits until `t`."""
        times = as_ages(t).ravel()

        def share(forecast: Forecast) -> Array:
            if forecast is self.forecast and len(times):
                return np.minimum(forecast.survival(times[None]), forecast.curve.ceiling(times))
            return forecast.curve.reliability(times)

        return self._flagged(self._answer(share, np.shape(t), _SHARES, confidence, sided), times, "The time")

    def hazard(self, t: Array, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The failure rate at age `t`, per unit of time."""
        require_between("t", t, 0)
        found = self._answer(
            lambda each: each.curve.hazard(np.ravel(t)), np.shape(t), _TIMES, confidence, sided
        )
        return self._flagged(found, t, "The time")

    def remaining_life(self, age: Array, *, confidence: float = 0.9, sided: str = "two") -> Estimate:
        """The mean life left to a specimen that has stayed within the limits until `age`."""
        ages = as_ages(age).ravel()

        def left(forecast: Forecast) -> Array:
            return np.transpose([forecast.curve.remaining(each) for each in ages])

        return self._flagged(self._answer(left, np.shape(age), _TIMES, confidence, sided), ages, "The time")

    # ---- Specimens and lots ----

    def check(self, control: DegradationData, times: Array = None) -> Validation:
        """`validate`, without sending warnings."""
        lot, forecast = self.training.prepare(control), self.forecast
        if times is None:
            trained = self.training.sample.section_times if len(self.ages) else []
            times = self.ages.max() * np.arange(1, 5) / 4 if self.training.laws else trained
        if not len(lot.time) and not len(times):
            raise RelfitError("there is no time to predict for; give some with --at (at= in Python)")
        found = validate(
            forecast, lot, lambda stress: self._pace(self._point, stress), times, self.data.time_unit
        )
        notes = [*control.warnings, *self.training.outside(lot), *found.warnings]
        notes += [] if lot.stress else caveats.beyond(self, found.times, "The last time predicted")
        return replace(found, model=self.name, warnings=tuple(notes))

    def validate(
        self, control: DegradationData, *, upper: Array = None, lower: Array = None, at: Array = None
    ) -> Validation:
        """Predict a lot from its readings at time 0, and compare with its later ones.

        A lot that has no later readings is predicted at the times `at`, by default those of the training lot.
        """
        fit = self if upper is None and lower is None else self.with_limits(upper=upper, lower=lower)
        found = fit.check(control, None if at is None else as_ages(at).ravel())
        emit(found.warnings)
        return found

    def at_risk(self, t: float | None = None) -> pd.DataFrame:
        """The specimens, most likely to have failed by `t` first. By default `t` is the end of training."""
        return specimens.at_risk(self, as_ages(self.forecast.horizon if t is None else t))

    def pseudo_lives(self) -> LifeData:
        """When each training specimen's own path meets a limit, at its own stress. For the `paths` model."""
        return specimens.pseudo_lives(self)

    def to_arviz(self) -> Any:
        """The posterior of a Bayesian fit, for ArviZ."""
        if self.posterior is None:
            raise RelfitError("only a Bayesian fit has a posterior; fit with method='bayes'")
        varying = {
            name.replace(":", "_"): draws for name, draws in self.draws.params.items() if np.ptp(draws)
        }
        return to_arviz({"posterior": {name: draws.reshape(CHAINS, -1) for name, draws in varying.items()}})

    def predictive(self, size: int = 4000, *, seed: int = DEFAULT_SEED) -> Array:
        """Lives of new specimens, each under its own posterior draw or bootstrap replicate."""
        require_seed(seed)
        return self.replicates.curve.draw(size, np.random.default_rng(seed))

    # ---- As a result ----

    def __repr__(self) -> str:
        return f"DegradationFit({self.name}, {self.status}, {self.data!r})"

    def to_dict(self) -> dict[str, Any]:
        from relfit.degradation.comparison import DegradationComparison

        return DegradationComparison.of(self).to_dict()

    def to_frame(self) -> pd.DataFrame:
        from relfit.degradation.comparison import DegradationComparison

        return DegradationComparison.of(self).to_frame()
