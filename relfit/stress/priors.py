"""The priors that a user states, and the default ones for stress slopes. Each is a central 90% range."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relfit.data.energy import energy_range
from relfit.errors import RelfitError
from relfit.numeric import require_range
from relfit.stress.design import Design
from relfit.stress.laws import StressLaws
from relfit.stress.term import find_column

Ranges = dict[str, tuple[float, float]]

DEFAULT_EA = (-0.3, 1.7)
SLOPE_REACH = 10.0  # by default ln(life) changes by less than this over the tested range of a stress


def prior_name(slope: str, own: Sequence[str]) -> str:
    """A slope's prior goes by its column's name, or by slope:NAME where one of the model's `own` has that."""
    return f"slope:{slope}" if slope.lower() in own else slope


def stated_ranges(given: Mapping[str, Any], laws: StressLaws, own: Sequence[str]) -> Ranges:
    """The user's ranges, under the names in `own` and those of the slopes."""
    slopes = {prior_name(slope.name, own): slope for slope in laws.slopes}
    thermal = [name for name, slope in slopes.items() if slope.thermal]
    ranges: Ranges = {}
    for key, ends in given.items():
        name = key.lower() if key.lower() in own else find_column(slopes, key)
        if name is None and key.startswith("slope:"):
            name = find_column(slopes, key.removeprefix("slope:"))
        if name is None and key.lower() == "ea" and len(thermal) == 1:
            name = thermal[0]
        if name is None or name in ranges:
            known = ", ".join([*own, *(["ea"] if len(thermal) == 1 else []), *slopes])
            raise RelfitError(f"there is no place for a prior on '{key}'; give at most one each for {known}")
        if name in thermal and np.shape(ends) == (2,):
            ends = energy_range(ends, f"the prior on {key}")
        ranges[name] = require_range(f"the prior on {key}", ends, -math.inf if name in slopes else 0)
    return ranges


def slope_ranges(stated: Ranges, design: Design, own: Sequence[str]) -> Ranges:
    """For each slope, under its own name."""
    ranges = {}
    for slope, width in zip(design.laws.slopes, np.ptp(design.raw, axis=0).tolist(), strict=True):
        given = stated.get(prior_name(slope.name, own))
        if not (given or slope.thermal or width):
            raise RelfitError(f"'{slope.name}' was tested at one level; give its slope a prior (--prior)")
        ranges[slope.name] = given or (
            DEFAULT_EA if slope.thermal else (-SLOPE_REACH / width, SLOPE_REACH / width)
        )
    return ranges
