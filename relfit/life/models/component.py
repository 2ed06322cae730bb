"""One family under the stress laws: the piece that every life model is built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relfit.distributions import Distribution, Life
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import LOG, PLAIN, Range, Scale
from relfit.life.prepare.observations import Place
from relfit.numeric import Floats, Numbers


class Form(NamedTuple):
    family: type[Distribution]
    sharpness: float | None  # set where the shape is assumed, or the family has none


class Reported(NamedTuple):
    """A number of `params`, and the scale of its interval."""

    value: Numbers
    scale: Scale = LOG


@dataclass(frozen=True, eq=False)
class Component:
    family: type[Distribution]
    location: Parameter
    slopes: tuple[Parameter, ...]
    sharpness: Parameter
    shape_slopes: Mapping[int, Parameter]  # of ln(shape), for some lines of the design

    @classmethod
    def of(cls, form: Form, slopes: Sequence[str], shape_by: Sequence[int] = ()) -> Self:
        family, assumed = form
        low, high = family.sharpness_range if assumed is None else (assumed, assumed)
        if shape_by and family.has_limit:  # the limit law has no scale to hold while its shape varies
            low = max(low, 1e-6)
        # By default a shape changes by less than e² over the tested range.
        varying = {line: Parameter(f"shape: {slopes[line]}", prior=Range(-1, 1, PLAIN)) for line in shape_by}
        sharpness = Parameter("sharpness", low=low, high=high)
        return cls(family, Parameter("location"), tuple(map(Parameter, slopes)), sharpness, varying)

    @property
    def block(self) -> tuple[Parameter, ...]:
        """In the order of the fast path's θ."""
        return self.location, *self.slopes, self.sharpness

    def from_block(self, theta: Floats) -> dict[Parameter, Numbers]:
        """Values from a fast fit. One without the stresses leaves their slopes at 0."""
        found: dict[Parameter, Numbers] = dict.fromkeys([*self.slopes, *self.shape_slopes.values()], 0.0)
        found |= dict(zip(self.slopes, theta[1:-1], strict=False))
        return found | {self.location: theta[0], self.sharpness: theta[-1]}

    def shift(self, values: Values, place: Place) -> Numbers:
        """What the stress adds to ln(life)."""
        return place.shift([values[slope] for slope in self.slopes])

    def sharpness_at(self, values: Values, place: Place) -> Numbers:
        if not self.shape_slopes:
            return values[self.sharpness]
        change = sum(values[slope] * place.x[line] for line, slope in self.shape_slopes.items())
        return self.family.sharpness_of(self.family.shape_at(values[self.sharpness]) * np.exp(change))

    def life(self, values: Values, place: Place) -> Life:
        family, location, s = self.family, values[self.location], self.sharpness_at(values, place)
        if self.shape_slopes:  # the laws still hold for the family's own scale
            location = location + family.log_scale_at(values[self.sharpness]) - family.log_scale_at(s)
        return place.life(family, location, [values[slope] for slope in self.slopes], s)

    def reported(self, values: Values, place: Place | None) -> dict[str, Reported]:
        """The family's own parameters at a condition. Without one, only a shape that holds at all."""
        life = self.life(values, place) if place else self.family.at(0.0, values[self.sharpness])
        assert isinstance(life, Distribution)
        (scale, size), *shapes = life.params.items()
        found = {scale: Reported(size, PLAIN if self.family.log_normal else LOG)} if place else {}
        return found | {name: Reported(value) for name, value in shapes if place or not self.shape_slopes}

    def boundary(self, values: Values) -> str | None:
        s, (low, high) = values[self.sharpness], (self.sharpness.low, self.sharpness.high)
        if self.sharpness.free and s <= low:
            return "limit" if self.family.has_limit else "ridge"
        return "spike" if self.sharpness.free and s >= high - 2 else None
