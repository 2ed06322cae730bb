"""Fewer rows that say the same: equal ones merged, or close ones pooled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relfit.life.prepare.observations import Observations
from relfit.numeric import Floats, Ints, quiet

MOST_ROWS = 600
BINS = 300  # of time


def merged(rows: Observations, level: Ints) -> Observations:
    keys = np.array([rows.mode, level, rows.entry, rows.upper, rows.lower])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)))
    return replace(rows.select(order[starts]), count=np.add.reduceat(rows.count[order], starts))


def _bins(times: Floats) -> Ints:
    """By rank, and finest at the two ends, where a threshold or a few early failures lie."""
    finite = times[(times > 0) & (times < np.inf)]
    if not len(finite):
        return np.zeros(len(times), dtype=int)
    ordered = np.sort(finite)
    ranks = (len(ordered) - 1) * (1 - np.cos(np.linspace(0, np.pi, BINS))) / 2
    return np.searchsorted(np.unique(np.append(0, ordered[ranks.round().astype(int)])), times)


@quiet
def pooled(rows: Observations, level: Ints, *, thrifty: bool = False) -> Observations:
    """Rows of one kind that are close in time become one, at their mean log time.

    That changes a smooth log-likelihood only in the second order of the bins' width. A row with two times,
    such as an interval, has many more cells to fall in; `thrifty` widens its bins until few are taken.
    """
    survived = rows.upper == np.inf
    inspected = (rows.lower < rows.upper) & ~survived
    kind = (level * (rows.mode.max() + 2) + rows.mode + 1) * 3 + inspected + 2 * survived
    begun = _bins(np.where(survived, 0, rows.lower)) + _bins(np.where(survived, rows.lower, 0))
    places = begun, _bins(np.where(inspected, rows.upper, 0)), _bins(rows.entry)
    twofold = inspected | (rows.entry > 0)
    for width in (1, 3, 8) if thrifty and twofold.any() else (1,):
        key, joined = kind, np.where(twofold, width, 1)
        for bins in places:
            key = key * (BINS + 2) + (bins if width == 1 else (bins + joined - 1) // joined)
        distinct, cell = np.unique(key, return_inverse=True)
        if len(distinct) <= 1.5 * BINS * len(np.unique(distinct // (BINS + 2) ** len(places))):
            break
    example, count = np.empty(len(distinct), dtype=int), np.bincount(cell, rows.count).astype(float)
    example[cell] = np.arange(len(cell))

    def centre(times: Floats) -> Floats:
        own = times[example]
        change = np.nan_to_num(np.log(times / own[cell]))  # 0 where a time is 0 or infinite
        return own * np.exp(np.bincount(cell, rows.count * change) / count)

    lower, upper, entry = map(centre, (rows.lower, rows.upper, rows.entry))
    return replace(rows.select(example), count=count, lower=lower, upper=upper, entry=entry)
