"""From a solution to named parameters in the readings' own units, and draws that show their uncertainty."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.centring import centred
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.population import (
    SKEWS,
    Population,
    correlation_name,
    effect_names,
    matrix_root,
    spread_name,
)
from relfit.degradation.shapes.problem import Problem, walk_clock
from relfit.degradation.shapes.variances import Variances, information
from relfit.numeric import Floats

_SKEW_SD = 0.8  # of the normal prior on skewness; for scale, the log of a Weibull variable has −1.14
_MOST_SKEW = 1.5  # beyond this, the transform in `Population.specimens` is no longer monotone


def named(problem: Problem, theta: Floats, variances: Variances, offset_variance: Floats) -> Params:
    """The parameters by name, in the readings' units. All but `problem` have a first axis of draws."""
    shape, scale, places, variation = problem.shape, problem.readings.scale, problem.places, problem.variation
    size = 1.0 if shape.proportional else scale
    start, *rest = problem.common(theta)
    known = problem.readings.start
    p = {"start_mean": scale * start if known is None else np.full(len(theta), known)}
    p |= {name: size * each for name, each in zip(shape.amplitudes, rest, strict=False)}
    p |= {bend.name: each for bend, each in zip(shape.bends, rest[len(shape.amplitudes) :], strict=True)}
    p["time_scale"] = np.full(len(theta), problem.span)
    names = effect_names(shape, variation)
    units = [scale, *[size if variation.additive else 1.0] * len(shape.amplitudes), 1.0]
    sd = np.sqrt(np.maximum(np.diagonal(variances.effects, axis1=1, axis2=2), 0))
    p |= {spread_name(name): units[at] * sd[:, at] for at, name in enumerate(names)}
    for i, j in combinations(range(len(names)), 2):
        both = sd[:, i] * sd[:, j] + 1e-300
        p[correlation_name(names[i], names[j])] = np.clip(variances.effects[:, i, j] / both, -1, 1)
    noise, relative, walk = np.sqrt(variances.errors.T)
    p |= {"noise": scale * noise, "relative_noise": relative, "walk": scale * walk}
    p["offset_sd"] = scale * np.sqrt(offset_variance)
    if problem.fast is not None:
        p["fast_share"] = np.full(len(theta), problem.fast.mean())
        shifts = zip(names[1:], units[1:], theta[:, places.fast].T, strict=False)
        p |= {f"fast_{name}": unit * shift for name, unit, shift in shifts}
    if problem.odd_readout is not None:
        p["odd_time"] = np.full(len(theta), problem.readings.readout_times[problem.odd_readout])
        p["odd_offset"] = scale * theta[:, places.offset.start]
    return p | {f"slope_{index}": slope for index, slope in enumerate(theta[:, places.slopes].T)}


def best_estimate(solution: Solution) -> Population:
    variances = Variances(*(each[None] for each in solution.variances))
    theta = centred(solution, solution.theta[None])
    p = named(solution.problem, theta, variances, np.array([solution.offset_variance]))
    # The draws always include skewness. The point estimate does only where it is significant.
    shown = {name: mean if abs(mean) > 2.5 * sd else 0.0 for name, (mean, sd) in _skews(solution).items()}
    p |= {name: np.clip([skew], -_MOST_SKEW, _MOST_SKEW) for name, skew in shown.items()}
    return Population(solution.problem.shape, solution.problem.variation, p)


def _freedom_of_spread(solution: Solution, limits: Limits) -> float:
    """Satterthwaite's degrees of freedom for the variance between specimens' paths.

    That variance changes with age. It is taken at the age by which a third have failed.
    """
    problem, readings = solution.problem, solution.problem.readings
    life = best_estimate(solution).life(limits, 32)
    common, x = problem.common(solution.theta), np.clip(life.quantile(1 / 3), 0.01, 10)
    moves = 1e-6 * np.eye(problem.effects + 1, problem.effects, -1)
    expected = problem.variation.curve(problem.shape, common, list(moves.T))(x)
    slope = (expected[1:] - expected[0]) / 1e-6
    gradient = np.append(np.outer(slope, slope), [0, 0, walk_clock(problem.shape, common)(x)])
    free, fisher = readings.free_variances, information(solution.linear, solution.inverse)
    kept = np.append(np.full(problem.effects**2, free[0]), free[1:] & (solution.variances.errors > 1e-7))
    unit = np.sqrt(np.diag(fisher)[kept]) + 1e-150
    inverse = np.linalg.pinv(fisher[np.ix_(kept, kept)] / np.outer(unit, unit), 1e-9, hermitian=True)
    sampling_variance = gradient[kept] / unit @ inverse @ (gradient[kept] / unit)
    most = max(readings.units - 1 - problem.design.shape[1], 1)
    found = 2 * (gradient @ solution.variances.flat()) ** 2 / (sampling_variance + 1e-300)
    return float(np.clip(np.nan_to_num(found), min(most, max(most / 3, 4)), most))


def moved(solution: Solution, by_errors: Floats, by_specimens: Floats) -> Floats:
    """The common parameters plus two sampling errors: from measurement, and from the choice of specimens.

    For lognormal amplitudes the second is applied as a factor, which keeps their sign, unless it is typically
    over half of the amplitude, so that the sign itself is in doubt.
    """
    problem, theta = solution.problem, solution.theta + by_errors + by_specimens
    if not problem.variation.additive:
        at = problem.places.amplitudes
        shares = by_specimens[:, at] / solution.theta[at]
        sign_is_known = np.median(np.abs(shares), axis=0) < 0.5
        theta[:, at] += sign_is_known * solution.theta[at] * (np.expm1(shares.clip(-20, 20)) - shares)
    # The first amplitude may fall to 0, but may not change sign.
    if problem.shape.one_way and len(problem.shape.amplitudes) > 1:
        at = problem.places.amplitudes.start
        theta[:, at] *= theta[:, at] * solution.theta[at] > 0
    return centred(solution, theta)


def _skews(solution: Solution) -> dict[str, tuple[float, float]]:
    """The posterior mean and standard deviation of the skewness of the starts, and of the first amplitude."""
    problem, found = solution.problem, {}
    ordinary = solution.effects if problem.fast is None else solution.effects[~problem.fast]
    for at, name in enumerate(SKEWS):
        own = ordinary[:, at] - ordinary[:, at].mean()
        # Measurement error dilutes the skewness of estimated effects, by their reliability to the power 3/2.
        dilution = min(own.var() / (solution.variances.effects[at, at] + 1e-300), 1) ** 1.5
        observed, weight = (own**3).mean() / (own.std() ** 3 + 1e-300), (len(own) + 3) / 6
        precision = _SKEW_SD**-2 + weight * dilution**2
        found[name] = weight * dilution * observed / precision, precision**-0.5
    return found


def draw_departures(solution: Solution, count: int, random: np.random.Generator) -> Params:
    """Draws of the two departures from normal effects: their skewness, and the share of fast specimens."""
    skews, fast = _skews(solution), solution.problem.fast
    found = {name: random.normal(*each, count).clip(-_MOST_SKEW, _MOST_SKEW) for name, each in skews.items()}
    if fast is not None:
        found["fast_share"] = random.beta(fast.sum() + 0.5, (~fast).sum() + 0.5, count)
    return found


def draw(solution: Solution, limits: Limits, count: int, seed: int) -> Params:
    """Draws of the parameters from their approximate sampling distribution.

    The covariance of the common parameters is split by source: measurement errors, specimens and offsets.
    Each part is scaled by its own inverse chi-square, which gives Student's t on that source's degrees of
    freedom.
    """
    problem, readings, variances = solution.problem, solution.problem.readings, solution.variances
    random, size = np.random.default_rng([seed, 4]), problem.size
    no_effects = replace(solution, variances=variances._replace(effects=0 * variances.effects))
    parts = no_effects.covariance_with(0), solution.covariance_with(0), solution.covariance
    cumulative = [each[:size, :size] for each in parts]
    between = max(readings.units - 1 - problem.design.shape[1], 1)
    freedoms = [
        max(readings.seen.sum() - size - (readings.units - 1) * (not readings.destructive), 1),
        between,
        max(len(readings.readout_times) - size + (readings.start is not None), 2),
        _freedom_of_spread(solution, limits),
    ]
    # Antithetic pairs centre the draws exactly on the estimate.
    half = -(-count // 2)
    scales = [np.resize(free / random.chisquare(free, half), count) for free in freedoms]
    whole = matrix_root(cumulative[-1]) + np.diag(1e-6 * np.sqrt(np.diag(cumulative[-1])))
    steps = []
    for added, scale in zip(np.diff(cumulative, axis=0, prepend=0), scales, strict=False):
        shares, axes = np.linalg.eigh(np.linalg.solve(whole, np.linalg.solve(whole, added).T))
        scores = random.standard_normal((half, size)) @ (whole @ axes * np.sqrt(shares.clip(0, 1))).T
        steps.append(np.sqrt(scale)[:, None] * np.vstack([scores, -scores])[:count])
    # Generalised least squares with an estimated covariance has extra variance. The factor follows Rao's
    # growth-curve model, and is applied where the bend has a random effect.
    inflation = np.sqrt(1 + problem.variation.own_bend * problem.effects / max(between - problem.effects, 4))
    theta = moved(solution, inflation * (steps[0] + steps[2]), inflation * steps[1])
    errors = variances.errors * np.array(scales)[[0, 0, 3 if readings.units > 1 else 0]].T
    drawn = Variances(variances.effects * scales[3][:, None, None], errors)
    p = named(problem, theta, drawn, solution.offset_variance * scales[2])
    return p | draw_departures(solution, count, random)
