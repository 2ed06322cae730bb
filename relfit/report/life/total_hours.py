"""The page and the plot of a constant rate from total hours."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_FLOOR
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.data.source import HOURS_PER_YEAR
from relfit.errors import RelfitError
from relfit.inference.question import MeanLife
from relfit.life.counts.rates import PERCENT_A_YEAR
from relfit.life.counts.total_hours import TotalHours
from relfit.numeric import counted, number
from relfit.report.asked import answer_table, further
from relfit.report.claim import Claim
from relfit.report.life.counts import in_fit, lots_table, rate_table
from relfit.report.life.tables import condition
from relfit.report.page import Figure, Page, PageTable, bounds, how_read, interval_name
from relfit.report.render import style
from relfit.report.verdict import opening, verdict_figure
from relfit.report.wording import bound_level, in_years, level, rounded, stated_time, supported_digits
from relfit.results.requirement import B10, MTTF

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shown_mtbf(result: TotalHours, ax: Axes | None = None) -> Axes:
    """The MTBF that the test shows, against the one-sided confidence.

    >>> ax = relfit.plots.shown_mtbf(relfit.compare(relfit.Counts(edh=8000, failures=3)))
    """
    ax, levels = style.prepare(ax), np.linspace(0.5, 0.99, 50)
    shown = [result.ask(MeanLife(), confidence=float(each), sided="lower").lower[0] for each in levels]
    ax.plot(100 * levels, shown, label="Lower bound", **style.line(0))
    if math.isfinite(mtbf := result.answer["mttf"].value):
        ax.axhline(mtbf, color=style.GREY, linewidth=0.8, label="Estimate")
    ax.set(xlabel="One-sided confidence (%)", ylabel="MTBF (h)", xlim=(50, 100))
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    style.legend(ax)
    return ax


def _answer(result: TotalHours) -> Claim:
    mtbf, age = result.answer["mttf"], result.data.mean_age
    if math.isfinite(mtbf.value) and mtbf.sided == "lower":  # held against a requirement, so never rounded up
        size = (
            f"{rounded(mtbf.value, supported_digits(mtbf))} h ({level(mtbf)} "
            f"{rounded(mtbf.lower, 4, ROUND_FLOOR)})"
        )
    elif math.isfinite(mtbf.value):
        # For old units, years would be read as the life that they have left.
        size = stated_time(mtbf, "h") + ("" if age else in_years(mtbf.value, "h", supported_digits(mtbf)))
    elif mtbf.lower > 0:
        size = f"over {rounded(mtbf.lower, 3, ROUND_FLOOR)} h ({bound_level(mtbf, 'over')})"
    else:
        size = "without an upper bound"
    clause = f"At a constant failure rate, the MTBF{condition(result.use)} is {size}"
    sequel = [f"That is {in_fit(result.fit_rate)}."]
    if first := opening(result, "h", condition(result.use)):
        clause, sequel = first[0], [first[1].strip(), "That takes the failure rate as constant."]
    if age:
        old = (
            f"{rounded(age / HOURS_PER_YEAR, 2)} years"
            if age > 1.5 * HOURS_PER_YEAR
            else f"{rounded(age, 2)} h"
        )
        sequel.append(
            f"The units were {old} old on average: this is their rate at that age, not a life from new."
        )
    if result.rejected:
        sequel.append("The lots do not share one rate.")
    return Claim(clause, " ".join(sequel), result.rejected and not result.requirement)


def _lives(result: TotalHours) -> PageTable:
    answer = result.answer
    found = {each: each.within(answer) for each in (MTTF, B10, *further(answer))}
    table = answer_table(f"Life (h){condition(result.use)}", found, "h", interval_name(answer["mttf"]))
    return replace(table, rows=[["MTBF", *table.rows[0][1:]], *table.rows[1:]])


def _lots(result: TotalHours) -> PageTable:
    """With each row's own rate, since the rows of such a table are often products or sites."""
    table, write = lots_table(result.data, result.laws, result.factors), partial(number, digits=3)
    if len(table.rows) == 1 or result.posterior:
        return table
    rates = list(map(result.lot_afr_percent, range(len(table.rows))))
    rows = [
        [*row, write(each.value / PERCENT_A_YEAR), write(each.value), bounds(each, write)]
        for row, each in zip(table.rows, rates, strict=True)
    ]
    return replace(table, header=[*table.header, "FIT", "% a year", level(rates[0])], rows=rows)


def _assumptions(result: TotalHours) -> Iterator[str]:
    if result.data.age is not None:
        yield "The rate stays as it was in these hours. If the units wear out, it will rise."
    else:
        yield (
            "The rate does not change with age. Total hours cannot check that: the other families need the "
            "number of units, and the time that each was to run."
        )
    if result.posterior:
        for name, (low, high) in result.posterior.criteria()["priors"].items():
            yield f"Before the test, {name} was thought to lie from {number(low)} to {number(high)} h (90%)."
    elif result.data.stopped_at == "failure":
        yield "The test stopped at its last failure."
    elif result.data.age is None:
        yield "The test stopped at a set time. If it stopped at a failure, add --stopped-at failure."


def total_hours_page(result: TotalHours) -> Page:
    if not result.basis:
        raise RelfitError("these hours were run under stress; give the condition in service with use=")
    data, kind = result.data, "are credible ones" if result.posterior else "chi-square"
    blocks: list[PageTable | str] = [_lives(result), rate_table(result, kind)]
    if result.laws or len(data.failures) > 1:
        blocks.append(_lots(result))
    chief, *assumptions = _assumptions(result)
    freedom = "2r" if data.stopped_at == "failure" else "2r + 2"
    method = (
        "The posterior follows from the Poisson likelihood and a lognormal prior, however the test stopped."
        if result.posterior
        else f"The MTBF is the hours over the r failures. Its lower bound has {freedom} degrees of freedom, "
        "and its upper bound 2r."
    )
    return Page(
        title="MTBF from total hours",
        claim=_answer(result),
        understood=(
            f"{counted(result.failures, 'failure')} in {number(data.edh.sum(), 12)} hours that were really "
            "run."
        ),
        blocks=[*blocks, chief],
        figures=[
            *verdict_figure({"Answer": result.requirement}, "h"),
            Figure("The MTBF that the test shows at each confidence.", partial(shown_mtbf, result)),
        ],
        data=how_read(data.source),
        assumptions=assumptions,
        method=[method],
        warnings=result.warnings,
        sources=result.sources,
    )
