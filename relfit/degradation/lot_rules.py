"""The rule for lots: pool them unless they differ, and otherwise answer for a unit from a new lot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfit.degradation.fits.answer import at_mildest
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.lot_lives import LotLives
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.shapes.judgement import ALLOWED, Judgement, LotTest, Verdict
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.significance import lots_stay_apart

_CONFOUNDED = "each was tested under a stress of its own, so any difference is taken for the effect of stress"
_BEND_GAIN = 8.0  # the fall in deviance for which the lots' own curves are no straight lines


def _obstacle(lots: LotLives) -> str | None:
    if lots.told.sum() < 2:
        return "fewer than two lots were read at two times or more"
    if lots.freedom < 1:
        return _CONFOUNDED
    return "no lot has readings enough to show its scatter" if np.isnan(lots.p_value) else None


def _closest(shapes: Sequence[LotLives]) -> LotLives:
    """The shape for the lots' own curves. Differences between lots can hide a bend, or feign one.

    A shelf life is stated on a straight line, so a bend must fit far better within the lots. One that
    lengthens the worst lot's life must lead the answer as well.
    """
    leader = shapes[0]
    eligible = [
        each
        for each in shapes
        if each is leader or each.fit.name == "linear" or np.nanmin(each.medians) < np.nanmin(leader.medians)
    ]
    return min(eligible, key=lambda each: each.deviance + _BEND_GAIN * (each.fit.name != "linear"))


def with_lots(judgement: Judgement, fits: Sequence[DegradationFit], *, forced: bool) -> Judgement:
    """`fits` are those of the basis or, where it holds no shape, a shape on which to test the lots."""
    shapes = [at_mildest(fit).lots for fit in fits if isinstance(fit.model, ShapeModel)]
    obstacle = _obstacle(shapes[0]) if shapes else "no shape fits the readings"
    if obstacle and forced:
        raise RelfitError(f"the lots cannot be compared: {obstacle}; drop --model lots")
    if obstacle:
        code = "lots_confounded" if obstacle == _CONFOUNDED else "not_applicable"
        note = RelfitWarning(code, f"The lots were pooled without a test: {obstacle}.")
        return replace(judgement, notes=(*judgement.notes, note))
    lots = _closest([each for each in shapes if not _obstacle(each)])
    test = LotTest(lots.fit.name, lots.p_value)
    differ = lots_stay_apart(test.p_value, lots.told.sum() == 2)
    return replace(judgement, lots=test, new_lot=test.shape if forced or differ else None)


def on_straight_lines(
    judgement: Judgement, fits: Sequence[DegradationFit], line: DegradationFit, *, forced: bool
) -> Judgement | None:
    """An old, slow lot bends the pooled readings so far that the line drops out of the answer.

    Where the lots are apart and each runs straight, it comes back. Pooled, it can only lower a bound.
    """
    found = with_lots(judgement, [*fits, line], forced=forced)
    if found.new_lot != line.name:
        return None
    return replace(
        found,
        basis=(*found.basis, line.name),
        open_ended=(*found.open_ended, line.name),
        verdicts={**found.verdicts, line.name: Verdict(ALLOWED)},
    )
