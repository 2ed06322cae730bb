"""Stochastic processes: independent increments on the time scale t^q."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from scipy import special

from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import BySpecimen, Sample, mean_by
from relfit.degradation.models.base import Direction, NotApplicable, Options, RefittedModel, normal_below
from relfit.degradation.models.bootstrap_fits import exponent, maximise_reweighted
from relfit.distributions import DM, DN
from relfit.distributions.base import Distribution
from relfit.errors import RelfitWarning, warning_if
from relfit.numeric import Array, number
from relfit.stored.fields import Finite, NotNegative, Positive

_Mean: TypeAlias = Callable[[Array], Array]  # the weighted mean over increments, as a column
FEWEST_INCREMENTS = 5


def increments(sample: Sample) -> tuple[Array, Array, Array, Array]:
    """The specimen, the two times and the change of each step from one reading to the next."""
    specimen, time, value = sample.paths
    same = np.diff(specimen) == 0
    return specimen[1:][same], time[:-1][same], time[1:][same], np.diff(value)[same]


@dataclass(frozen=True)
class Process(RefittedModel):
    direction: Direction = 1
    time_power: Positive | None = 1.0  # None where it is fitted

    observations = "increments"
    monotone: ClassVar[bool] = True
    paced: ClassVar[dict[str, float]]  # the parameters that go with t^q, and to what power
    described: ClassVar[str]

    def parameters(self) -> Mapping[str, Any]:
        return self.ranges if self.time_power else {**self.ranges, "power": Positive}

    @abstractmethod
    def _fit(self, rise: Array, span: Array, mean: _Mean, own: Array) -> tuple[Params, Array]:
        """The parameters for rises over spans of t^q, and the log density of each rise."""

    @abstractmethod
    def _rise_below(self, p: Params, rise: Array, span: Array, side: int) -> Array: ...

    @abstractmethod
    def _moments(self, p: Params) -> tuple[Array, Array]:
        """The mean and variance of the rise over a unit span."""

    def _guess(self, rise: Array, span: Array) -> list[float]:
        """Starting values for the parameters that have no closed form."""
        return []

    @classmethod
    def choose(cls, sample: Sample, options: Options) -> tuple[Self, list[RelfitWarning]]:
        _, before, after, change = increments(sample)
        if len(change) < FEWEST_INCREMENTS:
            raise NotApplicable(f"it needs {FEWEST_INCREMENTS} or more steps from one reading to the next")
        direction = 1 if change.sum() >= 0 or not cls.monotone else -1
        against = direction * change <= 0
        if cls.monotone and against.any():
            raise NotApplicable(
                f"it needs paths that always {'rise' if direction > 0 else 'fall'}, and {against.sum():,} of "
                f"{len(change):,} steps do not, one between times {number(before[against][0])} and "
                f"{number(after[against][0])}"
            )
        rates = change / (after - before)
        if np.ptp(rates) <= 1e-9 * np.abs(rates).max():
            raise NotApplicable("the readings have no scatter")
        if options.time_power is None and len(np.unique(after)) < 2:
            raise NotApplicable("a power of time needs readings at three or more times")
        return cls(direction, options.time_power), []

    def estimate(self, sample: Sample, weights: Array, *, by_step: bool = False) -> Params:
        """With `by_step`, the weights are those of the increments rather than the specimens."""
        specimen, before, after, change = increments(sample)
        rows, longest = BySpecimen(np.arange(len(change)) if by_step else specimen), after.max()
        times, index = np.unique(np.array([before, after]) / longest, return_inverse=True)
        rise, (early, late) = self.direction * change, index.reshape(2, -1)
        guess = self._guess(rise, times[late] - times[early])
        free = len(guess) + (self.time_power is None)
        first = np.unique(specimen, return_index=True)[1]
        owners, (every, _, values) = specimen[first], sample.paths
        opening = values[np.searchsorted(every, owners)]

        def solve(theta: Array, weights: Array) -> Params:
            power = exponent(theta[:, free - 1 : free]) if self.time_power is None else self.time_power
            clock, pace = times[None] ** power, np.exp(power * sample.log_pace(theta[:, free:]))
            span = (clock[:, late] - clock[:, early]) * pace[:, specimen]
            count = weights[:, rows.owners] @ rows.count
            p, density = self._fit(rise, span, lambda v: (rows.total(weights, v) / count)[:, None], theta)
            if not sample.has_starts:
                share = np.ones((1, len(owners))) if by_step else weights[:, owners]
                p |= self._trace_back(p, opening, clock[:, early[first]] * pace[:, owners], share)
            if self.time_power is None:
                p["power"] = power
            found = {name: values[:, 0] for name, values in p.items()}
            return found | {"objective": rows.total(weights, density)}

        guess += [0.0] * (free - len(guess))
        p = maximise_reweighted(solve, guess, sample.rough_slopes, weights, len(rise))
        return p | self.faster(p, 1 / longest) | {"loglik": p["objective"]}

    def _trace_back(self, p: Params, opening: Array, span: Array, share: Array) -> Params:
        """The mean and spread of the initial values, from each specimen's first reading."""
        rate, variance = self._moments(p)
        share = share / share.sum(axis=1, keepdims=True)
        start = opening - self.direction * rate * span
        centre = (share * start).sum(axis=1, keepdims=True)
        excess = (share * ((start - centre) ** 2 - variance * span)).sum(axis=1, keepdims=True)
        return {"start_mean": centre, "start_sd": np.sqrt(np.maximum(excess, 0))}

    def _clock(self, p: Params, t: Array) -> Array:
        return t ** p.get("power", self.time_power)

    def faster(self, p: Params, factor: Array) -> Params:
        return {name: p[name] * self._clock(p, factor) ** power for name, power in self.paced.items()}

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        rise, span, side = self.direction * (y - start.value), self._clock(p, t), side * self.direction
        certain = (span == 0) | (self.monotone & (rise <= 0))
        known = (rise >= 0) & (span == 0) if side > 0 else rise <= 0
        return np.where(certain, known, self._rise_below(p, rise, span, side))

    def mean_shape(self) -> str:
        return "linear" if self.time_power == 1 else "power"

    def one_rate(self, p: Mapping[str, float], sample: Sample) -> float:
        """The p-value of an F test of one rate for all specimens at a stress, against a rate for each."""
        specimen, before, after, change = increments(sample)
        span = self._clock(dict(p), after) - self._clock(dict(p), before)
        own, level = (np.unique(each, return_inverse=True)[1] for each in (specimen, sample.level[specimen]))
        apart, shared = (
            (change - span * (mean_by(by, change) / mean_by(by, span))[by]) ** 2 / span for by in (own, level)
        )
        within = (apart / mean_by(level, shared)[level]).mean()  # the share of scatter that own rates leave
        extra, free = own.max() - level.max(), len(change) - own.max() - 1
        return float(special.betainc(free / 2, extra / 2, within)) if extra and free else 1.0

    def doubts(self, p: Mapping[str, float], sample: Sample) -> list[RelfitWarning]:
        message = (
            f"The specimens drift at rates of their own, which the {self.name} process ignores. It makes "
            "lives too alike, and early percentiles too long."
        )
        return warning_if(self.one_rate(p, sample) < 0.001, "rates_differ", message)

    def _passage(self, p: Mapping[str, float], limits: Limits, start: float) -> dict[str, float] | None:
        """μ and ν of the time to drift to the one limit."""
        rate, variance = self._moments(dict(p))
        end = limits.toward(self.direction * rate)
        if self.time_power != 1 or end is None or not (self.monotone or None in limits):
            return None
        mu = (end - start) / (self.direction * rate) if rate else 0
        return {"mu": mu, "nu": np.sqrt(variance / mu) / abs(rate)} if mu > 0 else None

    def assumption(self) -> str:
        scale = "a fitted power of time" if self.time_power is None else f"t^{self.time_power:g}"
        scale = "time" if self.time_power == 1 else scale
        return (
            f"{self.described}, with mean and variance in proportion to {scale}. Steps are independent, and "
            "all specimens share one rate."
        )


@dataclass(frozen=True)
class Wiener(Process):
    name = "wiener"
    ranges: ClassVar[Mapping[str, Any]] = {"drift": Finite, "diffusion": NotNegative}
    monotone = False
    paced: ClassVar[dict[str, float]] = {"drift": 1, "diffusion": 0.5}
    described = "A specimen fails on first touching a limit. Changes are normal"

    def _fit(self, rise: Array, span: Array, mean: _Mean, own: Array) -> tuple[Params, Array]:
        drift = mean(rise) / mean(span)
        squares = (rise - drift * span) ** 2 / span
        variance = mean(squares)
        density = -0.5 * (np.log(2 * np.pi * variance * span) + squares / variance)
        return {"drift": drift, "diffusion": np.sqrt(variance)}, density

    def _moments(self, p: Params) -> tuple[Array, Array]:
        return p["drift"], p["diffusion"] ** 2

    def _rise_below(self, p: Params, rise: Array, span: Array, side: int) -> Array:
        return normal_below(side * (rise - p["drift"] * span), p["diffusion"] * np.sqrt(span))

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        span, drift = self._clock(p, t), p["drift"] / p["diffusion"]
        low, high = (None if end is None else (end - start.value) / p["diffusion"] for end in limits)
        if low is None:
            stays = _passage_tail(high, drift, span, -1)
        elif high is None:
            stays = _passage_tail(-low, -drift, span, -1)
        else:
            stays = _stays_between(low, high, drift, span)
        return np.where(limits.hold(start.value), np.where(span == 0, 1, stays.clip(0, 1)), 0)

    def distribution(self, p: Mapping[str, float], limits: Limits, start: float) -> Distribution | None:
        passage = self._passage(p, limits, start)
        return DN(**passage) if passage else None


def _passage_tail(gap: Array, drift: Array, span: Array, side: int) -> Array:
    """The chance that unit Brownian motion has (1) or has not (−1) covered `gap` within `span`.

    This is DN, extended to a drift that leads away from the limit.
    """
    root = np.sqrt(span)
    direct, mirrored = (drift * span - gap) / root, (drift * span + gap) / root
    returned = 0.5 * np.exp(-0.5 * direct**2) * special.erfcx(np.abs(mirrored) / np.sqrt(2))
    if np.any(drift < 0):
        returned = np.where(mirrored < 0, np.exp(2 * drift * gap) - returned, returned)
    return np.clip(special.ndtr(side * direct) + side * returned, 0, 1)


def _stays_between(low: Array, high: Array, drift: Array, span: Array) -> Array:
    """The chance that unit Brownian motion with drift stays within (low, high) from 0."""
    width, root = high - low, np.sqrt(span)

    def image(source: Array) -> Array:
        a, b = ((end - source - drift * span) / root for end in (low, high))
        near, far = special.log_ndtr(np.minimum(b, -a)), special.log_ndtr(np.minimum(a, -b))
        return np.exp(drift * source + near) - np.exp(drift * source + far)

    def wave(order: int) -> Array:
        rate = order * np.pi / width
        decay = (drift**2 + rate**2) * span / 2
        ends = np.exp(drift * low - decay) - (-1) ** order * np.exp(drift * high - decay)
        return 2 / width * np.sin(-rate * low) * rate / (drift**2 + rate**2) * ends

    # Reflections in the two limits converge early on, and the sine series later.
    early = sum(image(2 * k * width) for k in (-1, 0, 1))
    early -= sum(image(2 * high + 2 * k * width) for k in (-2, -1, 0, 1))
    return np.where(span < 0.2 * width**2, early, sum(map(wave, range(1, 5))))


@dataclass(frozen=True)
class Gamma(Process):
    name = "gamma"
    ranges: ClassVar[Mapping[str, Any]] = {"shape": Positive, "scale": Positive}
    paced: ClassVar[dict[str, float]] = {"shape": 1}
    described = "Paths never turn back. Changes are gamma"

    def _guess(self, rise: Array, span: Array) -> list[float]:
        rate = rise.sum() / span.sum()
        return [np.log(rate**2 / np.mean((rise - rate * span) ** 2 / span))]

    def _fit(self, rise: Array, span: Array, mean: _Mean, own: Array) -> tuple[Params, Array]:
        shape = np.exp(own[:, :1])
        scale, shapes = mean(rise) / (shape * mean(span)), shape * span
        density = shapes * (np.log(rise) - np.log(scale)) - special.gammaln(shapes) - rise / scale
        return {"shape": shape, "scale": scale}, density - np.log(rise)

    def _moments(self, p: Params) -> tuple[Array, Array]:
        return p["shape"] * p["scale"], p["shape"] * p["scale"] ** 2

    def _rise_below(self, p: Params, rise: Array, span: Array, side: int) -> Array:
        return (special.gammainc if side > 0 else special.gammaincc)(p["shape"] * span, rise / p["scale"])

    def distribution(self, p: Mapping[str, float], limits: Limits, start: float) -> Distribution | None:
        passage = self._passage(p, limits, start)
        return DM(**passage) if passage else None


@dataclass(frozen=True)
class InverseGaussian(Process):
    """A rise over the span x has the mean θx and the variance θx/η."""

    name = "inverse-gaussian"
    ranges: ClassVar[Mapping[str, Any]] = {"theta": Positive, "eta": Positive}
    paced: ClassVar[dict[str, float]] = {"theta": 1}
    described = "Paths never turn back. Changes are inverse Gaussian"

    def _fit(self, rise: Array, span: Array, mean: _Mean, own: Array) -> tuple[Params, Array]:
        theta = mean(rise) / mean(span)
        expected = theta * span
        squares = (rise - expected) ** 2 / rise
        eta = 1 / mean(squares)
        density = 0.5 * (np.log(eta * expected**2 / (2 * np.pi * rise**3)) - eta * squares)
        return {"theta": theta, "eta": eta}, density

    def _moments(self, p: Params) -> tuple[Array, Array]:
        return p["theta"], p["theta"] / p["eta"]

    def _rise_below(self, p: Params, rise: Array, span: Array, side: int) -> Array:
        # The rise is inverse Gaussian, as is the time that a Wiener process takes to reach a level. So the
        # formula for that time serves, with the rise as the time and a level in proportion to the span.
        root = np.sqrt(p["eta"])
        return _passage_tail(p["theta"] * span * root, root, rise, side)
