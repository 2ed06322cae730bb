"""The posterior of the fast path with its analytic gradient, in coordinates that suit NUTS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.inference.analytic.batch_fit import starting_point
from relfit.inference.analytic.likelihood import Likelihood
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.prior import SPREAD_RANGE, Prior
from relfit.inference.bayes.nuts import Density, Target
from relfit.numeric import Array, quiet


class _Target:
    """The log posterior over (ln of a life amid the failures, slopes, spread).

    The data fix that life almost regardless of the spread, so the posterior is nearly round. The change from
    the prior's coordinates is a shear, whose Jacobian is 1.
    """

    @quiet
    def __init__(self, logs: LogTimes, prior: Prior) -> None:
        from scipy.interpolate import CubicSpline

        family = prior.anchor.family
        self.likelihood, self.prior = Likelihood.of(family, logs), prior
        spread = np.linspace(*SPREAD_RANGE, 3601)
        theta = np.zeros((logs.size, len(spread)))
        theta[-1] = prior.spread.sharpness(spread) if prior.sharpness is None else prior.sharpness
        amid = family.z_at(np.log1p(-max(logs.failures[0], 0.5) / logs.weight.sum() / 2), theta[-1])
        # Smooth curves of the spread, tabulated since a quantile costs more than the likelihood itself.
        self.curves = CubicSpline(
            spread,
            np.transpose(
                [np.log(theta[-1]) if family.has_limit else theta[-1], amid, prior.anchor.link(theta)]
            ),
        )
        start = starting_point(family, logs, prior.sharpness)[:, 0]
        start[-1] = np.clip(prior.spread.of_sharpness(start[-1]), -9, 2)
        start[0] += self.curves(start[-1])[1]
        self.start = start[: len(prior.mean)]

    def theta(self, points: Array) -> Array:
        shaped = self.prior.sharpness is None
        s, amid, _ = self.curves(points[-1] if shaped else 0 * points[0]).T
        s = np.exp(s) if self.likelihood.family.has_limit else s
        return np.array([points[0] - amid, *points[1 : len(points) - shaped], s])

    @quiet
    def __call__(self, point: Array) -> tuple[float, Array]:
        prior, size = self.prior, len(point)
        shaped = prior.sharpness is None
        spread = point[-1] if shaped else 0.0
        if not SPREAD_RANGE[0] <= spread <= SPREAD_RANGE[1]:
            return -np.inf, np.zeros(size)
        theta, contrast = self.theta(point), prior.anchor.contrast
        packed = self.likelihood(theta[:, None])[:, 0]
        phi = point.copy()
        phi[0] = contrast @ theta + self.curves(spread)[2]
        scores = (phi - prior.mean) / prior.deviation
        pull = -scores / prior.deviation
        gradient = packed[1 : size + 1] + pull[0] * contrast[:size]
        if shaped:
            s_rate, amid_rate, anchor_rate = self.curves(spread, 1)
            s_rate *= theta[-1] if self.likelihood.family.has_limit else 1
            gradient[-1] = gradient[-1] * s_rate - gradient[0] * amid_rate + pull[0] * anchor_rate
        gradient[1:] += pull[1:]
        value = packed[0] - scores @ scores / 2
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(size))


@dataclass(frozen=True)
class _Softened:
    """The target with the spread written as centre − ½ ln softplus(x).

    Near a limit law the likelihood is a parabola in 1/cv², which in ln(cv) is a wall on one side and a
    plateau on the other. x is linear in 1/cv² along the wall, and logarithmic on the plateau, where the prior
    rules.
    """

    target: _Target
    centre: float

    def original(self, point: Array) -> Array:
        return np.concatenate([point[:-1], self.centre - 0.5 * np.log(np.logaddexp(0, point[-1:]))])

    @quiet
    def __call__(self, point: Array) -> tuple[float, Array]:
        value, gradient = self.target(self.original(point))
        if value == -np.inf:
            return value, gradient
        slope = special.expit(point[-1])
        rate = slope / np.logaddexp(0, point[-1])
        gradient[-1] = -0.5 * rate * gradient[-1] + 1 - slope - rate
        return value + np.log(rate), gradient


@quiet
def _laplace(target: Density, start: Array, widest: float) -> tuple[Array, Array]:
    """The mode, and a matrix that turns standard normal points into roughly posterior ones."""
    from scipy.optimize import minimize

    def negated(point: Array) -> tuple[float, Array]:
        value, gradient = target(point)
        return min(-value, 1e300), -gradient

    rough = minimize(lambda point: negated(point)[0], start, method="Nelder-Mead").x
    mode = minimize(negated, rough, jac=True).x
    steps = 1e-6 * np.eye(len(mode))
    information = np.array([target(mode - step)[1] - target(mode + step)[1] for step in steps]) / 2e-6
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    return mode, vectors / np.sqrt(np.maximum(abs(values), widest**-2))


def nuts_target(logs: LogTimes, prior: Prior) -> Target:
    target = _Target(logs, prior)
    mode, scale = _laplace(target, target.start, prior.deviation.max())
    if not (prior.anchor.family.has_limit and prior.sharpness is None):
        return Target(target, mode, scale, target.theta)
    error = 2 * np.linalg.norm(scale[-1])  # the relative error of 1/cv²
    softened = _Softened(target, mode[-1] - 0.5 * np.log(error))
    mode, scale = _laplace(softened, np.append(mode[:-1], 1 / error), 2 * prior.deviation.max())
    return Target(softened, mode, scale, lambda points: target.theta(softened.original(points)))
