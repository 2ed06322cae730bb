"""Synthetic life data that one distribution does not describe."""

import numpy as np

from relfit import LifeData

RNG = np.random.default_rng


def two_modes(seed=0, units=60):
    rng = RNG(seed)
    early, late = 3000 * rng.weibull(0.8, units), 1000 * rng.weibull(4, units)
    time = np.minimum(np.minimum(early, late), 1100)
    mode = np.where(time == 1100, "", np.where(early < late, "surge", "wear"))
    return LifeData(time, time < 1100, covariates={"mode": mode})


def weak_lot(seed=0, units=150, sound=None):
    rng = RNG(seed)
    others = np.inf if sound is None else sound * rng.weibull(4, units)
    lives = np.where(rng.random(units) < 0.2, 50 * rng.weibull(1.5, units), others)
    return LifeData(np.minimum(lives, 1000), lives < 1000)


def late_starters(seed=0):
    return LifeData(500 + 300 * RNG(seed).weibull(2, 80))
