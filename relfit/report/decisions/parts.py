"""The page and the plots of a parts prediction."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.data.source import FIT_HOURS
from relfit.decisions.parts.result import PartsPrediction
from relfit.errors import RelfitError
from relfit.numeric import counted, number, probability
from relfit.report.claim import Claim
from relfit.report.decisions.standby import describe
from relfit.report.page import (
    Figure,
    Page,
    PageTable,
    bounds,
    duration,
    fixed,
    how_read,
    interval_name,
    with_interval,
)
from relfit.report.render import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 15
_SUBJECTS = {"temp_c": "temperature", "load": "electrical load"}
_AXES = {"temp_c": "Temperature (°C)", "load": "Load, relative to the listed one"}


def shares(result: PartsPrediction, ax: Axes | None = None) -> Axes:
    """The parts with the largest shares of the failure rate."""
    ax, top = style.prepare(ax), result.parts[:MOST_BARS]
    ax.barh(range(len(top)), [100 * entry["share"] for entry in top], color=style.COLOURS[0])
    ax.set_yticks(range(len(top)), [style.literal(entry["part"][:30]) for entry in top])
    ax.set(xlabel="Share of the failure rate (%)", ylim=(len(top) - 0.5, -0.5))
    return ax


def mtbf(result: PartsPrediction, ax: Axes | None = None, *, against: str = "temp_c") -> Axes:
    """The MTBF against "temp_c" or "load"."""
    curve = result.curves().get(against)
    if curve is None or not result.fit.value:
        raise RelfitError(
            f"no part's rate depends on {against!r}; give ea for 'temp_c', or load_exponent for 'load'"
        )
    ax, values = style.prepare(ax), np.linspace(min(curve), max(curve), 60)
    value, lower, upper = np.transpose(
        [(e.value, e.lower, e.upper) for e in (result.mtbf_at(**{against: v}) for v in values)]
    )
    ax.plot(values, value, label="MTBF", **style.line(0))
    if result.fit.confidence:
        ax.fill_between(
            values,
            lower,
            np.minimum(upper, 100 * value),
            alpha=0.18,
            linewidth=0,
            label=interval_name(result.mtbf),
        )
    if (current := getattr(result, against)) is not None:
        ax.plot(current, result.mtbf.value, label="This prediction", **style.point(1))
    ax.set(xlabel=_AXES[against], ylabel="MTBF (h)")
    style.log_axis(ax, "y")
    style.legend(ax)
    return ax


def bathtub(result: PartsPrediction, ax: Axes | None = None) -> Axes:
    """The constant rate, the wear-out hazard and their sum."""
    if result.wear_out is None:
        raise RelfitError("the bathtub curve needs a wear-out life; pass wear_out")
    if not result.fit.value:
        raise RelfitError("the bathtub curve needs a constant rate above 0")
    hours, takeover, flat = result.wear_out_hours, result.takeover.value, result.fit.value
    end = 2.5 * takeover if 0 < takeover < math.inf else max(result.at, result.mtbf.value / 10)
    ax, times = style.prepare(ax), np.linspace(0, end, 400)[1:]
    wear = result.wear_out.life.hazard(times / hours) / hours * FIT_HOURS
    for index, (label, rates) in enumerate(
        (("Total", wear + flat), ("Random", np.full_like(wear, flat)), ("Wear-out", wear))
    ):
        ax.plot(times, rates, label=label, **style.line(index))
    if 0 < takeover < math.inf:
        ax.axvline(takeover, color=style.GREY, linewidth=0.8, label="Wear-out takes over")
    top = 6 * flat if 0 < takeover < math.inf else 1.5 * (flat + np.median(wear))
    ax.set(xlim=(0, end), ylim=(0, top), xlabel="Time (h)", ylabel="Failure rate (FIT)")
    if reach := result.wear_out.reach:
        style.shade_extrapolated(ax, high=hours * reach.longest)
    style.legend(ax)
    return ax


def _wear_out(result: PartsPrediction) -> str:
    time = result.takeover
    if time.value == math.inf:
        when = "The wear-out failure rate never rises past the constant rate"
    elif time.value == 0:
        when = "The added life's failure rate is above the constant rate from the start"
    else:
        when = f"Wear-out takes over at {duration(time.value, 'h')}{with_interval(time)}"
    return f"{when}. With it, the mission's reliability is {probability(result.reliability_with_wear_out)}."


def _tables(result: PartsPrediction) -> Iterator[PageTable]:
    wide = bool(result.fit.confidence)
    interval = [interval_name(result.fit).replace(f" {result.fit.method}", "")] * wide
    rows = [
        [
            e["part"],
            f"{e['quantity']:,}",
            number(e["fit"].value),
            *[bounds(e["fit"])] * wide,
            fixed(100 * e["share"], 1),
        ]
        for e in result.parts
    ]
    yield PageTable("Parts, by share", ["Part", "Quantity", "FIT", *interval, "Share (%)"], rows)
    for name, curve in result.curves().items():
        rows = [[f"{value:g}", number(e.value), *[bounds(e)] * wide] for value, e in curve.items()]
        yield PageTable(f"MTBF against {_SUBJECTS[name]}", [name, "MTBF (h)", *["Interval"] * wide], rows)


def _assumptions(result: PartsPrediction) -> Iterator[str]:
    yield "Rates are constant, and any part's failure is the system's."
    if result.count_only:
        yield "Parts count: the pi factors are left at 1."
    if not result.fit.confidence:
        yield "The rates are plain numbers, so the result has no interval."
    if result.temp_c is not None:
        yield f"Rates are moved to {result.temp_c:g} C by Arrhenius, on top of their pi factors."
    if result.load != 1:
        yield f"The load is {result.load:g} times the listed one."
    for values, what in ((result.listed.ea, "temperature"), (result.listed.load_exponent, "load")):
        if 0 < (blank := np.isnan(values).sum()) < len(values):
            yield f"For {counted(blank, 'part')}, the rate is taken not to depend on {what}."
    if result.wear_out:
        unstated = "" if result.wear_out.time_unit else " Its times are taken as hours."
        yield f"The system's wear-out is {describe(result.wear_out)}.{unstated}"


def parts_page(result: PartsPrediction) -> Page:
    mission = result.reliability(result.at)
    limits = with_interval(mission, probability)
    blocks: list[PageTable | str] = [
        f"The chance of no random failure in {duration(result.at, 'h')} is "
        f"{probability(mission.value)}{limits}.",
        *([_wear_out(result)] if result.wear_out else []),
        *_tables(result),
    ]
    if len(result.curves()) < 2:
        blocks.append(
            "The MTBF against temperature needs --ea and --ref-temp, and against load "
            "--load-exponent, or such columns."
        )
    figures = [Figure("The largest shares of the failure rate.", partial(shares, result))]
    figures += [
        Figure(f"The MTBF against {_SUBJECTS[name]}.", partial(mtbf, result, against=name))
        for name in result.curves()
    ]
    if result.wear_out:
        figures.append(Figure("The bathtub curve, without early failures.", partial(bathtub, result)))
    return Page(
        title="Parts prediction",
        claim=Claim(
            f"The system fails at {number(result.fit.value)} FIT{with_interval(result.fit)}",
            f"Its MTBF is {duration(result.mtbf.value, 'h')}{with_interval(result.mtbf)}. An MTBF is not a "
            "service life: it holds only until wear-out begins.",
        ),
        blocks=blocks,
        figures=figures,
        data=how_read(result.listed.source),
        assumptions=list(_assumptions(result)),
        method=[
            "The rate is the sum of quantity × reference rate × factors. Tested rates' "
            "intervals are combined by MOVER."
        ],
        warnings=result.warnings,
        sources=[result.listed.source, *(result.wear_out.sources if result.wear_out else ())],
    )
