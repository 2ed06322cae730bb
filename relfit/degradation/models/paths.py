"""Mixed-effects paths: each specimen has its own start and its own rate, which keeps its sign."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import BySpecimen, Sample, mean_by
from relfit.degradation.models.base import (
    Direction,
    NotApplicable,
    Options,
    RefittedModel,
    fit_forms,
    log_or_lowest,
    normal_below,
    require_specimens,
)
from relfit.degradation.models.bootstrap_fits import exponent, maximise_reweighted
from relfit.errors import RelfitWarning
from relfit.numeric import Array
from relfit.stored.fields import Finite, NotNegative, Positive, Range, one_of

FORMS = ("linear", "power", "exponential")
_LEAST_NOISE = 1e-4  # of the spread of the readings: exact paths would have no maximum
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


class _Lines(NamedTuple):
    """Each specimen's least-squares line through the point (x, y)."""

    x: Array
    y: Array
    rate: Array
    leverage: Array  # the sum of squares of x about that point
    residual: Array


class Readings:
    """The readings in a standard form, so that one search suits any data.

    Their sign is flipped if they fall, their size is about 1, and times are shares of the longest.
    """

    def __init__(self, sample: Sample, model: Paths) -> None:
        self.anchored = sample.common_start is not None  # then the start is known, and no measurement
        later = sample.specimen, sample.time, sample.value
        specimen, time, value = later if self.anchored else sample.paths
        self.rows, self.longest, self.scaled = BySpecimen(specimen), time.max(), model.scaled(value)
        self.origin = model.scaled(sample.common_start) if self.anchored else self.scaled.mean()
        self.unit = np.sqrt(np.mean((self.scaled - self.origin) ** 2))
        self.y = model.direction * (self.scaled - self.origin) / self.unit
        self.times, self.index = np.unique(time / self.longest, return_inverse=True)
        self.free = np.maximum(self.rows.count - 2 + self.anchored, 0).sum()
        # What the standard form, and 2π, take from each specimen's log-likelihood.
        of_logs = (model.form == "exponential") * self.scaled
        self.jacobian = self.rows.sums(np.log(self.unit * np.sqrt(2 * np.pi)) + of_logs)

    def lines(self, power: Array) -> _Lines:
        rows, x = self.rows, (self.times**power)[..., self.index]
        mid_x, mid_y = (rows.sums(each) / rows.count * (not self.anchored) for each in (x, self.y))
        x, y = x - mid_x[..., rows.index], self.y - mid_y[rows.index]
        leverage = rows.sums(x * x)
        rate = np.where(leverage > 0, rows.sums(x * y) / leverage, 0)
        return _Lines(mid_x, mid_y, rate, leverage, rows.sums((y - rate[..., rows.index] * x) ** 2))


def _log_integral(lines: _Lines, noise: Array, log_rate: Array, spread: Array, level: tuple) -> Array:
    """ln of each specimen's likelihood averaged over its score z, where ln(rate) = log_rate + spread·z.

    `level` holds the mean reading less the mean start, the start's slope on z, and that mean's precision.
    Adaptive Gauss–Hermite quadrature: the nodes gather where each specimen's own readings put its rate.
    """
    height, tilt, weight = level
    precision, own = lines.leverage / noise**2, np.maximum(lines.rate, 1e-12)
    certainty = precision * (own * spread) ** 2
    z = precision * own**2 * spread * (np.log(own) - log_rate) / (1 + certainty)
    for _ in range(4):
        rate = np.exp(log_rate + spread * z)
        change, lift = spread * rate, spread * rate * lines.x + tilt
        curvature = 1 + precision * change**2 + weight * lift**2
        pull = precision * (lines.rate - rate) * change + weight * (height - rate * lines.x - tilt * z) * lift
        z = z + np.clip((pull - z) / curvature, -2, 2)
    width = 1 / np.sqrt(curvature)

    def misfit(z: Array) -> Array:
        rate = np.exp(log_rate + spread * z)
        of_level = weight * (height - rate * lines.x - tilt * z) ** 2
        return z * z + precision * (lines.rate - rate) ** 2 + of_level

    misfits = [misfit(z + width * node) - node**2 for node in NODES]
    least = np.minimum.reduce(misfits)
    total = sum(share * np.exp(0.5 * (least - each)) for share, each in zip(WEIGHTS, misfits, strict=True))
    return np.log(total * width) - 0.5 * least


@dataclass(frozen=True)
class Paths(RefittedModel):
    """y = start ± rate·t^power + noise, with start and ln(rate) jointly normal.

    The form `exponential` has ln y for y.
    """

    form: Annotated[str, one_of(("linear", "power", "exponential"))] = "linear"
    direction: Direction = 1

    name = "paths"
    observations = "readings"
    ranges: ClassVar = {
        **dict.fromkeys(("log_rate", "start_mean"), Finite),
        **dict.fromkeys(("log_rate_sd", "start_sd", "noise"), NotNegative),
        "correlation": Annotated[float, Range(ge=-1, le=1)],
    }

    def parameters(self) -> Mapping[str, Any]:
        return {**self.ranges, "power": Positive} if self.form == "power" else self.ranges

    def scaled(self, y: Array) -> Array:
        return log_or_lowest(y) if self.form == "exponential" else y

    @classmethod
    def choose(cls, sample: Sample, options: Options) -> tuple[Self, list[RelfitWarning]]:
        specimen, time, value = sample.paths
        require_specimens(int((np.bincount(specimen) >= 3).sum()), "with three or more readings")
        if np.ptp(value) == 0:
            raise NotApplicable("the readings never change")
        rising = Readings(sample, cls()).lines(1.0)
        direction = 1 if (rising.rate * rising.leverage).sum() >= 0 else -1
        possible = {"linear": True, "power": len(np.unique(time)) > 2, "exponential": (value > 0).all()}
        forms = [cls(form, direction) for form in FORMS if possible[form] and options.path in (form, "auto")]
        if not forms:
            raise NotApplicable("an exponential path needs readings above 0")
        ranks = {}
        for form, p in fit_forms(forms, sample).items():
            bic = np.log(len(value)) * (form.form == "power") - 2 * p["loglik"][0]
            ranks[form] = max(form._starts_by_stress(sample, p.get("power", 1.0)), 10), bic
        return min(ranks, key=ranks.__getitem__), []

    def _starts_by_stress(self, sample: Sample, power: Array) -> float:
        """The F ratio of the fitted starts between stress levels.

        Stress cannot act before the test. Where no start was read, a wrong form can fit by ignoring that.
        """
        readings = Readings(sample, self)
        lines = readings.lines(power)
        level = np.unique(sample.level[readings.rows.owners], return_inverse=True)[1]
        if sample.has_starts or not 0 < level.max() < len(level) / 2:
            return 0.0
        starts = lines.y - lines.rate * lines.x
        means = mean_by(level, starts)[level]
        return means.var() / level.max() / ((starts - means).var() / (len(level) - level.max() - 1))

    def _guess(self, readings: Readings) -> list[float]:
        """First values for the search, from each specimen's own line. Refuses if too many drift backwards."""
        powers = np.geomspace(0.1, 5, 24) if self.form == "power" else [1.0]
        power = min(powers, key=lambda power: readings.lines(power).residual.sum())
        lines = readings.lines(power)
        noise = np.sqrt(lines.residual.sum() / readings.free) + _LEAST_NOISE
        against = int((lines.rate * np.sqrt(lines.leverage) < -3 * noise).sum())
        if against > max(1, 0.05 * len(lines.rate)) or not (lines.rate > 0).any():
            raise NotApplicable(f"it needs all specimens to drift one way, and {against:,} clearly do not")
        log_rates = np.log(lines.rate[lines.rate > 0])
        guess = [np.median(log_rates), np.clip(log_rates.std(), 0.05, 1), np.log(noise)]
        starts = lines.y - lines.rate * lines.x
        guess += [] if readings.anchored else [starts.mean(), 0.0, starts.std() + noise]
        return guess + [np.log(power)] * (self.form == "power")

    def estimate(self, sample: Sample, weights: Array) -> Params:
        readings = Readings(sample, self)
        rows, unit, guess = readings.rows, readings.unit, self._guess(readings)
        straight = readings.lines(1.0)

        def solve(theta: Array, weights: Array) -> Params:
            columns = theta.T[:, :, None]
            log_rate, spread, noise = columns[0], columns[1], np.exp(columns[2]) + _LEAST_NOISE
            start, tilt, rest = 0 * columns[:3] if readings.anchored else columns[3:6]
            power: Array = exponent(columns[len(guess) - 1]) if self.form == "power" else 1.0
            lines = readings.lines(power) if self.form == "power" else straight
            variance = noise**2 + rows.count * rest**2
            level = lines.y - start, tilt, rows.count / variance * (not readings.anchored)
            stressed = log_rate + power * sample.log_pace(theta[:, len(guess) :])[:, rows.owners]
            each = _log_integral(lines, noise, stressed, spread, level) - 0.5 * lines.residual / noise**2
            each -= (rows.count - 1) * np.log(noise) + 0.5 * np.log(variance) + readings.jacobian
            start_sd = np.hypot(tilt, rest)
            p = {
                "log_rate": log_rate + np.log(unit),
                "log_rate_sd": np.abs(spread),
                "start_mean": readings.origin + self.direction * unit * start,
                "start_sd": unit * start_sd,
                "correlation": np.where(start_sd > 0, self.direction * np.sign(spread) * tilt / start_sd, 0),
                "noise": unit * noise,
            } | ({"power": power} if self.form == "power" else {})
            found = {name: values[:, 0] for name, values in p.items()}
            return found | {"objective": (weights[:, rows.owners] * each).sum(axis=1)}

        p = maximise_reweighted(solve, guess, sample.rough_slopes, weights, len(readings.y))
        return p | self.faster(p, 1 / readings.longest) | {"loglik": p["objective"]}

    def faster(self, p: Params, factor: Array) -> Params:
        return {"log_rate": p["log_rate"] + p.get("power", 1) * np.log(factor)}

    def assumed_start(self, p: Params, score: Array) -> Start:
        sd = np.hypot(p["start_sd"], p["noise"])
        if self.form != "exponential":
            return Start(p["start_mean"] + sd * score, p["start_mean"], sd)
        mean = np.exp(p["start_mean"] + sd**2 / 2)
        return Start(np.exp(p["start_mean"] + sd * score), mean, mean * np.sqrt(np.expm1(sd**2)))

    def _given(self, p: Params, start: Start) -> tuple[Array, Array, Array, Array]:
        """The lot's centre and the reading's offset from it; the share of the spread of such readings that
        is real rather than noise; and the mean ln(rate) of a specimen at the centre."""
        centre = start.m0
        if self.form == "exponential":
            centre = np.log(start.m0) - 0.5 * np.log1p((start.s0 / start.m0) ** 2)
        sd = np.hypot(p["start_sd"], p["noise"])
        real = p["start_sd"] / sd
        shift = p["correlation"] * p["log_rate_sd"] * real * (centre - p["start_mean"]) / sd
        return centre, (self.scaled(start.value) - centre) / sd, real, p["log_rate"] + shift

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        """Life ends when the path itself, free of noise, meets the limit."""
        centre, score, _, log_rate = self._given(p, start)
        origin = centre + p["start_sd"] * score  # the readings, with the spread that noise adds taken out
        limits = Limits(*(None if end is None else self.scaled(end) for end in limits))
        end = limits.toward(self.direction)
        if end is None:
            return limits.hold(origin) + 0 * t
        log_rate = log_rate + p["correlation"] * p["log_rate_sd"] * score
        room = log_or_lowest(self.direction * (end - origin)) - log_rate - p.get("power", 1) * np.log(t)
        stays = normal_below(room, p["log_rate_sd"] * np.sqrt(1 - p["correlation"] ** 2))
        return np.where(limits.hold(origin), np.where(t == 0, 1, stays), 0)

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        centre, score, real, log_rate = self._given(p, start)
        room = self.direction * (self.scaled(y) - centre - p["start_sd"] * real * score)
        log_rate = log_rate + p["correlation"] * p["log_rate_sd"] * real * score
        log_rise = log_rate + p.get("power", 1) * np.log(t)
        # Given the initial reading, the error of the level and ln(rate) are still jointly normal.
        level_sd, side = p["noise"] * np.sqrt(1 + real**2), side * self.direction
        kept = np.sqrt(1 - (p["correlation"] * real) ** 2)
        link = self.direction * p["correlation"] * p["start_sd"] * (1 - real**2) / (level_sd * kept)
        rise_sd, rest = p["log_rate_sd"] * kept, np.sqrt(1 - link**2)
        over_level = over_rate = 0.0
        for node, share in zip(NODES, WEIGHTS, strict=True):
            gap = log_or_lowest(room - level_sd * node) - log_rise - rise_sd * link * node
            over_level += share * normal_below(side * gap, rise_sd * rest)
            gap = room - np.exp(log_rise + rise_sd * node) - level_sd * link * node
            over_rate += share * normal_below(side * gap, level_sd * rest)
        # Both sums give the same chance. The accurate one has its nodes on whichever varies less between
        # specimens, the initial level or the rise, since its terms then change smoothly from node to node.
        return np.where(np.exp(log_rise) * rise_sd > level_sd, over_level, over_rate)

    def crossings(self, sample: Sample, power: float, limits: Limits) -> tuple[Array, Array]:
        """The specimens with a line of their own, and when it meets a limit: infinity if it never does."""
        readings = Readings(sample, self)
        lines = readings.lines(power)
        rate = self.direction * readings.unit * lines.rate
        origin = readings.origin + self.direction * readings.unit * lines.y - rate * lines.x
        low = -np.inf if limits.lower is None else self.scaled(limits.lower)
        high = np.inf if limits.upper is None else self.scaled(limits.upper)
        span = np.abs((np.where(rate > 0, high, low) - origin) / rate) * Limits(low, high).hold(origin)
        time, known = readings.longest * np.nan_to_num(span, posinf=np.inf) ** (1 / power), lines.leverage > 0
        return readings.rows.owners[known], time[known]

    def mean_shape(self) -> str:
        return self.form

    def assumption(self) -> str:
        shape = {"linear": "a straight line", "power": "a power of time", "exponential": "an exponential"}
        return (
            f"Each specimen {'rises' if self.direction > 0 else 'falls'} along {shape[self.form]} at its own "
            "lognormal rate, which may depend on its start. Scatter about the path is measurement noise."
        )
