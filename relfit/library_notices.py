"""Keeping other libraries' warnings and log records from the user, in the calling thread alone.

`warnings.catch_warnings` and `logging.disable` act on the whole process: they silence the caller's other
threads, and two that overlap never restore its settings.
"""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_hushing = ContextVar("hushing", default=False)
_lock, _hooks, _users = threading.Lock(), ExitStack(), 0


class _WhileHushing(type):
    def __subclasscheck__(cls, subclass: type) -> bool:
        return _hushing.get()


class _Notice(Warning, metaclass=_WhileHushing):
    """As the category of a filter, it matches every warning of a hushed thread and none of another."""


_FILTER = ("ignore", None, _Notice, None, 0)


@contextmanager
def _hooked() -> Iterator[None]:
    filters: Any = warnings.filters
    make_record = logging.getLogRecordFactory()

    def make_hushed_record(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make_record(*arguments, **options)
        if _hushing.get() and record.levelno <= logging.WARNING:
            record.levelno = -1  # below every handler's level
        return record

    filters.insert(0, _FILTER)
    logging.setLogRecordFactory(make_hushed_record)
    try:
        yield
    finally:
        filters[:] = [each for each in filters if each != _FILTER]
        warnings.filters = filters  # the libraries' own `catch_warnings` may have overlapped
        if logging.getLogRecordFactory() is make_hushed_record:
            logging.setLogRecordFactory(make_record)


@contextmanager
def hushed_libraries() -> Iterator[None]:
    """The first thread to enter sets the hooks, and the last to leave takes them away."""
    global _users
    with _lock:
        if not _users:
            _hooks.enter_context(_hooked())
        _users += 1
    token = _hushing.set(True)
    try:
        yield
    finally:
        _hushing.reset(token)
        with _lock:
            _users -= 1
            if not _users:
                _hooks.close()
