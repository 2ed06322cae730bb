"""The answer where nobody knows the right model: an interval that spans those of all that the data allow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.source import Source
from relfit.distributions import Life
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.numeric import listing
from relfit.results.caveats import Reach
from relfit.results.fit import Fit, Stresses
from relfit.results.kinds import from_nested, nested
from relfit.stress.laws import Condition

UNION = "union"


def union(estimates: Sequence[Estimate]) -> Estimate:
    """The first one's value, between the lowest and the highest bound of any."""
    first = estimates[0]
    if len(estimates) == 1:
        return first
    ends = np.array([estimate.ends for estimate in estimates])
    lower, upper = np.fmin.reduce(ends[:, 1]), np.fmax.reduce(ends[:, 2])
    caveats = tuple(dict.fromkeys(caveat for estimate in estimates for caveat in estimate.warnings))
    method = UNION if first.confidence else first.method
    return Estimate(first.value, lower, upper, first.confidence, method, first.sided, caveats)


@dataclass(frozen=True, eq=False, repr=False)
class Span(Fit):
    """The first of `fits` gives the central life, so that all the central values belong together."""

    kind = "span"

    fits: tuple[Fit, ...]

    @property
    def name(self) -> str:
        return ", ".join(fit.name for fit in self.fits)

    @property
    def label(self) -> str:
        return listing([fit.label for fit in self.fits], "or")

    def _subject(self, what: str) -> str:
        return f"The {what}"

    @property
    def status(self) -> str:
        return self.fits[0].status

    @property
    def life(self) -> Life:
        return self.fits[0].life

    @property
    def time_unit(self) -> str | None:
        return self.fits[0].time_unit

    @property
    def reach(self) -> Reach | None:
        return self.fits[0].reach

    @property
    def sources(self) -> list[Source]:
        return self.fits[0].sources

    @property
    def survivors(self) -> Fleet | None:
        return self.fits[0].survivors

    @property
    def stresses(self) -> Stresses | None:
        return self.fits[0].stresses

    def at(self, condition: Condition | None = None, /, **stresses: float) -> Self:
        return type(self)(tuple(fit.at(condition, **stresses) for fit in self.fits))

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.fits[0].warnings

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate:
        return union(
            [fit.ask(question, confidence=confidence, interval=interval, sided=sided) for fit in self.fits]
        )

    def __repr__(self) -> str:
        return f"<Span of {self.name}>"

    def state(self) -> dict[str, Any]:
        return {"fits": [nested(fit) for fit in self.fits]}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(tuple(map(from_nested, state["fits"])))
