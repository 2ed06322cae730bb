"""What a fit says of single specimens."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from relfit.data.life import LifeData
from relfit.degradation.fits.trained import Trained
from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.sample import apart
from relfit.degradation.models.moments import Moments
from relfit.degradation.models.paths import Paths
from relfit.errors import RelfitError
from relfit.numeric import Array, quiet

if TYPE_CHECKING:
    import pandas as pd


def can_screen(fit: Trained) -> bool:
    return not isinstance(fit.model, Moments) and fit.sample.has_starts and not fit.sample.relative


@quiet
def at_risk(fit: Trained, t: Array) -> pd.DataFrame:
    import pandas as pd

    prediction, sample, data = fit.prediction, fit.sample, fit.lot or fit.data
    if prediction.starts is None or not can_screen(fit):
        raise RelfitError("screening needs each specimen's reading at time 0, and a model other than moments")
    if t.ndim:
        raise RelfitError("screening is for one time; give a single number")
    rows = sample.row[sample.started]
    start = Start(sample.start[sample.started], prediction.starts.m0[0, 0], prediction.starts.s0[0, 0])
    risk = 1 - prediction.model.survival(prediction.params, fit.limits, t, start)
    columns = {"unit": data.unit[rows], "initial": start.value, "risk": risk}
    frame = pd.DataFrame(columns if data.lot is None else {"lot": data.lot[rows], **columns})
    return frame.iloc[np.lexsort((-np.abs(start.value - start.m0), -risk))].reset_index(drop=True)


@quiet
def pseudo_lives(fit: Trained) -> LifeData:
    """A specimen whose own path leads away from the limits is a survivor at its last reading."""
    sample, data = fit.training.sample, fit.data
    if not isinstance(fit.model, Paths):
        raise RelfitError(fit.reason or "pseudo failure times come from the paths model; fit that one")
    limits = sample.absolute(fit.limits)
    specimen, time = fit.model.crossings(sample, fit.values.get("power", 1.0), limits)
    last = np.searchsorted(data.specimen, data.specimen[sample.row[specimen]], side="right") - 1
    last, time = np.sort(last), time[np.argsort(last)]
    columns = {"unit": data.unit, **({} if data.lot is None else {"lot": data.lot})}
    columns |= apart(data.covariates, columns)
    return LifeData(
        np.where(time < np.inf, time, data.time[last]),
        time < np.inf,
        covariates={name: values[last] for name, values in columns.items()},
        time_unit=data.time_unit,
        source=data.source,
    )
