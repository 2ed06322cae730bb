"""The page and the plot of a test plan."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.decisions.demonstration import Plan
from relfit.distributions import FAMILIES
from relfit.numeric import counted, number
from relfit.report.claim import Claim
from relfit.report.decisions.tables import figures, table_of
from relfit.report.page import Figure, Page, duration, fixed
from relfit.report.render import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _measure(plan: Plan) -> str:
    return {"mttf": "MTTF (h)", "fit": "FIT", "life": f"{plan.gamma:g}% life (h)"}[plan.measure]


def chance_to_pass(plan: Plan, ax: Axes | None = None) -> Axes:
    """The chance that a product passes each family's plan, against its true quality.

    >>> ax = relfit.plots.chance_to_pass(relfit.plan(mttf=1000, units=5))
    """
    ax, values = style.prepare(ax), plan.better_by(np.geomspace(0.7, 20, 120))
    for name in plan.families:
        chances = plan.chance_to_pass(values, name)
        ax.plot(values, chances, label=FAMILIES[name].label, **style.line(style.index_of(name, name, ())))
    ax.axvline(plan.target, color=style.GREY, linewidth=0.8, label="Target")
    ax.set(xlabel=f"True {_measure(plan)}", ylabel="Chance to pass", ylim=(0, 1.02))
    style.log_axis(ax, "x")
    style.legend(ax)
    return ax


def _answer(plan: Plan) -> Claim:
    name = max(plan.families, key=lambda name: plan[name]["device_hours"])
    entry = plan[name]
    target = {
        "mttf": f"an MTTF of {duration(plan.target, 'h')}",
        "fit": f"{number(plan.target)} FIT"
        + (f" on average over {number(plan.over)} h" if plan.over else ""),
        "life": f"that {plan.gamma:g}% survive {duration(plan.target, 'h')}",
    }[plan.measure]
    chosen = ", the most demanding here" if len(plan.families) > 1 else ""
    model = f"Under the {FAMILIES[name].label} model{chosen}"
    gamma = plan.gamma if plan.measure == "life" else None
    if entry["status"] != "ok":
        clause = f"{model}, no number of units can show {target} in so short a test"
        return Claim(clause, "Test longer, or accelerate more.", gamma=gamma)
    allowed = f"at most {counted(plan.failures, 'failure')}" if plan.failures else "no failure"
    each, show = ("", "shows") if entry["units"] == 1 else (" each", "show")
    return Claim(
        f"{model}, {counted(entry['units'], 'unit')} for {number(entry['hours'], 6)} h{each}, with "
        f"{allowed}, {show} {target} with {100 * plan.confidence:g}% confidence",
        gamma=gamma,
    )


def _assumptions(plan: Plan) -> Iterator[str]:
    if plan.factor != 1:
        yield f"An hour on test counts as {number(plan.factor)} in use."
    if plan.shape:
        spread = f"is a coefficient of variation of {plan.cv:.3g}" if plan.cv else "has no finite variance"
        yield f"The shape is {plan.shape:g}, which {spread}."
    elif plan.families != ("exponential",):
        yield f"The coefficient of variation is {plan.cv:g}, except in the exponential."
    if plan.repaired:
        yield "A failed unit is repaired or replaced, and runs on, so only the hours really run count."
    elif plan.measure == "fit" and "exponential" in plan.families:
        yield "Under the exponential, failed units are replaced."


def plan_page(plan: Plan) -> Page:
    entries, names = plan.entries.values(), ["Family", *(FAMILIES[name].label for name in plan.entries)]
    kinds = ("Units", "units", 9), ("Hours each", "hours", 6), ("Hours at use", "hours_at_use", 4)
    columns = [
        figures(label, [each[key] for each in entries], digits)
        for label, key, digits in (*kinds, ("Device-hours", "device_hours", 4))
    ]
    chances = (
        [number(float(true)), *(fixed(each["chance_to_pass"][true], 3) for each in entries)]
        for true in plan[plan.families[0]]["chance_to_pass"]
    )
    passing = [table_of(f"The chance to pass, by the true {_measure(plan)}", names, *chances)]
    return Page(
        title="Test plan",
        claim=_answer(plan),
        blocks=[table_of("The test", names, *columns), *(passing if plan.true else [])],
        details=[] if plan.true else passing,
        figures=[Figure("The chance to pass each family's plan.", partial(chance_to_pass, plan))],
        assumptions=list(_assumptions(plan)),
        method=["The plan is the least for which the exact one-sided bound on a count reaches the target."],
        warnings=plan.warnings,
    )
