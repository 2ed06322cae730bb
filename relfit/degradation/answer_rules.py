"""The rules by which the answer on drift is decided, where the user named no model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from relfit.degradation.fits.answer import at_mildest
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.shape_study import ShapeStudy
from relfit.degradation.shapes.catalogue import STRAIGHT
from relfit.degradation.shapes.judgement import OUTDONE, Judgement
from relfit.degradation.shapes.search import score
from relfit.inference.question import MEDIAN, MeanLife, Question
from relfit.results.forecast_error import ForecastError

WIDEST = 3.0  # a shape whose own 90% interval of a life spans this factor cannot bound it
# How a forecast's error grows with ln(life / test), as measured on real tests that were stopped early: see
# reports/backtest.md. A shape with no bend has less to get wrong, and its rivals that bend are in the answer.
GROWTH, GROWTH_IF_STRAIGHT = 0.3, 0.2
ERROR_IF_REJECTED = 0.25  # such a shape errs within the tested times too


def _reaches_the_limit(fit: DegradationFit) -> bool:
    return at_mildest(fit).lives[1] < np.inf


def _cannot_bound(fit: DegradationFit, question: Question) -> bool:
    life = at_mildest(fit).ask(question).item(0)
    return not life.upper < WIDEST * life.lower


def _mean_rests_on_the_slowest(fit: DegradationFit) -> bool:
    """Whether the slowest tenth of the lot gives over half of the MTTF.

    Their lives are then over nine times the others', and follow from the assumed law of rates, not from
    readings: such specimens hardly move.
    """
    life = at_mildest(fit).life
    mean, slow = life.mean(), life.quantile(0.9)
    return bool(mean == np.inf or 0.1 * (slow + life.remaining_life(slow)) > mean / 2)


def decide(
    study: ShapeStudy, shapes: Mapping[str, DegradationFit], fitted: Callable[[str], DegradationFit]
) -> tuple[Judgement, dict[str, DegradationFit]]:
    """The record, and the fits of its basis.

    `shapes` are those that the readings allow, best first, or else the closest. `fitted` gives any other.
    """
    reaching = [name for name, fit in shapes.items() if _reaches_the_limit(fit)]
    fits = {name: shapes[name] for name in [*reaching[:1], *shapes]}
    if not reaching:
        # No readings can show that a drift has stopped for good, so the lower bound takes in the best shape
        # that passes its checks and goes on to the limit.
        outdone = [name for name in study.solutions if study.verdict(name).standing == OUTDONE]
        rivals = map(fitted, sorted(outdone, key=lambda name: score(study.solutions[name])))
        if rival := next(filter(_reaches_the_limit, rivals), None):
            fits[rival.name] = rival
    leader, *others = fits
    growth = GROWTH_IF_STRAIGHT if leader in STRAIGHT else GROWTH
    error = ForecastError(growth, 0.0 if study.judgement.basis else ERROR_IF_REJECTED)
    open_mean = [name for name in others if _cannot_bound(fits[name], MeanLife())]
    if _mean_rests_on_the_slowest(fits[leader]):
        open_mean = list(fits)
    record = replace(
        study.judgement,
        basis=tuple(fits),
        open_ended=tuple(name for name in others if _cannot_bound(fits[name], MEDIAN)),
        open_mean=tuple(open_mean),
        forecast_error=error,
    )
    return record, fits
