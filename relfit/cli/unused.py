"""An option is used, or said to be unused.

It is unused if the command never read it, if it lacks the option that it goes with, or if the result has
nothing for it to act on. So a command reads an option only on the path that uses it.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from relfit.cli.options import OF_INTERVALS, flag
from relfit.cli.outputs import FILES
from relfit.errors import RelfitWarning, cv_ignored, unused_option

if TYPE_CHECKING:
    from relfit.results.result import Result

_GOES_WITH = {"overwrite": FILES, "sampler": ("bayes",)}  # in every command


class Arguments(argparse.Namespace):
    """The parsed options. It notes which of them are read."""

    __slots__ = ("read",)

    def __init__(self) -> None:
        self.read: set[str] = set()

    def __getattribute__(self, name: str) -> Any:
        super().__getattribute__("read").add(name)
        return super().__getattribute__(name)


def _lacks_intervals(result: Result) -> bool:
    from relfit.results.questions import Questions

    levels = [each.confidence for each in Questions.estimates(result.to_dict())]
    return bool(levels) and not any(levels)


def _only_exponential(result: Result) -> bool:
    return {entry.get("name") for entry in result.to_dict().get("models", ())} == {"exponential"}


def unused_options(
    args: Arguments, result: Result | None, goes_with: Mapping[str, Sequence[str]]
) -> Iterator[RelfitWarning]:
    """`goes_with` maps an option to those of which it needs one."""
    given = {name: value for name, value in vars(args).items() if value is not None and value is not False}
    delivering = () if result is None else ("json", "details", "overwrite", *FILES)
    read = args.read | {"reading_keywords", *delivering}
    for name, value in given.items():
        partners = {**_GOES_WITH, **goes_with}.get(name, ())
        if partners and given.keys().isdisjoint(partners):
            yield unused_option(flag(name), f"it goes with {' or '.join(map(flag, partners))}")
        elif name not in read:
            yield unused_option(flag(name), "it does not apply to this input")
        elif result is not None and name in OF_INTERVALS and _lacks_intervals(result):
            yield unused_option(flag(name), "this result has no intervals")
        elif result is not None and name in ("cv", "shape") and value != 1 and _only_exponential(result):
            yield cv_ignored()
