"""`relfit.plots`: each function takes a result, and optionally axes, and returns matplotlib axes."""

from relfit.report.degradation_plots import paths, validation
from relfit.report.life_plots import (
    cv_sensitivity,
    densities,
    hazards,
    intervals,
    life_stress,
    prior_posterior,
    probability,
    profile,
)
from relfit.report.parts import bathtub, mtbf, shares
from relfit.report.plan import chance_to_pass
from relfit.report.standby import redundancy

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
    "profile",
    "redundancy",
    "shares",
    "validation",
]
