"""The page of a fit or a comparison on life data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from relfit.data.source import Source
from relfit.life.bayes_fit import BayesFit
from relfit.life.candidates import as_comparison
from relfit.life.comparison import Comparison
from relfit.life.likelihood_fit import LikelihoodFit
from relfit.life.model import LifeModel
from relfit.numeric import number
from relfit.report import life_plots, life_tables
from relfit.report.kinds import page_of
from relfit.report.life_tables import column, condition, in_unit, level, methods_note, mttf_sentence
from relfit.report.page import Figure, Page, Table, bounds, fixed, how_read


def fit_page(fit: LifeModel) -> Page:
    return page_of(as_comparison(fit))


def _answer(result: Comparison) -> str:
    if not result.first.placed:
        return "The stress law is fitted. Give a use condition to get a life."
    leader, unit = result.leader, result.first.time_unit
    ranked = result.best is not None and len(result.models) > 1
    sentence = mttf_sentence(result.entries[leader]["mttf"], unit)
    if not sentence:
        return "The data give no MTTF; the reason is below."
    rivals = sum(bool(mttf_sentence(entry["mttf"], unit)) for entry in result.entries.values()) > 1
    why = (
        (" (best elpd)" if result.bayesian else " (best AIC)")
        if ranked
        else " (the most cautious here)" * rivals
    )
    answer = f"Under the {result.label(leader)} model{why}{condition(result.first.use)}, {sentence}."
    codes = {caveat.code for caveat in result.warnings}
    if doubt := life_tables.distrust(result):
        return doubt + answer
    if len(result.models) > 1 and not rivals:
        return (
            f"{answer} These data cannot check that model, and others can give a far shorter life: try --cv."
        )
    if "families_disagree" in codes:
        averaged = mttf_sentence(result.average["mttf"], unit)
        answer += f" Other families fit about as well and differ widely. Over all of them, {averaged}."
    return answer


def _lives(result: Comparison) -> Table:
    mttf, b10 = column(result, "mttf"), column(result, "b10")
    pairs = {result.label(name): (mttf[name], b10[name]) for name in result.models}
    if result.best and len(pairs) > 1:
        pairs["Averaged"] = (result.average["mttf"], result.average["b10"])
    rows = [
        [label, number(a.value), bounds(a), number(b.value), bounds(b)] for label, (a, b) in pairs.items()
    ]
    note = f"B10 is the time by which 10% fail. {methods_note(result, mttf, b10)}"
    header = ["Family", "MTTF", level(result), "B10", level(result)]
    return Table(f"Life{in_unit(result)}{condition(result.first.use)}", header, rows, note)


def _ranking(result: Comparison) -> Table:
    rows = [
        [result.label(name), entry["status"]]
        + [
            fixed(entry[key], 2 if key in ("loglik", "weight") else 1)
            for key in ("loglik", "aic", "aicc", "bic", "weight")
        ]
        + [life_tables.fit_p(entry)]
        for name, entry in result.entries.items()
    ]
    note = "A lower AIC is better. A fit p below 0.05 means that the family does not fit."
    return Table(
        "Comparison", ["Family", "Status", "Loglik", "AIC", "AICc", "BIC", "Weight", "Fit p"], rows, note
    )


def _checks(result: Comparison) -> Table:
    rows = [
        [result.label(name)]
        + [
            cell
            for t in tests.values()
            for cell in (fixed(t.statistic, 2), number(t.df), fixed(t.p_value, 3))
        ]
        for name, tests in column(result, "checks").items()
    ]
    note = (
        "Likelihood-ratio statistics. A p below 0.05 speaks against one shape at "
        "all levels, or against the law."
    )
    return Table("Checks", ["Family", "Common shape", "df", "p", "Law", "df", "p"], rows, note)


def figures(result: Comparison) -> Iterator[Figure]:
    """The plots that suit any comparison."""
    if not result.first.placed:
        return
    name = result.leader
    leader, label = result[name], result.label(name)
    if any(entry["mttf"].lower > 0 for entry in result.entries.values()):
        yield Figure("The MTTF and its interval under each family.", partial(life_plots.intervals, result))
    if life_plots.drawable(leader):
        yield Figure(
            "Densities. The marks and the legend give each MTTF.", partial(life_plots.densities, result)
        )
        yield Figure(
            "Failure rates. The marks and the legend give each MTTF.", partial(life_plots.hazards, result)
        )
        for stress in leader.evidence.laws.columns:
            yield Figure(
                f"Life against {stress}, {label}.", partial(life_plots.life_stress, result, column=stress)
            )
    if isinstance(leader, BayesFit):
        for of in ["mttf", *(key for key in leader.priors if key not in ("b10", "mttf"))]:
            yield Figure(f"Prior and posterior, {label}.", partial(life_plots.prior_posterior, result, of=of))


def _figures(result: Comparison) -> Iterator[Figure]:
    general = list(figures(result))
    yield from general[:1]
    for name in sorted(result.models, key=lambda name: name != result.leader):
        if life_plots.drawable(result[name]) and result.first.evidence.life.failures:
            caption = f"{result.label(name)} probability plot. A good fit has its points along the line."
            yield Figure(caption, partial(life_plots.probability, result, dist=name))
    yield from general[1:]
    leader = result[result.leader]
    if isinstance(leader, LikelihoodFit) and life_plots.drawable(leader):
        yield Figure(
            f"Profile likelihood of the MTTF, {result.label(result.leader)}.",
            partial(life_plots.profile, result),
        )


def data_lines(description: Mapping[str, Any]) -> list[str]:
    counts = "{units:,} units: {failures:,} failed, {survivors:,} survived.".format_map(description)
    dead = description["dead_on_arrival"]
    unit = description["time_unit"]
    return [
        *how_read(Source.from_dict(description["source"])),
        counts
        + f" {dead:,} dead on arrival, set aside." * bool(dead)
        + (f" Time unit: {unit}." if unit else " The time unit is not stated."),
    ]


def comparison_page(result: Comparison) -> Page:
    evidence = result.first.evidence
    blocks: list[Table | str] = [_lives(result)] if result.first.placed else []
    blocks += [caveat.message for caveat in result.explanations()]
    blocks += [*life_tables.question_tables(result), *life_tables.slope_tables(result)]
    blocks.append(life_tables.bayes_table(result) if result.bayesian else _ranking(result))
    if evidence.laws:
        blocks.append(_checks(result))
    blocks.append(life_tables.parameter_table(result))
    method = [] if result.bayesian else [
        "Fitted by maximum likelihood. AICc and BIC take the number of units as the sample size.",
        "The fit p comes from an Anderson–Darling statistic, or a deviance for "
        "inspections, by parametric bootstrap.",
        "The averaged interval ends where the families' tail areas, weighted by "
        "Akaike weights, sum to the stated tail.",
    ]  # fmt: skip
    independent = "Units fail independently, and being taken off test says nothing about a unit's life."
    return Page(
        title="Accelerated life test" if evidence.laws else "Life data",
        answer=_answer(result),
        blocks=blocks,
        figures=list(_figures(result)),
        data=data_lines(evidence.description()),
        assumptions=[*life_tables.assumptions(result), independent],
        method=method + life_tables.method(result),
        warnings=result.warnings,
        sources=[evidence.life.source] if evidence.life.source else [],
    )
