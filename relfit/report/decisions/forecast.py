"""The page and the plots of a forecast."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.decisions.forecast.result import Forecast
from relfit.inference.estimate import Estimate
from relfit.numeric import number
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import described, headline, left_out
from relfit.report.page import Figure, Page, PageTable, how_read, level_name
from relfit.report.render import style
from relfit.report.wording import counted, rounded, supported_digits, time_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _whole_ticks(ax: Axes, axis: str) -> None:
    from matplotlib import ticker

    getattr(ax, axis).set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    getattr(ax, axis).set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))


def failures_ahead(result: Forecast, ax: Axes | None = None) -> Axes:
    """The failures to expect in each period, with their prediction intervals."""
    ax, edges = style.prepare(ax), result.edges
    value, lower, upper = np.transpose([period["failures"].ends for period in result.answer["periods"]])
    middles = (edges[1:] + edges[:-1]) / 2
    ax.bar(middles, value, 0.85 * np.diff(edges), color=style.COLOURS[5], label="Expected")
    label = level_name(result.confidence, result.sided).replace("%", "% prediction")
    if result.sided == "two":
        ax.errorbar(
            middles, lower, [0 * lower, upper - lower], fmt="none", color="black", capsize=3, label=label
        )
    else:
        ax.plot(middles, lower if result.sided == "lower" else upper, "k_", markersize=12, label=label)
    ax.set(
        xlim=edges[[0, -1]],
        xlabel=style.with_unit("Time from now", result.time_unit),
        ylabel="Failures in the period",
    )
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    _whole_ticks(ax, "yaxis")
    if len(edges) <= 13:
        ax.set_xticks(edges, map(number, edges))
    style.legend(ax)
    return ax


def total_failures(result: Forecast, ax: Axes | None = None) -> Axes:
    """The chance that the failures in all exceed a number, under each model that the answer spans."""
    ax, life = style.prepare(ax), result.life
    for name in life.basis:
        total = result.counts[name][0]
        # Further out, the doubt about the fit has not been traced.
        counts = np.unique(
            np.linspace(max(total.quantile(0.025) - 1, 0), total.quantile(0.975) + 1, 200).round()
        )
        look = style.line(style.index_of(life.models[name].name, name, list(life.models)))
        chances = [1 - total.at_most(count) for count in counts]
        ax.step(counts, chances, where="post", label=style.literal(life.label(name)), **look)
    ax.set(ylim=(0, 1.02), xlabel="Failures in all", ylabel="Chance of more than this")
    _whole_ticks(ax, "xaxis")
    style.legend(ax)
    return ax


def _range(failures: Estimate, digits: int = 15) -> str:
    """Both ends belong to the interval, so they are rounded outwards."""
    lower, upper = (
        rounded(failures.lower, digits, ROUND_FLOOR),
        rounded(failures.upper, digits, ROUND_CEILING),
    )
    both = lower if lower == upper else f"{lower} to {upper}"
    return {"two": both, "lower": f"at least {lower}", "upper": f"at most {upper}"}[failures.sided]


def _answer(result: Forecast) -> Claim:
    failures, unit = result.answer["failures"], result.time_unit
    digits = max(min(supported_digits(failures), len(f"{failures.value:.0f}")), 2)
    units = counted(round(result.at_risk.count.sum()), "unit")
    covered = f", before they reach the age of {time_in(result.until_age, unit)}" if result.until_age else ""
    level = level_name(result.confidence, result.sided).replace("%", "% prediction")
    about = f"about {rounded(failures.value, digits)}" if failures.value >= 0.01 else "probably none"
    if failures.value == 0 < failures.upper:  # no failure has been seen, so there is only a bound
        about = "an unknown number" if result.sided == "lower" else f"up to {failures.upper:,.0f}"
    claim = (
        f"{about} of the {units} will fail in the next "
        f"{time_in(result.ahead, unit or 'time units')}{covered} ({level}: {_range(failures, digits)})"
    )
    return headline(claim, result.life)


def _understood(result: Forecast) -> str:
    fleet, ages = result.fleet, result.fleet.age[result.fleet.age < result.at_risk.until]
    told = []
    if len(ages):
        youngest = f"{number(ages[0])} to " if len(ages) > 1 else ""
        told.append(f"{result.in_service:,} in service, aged {youngest}{time_in(ages[-1], result.time_unit)}")
    if past := round(fleet.count.sum()) - result.in_service:
        told.append(f"{past:,} more are past the age that counts")
    if result.shipments:
        told.append(f"{sum(result.shipments):,.0f} still to be shipped")
    return f"Units: {'; '.join(told)}."


def _periods(result: Forecast, interval: str) -> PageTable:
    periods = result.answer["periods"]
    so_far = np.cumsum([period["failures"].value for period in periods])
    rows = [
        [
            f"{number(period['start'])} to {number(period['end'])}",
            *([f"{period['shipped']:,}"] if result.shipments else []),
            number(period["failures"].value),
            _range(period["failures"]),
            number(total),
        ]
        for period, total in zip(periods, so_far, strict=True)
    ]
    ahead = f"From now ({result.time_unit})" if result.time_unit else "From now"
    header = [ahead, *(["Shipped"] if result.shipments else []), "Expected", interval, "Expected so far"]
    return PageTable(
        "Failures by period", header, rows, "The periods' bounds do not add up to those of the total."
    )


def _models(result: Forecast, interval: str) -> PageTable:
    totals = {result.life.label(name): result[name]["failures"] for name in result.life.basis}
    rows = [[label, number(failures.value), _range(failures)] for label, failures in totals.items()]
    return PageTable("Failures in all", ["Model", "Expected", interval], rows, left_out(result.life))


def forecast_page(result: Forecast) -> Page:
    interval, fit, several = (
        level_name(result.confidence, result.sided),
        result.life.leader,
        len(result.edges) > 2,
    )
    sources = [*fit.sources, *filter(None, [result.fleet.source])]
    assumptions = [
        f"The expected numbers are those of {described(fit)}.",
        "Each stays in service, ages at the same pace, and fails at most once: replacements are not counted.",
    ]
    if result.shipments:
        assumptions.append(
            "A shipment enters service at the start of its period, and is like the earlier units."
        )
    if fit.origin == "given" or fit.kind == "handbook-life":
        assumptions.append("The life is taken as exact, so the interval allows for chance alone.")
    figures = [Figure("The failures in each period.", partial(failures_ahead, result))] if several else []
    return Page(
        title="Forecast of failures",
        claim=_answer(result),
        understood=_understood(result),
        blocks=[*([_periods(result, interval)] if several else []), _models(result, interval)],
        figures=[
            *figures,
            Figure("The chance of more failures than planned for.", partial(total_failures, result)),
        ],
        data=[line for source in sources for line in how_read(source)],
        assumptions=assumptions,
        method=[
            "A unit of age a fails between a + s and a + t with the chance [R(a + s) − R(a + t)] / R(a).",
            "The interval is for the count itself. It mixes sums of binomials over the fit's own uncertainty "
            "about the expected number, and includes both of its ends.",
        ],
        warnings=result.warnings,
        sources=sources,
    )
