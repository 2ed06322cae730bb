"""The models that are refitted to resampled specimens: their estimates, and the choice by
cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.shape_study import UNTOLD_SLOPES
from relfit.degradation.fits.trained import MODELS, DeferredDraws
from relfit.degradation.lot.resampling import Params, bootstrap, folds, strata_of
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.degradation.lot.training import Training
from relfit.degradation.models.base import NotApplicable, Options
from relfit.degradation.models.paths import Paths
from relfit.degradation.models.processes import Process, increments
from relfit.degradation.prediction import cross_validation
from relfit.degradation.prediction.predictor import with_named_slopes
from relfit.errors import RelfitWarning
from relfit.numeric import Array

POWER = "-power"  # a process whose power of time is fitted
PROCESSES = [name for name, model in MODELS.items() if issubclass(model, Process)]
NAMES = [*MODELS, *(name + POWER for name in PROCESSES)]
_REPLICATES, _FEWEST_REPLICATES, _WORK = 500, 40, 5_000_000  # the last is of replicates × readings
_ONE_RATE = 0.05  # the p-value below which a process, with its one rate for all, may not be the best


class Refits:
    """The resampled and held-out specimens that all models of one analysis share."""

    def __init__(self, training: Training, options: Options, replicates: int | None, validated: bool) -> None:
        sample, seed = training.sample, options.seed
        self.options, self.strata = options, strata_of(sample)
        self.errors: dict[str, Array] = {}
        # With too few specimens to resample, only a process applies, and its independent steps serve instead.
        self.by_step = sample.units < FEWEST_SPECIMENS
        if self.by_step:
            self.strata = np.unique(sample.level[increments(sample)[0]], return_inverse=True)[1]
        # In a large sample each refit costs much, and the intervals are narrow beside the doubt in the model.
        affordable = int(np.clip(_WORK // max(len(sample.time), 1), _FEWEST_REPLICATES, _REPLICATES))
        self.weights = bootstrap(self.strata, replicates or affordable, seed)
        self.training = training.with_resamples(None if self.by_step else self.weights, seed)
        validated = validated and not self.by_step and len(sample.time) > 0
        self.folds = folds(self.strata, seed) if validated else self.weights[:0]

    def _model(self, name: str) -> tuple[Any, list[RelfitWarning]]:
        sample = self.training.sample
        if not sample.tells_slopes:
            raise NotApplicable(UNTOLD_SLOPES)
        if sample.destructive and name != "moments":
            raise NotApplicable("it needs repeated readings of the same specimens")
        options = replace(self.options, time_power=None) if name.endswith(POWER) else self.options
        return MODELS[name.removesuffix(POWER)].choose(sample, options)

    def bends(self, straight: DegradationFit) -> bool:
        """Whether BIC asks for a power of time in a process."""
        sample = self.training.sample
        try:
            found = self._model(straight.name + POWER)[0].estimate(sample, np.ones((1, sample.units)))
        except NotApplicable:
            return False
        return bool(2 * (found["loglik"][0] - straight.loglik) > np.log(len(sample.time)))

    def _estimates(self, model: Any, weights: Array) -> tuple[Params, dict[str, float]]:
        """The parameters of the whole sample and then under each row of weights; the former's statistics."""
        sample, weights = self.training.sample, np.concatenate([np.ones_like(self.weights[:1]), weights])
        found = model.estimate(sample, weights, **({"by_step": True} if self.by_step else {}))
        params = with_named_slopes({name: found[name] for name in found if name != "objective"}, sample)
        names = [name for name in params if name.startswith(("loglik", "r_squared"))]
        return params, {name: float(params.pop(name)[0]) for name in names}

    def _replicates(self, model: Any) -> Params:
        return {name: values[1:] for name, values in self._estimates(model, self.weights)[0].items()}

    def fit(self, name: str) -> DegradationFit:
        sample = self.training.sample
        try:
            model, notes = self._model(name)
            params, statistics = self._estimates(model, self.folds)
            if not all(np.isfinite(values[0]) for values in params.values()):
                raise NotApplicable("these readings give it no estimate")
        except NotApplicable as why:
            return DegradationFit(name, self.training, reason=str(why))
        if "loglik" in statistics:
            if isinstance(model, Paths):
                unfitted = 3 * (sample.common_start is not None)
            else:  # a start that was traced back is no part of the likelihood
                unfitted = 2 * ("start_mean" in params)
            statistics["aic"] = 2 * (len(params) - unfitted - statistics["loglik"])
        if len(self.folds):
            by_fold = {key: values[1:] for key, values in params.items()}
            self.errors[name] = cross_validation.held_out_errors(model, by_fold, self.folds, sample)
            statistics["cv_error"] = float(self.errors[name].mean())
        strata = len(self.strata), int(self.strata.max()) + 1
        draws = DeferredDraws(lambda: self._replicates(model), "bootstrap", *strata)
        values = {key: float(values[0]) for key, values in params.items()}
        notes += cross_validation.lack_of_fit(model, params, sample) + model.doubts(values, sample)
        return DegradationFit(name, self.training, model, values, draws, statistics, notes=tuple(notes))

    def best(self, fits: Sequence[DegradationFit]) -> str | None:
        """None where only processes apply, and the specimens have rates of their own."""
        sample = self.training.sample
        fitted = [fit for fit in fits if fit.model and not fit.model.one_rate(fit.values, sample) < _ONE_RATE]
        if not fitted or not self.errors:
            return min(fitted, key=lambda fit: fit.aic).name if fitted else None
        # Only a model of whole paths has a true life distribution, so it wins a tie.
        whole = [fit.name for fit in fitted if fit.model and fit.model.follows_paths]
        return cross_validation.choose({fit.name: self.errors[fit.name] for fit in fitted}, whole)
