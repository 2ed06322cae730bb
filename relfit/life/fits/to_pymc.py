"""A life fit as a PyMC model. PyMC calls relfit's own likelihood, so there is no second copy of it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from relfit.library_notices import hushed_libraries
from relfit.numeric import Floats, quiet

STEP = 1e-6  # of differences, in the priors' deviations


@quiet
def _with_gradient(fit: Any, name: str, scores: Floats) -> tuple[float, Floats]:
    """Of a variable, or of the log-likelihood. It takes the fit, since that can go to another process."""
    model, (mean, deviation), steps = fit.model, fit.prior.normals, STEP * np.eye(len(scores))
    theta = fit.prior.theta(
        mean + deviation * (scores[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
    )
    if name == "data":
        found = np.fmax(model.loglik(model.values(theta)), -np.inf)
    else:
        found = fit.variables[name](model.theta(model.canonical(model.values(theta))))
    gradient = np.subtract(*found[1:].reshape(2, -1)) / (2 * STEP)
    return found[0], np.where(np.isfinite(gradient), gradient, 0)


def pymc_model(fit: Any) -> Any:
    names = [f"z_{name}".replace("/", "_") for name in fit.prior.names]
    with hushed_libraries():
        import pymc

        from relfit.inference.bayes.outside import Outside

        with pymc.Model(model=None) as model:
            # Failure modes and populations have the same priors, so such a name is a vector.
            sizes = {name: names.count(name) for name in names}
            free = {name: pymc.Normal(name, shape=() if size == 1 else size) for name, size in sizes.items()}
            scores = pymc.math.stack(
                [free[each].ravel()[names[:at].count(each)] for at, each in enumerate(names)]
            )
            for name in [*fit.variables, "data"]:
                kind = pymc.Potential if name == "data" else pymc.Deterministic
                kind(name, Outside(partial(_with_gradient, fit, name))(scores)[0])
    return model
