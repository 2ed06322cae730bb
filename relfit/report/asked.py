"""What was asked of a life, on any page: its name, its size in words, and the table of the answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.numeric import number, probability
from relfit.report.page import PageTable, bounds
from relfit.report.wording import (
    after_figure,
    bound_level,
    in_years,
    rounded,
    stated_percent,
    stated_time,
    supported_digits,
    time_in,
)
from relfit.results.requirement import B10, Measure

_NAMES = {
    "mttf": "MTTF",
    "median": "median life",
    "b_life": "B{percent} life",
    "gamma_life": "life that {percent}% survive",
    "reliability": "reliability at {time}",
    "hazard": "failure rate at {time}",
    "remaining_life": "mean remaining life at {time}",
}


def name_of(measure: Measure, unit: str | None) -> str:
    if measure.kind == "fit":
        return f"mean failure rate up to {time_in(measure.at, unit)}" if measure.at else "failure rate"
    return _NAMES[measure.kind].format(percent=f"{measure.at or 0:.15g}", time=time_in(measure.at or 0, unit))


def heading(measure: Measure, unit: str | None) -> str:
    name = name_of(measure, unit)
    return name[0].upper() + name[1:]


def cells(measure: Measure, estimate: Estimate) -> list[str]:
    write: Callable[[float], str] = probability if measure.kind == "reliability" else number
    return [write(estimate.value), bounds(estimate, write)]


def further(answer: Mapping[str, Any]) -> list[Measure]:
    """The questions beyond the usual three, without those that are B10 again."""
    found = [
        Measure(kind, float(at))
        for kind in _NAMES
        if isinstance(answer.get(kind), Mapping)
        for at in answer[kind]
    ]
    return [each for each in found if each != B10]


def answer_table(
    title: str, estimates: Mapping[Measure, Estimate], unit: str | None, level: str
) -> PageTable:
    rows = [[heading(measure, unit), *cells(measure, each)] for measure, each in estimates.items()]
    return PageTable("", [title, "Estimate", level], rows)


def bound_only(life: Estimate, unit: str | None) -> str:
    """What can still be said of a life that has no value, such as 'over 5,000 h (90% lower bound)'."""
    for word, end, known in (
        ("over", life.lower, 0 < life.lower < math.inf),
        ("under", life.upper, life.upper < math.inf),
    ):
        if known:
            time = rounded(end, 3, ROUND_FLOOR if word == "over" else ROUND_CEILING) + after_figure(unit)
            return f"{word} {time}{in_years(end, unit, 3)} ({bound_level(life, word)})"
    return ""


def size(
    measure: Measure, estimate: Estimate, unit: str | None, *, named: bool = True, years: bool = True
) -> str:
    """An estimate as it stands in a sentence. Empty where nothing is known."""
    if measure.kind == "reliability":
        return "" if math.isnan(estimate.value) else stated_percent(estimate, named=named)
    if not math.isfinite(estimate.value):
        return bound_only(estimate, unit)
    again = in_years(estimate.value, unit, supported_digits(estimate)) if named and years else ""
    return stated_time(estimate, unit, named=named) + again


def lead_clause(measure: Measure, answer: Mapping[str, Any], unit: str | None, where: str) -> str:
    estimate, name = measure.within(answer), name_of(measure, unit) + where
    if told := size(measure, estimate, unit):
        return f"the {name} is {told}"
    if estimate.lower == math.inf:
        return f"the {name} is infinite, since too few units can fail"
    return f"these data give no {name}"


def not_asked(caveats: Sequence[RelfitWarning], lead: Measure | None) -> list[RelfitWarning]:
    """The notes on how far a figure lies beyond the data, but for one: on the figure that leads."""
    notes = [each for each in caveats if each.code == "extrapolation"]
    if lead is None or lead.kind in ("mttf", "median", "fit"):
        return notes[1:]
    subject = {"reliability": "The time", "gamma_life": "% life"}.get(lead.kind) or name_of(lead, None)
    own = next((each for each in notes if subject in each.message), None)
    return [each for each in notes if each is not own]
