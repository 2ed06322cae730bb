"""`relfit.plots`: each function takes a result, and optionally axes, and returns matplotlib axes."""

from relfit.report.degradation_plots import paths, reliability, residuals, validation
from relfit.report.design import design_levels, design_spread
from relfit.report.forecast import failures_ahead, total_failures
from relfit.report.life_plots import (
    cv_sensitivity,
    densities,
    hazards,
    intervals,
    prior_posterior,
    profile,
)
from relfit.report.parts import bathtub, mtbf, shares
from relfit.report.plan import chance_to_pass
from relfit.report.probability_plots import probability, probability_by_level
from relfit.report.rating import rated_stress
from relfit.report.standby import redundancy
from relfit.report.stress_plot import life_stress
from relfit.report.total_hours import shown_mtbf

__all__ = [
    "bathtub",
    "chance_to_pass",
    "cv_sensitivity",
    "densities",
    "design_levels",
    "design_spread",
    "failures_ahead",
    "hazards",
    "intervals",
    "life_stress",
    "mtbf",
    "paths",
    "prior_posterior",
    "probability",
    "probability_by_level",
    "profile",
    "rated_stress",
    "redundancy",
    "reliability",
    "residuals",
    "shares",
    "shown_mtbf",
    "total_failures",
    "validation",
]
