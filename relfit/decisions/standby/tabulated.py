"""Standby for a part whose life is a table, as a degradation model's is.

Such a life may have units that are dead at the start or never fail, so the sums run over its steps in
probability rather than over a density. The scheme is that of `redundancy`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.decisions.standby.redundancy import pooled_tails, with_switch
from relfit.distributions.tabulated import TabulatedLife
from relfit.numeric import Array, quiet

NODES = 160
MOST_CELLS = 400_000  # of the kernels that are held at once


def _along(x: Array, known_x: Array, known_y: Array) -> Array:
    return np.array([np.interp(*row) for row in zip(x, known_x, known_y, strict=True)])


@dataclass(frozen=True, eq=False)
class TabulatedSystem:
    needed: int
    spares: int
    ratio: float
    switch: float = 1.0

    def _grid(self, part: TabulatedLife, count: int) -> Array:
        """For each row, log times that are densest where the part, or a sum of several, fails."""
        sums = [part.log_time + np.log1p(used * (1 - self.ratio)) for used in range(self.spares + 1)]
        marks = np.sort(np.hstack(sums))
        fallen = 0.02 * marks - sum(_along(marks, each, part.score.clip(-6, 6)) for each in sums) / len(sums)
        return _along(np.linspace(fallen[:, 0], fallen[:, -1], count, axis=1), fallen, marks)

    def _used(self, log_time: Array, score: Array, grid: Array) -> Array:
        """The chances that one position has used up 1, 2, ... parts by each time: (parts, rows, times)."""
        beyond = [special.ndtr(-_along(grid, log_time, score))]
        if self.ratio == 1 or not self.spares:
            return beyond[0] ** np.arange(1, self.spares + 2)[:, None, None]
        t, (now, step) = np.exp(grid), np.tril_indices(grid.shape[1])
        # The first step holds those dead at the start.
        switched = np.pad((t[:, 1:] + t[:, :-1]) / 2, ((0, 0), (1, 0)))
        waited = np.log(np.maximum(t[:, now] - (1 - self.ratio) * switched[:, step], 1e-300))
        kernel = np.zeros((*t.shape, t.shape[1]))
        kernel[:, now, step] = special.ndtr(-_along(waited, log_time, score))
        for _ in range(self.spares):
            beyond.append(np.einsum("rts,rs->rt", kernel, np.diff(beyond[-1], prepend=0)))
        return np.array(beyond)

    @quiet
    def life(self, part: TabulatedLife) -> TabulatedLife:
        # A degradation model has hundreds of replicates, whose own tables are coarse.
        is_rough = part.score.shape[1] < NODES and self.ratio < 1 and self.spares
        count = min(32 * self.spares + 32, NODES) if is_rough else NODES
        count = 4 * NODES if len(part.score) == 1 else count  # the estimate itself
        grid, step = self._grid(part, count), max(MOST_CELLS // count**2, 1)
        blocks = (slice(start, start + step) for start in range(0, len(grid), step))
        used = np.hstack([self._used(part.log_time[rows], part.score[rows], grid[rows]) for rows in blocks])
        failed, working = with_switch(
            lambda spares: pooled_tails(used[: spares + 1], 1 - used[: spares + 1], self.needed),
            self.spares,
            self.switch,
        )
        # Less than this is rounding, and would read as units that never fail.
        score = np.where(failed < 0.5, -special.ndtri(failed), special.ndtri(working * (working > 1e-12)))
        score = np.minimum.accumulate(score.clip(-37, 8.3), axis=1)
        return TabulatedLife(grid, score, special.ndtr(score[:, :1]))
