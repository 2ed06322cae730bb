"""A forecast for each site or product alone, and their total."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.life import LifeData
from relfit.decisions.forecast.failure_count import PREDICTION, Outlook
from relfit.decisions.forecast.result import Forecast, edges_of, periods_of
from relfit.errors import RelfitError
from relfit.inference.estimate import Estimate
from relfit.life.api import analyse
from relfit.life.options import Names, Recipe
from relfit.numeric import Floats
from relfit.results.answer import union
from relfit.results.given import GivenModels
from relfit.results.groups import Entry, Figures, Outcome, Totalled
from relfit.results.questions import Questions
from relfit.results.result import read_only
from relfit.stored.fields import Key, Positive

if TYPE_CHECKING:
    from relfit.static import ForecastAnswer

_ASKED = ("ahead", "period", "until_age")


def forecast_of_group(
    rows: Mapping[str, Any], dist: Names | None, recipe: Recipe, fleet: Fleet, asked: Mapping[str, Any]
) -> Outcome:
    """Its share in the total is the outlook under each model that its answer spans, the leader first."""
    data = LifeData.from_state(rows)
    if not (fleet.age < (asked["until_age"] or np.inf)).any():  # so it needs no life
        edges = edges_of(asked["ahead"], asked["period"])
        none = Estimate(0.0, 0.0, 0.0, asked["confidence"], PREDICTION, asked["sided"])
        answer: Entry = {"failures": none, "periods": periods_of(edges, (), [none] * len(edges)), "basis": []}
        entry = {"name": "", "status": "ok", "seen": data.failures, "in_service": 0, "failures": none}
        return Outcome(entry, answer | {"rejected": False, "models": []})
    life = GivenModels.of(analyse(data, dist, recipe, Questions()))
    found = Forecast(life=life, fleet=fleet, shipments=(), **asked)
    entry = {"name": life.basis[0], "status": life.leader.status, "seen": data.failures}
    entry |= {"in_service": found.in_service, "failures": found.answer["failures"]}
    share = {name: found.outlooks[name] for name in life.basis}
    answer = {**found.answer, "rejected": life.rejected, "models": list(found.entries.values())}
    return Outcome(entry, answer, found.warnings, share)


def _in_all(shares: Sequence[Mapping[str, Outlook]], confidence: float, sided: str) -> list[Estimate]:
    """For each window. A wrong family would mislead in all groups alike, so each is tried in all at once."""
    leaders = tuple(next(iter(share)) for share in shares)
    choices = dict.fromkeys(
        tuple(name if name in share else leader for share, leader in zip(shares, leaders, strict=True))
        for name in ("", *(name for share in shares for name in share))
    )
    totals = [
        Outlook.total([share[name] for share, name in zip(shares, choice, strict=True)]).counts()
        for choice in choices
    ]
    return [
        union([each.estimate(confidence, sided) for each in window]) for window in zip(*totals, strict=True)
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForecastGroups(Totalled):
    """`answer` is the forecast of all groups together, and `groups` has each one's own."""

    kind = "forecast-groups"
    shipments = ()

    total: Annotated[Figures, Key("answer")]
    ahead: Positive
    period: Positive
    until_age: Positive | None

    @classmethod
    def summing(
        cls, by: str, outcomes: Mapping[Any, Outcome], description: Entry, asked: Mapping[str, Any]
    ) -> Self:
        if not (shares := [each.share for each in outcomes.values() if each.share]):
            why = next(each.entry["note"] for each in outcomes.values() if not each.is_fitted)
            raise RelfitError(f"no group with units in service can be fitted: {why}")
        fitted = [each for each in outcomes.values() if each.is_fitted]
        periods = np.sum([[p["failures"].value for p in each.answer["periods"]] for each in fitted], axis=0)
        values = [sum(each.answer["failures"].value for each in fitted), *periods.tolist()]
        failures = [
            replace(each, value=value)
            for each, value in zip(_in_all(shares, asked["confidence"], asked["sided"]), values, strict=False)
        ]
        total = {
            "failures": failures[0],
            "periods": periods_of(edges_of(asked["ahead"], asked["period"]), (), failures),
            "basis": list(dict.fromkeys(name for share in shares for name in share)),
            **{key: sum(each.entry[key] for each in fitted) for key in ("seen", "in_service")},
        }
        return cls.totalling(by, outcomes, description, total=total, **{key: asked[key] for key in _ASKED})

    @cached_property
    def answer(self) -> ForecastAnswer:  # type: ignore[override]
        return read_only(self.total)

    @property
    def groups(self) -> Mapping[Any, ForecastAnswer]:
        return self._by_group()

    @property
    def time_unit(self) -> str | None:
        return self.description["time_unit"]

    @property
    def confidence(self) -> float:
        return self.total["failures"].confidence

    @property
    def sided(self) -> str:
        return self.total["failures"].sided

    @property
    def edges(self) -> Floats:
        return edges_of(self.ahead, self.period)

    def __repr__(self) -> str:
        return f"<Forecast by {self.by!r}: {self.answer['failures']} in all>"

    def to_dict(self) -> dict[str, Any]:
        asked = {key: getattr(self, key) for key in (*_ASKED, "time_unit")}
        return super().to_dict() | {"groups": self.groups, **asked, "in_service": self.total["in_service"]}
