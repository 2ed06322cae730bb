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
from relfit.numeric import counted, probability
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import described
from relfit.report.decisions.tables import estimates, figures, on_screen, table_of
from relfit.report.page import Figure, Page, PageTable, bounds, duration, fixed, how_read
from relfit.report.render import style
from relfit.report.wording import in_years, level, stated, stated_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 15
_SUBJECTS = {"temp_c": "temperature", "load": "electrical load"}
_AXES = {"temp_c": "Temperature (°C)", "load": "Load, relative to the listed one"}


def shares(result: PartsPrediction, ax: Axes | None = None) -> Axes:
    """The parts with the largest shares of the failure rate.

    >>> ax = relfit.plots.shares(relfit.parts("buck_converter"))
    """
    ax, top = style.prepare(ax), result.parts[:MOST_BARS]
    ax.barh(range(len(top)), [100 * entry["share"] for entry in top], color=style.COLOURS[0])
    ax.set_yticks(range(len(top)), [style.literal(entry["part"][:30]) for entry in top])
    ax.set(xlabel="Share of the failure rate (%)", ylim=(len(top) - 0.5, -0.5))
    return ax


def mtbf(result: PartsPrediction, ax: Axes | None = None, *, against: str = "temp_c") -> Axes:
    """The MTBF against "temp_c" or "load".

    >>> ax = relfit.plots.mtbf(relfit.parts("buck_converter", ea=0.4, ref_temp_c=25))
    """
    curve = result.curves().get(against)
    if curve is None or not result.fit.value:
        raise RelfitError(
            f"no part's rate depends on {against!r}; give ea for 'temp_c', or load_exponent for 'load'"
        )
    ax, values = style.prepare(ax), np.linspace(min(curve), max(curve), 60)
    value, lower, upper = np.transpose([result.mtbf_at(**{against: each}).ends for each in values])
    ax.plot(values, value, label="MTBF", **style.line(0))
    if result.fit.confidence:
        ax.fill_between(
            values, lower, upper.clip(max=100 * value), alpha=0.18, lw=0, label=level(result.mtbf)
        )
    if (current := getattr(result, against)) is not None:
        ax.plot(current, result.mtbf.value, label="This prediction", **style.point(1))
    ax.set(xlabel=_AXES[against], ylabel="MTBF (h)")
    style.log_axis(ax, "y")
    style.legend(ax)
    return ax


def bathtub(result: PartsPrediction, ax: Axes | None = None) -> Axes:
    """The constant rate, the wear-out hazard and their sum.

    >>> ax = relfit.plots.bathtub(relfit.parts("buck_converter", wear_out=relfit.DN(mu=2e5, nu=0.5)))
    """
    if result.wear_out is None:
        raise RelfitError("the bathtub curve needs a wear-out life; pass wear_out")
    if not result.fit.value:
        raise RelfitError("the bathtub curve needs a constant rate above 0")
    hours, takeover, flat = result.wear_out_hours, result.takeover.value, result.fit.value
    end = 2.5 * takeover if 0 < takeover < math.inf else max(result.at, result.mtbf.value / 10)
    ax, times = style.prepare(ax), np.linspace(0, end, 400)[1:]
    wear = result.wear_out.life.hazard(times / hours) / hours * FIT_HOURS
    for index, (label, rates) in enumerate(
        {"Total": wear + flat, "Random": 0 * times + flat, "Wear-out": wear}.items()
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
        when = f"Wear-out takes over at {stated_time(time, 'h')}{in_years(time.value, 'h')}"
    return f"{when}. With it, the mission's reliability is {probability(result.reliability_with_wear_out)}."


def _tables(result: PartsPrediction) -> Iterator[PageTable]:
    """The main one first."""
    main, rest = on_screen(
        table_of(
            "Parts, by share",
            ["Part", *(each["part"] for each in result.parts)],
            figures("Quantity", [each["quantity"] for each in result.parts], 15),
            *estimates("FIT", [each["fit"] for each in result.parts]),
            ["Share (%)", *(fixed(100 * each["share"], 1) for each in result.parts)],
        )
    )
    yield from (main, *rest)
    for name, curve in result.curves().items():
        columns = figures(_AXES[name], curve), *estimates("MTBF (h)", list(curve.values()))
        yield table_of(f"MTBF against {_SUBJECTS[name]}", *columns)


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
        yield f"The system's wear-out is {described(result.wear_out)}.{unstated}"


def parts_page(result: PartsPrediction) -> Page:
    mission, (main, *rest) = result.reliability(result.at), _tables(result)
    survival = (
        f"The chance of no random failure in {duration(result.at, 'h')} is {probability(mission.value)}"
        + (f" ({bounds(mission, probability)})." if mission.confidence else ".")
    )
    plots = [Figure("The largest shares of the failure rate.", partial(shares, result))]
    for name in result.curves():
        plots.append(Figure(f"The MTBF against {_SUBJECTS[name]}.", partial(mtbf, result, against=name)))
    if result.wear_out:
        plots.append(Figure("The bathtub curve, without early failures.", partial(bathtub, result)))
    return Page(
        title="Parts prediction",
        claim=Claim(
            f"the system fails at {stated(result.fit, ' FIT')}",
            f"Its MTBF is {stated_time(result.mtbf, 'h', named=False)}{in_years(result.mtbf.value, 'h')}. "
            "That is not a service life: it holds only until wear-out begins.",
        ),
        blocks=[f"{survival} {_wear_out(result)}" if result.wear_out else survival, main],
        details=rest,
        figures=plots,
        data=how_read(result.listed.source),
        assumptions=list(_assumptions(result)),
        method=[
            "The rate is the sum of quantity × reference rate × factors. MOVER joins tested rates' bounds."
        ],
        warnings=result.warnings,
        sources=[result.listed.source, *(result.wear_out.sources if result.wear_out else ())],
    )
