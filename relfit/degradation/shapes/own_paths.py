"""The remaining life of single specimens, from the fitted model conditioned on their own readings."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.population import Population, first_exit, matrix_root
from relfit.numeric import DEFAULT_SEED, Floats, Mask

_ROUNDS, _STEP, _LONGEST_STEP = 15, 1e-6, 0.7
_IGNORED = 1e12  # a cell is ignored by multiplying its variance by this


@dataclass(frozen=True, eq=False)
class _OwnCurves:
    """Each specimen's own curve under the estimate, assuming that it belongs to `lot.groups[group]`."""

    lot: Population
    readings: ReadingMatrix
    x: Floats  # the ages of `readings.nodes`
    usable: Mask
    group: int

    def cells(self, effects: Floats) -> Floats:
        return self.lot.curve(list(effects.T[..., None]))(self.x).mean(axis=0)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """The covariance of each row's errors, and that of the walk alone."""
        lot, x = self.lot, self.x.mean(axis=0)
        clock = lot.walk_sd(x) ** 2 * self.readings.seen
        walk, least = np.minimum(clock[:, :, None], clock[:, None]), 1e-4 * self.readings.scale
        noise = lot.noise_sd(x) ** 2 / np.maximum(self.readings.count, 1)
        noise += lot.params["offset_sd"] ** 2 + least**2
        if "odd_time" in lot.params:
            is_odd = np.isclose(self.readings.time, lot.params["odd_time"])
            noise += is_odd * 9 * lot.params["odd_offset"] ** 2
        noise = np.where(self.usable, noise, _IGNORED * noise.max())
        return walk + noise[..., None] * np.eye(x.shape[1]), walk

    @cached_property
    def solved(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The posterior mode of each specimen's effects, by Gauss-Newton.

        Also, at the mode: the cells' derivatives in the effects, their inverse covariance, and the specimen's
        marginal log-likelihood.
        """
        covariance, mean = self.lot.covariance[0], self.lot.groups[self.group][1]
        effects, longest = np.tile(mean, (self.readings.units, 1)), 2 * np.sqrt(np.diag(covariance)) + 1e-300
        longest[1:] = longest[1:] if self.lot.variation.additive else _LONGEST_STEP
        steps = _STEP * np.maximum(longest, _STEP * np.abs(self.readings.value).max())
        for _ in range(_ROUNDS):
            cells = self.cells(effects)
            jacobian = np.stack([self.cells(effects + move) - cells for move in np.diag(steps)], -1) / steps
            response = (self.readings.value - cells)[..., None] + jacobian @ (effects - mean)[..., None]
            precision = np.linalg.inv(jacobian @ covariance @ jacobian.mT + self._errors[0])
            change = mean + (jacobian.mT @ precision @ response)[..., 0] @ covariance - effects
            effects = effects + change / np.abs(change / longest)[:, 1:].max(axis=1, keepdims=True, initial=1)
        loglik = 0.5 * (np.linalg.slogdet(precision)[1] - (response.mT @ precision @ response)[:, 0, 0])
        return effects, jacobian, precision, loglik

    def lives(self, drawn: Population, x: Floats, limits: Limits, random: np.random.Generator) -> Floats:
        """The age left, for each draw of the parameters and each specimen.

        A specimen's state is drawn from its normal law given its readings (a Kalman update), and its path is
        continued from there to the limit. `x` has the cells' ages under each draw, on its first axis.
        """
        (effects, jacobian, precision, _), (rows, last) = self.solved, self.readings.last
        size, count = effects.shape[1], len(x)
        curve = drawn.curve(list(effects.T))
        cells = np.moveaxis(curve(x.transpose(1, 3, 0, 2)).mean(axis=0), 0, -1)
        mean = drawn.groups[self.group][1][:, None]
        response = self.readings.value - cells + np.einsum("nmq,dnq->dnm", jacobian, effects - mean)
        # The state is the specimen's effects, and the value of its walk at the last reading.
        walk = self._errors[1][rows, last]
        cross_covariance = np.concatenate([self.lot.covariance[0] @ jacobian.mT, walk[:, None]], axis=1)
        prior = np.zeros((len(rows), size + 1, size + 1))
        prior[:, :size, :size], prior[:, size, size] = self.lot.covariance[0], walk[rows, last]
        gain = cross_covariance @ precision
        root = matrix_root(prior - gain @ cross_covariance.mT)
        scatter = np.einsum("nij,dnj->dni", root, random.standard_normal((count, len(rows), size + 1)))
        state = np.einsum("nim,dnm->dni", gain, response) + scatter
        found = mean + state[..., :size]
        moved = ((found - effects) * jacobian[rows, last]).sum(axis=-1)
        level = cells[:, rows, last] + moved + state[..., size]
        now, curve = x.mean(axis=1)[:, rows, last], drawn.curve(list(np.moveaxis(found, -1, 0)))
        base, walked, score = level - curve(now), drawn.walk_sd(now) ** 2, random.standard_normal(now.shape)

        def path(ahead: Floats) -> Floats:
            further_sd = np.sqrt(np.maximum(drawn.walk_sd(now + ahead) ** 2 - walked, 0))
            return base + curve(now + ahead) + score * further_sd

        return first_exit(path, limits)


def draw_remaining(
    estimate: Population, drawn: Population, readings: ReadingMatrix, pace: Floats, limits: Limits, told: Mask
) -> Floats:
    """For each draw and row, the time from the middle of the row's last cell to its failure.

    `pace` is each row's acceleration factor relative to the fit's condition: first under the estimate, then
    under each draw. Cells outside `told` are ignored.
    """
    random = np.random.default_rng([DEFAULT_SEED, 5])
    per_time = pace / np.append(estimate.params["time_scale"], drawn.params["time_scale"])[:, None]
    x = readings.nodes * per_time[:, None, :, None]
    groups = [_OwnCurves(estimate, readings, x[0], told, at) for at in range(len(estimate.groups))]
    lives = [group.lives(drawn, x[1:], limits, random) for group in groups]
    if len(groups) > 1:
        # Draw each specimen's group, ordinary or fast, from its posterior log odds.
        prior = np.log(drawn.groups[1][0] / drawn.groups[0][0])[:, None]
        odds = prior + groups[1].solved[3] - groups[0].solved[3]
        lives = [np.where(random.logistic(size=odds.shape) < odds, lives[1], lives[0])]
    return lives[0] / per_time[1:]


def residuals(estimate: Population, readings: ReadingMatrix, pace: Floats) -> Floats:
    """Each cell less its specimen's own curve, in the group that suits the specimen best."""
    x = readings.nodes * pace[:, None] / estimate.params["time_scale"]
    groups = [_OwnCurves(estimate, readings, x, readings.seen, at) for at in range(len(estimate.groups))]
    misses = np.array([readings.value - group.cells(group.solved[0]) for group in groups])
    if readings.destructive:  # a curve fitted to one reading passes through it, so use the population's
        return readings.value - groups[0].cells(0 * groups[0].solved[0])
    return misses[np.argmax([group.solved[3] for group in groups], axis=0), np.arange(readings.units)]
