"""The page and the plots of a forecast."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.source import Source
from relfit.decisions.forecast.groups import ForecastGroups
from relfit.decisions.forecast.result import Forecast
from relfit.inference.estimate import Estimate
from relfit.numeric import counted, number
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import described, headline, model_line, models_table
from relfit.report.decisions.tables import (
    count_range,
    estimates,
    figures,
    on_screen,
    prediction_level,
    table_of,
    titled,
)
from relfit.report.groups import group_name, objections, reasons, side_by_side
from relfit.report.life.comparison import understood
from relfit.report.life.groups import model_label
from relfit.report.page import Figure, Page, PageTable, how_read, level_name
from relfit.report.render import style
from relfit.report.wording import rounded, supported_digits, time_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STAYS = "Each stays in service, ages at the same pace, and fails at most once: replacements are not counted."


def _whole_ticks(ax: Axes, axis: str) -> None:
    from matplotlib import ticker

    getattr(ax, axis).set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    getattr(ax, axis).set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))


def failures_ahead(result: Forecast | ForecastGroups, ax: Axes | None = None) -> Axes:
    """The failures to expect in each period, with their prediction intervals.

    >>> ax = relfit.plots.failures_ahead(relfit.forecast("genfan", "weibull", ahead=2000))
    """
    ax, edges = style.prepare(ax), result.edges
    value, lower, upper = np.transpose([period["failures"].ends for period in result.answer["periods"]])
    middles = (edges[1:] + edges[:-1]) / 2
    ax.bar(middles, value, 0.85 * np.diff(edges), color=style.COLOURS[5], label="Expected")
    label = prediction_level(result.answer["failures"])
    if result.sided == "two":
        ax.errorbar(middles, lower, [0 * lower, upper - lower], fmt="none", c="k", capsize=3, label=label)
    else:
        ax.plot(middles, lower if result.sided == "lower" else upper, "k_", markersize=12, label=label)
    ax.set(xlim=edges[[0, -1]], ylim=(0, max(ax.get_ylim()[1], 1)))
    ax.set(xlabel=style.with_unit("Time from now", result.time_unit), ylabel="Failures in the period")
    _whole_ticks(ax, "yaxis")
    ticks = edges[:: len(edges) // 8 + 1]
    ax.set_xticks(ticks, map(number, ticks))
    style.legend(ax)
    return ax


def total_failures(result: Forecast, ax: Axes | None = None) -> Axes:
    """The chance that the failures in all exceed a number, under each model that the answer spans.

    >>> ax = relfit.plots.total_failures(relfit.forecast("genfan", "weibull", ahead=2000))
    """
    ax, life = style.prepare(ax), result.life
    for name in life.basis:
        total = result.counts[name][0]
        # Further out, the doubt about the fit has not been traced.
        low, high = max(total.quantile(0.025) - 1, 0), total.quantile(0.975) + 1
        counts = np.unique(np.linspace(low, high, 200).round())
        ax.step(counts, [1 - total.at_most(each) for each in counts], where="post", **model_line(life, name))
    ax.set(ylim=(0, 1.02), xlabel="Failures in all", ylabel="Chance of more than this")
    _whole_ticks(ax, "xaxis")
    style.legend(ax)
    return ax


def group_failures(result: ForecastGroups, ax: Axes | None = None) -> Axes:
    """The failures to expect in each group and in all, with their prediction intervals.

    >>> ax = relfit.plots.group_failures(relfit.forecast("imotor", "exponential", ahead=500, by="temp_c"))
    """
    return side_by_side(ax, result, "failures", result.answer["failures"], "Failures to come")


def _digits(failures: Estimate) -> int:
    return max(min(supported_digits(failures), len(f"{failures.value:.0f}")), 2)


def _claim(result: Forecast | ForecastGroups, at_risk: float) -> str:
    failures, unit = result.answer["failures"], result.time_unit
    digits = _digits(failures)
    units = counted(round(at_risk), "unit")
    covered = f", before they reach the age of {time_in(result.until_age, unit)}" if result.until_age else ""
    about = f"about {rounded(failures.value, digits)}" if failures.value >= 0.01 else "probably none"
    if failures.value == 0 < failures.upper:  # no failure has been seen, so there is only a bound
        about = "an unknown number" if result.sided == "lower" else f"up to {failures.upper:,.0f}"
    when = f"in the next {time_in(result.ahead, unit or 'time units')}{covered}"
    interval = f"{prediction_level(failures)}: {count_range(failures, digits)}"
    return f"{about} of the {units} will fail {when} ({interval})"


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


def _periods(result: Forecast | ForecastGroups) -> PageTable:
    periods = result.answer["periods"]
    failures = [period["failures"] for period in periods]
    return table_of(
        "Failures by period",
        [
            titled("From now", result.time_unit),
            *(f"{number(p['start'])} to {number(p['end'])}" for p in periods),
        ],
        *([figures("Shipped", result.shipments, 15)] if result.shipments else []),
        *estimates("Expected", failures),
        figures("Expected so far", np.cumsum([each.value for each in failures])),
        note="The periods' bounds do not add up to those of the total.",
    )


def forecast_page(result: Forecast) -> Page:
    life, fit, several = result.life, result.life.leader, len(result.edges) > 2
    sources = [*fit.sources, *filter(None, [result.fleet.source])]
    models = models_table("Failures in all", life, "Expected", [result[n]["failures"] for n in life.basis])
    main, rest = on_screen(_periods(result) if several else models)
    assumptions = [f"The expected numbers are those of {described(fit)}.", _STAYS]
    if result.shipments:
        assumptions.append("A shipment is like the earlier units, and enters at the start of its period.")
    if fit.origin == "given" or fit.kind == "handbook-life":
        assumptions.append("The life is taken as exact, so the interval allows for chance alone.")
    plots = [Figure("The failures in each period.", partial(failures_ahead, result))] if several else []
    plots.append(Figure("The chance of more failures than planned for.", partial(total_failures, result)))
    return Page(
        title="Forecast of failures",
        claim=headline(_claim(result, result.at_risk.count.sum()), result.life),
        understood=_understood(result),
        blocks=[main],
        details=[*rest, models] if several else rest,
        figures=plots,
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


def _group_row(entry: Mapping[str, Any]) -> list[str]:
    if entry["note"]:
        return [group_name(entry), *"-----"]
    counts = [f"{entry['seen']:,}", f"{entry['in_service']:,}", number(entry["failures"].value)]
    return [group_name(entry), model_label(entry["name"]) or "-", *counts, count_range(entry["failures"])]


def groups_page(result: ForecastGroups) -> Page:
    interval, total = level_name(result.confidence, result.sided), result.total
    sources = [each for key in ("source", "ages") if (each := Source.from_dict(result.description[key]))]
    ranked = sorted(result.entries, key=lambda entry: 1 if entry["note"] else -entry["failures"].value)
    rows = [_group_row(entry) for entry in ({"group": "All", "name": "", "note": "", **total}, *ranked)]
    header = [result.by, "Model", "Failed so far", "In service", "Expected", interval]
    note = "A group's interval spans the models that its data allow. The bounds do not add up to the total's."
    main, rest = on_screen(PageTable("Failures in all", header, rows, note))
    plots = [Figure("The failures to come in each group.", partial(group_failures, result))]
    if len(result.edges) > 2:
        rest.append(_periods(result))
        plots.append(Figure("The failures of all groups in each period.", partial(failures_ahead, result)))
    worst, name = ranked[0]["failures"], group_name(ranked[0])
    sequel = f"'{name}' has the most, {rounded(worst.value, _digits(worst))} ({count_range(worst)})."
    sequel += " The total leaves out what could not be fitted." if reasons(result) else ""
    return Page(
        title=f"Forecast of failures by {result.by}",
        claim=Claim(_claim(result, total["in_service"]), sequel, objections=objections(result)),
        understood=understood(result.description),
        blocks=[main],
        details=rest,
        figures=plots,
        data=[line for each in sources for line in how_read(each)],
        assumptions=["A unit has the life that is fitted to the rows of its group alone.", _STAYS],
        method=[
            "For the total, the groups' doubts about their expected numbers add in quadrature, with an "
            "allowance below, since fits to few failures expect too many. Its interval spans every family "
            "that any group allows, as they may all share it."
        ],
        warnings=result.warnings,
        sources=sources,
    )
