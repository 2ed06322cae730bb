"""What is stored of a comparison: the data once, and each model with its own stress laws."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Any, Literal, TypedDict

from relfit.life.fits.base import LifeFit
from relfit.life.fits.specification import StoredFit
from relfit.life.prepare.evidence import Evidence
from relfit.results.answer import Answer
from relfit.results.kinds import class_of
from relfit.results.questions import Questions
from relfit.stored.damage import under
from relfit.stored.fields import Name, Shared, filled, require
from relfit.stress.laws import StressLaws


class Candidate(StoredFit):
    kind: Literal["fit", "bayes-fit", "handbook-life"]
    laws: StressLaws


class StoredComparison(TypedDict):
    evidence: Shared[Evidence]
    models: Annotated[Mapping[str, Candidate], filled]
    questions: Questions
    skipped: Mapping[str, Name]
    record: Answer


def packed_models(models: Mapping[str, LifeFit]) -> dict[str, Any]:
    return {name: {"kind": fit.kind, "laws": fit.evidence.laws, **fit.pack()} for name, fit in models.items()}


def unpacked_models(stored: StoredComparison) -> Mapping[str, LifeFit]:
    """Models with the same laws share their evidence, and so all that is worked out from it."""
    data, first = stored["evidence"], next(iter(stored["models"].values()))
    require(first["laws"].state() == data.laws.state(), "'evidence.laws' are not those of the first model")
    evidences, models = {first["laws"]: data}, {}
    for name, model in stored["models"].items():
        with under(f"models.{name}"):
            require(model["family"] in name, f"the 'family' is {model['family']}")
            is_alike = (model["kind"], model["use"]) == (first["kind"], first["use"])
            require(is_alike, "'kind' or 'use' is not as in the others")
            evidence = evidences.setdefault(model["laws"], replace(data, laws=model["laws"]))
            models[name] = class_of(model["kind"]).unpack({**model, "evidence": evidence})
    return MappingProxyType(models)
