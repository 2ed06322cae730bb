"""`relfit.plots`: each function takes a result, and optionally axes, and returns matplotlib axes."""

from relfit.report.decisions.accelerated_test import design_levels, design_spread
from relfit.report.decisions.demonstration import chance_to_pass
from relfit.report.decisions.forecast import failures_ahead, group_failures, total_failures
from relfit.report.decisions.parts import bathtub, mtbf, shares
from relfit.report.decisions.rating import rated_stress
from relfit.report.decisions.standby import redundancy
from relfit.report.degradation.lots import lot_lives, lot_paths
from relfit.report.degradation.moments import moments
from relfit.report.degradation.plots import paths, reliability, residuals, validation
from relfit.report.life.levels import level_curves
from relfit.report.life.lots import lots
from relfit.report.life.plots import cv_sensitivity, densities, hazards, intervals, prior_posterior, profile
from relfit.report.life.probability_plots import probability, probability_by_level
from relfit.report.life.rate_groups import group_rates
from relfit.report.life.stress_plot import life_stress
from relfit.report.life.total_hours import shown_mtbf
from relfit.report.repairs.plots import mean_repairs, mtbf_by_age, repair_events

__all__ = [
    "bathtub",
    "chance_to_pass",
    "cv_sensitivity",
    "densities",
    "design_levels",
    "design_spread",
    "failures_ahead",
    "group_failures",
    "group_rates",
    "hazards",
    "intervals",
    "level_curves",
    "life_stress",
    "lot_lives",
    "lot_paths",
    "lots",
    "mean_repairs",
    "moments",
    "mtbf",
    "mtbf_by_age",
    "paths",
    "prior_posterior",
    "probability",
    "probability_by_level",
    "profile",
    "rated_stress",
    "redundancy",
    "reliability",
    "repair_events",
    "residuals",
    "shares",
    "shown_mtbf",
    "total_failures",
    "validation",
]
