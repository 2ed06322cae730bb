"""A number that is wanted, as a function of a model's parameters θ. Arrays of θ have a column a point."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from relfit.inference.scales import LOG, Scale
from relfit.numeric import Array, Floats, quiet

COSTLY_DRAWS = 4096  # costly work uses only the first of a posterior's draws


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """It has a link scale ψ, on which Wald intervals are formed and bounds are searched."""

    @property
    def most_draws(self) -> int | None:
        """How many of a posterior's draws it is worth; None for all."""
        return None

    if TYPE_CHECKING:

        @property
        def argument(self) -> Array:
            """A time or a probability: None, one, or one for each column of θ."""

    @abstractmethod
    def link(self, theta: Floats) -> Floats: ...

    def natural(self, psi: Array) -> Array:
        return np.exp(psi)

    @quiet
    def value(self, theta: Floats) -> Floats:
        return self.natural(self.link(theta))

    @property
    def rising(self) -> bool:
        return bool(self.natural(2.0) > self.natural(-1.0))

    def ends(self, bounds: Array, sided: str) -> Array:
        """The lower and the upper end of an interval, from those of the link."""
        ends = self.natural(np.array([*bounds, *np.broadcast_arrays(-np.inf, np.inf, bounds[0])[:2]]))
        lower, upper, least, most = ends if self.rising else ends[[1, 0, 3, 2]]
        missing = np.isnan(lower) & np.isnan(upper)
        return np.where(
            missing, np.nan, [least if sided == "upper" else lower, most if sided == "lower" else upper]
        )

    def take(self, columns: Array) -> Self:
        if not np.ndim(self.argument):
            return self
        return replace(self, argument=self.argument[columns])  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Computed(Quantity):
    """`function(θ, argument)` gives the link.

    One that is too costly to search along has `proxies`, and is tried only where those are extreme.
    """

    function: Callable[[Floats, Array], Array]
    scale: Scale = LOG
    argument: Array = None
    proxies: tuple[Quantity, ...] = ()

    @property
    def most_draws(self) -> int | None:
        return COSTLY_DRAWS // 8 if self.proxies else COSTLY_DRAWS

    @quiet
    def link(self, theta: Floats) -> Floats:
        return self.function(theta, self.argument) + np.zeros(theta.shape[1])

    def natural(self, psi: Array) -> Array:
        return self.scale.natural(psi)
