"""Posteriors of a few unknowns, by importance sampling.

Points are drawn from a mixture of Student's t laws, which is refitted to the weighted points for a few
rounds. All the points of a round go through the likelihood at once, so this takes a fraction of NUTS's time.
The weights themselves tell whether it worked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.inference.bayes.libraries import CHAINS, Diagnostics
from relfit.inference.bayes.loo import UNRELIABLE_K, smooth_tail
from relfit.inference.bayes.nuts import DRAWS
from relfit.inference.numerical.optimiser import maximise, positive_inverse
from relfit.numeric import Floats, quiet

LogDensity = Callable[[Floats], Floats]  # of columns of points

FREEDOM = 5.0  # of each t law: tails this heavy keep the weights bounded
COMPONENTS = 8
ROUND, MOST_ROUNDS = 3000, 12
FINAL = 16_000
ENOUGH = 2000  # effective draws
_BATCH = 2000


class _Proposal(NamedTuple):
    shares: Floats
    centres: Floats  # (components, size, 1)
    roots: Floats  # Cholesky factors, (components, size, size)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, self.roots.shape[1], 1))
        steps /= np.sqrt(rng.chisquare(FREEDOM, (count, 1, 1)) / FREEDOM)
        return (self.centres[which] + self.roots[which] @ steps)[..., 0].T

    def logs(self, points: Floats) -> Floats:
        """Each component's share times its density, up to a constant: (components, points)."""
        squares = ((np.linalg.inv(self.roots) @ (points - self.centres)) ** 2).sum(axis=1)
        volume = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return (np.log(self.shares) - volume)[:, None] - (FREEDOM + len(points)) / 2 * np.log1p(
            squares / FREEDOM
        )


def _effective(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _refit(points: Floats, log_weights: Floats, old: _Proposal, rng: np.random.Generator) -> _Proposal:
    """A few steps of EM on the weighted points. Weights that are too uneven to learn from are flattened."""
    for power in 0.8 ** np.arange(40):
        weights = special.softmax(power * log_weights)
        if _effective(weights) > 0.08 * len(weights):
            break
    whole = np.atleast_2d(np.cov(points, aweights=weights)) + 1e-12 * np.eye(len(points))
    if len(old.shares) < COMPONENTS:
        centres = points.T[rng.choice(len(weights), COMPONENTS, p=weights), :, None]
        old = _Proposal(
            np.full(COMPONENTS, 1 / COMPONENTS), centres, np.linalg.cholesky([whole / 2] * COMPONENTS)
        )
    for _ in range(4):
        own = special.softmax(old.logs(points), axis=0) * weights + 1e-300
        shares = own.sum(axis=1)
        centres = (own @ points.T / shares[:, None])[:, :, None]
        scatter = ((points - centres) * own[:, None]) @ (points - centres).mT / shares[:, None, None]
        # A component that rests on few points borrows its shape from the whole.
        borrowed = (1 / (1 + shares * _effective(weights)))[:, None, None]
        roots = np.linalg.cholesky(0.8 * (1 - borrowed) * scatter + borrowed * whole / 2)
        old = _Proposal(0.9 * shares / shares.sum() + 0.1 / COMPONENTS, centres, roots)
    return old


def _laplace(log_density: LogDensity, starts: Floats, widest: float) -> _Proposal:
    """A component at each peak that matters."""
    climb = maximise(lambda points, _: log_density(points), starts, tolerance=1e-3, steps=40)
    peaks = np.flatnonzero(climb.value >= climb.value.max() - 6)[: COMPONENTS - 1]
    roots, axes = np.linalg.eigh(positive_inverse(climb.curvature[peaks]))
    variances = (axes * np.clip(1.5 * roots, 1e-14, widest**2)[:, None]) @ axes.mT
    return _Proposal(
        np.full(len(peaks), 1 / len(peaks)), climb.theta.T[peaks, :, None], np.linalg.cholesky(variances)
    )


@quiet
def weighted_posterior(
    log_density: LogDensity, starts: Floats, widest: float, seed: int
) -> tuple[Floats, Diagnostics, bool]:
    """Draws, their diagnostics, and whether the weights were even enough to trust.

    The draws come from `CHAINS` independent batches, one after the other, and R-hat compares those.
    """
    rng = np.random.default_rng([seed, 7])

    def weigh(proposal: _Proposal, count: int) -> tuple[Floats, Floats]:
        points = proposal.draw(count, rng)
        heights = np.concatenate([log_density(points[:, at : at + _BATCH]) for at in range(0, count, _BATCH)])
        return points, np.fmax(heights - special.logsumexp(proposal.logs(points), axis=0), -1e300)

    proposal = _laplace(log_density, starts, widest)
    for turn in range(MOST_ROUNDS):
        points, logs = weigh(proposal, ROUND)
        proposal = _refit(points, logs, proposal, rng)
        if turn and _effective(special.softmax(logs)) > 0.5 * ROUND:
            break
    for count in (FINAL, 4 * FINAL):
        points, logs = weigh(proposal, count)
        order = np.argsort(logs)
        ordered = np.exp(logs[order] - logs.max())[None]
        pareto_k, weights = smooth_tail(ordered)[0], np.empty(count)
        weights[order] = ordered[0]
        # Where no point carries any weight to speak of, the shape of the weights' tail does not matter.
        tame = pareto_k < UNRELIABLE_K or weights.max() < weights.sum() / 500
        if trusted := bool(_effective(weights) > ENOUGH and tame):
            break
        proposal = _refit(points, logs, proposal, rng)

    chains = []
    for batch in np.split(np.arange(count), CHAINS):  # evenly spaced picks add little noise
        sums = np.cumsum(weights[batch])
        chains.append(
            rng.permutation(batch[np.searchsorted(sums, (np.arange(DRAWS) + 0.5) / DRAWS * sums[-1])])
        )
    draws = points[:, np.array(chains)]
    rhat = np.sqrt(1 + draws.mean(axis=2).var(axis=1, ddof=1) / draws.var(axis=2).mean(axis=1)).max()
    effective = min(_effective(weights), CHAINS * DRAWS)
    return draws.reshape(len(draws), -1), Diagnostics("importance", float(rhat), effective), trusted
