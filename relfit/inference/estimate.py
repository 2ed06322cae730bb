"""A number with its interval."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.numeric import Array, Floats, counted, number, plain, require_between

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import Value
else:
    Value = TypeVar("Value", covariant=True)

METHODS = ("auto", "calibrated", "profile", "wald", "exact")
FEW_FAILURES, FEWEST_CALIBRATED = 20, 3  # below these, a plain and a calibrated interval are rough
OPPOSITE = {"two": "two", "lower": "upper", "upper": "lower"}
_UNKNOWN: Array = np.nan


def check_method(method: str) -> None:
    if method not in METHODS:
        raise RelfitError(f"interval must be one of {', '.join(METHODS)}, not {method!r}")


def few_failures(failures: float, method: str) -> list[RelfitWarning]:
    message = f"With {counted(failures, 'failure')}, a {method} interval may miss more often than it states."
    return warning_if(is_rough(failures, method), "few_failures", message)


def is_rough(failures: Array, method: str) -> Array:
    return (failures > 0) & (failures < (FEWEST_CALIBRATED if method == "calibrated" else FEW_FAILURES))


def fallback(method: str, obstacle: str | None) -> list[RelfitWarning]:
    return warning_if(obstacle, "interval_fallback", f"The interval is {method}, because {obstacle}.")


def tail_area(confidence: float, sided: str = "two") -> float:
    """The chance with which each reported bound may be wrong."""
    require_between("confidence", confidence, 0, 1, "; write 0.9 for 90%")
    if sided not in OPPOSITE:
        raise RelfitError(f"sided must be 'two', 'lower' or 'upper', not {sided!r}")
    return (1 - confidence) / 2 if sided == "two" else 1 - confidence


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A value between two bounds: floats, or arrays where the question was asked at several times.

    An unbounded number is infinite; one that does not exist is NaN. The open side of a one-sided
    interval is the end of the quantity's range. As a type, a bare `Estimate` holds floats.
    """

    value: Value
    lower: Value = _UNKNOWN
    upper: Value = _UNKNOWN
    confidence: float | None = None
    method: str | None = None
    sided: str = "two"
    warnings: tuple[RelfitWarning, ...] = field(default=(), repr=False)
    asked: Mapping[str, Any] = field(default_factory=dict, repr=False)  # the times, or the like, by name
    model: str | None = field(default=None, repr=False)  # whose it is, where a fit holds several

    def __post_init__(self: Estimate[Array]) -> None:
        if type(self.value) is type(self.lower) is type(self.upper) is float:
            return
        names = ("value", "lower", "upper")
        columns = np.array(np.broadcast_arrays(self.value, self.lower, self.upper), dtype=float)
        columns.flags.writeable = False
        vars(self).update(zip(names, map(plain, columns), strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        alike = (self.confidence, self.method, self.sided) == (other.confidence, other.method, other.sided)
        return alike and np.array_equal(self.ends, other.ends, equal_nan=True)

    def __hash__(self) -> int:
        return hash((self.confidence, self.method, self.sided, *np.nan_to_num(self.ends).ravel().tolist()))

    @property
    def ends(self) -> Floats:
        """The value, the lower bound and the upper bound, down the first axis."""
        return np.array([self.value, self.lower, self.upper])

    def opened(self: Estimate[Array], span: tuple[float, float]) -> Estimate[Array]:
        """With the open side of a one-sided interval at the end of the quantity's range."""
        if self.sided == "two":
            return self
        return replace(self, upper=span[1]) if self.sided == "lower" else replace(self, lower=span[0])

    def __float__(self: Estimate[Array]) -> float:
        return float(self.value)

    def item(self: Estimate[Array], index: int) -> Estimate:
        """One estimate out of an array of them."""
        ends = self.value[index], self.lower[index], self.upper[index]
        return Estimate(*ends, self.confidence, self.method, self.sided)

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")
    def reversed(self: Estimate[Array], falling: Callable[[Array], Array]) -> Estimate[Array]:
        """The estimate of a falling function of this quantity, such as a life from a rate."""
        value, lower, upper = (falling(np.asarray(end)) for end in (self.value, self.upper, self.lower))
        return replace(self, value=value, lower=lower, upper=upper, sided=OPPOSITE[self.sided])

    def __repr__(self) -> str:
        shown = [each.name for each in fields(self) if each.repr] + (["model"] if self.model else [])
        return f"Estimate({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self: Estimate[Array]) -> str:
        if self.model:
            return (
                str(replace(self, model=None)) + ("\n" if np.ndim(self.value) else " ") + f"from {self.model}"
            )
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
        found = {key: getattr(self, key) for key in ("value", "lower", "upper", "confidence", "method")}
        return found if self.sided == "two" else found | {"sided": self.sided}

    def to_frame(self) -> pd.DataFrame:
        """A row for each time, or other number, that was asked about."""
        import pandas as pd

        columns = {**self.asked, **self.to_dict(), **({"model": self.model} if self.model else {})}
        flat = {name: np.ravel(each) if np.ndim(each) else each for name, each in columns.items()}
        return pd.DataFrame(flat, index=range(np.size(self.ends[0])))

    @classmethod
    def from_dict(cls: type[Estimate[Array]], stored: Mapping[str, Any]) -> Estimate[Array]:
        ends = (np.array(stored[key], dtype=float) for key in ("value", "lower", "upper"))
        value, lower, upper = ends
        return cls(value, lower, upper, stored["confidence"], stored["method"], stored.get("sided", "two"))
