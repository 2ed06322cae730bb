"""The variances of a mixed model, and one step of Fisher scoring that keeps them valid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relfit.degradation.shapes.matrix import ReadingMatrix, identity
from relfit.degradation.shapes.problem import Linearised
from relfit.numeric import Floats, Mask

_KEPT = 0.05  # of the old variances in each step, so that none drops to 0 in one overshoot
_ALONG = np.array([0, 0.1, 0.4, 1])[:, None, None]


class Variances(NamedTuple):
    effects: Floats  # the covariance of a specimen's own effects
    errors: Floats  # of noise, of noise in proportion to the reading, and of the walk

    def of_rows(self, linear: Linearised, readings: ReadingMatrix) -> Floats:
        """The covariance of each row's cells."""
        effects = linear.own @ self.effects @ linear.own.mT
        errors = self.errors @ linear.errors.reshape(len(linear.errors), -1)
        return effects + errors.reshape(effects.shape) + readings.least_noise

    def flat(self) -> Floats:
        return np.concatenate([self.effects.ravel(), self.errors])

    def toward(self, other: Variances, share: float) -> Variances:
        return Variances(*(old + share * (new - old) for old, new in zip(self, other, strict=True)))


def information(linear: Linearised, inverse: Floats) -> Floats:
    """Fisher's information on `Variances.flat`."""
    weighted = inverse @ linear.own
    own, errors = linear.own.mT @ weighted, inverse @ linear.errors
    size, kinds = own.shape[1], len(errors)
    pairs = own.reshape(len(own), -1).T @ own.reshape(len(own), -1)
    found, cut = np.empty((size**2 + kinds, size**2 + kinds)), size**2
    found[:cut, :cut] = pairs.reshape(size, size, size, size).transpose(0, 2, 1, 3).reshape(cut, -1)
    found[cut:, :cut] = (weighted.mT @ linear.errors @ weighted).sum(axis=1).reshape(kinds, -1)
    found[:cut, cut:] = found[cut:, :cut].T
    found[cut:, cut:] = errors.reshape(kinds, -1) @ errors.mT.reshape(kinds, -1).T
    return 0.5 * found


def scoring_step(
    now: Variances, linear: Linearised, inverse: Floats, excess: Floats, shrink: Floats, free: Mask
) -> tuple[Variances, float]:
    """The next variances, and the gain in log-likelihood that the quadratic approximation predicts.

    `excess` is twice the gradient with respect to each row's covariance. `shrink` is the precision of a
    half-normal prior on each effect's standard deviation. `free` is `ReadingMatrix.free_variances`.

    The approximation is maximised by non-negative least squares over a basis of valid variances: each error,
    and matrices of rank one for the effects. So the result is positive semi-definite, and a variance of
    exactly 0, which is common, needs no special case.
    """
    from scipy.optimize import nnls

    size, cut, present = len(now.effects), now.effects.size, now.flat()
    by_effects = (linear.own.mT @ excess @ linear.own).sum(axis=0) - shrink * identity(size)
    by_errors = linear.errors.reshape(len(now.errors), -1) @ excess.ravel()
    gradient, unit = 0.5 * Variances(by_effects, by_errors).flat(), identity(len(present))
    curvature = information(linear, inverse) + 1e-12 * unit
    curvature[:cut, :cut] += (shrink[:, None] * shrink).ravel() * identity(cut)
    scale = np.sqrt(curvature.diagonal())
    factor = np.linalg.cholesky(curvature / (scale[:, None] * scale) + 1e-9 * unit).T
    target = factor @ (scale * present) + np.linalg.solve(factor.T, gradient / scale)

    # The rank-one matrices come from the eigenvectors of four covariances, on the line from the present one
    # to the unconstrained maximum.
    basis = unit[cut:][free[1:]]
    if free[0]:
        unconstrained = (np.linalg.solve(factor, target) / scale)[:cut].reshape(size, size)
        weight = np.sqrt(scale[: cut : size + 1])
        ends = now.effects + _ALONG * (unconstrained - now.effects)
        axes = np.linalg.eigh(ends * (weight[:, None] * weight))[1].mT.reshape(-1, size) / weight
        basis = np.concatenate([basis, (axes[:, :, None] * axes[:, None]).reshape(-1, cut) @ unit[:cut]])
    columns = factor @ (scale * basis).T
    lengths = np.sqrt((columns**2).sum(axis=0))
    best = nnls(columns / lengths, target, maxiter=500)[0] / lengths @ basis
    change = best - present
    gain = gradient @ change - 0.5 * change @ curvature @ change
    return now.toward(Variances(best[:cut].reshape(size, size), best[cut:]), 1 - _KEPT), gain
