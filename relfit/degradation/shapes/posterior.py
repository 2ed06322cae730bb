"""The posterior of a shape's parameters.

The model is linearised about the specimens' fitted curves. Given the variances, the common parameters and the
offsets are then normal, and are integrated out. The dozen or fewer variances are drawn by importance
sampling, as *scores*: each one's distance from the centre of its prior, in the prior's standard deviations.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.matrix import LEAST_NOISE
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.parameters import draw_departures, moved, named
from relfit.degradation.shapes.population import correlation_name, effect_names, matrix_root, spread_name
from relfit.degradation.shapes.variances import Variances
from relfit.inference.bayes.importance import costly_posterior
from relfit.inference.scales import LOG, PLAIN, Range
from relfit.numeric import Floats, Ints

KEPT = 1200  # draws
_CELLS = 400_000  # elements of `_rows` in one batch, to stay in the cache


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
        for pair in combinations(names, 2) if free[0] else ():
            found[correlation_name(*pair)] = Range(-1.5, 1.5, PLAIN)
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
        kinds = self.solution.variances.errors[:2] + np.array([LEAST_NOISE, 0])
        plain, relative = self.solution.linear.errors[:2]
        whole = kinds[0] + kinds[1] * relative.sum() / plain.sum()
        return whole, kinds / whole

    def variances(self, scores: Floats) -> tuple[Variances, Floats]:
        """The variances, and that of the offsets, for each row of scores."""
        problem, links = self.solution.problem, self._normal[0] + self._normal[1] * scores
        q = {name: self.priors[name].scale.natural(links[:, at]) for at, name in enumerate(self.priors)}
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
        noise, walk = q.get("noise", none) ** 2, q.get("walk", none) ** 2
        errors = np.column_stack([np.outer(noise, self._noise[1]), walk])
        return Variances(factor @ factor.mT, errors), q.get("offset_sd", none) ** 2

    def guess(self) -> Floats:
        """The scores of the likelihood's estimates, kept off the boundary."""
        problem, variances = self.solution.problem, self.solution.variances
        sds = np.sqrt(np.diag(variances.effects))
        found = dict(zip(map(spread_name, effect_names(problem.shape, problem.variation)), sds, strict=True))
        found |= {"cv": sds[1], "noise": self._noise[0] ** 0.5, "walk": variances.errors[2] ** 0.5}
        found["offset_sd"] = self.solution.offset_variance**0.5
        links = [np.log(found[name] + 1e-9) if self.priors[name].scale is LOG else 0 for name in self.priors]
        return ((links - self._normal[0]) / self._normal[1]).clip(-1.2, 3)

    @cached_property
    def _rotated(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The rows, turned so that their noise has variance 1 and their walk is independent between cells.

        It gives the common columns with the response last; the products of the effects' columns with all
        columns; the walk's variances; and what the turn adds to each log determinant.
        """
        linear, readings = self.solution.linear, self.solution.problem.readings
        noise = np.einsum("k,knii->ni", self._noise[1], linear.errors[:2]) + ~readings.seen
        sd = np.sqrt(noise)[..., None]
        walk, axes = np.linalg.eigh(linear.errors[2] / sd / sd.mT)
        offsets, response = linear.offsets @ readings.offset_pattern, linear.response[..., None]
        columns = axes.mT @ (np.concatenate([linear.own, linear.common, offsets, response], -1) / sd)
        effects = linear.own.shape[-1]
        products = columns.mT[:, :effects, None] * columns.mT[:, None]
        walk = np.exp(np.log(walk.clip(1e-12)).round(2))  # so that few differ, whatever the times
        return columns[..., effects:], products, walk, np.log(noise).sum(axis=1)

    @cached_property
    def _alike(self) -> tuple[Ints, Floats]:
        """Cells with one variance of the walk share a weight. One of each set, and its cross-products."""
        columns, walk = np.concatenate(self._rotated[0]), self._rotated[2].ravel()
        values, first = np.unique(walk, return_index=True)
        return first, np.array([each.T @ each for each in (columns[walk == value] for value in values)])

    def _rows(self, variances: Variances) -> tuple[Floats, Floats, Floats]:
        """By Woodbury's identity, which inverts no covariance of a row. Draws run along the last axis.

        Each cell's weight; the columns B for which a row's weighted cross-products, less B'B, are those under
        its whole covariance; and the log determinant of that covariance.
        """
        (_, products, walk, log_det), readings = self._rotated, self.solution.problem.readings
        noise = variances.errors[:, 0] / self._noise[1][0] + LEAST_NOISE + readings.rounding
        weights, size = 1 / (noise + walk[..., None] * variances.errors[:, 2]), products.shape[1]
        effects = variances.effects + 1e-30 * np.eye(size)  # those of a lone specimen are 0
        padding = np.outer((~readings.seen).sum(axis=1), np.log(noise))
        log_det = log_det[:, None] - np.log(weights).sum(axis=1) - padding + np.linalg.slogdet(effects)[1]
        rows = products @ weights[:, None]
        rows[:, :, :size] += np.linalg.inv(effects).T
        for at in range(size):  # Cholesky's elimination, which numpy is slow to do on many tiny matrices
            log_det += np.log(rows[:, at, at])
            rows[:, at] /= np.sqrt(rows[:, at, at, None])
            rows[:, at + 1 :] -= rows[:, at, at + 1 : size, None] * rows[:, at, None]
        return weights, rows[:, :, size:], log_det

    def _equations(self, weights: Floats, explained: Floats, offset_variance: Floats) -> tuple[Floats, ...]:
        """The normal equations of the common parameters and the standardised offsets, with the prior.

        Their matrix and right-hand side; the response's sum of squares; and the unit of each column.
        """
        problem, (first, squares) = self.solution.problem, self._alike
        explained = np.moveaxis(explained, -1, 0).copy().reshape(len(offset_variance), -1, squares.shape[1])
        sums = np.tensordot(np.concatenate(weights)[first].T, squares, 1) - explained.mT @ explained
        unit = np.ones(sums.shape[:2])
        unit[:, problem.size : -1] = np.sqrt(offset_variance)[:, None]
        sums *= unit[:, :, None] * unit[:, None]
        centre, precision = (each.copy() for each in problem.prior)
        centre[problem.places.slopes], precision[problem.places.slopes] = self.slopes[0], self.slopes[1] ** -2
        matrix, side = sums[:, :-1, :-1], sums[:, :-1, -1:]
        matrix += np.diag(np.append(precision, np.ones(matrix.shape[1] - problem.size)))
        side[:, : problem.size, 0] += precision * (centre - self.solution.theta)
        return matrix, side, sums[:, -1, -1], unit

    def _batches(self, scores: Floats) -> Iterator[tuple[tuple[Floats, Floats, Floats], tuple[Floats, ...]]]:
        (effects, errors), offset_variance = self.variances(scores)
        step = max(_CELLS // self._rotated[1][..., 0].size, 4)
        for part in (slice(at, at + step) for at in range(0, len(scores), step)):
            rows = self._rows(Variances(effects[part], errors[part]))
            yield rows, self._equations(*rows[:2], offset_variance[part])

    def log_density(self, points: Floats) -> Floats:
        """The marginal log posterior, up to a constant, of each column of scores."""
        found = []
        for (*_, log_det), (matrix, side, squares, _) in self._batches(points.T.clip(-5, 5)):
            explained = (side.mT @ np.linalg.solve(matrix, side))[:, 0, 0]
            found.append(explained - squares - log_det.sum(axis=0) - np.linalg.slogdet(matrix)[1])
        return np.nan_to_num(0.5 * (np.concatenate(found) - (points**2).sum(axis=0)), nan=-np.inf)

    def steps(self, scores: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """For each row of scores: a draw of the step in the common parameters, and the log-likelihoods."""
        steps, deviances, problem = [], [], self.solution.problem
        for (weights, explained, log_det), (matrix, side, _, unit) in self._batches(scores):
            covariance = np.linalg.inv(matrix)
            step = (covariance @ side + matrix_root(covariance) @ random.standard_normal(side.shape))[..., 0]
            misses = (unit * np.column_stack([-step, np.ones(len(step))])).T
            squares = (weights * (self._rotated[0] @ misses) ** 2).sum(axis=1)
            steps.append(step[:, : problem.size])
            deviances.append(squares - ((explained * misses).sum(axis=2) ** 2).sum(axis=1) + log_det)
        return np.vstack(steps), -0.5 * (np.hstack(deviances) + problem.readings.log_scale[:, None])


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
