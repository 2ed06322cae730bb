"""The function that lays out the page of each kind of result. It loads on first use."""

from __future__ import annotations

from pkgutil import resolve_name

from relfit.report.page import Page
from relfit.results.result import Result

PAGES = {
    "fit": "life:fit_page",
    "bayes-fit": "life:fit_page",
    "handbook-life": "life:fit_page",
    "comparison": "life:comparison_page",
    "counts": "counts:counts_page",
    "total-hours": "total_hours:total_hours_page",
    "groups": "groups:groups_page",
    "moment-laws": "degradation:laws_page",
    "degradation-fit": "degradation:fit_page",
    "degradation-comparison": "degradation:comparison_page",
    "degradation-groups": "degradation:groups_page",
    "factor": "factor:factor_page",
    "plan": "plan:plan_page",
    "standby": "standby:standby_page",
    "forecast": "forecast:forecast_page",
    "design": "design:design_page",
    "rating": "rating:rating_page",
    "parts": "parts:parts_page",
}


def page_of(result: Result) -> Page:
    return resolve_name(f"relfit.report.{PAGES[result.kind]}")(result)
