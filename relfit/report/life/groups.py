"""The page of fits by group."""

from __future__ import annotations

import re

from relfit.data.source import Source
from relfit.distributions import FAMILIES
from relfit.numeric import listing, number, probability
from relfit.report.claim import Claim
from relfit.report.life.comparison import understood
from relfit.report.life.tables import QUESTIONS
from relfit.report.page import Page, PageTable, bounds, fixed, how_read, level_name
from relfit.report.wording import counted
from relfit.results.groups import GroupFits


def _label(name: str) -> str:
    return re.sub("^[a-z]+|(?<=,)[a-z]+", lambda family: FAMILIES[family[0]].label, name)


def _answers(result: GroupFits, title: str, level: str) -> PageTable:
    rows = [
        [
            str(group) or "(blank)",
            number(a["mttf"].value),
            bounds(a["mttf"]),
            number(a["b10"].value),
            bounds(a["b10"]),
        ]
        for group, a in result.answer.items()
    ]
    note = "Each interval spans the models that the group's data do not separate."
    return PageTable(title, [result.by, "MTTF", level, "B10", level], rows, note)


def groups_page(result: GroupFits) -> Page:
    entries, unit = result.entries, result.description["time_unit"]
    names = [[str(entry["group"]) or "(blank)", _label(entry["name"])] for entry in entries]
    rows = [
        [
            *name,
            f"{e['failures']:,}/{e['units']:,}" if e["units"] else "-",
            number(e["mttf"].value),
            bounds(e["mttf"]),
            number(e["b10"].value),
            fixed(e.get("weight"), 2),
        ]
        for name, e in zip(names, entries, strict=True)
    ]
    estimates = [entry["mttf"] for entry in entries if entry["mttf"].method]
    level = level_name(estimates[0].confidence or 0, estimates[0].sided) if estimates else "Interval"
    methods = listing(list(dict.fromkeys(str(estimate.method) for estimate in estimates))) or "none"
    note = f"Intervals: {methods}. --export or --json gives every column."
    blocks: list[PageTable | str] = [
        PageTable(
            f"Life ({unit})" if unit else "Life",
            [result.by, "Model", "Failed", "MTTF", level, "B10", "Weight"],
            rows,
            note,
        )
    ]
    if len(result.answers) < len(entries) and result.answers:
        blocks.insert(0, _answers(result, f"Answer ({unit})" if unit else "Answer", level))
    for key, title in (QUESTIONS | {"slopes": "Slope of {}"}).items():
        write = probability if key == "reliability" else number
        for at in dict.fromkeys(at for entry in entries for at in entry.get(key, ())):
            answers = [
                (name, entry[key][at]) for name, entry in zip(names, entries, strict=True) if key in entry
            ]
            rows = [[*name, write(answer.value), bounds(answer, write)] for name, answer in answers]
            blocks.append(PageTable(title.format(at, ""), [result.by, "Model", "Estimate", level], rows))
    flagged: dict[str, dict[str, None]] = {}
    for (group, _), entry in zip(names, entries, strict=True):
        flagged.setdefault(group, {}).update(dict.fromkeys(entry["warnings"].split()))
    if result.warnings:
        blocks.append(
            PageTable(
                "Warnings",
                [result.by, "Codes"],
                [[group, " ".join(codes)] for group, codes in flagged.items() if codes],
            )
        )
    blocks += dict.fromkeys(
        f"{name[0]}: {entry['note']}." for name, entry in zip(names, entries, strict=True) if entry["note"]
    )
    finite = sum(entry["status"] == "ok" for entry in entries)
    fitted = {entry["group"] for entry in entries if "not_fitted" not in entry["warnings"]}
    lost = f", and {len(flagged) - len(fitted):,} not fitted" if len(fitted) < len(flagged) else ""
    source = Source.from_dict(result.description["source"])
    return Page(
        title=f"Life data by {result.by}",
        claim=Claim(
            f"{counted(len(fitted), 'group')} fitted separately{lost}; {finite:,} of the "
            f"{len(entries):,} fits have a finite MTTF"
        ),
        blocks=blocks,
        understood=understood(result.description),
        data=how_read(source),
        assumptions=result.assumptions,
        method=[
            "Each group is fitted as if it were a file of its own. Weights "
            "compare the families within a group."
        ],
        warnings=result.warnings,
        sources=[source] if source else [],
    )
