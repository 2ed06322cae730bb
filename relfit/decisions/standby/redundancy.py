"""The life of `needed` working parts with `spares` in reserve, for a part of location 0.

A waiting spare ages at `ratio` times the working speed, and keeps that age when it is switched in: 0 is cold
standby and 1 is hot. Each spare that is called on, even one found dead, takes a switch-over, and the system
is lost if that fails. Both tails are computed as sums of positive terms, so each keeps its relative accuracy
however near the other is to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from relfit.decisions.solving import panels
from relfit.distributions import Distribution
from relfit.distributions.derivatives import log1mexp
from relfit.numeric import FAR, Array, quiet

FLOOR = 69.0  # tails below e^-69, about 1e-30, are taken as nothing
FARTHEST = 150.0  # in log time; a limit law has not ended by then
TABLE_POINTS = 260


@quiet
def odds_of(log_survival: Array) -> Array:
    return log_survival - log1mexp(log_survival)


@quiet
def falls_to(log_odds: Callable[[Array], Array], target: Array, high: float = FAR, rounds: int = 5) -> Array:
    """Where falling log odds of survival meet each `target`; infinite if they never do.

    A call costs more than its points do, so each round tries many, and a straight line ends the search.
    """
    target = np.asarray(target)[..., None]
    ends, never = np.array([-FAR, high]), log_odds(np.array([high]))[0] > target[..., 0]
    for _ in range(rounds):
        points = np.linspace(ends[..., 0], ends[..., 1], 65, axis=-1)
        points, excess = np.broadcast_arrays(points, log_odds(points) - target)
        pair = np.argmax(excess <= 0, axis=-1, keepdims=True).clip(1) + np.array([-1, 0])
        ends = np.take_along_axis(points, pair, -1)
    above, below = np.take_along_axis(excess, pair, -1).T
    share = np.nan_to_num(above / (above - below), nan=0.5).clip(0, 1)
    return np.where(never, np.inf, ends[..., 0] + share * (ends[..., 1] - ends[..., 0]))


@dataclass(frozen=True)
class _Link:
    """The distribution of the log time at which a position has used up a given number of parts."""

    start: float
    end: float
    log_odds: Callable[[Array], Array]

    def tails(self, z: Array) -> tuple[Array, Array]:
        odds = np.where(z < self.start, np.inf, self.log_odds(np.clip(z, self.start, self.end)))
        odds = np.where((z > self.end) & (self.end < FARTHEST), -np.inf, odds)
        return special.expit(-odds), special.expit(odds)


def _after(link: _Link, first: _Link, part: Distribution, ratio: float, z: Array, steps: int) -> Array:
    """The log odds of outlasting `z` with one more spare.

    A spare of life L, switched in at T, carries the position to max(T, (1 − ratio)·T + L).
    """
    t, rest = np.exp(z), 1 - ratio
    # Outside these lives of the spare, either they have no probability or the earlier parts' fate is certain.
    short = np.minimum(np.maximum(np.maximum(ratio * t, np.exp(first.start)), t - rest * np.exp(link.end)), t)
    gap = np.maximum(rest * np.exp(link.start), t - np.exp(first.end))
    low = np.log(short) - np.log(np.minimum(t - short + 1e-15 * t, rest * np.minimum(t, np.exp(link.end))))
    high = np.maximum(np.log(np.maximum(t - gap, 0)) - np.log(gap), low)
    x, weights = panels(low, high, steps)  # x = ln(L/(t − L)), which stretches both ends
    life, left = z[:, None] + special.log_expit(x), special.log_expit(-x)
    weights = weights * np.exp(part.log_density(life, part.sharpness) + left)
    failed, working = link.tails(z[:, None] + left - np.log(rest))
    failed_now, working_now = link.tails(z)
    dead, outlasts = part.cdf(short), part.sf(t * special.expit(high))
    working = (weights * working).sum(axis=1) + dead * working_now + outlasts
    failed = (weights * failed).sum(axis=1) + dead * failed_now
    return np.clip(np.log(working) - np.log(failed), -2 * FLOOR, 2 * FLOOR)


def _extend(link: _Link, first: _Link, part: Distribution, ratio: float) -> _Link:
    from scipy.interpolate import make_interp_spline

    low, high = link.start, min(np.logaddexp(np.log1p(-ratio) + link.end, first.end), FARTHEST)
    centre, width = float(part.z_at(np.log(0.7), part.sharpness)), 2 * np.exp(-part.sharpness)
    # Find roughly where the next link's probability lies, then tabulate it there.
    for count, steps in ((60, 8), (60, 8), (TABLE_POINTS, 36)):
        first_step, last_step = np.arcsinh((np.array([low, high]) - centre) / width)
        z = centre + width * np.sinh(np.linspace(first_step, last_step, count))
        odds = _after(link, first, part, ratio, z, steps)
        early, late = max(np.argmax(odds < 0.8 * FLOOR) - 1, 0), count - np.argmax(odds[::-1] > -0.8 * FLOOR)
        if count < TABLE_POINTS:
            low, high = z[early], z[late] if late < count else high
            # Centre on the median; or, under a limit law that may never get there, on where the fall ends.
            centre = z[np.argmax(odds <= max(odds[-1] + 1, 0))]
    return _Link(low, high, make_interp_spline(z, odds, k=5))


def pooled_tails(beyond: Array, within: Array, needed: int) -> tuple[Array, Array]:
    """The chances that the system has and has not failed, from those that one position has used 1, 2, ...
    parts.

    A spare found dead counts as used. The positions then draw on the spares independently.
    """
    exactly = np.where(beyond < 0.5, -np.diff(beyond, axis=0, prepend=1), np.diff(within, axis=0, prepend=0))
    used = exactly = np.maximum(exactly, 0)
    failed = beyond[-1]
    for _ in range(needed - 1):
        failed = failed + (used * beyond[::-1]).sum(axis=0)
        used = np.array([(used[: count + 1] * exactly[count::-1]).sum(axis=0) for count in range(len(used))])
    return failed, used.sum(axis=0)


def with_switch(perfect: Callable[[int], Array], spares: int, switch: float) -> Array:
    """A system's tails or its mean, where a switch-over works with the chance `switch`.

    Spares beyond the first bad switch-over are out of reach, so this mixes `perfect` systems with fewer.
    """
    shares = [(1 - switch) * switch**usable for usable in range(spares)] + [switch**spares]
    return sum(share * np.array(perfect(usable)) for usable, share in enumerate(shares) if share)


@dataclass(frozen=True)
class Redundant:
    part: Distribution
    needed: int
    spares: int
    ratio: float
    switch: float = 1.0

    @property
    def _memoryless(self) -> bool:
        return self.part.proportional_hazards and self.part.sharpness == 0

    @cached_property
    def log_time_at(self) -> Callable[[float], float]:
        """Where the log odds of survival fall to a value."""
        return cache(partial(falls_to, self.log_odds))

    @cached_property
    def _first(self) -> _Link:
        part, s = self.part, self.part.sharpness
        start, end = np.clip(part.z_at(np.array([-np.exp(-FLOOR), -FLOOR]), s), -600, FARTHEST)
        return _Link(start, end, lambda z: odds_of(part.log_surviving(z, s)))

    @cached_property
    def _links(self) -> list[_Link]:
        links = [self._first]
        for _ in range(self.spares):
            links.append(_extend(links[-1], self._first, self.part, self.ratio))
        return links

    @quiet
    def log_odds(self, z: Array) -> Array:
        """ln(R/(1 − R)) at the log times `z`."""
        failed, working = with_switch(partial(self._tails, z), self.spares, self.switch)
        return np.log(working) - np.log(failed)

    def _tails(self, z: Array, spares: int) -> tuple[Array, Array]:
        k, ratio = self.needed, self.ratio
        if ratio == 1 or not spares:
            odds = self._first.log_odds(z)
            failed = special.betainc(spares + 1, k, special.expit(-odds))
            working = special.betainc(k, spares + 1, special.expit(odds))
        elif self._memoryless and ratio < 1e-20:
            failed = special.gammainc(spares + 1, k * np.exp(z))
            working = special.gammaincc(spares + 1, k * np.exp(z))
        elif self._memoryless:  # the number of parts used is negative binomial
            aged = -np.expm1(-ratio * np.exp(z))
            failed = special.betainc(spares + 1, k / ratio, aged)
            working = np.where(
                aged < 0.5,
                special.betaincc(spares + 1, k / ratio, aged),
                special.betainc(k / ratio, spares + 1, np.exp(-ratio * np.exp(z))),
            )
        else:
            beyond, within = np.array([link.tails(z) for link in self._links[: spares + 1]]).swapaxes(0, 1)
            failed, working = pooled_tails(beyond, within, k)
        return failed, working

    @cached_property
    @quiet
    def log_mean(self) -> float:
        stage = np.arange(self.spares + 1)
        reached = self.switch**stage
        if self._memoryless:
            return float(np.log(np.sum(reached / (self.needed + self.ratio * stage))))
        if self.needed == 1 and (self.ratio == 0 or not self.spares):
            return float(np.log(reached.sum()) + self.part.log_mean(self.part.sharpness)[0])
        # If a part's survival falls as t⁻ᵖ, that of `needed` parts has a mean only where needed·p is over 1.
        if self.part.mean() == np.inf and (
            -self.needed * self.part.z_logsf(FARTHEST, self.part.sharpness).z < 1 + 1e-6
        ):
            return np.inf
        # The mixture has plateaus, which panels would miss, so each of its systems is integrated alone.
        return float(np.log(with_switch(self._mean, self.spares, self.switch)))

    def _mean(self, spares: int) -> float:
        def log_odds(z: Array) -> Array:
            failed, working = self._tails(z, spares)
            return np.log(working) - np.log(failed)

        edges = falls_to(log_odds, [30, 10, 3, 0, -3, -10, -25, -50], FARTHEST, rounds=3).clip(max=FARTHEST)
        z, weights = (part.ravel() for part in panels(edges[:-1], edges[1:], 6))
        heights = np.exp(z + special.log_expit(log_odds(z)))
        mean = np.exp(edges[0]) + weights @ heights
        # So heavy a tail that the mean lies beyond the table gets no number, not a truncated one.
        return float(mean) if heights[-1] * np.exp(-self.part.sharpness) < 1e-5 * mean else np.nan
