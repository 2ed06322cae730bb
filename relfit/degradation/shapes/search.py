"""Fit every shape to the same readings, allowing for a group of fast specimens or one faulty read-out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from relfit.degradation.lot.sample import Sample
from relfit.degradation.shapes.catalogue import SHAPES, Shape
from relfit.degradation.shapes.checks import RARE, SLIGHT, Residuals
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.mixed import LARGEST_OFFSET, Solution, first_guess, keeps_its_shape, solve
from relfit.degradation.shapes.problem import Problem, Variation
from relfit.numeric import Floats, Mask
from relfit.progress import progress_bar

NEAR = 10.0  # shapes whose `score` is within this of the best are treated as fitting equally well
_FEWEST_FOR_GROUPS = 8
_OTHER_LAW_GAIN = 6.0  # the gain in `score` needed to take amplitudes as normal rather than lognormal


def score(solution: Solution) -> float:
    """Akaike's criterion, with the small-sample correction (AICc). Lower is better.

    A variance or covariance counts as half a parameter, since its estimate is often at the boundary. An odd
    read-out counts as two, since its position was searched for.
    """
    problem = solution.problem
    covariances = problem.effects * (problem.effects + 1) / 2 * (problem.readings.units > 1)
    size = problem.size + (problem.odd_readout is not None)
    # The correction matters mainly for a single specimen.
    correction = 2 * size * (size + 1) / max(problem.readings.seen.sum() - size - 1, 1)
    # Integrate the start out, or a pure walk would fit the first reading exactly.
    if problem.readings.units == 1:
        covariances = np.log(solution.normal_equations[0][0, 0])
    return solution.deviance + 2 * size + correction + covariances


def criteria(solution: Solution) -> dict[str, float]:
    """BIC counts the parameters as `score` does, and takes the readings as the sample."""
    aic, readings = score(solution), solution.problem.readings.seen.sum()
    bic = solution.deviance + (aic - solution.deviance) / 2 * np.log(readings)
    return {"loglik": -solution.deviance / 2, "aic": aic, "bic": float(bic)}


def refusal(shape: Shape, readings: ReadingMatrix) -> str | None:
    """Why the shape cannot be fitted to these readings, or None."""
    values = np.append(readings.value[readings.seen], [] if readings.start is None else readings.start)
    if shape.proportional and (values <= 0).any():
        return "it needs readings above 0"
    unknowns = len(shape.amplitudes) + len(shape.bends) + (readings.start is None)
    times = len(readings.readout_times)
    if (readings.time[readings.seen] == 0).any():
        times -= readings.level.max()  # time 0 counts once, not once for each stress
    if times < unknowns + bool(shape.simpler) or readings.seen.sum() <= unknowns:
        return "it needs readings at more times"
    return None


def offsets_at_cap(solution: Solution) -> bool:
    """Whether the offsets' variance is at its cap, which means that the curve misses the mean readings."""
    return solution.offset_variance > (0.9 * LARGEST_OFFSET) ** 2


def is_sound(solution: Solution) -> bool:
    return solution.settled and keeps_its_shape(solution) and not offsets_at_cap(solution)


def _fit(problem: Problem, slopes: Floats, rival: float = np.inf) -> Solution | None:
    try:
        found = solve(problem, slopes, rival)
        # Large offsets can absorb the mean drift, so that the curve fits the differences between specimens
        # instead. Where that may have happened, refit without offsets.
        is_absorbed = offsets_at_cap(found) and found.deviance < rival + 30
        if is_absorbed or (found.offset_variance > SLIGHT**2 and Residuals(found).paired() > RARE):
            plain = solve(replace(problem, offsets=False), slopes)
            if plain.settled and (is_absorbed or Residuals(plain).paired() > RARE):
                found = plain
        # Noise-free readings can make this matrix singular. The checks need it, so fail here.
        np.linalg.cholesky(found.normal_equations[0][problem.size :, problem.size :])
        return found if np.isfinite(found.deviance) else None
    except (np.linalg.LinAlgError, ValueError, RuntimeError):  # curves that overflow leave nothing to solve
        return None


def _fit_each(
    base: Problem, shapes: Sequence[Shape], named: Sequence[Shape], slopes: Floats
) -> dict[str, Solution]:
    found: dict[str, Solution] = {}
    for shape in progress_bar(shapes, "shapes"):
        # A fit stops early if it is far behind the best so far, unless the user named its shape.
        sound = [each.deviance for each in found.values() if is_sound(each)]
        rival = np.inf if shape in named else min(sound, default=np.inf)
        if solution := _fit(replace(base, shape=shape), slopes, rival):
            found[shape.name] = solution
    return found


def by_parsimony(solutions: Mapping[str, Solution]) -> list[Solution]:
    """Sound fits first, ranked with twice Akaike's penalty on each common parameter.

    The first is used to diagnose the readings, since a flexible shape could absorb a fault in them.
    """
    return sorted(solutions.values(), key=lambda fit: (not is_sound(fit), score(fit) + 2 * fit.problem.size))


def _first_slopes(base: Problem, slopes: Floats) -> Floats:
    """Starting values of the stress slopes, by least squares with a power law, which suits most drifts."""
    from scipy.optimize import least_squares

    if not len(slopes):
        return slopes
    problem, readings = replace(base, shape=SHAPES["power"]), base.readings
    (centre, precision), none = problem.prior, np.zeros((1, readings.units, problem.effects))

    def misses(theta: Floats) -> Floats:
        found = (problem.expected(theta[None], none)[0] - problem.y)[readings.seen]
        return np.append(found, 0.1 * (theta - centre) * np.sqrt(np.minimum(precision, 1e6)))

    return least_squares(misses, first_guess(problem, slopes), max_nfev=60).x[problem.places.slopes]


def _drifts_both_ways(readings: ReadingMatrix) -> bool:
    if readings.destructive:
        return False
    start = readings.value[:, 0] if readings.start is None else readings.start
    change = readings.value[readings.last] - start
    return bool(min((change > 0).mean(), (change < 0).mean()) > 0.1)


def _above_gap(logs: Floats) -> Mask:
    """The values above a gap that a normal scatter of the rest would not reach: a generalised ESD test."""
    ordered, count = np.sort(logs), len(logs)
    for rest in range(count - count // 2, count):
        far = -special.stdtrit(rest - 1, 2 * RARE / count) * np.sqrt(1 + 1 / rest)
        if ordered[rest] - ordered[:rest].mean() > max(far * ordered[:rest].std(ddof=1), np.log(1.3)):
            return logs >= ordered[rest]
    return np.zeros(count, dtype=bool)


def _fast_rows(solution: Solution) -> Mask | None:
    """The specimens that are high outliers both in amplitude and in their drift two thirds through the test.

    Either alone gives false alarms: an estimated amplitude is confounded with the bend, and late changes vary
    widely after a knee.
    """
    problem, readings = solution.problem, solution.problem.readings
    if readings.units < _FEWEST_FOR_GROUPS or problem.variation.additive or readings.destructive:
        return None
    fast = _above_gap(solution.effects[:, 1 + np.abs(solution.theta[problem.places.amplitudes]).argmax()])
    expected = problem.expected(solution.theta[None], np.array([solution.effects, 0 * solution.effects]))
    own, usual = expected[:, np.arange(readings.units), readings.seen.sum(axis=1) * 2 // 3] - expected[..., 0]
    fast &= _above_gap(np.log(np.maximum(np.nan_to_num(own / usual, nan=1), 0.2)))
    return fast if fast.any() else None


def _odd_readout(solutions: Mapping[str, Solution], slopes: Floats) -> int | None:
    """A read-out at which the instrument seems to have been off, or None.

    Shapes are tried from the simplest. One that misfits mainly at one read-out is refitted with an offset
    there, and the read-out is returned if that fit passes its check and competes with the best shape.
    """
    best = min(map(score, filter(is_sound, solutions.values())), default=np.inf)
    for solution in sorted(solutions.values(), key=lambda each: (each.problem.size, score(each))):
        residuals = Residuals(solution)
        if not is_sound(solution) or score(solution) > best + 60:
            continue
        if residuals.paired() > RARE:
            if score(solution) < best + 6:
                return None
            continue
        readout, share = residuals.oddest()
        trial = share > 0.7 and _fit(replace(solution.problem, odd_readout=readout), slopes)
        # An offset at the last read-out looks like the start of a knee. It need only fit about as well as the
        # best shape, so that both explanations reach the answer. At other read-outs it must fit better.
        is_last = readout == len(solution.problem.readings.readout_times) - 1
        if trial and score(trial) < best + (NEAR if is_last else -4) and Residuals(trial).paired() > RARE:
            return readout
    return None


def fit_shapes(
    sample: Sample, readings: ReadingMatrix, shapes: Sequence[Shape], named: Sequence[Shape]
) -> dict[str, Solution]:
    """The shapes that fit. They share the law of amplitudes and fast group, so scores compare."""
    design, known = sample.design.x.T[readings.specimen], sample.log_pace(np.zeros((1, sample.slopes)))
    additive, span = _drifts_both_ways(readings), readings.time.max()
    base = Problem(readings, shapes[0], span, design, known[0, readings.specimen], Variation(additive))
    slopes = _first_slopes(base, sample.rough_slopes)
    if not shapes[0].function:  # a user's function takes real time, so its span must not change
        base = replace(base, span=base.span * base.ages(slopes, readings.time).max())
    found = _fit_each(base, shapes, named, slopes)
    if not found:
        return found
    leader = by_parsimony(found)[0]
    slopes = leader.theta[leader.problem.places.slopes]
    if (fast := _fast_rows(leader)) is not None:
        base = replace(base, fast=fast)
        found = _fit_each(base, shapes, named, slopes) or found
    elif readings.units >= _FEWEST_FOR_GROUPS and not readings.destructive:
        other = _fit(replace(base, shape=leader.problem.shape, variation=Variation(not additive)), slopes)
        if other and score(other) < score(leader) + (_OTHER_LAW_GAIN if additive else -_OTHER_LAW_GAIN):
            base = replace(base, variation=Variation(not additive))
            found = _fit_each(base, shapes, named, slopes) or found
    if (readout := _odd_readout(found, slopes)) is not None:
        # An offset can look like a knee, so each shape keeps its better fit, with the offset or without.
        for name, solution in _fit_each(replace(base, odd_readout=readout), shapes, named, slopes).items():
            if name not in found or not keeps_its_shape(found[name]) or score(solution) < score(found[name]):
                found[name] = solution
    return found
