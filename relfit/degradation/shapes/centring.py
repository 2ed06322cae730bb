"""Correct the bias that linearising gives to lognormal amplitudes.

Where a specimen's readings hardly determine its amplitude, the fit takes the mode of a skewed law for its
centre. The lot then drifts further than the readings did, and its reliability lies below the crossings seen.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.degradation.shapes.checks import RARE, SLIGHT
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.population import matrix_root
from relfit.numeric import Floats

_LOTS, _ROUNDS = 100, 3
_LEAST_FACTOR = 0.5  # a larger gap is a wrong shape, and no bias


def _change(solution: Solution, cells: Floats) -> Floats:
    """Each row's change by the last read-out that all reached. Later ones are of survivors only."""
    readings = solution.problem.readings
    first = cells[..., 0] if readings.start is None else readings.start / readings.scale
    return np.asarray(cells[..., readings.seen.all(axis=0).sum() - 1] - first)


def _overshoots(solution: Solution, seen: Floats) -> bool:
    """Whether the specimens' own curves change more than their readings: by a t test, and not slightly."""
    excess = (_change(solution, solution.fitted) - seen) * np.sign(seen.mean())
    chance = -special.stdtrit(len(seen) - 1, RARE) * excess.std(ddof=1) / np.sqrt(len(seen))
    return bool(excess.mean() > max(chance, SLIGHT))


def centred(solution: Solution, theta: Floats) -> Floats:
    """Rows of common parameters, with amplitudes that give the lot the mean change that was read.

    They stay as they are unless the bias shows. The lot's mean change is the median over simulated lots of
    the same size, since after a knee a few paths would decide a plain mean.
    """
    problem, readings = solution.problem, solution.problem.readings
    if problem.variation.additive or readings.destructive or readings.units < 2:
        return theta
    seen = _change(solution, problem.y - solution.linear.offsets @ solution.step[problem.size :])
    if not _overshoots(solution, seen):
        return theta
    scores = np.random.default_rng(0).standard_normal((_LOTS, *solution.effects.shape))
    effects = np.vstack([scores, -scores]) @ matrix_root(solution.variances.effects).T
    factors, at = np.ones(problem.size), problem.places.amplitudes
    for _ in range(_ROUNDS):  # a proportional shape is not linear in its amplitudes
        lots = _change(solution, problem.expected(factors * solution.theta[None], effects)).mean(axis=1)
        factors[at] = np.clip(factors[at] * seen.mean() / np.median(lots), _LEAST_FACTOR, 1)
    return theta * factors
