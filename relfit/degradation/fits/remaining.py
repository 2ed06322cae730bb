"""Each specimen's remaining life, with an interval that spans the allowed shapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.fits.shape_study import ShapeStudy, outlier_notes
from relfit.degradation.lot.crossings import Crossings
from relfit.degradation.lot.outliers import find_outliers
from relfit.degradation.lot.sample import BySpecimen, Sample
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.shapes.judgement import Judgement
from relfit.degradation.shapes.matrix import ReadingMatrix
from relfit.degradation.shapes.own_paths import draw_remaining, residuals
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.draws import CREDIBLE, Draws
from relfit.inference.estimate import Estimate
from relfit.numeric import Array, Floats, Mask, quiet
from relfit.progress import progress_bar
from relfit.results.fit import Asking, settings_of
from relfit.results.forecast_error import ForecastError, in_quadrature

if TYPE_CHECKING:
    import pandas as pd

METHOD = "prediction"
# A real specimen strays from its own curve, however near its end: see reports/backtest.md.
OWN_ERROR = 0.35
_DRAWS, _FEWEST_DRAWS, _WORK = 1000, 100, 2_000_000  # draws × specimens, beyond which draws get fewer
_CELLS = 600_000  # draws × readings at a time


@dataclass(frozen=True, eq=False)
class RemainingLives:
    """A row for each specimen, the shortest life first."""

    columns: dict[str, Array]  # unit, perhaps lot, the last reading's time and value, and whether it failed
    remaining: Estimate
    basis: tuple[str, ...]
    warnings: tuple[RelfitWarning, ...]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        ends = dict(zip(("remaining", "lower", "upper"), self.remaining.ends, strict=True))
        return pd.DataFrame(self.columns | ends)

    def to_dict(self) -> list[dict[str, Any]]:
        rows = zip(*(each.tolist() for each in self.columns.values()), strict=True)
        return [
            dict(zip(self.columns, row, strict=True)) | {"remaining": self.remaining.item(index)}
            for index, row in enumerate(rows)
        ]


@quiet
def own_residuals(fit: ModelFit) -> tuple[ReadingMatrix, Floats]:
    """The readings that a shape was fitted to, and how far each lies from its specimen's own curve."""
    assert isinstance(fit.model, ShapeModel)
    readings = ShapeStudy(fit.training).readings
    return readings, residuals(fit.model.lot(fit.point), readings, fit.paces[readings.specimen])


def _under(
    fit: ModelFit, sample: Sample, readings: ReadingMatrix, ahead: Floats, asking: Asking
) -> Estimate[Array]:
    """`ahead` is how far each row's last reading lies past the middle of its last cell."""
    assert isinstance(fit.model, ShapeModel)
    confidence, _, sided = settings_of(asking)
    count = int(np.clip(_WORK // readings.units, _FEWEST_DRAWS, _DRAWS))
    drawn = {name: np.resize(values, count) for name, values in fit.draws.params.items()}
    both = {name: np.append(fit.values[name], values)[:, None] for name, values in drawn.items()}
    lots, found = (fit.model.lot(fit.point), fit.model.lot(drawn)), []
    told = readings.seen & (readings.time >= (fit.training.since or 0))
    told &= (readings.time > 0) | (not fit.model.anchored)
    batches = min(-(-count * readings.value.size // _CELLS), readings.units)
    parts = np.array_split(np.arange(readings.units), batches)
    for rows in progress_bar(parts, f"remaining life, {fit.name}"):
        pace = np.ones((count + 1, len(rows))) * fit.pace(both, sample.stress_of(readings.specimen[rows]))
        lives = draw_remaining(*lots, readings.rows(rows), pace, fit.limits, told[rows])
        left = np.maximum(lives - ahead[rows], 0)
        found.append(Draws({}, CREDIBLE).estimate(np.nan, left, confidence, sided, (0, np.inf)).ends)
    value, lower, upper = np.hstack(found)
    return Estimate(value, lower, upper, confidence, METHOD, sided)


def _with_error(left: Estimate[Array], error: ForecastError, age: Floats) -> Estimate[Array]:
    """The error of a forecast, on ln(time left)."""
    size = replace(error, at_least=error.at_least + OWN_ERROR).size(np.log1p(left.value / age), left)
    lower, upper = np.exp(in_quadrature(np.log(left.ends), np.array([size, size])))
    return replace(left, lower=lower, upper=upper)


def _shapes(fits: Sequence[ModelFit], judgement: Judgement) -> list[ModelFit]:
    by_name = {fit.name: fit for fit in fits}
    fits = [by_name[name] for name in judgement.basis] or fits
    shapes = [fit for fit in fits if isinstance(fit.model, ShapeModel) and fit.name in judgement.basis]
    if fits[0].training.sample.destructive:
        raise RelfitError("a remaining life needs repeated readings of the same specimens")
    if not shapes and not judgement.basis:
        raise RelfitError(
            "the readings reject every shape, so no remaining life follows; name one with --path"
        )
    if not shapes:
        raise RelfitError(
            f"a remaining life follows each specimen's own curve, which {fits[0].name} has not; fit the "
            "readings with no --model, or with a shape such as --model linear"
        )
    return shapes


@quiet
def remaining_lives(
    fits: Sequence[ModelFit], judgement: Judgement, lot: DegradationData | None, asking: Asking
) -> RemainingLives:
    """A specimen ages on at its own stress; one that states none, at the fit's condition."""
    shapes, training = _shapes(fits, judgement), fits[0].training
    data, whole = (training.data, training.whole) if lot is None else (lot, training.prepare_whole(lot))
    if training.laws and not whole.stress and not shapes[0].ready:
        raise RelfitError(
            f"the specimens state no stress; add their column, or --use {training.laws.columns[0]}=VALUE"
        )
    outliers: Mask = training.outliers if lot is None else find_outliers(whole)
    specimen, time, value = whole.paths
    # A specimen keeps all its readings rather than none.
    outliers = outliers & (np.bincount(specimen, ~outliers)[specimen] > 0)
    readings, rows = ReadingMatrix.of(whole, ~outliers), BySpecimen(specimen[~outliers])
    last = np.flatnonzero(~outliers)[rows.last]
    ahead = time[last] - readings.time[readings.last]
    own = [_under(fit, whole, readings, ahead, asking) for fit in shapes]
    if judgement.forecast_error:
        own[0] = _with_error(own[0], judgement.forecast_error, time[last])
    found = judgement.join([(fit.name, each) for fit, each in zip(shapes, own, strict=True)], 1)
    failed = Crossings.of(whole, outliers, training.limits[0]).failed
    ends, row = np.where(failed, 0, found.ends), whole.row[readings.specimen]
    order = np.lexsort((row, ends[0]))
    columns = {"unit": data.unit[row], **({} if data.lot is None else {"lot": data.lot[row]})}
    columns |= {"time": time[last], "value": value[last], "failed": failed}
    notes = []
    if lot is not None:
        notes = [*training.doubts_about(lot), *outlier_notes(data, whole, outliers, "They are set aside.")]
    left = replace(found, value=ends[0, order], lower=ends[1, order], upper=ends[2, order])
    columns = {name: values[order] for name, values in columns.items()}
    return RemainingLives(columns, left, tuple(fit.name for fit in shapes), tuple(notes))
