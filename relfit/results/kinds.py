"""The class of each kind of stored object. It loads on first use, so a file opens only what it needs."""

from __future__ import annotations

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from relfit.errors import RelfitError
from relfit.results.result import Stored

# What a file can hold.
KINDS = {
    "fit": "life.fits.likelihood:LikelihoodFit",
    "bayes-fit": "life.fits.bayes:BayesFit",
    "handbook-life": "life.fits.handbook:HandbookLife",
    "comparison": "life.selection.comparison:LifeComparison",
    "counts": "life.counts.analysis:CountsAnalysis",
    "total-hours": "life.counts.total_hours:TotalHours",
    "groups": "results.groups:GroupFits",
    "moment-laws": "degradation:MomentLaws",
    "degradation-fit": "degradation:DegradationFit",
    "degradation-comparison": "degradation:DegradationComparison",
    "degradation-groups": "degradation.groups:DegradationGroups",
    "factor": "decisions.factor:Factor",
    "plan": "decisions.demonstration:Plan",
    "standby": "decisions.standby.result:Standby",
    "forecast": "decisions.forecast.result:Forecast",
    "design": "decisions.accelerated_test.result:Designs",
    "rating": "decisions.rating:Rating",
    "parts": "decisions.parts.result:PartsPrediction",
}
# What is stored only inside one of those.
INNER_KINDS = {
    "distribution": "results.known:KnownLife",
    "span": "results.answer:Span",
    "observed-life": "degradation.lot.crossings:ObservedLife",
    "part": "results.fit:PartOfFit",
}


def class_of(kind: str) -> Any:
    return resolve_name(f"relfit.{(KINDS | INNER_KINDS)[kind]}")


def nested(stored: Stored | None) -> dict[str, Any] | None:
    """The state of one object, for that of another."""
    return None if stored is None else {"kind": stored.kind, **stored.state()}


def from_nested(state: Mapping[str, Any] | None) -> Any:
    """The life inside another result. Only a life that has an estimate is ever put there."""
    life = class_of(state["kind"]).from_state(state) if state else None
    if life and life.status == "unidentified":
        raise RelfitError(f"the {life.label} life in it has no estimate")
    return life
