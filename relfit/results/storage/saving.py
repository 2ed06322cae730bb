"""`save`: a result into a file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

from relfit.errors import RelfitError
from relfit.results.result import Result
from relfit.results.storage.files import Content, write_atomically
from relfit.results.storage.json_form import to_json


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
