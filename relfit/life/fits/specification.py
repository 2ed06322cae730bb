"""What is stored of a life fit: the data and the model, from which it is fitted again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from relfit.distributions import family_named
from relfit.inference.bayes.libraries import Diagnostics
from relfit.life.models import STRUCTURES, LifeModel
from relfit.life.models.component import Form
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Floats
from relfit.results.known import Family
from relfit.stored.fields import (
    Added,
    Finite,
    Name,
    PriorRanges,
    Range,
    Setting,
    Shared,
    Sparse,
    Whole,
    array_of,
    filled,
    one_of,
    require,
)

Shape = Annotated[float, Range(ge=1e-100, le=1e100)]


class Structure(TypedDict):
    structure: Annotated[str, one_of(STRUCTURES)]
    forms: Annotated[tuple[tuple[Family, Shape | None], ...], filled]
    shape_by: tuple[Name, ...]


class StoredFit(TypedDict):
    """The keys from `priors` on are those of a Bayesian fit."""

    evidence: Shared[Evidence]
    family: Family
    shape: Shape | None
    use: Setting | None
    seed: Whole
    model: Sparse[Structure]  # of any but one plain family
    shares_resamples: Added[bool]  # among its calibrated bounds
    priors: Added[PriorRanges]
    prior_condition: Added[Setting | None]
    stated_priors: Sparse[tuple[Name, ...]]  # those that are no defaults
    sampler: Added[Literal["auto", "nuts"]]
    draws: Added[Annotated[Floats, array_of(list[Finite])]]
    diagnostics: Added[Diagnostics]


def specification_of(model: LifeModel) -> dict[str, Any]:
    forms = [(each.name, None if s is None else each.shape_at(s)) for each, s in model.forms]
    is_plain = model.structure == "single" and not model.shape_by
    structure = {"structure": model.structure, "forms": forms, "shape_by": model.shape_by}
    return {"family": forms[0][0], "shape": forms[0][1], "model": None if is_plain else structure}


def model_of(stored: Mapping[str, Any]) -> LifeModel:
    first = stored["family"], stored["shape"]
    described = stored.get("model", {"structure": "single", "forms": [first], "shape_by": ()})
    require(described["forms"][0] == first, "'family' and 'shape' are not the first of 'model.forms'")
    forms = []
    for name, shape in described["forms"]:
        family = family_named(name)
        require(family.shape_name or shape == 1, f"the 'shape' of the {name} must be 1")
        forms.append(Form(family, None if shape is None else float(family.sharpness_of(shape))))
    return STRUCTURES[described["structure"]].of(stored["evidence"], tuple(forms), described["shape_by"])
