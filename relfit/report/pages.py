"""The function that lays out the page of each kind of result. It loads on first use."""

from __future__ import annotations

from pkgutil import resolve_name

from relfit.report.page import Page
from relfit.results.result import Result

PAGES = {
    "fit": "life.comparison:fit_page",
    "bayes-fit": "life.comparison:fit_page",
    "handbook-life": "life.comparison:fit_page",
    "comparison": "life.comparison:comparison_page",
    "counts": "life.counts:counts_page",
    "total-hours": "life.total_hours:total_hours_page",
    "groups": "life.groups:groups_page",
    "moment-laws": "degradation.pages:laws_page",
    "degradation-fit": "degradation.pages:fit_page",
    "degradation-comparison": "degradation.pages:comparison_page",
    "degradation-groups": "degradation.pages:groups_page",
    "factor": "decisions.factor:factor_page",
    "plan": "decisions.demonstration:plan_page",
    "standby": "decisions.standby:standby_page",
    "forecast": "decisions.forecast:forecast_page",
    "design": "decisions.accelerated_test:design_page",
    "rating": "decisions.rating:rating_page",
    "parts": "decisions.parts:parts_page",
}


def page_of(result: Result) -> Page:
    return resolve_name(f"relfit.report.{PAGES[result.kind]}")(result)
