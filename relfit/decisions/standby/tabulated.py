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


@dataclass(frozen=True, eq=False)
class TabulatedSystem:
    needed: int
    spares: int
    ratio: float
    switch: float = 1.0

    def _grid(self, log_time: Array, score: Array, count: int) -> Array:
        """Log times that are densest where the part, or a sum of several, fails."""
        sums = log_time + np.log1p(np.arange(self.spares + 1) * (1 - self.ratio))[:, None]
        marks = np.unique(sums)
        fallen = -sum(np.interp(marks, each, score.clip(-6, 6)) for each in sums) / len(sums) + 0.02 * marks
        return np.interp(np.linspace(fallen[0], fallen[-1], count), fallen, marks)

    def _row(self, log_time: Array, score: Array, count: int) -> tuple[Array, Array]:
        """The system's log times and normal scores, for one life of the part."""
        grid = self._grid(log_time, score, count)
        t = np.exp(grid)
        switched = np.append(0, (t[1:] + t[:-1]) / 2)  # the first step holds those dead at the start
        waited = np.log(np.maximum(t[:, None] - (1 - self.ratio) * switched, 1e-300))
        kernel = np.tril(special.ndtr(-np.interp(waited, log_time, score)))
        beyond = [special.ndtr(-np.interp(grid, log_time, score))]
        for _ in range(self.spares):
            beyond.append(kernel @ np.diff(beyond[-1], prepend=0))
        used = np.array(beyond)
        failed, working = with_switch(
            lambda spares: pooled_tails(used[: spares + 1], 1 - used[: spares + 1], self.needed),
            self.spares,
            self.switch,
        )
        # Less than this is rounding, and would read as units that never fail.
        scores = np.where(failed < 0.5, -special.ndtri(failed), special.ndtri(working * (working > 1e-12)))
        return grid, np.minimum.accumulate(scores.clip(-37, 8.3))

    @quiet
    def life(self, part: TabulatedLife) -> TabulatedLife:
        count = NODES * (4 if len(part.score) == 1 else 1)
        log_time, score = np.array(
            [self._row(*row, count) for row in zip(part.log_time, part.score, strict=True)]
        ).swapaxes(0, 1)
        return TabulatedLife(log_time, score, special.ndtr(score[:, :1]))
