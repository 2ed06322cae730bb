"""Posteriors by NUTS. nutpie calls relfit's own likelihood, so there is no second copy of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from relfit.inference.bayes.libraries import Diagnostics, diagnose, run_nuts
from relfit.library_notices import hushed_libraries
from relfit.numeric import Floats, quiet

Density = Callable[[Floats], tuple[float, Floats]]  # a point → its log density and gradient

DRAWS = 1500
TUNE = 300


class Target(NamedTuple):
    density: Density
    centre: Floats
    scale: Floats  # a matrix that turns standard normal points into roughly posterior ones
    theta: Callable[[Floats], Floats]  # from columns of points

    @classmethod
    def by_differences(
        cls, log_density: Callable[[Floats], Floats], rough: Floats, theta: Callable[[Floats], Floats]
    ) -> Self:
        """For a density of columns of points, with some rough draws from it."""
        size = len(rough)
        steps = np.hstack([np.zeros((size, 1)), 1e-6 * np.eye(size)])

        @quiet
        def density(point: Floats) -> tuple[float, Floats]:
            values = log_density(point[:, None] + steps)
            if not np.isfinite(values).all():
                return -np.inf, 0 * point
            return values[0], (values[1:] - values[0]) / 1e-6

        scale = np.linalg.cholesky(np.atleast_2d(np.cov(rough)) + 1e-10 * np.eye(size))
        return cls(density, rough[:, log_density(rough).argmax()], scale, theta)


def sample_posterior(
    target: Target, seed: int, progress: bool, length: float = 1.0
) -> tuple[Floats, Diagnostics]:
    """Draws of θ, chain after chain, and their diagnostics. `length` is a share of the usual run."""
    size = len(target.centre)

    @quiet  # it runs in the sampler's own threads
    def whitened(point: Floats) -> tuple[float, Floats]:
        value, gradient = target.density(target.centre + target.scale @ point)
        return float(value), gradient @ target.scale

    with hushed_libraries():
        from nutpie.compiled_pyfunc import from_pyfunc

        model = from_pyfunc(
            size,
            lambda: whitened,
            lambda *_: lambda point: {"point": target.centre + target.scale @ point},
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda chain_seed: np.random.default_rng(chain_seed).uniform(
                -0.5, 0.5, size
            ),
        )
        # One core, since the likelihood holds the interpreter's lock.
        draws, tune = round(length * DRAWS), round(length * TUNE)
        trace = run_nuts(model, draws, tune, seed, progress, cores=1, target_accept=0.9)
        points = np.moveaxis(np.asarray(trace.posterior["point"]), -1, 0)
        return target.theta(points.reshape(size, -1)), diagnose(points, trace)
