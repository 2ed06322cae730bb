"""The hierarchical posterior of lots. PyMC holds the hierarchy, around relfit's own likelihood."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from relfit.inference.bayes.libraries import Diagnostics
from relfit.inference.bayes.nuts import Density, Target, sample_posterior
from relfit.inference.model import Values
from relfit.inference.numerical.optimiser import maximise, positive_inverse
from relfit.library_notices import hushed_libraries
from relfit.life.fits.priors import LifePrior
from relfit.life.models.lots import Lots
from relfit.numeric import Floats, quiet

MOST_LOTS = 200  # with more, it is quicker to integrate the lots out
LENGTH = 0.4  # of the usual chains, since these draws are nearly independent
STEP = 1e-6  # of differences


class _Frame(NamedTuple):
    """Axes along which the unknowns are nearly independent and normal, whatever the spread between lots.

    The unknowns are the prior's φ, less its last line, which is ln(lot_sd); then the lots' effects. Sampled
    as they are, they would make a funnel where the spread is small, or where it is large and lots are few.
    """

    origin: Floats
    axes: Floats
    peak: Floats  # along the axes, at the spread `sd`
    shares: Floats  # of the precision along each axis, what the lots' likeness gives at that spread
    sd: float


def _values(prior: LifePrior, phi: Floats) -> Values:
    return prior.model.values(prior.theta(phi))


@quiet
def _frame(prior: LifePrior, model: Lots, phi: Floats) -> _Frame:
    """From the curvature at the peak `phi`."""
    size, sd = len(phi) - 1, float(np.exp(phi[-1]))
    effects = model.effects(_values(prior, phi[:, None]))[0][:, 0]

    def of_lots(points: Floats, lots: Any) -> Floats:
        """For each point, one lot's log-likelihood. The last line of a point moves the effects."""
        distinct, place = np.unique(points, axis=1, return_inverse=True)
        values = _values(prior, np.vstack([distinct[:-1], np.full(distinct.shape[1], phi[-1])]))
        return model.likelihood.given(values, (effects[:, None] + distinct[-1])[None])[0, lots, place.ravel()]

    own = maximise(of_lots, np.tile(np.append(phi[:-1], 0)[:, None], len(effects)), steps=1).curvature
    common = own[:, :size, :size].sum(axis=0) + np.diag(prior.normals[1, :-1, 0] ** -2)
    curvature = np.block([[common, own[:, :size, -1].T], [own[:, :size, -1], np.diag(own[:, -1, -1])]])
    likeness = np.diag(np.append(np.zeros(size), np.full(len(effects), sd**-2)))
    precision = np.linalg.inv(positive_inverse(curvature + likeness))
    shares, axes = linalg.eigh(likeness, precision)
    peak = axes.T @ precision[:, size:] @ effects
    return _Frame(np.append(phi[:-1], 0 * effects), axes, peak, shares.clip(0, 1 - 1e-6), sd)


def _unknowns(frame: _Frame, sd: Any, scores: Any) -> tuple[Any, Any]:
    """From standard scores along the axes; and the scale of each. It takes arrays, or PyMC's tensors."""
    scale = (1 + frame.shares * ((frame.sd / sd) ** 2 - 1)) ** -0.5
    return frame.origin + (scale * (scale * frame.peak + scores)) @ frame.axes.T, scale


@quiet
def _tabulated(prior: LifePrior, peak: Floats) -> Callable[[Floats], Floats]:
    """`prior.theta`, which is slow, from a table. Each line of φ moves θ apart from the others."""
    half, lines = 2000, np.arange(len(peak))[:, None]
    spacing = np.minimum(prior.normals[1], 1) / 200
    moves = spacing * np.arange(-half, half + 1)
    centre = prior.theta(peak[:, None])
    table = np.array([(prior.theta(peak[:, None] + moves * (lines == each)) - centre).T for each in lines])

    def theta(phi: Floats) -> Floats:
        place = (phi - peak[:, None]) / spacing + half
        below = np.nan_to_num(place).clip(0, 2 * half - 1).astype(int)
        low, high = table[lines, below], table[lines, below + 1]
        return centre + (low + (high - low) * (place - below)[..., None]).sum(axis=0).T

    return theta


def _loglik(prior: LifePrior, model: Lots, peak: Floats) -> Density:
    """Of the unknowns, with its gradient. One more point serves for all lots, since each has its own sum."""
    size, theta = len(peak) - 1, _tabulated(prior, peak)
    steps = STEP * np.eye(size + 1, size + 2, 1)

    @quiet
    def loglik(unknowns: Floats) -> tuple[float, Floats]:
        values = model.values(theta(np.append(unknowns[:size], peak[-1])[:, None] + steps))
        found = model.likelihood.given(values, (unknowns[size:, None] + steps[-1])[None])[0]
        slopes = (found[:, 1:] - found[:, :1]) / STEP
        gradient = np.append(slopes[:, :-1].sum(axis=0), slopes[:, -1])
        return (found[:, 0].sum(), gradient) if np.isfinite(gradient).all() else (-np.inf, 0 * unknowns)

    return loglik


def _hierarchy(prior: LifePrior, frame: _Frame, loglik: Density) -> Density:
    """The log posterior of the scores and ln(lot_sd), with its gradient."""
    import pymc
    from pytensor import tensor
    from pytensor.compile.mode import Mode

    from relfit.inference.bayes.outside import Outside

    (mean, deviation), size = prior.normals[..., 0], len(prior.names) - 1
    with pymc.Model(check_bounds=False) as model:
        point = pymc.Flat("point", shape=len(frame.peak) + 1)
        sd = tensor.exp(point[-1])
        unknowns, scale = _unknowns(frame, sd, point[:-1])
        phi = tensor.concatenate([unknowns[:size], point[-1:]])
        pymc.Potential("priors", pymc.logp(pymc.Normal.dist(mean, deviation), phi))
        pymc.Potential("lots", pymc.logp(pymc.Normal.dist(0, sd), unknowns[size:]))
        pymc.Potential("units", Outside(loglik)(unknowns)[0])
        pymc.Potential("jacobian", tensor.log(scale))
        logp = model.logp()
        outputs = [logp, tensor.grad(logp, model.value_vars[0])]
        # Compiling so small a graph would take far longer than it saves.
        return model.compile_fn(
            outputs, inputs=model.value_vars, point_fn=False, mode=Mode("py", "fast_compile")
        )


def lot_posterior(
    prior: LifePrior, log_density: Callable[[Floats], Floats], starts: Floats, seed: int, progress: bool
) -> tuple[Floats, Diagnostics]:
    """Draws of θ. `log_density` is the posterior of φ, with the lots integrated out."""
    model = prior.model
    assert isinstance(model, Lots)
    climb = maximise(lambda points, _: log_density(points), starts, tolerance=1e-3, steps=40)
    phi = climb.theta[:, climb.value.argmax()]
    frame = _frame(prior, model, phi)

    def theta(points: Floats) -> Floats:
        unknowns = _unknowns(frame, np.exp(points[-1:].T), points[:-1].T)[0].T
        return prior.theta(np.vstack([unknowns[: len(phi) - 1], points[-1]]))

    with hushed_libraries():
        density = _hierarchy(prior, frame, _loglik(prior, model, phi))
    scale = np.diag(np.append(np.ones(len(frame.peak)), 0.5))
    target = Target(density, np.append(0 * frame.peak, phi[-1]), scale, theta)
    return sample_posterior(target, seed, progress, LENGTH)
