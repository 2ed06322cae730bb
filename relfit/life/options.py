"""How to fit life data, whatever the family: the keywords that `fit`, `compare` and `fit_groups` share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, Self

from relfit.data.handbook import Handbook
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.data.steps import Steps
from relfit.distributions import DEFAULT_FAMILIES, FAMILIES, Distribution, family_named
from relfit.errors import RelfitError, check_keywords
from relfit.inference.bayes.posterior import is_bayesian
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.handbook import HandbookLife
from relfit.life.fits.likelihood import LikelihoodFit
from relfit.life.models import LifeModel, Single, structure_named
from relfit.life.models.component import Form
from relfit.life.prepare.evidence import Data, Evidence
from relfit.life.prepare.rounding import as_intervals
from relfit.numeric import DEFAULT_SEED, require_number, require_seed
from relfit.reading.given import as_data
from relfit.reading.life.steps import read_steps
from relfit.stress.laws import Condition, StressLaws, StressSpec, alternatives, columns_named
from relfit.stress.term import FACTOR, find_column

DEFAULT_CV = 0.8  # Kofanov and Strelnikov's advice for electronics

Names = str | Sequence[str]


def _listed(names: Names | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def families_named(dist: Names | None, shape: object) -> list[type[Distribution]]:
    families = list(dict.fromkeys(map(family_named, DEFAULT_FAMILIES if dist is None else _listed(dist))))
    if not families:
        raise RelfitError(f"name at least one family: {', '.join(FAMILIES)}")
    if shape is not None and len(families) > 1:
        raise RelfitError(
            "shape means something different in each family; name one with --dist, or state the cv instead"
        )
    return families


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The fields are `fit`'s keywords."""

    model: str | None = None
    cv: float | None = None
    shape: float | None = None
    stress: StressSpec | Sequence[StressSpec] | None = None
    use: Condition | None = None
    fixed: Mapping[str, float] | None = None
    temp_unit: str | None = None
    quadratic: Names | None = None
    interaction: Names | Sequence[Sequence[str]] | None = None
    shape_by: Names | None = None
    steps: Any = None
    mode: str | None = None
    rounded: str | None = None
    method: str = "mle"
    priors: Mapping[str, tuple[float, float]] | None = None
    sampler: str = "auto"
    seed: int = DEFAULT_SEED
    progress: bool = False

    @classmethod
    def given_to(cls, function: str, keywords: Mapping[str, Any]) -> Self:
        check_keywords(function, keywords, (each.name for each in fields(cls)))
        return cls(**keywords)

    def __post_init__(self) -> None:
        require_seed(self.seed)
        is_bayesian(self.method, self.priors, self.sampler)
        vars(self)["use"] = None if self.use is None else dict(self.use)  # a row of a DataFrame will do
        if _listed(self.shape_by) == ["none"]:
            vars(self)["shape_by"] = ()
        if self.steps is not None and not isinstance(self.steps, Steps):
            vars(self)["steps"] = read_steps(self.steps)
        given = [name for name, value in (("cv", self.cv), ("shape", self.shape)) if value is not None]
        for name in given:
            require_number(name, getattr(self, name), 0)
        if len(given) + ("cv" in (self.priors or {})) > 1:
            raise RelfitError("cv, shape and a prior on cv each set the spread; give only one")
        if self.stress is None and (self.quadratic or self.interaction or self.shape_by or self.steps):
            raise RelfitError(
                "--quadratic, --interaction, --shape-by and --steps build on a law; add --stress"
            )
        if self.shape_by and given:
            raise RelfitError("--shape-by estimates the shape, and --cv or --shape assumes it; give only one")

    def families(self, dist: Names | None) -> list[type[Distribution]]:
        return families_named(dist, self.shape or (self.priors or {}).get("shape"))

    @property
    def structure(self) -> type[LifeModel]:
        return Single if self.model is None else structure_named(self.model)

    def _products(self) -> list[tuple[str, str]]:
        """`interaction` is "a,b", ("a", "b"), or a list of either."""
        given: list[Any] = _listed(self.interaction)  # type: ignore[arg-type]
        if len(given) == 2 and all(isinstance(each, str) and "," not in each for each in given):
            given = [given]
        pairs = [
            [name.strip() for name in each.split(",")] if isinstance(each, str) else each for each in given
        ]
        for pair in pairs:
            if len(pair) != 2 or pair[0] == pair[1]:
                raise RelfitError(
                    f"an interaction is of two columns, such as temp_c,volts; not {','.join(pair)}"
                )
        return [*((a, b) for a, b in pairs), *((column, column) for column in _listed(self.quadratic))]

    def laws(self, source: Source | None) -> list[StressLaws]:
        """The stress models to compare. Two that differ only in the order of their columns are one."""
        if self.stress is None:
            return [StressLaws.parse(None, self.fixed)]
        choices = [
            StressLaws.parse(each, self.fixed, self.temp_unit, source) for each in alternatives(self.stress)
        ]
        ordered = (each.in_order_of(choices[0]).with_products(self._products()) for each in choices)
        return list(dict.fromkeys(ordered))

    def read(self, data: Any, by: str | None = None, *, counts: bool = True) -> Data:
        """A table as life data or as counts, with the columns that this request names."""
        kinds = ("counts", "life") if counts and not self.mode else ("life",)
        named = columns_named(self.stress, by, self.steps)
        return as_data(data, *kinds, columns={"mode": self.mode} if self.mode else None, **named)

    def require_times(self, data: Data) -> None:
        if not isinstance(data, LifeData) and (self.steps or self.rounded or self.structure is not Single):
            raise RelfitError("--model, --steps and --rounded need failure times; give life data, not counts")

    def evidences(self, data: Data) -> list[Evidence]:
        self.require_times(data)
        if self.rounded and isinstance(data, LifeData):
            data = as_intervals(data, self.rounded)
        # Data made from arrays have no reader to find their modes.
        plain = isinstance(data, LifeData) and not data.source and "mode" in data.covariates
        mode = self.mode or ("mode" if plain and self.structure.uses_modes else None)
        return [Evidence(data, laws, self.steps, mode) for laws in self.laws(getattr(data, "source", None))]

    def form(self, family: type[Distribution], data: Data) -> Form:
        if family.shape_name is None:
            return Form(family, 0.0)
        if self.shape is not None:
            return Form(family, float(family.sharpness_of(self.shape)))
        # Counts and handbook figures fix only a scale, so the spread is assumed, unless it has a prior.
        needed = not isinstance(data, LifeData) and self.method == "mle"
        cv = DEFAULT_CV if self.cv is None and needed else self.cv
        return Form(family, None if cv is None else float(family.sharpness_for_cv(cv)))

    def candidates(
        self, structure: type[LifeModel], evidence: Evidence, forms: Sequence[Form]
    ) -> Iterator[LifeModel]:
        return structure.candidates(evidence, forms, tuple(_listed(self.shape_by)))

    def compared(self, laws: StressLaws) -> dict[str, str]:
        """The factors of which the use condition names no level, each with its first."""
        factors = (term for term in laws.terms if term.law == FACTOR)
        return {
            term.column: term.levels[0] for term in factors if not find_column(self.use or {}, term.column)
        }

    def condition(self, laws: StressLaws) -> Condition | None:
        """A factor's first level stands in where none is named."""
        first = self.compared(laws)
        is_placed = self.use or (laws and len(first) == len(laws.terms))
        return MappingProxyType(laws.condition({**(self.use or {}), **first})) if is_placed else None

    def fit_model(self, model: LifeModel) -> LifeFit:
        by_likelihood = HandbookLife if isinstance(model.evidence.data, Handbook) else LikelihoodFit
        kind: type[LifeFit] = BayesFit if self.method == "bayes" else by_likelihood
        extra = {"priors": self.priors, "sampler": self.sampler, "progress": self.progress}
        return kind.build(extra, model=model, use=self.condition(model.evidence.laws), seed=self.seed)

    def fit(self, evidence: Evidence, *families: type[Distribution]) -> LifeFit:
        forms = tuple(self.form(family, evidence.data) for family in families)
        return self.fit_model(self.structure.of(evidence, forms, tuple(_listed(self.shape_by))))
