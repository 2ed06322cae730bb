"""One distribution for all units. Under steady stress and with one shape, it takes the fast path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relfit.data.life import LifeData
from relfit.distributions import Life
from relfit.inference.analytic.batch_fit import fit_log_times
from relfit.inference.analytic.closed_forms import (
    Contrasted,
    Derived,
    Linear,
    Mean,
    Percentile,
    Ratio,
    Reliability,
    Scale,
    Shape,
)
from relfit.inference.analytic.likelihood import Likelihood, unit_logliks
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.maximum import Maximum
from relfit.inference.model import Values
from relfit.inference.question import MeanLife, Question, Survival, TimeAt
from relfit.life.models.base import LifeModel
from relfit.life.models.component import Form
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.observations import Observations, Place, jacobians
from relfit.numeric import DEFAULT_SEED, Floats
from relfit.stress.laws import Condition
from relfit.stress.term import FACTOR


def contrast_at(place: Place) -> tuple[Floats, float]:
    """The contrast and the offset that give the fast path's location at a condition."""
    return np.concatenate([[1.0], place.x, [0.0]]), float(place.offset)


class Single(LifeModel):
    structure = "single"
    is_one_population = True

    @classmethod
    def of(cls, evidence: Evidence, forms: tuple[Form, ...], shape_by: tuple[str, ...] = ()) -> LifeModel:
        if evidence.steps or len(forms) > 1:
            return super().of(evidence, forms, shape_by)
        if not shape_by or forms[0].sharpness is not None:
            return FastSingle(evidence, forms, shape_by)
        is_apart = [term.law for term in evidence.laws.terms] == [FACTOR]
        return (Separate if is_apart else Single)(evidence, forms, shape_by)

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def label(self) -> str:
        return self.family.label

    def as_one_distribution(self, values: Values) -> LifeModel | None:
        """To test the law beside a factor's shapes: the times by which as many fail under one shape."""
        laws = self.evidence.laws
        by_factors = {laws.term(column).law for column in self.shape_by} == {FACTOR}
        if not (by_factors and laws.terms[1:] and self.components[0].shape_slopes):
            return None
        life, place = self.evidence.life, self.evidence.rows.place
        central = {**values, **dict.fromkeys(self.components[0].shape_slopes.values(), 0.0)}
        times = np.array([life.lower, life.upper, life.entry])[..., None]
        alike = self.life(central, place).time_at(self.life(values, place).logsf(times))
        lower, upper, entry = np.where((times > 0) & (times < np.inf), alike, times)[..., 0]
        data = LifeData.from_intervals(lower, upper, life.count, entry=entry, covariates=life.covariates)
        return FastSingle(replace(self.evidence, data=data, mode=None), self.forms)


class Separate(Single):
    """A scale and a shape for each level of the only stress, a factor. The levels then share nothing."""

    @cached_property
    def alone(self) -> dict[str, LifeModel]:
        """The model of each level's own units."""
        life, (term,), found = self.evidence.life, self.evidence.laws.terms, {}
        rows = np.array([life.lower, life.upper, life.count, life.entry])
        for at, name in enumerate(term.levels):
            *own, entry = rows[:, self.evidence.level == at]
            found[name] = Single.of(Evidence(LifeData.from_intervals(*own, entry=entry)), self.forms)
        return found

    @cached_property
    def _tops(self) -> Floats:
        """Each level's location and sharpness; NaN where it has none."""
        return np.hstack([each.maximise(DEFAULT_SEED).theta for each in self.alone.values()])

    def starts(self) -> Sequence[Values]:
        if not np.isfinite(self._tops).all():
            return super().starts()
        family, component, evidence = self.family, self.components[0], self.evidence
        s = np.maximum(self._tops[1], 1e-6) if family.has_limit else self._tops[1]
        x = evidence.design.x[:, np.unique(evidence.level, return_index=True)[1]]
        logs = np.transpose([self._tops[0] + family.log_scale_at(s), np.log(family.shape_at(s))])
        scales, shapes = np.linalg.solve(np.vstack([np.ones(len(s)), x]).T, logs).T
        central = family.sharpness_of(np.exp(shapes[0]))
        start = component.from_block(np.r_[scales[0] - family.log_scale_at(central), scales[1:], central])
        return [start | dict(zip(component.shape_slopes.values(), shapes[1:], strict=True))]

    def maximise(self, seed: int) -> Maximum:
        """A level at its family's limit law puts the whole on a ridge, and yet has its percentiles."""
        found: Any = super().maximise(seed)
        is_limit = self.family.has_limit and np.isfinite(self._tops).all() and not self._tops[1].all()
        return replace(found, reason="limit") if is_limit else found


class FastSingle(Single):
    def life_at(self, theta: Floats, condition: Condition | None) -> Life:
        place = self.evidence.place(condition)
        return self.family.at(theta[0] + place.x @ theta[1:-1] + place.offset, theta[-1])

    def logliks(self, values: Values, rows: Observations) -> Floats:
        return (
            unit_logliks(self.family, rows.log_times, self.theta(values)).T
            + jacobians(rows.lower, rows.upper)[:, None]
        )

    def loglik(self, values: Values) -> Floats:
        rows = self.evidence.distinct
        return (
            Likelihood.of(self.family, rows.log_times).value(self.theta(values))
            + jacobians(rows.lower, rows.upper) @ rows.count
        )

    def maximise(self, seed: int) -> AnalyticMaximum:
        evidence = self.evidence
        maxima = fit_log_times(self.family, evidence.log_times, self.forms[0].sharpness)
        return AnalyticMaximum(
            maxima, lambda: evidence.jacobians @ evidence.life.count, lambda: evidence.replay, seed
        )

    def quantity(self, question: Question, condition: Condition | None) -> Contrasted:
        where, arguments = contrast_at(self.evidence.place(condition)), np.array(question.arguments)
        if isinstance(question, MeanLife):
            return Mean(self.family, *where)
        if isinstance(question, TimeAt):
            return Percentile(self.family, *where, arguments)
        if isinstance(question, Survival):
            return Reliability(self.family, *where, np.log(arguments))
        return Derived(self.family, *where, arguments, question.of)

    def parameter_quantity(self, name: str, condition: Condition | None) -> Contrasted:
        if name == self.family.shape_name:
            return Shape(self.family, np.eye(len(self.parameters))[-1])
        kind = Linear if self.family.log_normal else Scale
        return kind(self.family, *contrast_at(self.evidence.place(condition)))

    def slope_quantity(self, name: str) -> Contrasted:
        line = self.slopes[name].line
        return Linear(
            self.family, np.eye(len(self.parameters))[1 + line] / self.evidence.design.half_range[line]
        )

    def ratio_quantity(self, there: Place, here: Place, question: Question | None = None) -> Contrasted:
        """With one shape it is that of every life."""
        return Ratio(
            self.family, np.concatenate([[0], there.x - here.x, [0]]), float(there.offset - here.offset)
        )
