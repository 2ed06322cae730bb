"""Lives: the families, and lives made from others. Pure mathematics."""

from importlib import import_module

from relfit.distributions.base import Distribution
from relfit.distributions.dm import DM
from relfit.distributions.dn import DN
from relfit.distributions.exponential import Exponential
from relfit.distributions.life import Life
from relfit.distributions.lognormal import Lognormal
from relfit.distributions.weibull import Weibull
from relfit.errors import RelfitError
from relfit.family_names import DEFAULT_FAMILIES, FAMILY_NAMES

__all__ = [
    "DEFAULT_FAMILIES",
    "DM",
    "DN",
    "FAMILIES",
    "Distribution",
    "Exponential",
    "Life",
    "Lognormal",
    "Weibull",
    "family_named",
]


def _defined_in(name: str) -> type[Distribution]:
    members = vars(import_module(f"{__name__}.{name}")).values()
    return next(each for each in members if isinstance(each, type) and vars(each).get("name") == name)


FAMILIES = {name: _defined_in(name) for name in FAMILY_NAMES}


def family_named(name: str) -> type[Distribution]:
    if str(name).lower() not in FAMILIES:
        raise RelfitError(f"unknown distribution {name!r}; choose from {', '.join(FAMILIES)}")
    return FAMILIES[name.lower()]
