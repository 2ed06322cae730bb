"""The life left to single specimens, given all their readings so far."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.population import Population, first_exit, root
from relfit.numeric import Floats, Mask

_ROUNDS, _STEP, _LONGEST_STEP = 15, 1e-6, 0.7
_UNTOLD = 1e12  # the variance, against the usual, of a cell that tells nothing


@dataclass(frozen=True, eq=False)
class _Own:
    """Specimens' own curves under the estimate, were they all of one group of the lot."""

    lot: Population
    table: ReadingMatrix
    x: Floats  # the ages of `table.nodes`
    told: Mask
    group: int

    def cells(self, effects: Floats) -> Floats:
        return self.lot.curve(self.x, list(effects.T[..., None])).mean(axis=0)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """The covariance of each row's errors, and that of the walk alone."""
        lot, x = self.lot, self.x.mean(axis=0)
        clock = lot.walk_sd(x) ** 2 * self.table.seen
        walk, least = np.minimum(clock[:, :, None], clock[:, None]), 1e-4 * self.table.scale
        noise = (
            lot.noise_sd(x) ** 2 / np.maximum(self.table.count, 1) + lot.params["offset_sd"] ** 2 + least**2
        )
        if "odd_time" in lot.params:
            noise = (
                noise
                + np.isclose(self.table.time, lot.params["odd_time"]) * 9 * lot.params["odd_offset"] ** 2
            )
        return walk + np.where(self.told, noise, _UNTOLD * noise.max())[..., None] * np.eye(x.shape[1]), walk

    @cached_property
    def solved(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The likeliest effects, the cells' slopes on them, the cells' precision, and the log-likelihood."""
        covariance, mean = self.lot.covariance[0], self.lot.groups[self.group][1]
        effects, reach = np.tile(mean, (self.table.units, 1)), 2 * np.sqrt(np.diag(covariance)) + 1e-300
        reach[1:] = reach[1:] if self.lot.variation.additive else _LONGEST_STEP
        for _ in range(_ROUNDS):
            cells, moves = (
                self.cells(effects),
                _STEP * np.diag(np.maximum(reach, _STEP * np.abs(self.table.value).max())),
            )
            slopes = np.stack([(self.cells(effects + move) - cells) / move.sum() for move in moves], axis=-1)
            response = (self.table.value - cells)[..., None] + slopes @ (effects - mean)[..., None]
            precision = np.linalg.inv(slopes @ covariance @ slopes.mT + self._errors[0])
            change = mean + (slopes.mT @ precision @ response)[..., 0] @ covariance - effects
            effects = effects + change / np.maximum(
                np.abs(change / reach)[:, 1:].max(axis=1, keepdims=True), 1
            )
        loglik = 0.5 * (np.linalg.slogdet(precision)[1] - (response.mT @ precision @ response)[:, 0, 0])
        return effects, slopes, precision, loglik

    def lives(self, drawn: Population, x: Floats, limits: Limits, random: np.random.Generator) -> Floats:
        """The age left, for each draw and specimen.

        `x` has the cells' ages under each draw, on its first axis.
        """
        (effects, slopes, precision, _), rows = self.solved, np.arange(self.table.units)
        last, size, count = self.table.seen.sum(axis=1) - 1, effects.shape[1], len(x)
        own = list(effects.T)
        cells = np.stack(
            [np.mean([drawn.curve(node, own) for node in each], axis=0) for each in x.transpose(3, 1, 0, 2)],
            -1,
        )
        mean = drawn.groups[self.group][1][:, None]
        response = self.table.value - cells + np.einsum("nmq,dnq->dnm", slopes, effects - mean)
        # The unknowns are the effects, and where the walk stands at the last reading.
        walk = self._errors[1][rows, last]
        linked = np.concatenate([self.lot.covariance[0] @ slopes.mT, walk[:, None]], axis=1)
        prior = np.zeros((len(rows), size + 1, size + 1))
        prior[:, :size, :size], prior[:, size, size] = self.lot.covariance[0], walk[rows, last]
        gain = linked @ precision
        scatter = np.einsum(
            "nij,dnj->dni",
            root(prior - gain @ linked.mT),
            random.standard_normal((count, len(rows), size + 1)),
        )
        state = np.einsum("nim,dnm->dni", gain, response) + scatter
        found = mean + state[..., :size]
        level = (
            cells[:, rows, last] + ((found - effects) * slopes[rows, last]).sum(axis=-1) + state[..., size]
        )
        now, own = x.mean(axis=1)[:, rows, last], list(np.moveaxis(found, -1, 0))
        base, walked, score = (
            level - drawn.curve(now, own),
            drawn.walk_sd(now) ** 2,
            random.standard_normal(now.shape),
        )

        def path(ahead: Floats) -> Floats:
            more = np.sqrt(np.maximum(drawn.walk_sd(now + ahead) ** 2 - walked, 0))
            return base + drawn.curve(now + ahead, own) + score * more

        return first_exit(path, limits)


def draw_remaining(
    estimate: Population,
    drawn: Population,
    table: ReadingMatrix,
    pace: Floats,
    limits: Limits,
    told: Mask,
    seed: int,
) -> Floats:
    """For each draw and row, the time from the middle of the row's last cell to its failure.

    `pace` is each row's against the fit's condition: first under the estimate, then under each draw. Only
    the cells in `told` are measurements that the model describes.
    """
    random = np.random.default_rng([seed, 5])
    per_time = pace / np.append(estimate.params["time_scale"], drawn.params["time_scale"])[:, None]
    x = table.nodes * per_time[:, None, :, None]
    groups = [_Own(estimate, table, x[0], told, group) for group in range(len(estimate.groups))]
    lives = [group.lives(drawn, x[1:], limits, random) for group in groups]
    if len(groups) > 1:
        odds = (
            np.log(drawn.groups[1][0] / drawn.groups[0][0])[:, None]
            + groups[1].solved[3]
            - groups[0].solved[3]
        )
        lives = [np.where(random.logistic(size=odds.shape) < odds, lives[1], lives[0])]
    return lives[0] / per_time[1:]


def residuals(estimate: Population, table: ReadingMatrix, pace: Floats) -> Floats:
    """Each cell less its specimen's own curve, in the group that suits the specimen best."""
    x = table.nodes * pace[:, None] / estimate.params["time_scale"]
    groups = [_Own(estimate, table, x, table.seen, group) for group in range(len(estimate.groups))]
    misses = np.array([table.value - group.cells(group.solved[0]) for group in groups])
    if table.destructive:  # one reading would simply be its own curve
        return table.value - groups[0].cells(0 * groups[0].solved[0])
    return misses[np.argmax([group.solved[3] for group in groups], axis=0), np.arange(table.units)]
