"""relfit: MTTF with honest intervals, from test counts, censored failure times or degradation series.

Only the names in `__all__` are public. They load on first use, which keeps `relfit --help` instant.
"""

from importlib import import_module
from typing import Any

from relfit.errors import RelfitError, RelfitWarning
from relfit.version import __version__

_PUBLIC = {
    "distributions": ["DM", "DN", "Exponential", "Lognormal", "Weibull"],
    "data.counts": ["Counts"],
    "data.life": ["LifeData"],
    "data.degradation": ["DegradationData"],
    "data.read_life": ["read_life"],
    "data.read_counts": ["read_counts"],
    "data.read_degradation": ["read_degradation"],
    "data.datasets": ["load_dataset"],
    "inference.estimate": ["Estimate"],
    "life.factor": ["acceleration_factor"],
    "life.fitting": ["fit"],
    "life.candidates": ["compare"],
    "life.groups": ["fit_groups"],
    "data.handbook": ["Handbook"],
    "life.plans": ["plan"],
    "degradation": ["MomentLaws", "compare_degradation", "delta_av", "fit_degradation"],
    "data.parts": ["read_parts"],
    "systems.parts": ["parts"],
    "systems.standby": ["standby"],
    "report.storage": ["load", "save"],
    "report.html": ["write_report"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = ["RelfitError", "RelfitWarning", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("relfit.report.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'relfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"relfit.{_HOMES[name]}"), name)
    return globals()[name]
