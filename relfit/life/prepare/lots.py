"""Which units share a lot, and how much those lots can tell of the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relfit.life.prepare.observations import Block, Observations
from relfit.numeric import FAR, Floats, Ints, quiet

BINS, FEWEST_BINS = 150, 8  # of time, for a kind of row: in all, and for each lot and stress level


class LotBlock(NamedTuple):
    """Rows of one kind, lot after lot."""

    block: Block
    units: Floats

    @property
    def lot(self) -> Ints:
        return np.asarray(self.block.place.lot)

    def select(self, some: Ints | slice) -> LotBlock:
        kind, rows, lower, upper, mode, place = self.block
        block = Block(kind, rows[some], lower[some], upper[some], mode[some], place.select(some))
        return LotBlock(block, self.units[some])


def lot_means(lot: Ints, weight: Floats, lines: Floats) -> Floats:
    """For each line, which has a value for each row, its mean in each lot: (lines, lots)."""
    total = np.bincount(lot, weight)
    return np.array([np.bincount(lot, weight * line) / total for line in lines]).reshape(-1, len(total))


def lot_freedom(rows: Observations) -> int:
    """The lots, less one for their mean, and one for each slope that only a difference between lots shows."""
    x, lot = rows.place.x, rows.place.lot
    assert lot is not None
    if not len(x):
        return int(lot.max())
    lot, x = lot.repeat(x[0].size // len(lot)), x.reshape(len(x), -1)  # under steps, a value for each step
    within = x - lot_means(lot, np.ones(len(lot)), x)[:, lot]
    return int(lot.max() - len(x) + np.linalg.matrix_rank(within, tol=1e-6))


def lot_blocks(rows: Observations) -> list[LotBlock]:
    blocks = (LotBlock(block, rows.count[block.rows]) for block in rows.blocks)
    return [each.select(np.argsort(each.lot, kind="stable")) for each in blocks]


@quiet
def condensed(own: LotBlock, level: Ints) -> LotBlock:
    """Close times of one lot and level become two, with the same first three moments of ln(time).

    That is Gauss's rule, so a smooth log-likelihood changes only in the fourth order of the bins' width. It
    lets a few bins serve where `pooled` needs hundreds.
    """
    block = own.block
    group = own.lot * (level.max() + 1) + level[block.rows]
    if block.kind == "inspected":  # a row has two times, so only equal rows are merged
        keys = np.column_stack([group, block.lower, block.upper])
        _, example, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return LotBlock(own.select(example).block, np.bincount(cell.ravel(), own.units).astype(float))
    order = np.lexsort((block.lower[:, 0], group))
    group, logs, count = group[order], np.log(block.lower[order, 0]).clip(-FAR), own.units[order]
    first, last = np.searchsorted(group, group), np.searchsorted(group, group, side="right")
    rank = (np.arange(len(group)) - first + 0.5) / (last - first)
    size = max(BINS // len(np.unique(first)), FEWEST_BINS)
    bins = (size / np.pi * np.arccos(1 - 2 * rank)).astype(int)  # finest at the two ends
    _, example, cell = np.unique(group * size + bins, return_index=True, return_inverse=True)
    (mean,) = lot_means(cell, count, logs[None])
    variance, third = lot_means(cell, count, (logs - mean[cell]) ** [[2], [3]])
    is_spread = variance > 1e-18
    lean = np.where(is_spread, third / variance / 2, 0)
    reach = np.sqrt(variance + lean * lean)
    later = np.where(is_spread, (1 - lean / reach) / 2, 0)
    times = np.where(is_spread, np.exp(mean + lean + reach * [[-1], [1]]), block.lower[order[example], 0])
    counts = (np.bincount(cell, count) * [1 - later, later]).T.ravel()
    kept = counts > 0
    fewer = own.select(order[example].repeat(2)[kept]).block
    return LotBlock(fewer._replace(lower=times.T.ravel()[kept, None]), counts[kept])
