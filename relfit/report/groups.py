"""What the pages of groups share: the groups side by side, in a sentence, a table and a plot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from relfit.data.names.headers import listed
from relfit.inference.estimate import Estimate
from relfit.numeric import counted, number
from relfit.report import asked
from relfit.report.claim import Claim
from relfit.report.page import Block, Figure, PageTable, bounds, level_name
from relfit.report.render import style
from relfit.report.verdict import MOST_PLOTTED, amount, in_words, measure_of, required, verdict_figure
from relfit.results.groups import GroupFits
from relfit.results.requirement import MET, MISFIT, MTTF, VERDICTS, Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 22


def group_name(entry: Mapping[str, Any]) -> str:
    return str(entry["group"]) or "(blank)"


def reasons(result: GroupFits) -> list[str]:
    """Why each group that was not fitted was not."""
    return list(
        dict.fromkeys(f"{group_name(each)}: {each['note']}." for each in result.entries if each["note"])
    )


def objections(result: GroupFits) -> list[str]:
    """What speaks against a claim about all the groups."""
    noted = {each["group"] for each in result.entries if each["note"]}
    kinds = {
        "{} could not be fitted": [e for e in result.answers if e["group"] in noted and not e["basis"]],
        "no model tried fits {}": [each for each in result.answers if each.get("rejected")],
    }
    return [text.format(listed(map(group_name, groups), 3)) for text, groups in kinds.items() if groups]


def level(result: GroupFits) -> str:
    told = (each for entry in result.entries if (each := MTTF.within(entry)).confidence)
    return next((level_name(each.confidence or 0, each.sided) for each in told), "Interval")


def lead(result: GroupFits, usual: Measure) -> Measure:
    if (verdict := result.requirement) and verdict["question"] != "fit":
        return measure_of(verdict)
    return next(filter(None, map(Measure.first_of, result.answers)), usual)


def _figure_of(measure: Measure, answer: Mapping[str, Any]) -> Estimate:
    """An MTTF that the data do not give has only its bounds."""
    found = measure.within(answer)
    is_vague = measure == MTTF and "end_of_test" in answer and found.value < math.inf
    return replace(found, value=math.nan) if is_vague else found


def _verdicts(result: GroupFits) -> dict[str, Any]:
    groups = result.requirement.get("groups", {})
    return {group_name({"group": group}): each for group, each in groups.items()}


def verdict_claim(result: GroupFits, where: str = "") -> Claim | None:
    if not (verdict := result.requirement):
        return None
    unit, verdicts = result.description["time_unit"], _verdicts(result)
    named = {kind: [name for name, each in verdicts.items() if each["verdict"] == kind] for kind in VERDICTS}
    parts = []
    for kind, names in named.items():
        whose = listed(names, 4) if len(names) < 5 else counted(len(names), "group")
        if len(names) == len(verdicts) > 1:
            whose = "every group" if kind == MET else "any group"
        parts += [f"{kind.replace('_', ' ')} for {whose}"] if names else []
    clause = f"by {result.by}, {required(verdict, unit, where)} is {'; '.join(parts)}"
    whys = {each["why"]: None for each in verdicts.values() if each.get("why", MISFIT) != MISFIT}
    sequel = " ".join(f"For some, {why}." for why in [*whys][:1])
    return Claim(clause, sequel, objections=objections(result))


def claim(result: GroupFits, usual: Measure) -> Claim:
    if verdict := verdict_claim(result):
        return verdict
    measure, unit = lead(result, usual), result.description["time_unit"]
    name = asked.name_of(measure, unit)
    found = {group_name(each): _figure_of(measure, each) for each in result.answers}
    known = sorted(
        (group for group in found if math.isfinite(found[group].value)), key=lambda g: found[g].value
    )
    ends = [
        f"{asked.size(measure, found[group], unit, named=False)} for {group}"
        for group in dict.fromkeys(known[:1] + known[-1:])
    ]
    clause = f"by {result.by}, the {name} {'runs from' if ends[1:] else 'is'} {' to '.join(ends)}"
    sequel = f"In brackets: the {level(result)}." if level(result).endswith("interval") else ""
    if not known:
        clause, sequel = f"none of the {counted(len(found), 'group')} gives a {name}", ""
    elif vague := [
        group_name(each) for each in result.answers if each["basis"] and group_name(each) not in known
    ]:
        sequel += f" For {listed(vague, 3)} the data give at most a bound."
    return Claim(clause, sequel, objections=objections(result))


def verdict_table(result: GroupFits) -> Iterator[PageTable]:
    if verdict := result.requirement:
        unit = result.description["time_unit"]
        rows = [
            [
                name,
                in_words(each),
                *(
                    amount(each, key, unit) if 0 <= each[key] < math.inf else "-"
                    for key in ("bound", "value")
                ),
            ]
            for name, each in _verdicts(result).items()
        ]
        side = "At least" if measure_of(verdict).safe_side == "lower" else "At most"
        header = [result.by, "Requirement", f"{side} ({100 * (verdict['confidence'] or 0):g}%)", "Estimate"]
        yield PageTable(asked.heading(measure_of(verdict), unit), header, rows)


def lives_table(
    result: GroupFits, measures: list[Measure], sizes: Mapping[Any, str], counted_as: str
) -> PageTable:
    unit = result.description["time_unit"]
    header = [cell for each in measures for cell in (asked.heading(each, unit), level(result))]
    rows = [
        [
            group_name(answer),
            sizes[answer["group"]],
            *(c for each in measures for c in asked.cells(each, _figure_of(each, answer))),
        ]
        for answer in result.answers
    ]
    return PageTable(f"Life ({unit})" if unit else "Life", [result.by, counted_as, *header], rows)


def question_tables(result: GroupFits, shown: list[Measure]) -> Iterator[PageTable]:
    """Each group's answer to the questions that are not `shown` yet, and its stress slopes."""
    unit, header = result.description["time_unit"], [result.by, "Estimate", level(result)]
    for measure in dict.fromkeys(each for answer in result.answers for each in asked.further(answer)):
        rows = [[group_name(each), *asked.cells(measure, measure.within(each))] for each in result.answers]
        yield from [PageTable(asked.heading(measure, unit), header, rows)] if measure not in shown else []
    slopes = [(group_name(each), each["slopes"]) for each in result.answers if "slopes" in each]
    for column in dict.fromkeys(name for _, own in slopes for name in own if own[name].method != "assumed"):
        rows = [
            [name, number(own[column].value), bounds(own[column])] for name, own in slopes if column in own
        ]
        yield PageTable(f"Slope of {column}", header, rows)


def _plot(result: GroupFits, measure: Measure, ax: Axes) -> None:
    found = {group_name(each)[:30]: _figure_of(measure, each) for each in result.answers}
    ranked = sorted(
        (each for each in found.items() if 0 < each[1].lower < math.inf), key=lambda e: e[1].lower
    )
    rows = {name: (0, each) for name, each in ranked[:MOST_PLOTTED]}
    style.interval_rows(style.prepare(ax), rows, ranked[0][1].lower)
    unit = result.description["time_unit"]
    name = style.with_unit(asked.heading(measure, unit), None if measure.kind == "reliability" else unit)
    some = f", the lowest {len(rows)} of {len(ranked):,}" if len(rows) < len(ranked) else ""
    ax.set(xlabel=f"{name}, with its {level(result)}", ylabel=style.literal(result.by + some))


def verdicts_figure(result: GroupFits) -> Iterator[Figure]:
    worst_first = sorted(_verdicts(result).items(), key=lambda each: -VERDICTS.index(each[1]["verdict"]))
    return verdict_figure(dict(worst_first), result.description["time_unit"])


def figures(result: GroupFits, measure: Measure) -> Iterator[Figure]:
    yield from verdicts_figure(result)
    if any(0 < measure.within(each).lower < math.inf for each in result.answers):
        yield Figure("The groups side by side, the lowest bound first.", partial(_plot, result, measure))


def side_by_side(ax: Axes | None, result: GroupFits, key: str, total: Estimate, label: str) -> Axes:
    """Each group's figure under `key` with its interval, the highest first, and then the total's."""
    ax, most = style.prepare(ax), MOST_PLOTTED
    ranked = sorted((each for each in result.entries if key in each), key=lambda each: -each[key].value)
    rows = [(group_name(each), each[key], 0) for each in ranked[:most]] + [("All", total, 1)]
    for place, (_, estimate, look) in enumerate(rows):
        ends = estimate.lower, estimate.value if estimate.sided == "lower" else estimate.upper
        ax.plot(ends, [place] * 2, color=style.COLOURS[look], marker="|")
        ax.plot(estimate.value, place, clip_on=False, **style.point(look))
    ax.set_yticks(range(len(rows)), [style.literal(row[0][:30]) for row in rows])
    shown = f", the highest {most} of {len(ranked):,}" if len(ranked) > most else ""
    ax.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5), ylabel=style.literal(result.by + shown))
    ax.set_xlabel(style.literal(f"{label}, with its {level_name(total.confidence or 0, total.sided)}"))
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    return ax


def fill_screen(tables: Sequence[PageTable]) -> tuple[list[Block], list[Block]]:
    """The first table, with any more that fit the screen; and the rest."""
    ends = accumulate(len(table.rows) + 4 for table in tables)
    shown = max(sum(end <= _MOST_LINES for end in ends), 1)
    return [*tables[:shown]], [*tables[shown:]]
