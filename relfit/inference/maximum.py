"""The top of a likelihood, and what to call it when it is no ordinary estimate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from relfit.inference.estimate import Estimate
from relfit.inference.quantity import Quantity
from relfit.numeric import Array, Floats

# Why a maximum is, or is not, an estimate → the status.
STATUS = {
    "regular": "ok",
    "limit": "unbounded",  # highest at the family's limit law
    "no_failures": "unbounded",  # with a known shape and known slopes
    "no_information": "unidentified",  # no failures, and more than a scale to estimate
    "no_survival": "unidentified",  # every unit was found failed at its first inspection
    "no_spread": "unidentified",  # one common life explains every row
    "no_slope": "unidentified",  # the failures do not span the stresses
    "spike": "unidentified",  # a density that grows without end at a few failures
    "ridge": "unidentified",  # any other rise without a top
}
CLOSE_PEAKS = 4.0  # in log-likelihood: a lesser peak within this is a rival
HAS_VALUE = ("regular", "limit")


class Maximum(ABC):
    if TYPE_CHECKING:

        @property
        def theta(self) -> Floats:
            """As a column; NaN where the search merely stopped."""

        @property
        def loglik(self) -> float: ...

        @property
        def reason(self) -> str: ...

        @property
        def covariance(self) -> Floats:
            """Of θ, from the observed information; zero for a parameter that is assumed, or on a bound."""

    @property
    def rivals(self) -> tuple[float, ...]:
        """The log-likelihoods of the lesser peaks that were found."""
        return ()

    @abstractmethod
    def estimate(self, quantity: Quantity, confidence: float, method: str, sided: str) -> Estimate[Array]:
        """At each of the quantity's arguments. The ends come back as arrays."""
