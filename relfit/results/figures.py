"""A reopened result shows the figures in its file, whatever this processor or release would work out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any, TypeVar

import numpy as np

from relfit.errors import RelfitWarning
from relfit.inference.estimate import OPPOSITE, Estimate
from relfit.stored.damage import under
from relfit.stored.fields import As, require

_Result = TypeVar("_Result")
_NOT_IN_JSON = (None, "Infinity", "-Infinity")
_IMMUTABLE: dict[type, Any] = {list: tuple, dict: MappingProxyType}
_NO_NUMBERS = ("group", "name", "note", "part", "verdict", "meets")  # "Infinity" and null stay as they are


def estimate_from(stored: Mapping[str, Any]) -> Estimate:
    value, lower, upper = (_number(stored[key]) for key in ("value", "lower", "upper"))
    confidence, method, sided = stored["confidence"], stored["method"], stored.get("sided", "two")
    require(not lower > upper, "'lower' is above 'upper'")
    is_described = 0 < (confidence or 0) < 1 and method and isinstance(method, str) and sided in OPPOSITE
    require(is_described or np.isnan([lower, upper]).all(), "the bounds lack a 'confidence' or a 'method'")
    return Estimate(value, lower, upper, confidence, method, sided)


Figure = Annotated[Estimate, As(Any, estimate_from, Estimate.to_dict)]


def _number(stored: Any) -> float:
    is_number = isinstance(stored, float) or type(stored) is int or stored in _NOT_IN_JSON
    require(is_number, "expected a number")
    return np.nan if stored is None else float(stored)


def revived(value: Any) -> Any:
    """With its estimates, and the numbers that JSON cannot hold."""
    if isinstance(value, list):
        return [_revived_at(index, item) for index, item in enumerate(value)]
    if not isinstance(value, Mapping):
        return _number(value) if value in _NOT_IN_JSON else value
    if "lower" in value and "method" in value:
        return estimate_from(value)
    return {key: _revived_at(key, item) for key, item in value.items()}


def _revived_at(step: str | int, item: Any) -> Any:
    if not isinstance(item, list | Mapping):
        return item if step in _NO_NUMBERS else revived(item)
    with under(step):
        return revived(item)


def recalled(result: _Result, file: Mapping[str, Any]) -> _Result:
    """The result, with each `cached_property` that is named like a key of the file set to what is there."""
    for name, stored in file.items():
        if isinstance(getattr(type(result), name, None), cached_property):
            kept = _revived_at(name, stored)
            if name == "warnings":
                kept = [RelfitWarning(each["code"], str(each["message"])) for each in kept]
            vars(result)[name] = _IMMUTABLE[type(kept)](kept) if type(kept) in _IMMUTABLE else kept
    return result


def as_shown(found: _Result, stored: Any) -> _Result:
    """`found`, with each estimate and number replaced by the one in the same place of `stored`."""
    shown: Any = found
    if isinstance(found, Estimate) and isinstance(stored, Mapping):
        shown = replace(estimate_from(stored), warnings=found.warnings)
    elif isinstance(found, Mapping) and isinstance(stored, Mapping):
        shown = {key: as_shown(item, stored[key]) if key in stored else item for key, item in found.items()}
    elif isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        shown = [as_shown(*pair) for pair in zip(found, stored, strict=True)]
    elif isinstance(found, float) and (isinstance(stored, float) or stored in _NOT_IN_JSON):
        shown = _number(stored)
    return shown
