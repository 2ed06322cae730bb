"""The verdict on a requirement: in words, and on plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import partial
from typing import TYPE_CHECKING, Any

from relfit.inference.estimate import Estimate
from relfit.numeric import number
from relfit.report.asked import heading, lead_clause, name_of
from relfit.report.page import Figure, level_name
from relfit.report.render import style
from relfit.report.wording import (
    after_figure,
    rounded,
    time_in,
)
from relfit.results.requirement import MET, MTTF, NOT_MET, Measure, Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLOTTED = 25


def measure_of(verdict: Verdict) -> Measure:
    return Measure.named(verdict["question"], verdict.get("at"))


def amount(verdict: Verdict, key: str, unit: str | None) -> str:
    """One of a verdict's figures. A bound is rounded outwards, and never so far as to pass the target."""
    measure, value, target = measure_of(verdict), verdict[key], verdict["target"]
    scale, suffix = {"reliability": (100, "%"), "fit": (1, " FIT")}.get(measure.kind, (1, after_figure(unit)))
    if key == "target" or not math.isfinite(value):
        return number(scale * value, 12) + suffix
    # Enough digits for the last to be smaller than the gap to the target, and that of a reliability to 1.
    gaps = [abs(value - target), (1 - value) / 3 if measure.kind == "reliability" else value]
    needed = (
        math.floor(math.log10(value)) - math.floor(math.log10(gap)) + 1 for gap in gaps if gap > 0 < value
    )
    digits = min(max([3, *needed]), 12)
    if key == "value":
        return rounded(scale * value, digits) + suffix
    is_lower = (key == "bound") == (measure.safe_side == "lower")
    return rounded(scale * value, digits, ROUND_FLOOR if is_lower else ROUND_CEILING) + suffix


def in_words(verdict: Verdict) -> str:
    return verdict["verdict"].replace("_", " ")


def required(verdict: Verdict, unit: str | None, where: str = "") -> str:
    measure, target = measure_of(verdict), amount(verdict, "target", unit)
    if "at" not in verdict:
        return f"the required {name_of(measure, unit)} of {target}{where}"
    name, until = ("reliability", "at") if measure.kind == "reliability" else ("mean failure rate", "up to")
    when = f"{until} {time_in(verdict['at'], unit)}{where.replace(' at ', ' and ', 1)}"
    return f"the required {name} of {target} {when}"


def verdict_text(
    verdict: Verdict, unit: str | None, where: str, *, is_constant: bool = False
) -> tuple[str, str]:
    """The first clause of a page, and the sentences that follow it."""
    measure, figure = measure_of(verdict), partial(amount, verdict, unit=unit)
    clause, why = f"{required(verdict, unit, where)} is {in_words(verdict)}", verdict.get("why")
    safe, hopeful = ("at least", "at most")[:: 1 if measure.safe_side == "lower" else -1]
    sure = f"with {100 * (verdict['confidence'] or 0):g}% confidence"
    has_bound = 0 < verdict["bound"] < math.inf
    if why:
        return (
            f"{clause}, since {why}",
            f" Only {figure('bound')} can be claimed {sure}." if has_bound else "",
        )
    best = f" The best estimate is {figure('value')}." if 0 < verdict["value"] < math.inf else ""
    if measure == Measure("fit") and not is_constant:
        best += " That rate is 10^9 h over the MTTF, as for units that are replaced when they fail."
    if verdict["verdict"] == NOT_MET:
        return f"{clause}: {sure}, it is {hopeful} {figure('best_case')}", best
    if verdict["verdict"] == MET:
        found = f"it is {safe} {figure('bound')}" if verdict["bound"] < math.inf else "too few units can fail"
        return f"{clause}: {sure}, {found}", best
    if best and not verdict["confidence"]:
        return f"{clause}, since a figure with no sample size has no confidence bound", best
    if not has_bound:
        return f"{clause}: these data set no bound on it", best
    return f"{clause}: only {figure('bound')} can be claimed {sure}", best


def opening(result: Any, unit: str | None, where: str) -> tuple[str, str] | None:
    """Of a comparison: the verdict, or else the figure that was asked for. None where nothing was."""
    if verdict := result.requirement:
        return verdict_text(verdict, unit, where, is_constant=hasattr(result, "rate"))
    return result.questions.lead and (lead_clause(result.questions.lead, result.answer, unit, where), "")


def _against(verdicts: Mapping[str, Verdict], unit: str | None, ax: Axes) -> None:
    first = next(iter(verdicts.values()))
    measure, target = measure_of(first), first["target"]
    # A reliability near 1 shows only as the share that fails.
    shown: Callable[[float], float] = (lambda x: 100 * (1 - x)) if measure.kind == "reliability" else float
    rows = {}
    for name, each in [*verdicts.items()][:MOST_PLOTTED]:
        low, high = sorted(shown(each[key]) for key in ("bound", "best_case"))
        look = {MET: 2, NOT_MET: 1}.get(each["verdict"], 0)
        label = f"{name[:30]}: {in_words(each)}" if len(verdicts) > 1 else in_words(each)
        rows[label] = look, Estimate(shown(each["value"]), low, high)
    style.interval_rows(style.prepare(ax), rows, shown(target))
    style.mark_required(ax, x=shown(target))
    label = {
        "reliability": f"Failed by {time_in(measure.at or 0, unit)} (%)",
        "fit": f"{heading(measure, unit)} (FIT)",
    }.get(measure.kind, style.with_unit(heading(measure, unit), unit))
    ax.set_xlabel(f"{label}, between its {level_name(first['confidence'] or 0, 'lower')}s")
    style.legend(ax)


def verdict_figure(verdicts: Mapping[str, Verdict | None], unit: str | None) -> Iterator[Figure]:
    if known := {
        name: each for name, each in verdicts.items() if each and each["confidence"] and "why" not in each
    }:
        caption = "The requirement is met where the whole bar lies on its good side."
        yield Figure(caption, partial(_against, known, unit))


def required_times(verdict: Verdict | None) -> list[float]:
    """The time of a requirement, where it has one, for a plot to reach."""
    if not verdict or verdict["question"] == "fit":
        return []
    return [verdict.get("at") or verdict["target"]]


def mark_on_curve(
    ax: Axes, verdict: Verdict | None, height: Callable[[float], Any] | None = None
) -> list[float]:
    """On a plot against time, as a point where `height` places a failed share. Gives that point's height."""
    if not verdict or not (times := required_times(verdict)):
        return []
    measure = measure_of(verdict)
    if height is None or measure == MTTF:
        what = "time" if measure.kind == "reliability" else name_of(measure, None)
        style.mark_required(ax, times[0], label=f"required {what}")
        return []
    failed = 1 - verdict["target"] if measure.kind == "reliability" else (measure.at or 50) / 100
    style.mark_required(ax, times[0], place := float(height(failed)))
    return [place]
