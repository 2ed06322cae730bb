"""The variances of a mixed model, and one step of Fisher scoring that keeps them valid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relfit.degradation.shapes.problem import Linearised
from relfit.numeric import Floats, Mask

# A floor on the variance, in units of the drift; exact readings have no maximum without it.
LEAST_NOISE = 1e-8
_KEPT = 0.05  # of the old variances in each step, so that none drops to 0 in one overshoot


class Variances(NamedTuple):
    effects: Floats  # the covariance of a specimen's own effects
    errors: Floats  # of noise, of noise in proportion to the reading, and of the walk

    def of_rows(self, linear: Linearised, seen: Mask) -> Floats:
        """The covariance of each row's cells. Padding is independent with variance 1, so it has no effect."""
        alone = np.where(seen, LEAST_NOISE + linear.rounding, 1)[..., None] * np.eye(seen.shape[1])
        errors = np.tensordot(self.errors, linear.errors, 1)
        return linear.own @ self.effects[..., None, :, :] @ linear.own.mT + errors + alone

    def flat(self) -> Floats:
        return np.append(self.effects, self.errors)

    def toward(self, other: Variances, share: float) -> Variances:
        return Variances(*(old + share * (new - old) for old, new in zip(self, other, strict=True)))


def information(linear: Linearised, inverse: Floats) -> Floats:
    """Fisher's information on `Variances.flat`."""
    weighted = inverse @ linear.own
    own, errors = linear.own.mT @ weighted, inverse @ linear.errors
    size, kinds = own.shape[1], len(errors)
    pairs = own.reshape(len(own), -1).T @ own.reshape(len(own), -1)
    effects = pairs.reshape(size, size, size, size).transpose(0, 2, 1, 3).reshape(size**2, -1)
    mixed = (weighted.mT @ linear.errors @ weighted).sum(axis=1).reshape(kinds, -1)
    alone = errors.reshape(kinds, -1) @ errors.mT.reshape(kinds, -1).T
    return 0.5 * np.vstack([np.hstack([effects, mixed.T]), np.hstack([mixed, alone])])


def scoring_step(
    now: Variances, linear: Linearised, inverse: Floats, excess: Floats, shrink: Floats, free: Mask
) -> tuple[Variances, float]:
    """The next variances, and the gain in log-likelihood that the quadratic approximation predicts.

    `excess` is twice the gradient with respect to each row's covariance. `shrink` is the precision of a
    half-normal prior on each effect's standard deviation. `free` is from `free_variances`.

    The approximation is maximised by non-negative least squares over a basis of valid variances: each error,
    and matrices of rank one for the effects. So the result is positive semi-definite, and a variance of
    exactly 0, which is common, needs no special case.
    """
    from scipy.optimize import nnls

    size, kinds, present = len(now.effects), len(now.errors), now.flat()
    gradient = 0.5 * np.append(
        (linear.own.mT @ excess @ linear.own).sum(axis=0) - np.diag(shrink),
        linear.errors.reshape(kinds, -1) @ excess.ravel(),
    )
    curvature = information(linear, inverse)
    curvature += np.diag(np.append(np.outer(shrink, shrink) + 1e-12, np.full(kinds, 1e-12)))
    scale = np.sqrt(np.diag(curvature))
    factor = np.linalg.cholesky(curvature / np.outer(scale, scale) + 1e-9 * np.eye(len(scale))).T
    target = factor @ (scale * present) + np.linalg.solve(factor.T, gradient / scale)

    # The rank-one matrices come from the eigenvectors of four covariances, on the line from the present one
    # to the unconstrained maximum.
    pieces = [np.eye(len(present))[size**2 :][free[1:]]]
    if free[0]:
        unconstrained = (np.linalg.solve(factor, target) / scale)[: size**2].reshape(size, size)
        unit = np.sqrt(scale[: size**2 : size + 1])
        ends = now.effects + np.array([0, 0.1, 0.4, 1])[:, None, None] * (unconstrained - now.effects)
        axes = np.linalg.eigh(ends * np.outer(unit, unit))[1].mT.reshape(-1, size) / unit
        squares = (axes[:, :, None] * axes[:, None]).reshape(len(axes), -1)
        pieces.append(np.hstack([squares, np.zeros((len(axes), kinds))]))
    basis = np.vstack(pieces).T
    columns = factor @ (scale[:, None] * basis)
    lengths = np.linalg.norm(columns, axis=0)
    best = basis @ (nnls(columns / lengths, target, maxiter=500)[0] / lengths)
    gain = gradient @ (best - present) - 0.5 * (best - present) @ curvature @ (best - present)
    return now.toward(Variances(best[: size**2].reshape(size, size), best[size**2 :]), 1 - _KEPT), gain
