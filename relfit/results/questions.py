"""The questions put to every model of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from relfit.errors import hushed
from relfit.inference.estimate import Estimate, check_method, tail_area
from relfit.numeric import require_between
from relfit.results.fit import Asking, Fit


@dataclass(frozen=True, kw_only=True)
class Questions:
    """The MTTF, the median and B10 are always asked.

    `b_life` and `gamma` add percentiles, and `at` adds times.
    """

    confidence: float = 0.9
    interval: str = "auto"
    sided: str = "two"
    b_life: Sequence[float] = ()
    gamma: Sequence[float] = ()
    at: Sequence[float] = ()

    def __post_init__(self) -> None:
        tail_area(self.confidence, self.sided)
        check_method(self.interval)
        for name, high in (("b_life", 100), ("gamma", 100), ("at", np.inf)):
            require_between(name, getattr(self, name), 0, high)
            vars(self)[name] = tuple(np.atleast_1d(getattr(self, name)).astype(float).tolist())

    @property
    def asking(self) -> Asking:
        return {"confidence": self.confidence, "interval": self.interval, "sided": self.sided}

    def usual(self, fit: Fit, names: Sequence[str] = ("mttf", "median", "b10")) -> dict[str, Any]:
        calls = {"mttf": fit.mttf, "median": fit.median, "b10": partial(fit.b_life, 10)}
        with hushed():
            return {name: calls[name](**self.asking) for name in names}  # type: ignore[operator]

    def further(self, fit: Fit) -> dict[str, Any]:
        """The answers to the added questions, keyed by the number asked for."""
        lists = {"b_life": self.b_life, "gamma_life": self.gamma}
        lists |= dict.fromkeys(("reliability", "hazard", "remaining_life"), self.at)
        with hushed():
            return {
                question: {f"{at:.15g}": getattr(fit, question)(at, **self.asking) for at in arguments}
                for question, arguments in lists.items()
                if arguments
            }

    @classmethod
    def estimates(cls, entry: Mapping[Any, Any]) -> Iterator[Estimate]:
        for value in entry.values():
            if isinstance(value, Estimate):
                yield value
            elif isinstance(value, Mapping):
                yield from cls.estimates(value)
            elif isinstance(value, list):
                yield from cls.estimates(dict(enumerate(value)))

    def state(self) -> dict[str, Any]:
        return asdict(self)
