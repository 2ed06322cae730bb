"""The levels of a factor side by side: in a sentence, a table and a plot."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.names.headers import listed
from relfit.errors import RelfitError
from relfit.life.api import as_comparison
from relfit.life.checks.factors import lives_compared
from relfit.life.checks.observed import observed_fractions
from relfit.life.selection.comparison import LifeComparison, is_informative
from relfit.numeric import listing, number, quiet
from relfit.report import groups
from relfit.report.asked import cells, heading, name_of, size
from relfit.report.claim import Claim
from relfit.report.life.plots import drawable, require_drawable
from relfit.report.life.tables import condition, in_unit, level
from relfit.report.page import Block, Figure, PageTable
from relfit.report.render import style, text
from relfit.report.verdict import mark_on_curve
from relfit.report.wording import after_figure, rounded, stated
from relfit.results.groups import GroupFits
from relfit.results.requirement import MET, MTTF, Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TOLD = 3  # levels whose ratios stand in a sentence
MOST_LINES, MOST_ROWS, MOST_POINTS = 4, 20, 100
_TESTS = {
    "likelihood_ratio": "Life, by the likelihood ratio",
    "log_rank": "Life, by log-rank, which ignores family and other stresses",
    "common_shape": "Shape",
}
_DIFFER = {True: "differ in life", False: "show no clear difference in life", None: "cannot be compared"}


def _as_groups(result: LifeComparison, column: str) -> GroupFits:
    told = {"note": "", "basis": result.basis, "rejected": False}
    levels = tuple(
        {"group": each["name"], **told, **each} for each in result.factor_effects[column]["levels"]
    )
    return GroupFits(column, levels, result.first.evidence.description(), answers=levels)


def _elsewhere(result: LifeComparison, column: str) -> str:
    """The use condition of the other stresses."""
    return condition({name: value for name, value in (result.first.use or {}).items() if name != column})


def _ratios(result: LifeComparison, column: str) -> str:
    effect, unit = result.factor_effects[column], result.first.time_unit
    lives, lead = lives_compared(result.questions, effect), result.questions.lead
    lives = [lead] if lead and lead in lives else lives[1::-1]  # B10 first, as the nearer to the data
    others = [each for each in effect["levels"] if each["name"] != effect["reference"]]
    parts, is_clear = list[str](), result.questions.sided != "two"
    for each in others if len(others) < MOST_TOLD else ():
        told: list[str] = []
        for life in lives:
            ratio = life.within(each["ratios"])
            told += filter(
                None, [size(MTTF, ratio, f"times the {name_of(life, unit)}", named=not parts + told)]
            )
            is_clear |= ratio.lower > 1 or ratio.upper < 1
        parts += [f"{each['name']} has {' and '.join(told)}"] if told else []
    if not parts:
        return f"the {len(others) + 1} levels of {column} {_DIFFER[effect['differ']]}"
    unclear = "" if is_clear else ", which is no clear difference"
    return f"against {column} {effect['reference']}, {'; '.join(parts)}{unclear}"


def _shapes(result: LifeComparison, column: str) -> Iterator[str]:
    effect, fit = result.factor_effects[column], result[result.leader]
    if effect["one_ratio"]:
        life = lives_compared(result.questions, effect)[0]
        hence = "" if life.kind == "reliability" else ", so every life has the same ratio"
        yield f"They are taken to share one shape{hence}."
        freed = {each["name"]: life.within(each.get("with_own_shapes", {})) for each in effect["levels"]}
        if told := [
            f"{stated(each, named=False)} for {name}" for name, each in freed.items() if each.upper > 0
        ]:
            yield f"If they do not, this ratio is {listing(told)}."
    elif fit.model.shape_by:
        shapes = [each["params"].get(fit.family.shape_name, np.inf) for each in effect["levels"]]
        own = listing([f"{each:#.2g}".rstrip(".") for each in shapes])
        values = f" ({own})" if len(shapes) <= MOST_TOLD and max(shapes) < 100 else ""
        differ = "differ" if effect["common_shape"].rejects else "may differ"
        yield f"Their {fit.family.label} shapes {differ}{values}."


def _needs_one_shape(level: Mapping[str, Any]) -> bool:
    """Whether a requirement is met only because the shapes are pooled."""
    own = level.get("with_own_shapes", {}).get("verdict", MET)
    return own != MET and level["requirement"]["verdict"] == MET


def _crossings(result: LifeComparison, column: str) -> Iterator[str]:
    """Of each curve with that of the level in use, the clear ones first."""
    levels, fit = result.factor_effects[column]["levels"], result[result.leader]
    for found in sorted(
        filter(None, (each["crossing"] for each in levels)), key=lambda each: not each["clear"]
    ):
        before, after = found["better_before"], found["better_after"]
        curves = f"The curves of {before} and {after}" if levels[2:] else "The curves"
        cross, better = ("cross", "is better") if found["clear"] else ("may cross", "seems better")
        is_beyond = found["time"] > fit.reach.longest and not _elsewhere(result, column)
        when = (
            rounded(found["time"], 2)
            + after_figure(fit.time_unit)
            + (", after the test" if is_beyond else "")
        )
        failed = f"when {rounded(100 * found['failed'], 2)}% have failed"
        yield f"{curves} {cross} near {when}, {failed}: {before} {better} before that, and {after} after."


def _table(result: LifeComparison, column: str, life: Measure) -> PageTable:
    effect, rows, beyond = result.factor_effects[column], [], []
    for each in effect["levels"]:
        own = life.within(each)
        beyond += [each["name"] for caveat in own.warnings if caveat.code == "extrapolation"][:1]
        if life == MTTF and own.value < np.inf and not is_informative(own):
            own = replace(own, value=np.nan)  # a value that could be anything would only mislead
        rows.append([each["name"], *cells(life, own), *cells(MTTF, life.within(each["ratios"]))])
    title = heading(life, result.first.time_unit) + ("" if life.kind == "reliability" else in_unit(result))
    header = [column, "Estimate", level(result), f"Ratio to {effect['reference']}", level(result)]
    where = _elsewhere(result, column)
    note = f"Beyond the data, so it rests on the model: {listed(beyond, 3)}." if beyond and not where else ""
    return PageTable(title + where, header, rows, note)


def _tables(result: LifeComparison, column: str) -> tuple[list[PageTable], list[PageTable]]:
    """Those that fit the screen, and the rest."""
    effect = result.factor_effects[column]
    tables = [_table(result, column, life) for life in lives_compared(result.questions, effect)]
    tables[:0] = groups.verdict_table(_as_groups(result, column))
    shown = max(MOST_ROWS // (len(effect["levels"]) + 3), 1)
    return tables[:shown], tables[shown:]


def level_tables(result: LifeComparison) -> list[PageTable]:
    return [table for column in result.factor_effects for table in _tables(result, column)[0]]


def with_levels(result: LifeComparison, claim: Claim) -> tuple[Claim, list[Block]]:
    """The opening lines, and the blocks of the screen, led by the sentences that those have no room for.

    Where no level was named, the question is how they compare, and that takes the place of `claim`.
    """
    sentences = []
    for column, effect in result.factor_effects.items():
        ratios, verdict = _ratios(result, column), None
        if is_asked := column in result.questions.compared[:1]:
            verdict = groups.verdict_claim(_as_groups(result, column), _elsewhere(result, column))
            claim = Claim(verdict.clause if verdict else ratios, "", result.rejected, claim.objections)
        if frail := [each["name"] for each in effect["levels"] if _needs_one_shape(each)]:
            sentences.append(f"For {listed(frail)}, meeting it rests on one shape for all levels.")
        sentences += [Claim(ratios).text(())] if verdict or not is_asked else []
        if len(effect["levels"]) > MOST_TOLD and not verdict:
            span = groups.claim(_as_groups(result, column), lives_compared(result.questions, effect)[0])
            sentences.append(Claim(span.clause).text(()))
        crossings = [*_crossings(result, column)]
        sentences += [
            *_shapes(result, column),
            *crossings[:2],
            *(["Others may too."] if crossings[2:] else []),
        ]
    while sentences:
        longer = replace(claim, sequel=f"{claim.sequel} {sentences[0]}")
        if len(textwrap.wrap(longer.text(result.warnings), text.WIDTH)) > MOST_LINES:
            break
        claim, sentences = longer, sentences[1:]
    return claim, [*filter(None, [" ".join(sentences)]), *level_tables(result)]


def level_details(result: LifeComparison) -> Iterator[Block]:
    for column, effect in result.factor_effects.items():
        yield from list(_crossings(result, column))[2:]
        yield from _tables(result, column)[1]
        rows = [[name, number(effect[key].p_value, 2)] for key, name in _TESTS.items() if effect[key].method]
        yield from [PageTable("", [f"That the levels of {column} are alike in", "p"], rows)] if rows else []


@quiet
def level_curves(result: Any, ax: Axes | None = None, *, column: str | None = None) -> Axes:
    """The share of each level's units that has failed by each age, with a ring where two curves cross.

    >>> balls = relfit.load_dataset("ball_bearing").eval("rig = index % 2")
    >>> ax = relfit.plots.level_curves(relfit.compare(balls, "weibull", stress={"rig": "factor"}))
    """
    comparison = as_comparison(result)
    fit = comparison[comparison.leader]
    require_drawable(fit)
    column = fit.evidence.laws.term(column).column if column else next(iter(comparison.factor_effects), "")
    if column not in comparison.factor_effects:
        raise RelfitError("this plot needs a factor; fit with --stress COLUMN=factor")
    ax, levels, evidence = style.prepare(ax), comparison.factor_effects[column]["levels"], fit.evidence
    lives = [fit.model.life_at(fit.theta[:, 0], {**(fit.use or {}), column: each["name"]}) for each in levels]
    top = min(2 * fit.reach.failed_fraction, 1)
    ends = np.array([life.quantile([0.01 * top, 0.9 * top]) for life in lives])
    times = np.geomspace(ends.min(), np.max(ends, where=ends < np.inf, initial=ends.min() * 10), 300)
    is_only = len(evidence.laws.terms) == 1  # otherwise the units were tested at other stresses
    for index, (each, life) in enumerate(zip(levels, lives, strict=True)):
        ax.plot(times, 100 * life.cdf(times), label=style.literal(each["name"]), **style.line(index))
        if is_only:
            time, failed, _ = observed_fractions(fit, evidence.level == index)
            step = len(time) // MOST_POINTS + 1
            ax.plot(time[::step], 100 * failed[::step], markersize=3, **style.point(index))
        if found := each["crossing"]:
            ax.plot(found["time"], 100 * found["failed"], "ko", markersize=11, fillstyle="none")
    mark_on_curve(ax, comparison.requirement, lambda failed: 100 * failed)
    ax.set(xlim=times[[0, -1]], ylim=(0, 100 * top), ylabel="Failed (%)")
    ax.set_xlabel(style.with_unit(f"Time{_elsewhere(comparison, column)}", fit.time_unit))
    style.log_axis(ax, "x")
    style.shade_extrapolated(ax, high=fit.reach.longest)
    style.legend(ax)
    return ax


def level_figures(result: LifeComparison) -> Iterator[Figure]:
    for column, effect in result.factor_effects.items():
        if drawable(result[result.leader]) and len(effect["levels"]) <= len(style.COLOURS):
            caption = (
                f"The levels of {column}, {result.label(result.leader)}. A ring is where two curves cross."
            )
            yield Figure(caption, partial(level_curves, result, column=column))
        yield from groups.figures(_as_groups(result, column), lives_compared(result.questions, effect)[0])
