"""The kinds of stored object. Classes and pages load on first use, so a file opens only what it needs."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import Any, NamedTuple


class Kind(NamedTuple):
    cls: str  # under `relfit`
    page: str | None = None  # under `relfit.report`; None for a life that is stored only inside a result


KINDS = {
    "fit": Kind("life.fits.likelihood:LikelihoodFit", "life.comparison:fit_page"),
    "bayes-fit": Kind("life.fits.bayes:BayesFit", "life.comparison:fit_page"),
    "handbook-life": Kind("life.fits.handbook:HandbookLife", "life.comparison:fit_page"),
    "comparison": Kind("life.selection.comparison:LifeComparison", "life.comparison:comparison_page"),
    "counts": Kind("life.counts.analysis:CountsAnalysis", "life.counts:counts_page"),
    "total-hours": Kind("life.counts.total_hours:TotalHours", "life.total_hours:total_hours_page"),
    "groups": Kind("results.groups:GroupFits", "life.groups:groups_page"),
    "counts-groups": Kind("life.groups.counts:CountsGroups", "life.rate_groups:rate_groups_page"),
    "moment-laws": Kind("degradation:MomentLaws", "degradation.pages:laws_page"),
    "degradation-fit": Kind("degradation:DegradationFit", "degradation.pages:fit_page"),
    "degradation-comparison": Kind("degradation:DegradationComparison", "degradation.pages:comparison_page"),
    "degradation-groups": Kind("degradation.groups:DegradationGroups", "degradation.groups:groups_page"),
    "repairs": Kind("repairable.result:Repairs", "repairs.pages:repairs_page"),
    "repairs-groups": Kind("repairable.groups:RepairGroups", "repairs.pages:groups_page"),
    "factor": Kind("decisions.factor:Factor", "decisions.factor:factor_page"),
    "plan": Kind("decisions.demonstration:Plan", "decisions.demonstration:plan_page"),
    "standby": Kind("decisions.standby.result:Standby", "decisions.standby:standby_page"),
    "forecast": Kind("decisions.forecast.result:Forecast", "decisions.forecast:forecast_page"),
    "forecast-groups": Kind("decisions.forecast.groups:ForecastGroups", "decisions.forecast:groups_page"),
    "design": Kind("decisions.accelerated_test.result:Designs", "decisions.accelerated_test:design_page"),
    "rating": Kind("decisions.rating:Rating", "decisions.rating:rating_page"),
    "parts": Kind("decisions.parts.result:PartsPrediction", "decisions.parts:parts_page"),
    "distribution": Kind("results.known:KnownLife"),
    "span": Kind("results.answer:Span"),
    "observed-life": Kind("degradation.lot.crossings:ObservedLife"),
    "part": Kind("results.fit:PartOfFit"),
}


def class_of(kind: str) -> Any:
    return resolve_name(f"relfit.{KINDS[kind].cls}")


def view(name: str) -> Any:
    """A function of `report/views.py`. As with a page, the result only hands itself over."""
    return resolve_name(f"relfit.report.views:{name}")
