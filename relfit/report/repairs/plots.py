"""The plots of a log of repairs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import number
from relfit.repairable.result import Repairs
from relfit.report.page import level_name
from relfit.report.render import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SYSTEMS, MOST_STRETCHES = 50, 8
LABELS = {"power": "Power law", "constant": "Constant rate"}


def _prepare(result: Repairs, ax: Axes | None, label: str, ahead: float = 0) -> Axes:
    from matplotlib import ticker

    ax = style.prepare(ax)
    ax.set(xlim=(0, 1.02 * (result.log.longest + ahead)), xlabel=style.with_unit("Age", result.log.time_unit))
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    ax.set_ylabel(label)
    return ax


def _require_repairs(result: Repairs) -> None:
    if not result.log.repairs:
        raise RelfitError("there is no repair to plot")


def mean_repairs(result: Repairs, ax: Axes | None = None) -> Axes:
    """Nelson's mean cumulative function with its band, and each process. A curve that bends up is wear.

    >>> ax = relfit.plots.mean_repairs(relfit.repairs("synthetic_repairs"))
    """
    _require_repairs(result)
    log, ax = result.log, _prepare(result, ax, "Repairs of a system so far", result.ahead or 0)
    first = float(log.start.min())
    ages = [first, *(step["age"] for step in result.mcf), log.longest]
    ends = [step["mean"].ends for step in result.mcf]
    mean, lower, upper = np.transpose([np.zeros(3), *ends, ends[-1]])
    ax.step(ages, mean, where="post", color="black", linewidth=1.2, label="Observed")
    if log.systems > 1:
        label = level_name(result.confidence, result.sided)
        upper = np.minimum(upper, 3 * mean[-1]) if np.isinf(upper).any() else upper
        ax.fill_between(
            ages, lower, upper, step="post", color=style.COLOURS[5], alpha=0.25, lw=0, label=label
        )
    along = np.linspace(first, log.longest + (result.ahead or 0), 200)
    for index, (name, label) in enumerate(LABELS.items()):
        if params := result[name]["params"]:
            expected = (along / params["scale"]) ** params.get("shape", 1)
            ax.plot(along, expected - expected[0], label=label, **style.line(index))
    ax.set_ylim(0, None)
    if result.ahead:
        style.shade_extrapolated(ax, high=log.longest)
    style.legend(ax)
    return ax


def mtbf_by_age(result: Repairs, ax: Axes | None = None) -> Axes:
    """The MTBF in stretches of age with equal numbers of repairs, each process, and the answer.

    >>> ax = relfit.plots.mtbf_by_age(relfit.repairs("synthetic_repairs"))
    """
    _require_repairs(result)
    log, ax = result.log, _prepare(result, ax, style.with_unit("MTBF", result.log.time_unit))
    ages, first = np.sort(log.age[log.counted]), log.start.min()
    stretches = int(np.clip(np.sqrt(len(ages) / 1.5), 1, MOST_STRETCHES))
    cuts = ages[len(ages) * np.arange(1, stretches) // stretches - 1]
    edges = np.unique([first, *cuts, log.longest])
    time = np.diff([(np.clip(edge, log.start, log.end) - log.start).sum() for edge in edges])
    seen = np.diff(np.searchsorted(ages, edges[1:], "right"), prepend=0)
    observed = time / np.where(seen > 0, seen, np.nan)
    ax.hlines(observed, edges[:-1], edges[1:], color="black", linewidth=1.2, label="Observed")
    if params := result["power"]["params"]:
        along = np.linspace(first + (edges[1] - first) / 4, log.longest, 200)
        law = along / params["shape"] / (along / params["scale"]) ** params["shape"]
        ax.plot(along, law, label=LABELS["power"], **style.line(0))
    ax.axhline(result.answer["mtbf_average"].value, label=LABELS["constant"], **style.line(1))
    present = result.answer["mtbf"]
    shown = [end if 0 < end < np.inf else present.value for end in (present.lower, present.upper)]
    ax.plot([log.longest] * 2, shown, color=style.COLOURS[0], marker="_")
    label = f"Present, with its {level_name(result.confidence, result.sided)}"
    ax.plot(log.longest, present.value, label=label, **style.point(0))
    style.log_axis(ax, "y")
    style.legend(ax)
    return ax


def repair_events(result: Repairs, ax: Axes | None = None) -> Axes:
    """A line for the time that each system was watched, and a mark for each repair.

    >>> ax = relfit.plots.repair_events(relfit.repairs("synthetic_repairs"))
    """
    log = result.log
    shown = np.sort(np.argsort(-log.counts, kind="stable")[:MOST_SYSTEMS])
    ax = _prepare(
        result, ax, f"The {len(shown)} systems with most repairs" if log.systems > len(shown) else ""
    )
    ax.hlines(np.arange(len(shown)), log.start[shown], log.end[shown], color=style.GREY, linewidth=0.8)
    rows = log.counted & np.isin(log.owner, shown)
    place = np.searchsorted(shown, log.owner[rows])
    ax.plot(log.age[rows], place, markersize=4, alpha=0.7, rasterized=len(place) > 5000, **style.point(1))
    names = [style.literal(log.names[index][:24]) for index in shown]
    ax.set_yticks(range(len(shown)), names, fontsize=min(10, 250 / len(shown)))
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.grid(False, axis="y")
    return ax
