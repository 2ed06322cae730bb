"""How many of the units in service will fail in the time ahead."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.fleet import Fleet
from relfit.decisions.decision import Decision
from relfit.decisions.forecast.at_risk import AtRisk
from relfit.decisions.forecast.failure_count import FailureCount, Outlook
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Floats, number
from relfit.reading.second_table import doubt_unstated
from relfit.results.caveats import disagreement
from relfit.results.given import GivenModels
from relfit.results.result import frame_of, read_only
from relfit.stored.fields import Positive, Probability, Sided, Units, require

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import ForecastAnswer

MOST_PERIODS = 120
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
        return edges_of(self.ahead, self.period)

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
    def outlooks(self) -> Mapping[str, Outlook]:
        """For each model, the failures in all; and for those that the answer spans, those of each period."""
        periods = np.column_stack([self.edges[:-1], self.edges[1:]])
        windows = np.vstack([[0, self.ahead], periods]) if len(periods) > 1 else periods
        tail = tail_area(self.confidence, self.sided)
        return {
            name: Outlook.of(
                self.life.allowed_for(name),
                self.at_risk,
                windows if name in self.life.basis else windows[:1],
                tail,
            )
            for name in self.life.models
        }

    @cached_property
    def counts(self) -> Mapping[str, Sequence[FailureCount]]:
        return {name: outlook.counts() for name, outlook in self.outlooks.items()}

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
        failures = list(map(self._spanned, range(len(self.counts[self.life.basis[0]]))))
        periods = periods_of(self.edges, self.shipments, failures)
        return read_only({"failures": failures[0], "periods": periods, "basis": list(self.life.basis)})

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
        found = [
            *map(_with_by, life.caveats(life.leader)),
            *(self.fleet.source.warnings if self.fleet.source else ()),
        ]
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


def edges_of(ahead: float, period: float) -> Floats:
    return np.append(period * np.arange(max(math.ceil(ahead / period - 1e-9), 1)), ahead)


def periods_of(
    edges: Floats, shipments: Sequence[float], failures: Sequence[Estimate]
) -> list[dict[str, Any]]:
    """`failures` are those of each window: in all, and then in each period if there are several."""
    ends = edges.tolist()
    return [
        {"start": start, "end": end, "shipped": round(shipped), "failures": each}
        for start, end, shipped, each in zip(
            ends, ends[1:], shipments or [0] * len(ends), failures[1 - len(ends) :], strict=False
        )
    ]


def _with_by(caveat: RelfitWarning) -> RelfitWarning:
    """A forecast takes no --stress. It tells the levels of a factor apart with --by."""
    return RelfitWarning(
        caveat.code, re.sub(r"--stress (.+)=factor --use \1=VALUE", r"--by \1", caveat.message)
    )
