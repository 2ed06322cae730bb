"""`relfit.plots`: each function takes a result, and optionally axes, and returns matplotlib axes."""

from relfit.report.degradation_plots import paths, reliability, residuals, validation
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
from relfit.report.standby import redundancy
from relfit.report.stress_plot import life_stress

__all__ = [
    "bathtub",
    "chance_to_pass",
    "cv_sensitivity",
    "densities",
    "hazards",
    "intervals",
    "life_stress",
    "mtbf",
    "paths",
    "prior_posterior",
    "probability",
    "probability_by_level",
    "profile",
    "redundancy",
    "reliability",
    "residuals",
    "shares",
    "validation",
]
