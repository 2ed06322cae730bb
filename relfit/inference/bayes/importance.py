"""Posteriors of up to about a dozen unknowns, by adaptive importance sampling.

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
from relfit.numeric import Floats, Ints, quiet

LogDensity = Callable[[Floats], Floats]  # of columns of points

FREEDOM = 5.0  # of each t law: tails this heavy keep the weights bounded
FINAL = 16_000  # points in the final sample of a cheap density
MOST_COSTLY = 24_000  # and at most, of a costly one
VAGUE = 0.12  # a scale, in prior deviations, from which a coordinate may have a long tail
_BATCH = 2000


class _Effort(NamedTuple):
    components: int  # of the mixture
    per_round: int  # points
    most_rounds: int
    adapted: float  # the rounds end once this share of a round's points is effective
    enough: int  # effective points in the final sample
    defence: float = 0.0  # the share of the points that come from `_Proposal.widened`


_CHEAP = _Effort(components=8, per_round=3000, most_rounds=12, adapted=0.5, enough=2000)
_COSTLY = _Effort(components=2, per_round=600, most_rounds=25, adapted=0.12, enough=600, defence=1 / 3)


class _Proposal(NamedTuple):
    """A mixture of multivariate Student's t laws."""

    shares: Floats
    centres: Floats  # (components, size, 1)
    roots: Floats  # Cholesky factors, (components, size, size)

    def widened(self, share: float) -> _Proposal:
        """A defensive mixture: with this share, a copy that is nearly as wide as a standard normal prior.

        The posterior of a variance that may be 0 has a peak, and a long tail that follows the prior. A small
        sample misses that tail, and a proposal fitted to it would go on missing it. Coordinates that the
        data fix closely have no such tail, and are left as they are.
        """
        if not share:
            return self
        covariances = self.roots @ self.roots.mT
        is_vague = np.diagonal(covariances, axis1=1, axis2=2).max(axis=0) > VAGUE**2
        wide = np.linalg.cholesky(covariances + np.diag(0.7 * is_vague))
        shares = np.outer([1 - share, share], self.shares).ravel()
        return _Proposal(shares, np.vstack([self.centres] * 2), np.vstack([self.roots, wide]))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, self.roots.shape[1], 1))
        steps /= np.sqrt(rng.chisquare(FREEDOM, (count, 1, 1)) / FREEDOM)
        return (self.centres[which] + self.roots[which] @ steps)[..., 0].T

    def logs(self, points: Floats) -> Floats:
        """The log of each component's share times its density, up to a constant: (components, points)."""
        squares = ((np.linalg.inv(self.roots) @ (points - self.centres)) ** 2).sum(axis=1)
        volume = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        kernel = (FREEDOM + len(points)) / 2 * np.log1p(squares / FREEDOM)
        return (np.log(self.shares) - volume)[:, None] - kernel


def _effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices by systematic resampling, which adds less noise than random picks do, in a random order."""
    sums = np.cumsum(weights)
    return rng.permutation(np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1]))


def _refit(
    points: Floats, log_weights: Floats, old: _Proposal, components: int, rng: np.random.Generator
) -> _Proposal:
    """A few steps of EM on the weighted points. Weights that are too uneven to learn from are tempered."""
    for power in 0.8 ** np.arange(80):
        weights = special.softmax(power * log_weights)
        if _effective_size(weights) > max(0.08 * len(weights), 8 * len(points)):
            break
    whole = np.atleast_2d(np.cov(points, aweights=weights)) + 1e-12 * np.eye(len(points))
    if len(old.shares) < components:
        centres = points.T[rng.choice(len(weights), components, p=weights), :, None]
        old = _Proposal(
            np.full(components, 1 / components), centres, np.linalg.cholesky([whole / 2] * components)
        )
    for _ in range(4):
        own = special.softmax(old.logs(points), axis=0) * weights + 1e-300
        shares = own.sum(axis=1)
        centres = (own @ points.T / shares[:, None])[:, :, None]
        scatter = ((points - centres) * own[:, None]) @ (points - centres).mT / shares[:, None, None]
        # The covariance of a component with few effective points is shrunk towards that of all points.
        borrowed = (1 / (1 + shares * _effective_size(weights)))[:, None, None]
        roots = np.linalg.cholesky(0.8 * (1 - borrowed) * scatter + borrowed * whole / 2)
        old = _Proposal(0.9 * shares / shares.sum() + 0.1 / components, centres, roots)
    return old


def _laplace(log_density: LogDensity, starts: Floats, widest: float) -> _Proposal:
    """A Laplace approximation at each peak that is within 6 of the highest log density."""
    climb = maximise(lambda points, _: log_density(points), starts, tolerance=1e-3, steps=40)
    peaks = np.flatnonzero(climb.value >= climb.value.max() - 6)[: _CHEAP.components - 1]
    roots, axes = np.linalg.eigh(positive_inverse(climb.curvature[peaks]))
    variances = (axes * np.clip(1.5 * roots, 1e-14, widest**2)[:, None]) @ axes.mT
    return _Proposal(
        np.full(len(peaks), 1 / len(peaks)), climb.theta.T[peaks, :, None], np.linalg.cholesky(variances)
    )


def _smoothed(log_weights: Floats) -> tuple[Floats, bool]:
    """Pareto-smoothed weights, and whether their tail is light enough for estimates to be reliable."""
    order = np.argsort(log_weights)
    ordered = np.exp(log_weights[order] - log_weights.max())[None]
    pareto_k, weights = smooth_tail(ordered)[0], np.empty(len(order))
    weights[order] = ordered[0]
    # If even the largest weight is a tiny share of the total, the shape of the tail does not matter.
    return weights, bool(pareto_k < UNRELIABLE_K or weights.max() < weights.sum() / 500)


def _weigh(
    log_density: LogDensity, proposal: _Proposal, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points from the proposal, and their log weights."""
    points = proposal.draw(count, rng)
    heights = np.concatenate([log_density(points[:, at : at + _BATCH]) for at in range(0, count, _BATCH)])
    return points, np.fmax(heights - special.logsumexp(proposal.logs(points), axis=0), -1e300)


def _adapt(
    log_density: LogDensity, proposal: _Proposal, effort: _Effort, rng: np.random.Generator
) -> _Proposal:
    for turn in range(effort.most_rounds):
        points, logs = _weigh(log_density, proposal.widened(effort.defence), effort.per_round, rng)
        proposal = _refit(points, logs, proposal, effort.components, rng)
        if turn and _effective_size(special.softmax(logs)) > effort.adapted * effort.per_round:
            break
    return proposal


@quiet
def costly_posterior(
    log_density: LogDensity, centre: Floats, scale: float, count: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """`count` draws and their effective size, from as few evaluations of the density as will do.

    The prior must be standard normal in each coordinate. The first proposal has this `centre` and `scale`.
    Small batches are added until enough points are effective.
    """
    first = _Proposal(np.ones(1), centre[None, :, None], scale * np.eye(len(centre))[None])
    proposal = _adapt(log_density, first, _COSTLY, rng)
    points, logs = _weigh(log_density, proposal.widened(_COSTLY.defence), _COSTLY.per_round, rng)
    while _effective_size(special.softmax(logs)) < _COSTLY.enough and len(logs) < MOST_COSTLY:
        proposal = _refit(points, logs, proposal, _COSTLY.components, rng)
        more, their_logs = _weigh(log_density, proposal.widened(_COSTLY.defence), _COSTLY.per_round, rng)
        points, logs = np.hstack([points, more]), np.append(logs, their_logs)
    weights = special.softmax(logs)
    return points[:, _resample(weights, count, rng)], _effective_size(weights)


@quiet
def weighted_posterior(
    log_density: LogDensity, starts: Floats, widest: float, seed: int
) -> tuple[Floats, Diagnostics, bool]:
    """Draws from a cheap density, their diagnostics, and whether the weights were even enough to trust.

    Peaks are sought from `starts`. The draws come from `CHAINS` independent batches, one after the other,
    and R-hat compares those.
    """
    rng = np.random.default_rng([seed, 7])
    proposal = _adapt(log_density, _laplace(log_density, starts, widest), _CHEAP, rng)
    for count in (FINAL, 4 * FINAL):
        points, logs = _weigh(log_density, proposal, count, rng)
        weights, is_reliable = _smoothed(logs)
        if trusted := is_reliable and _effective_size(weights) > _CHEAP.enough:
            break
        proposal = _refit(points, logs, proposal, _CHEAP.components, rng)

    batches = np.split(np.arange(count), CHAINS)
    draws = points[:, np.array([batch[_resample(weights[batch], DRAWS, rng)] for batch in batches])]
    rhat = np.sqrt(1 + draws.mean(axis=2).var(axis=1, ddof=1) / draws.var(axis=2).mean(axis=1)).max()
    effective = min(_effective_size(weights), CHAINS * DRAWS)
    return draws.reshape(len(draws), -1), Diagnostics("importance", float(rhat), effective), trusted
