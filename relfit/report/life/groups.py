"""The page of fits by group."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from relfit.data.names.headers import listed
from relfit.data.source import Source
from relfit.distributions import FAMILIES
from relfit.inference.estimate import Estimate
from relfit.numeric import counted, listing, number, probability
from relfit.report.claim import Claim
from relfit.report.life.comparison import understood
from relfit.report.life.tables import QUESTIONS
from relfit.report.page import Page, PageTable, bounds, fixed, how_read, level_name
from relfit.report.render import style
from relfit.results.groups import GroupFits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLOTTED = 25


def group_name(entry: Mapping[str, Any]) -> str:
    return str(entry["group"]) or "(blank)"


def model_label(name: str) -> str:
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


def question_tables(result: GroupFits, level: str) -> Iterator[PageTable]:
    for key, title in (QUESTIONS | {"slopes": "Slope of {}"}).items():
        write = probability if key == "reliability" else number
        for at in dict.fromkeys(at for entry in result.entries for at in entry.get(key, ())):
            rows = [
                [group_name(e), model_label(e["name"]), write(e[key][at].value), bounds(e[key][at], write)]
                for e in result.entries
                if at in e.get(key, ())
            ]
            yield PageTable(title.format(at, ""), [result.by, "Model", "Estimate", level], rows)


def reasons(result: GroupFits) -> list[str]:
    """Why each group that was not fitted was not."""
    return list(
        dict.fromkeys(f"{group_name(each)}: {each['note']}." for each in result.entries if each["note"])
    )


def objections(result: GroupFits) -> list[str]:
    """What speaks against a claim about all the groups."""
    kinds = {
        "{} could not be fitted": [each for each in result.entries if each["note"]],
        "no model tried fits {}": [each for each in result.answers if each["rejected"]],
    }
    return [text.format(listed(map(group_name, groups), 3)) for text, groups in kinds.items() if groups]


def side_by_side(ax: Axes | None, result: GroupFits, key: str, total: Estimate, label: str) -> Axes:
    """Each group's figure under `key` with its interval, the highest first, and then the total's."""
    ax = style.prepare(ax)
    ranked = sorted((each for each in result.entries if key in each), key=lambda each: -each[key].value)
    rows = [(group_name(each), each[key], 0) for each in ranked[:MOST_PLOTTED]] + [("All", total, 1)]
    for place, (_, estimate, look) in enumerate(rows):
        ends = estimate.lower, estimate.value if estimate.sided == "lower" else estimate.upper
        ax.plot(ends, [place] * 2, color=style.COLOURS[look], marker="|")
        ax.plot(estimate.value, place, clip_on=False, **style.point(look))
    ax.set_yticks(range(len(rows)), [style.literal(row[0][:30]) for row in rows])
    shown = f", the highest {MOST_PLOTTED} of {len(ranked):,}" if len(ranked) > MOST_PLOTTED else ""
    ax.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5), ylabel=style.literal(result.by + shown))
    ax.set_xlabel(style.literal(f"{label}, with its {level_name(total.confidence or 0, total.sided)}"))
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    return ax


def groups_page(result: GroupFits) -> Page:
    entries, unit = result.entries, result.description["time_unit"]
    names = [[group_name(entry), model_label(entry["name"])] for entry in entries]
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
    blocks += question_tables(result, level)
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
    blocks += reasons(result)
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
