"""The Python that gives a command's result: the library calls that the command made, written out."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import relfit

_CALLS = (
    *("read_life", "read_counts", "read_degradation", "read_repairs", "read_parts", "Handbook", "load"),
    *("compare", "fit_groups", "compare_degradation", "fit_degradation_groups", "repairs", "parts"),
)


def _is_idle(keyword: str, value: Any, function: Callable[..., Any]) -> bool:
    """Whether the call means the same without it. An empty list of factors says that there are none."""
    declared = inspect.signature(function).parameters.get(keyword)
    if declared and isinstance(value, str | bool) and value == declared.default:
        return True
    return value is None or keyword == "progress" or (value in ({}, []) and keyword != "factors")


class Script:
    def __init__(self) -> None:
        self._made: list[tuple[Any, str, tuple[Any, ...], dict[str, Any]]] = []

    @contextmanager
    def recording(self) -> Iterator[None]:
        """It replaces the package's functions meanwhile, so it is for a process with one thread."""
        functions = {name: getattr(relfit, name) for name in _CALLS}

        def recorded(name: str) -> Callable[..., Any]:
            def call(*given: Any, **keywords: Any) -> Any:
                made = functions[name](*given, **keywords)
                needed = {key: at for key, at in keywords.items() if not _is_idle(key, at, functions[name])}
                self._made.append((made, name, given, needed))
                return made

            return call

        vars(relfit).update({name: recorded(name) for name in functions})
        try:
            yield
        finally:
            vars(relfit).update(functions)

    def text(self, result: Any) -> str:
        lines = ["import relfit", ""]
        self._assign("result", result, lines)
        return "\n".join([*lines, "print(result)"])

    def _assign(self, variable: str, value: Any, lines: list[str]) -> str:
        if made := next((each for each in self._made if each[0] is value), None):
            _, function, given, keywords = made
        else:  # such as typed counts, whose state is the keywords that build them
            function, given = type(value).__name__, ()
            keywords = {key: at for key, at in value.state().items() if key != "source" and at is not None}
        words = [self._written("data", each, lines) for each in given if each is not None]
        words += [f"{key}={self._written(key, each, lines)}" for key, each in keywords.items()]
        words = [word for word in words if not word.endswith("={}")]
        line = f"{variable} = relfit.{function}({', '.join(words)})"
        spread = "".join(f"    {word},\n" for word in words)
        lines.append(line if len(line) < 90 else f"{variable} = relfit.{function}(\n{spread})")
        return variable

    def _written(self, variable: str, value: Any, lines: list[str]) -> str:
        if isinstance(value, relfit.Steps) and value.source:
            return repr(value.source.name.partition(", sheet '")[0])
        return self._assign(variable, value, lines) if hasattr(value, "state") else repr(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        cells = [None if cell != cell else cell for cell in value.tolist()]
        return cells[0] if len(cells) == 1 else cells
    return {key: _plain(each) for key, each in value.items()} if hasattr(value, "items") else value
