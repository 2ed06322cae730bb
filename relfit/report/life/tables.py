"""The tables and sentences that the pages of life data and of counts share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from operator import getitem
from typing import Any

from relfit.inference.estimate import Estimate
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.priors import own_names
from relfit.life.selection.comparison import LifeComparison
from relfit.life.selection.ranking import DOUBTED
from relfit.numeric import listing, number, probability
from relfit.report.asked import further, heading
from relfit.report.page import (
    PageTable,
    bounds,
    fixed,
    level_name,
    stress_label,
)
from relfit.report.wording import laws_in_words
from relfit.results.answer import Span
from relfit.results.comparison import CLOSE
from relfit.stress.term import FACTOR, LAWS

_METHODS = {
    "calibrated": (
        "A calibrated interval inverts the signed root of the likelihood ratio, with critical "
        "values from replaying the test many times."
    ),
    "profile": "A profile interval holds the values that a likelihood-ratio test would not reject.",
    "union": (
        f"The answer's interval spans those of the models within {CLOSE:g} of the best AIC. A model more "
        f"than {DOUBTED:g} behind is left out if it clearly does not fit."
    ),
    "wald": "A Wald interval is a normal approximation on a log or logit scale.",
    "exact": "An exact interval comes from the statistic's own distribution, with no approximation.",
    "credible": "Values are posterior medians, with equal-tailed credible intervals.",
}


def level(result: LifeComparison) -> str:
    return level_name(result.questions.confidence, result.questions.sided)


def in_unit(result: LifeComparison) -> str:
    return f" ({result.first.time_unit})" if result.first.time_unit else ""


def condition(use: Mapping[str, Any] | None) -> str:
    return f" at {stress_label(use)}" if use else ""


def methods_note(*columns: Mapping[str, Estimate]) -> str:
    """Which method gave each interval."""
    used: dict[str, dict[str, None]] = {}
    for column in columns:
        for label, estimate in column.items():
            if estimate.confidence and estimate.method and label not in ("Answer", "Averaged"):
                used.setdefault(estimate.method, {})[label] = None
    if len(used) < 2:
        return "".join(f"Intervals: {method}." for method in used)
    return (
        f"Intervals: {'; '.join(f'{method} for {listing(list(names))}' for method, names in used.items())}."
    )


def column(result: LifeComparison, *path: str) -> dict[str, Any]:
    """One item of every model's entry."""
    found: dict[str, Any] = dict(result.entries)
    for key in path:
        found = {name: entry[key] for name, entry in found.items()}
    return found


def with_answer(result: LifeComparison, *path: str) -> dict[str, Estimate]:
    """Each model's estimate under its label, led by the answer where that spans several."""
    found = {result.label(name): estimate for name, estimate in column(result, *path).items()}
    if not isinstance(result.answer_fit, Span):
        return found
    answer: Any = result.answer
    return {"Answer": reduce(getitem, path, answer), **found}


def estimate_table(
    result: LifeComparison,
    title: str,
    estimates: Mapping[str, Estimate],
    write: Callable[[float], str] = number,
) -> PageTable:
    rows = [[label, write(each.value), bounds(each, write)] for label, each in estimates.items()]
    named = next(
        (level_name(e.confidence, e.sided) for e in estimates.values() if e.confidence), level(result)
    )
    return PageTable(title, ["Model", "Estimate", named], rows, methods_note(estimates))


def question_tables(result: LifeComparison) -> Iterator[PageTable]:
    """Each model's own answers to the added questions."""
    for each in further(result.entries[result.leader]) if len(result.models) > 1 else ():
        title = heading(each, result.first.time_unit)
        write = probability if each.kind == "reliability" else number
        yield estimate_table(result, title, with_answer(result, each.kind, f"{each.at:.15g}"), write)


def slope_rows(result: LifeComparison) -> Iterator[list[str]]:
    """The answer's fitted slopes. A factor's are shown as ratios of lives instead."""
    found = result.answer.get("slopes") or result.entries[result.leader].get("slopes", {})
    for name, slope in result[result.leader].model.slopes.items():
        is_of_factor = result.first.evidence.laws.slopes[slope.line].meaning == LAWS[FACTOR]
        if not is_of_factor and name in found and found[name].method != "assumed":
            yield [f"{slope.meaning}, {name}", *_cells(found[name])]


def slope_tables(result: LifeComparison) -> Iterator[PageTable]:
    """A factor's slopes are shown as ratios of lives instead."""
    fits = result.contenders
    for name in dict.fromkeys(name for fit in fits.values() for name in fit.model.slopes):
        having = {each: fit.model.slopes[name] for each, fit in fits.items() if name in fit.model.slopes}
        meanings = dict.fromkeys(slope.meaning for slope in having.values())
        if LAWS[FACTOR] not in meanings or not result.factor_effects:
            estimates = {result.label(each): result.entries[each]["slopes"][name] for each in having}
            if len(result.basis) > 1 and name in result.answer.get("slopes", ()):
                estimates = {"Answer": result.answer["slopes"][name], **estimates}
            yield estimate_table(result, f"Slope of {name}: {' or '.join(meanings)}", estimates)


def _cells(estimate: Estimate, write: Callable[[float], str] = number) -> list[str]:
    return [write(estimate.value), bounds(estimate, write)]


def _percent(share: float) -> str:
    return number(100 * share, 3)


def _parts(result: LifeComparison) -> tuple[str, list[Mapping[str, Any]]]:
    key = result[result.leader].model.parts_key
    answer: Mapping[str, Any] = result.answer
    return key, answer.get(key, [])


def part_tables(result: LifeComparison) -> Iterator[PageTable]:
    """The answer's failure modes or populations."""
    (key, parts), interval = _parts(result), level(result)
    if parts:
        short = partial(number, digits=3)
        early, label = ("b10", "B10") if "b10" in parts[0] else ("median", "Median")
        rows = [
            [
                part["name"],
                *_cells(part["share"], _percent),
                *_cells(part["mttf"], short),
                *_cells(part[early], short),
            ]
            for part in parts
        ]
        header = ["Name", "%", interval, "MTTF", interval, label, interval]
        yield PageTable(
            f"The {key}: their percent of all units, and their own lives{in_unit(result)}", header, rows
        )


def removal_tables(result: LifeComparison) -> Iterator[PageTable]:
    if rows := [
        [part["name"], *_cells(part["without"]["mttf"]), *_cells(part["without"]["b10"])]
        for part in _parts(result)[1]
        if "without" in part
    ]:
        header = ["Without", "MTTF", level(result), "B10", level(result)]
        yield PageTable(f"Life{in_unit(result)} with one mode removed", header, rows)


def parameter_table(result: LifeComparison) -> PageTable:
    title = "Parameters" + condition(result.first.use)
    if len(result.models) == 1 and "parameters" in (entry := result.entries[result.leader]):
        rows = [[name, *_cells(each), each.method or "-"] for name, each in entry["parameters"].items()]
        return PageTable(title, ["Parameter", "Estimate", level(result), "Method"], rows)
    rows = []
    for name, params in column(result, "params").items():
        cells = [f"{key} {number(value)}" for key, value in params.items()]
        for at in range(0, len(cells), 2):  # two to a line
            rows.append(["" if at else result.label(name), *cells[at : at + 2], ""][:3])
    return PageTable(title, ["Model", "", ""], rows)


def fit_p(entry: Mapping[str, Any]) -> str:
    return fixed(entry["goodness_of_fit"].p_value, 3)


def bayes_table(result: LifeComparison) -> PageTable:
    rows = []
    for name, entry in result.entries.items():
        checks = entry["diagnostics"]
        ranking = [
            fixed(entry[key], digits)
            for key, digits in (("elpd_loo", 2), ("elpd_loo_se", 1), ("pareto_k", 2), ("weight", 2))
        ]
        sampled = [fixed(checks["rhat"], 3), fixed(checks["ess"], 0), str(checks["divergences"])]
        rows.append([result.label(name), *ranking, fit_p(entry), *(sampled if checks["rhat"] else ["-"] * 3)])
    note = "A higher elpd predicts left-out units better. Weights are stacking weights."
    if any(entry["diagnostics"]["rhat"] is None for entry in result.entries.values()):
        note += " A posterior found by integration needs no sampling diagnostics."
    return PageTable(
        "Comparison",
        ["Model", "elpd", "SE", "Pareto k", "Weight", "Fit p", "R-hat", "ESS", "Diverged"],
        rows,
        note,
    )


def assumptions(result: LifeComparison) -> list[str]:
    first, found = result.first, []
    spreads = [cv for model in result.models.values() if (cv := model.assumed_cv)]
    if spreads:
        exception = " (the exponential's is always 1)" if "exponential" in result.models else ""
        found.append(
            f"The coefficient of variation is assumed, not measured: cv = {min(spreads):.3g}{exception}."
        )
    if first.evidence.laws:
        laws = " or ".join(
            dict.fromkeys(laws_in_words(model.evidence.laws) for model in result.models.values())
        )
        shape = f"{listing(first.model.shape_by)} changes" if first.model.shape_by else "that does not change"
        found.append(f"Life is scaled by {laws}, and {shape} the shape.")
        found += [
            f"The slope of {t.column} is assumed: {LAWS[t.law]} = {t.fixed:g}."
            for t in first.evidence.laws.terms
            if t.fixed is not None
        ]
    leader = result[result.leader]
    found += filter(None, [leader.model.assumption])
    if first.evidence.steps:
        found.append("A unit's age is the sum of its steps, each at that step's pace, whatever their order.")
    return found


def priors_used(result: LifeComparison) -> list[str]:
    """They shape the answer, so one screen shows them, in one paragraph."""
    priors: dict[str, list[str]] = {}
    for name, fit in result.models.items():
        if isinstance(fit, BayesFit):
            subjects = {key: key.upper() + condition(fit.prior_condition) for key in ("b10", "mttf")}
            subjects |= {key: key for key in own_names(fit.model) if key not in subjects}
            for key, (low, high) in fit.priors.items():
                subject = subjects.get(key, f"the slope of {key.removeprefix('slope:')}")
                priors.setdefault(f"{subject} between {number(low)} and {number(high)}", []).append(
                    result.label(name)
                )
    ranges = [
        text + ("" if len(names) == len(result.models) else f" ({listing(names)})")
        for text, names in priors.items()
    ]
    return [f"Prior, central 90%: {'; '.join(ranges)}."] if ranges else []


def method(result: LifeComparison) -> list[str]:
    used = dict.fromkeys(
        e.method
        for entry in (result.answer, *result.entries.values())
        for e in result.questions.estimates(entry)
    )
    found = [_METHODS[name] for name in used if name in _METHODS]
    if result.bayesian:
        found.append("Models are ranked by PSIS leave-one-out cross-validation over units.")
    return [*found, f"Seed: {result.first.seed}."]
