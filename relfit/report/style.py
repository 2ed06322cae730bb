"""The look that all plots share: colours for colour-blind readers, and line styles that survive print."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The Okabe–Ito palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
SIZE = (7.0, 4.2)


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


def legend(ax: Axes) -> None:
    """Beside the plot, where it hides no data."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
