"""`compare`: fit every candidate family and stress law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from relfit.data.life import LifeData
from relfit.distributions import FAMILIES, Distribution, family_named
from relfit.errors import OutOfReach, RelfitError, emit
from relfit.life.comparison import Comparison
from relfit.life.counts import CountsAnalysis
from relfit.life.evidence import Data, Evidence
from relfit.life.fitting import Recipe
from relfit.life.laws import StressLaws, StressSpec, alternatives
from relfit.life.model import LifeModel
from relfit.life.questions import Questions


def families_named(dist: str | Sequence[str] | None, shape: float | None) -> list[type[Distribution]]:
    names = FAMILIES if dist is None else [dist] if isinstance(dist, str) else dist
    families = list(dict.fromkeys(map(family_named, names)))
    if not families:
        raise RelfitError(f"name at least one family: {', '.join(FAMILIES)}")
    if shape is not None and len(families) > 1:
        raise RelfitError(
            "shape means something different in each family; name one with --dist, or give --cv"
        )
    return families


def compare(
    data: Data,
    dist: str | Sequence[str] | None = None,
    *,
    stress: StressSpec | Sequence[StressSpec] | None = None,
    fixed: Mapping[str, float] | None = None,
    temp_unit: str | None = None,
    confidence: float = 0.9,
    interval: str = "auto",
    sided: str = "two",
    b_life: Sequence[float] = (),
    gamma: Sequence[float] = (),
    at: Sequence[float] = (),
    **fitting: Any,
) -> Comparison | Any:
    """Fit several families, by default all five, and set them side by side. Other keywords are `fit`'s.

    A list of stress models, or a list of laws for a column, compares the laws too. `b_life`, `gamma` and `at`
    add B-lives, γ-percentile lives, and the reliability, hazard and remaining life at given times.
    """
    recipe = Recipe(**fitting)
    questions = Questions(
        confidence=confidence, interval=interval, sided=sided, b_life=b_life, gamma=gamma, at=at
    )
    families = families_named(dist, recipe.shape)
    choices = dict.fromkeys(StressLaws.parse(choice, fixed, temp_unit) for choice in alternatives(stress))
    if len({frozenset(laws.columns) for laws in choices}) > 1:
        raise RelfitError("the stress models to compare must use the same columns")
    models, skipped = {}, {}
    for laws in choices:
        evidence = Evidence(data, laws)
        suffix = "/" + "+".join(term.law for term in laws.terms) if len(choices) > 1 else ""
        for family in families:
            try:
                models[family.name + suffix] = recipe.fit(evidence, family)
            except OutOfReach as error:
                if len(families) == 1:
                    raise
                skipped[family.name + suffix] = str(error)
    comparison = _gather(models, questions, skipped)
    emit(comparison.warnings)
    return comparison


def as_comparison(result: LifeModel | Comparison) -> Comparison:
    """A lone fit as a comparison of one, so that reports and plots need know only one kind of result."""
    if isinstance(result, Comparison):
        return result
    if not isinstance(result, LifeModel):
        raise RelfitError(f"this needs the result of fit or compare, not a {type(result).__name__}")
    return _gather({result.name: result}, Questions(), {})


def _gather(models: dict[str, LifeModel], questions: Questions, skipped: dict[str, str]) -> Comparison:
    kind = Comparison if isinstance(next(iter(models.values())).data, LifeData) else CountsAnalysis
    return kind(MappingProxyType(models), questions, MappingProxyType(skipped))
