"""The range in which a parameter must stay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relfit.data.columns import as_column
from relfit.errors import RelfitError
from relfit.numeric import Array


class Limits(NamedTuple):
    """Either end may be None."""

    lower: Array = None
    upper: Array = None

    def hold(self, value: Array) -> Array:
        """Whether each value lies within the limits."""
        low = -np.inf if self.lower is None else self.lower
        high = np.inf if self.upper is None else self.upper
        return (value >= low) & (value <= high)

    def excess(self, value: Array) -> Array:
        """How far a value lies beyond the nearer limit; below 0 within them."""
        if self.lower is None:
            return value - self.upper
        below = self.lower - value
        return below if self.upper is None else np.maximum(value - self.upper, below)

    def times(self, factor: Array) -> Limits:
        """The limits multiplied by `factor`."""
        return Limits(*(None if end is None else end * factor for end in self))

    def toward(self, direction: float) -> Array:
        """The end that a rising (1) or falling (−1) parameter meets."""
        return self.upper if direction > 0 else self.lower


def parse_limits(lower: Array, upper: Array, relative: bool = False) -> tuple[Limits, ...]:
    """One `Limits` for each value given. A single value on one side serves all those on the other."""
    lows = [None] if lower is None else as_column(lower, "lower").tolist()
    highs = [None] if upper is None else as_column(upper, "upper").tolist()
    if (lower is None and upper is None) or not lows or not highs:
        raise RelfitError("say when a specimen has failed: give --upper, --lower or both (upper= in Python)")
    count = max(len(lows), len(highs))
    if {len(lows), len(highs)} - {1, count}:
        raise RelfitError(
            f"{len(lows)} lower limits do not pair with {len(highs)} upper; give one or as many"
        )
    found = tuple(map(Limits, lows * (count // len(lows)), highs * (count // len(highs))))
    for limits in found:
        if not all(end is None or np.isfinite(end) for end in limits):
            raise RelfitError("a limit must be a finite number; leave out a side that has none")
        if None not in limits and limits.lower >= limits.upper:
            raise RelfitError(f"the lower limit {limits.lower:g} is not below the upper {limits.upper:g}")
        if relative and (1 in limits or not limits.hold(1.0)):
            raise RelfitError(
                "a relative limit is a multiple of the initial value: write upper 1.1 (110%) for a rise of "
                "a tenth, or lower 0.7 (70%) for a fall to seven tenths"
            )
    return found
