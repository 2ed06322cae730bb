"""Which fitted shapes the readings allow, and why each of the others is ruled out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.degradation.shapes.catalogue import STRAIGHT
from relfit.degradation.shapes.checks import RARE, SLIGHT, Residuals, crossing_conflict
from relfit.degradation.shapes.judgement import ALLOWED, OUTDONE, REJECTED, Verdict
from relfit.degradation.shapes.mixed import Solution, is_itself
from relfit.degradation.shapes.parameters import best_estimate
from relfit.degradation.shapes.population import Population
from relfit.degradation.shapes.search import NEAR, by_plainness, is_loose, is_sound, score
from relfit.numeric import number

_FAR = 20.0
_SMOOTH = 0.02  # the p-value below which mean residuals are a wrong shape rather than an instrument's errors


def _is_misshapen(residuals: Residuals) -> bool:
    solution = residuals.solution
    return is_loose(solution) or (solution.offset_variance > SLIGHT**2 and residuals.smoothness() < _SMOOTH)


def offset_allowance(solutions: Mapping[str, Solution]) -> float:
    """The variance of offsets at read-outs, if even the best shape needs them and they look like offsets."""
    ranked = by_plainness(solutions)
    if Residuals(ranked[0]).paired() >= RARE:
        return 0.0
    near = (each for each in ranked if score(each) < score(ranked[0]) + NEAR / 2)
    return next((each.offset_variance for each in near if not _is_misshapen(Residuals(each))), 0.0)


def misfit(solution: Solution, allowance: float) -> str | None:
    residuals, table = Residuals(solution), solution.problem.table
    if not solution.settled:
        return "its fit does not settle"
    if residuals.paired(allowance) < RARE or (allowance and _is_misshapen(residuals)):
        worst = np.abs(residuals.means).argmax()
        side = "above" if residuals.means[worst] > 0 else "below"
        return f"the readings lie {side} their curves at time {number(table.readout_times[worst])}"
    miss, chance = residuals.back_test(allowance)
    if chance < RARE / 2 and abs(miss) > SLIGHT:
        side = "low" if miss > 0 else "high"
        return f"its back-test puts late readings {number(abs(miss) * table.scale, 2)} too {side}"
    return None


def reading_margin(solution: Solution) -> float:
    """How far a reading may lie from its specimen's path."""
    p = best_estimate(solution)
    noise = Population(solution.problem.shape, solution.problem.variation, p).noise_sd(np.ones(1))
    return float(2.5 * np.hypot(noise[0, 0], p["offset_sd"][0]) + abs(p.get("odd_offset", [0])[0]))


def against_failures(solution: Solution, limits: Limits) -> str | None:
    problem, table = solution.problem, solution.problem.table
    life = Population(problem.shape, problem.variation, best_estimate(solution)).life(limits, 256)
    pace = problem.ages(solution.theta[problem.places.slopes], np.full((table.units, 1), problem.span))
    share = life.cdf(table.readout_times * pace[table.readout_rows, 0])
    return crossing_conflict(table, limits, reading_margin(solution), np.asarray(share))


def leader(solutions: Mapping[str, Solution]) -> str:
    """Of the allowed shapes, the first in the library's order, so the plainest, that is about
    as good as any."""
    costs = {name: score(each) + each.problem.size for name, each in solutions.items()}
    return next(name for name, cost in costs.items() if cost < min(costs.values()) + 1)


def needs_rivals(solution: Solution) -> bool:
    """Whether this shape alone leaves a misfit, which may be its own fault or an instrument's."""
    return solution.problem.odd_readout is not None or misfit(solution, 0.0) is not None


def _simpler(solution: Solution, scores: Mapping[str, float]) -> str | None:
    """A simpler shape that fits about as well."""
    shape = solution.problem.shape
    # A few curves are projected along a straight shape, as the standards do, unless they show a bend.
    is_extra = shape.name not in STRAIGHT and solution.problem.table.units < FEWEST_SPECIMENS
    rivals = [each for each in shape.simpler or (STRAIGHT if is_extra else ()) if each in scores]
    return next((each for each in rivals if scores[each] < scores[shape.name] + 2), None)


def _barely(solution: Solution, allowance: float) -> bool:
    """Whether it only just passes, which is not enough for a shape that fits far worse than another."""
    return is_loose(solution) or Residuals(solution).paired(allowance) < 0.1


def judge(solutions: Mapping[str, Solution], limits: Limits, named: Sequence[str] = ()) -> dict[str, Verdict]:
    """In order of merit.

    Only shapes that are `named`, if any are; they may bend either way, and have no rivals.
    """
    allowance, scores = offset_allowance(solutions), {name: score(each) for name, each in solutions.items()}
    ranked = sorted(scores, key=scores.__getitem__)
    sound = {name: scores[name] for name in ranked if is_sound(solutions[name])}
    best = next(iter(sound), ranked[0])
    bar, found = np.inf, {}
    for name in [each for each in ranked if each in named or not named]:
        solution = solutions[name]
        if not named and not is_itself(solution):
            found[name] = Verdict(OUTDONE, "the readings do not bend that way")
        elif why := misfit(solution, allowance):
            found[name] = Verdict(REJECTED, why)
        elif scores[name] > bar or (scores[name] > scores[best] + _FAR and _barely(solution, allowance)):
            found[name] = Verdict(REJECTED if named else OUTDONE, f"{best} fits far better")
        elif not named and (simpler := _simpler(solution, sound)):
            found[name] = Verdict(OUTDONE, f"{simpler} is simpler, and fits as well")
        elif why := against_failures(solution, limits):
            found[name] = Verdict(REJECTED, why)
        else:
            found[name], bar = Verdict(ALLOWED), bar if named else min(bar, scores[name] + NEAR)
    return found
