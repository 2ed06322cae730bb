"""Nelson's mean cumulative function: the repairs of an average system by each age, with no model."""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.data.repairs import RepairLog
from relfit.inference.estimate import Estimate, tail_area
from relfit.numeric import Floats, Ints

MOST_AGES = 300  # at which it is given, since each costs a pass over the log
FEWEST_ROBUST = 5  # systems whose own scatter shows the variance; with fewer, it is at least Poisson's


def mean_cumulative(
    log: RepairLog, confidence: float, sided: str
) -> tuple[Floats, Ints, Floats, Estimate[Floats]]:
    """Ages of repairs up to the last; and at each, the systems watched, the standard error and the mean.

    The error is Lawless and Nadeau's, which holds however the systems differ.
    """
    ages, step, repairs = np.unique(log.age[log.counted], return_inverse=True, return_counts=True)
    first, last = np.searchsorted(ages, log.start), np.searchsorted(ages, log.end, "right")
    watched = np.cumsum(np.bincount(first, None, len(ages) + 1) - np.bincount(last, None, len(ages) + 1))[:-1]
    poisson = np.cumsum(np.append(0, repairs / watched**2))
    owner, shown = log.owner[log.counted], np.unique(np.linspace(0, len(ages) - 1, MOST_AGES).round())

    def robust(steps: int) -> float:
        own = np.bincount(owner, (step < steps) / watched[step], log.systems)
        surplus = own - poisson[np.minimum(last, steps)] + poisson[np.minimum(first, steps)]
        return surplus @ surplus

    at = shown.astype(int)
    mean, variance = np.cumsum(repairs / watched)[at], np.array([robust(each + 1) for each in at])
    variance = np.where(watched[at] < FEWEST_ROBUST, np.maximum(variance, poisson[at + 1]), variance)
    method, freedom = ("robust", log.systems - 1) if log.systems >= FEWEST_ROBUST else ("poisson", 1e9)
    score = -special.stdtrit(freedom, tail_area(confidence, sided))
    factor = np.exp(score * np.sqrt(variance) / mean)
    band = Estimate(mean, mean / factor, mean * factor, confidence, method, sided).opened((0, np.inf))
    return ages[at], watched[at], np.sqrt(variance), band
