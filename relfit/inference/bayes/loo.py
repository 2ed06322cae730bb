"""Leave-one-unit-out cross-validation by Pareto-smoothed importance sampling, and stacking.

The method is that of Vehtari, Simpson, Gelman, Yao and Gabry. ArviZ has it too, and a test compares the two;
but ArviZ takes longer to import than a whole integrated analysis, and has no weighted rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.numeric import Array, Floats, quiet

UNRELIABLE_K = 0.7


@dataclass(frozen=True, eq=False)
class Loo:
    """For one unit of each distinct row: its log predictive density when left out, and its Pareto k."""

    pointwise: Array
    pareto_k: Array
    counts: Array

    @property
    def elpd(self) -> float:
        return float(self.pointwise @ self.counts)

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.counts @ (self.pointwise - self.elpd / self.counts.sum()) ** 2)

    def summary(self) -> dict[str, float]:
        return {
            "elpd_loo": self.elpd,
            "elpd_loo_se": self.standard_error,
            "pareto_k": float(self.pareto_k.max()),
        }


def _fit_pareto(excess: Array) -> tuple[Array, Array]:
    """Zhang and Stephens' estimate of a generalised Pareto's shape and scale, for each sorted row."""
    n = excess.shape[1]
    grid = 30 + int(math.sqrt(n))
    quartile = excess[:, [int(n / 4 + 0.5) - 1]]
    rates = 1 / excess[:, -1:] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, :, None] * excess[:, None]).mean(axis=2)
    rate = (special.softmax(n * (np.log(-rates / shapes) - shapes - 1), axis=1) * rates).sum(
        axis=1, keepdims=True
    )
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    return (n * shape + 5) / (n + 10), -shape / rate  # a weak prior shrinks the shape towards 0.5


@quiet
def smooth_tail(weights: Array) -> Array:
    """Pareto-smooth the largest weights of each row in place, and give each row's Pareto k.

    Each row must be ascending, and scaled so that its largest weight is 1.
    """
    n = math.ceil(min(0.2 * weights.shape[1], 3 * math.sqrt(weights.shape[1])))
    cutoff = weights[:, [-n - 1]]
    shape, scale = _fit_pareto(weights[:, -n:] - cutoff)
    tail = cutoff + scale * np.expm1(-shape * np.log1p(-(np.arange(n) + 0.5) / n)) / shape
    weights[:, -n:] = np.where(np.isfinite(tail), np.minimum(tail, 1), weights[:, -n:])
    # Weights that hardly vary need no smoothing; any other tail that cannot be fitted is unreliable.
    return np.where(np.isfinite(shape), shape, np.where(cutoff > 0.5, 0.0, np.inf))[:, 0]


@quiet
def smoothed_loo(logliks: Array) -> tuple[Array, Array]:
    """The log predictive density and Pareto k of each row of (observations, draws)."""
    logliks = -np.sort(-logliks, axis=1)
    weights = np.exp(logliks[:, -1:] - logliks)
    pareto_k = smooth_tail(weights)
    return special.logsumexp(logliks + np.log(weights), axis=1) - np.log(weights.sum(axis=1)), pareto_k


def leave_one_out(logliks: Callable[[slice], Floats], counts: Floats) -> Loo:
    """`logliks` gives (rows, draws) for some of the rows.

    Units of a row are alike, so leaving out one of them stands for all, and no row is expanded.
    """
    parts = [smoothed_loo(logliks(slice(at, at + 16))) for at in range(0, len(counts), 16)]
    pointwise, pareto_k = map(np.concatenate, zip(*parts, strict=True))
    return Loo(pointwise, pareto_k, counts)


def stacking_weights(pointwise: Array, counts: Array) -> Array:
    """The mixture of the models, (models, rows), that predicts left-out units best."""
    density, shares = np.exp(pointwise - pointwise.max(axis=0)), counts / counts.sum()
    weights = np.full(len(density), 1 / len(density))
    # Newton's method inside a logarithmic barrier that is lowered step by step.
    for barrier in 10.0 ** -np.arange(1, 12):
        for _ in range(8):
            ratios = density * weights[:, None] / (weights @ density)
            gradient = ratios @ shares - weights + barrier
            step = np.linalg.solve(
                (ratios * shares) @ ratios.T + np.diag(np.maximum(-gradient, 0) + barrier), gradient
            )
            weights = weights * (1 + step / max(1, abs(step).max() / 0.9))
    return weights / weights.sum()
