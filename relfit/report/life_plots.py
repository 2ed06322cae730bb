"""Plots of fitted lives. Each takes a fit or a comparison; `dist` picks a model from the latter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.handbook import Handbook
from relfit.distributions.base import quiet
from relfit.errors import RelfitError
from relfit.life import curves
from relfit.life.candidates import as_comparison
from relfit.life.counts import CountsAnalysis
from relfit.life.laws import LAWS
from relfit.life.model import LifeModel
from relfit.numeric import Array, number
from relfit.report import style
from relfit.report.page import interval_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 400
_PERCENTS = (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 30, 40, 50, 70, 90, 99, 99.9, 99.99)


def _one(result: Any, dist: str | None) -> tuple[LifeModel, float]:
    """The model to draw, and the confidence of its bands."""
    comparison = as_comparison(result)
    name = dist or (next(iter(comparison)) if len(comparison.models) == 1 else comparison.leader)
    if name not in comparison.models:
        raise RelfitError(f"there is no model {name!r} in this result; choose from {', '.join(comparison)}")
    return comparison[name], comparison.questions.confidence


def drawable(model: LifeModel) -> bool:
    return model.placed and bool(np.isfinite(model.theta).all())


def _require_drawable(model: LifeModel) -> None:
    model.evidence.contrast(model.use)
    if not drawable(model):
        raise RelfitError(f"the {model.family.label} fit has no estimate to draw; see its warnings")


def _time_label(model: LifeModel, what: str = "Time") -> str:
    return style.with_unit(f"{what} at use" if model.use else what, model.time_unit)


@quiet
def probability(result: Any, ax: Axes | None = None, *, dist: str | None = None) -> Axes:
    """The data on the family's own paper, where the fit is a straight line, with a confidence band."""
    model, confidence = _one(result, dist)
    _require_drawable(model)
    life, ax = model.distribution, style.prepare(ax)
    points = curves.observed_fractions(model)
    if not len(points.time) and not model.evidence.life.failures:
        raise RelfitError("a probability plot needs at least one failure")

    def height(fraction: Array) -> Array:
        return life.z_at(np.log1p(-np.clip(fraction, 1e-300, 1 - 1e-16)), life.sharpness)

    shown = np.flatnonzero(
        (points.fraction > 0) & (points.fraction < 1) & np.isfinite(height(points.fraction))
    )
    # Thin a large sample evenly along the paper, which keeps its tails.
    if len(shown) > MOST_POINTS:
        heights = height(points.fraction[shown])
        shown = shown[np.unique(np.searchsorted(heights, np.linspace(heights[0], heights[-1], MOST_POINTS)))]
    seen = points.time[shown] if len(shown) else life.quantile([0.01, 0.3])
    last = seen.max() if model.evidence.laws else model.longest
    margin = np.exp(np.clip(np.log(last / seen.min()) or 9, 0, 3) * np.array([-0.15, 0.4]))
    times = np.geomspace(seen.min() * margin[0], last * margin[1], 40)
    band, fitted = curves.reliability_band(model, times, confidence), np.log(times) - life.location
    marks = np.concatenate([height(points.fraction[shown]), fitted[[0, -1]]])
    bottom, top = marks.min() - 0.05 * np.ptp(marks), marks.max() + 0.05 * np.ptp(marks)
    edges = (
        np.clip(np.nan_to_num(height(1 - end), nan=top), bottom - 9, top + 9)
        for end in (band.upper, band.lower)
    )
    ax.fill_between(times, *edges, color=style.COLOURS[0], alpha=0.18, linewidth=0, label=interval_name(band))
    ax.plot(times, fitted, label=f"{model.family.label} fit", **style.line(0))
    ax.plot(
        points.time[shown],
        height(points.fraction[shown]),
        label=points.method or "_",
        markersize=4,
        **style.point(1),
    )
    ticks: dict[str, float] = {}
    for percent, place in zip(_PERCENTS, height(np.array(_PERCENTS) / 100), strict=True):
        if bottom < place < top and place > max(ticks.values(), default=-np.inf) + (top - bottom) / 16:
            ticks[f"{percent:g}"] = place
    ax.set_yticks(list(ticks.values()), list(ticks))
    ax.set(xlim=times[[0, -1]], ylim=(bottom, top), xlabel=_time_label(model), ylabel="Failed (%)")
    style.log_axis(ax, "x")
    style.shade_extrapolated(ax, seen.min(), last)
    style.legend(ax)
    return ax


@quiet
def _curves(result: Any, ax: Axes | None, function: str, label: str) -> Axes:
    comparison, ax = as_comparison(result), style.prepare(ax)
    models = {name: model for name, model in comparison.models.items() if drawable(model)}
    if not models:
        _require_drawable(comparison.first)
    first = next(iter(models.values()))
    lives = [model.distribution for model in models.values()]
    early = min(first.evidence.failed_fraction / 5, 0.005) or 0.005
    reach = np.array([[*life.quantile([early, 0.99]), life.mean()] for life in lives])
    low, high = np.median(reach[:, 0]), min(reach[np.isfinite(reach)].max(), first.longest * 1e6)
    times = np.geomspace(min(low, first.longest / 1.2), max(high, first.longest * 1.2), 600)
    drawn = []
    for name, model in models.items():
        index, life, mean = (
            style.index_of(model.name, name, list(comparison)),
            model.distribution,
            model.central_mttf,
        )
        drawn.append(getattr(life, function)(times))
        ax.plot(
            times,
            drawn[-1],
            label=style.literal(f"{comparison.label(name)}: {number(mean, 3)}"),
            **style.line(index),
        )
        if mean <= times[-1]:
            ax.plot(
                mean, getattr(life, function)(mean), markeredgecolor="white", zorder=3, **style.point(index)
            )
    peaks = np.nanmax(drawn, axis=1)
    peaks = peaks[peaks > 0]
    ax.set(
        xlim=times[[0, -1]],
        ylim=(max(peaks.min() / 300, peaks.max() / 1e9), peaks.max() * 2),
        xlabel=_time_label(first),
    )
    ax.set_ylabel(style.with_unit(label, first.time_unit and f"per {first.time_unit}"))
    style.log_axis(ax, "x")
    style.log_axis(ax, "y")
    style.shade_extrapolated(ax, high=first.longest)
    style.legend(ax)
    return ax


def densities(result: Any, ax: Axes | None = None) -> Axes:
    """Each family's density, with a mark at its MTTF."""
    return _curves(result, ax, "pdf", "Density")


def hazards(result: Any, ax: Axes | None = None) -> Axes:
    """Each family's failure rate, with a mark at its MTTF."""
    return _curves(result, ax, "hazard", "Failure rate")


def intervals(result: Any, ax: Axes | None = None) -> Axes:
    """The MTTF and its interval under each family. An arrow is an open end."""
    comparison, ax = as_comparison(result), style.prepare(ax)
    rows = {
        comparison.label(name): (style.index_of(comparison[name].name, name, list(comparison)), entry["mttf"])
        for name, entry in comparison.entries.items()
    }
    if len(rows) > 1 and comparison.best:
        rows["Averaged"] = (6, comparison.average["mttf"])
    style.interval_rows(ax, rows, comparison.first.longest)
    ax.set_xlabel(_time_label(comparison.first, "MTTF"))
    style.shade_extrapolated(ax, high=comparison.first.longest)
    style.legend(ax)
    return ax


def cv_sensitivity(result: Any, ax: Axes | None = None) -> Axes:
    """The MTTF against the assumed cv; with no failures, its lower bound."""
    comparison, ax = as_comparison(result), style.prepare(ax)
    cvs, first = np.linspace(0.3, 1.5, 25), comparison.first
    sweep = CountsAnalysis(comparison.models, comparison.questions, {})
    for name, model in comparison.models.items():
        index = style.index_of(model.name, name, list(comparison))
        ax.plot(
            cvs, sweep.mttf_by_cv(name, cvs), label=style.literal(comparison.label(name)), **style.line(index)
        )
    for model in comparison.models.values():
        if cv := model.assumed_cv:
            ax.axvline(cv, color=style.GREY, linewidth=0.8, label="assumed")
            break
    bound = not isinstance(first.data, Handbook) and not first.evidence.life.failures
    ax.set(xlabel="Assumed cv", ylabel=_time_label(first, "Lower bound of the MTTF" if bound else "MTTF"))
    style.log_axis(ax, "y")
    style.legend(ax)
    return ax


def profile(result: Any, ax: Axes | None = None, *, dist: str | None = None) -> Axes:
    """The profile likelihood of the MTTF. The profile interval is where it lies above the line."""
    (model, confidence), ax = _one(result, dist), style.prepare(ax)
    mttf, relative, level = curves.mttf_profile(model, confidence)
    ax.plot(mttf, relative, label=model.family.label, **style.line(0))
    ax.axhline(level, label=f"{100 * confidence:g}% limit", **style.line(1))
    ax.set(
        xlim=mttf[[0, -1]], ylim=(0, 1.05), xlabel=_time_label(model, "MTTF"), ylabel="Relative likelihood"
    )
    style.log_axis(ax, "x")
    style.shade_extrapolated(ax, high=model.longest)
    style.legend(ax)
    return ax


def life_stress(
    result: Any, ax: Axes | None = None, *, dist: str | None = None, column: str | None = None
) -> Axes:
    """B10 and the median life against one stress, with the data.

    Other stresses are held at their use values.
    """
    model, confidence = _one(result, dist)
    laws, life = model.evidence.laws, model.evidence.life
    term = laws.term(column or next(iter(laws.columns), "stress"))
    found, tested = term.column, term.read(life.covariates)
    if not model.placed and len(laws.terms) == 1:
        model = model.at({found: float(tested.min())})
    _require_drawable(model)
    ax, use = style.prepare(ax), (model.use or {})[found]
    stresses = np.linspace(min(tested.min(), use), max(tested.max(), use), 12)
    for index, (percent, label) in enumerate(((50, "Median"), (10, "B10"))):
        value, lower, upper = curves.percentiles_along(model, found, stresses, percent, confidence)
        if np.isfinite(value).all():
            ax.plot(stresses, value, label=f"{label}, {100 * confidence:g}% band", **style.line(2 * index))
            ax.fill_between(
                stresses,
                lower,
                np.minimum(upper, value * 1e3),
                color=style.COLOURS[2 * index],
                alpha=0.15,
                linewidth=0,
            )
    times = life.last_seen * model.factors({**(model.use or {}), found: tested})
    for rows, label, look in (
        (life.failed, "Failed", style.point(1)),
        (~life.failed, "Survived", {**style.point(6), "marker": "^", "fillstyle": "none"}),
    ):
        rows = np.flatnonzero(rows)[:: max(rows.sum() // MOST_POINTS, 1)]
        ax.plot(tested[rows], times[rows], label=label if len(rows) else "_", markersize=4, **look)
    ax.axvline(use, color=style.GREY, linewidth=0.8, label="Use")
    ax.set(xlabel=style.literal(f"{found} ({term.law})"), ylabel=style.with_unit("Life", model.time_unit))
    style.log_axis(ax, "y")
    style.shade_extrapolated(ax, tested.min(), tested.max())
    style.legend(ax)
    return ax


@quiet
def prior_posterior(
    result: Any, ax: Axes | None = None, *, dist: str | None = None, of: str = "mttf"
) -> Axes:
    """The prior and the posterior of "mttf", "cv" or a stress column's slope."""
    model, ax = _one(result, dist)[0], style.prepare(ax)
    draws = curves.prior_and_posterior(model, of)
    slopes = {term.column: f"{LAWS[term.law]} of {term.column}" for term in model.evidence.laws.free}
    style.prior_and_posterior(ax, *draws, logarithmic=of not in slopes)
    ax.set_xlabel(style.literal(slopes.get(of, "cv")) if of != "mttf" else _time_label(model, "MTTF"))
    if of == "mttf":
        style.shade_extrapolated(ax, high=model.longest)
    style.legend(ax)
    return ax
