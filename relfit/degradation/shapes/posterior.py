"""The posterior of a shape's parameters.

The model is linearised about the specimens' fitted curves. Given the variances, the common parameters and the
offsets are then normal, and are integrated out. The dozen or fewer variances are drawn by importance
sampling, as *scores*: each one's distance from the centre of its prior, in the prior's standard deviations.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.parameters import draw_departures, moved, named
from relfit.degradation.shapes.population import correlation_name, effect_names, matrix_root, spread_name
from relfit.degradation.shapes.variances import Variances
from relfit.inference.bayes.importance import costly_posterior
from relfit.inference.scales import LOG, PLAIN, Range
from relfit.numeric import Floats

KEPT = 1200  # draws
_CELLS = 400_000  # elements of covariance matrices in one batch, to bound the memory


class Sampled(NamedTuple):
    params: Params
    priors: dict[str, Range]
    scores: Floats  # (priors, draws)
    effective: float
    logliks: Floats  # (specimens, draws)


@dataclass(frozen=True)
class _Posterior:
    solution: Solution
    cv: Range
    slopes: Floats  # (2, slopes): the prior centre and deviation of the standardised slopes

    @cached_property
    def priors(self) -> dict[str, Range]:
        """The prior range of each standard deviation and correlation, in units of the drift."""
        problem, free = self.solution.problem, self.solution.problem.readings.free_variances
        names = effect_names(problem.shape, problem.variation)
        found: dict[str, Range] = {}
        for at, (name, is_log) in enumerate(zip(names, problem.log_effects, strict=True) if free[0] else ()):
            usual = Range(0.02, 0.7) if is_log else Range(0.005, 5)
            found |= {"cv": self.cv} if is_log and at == 1 else {spread_name(name): usual}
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
        """The estimated mean variance of the noise, and its constant and proportional parts per unit of it.

        Only the total is sampled; the two parts keep their estimated ratio.
        """
        kinds, (plain, relative) = (
            self.solution.variances.errors[:2] + np.array([1e-10, 0]),
            self.solution.linear.errors[:2],
        )
        whole = kinds[0] + kinds[1] * relative.sum() / plain.sum()
        return whole, kinds / whole

    def variances(self, scores: Floats) -> tuple[Variances, Floats]:
        """The variances, and that of the offsets, for each row of scores."""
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
        for i, name in enumerate(names):  # any partial correlations give a valid Cholesky factor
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

    def _linear_model(self, scores: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The linear model under each row of scores.

        For each specimen: the weighted cross-products of its design and response, and the log determinant of
        its covariance. Then the matrix and right-hand side of the normal equations, prior included, for the
        common parameters and the standardised offsets.
        """
        solution, problem = self.solution, self.solution.problem
        variances, offset_variance = self.variances(scores)
        covariance = variances.of_rows(solution.linear, problem.readings)
        size, pattern = problem.size, problem.readings.offset_pattern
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

    def _batches(self, scores: Floats) -> list[Floats]:
        return np.array_split(
            scores, min(-(-len(scores) * self.solution.inverse.size // _CELLS), len(scores))
        )

    def log_density(self, points: Floats) -> Floats:
        """The marginal log posterior, up to a constant, of each column of scores."""
        scores, found = points.T, []
        for part in self._batches(scores.clip(-5, 5)):
            sums, log_det, matrix, side = self._linear_model(part)
            explained = (side[:, None] @ np.linalg.solve(matrix, side[..., None]))[:, 0, 0]
            found.append(explained - (sums[..., -1, -1] + log_det).sum(axis=1) - np.linalg.slogdet(matrix)[1])
        return np.nan_to_num(0.5 * (np.concatenate(found) - (scores**2).sum(axis=1)), nan=-np.inf)

    def steps(self, scores: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """For each row of scores: a draw of the step in the common parameters, and the log-likelihoods."""
        steps, logliks, readings = [], [], self.solution.problem.readings
        for part in self._batches(scores):
            sums, log_det, matrix, side = self._linear_model(part)
            covariance = np.linalg.inv(matrix)
            step = covariance @ side[..., None] + matrix_root(covariance) @ random.standard_normal(
                (*side.shape, 1)
            )
            whole = np.concatenate([-step, np.ones((len(part), 1, 1))], axis=1)[:, None]
            steps.append(step[:, : self.solution.problem.size, 0])
            logliks.append(-0.5 * ((whole.mT @ sums @ whole)[..., 0, 0] + log_det))
        return np.vstack(steps), (np.vstack(logliks) - 0.5 * readings.log_scale).T


def sample_posterior(
    solution: Solution, cv: Range, slopes: Mapping[str, Range], half_range: Floats, seed: int
) -> Sampled:
    """`slopes` are the priors on the laws' own scales, which `half_range` standardises."""
    problem, random = solution.problem, np.random.default_rng([seed, 6])
    normal = np.array([prior.normal for prior in slopes.values()]).reshape(-1, 2).T * half_range
    target = _Posterior(solution, cv, normal)
    points, effective = costly_posterior(target.log_density, target.guess(), 0.3, KEPT, random)
    scores = points.T.clip(-5, 5)
    steps, logliks = target.steps(scores, random)
    theta = moved(solution, 0 * steps, steps)
    params = named(problem, theta, *target.variances(scores)) | draw_departures(solution, KEPT, random)
    scores = np.hstack([scores, (theta[:, problem.places.slopes] - normal[0]) / normal[1]])
    return Sampled(params, target.priors | dict(slopes), scores.T, effective, logliks)
