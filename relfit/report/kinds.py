"""Each kind of result, with its class and the function that lays out its page. Both load on first use."""

from __future__ import annotations

from pkgutil import resolve_name

from relfit.inference.result import Result
from relfit.report.page import Page

KINDS = {
    "fit": ("life.likelihood_fit:LikelihoodFit", "life:fit_page"),
    "bayes-fit": ("life.bayes_fit:BayesFit", "life:fit_page"),
    "handbook-life": ("life.handbook_life:HandbookLife", "life:fit_page"),
    "comparison": ("life.comparison:Comparison", "life:comparison_page"),
    "counts": ("life.counts:CountsAnalysis", "counts:counts_page"),
    "groups": ("life.groups:GroupFits", "groups:groups_page"),
    "factor": ("life.factor:Factor", "factor:factor_page"),
    "plan": ("life.plans:Plan", "plan:plan_page"),
    "moment-laws": ("degradation:MomentLaws", "degradation:laws_page"),
    "degradation-fit": ("degradation:DegradationFit", "degradation:fit_page"),
    "degradation-comparison": ("degradation:DegradationComparison", "degradation:comparison_page"),
    "standby": ("systems.standby:Standby", "standby:standby_page"),
    "parts": ("systems.parts:PartsPrediction", "parts:parts_page"),
}


def class_of(kind: str) -> type[Result]:
    return resolve_name(f"relfit.{KINDS[kind][0]}")


def page_of(result: Result) -> Page:
    return resolve_name(f"relfit.report.{KINDS[result.kind][1]}")(result)
