"""Failure times that were rounded to whole months or days, and so are really intervals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import RelfitError

# How far below the recorded time a failure's interval starts, in steps.
DIRECTIONS = {"up": 1.0, "nearest": 0.5, "down": 0.0}
FEWEST_FAILURES = 8


def _step(data: LifeData) -> float | None:
    """The largest whole number that divides every time, if they are all whole."""
    times = data.lower[data.lower == data.upper]
    if not len(times) or (times != np.rint(times)).any() or times.max() > 2**53:
        return None
    whole = data.lower[(data.lower == np.rint(data.lower)) & (data.lower <= 2**53)]
    return float(np.gcd.reduce(whole.astype(np.int64)))


def looks_rounded(data: LifeData) -> bool:
    """Whether the failures are at whole numbers, and most are tied."""
    exact = data.lower == data.upper
    failures = data.count @ exact
    return bool(
        failures >= FEWEST_FAILURES and _step(data) and 1 < len(np.unique(data.lower[exact])) <= failures / 2
    )


def as_intervals(data: LifeData, direction: str) -> LifeData:
    if direction not in DIRECTIONS:
        raise RelfitError(f"rounded must be one of {', '.join(DIRECTIONS)}, not {direction!r}")
    step = _step(data)
    if not step:
        raise RelfitError(
            "--rounded needs failure times that are whole numbers; leave it out, or give intervals"
        )
    state = data.state()  # which keeps the failures at time 0: rounded down, they are in the first interval
    exact, start = state["lower"] == state["upper"], state["lower"] - DIRECTIONS[direction] * step
    state["lower"] = np.where(exact, np.maximum(start, state["entry"]), state["lower"])
    state["upper"] = np.where(exact, start + step, state["upper"])
    if data.source:
        note = f"Failure times are read as intervals of {step:g} (rounded: {direction})."
        state["source"] = replace(data.source, notes=(*data.source.notes, note)).to_dict()
    return LifeData.from_state(state)
