"""Work that is done once for an object, and goes when the object does."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

_Work = TypeVar("_Work", bound=Callable[..., Any])


def kept(on: str = "") -> Callable[[_Work], _Work]:
    """As `functools.cache`, but held by the first argument, or by its attribute `on`."""

    def decorate(work: _Work) -> _Work:
        @wraps(work)
        def recall(first: Any, *rest: Hashable) -> Any:
            known = vars(getattr(first, on) if on else first).setdefault(work.__qualname__, {})
            if rest not in known:
                known[rest] = work(first, *rest)
            return known[rest]

        return cast(_Work, recall)

    return decorate
