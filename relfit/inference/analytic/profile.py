"""The profile likelihood of a quantity, and the bounds that its signed root gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relfit.inference.analytic.batch_fit import Maxima
from relfit.inference.analytic.closed_forms import Solvable
from relfit.inference.analytic.likelihood import Likelihood, unpack
from relfit.inference.analytic.newton import TOLERANCE, newton_maximum
from relfit.numeric import FAR, Array, quiet

SCAN = np.linspace(-7, 2, 37)
# Truncated data can allow any amount of early failure. So far out on the link, a bound is called open.
TRUNCATED_REACH = 20.0
SEARCH_TOLERANCE = 1e-6  # Newton's last step is taken unchecked, which leaves about the square of this
NEAR = 2e-3  # the same, in r
NEAR_LIMIT = np.geomspace(1e-6, 0.2, 12)


def _sharpness(u: Array) -> Array:
    return 0.5 * np.logaddexp(0, 2 * u)


@dataclass(frozen=True, eq=False)
class Constrained:
    """The likelihood where a quantity equals ψ. One parameter, the pivot, follows from the others.

    A quantity that is infinite for s ≤ 0, such as a heavy-tailed mean, keeps its constrained maximum above 0,
    but may put it very near. The search is then `stretched` to u = ½ ln(e²ˢ − 1), which moves s = 0 to −∞.
    """

    likelihood: Likelihood
    quantity: Solvable
    psi: Array
    stretched: bool

    @property
    def pivot(self) -> int:
        return int(np.flatnonzero(self.quantity.contrast)[0])

    def take(self, keep: Array) -> Constrained:
        likelihood, quantity = self.likelihood.take(keep), self.quantity.take(keep)
        return Constrained(likelihood, quantity, self.psi[keep], self.stretched)

    def point(self, theta: Array) -> Array:
        """θ in the coordinates of the search."""
        point = theta.copy()
        if self.stretched:
            point[-1] = 0.5 * np.log(np.expm1(2 * theta[-1]))
        return point

    def _complete(self, point: Array) -> tuple[Array, Array, Array]:
        """θ; the pivot's derivatives, with that in ψ in its own place; and its curvature in s."""
        contrast, pivot = self.quantity.contrast, self.pivot
        theta = point.copy()
        if self.stretched:
            theta[-1] = _sharpness(point[-1])
        level = self.quantity.level(self.psi, theta[-1])
        theta[pivot] = 0
        theta[pivot] = (level.value - contrast @ theta) / contrast[pivot]
        slopes = np.zeros_like(theta) - contrast[:, None]
        slopes[-1] += level.s
        slopes[pivot] = level.psi
        return theta, slopes / contrast[pivot], level.ss / contrast[pivot]

    def theta(self, point: Array) -> Array:
        return self._complete(point)[0]

    def __call__(self, point: Array) -> Array:
        """As the likelihood, but the pivot's place holds the derivatives in ψ."""
        theta, slopes, curvature = self._complete(point)
        packed, pivot = self.likelihood(theta), self.pivot
        _, gradient, hessian = unpack(packed, len(theta))
        bend = gradient[pivot] * curvature
        slopes[pivot] -= 1
        gradient += slopes * gradient[pivot]
        hessian += slopes[:, None] * hessian[pivot]
        hessian += hessian[:, pivot, None] * slopes
        hessian[-1, -1] += bend
        if self.stretched:
            rate = -np.expm1(-2 * theta[-1])
            gradient[-1] *= rate
            hessian[-1] *= rate
            hessian[:, -1] *= rate
            hessian[-1, -1] += 2 * (1 - rate) * gradient[-1]
        return packed


@quiet
def constrain(
    likelihood: Likelihood,
    free: tuple[int, ...],
    quantity: Solvable,
    psi: Array,
    start: Array,
    tolerance: float = TOLERANCE,
) -> tuple[Array, ...]:
    """The maximum where the quantity equals ψ: θ, the value, its slope in ψ, and whether it converged."""
    family, last = likelihood.family, len(start) - 1
    limits = family.sharpness_range
    stretched = False
    if family.heavy_tail and last in free and quantity.contrast[last] == 0:
        endless = ~np.isfinite(quantity.level(psi, 0.0 * psi).value)
        if (
            stretched := bool(endless.any())
        ) and not endless.all():  # stretching would strand the others at 0
            parts = [
                constrain(likelihood.take(own), free, quantity.take(own), psi[own], start[:, own], tolerance)
                for own in (~endless, endless)
            ]
            back = np.argsort(np.argsort(endless, kind="stable"))
            return tuple(np.concatenate(each, axis=-1)[..., back] for each in zip(*parts, strict=True))
    objective = Constrained(likelihood, quantity, psi, stretched)
    point = objective.point(start)
    if stretched:
        limits = (-150.0, limits[1])
        point[-1] = np.where(np.isfinite(point[-1]), point[-1], -1.0)
    pivot = objective.pivot
    found = newton_maximum(objective, point, [index for index in free if index != pivot], limits, tolerance)
    return objective.theta(found.theta), found.value, found.derivatives[1 + pivot], found.converged


@quiet
def find_root(
    function: Callable[[Array, Array], tuple[Array, Array]],
    target: Array,
    guess: Array,
    stride: Array,
    span: tuple[Array, Array],
    near: float = NEAR,
) -> Array:
    """Where a falling function meets `target`, for several problems; ±∞ where it never does within `span`.

    `function(x, keep)` gives values and slopes for the problems in the mask `keep`. Newton's method leads,
    by at most a doubling `stride` until the root is bracketed, and by bisection where it strays after that.
    From `near` the target its last step is taken unchecked.
    """
    x, stride = np.clip(guess, *span), stride.copy()
    low, high, before = np.full((3, len(x)), [[-np.inf], [np.inf], [np.inf]])
    keep = np.isfinite(target) & np.isfinite(x)
    root = np.where(keep, np.where(target > 0, -np.inf, np.inf), np.nan)
    for _ in range(100):
        if not keep.any():
            break
        value, slope = np.full((2, len(x)), np.nan)
        value[keep], slope[keep] = function(x[keep], keep)
        miss = value - target
        rise = np.where(np.isnan(miss), target > 0, miss > 0)  # NaN is far out, so turn back
        low, high = np.where(rise, x, low), np.where(rise, high, x)
        step = -miss / slope
        short = abs(step) < 3 * near * stride
        close = keep & (abs(miss) < np.where(short, near, 1e-4))
        root = np.where(close, x + np.where(short, step, 0), root)
        if (close == keep).all():
            break
        beyond = keep & ~close & np.where(rise, x >= span[1], x <= span[0])
        root = np.where(beyond, np.where(rise, np.inf, -np.inf), root)
        # A bracket that closes on a jump has no root to trust, so that bound stays open.
        keep = keep & ~close & ~beyond & (high - low > 1e-13 * (1 + abs(x)))
        good = (x + step > low) & (x + step < high) & (abs(step) <= stride)
        # On a plateau the slope is noise, and Newton would only creep.
        good, before = good & ~(abs(miss - before) < 0.01 * abs(miss)), miss
        fallback = np.minimum(stride, (high - low) / 2) * np.where(rise, 1, -1)
        x = np.clip(x + np.where(good, step, fallback), *span)
        stride = np.where(good, stride, 2 * stride)
    return root


class Profile:
    """The signed root r(ψ) of the likelihood ratio: about standard normal at the truth, and falling in ψ.

    `theta` holds the last constrained maxima, at `psi`. The next search starts on their `tangent`.
    """

    @quiet
    def __init__(self, maximum: Maxima, quantity: Solvable) -> None:
        self.maximum, self.quantity = maximum, quantity
        self.estimate = quantity.link(maximum.theta)
        self.error, tangent = quantity.spread(maximum)
        self.theta, self.psi = maximum.theta.copy(), self.estimate.copy()
        self.tangent = np.where((maximum.reason == "regular") & (self.error < 2), tangent, 0.0)

    def _start(self, psi: Array, keep: Array) -> Array:
        theta, (low, high) = self.theta[:, keep], self.maximum.family.sharpness_range
        move = self.tangent[:, keep] * (psi - self.psi[keep])
        move[~np.isfinite(move)] = 0
        # The path bends where the sharpness changes much, or nears a limit.
        floor = np.where(theta[-1] > 0, 0.0, low) if self.maximum.family.heavy_tail else low
        room = abs(theta[-1] - np.where(move[-1] < 0, floor, high)) / 2
        move[-1] = np.sign(move[-1]) * np.minimum(abs(move[-1]), np.minimum(room, 0.5))
        return theta + move

    def _scan(self, likelihood: Likelihood, quantity: Solvable, psi: Array, keep: Array) -> Array:
        """The best start among a range of shapes."""
        family, theta = likelihood.family, self.maximum.theta[:, keep]
        low = 1e-9 if family.has_limit else family.sharpness_range[0]
        shapes = np.maximum(theta[-1] + SCAN[:, None], low)
        if family.heavy_tail:
            shapes = np.vstack([shapes, np.broadcast_to(NEAR_LIMIT[:, None], (len(NEAR_LIMIT), len(psi)))])
        points = np.tile(theta, len(shapes))
        points[-1] = shapes.ravel()
        column = np.tile(np.arange(len(psi)), len(shapes))
        points = Constrained(likelihood, quantity.take(column), psi[column], False).theta(points)
        parts = [points] if likelihood.problems is None else np.split(points, len(shapes), axis=1)
        values = np.concatenate([likelihood.value(part) for part in parts]).reshape(shapes.shape)
        return points[:, np.fmax(values, -np.inf).argmax(axis=0) * len(psi) + np.arange(len(psi))]

    @quiet
    def signed_root(self, psi: Array, keep: Array) -> tuple[Array, Array]:
        """r and its slope, for the problems in the mask `keep`."""
        maximum, quantity = self.maximum, self.quantity.take(keep)
        likelihood = maximum.likelihood if keep.all() else maximum.likelihood.take(keep)
        found = constrain(likelihood, maximum.free, quantity, psi, self._start(psi, keep), SEARCH_TOLERANCE)
        # The search may have stopped below the top, which would narrow the interval: truncated data can have
        # two peaks, and a distant start can lie where the likelihood is flat. If so, try other shapes.
        is_sure = maximum.log_times.entry is None and (found[3] & (maximum.value[keep] - found[1] < 20)).all()
        if not is_sure and maximum.shaped and quantity.contrast[-1] == 0:
            start = self._scan(likelihood, quantity, psi, keep)
            again = constrain(likelihood, maximum.free, quantity, psi, start)
            found = tuple(np.where(again[1] <= found[1], a, b) for a, b in zip(found, again, strict=True))
        theta, value, slope, _ = found
        reached = np.isfinite(value)
        kept, run = keep.nonzero()[0][reached], (psi - self.psi[keep])[reached]
        secant = (theta[:, reached] - self.theta[:, kept]) / run
        is_clear = abs(run) > 1e-3 * np.fmin(self.error[kept], 1)  # of the searches' own error
        self.tangent[:, kept[is_clear]] = secant[:, is_clear]
        self.theta[:, kept], self.psi[kept] = theta[:, reached], psi[reached]
        root = signed_root(maximum.value[keep] - value, self.estimate[keep] - psi)
        return root, -slope / root

    @quiet
    def floor(self) -> Array:
        """r as ψ → ∞. Where the quantity is infinite for s ≤ 0, that is the signed root of s = 0."""
        maximum, s = self.maximum, self.maximum.theta[-1]
        if not maximum.shaped:
            return np.where((s <= 0) & (self.estimate == np.inf), np.inf, -np.inf)
        if not (diverges := self.quantity.diverges(maximum.theta)).any():
            return np.full(len(s), -np.inf)
        return np.where(diverges, signed_root(maximum.value - maximum.edge_value, -s), -np.inf)

    @quiet
    def solve(self, target: Array, guess: Array = None, near: float = NEAR) -> Array:
        """The ψ at which r equals `target`: a lower bound for a positive target."""
        target = np.broadcast_to(target, self.estimate.shape)
        stride = np.where(self.error < 0.7, 1.5 * self.error, 1.0) * np.maximum(abs(target), 0.1)
        if guess is None:
            wide = self.maximum.theta.copy()
            off_zero = self.maximum.family.has_limit or self.quantity.diverges(wide)
            wide[-1] = np.where(off_zero, np.maximum(wide[-1], 0.1), wide[-1])
            near_limit = ~np.isfinite(self.estimate) | ((target > 0) & ~(self.error < 2))
            self.theta = np.where(near_limit & self.maximum.shaped, wide, self.maximum.theta)
            self.psi = self.quantity.link(self.theta)
            guess = self.psi - np.sign(target) * stride / 1.5
        may_be_open = (target <= 0) | (self.estimate == np.inf)
        unbounded = may_be_open & (self.floor() >= target) if may_be_open.any() else may_be_open
        usable = np.isfinite(self.maximum.value) & ~unbounded & (target != 0)
        span = self.quantity.span
        if self.maximum.log_times.entry is not None and span == Solvable.span:
            reach = np.clip(np.nan_to_num(10 * self.error), TRUNCATED_REACH, FAR)
            span = (np.fmax(guess - reach, span[0]), np.fmin(guess + reach, span[1]))
        root = find_root(self.signed_root, np.where(usable, target, np.nan), guess, stride, span, near)
        return np.where(unbounded, np.inf, np.where(target == 0, self.estimate, root))


def signed_root(drop: Array, direction: Array) -> Array:
    return np.copysign(np.sqrt(2 * np.maximum(drop, 0)), direction)
