"""A planned test, run many times on paper. Large-sample variances flatter a test with few failures."""

from __future__ import annotations

import numpy as np

from relfit.decisions.accelerated_test.precision import Allocation, Planning
from relfit.inference.analytic.likelihood import Likelihood
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.newton import newton_maximum
from relfit.numeric import Floats, Ints, quiet

RUNS = (100, 2000)
MOST_FAILURES = 400_000  # in all runs together; a test with many failures needs few runs


def _log_times(planning: Planning, test: Allocation, failures: Ints, rng: np.random.Generator) -> LogTimes:
    """`failures` is (runs, levels). Each failure gets a row, and so do a level's survivors."""
    levels, failing = len(test.levels), np.asarray(planning.failing(test.levels))
    cell = np.repeat(np.arange(failures.size), failures.ravel() + 1)
    survivors, level = np.diff(cell, prepend=-1) > 0, cell % levels
    stress = test.levels[level]
    lives = planning.life_at(stress).time_at(np.log1p(-(1 - rng.random(len(cell))) * failing[level]))
    low = np.log(np.where(survivors, planning.hours, lives))
    weight = np.where(survivors, (test.units - failures).ravel()[cell], 1.0)
    # What a law fixes beyond its slope, as Eyring's does, is taken off the times; so is the planned slope.
    low -= planning.life_at(stress).location - planning.life.location
    seen, x = weight > 0, np.array([planning.severity(test.levels)])
    rows = low[seen], np.where(survivors, np.inf, low)[seen], weight[seen]
    return LogTimes(*rows, x, None, cell[seen] // levels, len(failures), level[seen])


@quiet
def replayed_estimates(planning: Planning, test: Allocation, seed: int) -> Floats:
    """The target life as each run estimates it by maximum likelihood; NaN where a run gives none."""
    rng, life, chances = np.random.default_rng(seed), planning.life, planning.failing(test.levels)
    runs = int(np.clip(MOST_FAILURES / (test.units @ chances + 1), *RUNS))
    failures = rng.binomial(test.units.astype(int), chances, (runs, len(test.levels)))
    # A slope needs failures at two levels.
    usable, estimates = (failures > 0).sum(axis=1) > 1, np.full(runs, np.nan)
    if usable.any():
        likelihood = Likelihood.of(type(life), _log_times(planning, test, failures[usable], rng))
        truth = np.tile([[life.location], [0.0], [life.sharpness]], usable.sum())
        found = newton_maximum(likelihood, truth, planning.free, life.sharpness_range)
        has_top = found.settled & (found.theta[-1] < life.sharpness_range[1] - 2)
        estimates[usable] = np.where(has_top, planning.target.value(found.theta), np.nan)
    return estimates
