"""A progress bar for work that turns out to be slow. It shows only on a terminal, and only when asked for."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_PATIENCE = 1.0  # seconds
_Item = TypeVar("_Item")
_wanted = ContextVar("progress", default=False)


@contextmanager
def showing_progress(wanted: bool) -> Iterator[None]:
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def progress_bar(items: Iterable[_Item], doing: str, total: int | None = None) -> Iterable[_Item]:
    if not (_wanted.get() and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    return tqdm(
        items, doing, total, leave=False, delay=_PATIENCE, bar_format="{desc}: {n} of {total} {bar} {elapsed}"
    )
