"""The pages of a log of repairs, whole and by group."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from relfit.data.names.headers import listed
from relfit.data.source import Source
from relfit.inference.estimate import Estimate
from relfit.inference.significance import REJECT_BELOW
from relfit.numeric import counted, listing, number
from relfit.repairable.groups import RepairGroups
from relfit.repairable.result import Repairs
from relfit.report.claim import Claim
from relfit.report.page import Figure, Page, PageTable, bounds, fixed, how_read, level_name
from relfit.report.repairs import plots
from relfit.report.wording import bound_level, rounded, stated_time, time_in, unit_in_words

LABELS = {"power": "Power law", "constant": "Constant rate"}
MOST_ROWS = 6
ASSUMPTIONS = (
    "A repair takes no time, and leaves the system as old as it was.",
    "The end of a record says nothing about the repairs that would have followed.",
)


def _titled(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def _p(test: Mapping[str, Any]) -> str:
    return "p < 0.001" if test["p_value"] < 0.001 else f"p = {number(test['p_value'], 2)}"


def _count_range(count: Estimate) -> str:
    """Both ends belong to the interval."""
    lower, upper = number(count.lower), number(count.upper)
    if count.sided == "lower" or upper == "inf":
        return f"at least {lower}"
    return (
        f"at most {upper}" if count.sided == "upper" else lower if lower == upper else f"{lower} to {upper}"
    )


def _claim(result: Repairs) -> Claim:
    answer, log, unit = result.answer, result.log, result.log.time_unit
    mtbf, sequel = answer["mtbf"], ""
    if not log.repairs:
        least = f"is over {time_in(mtbf.lower, unit)} ({bound_level(mtbf, 'over')})"
        clause = f"with no repair there is no trend, and the MTBF {least if mtbf.lower else 'has no bound'}"
    elif answer["basis"] == ["constant"]:
        clause = (
            "these repairs cannot show whether they come faster or slower; at a constant rate, the MTBF is "
            f"{stated_time(mtbf, unit)}"
        )
    else:
        pace = "neither clearly faster nor slower" if answer["trend"] == "unclear" else answer["trend"]
        clause = (
            f"repairs come {pace} with age, and the present MTBF, at an age of "
            f"{time_in(log.longest, unit)}, is {stated_time(mtbf, unit)}"
        )
        sequel = f"The average so far is {stated_time(answer['mtbf_average'], unit, named=False)}."
    if result.ahead:
        count, (who, in_all) = answer["repairs"], ("each", " in all") if log.systems > 1 else ("the", "")
        figure = rounded(count.value, 2 if count.value < 100 else 3)
        about = f"about {figure} repair{'' if figure == '1' else 's'}"
        if count.value < 0.01:
            about = "probably no repair" if log.repairs else "an unknown number of repairs"
        interval = level_name(result.confidence, result.sided).replace("%", "% prediction")
        sequel += (
            f" If {who} system runs {time_in(result.ahead, unit or 'time units')} more, expect {about}"
            f"{in_all} ({interval}: {_count_range(count)})."
        )
    return Claim(clause, sequel, answer["rejected"])


def _understood(about: Mapping[str, Any]) -> str:
    unit = about["time_unit"]
    told = f"{counted(about['systems'], 'system')}: {counted(about['repairs'], 'repair')}"
    told += f" in {time_in(about['exposure'], unit)}"
    if about["stopped_at"] == "failure" and about["systems"] == 1:
        told += ", ending at the last repair (if it ran on, add --ended-at AGE)"
    return f"{told}{'' if unit else f'; {unit_in_words(unit)}'}."


def _models(result: Repairs, interval: str) -> list[PageTable]:
    fitted = {label: result[name] for name, label in LABELS.items() if result[name]["params"]}
    rows = [
        [label, number(e["mtbf"].value), bounds(e["mtbf"]), fixed(e["loglik"], 2), fixed(e["aic"], 1)]
        for label, e in fitted.items()
    ]
    note = ""
    if shape := (power := result["power"]).get("shape"):
        note = (
            f"The power law expects (age / {number(power['params']['scale'])})^{number(shape.value)} repairs "
            f"of a system. The {interval} of its shape is {bounds(shape, partial(number, digits=3))}; above "
            "1 repairs come faster, and below 1 reliability grows."
        )
    title = _titled("Present MTBF of a system", result.log.time_unit)
    tables = [PageTable(title, ["Model", "MTBF", interval, "Loglik", "AIC"], rows, note)]
    if result.ahead:
        rows = [
            [label, number(e["repairs"].value), _count_range(e["repairs"])] for label, e in fitted.items()
        ]
        tables.append(PageTable("Repairs to come", ["Model", "Expected", interval], rows))
    return tables


def _mean_cumulative(result: Repairs, interval: str) -> PageTable:
    ages = [step["age"] for step in result.mcf]
    shown = np.searchsorted(ages, np.linspace(0, ages[-1], MOST_ROWS + 1)[1:], "right") - 1
    steps = [result.mcf[at] for at in np.unique(shown[shown >= 0])]
    rows = [
        [number(s["age"]), f"{s['watched']:,}", number(s["mean"].value), bounds(s["mean"])] for s in steps
    ]
    header = [_titled("Age", result.log.time_unit), "Systems", "Repairs", interval]
    return PageTable("Mean repairs of a system so far, with no model", header, rows)


def _checks(result: Repairs) -> list[str]:
    trend, recent, systems, bursts = (result.checks[key] for key in ("trend", "recent", "systems", "bursts"))
    told = [f"Test for a trend: {_p(trend)}."] if trend["method"] else []
    if recent["method"]:
        told.append(
            f"After the age of {number(recent['since'], 3)} there were {counted(recent['seen'], 'repair')}, "
            f"where the fit expects {number(recent['expected'], 3)} ({_p(recent)})."
        )
    if systems["p_value"] < REJECT_BELOW:
        worst = max(
            result.systems,
            key=lambda each: (each["repairs"] - each["expected"]) / (each["expected"] + 1) ** 0.5,
        )
        told.append(
            f"The systems differ ({_p(systems)}): their rates scatter by about "
            f"{rounded(100 * systems['spread'], 2)}%, and the intervals allow for it. The worst is "
            f"'{worst['name']}', with {counted(worst['repairs'], 'repair')} where an average system has "
            f"{number(worst['expected'], 2)}."
        )
    elif systems["method"]:
        told.append(f"The systems do not clearly differ ({_p(systems)}).")
    if bursts > 1:
        told.append(f"Repairs may come in bursts, so the variances were multiplied by {number(bursts, 2)}.")
    return [" ".join(told)] if told else []


def repairs_page(result: Repairs) -> Page:
    log, interval = result.log, level_name(result.confidence, result.sided)
    figures = [
        Figure(
            "The repairs so far. A curve that bends up means that they come faster.",
            partial(plots.mean_repairs, result),
        ),
        Figure("The MTBF at each age.", partial(plots.mtbf_by_age, result)),
    ]
    events = Figure("Each system's repairs.", partial(plots.repair_events, result), folded=log.systems == 1)
    assumptions = list(ASSUMPTIONS)
    if log.systems > 1:
        assumptions.append("The MTBF is that of an average system of this kind, at the age of the oldest.")
    if result.ahead and log.systems > 1:
        assumptions.append("Every system runs on from the end of its own record, and none is added.")
    return Page(
        title="Repairs",
        claim=_claim(result),
        understood=_understood(log.description()),
        blocks=[
            *_models(result, interval),
            *_checks(result),
            *([_mean_cumulative(result, interval)] if result.mcf and log.systems > 1 else []),
        ],
        figures=[*(figures if log.repairs else []), events],
        data=how_read(log.source),
        assumptions=assumptions,
        method=[
            "Both processes are fitted by maximum likelihood, with no correction for bias. The trend is "
            "tested by their likelihood ratio.",
            "The power law's intervals are marginal over its shape, and the constant rate's are "
            "chi-square. All are widened as far as the systems may differ, and as repairs come in bursts.",
            "The mean repairs are Nelson's estimate, with Lawless and Nadeau's robust variance.",
        ],
        warnings=result.warnings,
        sources=[log.source] if log.source else [],
    )


def groups_page(result: RepairGroups) -> Page:
    about, unit = result.description, result.description["time_unit"]
    fitted = {str(entry["group"]) or "(blank)": entry for entry in result.entries if entry["name"]}
    shown, mtbf = fitted | {"(all)": result.total}, result.total["mtbf"]
    interval = level_name(mtbf.confidence, mtbf.sided)
    rows = [
        [
            *(name, f"{e['units']:,}", f"{e['failures']:,}", e["trend"], number(e["age"])),
            *(number(e["mtbf"].value), bounds(e["mtbf"]), number(e["mtbf_average"].value)),
        ]
        for name, e in shown.items()
    ]
    header = [result.by, "Systems", "Repairs", "Trend", "At age", "MTBF", interval, "Average"]
    blocks = [PageTable(_titled("Present MTBF of a system", unit), header, rows)]
    if about["ahead"]:
        rows = [[name, number(e["repairs"].value), _count_range(e["repairs"])] for name, e in shown.items()]
        title = f"Repairs in the next {time_in(about['ahead'], unit or 'time units')}"
        blocks.append(PageTable(title, [result.by, "Expected", interval], rows))
    trends = [entry["trend"] for entry in fitted.values()]
    paces = [f"{pace} with age in {trends.count(pace):,}" for pace in ("faster", "slower") if pace in trends]
    pace = listing(paces) or "clearly faster or slower with age in none"
    clause = f"repairs come {pace} of the {counted(len(fitted), 'group')}"
    if finite := {name: entry for name, entry in fitted.items() if entry["failures"]}:
        worst = min(finite, key=lambda name: finite[name]["mtbf"].value)
        shortest = stated_time(finite[worst]["mtbf"], unit)
        clause += f", and the shortest present MTBF is that of '{worst}', {shortest}"
    misfits = [name for name, entry in fitted.items() if "poor_fit" in entry["warnings"]]
    source = Source.from_dict(about["source"])
    return Page(
        title=f"Repairs by {result.by}",
        claim=Claim(clause, objections=[f"the law does not fit {listed(misfits, 3)}"] if misfits else []),
        understood=_understood(about),
        blocks=blocks,
        data=how_read(source),
        assumptions=[*result.assumptions, *ASSUMPTIONS],
        method=["Each group is analysed as if it were a log of its own."],
        warnings=result.warnings,
        sources=[source] if source else [],
    )
