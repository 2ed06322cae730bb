"""A degradation model with its parameters, their replicates, and the condition at which they hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self, TypedDict, TypeVar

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
from relfit.degradation.models.processes import Gamma, InverseGaussian, Process, Wiener
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.models.varying_wiener import VaryingWiener  # noqa: F401 - a file may name it
from relfit.degradation.prediction.control_lot import observed_shares
from relfit.degradation.prediction.predictor import Prediction, pace, slope_name
from relfit.distributions.base import Distribution
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.bayes.libraries import Diagnostics
from relfit.inference.draws import CREDIBLE, Draws
from relfit.numeric import Array, Floats, quiet
from relfit.results.caveats import Reach
from relfit.stored.fields import As, Finite, Name, Number, PriorRanges, Setting, Shared, require, same_length
from relfit.stored.record import Record

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

_Kind = TypeVar("_Kind", bound="Trained")
MODELS: dict[str, type[RefittedModel]] = {
    model.name: model for model in (Moments, Conditional, Paths, Wiener, Gamma, InverseGaussian)
}


class DeferredDraws(Draws):
    """Draws that are worked out when first read. A model that only predicts a lot may never need them."""

    def __init__(self, work: Callable[[], Params], method: str, units: int | None, strata: int) -> None:
        vars(self).update(_work=quiet(work), method=method, units=units, strata=strata)

    @cached_property
    def params(self) -> Params:  # type: ignore[override]
        return vars(self)["_work"]()


class Posterior(TypedDict):
    diagnostics: Annotated[
        Mapping[str, Any], As(Diagnostics, Diagnostics.to_dict, lambda kept: Diagnostics(**kept))
    ]
    priors: PriorRanges


class OwnParams(dict[str, float]):
    """Parameters that say whose they are, since a fit's life may be another model's."""

    def __init__(self, values: Any, model: str = "") -> None:
        super().__init__(values)
        self.model = model

    def __repr__(self) -> str:
        return f"{self.model} model: {super().__repr__()}"


@dataclass(frozen=True, eq=False, repr=False)
class Trained(Record):
    name: Name
    training: Shared[Training]
    model: DegradationModel | None = None
    values: Mapping[str, Number] = field(default_factory=dict)  # the parameters and stress slopes
    draws: Draws = field(default_factory=lambda: Draws({}, "bootstrap"))
    statistics: Mapping[str, Number] = field(default_factory=dict)
    condition: Setting | None = None  # None while a fit under stress awaits `.at()`
    lot: DegradationData | None = None  # the lot predicted, if not the training lot
    reason: Name | None = None
    notes: tuple[RelfitWarning, ...] = ()
    posterior: Annotated[Mapping[str, Any] | None, As(Posterior | None)] = None  # of a Bayesian fit

    @property
    def data(self) -> DegradationData:
        return self.training.data

    @property
    def limits(self) -> Limits:
        return self.training.limits[0]

    @property
    def params(self) -> OwnParams:
        own = {name: value for name, value in self.values.items() if not name.startswith(slope_name(""))}
        return OwnParams(own, self.name)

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
        """How much faster a specimen ages at this stress than at the fit's condition; 1 if it states none."""
        if not stress:
            return 1.0
        laws, design = self.training.laws, self.training.sample.design
        here = laws.design(self.condition) if self.condition else (design.centre, design.offset.mean())
        return pace(p, laws, here, laws.design(stress))

    @quiet
    def moved(self, condition: Mapping[str, float]) -> Self:
        """`at`, without sending warnings."""
        condition = self.training.laws.condition(condition)
        if self.model is None or not condition:
            return replace(self, condition=condition or None)
        return self.sped_up(lambda p: self.pace(p, condition), condition=condition)

    def sped_up(self, factor: Callable[[Params], Array], **changes: Any) -> Self:
        """With specimens that age faster, by a factor that may depend on the parameters."""

        def faster(p: Params) -> Params:
            assert self.model is not None
            return p | self.model.faster(p, factor(p))

        values, old = {name: float(value[0]) for name, value in faster(self.point).items()}, self.draws
        draws = DeferredDraws(lambda: faster(old.params), old.method, old.units, old.strata)
        return replace(self, values=values, draws=draws, **changes)

    def recast(self, kind: type[_Kind], **more: Any) -> _Kind:
        """The same trained model in another class."""
        return kind(**{each.name: getattr(self, each.name) for each in fields(Trained)}, **more)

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
        return np.ones(sample.units) * self.pace(self.point, sample.stress)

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
        p = self._for_lot(self.point)
        return Prediction(self.model, p, starts, self.limits, self.sample.relative, horizon or 1e3)

    @cached_property
    def replicates(self) -> Prediction:
        starts = self.training.resampled if self.lot is None else Starts.coarse(self.sample)
        return replace(self.prediction, params=self._for_lot(self.draws.params), starts=starts)

    @cached_property
    @quiet
    def lives(self) -> tuple[float, float]:
        """The mean and the median life."""
        life = (self.replicates if self.posterior else self.prediction).life
        both = np.sort(np.reshape([life.mean(), life.quantile(0.5)], (2, -1)))
        return tuple(both[:, both.shape[1] // 2].tolist())

    def verify(self) -> None:
        training, values, draws = self.training, self.values, self.draws
        training.laws.verify_at(training.data.covariates, condition=self.condition)
        if self.model is None:
            require(self.reason and not values, "there is no 'model'")
            return
        credible = draws.method == CREDIBLE
        require(credible == bool(self.posterior), "'posterior' and 'draws.method' disagree")
        require(not credible or (len(draws) and draws.units is None), "'draws' are not a posterior's")
        has_units = draws.units is None or draws.units > 0
        require(draws.method and draws.strata > 0 and has_units, "'draws' are not of this lot")
        by_likelihood = ["loglik"] if isinstance(self.model, Paths | Process) else []
        for name in ["elpd_loo", "pareto_k"] if credible else by_likelihood:
            require(name in self.statistics, f"'statistics.{name}' is missing")
        own_start = "start_mean" in values or isinstance(self.model, Moments)
        require(training.resampled or own_start, "'training.resampled' is missing")
        self._verify_parameters(self.model)

    def _verify_parameters(self, model: DegradationModel) -> None:
        from relfit.stored.checking import require_within

        values, drawn = self.values, self.draws.params
        slopes = dict.fromkeys(values.keys() - self.params.keys(), Finite)
        require(bool(slopes) == bool(self.training.laws.free), "the slopes in 'values' do not suit 'laws'")
        unpaired = values.keys() ^ drawn.keys()
        require(not unpaired, f"'values' and 'draws.params' differ in {', '.join(sorted(unpaired))}")
        same_length({f"draws.params.{name}": each for name, each in drawn.items()})
        for name, allowed in {**model.parameters(), **slopes}.items():
            require(name in values, f"'values.{name}' is missing")
            require_within(f"values.{name}", [values[name]], allowed)
            # A resample may have no fit, or one at a limit.
            usable = drawn[name][np.isfinite(drawn[name]) & (drawn[name] != 0)]
            require_within(f"draws.params.{name}", usable.tolist(), allowed)
        if isinstance(model, ShapeModel):  # the parameters that go with the shape show in use
            model.lot(values).specimens(np.zeros((1, len(model.lot(values).names))), np.ones(1))
            model.typical(values, np.ones(1))
