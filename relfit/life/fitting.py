"""`fit`: from data and a family's name to a fitted life."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from relfit.data.handbook import Handbook
from relfit.data.life import LifeData
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.life.bayes_fit import BayesFit
from relfit.life.evidence import Data, Evidence
from relfit.life.handbook_life import HandbookLife
from relfit.life.laws import StressLaws, StressSpec
from relfit.life.likelihood_fit import LikelihoodFit
from relfit.life.model import LifeModel
from relfit.numeric import DEFAULT_SEED, require_number, require_seed

DEFAULT_CV = 0.8  # Kofanov and Strelnikov's advice for electronics
MODELS: dict[str, type[LifeModel]] = {cls.kind: cls for cls in (LikelihoodFit, BayesFit, HandbookLife)}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to fit, whatever the family and the data. The fields are `fit`'s keywords."""

    cv: float | None = None
    shape: float | None = None
    use: Mapping[str, float] | None = None
    method: str = "mle"
    priors: Mapping[str, tuple[float, float]] | None = None
    sampler: str = "auto"
    seed: int = DEFAULT_SEED
    progress: bool = False

    def __post_init__(self) -> None:
        require_seed(self.seed)
        vars(self)["use"] = None if self.use is None else dict(self.use)  # a row of a DataFrame will do
        if self.method not in ("mle", "bayes"):
            raise RelfitError(f"method must be 'mle' or 'bayes', not {self.method!r}")
        if self.sampler not in ("auto", "nuts"):
            raise RelfitError(f"sampler must be 'auto' or 'nuts', not {self.sampler!r}")
        if self.method == "mle" and (self.priors or self.sampler != "auto"):
            raise RelfitError("priors and a sampler belong to a Bayesian fit; add --bayes (method='bayes')")
        given = [name for name, value in (("cv", self.cv), ("shape", self.shape)) if value is not None]
        for name in given:
            require_number(name, getattr(self, name), 0)
        if len(given) + ("cv" in (self.priors or {})) > 1:
            raise RelfitError("cv, shape and a prior on cv each set the spread; give only one")

    def sharpness(self, family: type[Distribution], data: Data) -> float | None:
        """The assumed sharpness; None where it is to be estimated."""
        if family.shape_name is None:
            return 0.0
        if self.shape is not None:
            return float(family.sharpness_of(self.shape))
        # One point of a distribution gives its scale alone. A Bayesian fit has a prior for the rest.
        needed = not isinstance(data, LifeData) and self.method == "mle"
        cv = DEFAULT_CV if self.cv is None and needed else self.cv
        return None if cv is None else float(family.sharpness_for_cv(cv))

    def fit(self, evidence: Evidence, family: type[Distribution]) -> LifeModel:
        by_likelihood = HandbookLife if isinstance(evidence.data, Handbook) else LikelihoodFit
        kind = BayesFit if self.method == "bayes" else by_likelihood
        return kind.build(
            {"priors": self.priors, "sampler": self.sampler, "progress": self.progress},
            evidence=evidence,
            family=family,
            sharpness=self.sharpness(family, evidence.data),
            use=MappingProxyType(evidence.laws.condition(self.use)) if self.use else None,
            seed=self.seed,
        )


def fit(
    data: Data,
    dist: str,
    *,
    cv: float | None = None,
    shape: float | None = None,
    stress: StressSpec | None = None,
    use: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    temp_unit: str | None = None,
    method: str = "mle",
    priors: Mapping[str, tuple[float, float]] | None = None,
    sampler: str = "auto",
    seed: int = DEFAULT_SEED,
    progress: bool = False,
) -> LikelihoodFit | Any:
    """Fit one family: "exponential", "weibull", "lognormal", "dn" or "dm".

    `cv` (the true coefficient of variation) or `shape` (the family's own parameter) assumes the spread.
    `stress` maps columns to laws, `fixed` gives known slopes, and `use` the condition in service.
    With `method="bayes"`, `priors` maps "cv", "b10", "mttf", "ea" or a stress column to a central 90% range.
    """
    family = family_named(dist)
    recipe = Recipe(
        cv=cv,
        shape=shape,
        use=use,
        method=method,
        priors=priors,
        sampler=sampler,
        seed=seed,
        progress=progress,
    )
    model = recipe.fit(Evidence(data, StressLaws.parse(stress, fixed, temp_unit)), family)
    if family.shape_name is None and {cv, shape} - {None, 1}:
        emit(
            [RelfitWarning("cv_ignored", "The exponential always has cv 1, so the given spread is not used.")]
        )
    emit(model.warnings)
    return model
