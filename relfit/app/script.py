"""The Python that gives a command's result: the library calls that the command made, written out."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

import relfit
from relfit.degradation import DegradationComparison
from relfit.life.counts.total_hours import TotalHours
from relfit.life.selection.comparison import LifeComparison

_FUNCTIONS = (
    *("read_life", "read_counts", "read_degradation", "read_repairs", "read_parts", "Handbook", "load"),
    *("compare", "fit_groups", "compare_degradation", "fit_degradation_groups", "repairs", "parts"),
)
_METHODS = ((LifeComparison, "asked"), (TotalHours, "asked"), (DegradationComparison, "ask"))
_USUAL = (("progress", True), ("method", "mle"))


def _is_idle(keyword: str, value: Any, function: Callable[..., Any]) -> bool:
    """Whether the call means the same without it. An empty list of factors says that there are none."""
    declared = inspect.signature(function).parameters.get(keyword)
    if declared and isinstance(value, str | bool) and value == declared.default:
        return True
    return value is None or (keyword, value) in _USUAL or (value in ({}, []) and keyword != "factors")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        cells = [None if cell != cell else cell for cell in value.tolist()]
        return cells[0] if len(cells) == 1 else cells
    return {key: _plain(each) for key, each in value.items()} if hasattr(value, "items") else value


class Script:
    def __init__(self) -> None:
        self._calls: dict[int, tuple[Any, str, tuple[Any, ...], dict[str, Any]]] = {}  # by what each made
        self._lines = ["import relfit", ""]

    @contextmanager
    def recording(self) -> Iterator[None]:
        """It replaces the package's functions meanwhile, so it is for a process with one thread."""

        def recorded(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
            def call(*given: Any, **keywords: Any) -> Any:
                made = function(*given, **keywords)
                needed = {key: each for key, each in keywords.items() if not _is_idle(key, each, function)}
                self._calls[id(made)] = made, name, given, needed
                return made

            return call

        with ExitStack() as stack:
            for owner, name in (*((relfit, name) for name in _FUNCTIONS), *_METHODS):
                stack.callback(setattr, owner, name, function := getattr(owner, name))
                setattr(owner, name, recorded(name, function))
            yield

    def text(self, result: Any, words: list[str]) -> str:
        try:
            self._written("result", result)
        except KeyError:  # the command made something by a way of its own
            return f"from relfit.cli import main\n\nmain({words!r})"
        return "\n".join([*self._lines, "print(result)"])

    def _written(self, variable: str, value: Any) -> str:
        """A literal; or the variable, after the line that makes its value."""
        if not hasattr(value, "state"):
            return repr(_plain(value))
        if isinstance(value, relfit.Steps) and value.source:
            return repr(value.source.name.partition(", sheet '")[0])
        if isinstance(value, relfit.Counts) and id(value) not in self._calls:  # its state is its keywords
            stated = {key: each for key, each in value.state().items() if _plain(each) not in (None, {})}
            self._calls[id(value)] = (
                value,
                "Counts",
                (),
                {key: stated[key] for key in stated if key != "source"},
            )
        _, name, given, keywords = self._calls[id(value)]
        owner, given = (
            ("relfit", given) if hasattr(relfit, name) else (self._written("saved", given[0]), given[1:])
        )
        words = [self._written("data", each) for each in given if each is not None]
        words += [f"{key}={self._written(key, each)}" for key, each in keywords.items()]
        opening, spread = f"{variable} = {owner}.{name}(", "".join(f"    {word},\n" for word in words)
        line = f"{opening}{', '.join(words)})"
        self._lines.append(line if len(line) < 90 else f"{opening}\n{spread})")
        return variable
