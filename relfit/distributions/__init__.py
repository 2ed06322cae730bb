"""Lives: the five families, and lives made from others. Pure mathematics."""

from relfit.distributions.base import Distribution
from relfit.distributions.dm import DM
from relfit.distributions.dn import DN
from relfit.distributions.exponential import Exponential
from relfit.distributions.life import Life
from relfit.distributions.lognormal import Lognormal
from relfit.distributions.weibull import Weibull
from relfit.errors import RelfitError

__all__ = [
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

FAMILIES: dict[str, type[Distribution]] = {
    family.name: family for family in (Exponential, Weibull, Lognormal, DN, DM)
}


def family_named(name: str) -> type[Distribution]:
    if str(name).lower() not in FAMILIES:
        raise RelfitError(f"unknown distribution {name!r}; choose from {', '.join(FAMILIES)}")
    return FAMILIES[name.lower()]
