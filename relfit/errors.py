"""The errors and warnings of relfit."""

from __future__ import annotations

import errno
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any


class RelfitError(ValueError):
    """Input that relfit cannot use. The message says what to change."""


class RowError(RelfitError):
    """A bad value in one row of an array. A file reader restates it with the file's own row and column."""

    def __init__(self, index: int, field: str, problem: str) -> None:
        super().__init__(index, field, problem)
        self.index, self.field, self.problem = index, field, problem

    def __str__(self) -> str:
        return f"row {self.index + 1}, column '{self.field}': {self.problem}"


class OutOfReach(RelfitError):
    """An assumption that one family cannot meet, though others can."""


class UnknownModel(RelfitError, KeyError):
    """A name that a comparison does not hold."""

    __str__ = RelfitError.__str__  # a KeyError would quote the message


class UnknownKeyword(RelfitError, TypeError):
    """Also a TypeError, which is what Python raises for a keyword that a function lacks."""


# These come as often with a right answer as with a wrong one, so they are shown as notes.
NOTES = {
    # as measured in reports/backtest.md and degradation_study.md
    *("extrapolation", "models_disagree", "outlier", "few_specimens"),
    *("no_initial_readings", "not_applicable", "terms_dropped", "fast_specimens"),
    # since nearly every answer of their kind has them
    *("stress_extrapolation", "assumed_cv", "small_training_lot", "families_disagree"),
    # they name a doubt that the data cannot settle
    *("lots_may_differ", "lots_confounded"),
}


class RelfitWarning(UserWarning):
    """A caveat on a result. Programs may rely on `code` and `level`; `message` is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    @property
    def level(self) -> str:
        """A "warning" speaks against the answer. A "note" only says what it rests on."""
        return "note" if self.code in NOTES else "warning"

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RelfitWarning) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "level": self.level, "message": self.message}


def warning_if(holds: object, code: str, message: str) -> list[RelfitWarning]:
    return [RelfitWarning(code, message)] if holds else []


def os_problem(error: OSError) -> str:
    """What the system refused, and the way out."""
    advice = {
        **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "free some space, or choose another disk"),
        **dict.fromkeys(
            (errno.EACCES, errno.EPERM, errno.EROFS), "check the permissions, or choose another place"
        ),
        errno.ENAMETOOLONG: "choose a shorter name",
    }
    return f"{error.strerror or error}; {advice.get(error.errno or 0, 'check the path')}"


def check_keywords(function: str, given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a mistyped keyword in the name of the function that the user called."""
    known = sorted(known)
    for name in given:
        if name not in known:
            from difflib import get_close_matches

            near = get_close_matches(name, known, 1)
            fix = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(known)}"
            raise UnknownKeyword(f"{function}() has no keyword '{name}'; {fix}")


_held: ContextVar[list[RelfitWarning] | None] = ContextVar("held", default=None)


@contextmanager
def hushed() -> Iterator[list[RelfitWarning]]:
    """Hold back the caveats of inner steps, in the list that this gives. The outer result sends its own."""
    held: list[RelfitWarning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def add_warnings(result: Any, caveats: Iterable[RelfitWarning]) -> tuple[RelfitWarning, ...]:
    """Give a new result the caveats about the request, which it cannot know itself. Returns all it has."""
    found = vars(result)["warnings"] = tuple(dict.fromkeys((*result.warnings, *caveats)))
    return found


def unused_option(option: str, why: str) -> RelfitWarning:
    return RelfitWarning("option_unused", f"{option} was not used: {why}.")


def cv_ignored() -> RelfitWarning:
    return RelfitWarning("cv_ignored", "The exponential always has cv 1, so the given spread is not used.")


def _own_frames() -> list[FrameType]:
    """The calls within relfit, from the caller's out to the one that the user made."""
    package, frames = os.path.dirname(__file__) + os.sep, []
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frames.append(frame)
        frame = frame.f_back
    return frames


def called_function() -> str:
    """The name of the function that the user called."""
    return _own_frames()[-1].f_code.co_name


def emit(caveats: Iterable[RelfitWarning]) -> None:
    """Send caveats through `warnings`, attributed to the first caller outside relfit."""
    if (held := _held.get()) is not None:
        held.extend(caveats)
        return
    level = len(_own_frames()) + 1
    for caveat in caveats:
        warnings.warn(caveat, stacklevel=level)
