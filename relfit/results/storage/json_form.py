"""The versioned JSON form of a result: what `--json` prints, `save` writes and `load` reads."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from relfit.errors import RelfitError
from relfit.results.result import Result
from relfit.version import __version__

FORMAT = 3  # each format so far only adds keys, so an earlier one is read as it is


def strict(value: Any) -> Any:
    """Only what strict JSON allows: infinity as the string 'Infinity', and NaN as null."""
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuU" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if finite else strict(value.tolist())
    if isinstance(value, float):
        if math.isinf(value):
            return "Infinity" if value > 0 else "-Infinity"
        return None if math.isnan(value) else value
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if callable(value):
        raise RelfitError(
            "a file cannot hold a function of your own; keep your script, or use a built-in model"
        )
    return strict(value.to_dict()) if hasattr(value, "to_dict") else value


def to_json(result: Result) -> str:
    answers = {"format": FORMAT, "kind": result.kind, "relfit": __version__, **result.to_dict()}
    answers["warnings"] = result.warnings
    # The answers are laid out for reading; the state, which can hold a million rows, takes one line.
    head = json.dumps(strict(answers), indent=1, allow_nan=False).removesuffix("\n}")
    state = json.dumps(strict(result.state()), separators=(",", ":"), allow_nan=False)
    return f'{head},\n "state": {state}\n}}\n'
