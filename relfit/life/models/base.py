"""What all life models share. A model overrides only what makes it differ from one distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from relfit.distributions import Distribution, Life
from relfit.distributions.derivatives import log1mexp
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.estimate import Estimate
from relfit.inference.maximum import HAS_VALUE, Maximum
from relfit.inference.model import Model, Parameter, Values
from relfit.inference.numerical.fit import NumericalMaximum
from relfit.inference.quantity import Computed, Quantity
from relfit.inference.question import MEDIAN, MeanLife, OfPart, Question, TimeAt
from relfit.inference.scales import LOG, PLAIN, Scale
from relfit.life.models.component import Component, Form, Reported
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.observations import Block, Observations, Place
from relfit.numeric import Floats, Numbers, quiet
from relfit.stress.laws import Condition

_LANDMARKS = tuple(np.log1p(-np.array([1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9])).tolist())


class FittedSlope(NamedTuple):
    parameter: Parameter
    line: int  # of the design
    meaning: str


@quiet
def log_chance(life: Life, block: Block) -> Numbers:
    """Of what was seen of one unit in each row."""
    if block.kind == "exact":
        return life.logpdf(block.lower)
    before = life.logsf(block.lower)
    if block.kind == "inspected":
        return before + log1mexp(life.logsf(block.upper) - before)
    return -before if block.kind == "entered" else before  # truncation divides by the survival at entry


@dataclass(frozen=True, eq=False)
class LifeModel(Model):
    evidence: Evidence
    forms: tuple[Form, ...]
    shape_by: tuple[str, ...] = ()  # the stress columns that the shape depends on

    structure: ClassVar[str]  # its name in --model
    description: ClassVar[str] = ""  # completes "the Weibull model with …"
    subject: ClassVar[str] = ""  # completes "the MTTF …", where that is not of a unit like those tested
    extras: ClassVar[tuple[Parameter, ...]] = ()  # its parameters beyond those of its components
    assumption: ClassVar[str] = ""
    parts_key: ClassVar[str] = "parts"  # under which JSON lists the parts of its life, if that has any
    is_one_population: ClassVar[bool] = False  # of one family, with no parts and no threshold
    uses_modes: ClassVar[bool] = False  # if so, its likelihood is of more than the times
    maximum_kind: ClassVar[type[NumericalMaximum]] = NumericalMaximum

    @classmethod
    def of(cls, evidence: Evidence, forms: tuple[Form, ...], shape_by: tuple[str, ...] = ()) -> LifeModel:
        if len(forms) > 1:
            raise RelfitError("only failure modes can each have a family of their own; name one family")
        return cls(evidence, forms, shape_by)

    @classmethod
    def candidates(
        cls, evidence: Evidence, forms: Sequence[Form], shape_by: tuple[str, ...]
    ) -> Iterator[LifeModel]:
        """The models of this structure to compare."""
        return (cls.of(evidence, (form,), shape_by) for form in forms)

    @property
    def family(self) -> type[Distribution]:
        return self.forms[0].family

    @property
    def name(self) -> str:
        return f"{self.family.name}+{self.structure}"

    @property
    def label(self) -> str:
        return f"{self.family.label}+{self.structure}"

    # ---- Parameters ----

    def _component(self, form: Form) -> Component:
        laws = self.evidence.laws
        terms = [laws.term(column) for column in self.shape_by]
        lines = [line for line, slope in enumerate(laws.slopes) if slope.term in terms]
        if terms and (self.evidence.steps or any(term.fixed is not None for term in terms)):
            raise RelfitError("--shape-by needs a steady stress whose slope is estimated; leave it out")
        return Component.of(
            form, [slope.name for slope in laws.slopes], lines if form.sharpness is None else ()
        )

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return tuple(map(self._component, self.forms))

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        own = (each for part in self.components for each in (*part.block, *part.shape_slopes.values()))
        return [*dict.fromkeys(own), *self.extras]

    def _slopes_of(self, component: Component) -> dict[str, FittedSlope]:
        slopes = self.evidence.laws.slopes
        found = [FittedSlope(each, line, slopes[line].meaning) for line, each in enumerate(component.slopes)]
        found += [
            FittedSlope(each, line, "slope of ln(shape)") for line, each in component.shape_slopes.items()
        ]
        return {slope.parameter.name: slope for slope in found}

    @cached_property
    def slopes(self) -> Mapping[str, FittedSlope]:
        return self._slopes_of(self.components[0])

    def reported(self, values: Values, place: Place | None) -> dict[str, Reported]:
        """What `params` shows."""
        extras = {each.name: Reported(values[each], each.scale) for each in self.extras}
        return self.components[0].reported(values, place) | extras

    # ---- Life and likelihood ----

    def life(self, values: Values, place: Place) -> Life:
        return self.components[0].life(values, place)

    def life_at(self, theta: Floats, condition: Condition | None) -> Life:
        return self.life(self.values(theta), self.evidence.place(condition))

    def clock(self, values: Values, place: Place) -> Life:
        """A life in which every unit fails, whose percentiles show how stress changes the pace of time."""
        return self.components[0].life(values, place)

    def log_chance(self, life: Life, block: Block) -> Numbers:
        return log_chance(life, block)

    @quiet
    def logliks(self, values: Values, rows: Observations) -> Floats:
        """Of one unit of each row: (rows, points)."""
        found = np.zeros((len(rows.count), max(np.size(each) for each in values.values())))
        for block in rows.blocks:
            found[block.rows] += self.log_chance(self.life(values, block.place), block)
        return found

    def loglik(self, values: Values) -> Floats:
        rows = self.evidence.coarse
        return rows.count @ self.logliks(values, rows)

    def loglik_in_full(self, values: Values) -> float:
        """At one point, with no rows pooled."""
        rows = self.evidence.rows
        return float(rows.count @ self.logliks(values, rows)[:, 0])

    def error_floor(self, values: Values) -> float:
        """The standard error of ln(life) that no number of further units would remove."""
        return 0.0

    def as_one_distribution(self, values: Values) -> LifeModel | None:
        """Where the data can be rid of what this model adds, the plain model of what is left."""
        return None

    # ---- The maximum ----

    def _fast_fit(self, form: Form, logs: LogTimes | None = None) -> Maxima:
        """One distribution, fitted by the fast path: a good place to start from."""
        return fit_log_times(form.family, logs or self.evidence.coarse.log_times, form.sharpness)

    @cached_property
    def _plain(self) -> Maxima:
        return self._fast_fit(self.forms[0])

    @property
    def blocks(self) -> int:
        return int(self.is_one_population)

    def obstacle(self) -> str | None:
        """Why these data give no estimate, where that shows before any search."""
        return None if self._plain.reason[0] in HAS_VALUE else self._plain.reason[0]

    def starts(self) -> Sequence[Values]:
        component = self.components[0]
        start = component.from_block(self._plain.theta[:, 0])
        # Under steps the fast fit knows nothing of the slopes.
        guesses = (-2.0, 2.0) if self.evidence.steps else ()
        return [start, *(start | dict.fromkeys(component.slopes, guess) for guess in guesses)]

    def boundary(self, values: Values) -> str | None:
        reasons = [component.boundary(values) for component in self.components]
        return next((reason for reason in ("spike", "ridge", "limit") if reason in reasons), None)

    def caveats(self, values: Values) -> list[RelfitWarning]:
        """What a reader must be told of this estimate."""
        return []

    def findings(self, values: Values) -> list[RelfitWarning]:
        """What this model shows of the data, however it was fitted."""
        return []

    def infinite_mean(self, values: Values, place: Place | None) -> list[RelfitWarning]:
        """Says so where an ordinary fit has a shape at which its family has no finite mean."""
        heavy = [each for each in self.components if each.family.may_lack_mean()]
        if not heavy:
            return []
        place = place or self.evidence.centre
        endless = [each.family for each in heavy if each.sharpness_at(values, place) <= 0]
        if not endless or self.life(values, place).mean() < np.inf:  # another failure mode may end the life
            return []
        message = (
            f"{self.label}: a shape of {endless[0].shape_at(0.0):g} or less gives so many very long lives "
            "that the MTTF is infinite, even where every unit fails in the end. The median and the other "
            "percentiles still hold; use those."
        )
        return [RelfitWarning("infinite_mean", message)]

    def maximise(self, seed: int) -> Maximum:
        if reason := self.obstacle():
            return NumericalMaximum.none(self, "no_information" if reason == "no_failures" else reason)
        return self.maximum_kind.of(self, self.evidence.life.failures)

    # ---- Quantities ----

    def computed(self, function: Callable[[Values], Numbers], scale: Scale = PLAIN) -> Computed:
        return Computed(lambda theta, _: scale.link(function(self.values(theta))), scale)

    @cached_property
    def _proxies(self) -> Callable[[tuple[tuple[str, Any], ...]], tuple[Quantity, ...]]:
        """At a condition, the mean and a range of percentiles. They are kept, and so are their extremes."""
        questions = MeanLife(), TimeAt(_LANDMARKS)
        return cache(lambda items: tuple(self.quantity(each, dict(items) or None) for each in questions))

    def quantity(self, question: Question, condition: Condition | None) -> Quantity:
        place = self.evidence.place(condition)
        return Computed(
            lambda theta, argument: question.link(self.life(self.values(theta), place), argument),
            question.scale,
            np.array(question.arguments),
            self._proxies(tuple((condition or {}).items())) if question.is_costly else (),
        )

    def part_alone(
        self, asked: OfPart, use: Condition | None, how: tuple[float, str, str]
    ) -> Estimate | None:
        """From a simpler model with the same profile likelihood for that part, where there is one.

        `how` is the confidence, the kind of interval and its sides.
        """
        return None

    def parameter_quantity(self, name: str, condition: Condition | None) -> Quantity:
        place = self.evidence.place(condition) if condition or not self.evidence.laws else None
        scale = self.reported(self.values(np.zeros(len(self.parameters))), place)[name].scale
        return self.computed(lambda values: self.reported(values, place)[name].value, scale)

    def slope_quantity(self, name: str) -> Quantity:
        parameter, line, _ = self.slopes[name]
        return self.computed(lambda values: values[parameter] / self.evidence.design.half_range[line])

    def ratio_quantity(self, there: Place, here: Place, question: Question | None = None) -> Quantity:
        """An answer at one place over that at another; by default, the median of the `clock`."""
        asked, life = (question, self.life) if question else (MEDIAN, self.clock)
        (at,) = asked.arguments
        return self.computed(
            lambda values: asked.of(life(values, there), at) / asked.of(life(values, here), at), LOG
        )
