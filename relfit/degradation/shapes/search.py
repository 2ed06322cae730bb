"""Fit every shape to one table, and find what all of them must allow for: fast specimens, an odd read-out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from relfit.degradation.lot.sample import Sample
from relfit.degradation.shapes.catalogue import SHAPES, Shape
from relfit.degradation.shapes.checks import RARE, SLIGHT, Residuals
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.mixed import LARGEST_OFFSET, Solution, first_guess, is_itself, solve
from relfit.degradation.shapes.problem import Problem, Variation
from relfit.numeric import Floats, Mask
from relfit.progress import progress_bar

NEAR = 10.0  # of the score: a shape this near the best is as good as it, for all the readings can tell
_FEWEST_FOR_GROUPS = 8
_OTHER_LAW_GAIN = 6.0  # of deviance, from which amplitudes are taken as normal rather than lognormal


def score(solution: Solution) -> float:
    """Akaike's criterion.

    A variance counts half, as it often rests at 0; an odd read-out was searched for.
    """
    problem = solution.problem
    covariances = problem.effects * (problem.effects + 1) / 2 * (problem.table.units > 1)
    size = problem.size + (problem.odd_readout is not None)
    # The correction for few readings matters for a single curve.
    few = 2 * size * (size + 1) / max(problem.table.seen.sum() - size - 1, 1)
    if problem.table.units == 1:  # its start is integrated out, or a walk would claim it as exact
        covariances = np.log(solution.normal_equations[0][0, 0])
    return solution.deviance + 2 * size + few + covariances


def refusal(shape: Shape, table: ReadingMatrix) -> str | None:
    values = np.append(table.value[table.seen], [] if table.start is None else table.start)
    if shape.proportional and (values <= 0).any():
        return "it needs readings above 0"
    unknowns = len(shape.amplitudes) + len(shape.bends) + (table.start is None)
    times = len(table.readout_times) - table.level.max() * bool((table.time[table.seen] == 0).any())
    if times < unknowns + bool(shape.simpler) or table.seen.sum() <= unknowns:
        return "it needs readings at more times"
    return None


def is_loose(solution: Solution) -> bool:
    """Whether the offsets are as large as they may be, so that the curve has left the mean readings."""
    return solution.offset_variance > (0.9 * LARGEST_OFFSET) ** 2


def is_sound(solution: Solution) -> bool:
    return solution.settled and is_itself(solution) and not is_loose(solution)


def _fit(problem: Problem, slopes: Floats, rival: float = np.inf) -> Solution | None:
    try:
        found = solve(problem, slopes, rival)
        # Where specimens differ in another pattern than they drift, offsets let the curve follow the former.
        is_lured = is_loose(found) and found.deviance < rival + 30
        if is_lured or (found.offset_variance > SLIGHT**2 and Residuals(found).paired() > RARE):
            held = solve(replace(problem, offsets=False), slopes)
            found = held if held.settled and (is_lured or Residuals(held).paired() > RARE) else found
        # Readings with no noise at all can leave a fit so singular that no check of it can be made.
        np.linalg.cholesky(found.normal_equations[0][problem.size :, problem.size :])
        return found if np.isfinite(found.deviance) else None
    except (np.linalg.LinAlgError, ValueError, RuntimeError):  # curves that overflow leave nothing to solve
        return None


def _fit_each(
    base: Problem, shapes: Sequence[Shape], named: Sequence[Shape], slopes: Floats
) -> dict[str, Solution]:
    found: dict[str, Solution] = {}
    for shape in progress_bar(shapes, "shapes"):
        # A shape that the user named is fitted in full, however it fares.
        rival = min(
            (each.deviance for each in found.values() if is_sound(each) and shape not in named),
            default=np.inf,
        )
        if solution := _fit(replace(base, shape=shape), slopes, rival):
            found[shape.name] = solution
    return found


def by_plainness(solutions: Mapping[str, Solution]) -> list[Solution]:
    """Best first, when each parameter costs twice what Akaike asks. The first diagnoses the readings."""
    return sorted(
        solutions.values(),
        key=lambda each: (not is_sound(each), score(each) + 2 * each.problem.size),
    )


def _first_slopes(base: Problem) -> Floats:
    """Stress slopes from a power of time, which suits most drifts roughly, by least squares on
    all readings."""
    from scipy.optimize import least_squares

    slopes, table = np.zeros(base.design.shape[1]), base.table
    if not len(slopes):
        return slopes
    problem = replace(base, shape=SHAPES["power"])
    (centre, precision), none = problem.prior, np.zeros((1, table.units, problem.effects))

    def misses(theta: Floats) -> Floats:
        found = (problem.curves(theta[None], none)[0] - problem.y)[table.seen]
        return np.append(found, 0.1 * (theta - centre) * np.sqrt(np.minimum(precision, 1e6)))

    return least_squares(misses, first_guess(problem, slopes), max_nfev=60).x[problem.places.slopes]


def _drifts_both_ways(table: ReadingMatrix) -> bool:
    if table.destructive:
        return False
    last = table.value[np.arange(table.units), table.seen.sum(axis=1) - 1]
    change = last - (table.value[:, 0] if table.start is None else table.start)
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
    """The specimens that stand apart both in amplitude and in how far they had drifted by mid-test.

    Either alone misleads: an amplitude trades off against a bend, and a knee spreads the final changes.
    """
    problem, table = solution.problem, solution.problem.table
    if table.units < _FEWEST_FOR_GROUPS or problem.variation.additive or table.destructive:
        return None
    fast = _above_gap(solution.effects[:, 1 + np.abs(solution.theta[problem.places.amplitudes]).argmax()])
    curves = problem.curves(solution.theta[None], np.array([solution.effects, 0 * solution.effects]))
    own, usual = curves[:, np.arange(table.units), table.seen.sum(axis=1) * 2 // 3] - curves[..., 0]
    fast &= _above_gap(np.log(np.maximum(np.nan_to_num(own / usual, nan=1), 0.2)))
    return fast if fast.any() else None


def _odd_readout(solutions: Mapping[str, Solution], slopes: Floats) -> int | None:
    """The read-out whose offset would let a shape fit as well as any does without one."""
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
        # A knee could mimic a late offset, and must be shown up. Elsewhere a shape that fits is believed.
        is_last = readout == len(solution.problem.table.readout_times) - 1
        if trial and score(trial) < best + (NEAR if is_last else -4) and Residuals(trial).paired() > RARE:
            return readout
    return None


def fit_shapes(
    sample: Sample, table: ReadingMatrix, shapes: Sequence[Shape], named: Sequence[Shape]
) -> dict[str, Solution]:
    """The shapes that give a fit. All take the same view of how specimens differ, so that scores compare."""
    design, known = sample.design.x.T[table.specimen], sample.log_pace(np.zeros((1, sample.slopes)))
    additive = _drifts_both_ways(table)
    base = Problem(table, shapes[0], table.time.max(), design, known[0, table.specimen], Variation(additive))
    slopes = _first_slopes(base)
    if not shapes[0].function:  # which is bound to the user's time
        base = replace(base, span=base.span * base.ages(slopes, table.time).max())
    found = _fit_each(base, shapes, named, slopes)
    if not found:
        return found
    leader = by_plainness(found)[0]
    slopes = leader.theta[leader.problem.places.slopes]
    if (fast := _fast_rows(leader)) is not None:
        base = replace(base, fast=fast)
        found = _fit_each(base, shapes, named, slopes) or found
    elif table.units >= _FEWEST_FOR_GROUPS and not table.destructive:
        other = _fit(replace(base, shape=leader.problem.shape, variation=Variation(not additive)), slopes)
        if other and score(other) < score(leader) + (_OTHER_LAW_GAIN if additive else -_OTHER_LAW_GAIN):
            base = replace(base, variation=Variation(not additive))
            found = _fit_each(base, shapes, named, slopes) or found
    if (readout := _odd_readout(found, slopes)) is not None:
        # At the end of a test an offset and the start of a knee look alike, so each shape takes its better.
        for name, solution in _fit_each(replace(base, odd_readout=readout), shapes, named, slopes).items():
            if name not in found or not is_itself(found[name]) or score(solution) < score(found[name]):
                found[name] = solution
    return found
