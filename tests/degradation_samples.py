"""Small seeded lots for the degradation tests."""

import numpy as np

from relfit import DegradationData

TIMES = np.arange(7) * 500.0
ARRHENIUS = {"temp_c": "arrhenius"}
EVERY = ["moments", "conditional", "paths", "wiener", "gamma", "inverse-gaussian"]


def table(values, times=TIMES, *, lot=None, time_unit=None, **covariates):
    """Data from a row for each specimen."""
    unit = np.arange(len(values)).repeat(values.shape[1])
    return DegradationData(
        unit,
        np.broadcast_to(times, values.shape).ravel(),
        values.ravel(),
        lot=None if lot is None else lot[unit],
        covariates={name: column[unit] for name, column in covariates.items()},
        time_unit=time_unit,
    )


def lines(units=30, *, ages=TIMES, start_sd=0.5, noise=0.1, seed=0):
    """From about 20, at a lognormal rate with median 0.002 and log deviation 0.25."""
    random = np.random.default_rng(seed)
    start, rate = random.normal(20, start_sd, (units, 1)), random.lognormal(np.log(0.002), 0.25, (units, 1))
    paths = start + rate * ages
    return paths + random.normal(0, noise, paths.shape) * ((ages > 0) | (start_sd > 0))


def summed(steps):
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))


def pace(temp_c, ea=0.7):
    """Relative to 125 C."""
    return np.exp(ea / 8.617333262e-5 * (1 / 398.15 - 1 / (temp_c + 273.15)))


def codes(result):
    return {caveat.code for caveat in result.warnings}
