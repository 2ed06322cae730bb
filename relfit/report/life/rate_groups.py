"""The page and the plot of counts by product or site."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from relfit.data.source import Source
from relfit.inference.significance import REJECT_BELOW
from relfit.life.groups.counts import CountsGroups
from relfit.numeric import counted, number
from relfit.report import groups
from relfit.report.claim import Claim
from relfit.report.life.counts import in_fit
from relfit.report.life.groups import model_label
from relfit.report.life.tables import condition
from relfit.report.page import Figure, Page, PageTable, bounds, how_read, level_name
from relfit.results.requirement import MTTF

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def group_rates(result: CountsGroups, ax: Axes | None = None) -> Axes:
    """The annual failure rate of each group and of all, with their intervals.

    >>> ax = relfit.plots.group_rates(relfit.fit_groups("synthetic_lots", "temp_c", "exponential"))
    """
    label = f"Annual failure rate (%){condition(result.description['use'])}"
    return groups.side_by_side(ax, result, "afr_percent", result.total["afr_percent"], label)


def _answer(result: CountsGroups) -> Claim:
    total, where = result.total, condition(result.description["use"])
    rated = [entry for entry in result.entries if not entry["note"]]
    worst = max(rated, key=lambda entry: entry["fit"]["value"])
    if len(rated) == 1 or not worst["failures"]:
        clause = f"the failure rate{where} of all rows together is {in_fit(total['fit'])}"
        return Claim(clause, objections=groups.objections(result))
    name = groups.group_name(worst)
    clause = f"by {result.by}, {name} has the highest failure rate{where}: {in_fit(worst['fit'])}"
    differ = "are more than chance" if total["p_one_rate"] < REJECT_BELOW else "may be chance"
    sequel = f"All together have {in_fit(total['fit'])}."
    sequel += "" if math.isnan(total["p_one_rate"]) else f" The differences {differ}."
    return Claim(clause, sequel, objections=groups.objections(result))


def _rate_row(name: str, figures: Mapping[str, Any]) -> list[str]:
    rate, annual, write = figures["fit"], figures["afr_percent"], partial(number, digits=3)
    amounts = [f"{figures['failures']:,}", number(figures["hours"])]
    return [
        name,
        *amounts,
        write(rate["value"]),
        write(rate["upper_90"]),
        write(annual.value),
        bounds(annual, write),
    ]


def rate_groups_page(result: CountsGroups) -> Page:
    rated, total = [entry for entry in result.entries if not entry["note"]], result.total
    use, source = result.description["use"], Source.from_dict(result.description["source"])
    level = level_name(total["afr_percent"].confidence or 0, total["afr_percent"].sided)
    rates = PageTable(
        f"Failure rate{condition(use)}",
        [result.by, "Failures", "Hours at use" if use else "Hours", "FIT", "At most", "% a year", level],
        [*(_rate_row(groups.group_name(entry), entry) for entry in rated), _rate_row("All", total)],
        "At most: the FIT's 90% upper bound.",
    )
    notes = [each.message for each in result.warnings if each.code == "assumed_cv"]
    if any(len(answer["basis"]) > 1 for answer in result.answers):
        notes.insert(0, "Each is the most cautious that its rows allow, and its interval spans the others.")
    if len({entry["name"] for entry in rated}) > 1:
        notes.append("The families differ, so compare the groups by their rates, or name one with --dist.")
    lives = PageTable(
        f"MTTF{condition(use)}",
        [result.by, "Family", "MTTF (h)", level],
        [
            [groups.group_name(e), model_label(e["name"]), number(e["mttf"].value), bounds(e["mttf"])]
            for e in rated
        ],
        " ".join(notes),
    )
    asked = list(groups.question_tables(result, []))
    blocks, details = groups.fill_screen([*asked[:1], rates, lives, *asked[1:]])
    if verdicts := list(groups.verdict_table(result)):
        blocks, details = [*verdicts], blocks + details
    claim = _answer(result) if groups.lead(result, MTTF) == MTTF else groups.claim(result, MTTF)
    units = "" if math.isnan(total["units"]) else f"{counted(total['units'], 'unit')}, "
    return Page(
        title=f"Counts by {result.by}",
        claim=groups.verdict_claim(result, condition(use)) or claim,
        understood=f"{counted(len(rated), 'group')}; {units}{counted(total['failures'], 'failure')}.",
        blocks=[*blocks, *groups.reasons(result)],
        details=details,
        asides=[each for each in result.warnings if each.code in ("assumed_cv", "families_disagree")],
        figures=[
            *groups.verdicts_figure(result),
            Figure("The failure rate of each group.", partial(group_rates, result)),
        ],
        data=how_read(source),
        assumptions=result.assumptions,
        method=[
            "Each group is analysed as if it were a file of its own. The total is all failures over all "
            "hours. Whether the groups share one rate is tested at 5%, by Pearson's statistic."
        ],
        warnings=result.warnings,
        sources=[source] if source else [],
    )
