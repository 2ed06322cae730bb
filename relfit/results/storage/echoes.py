"""What a file's answers repeat from its state, word for word.

An edit can leave a state that is valid and still not the one saved: a drift with the other sign, a model
without its defective fraction. A key that the answers and the state share must agree, in any kind of result.
No figure is worked out for this, since a later version may correct one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from relfit.stored.damage import Damage

Echo = tuple[str, Any, Any]  # a place in the state, what is there, and what the answers say of it
_SILENT: Any = object()  # nothing is at that place

# Where the answers have other names for a part of the state; and the same for the entry of each model.
_RENAMED = {
    "record": "answer",
    "training.limits": "limits",
    "judgement.basis": "answer.basis",
    "planning.highest": "planning.max_stress",
    "planning.life.family": "planning.dist",
    "planning.laws.0.fixed": "planning.slope",
}
_IN_ENTRY = {"model": "form", "values": "params", "statistics": ""}
# The answers repeat these in full.
_WHOLE = ("use", "priors", "mean", "sd", "data", "entries", "answers", "total", "answer")


def _dig(found: Any, path: str, *more: Any) -> Any:
    for step in (*(int(each) if each.isdecimal() else each for each in path.split(".") if each), *more):
        try:
            found = found[step]
        except (LookupError, TypeError):
            return _SILENT
    return found


def _difference(stored: Any, told: Any, is_whole: bool = False) -> str | None:
    """The first place at which they differ. A mapping and a number under one key are different things."""
    if stored is _SILENT or told is _SILENT or stored == told:
        return None
    if isinstance(stored, dict) and isinstance(told, dict) and not is_whole:
        parts = [(f".{key}", item, told.get(key, _SILENT), key in _WHOLE) for key, item in stored.items()]
    elif isinstance(stored, list) and isinstance(told, list) and len(stored) == len(told):
        parts = [(f"[{index}]", item, told[index], is_whole) for index, item in enumerate(stored)]
    else:
        return "" if is_whole or isinstance(stored, dict) == isinstance(told, dict) else None
    return next((step + at for step, *pair in parts if (at := _difference(*pair)) is not None), None)


def _models(state: Mapping[str, Any], file: Mapping[str, Any]) -> Iterator[Echo]:
    """Each stored model against its entry in the answers."""
    entries = {entry["name"]: entry for entry in file.get("models", ())}
    if "evidence" in state:
        lone = dict.fromkeys(entries, state | state["evidence"])
        for name, model in state.get("models", lone).items():
            place = f".models.{name}" if "models" in state else ""
            yield from _life_model(place, name, model, entries.get(name), _dig(file, "use"))
        yield ".models", set(state.get("models", lone)), entries.keys() - state.get("skipped", {}).keys()
    elif "entries" in state:
        answers = [each | {"group": None} for each in state.get("answers", ())]  # there, it is the key
        told = [each | {"group": None} for each in file.get("groups", file.get("answer", {})).values()]
        yield "", {**state, "answers": answers}, {"entries": file["models"], "answers": told}
    elif "training" in state:
        lists = ((key, enumerate(state.get(key, ()))) for key in ("fits", "spanned"))
        fits = {f".{key}[{index}]": fit for key, each in lists for index, fit in each}
        fits |= {} if "fits" in state else {"": state}
        names = sorted({fit["name"] for fit in fits.values()})
        yield ".fits" if "fits" in state else ".name", names, sorted(entries)
        for place, fit in fits.items():
            entry = entries[fit["name"]]
            yield from _renamed(place, fit, entry, _IN_ENTRY)
            if not fit["posterior"]:  # whose answer is a median of draws
                slopes = {f"slope:{name}": each["value"] for name, each in entry.get("slopes", {}).items()}
                yield f"{place}.values", fit["values"], slopes


def _life_model(place: str, name: str, model: Mapping[str, Any], entry: Any, use: Any) -> Iterator[Echo]:
    is_richer = _dig(model, "model.structure") not in (_SILENT, "single")
    yield f"{place}.family", True, model["family"] in name
    yield f"{place}.model", is_richer, "+" in name.partition("/")[0]
    yield place, model, {"priors": _dig(entry, "priors"), "use": use}
    for term in model["laws"]:
        if (slope := _dig(entry, "slopes", term["column"])) is not _SILENT:
            yield f"{place}.laws", term["fixed"], slope["value"] if slope["method"] == "assumed" else None


def _renamed(place: str, stored: Any, told: Any, names: Mapping[str, str]) -> Iterator[Echo]:
    return ((f"{place}.{own}", _dig(stored, own), _dig(told, other)) for own, other in names.items())


def require_agreement(file: Mapping[str, Any]) -> None:
    """Of a well-formed state with the answers that are stored beside it."""
    state = file["state"]
    if "record" in state and not _dig(file, "answer.basis"):  # the answer awaits a use condition
        file = {**file, "answer": {}}
    for echoes in (_models(state, file), [("", state, file)], _renamed("", state, file, _RENAMED)):
        for place, stored, told in echoes:
            if (at := _difference(stored, told)) is not None:
                raise Damage(place + at, "it contradicts the answers stored with it")
