"""Array types, checks on numeric arguments, and the one way a number is written for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relfit.errors import RelfitError, RelfitWarning

Floats: TypeAlias = NDArray[np.floating]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = float | Floats  # a scalar broadcasts like an array
Several: TypeAlias = Sequence[float] | NDArray[np.floating | np.integer]
Given: TypeAlias = float | Several  # what a user may pass
# Inside a numerical kernel, where one name holds now a scalar and now an array. Not for interfaces.
Array: TypeAlias = Any

FAR = 700.0  # e^700 is near the largest float: a log beyond it stands for infinity
# Overflow to infinity and ln(0) are the right answers in far tails.
quiet = np.errstate(all="ignore")

DEFAULT_SEED = 0


def require_between(name: str, value: Array, low: float, high: float = math.inf, hint: str = "") -> None:
    """Refuse anything but numbers strictly between `low` and `high`."""
    try:
        values = np.asarray(np.add(value, 0.0), dtype=float)  # adding refuses text such as "0.5"
    except (TypeError, ValueError):
        raise RelfitError(f"{name} must be a number, not {value!r}") from None
    inside = (values > low) & (values < high)
    if not inside.all():
        wanted = f"a finite number above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise RelfitError(f"{name} must be {wanted}, not {values[~inside].flat[0]:g}{hint}")


def require_number(name: str, value: float, low: float, high: float = math.inf) -> float:
    require_between(name, value, low, high)
    if np.ndim(value):
        raise RelfitError(f"{name} must be one number, not several")
    return float(value)


def require_range(name: str, ends: Array, low: float) -> tuple[float, float]:
    require_between(name, ends, low)
    if np.shape(ends) != (2,) or not ends[0] < ends[1]:
        raise RelfitError(f"{name} must be a range of two numbers, the smaller first")
    return float(ends[0]), float(ends[1])


def require_whole(name: str, value: float, least: int, most: int) -> int:
    require_between(name, value, -math.inf)
    if value != int(value) or not least <= value <= most:
        raise RelfitError(f"{name} must be a whole number from {least:,} to {most:,}, not {value:g}")
    return int(value)


def as_ages(name: str, t: Given) -> Floats:
    require_between(name, t, -math.inf)
    ages = np.asarray(t, dtype=float)
    if (ages < 0).any():
        raise RelfitError(f"{name} must be a time of 0 or more, not {ages.min():g}")
    return ages


def failed_share(gamma: float) -> float:
    """1 − γ/100, taken in decimal: 99.9999999999 as a float has lost the digits that matter."""
    return float((100 - Decimal(repr(float(gamma)))) / 100)


def fraction_for_percent(gamma: Given, name: str = "gamma") -> list[RelfitWarning]:
    """Hardly anyone wants the life that under 1% of the units reach; they have written 0.9 for 90%."""
    return [
        RelfitWarning(
            "percent_as_fraction",
            f"{name} is a percent, so {each:.14g} means that only {each:.14g}% survive. For "
            f"{100 * each:.12g}%, write {100 * each:.12g}.",
        )
        for each in np.ravel(gamma)
        if each < 1
    ]


def require_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise RelfitError(f"seed must be a whole number of 0 or more, not {seed!r}")


def parabola_weights(x: Array) -> Array:
    """The weights of the values at −1, 0 and 1 in the parabola through them, at `x`."""
    return np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])


def plain(value: Array) -> Array:
    """A Python float for a scalar, so that it prints and serialises as one; an array otherwise."""
    return float(value) if np.ndim(value) == 0 else value


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` digits, with thousands separators; '-' for a number that does not exist."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def probability(value: float | None) -> str:
    """A probability with enough digits to show how far it is from 1."""
    if value is None or not 0.99 < value < 1:
        return number(value)
    return f"{value:.{min(3 - math.floor(math.log10(1 - value)), 16)}f}"


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"


def listing(names: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
