"""The route from a life model and its prior to posterior draws."""

from __future__ import annotations

import numpy as np

from relfit.errors import RelfitError
from relfit.inference.analytic.integration import integrate
from relfit.inference.analytic.nuts_target import nuts_target
from relfit.inference.bayes.importance import weighted_posterior
from relfit.inference.bayes.libraries import Diagnostics
from relfit.inference.bayes.nuts import Target, sample_posterior
from relfit.life.fits.lot_posterior import MOST_LOTS, lot_posterior
from relfit.life.fits.priors import LifePrior
from relfit.life.models.single import FastSingle
from relfit.numeric import Floats, quiet

MOST_ROWS = 20_000  # distinct ones
REACH = 8.0  # of a start from the prior's mean, in its deviations


@quiet
def draw_posterior(prior: LifePrior, sampler: str, seed: int, progress: bool) -> tuple[Floats, Diagnostics]:
    """Draws of θ: by integration where that can be done, or else by weighting, with NUTS to fall back on."""
    model, rows = prior.model, prior.model.evidence.distinct
    if len(rows.count) > MOST_ROWS:
        raise RelfitError(
            f"a Bayesian fit takes up to {MOST_ROWS:,} distinct rows, and these data have "
            f"{len(rows.count):,}; round the times, or fit by maximum likelihood"
        )
    block = prior.blocks[0][2] if isinstance(model, FastSingle) else None
    if block and sampler == "nuts":
        return sample_posterior(nuts_target(rows.log_times, block), seed, progress)
    if block and len(block.mean) <= 2:
        return integrate(rows.log_times, block), Diagnostics()

    def log_density(phi: Floats) -> Floats:
        return model.loglik(model.values(prior.theta(phi))) - (prior.scores(phi) ** 2).sum(axis=0) / 2

    mean, deviation = prior.normals
    guesses = [] if model.obstacle() else [prior.phi(model.theta(values)) for values in model.starts()]
    # A start on a boundary lies at infinity under the prior.
    starts = np.hstack([mean, *(np.where(abs(prior.scores(each)) < REACH, each, mean) for each in guesses)])
    phi, diagnostics, trusted = weighted_posterior(log_density, starts, deviation.max(), seed)
    theta = prior.theta(phi)
    if sampler == "nuts" or not trusted:
        if model.clusters and model.clusters.size <= MOST_LOTS:
            return lot_posterior(prior, log_density, starts, seed, progress)
        target = (
            nuts_target(rows.log_times, block)
            if block
            else Target.by_differences(log_density, phi, prior.theta)
        )
        theta, diagnostics = sample_posterior(target, seed, progress)
    return model.theta(model.canonical(model.values(theta))), diagnostics
