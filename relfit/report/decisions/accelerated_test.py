"""The page and the plots of a test design."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.decisions.accelerated_test.result import OFTEN, Designs
from relfit.inference.estimate import Estimate
from relfit.numeric import counted, listing, number
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import life_name, stress_axis, stress_text
from relfit.report.decisions.tables import figures, table_of, titled
from relfit.report.page import Figure, Page, PageTable
from relfit.report.render import style
from relfit.report.wording import rounded, time_in
from relfit.stress.term import LAWS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def design_levels(result: Designs, ax: Axes | None = None) -> Axes:
    """Each plan's levels along the stress, with their units above and their expected failures below.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> ax = relfit.plots.design_levels(relfit.design(motors, max_temp=220, units=60, hours=5000))
    """
    ax, planning = style.prepare(ax), result.planning
    for row, entry in enumerate(result.entries.values()):
        levels, sizes = entry["levels"], 600 * np.divide(entry["units"], result.units)
        ax.scatter(levels, [row] * len(levels), sizes, color=style.COLOURS[row])
        for level, units, failures in zip(levels, entry["units"], entry["expected_failures"], strict=True):
            for text, lift in ((f"{units:,}", 19), (f"({number(failures, 2)})", -19)):
                ax.annotate(
                    text, (level, row), (0, lift), textcoords="offset points", ha="center", va="center"
                )
    ax.axvline(planning.use, color=style.GREY, linewidth=0.8, label="use")
    ax.set_yticks(range(len(result.entries)), list(result.entries))
    ax.set(xlabel=stress_axis(planning.term), ylim=(len(result.entries) - 0.5, -0.5))
    style.legend(ax)
    return ax


def design_spread(result: Designs, ax: Axes | None = None) -> Axes:
    """Where nine in ten of each plan's replays put the life, against its planning value.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> ax = relfit.plots.design_spread(relfit.design(motors, max_temp=220, units=60, hours=5000))
    """
    ax, planning = style.prepare(ax), result.planning
    rows = {
        name: (index, Estimate(*(entry["replay"][key] for key in ("median", "p05", "p95"))))
        for index, (name, entry) in enumerate(result.entries.items())
    }
    style.interval_rows(ax, rows, planning.target_life)
    ax.axvline(planning.target_life, color=style.GREY, linewidth=0.8, label="planning value")
    ax.set_xlabel(style.with_unit(f"Estimated {life_name(planning.gamma)} at use", result.time_unit))
    style.legend(ax)
    return ax


def _worth(result: Designs, name: str) -> str:
    replay, truth = result[name]["replay"], result.planning.target_life
    if math.isnan(replay["median"]) or replay["no_estimate"] > 0.5:
        return "most likely no estimate"
    low, high = (rounded(replay[key] / truth, 2) for key in ("p05", "p95"))
    lost = f"no estimate ({replay['no_estimate']:.0%} chance), or " if replay["no_estimate"] > OFTEN else ""
    return f"{lost}{low} to {high} times{' the truth (90% range)' if name == 'compromise' else ''}"


def _answer(result: Designs) -> Claim:
    planning, test = result.planning, result.plans["compromise"]
    sizes = counted(test.units[0], "unit"), *(f"{units:,.0f}" for units in test.units[1:])
    groups = [f"{n} at {stress_text(planning.term, at, 3)}" for n, at in zip(sizes, test.levels, strict=True)]
    clause = (
        f"To estimate the {life_name(planning.gamma)} at {stress_text(planning.term, planning.use)}, test "
        f"{listing(groups)} for {time_in(planning.hours, result.time_unit)}"
    )
    own = f", and yours {_worth(result, 'given')}" if result.given else ""
    sequel = f"If the planning values hold, it gives {_worth(result, 'compromise')}{own}."
    return Claim(clause, sequel, gamma=planning.gamma)


def _levels(result: Designs) -> PageTable:
    entries, column = result.entries.values(), result.planning.term.column
    names = [name for each in entries for name in (each["name"], *[""] * (len(each["levels"]) - 1))]
    kinds = (column, "levels", 5), ("Units", "units", 6), ("Expected failures", "expected_failures", 3)
    cells = (figures(label, [x for e in entries for x in e[key]], digits) for label, key, digits in kinds)
    note = "The answer is the compromise: unlike the optimum, it can also check the law."
    return table_of("The plans", ["Plan", *names], *cells, note=note)


def _details(result: Designs) -> Iterator[PageTable]:
    entries, replays = result.entries.values(), [each["replay"] for each in result.entries.values()]
    spans = (f"{rounded(each['p05'], 3)} to {rounded(each['p95'], 3)}" for each in replays)
    yield table_of(
        f"Precision of the {life_name(result.planning.gamma)} at use",
        ["Plan", *result.entries],
        figures("SE", [each["se_log"] for each in entries]),
        figures("Replayed SE", [each["sd_log"] for each in replays], 3),
        [titled("90% of estimates", result.time_unit), *spans],
        ["No estimate", *(f"{each['no_estimate']:.1%}" for each in replays)],
        note="SE is the large-sample standard error of the log of that life. The other columns come from "
        f"{min(each['runs'] for each in replays):,} or more simulated tests of each plan.",
    )
    meaning = LAWS[result.planning.term.law]
    columns = [["Plan", *result.entries, "optimum, had it been known"]]
    for own in zip(*(each["wrong_slope"] for each in entries), strict=True):
        slope, least = number(own[0]["slope"], 3), number(own[0]["optimum_se_log"], 3)
        cells = [f"{number(e['se_log'], 3)} ({number(min(e['expected_failures']), 2)})" for e in own]
        columns.append([f"{meaning} {slope}", *cells, least])
    note = "The SE and, in brackets, the failures to expect at the level with the fewest."
    yield table_of(f"If the true {meaning} is a fifth off, at the same life in use", *columns, note=note)


def design_page(result: Designs) -> Page:
    planning, life, term = result.planning, result.planning.life, result.planning.term
    shape = f" of {life.shape_name} {number(life.params[life.shape_name])}" if life.shape_name else ""
    return Page(
        title="Design of an accelerated test",
        claim=_answer(result),
        understood=(
            f"Planning values: a {life.label} life{shape}, with a {life_name(planning.gamma)} of "
            f"{time_in(planning.target_life, result.time_unit)} in use; the {term.law} law with "
            f"{LAWS[term.law]} {number(term.fixed)}."
        ),
        blocks=[_levels(result)],
        details=partial(_details, result),
        figures=[
            Figure("The units at each level, and (the failures to expect).", partial(design_levels, result)),
            Figure("The median and the central 90% of the estimates.", partial(design_spread, result)),
        ],
        assumptions=[
            "The law and one shape hold from use up to the highest stress, with no new failure mode.",
            "All units start together, each failure's time is seen, and the slope and any shape are fitted.",
        ],
        method=[
            "The optimum has two levels. The compromise puts 20% of the units half way between its other "
            "two, on the law's own scale. Both minimise the variance that the expected Fisher information "
            "gives."
        ],
        warnings=result.warnings,
    )
