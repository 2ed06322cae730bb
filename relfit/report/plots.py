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

__all__ = [
    "cv_sensitivity",
    "densities",
    "hazards",
    "intervals",
    "life_stress",
    "paths",
    "prior_posterior",
    "probability",
    "profile",
    "validation",
]
