"""What was asked for, and the verdict on a requirement for it: met, not shown or not met."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data.source import FIT_HOURS, HOURS_IN
from relfit.errors import RelfitError, hushed
from relfit.inference.estimate import OPPOSITE, Estimate
from relfit.inference.question import MeanLife, Question, Survival, TimeAt
from relfit.numeric import failed_share, require_number
from relfit.stored.fields import Positive, Sparse, one_of, require
from relfit.stored.record import Record

if TYPE_CHECKING:
    from relfit.results.fit import Asking, Fit

MET, NOT_SHOWN, NOT_MET = VERDICTS = ("met", "not_shown", "not_met")
Verdict = Mapping[str, Any]  # as `judged` gives it
MISFIT = "no model tried fits these data"
_AT_A_NUMBER = ("b_life", "gamma_life", "reliability")


@dataclass(frozen=True)
class Measure(Record):
    """One figure of a life. `kind` and `at` are its keys in an answer: B5 is ("b_life", 5)."""

    kind: Annotated[str, one_of(("mttf", "median", "fit", *_AT_A_NUMBER))]
    at: Sparse[Positive | None] = None  # a percent, or a time

    @classmethod
    def named(cls, name: str, time: float | None = None) -> Self:
        """From a requirement's name. A reliability is that at `time`, and a FIT the average up to it."""
        kind = str(name).strip().lower().replace("mtbf", "mttf")
        if percent := re.fullmatch(r"b(\d*\.?\d+)", kind):
            return cls("b_life", require_number(f"the percent in {name}", float(percent[1]), 0, 100))
        if kind in ("mttf", "median"):
            return cls(kind)
        if kind not in ("reliability", "fit"):
            raise RelfitError(
                f"a requirement is on mttf, median, a B-life such as b10, reliability or fit, not '{name}'"
            )
        if kind == "reliability" and time is None:
            raise RelfitError("a required reliability needs its time; add --at TIME (at= in Python)")
        return cls(kind, time)

    @classmethod
    def first_of(cls, asked: Mapping[str, Any]) -> Self | None:
        """Of the added questions, by their keys in an answer."""
        return next((cls(kind, float(at)) for kind in _AT_A_NUMBER for at in asked.get(kind, ())), None)

    @property
    def name(self) -> str:
        return f"b{self.at:.15g}" if self.kind == "b_life" else self.kind

    @property
    def is_mean(self) -> bool:
        return self.kind in ("mttf", "fit") and not self.at

    @property
    def safe_side(self) -> str:
        return "upper" if self.kind == "fit" else "lower"

    @property
    def question(self) -> Question:
        """Of any but a FIT."""
        if self.kind in ("mttf", "reliability"):
            return Survival((self.at,)) if self.at else MeanLife()
        percent = self.at or 50
        return TimeAt(
            (float(np.log1p(-failed_share(percent) if self.kind == "gamma_life" else -percent / 100)),)
        )

    def within(self, answer: Mapping[str, Any]) -> Estimate:
        """Its estimate in an answer, or in a model's entry."""
        found = answer.get(self.name) if self.at is None or self.name == "b10" else None
        found = found or answer.get(self.kind, {}).get(f"{self.at or 0:.15g}")
        return found if isinstance(found, Estimate) else Estimate(math.nan)

    def of(self, fit: Fit, asking: Asking) -> Estimate:
        with hushed():
            if self.kind == "fit":
                return self._average_rate(fit, asking | {"sided": OPPOSITE[asking["sided"]]})
            return getattr(fit, self.kind)(*filter(None, [self.at]), **asking)

    def _average_rate(self, fit: Fit, asking: Asking) -> Estimate:
        if fit.time_unit not in HOURS_IN:
            raise RelfitError(
                "a FIT counts failures in 10^9 hours, and these times are not known to be hours or the like; "
                "add --time-unit h if they are, or require a life or a reliability"
            )
        per_unit = FIT_HOURS / HOURS_IN[fit.time_unit]
        if (time := self.at) is None:
            return fit.mttf(**asking).reversed(lambda life: per_unit / life)
        return fit.reliability(time, **asking).reversed(lambda share: abs(np.log(share)) * per_unit / time)

    def verify(self) -> None:
        require(self.kind == "fit" or (self.at is None) != (self.kind in _AT_A_NUMBER), "'at' is amiss")


MTTF, MEDIAN, B10 = Measure("mttf"), Measure("median"), Measure("b_life", 10)


def filed(found: Mapping[Measure, Estimate]) -> dict[str, Any]:
    """Under their keys in an answer, where `Measure.within` finds them."""
    answer: dict[str, Any] = {each.name: found[each] for each in found if not each.at or each == B10}
    for each in (each for each in found if each.at and each != B10):
        answer.setdefault(each.kind, {})[f"{each.at:.15g}"] = found[each]
    return answer


def read_requirement(given: Any, time: float | None) -> tuple[Measure, float]:
    """From such as {"b10": 5000}."""
    if not isinstance(given, Mapping) or len(given) != 1:
        raise RelfitError('give one requirement at a time, as --require b10=5000 (require={"b10": 5000})')
    ((name, target),) = given.items()
    measure = Measure.named(name, time)
    target = require_number(f"the required {name}", target, 0)
    if measure.kind == "reliability" and target >= 1:
        raise RelfitError(f"a required reliability is a share below 1, such as 0.95, not {target:g}")
    return measure, target


def judged(
    measure: Measure, target: float, bounded: Callable[[str], Estimate], why: str | None = None
) -> Verdict:
    """`bounded` gives the measure with its "lower" or its "upper" bound.

    `bound` is the one on the safe side, which can be claimed, and `best_case` the other. `why` says what
    keeps them from showing anything either way, if something does.
    """
    sides = measure.safe_side, OPPOSITE[measure.safe_side]
    safe, hopeful = map(bounded, sides)
    bound, best = float(getattr(safe, sides[0])), float(getattr(hopeful, sides[1]))
    sign = 1 if measure.safe_side == "lower" else -1
    verdict = MET if sign * bound >= sign * target else NOT_MET if sign * best < sign * target else NOT_SHOWN
    return {
        "question": measure.name,
        **({"at": measure.at} if measure.at and measure.kind != "b_life" else {}),
        "target": target,
        "bound": math.nan if why else bound,
        "verdict": NOT_SHOWN if why else verdict,
        "value": float(safe.value),
        "best_case": best,
        "confidence": safe.confidence,
        **({"why": why} if why else {}),
    }


def judged_by_figure(measure: Measure, target: float, answer: Mapping[str, Any]) -> Verdict:
    """From a stored answer alone. Each end of a 90% interval is a 95% bound."""
    found = measure.within(answer)
    if found.sided == "two" and found.confidence:
        found = replace(found, confidence=(1 + found.confidence) / 2)
    return judged(measure, target, lambda _: found, MISFIT if answer.get("rejected") else None)


def worst_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on them all."""

    def badness(each: Verdict) -> tuple[int, float]:
        return VERDICTS.index(each["verdict"]), each["bound"] * (1 if each["question"] == "fit" else -1)

    return max(verdicts, key=badness)
