"""Independent computations for the tests. Nothing here calls relfit's likelihood or optimiser."""

import numpy as np
from scipy import optimize, special, stats

FAMILIES = ["exponential", "weibull", "lognormal", "dn", "dm"]
SHAPED = FAMILIES[1:]


def codes(result):
    return {warning.code for warning in result.warnings}


def scipy_life(name, scale, shape):
    if name == "dn":
        return stats.invgauss(shape**2, scale=scale / shape**2)
    family = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "dm": stats.fatiguelife}
    family |= {"gamma": stats.gamma, "loglogistic": stats.fisk}
    return stats.expon(scale=scale) if name == "exponential" else family[name](shape, scale=scale)


def loglik(life, data):
    """For moderate data, where plain probabilities do not underflow."""
    with np.errstate(all="ignore"):
        terms = np.where(
            data.lower == data.upper, life.pdf(data.lower), life.sf(data.lower) - life.sf(data.upper)
        )
        return float(data.count @ np.log(terms / life.sf(data.entry)))


def best_shape(objective, low=-2.0, high=2.0):
    """The highest value over the log of a shape."""
    return -optimize.minimize_scalar(
        lambda u: -np.nan_to_num(objective(np.exp(u)), nan=-1e9, neginf=-1e9),
        bounds=(low, high),
        options={"xatol": 1e-7},
    ).fun


def deviance_at(fit, function, value):
    """Twice the drop in log-likelihood where function(life), monotone in the scale, equals `value`."""
    centre = np.log(fit.data.longest)

    def held(shape):
        def miss(u):
            return function(scipy_life(fit.name, np.exp(u), shape)) - value

        try:
            return loglik(
                scipy_life(fit.name, np.exp(optimize.brentq(miss, centre - 2.2, centre + 1.5)), shape),
                fit.data,
            )
        except ValueError:
            return -np.inf

    shape = np.log(list(fit.params.values())[-1])
    return 2 * (fit.loglik - best_shape(held, shape - 0.45, shape + 0.45))


CHI2_90 = special.chdtri(1, 0.1)


def censored_sample(seed, units=30, end=1000.0):
    import relfit

    lives = 1000 * np.random.default_rng(seed).weibull(2, units)
    return relfit.LifeData(np.minimum(lives, end), lives < end)
