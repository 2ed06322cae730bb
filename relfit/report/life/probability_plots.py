"""Probability plots: the data on paper that makes the fitted family a straight line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.distributions import Distribution
from relfit.errors import RelfitError
from relfit.life.api import as_comparison
from relfit.life.checks import plot_data
from relfit.life.checks.observed import Points, observed_fractions
from relfit.life.fits.base import LifeFit
from relfit.numeric import Array, Floats, quiet
from relfit.report.life.plots import chosen_fit, drawable, require_drawable, time_label
from relfit.report.page import interval_name, stress_label
from relfit.report.render import style
from relfit.report.verdict import mark_on_curve, required_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 400
MOST_LEVELS = 6
_PERCENTS = (
    1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 40, 50, 70, 90, 99,
    99.9, 99.99,
)  # fmt: skip


@dataclass(frozen=True)
class _Paper:
    family: type[Distribution]
    sharpness: float  # the paper of some families, such as DN and the gamma, depends on it

    @classmethod
    def of(cls, fit: LifeFit) -> _Paper:
        component = fit.model.components[-1]
        return cls(component.family, float(fit.values[component.sharpness]))

    def height(self, fraction: Array) -> Floats:
        return self.family.z_at(np.log1p(-np.clip(fraction, 1e-300, 1 - 1e-16)), self.sharpness)

    def place(self, points: Points) -> tuple[Floats, Floats]:
        """The times and heights to draw.

        A large sample is thinned evenly along the paper, which keeps its tails.
        """
        heights = self.height(points.fraction)
        shown = np.flatnonzero((points.fraction > 0) & (points.fraction < 1) & np.isfinite(heights))
        if len(shown) > MOST_POINTS:
            shown = shown[np.argsort(heights[shown], kind="stable")]  # after a gap in entry they start anew
            evenly = np.linspace(heights[shown[0]], heights[shown[-1]], MOST_POINTS)
            shown = shown[np.unique(np.searchsorted(heights[shown], evenly))]
        return points.time[shown], heights[shown]

    def rule(self, ax: Axes, times: Floats, marks: Floats, label: str) -> tuple[float, float]:
        """Set the axes to hold `marks`, and give their bottom and top."""
        marks = marks[np.isfinite(marks)]
        margin = 0.05 * (np.ptp(marks) or 1)
        bottom, top = marks.min() - margin, marks.max() + margin
        ticks: dict[str, float] = {}
        for percent, place in zip(_PERCENTS, self.height(np.array(_PERCENTS) / 100), strict=True):
            if bottom < place < top and place > max(ticks.values(), default=-np.inf) + (top - bottom) / 16:
                ticks[f"{percent:g}"] = place
        ax.set_yticks(list(ticks.values()), list(ticks))
        ax.set(xlim=times[[0, -1]], ylim=(bottom, top), xlabel=label, ylabel="Failed (%)")
        style.log_axis(ax, "x")
        return bottom, top


def _times(first: float, last: float) -> Floats:
    margin = np.exp(np.clip(np.log(last / first) or 9, 0, 3) * np.array([-0.15, 0.4]))
    return np.geomspace(first * margin[0], last * margin[1], 40)


@quiet
def probability(result: Any, ax: Axes | None = None, *, dist: str | None = None) -> Axes:
    """The data on the family's own paper, where one distribution is a straight line, with a
    confidence band.

    >>> ax = relfit.plots.probability(relfit.fit("genfan", "weibull"))
    """
    fit, confidence = chosen_fit(result, dist)
    require_drawable(fit)
    paper, points, ax = _Paper.of(fit), observed_fractions(fit), style.prepare(ax)
    if not len(points.time) and not fit.evidence.life.failures:
        raise RelfitError("a probability plot needs at least one failure")
    time, heights = paper.place(points)
    seen = (
        time
        if len(time)
        else np.asarray(fit.model.clock(fit.values, fit.evidence.place(fit.use)).quantile([0.01, 0.3]))
    )
    last = seen.max() if fit.evidence.laws else fit.reach.longest
    verdict = as_comparison(result).requirement
    times = _times(min([seen.min(), *required_times(verdict)]), max([last, *required_times(verdict)]))
    band, fitted = plot_data.reliability_band(fit, times, confidence), paper.height(fit.life.cdf(times))
    # A threshold sends the line down without end, so the points alone set how low the paper goes.
    lowest = heights.min() - 0.3 * np.ptp(heights) if len(heights) > 1 else -np.inf
    bottom, top = paper.rule(
        ax,
        times,
        np.concatenate(
            [heights, np.maximum(fitted[[0, -1]], lowest), mark_on_curve(ax, verdict, paper.height)]
        ),
        time_label(fit),
    )
    low, high = (
        np.clip(np.nan_to_num(paper.height(1 - end), nan=top), bottom - 9, top + 9)
        for end in (band.upper, band.lower)
    )
    ax.fill_between(
        times, low, high, color=style.COLOURS[0], alpha=0.18, linewidth=0, label=interval_name(band)
    )
    ax.plot(times, np.maximum(fitted, bottom - 9), label=f"{fit.label} fit", **style.line(0))
    ax.plot(time, heights, label=points.method or "_", markersize=4, **style.point(1))
    style.shade_extrapolated(ax, seen.min(), last)
    style.legend(ax)
    return ax


def _failing_levels(fit: LifeFit) -> Array:
    return np.unique(fit.evidence.level[fit.evidence.life.failed])


def has_levels(fit: LifeFit) -> bool:
    evidence = fit.evidence
    return bool(evidence.laws) and not evidence.steps and 1 < len(_failing_levels(fit)) <= MOST_LEVELS


@quiet
def probability_by_level(result: Any, ax: Axes | None = None, *, dist: str | None = None) -> Axes:
    """Each stress level's failures beside its fitted line. Parallel runs of points bear out one shape.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> ax = relfit.plots.probability_by_level(motors)
    """
    fit = chosen_fit(result, dist)[0]
    if not has_levels(fit) or not np.isfinite(fit.theta).all():
        raise RelfitError(f"this plot needs a fit with failures at 2 to {MOST_LEVELS} steady stress levels")
    evidence, paper, ax = fit.evidence, _Paper.of(fit), style.prepare(ax)
    lives, seen = {}, []
    for index, level in enumerate(_failing_levels(fit)):
        rows = evidence.level == level
        condition = evidence.condition_of(int(rows.argmax()))
        seen.append(paper.place(observed_fractions(fit, rows)))
        lives[index] = fit.model.life_at(fit.theta[:, 0], condition)
        ax.plot(*seen[-1], label=style.literal(stress_label(condition)), markersize=4, **style.point(index))
    time, heights = map(np.concatenate, zip(*seen, strict=True))
    if not len(time):
        raise RelfitError("no level has a failed fraction between 0 and 1 to draw")
    in_use = float(fit.life.quantile(0.3)) if drawable(fit) else np.inf
    times = _times(time.min(), max(time.max(), in_use if in_use < np.inf else 0))
    for index, life in lives.items():
        ax.plot(times, paper.height(life.cdf(times)), linewidth=1, **style.line(index))
    if drawable(fit):
        label = style.literal(f"in use: {stress_label(fit.use or {})}")
        ax.plot(times, paper.height(fit.life.cdf(times)), label=label, color="black", linewidth=2)
    paper.rule(
        ax,
        times,
        np.append(heights, paper.height(np.array([0.03, 0.5]))),
        style.with_unit("Time", fit.time_unit),
    )
    style.legend(ax)
    return ax
