"""From a solution to named parameters in the readings' own units, and draws that show their uncertainty."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.shapes.mixed import Solution, free_variances
from relfit.degradation.shapes.population import (
    SKEWS,
    Population,
    correlation_name,
    effect_names,
    root,
    spread_name,
)
from relfit.degradation.shapes.problem import Problem, walk_clock
from relfit.degradation.shapes.variances import Variances, information
from relfit.numeric import Floats

_SKEW_SD = 0.8  # the logarithm of a Weibull rate has a skewness of −1.14
_MOST_SKEW = 1.5  # beyond this, bending the scores would no longer keep their order


def named(problem: Problem, theta: Floats, variances: Variances, offset_variance: Floats) -> Params:
    """Every argument has a first axis of draws."""
    shape, scale, places, variation = problem.shape, problem.table.scale, problem.places, problem.variation
    size = 1.0 if shape.proportional else scale
    start, *rest = problem.common(theta)
    p = {
        "start_mean": scale * start
        if problem.table.start is None
        else np.full(len(theta), problem.table.start)
    }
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
        p["odd_time"] = np.full(len(theta), problem.table.readout_times[problem.odd_readout])
        p["odd_offset"] = scale * theta[:, places.offset.start]
    return p | {f"slope_{index}": slope for index, slope in enumerate(theta[:, places.slopes].T)}


def best_estimate(solution: Solution) -> Params:
    variances = Variances(*(each[None] for each in solution.variances))
    p = named(solution.problem, solution.theta[None], variances, np.array([solution.offset_variance]))
    # The draws always allow for skewness; the estimate takes it only where it is plain.
    shown = {name: mean if abs(mean) > 2.5 * sd else 0.0 for name, (mean, sd) in _skews(solution).items()}
    return p | {name: np.clip([skew], -_MOST_SKEW, _MOST_SKEW) for name, skew in shown.items()}


def _freedom_of_spread(solution: Solution, limits: Limits) -> float:
    """Satterthwaite's degrees of freedom for the variance between specimens, at the age when a
    third have failed."""
    problem, table = solution.problem, solution.problem.table
    life = Population(problem.shape, problem.variation, best_estimate(solution)).life(limits, 32)
    common, x = problem.common(solution.theta), np.clip(life.quantile(1 / 3) / problem.span, 0.01, 10)
    moves = 1e-6 * np.eye(problem.effects + 1, problem.effects, -1)
    curves = problem.variation.curve(problem.shape, x, common, list(moves.T))
    slope = (curves[1:] - curves[0]) / 1e-6
    gradient = np.append(np.outer(slope, slope), [0, 0, walk_clock(problem.shape, x, common)])
    free, curvature = free_variances(problem), information(solution.linear, solution.inverse)
    kept = np.append(np.full(problem.effects**2, free[0]), free[1:] & (solution.variances.errors > 1e-7))
    unit = np.sqrt(np.diag(curvature)[kept]) + 1e-150
    inverse = np.linalg.pinv(curvature[np.ix_(kept, kept)] / np.outer(unit, unit), 1e-9, hermitian=True)
    doubt = gradient[kept] / unit @ inverse @ (gradient[kept] / unit)
    most = max(table.units - 1 - problem.design.shape[1], 1)
    found = 2 * (gradient @ solution.variances.flat()) ** 2 / (doubt + 1e-300)
    return float(np.clip(np.nan_to_num(found), min(most, max(most / 3, 4)), most))


def moved(solution: Solution, by_errors: Floats, by_specimens: Floats) -> Floats:
    """The common parameters after two steps. Lognormal amplitudes take the specimens' step as a factor."""
    problem, theta = solution.problem, solution.theta + by_errors + by_specimens
    if not problem.variation.additive:
        at = problem.places.amplitudes
        shares = by_specimens[:, at] / solution.theta[at]
        is_clear = np.median(np.abs(shares), axis=0) < 0.5
        theta[:, at] += is_clear * solution.theta[at] * (np.expm1(shares.clip(-20, 20)) - shares)
    if problem.shape.one_way and len(problem.shape.amplitudes) > 1:  # a part may vanish, but not turn back
        at = problem.places.amplitudes.start
        theta[:, at] *= theta[:, at] * solution.theta[at] > 0
    return theta


def _skews(solution: Solution) -> dict[str, tuple[float, float]]:
    """The posterior mean and deviation of the skewness of the starts, and of the main effect."""
    problem, found = solution.problem, {}
    ordinary = solution.effects if problem.fast is None else solution.effects[~problem.fast]
    for at, name in enumerate(SKEWS):
        own = ordinary[:, at] - ordinary[:, at].mean()
        # Errors blur the specimens' own effects, and their skewness with them.
        clear = min(own.var() / (solution.variances.effects[at, at] + 1e-300), 1) ** 1.5
        seen, weight = (own**3).mean() / (own.std() ** 3 + 1e-300), (len(own) + 3) / 6
        precision = _SKEW_SD**-2 + weight * clear**2
        found[name] = weight * clear * seen / precision, precision**-0.5
    return found


def draw_departures(solution: Solution, count: int, random: np.random.Generator) -> Params:
    """How the lot may depart from one population of normal effects, which no real lot is exactly."""
    skews, fast = _skews(solution), solution.problem.fast
    found = {name: random.normal(*each, count).clip(-_MOST_SKEW, _MOST_SKEW) for name, each in skews.items()}
    if fast is not None:
        found["fast_share"] = random.beta(fast.sum() + 0.5, (~fast).sum() + 0.5, count)
    return found


def draw(solution: Solution, limits: Limits, count: int, seed: int) -> Params:
    """Draws as Student's t gives them: normal, with each source of scatter scaled by its own chi-square."""
    problem, table, variances = solution.problem, solution.problem.table, solution.variances
    random, size = np.random.default_rng([seed, 4]), problem.size
    alike = Solution(
        problem, solution.theta, solution.effects, variances._replace(effects=0 * variances.effects)
    )
    layers = [
        each[:size, :size]
        for each in (alike.covariance_with(0), solution.covariance_with(0), solution.covariance)
    ]
    between = max(table.units - 1 - problem.design.shape[1], 1)
    freedoms = [
        max(table.seen.sum() - size - (table.units - 1) * (not table.destructive), 1),
        between,
        max(len(table.readout_times) - size + (table.start is not None), 2),
        _freedom_of_spread(solution, limits),
    ]
    # Draws come in mirrored pairs, which centres them on the estimate.
    half = -(-count // 2)
    scales = [np.resize(free / random.chisquare(free, half), count) for free in freedoms]
    whole = root(layers[-1]) + np.diag(1e-6 * np.sqrt(np.diag(layers[-1])))
    steps = []
    for added, scale in zip(np.diff(layers, axis=0, prepend=0), scales, strict=False):
        shares, axes = np.linalg.eigh(np.linalg.solve(whole, np.linalg.solve(whole, added).T))
        scores = random.standard_normal((half, size)) @ (whole @ axes * np.sqrt(shares.clip(0, 1))).T
        steps.append(np.sqrt(scale)[:, None] * np.vstack([scores, -scores])[:count])
    # Weights that rest on an estimated covariance of the bends add an error of their own, as in Rao's
    # growth-curve model.
    wider = np.sqrt(1 + problem.variation.own_bend * problem.effects / max(between - problem.effects, 4))
    theta = moved(solution, wider * (steps[0] + steps[2]), wider * steps[1])
    errors = variances.errors * np.column_stack([scales[0], scales[0], scales[3 if table.units > 1 else 0]])
    drawn = Variances(variances.effects * scales[3][:, None, None], errors)
    p = named(problem, theta, drawn, solution.offset_variance * scales[2])
    return p | draw_departures(solution, count, random)
