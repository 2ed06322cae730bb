"""One distribution for all units. Under steady stress and with one shape, it takes the fast path."""

from __future__ import annotations

import numpy as np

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
from relfit.inference.model import Values
from relfit.inference.question import MeanLife, Question, Survival, TimeAt
from relfit.life.models.base import LifeModel
from relfit.life.models.component import Form
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.observations import Observations, Place, jacobians
from relfit.numeric import Floats
from relfit.stress.laws import Condition


def contrast_at(place: Place) -> tuple[Floats, float]:
    """The contrast and the offset that give the fast path's location at a condition."""
    return np.concatenate([[1.0], place.x, [0.0]]), float(place.offset)


class Single(LifeModel):
    structure = "single"
    is_one_population = True

    @classmethod
    def of(cls, evidence: Evidence, forms: tuple[Form, ...], shape_by: tuple[str, ...] = ()) -> LifeModel:
        general = shape_by or evidence.steps or len(forms) > 1
        return super().of(evidence, forms, shape_by) if general else FastSingle(evidence, forms)

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def label(self) -> str:
        return self.family.label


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

    def ratio_quantity(self, there: Place, here: Place) -> Contrasted:
        return Ratio(
            self.family, np.concatenate([[0], there.x - here.x, [0]]), float(there.offset - here.offset)
        )
