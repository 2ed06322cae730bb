"""A lot of specimens under a fitted shape: their readings, and when their paths leave the limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from scipy import special

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.catalogue import Curve, Shape
from relfit.degradation.shapes.problem import Variation, walk_clock
from relfit.distributions.tabulated import TabulatedLife
from relfit.numeric import Floats, quiet

# The values of ln(age / test length) at which paths are scanned for a crossing. A path that is within the
# limits at all of them is taken never to fail.
_SCAN = np.array([-28, -9, -5, -3, -1.8, -1, -0.4, 0, 0.4, 0.8, 1.3, 2, 3, 4.5, 7, 11, 18, 28])
SKEWS = ("start_skew", "skew")
_HALVINGS = 6
_FINE, _COARSE = 4096, 96  # quadrature points (simulated specimens) under the estimate, and under each draw
_WIDER = 1.7  # the points are spread this much wider along the main axis, and reweighted, to cover the tails


def effect_names(shape: Shape, variation: Variation) -> list[str]:
    return ["start", *shape.amplitudes, *(bend.name for bend in shape.bends)][: variation.count(shape)]


def spread_name(effect: str) -> str:
    return f"{effect}_sd"


def correlation_name(first: str, second: str) -> str:
    return f"correlation_{first}_{second}"


def matrix_root(covariance: Floats) -> Floats:
    """A square root of covariances that may be singular. Unlike Cholesky's, it varies smoothly."""
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 1e-300))[..., None]
    values, axes = np.linalg.eigh(np.clip(covariance / sd / sd.mT, -1, 1))
    return sd * (axes * np.sqrt(np.maximum(values, 0))[..., None, :]) @ axes.mT


@cache
def even_scores(count: int, size: int) -> Floats:
    """Quasi-random normal points: an even grid in the first column, Kronecker sequences in the others."""
    steps = np.array([(5**0.5 - 1) / 2, *np.sqrt([2, 3, 7, 11, 13, 19, 23, 29, 31])])[: size - 1]
    index = np.arange(count) - (count - 1) / 2
    return special.ndtri(np.column_stack([0.5 + index / count, (0.5 + np.outer(index, steps)) % 1]))


def first_exit(path: Curve, limits: Limits) -> Floats:
    """The age at which each path first leaves the limits: 0 if it starts outside, infinity if it never does.

    A coarse scan brackets the crossing, bisection narrows it, and linear interpolation finishes.
    """
    scanned = [limits.excess(path(np.exp(_SCAN[0])))]
    is_in = ~(scanned[0] > 0)
    passed = is_in.astype(np.int8)  # the number of ages scanned before the crossing
    while len(scanned) < len(_SCAN) and is_in.any():
        scanned.append(limits.excess(path(np.exp(_SCAN[len(scanned)]))))
        is_in &= ~(scanned[-1] > 0)
        passed += is_in
    first, table = passed.astype(int) * ~is_in, np.array(scanned)
    place = first * first.size + np.arange(first.size).reshape(first.shape)
    inside, outside = table.take(place - first.size), table.take(place)
    early, width = _SCAN[first - 1], np.diff(_SCAN)[first - 1]
    for _ in range(_HALVINGS):
        width /= 2
        found = limits.excess(path(np.exp(early + width)))
        is_out = found > 0
        early += width * ~is_out
        inside, outside = np.where(is_out, inside, found), np.where(is_out, found, outside)
    age = np.exp(early + width * np.fmax(inside / (inside - outside), 0))
    return np.where(is_in, np.inf, np.where(passed, age, 0))


@dataclass(frozen=True, eq=False)
class Population:
    """The lot that a fitted shape describes, represented by weighted, simulated specimens.

    Results have a row for each set of parameters and a column for each such specimen.
    """

    shape: Shape
    variation: Variation
    params: Params
    relative: bool = False  # whether limits are multiples of the mean start

    @cached_property
    def names(self) -> list[str]:
        return effect_names(self.shape, self.variation)

    @cached_property
    def common(self) -> list[Floats]:
        names = ["start_mean", *self.shape.amplitudes, *(bend.name for bend in self.shape.bends)]
        return [self.params[name][:, None] for name in names]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of a specimen's random effects."""
        sd = np.column_stack([self.params[spread_name(name)] for name in self.names])
        matrix = np.tile(np.eye(len(self.names)), (len(sd), 1, 1))
        for (i, first), (j, second) in combinations(enumerate(self.names), 2):
            matrix[:, i, j] = matrix[:, j, i] = self.params[correlation_name(first, second)]
        return matrix * sd[:, :, None] * sd[:, None]

    @cached_property
    def groups(self) -> list[tuple[Floats, Floats]]:
        """The share and the mean effects of the ordinary specimens, and of the fast ones if there are any."""
        p, none = self.params, np.zeros(self.covariance.shape[:2])
        if "fast_share" not in p:
            return [(np.ones(len(none)), none)]
        shift = np.column_stack([none[:, 0], *(p[f"fast_{name}"] for name in self.names[1:])])
        return [(1 - p["fast_share"], none), (p["fast_share"], shift)]

    @cached_property
    def per_start(self) -> Floats:
        """The slope of each effect's regression on the reading at time 0."""
        return self.covariance[:, 0] / (self.covariance[:, :1, 0] + self.noise_sd(np.zeros(1)) ** 2 + 1e-300)

    def curve(self, effects: list[Floats]) -> Curve:
        return self.variation.curve(self.shape, self.common, effects)

    @cached_property
    def typical(self) -> Curve:
        """The curve of a specimen with no effects of its own."""
        return self.curve([np.zeros(1)] * len(self.names))

    @cached_property
    def _clock(self) -> Curve:
        return walk_clock(self.shape, self.common)

    def walk_sd(self, x: Floats) -> Floats:
        return self.params["walk"][:, None] * np.sqrt(self._clock(x))

    def noise_sd(self, x: Floats) -> Floats:
        relative = self.params["relative_noise"][:, None] * self.typical(x)
        return np.sqrt(self.params["noise"][:, None] ** 2 + relative**2)

    def specimens(self, scores: Floats, weights: Floats) -> tuple[list[Floats], Floats]:
        """The effects of specimens with these standard scores in each group, and their weights."""
        spread = matrix_root(self.covariance) @ scores.T
        sd = np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2)[:, :2, None]) + 1e-300
        # Adding a multiple of √(1 + z²) − 1.3545, whose mean is 0, skews a normal score z; dividing by 1.7
        # makes the skewness about the one asked for. The start is skewed alone, and the other effects through
        # their regression on the first amplitude.
        skew = np.column_stack([self.params[name] for name in SKEWS])[..., None]
        skewing = skew / 1.7 * (np.sqrt(1 + (spread[:, :2] / sd) ** 2) - 1.3545)
        spread[:, 1:] += (self.covariance[:, 1, 1:] / sd[:, 1])[..., None] * skewing[:, 1:]
        spread[:, 0] += sd[:, 0] * skewing[:, 0]
        # A new lot: its starts differ, and the other effects follow by regression.
        if "lot_shift" in self.params:
            shift, stretch = self.params["lot_shift"][:, None], self.params["lot_stretch"][:, None]
            moved = shift + (stretch - 1) * spread[:, 0]
            along = np.column_stack([np.ones(len(moved)), self.per_start[:, 1:]])
            spread = spread + along[..., None] * moved[:, None]
        effects = np.concatenate([spread + shift[..., None] for _, shift in self.groups], axis=-1)
        shares = np.hstack([share[:, None] * weights / weights.sum() for share, _ in self.groups])
        return list(effects.swapaxes(0, 1)), shares

    def _lives(self, limits: Limits, scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
        effects, weights = self.specimens(scores[:, :-1], weights)
        if self.relative:
            limits = limits.times(self.common[0] + np.reshape(self.params.get("lot_shift", 0), (-1, 1)))
        curve, walk = self.curve(effects), np.tile(scores[:, -1], len(self.groups))
        if not self.params["walk"].any():
            return first_exit(curve, limits), weights
        ages = first_exit(lambda x: curve(x) + walk * self.walk_sd(x), limits)
        # Each path holds its walk at one normal score, which gives the DM (Birnbaum-Saunders) life. A true
        # walk may cross the limit and return, so its first passage is earlier: the DN (inverse Gaussian)
        # life. These weights convert the one to the other (Michael, Schucany and Haas, 1976).
        fails = (ages > 0) & (ages < np.inf)
        x = np.where(fails, ages, 1)
        drifted = curve(x) - self.common[0] - effects[0]
        whole = drifted + walk * self.walk_sd(x)
        tilted = weights * np.where(fails, 2 / (1 + np.nan_to_num(drifted / whole, nan=1).clip(0, 50)), 0)
        at_once, never = ((weights * each).sum(axis=1, keepdims=True) for each in (ages == 0, ages == np.inf))
        failing = tilted.sum(axis=1, keepdims=True)
        lasting = np.clip(1 - at_once - failing, 0, never)
        tilted *= (1 - at_once - lasting) / (failing + 1e-300)
        return ages, np.where(fails, tilted, weights * np.where(ages == 0, 1, lasting / (never + 1e-300)))

    @quiet
    def life(self, limits: Limits, count: int | None = None) -> TabulatedLife:
        """From `count` simulated specimens in each group. It is in x, so that it holds at any pace.

        A pilot sample finds the direction, among the random effects, in which life changes most. The points
        are stratified along it, so a hundred are as accurate as thousands drawn at random.
        """
        size, count = len(self.names) + 1, count or (_FINE if len(self.covariance) == 1 else _COARSE)
        trial = even_scores(64, size)
        medians = np.median([*self.params.values()], axis=1, keepdims=True)
        typical = replace(self, params=dict(zip(self.params, medians, strict=True)))
        # Flip the sign of each score in turn. A score that does not affect life then changes no rank, and
        # gets a weight of exactly 0 in the direction.
        mirrored = (trial * (1 - 2 * np.eye(size + 1, size, -1))[:, None]).reshape(-1, size)
        ages = typical._lives(limits, mirrored, np.ones(len(mirrored)))[0][0, : len(mirrored)]
        ranks = np.searchsorted(np.sort(ages), ages).reshape(size + 1, -1) / len(ages)
        main = ((ranks[0] - ranks[1:]) * trial.T).mean(axis=1)
        axes = np.linalg.qr(np.column_stack([main + 1e-12, np.eye(size)]))[0]
        scores = even_scores(count, size) * np.append(_WIDER, np.ones(size - 1))
        weights = np.exp(-0.5 * scores[:, 0] ** 2 * (1 - _WIDER**-2))
        lives, weights = self._lives(limits, scores @ axes.T, weights)
        # A normal amplitude has positive density at 0, so the mean life, which goes as its inverse, is
        # infinite.
        return TabulatedLife.of_lives(lives, weights, np.ones(len(lives)), endless=self.variation.additive)

    def given_start(self, t: Floats, start: Floats) -> tuple[Floats, Floats, Floats]:
        """The paths at `t` of specimens that read `start` at time 0, on a last axis; their ages and weights.

        For one set of parameters. The simulated specimens are conditioned by Matheron's rule: each one's
        effects move along their regression, by the gap between `start` and its own simulated reading.
        """
        scores = even_scores(2 * _COARSE, len(self.names) + 1)[:, np.r_[1, 0, 2 : len(self.names) + 1]]
        effects, weights = self.specimens(scores[:, :-1], np.ones(len(scores)))
        noise = self.noise_sd(np.zeros(1))[0] * np.resize(scores[:, -1], weights.size)
        read = self.common[0][0] + effects[0][0] + noise
        gap = np.nan_to_num(np.asarray(start)[..., None] - read)
        effects = [each[0] + slope * gap for each, slope in zip(effects, self.per_start[0], strict=True)]
        x = np.asarray(t)[..., None] / self.params["time_scale"]
        return self.curve(effects)(x), x, weights[0]
