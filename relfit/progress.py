"""The progress of work that turns out to be slow. It shows only where asked for, and where someone watches.

Work reports through `task` or `progress_bar`. Only `_line`, or a watcher, knows how that is displayed.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import TypeVar

_PATIENCE = 1.0  # seconds before a line appears
_Item = TypeVar("_Item")
_wanted = ContextVar("progress", default=False)
Display = Callable[[str, int | None], AbstractContextManager[Callable[[], None]]]
watcher: ContextVar[Display | None] = ContextVar("watcher", default=None)  # in place of the terminal


@contextmanager
def showing_progress(wanted: bool) -> Iterator[None]:
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def task(doing: str, total: int | None = None) -> AbstractContextManager[Callable[[], None]]:
    """A stretch of work. It gives the function to call after each of its `total` steps, if it has any."""
    display = watcher.get() or (_line if _watched() else None)
    return display(doing, total) if display and _wanted.get() else nullcontext(lambda: None)


def progress_bar(items: Iterable[_Item], doing: str, total: int | None = None) -> Iterator[_Item]:
    with task(doing, len(items) if total is None and isinstance(items, Sized) else total) as step:
        for item in items:
            yield item
            step()


def _watched() -> bool:
    """Whether standard error is a terminal or a notebook. It may also be None, or closed."""
    try:
        return sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    except (AttributeError, ValueError):
        return False


@contextmanager
def _line(doing: str, total: int | None) -> Iterator[Callable[[], None]]:
    """A line on standard error. A thread draws it, so that its clock runs during a long step."""
    finished, start, done = threading.Event(), time.monotonic(), 0

    def step() -> None:
        nonlocal done
        done += 1

    def draw() -> None:
        if _PATIENCE and finished.wait(_PATIENCE):
            return
        from tqdm import tqdm

        form = "{desc}: {n} of {total} {bar}{postfix}" if total else "{desc}{postfix}"
        with (
            suppress(OSError, ValueError),  # the terminal has gone
            tqdm(desc=doing, total=total, initial=done, bar_format=form, leave=False) as line,
        ):
            while not finished.wait(0.25):
                line.n = done
                line.set_postfix_str(f"{time.monotonic() - start:.0f} s")

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield step
    finally:
        finished.set()
        drawer.join()
