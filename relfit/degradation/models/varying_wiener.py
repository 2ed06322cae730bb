"""The Wiener process with a drift that varies between specimens."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import Sample
from relfit.degradation.models.processes import Wiener
from relfit.distributions.derivatives import normal_logpdf
from relfit.errors import RelfitWarning
from relfit.numeric import Array
from relfit.stored.fields import NotNegative

_RULES = [np.polynomial.legendre.leggauss(count) for count in (5, 12, 5)]


@dataclass(frozen=True)
class VaryingWiener(Wiener):
    """ln|drift| is normal, with the median `drift` and the deviation `log_drift_sd`.

    A normal drift would let some specimens never fail, and so make every mean life infinite.
    """

    name = "wiener-varying"
    ranges: ClassVar = {**Wiener.ranges, "log_drift_sd": NotNegative}

    def _average(self, chance: Callable[[Params], Array], p: Params, gap: Array, t: Array) -> Array:
        """The mean of `chance` over the specimens' lognormal drifts, by quadrature.

        The chance turns sharply where the drift just covers `gap`, so the nodes gather there.
        """
        span = self._clock(p, t)
        gap, noise = gap * np.sign(p["drift"]), 4 * p["diffusion"] * np.sqrt(span)
        ends = np.maximum([gap - noise, gap + noise], 0)
        turns = (np.log(end / (span * abs(p["drift"]))) / p["log_drift_sd"] for end in ends)
        early, late = (np.nan_to_num(turn).clip(-8, 8) for turn in turns)
        total = 0.0
        for low, high, (nodes, weights) in zip((-8.0, early, late), (early, late, 8.0), _RULES, strict=True):
            # Nodes are spread under a wider normal, which leaves a smooth weight and still reaches the tails.
            first, last, mass, weighted = special.ndtr(low / 2), special.ndtr(high / 2), 0.0, 0.0
            for node, weight in zip(nodes, weights, strict=True):
                score = 2 * special.ndtri(first + (last - first) * (node + 1) / 2)
                share = weight * np.exp(normal_logpdf(score) - normal_logpdf(score / 2))
                own = p | {"drift": p["drift"] * np.exp(p["log_drift_sd"] * score)}
                mass, weighted = mass + share, weighted + share * chance(own)
            total = total + (special.ndtr(high) - special.ndtr(low)) * weighted / mass
        return np.clip(total, 0, 1)

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        return self._average(lambda own: Wiener.below(self, own, y, t, start, side), p, y - start.value, t)

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        end = limits.toward(np.ravel(p["drift"])[0])
        gap = (start.value if end is None else end) - start.value
        return self._average(lambda own: Wiener.survival(self, own, limits, t, start), p, gap, t)

    def doubts(self, p: Mapping[str, float], sample: Sample) -> list[RelfitWarning]:
        return []

    def distribution(self, p: Mapping[str, float], limits: Limits, start: float) -> None:
        return None

    def assumption(self) -> str:
        own = "each specimen has its own lognormal drift"
        return super().assumption().replace("all specimens share one rate", own)
