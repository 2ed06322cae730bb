"""The life of a unit from a lot that has not been seen."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from relfit.distributions.base import Distribution
from relfit.distributions.derivatives import log1mexp, normal_logpdf
from relfit.distributions.life import Life
from relfit.numeric import Array, Floats, Numbers, plain, quiet


@cache
def normal_rule(size: int) -> tuple[Floats, Floats]:
    """Gauss–Hermite nodes and weights, for a mean over the standard normal law."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


def log_mean_exp(logs: Array, weights: Floats) -> Array:
    """Along the last axis. scipy's `logsumexp` takes several times as long on small arrays."""
    top = np.nan_to_num(logs.max(axis=-1), neginf=0)
    return top + np.log(np.exp(logs - top[..., None]) @ weights)


_SCORES, _WEIGHTS = normal_rule(40)


def _last(value: Numbers) -> Floats:
    return np.asarray(value)[..., None]


@dataclass(frozen=True, eq=False)
class NewLotLife(Life):
    """The life `within` a typical lot, times a factor whose log is normal with the deviation `lot_sd`.

    Its log is a sum of two parts. The quadrature runs over the narrower, along which the other is smooth.
    """

    within: Distribution
    lot_sd: Numbers

    @cached_property
    def _log_lives(self) -> Floats:
        """Within a typical lot, at each of the rule's scores."""
        within = self.within
        return _last(within.location) + within.z_at(special.log_ndtr(-_SCORES), _last(within.sharpness))

    def _over_lots(self, function: str, t: Numbers) -> Floats:
        location = _last(self.within.location) + _last(self.lot_sd) * _SCORES
        return getattr(self.within.at(location, _last(self.within.sharpness)), function)(_last(t))

    def _over_units(self, function: str, t: Numbers) -> Floats:
        log_time, sd = _last(np.log(np.maximum(t, 0))), _last(self.lot_sd)
        score = (log_time - self._log_lives) / sd
        if function == "logpdf":
            return np.fmax(normal_logpdf(score) - np.log(sd) - log_time, -np.inf)
        return special.log_ndtr(score if function == "logcdf" else -score)

    def _terms(self, function: str, t: Numbers) -> Floats:
        """The function's value at each node, along a last axis."""
        lots_are_wider = np.asarray(self.lot_sd * np.exp(self.within.sharpness) > 1.5)
        if not lots_are_wider.any():
            return self._over_lots(function, t)
        if lots_are_wider.all():
            return self._over_units(function, t)
        return np.where(_last(lots_are_wider), self._over_units(function, t), self._over_lots(function, t))

    @quiet
    def logpdf(self, t: Numbers) -> Numbers:
        return plain(log_mean_exp(self._terms("logpdf", t), _WEIGHTS))

    @quiet
    def logcdf(self, t: Numbers) -> Numbers:
        return plain(np.minimum(log_mean_exp(self._terms("logcdf", t), _WEIGHTS), 0))

    @quiet
    def logsf(self, t: Numbers) -> Numbers:
        tails = self._terms("logsf", t)
        failed = (
            -np.expm1(tails) @ _WEIGHTS
        )  # early on, this keeps the few that a sum of survivals would lose
        return plain(np.where(failed < 0.5, np.log1p(-failed), log_mean_exp(tails, _WEIGHTS)))

    def _bracket(self, log_survival: Numbers) -> tuple[Numbers, Numbers]:
        # A sum lies beyond the sum of two marks at least where each part lies beyond its own.
        early, late = log_survival / 2, log1mexp(log1mexp(log_survival) / 2)
        low, high = (np.exp(-self.lot_sd * special.ndtri_exp(each)) for each in (early, late))
        return low * self.within._bracket(early)[0], high * self.within._bracket(late)[1]

    @quiet
    def mean(self) -> Numbers:
        return plain(self.within.mean() * np.exp(np.square(self.lot_sd) / 2))
