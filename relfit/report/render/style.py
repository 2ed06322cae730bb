"""The look that all plots share: colours for colour-blind readers, and line styles that survive print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from relfit.distributions import FAMILIES
from relfit.inference.estimate import Estimate
from relfit.numeric import Array, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The Okabe–Ito palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
SIZE = (6.4, 4.2)


def line(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def point(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "linestyle": ""}


def literal(text: str) -> str:
    """Users' text for a label: matplotlib would read `$…$` as mathematics, and hide a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def with_unit(label: str, unit: str | None) -> str:
    return literal(f"{label} ({unit})" if unit else label)


def prepare(ax: Axes | None) -> Axes:
    """The given axes, or new ones, in the common style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.grid(color="#dddddd", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def shade_extrapolated(ax: Axes, low: float | None = None, high: float | None = None) -> None:
    """Shade the x axis outside the observed range. Call it once the limits are set."""
    limits = ax.get_xlim()
    left, right = sorted(limits)
    label = "extrapolated"
    for start, end in ((left, low), (high, right)):
        if start is not None and end is not None and start < end:
            ax.axvspan(start, end, color="#000000", alpha=0.06, linewidth=0, zorder=0, label=label)
            label = "_again"
    ax.set_xlim(limits)


def mark_required(ax: Axes, x: float, y: float | None = None, label: str = "requirement") -> None:
    """A line across the plot or, with `y`, a star."""
    if y is None:
        ax.axvline(x, color="black", linestyle="--", linewidth=1.2, label=label)
    else:
        ax.plot(x, y, "*", color="black", markersize=12, markeredgecolor="white", zorder=5, label=label)


def legend(ax: Axes) -> None:
    """Above the plot, where it hides no data."""
    if labels := ax.get_legend_handles_labels()[1]:
        columns = max(1, min(5, 76 // (max(map(len, labels)) + 5)))
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1.01), ncols=columns, frameon=False, fontsize="small")


def index_of(family: str, name: str, names: Sequence[str]) -> int:
    """A family keeps its look from plot to plot, unless it appears under several laws."""
    return list(FAMILIES).index(family) if name == family and family in FAMILIES else names.index(name)


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A log scale with plain numbers, and enough of them where it spans less than a decade or two."""
    from matplotlib import ticker

    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    low, high = axis.get_view_interval()
    if high / low < 7:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif high / low < 150:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 40 else (1, 3)))
    elif which == "x":
        axis.set_major_locator(ticker.LogLocator(numticks=7))
    if high / low < 150 or 1e-3 < low < high < 2e6:
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def interval_rows(ax: Axes, rows: Mapping[str, tuple[int, Estimate]], reference: float) -> None:
    """An estimate a row, each with the index of its look, on a log axis. An arrow is an open end."""
    ends = np.array([[e.value, e.lower, e.upper] for _, e in rows.values()] + [[reference] * 3])
    finite = ends[(ends > 0) & (ends < np.inf)]
    low, high = finite.min(), min(finite.max(), finite.min() * 1e8)
    margin = max((high / low) ** 0.08, 1.01) if high > low else 10
    left, right = low / margin, high * margin
    for place, (index, estimate) in enumerate(rows.values()):
        colour = point(index)["color"]
        ax.plot(np.clip([estimate.lower, estimate.upper], left, right), [place] * 2, color=colour, marker="|")
        ax.plot(estimate.value, place, **point(index))
        for beyond, end, marker in ((estimate.lower < left, left, "<"), (estimate.upper > right, right, ">")):
            if beyond:
                ax.plot(end, place, color=colour, marker=marker, markerfacecolor="white", clip_on=False)
    ax.set_yticks(range(len(rows)), map(literal, rows))
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    log_axis(ax, "x")


def prior_and_posterior(ax: Axes, prior: Array, posterior: Array, *, logarithmic: bool) -> None:
    """Infinite draws lie off the axis, so a curve's area is the chance of a finite value."""
    scaled = [np.log10(np.maximum(draws, 1e-300)) if logarithmic else draws for draws in (prior, posterior)]
    finite = [draws[draws < np.inf] for draws in scaled]
    spans = np.quantile(finite[0], [0.03, 0.97]), np.quantile(finite[1], [0.001, 0.995])
    low, high = np.min(spans), min(np.max(spans), spans[1][1] + 8)
    for index, (label, draws) in enumerate(zip(("Prior", "Posterior"), scaled, strict=True)):
        counts, edges = np.histogram(draws, 45, tuple(spans[1]) if index else (low, high))
        heights = counts / len(draws) / np.diff(edges)
        middles = (edges[1:] + edges[:-1]) / 2
        ax.plot(10**middles if logarithmic else middles, heights, label=label, **line(1 - index))
    ax.set(ylim=(0, None), ylabel="Density, per decade" if logarithmic else "Density")
    if logarithmic:
        ax.set_xlim(10**low, 10**high)
        log_axis(ax, "x")
