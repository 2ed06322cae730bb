"""The forms of the lives that are stored inside other results, each under its `kind`."""

from __future__ import annotations

from typing import Annotated

from relfit.results.forms import degradation, life
from relfit.results.forms.fields import Family, Filled, Finite, Form


class Known(Form, kw_only=True, tag_field="kind", tag="distribution"):
    family: Family
    location: Finite
    sharpness: Finite


class Span(Form, kw_only=True, tag_field="kind", tag="span"):
    fits: Annotated[list[AnyLife], Filled]
    levels_off: tuple[int, float] | None = None


class Part(Form, kw_only=True, tag_field="kind", tag="part"):
    whole: AnyLife
    name: str
    removed: bool


AnyLife = (
    life.Fit
    | life.BayesFit
    | life.HandbookLife
    | life.TotalHours
    | degradation.Fit
    | degradation.ObservedLife
    | Known
    | Span
    | Part
)
