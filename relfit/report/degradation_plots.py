"""Plots of a degradation fit, or of the chosen model of a comparison."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit
from relfit.degradation.limits import Limits
from relfit.degradation.sample import Sample
from relfit.degradation.starts import Starts
from relfit.degradation.validation import Validation
from relfit.errors import RelfitError
from relfit.numeric import Array, number
from relfit.report import style
from relfit.report.page import stress_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 300


def limit_label(limits: Limits, relative: bool) -> str:
    lower, upper = (
        None if end is None else f"{100 * end:.10g}%" if relative else f"{end:,.10g}" for end in limits
    )
    return f"<= {upper}" if lower is None else f">= {lower}" if upper is None else f"{lower} to {upper}"


def _readings(ax: Axes, sample: Sample, ages: Array) -> None:
    from matplotlib.collections import LineCollection

    few = 0 < sample.level.max() < len(style.COLOURS) - 2
    shown = np.unique(np.linspace(0, sample.units - 1, _MOST_PATHS).astype(int))
    for level in range(sample.level.max() + 1) if few else [0]:
        chosen = shown[sample.level[shown] == level] if few else shown
        lines = []
        for specimen in chosen:
            rows = slice(*np.searchsorted(sample.specimen, [specimen, specimen + 1]))
            start = [(0, sample.start[specimen])] if sample.started[specimen] else []
            lines.append(np.array([*start, *zip(ages[rows], sample.value[rows], strict=True)]))
        look = style.point(level + 2) if few else {**style.point(0), "color": style.GREY}
        label = "readings" if len(shown) == sample.units else f"{len(shown)} of {sample.units:,} specimens"
        if few and len(chosen):
            label = stress_label({name: values[chosen[0]] for name, values in sample.stress.items()})
        if lines:
            ax.add_collection(LineCollection(lines, colors=look["color"], linewidths=0.6, alpha=0.35))
            ax.plot(*np.concatenate(lines).T, **look, markersize=3, alpha=0.6, label=style.literal(label))


def paths(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """The readings, with the model's mean m(t), the band of 90% of the readings, and the limits."""
    fit = (result.chosen or result.fits[0]) if isinstance(result, DegradationComparison) else result
    if not isinstance(fit, DegradationFit):
        raise RelfitError("this plot needs a degradation fit or comparison")
    ax, training = style.prepare(ax), fit.training
    sample = training.sample
    ages = fit.ages if fit.ready else sample.time
    _readings(ax, sample, ages)
    scale = np.nanmean(sample.start) if sample.relative else 1
    ends = np.unique([end * scale for limits in training.limits for end in limits if end is not None])
    for index, end in enumerate(ends):
        ax.axhline(end, **style.line(1), linewidth=1.2, label="_again" if index else "limit")
    seen = np.concatenate([sample.paths[2], ends])
    low, high = seen.min(), seen.max()
    if fit.ready:
        horizon, median = fit.prediction.horizon, fit.lives[1]
        last = np.clip(1.15 * median, 1.05 * horizon, 20 * horizon) if median < np.inf else 1.5 * horizon
        t = last * np.linspace(0, 1, 50) ** 2
        prediction = replace(
            fit.prediction, starts=Starts.coarse(fit.sample) if fit.sample.has_starts else None
        )
        mean, lower, upper = prediction.band(t, low - 20 * (high - low), high + 20 * (high - low))
        ax.plot(t, mean, **style.line(0), linewidth=2, label=f"m(t), {fit.name}")
        ax.fill_between(
            t, lower, upper, color=style.COLOURS[0], alpha=0.15, linewidth=0, label="90% of readings"
        )
        low, high = np.clip([lower.min(), upper.max()], 1.5 * low - high / 2, 1.5 * high - low / 2)
        low, high = min(low, seen.min()), max(high, seen.max())
        if sample.laws:  # the cooler levels would vanish at the left of a linear axis
            ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
            ax.set_xticks([float(f"{tick:.1g}") for tick in last * np.array([0, 0.04, 0.16, 0.4, 0.8])])
        ax.set_xlim(0, last)
        style.shade_extrapolated(ax, high=ages.max(initial=0))
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    age = f"Equivalent age at {stress_label(fit.condition)}" if fit.ready and fit.condition else "Time"
    ax.set_xlabel(style.with_unit(age, fit.data.time_unit) + ", square-root scale" * (age != "Time"))
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    if not sample.laws:
        ax.locator_params(axis="x", nbins=5)
    header = fit.data.source.columns.get("value", "value") if fit.data.source else "value"
    name = "Reading" if header.lower() == "value" else header
    ax.set_ylabel(
        style.literal(f"{name} / initial value" if training.relative and not sample.relative else name)
    )
    style.legend(ax)
    return ax


def validation(result: Validation | DegradationComparison, ax: Axes | None = None) -> Axes:
    """P_pr against P_ex at each time and limit: for every model of a comparison, or for one validation."""
    checks = {result.model: result} if isinstance(result, Validation) else getattr(result, "validations", {})
    if not any(np.isfinite(check.observed).any() for check in checks.values()):
        raise RelfitError(
            "this plot needs a control lot with later readings: give compare_degradation(..., control=lot) "
            "or fit.validate(lot)"
        )
    ax = style.prepare(ax)
    for index, (name, check) in enumerate(checks.items()):
        observed = np.concatenate([each.observed for each in check.checks])
        predicted = np.concatenate([each.predicted for each in check.checks])
        filled = "full" if name == getattr(result, "best", name) else "none"
        label = f"{name}: Δav {number(check.delta_av, 3)}%"
        ax.plot(observed, predicted, **style.point(index), fillstyle=filled, markersize=5, label=label)
    span = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(span, span, color=style.GREY, linewidth=0.8, zorder=1, label="exact prediction")
    ax.set(xlim=span, ylim=span, xlabel="Observed share within the limits, P_ex", ylabel="Predicted, P_pr")
    style.legend(ax)
    return ax
