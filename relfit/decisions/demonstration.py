"""Demonstration tests: the units or hours with which passing shows a target, at a one-sided confidence."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any

import numpy as np
from scipy import special

from relfit.data.handbook import Handbook
from relfit.data.source import FIT_HOURS
from relfit.decisions.decision import Decision
from relfit.decisions.spread import assumed_sharpness
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError, RelfitWarning, emit, warning_if
from relfit.inference.analytic.exact import most_failed
from relfit.inference.estimate import tail_area
from relfit.life.counts.rates import rate_bound
from relfit.life.options import DEFAULT_CV, Recipe, families_named
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Array, fraction_for_percent, require_between, require_whole
from relfit.results.known import Family
from relfit.stored.fields import Added, Percent, Positive, Probability, Range, filled, one_of, require

MOST_UNITS, MOST_FAILURES = 10**15, 10**9
MARGINS = (1.0, 1.5, 2.0, 3.0, 5.0)  # how much better than the target a product may be


@dataclass(frozen=True, kw_only=True)
class Plan(Decision):
    """`target` is a value of `measure`: "mttf", "fit" or "life".

    One of `units` and `hours` is to be found.
    """

    kind = "plan"

    measure: Annotated[str, one_of(("mttf", "fit", "life"))]
    target: Positive
    gamma: Percent
    over: Positive | None
    units: Annotated[int, Range(ge=1, le=MOST_UNITS)] | None
    hours: Positive | None
    failures: Annotated[int, Range(ge=0, le=MOST_FAILURES)]
    confidence: Probability
    families: Annotated[tuple[Family, ...], filled]
    cv: Positive | None  # None where the shape has no finite cv
    factor: Positive
    true: tuple[Positive, ...]
    shape: Added[Positive | None] = None  # the one family's own, of which `cv` is then the equivalent
    repaired: Added[bool] = False

    def _life(self, name: str, value: float) -> Distribution:
        """The life of this family whose measure has the given value."""
        family = family_named(name)
        recipe = Recipe(shape=self.shape) if self.shape else Recipe(cv=self.cv)
        if self.measure == "mttf":
            s = assumed_sharpness(family, recipe.cv, recipe.shape) if family.shape_name else 0.0
            if (log_mean := family.log_mean_at(s)) == math.inf:
                raise RelfitError(
                    f"the {family.label} life has no finite MTTF at this shape; plan for a --life"
                )
            return family.at(math.log(value) - log_mean, s)
        if self.measure == "life":
            return recipe.fit(Evidence(Handbook(min_life=value, gamma=self.gamma)), family).distribution
        return recipe.fit(Evidence(Handbook(fit=value, hours=self.over)), family).distribution

    def _by_chi_square(self, name: str) -> bool:
        """Where failed units are repaired or replaced, as for a FIT, only the device-hours count."""
        return (self.repaired or self.measure == "fit") and name == "exponential"

    def _rate(self, value: float) -> float:
        """The constant rate per hour at which the measure has the given value."""
        return value / FIT_HOURS if self.measure == "fit" else 1 / self._life("exponential", value).mean()

    def _units(self, name: str, hours: float) -> float:
        if self._by_chi_square(name):
            needed = rate_bound(self.failures, hours * self.factor, self.confidence) / self._rate(self.target)
            return max(math.ceil(needed), 1 if self.repaired else self.failures + 1)
        fraction = self._life(name, self.target).cdf(hours * self.factor)
        sizes, tail = range(self.failures + 1, MOST_UNITS + 1), 1 - self.confidence
        least = bisect_left(sizes, -float(fraction), key=lambda n: -most_failed(self.failures, n, tail))
        return sizes[least] if least < len(sizes) else math.inf

    def _hours(self, name: str, units: int) -> float:
        if self._by_chi_square(name):
            hours = rate_bound(self.failures, units, self.confidence) / self._rate(self.target)
        else:
            fraction = most_failed(self.failures, units, 1 - self.confidence)
            hours = self._life(name, self.target).quantile(fraction)
        # Rounded up at the sixth digit, so that the printed plan still demonstrates the target.
        decimals = 5 - math.floor(math.log10(hours / self.factor))
        return round(math.ceil(hours / self.factor * 10.0**decimals) / 10.0**decimals, decimals)

    @cached_property
    def sizes(self) -> Mapping[str, tuple[float, float]]:
        """For each family, the units and the test hours of each."""
        if units := self.units:
            return MappingProxyType({name: (units, self._hours(name, units)) for name in self.families})
        hours = self.hours or 0
        return MappingProxyType({name: (self._units(name, hours), hours) for name in self.families})

    def chance_to_pass(self, true: Array, dist: str | None = None) -> Array:
        """For a product whose MTTF, FIT or life, whichever the target is, has the value `true`."""
        require_between("the true value", true, 0)
        if np.ndim(true):
            return np.array([self.chance_to_pass(each, dist) for each in true])
        name = dist or (self.families[0] if len(self.families) == 1 else None)
        if name not in self.families:
            raise RelfitError(f"name one of the plan's families: {', '.join(self.families)}")
        units, hours = self.sizes[name]
        if units == math.inf:
            return math.nan
        if self._by_chi_square(name):
            return float(special.pdtr(self.failures, self._rate(true) * units * hours * self.factor))
        fraction = self._life(name, true).cdf(hours * self.factor)
        return float(special.betaincc(self.failures + 1, units - self.failures, fraction))

    def better_by(self, margin: Array) -> Array:
        return self.target / margin if self.measure == "fit" else self.target * margin

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        entries, trues = {}, self.true or tuple(map(self.better_by, MARGINS))
        for name, (units, hours) in self.sizes.items():
            entries[name] = {
                "name": name,
                "status": "ok" if units < math.inf else "unbounded",
                "units": units,
                "hours": hours,
                "device_hours": units * hours,
                "hours_at_use": hours * self.factor,
                "chance_to_pass": {f"{true:.15g}": self.chance_to_pass(true, name) for true in trues},
            }
        return MappingProxyType(entries)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        spread = f"shape {self.shape:g}" if self.shape else f"cv = {self.cv:g}"
        message = f"The spread, {spread}, is an assumption, and the plan holds only if it is right."
        found = fraction_for_percent(self.gamma) if self.measure == "life" else []
        return (*found, *warning_if(self.families != ("exponential",), "assumed_cv", message))

    def to_dict(self) -> dict[str, Any]:
        return self._answers("measure", "target", "failures", "confidence", "factor", "repaired")

    def verify(self) -> None:
        is_constant = self.families == ("exponential",)
        require((self.units is None) != (self.hours is None), "it needs exactly one of 'units' and 'hours'")
        require(self.repaired or self.failures < (self.units or math.inf), "'failures' is not below 'units'")
        require(is_constant or not self.repaired, "'repaired' needs a constant rate")
        require(is_constant or self.over or self.measure != "fit", "a FIT target needs 'over'")


def plan(
    *,
    mttf: float | None = None,
    fit: float | None = None,
    over: float | None = None,
    life: float | None = None,
    gamma: float = 99.9,
    units: int | None = None,
    hours: float | None = None,
    failures: int = 0,
    confidence: float = 0.9,
    dist: str | Sequence[str] | None = None,
    cv: float | None = None,
    shape: float | None = None,
    repaired: bool = False,
    factor: float = 1.0,
    true: Sequence[float] = (),
) -> Plan:
    """The test that demonstrates an `mttf`, a `fit`, or a `life` that `gamma` percent survive.

    Give `hours` to get the units, or `units` to get the hours; the test passes with up to `failures`
    failures. `factor` is its acceleration. Families other than the exponential take a FIT as an average
    `over` some hours. `true` lists true values of the target's measure, for the chance of passing.

    The spread is `cv`, by default 0.8, or one family's own `shape`. With `repaired`, failed units are
    repaired or replaced and run on, at a constant rate; the exponential with as many failures as units
    implies it.

    >>> round(relfit.plan(mttf=1000, units=5)["exponential"]["hours"])
    461
    """
    targets = {
        name: value for name, value in (("mttf", mttf), ("fit", fit), ("life", life)) if value is not None
    }
    if len(targets) != 1:
        raise RelfitError("give exactly one target: --mttf, --fit, or --life with --gamma")
    if (units is None) == (hours is None):
        raise RelfitError("give either --hours, to get the units, or --units, to get the hours")
    ((measure, target),) = targets.items()
    positive = targets | {"hours": hours, "over": over, "cv": cv, "factor": factor, "true": true}
    for name, value in positive.items():
        require_between(name, 1 if value is None else value, 0)
    require_between("gamma", gamma, 0, 100)
    tail_area(confidence)
    failures = require_whole("failures", failures, 0, MOST_FAILURES)
    units = None if units is None else require_whole("units", units, 1, MOST_UNITS)
    if over is not None and fit is None:
        raise RelfitError(
            "--over is the time over which a FIT target is averaged; leave it out, or add --fit"
        )
    constant = fit is not None and over is None
    named = families_named(dist or ("exponential" if constant or repaired else None), shape)
    families = tuple(family.name for family in named)
    if units and units <= failures and not repaired:
        if families != ("exponential",):
            raise RelfitError(
                f"units must be a whole number from {failures + 1:,}, more than the failures; for units "
                "that are repaired and run on, add --repaired"
            )
        repaired = True
    if repaired and families != ("exponential",):
        raise RelfitError(
            "units that are repaired and run on are planned at a constant rate; give --dist exponential, or "
            "more units than failures and no --repaired"
        )
    if shape is not None:
        cv = float(named[0].at(0.0, assumed_sharpness(named[0], cv, shape)).cv())
    cv = DEFAULT_CV if cv is None else cv
    if dist is None:
        families = tuple(name for name in families if cv < family_named(name).max_cv)
    if constant and families != ("exponential",):
        raise RelfitError(
            "only the exponential has one failure rate; add --over, the hours that the FIT is an average of"
        )
    result = Plan(
        measure=measure, target=target, gamma=gamma, over=over, units=units, hours=hours, failures=failures,
        confidence=confidence, families=families, cv=cv if cv < math.inf else None, factor=factor,
        true=tuple(np.atleast_1d(true).tolist()), shape=shape, repaired=repaired,
    )  # fmt: skip
    result.to_dict()  # a family that cannot reach the cv is an error now, not at the first question
    emit(result.warnings)
    return result
