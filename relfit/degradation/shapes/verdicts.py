"""Which fitted shapes the readings allow, and why each of the others is ruled out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.degradation.shapes.catalogue import STRAIGHT
from relfit.degradation.shapes.checks import RARE, SLIGHT, Residuals, crossing_conflict
from relfit.degradation.shapes.judgement import ALLOWED, OUTDONE, REJECTED, Verdict
from relfit.degradation.shapes.mixed import Solution, keeps_its_shape
from relfit.degradation.shapes.parameters import best_estimate
from relfit.degradation.shapes.search import NEAR, by_parsimony, is_sound, offsets_at_cap, score
from relfit.numeric import number

_FAR = 20.0  # a `score` this far above the best is far worse
_SMOOTH = 0.02  # the p-value below which mean residuals are a wrong shape rather than an instrument's errors


def _offsets_hide_misfit(residuals: Residuals) -> bool:
    """Whether the offsets are too large, or too smooth in time, to be an instrument's errors."""
    solution = residuals.solution
    is_large = solution.offset_variance > SLIGHT**2
    return offsets_at_cap(solution) or (is_large and residuals.smoothness() < _SMOOTH)


def offset_allowance(solutions: Mapping[str, Solution]) -> float:
    """The variance of offsets that the checks allow to every shape.

    It is 0 unless even the best shape misfits, and its residuals look like errors of an instrument.
    """
    ranked = by_parsimony(solutions)
    if Residuals(ranked[0]).paired() >= RARE:
        return 0.0
    near = (each for each in ranked if score(each) < score(ranked[0]) + NEAR / 2)
    return next((each.offset_variance for each in near if not _offsets_hide_misfit(Residuals(each))), 0.0)


def misfit(solution: Solution, allowance: float) -> str | None:
    """Why the residuals reject the shape, or None. `allowance` is from `offset_allowance`."""
    residuals, readings = Residuals(solution), solution.problem.readings
    if not solution.settled:
        return "its fit does not settle"
    if residuals.paired(allowance) < RARE or (allowance and _offsets_hide_misfit(residuals)):
        worst = np.abs(residuals.means).argmax()
        side = "above" if residuals.means[worst] > 0 else "below"
        return f"the readings lie {side} their curves at time {number(readings.readout_times[worst])}"
    miss, p_value = residuals.back_test(allowance)
    if p_value < RARE / 2 and abs(miss) > SLIGHT:
        side = "low" if miss > 0 else "high"
        return f"its back-test puts late readings {number(abs(miss) * readings.scale, 2)} too {side}"
    return None


def reading_margin(solution: Solution) -> float:
    """How far a reading may lie from its specimen's path."""
    lot, readings = best_estimate(solution), solution.problem.readings
    noise, p = lot.noise_sd(np.ones(1)), lot.params
    variance = noise[0, 0] ** 2 + p["offset_sd"][0] ** 2 + readings.rounding * readings.scale**2
    return float(2.5 * np.sqrt(variance) + abs(p.get("odd_offset", [0])[0]))


def against_failures(solution: Solution, limits: Limits) -> str | None:
    """Why the failures already seen reject the shape, or None."""
    problem, readings = solution.problem, solution.problem.readings
    life = best_estimate(solution).life(limits, 256)
    pace = problem.ages(solution.theta[problem.places.slopes], np.ones((readings.units, 1)))
    share = life.cdf(readings.readout_times * pace[readings.readout_rows, 0])
    return crossing_conflict(readings, limits, reading_margin(solution), np.asarray(share))


def leader(solutions: Mapping[str, Solution]) -> str:
    """The allowed shape that gives the central values.

    It is the first in the catalogue, which lists simple shapes first, to come within 1 of the best score,
    with a penalty of 3 rather than 2 on each common parameter.
    """
    costs = {name: score(each) + each.problem.size for name, each in solutions.items()}
    return next(name for name, cost in costs.items() if cost < min(costs.values()) + 1)


def needs_rivals(solution: Solution) -> bool:
    """Whether the shape misfits, so that others must be fitted to tell a wrong shape from offsets."""
    return solution.problem.odd_readout is not None or misfit(solution, 0.0) is not None


def _simpler(solution: Solution, scores: Mapping[str, float]) -> str | None:
    """A simpler shape that fits about as well."""
    shape = solution.problem.shape
    # With few specimens the default is a line or an exponential, as in the standards for projecting drift.
    # Any other shape must then fit better than those.
    is_extra = shape.name not in STRAIGHT and solution.problem.readings.units < FEWEST_SPECIMENS
    rivals = [each for each in shape.simpler or (STRAIGHT if is_extra else ()) if each in scores]
    return next((each for each in rivals if scores[each] < scores[shape.name] + 2), None)


def _barely_passes(solution: Solution, allowance: float) -> bool:
    """Whether the shape only just passes its check. That does not save one whose score is far worse."""
    return offsets_at_cap(solution) or Residuals(solution).paired(allowance) < 0.1


def judge(solutions: Mapping[str, Solution], limits: Limits, named: Sequence[str] = ()) -> dict[str, Verdict]:
    """A verdict on each shape, best score first.

    If any are `named`, only those are judged. They may then bend either way, and need not beat a simpler
    shape.
    """
    allowance, scores = offset_allowance(solutions), {name: score(each) for name, each in solutions.items()}
    ranked = sorted(scores, key=scores.__getitem__)
    sound = {name: scores[name] for name in ranked if is_sound(solutions[name])}
    best = next(iter(sound), ranked[0])
    cutoff, found = np.inf, {}
    for name in [each for each in ranked if each in named or not named]:
        solution, is_far = solutions[name], scores[name] > scores[best] + _FAR
        if not named and not keeps_its_shape(solution):
            found[name] = Verdict(OUTDONE, "the readings do not bend that way")
        elif why := misfit(solution, allowance):
            found[name] = Verdict(REJECTED, why)
        elif scores[name] > cutoff or (is_far and _barely_passes(solution, allowance)):
            found[name] = Verdict(REJECTED if named else OUTDONE, f"{best} fits far better")
        elif not named and (simpler := _simpler(solution, sound)):
            found[name] = Verdict(OUTDONE, f"{simpler} is simpler, and fits as well")
        elif why := against_failures(solution, limits):
            found[name] = Verdict(REJECTED, why)
        else:
            found[name], cutoff = Verdict(ALLOWED), cutoff if named else min(cutoff, scores[name] + NEAR)
    return found
