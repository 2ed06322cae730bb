"""A part's life, from whatever the user has: a rate, a distribution, a fit, a comparison or a saved file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from relfit.data.source import Source
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError, RelfitWarning, hushed
from relfit.inference.estimate import Estimate
from relfit.life.comparison import Comparison
from relfit.life.fitting import MODELS
from relfit.life.model import LifeModel
from relfit.numeric import Array

PartLife = Distribution | LifeModel


def part_life(given: Any, dist: str | None = None) -> PartLife:
    """From a comparison, the model `dist`, or else the best."""
    if isinstance(given, Comparison):
        name = dist or given.best or (given.leader if len(given.models) == 1 else None)
        if name is None or name not in given.models:
            raise RelfitError(f"choose the life's family with --dist (dist= in Python): {', '.join(given)}")
        given, dist = given[name], None
    if not isinstance(given, PartLife):
        raise RelfitError(
            f"a life must be a distribution, or a fit to life data or counts, not a {type(given).__name__}"
        )
    if dist not in (None, given.name):
        raise RelfitError(f"this life is {given.name}, not {dist}; leave out --dist")
    if isinstance(given, Distribution) and (np.ndim(given.location) or np.ndim(given.sharpness)):
        raise RelfitError("a part has one life; give a distribution whose parameters are numbers, not arrays")
    if isinstance(given, LifeModel):
        given.evidence.contrast(given.use)
        if given.status == "unidentified":
            raise RelfitError(f"the {given.family.label} fit has no estimate; refit with --cv or --bayes")
    return given


def ask(life: PartLife, function: Callable[[Distribution], Array], confidence: float, sided: str) -> Estimate:
    """A positive function of the life; with an interval where the life was fitted."""
    if isinstance(life, Distribution):
        return Estimate(np.squeeze(function(life)))
    with hushed():
        return life.derived(lambda each, _: function(each), confidence=confidence, sided=sided)


def distribution_of(life: PartLife) -> Distribution:
    return life if isinstance(life, Distribution) else life.distribution


def time_unit_of(life: PartLife | None) -> str | None:
    return life.time_unit if isinstance(life, LifeModel) else "h"


def caveats_of(life: PartLife | None) -> list[RelfitWarning]:
    return list(life.warnings) if isinstance(life, LifeModel) else []


def sources_of(life: PartLife | None) -> list[Source]:
    source = getattr(life.data, "source", None) if isinstance(life, LifeModel) else None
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
    return MODELS[stored["kind"]].from_state(stored) if stored else None
