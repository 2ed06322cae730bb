"""The page and the plot of a standby analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from relfit.data.source import FIT_HOURS
from relfit.decisions.standby.result import Standby
from relfit.distributions import Distribution
from relfit.errors import RelfitError
from relfit.numeric import counted, failed_share, listing, number, probability
from relfit.report.claim import Claim
from relfit.report.page import Figure, Page, PageTable, bounds, duration, how_read, interval_name
from relfit.report.render import style
from relfit.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"none": "no redundancy", "cold": "cold standby", "warm": "warm standby", "hot": "hot standby"}


def redundancy(result: Standby, ax: Axes | None = None) -> Axes:
    """The chance of failure over time under each scheme, against the requirement."""
    lives = [result[name]["gamma_life"].value for name in result.schemes]
    if result.part is None or not (np.isfinite(lives).all() and min(lives) > 0):
        raise RelfitError("this plot needs a part whose γ-percentile life is finite and above 0")
    ax, allowed = style.prepare(ax), failed_share(result.gamma)
    marks = [*lives, result.at] if result.at else lives
    times = np.geomspace(min(marks) / 2, max(marks) * 2, 300)
    for index, name in enumerate(result.schemes):
        ax.plot(
            times,
            special.expit(-result.life(name).log_odds(times)),
            label=_NAMES[name],
            **style.line(index),
        )
    ax.axhline(allowed, color=style.GREY, linewidth=0.8, label=f"γ = {result.gamma:.14g}%")
    if result.at:
        ax.plot(result.at, allowed, label="required", **style.point(6))
    unit = result.time_unit
    ax.set(
        xlim=times[[0, -1]],
        ylim=(allowed / 100, min(allowed * 100, 1)),
        xlabel=style.with_unit("Time", unit),
        ylabel="Chance of failure",
    )
    style.log_axis(ax, "x")
    style.log_axis(ax, "y")
    if reach := result.part.reach:
        style.shade_extrapolated(ax, high=reach.longest)
    style.legend(ax)
    return ax


def describe(fit: Fit) -> str:
    life = fit.life
    if (fit.name, fit.origin) == ("exponential", "given"):
        return f"a constant failure rate of {number(1 / float(life.mean()))} per h"
    if isinstance(life, Distribution):
        size = f"MTTF {duration(life.mean(), fit.time_unit)} and cv {number(life.cv(), 3)}"
    else:
        size = f"median {duration(float(life.quantile(0.5)), fit.time_unit)}"
    return f"a {fit.origin} {fit.label} life, with {size}"


def _answer(result: Standby) -> Claim:
    unit, rejected = result.time_unit, any(doubt.code == "poor_fit" for doubt in result.doubts)
    if result.at is None:
        lives = [f"{result[name]['gamma_life']} with {_NAMES[name]}" for name in result.schemes]
        clause = (
            f"The life that {result.gamma:.14g}% survive{f', in {unit},' if unit else ''} is {listing(lives)}"
        )
        return Claim(clause, "", rejected, gamma=result.gamma)
    requirement = f"that {result.gamma:.14g}% survive {duration(result.at, unit)}"
    if result.part is None:
        clause = "The table gives the highest failure rate at which each scheme meets the requirement"
        return Claim(f"{clause} {requirement}", gamma=result.gamma)
    named = {
        verdict: listing([_NAMES[name] for name in result.schemes if result[name]["verdict"] == verdict])
        for verdict in ("meets", "fails", "undecided")
    }
    told = {"meets": "It is met with", "fails": "It is missed with", "undecided": "The data cannot tell for"}
    verdicts = [f"{opening} {named[verdict]}" for verdict, opening in told.items() if named[verdict]]
    return Claim(
        ". ".join([f"The requirement is {requirement}", *verdicts]), "", rejected, gamma=result.gamma
    )


def _table(
    result: Standby, title: str, columns: Mapping[str, tuple[str, Callable[[float], str]]]
) -> PageTable:
    """Estimates by scheme, each followed by its interval where the part was fitted."""
    header, rows = ["Scheme"], [[name] for name in result.schemes]
    for key, (label, write) in columns.items():
        estimates = [result[name][key] for name in result.schemes]
        has_interval = estimates[0].confidence is not None
        header += [label, interval_name(estimates[0])] if has_interval else [label]
        for row, each in zip(rows, estimates, strict=True):
            row += [write(each.value), bounds(each, write)] if has_interval else [write(each.value)]
    return PageTable(title, header, rows)


def _requirement(result: Standby) -> PageTable:
    header = [
        "Scheme",
        "Verdict",
        *(["Highest rate (per h)", "In FIT"] if result.constant_rate else []),
        "Least part MTTF",
    ]
    rows = []
    for name in result.schemes:
        entry = result[name]
        rate = entry["required_rate"]
        rates = [number(rate), number(rate * FIT_HOURS)] if result.constant_rate else []
        rows.append([name, entry["verdict"] or "-", *rates, number(entry["required_mttf"])])
    if result.constant_rate and result.time_unit != "h":
        header, rows = [*header[:2], "Highest rate", header[4]], [row[:3] + row[4:] for row in rows]
    note = "The module's rates stay as they are; a dash means that no part is good enough."
    return PageTable("What would meet the requirement", header, rows, note if result.module_rate else "")


def standby_page(result: Standby) -> Page:
    unit = result.time_unit
    blocks: list[PageTable | str] = []
    if result.part:
        columns = {"gamma_life": (f"{result.gamma:.14g}% life", number), "mttf": ("MTTF", number)}
        blocks.append(_table(result, f"Life ({unit})" if unit else "Life", columns))
    if result.part and result.at:
        blocks.append(
            _table(result, f"At {duration(result.at, unit)}", {"reliability": ("Reliability", probability)})
        )
    blocks += [_requirement(result)] if result.at else []
    blocks += ["Warm standby needs --standby-ratio."] if result.standby_ratio is None else []
    assumptions = [f"The part has {describe(result.part)}."] if result.part else []
    if result.module_rate:
        assumptions.append(
            f"It sits in a module that fails at {number(result.module_rate)} per h and has "
            "one spare. 'none' is the part alone."
        )
    else:
        assumptions.append(
            f"{counted(result.needed, 'part')} must work, with {counted(result.spares, 'spare')}."
        )
    if result.standby_ratio is not None:
        assumptions.append(
            f"A warm spare ages at {number(result.standby_ratio)} of the working speed, and keeps that age."
        )
    switching = "switching never fails"
    if result.switch < 1:
        switching = (
            f"each switch-over works with the chance {result.switch:.14g}, to a hot spare too. One that "
            "does not ends the system"
        )
    sources = result.part.sources if result.part else []
    return Page(
        title="Standby",
        claim=_answer(result),
        blocks=blocks,
        figures=[Figure("The chance of failure under each scheme.", partial(redundancy, result))]
        if result.part
        else [],
        data=[line for source in sources for line in how_read(source)],
        assumptions=[*assumptions, f"Parts fail independently, and {switching}."],
        method=[
            "The life solves R(T) = γ/100. With an interval, a scheme meets the "
            "requirement only if its lower bound does."
        ],
        warnings=result.warnings,
        sources=sources,
    )
