"""Life from a drifting parameter: moment laws, paths and processes, checked on a control lot."""

from relfit.degradation.api import compare_degradation, fit_degradation
from relfit.degradation.comparison import DegradationComparison
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.models.moment_laws import MomentLaws
from relfit.degradation.prediction.control_lot import delta_av

__all__ = [
    "DegradationComparison",
    "DegradationFit",
    "MomentLaws",
    "compare_degradation",
    "delta_av",
    "fit_degradation",
]
