"""`load`: a result from a file, or one line that says where the file is damaged."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from relfit.errors import RelfitError, os_problem
from relfit.results.kinds import KINDS, class_of
from relfit.results.storage.json_form import FORMAT
from relfit.version import __version__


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
    from relfit.results.storage.migration import migrated

    if flaw := first_flaw(migrated(stored)):
        raise _damaged(path, *flaw)
    with blaming(path):
        result = class_of(kind).from_state(stored["state"]).recall(stored)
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
