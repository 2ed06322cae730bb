"""Fit the shapes to a training lot, judge them, and warn of what they reveal in the readings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits.trained import Trained
from relfit.degradation.lot.initial_values import Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import Sample
from relfit.degradation.lot.training import Training
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.prediction.predictor import Prediction, with_named_slopes
from relfit.degradation.shapes import verdicts
from relfit.degradation.shapes.catalogue import SHAPES, Shape
from relfit.degradation.shapes.checks import crossing_conflict
from relfit.degradation.shapes.judgement import ALLOWED, OUTDONE, REJECTED, UNFITTED, Judgement, Verdict
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.parameters import best_estimate, draw
from relfit.degradation.shapes.search import by_parsimony, criteria, fit_shapes, refusal
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.draws import Draws
from relfit.numeric import Floats, Ints, Mask, listing, number

METHOD = "simulated"
UNTOLD_SLOPES = (
    "the stresses do not vary enough to tell their slopes; test at more levels, or give a known slope with "
    "--ea or --fix (fixed= in Python)"
)
_MOST_NAMED = 8
_Fit = TypeVar("_Fit", bound=Trained)


def _some(names: Sequence[str]) -> str:
    more = [f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
    return listing([*names[:_MOST_NAMED], *more])


def outlier_notes(data: DegradationData, whole: Sample, outliers: Mask, fate: str) -> list[RelfitWarning]:
    specimen, time, value = (each[outliers] for each in whole.paths)
    names = data.unit[whole.row[specimen]]
    as_shares = whole.common_start == 1 and not np.isin(value, data.value).all()  # under relative limits
    form = "{:.1%} of the start" if as_shares else "{:.5g}"
    listed = [
        f"{form.format(y)} of unit {name} at time {number(t)}"
        for name, t, y in zip(names, time, value, strict=True)
    ]
    message = (
        f"Far off the specimen's own path: {_some(listed)}. {fate} Check for "
        "a bad contact or a typing error; a sudden true change is a failure that drift does not predict."
    )
    return warning_if(listed, "outlier", message)


@dataclass(frozen=True, eq=False)
class ShapeStudy:
    """With no `named` shapes, all in the library compete."""

    training: Training
    named: Sequence[Shape] = ()
    library: Sequence[Shape] = tuple(SHAPES.values())

    @cached_property
    def readings(self) -> ReadingMatrix:
        training, sample = self.training, self.training.sample
        # A lone specimen's first reading has noise like any other, so it is no known start.
        start = sample.common_start if sample.units > 1 else None
        return ReadingMatrix.of(sample, training.sound & ~sample.copied_starts, start).thinned()

    @cached_property
    def _obstacle(self) -> str | None:
        sample = self.training.sample
        if not len(sample.time) or not np.ptp(sample.paths[2]):
            return "the readings never change"
        return None if sample.tells_slopes else UNTOLD_SLOPES

    @property
    def _limits(self) -> Limits:
        return self.training.sample.absolute(self.training.limits[0])

    def _refusal(self, shape: Shape) -> str | None:
        return self._obstacle or refusal(shape, self.readings)

    def _fitted(self, shapes: Sequence[Shape]) -> dict[str, Solution]:
        possible = [shape for shape in shapes if not self._refusal(shape)]
        return fit_shapes(self.training.sample, self.readings, possible, self.named) if possible else {}

    @cached_property
    def solutions(self) -> dict[str, Solution]:
        """The fits. If a named shape misfits, all are fitted, to tell a wrong shape from offsets."""
        found = self._fitted(self.named)
        if found and not any(verdicts.needs_rivals(each) for each in found.values()):
            return found
        names = [shape.name for shape in self.named]
        return self._fitted([*self.named, *(shape for shape in self.library if shape.name not in names)])

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        names = [shape.name for shape in self.named]
        found = verdicts.judge(self.solutions, self._limits, names) if self.solutions else {}
        for shape in self.named or self.library:
            why = self._refusal(shape) or "these readings give it no estimate"
            found.setdefault(shape.name, Verdict(UNFITTED, why))
        return found

    @cached_property
    def judgement(self) -> Judgement:
        names = [name for name, verdict in self._verdicts.items() if verdict.standing == ALLOWED]
        allowed = {name: each for name, each in self.solutions.items() if name in names}
        basis = tuple(dict.fromkeys([verdicts.leader(allowed), *names])) if names else ()
        return Judgement(basis, self._verdicts, tuple(self._notes(basis)))

    @property
    def closest(self) -> list[str]:
        return [each.problem.shape.name for each in by_parsimony(self.solutions)[:1]]

    def verdict(self, name: str) -> Verdict:
        return self._verdicts.get(name, Verdict(OUTDONE))

    def _units(self, rows: Ints) -> list[str]:
        data_rows = self.training.sample.row[self.readings.specimen[rows]]
        return self.training.data.unit[np.sort(data_rows)].tolist()

    def _notes(self, basis: Sequence[str]) -> Iterator[RelfitWarning]:
        if not self.solutions:
            return
        training, fate = self.training, "Such readings are set aside."
        yield from outlier_notes(training.data, training.whole, training.outliers, fate)
        names = basis or [each.name for each in self.named]
        used = [self.solutions[name] for name in names if name in self.solutions]
        leader = (used or by_parsimony(self.solutions))[0]
        readings, problem = self.readings, leader.problem
        if odd := next((each for each in used if each.problem.odd_readout is not None), None):
            p = best_estimate(odd).params
            level = readings.readout_levels[odd.problem.odd_readout]
            is_last = p["odd_time"][0] == readings.time[readings.level == level].max()
            knee = (
                " A knee that is just starting looks the same: read the specimens again." if is_last else ""
            )
            yield RelfitWarning(
                "readout_offset",
                f"At time {number(p['odd_time'][0])} all readings lie about "
                f"{number(abs(p['odd_offset'][0]), 2)} too {'high' if p['odd_offset'][0] > 0 else 'low'}, "
                f"as if the instrument were off. The fit allows for it.{knee}",
            )
        elif basis and verdicts.offset_allowance(self.solutions):
            offsets = leader.step[problem.size :]
            size = readings.scale * leader.offset_variance**0.5
            yield RelfitWarning(
                "readout_offset",
                f"At each read-out the specimens lie off their curves together, by about "
                f"{number(size, 2)}, and most at time "
                f"{number(readings.readout_times[np.abs(offsets).argmax()])}. The interval allows for that "
                "as errors of the instrument. If it is the drift itself, no shape here is quite right, and "
                "the life may lie outside.",
            )
        if problem.fast is not None:
            yield RelfitWarning(
                "fast_specimens",
                f"{problem.fast.sum():,} of {readings.units:,} specimens drift far faster than the rest: "
                f"unit {_some(self._units(np.flatnonzero(problem.fast)))}. They are fitted as a group of "
                "their own, whose share decides the early percentiles. Look for what they have in common.",
            )
        if not any(each.problem.shape.bends for each in self.solutions.values()) and not self.named:
            yield RelfitWarning(
                "few_readouts",
                "There are too few read-outs to see whether the drift bends, so it is taken to be straight.",
            )
        if self.readings.is_thinned:
            others, whole = self.training.sample.units, self.training.whole.units
            yield RelfitWarning(
                "large_lot",
                f"The shapes are fitted to {readings.units:,} of the {whole:,} specimens"
                + (f", and the other models to {others:,}" if others < whole else "")
                + ", taken at even steps by their last reading. The intervals are those of that many.",
            )

    def fit(self, kind: type[_Fit], name: str, replicates: int, seed: int) -> _Fit:
        """One shape, at the mean stress. A check that it fails is among its warnings."""
        verdict, sample = self.verdict(name), self.training.sample
        if name not in self.solutions:
            return kind(name, self.training, reason=verdict.why)
        solution, anchored = self.solutions[name], self.readings.start is not None
        variation, function = solution.problem.variation, solution.problem.shape.function
        span = solution.problem.span if function else 1.0
        model = ShapeModel(name, variation.additive, variation.own_bend, anchored, function, span)
        point = with_named_slopes(best_estimate(solution).params, sample)
        values = {key: float(each[0]) for key, each in point.items()}
        draws = Draws(with_named_slopes(draw(solution, self._limits, replicates, seed), sample), METHOD)
        notes = tuple(rejection(name, verdict))
        return kind(name, self.training, model, values, draws, criteria(solution), notes=notes)

    def check(self, fit: Trained, mean_shape: str | None) -> Verdict:
        """The verdict on a model that is not one of the shapes, fitted at the mean stress.

        It is rejected if the residuals reject `mean_shape`, the shape of its mean, or if it contradicts the
        failures already seen.
        """
        if (
            mean_shape
            and self.verdict(mean_shape).standing == REJECTED
            and verdicts.misfit(self.solutions[mean_shape], verdicts.offset_allowance(self.solutions))
        ):
            return self.verdict(mean_shape)
        if not self.solutions or fit.model is None:
            return Verdict(ALLOWED)
        sample, readings = self.training.sample, self.readings
        stress = sample.stress_of(readings.specimen[readings.readout_rows])
        ages: Floats = readings.readout_times * fit.pace(fit.point, stress)
        starts = Starts.coarse(sample) if sample.has_starts else None
        prediction = Prediction(fit.model, fit.point, starts, fit.limits, sample.relative, 1.0)
        share = 1 - prediction.survival(ages[None])[0]
        margin = verdicts.reading_margin(by_parsimony(self.solutions)[0])
        why = crossing_conflict(readings, self._limits, margin, share)
        return Verdict(REJECTED, why) if why else Verdict(ALLOWED)


def rejection(name: str, verdict: Verdict) -> list[RelfitWarning]:
    message = f"The readings reject the {name} model: {verdict.why}. Distrust its extrapolation."
    return warning_if(verdict.standing == REJECTED, "poor_fit", message)
