"""A number with its interval."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array, number, plain, require_between

OPPOSITE = {"two": "two", "lower": "upper", "upper": "lower"}


def tail_area(confidence: float, sided: str = "two") -> float:
    """The chance with which each reported bound may be wrong."""
    require_between("confidence", confidence, 0, 1, "; write 0.9 for 90%")
    if sided not in OPPOSITE:
        raise RelfitError(f"sided must be 'two', 'lower' or 'upper', not {sided!r}")
    return (1 - confidence) / 2 if sided == "two" else 1 - confidence


@dataclass(frozen=True)
class Estimate:
    """A value between two bounds: floats, or arrays where the question was asked at several times.

    An unbounded number is infinite; one that does not exist is NaN. The open side of a one-sided
    interval is the end of the quantity's range.
    """

    value: Array
    lower: Array = np.nan
    upper: Array = np.nan
    confidence: float | None = None
    method: str | None = None
    sided: str = "two"
    warnings: tuple[RelfitWarning, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if type(self.value) is type(self.lower) is type(self.upper) is float:
            return
        names = ("value", "lower", "upper")
        columns = np.array(np.broadcast_arrays(self.value, self.lower, self.upper), dtype=float)
        columns.flags.writeable = False
        vars(self).update(zip(names, map(plain, columns), strict=True))

    def __float__(self) -> float:
        return float(self.value)

    def item(self, index: int) -> Estimate:
        """One estimate out of an array of them."""
        ends = self.value[index], self.lower[index], self.upper[index]
        return Estimate(*ends, self.confidence, self.method, self.sided)

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")
    def reversed(self, falling: Callable[[Array], Array]) -> Estimate:
        """The estimate of a falling function of this quantity, such as a life from a rate."""
        value, lower, upper = (falling(np.asarray(end)) for end in (self.value, self.upper, self.lower))
        return replace(self, value=value, lower=lower, upper=upper, sided=OPPOSITE[self.sided])

    def __str__(self) -> str:
        if np.ndim(self.value):
            return "\n".join(str(self.item(index)) for index in range(len(self.value)))
        if self.confidence is None or np.isnan([self.lower, self.upper]).all():
            return number(self.value)
        level = f"{100 * self.confidence:g}%"
        bounds = {
            "two": f"{level} interval {number(self.lower)} to {number(self.upper)}",
            "lower": f"{level} lower bound {number(self.lower)}",
            "upper": f"{level} upper bound {number(self.upper)}",
        }
        return f"{number(self.value)} ({bounds[self.sided]}, {self.method})"

    def to_dict(self) -> dict[str, Any]:
        keys = ["value", "lower", "upper", "confidence", "method"] + ["sided"] * (self.sided != "two")
        return {key: getattr(self, key) for key in keys}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Estimate:
        ends = (np.array(stored[key], dtype=float) for key in ("value", "lower", "upper"))
        value, lower, upper = ends
        return cls(value, lower, upper, stored["confidence"], stored["method"], stored.get("sided", "two"))
