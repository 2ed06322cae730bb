"""The page and the plot of a stress rating."""

from __future__ import annotations

import math
from decimal import ROUND_FLOOR
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.decisions.rating import Rating
from relfit.numeric import number
from relfit.report.decisions.given_life import (
    headline,
    life_name,
    model_line,
    models_table,
    stress_axis,
    stress_unit,
)
from relfit.report.page import Figure, Page, how_read, stress_label
from relfit.report.render import style
from relfit.report.wording import bound_level, level, rounded, supported_digits, time_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rated_stress(result: Rating, ax: Axes | None = None) -> Axes:
    """The life against the stress under each model, with the requirement and the highest stress.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    >>> ax = relfit.plots.rated_stress(relfit.rating(motors, life=20_000))
    """
    ax, life, stress = style.prepare(ax), result.life, result.answer["stress"]
    marks = [end for end in (*stress.ends, *result.tested) if math.isfinite(end)]
    stresses = np.linspace(min(marks), max(marks), 20)
    end = "value" if math.isfinite(result.life_at(life.basis[0], stresses[0], "value")) else "lower"
    for name in life.basis:
        ax.plot(stresses, [result.life_at(name, each, end) for each in stresses], **model_line(life, name))
    ax.axhline(result.required, color=style.GREY, linewidth=0.8, label="required")
    ends = np.clip([stress.lower, stress.upper], min(marks), max(marks))
    ax.plot(ends, [result.required] * 2, "k|-", linewidth=2, markersize=10, label=level(stress))
    ax.plot(stress.value, result.required, "ko")
    name = life_name(result.gamma) + (", lower bound" if end == "lower" else "")
    label = style.with_unit(name[0].upper() + name[1:], life.leader.time_unit)
    ax.set(xlabel=stress_axis(result.term), ylabel=label)
    style.log_axis(ax, "y")
    style.shade_extrapolated(ax, *result.tested)
    style.legend(ax)
    return ax


def _claim(result: Rating) -> str:
    stress, term = result.answer["stress"], result.term
    others = {name: value for name, value in (result.stresses.use or {}).items() if name != result.column}
    wanted = f"the {life_name(result.gamma)} reaches {time_in(result.required, result.life.leader.time_unit)}"
    wanted += f" at {stress_label(others)}" if others else ""
    subject = "temperature" if term.temp_unit else term.column
    if stress.value == math.inf and math.isfinite(stress.lower):
        shown = rounded(stress.lower, 3, ROUND_FLOOR) + stress_unit(term)
        return (
            f"the data give only a bound: the highest {subject} at which {wanted} is over {shown} "
            f"({bound_level(stress, 'over')})"
        )
    if not math.isfinite(stress.value):
        return f"the data give no highest {subject} at which {wanted}"
    digits, unit = max(supported_digits(stress), 3), stress_unit(term)
    # Whoever runs at a bound must not be put past it by rounding.
    lower, upper = rounded(stress.lower, digits, ROUND_FLOOR), rounded(stress.upper, digits)
    ends = {"two": f"{lower} to {upper}", "lower": lower, "upper": upper}[stress.sided]
    if stress.sided != "upper" and not math.isfinite(stress.lower):
        known = "but the data cannot show that for any"
    else:
        known = f"{level(stress)} {ends.replace('to inf', 'upwards')}"
    return f"the highest {subject} at which {wanted} is {rounded(stress.value, digits)}{unit} ({known})"


def rating_page(result: Rating) -> Page:
    life, (low, high) = result.life, result.tested
    found = [entry["stress"] for entry in result.entries.values()]
    methods = ["Method", *(each.method or "-" for each in found)]
    tested = number(low) if low == high else f"{number(low)} to {number(high)}"
    return Page(
        title="Highest stress",
        claim=headline(_claim(result), life),
        understood=f"Tested at {result.column} = {tested}.",
        blocks=[models_table("The highest stress", life, result.column, found, methods)],
        figures=[Figure("Where the life falls to the requirement.", partial(rated_stress, result))],
        data=[line for source in life.leader.sources for line in how_read(source)],
        assumptions=[f"The {result.term.law} law, and the failure mechanism on test, hold at that stress."],
        method=["Each bound is the stress at which that bound on the life equals the requirement."],
        warnings=result.warnings,
        sources=life.leader.sources,
    )
