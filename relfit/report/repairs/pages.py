"""The pages of a log of repairs, whole and by group."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from relfit.data.names.headers import listed
from relfit.data.source import Source
from relfit.inference.significance import REJECT_BELOW
from relfit.numeric import counted, listing, number
from relfit.repairable.groups import RepairGroups
from relfit.repairable.result import Repairs
from relfit.report.claim import Claim
from relfit.report.decisions.tables import (
    count_range,
    estimates,
    figures,
    on_screen,
    prediction_level,
    table_of,
    titled,
)
from relfit.report.page import Figure, Page, PageTable, fixed, how_read
from relfit.report.repairs import plots
from relfit.report.wording import bound_level, rounded, stated, stated_time, time_in, unit_in_words

MOST_ROWS = 6
ASSUMPTIONS = (
    "A repair takes no time, and leaves the system as old as it was.",
    "The end of a record says nothing about the repairs that would have followed.",
)


def _was_made(test: Mapping[str, Any]) -> bool:
    return not np.isnan(test["p_value"])


def _p(test: Mapping[str, Any]) -> str:
    return "p < 0.001" if test["p_value"] < 0.001 else f"p = {number(test['p_value'], 2)}"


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
        sequel = (
            f"If {who} system runs {time_in(result.ahead, unit or 'time units')} more, expect {about}"
            f"{in_all} ({prediction_level(count)}: {count_range(count)})."
        )
    return Claim(clause, sequel, answer["rejected"])


def _understood(about: Mapping[str, Any]) -> str:
    unit = about["time_unit"]
    told = f"{counted(about['systems'], 'system')}: {counted(about['repairs'], 'repair')}"
    told += f" in {time_in(about['exposure'], unit)}"
    if about["stopped_at"] == "failure" and about["systems"] == 1:
        told += ", taken to end at the last repair, as no later end is given"
    return f"{told}{'' if unit else f'; {unit_in_words(unit)}'}."


def _models(result: Repairs) -> PageTable:
    fitted = {label: result[name] for name, label in plots.LABELS.items() if result[name]["params"]}
    columns = [["Model", *fitted], *estimates("MTBF", [each["mtbf"] for each in fitted.values()])]
    if result.ahead:
        columns += estimates("Repairs to come", [each["repairs"] for each in fitted.values()])
    note = ""
    if shape := (power := result["power"]).get("shape"):
        note = (
            f"The power law expects (age / {number(power['params']['scale'])})^shape repairs. Its shape is "
            f"{stated(shape, named=False)}: above 1 repairs come faster, and below 1 reliability grows."
        )
    columns.append(["AIC", *(fixed(each["aic"], 1) for each in fitted.values())])
    return table_of(titled("Present MTBF of a system", result.log.time_unit), *columns, note=note)


def _mean_cumulative(result: Repairs) -> PageTable:
    ages = [step["age"] for step in result.mcf]
    shown = np.searchsorted(ages, np.linspace(0, ages[-1], MOST_ROWS + 1)[1:], "right") - 1
    steps = [result.mcf[at] for at in np.unique(shown[shown >= 0])]
    return table_of(
        "Mean repairs of a system so far, with no model",
        figures(titled("Age", result.log.time_unit), [step["age"] for step in steps]),
        figures("Systems", [step["watched"] for step in steps], 15),
        *estimates("Repairs", [step["mean"] for step in steps]),
    )


def _checks(result: Repairs) -> list[str]:
    trend, recent, systems, bursts = (result.checks[key] for key in ("trend", "recent", "systems", "bursts"))
    told = [f"Test for a trend: {_p(trend)}."] if _was_made(trend) else []
    if _was_made(recent):
        told.append(
            f"After the age of {number(recent['since'], 3)} came {counted(recent['seen'], 'repair')}, "
            f"where the fit expects {number(recent['expected'], 3)} ({_p(recent)})."
        )
    if systems["p_value"] < REJECT_BELOW:
        worst = max(result.systems, key=lambda e: (e["repairs"] - e["expected"]) / (e["expected"] + 1) ** 0.5)
        told.append(
            f"The systems differ ({_p(systems)}): their rates scatter by about "
            f"{rounded(100 * systems['spread'], 2)}%, and the intervals allow for it. The worst is "
            f"'{worst['name']}', with {counted(worst['repairs'], 'repair')} where an average system has "
            f"{number(worst['expected'], 2)}."
        )
    elif _was_made(systems):
        told.append(f"The systems do not clearly differ ({_p(systems)}).")
    if bursts > 1:
        told.append(f"Repairs may come in bursts, so the variances were multiplied by {number(bursts, 2)}.")
    return [" ".join(told)] if told else []


def repairs_page(result: Repairs) -> Page:
    log = result.log
    curves = [
        Figure(
            "The repairs so far. Where it bends up, they come faster.", partial(plots.mean_repairs, result)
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
        blocks=[_models(result)],
        details=[*_checks(result), *([_mean_cumulative(result)] if result.mcf and log.systems > 1 else [])],
        figures=[*(curves if log.repairs else []), events],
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
    names, shown = [result.by, "All", *fitted], [result.total, *fitted.values()]
    each = {key: [entry[key] for entry in shown] for key in result.total}
    columns = [figures("Systems", each["units"], 15), figures("Repairs", each["failures"], 15)]
    columns += [["Trend", *each["trend"]], figures("At age", each["age"]), *estimates("MTBF", each["mtbf"])]
    columns.append(figures("Average", [average.value for average in each["mtbf_average"]]))
    tables = [table_of(titled("Present MTBF of a system", unit), names, *columns)]
    if about["ahead"]:
        title = f"Repairs in the next {time_in(about['ahead'], unit or 'time units')}"
        tables.append(table_of(title, names, *estimates("Expected", each["repairs"])))
    parts = [on_screen(table, 12 // len(tables)) for table in tables]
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
        blocks=[main for main, _ in parts],
        details=[table for _, rest in parts for table in rest],
        data=how_read(source),
        assumptions=[*result.assumptions, *ASSUMPTIONS],
        method=["Each group is analysed as if it were a log of its own."],
        warnings=result.warnings,
        sources=[source] if source else [],
    )
