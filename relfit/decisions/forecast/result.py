"""How many of the units in service will fail in the time ahead."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.fleet import Fleet
from relfit.decisions.decision import Decision, model_entries
from relfit.decisions.forecast.at_risk import AtRisk
from relfit.decisions.forecast.failure_count import FailureCount, Outlook
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Floats, counted, number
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
        tail, life = tail_area(self.confidence, self.sided), self.life
        asked = {name: windows if name in life.basis else windows[:1] for name in life.models}
        return {
            name: Outlook.of(life.allowed_for(name), self.at_risk, own, tail) for name, own in asked.items()
        }

    @cached_property
    def counts(self) -> Mapping[str, Sequence[FailureCount]]:
        return {name: outlook.counts() for name, outlook in self.outlooks.items()}

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        totals = {
            name: counts[0].estimate(self.confidence, self.sided) for name, counts in self.counts.items()
        }
        return model_entries(self.life, "failures", totals)

    def _spanned(self, window: int) -> Estimate:
        asking = self.confidence, self.sided
        found = [(name, self.counts[name][window].estimate(*asking)) for name in self.life.basis]
        return self.life.record.join(found, -1)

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
        found = life.caveats(life.leader)
        if self.fleet.source:
            found += self.fleet.source.warnings
            found += doubt_unstated(self.fleet.time_unit, life.leader.time_unit, "the ages", "the life")
        if reach and reach.units < np.inf:
            seen = round(reach.units * reach.failed_fraction)
            message = f"After only {counted(seen, 'failure')}, the interval may miss more often than stated."
            found += warning_if(0 < seen < FEWEST_FAILURES, "few_failures", message)
        expected = {life.label(name): self[name]["failures"].value for name in life.basis}
        if max(expected.values()) - min(expected.values()) > 1:
            advice = "The interval spans them all; to narrow it, choose one by the physics of failure."
            found += disagreement("families_disagree", "forecasts", expected, 2.0, advice)
        return tuple(dict.fromkeys(found + self._extrapolation()))

    def to_dict(self) -> dict[str, Any]:
        return self._answers("ahead", "period", "until_age", "time_unit", "in_service", answer=self.answer)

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
    rows = zip(
        ends, ends[1:], map(round, shipments or [0] * len(ends)), failures[1 - len(ends) :], strict=False
    )
    return [dict(zip(("start", "end", "shipped", "failures"), row, strict=True)) for row in rows]
