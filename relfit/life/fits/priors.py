"""Priors in an engineer's terms: each is a central 90% range."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from relfit.errors import RelfitError
from relfit.inference.analytic.closed_forms import Mean, Percentile
from relfit.inference.analytic.prior import Prior, Spread
from relfit.inference.model import Parameter
from relfit.inference.scales import LOGIT, PLAIN, Range
from relfit.life.models import LifeModel
from relfit.life.models.component import Component
from relfit.life.models.single import contrast_at
from relfit.numeric import Floats, quiet, require_between
from relfit.stress.laws import Condition
from relfit.stress.priors import Ranges, prior_name, slope_ranges, stated_ranges

DEFAULT_CV = (0.05, 10.0)
DEFAULT_SHAPE = (0.4, 40.0)  # for a family in which a prior on the cv would rule out the heavy tails
LIFE_REACH = 1000.0  # by default B10 lies within this factor of the longest time, whatever its unit


def own_names(model: LifeModel) -> list[str]:
    """A stress column called 'shape' keeps that name for its slope, unless the default prior needs it."""
    is_taken = any(slope.name.lower() == "shape" for slope in model.evidence.laws.slopes)
    shape = ["shape"] if not is_taken or any(form.family.may_lack_mean() for form in model.forms) else []
    return ["cv", *shape, "b10", "mttf", *(each.name for each in model.extras)]


def _spread_ranges(stated: Ranges, model: LifeModel) -> Ranges:
    """The priors on the shapes that are estimated: by default on the cv, or on the shape of a heavy tail."""
    shaped = [form.family for form in model.forms if form.sharpness is None]
    on_shape = "shape" in stated and "shape" in own_names(model)
    if on_shape and ("cv" in stated or any(each.shape_name and s is not None for each, s in model.forms)):
        raise RelfitError("cv, shape and a prior on either each set the spread; give only one")
    if on_shape and len(set(shaped)) > 1:
        raise RelfitError("shape means something different in each family; put the prior on cv")
    by_cv = [family for family in shaped if "cv" in stated or not (on_shape or family.may_lack_mean())]
    ranges: Ranges = {"shape": stated.get("shape", DEFAULT_SHAPE)} if by_cv != shaped else {}
    if by_cv:
        ceiling = min(DEFAULT_CV[1], *(math.floor(min(family.max_cv, 99) * 10) / 10 for family in by_cv))
        ranges["cv"] = stated.get("cv", (DEFAULT_CV[0], ceiling))
        for family in by_cv:
            family.sharpness_for_cv(ranges["cv"])
    for family, s in model.forms:
        if "mttf" in stated and family.may_lack_mean() and ("shape" in ranges if s is None else s <= 0):
            raise RelfitError(
                f"a {family.label} life of shape {family.shape_at(0.0):g} or less has no finite MTTF to put "
                "a prior on; put it on b10, or rule such shapes out with a prior on cv"
            )
    return ranges


@dataclass(frozen=True, eq=False)
class LifePrior:
    """Independent normals on φ, which has a line for each free parameter of the model.

    In φ a component's location gives way to the log of its B10 or MTTF at `condition`, and its sharpness to a
    transform of its cv or its shape. Every component has the same priors.
    """

    model: LifeModel
    ranges: Ranges
    condition: Condition | None
    stated: tuple[str, ...] = ()  # the ranges that are no defaults

    @classmethod
    def completed(cls, given: Mapping[str, Any], model: LifeModel, use: Condition | None) -> Self:
        """The user's ranges, with the defaults for the rest."""
        evidence, own = model.evidence, own_names(model)
        life, stated = evidence.life, stated_ranges(given, evidence.laws, own)
        ranges: Ranges = {name: stated[name] for name in ("b10", "mttf") if name in stated}
        condition = dict(use) if use else None
        if len(ranges) > 1:
            raise RelfitError("a prior on b10 and one on mttf both set the scale; give only one")
        if ranges and evidence.laws and not use:
            raise RelfitError(
                "a prior on a life under stress holds at the use condition; give that too (--use)"
            )
        if not ranges:
            ranges["b10"] = (life.longest / LIFE_REACH, life.longest * LIFE_REACH)
            if evidence.laws:  # at the level with the most failures, so that the use condition has no say
                busiest = np.bincount(evidence.level, life.count * (life.failed + 1e-9)).argmax()
                condition = evidence.condition_of(int(np.argmax(evidence.level == busiest)))
        ranges |= {
            prior_name(name, own): ends for name, ends in slope_ranges(stated, evidence.design, own).items()
        }
        ranges |= _spread_ranges(stated, model)
        for each in model.extras:
            assert each.prior
            ranges[each.name] = stated.get(each.name, each.prior[:2])
            if each.prior.scale is LOGIT:
                require_between(f"the prior on {each.name}", ranges[each.name], 0, 1)
        return cls(model, ranges, condition, tuple(stated))

    def _block(self, component: Component) -> tuple[list[str], Prior]:
        """The fast path's prior for one component, and the name of each of its lines."""
        evidence, family, own = self.model.evidence, component.family, own_names(self.model)
        where = contrast_at(evidence.place(self.condition))
        scale = "mttf" if "mttf" in self.ranges else "b10"
        anchor = Mean(family, *where) if scale == "mttf" else Percentile(family, *where, math.log(0.9))
        ends = {scale: np.log(self.ranges[scale])}
        for slope, half_range in zip(component.slopes, evidence.design.half_range, strict=True):
            name = prior_name(slope.name, own)
            ends[name] = np.multiply(self.ranges[name], half_range)
        on_cv = "cv" in self.ranges and not (family.may_lack_mean() and "shape" in self.ranges)
        spread = Spread(family, on_cv=on_cv)
        if component.sharpness.free:
            name = "cv" if spread.on_cv else "shape"
            ends[name] = np.sort(spread.of_stated(np.array(self.ranges[name])))
        mean, deviation = np.transpose([Range(low, high, PLAIN).normal for low, high in ends.values()])
        assumed = None if component.sharpness.free else component.sharpness.low
        return list(ends), Prior(anchor, mean, deviation, assumed, spread)

    @cached_property
    def blocks(self) -> list[tuple[Component, list[str], Prior]]:
        return [(component, *self._block(component)) for component in self.model.components]

    @cached_property
    def _lines(self) -> dict[Parameter, tuple[str, float, float]]:
        """For each free parameter, the name of its prior, and that normal's mean and deviation."""
        found: dict[Parameter, tuple[str, float, float]] = {}
        for component, names, prior in self.blocks:
            lines = zip(names, prior.mean, prior.deviation, strict=True)
            found |= dict(zip(component.block, lines, strict=False))
        for each in self.model.parameters:
            if each.prior:
                low, high = self.ranges.get(each.name, each.prior[:2])
                found[each] = (each.name, *Range(low, high, each.prior.scale).normal)
        return {each: found[each] for each in self.model.parameters if each.free}

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self._lines.values()]

    @cached_property
    def normals(self) -> Floats:
        """The means and the deviations, each as a column."""
        return np.array([line[1:] for line in self._lines.values()], dtype=float).T[:, :, None]

    def scores(self, phi: Floats) -> Floats:
        return (phi - self.normals[0]) / self.normals[1]

    @quiet
    def theta(self, phi: Floats) -> Floats:
        lines = dict(zip(self._lines, phi, strict=True))
        values = {each: each.prior.scale.natural(line) for each, line in lines.items() if each.prior}
        for component, _, prior in self.blocks:
            own = np.array([lines[each] for each in component.block if each.free])
            values |= dict(zip(component.block, prior.theta(own), strict=True))
        return self.model.theta(values)

    @quiet
    def phi(self, theta: Floats) -> Floats:
        values = self.model.values(theta)
        lines = {each: each.prior.scale.link(values[each]) for each in self._lines if each.prior}
        for component, _, prior in self.blocks:
            own = prior.phi(np.array([values[each] for each in component.block]))
            lines |= dict(zip(component.block, own, strict=False))
        return np.array([lines[each] for each in self._lines])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Of θ."""
        mean, deviation = self.normals
        return self.theta(mean + deviation * rng.standard_normal((count, len(mean))).T)
