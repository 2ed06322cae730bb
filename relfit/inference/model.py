"""What a model declares. That alone gives it a maximum, intervals and a posterior."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from relfit.inference.scales import PLAIN, Range, Scale
from relfit.inference.significance import Clusters
from relfit.numeric import Floats, Numbers, quiet


@dataclass(frozen=True, eq=False)
class Parameter:
    """It is found by identity, so its name can clash with no other, and with none of a user's columns.

    The search runs on `scale`, where steps of 1 should be sizeable, between `low` and `high` on that scale.
    Equal bounds hold it at an assumed value.
    """

    name: str
    scale: Scale = PLAIN
    low: float = -np.inf
    high: float = np.inf
    prior: Range | None = None

    @property
    def free(self) -> bool:
        return self.low < self.high


Values: TypeAlias = Mapping[Parameter, Numbers]  # numbers, or arrays with a value for each of many points


class Model(ABC):
    if TYPE_CHECKING:

        @property
        def parameters(self) -> Sequence[Parameter]: ...

    @abstractmethod
    def starts(self) -> Sequence[Values]:
        """Where to begin the search. Give several if the likelihood may have several peaks."""

    @abstractmethod
    def loglik(self, values: Values) -> Floats:
        """At each point."""

    @property
    def clusters(self) -> Clusters | None:
        """Where the rows are not independent, the groups of them that are."""
        return None

    @property
    def blocks(self) -> int:
        """For a likelihood with one smooth hill, its equal and nearly independent groups of parameters."""
        return 0

    @property
    def derivatives(self) -> Callable[..., Any] | None:
        """Of the log-likelihood, where they are known: a `Near`, as the optimiser takes it."""
        return None

    @property
    def block_derivatives(self) -> Callable[..., Any] | None:
        """The same, where the curvature between `blocks` may be left out."""
        return self.derivatives

    def boundary(self, values: Values) -> str | None:
        """Where a peak is no ordinary estimate, the reason: one of `maximum.STATUS`."""
        return None

    def canonical(self, values: Values) -> Values:
        """Where several points describe the same thing, the one to report."""
        return values

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        low, high = np.array([(each.low, each.high) for each in self.parameters]).T[:, :, None]
        return low, high

    def values(self, theta: Floats) -> Values:
        return {each: each.scale.natural(line) for each, line in zip(self.parameters, theta, strict=True)}

    def height(self, theta: Floats, problems: object = None) -> Floats:
        """The log-likelihood, as an objective to climb."""
        return self.loglik(self.values(theta))

    @quiet
    def theta(self, values: Values) -> Floats:
        lines = np.broadcast_arrays(*(each.scale.link(values[each]) for each in self.parameters))
        return np.array(lines, dtype=float).reshape(len(lines), -1)
