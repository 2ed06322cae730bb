"""What a file's answers repeat from its state, word for word.

An edit can leave a state that is valid and still not the one saved: a drift with the other sign, a model
without its defective fraction. No computed figure is compared, since a later version may correct one.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

Echo = tuple[str, Any, Any]  # a place in the state, what is there, and what the answers say of it
Keys = Mapping[str, Any]
_SILENT: Any = object()  # the answers do not say


def _dig(found: Any, *path: str | int) -> Any:
    for step in path:
        try:
            found = found[step]
        except (LookupError, TypeError):
            return _SILENT
    return found


def _each(place: str, stored: Keys, told: Any) -> Iterator[Echo]:
    return ((f"{place}.{key}", value, _dig(told, key)) for key, value in stored.items())


def _names(file: Keys) -> Any:
    models = file.get("models")
    return sorted(str(_dig(model, "name")) for model in models) if isinstance(models, list) else _SILENT


def _entry(file: Keys, name: str) -> Any:
    models = file.get("models")
    named = (each for each in models if _dig(each, "name") == name) if isinstance(models, list) else iter(())
    return next(named, _SILENT)


def _same(*keys: str) -> Callable[[Keys, Keys], Iterator[Echo]]:
    return lambda state, file: ((f".{key}", state[key], _dig(file, key)) for key in keys)


def _life_model(place: str, model: Keys, laws: list[Keys], entry: Any) -> Iterator[Echo]:
    name, slopes = _dig(entry, "name"), _dig(entry, "slopes")
    if isinstance(name, str):
        yield f"{place}.family", True, model["family"] in name
        yield (
            f"{place}.model",
            _dig(model, "model", "structure") not in (_SILENT, "single"),
            "+" in name.partition("/")[0],
        )
    yield f"{place}.priors", model.get("priors", _SILENT), _dig(entry, "priors")
    for term in laws:
        if (method := _dig(slopes, term["column"], "method")) is not _SILENT:
            known = _dig(slopes, term["column"], "value") if method == "assumed" else None
            yield f"{place}.laws", term["fixed"], known


def _life_fit(state: Keys, file: Keys) -> Iterator[Echo]:
    yield ".use", state["use"], _dig(file, "use")
    yield from _life_model("", state, state["evidence"]["laws"], _dig(file, "models", 0))


def _life_comparison(state: Keys, file: Keys) -> Iterator[Echo]:
    yield ".models", sorted(state["models"]), _names(file)
    for name, model in state["models"].items():
        yield f".models.{name}.use", model["use"], _dig(file, "use")
        yield from _life_model(f".models.{name}", model, model["laws"], _entry(file, name))


def _groups(state: Keys, file: Keys) -> Iterator[Echo]:
    told = _dig(file, "models")
    yield ".entries", len(state["entries"]), len(told) if isinstance(told, list) else _SILENT
    for index, entry in enumerate(state["entries"]):
        if entry != _dig(told, index):
            yield f".entries[{index}]", entry, _dig(told, index)
    for index, answer in enumerate(state.get("answers", ())):
        yield from _each(f".answers[{index}]", answer, _dig(file, "answer", str(answer["group"])))


def _degradation(state: Keys, file: Keys) -> Iterator[Echo]:
    fits = {f".fits[{index}]": fit for index, fit in enumerate(state.get("fits", ()))} or {"": state}
    fits |= {f".spanned[{index}]": fit for index, fit in enumerate(state.get("spanned", ()))}
    yield (
        ".fits" if "fits" in state else ".name",
        sorted({fit["name"] for fit in fits.values()}),
        _names(file),
    )
    yield ".judgement.basis", _dig(state, "judgement", "basis"), _dig(file, "answer", "basis")
    yield ".best", state.get("best", _SILENT), _dig(file, "best")
    for index, limits in enumerate(state["training"]["limits"]):
        yield from _each(f".training.limits[{index}]", limits, _dig(file, "limits", index))
    for place, fit in fits.items():
        entry = _entry(file, fit["name"])
        yield from _each(f"{place}.model", fit["model"] or {}, _dig(entry, "form"))
        yield from _each(f"{place}.statistics", fit["statistics"], entry)
        yield from _each(f"{place}.values", fit["values"], _dig(entry, "params"))
        for name, slope in fit["values"].items():
            if name.startswith("slope:") and not fit["posterior"]:  # whose answer is a median of draws
                yield f"{place}.values.{name}", slope, _dig(entry, "slopes", name.partition(":")[2], "value")


def _design(state: Keys, file: Keys) -> Iterator[Echo]:
    planning, told = state["planning"], _dig(file, "planning")
    yield from _each(".planning", {key: planning[key] for key in ("use", "hours", "gamma")}, told)
    yield ".planning.highest", planning["highest"], _dig(told, "max_stress")
    yield ".planning.life.family", planning["life"]["family"], _dig(told, "dist")
    yield ".planning.laws", planning["laws"][0]["fixed"], _dig(told, "slope")


ECHOES: dict[str, Callable[[Keys, Keys], Iterator[Echo]]] = {
    **dict.fromkeys(("fit", "bayes-fit", "handbook-life"), _life_fit),
    **dict.fromkeys(("comparison", "counts"), _life_comparison),
    **dict.fromkeys(("degradation-fit", "degradation-comparison"), _degradation),
    **dict.fromkeys(("groups", "degradation-groups"), _groups),
    "moment-laws": _same("mean", "sd"),
    "plan": _same("measure", "target", "failures", "confidence", "factor"),
    "standby": _same("gamma", "at"),
    "total-hours": _same("use"),
    "forecast": _same("ahead", "period", "until_age"),
    "design": _design,
    "rating": _same("column", "required", "gamma"),
    "parts": _same("at"),
}


def first_contradiction(file: Keys) -> str | None:
    """The place in a well-formed state that the file's answers contradict. A kind needs no echoes."""
    for place, stored, told in ECHOES.get(file["kind"], _same())(file["state"], file):
        if stored is not _SILENT and told is not _SILENT and stored != told:
            return place
    return None
