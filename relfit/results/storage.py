"""The versioned JSON form of a result: what `--json` prints, `save` writes and `load` reads."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from relfit.errors import RelfitError, os_problem
from relfit.results.files import Content, write_atomically
from relfit.results.kinds import KINDS, class_of
from relfit.results.result import Result
from relfit.version import __version__

FORMAT = 2  # each format so far only adds keys, so an earlier one is read as it is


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


def input_checksums(state: Any) -> Iterator[str]:
    """The checksum of every file that went into a result's state."""
    if isinstance(state, Mapping):
        if isinstance(state.get("sha256"), str):
            yield state["sha256"]
        state = list(state.values())
    if isinstance(state, list | tuple):
        for item in state:
            yield from input_checksums(item)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Store a fitted model or an analysis as JSON, with the data that its intervals need."""
    if not isinstance(result, Result):
        raise RelfitError(f"save takes a fit or an analysis, then a path; it got a {type(result).__name__}")
    write_atomically(path, to_json(result), Content.RESULT, input_checksums(result.state()))


def load(path: str | os.PathLike[str]) -> Any:
    """Open what `save`, `--save` or `--json` wrote."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            status, stored = os.fstat(file.fileno()), json.load(file)
    except OSError as error:
        raise RelfitError(f"cannot read {path}: {os_problem(error)}") from None
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or type(stored.get("format")) is not int:
        raise RelfitError(f"{path} is not a complete relfit result; give a file written by --save or --json")
    kind = str(stored.get("kind"))
    if stored["format"] > FORMAT:
        raise RelfitError(
            f"{path} has format {stored['format']}, and relfit {__version__} reads up to format {FORMAT}; "
            "upgrade relfit to open it"
        )
    if stored["format"] < 1:
        raise _damaged(path, "format", f"there is no format {stored['format']}")
    if kind not in KINDS:
        raise RelfitError(
            f"{path} holds a result of the unknown kind '{kind}'; upgrade relfit, or save it again"
        )
    from relfit.results.forms import first_flaw

    if flaw := first_flaw(stored):
        raise _damaged(path, *flaw)
    with blaming(path):
        result = class_of(kind).from_state(stored["state"])
    vars(result)["loaded_from"] = status.st_dev, status.st_ino, status.st_mtime_ns
    return result


def _damaged(path: str | os.PathLike[str], place: str, problem: str) -> RelfitError:
    return RelfitError(f"{path} is damaged at {place}: {problem}; save the result again")


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """For work on a stored result and nothing else, where values that are each valid may not fit together."""
    try:
        yield
    except RelfitError as error:
        raise _damaged(path, "state", str(error).partition(";")[0]) from None  # its advice is for other input
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        problem = f"its values do not belong together ({type(error).__name__}: {error})"
        raise _damaged(path, "state", problem) from error
