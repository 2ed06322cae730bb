"""Plots of a degradation fit, or of the chosen model of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit
from relfit.degradation.fits.remaining import own_residuals
from relfit.degradation.lot.crossings import Crossings
from relfit.degradation.lot.initial_values import Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.sample import Sample, mean_by
from relfit.degradation.models.shape import ShapeModel
from relfit.degradation.prediction.control_lot import Validation
from relfit.errors import RelfitError, hushed
from relfit.numeric import Floats, Ints, number
from relfit.report.page import level_name, stress_label
from relfit.report.render import style
from relfit.report.verdict import mark_on_curve, required_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 300
_LEVEL_COLOURS = ("#7f7f7f", "#8c6d31", "#6b4c9a", "#222222", "#1b7f79")  # apart from those of the shapes


def limit_label(limits: Limits, relative: bool) -> str:
    lower, upper = (
        None if end is None else f"{100 * end:.10g}%" if relative else f"{end:,.10g}" for end in limits
    )
    return f"<= {upper}" if lower is None else f">= {lower}" if upper is None else f"{lower} to {upper}"


def compared(result: DegradationFit | DegradationComparison) -> DegradationComparison:
    if not isinstance(result, DegradationFit | DegradationComparison):
        raise RelfitError("this plot needs a degradation fit or comparison")
    return DegradationComparison.of(result) if isinstance(result, DegradationFit) else result


def shape_shown(result: DegradationComparison) -> DegradationFit | None:
    """The answer's leading shape or, where all are rejected, the closest."""
    fits = [result[name] for name in result.basis] or result.fits
    return next((fit for fit in fits if isinstance(fit.model, ShapeModel)), None)


def _levels(sample: Sample) -> Iterator[tuple[Ints, dict[str, Any], str]]:
    """The specimens at each stress, with a look and a label; all together where the levels are many."""
    if not 0 < sample.level.max() < len(_LEVEL_COLOURS):
        yield np.arange(sample.units), {**style.point(0), "color": style.GREY}, "readings"
        return
    for level in range(sample.level.max() + 1):
        here = np.flatnonzero(sample.level == level)
        label = stress_label({name: values[here[0]] for name, values in sample.stress.items()})
        yield here, {**style.point(level), "color": _LEVEL_COLOURS[level]}, style.literal(label)


def _readings(ax: Axes, fit: DegradationFit) -> None:
    from matplotlib.collections import LineCollection

    sample, outliers = fit.training.whole, fit.training.outliers
    specimen, time, value = sample.paths
    ages = time * fit.paces_of(sample)[specimen] if fit.ready else time
    points = np.column_stack([ages, value])
    shown = np.unique(np.linspace(0, sample.units - 1, _MOST_PATHS).astype(int))
    for here, look, label in _levels(sample):
        rows = [
            np.arange(*np.searchsorted(specimen, [each, each + 1])) for each in np.intersect1d(here, shown)
        ]
        # A logger's record needs no more points than the page can show.
        lines = [points[own[~outliers[own]][:: 1 + len(own) // 300]] for own in rows]
        if len(shown) < sample.units and label == "readings":
            label = f"{len(shown)} of {sample.units:,} specimens"
        if lines:
            ax.add_collection(LineCollection(lines, colors=look["color"], linewidths=0.6, alpha=0.5))
            size = 2.5 if max(map(len, lines)) < 40 else 0.6
            ax.plot(*np.concatenate(lines).T, **look, markersize=size, alpha=0.6, label=label)
    if outliers.any():
        ax.plot(ages[outliers], value[outliers], "x", color="black", label="outlier")


def _fan(ax: Axes, fits: Sequence[DegradationFit], t: Floats) -> Floats:
    """The typical specimen under each shape, and the band that their intervals span. Returns its edges."""
    edges = []
    for index, fit in enumerate(fits):
        assert isinstance(fit.model, ShapeModel)
        curve, drawn = (fit.model.typical(each.params, t) for each in (fit.prediction, fit.replicates))
        # Orange is the limit's.
        ax.plot(
            t, curve[0], **style.line(index + (index > 0)), linewidth=1.2 if index else 2.2, label=fit.name
        )
        edges += list(np.quantile(drawn, [0.05, 0.95], axis=0))
    low, high = np.min(edges, axis=0), np.max(edges, axis=0)
    ax.fill_between(t, low, high, color=style.COLOURS[0], alpha=0.13, linewidth=0, label="typical path, 90%")
    return np.array([low, high])


def _band(ax: Axes, fit: DegradationFit, t: Floats, low: float, high: float) -> Floats:
    prediction = replace(fit.prediction, starts=Starts.coarse(fit.sample) if fit.sample.has_starts else None)
    mean, lower, upper = prediction.band(t, low - 20 * (high - low), high + 20 * (high - low))
    ax.plot(t, mean, **style.line(0), linewidth=2, label=f"m(t), {fit.name}")
    ax.fill_between(t, lower, upper, color=style.COLOURS[0], alpha=0.15, linewidth=0, label="90% of readings")
    return np.array([lower, upper])


def time_axis(ax: Axes, fit: DegradationFit, last: float | None, *, rooted: bool = False) -> None:
    is_aged = bool(fit.ready and fit.condition)
    label = style.with_unit(
        f"Equivalent age at {stress_label(fit.condition or {})}" if is_aged else "Time", fit.time_unit
    )
    if rooted and is_aged and last:  # the cooler levels would vanish at the left of a linear axis
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
        ax.set_xticks([float(f"{tick:.1g}") for tick in last * np.array([0, 0.04, 0.16, 0.4, 0.8])])
        label += ", square-root scale"
    else:
        ax.locator_params(axis="x", nbins=5)
    if last:
        ax.set_xlim(0, last)
        style.shade_extrapolated(ax, high=fit.ages.max(initial=0))
    ax.set_xlabel(label)
    ax.xaxis.set_major_formatter(lambda value, _: number(value))


def reading_name(fit: DegradationFit) -> str:
    header = fit.data.source.columns.get("value", "value") if fit.data.source else "value"
    name = "Reading" if header.lower() == "value" else header
    return style.literal(
        f"{name} / initial value" if fit.training.relative and not fit.training.sample.relative else name
    )


def _reach(result: DegradationComparison, fit: DegradationFit) -> float:
    """A time far enough to show the median life and most of its interval."""
    horizon, median = fit.prediction.horizon, result.answer["median"]
    wanted = (
        min(np.nan_to_num(median.upper, nan=np.inf, posinf=np.inf), 1.6 * median.value)
        if median.value < np.inf
        else 1.4 * horizon
    )
    return float(
        np.clip(
            1.1 * max(wanted, *required_times(result.requirement), np.nan_to_num(median.value, posinf=0)),
            1.05 * horizon,
            30 * horizon,
        )
    )


def paths(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """Each specimen as a line, and the limits; with the allowed shapes, or a named model's band
    of readings.

    >>> ax = relfit.plots.paths(relfit.fit_degradation("fatigue", "paris", upper=1.7778))
    """
    result, ax = compared(result), style.prepare(ax)
    shape, training = shape_shown(result), result.training
    fit = shape or result.chosen or result.fits[0]
    _readings(ax, fit)
    ends = np.unique(
        [end for limits in training.limits for end in training.whole.absolute(limits) if end is not None]
    )
    for index, end in enumerate(ends):
        ax.axhline(end, **style.line(1), linewidth=1.2, label="_again" if index else "limit")
    seen = np.concatenate([training.whole.paths[2], ends])
    low, high, last = seen.min(), seen.max(), _reach(result, fit) if fit.ready else None
    if last:
        t = last * np.linspace(0, 1, 120 if shape else 50) ** 2
        shapes = [result[name] for name in result.basis if isinstance(result[name].model, ShapeModel)] or [
            fit
        ]
        edges = _fan(ax, shapes, t) if shape else _band(ax, fit, t, low, high)
        room = (0.15 if shape else 0.5) * (high - low)
        low, high = np.clip(edges.min(), low - room, low), np.clip(edges.max(), high, high + room)
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    mark_on_curve(ax, result.requirement)
    time_axis(ax, fit, last, rooted=True)
    ax.set_ylabel(reading_name(fit))
    style.legend(ax)
    return ax


def residuals(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """Each reading less its specimen's own curve, and their mean at each read-out with two
    standard errors.

    >>> ax = relfit.plots.residuals(relfit.fit_degradation("fatigue", "paris", upper=1.7778))
    """
    fit = shape_shown(compared(result))
    if fit is None:
        raise RelfitError("this plot needs a shape: fit with no model named, or with one such as 'linear'")
    ax, (table, misses) = style.prepare(ax), own_residuals(fit)
    ax.axhline(0, color="black", linewidth=0.8)
    for here, look, label in _levels(fit.training.sample):
        seen = table.seen & np.isin(table.specimen, here)[:, None]
        ax.plot(table.time[seen], misses[seen], **look, markersize=2.5, alpha=0.35, label=label)
        readouts = [seen & (table.readout == each) for each in np.unique(table.readout[seen])]
        if table.shares_readouts:
            times, means = ([values[each].mean() for each in readouts] for values in (table.time, misses))
            errors = [2 * misses[each].std() / np.sqrt(max(each.sum() - 1, 1)) for each in readouts]
            is_alone = label == "readings"
            colour, name = (
                (style.COLOURS[0], "mean, ± 2 standard errors") if is_alone else (look["color"], "_mean")
            )
            ax.errorbar(times, means, errors, color=colour, linewidth=1.4, capsize=2, label=name)
    ax.set(xlabel=style.with_unit("Time", fit.time_unit), ylabel=f"{reading_name(fit)}, less its own curve")
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    style.legend(ax)
    return ax


def reliability(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """The answer's reliability with its interval, against Kaplan and Meier's steps through the
    crossings seen.

    >>> ax = relfit.plots.reliability(relfit.fit_degradation("fatigue", "paris", upper=1.7778))
    """
    result, ax = compared(result), style.prepare(ax)
    answer, training = result.answer_fit, result.training
    if answer is None:
        raise RelfitError("this plot needs a life: a model that applies and, under stress, a condition")
    fit = result[result.basis[0]] if result.basis else shape_shown(result) or result[str(result.best)]
    last = 1.25 * _reach(result, fit) if result.basis else 1.05 * fit.prediction.horizon
    t = np.linspace(0, last, 100)
    with hushed():
        found = answer.reliability(t, confidence=result.questions.confidence)
    if result.basis:
        ax.plot(t, found.value, **style.line(0), linewidth=2, label="answer")
    level = level_name(result.questions.confidence, "two")
    ax.fill_between(t, found.lower, found.upper, color=style.COLOURS[0], alpha=0.15, linewidth=0, label=level)
    crossings = Crossings.of(training.whole, training.outliers, fit.limits)
    for here, look, label in _levels(training.whole):
        seen = crossings.take(np.isin(crossings.specimen, here))
        seen = replace(seen, time=seen.time * fit.paces_of(training.whole)[seen.specimen])
        name = "crossings seen" if label == "readings" else f"seen, {label}"
        if training.whole.destructive:  # each specimen tells only whether it had failed by then
            times, group = np.unique(seen.time, return_inverse=True)
            ax.plot(times, 1 - mean_by(group, 1.0 * seen.failed), **look, markersize=4, label=name)
        else:
            times, shares = seen.survival()
            colour = "black" if label == "readings" else look["color"]
            ends = [0, *times, seen.time.max()], [1, *shares, shares.min(initial=1)]
            ax.step(*ends, where="post", color=colour, linewidth=1.2, label=name)
    mark_on_curve(ax, result.requirement, lambda failed: 1 - failed)
    ax.set(ylim=(-0.02, 1.02), ylabel="Reliability")
    time_axis(ax, fit, last)
    style.legend(ax)
    return ax


def validation(result: Validation | DegradationComparison, ax: Axes | None = None) -> Axes:
    """P_pr against P_ex at each time and limit: for every model of a comparison, or for one validation.

    >>> lot, control = "synthetic_kt872a_train", "synthetic_kt872a_control"
    >>> ax = relfit.plots.validation(relfit.compare_degradation(lot, "moments", upper=900, control=control))
    """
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
