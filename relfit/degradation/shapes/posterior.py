"""The posterior of a shape's parameters.

About the specimens' own curves the model is linear, so given the variances all else is normal and can be
integrated out. The dozen or fewer variances are then sampled by adaptive importance sampling.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.mixed import Solution, free_variances, log_effects
from relfit.degradation.shapes.parameters import draw_departures, moved, named
from relfit.degradation.shapes.population import correlation_name, effect_names, matrix_root, spread_name
from relfit.degradation.shapes.variances import Variances
from relfit.inference.scales import LOG, PLAIN, Range
from relfit.numeric import Floats

KEPT = 1200
_TRIAL, _ENOUGH_EFFECTIVE, _MOST = 600, 600, 24_000
_FREEDOM = 7  # of the proposal, a Student's t, whose tails must be heavier than the posterior's
_CELLS = 400_000  # of covariance matrices at a time


class Sampled(NamedTuple):
    params: Params
    priors: dict[str, Range]
    scores: Floats  # (priors, draws): each draw in its prior's own deviations
    effective: float
    logliks: Floats  # (specimens, draws)


def _effective(log_weights: Floats) -> float:
    return float(1 / (special.softmax(log_weights) ** 2).sum())


@dataclass(frozen=True)
class _Posterior:
    solution: Solution
    cv: Range
    slopes: Floats  # (2, slopes): the prior centre and deviation of the standardised slopes

    @cached_property
    def priors(self) -> dict[str, Range]:
        """With readings in units of the drift."""
        problem, free = self.solution.problem, free_variances(self.solution.problem)
        names, found = effect_names(problem.shape, problem.variation), {}
        for at, (name, is_log) in enumerate(zip(names, log_effects(problem), strict=True) if free[0] else ()):
            usual = Range(0.02, 0.7) if is_log else Range(0.005, 5)
            found["cv" if is_log and at == 1 else spread_name(name)] = (
                self.cv if is_log and at == 1 else usual
            )
        found |= {
            correlation_name(*pair): Range(-1.5, 1.5, PLAIN) for pair in combinations(names, 2) if free[0]
        }
        found |= {"noise": Range(5e-4, 5), "walk": Range(1e-4, 0.5)} if free[1] else {}
        return found | ({"offset_sd": Range(1e-5, 0.05)} if problem.readings.shares_readouts else {})

    @cached_property
    def _normal(self) -> Floats:
        return np.array([prior.normal for prior in self.priors.values()]).T

    @cached_property
    def _noise(self) -> tuple[float, Floats]:
        """The estimate of the mean noise variance, and its two kinds per unit of it.

        They keep their proportion.
        """
        kinds, (plain, relative) = (
            self.solution.variances.errors[:2] + np.array([1e-10, 0]),
            self.solution.linear.errors[:2],
        )
        whole = kinds[0] + kinds[1] * relative.sum() / plain.sum()
        return whole, kinds / whole

    def variances(self, scores: Floats) -> tuple[Variances, Floats]:
        problem, links = self.solution.problem, self._normal[0] + self._normal[1] * scores
        q = {
            name: prior.scale.natural(link)
            for (name, prior), link in zip(self.priors.items(), links.T, strict=True)
        }
        none, size = np.zeros(len(scores)), problem.effects
        names = effect_names(problem.shape, problem.variation)
        if "cv" in q:
            q[spread_name(names[1])] = np.sqrt(np.log1p(q["cv"] ** 2))
        factor = np.zeros((len(scores), size, size))
        for i, name in enumerate(names):  # from partial correlations, any values of which are valid
            left = q.get(spread_name(name), none)
            for j in range(i):
                partial = np.tanh(q.get(correlation_name(names[j], name), none))
                factor[:, i, j], left = left * partial, left * np.sqrt(1 - partial**2)
            factor[:, i, i] = left
        errors = np.column_stack(
            [np.outer(q.get("noise", none) ** 2, self._noise[1]), q.get("walk", none) ** 2]
        )
        return Variances(factor @ factor.mT, errors), q.get("offset_sd", none) ** 2

    def guess(self) -> Floats:
        """The scores of the likelihood's estimates, kept off the boundary."""
        problem, variances = self.solution.problem, self.solution.variances
        sds = np.sqrt(np.diag(variances.effects))
        found = dict(zip(map(spread_name, effect_names(problem.shape, problem.variation)), sds, strict=True))
        found |= {"cv": sds[1], "noise": self._noise[0] ** 0.5, "walk": variances.errors[2] ** 0.5}
        found["offset_sd"] = self.solution.offset_variance**0.5
        links = [
            np.log(found[name] + 1e-9) if prior.scale is LOG else 0 for name, prior in self.priors.items()
        ]
        return ((links - self._normal[0]) / self._normal[1]).clip(-1.2, 3)

    def _given(self, scores: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each specimen's sums of squares and log volume; the others' precision and pull, given
        the variances."""
        solution, problem = self.solution, self.solution.problem
        variances, offset_variance = self.variances(scores)
        covariance = variances.of_rows(solution.linear, problem.readings.seen)
        size, pattern = problem.size, problem.offset_pattern
        columns = np.concatenate(
            [solution.linear.common, solution.linear.offsets @ pattern, solution.linear.response[..., None]],
            -1,
        )
        sums = columns.mT @ np.linalg.inv(covariance) @ columns
        unit = np.ones((len(scores), columns.shape[-1]))
        unit[:, size:-1] = np.sqrt(offset_variance)[:, None]
        sums *= (unit[:, :, None] * unit[:, None])[:, None]
        centre, precision = (each.copy() for each in problem.prior)
        centre[problem.places.slopes], precision[problem.places.slopes] = self.slopes[0], self.slopes[1] ** -2
        total = sums.sum(axis=1)
        matrix = total[:, :-1, :-1] + np.diag(np.append(precision, np.ones(len(pattern))))
        side = total[:, :-1, -1] + np.append(precision * (centre - solution.theta), np.zeros(len(pattern)))
        return sums, np.linalg.slogdet(covariance)[1], matrix, side

    def _parts(self, scores: Floats) -> list[Floats]:
        return np.array_split(
            scores, min(-(-len(scores) * self.solution.inverse.size // _CELLS), len(scores))
        )

    def log_density(self, scores: Floats) -> Floats:
        found = []
        for part in self._parts(scores.clip(-5, 5)):
            sums, volume, matrix, side = self._given(part)
            explained = (side[:, None] @ np.linalg.solve(matrix, side[..., None]))[:, 0, 0]
            found.append(explained - (sums[..., -1, -1] + volume).sum(axis=1) - np.linalg.slogdet(matrix)[1])
        return np.nan_to_num(0.5 * (np.concatenate(found) - (scores**2).sum(axis=1)), nan=-np.inf)

    def steps(self, scores: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """A draw of the common parameters for each of the variances, and each specimen's log-likelihood."""
        steps, logliks, readings = [], [], self.solution.problem.readings
        for part in self._parts(scores):
            sums, volume, matrix, side = self._given(part)
            covariance = np.linalg.inv(matrix)
            step = covariance @ side[..., None] + matrix_root(covariance) @ random.standard_normal(
                (*side.shape, 1)
            )
            whole = np.concatenate([-step, np.ones((len(part), 1, 1))], axis=1)[:, None]
            steps.append(step[:, : self.solution.problem.size, 0])
            logliks.append(-0.5 * ((whole.mT @ sums @ whole)[..., 0, 0] + volume))
        return np.vstack(steps), (
            np.vstack(logliks) - 0.5 * readings.seen.sum(axis=1) * np.log(2 * np.pi * readings.scale**2)
        ).T


def _importance_sample(
    log_density: Callable[[Floats], Floats], centre: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points and their log weights. The proposal is moved towards the target by tempered weights."""
    size = len(centre)
    factor = 0.3 * np.eye(size)

    def propose() -> tuple[Floats, Floats]:
        # A variance that may be 0 has a peak and a long shelf. A third of the points reach along any shelf.
        covariance = factor @ factor.T
        factors = [factor, np.linalg.cholesky(covariance + np.diag(0.7 * (np.diag(covariance) > 0.15**2)))]
        scores = random.standard_normal((_TRIAL, size)) / np.sqrt(
            random.chisquare(_FREEDOM, (_TRIAL, 1)) / _FREEDOM
        )
        steps = np.vstack([scores[_TRIAL // 3 :] @ factors[0].T, scores[: _TRIAL // 3] @ factors[1].T])
        densities = [
            np.log(share / np.diag(each).prod())
            - (_FREEDOM + size) / 2 * np.log1p((np.linalg.solve(each, steps.T) ** 2).sum(axis=0) / _FREEDOM)
            for share, each in zip((2, 1), factors, strict=True)
        ]
        return centre + steps, log_density(centre + steps) - np.logaddexp(*densities)

    calm = 0
    for _ in range(25):
        points, log_weights = propose()
        heat = next(
            each for each in 0.7 ** np.arange(60) if _effective(each * log_weights) > 8 * size or each < 1e-8
        )
        weights = special.softmax(heat * log_weights)
        centre = weights @ points
        factor = np.linalg.cholesky(
            ((points - centre).T * weights) @ (points - centre) + 1e-12 * np.eye(size)
        )
        calm += heat > 0.6
        if calm == 3:
            break
    points, log_weights = propose()
    while _effective(log_weights) < _ENOUGH_EFFECTIVE and len(points) < _MOST:
        more, their_weights = propose()
        points, log_weights = np.vstack([points, more]), np.append(log_weights, their_weights)
    return points, log_weights


def sample_posterior(
    solution: Solution, cv: Range, slopes: Mapping[str, Range], half_range: Floats, seed: int
) -> Sampled:
    """`slopes` are the priors on the laws' own scales, which `half_range` standardises."""
    problem, random = solution.problem, np.random.default_rng([seed, 6])
    normal = np.array([prior.normal for prior in slopes.values()]).reshape(-1, 2).T * half_range
    target = _Posterior(solution, cv, normal)
    points, log_weights = _importance_sample(target.log_density, target.guess(), random)
    chosen = np.searchsorted(np.cumsum(special.softmax(log_weights)), (np.arange(KEPT) + 0.5) / KEPT)
    scores = random.permutation(points[chosen]).clip(-5, 5)
    steps, logliks = target.steps(scores, random)
    theta = moved(solution, 0 * steps, steps)
    params = named(problem, theta, *target.variances(scores)) | draw_departures(solution, KEPT, random)
    scores = np.hstack([scores, (theta[:, problem.places.slopes] - normal[0]) / normal[1]])
    return Sampled(params, target.priors | dict(slopes), scores.T, _effective(log_weights), logliks)
