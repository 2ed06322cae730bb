"""Standard output and standard error, either of which may be a full disk or a closed pipe."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from relfit.errors import RelfitError, os_problem


@contextmanager
def _writing_to(stream: TextIO | None, name: str) -> Iterator[None]:
    try:
        try:
            yield
        finally:
            if stream:
                stream.flush()
    except OSError as error:
        if stream:
            with suppress(OSError):  # the flush at exit must not fail again
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise RelfitError(f"cannot write to {name}: {os_problem(error)}") from None


@contextmanager
def printing() -> Iterator[None]:
    with _writing_to(sys.stdout, "standard output"):
        yield


def tell(text: str) -> None:
    """A warning that cannot be shown is an error, since the result must not pass without it."""
    if sys.stderr:  # print would fall back on standard output
        with _writing_to(sys.stderr, "standard error"):
            print(text, file=sys.stderr)


def complain(text: str) -> None:
    from relfit.report.render.text import printable

    with suppress(RelfitError, BrokenPipeError):  # the exit status still says it
        tell(printable(text))
