"""The command line that reads a file as it was checked."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from relfit.reading.layout.controls import Controls
from relfit.reading.options import option, quoted

_NO_FLAGS = ("numeric", "labels")  # the command takes these from --stress and --by


def command_line(kind: str, source: Any, options: Mapping[str, Any], needs: str) -> str:
    return " ".join(["relfit", kind, _file_word(source), *_flags(options), needs]).strip()


def _file_word(source: Any) -> str:
    """Unlike a header, a path must keep every mark."""
    if not isinstance(source, str | os.PathLike):
        return "FILE"
    path = os.fsdecode(source)
    if re.fullmatch(r"[\w./-]+", path):
        return f"./{path}" if path.startswith("-") and path != "-" else path
    return shlex.quote(path) if os.name != "nt" and re.search(r'["$`\\!]', path) else f'"{path}"'


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    controls = Controls.of(options)  # type: ignore[arg-type]
    if controls.spans:
        yield controls.option(np.array([0, np.iinfo(np.int64).max]))
    if conditions := controls.where_options():
        yield conditions
    for role, header in (options.get("columns") or {}).items():
        yield option(role, "none" if header is None else str(header))
    for name, value in options.items():
        flag = "--factor" if name == "factors" else f"--{name.replace('_', '-')}"
        if name in ("rows", "where", "columns", *_NO_FLAGS) or value is None:
            continue
        if name in ("actual_hours", "inspected"):
            yield from [flag] if value else []
            continue
        for each in (list(value) or ["none"]) if isinstance(value, list | tuple | set) else [value]:
            yield f"{flag} {quoted(str(each))}".replace('"\t"', "tab")
