"""The page of a fit or a comparison on life data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from relfit.data.life import LifeData
from relfit.life.api import as_comparison
from relfit.life.checks.plot_data import posterior_subjects
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.models.single import FastSingle
from relfit.life.selection.comparison import LifeComparison, is_informative
from relfit.numeric import number
from relfit.report.life import plots, tables
from relfit.report.life.answer import answer_text
from relfit.report.life.levels import level_tables
from relfit.report.life.lots import has_lots, lot_tables, lots
from relfit.report.life.probability_plots import has_levels, probability, probability_by_level
from relfit.report.life.stress_plot import life_stress
from relfit.report.life.tables import condition, in_unit, level, methods_note, with_answer
from relfit.report.page import Figure, Page, PageTable, bounds, fixed, how_read
from relfit.report.pages import page_of
from relfit.report.wording import unit_in_words
from relfit.stress.term import FACTOR


def fit_page(fit: LifeFit) -> Page:
    return page_of(as_comparison(fit))


def _lives(result: LifeComparison) -> PageTable:
    mttf, b10 = with_answer(result, "mttf"), with_answer(result, "b10")
    if result.best in result.contenders and len(result.models) > 1:
        mttf["Averaged"], b10["Averaged"] = result.average["mttf"], result.average["b10"]
    # Beside the others, a value that could be anything would only mislead.
    vague = [
        label for label, e in mttf.items() if len(mttf) > 1 and e.value < math.inf and not is_informative(e)
    ]
    vague += (
        ["Answer"] if "Answer" in mttf and not result.gives_mttf and mttf["Answer"].value < math.inf else []
    )
    mttf |= {label: replace(mttf[label], value=math.nan) for label in vague}
    rows = [
        [label, number(e.value), bounds(e), number(b10[label].value), bounds(b10[label])]
        for label, e in mttf.items()
    ]
    note = f"B10 is the time by which 10% fail. {methods_note(mttf, b10)}"
    note += " A dash is an MTTF whose interval is too wide to give it a value." if vague else ""
    header = ["Model", "MTTF", level(result), "B10", level(result)]
    return PageTable(f"Life{in_unit(result)}{condition(result.first.use)}", header, rows, note)


def _ranking(result: LifeComparison) -> PageTable:
    rows = [
        [result.label(name), entry["status"]]
        + [
            fixed(entry[key], 2 if key in ("loglik", "weight") else 1)
            for key in ("loglik", "aic", "aicc", "bic", "weight")
        ]
        + [tables.fit_p(entry)]
        for name, entry in result.entries.items()
    ]
    note = "A lower AIC is better. A fit p below 0.05 means that the model does not fit."
    if len({fit.model.uses_modes for fit in result.models.values()}) > 1:
        note += (
            " The models of modes also explain which mode struck, so their AICs compare only with each other."
        )
    return PageTable(
        "Comparison", ["Model", "Status", "Loglik", "AIC", "AICc", "BIC", "Weight", "Fit p"], rows, note
    )


def _checks(result: LifeComparison) -> Iterator[PageTable]:
    checked = {result.label(name): fit.checks for name, fit in result.models.items() if fit.checks}
    names = list(dict.fromkeys(name for tests in checked.values() for name in tests))
    rows = [
        [label, *(fixed(tests[name].p_value if name in tests else None, 3) for name in names)]
        for label, tests in checked.items()
    ]
    note = (
        "A p below 0.05 speaks against one shape at all levels, against the law, or against a straight line."
    )
    if rows:
        yield PageTable(
            "Checks, by likelihood ratio: p",
            ["Model", *(name.replace("_", " ") for name in names)],
            rows,
            note,
        )


def figures(result: LifeComparison) -> Iterator[Figure]:
    """The plots that bear on the answer come first."""
    if not result.first.placed:
        return
    name = result.leader
    leader, label = result[name], result.label(name)
    drawable, timed = plots.drawable(leader), isinstance(leader.data, LifeData)
    stresses = [term.column for term in leader.evidence.laws.terms if term.law != FACTOR]
    if has_lots(result):
        yield Figure("The lots side by side, the worst first.", partial(lots, result))
    for stress in stresses if drawable else ():
        yield Figure(f"Life against {stress}, {label}.", partial(life_stress, result, column=stress))
    if drawable and timed and has_levels(leader):
        yield Figure(
            f"{label} probability plot, with a line for each level.", partial(probability_by_level, result)
        )
    for each in sorted(result.models, key=lambda each: each != name) if timed else ():
        if plots.drawable(result[each]) and leader.evidence.life.failures:
            caption = f"{result.label(each)} probability plot. A good fit has its points along the line."
            yield Figure(caption, partial(probability, result, dist=each), folded=each != name)
    if any(0 < result.entries[each]["mttf"].lower < math.inf for each in result.contenders):
        yield Figure("The MTTF and its interval under each model.", partial(plots.intervals, result))
    if drawable:
        yield Figure(
            "Failure rates. The marks and the legend give each MTTF.", partial(plots.hazards, result)
        )
        caption = "Densities. The marks and the legend give each MTTF."
        yield Figure(caption, partial(plots.densities, result), folded=timed)
    if isinstance(leader, BayesFit):
        for of in posterior_subjects(leader):
            yield Figure(f"Prior and posterior, {label}.", partial(plots.prior_posterior, result, of=of))
    elif drawable and timed and isinstance(leader.model, FastSingle):
        yield Figure(f"Profile likelihood of the MTTF, {label}.", partial(plots.profile, result), folded=True)


def understood(description: Mapping[str, Any]) -> str:
    counts = "{units:,} units: {failures:,} failed, {survivors:,} survived".format_map(description)
    if dead := description["dead_on_arrival"]:
        counts += f", and {dead:,} more were dead on arrival"
    return f"{counts}; {unit_in_words(description['time_unit'])}."


def comparison_page(result: LifeComparison) -> Page:
    evidence = result.first.evidence
    # Where under a tenth can ever fail, that table would hold only infinities and discarded models.
    has_lives = result.first.placed and result.answer["b10"].lower != math.inf
    blocks: list[PageTable | str] = [_lives(result)] if has_lives else []
    blocks += [*lot_tables(result), *tables.part_tables(result), *level_tables(result)]
    blocks += [*tables.question_tables(result), *tables.slope_tables(result)]
    blocks.append(tables.bayes_table(result) if result.bayesian else _ranking(result))
    blocks += [*_checks(result), tables.parameter_table(result)]
    method = [] if result.bayesian else [
        "Fitted by maximum likelihood. AICc and BIC take the number of units as the sample size.",
        (
            "The fit p comes from an Anderson–Darling statistic, or a deviance for inspections, by "
            "parametric bootstrap."
        ),
        (
            "The averaged interval ends where the models' tail areas, weighted by Akaike weights, sum to "
            "the stated tail."
        ),
    ]  # fmt: skip
    units = "Units of one lot" if result[result.leader].model.clusters else "Units"
    independent = f"{units} fail independently, and being taken off test says nothing about a unit's life."
    accelerated = any(term.law != FACTOR for term in evidence.laws.terms)
    return Page(
        title="Accelerated life test" if accelerated else "Life data",
        claim=answer_text(result),
        understood=understood(evidence.description()),
        blocks=blocks,
        figures=list(figures(result)),
        data=[line for source in result.first.sources for line in how_read(source)],
        assumptions=[*tables.assumptions(result), independent],
        method=method + tables.method(result),
        warnings=result.warnings,
        sources=result.first.sources,
    )
