"""The laws m(t) and σ(t): as equations, and drawn over the sample's own means and deviations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit
from relfit.degradation.lot.sample import Sample, mean_by
from relfit.degradation.models.moment_laws import evaluate
from relfit.degradation.shapes.judgement import REJECTED
from relfit.errors import RelfitError
from relfit.numeric import Floats, quiet
from relfit.report.degradation.plots import compared, reading_name, time_axis
from relfit.report.page import Figure, PageTable
from relfit.report.render import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAWS = {"mean": ("m(t)", "Mean"), "sd": ("σ(t)", "Standard deviation")}


def _fit_of(result: DegradationComparison) -> DegradationFit | None:
    return next((fit for fit in result.fits if fit.laws and fit.ready), None)


def laws_table(result: DegradationComparison) -> Iterator[PageTable]:
    if (fit := _fit_of(result)) and fit.laws:
        fits = [fit.statistics.get(f"r_squared_{law}") for law in _LAWS]
        rows = [
            [equation, "-" if fitted is None else f"{fitted:.4f}"]
            for equation, fitted in zip(fit.laws.equations(), fits, strict=True)
        ]
        notes = ["t is the equivalent age in service."] if fit.condition else []
        if fit.name in result.checks and result.checks[fit.name].standing == REJECTED:
            notes.append("The readings do not follow these terms closely; try others with --mean-terms.")
        header = ["Laws of the mean and the deviation, within the test", "R^2"]
        yield PageTable("", header, rows, " ".join(notes))


@quiet
def _sections(fit: DegradationFit, lot: Sample, of: str) -> tuple[Floats, Floats]:
    """The age of each read-out, and the mean or the deviation of its readings."""
    section = np.unique(lot.section[lot.complete], return_inverse=True)[1]
    ages, value = (lot.time * fit.paces_of(lot)[lot.specimen])[lot.complete], lot.value[lot.complete]
    mean, count = mean_by(section, value), np.bincount(section)
    found = (
        mean if of == "mean" else np.sqrt(np.bincount(section, (value - mean[section]) ** 2) / (count - 1))
    )
    return mean_by(section, ages), found


@quiet
def moments(
    result: DegradationFit | DegradationComparison, ax: Axes | None = None, *, of: str = "mean"
) -> Axes:
    """The law of the "mean" or of the "sd", over those of the readings; for a control lot too.

    >>> ax = relfit.plots.moments(relfit.compare_degradation("synthetic_kt872a_train", "moments", upper=900))
    """
    result = compared(result)
    fit = _fit_of(result)
    if fit is None or fit.laws is None or of not in _LAWS:
        raise RelfitError("this plot needs the moments model, and of='mean' or of='sd'")
    ax, (symbol, name), lots = style.prepare(ax), _LAWS[of], {"training lot": fit.training.sample}
    if result.control:
        lots["control lot"] = fit.training.prepare(result.control)
    for index, (label, lot) in enumerate(lots.items()):
        starts = (lot if lot.has_starts else fit.training.sample).start
        known = starts[np.isfinite(starts)]
        m0, s0 = (known.mean(), known.std(ddof=1)) if len(known) > 1 else (known.sum(), np.nan)
        ages, seen = _sections(fit, lot, of) if len(lot.time) else (fit.ages, np.nan * fit.ages)
        t = np.linspace(ages.min(), ages.max(), 100)  # the laws hold only after time 0
        whose = f", {label}" if result.control else ""
        ax.plot(t, evaluate(getattr(fit.laws, of), t, m0, s0), label=f"{symbol}{whose}", **style.line(index))
        at_start = (m0 if of == "mean" else s0) if lot.has_starts else np.nan
        ax.plot(
            [0, *ages],
            [at_start, *seen],
            label=f"read{whose}",
            markersize=4,
            clip_on=False,
            **style.point(index),
        )
    time_axis(ax, fit, None)
    ax.set(xlim=(0, None), ylabel=f"{name}: {reading_name(fit)}")
    style.legend(ax)
    return ax


def figures(result: DegradationComparison) -> Iterator[Figure]:
    for of, (symbol, name) in _LAWS.items() if _fit_of(result) else ():
        yield Figure(
            f"The law {symbol}, over the {name.lower()} at each read-out.", partial(moments, result, of=of)
        )
