"""The page of degradation by group."""

from __future__ import annotations

from relfit.data.source import Source
from relfit.degradation.groups import DegradationGroups
from relfit.numeric import counted, number
from relfit.report import groups
from relfit.report.degradation.pages import OF_PREDICTORS
from relfit.report.page import Page, PageTable, bounds, how_read
from relfit.report.wording import unit_in_words
from relfit.results.requirement import B10, MEDIAN, MTTF


def groups_page(result: DegradationGroups) -> Page:
    about, lead = result.description, groups.lead(result, MEDIAN)
    source, missing = Source.from_dict(about["source"]), about["missing"]
    shown = [lead, B10 if lead == MEDIAN else MEDIAN]
    sizes = {entry["group"]: f"{entry['units']:,}" for entry in result.entries}
    lives = [
        groups.lives_table(result, shown, sizes, "Units"),
        *groups.question_tables(result, shown),
    ]
    if rows := [
        [
            groups.group_name(e),
            e["worst_lot"],
            number(e["worst_lot_median"].value),
            bounds(e["worst_lot_median"]),
        ]
        for e in result.entries
        if "worst_lot" in e
    ]:
        header = [result.by, "Lot", "Median", groups.level(result)]
        lives.append(PageTable("The worst lot, where lots differ", header, rows))
    blocks, details = groups.fill_screen([*groups.verdict_table(result), *lives])
    return Page(
        f"Life from degradation, by {result.by}",
        groups.claim(result, MEDIAN),
        blocks=[*blocks, *groups.reasons(result)],
        details=[*details, groups.lives_table(result, [MTTF], sizes, "Units")],
        figures=list(groups.figures(result, lead)),
        data=[
            *how_read(source),
            *([f"Set aside: {counted(missing, 'missing reading')}."] if missing else []),
        ],
        method=[
            "Each group is analysed as if it were a file of its own, and its interval spans the shapes that "
            "its readings allow."
        ],
        warnings=result.warnings,
        asides=[each for each in result.warnings if each.code in OF_PREDICTORS],
        sources=[source] if source else [],
        understood=f"{about['readings']:,} readings; {unit_in_words(about['time_unit'])}.",
    )
