"""Each lot's own life, and the error that the spread between lots adds to the life of a new one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from relfit.degradation.fits.lot_curves import LotCurves
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import evenly, mean_by
from relfit.degradation.shapes.catalogue import STRAIGHT
from relfit.degradation.shapes.population import first_exit
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Array, Floats, quiet
from relfit.results.answer import lots_entry
from relfit.results.fit import Asking, settings_of
from relfit.results.forecast_error import in_quadrature
from relfit.results.lot_error import LotError

METHOD = "regression"
_MOST_READINGS = 200  # that are refitted under each draw of the bends and slopes
_GRID = np.linspace(-9, 14, 185)  # ln(age / the greatest age), at which a draw's progress is inverted
# In the spread between lots, one that hardly drifts counts as living at most this factor over its lower
# bound, and one that never fails, or fails at once, as the square of it beyond all the others.
_VAGUE = 3.0


@dataclass(frozen=True, eq=False)
class LotLives(LotCurves):
    """As a shelf life is stated: the age at which a curve's confidence band meets the limit (ICH Q1E)."""

    @property
    def _horizon(self) -> float:
        return float(self.readings[1].max())

    def _natural(self, linked: Floats) -> Floats:
        return np.exp(linked) if self.model.drift.proportional else linked

    def curves(self, age: Floats) -> Floats:
        """The mean reading, with the lots on the last axis."""
        start, amplitude = np.where(self.told, self.lines.solved.T, np.nan)
        return self._natural(start + amplitude * self.progress(age))

    def _skewed(self, score: float) -> float:
        """How many deviations from the mean lies the specimen with this normal score of its amplitude."""
        if self.model.additive or not self.follows_specimens:
            return score
        among, amplitude = self.scatter.of_specimens[self.told, 1, 1], self.lines.solved[self.told, 1]
        # The fit's spread includes that between the lots, so it is too large where they differ.
        fitted = self.fit.values[f"{self.model.drift.amplitudes[0]}_sd"]
        sd = max(min(np.sqrt(np.log1p(max(among.sum() / (amplitude**2).sum(), 0))), fitted), 1e-6)
        return float(np.expm1(score * sd - sd**2 / 2) / np.sqrt(np.expm1(sd**2)))

    @quiet
    def _crossing(self, score: float, errors: Array) -> Floats:
        """When the specimen with this normal score fails, on a curve so many standard errors worse."""
        (start, amplitude), scatter, deviations = self.lines.solved.T, self.scatter, self._skewed(score)
        relative = self.fit.training.sample.relative
        limits = self.fit.limits.times(self._natural(start)) if relative else self.fit.limits
        limits = Limits(*(None if end is None else self.linked(end) for end in limits))

        def excess(x: Floats) -> Floats:
            progress = self.progress(x * self._horizon) + 0 * start
            mean = start + amplitude * progress
            at = np.column_stack([np.ones(len(start)), progress])
            among = np.einsum("ki,kij,kj->k", at, scatter.of_specimens, at).clip(0)
            if relative:  # the limit then shares the error of the start
                at[:, 0] = 0 if self.model.drift.proportional else 1 - mean / start
            variance = np.einsum("ki,kij,kj->k", at, scatter.of_line, at).clip(0)
            variance += deviations**2 * among / (2 * scatter.freedom)
            return limits.excess(mean) + deviations * np.sqrt(among) + errors * np.sqrt(variance)

        return np.where(self.told, self._horizon * first_exit(excess, Limits(upper=0)), np.nan)

    @cached_property
    @quiet
    def _drawn_progress(self) -> Floats:
        """At the ages of `_GRID`, under each draw of the bends and slopes, once it is refitted."""
        fit, sample = self.fit, self.fit.training.sample
        some = np.argsort(self.readings[1])[evenly(len(self.lot), _MOST_READINGS)]
        specimen, age, _ = (each[some] for each in self.readings)
        drawn, seen = fit.draws.params, self.progress(age)
        if sample.laws:
            pace = fit.pace({name: each[:, None] for name, each in drawn.items()}, sample.stress_of(specimen))
            age = age / fit.paces[specimen] * pace
        own = self.change(drawn, age)
        centre = own.mean(axis=1, keepdims=True)
        slope = (own - centre) @ seen / ((own - centre) ** 2).sum(axis=1)
        found = seen.mean() + slope[:, None] * (self.change(drawn, self._horizon * np.exp(_GRID)) - centre)
        return np.maximum.accumulate(found[np.isfinite(found).all(axis=1)], axis=1)

    def _shared_errors(self, life: Floats, tail: float) -> Floats:
        """Below and above ln(life), from what all lots share: the bends and the stress slopes."""
        is_known = self.model.shape in STRAIGHT and not self.fit.training.sample.slopes
        if is_known or not len(self._drawn_progress):
            return np.zeros((2, len(life)))
        usual = np.maximum.accumulate(self.progress(self._horizon * np.exp(_GRID)))
        needed = np.interp(np.log(life / self._horizon), _GRID, usual)
        found = np.array([np.interp(needed, each, _GRID) for each in (usual, *self._drawn_progress)])
        errors = np.quantile(found[1:] - found[0], [tail, 1 - tail], axis=0) * [[-1], [1]]
        return np.nan_to_num(errors).clip(0)

    @quiet
    def percentile(self, failed: float, asking: Asking) -> Estimate[Array]:
        """Over the lots."""
        confidence, _, sided = settings_of(asking)
        tail, score = tail_area(confidence, sided), -float(special.ndtri(failed))
        errors = -special.stdtrit(self.scatter.freedom, tail)
        ends = np.array([self._crossing(score, sign * errors) for sign in (0, 1, -1)])
        found = Estimate(ends[0], ends[1], ends[2], confidence, METHOD, sided)
        shared = np.hypot(self._shared_errors(ends[0], min(tail, 0.5)), self._errors_of_confounding(found))
        lower, upper = np.exp(in_quadrature(np.log(ends), shared))
        if score and not self.has_replicates:  # all we know of an early percentile is its side of the median
            lower = 0 * lower
        return replace(found, lower=lower, upper=upper).opened((0, np.inf))

    @property
    def has_replicates(self) -> bool:
        """Whether any lot has several specimens. If none has, the fit's specimens are the lots already."""
        return self.fit.training.sample.units > len(self.names)

    # ---- Between the lots ----

    @cached_property
    def medians(self) -> Floats:
        return self._crossing(0, 0)

    @cached_property
    @quiet
    def _log_lives(self) -> tuple[Floats, Floats]:
        """Of the lots that have a curve, ln(median) within reason, and its sampling variance."""
        median, lower = np.log([self.medians, self._crossing(0, 1)])[:, self.told]
        found = np.where(lower > -np.inf, np.minimum(median, lower + np.log(_VAGUE)), median)
        finite, far = found[np.isfinite(found)], 2 * np.log(_VAGUE)
        found = found.clip(finite.min() - far, finite.max() + far) if len(finite) else np.zeros(len(found))
        return found, np.where(np.isfinite(median) & np.isfinite(lower), (found - lower) ** 2, 0)

    @property
    @quiet
    def centre(self) -> float:
        """The geometric mean of the lots' medians or, where one of them is vague, their median."""
        logs = np.log(self.medians[self.told])
        return float(np.exp(logs.mean() if (logs == self._log_lives[0]).all() else np.median(logs)))

    @cached_property
    def _stress_design(self) -> Floats:
        """A row for each specimen: a constant, and its stresses about their mean."""
        design = self.fit.training.sample.design
        return np.column_stack([np.ones(len(design.raw)), design.raw - design.centre])

    @cached_property
    def _say(self) -> Floats:
        """How each lot's ln(life) moves the pooled one at the mean stress, and then each slope."""
        parts, lot = self.parts
        specimen = np.unique(self.readings[0]) if self.follows_specimens else self.readings[0]
        x = self._stress_design[specimen]
        weighted = x * parts.matrix[:, 1, 1:]
        return (lot == np.flatnonzero(self.told)[:, None]) @ weighted @ np.linalg.pinv(x.T @ weighted)

    @cached_property
    def freedom(self) -> int:
        """Of the spread between lots. A stress that varies only between lots uses one up."""
        sample = self.fit.training.sample
        aged = np.unique(sample.specimen)
        x, lot = self._stress_design[aged, 1:] / sample.design.half_range, sample.lot[aged]
        first, index = np.unique(lot, return_index=True, return_inverse=True)[1:]
        within = np.linalg.matrix_rank(x - x[first][index], 1e-6) if sample.slopes else 0
        return int(self.told.sum() - 1 - sample.slopes + within)

    def _error(self, say: Floats) -> LotError:
        logs = self._log_lives[0]
        return LotError(np.sqrt(logs.var() * len(logs) / self.freedom), self.freedom, float(say @ say))

    @cached_property
    def _carried(self) -> Floats:
        """For each lot, the step in `_stress_design` from its own mean stresses to the fit's condition."""
        sample, condition = self.fit.training.sample, self.fit.condition
        use = sample.laws.design(condition)[0].ravel() - sample.design.centre if condition else []
        return np.append(1, use) - np.column_stack([mean_by(sample.lot, x) for x in self._stress_design.T])

    def _errors_of_confounding(self, like: Estimate[Array]) -> Floats:
        """In each lot's ln(life), where the slopes that carry it to the condition rest on unlike lots."""
        return np.array([self._error(self._say @ step).of_centre(like) for step in self._carried])

    @property
    def error(self) -> LotError:
        """Of the life at the fit's condition."""
        # The centre is a mean of the lots, each of which the slopes have carried from its own stresses.
        return self._error(1 / self.told.sum() + self._say @ self._carried[self.told].mean(axis=0))

    def error_of_slope(self, index: int) -> LotError:
        return self._error(self._say[:, 1 + index])

    def spread(self, asking: Asking) -> Estimate:
        """The standard deviation of ln(life) between lots, net of the errors of their own estimates."""
        confidence = settings_of(asking)[0]
        variances = [self.error.scatter**2, *self.error.variances(Estimate(0.0, confidence=confidence))]
        value, lower, upper = np.sqrt(np.clip(variances - self._log_lives[1].mean(), 0, None)).tolist()
        return Estimate(value, lower, upper, confidence, "chi-square")

    def to_dict(self, asking: Asking) -> dict[str, Any]:
        median, b10 = (self.percentile(failed, asking) for failed in (0.5, 0.1))
        return lots_entry(self.names, np.lexsort((median.lower, median.value)), median=median, b10=b10)
