"""Life against one stress."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.errors import RelfitError
from relfit.life.api import as_comparison
from relfit.life.checks import plot_data
from relfit.report.asked import name_of
from relfit.report.life.plots import chosen_fit, require_drawable
from relfit.report.render import style
from relfit.report.verdict import measure_of, required_times
from relfit.stress.term import FACTOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 400


def life_stress(
    result: Any, ax: Axes | None = None, *, dist: str | None = None, column: str | None = None
) -> Axes:
    """B10 and the median life against one stress, with the data.

    Other stresses are held at their use values.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> ax = relfit.plots.life_stress(motors)
    """
    fit, confidence = chosen_fit(result, dist)
    evidence, life = fit.evidence, fit.evidence.life
    term = evidence.laws.term(
        column or next((t.column for t in evidence.laws.terms if t.law != FACTOR), "stress")
    )
    if term.law == FACTOR:
        raise RelfitError(f"'{term.column}' is a factor, which has no axis; use probability_by_level")
    tested = term.read(evidence.tested)
    if not fit.placed and len(evidence.laws.terms) == 1:
        fit = fit.at({term.column: float(tested.min())})
    require_drawable(fit)
    ax, use = style.prepare(ax), (fit.use or {})[term.column]
    stresses = np.linspace(min(tested.min(), use), max(tested.max(), use), 12)
    lives = plot_data.percentiles_along(fit, term.column, stresses, (50, 10), confidence)
    for index, (label, (value, lower, upper)) in enumerate(zip(("Median", "B10"), lives, strict=True)):
        if np.isfinite(value).all():
            ax.plot(stresses, value, label=f"{label}, {100 * confidence:g}% band", **style.line(2 * index))
            band = np.maximum(lower, value / 1e3), np.minimum(upper, value * 1e3)
            ax.fill_between(stresses, *band, color=style.COLOURS[2 * index], alpha=0.15, linewidth=0)
    if not evidence.steps:  # under which a unit has no one stress
        times = life.last_seen * fit.factors({**(fit.use or {}), term.column: tested})
        survived = {**style.point(6), "marker": "^", "fillstyle": "none"}
        for chosen, label, look in (
            (life.failed, "Failed", style.point(1)),
            (~life.failed, "Survived", survived),
        ):
            rows = np.flatnonzero(chosen)[:: max(chosen.sum() // MOST_POINTS, 1)]
            ax.plot(tested[rows], times[rows], label=label if len(rows) else "_", markersize=4, **look)
    verdict = as_comparison(result).requirement
    if verdict and not verdict.get("at") and (wanted := required_times(verdict)):
        style.mark_required(ax, use, wanted[0], f"required {name_of(measure_of(verdict), None)}")
    ax.axvline(use, color=style.GREY, linewidth=0.8, label="Use")
    ax.set(xlabel=style.literal(f"{term.column} ({term.law})"), ylabel=style.with_unit("Life", fit.time_unit))
    style.log_axis(ax, "y")
    style.shade_extrapolated(ax, tested.min(), tested.max())
    style.legend(ax)
    return ax
