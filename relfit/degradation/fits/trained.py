"""A degradation model with its parameters, their replicates, and the condition at which they hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.lot.initial_values import Start, Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import Sample
from relfit.degradation.lot.training import Training
from relfit.degradation.models.base import DegradationModel, RefittedModel
from relfit.degradation.models.conditional import Conditional
from relfit.degradation.models.moment_laws import MomentLaws
from relfit.degradation.models.moments import Moments, law_of
from relfit.degradation.models.paths import Paths
from relfit.degradation.models.processes import Gamma, InverseGaussian, Wiener
from relfit.degradation.models.shape import Curves
from relfit.degradation.models.varying_wiener import VaryingWiener
from relfit.degradation.prediction.control_lot import observed_shares
from relfit.degradation.prediction.predictor import Prediction, pace, slope_name
from relfit.distributions.base import Distribution
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.bayes.libraries import Diagnostics
from relfit.inference.draws import Draws
from relfit.numeric import Array, Floats, quiet
from relfit.results.caveats import Reach

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

MODELS: dict[str, type[RefittedModel]] = {
    model.name: model for model in (Moments, Conditional, Paths, Wiener, Gamma, InverseGaussian)
}
_STORED: dict[str, type[DegradationModel]] = {
    **MODELS,
    VaryingWiener.name: VaryingWiener,
    Curves.name: Curves,
}


@dataclass(frozen=True, eq=False, repr=False)
class Trained:
    name: str
    training: Training
    model: DegradationModel | None = None
    values: Mapping[str, float] = field(default_factory=dict)  # the parameters and stress slopes
    draws: Draws = field(default_factory=lambda: Draws({}, "bootstrap"))
    statistics: Mapping[str, float] = field(default_factory=dict)
    condition: Mapping[str, float] | None = None  # None while a fit under stress awaits `.at()`
    lot: DegradationData | None = None  # the lot predicted, if not the training lot
    reason: str | None = None
    notes: tuple[RelfitWarning, ...] = ()
    posterior: Mapping[str, Any] | None = None  # the priors and diagnostics of a Bayesian fit

    @property
    def data(self) -> DegradationData:
        return self.training.data

    @property
    def limits(self) -> Limits:
        return self.training.limits[0]

    @property
    def params(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if not name.startswith(slope_name(""))}

    @property
    def loglik(self) -> float:
        return self.statistics.get("loglik", np.nan)

    @property
    def aic(self) -> float:
        """Comparable only among models of the same observations: the processes, or the shapes."""
        return self.statistics.get("aic", np.nan)

    @property
    def ready(self) -> bool:
        return self.model is not None and (self.condition is not None or not self.training.laws)

    @property
    def diagnostics(self) -> Diagnostics | None:
        return Diagnostics(**self.posterior["diagnostics"]) if self.posterior else None

    @property
    def laws(self) -> MomentLaws | None:
        """m(t) and σ(t) of the `moments` model."""
        is_laws = isinstance(self.model, Moments)
        return MomentLaws(law_of(self.params, "mean"), law_of(self.params, "sd")) if is_laws else None

    @cached_property
    def regressions(self) -> dict[str, RegressionResults]:
        """statsmodels' results for m(t) and σ(t) of the `moments` model, under "mean" and "sd".

        Their standard errors take the rows as independent, which they are not: use `parameter` for intervals.
        """
        if not isinstance(self.model, Moments):
            raise RelfitError(self.reason or "the regressions are those of the moments model; fit that one")
        return self.model.regressions(self.training.sample, self.values, self.paces)

    @property
    def distribution(self) -> Distribution | None:
        """From the mean initial value: the DN life of `wiener`, or the DM that approximates `gamma`."""
        if self.model is None or not self.ready:
            return None
        starts = self.prediction.starts
        start = self.values.get("start_mean", np.nan) if starts is None else starts.m0[0, 0]
        limits = self.limits.times(start) if self.prediction.relative else self.limits
        return self.model.distribution(self.values, limits, start)

    def pace(self, p: Params, stress: Mapping[str, Array]) -> Array:
        laws, design = self.training.laws, self.training.sample.design
        here = laws.design(self.condition) if self.condition else (design.centre, design.offset.mean())
        return pace(p, laws, here, laws.design(stress))

    @quiet
    def moved(self, condition: Mapping[str, float]) -> Self:
        """`at`, without sending warnings."""
        condition = self.training.laws.condition(condition)
        if self.model is None or not condition:
            return replace(self, condition=condition or None)
        point, drawn = (
            p | self.model.faster(p, self.pace(p, condition)) for p in (self.point, self.draws.params)
        )
        values = {name: float(value[0]) for name, value in point.items()}
        return replace(self, values=values, draws=replace(self.draws, params=drawn), condition=condition)

    @property
    def point(self) -> Params:
        return {name: np.array([value]) for name, value in self.values.items()}

    @cached_property
    def sample(self) -> Sample:
        return self.training.sample if self.lot is None else self.training.prepare(self.lot)

    @cached_property
    def paces(self) -> Floats:
        """How much faster each training specimen aged than it would at this fit's condition."""
        return self.paces_of(self.training.sample)

    def paces_of(self, sample: Sample) -> Floats:
        return np.ones(sample.units) * (self.pace(self.point, sample.stress) if sample.laws else 1)

    @cached_property
    def ages(self) -> Floats:
        """The times of the training readings, as ages at this fit's condition."""
        return self.training.sample.time * self.paces[self.training.sample.specimen]

    @cached_property
    def reach(self) -> Reach | None:
        sample = self.training.sample
        if not len(sample.time) or self.model is None:
            return None
        failed = 1 - observed_shares(sample, self.limits)[0].min()
        return Reach(sample.time.max(), failed, equivalent=self.ages.max() if sample.laws else None)

    def _for_lot(self, p: Params) -> Params:
        if self.model is None or self.lot is None or not self.sample.has_starts:
            return p
        before, after = (
            Start(np.nan, np.nanmean(lot.start), np.nanstd(lot.start)) if lot.has_starts else None
            for lot in (self.training.sample, self.sample)
        )
        return p | self.model.restarted(p, before, after) if after else p

    @cached_property
    def prediction(self) -> Prediction:
        if self.model is None:
            raise RelfitError(f"the {self.name} model does not apply: {self.reason}")
        if not self.ready:
            example = ", ".join(f"{column}=..." for column in self.training.laws.columns)
            raise RelfitError(f"life depends on the stress; ask fit.at({example}), or fit with use=")
        starts, horizon = Starts.of(self.sample) if self.sample.has_starts else None, self.ages.max(initial=0)
        return Prediction(
            self.model, self._for_lot(self.point), starts, self.limits, self.sample.relative, horizon or 1e3
        )

    @cached_property
    def replicates(self) -> Prediction:
        starts = self.training.resampled if self.lot is None else Starts.coarse(self.sample)
        return replace(self.prediction, params=self._for_lot(self.draws.params), starts=starts)

    @cached_property
    @quiet
    def lives(self) -> tuple[float, float]:
        """The mean and the median life."""
        life = (self.replicates if self.posterior else self.prediction).life
        mean, median = (
            np.sort(each, axis=None)[np.size(each) // 2] for each in (life.mean(), life.quantile(0.5))
        )
        return float(mean), float(median)

    def own_state(self) -> dict[str, Any]:
        """All but the training lot, which the fits of a comparison share."""
        plain = ("name", "values", "statistics", "condition", "reason", "posterior")
        return {name: getattr(self, name) for name in plain} | {
            "model": self.model and {"name": self.model.name, **self.model.state()},
            "draws": self.draws.state(),
            "lot": self.lot and self.lot.state(),
            "notes": [note.to_dict() for note in self.notes],
        }

    def state(self) -> dict[str, Any]:
        return {"training": self.training.state(), **self.own_state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any], training: Training | None = None) -> Self:
        form = dict(state["model"] or {})
        values, statistics = (
            {name: float(np.array(value, dtype=float)) for name, value in state[part].items()}
            for part in ("values", "statistics")
        )
        model = _STORED[form.pop("name")](**form) if form else None
        if isinstance(model, Curves):  # a missing parameter must show now, as damage to the file
            model.lot(values).specimens(np.zeros((1, len(model.lot(values).names))), np.ones(1))
            model.typical(values, np.ones(1))
        return cls(
            state["name"],
            training or Training.from_state(state["training"]),
            model,
            values,
            Draws.from_state(state["draws"]),
            statistics,
            state["condition"],
            state["lot"] and DegradationData.from_state(state["lot"]),
            state["reason"],
            tuple(RelfitWarning(**note) for note in state["notes"]),
            state["posterior"],
        )
