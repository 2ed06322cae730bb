"""Priors in an engineer's terms: each is a central 90% range."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relfit.distributions import Distribution
from relfit.errors import RelfitError
from relfit.inference.prior import Prior, normal_between, spread_of_cv
from relfit.inference.quantities import Mean, Percentile
from relfit.life.evidence import Evidence
from relfit.life.laws import StressLaws, find_column
from relfit.numeric import Array, require_range

Ranges = dict[str, tuple[float, float]]

DEFAULT_CV = (0.05, 10.0)
DEFAULT_EA = (-0.3, 1.7)
LIFE_REACH = 1000.0  # by default B10 lies within this factor of the longest time, whatever its unit
SLOPE_REACH = 10.0  # and ln(life) changes by less than this over the tested range of a stress


def stated_ranges(given: Mapping[str, Any], laws: StressLaws, own: Sequence[str]) -> Ranges:
    """The user's ranges, under the names in `own` and those of the stress columns."""
    slopes = {term.column: term for term in laws.free}
    thermal = [column for column, term in slopes.items() if term.temp_unit]
    ranges: Ranges = {}
    for key, ends in given.items():
        name = key.lower() if key.lower() in own else find_column(slopes, key)
        if name is None and key.lower() == "ea" and len(thermal) == 1:
            name = thermal[0]
        if name is None or name in ranges:
            known = ", ".join([*own, *["ea"] * (len(thermal) == 1), *slopes])
            raise RelfitError(f"there is no place for a prior on '{key}'; give at most one each for {known}")
        ranges[name] = require_range(f"the prior on {key}", ends, -math.inf if name in slopes else 0)
    if "b10" in ranges and "mttf" in ranges:
        raise RelfitError("a prior on b10 and one on mttf both set the scale; give only one")
    return ranges


def slope_ranges(stated: Ranges, laws: StressLaws, tested: Mapping[str, Array]) -> Ranges:
    ranges = {}
    for term in laws.free:
        width = float(np.ptp(term.transform(term.read(tested))))
        if term.column not in stated and not term.temp_unit and width == 0:
            raise RelfitError(f"'{term.column}' was tested at one level; give its slope a prior (--prior)")
        default = DEFAULT_EA if term.temp_unit or not width else (-SLOPE_REACH / width, SLOPE_REACH / width)
        ranges[term.column] = stated.get(term.column, default)
    return ranges


def complete(
    given: Mapping[str, Any],
    evidence: Evidence,
    family: type[Distribution],
    shaped: bool,
    use: Mapping[str, float] | None,
) -> tuple[Ranges, dict[str, float] | None]:
    """Ranges for a life, each slope and the cv, in that order; and the condition of that life."""
    laws, life = evidence.laws, evidence.life
    stated = stated_ranges(given, laws, ("cv", "b10", "mttf"))
    ranges: Ranges = {name: stated[name] for name in ("b10", "mttf") if name in stated}
    condition = dict(use) if use else None
    if ranges and laws and not use:
        raise RelfitError("a prior on a life under stress holds at the use condition; give that too (--use)")
    if not ranges:
        ranges["b10"] = (life.longest / LIFE_REACH, life.longest * LIFE_REACH)
        if (
            laws
        ):  # at the level with the most failures, so that the prior does not depend on the use condition
            conditions, level = evidence.levels
            busiest = np.bincount(level, life.count * (life.failed + 1e-9)).argmax()
            condition = dict(zip(laws.columns, conditions[busiest].tolist(), strict=True))
    ranges |= slope_ranges(stated, laws, life.covariates)
    if shaped:
        ranges["cv"] = stated.get(
            "cv", (DEFAULT_CV[0], min(DEFAULT_CV[1], math.floor(min(family.max_cv, 99) * 10) / 10))
        )
        family.sharpness_for_cv(ranges["cv"])
    return ranges, condition


def prior_from(
    ranges: Ranges,
    condition: Mapping[str, float] | None,
    evidence: Evidence,
    family: type[Distribution],
    sharpness: float | None,
) -> Prior:
    place = evidence.contrast(condition)
    anchor = Mean(family, *place) if "mttf" in ranges else Percentile(family, *place, math.log(0.9))
    ends = [np.log(ranges["mttf" if "mttf" in ranges else "b10"])]
    ends += [
        np.multiply(ranges[term.column], evidence.spread[i]) for i, term in enumerate(evidence.laws.free)
    ]
    ends += [spread_of_cv(family, np.array(ranges["cv"]))] if sharpness is None else []
    mean, deviation = np.transpose([normal_between(*each) for each in ends])
    return Prior(anchor, mean, deviation, sharpness)
