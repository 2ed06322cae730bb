"""How well a model predicts training specimens: held out, to choose among models, and as a check of fit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from relfit.degradation.lot.initial_values import Start, Starts
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import Sample, mean_by
from relfit.degradation.models.base import DegradationModel
from relfit.degradation.prediction.predictor import Prediction, pace
from relfit.errors import RelfitWarning
from relfit.numeric import Array, number

_THRESHOLDS = (np.arange(24) + 0.5) / 24


def _judged(sample: Sample, most: int) -> Array:
    """The readings to score: those that survivor bias does not affect, or a random sample of them."""
    usable = np.flatnonzero(sample.complete & (sample.started[sample.specimen] | (not sample.paired)))
    most = most if sample.paired else most // 8  # without its own start, each costs an average over many
    return usable if len(usable) <= most else np.sort(np.random.default_rng(0).choice(usable, most, False))


def _below(model: DegradationModel, p: Params, sample: Sample, readings: Array, y: Array) -> Array:
    """P(reading ≤ `y`), given only the specimen's start. `p` has a value for each reading."""
    specimen, design = sample.specimen[readings], sample.design
    centre = design.centre[None], design.offset.mean()
    own = design.raw[specimen], design.offset[specimen]
    age = (sample.time[readings] * pace(p, sample.laws, centre, own))[:, None]
    starts = Starts.coarse(sample) if sample.has_starts else None
    if starts is None or not sample.paired:
        return Prediction(model, p, starts, sample.limits[0], False, 1.0).below(y, age)
    lot = (1 + sample.lot[specimen]) * sample.enough_lots
    start = Start(*(each[:, None] for each in (sample.start[specimen], starts.m0[0, lot], starts.s0[0, lot])))
    return model.below({name: values[:, None] for name, values in p.items()}, y, age, start)


def held_out_errors(model: DegradationModel, by_fold: Params, folds: Array, sample: Sample) -> Array:
    """Each specimen's cross-validated Brier score, averaged over thresholds at quantiles of the readings.

    The user's limit alone would not tell models apart: often no training specimen comes near it.
    """
    readings = _judged(sample, 4000)
    specimen, value = sample.specimen[readings], sample.value[readings, None]
    p = {name: values[folds.argmin(axis=0)[specimen]] for name, values in by_fold.items()}
    thresholds = np.quantile(value, _THRESHOLDS)[None]
    errors = (_below(model, p, sample, readings, thresholds) - (value <= thresholds)) ** 2
    return mean_by(np.unique(specimen, return_inverse=True)[1], np.nan_to_num(errors, nan=1).mean(axis=1))


def choose(errors: Mapping[str, Array], preferred: list[str]) -> str:
    """The model with the lowest mean error, or a `preferred` one that is within one standard error of it."""
    ranked = sorted(errors, key=lambda name: errors[name].mean())
    for name in ranked:
        excess = errors[name] - errors[ranked[0]]
        if name in preferred and excess.mean() <= excess.std() / np.sqrt(max(len(excess) - 1, 1)):
            return name
    return ranked[0]


def lack_of_fit(model: DegradationModel, params: Params, sample: Sample) -> list[RelfitWarning]:
    """A warning if, in some section, the readings lie well to one side of what the model expects."""
    readings = _judged(sample, 8000)
    # Early on the spread is so small that rounding alone can look like a misfit.
    readings = readings[sample.time[readings] > sample.time[readings].max(initial=0) / 5]
    if not len(readings):
        return []
    p = {name: np.full(len(readings), values[0]) for name, values in params.items()}
    # Under the model these probabilities are uniform, with mean 1/2 and variance 1/12. A section is flagged
    # if its mean is off by more than both 0.2 and 3.3 standard errors.
    rank = _below(model, p, sample, readings, sample.value[readings, None])[:, 0]
    sections, index = np.unique(sample.section[readings], return_inverse=True)
    bias = mean_by(index, rank) - 0.5
    bias *= np.abs(bias) > np.maximum(0.2, 3.3 / np.sqrt(12 * np.bincount(index)))
    if not (np.abs(bias) > 0).any():
        return []
    worst = np.nanargmax(np.abs(bias))
    time = sample.section_times[sections[worst]]
    message = (
        f"The {model.name} model misses the shape of the drift: at time {number(time)} the readings lie well "
        f"{'above' if bias[worst] > 0 else 'below'} what it expects. Distrust its extrapolation."
    )
    hint = " Other terms may fit better, such as --mean-terms constant t_power."
    return [RelfitWarning("poor_fit", message + hint if model.name == "moments" else message)]
