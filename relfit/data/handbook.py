"""A handbook figure: one point of the life distribution, with no test behind it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from relfit.data.source import FIT_HOURS
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import failed_share, fraction_for_percent, require_between
from relfit.stored.fields import Derived, Positive, Probability
from relfit.stored.record import Record


@dataclass(frozen=True, init=False)
class Handbook(Record):
    """The fraction failed by a time, from one of four starting points.

    `fit` (per 10⁹ h) and `rate` (per hour) are averages over `hours`; `probability` is the chance of failing
    by `hours`; `min_life` is the time that `gamma` percent of the units survive.

    >>> round(relfit.fit(relfit.Handbook(fit=100, hours=10_000), "exponential").mttf().value, -5)
    10000000.0
    """

    hours: Positive
    probability: Probability
    warnings: Derived[tuple[RelfitWarning, ...]]

    def __init__(
        self,
        *,
        hours: float | None = None,
        fit: float | None = None,
        rate: float | None = None,
        probability: float | None = None,
        min_life: float | None = None,
        gamma: float = 99.9,
    ) -> None:
        figures = {"fit": fit, "rate": rate, "probability": probability, "min_life": min_life}
        given = {name: value for name, value in figures.items() if value is not None}
        if len(given) != 1:
            raise RelfitError("give exactly one of fit, rate, probability and min_life")
        ((name, value),) = given.items()
        require_between(name, value, 0, 1 if name == "probability" else math.inf)
        if name == "min_life":
            if hours is not None:
                raise RelfitError("min_life is itself the time; leave out hours")
            require_between("gamma", gamma, 0, 100)
            hours, value = value, failed_share(gamma)
        elif hours is None:
            raise RelfitError(f"{name} needs the time over which it holds; add --hours (hours= in Python)")
        require_between("hours", hours, 0)
        if name in ("fit", "rate"):
            value = -math.expm1(-value * hours / (FIT_HOURS if name == "fit" else 1))
        if not 0 < value < 1:
            raise RelfitError(
                f"at that {name}, every unit or none fails in {hours:g} hours; check both figures"
            )
        doubts = fraction_for_percent(gamma, "The minimum life's gamma") if name == "min_life" else []
        vars(self).update(hours=float(hours), probability=float(value), warnings=tuple(doubts))
