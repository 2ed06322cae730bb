"""How many of the units in service will fail in the time ahead."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from relfit.data.columns import as_counts
from relfit.data.fleet import Fleet
from relfit.data.life import LifeData
from relfit.decisions.decision import Decision
from relfit.decisions.forecast.at_risk import AtRisk
from relfit.decisions.forecast.failure_count import FailureCount, predict
from relfit.errors import RelfitError, RelfitWarning, RowError, check_keywords, emit, warning_if
from relfit.inference.estimate import Estimate, tail_area
from relfit.life.api import analyse
from relfit.life.options import Names, Recipe
from relfit.numeric import Floats, Given, number, require_number
from relfit.reading.life.ages import read_ages
from relfit.reading.second_table import ages_in, doubt_unstated
from relfit.results.caveats import disagreement
from relfit.results.given import GivenModels
from relfit.results.questions import Questions
from relfit.results.result import frame_of, read_only
from relfit.stored.fields import Positive, Probability, Sided, Units, require

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import ForecastAnswer, RecipeKeywords

MOST_PERIODS = 120
MOST_UNIT_PERIODS = 36  # up to so many, whole months or years are each a period by default
FEWEST_FAILURES = 5  # the interval's coverage has been measured down to here


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Decision):
    """`answer["failures"]` is the count in all, and `answer["periods"]` has one for each period."""

    kind = "forecast"

    life: GivenModels
    fleet: Fleet
    ahead: Positive
    period: Positive
    until_age: Positive | None
    shipments: tuple[Units, ...]  # none, or a number for each period
    confidence: Probability
    sided: Sided

    def __repr__(self) -> str:
        return f"<Forecast, {number(self.ahead)} ahead: {self.answer['failures']}>"

    @property
    def time_unit(self) -> str | None:
        return self.life.leader.time_unit or self.fleet.time_unit

    @cached_property
    def edges(self) -> Floats:
        """Of the periods, as times from now. The last period may be a short one."""
        return np.append(self.period * np.arange(_periods_in(self.ahead, self.period)), self.ahead)

    @cached_property
    def at_risk(self) -> AtRisk:
        age = np.concatenate([self.fleet.age, -self.edges[: len(self.shipments)]])
        count, until = np.concatenate([self.fleet.count, self.shipments]), self.until_age or np.inf
        counted = (age < until) & (count > 0)
        return AtRisk(age[counted], count[counted], until)

    @property
    def in_service(self) -> int:
        """The units now at risk."""
        return round(self.at_risk.count.sum() - sum(self.shipments))

    @cached_property
    def counts(self) -> Mapping[str, Sequence[FailureCount]]:
        """For each model, the count in all; and for those that the answer spans, that of each period."""
        periods = np.column_stack([self.edges[:-1], self.edges[1:]])
        windows = np.vstack([[0, self.ahead], periods]) if len(periods) > 1 else periods
        tail = tail_area(self.confidence, self.sided)
        return {
            name: predict(
                self.life.allowed_for(name),
                self.at_risk,
                windows if name in self.life.basis else windows[:1],
                tail,
            )
            for name in self.life.models
        }

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        return MappingProxyType(
            {
                name: {
                    "name": name,
                    "status": self.life.models[name].status,
                    "failures": counts[0].estimate(self.confidence, self.sided),
                }
                for name, counts in self.counts.items()
            }
        )

    def _spanned(self, window: int) -> Estimate:
        counts = [(name, self.counts[name][window]) for name in self.life.basis]
        return self.life.record.join(
            [(name, each.estimate(self.confidence, self.sided)) for name, each in counts], -1
        )

    @cached_property
    def answer(self) -> ForecastAnswer:
        edges = self.edges.tolist()
        periods = [
            {"start": start, "end": end, "shipped": round(shipped), "failures": self._spanned(window)}
            for window, start, end, shipped in zip(
                range(1 - len(edges), 0), edges, edges[1:], self.shipments or [0] * len(edges), strict=False
            )
        ]
        return read_only({"failures": self._spanned(0), "periods": periods, "basis": list(self.life.basis)})

    def _extrapolation(self) -> list[RelfitWarning]:
        """The oldest units always pass the data. That is news only where most failures fall out there."""
        fit, units = self.life.leader, self.at_risk
        if fit.reach is None:
            return []
        longest = min(fit.reach.longest, fit.reach.equivalent or np.inf)
        within = replace(units, until=min(units.until, longest)).expected(fit.life, 0, self.ahead)[0]
        oldest = float(min(units.age.max() + self.ahead, units.until))
        mostly_beyond = within <= units.expected(fit.life, 0, self.ahead)[0] / 2
        return fit.beyond("The oldest age in the forecast", oldest) if mostly_beyond else []

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        life, reach = self.life, self.life.leader.reach
        found = [*life.caveats(life.leader), *(self.fleet.source.warnings if self.fleet.source else ())]
        if self.fleet.source:
            found += doubt_unstated(self.fleet.time_unit, self.life.leader.time_unit, "the ages", "the life")
        if reach and reach.units < np.inf:
            seen = round(reach.units * reach.failed_fraction)
            message = f"With {seen} failure(s) seen, the interval may miss more often than it states."
            found += warning_if(0 < seen < FEWEST_FAILURES, "few_failures", message)
        expected = {life.label(name): self[name]["failures"].value for name in life.basis}
        if max(expected.values()) - min(expected.values()) > 1:
            advice = "The interval spans them all; to narrow it, choose one by the physics of failure."
            found += disagreement("families_disagree", "forecasts", expected, 2.0, advice)
        return tuple(dict.fromkeys(found + self._extrapolation()))

    def to_dict(self) -> dict[str, Any]:
        asked = {
            key: getattr(self, key) for key in ("ahead", "period", "until_age", "time_unit", "in_service")
        }
        return {
            "answer": self.answer,
            "models": list(self.entries.values()),
            "best": self.life.basis[0],
            **asked,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each period."""
        return frame_of(self.answer["periods"])

    def verify(self) -> None:
        is_divided = 1 <= self.ahead / self.period <= MOST_PERIODS
        require(is_divided, f"'ahead' is not from 1 to {MOST_PERIODS} times 'period'")
        require(len(self.shipments) in (0, len(self.edges) - 1), "'shipments' are not one for each period")


def _periods_in(ahead: float, period: float) -> int:
    return max(math.ceil(ahead / period - 1e-9), 1)


def _period(ahead: float, period: float | None, fleet: Fleet, shipping: bool) -> float:
    if period is not None:
        if ahead / require_number("period", period, 0) > MOST_PERIODS:
            raise RelfitError(f"that makes more than {MOST_PERIODS} periods; give a longer --period")
        return min(float(period), ahead)
    if ahead <= MOST_UNIT_PERIODS and ahead % 1 == 0 and not (fleet.age % 1).any():
        return 1.0
    if shipping:
        raise RelfitError("shipments are by period; add --period, the time from one shipment to the next")
    decade = 10.0 ** math.floor(math.log10(ahead / 6))
    return next(step * decade for step in (1, 2, 5, 10) if ahead / (step * decade) <= 6 + 1e-9)


def _shipments(given: Given | None, periods: int) -> tuple[float, ...]:
    if given is None:
        return ()
    if np.size(given) not in (1, periods):
        raise RelfitError(
            f"{np.size(given)} shipments are given for {periods} period(s); give one number for each period, "
            "0 where there is none, or one number for all"
        )
    try:
        return tuple(as_counts(np.broadcast_to(given, periods), "shipments").tolist())
    except RowError as error:
        raise RelfitError(f"shipments: {error.problem}") from None


def _fleet(life: GivenModels, ages: Any, shipping: bool) -> Fleet:
    if ages is None:
        if (own := life.leader.survivors) is not None or shipping:
            return own or Fleet([])
        why = (
            "its test units were under other stresses"
            if life.leader.stresses
            else "it has no units of its own"
        )
        raise RelfitError(
            f"this life needs the ages of the units in service, since {why}; add --ages FILE, a table of age "
            "and count (ages= in Python), or --shipments"
        )
    if isinstance(ages, str | os.PathLike) or hasattr(ages, "columns") or hasattr(ages, "read"):
        ages = read_ages(ages)
    elif isinstance(ages, Mapping):
        ages = Fleet(list(ages), list(ages.values()))
    return ages_in(ages if isinstance(ages, Fleet) else Fleet(ages), life.leader.time_unit)


def forecast(
    life: Any,
    dist: Names | None = None,
    *,
    ahead: float,
    period: float | None = None,
    until_age: float | None = None,
    ages: Any = None,
    shipments: Given | None = None,
    confidence: float = 0.9,
    sided: str = "two",
    **fitting: Unpack[RecipeKeywords],
) -> Forecast:
    """The failures to expect in the time `ahead`, in all and in each `period`, with prediction intervals.

    life: life data, which are fitted with `dist` and `compare`'s keywords; or a fit, a comparison or a
        distribution.
    ages: the units in service, by default the data's survivors: a table of age and count, a mapping from age
        to count, or each unit's age.
    until_age: the age after which a failure no longer counts, such as the end of a warranty.
    shipments: the new units that enter service at the start of each period; one number serves for all.
    """
    ahead = require_number("ahead", ahead, 0)
    until_age = None if until_age is None else require_number("until_age", until_age, 0)
    tail_area(confidence, sided)
    if isinstance(life, LifeData):
        given = GivenModels.of(analyse(life, dist, Recipe.given_to("forecast", fitting), Questions()))
    else:
        check_keywords("forecast", fitting, (each.name for each in fields(Recipe)))
        if fitting or not isinstance(dist, str | None):
            raise RelfitError(
                f"this life is fitted already, so it takes one --dist at most, and no "
                f"{', '.join(fitting) or 'more'}; give its data to fit it anew"
            )
        given = GivenModels.of(life, dist)
    fleet = _fleet(given, ages, shipments is not None)
    period = _period(ahead, period, fleet, shipments is not None)
    result = Forecast(
        life=given, fleet=fleet, ahead=ahead, period=period, until_age=until_age,
        shipments=_shipments(shipments, _periods_in(ahead, period)), confidence=confidence, sided=sided,
    )  # fmt: skip
    if not len(result.at_risk.count):
        raise RelfitError(
            f"every unit is past the age {until_age:g}; check --until-age, which is in the life's time unit"
            if len(fleet.count)
            else "no unit is still working; give those in service with --ages, or --shipments"
        )
    emit(result.warnings)
    return result
