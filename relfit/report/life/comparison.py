"""The page of a fit or a comparison on life data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from relfit.data.life import LifeData
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.life.api import as_comparison
from relfit.life.checks.plot_data import posterior_subjects
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.models.single import FastSingle
from relfit.life.selection.comparison import LifeComparison, is_informative
from relfit.report.asked import answer_table, cells, further, heading, not_asked
from relfit.report.life import plots, tables
from relfit.report.life.answer import answer_text
from relfit.report.life.levels import level_details, level_figures, with_levels
from relfit.report.life.lots import has_lots, lot_tables, lots
from relfit.report.life.probability_plots import has_levels, probability, probability_by_level
from relfit.report.life.stress_plot import life_stress
from relfit.report.life.tables import condition, in_unit, level, with_answer
from relfit.report.page import Block, Figure, Page, PageTable, fixed, how_read
from relfit.report.pages import page_of
from relfit.report.verdict import required_times, verdict_figure
from relfit.report.wording import unit_in_words
from relfit.results.requirement import B10, MEDIAN, MTTF
from relfit.stress.term import FACTOR


def fit_page(fit: LifeFit) -> Page:
    return page_of(as_comparison(fit))


def _answer(result: LifeComparison) -> PageTable:
    answer, unit = result.answer, result.first.time_unit
    found = {each: each.within(answer) for each in (MTTF, MEDIAN, B10, *further(answer))}
    if not result.gives_mttf and found[MTTF].value < math.inf:
        found[MTTF] = replace(found[MTTF], value=math.nan)
    table = answer_table(f"Life{in_unit(result)}{condition(result.first.use)}", found, unit, level(result))
    return replace(table, rows=[*table.rows, *tables.slope_rows(result)])


def _beside_others(mttf: Estimate) -> Estimate:
    """A value that could be anything would only mislead."""
    return (
        mttf
        if mttf.value == math.inf or is_informative(mttf)
        else replace(mttf, value=math.nan, upper=math.inf)
    )


def _models(result: LifeComparison) -> PageTable:
    """Each model's own figure for what was asked, and how well it fits."""
    lead = result.questions.lead if result.questions.lead and result.questions.lead.kind != "fit" else MTTF
    criteria = {"elpd": "elpd_loo", "Weight": "weight"} if result.bayesian else {"AIC": "aic", "BIC": "bic"}
    rows, several = [], len(result.models) > 1
    mixed = [name for name in result.models if "," in name]  # a family for each mode is too long a name
    for name, entry in result.entries.items():
        found = lead.within(entry)
        if lead == MEDIAN and result.first.placed:  # which the entries lack
            found = lead.of(result[name], result.questions.asking)
        found = _beside_others(found) if lead == MTTF and several else found
        label = f"Modes, mixed {mixed.index(name) + 1}" if name in mixed else result.label(name)
        label += " *" if several and name in result.basis else ""
        scores = [fixed(entry[key], 2 if key == "weight" else 1) for key in criteria.values()]
        rows.append([label, *cells(lead, found), *scores, tables.fit_p(entry)])
    better = "A higher elpd" if result.bayesian else "A lower AIC"
    note = f"* In the answer. {better} is better; a fit p under 0.05 is a misfit." if several else ""
    if len({fit.model.uses_modes for fit in result.models.values()}) > 1:
        note += " Models of modes compare only with each other; the details name their families."
    header = ["Model", heading(lead, result.first.time_unit), level(result), *criteria, "Fit p"]
    title = f"By model{condition(result.first.use)}" if result.factor_effects else ""
    return PageTable(title, header, rows, note.strip())


def _usual_by_model(result: LifeComparison) -> Iterator[PageTable]:
    for each in (MTTF, B10):
        found = with_answer(result, each.name)
        if result.best in result.contenders and len(result.models) > 1:
            found["Averaged"] = result.average[each.name]
        if each == MTTF and len(found) > 1:
            found = {label: _beside_others(mttf) for label, mttf in found.items()}
        yield tables.estimate_table(result, heading(each, None) + in_unit(result), found)


def _ranking(result: LifeComparison) -> PageTable:
    digits = {"loglik": 2, "aic": 1, "aicc": 1, "bic": 1, "weight": 2}
    rows = [
        [result.label(name), entry["status"], *(fixed(entry[key], each) for key, each in digits.items())]
        for name, entry in result.entries.items()
    ]
    return PageTable("Comparison", ["Model", "Status", "Loglik", "AIC", "AICc", "BIC", "Weight"], rows)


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
    compares = timed and result.questions.compared
    yield from (
        level_figures(result)
        if compares
        else verdict_figure({"Answer": result.requirement}, leader.time_unit)
    )
    if has_lots(result):
        yield Figure("The lots side by side, the worst first.", partial(lots, result))
    for stress in stresses if drawable else ():
        yield Figure(f"Life against {stress}, {label}.", partial(life_stress, result, column=stress))
    yield from level_figures(result) if timed and not compares else ()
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


def _marks_requirement(result: LifeComparison, figure: Figure) -> bool:
    """The probability plot shows a requirement among the data, and is then the main plot."""
    is_point = required_times(result.requirement) and result.questions.lead != MTTF
    return (
        bool(is_point) and not result.questions.compared and getattr(figure.draw, "func", None) is probability
    )


def understood(description: Mapping[str, Any]) -> str:
    counts = "{units:,} units: {failures:,} failed, {survivors:,} survived".format_map(description)
    if dead := description["dead_on_arrival"]:
        counts += f", and {dead:,} more were dead on arrival"
    return f"{counts}; {unit_in_words(description['time_unit'])}."


def _details(result: LifeComparison) -> Iterator[Block]:
    if result.first.placed:
        yield from [*level_details(result), *_usual_by_model(result)]
    yield from [*tables.question_tables(result), *tables.slope_tables(result), *tables.removal_tables(result)]
    yield tables.bayes_table(result) if result.bayesian else _ranking(result)
    yield from [*_checks(result), tables.parameter_table(result)]


def _asides(result: LifeComparison) -> list[RelfitWarning]:
    """A model with no MTTF is no news where the answer leaves it out, or another life was asked for."""
    lead, codes = result.questions.lead, []
    has_means = all(result[name].central_mttf < math.inf for name in result.basis)
    if result.basis and (has_means or lead not in (None, MTTF)):
        codes += ["unbounded", "infinite_mean"]
    if result.record.open_mean or not result.gives_mttf or lead not in (None, MTTF):
        codes += ["families_disagree"]
    if result.factor_effects and all(term.law == FACTOR for term in result.first.evidence.laws.terms):
        codes += ["unidentified", "unbounded", "extrapolation"]  # the table of the levels shows as much
    return [each for each in result.warnings if each.code in codes] + not_asked(result.warnings, lead)


def comparison_page(result: LifeComparison) -> Page:
    evidence = result.first.evidence
    # Where under a tenth can ever fail, the lives are only infinities.
    has_lives = result.basis and (result.answer["b10"].lower != math.inf or further(result.answer))
    accelerated = any(term.law != FACTOR for term in evidence.laws.terms)
    claim, levels = with_levels(result, answer_text(result))
    blocks: list[Block] = [_answer(result)] if has_lives and (accelerated or not levels) else []
    blocks += [*lot_tables(result), *tables.part_tables(result), *levels, _models(result)]
    blocks += [] if has_lives else tables.slope_tables(result)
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
    return Page(
        title="Accelerated life test" if accelerated else "Life data",
        claim=claim,
        understood=understood(evidence.description()),
        blocks=[*blocks, *tables.priors_used(result)],
        details=partial(_details, result),
        asides=_asides(result),
        figures=sorted(figures(result), key=lambda each: not _marks_requirement(result, each)),
        data=[line for source in result.first.sources for line in how_read(source)],
        assumptions=[*tables.assumptions(result), independent],
        method=method + tables.method(result),
        warnings=result.warnings,
        sources=result.first.sources,
    )
