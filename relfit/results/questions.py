"""The questions put to every model of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Self

import numpy as np

from relfit.errors import hushed
from relfit.inference.estimate import METHODS, Estimate, check_method, tail_area
from relfit.numeric import Array, require_between
from relfit.results.fit import Asking, Fit
from relfit.stored.fields import Percent, Positive, Probability, Sided, one_of
from relfit.stored.record import Record

Interval = Annotated[str, one_of(METHODS)]


@dataclass(frozen=True, kw_only=True)
class Questions(Record):
    """The MTTF, the median and B10 are always asked.

    `b_life` and `gamma` add percentiles, and `at` adds times.
    """

    confidence: Probability = 0.9
    interval: Interval = "auto"
    sided: Sided = "two"
    b_life: Sequence[Percent] = ()
    gamma: Sequence[Percent] = ()
    at: Sequence[Positive] = ()

    @classmethod
    def of(
        cls, confidence: float, sided: str, b_life: Array, gamma: Array, at: Array, interval: str = "auto"
    ) -> Self:
        """From a user's keywords, where one number will do for a list."""
        return cls(confidence=confidence, interval=interval, sided=sided, b_life=b_life, gamma=gamma, at=at)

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
        # Whoever asks for one bound wants the safe one, and on a failure rate that is the upper.
        on_rate = self.asking | {"sided": "two" if self.sided == "two" else "upper"}
        with hushed():
            return {
                question: {
                    f"{at:.15g}": getattr(fit, question)(
                        at, **(on_rate if question == "hazard" else self.asking)
                    )
                    for at in arguments
                }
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
