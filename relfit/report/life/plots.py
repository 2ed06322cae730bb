"""Plots of fitted lives. Each takes a fit or a comparison; `dist` picks a model from the latter."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.handbook import Handbook
from relfit.errors import RelfitError
from relfit.life.api import as_comparison
from relfit.life.checks import plot_data
from relfit.life.counts.analysis import CountsAnalysis
from relfit.life.fits.base import LifeFit
from relfit.numeric import number, quiet
from relfit.report.render import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def chosen_fit(result: Any, dist: str | None) -> tuple[LifeFit, float]:
    """The model to draw, and the confidence of its bands."""
    comparison = as_comparison(result)
    name = dist or (next(iter(comparison)) if len(comparison.models) == 1 else comparison.leader)
    return comparison[name], comparison.questions.confidence


def drawable(model: LifeFit) -> bool:
    return model.placed and bool(np.isfinite(model.theta).all())


def require_drawable(model: LifeFit) -> None:
    model.evidence.place(model.use)
    if not drawable(model):
        raise RelfitError(f"the {model.label} fit has no estimate to draw; see its warnings")


def time_label(model: LifeFit, what: str = "Time") -> str:
    return style.with_unit(f"{what} at use" if model.use else what, model.time_unit)


@quiet
def _curves(result: Any, ax: Axes | None, function: str, label: str) -> Axes:
    comparison, ax = as_comparison(result), style.prepare(ax)
    models = {name: model for name, model in comparison.contenders.items() if drawable(model)}
    if not models:
        require_drawable(comparison.first)
    first = next(iter(models.values()))
    lives = [model.distribution for model in models.values()]
    early = min(first.evidence.failed_fraction / 5, 0.005) or 0.005
    reach = np.array([[*life.quantile([early, 0.99]), life.mean()] for life in lives])
    low, high = np.median(reach[:, 0]), min(reach[np.isfinite(reach)].max(), first.reach.longest * 1e6)
    times = np.geomspace(min(low, first.reach.longest / 1.2), max(high, first.reach.longest * 1.2), 600)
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
        xlabel=time_label(first),
    )
    ax.set_ylabel(style.with_unit(label, first.time_unit and f"per {first.time_unit}"))
    style.log_axis(ax, "x")
    style.log_axis(ax, "y")
    style.shade_extrapolated(ax, high=first.reach.longest)
    style.legend(ax)
    return ax


def densities(result: Any, ax: Axes | None = None) -> Axes:
    """Each family's density, with a mark at its MTTF.

    >>> ax = relfit.plots.densities(relfit.compare("ball_bearing"))
    """
    return _curves(result, ax, "pdf", "Density")


def hazards(result: Any, ax: Axes | None = None) -> Axes:
    """Each family's failure rate, with a mark at its MTTF.

    >>> ax = relfit.plots.hazards(relfit.compare("ball_bearing"))
    """
    return _curves(result, ax, "hazard", "Failure rate")


def intervals(result: Any, ax: Axes | None = None) -> Axes:
    """The MTTF and its interval under each family. An arrow is an open end.

    >>> ax = relfit.plots.intervals(relfit.compare("ball_bearing"))
    """
    comparison, ax = as_comparison(result), style.prepare(ax)
    rows = {
        comparison.label(name): (style.index_of(comparison[name].name, name, list(comparison)), entry["mttf"])
        for name, entry in comparison.entries.items()
    }
    if len(comparison.basis) > 1:
        answer = comparison.answer["mttf"]
        rows = {"Answer": (6, answer if comparison.gives_mttf else replace(answer, value=np.nan)), **rows}
    style.interval_rows(ax, rows, comparison.first.reach.longest)
    ax.set_xlabel(time_label(comparison.first, "MTTF"))
    style.shade_extrapolated(ax, high=comparison.first.reach.longest)
    style.legend(ax)
    return ax


def cv_sensitivity(result: Any, ax: Axes | None = None) -> Axes:
    """The MTTF against the assumed cv; with no failures, its lower bound.

    >>> ax = relfit.plots.cv_sensitivity(relfit.compare(relfit.Counts(units=231, hours=1000, failures=2)))
    """
    comparison, ax = as_comparison(result), style.prepare(ax)
    cvs, first = np.linspace(0.3, 1.5, 25), comparison.first
    sweep = CountsAnalysis(comparison.models, comparison.questions, {}, comparison.record)
    for name, model in comparison.contenders.items():
        index = style.index_of(model.name, name, list(comparison))
        ax.plot(
            cvs, sweep.mttf_by_cv(name, cvs), label=style.literal(comparison.label(name)), **style.line(index)
        )
    for model in comparison.models.values():
        if (cv := model.assumed_cv) and cv < np.inf:
            ax.axvline(cv, color=style.GREY, linewidth=0.8, label="assumed")
            break
    bound = not isinstance(first.data, Handbook) and not first.evidence.life.failures
    ax.set(xlabel="Assumed cv", ylabel=time_label(first, "Lower bound of the MTTF" if bound else "MTTF"))
    style.log_axis(ax, "y")
    style.legend(ax)
    return ax


def profile(result: Any, ax: Axes | None = None, *, dist: str | None = None) -> Axes:
    """The profile likelihood of the MTTF. The profile interval is where it lies above the line.

    >>> ax = relfit.plots.profile(relfit.fit("genfan", "weibull"))
    """
    (model, confidence), ax = chosen_fit(result, dist), style.prepare(ax)
    mttf, relative, level = plot_data.mttf_profile(model, confidence)
    ax.plot(mttf, relative, label=model.label, **style.line(0))
    ax.axhline(level, label=f"{100 * confidence:g}% limit", **style.line(1))
    ax.set(xlim=mttf[[0, -1]], ylim=(0, 1.05), xlabel=time_label(model, "MTTF"), ylabel="Relative likelihood")
    style.log_axis(ax, "x")
    style.shade_extrapolated(ax, high=model.reach.longest)
    style.legend(ax)
    return ax


@quiet
def prior_posterior(
    result: Any, ax: Axes | None = None, *, dist: str | None = None, of: str = "mttf"
) -> Axes:
    """The prior and the posterior of "mttf", "cv" or a stress column's slope.

    >>> ax = relfit.plots.prior_posterior(relfit.fit("genfan", "weibull", method="bayes"))
    """
    model, ax = chosen_fit(result, dist)[0], style.prepare(ax)
    draws = plot_data.prior_and_posterior(model, of)
    slopes = {name: f"{slope.meaning} of {name}" for name, slope in model.model.slopes.items()}
    slope = slopes.get(of.removeprefix("slope:")) if of not in ("mttf", "cv", "fraction") else None
    style.prior_and_posterior(ax, *draws, logarithmic=not slope and of != "threshold")
    ax.set_xlabel(style.literal(slope or of) if of != "mttf" else time_label(model, "MTTF"))
    if of == "mttf":
        style.shade_extrapolated(ax, high=model.reach.longest)
    style.legend(ax)
    return ax
