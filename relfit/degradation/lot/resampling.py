"""Resampled specimens, as rows of weights."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from relfit.degradation.lot.sample import Sample
from relfit.numeric import Array

Params: TypeAlias = dict[str, Array]  # a value for each replicate, under each name
FOLDS = 10


def strata_of(sample: Sample) -> Array:
    """Each specimen's stratum: its lot or stress and, if destructive, its time.

    The test plan fixed the sizes of these groups, so resampling keeps them.
    """
    strata = sample.lot if sample.enough_lots else sample.level
    finer = np.zeros(sample.units, dtype=int)
    if sample.destructive:
        finer[sample.specimen] = 1 + sample.section
    for keys in (strata + (strata.max() + 1) * finer, strata):
        _, found, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        # Resampling within smaller strata understates the variance.
        if sizes.min() >= 2 and sizes.mean() >= 3:
            return found
    return 0 * strata


def bootstrap(strata: Array, count: int, seed: int) -> Array:
    """How often each specimen is drawn in each replicate."""
    random = np.random.default_rng([seed, 2])
    members, sizes = np.argsort(strata, kind="stable"), np.bincount(strata)
    first, size = (np.cumsum(sizes) - sizes)[strata], sizes[strata]
    weights = np.empty((count, len(strata)), dtype=np.uint8)
    for row in weights:
        row[:] = np.bincount(members[first + random.integers(size)], minlength=len(strata))
    return weights


def folds(strata: Array, seed: int) -> Array:
    """Each row leaves out one part of the specimens, spread evenly over the strata."""
    order = np.lexsort((np.random.default_rng([seed, 3]).random(len(strata)), strata))
    count = min(FOLDS, len(strata))
    return (np.argsort(order) % count != np.arange(count)[:, None]).astype(np.uint8)
