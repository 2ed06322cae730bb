"""The questions put to every model of a comparison."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np

from relfit.errors import check_keywords, hushed
from relfit.inference.estimate import METHODS, Estimate, check_method, tail_area
from relfit.numeric import Array, require_between
from relfit.results.fit import Asking, Fit
from relfit.results.requirement import Measure, Verdict, judged, read_requirement
from relfit.stored.fields import Name, Percent, Positive, Probability, Sided, Sparse, one_of
from relfit.stored.record import Record

Interval = Annotated[str, one_of(METHODS)]
_LISTS = {"b_life": "b_life", "gamma": "gamma_life", "at": "reliability"}  # and their keys in an answer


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
    lead: Sparse[Measure | None] = None  # what the user asked for first, if anything
    target: Sparse[Positive | None] = None  # what is required of that
    compared: Sparse[tuple[Name, ...]] = ()  # the factors of which no level was named, so all are asked about

    @classmethod
    def of(
        cls,
        confidence: float,
        sided: str,
        b_life: Array,
        gamma: Array,
        at: Array,
        interval: str = "auto",
        require: Mapping[str, float] | None = None,
    ) -> Self:
        """From a user's keywords, where one number will do for a list."""
        asked = cls(confidence=confidence, interval=interval, sided=sided)
        return asked.adding(b_life=b_life, gamma=gamma, at=at, require=require)

    def adding(self, *, require: Mapping[str, float] | None = None, **asked: Any) -> Self:
        """With the keywords of `of` that are given. A requirement leads; otherwise what is asked anew."""
        check_keywords("ask", asked, ("confidence", "sided", "interval", *_LISTS))
        found = replace(self, **asked)
        if require is not None:
            # A reliability that holds at the longest time holds at the others.
            lead, target = read_requirement(require, max(found.at, default=None))
            if lead.kind == "b_life" and lead.at and lead.at not in found.b_life:
                found = replace(found, b_life=(lead.at, *found.b_life))
            return replace(found, lead=lead, target=target)
        anew = Measure.first_of({key: getattr(found, name) for name, key in _LISTS.items() if name in asked})
        return replace(found, lead=anew) if anew and self.target is None else found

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

    def verdict(
        self, fit: Fit | None, why: str | None = None, rate: Callable[[float, str], Estimate] | None = None
    ) -> Verdict | None:
        """On the requirement, if there is one. `rate` gives the FIT of data that have a constant one."""
        if (lead := self.lead) is None or self.target is None:
            return None

        def bounded(side: str) -> Estimate:
            if rate and lead == Measure("fit"):
                return rate(self.confidence, side)
            return lead.of(fit, self.asking | {"sided": side}) if fit else Estimate(np.nan)

        return judged(lead, self.target, bounded, why)

    @classmethod
    def estimates(cls, entry: Mapping[Any, Any]) -> Iterator[Estimate]:
        for value in entry.values():
            if isinstance(value, Estimate):
                yield value
            elif isinstance(value, Mapping):
                yield from cls.estimates(value)
            elif isinstance(value, list):
                yield from cls.estimates(dict(enumerate(value)))
