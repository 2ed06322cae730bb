"""Files of formats 1 and 2, brought to today's form. The rules that they were made under are kept here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

Keys = dict[str, Any]
_FIVE = {"exponential", "weibull", "lognormal", "dn", "dm"}
_REJECTION = "is no basis for an MTTF"  # `poor_fit` had other meanings too


def _is_free_weibull(model: Mapping[str, Any]) -> bool:
    structure = model.get("model", {}).get("structure", "single")
    return (model["family"], model["shape"], structure) == ("weibull", None, "single")


def _comparison(state: Keys, file: Keys, rejected: bool) -> None:
    """Both bounds came from the basis that the file shows, and with no family named a Weibull levelled off.

    Format 1 shows no basis, nor does a fit that awaits its use condition: it is then left empty.
    """
    models = state["models"]
    unnamed = {model["family"] for model in models.values()} == _FIVE
    levelled = [name for name, model in models.items() if unnamed and _is_free_weibull(model)]
    basis = file.get("answer", {}).get("basis", [])
    state["record"] = {"basis": basis, "levelled": levelled, "rejected": rejected}


def _name_of(fit: Keys) -> str:
    if "family" not in fit:
        return fit["name"]
    model = fit.get("model", {"structure": "single", "forms": [[fit["family"]]]})
    families = ",".join(dict.fromkeys(family for family, *_ in model["forms"]))
    return families if model["structure"] == "single" else f"{families}+{model['structure']}"


def _span(state: Keys, rejected: bool) -> None:
    names = [_name_of(fit) for fit in state["fits"]]
    levelled = [names[state["levels_off"][0]]] if state.get("levels_off") else []
    state["record"] = {"basis": names, "levelled": levelled, "rejected": rejected}


def _add_records(state: Any, kind: str | None, file: Keys, rejected: bool) -> None:
    if not isinstance(state, dict):
        return
    if kind in ("comparison", "counts"):
        _comparison(state, file, rejected)
    elif kind == "span":
        _span(state, rejected)
    for key in ("life", "given", "part", "wear_out", "whole"):  # where a result holds a life
        if isinstance(inner := state.get(key), dict):
            _add_records(inner, inner.get("kind"), file, rejected)


def migrated(file: Keys) -> Keys:
    """Format 3 stores the record of an answer, which earlier formats worked out on opening."""
    if file["format"] < 3:
        try:
            rejected = any(_REJECTION in caveat["message"] for caveat in file.get("warnings", ()))
            _add_records(file["state"], file["kind"], file, rejected)
        except (LookupError, TypeError, AttributeError):
            pass  # a damaged file, whose flaw the check of its form will name
    return file
