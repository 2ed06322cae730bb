"""`load`: a result from a file, or one line that says where the file is damaged."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from relfit.errors import RelfitError, os_problem
from relfit.results.kinds import KINDS, class_of
from relfit.results.result import Result, reopened
from relfit.results.storage.echoes import require_agreement
from relfit.results.storage.json_form import FORMAT
from relfit.results.storage.migration import migrated
from relfit.stored.damage import Damage, under
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit.static import AnyResult


def load(path: str | os.PathLike[str]) -> AnyResult:
    """Open what `save`, `--save` or `--json` wrote.

    >>> relfit.save(relfit.fit("genfan", "exponential"), "fans.json")
    >>> round(relfit.load("fans.json").mttf().value)
    28703
    """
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
    if kind not in KINDS or not KINDS[kind].page:
        raise RelfitError(
            f"{path} holds a result of the unknown kind '{kind}'; upgrade relfit, or save it again"
        )
    try:
        result = rebuilt(stored)
        with under(""):
            result = reopened(result, stored)
    except Damage as damage:
        raise _damaged(path, damage.place.lstrip(".") or "its answers", damage.problem) from damage.__cause__
    vars(result)["loaded_from"] = status.st_dev, status.st_ino, status.st_mtime_ns
    return cast("AnyResult", result)


def rebuilt(file: dict[str, Any]) -> Result:
    """From the state alone, which must be as its class declares, and must not contradict the answers."""
    from relfit.stored.checking import Checker

    file = migrated(file)
    result = Checker().at("state", file.get("state"), class_of(file["kind"]), {})
    with under("state"):
        require_agreement(file)
    return result


def _damaged(path: str | os.PathLike[str], place: str, problem: str) -> RelfitError:
    return RelfitError(f"{path} is damaged at {place}: {problem}; save the result again")


@contextmanager
def blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """For work on a stored result and nothing else, where values that are each valid may not fit together."""
    try:
        with under("state"):
            yield
    except Damage as damage:
        raise _damaged(path, damage.place[1:], damage.problem) from damage.__cause__
