"""The page and the plot of a standby analysis."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from relfit.data.source import FIT_HOURS
from relfit.decisions.standby.result import Standby
from relfit.errors import RelfitError
from relfit.numeric import counted, failed_share, listing, number, probability
from relfit.report.claim import Claim
from relfit.report.decisions.given_life import described
from relfit.report.decisions.tables import estimates, figures, table_of, titled
from relfit.report.page import Figure, Page, PageTable, duration, how_read
from relfit.report.render import style
from relfit.report.wording import stated_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"none": "no redundancy", "cold": "cold standby", "warm": "warm standby", "hot": "hot standby"}


def redundancy(result: Standby, ax: Axes | None = None) -> Axes:
    """The chance of failure over time under each scheme, against the requirement.

    >>> ax = relfit.plots.redundancy(relfit.standby(rate=1e-5, at=10_000))
    """
    lives = [result[name]["gamma_life"].value for name in result.schemes]
    if result.part is None or not (np.isfinite(lives).all() and min(lives) > 0):
        raise RelfitError("this plot needs a part whose γ-percentile life is finite and above 0")
    ax, allowed = style.prepare(ax), failed_share(result.gamma)
    marks = [*lives, result.at] if result.at else lives
    times = np.geomspace(min(marks) / 2, max(marks) * 2, 300)
    for index, name in enumerate(result.schemes):
        ax.plot(
            times, special.expit(-result.life(name).log_odds(times)), label=_NAMES[name], **style.line(index)
        )
    ax.axhline(allowed, color=style.GREY, linewidth=0.8, label=f"γ = {result.gamma:.14g}%")
    if result.at:
        ax.plot(result.at, allowed, label="required", **style.point(6))
    ax.set(xlim=times[[0, -1]], ylim=(allowed / 100, min(allowed * 100, 1)))
    ax.set(xlabel=style.with_unit("Time", result.time_unit), ylabel="Chance of failure")
    style.log_axis(ax, "x")
    style.log_axis(ax, "y")
    if reach := result.part.reach:
        style.shade_extrapolated(ax, high=reach.longest)
    style.legend(ax)
    return ax


def _answer(result: Standby) -> str:
    unit, gamma = result.time_unit, f"{result.gamma:.14g}%"
    if result.at is None:
        lives = [
            f"{stated_time(result[name]['gamma_life'], unit, named=name == 'none')} with {_NAMES[name]}"
            for name in result.schemes
        ]
        return f"the life that {gamma} survive is {listing(lives)}"
    requirement = f"that {gamma} survive {duration(result.at, unit)}"
    if result.part is None:
        return f"the table gives the highest failure rate at which each scheme ensures {requirement}"
    told = {"meets": "It is met with", "fails": "It is missed with", "undecided": "The data cannot tell for"}
    sentences = [f"the requirement is {requirement}"]
    for verdict, opening in told.items():
        if names := [_NAMES[name] for name in result.schemes if result[name]["verdict"] == verdict]:
            sentences.append(f"{opening} {listing(names)}")
    return ". ".join(sentences)


def _tables(result: Standby) -> Iterator[PageTable]:
    """The main one first."""
    unit, names = result.time_unit, ["Scheme", *result.schemes]
    each = {key: [result[name][key] for name in result.schemes] for key in result["none"]}
    if result.part:
        lives = *estimates(f"{result.gamma:.14g}% life", each["gamma_life"]), *estimates("MTTF", each["mttf"])
        yield table_of(titled("Life", unit), names, *lives)
    if not result.at:
        return
    if result.part:
        chances = estimates("Reliability", each["reliability"], probability)
        yield table_of(f"At {duration(result.at, unit)}", names, *chances)
    rates = [figures(titled("Highest rate", unit and f"per {unit}"), each["required_rate"])]
    rates += [figures("In FIT", FIT_HOURS * np.array(each["required_rate"]))] if unit == "h" else []
    columns = *(rates if result.constant_rate else []), figures("Least part MTTF", each["required_mttf"])
    note = "The module's rates stay as they are; at a dash, no part will do." if result.module_rate else ""
    yield table_of("What would meet the requirement", names, *columns, note=note)


def _understood(result: Standby) -> Iterator[str]:
    if result.part:
        yield f"The part has {described(result.part)}."
    if result.module_rate:
        yield f"Its module fails at {number(result.module_rate)} per h, and has one spare."
        yield "The scheme 'none' is the part alone."
    else:
        yield f"{counted(result.needed, 'part')} must work, with {counted(result.spares, 'spare')}."
    if result.standby_ratio is None:
        yield "Warm standby needs a standby ratio."
    else:
        yield f"A warm spare ages at {number(result.standby_ratio)} of the working speed, and keeps that age."
    if result.switch < 1:
        yield f"Each switch-over, to a hot spare too, works with the chance {result.switch:.14g}."


def standby_page(result: Standby) -> Page:
    sources, (main, *rest) = result.part.sources if result.part else [], _tables(result)
    plot = Figure("The chance of failure under each scheme.", partial(redundancy, result))
    switching = "a failed switch-over ends the system" if result.switch < 1 else "switching never fails"
    rejected = any(doubt.code == "poor_fit" for doubt in result.doubts)
    return Page(
        title="Standby",
        claim=Claim(_answer(result), "", rejected, gamma=result.gamma),
        understood=" ".join(_understood(result)),
        blocks=[main],
        details=rest,
        figures=[plot] if result.part else [],
        data=[line for source in sources for line in how_read(source)],
        assumptions=[f"Parts fail independently, and {switching}."],
        method=["The life solves R(T) = γ/100. A scheme meets the requirement only if any lower bound does."],
        warnings=result.warnings,
        sources=sources,
    )
