"""The warnings that any kind of life can earn: it lies beyond its data, or its rivals disagree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relfit.errors import RelfitWarning, warning_if
from relfit.numeric import Array, Floats, Mask, Numbers, number

RARE = 0.25  # a percentile by which fewer failures than this are expected lies below the data


@dataclass(frozen=True)
class Reach:
    """How far the data behind a fit go. For many groups at once, the fields are arrays."""

    longest: Array
    failed_fraction: Array  # the largest under any one condition
    units: Array = np.inf  # whose lives were observed
    equivalent: float | None = None  # the greatest age, carried to the use condition, where that differs

    def is_beyond(self, time: Numbers) -> Mask:
        return (np.fmin(self.longest, self.equivalent or np.inf) < time) & (time < np.inf)

    def is_before(self, log_survival: Numbers) -> Mask:
        return np.asarray(-log_survival * self.units < RARE)

    def beyond(self, subject: str, times: Numbers) -> list[RelfitWarning]:
        """How far the longest of `times` lies past the data, in time and in the share failed."""
        time = (
            times if isinstance(times, float) else float(np.max(times, where=np.isfinite(times), initial=0))
        )
        if not self.is_beyond(time):
            return []
        message = f"{subject} is {number(time / self.longest, 3)} times the longest time observed"
        message += f" ({number(self.longest)})"
        if self.equivalent:
            message += f" and {number(time / self.equivalent, 3)} times the greatest equivalent age"
            message += f" ({number(self.equivalent)})"
        message += f", and the failed fraction reached {number(100 * self.failed_fraction, 3)}%."
        return [RelfitWarning("extrapolation", message)]

    def before(self, subject: str, log_survival: Numbers) -> list[RelfitWarning]:
        message = (
            f"{subject} lies before the first failure to expect among so few units. It rests on the model's "
            "lower tail."
        )
        return warning_if(self.is_before(log_survival).any(), "extrapolation", message)


def differ_widely(lives: Floats, factor: float) -> Mask:
    """Down the first axis, leaving out NaN."""
    return np.fmax.reduce(lives) > factor * np.fmin.reduce(lives)


def disagreement(
    code: str, measure: str, lives: Mapping[str, float], factor: float, advice: str
) -> list[RelfitWarning]:
    """A warning if the models named in `lives`, which the data do not separate, differ by over `factor`."""
    known = {name: life for name, life in lives.items() if life >= 0}
    if not known or not differ_widely(np.array([*known.values()]), factor):
        return []
    low, high = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
    message = (
        f"The data do not separate models whose {measure} run from {number(known[low])} ({low}) to "
        f"{number(known[high])} ({high}). {advice}"
    )
    return [RelfitWarning(code, message)]
