"""The answer where nobody knows the right model: an interval that spans those of all that the data allow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.source import Source
from relfit.distributions import Life
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.inference.question import Function, MeanLife, Question
from relfit.numeric import Numbers, listing
from relfit.results.caveats import Reach
from relfit.results.fit import Asking, Fit, Stresses
from relfit.results.kinds import from_nested, nested
from relfit.stress.laws import Condition

UNION = "union"
MANY_FAILURES = 2000  # a Wald bound is then as good as a profile one, and far quicker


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


def _levelled_mean(life: Life, age: Numbers) -> Numbers:
    """The mean life if the failure rate falls no further after `age`."""
    return life.mean() - life.sf(age) * np.maximum(life.remaining_life(age) - 1 / life.hazard(age), 0)


@dataclass(frozen=True, eq=False, repr=False)
class Span(Fit):
    """The first of `fits` gives the central life, so that all the central values belong together.

    No data can show that a falling failure rate goes on falling. `levels_off` gives the place of such a fit,
    and the age after which the MTTF's lower bound takes its rate to stay level.
    """

    kind = "span"

    fits: tuple[Fit, ...]
    levels_off: tuple[int, float] | None = None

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
        asking: Asking = {"confidence": confidence, "interval": interval, "sided": sided}
        found = union([fit.ask(question, **asking) for fit in self.fits])
        if not (self.levels_off and question == MeanLife() and interval == "auto"):
            return found
        fit, age = self.fits[self.levels_off[0]], self.levels_off[1]
        if fit.reach and fit.reach.units * fit.reach.failed_fraction > MANY_FAILURES:
            asking["interval"] = "wald"
        levelled = fit.ask(Function((age,), function=_levelled_mean), **asking)
        return replace(found, lower=np.fmin(found.lower, levelled.lower), method=UNION)

    def __repr__(self) -> str:
        return f"<Span of {self.name}>"

    def state(self) -> dict[str, Any]:
        return {"fits": [nested(fit) for fit in self.fits], "levels_off": self.levels_off}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        levels_off = state.get("levels_off")
        return cls(tuple(map(from_nested, state["fits"])), levels_off and tuple(levels_off))
