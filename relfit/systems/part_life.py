"""A part's life, from whatever the user has: a rate, a distribution, a fit, a comparison or a saved file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from relfit.data.source import Source
from relfit.degradation import DegradationComparison, DegradationFit
from relfit.distributions import Distribution, family_named
from relfit.distributions.base import quiet
from relfit.errors import RelfitError, RelfitWarning, hushed
from relfit.inference.estimate import Estimate
from relfit.life.candidates import as_comparison
from relfit.life.comparison import Comparison
from relfit.life.fitting import MODELS
from relfit.life.model import LifeModel
from relfit.numeric import Array

Parametric = Distribution | LifeModel
PartLife = Parametric | DegradationFit


def part_life(given: Any, dist: str | None = None) -> PartLife:
    """From a comparison, the model `dist`, or else the best."""
    if isinstance(given, DegradationComparison):
        given, dist = given[dist or given.best or given.fits[0].name], None
    if isinstance(given, Comparison):
        name = dist or given.best or (given.leader if len(given.models) == 1 else None)
        if name is None or name not in given.models:
            raise RelfitError(f"choose the life's family with --dist (dist= in Python): {', '.join(given)}")
        given, dist = given[name], None
    if not isinstance(given, PartLife):
        raise RelfitError(
            f"a life must be a distribution, or a fit or a comparison, not a {type(given).__name__}"
        )
    if dist not in (None, given.name):
        raise RelfitError(f"this life is {given.name}, not {dist}; leave out --dist")
    if isinstance(given, Distribution) and (np.ndim(given.location) or np.ndim(given.sharpness)):
        raise RelfitError("a part has one life; give a distribution whose parameters are numbers, not arrays")
    if isinstance(given, LifeModel):
        given.evidence.contrast(given.use)
        if given.status == "unidentified":
            raise RelfitError(f"the {given.family.label} fit has no estimate; refit with --cv or --bayes")
    if isinstance(given, DegradationFit):
        given.forecast  # noqa: B018 - says why, where the model has no life
    return given


def inherited(given: Any) -> tuple[RelfitWarning, ...]:
    """The doubts about the choice of model, which taking one life from a result must not lose."""
    if isinstance(given, Comparison | LifeModel):
        return tuple(as_comparison(given).doubts())
    return tuple(caveat for caveat in getattr(given, "warnings", ()) if caveat.code == "models_disagree")


def ask(
    life: Parametric, function: Callable[[Distribution], Array], confidence: float, sided: str
) -> Estimate:
    """A positive function of the life; with an interval where the life was fitted."""
    if isinstance(life, Distribution):
        return Estimate(np.squeeze(function(life)))
    with hushed():
        return life.derived(lambda each, _: function(each), confidence=confidence, sided=sided)


def distribution_of(life: Parametric) -> Distribution:
    return life if isinstance(life, Distribution) else life.distribution


@quiet
def survival_and_hazard(life: PartLife, t: Array) -> tuple[Array, Array]:
    if isinstance(life, DegradationFit):
        return life.forecast.curve.reliability(t)[0], life.forecast.curve.hazard(t)[0]
    return distribution_of(life).sf(t), distribution_of(life).hazard(t)


def time_unit_of(life: PartLife | None) -> str | None:
    if isinstance(life, DegradationFit):
        return life.data.time_unit
    return life.time_unit if isinstance(life, LifeModel) else "h"


def longest_of(life: PartLife | None) -> float | None:
    """The end of the data behind a fitted life."""
    if isinstance(life, DegradationFit):
        return life.forecast.horizon
    return life.longest if isinstance(life, LifeModel) else None


def caveats_of(life: PartLife | None) -> list[RelfitWarning]:
    return list(getattr(life, "warnings", ()))


def sources_of(life: PartLife | None) -> list[Source]:
    source = getattr(getattr(life, "data", None), "source", None)
    return [source] if source else []


def store(life: PartLife | None) -> dict[str, Any] | None:
    if isinstance(life, Distribution):
        return {
            "kind": "distribution",
            "family": life.name,
            "location": life.location,
            "sharpness": life.sharpness,
        }
    return None if life is None else {"kind": life.kind, **life.state()}


def restore(stored: Mapping[str, Any] | None) -> PartLife | None:
    if stored and stored["kind"] == "distribution":
        return family_named(stored["family"]).at(stored["location"], stored["sharpness"])
    if stored and stored["kind"] == DegradationFit.kind:
        return DegradationFit.from_state(stored)
    return MODELS[stored["kind"]].from_state(stored) if stored else None
