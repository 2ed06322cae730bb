"""What a page says and shows of the lots of a drift test."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit
from relfit.degradation.fits.lot_lives import LotLives
from relfit.errors import RelfitError
from relfit.numeric import listing, number
from relfit.report.degradation.plots import compared, reading_name, time_axis
from relfit.report.page import PageTable, bounds, duration, level_name
from relfit.report.render import style
from relfit.report.wording import stated_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ASSUMED = "The lots tested are a random sample of the lots to come, and their median lives are lognormal."
METHOD = (
    "Lots are pooled unless they differ in level or in amplitude at p < 0.25. Otherwise the life is "
    "centred on their own lives, and its interval widened by Student's t on their scatter. "
    "A lot's own bound is the age at which the "
    "confidence band of its curve meets the limit, as in ICH Q1E. It holds if the curve's shape does."
)
_MOST_ROWS = 30


def are_apart(result: DegradationComparison) -> bool:
    return "lots" in result.answer and not result.answer["lots"]["pooled"]


def _word(result: DegradationComparison) -> str:
    """The user's own."""
    source = result.training.data.source
    header = source.columns.get("lot", "").lower() if source else ""
    return next((word for word in ("batch", "wafer") if word in header), "lot")


def _all_of_them(result: DegradationComparison) -> str:
    word = _word(result)
    return f"{len(result.answer['lots']['each']):,} {word}{'es' if word == 'batch' else 's'}"


def _curve(shape: str) -> str:
    return "straight line" if shape == "linear" else f"{shape} curve"


def worst(result: DegradationComparison) -> str:
    lots, test = result.answer["lots"], result.record.lots
    name, curve = lots["worst"], _curve(lots["shape"])
    median = lots["each"][name]["median"]
    differ = f"the {_all_of_them(result)} {'differ' if test and test.is_clear else 'may differ'}"
    if median.value == np.inf:
        return f"{differ}, and none reaches the limit on its own {curve}"
    if median.value == 0:
        return f"{differ}: the worst, {name}, is outside the limits from the start"
    life = stated_time(median, result.training.data.time_unit)
    return f"{differ}: the worst, {name}, has a median life of {life} on its own {curve}"


def new_lot(result: DegradationComparison, life: str) -> str:
    """The shelf life is the lowest bound of any lot, which need not be that of the worst."""
    lots, found = result.answer["lots"], ""
    lower = {name: each["median"].lower for name, each in lots["each"].items() if each["median"].lower >= 0}
    name = min(lower, key=lower.__getitem__, default=lots["worst"])
    if name != lots["worst"]:
        bound = duration(lower[name], result.training.data.time_unit)
        found = f"{_word(result).capitalize()} {name} is less sure, and has the lowest bound: {bound}. "
    return f"{found}For a unit from a new {_word(result)}, {life}."


def table(result: DegradationComparison) -> Iterator[PageTable]:
    if "lots" not in result.answer:
        return
    lots, word, unit = result.answer["lots"], _word(result), result.training.data.time_unit
    level, spread = level_name(result.questions.confidence, result.questions.sided), result.answer["lot_sd"]
    shown = 2 if result.lot_curves and result.lot_curves.has_replicates else 1
    rows = [
        [
            name,
            *(
                cell
                for life in (each["median"], each["b10"])[:shown]
                for cell in (number(life.value), bounds(life))
            ),
        ]
        for name, each in lots["each"].items()
    ]
    p_value = result.record.lots
    notes = [f"The {_all_of_them(result)} show no difference ({p_value}), so the answer pools them."]
    if are_apart(result):
        notes = [
            f"Between the {_all_of_them(result)} ({p_value}), ln(life) has a standard deviation of "
            f"{number(spread.value, 2)} ({level_name(spread.confidence or 0, 'two')} "
            f"{bounds(spread, lambda end: number(end, 2))})."
        ]
    notes.append("These bounds trust the shape, and allow for no error of a forecast.")
    if untold := [name for name, each in lots["each"].items() if np.isnan(each["median"].value)]:
        notes.append(f"There is no curve for {listing(untold)}, read at one age only.")
    if len(rows) > _MOST_ROWS:
        notes.append(f"These are the {_MOST_ROWS} worst; --json gives them all.")
    title = f"Each {word} on its own {_curve(lots['shape'])}" + (f" ({unit})" if unit else "")
    header = [word.capitalize(), "Median", level, "B10", level][: len(rows[0])]
    yield PageTable(title, header, rows[:_MOST_ROWS], " ".join(notes))


def _with_lots(result: DegradationFit | DegradationComparison) -> tuple[DegradationComparison, LotLives]:
    found = compared(result)
    if found.lot_curves is None:
        raise RelfitError("this plot needs two lots or more, a shape and, under stress, a condition")
    return found, found.lot_curves


def lot_paths(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """Each lot's readings and its own curve. Beyond six lots, only the worst are told apart.

    >>> cracks = relfit.load_dataset("fatigue").eval("lot = unit % 3")
    >>> ax = relfit.plots.lot_paths(relfit.compare_degradation(cracks, "paris", upper=1.7778))
    """
    (result, curves), ax = _with_lots(result), style.prepare(ax)
    fit, (_, age, value) = result[curves.fit.name], curves.readings
    lives = np.sort(curves.medians[np.isfinite(curves.medians)])
    last = float(np.clip(1.15 * lives[: len(style.COLOURS)].max(initial=0), 1.05 * age.max(), 4 * age.max()))
    t = np.linspace(0, last, 120)
    paths, order = curves.curves(t[:, None]), np.argsort(curves.medians, kind="stable")
    named = len(style.COLOURS) - 1
    for rank, lot in enumerate(order.tolist()):
        line, point = style.line(rank), style.point(rank)
        label = style.literal(curves.names[lot])
        if rank >= named:
            line, point = (
                {"color": "#bbbbbb", "zorder": 1},
                {"color": "#bbbbbb", "zorder": 1, "marker": ".", "linestyle": ""},
            )
            label = "the others" if rank == named else "_again"
        own = np.flatnonzero(curves.lot == lot)
        own = own[:: 1 + len(own) // 500]
        ax.plot(age[own], value[own], **point, markersize=3.5 if len(age) < 200 else 2, alpha=0.7)
        ax.plot(t, paths[:, lot], **line, linewidth=1.6, label=label)
    ends = [end for end in fit.training.sample.absolute(fit.limits) if end is not None]
    for index, end in enumerate(ends):
        ax.axhline(end, color="black", linewidth=1.2, label="_again" if index else "limit")
    low, high = min(value.min(), *ends), max(value.max(), *ends)
    ax.set(ylim=(low - 0.08 * (high - low), high + 0.08 * (high - low)), ylabel=reading_name(fit))
    time_axis(ax, fit, last, rooted=True)
    style.legend(ax)
    return ax


def lot_lives(result: DegradationFit | DegradationComparison, ax: Axes | None = None) -> Axes:
    """Each lot's median life with its interval, the worst first, and then the answer's.

    >>> cracks = relfit.load_dataset("fatigue").eval("lot = unit % 3")
    >>> ax = relfit.plots.lot_lives(relfit.compare_degradation(cracks, "paris", upper=1.7778))
    """
    result, ax = _with_lots(result)[0], style.prepare(ax)
    answer, fit = result.answer, result[result.basis[0]]
    each = [(name, lives["median"]) for name, lives in answer["lots"]["each"].items()]
    rows = {name: (0, median) for name, median in each[:_MOST_ROWS] if not np.isnan(median.value)}
    rows[f"a unit from a new {_word(result)}" if are_apart(result) else "all, pooled"] = (1, answer["median"])
    style.interval_rows(ax, rows, fit.prediction.horizon)
    level = level_name(result.questions.confidence, result.questions.sided)
    ax.set_xlabel(f"{style.with_unit('Median life', fit.time_unit)}, with its {level}")
    return ax
