"""The page and the plots of a test design."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.decisions.accelerated_test.result import OFTEN, Designs
from relfit.inference.estimate import Estimate
from relfit.numeric import counted, listing, number
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import life_name, stress_axis, stress_text
from relfit.report.page import Figure, Page, PageTable, fixed
from relfit.report.render import style
from relfit.report.wording import rounded, time_in
from relfit.stress.term import LAWS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def design_levels(result: Designs, ax: Axes | None = None) -> Axes:
    """Each plan's levels along the stress, with their units above and their expected failures below."""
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
    """Where nine in ten of each plan's replays put the life, against its planning value."""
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
        return "will most likely give no estimate"
    low, high = (rounded(replay[key] / truth, 2) for key in ("p05", "p95"))
    spread = f"lie from {low} to {high} times the truth"
    if replay["no_estimate"] > OFTEN:
        return (
            f"gives no estimate in {replay['no_estimate']:.0%} of replays, and nine in ten of the rest "
            f"{spread}"
        )
    return f"gives estimates of which nine in ten {spread}"


def _answer(result: Designs) -> Claim:
    planning, test = result.planning, result.plans["compromise"]
    groups = [
        f"{counted(int(units), 'unit') if not place else f'{units:,.0f}'} at "
        f"{stress_text(planning.term, level, 3)}"
        for place, (level, units) in enumerate(zip(test.levels, test.units, strict=True))
    ]
    clause = (
        f"To estimate the {life_name(planning.gamma)} at {stress_text(planning.term, planning.use)}, test "
        f"{listing(groups)} for {time_in(planning.hours, result.time_unit)}"
    )
    sequel = (
        f"If the planning values hold, this compromise {_worth(result, 'compromise')}. Unlike the optimum, "
        "it can also check the law."
    )
    own = f" Your plan {_worth(result, 'given')}." if result.given else ""
    return Claim(clause, sequel + own, gamma=planning.gamma)


def _levels(result: Designs) -> PageTable:
    rows = [
        [name if not place else "", number(level, 5), f"{units:,}", number(failures, 3)]
        for name, entry in result.entries.items()
        for place, (level, units, failures) in enumerate(
            zip(entry["levels"], entry["units"], entry["expected_failures"], strict=True)
        )
    ]
    return PageTable("The plans", ["Plan", result.planning.term.column, "Units", "Expected failures"], rows)


def _precision(result: Designs) -> PageTable:
    rows = [
        [
            name,
            number(entry["se_log"]),
            number(entry["replay"]["sd_log"], 3),
            " to ".join(rounded(entry["replay"][key], 3) for key in ("p05", "p95")),
            f"{fixed(100 * entry['replay']['no_estimate'], 1)}%",
        ]
        for name, entry in result.entries.items()
    ]
    estimates = f"90% of estimates ({result.time_unit})" if result.time_unit else "90% of estimates"
    runs = min(entry["replay"]["runs"] for entry in result.entries.values())
    note = (
        "SE is the large-sample standard error of the log of that life. The other columns come from "
        f"{runs:,} or more simulated tests of each plan."
    )
    title = f"Precision of the {life_name(result.planning.gamma)} at use"
    return PageTable(title, ["Plan", "SE", "Replayed SE", estimates, "No estimate"], rows, note)


def _wrong_slope(result: Designs) -> PageTable:
    meaning, others = LAWS[result.planning.term.law], result["optimum"]["wrong_slope"]
    rows = [
        [
            name,
            *(
                f"{number(each['se_log'], 3)} ({number(min(each['expected_failures']), 2)})"
                for each in entry["wrong_slope"]
            ),
        ]
        for name, entry in result.entries.items()
    ]
    rows.append(["optimum, had it been known", *(number(each["optimum_se_log"], 3) for each in others)])
    return PageTable(
        f"If the true {meaning} is a fifth off, at the same life in use",
        ["Plan", *(f"{meaning} {number(each['slope'], 3)}" for each in others)],
        rows,
        "The SE and, in brackets, the failures to expect at the level with the fewest.",
    )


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
        blocks=[_levels(result), _precision(result), _wrong_slope(result)],
        figures=[
            Figure(
                "The units at each level and, in brackets, the failures to expect.",
                partial(design_levels, result),
            ),
            Figure(
                "The median and the central 90% of each plan's estimates in replays.",
                partial(design_spread, result),
            ),
        ],
        assumptions=[
            "The law and one shape hold from use up to the highest stress, with no new failure mode.",
            (
                "All units start together, and each failure's time is seen. The fit will estimate the "
                "slope and any shape."
            ),
        ],
        method=[
            "The optimum has two levels. The compromise puts 20% of the units half way between its other "
            "two, on the law's own scale. Both minimise the variance that the expected Fisher information "
            "gives."
        ],
        warnings=result.warnings,
    )
