"""`design`: from what the user knows or guesses to the plans for an accelerated test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.data.energy import activation_energy
from relfit.data.temperature import from_kelvin, to_kelvin
from relfit.decisions.accelerated_test.precision import Allocation, Planning, rising
from relfit.decisions.accelerated_test.result import UNITS, Designs
from relfit.decisions.spread import assumed_sharpness
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError, RelfitWarning, emit, hushed
from relfit.life.fits.base import LifeFit
from relfit.life.selection.comparison import LifeComparison
from relfit.numeric import (
    DEFAULT_SEED,
    Given,
    failed_share,
    number,
    require_between,
    require_number,
    require_seed,
    require_whole,
)
from relfit.results.given import GivenModels
from relfit.stress.laws import Condition, StressLaws, StressSpec
from relfit.stress.term import FACTOR, LAWS, StressTerm


def _only_term(laws: StressLaws) -> StressTerm:
    if len(laws.terms) != 1 or laws.terms[0].law == FACTOR or laws.multiplied:
        raise RelfitError(
            f"a design takes the plain law of one stress, not {laws}; give it as planning values"
        )
    return laws.terms[0]


def _from_celsius(term: StressTerm, name: str, celsius: float | None, other: Any) -> Any:
    """A stress that may be given as a temperature, or else in its column's own unit."""
    if celsius is None:
        return other
    if other is not None or not term.temp_unit:
        raise RelfitError(f"--{name}-temp is for a temperature that is given in no other way; leave it out")
    require_number(f"{name}_temp", celsius, -np.inf)
    return round(float(from_kelvin(to_kelvin(celsius, "C"), term.temp_unit)), 9)


def _guessed_life(
    dist: str | None,
    cv: float | None,
    shape: float | None,
    life: float | None,
    mttf: float | None,
    gamma: float,
) -> Distribution:
    if dist is None or (life is None) == (mttf is None):
        raise RelfitError(
            "give a saved fit, or planning values: --dist with its --shape or --cv, and either --life or "
            "--mttf at use"
        )
    family = family_named(dist)
    standard = family.at(0.0, assumed_sharpness(family, cv, shape))
    if life is not None:
        scale = require_number("life", life, 0) / standard.quantile(failed_share(gamma))
    else:
        scale = require_number("mttf", mttf or 0, 0) / standard.mean()
    return family.at(np.log(scale), standard.sharpness)


def _fitted(
    fit: Any, dist: str | None, use: Condition | None, use_temp: float | None
) -> tuple[LifeFit, list[RelfitWarning]]:
    """At the condition in service."""
    with hushed():
        given = GivenModels.placed(fit, dist, use)
        leader = given.leader
        if (
            not isinstance(leader, LifeFit)
            or not leader.stresses
            or leader.model.structure != "single"
            or leader.model.shape_by
        ):
            raise RelfitError(
                "a design needs one distribution with one shape, fitted under a stress law; refit with "
                "--stress and --model single, or give planning values"
            )
        term = _only_term(leader.stresses.laws)
        own = (fit.first if isinstance(fit, LifeComparison) else fit).stresses
        if use_temp is None and not use and not (own and own.use):
            raise RelfitError("this fit has no condition in service; add --use-temp, or --use COLUMN=VALUE")
        if use_temp is not None:
            leader = leader.at({term.column: _from_celsius(term, "use", use_temp, use)})
    if leader.status != "ok":
        raise RelfitError(
            f"the {leader.label} fit has no finite estimate to plan from; choose another --dist"
        )
    return leader, [each for each in given.caveats(leader) if each.code != "stress_extrapolation"]


def _given_plan(
    levels: Given | None, shares: Given | None, units: int, planning: Planning
) -> Allocation | None:
    if levels is None:
        if shares is not None:
            raise RelfitError("--shares divides the units among --levels; give both")
        return None
    require_between("levels", levels, -np.inf)
    stresses = np.atleast_1d(np.asarray(levels, dtype=float))
    if len(set(stresses)) != len(stresses) or len(stresses) < 2:
        raise RelfitError("a plan needs two or more levels, all different; correct --levels")
    if np.max(planning.severity(stresses)) > 1 + 1e-9:
        raise RelfitError(
            f"a level lies beyond the highest stress, {planning.highest:g}; correct one of the two"
        )
    shares = np.full(len(stresses), 1 / len(stresses)) if shares is None else shares
    require_between("shares", shares, 0)
    total = np.sum(shares)
    if np.size(shares) != len(stresses) or not np.isclose(total, [1, 100, units], rtol=0.015).any():
        raise RelfitError(f"give one share for each level, with a sum of 1, of 100 or of the {units:,} units")
    exact = units * np.divide(shares, total)
    whole = np.floor(exact + 1e-9)
    whole[np.argsort(whole - exact, kind="stable")[: units - int(whole.sum())]] += 1  # the largest remainders
    if not whole.all():
        raise RelfitError(
            f"the level {stresses[whole.argmin()]:g} gets no unit; raise its share, or leave it out"
        )
    return rising(stresses, whole)


def design(
    fit: Any = None,
    *,
    units: int,
    hours: float,
    dist: str | None = None,
    shape: float | None = None,
    cv: float | None = None,
    life: float | None = None,
    mttf: float | None = None,
    gamma: float = 90.0,
    ea: float | str | None = None,
    use_temp: float | None = None,
    max_temp: float | None = None,
    stress: StressSpec | None = None,
    fixed: Mapping[str, float] | None = None,
    use: Condition | None = None,
    temp_unit: str | None = None,
    max_stress: float | None = None,
    levels: Given | None = None,
    shares: Given | None = None,
    time_unit: str | None = None,
    seed: int = DEFAULT_SEED,
) -> Designs:
    """The stresses and units that best estimate the life at use that `gamma` percent survive.

    fit: a fit or a comparison under one stress. Without it, `dist`, its `shape` or `cv`, and that `life` or
        the `mttf` at use are the planning values.
    ea, use_temp, max_temp: Arrhenius' law, in Celsius. For any law, give `stress`, `fixed`, `use` and
        `max_stress` instead.
    hours: the length of the test, in the time unit of the life.
    levels, shares: a plan of your own, to judge beside the best ones. The levels are in the unit of the
        highest stress, and the shares are equal by default.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> plans = relfit.design(motors, max_temp=220, units=60, hours=5000).to_frame()
    """
    units, hours = require_whole("units", units, *UNITS), require_number("hours", hours, 0)
    gamma = require_number("gamma", gamma, 0, 100)
    require_seed(seed)
    doubts: list[RelfitWarning] = []
    if fit is not None:
        if any(each is not None for each in (shape, cv, life, mttf, ea, stress, fixed, temp_unit, time_unit)):
            raise RelfitError("a fit gives the planning values and the law; leave out either it or them")
        leader, doubts = _fitted(fit, dist, use, use_temp)
        term, planned, time_unit = leader.evidence.laws.terms[0], leader.distribution, leader.time_unit
        if term.fixed is None:
            term = replace(term, fixed=float(leader.model.slope_quantity(term.column).value(leader.theta)[0]))
        in_use = (leader.use or {})[term.column]
    else:
        planned, time_unit = _guessed_life(dist, cv, shape, life, mttf, gamma), time_unit or "h"
        laws = StressLaws.parse(
            stress or {f"temp_{(temp_unit or 'c').lower()}": "arrhenius"}, fixed, temp_unit
        )
        term = _only_term(laws)
        if ea is not None and term.temp_unit and term.fixed is None:
            term = replace(term, fixed=activation_energy(ea, "ea"))
        elif ea is not None or term.fixed is None:
            how = "--ea" if term.temp_unit else f"--fix {term.column}=SLOPE"
            raise RelfitError(
                f"the {term.law} law needs one planning value of its {LAWS[term.law]}; give {how}"
            )
        in_use = _from_celsius(term, "use", use_temp, laws.condition(use)[term.column] if use else None)
    highest = _from_celsius(term, "max", max_temp, max_stress)
    if in_use is None or highest is None:
        needed = (
            "--use-temp and --max-temp" if term.temp_unit else f"--use {term.column}=VALUE and --max-stress"
        )
        raise RelfitError(
            f"a design needs the stress in service and the highest that the test may use: {needed}"
        )
    highest = require_number("the highest stress", highest, -np.inf)
    planning = Planning(life=planned, term=term, use=in_use, highest=highest, hours=hours, gamma=gamma)
    if not planning.life_at(highest).location < planned.location:
        raise RelfitError(
            f"life is no shorter at {highest:g} than in use at {in_use:g}, so nothing is accelerated; check "
            "both, and the sign of the slope (life ~ x^-n has the slope -n)"
        )
    if (most := units * float(planning.failing(highest))) < 0.1:
        raise RelfitError(
            f"even with all units at {highest:g}, only {number(most, 2)} failures are expected; test for "
            "longer or at a higher stress, or show a life without failures with relfit plan"
        )
    if levels is not None and max_temp is not None:  # then they too are in Celsius
        levels = [_from_celsius(term, "max", level, None) for level in np.atleast_1d(levels)]
    given = _given_plan(levels, shares, units, planning)
    result = Designs(
        planning=planning, units=units, given=given, time_unit=time_unit, seed=seed, doubts=tuple(doubts),
        sources=() if fit is None else tuple(leader.sources),
    )  # fmt: skip
    emit(result.warnings)
    return result
