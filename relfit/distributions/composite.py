"""Lives made of named parts: populations side by side, or failure modes in series."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from relfit.distributions.derivatives import log1mexp
from relfit.distributions.life import Life
from relfit.errors import RelfitError
from relfit.numeric import Array, Floats, Numbers, plain, quiet


def _log_sum(one: Array, other: Array) -> Array:
    """`np.logaddexp`, in a fraction of its time."""
    return np.maximum(one, other) + np.log1p(np.fmax(np.exp(-abs(one - other)), 0))


@dataclass(frozen=True, eq=False)
class Composite(Life):
    parts: Mapping[str, Life]

    @property
    def names(self) -> list[str]:
        return list(self.parts)

    def part(self, name: str) -> Life:
        return self.parts[name]

    @abstractmethod
    def share(self, name: str) -> Numbers:
        """Of all units, those whose failure this part accounts for."""

    def without(self, name: str) -> Life:
        raise RelfitError("only a failure mode can be removed from a life")

    def _part_brackets(self, log_survival: Numbers) -> tuple[Sequence[Numbers], Sequence[Numbers]]:
        lows, highs = zip(*(part._bracket(log_survival) for part in self.parts.values()), strict=True)
        return lows, highs

    def _panel_ends(self, age: Floats, growth: Floats) -> Floats:
        if age.any():
            ends = [part._panel_ends(age, growth) for part in self.parts.values()]
        else:  # from the start, rough quantiles serve
            ends = [part._bracket(age - growth)[1] for part in self.parts.values()]  # type: ignore[misc]
        return np.sort(np.concatenate(np.broadcast_arrays(*ends)), axis=0)


@dataclass(frozen=True, eq=False)
class Mixture(Composite):
    """Each unit belongs to one of the parts."""

    shares: Mapping[str, Numbers]

    def share(self, name: str) -> Numbers:
        return self.shares[name]

    @quiet
    def _mixed(self, function: str, t: Numbers) -> Numbers:
        terms = (np.log(self.shares[name]) + getattr(part, function)(t) for name, part in self.parts.items())
        return plain(reduce(_log_sum, terms))

    def logpdf(self, t: Numbers) -> Numbers:
        return self._mixed("logpdf", t)

    def logcdf(self, t: Numbers) -> Numbers:
        return self._mixed("logcdf", t)

    @quiet
    def logsf(self, t: Numbers) -> Numbers:
        tails = [(self.shares[name], part.logsf(t)) for name, part in self.parts.items()]
        failed = -sum(share * np.expm1(tail) for share, tail in tails)
        # Early on, a sum of survivals near 1 would lose the few that have failed.
        late = reduce(_log_sum, (np.log(share) + tail for share, tail in tails))
        return plain(np.where(failed < 0.5, np.log1p(-failed), late))

    def _bracket(self, log_survival: Numbers) -> tuple[Numbers, Numbers]:
        lows, highs = self._part_brackets(log_survival)
        return reduce(np.minimum, lows), reduce(np.maximum, highs)

    def mean(self) -> Numbers:
        return plain(sum(self.shares[name] * part.mean() for name, part in self.parts.items()))


class Series(Composite):
    """A unit fails by whichever of the independent parts comes first."""

    def logsf(self, t: Numbers) -> Numbers:
        return sum(part.logsf(t) for part in self.parts.values())

    @quiet
    def logcdf(self, t: Numbers) -> Numbers:
        return plain(log1mexp(self.logsf(t)))

    def hazard(self, t: Numbers) -> Numbers:
        return sum(part.hazard(t) for part in self.parts.values())

    @quiet
    def logpdf(self, t: Numbers) -> Numbers:
        return plain(np.log(self.hazard(t)) + self.logsf(t))

    def _tail_and_hazard(self, t: Numbers) -> tuple[Numbers, Numbers]:
        return self.logsf(t), self.hazard(t)

    def _bracket(self, log_survival: Numbers) -> tuple[Numbers, Numbers]:
        # By the first time no part has used more than its even share of the cumulative hazard.
        earliest = self._part_brackets(log_survival / len(self.parts))[0]
        return reduce(np.minimum, earliest), reduce(np.minimum, self._part_brackets(log_survival)[1])

    def without(self, name: str) -> Life:
        rest = {other: part for other, part in self.parts.items() if other != name}
        return Series(rest) if len(rest) > 1 else next(iter(rest.values()))

    @quiet
    def share(self, name: str) -> Numbers:
        times, weights, _ = self._quadrature(np.zeros(np.shape(self.logsf(1.0))))
        density = self.parts[name].logpdf(times) + self.without(name).logsf(times)
        return plain(np.minimum(np.nansum(np.exp(density) * weights, axis=0), 1))
