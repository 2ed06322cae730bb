"""The page of life data by group."""

from __future__ import annotations

import re

from relfit.data.source import Source
from relfit.distributions import FAMILIES
from relfit.numeric import counted, listing, number
from relfit.report import groups
from relfit.report.claim import Claim
from relfit.report.life.comparison import understood
from relfit.report.page import Page, PageTable, bounds, fixed, how_read
from relfit.results.groups import GroupFits
from relfit.results.requirement import B10, MTTF


def model_label(name: str) -> str:
    return re.sub("^[a-z]+|(?<=,)[a-z]+", lambda family: FAMILIES[family[0]].label, name)


def _models(result: GroupFits) -> PageTable:
    rows = [
        [
            groups.group_name(e),
            model_label(e["name"]),
            number(e["mttf"].value),
            bounds(e["mttf"]),
            number(e["b10"].value),
            fixed(e.get("weight"), 2),
        ]
        for e in result.entries
    ]
    methods = listing(list(dict.fromkeys(e["mttf"].method for e in result.entries if e["mttf"].method)))
    header = [result.by, "Model", "MTTF", groups.level(result), "B10", "Weight"]
    return PageTable("Each group's models", header, rows, f"Intervals: {methods or 'none'}.")


def groups_page(result: GroupFits) -> Page:
    lead, source = groups.lead(result, MTTF), Source.from_dict(result.description["source"])
    shown = [lead, B10 if lead == MTTF else MTTF]
    sizes = {e["group"]: f"{e['failures']:,}/{e['units']:,}" if e["units"] else "-" for e in result.entries}
    lives = [groups.lives_table(result, shown, sizes, "Failed"), *groups.question_tables(result, shown)]
    tables = [*groups.verdict_table(result), *lives] if result.answers else [_models(result)]
    blocks, details = groups.fill_screen(tables)
    of_the_mean = () if lead == MTTF else ("unbounded", "families_disagree", "infinite_mean")
    claim = Claim(f"{counted(len(sizes), 'group')} fitted separately")  # the first format holds no answers
    return Page(
        title=f"Life data by {result.by}",
        claim=groups.claim(result, MTTF) if result.answers else claim,
        blocks=[*blocks, *groups.reasons(result)],
        details=lambda: [*details, *([_models(result)] if result.answers else [])],
        asides=[each for each in result.warnings if each.code in of_the_mean],
        figures=list(groups.figures(result, lead)),
        understood=understood(result.description),
        data=how_read(source),
        assumptions=result.assumptions,
        method=[
            "Each group is fitted as if it were a file of its own, and its interval spans the models that "
            "its data do not separate. Weights compare the models within a group."
        ],
        warnings=result.warnings,
        sources=[source] if source else [],
    )
