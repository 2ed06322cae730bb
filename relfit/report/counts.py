"""The page of counts, or of a handbook figure."""

from __future__ import annotations

import math
from functools import partial

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.data.source import HOURS_PER_YEAR
from relfit.life.counts import CV_RANGE, CountsAnalysis
from relfit.numeric import number
from relfit.report import life_plots, life_tables
from relfit.report.life import data_lines, figures
from relfit.report.life_tables import column, condition, distrust, level, methods_note, mttf_sentence
from relfit.report.page import Figure, Page, Table, bounds

MOST_LOTS = 40


def _answer(result: CountsAnalysis) -> str:
    if not result.first.placed:
        return "The stress law is fitted. Give a use condition to get a life."
    sentence = mttf_sentence(result.entries[result.leader]["mttf"], "h")
    if not sentence:
        return "The data give no MTTF; the reason is below."
    several = len(result.models) > 1
    model = f"{result.label(result.leader)} model" + " (the most cautious here)" * several
    answer = f"Under the {model}{condition(result.first.use)}, {sentence}."
    answer = distrust(result) + answer
    return answer + " Such data cannot say which family is right." * several


def _lives(result: CountsAnalysis) -> Table:
    mttf, ratios = column(result, "mttf"), column(result, "exponential_ratio")
    rows = [
        [
            result.label(name),
            number(e.value),
            bounds(e),
            number(e.value / HOURS_PER_YEAR),
            number(ratios[name], 3),
        ]
        for name, e in mttf.items()
    ]
    bounded = any(math.isinf(e.value) for e in mttf.values())
    note = "Ratio: the exponential's MTTF over this family's" + (
        ", by their lower bounds. " if bounded else ". "
    )
    note += methods_note(
        result, mttf
    ) or "A handbook figure carries no sample size, so it has no interval." * isinstance(
        result.first.data, Handbook
    )
    return Table(
        f"MTTF{condition(result.first.use)}",
        ["Family", "MTTF (h)", level(result), "Years", "Ratio"],
        rows,
        note,
    )


def _rate(result: CountsAnalysis) -> str:
    rate = {key: number(value) for key, value in result.fit_rate.items()}
    sentence = f"As a constant failure rate, {rate['value']} FIT (failures per 10^9 h)"
    if rate["upper_60"] == "-":
        return f"{sentence}."
    kind = "which allow for the estimated slope" if result.first.evidence.laws.free else "chi-square"
    return (
        f"{sentence}; at most {rate['upper_60']} with 60% confidence and "
        f"{rate['upper_90']} with 90% ({kind})."
    )


def _sensitivity(result: CountsAnalysis) -> Table:
    rows = [
        [result.label(name), *(number(hours / HOURS_PER_YEAR, 3) for hours in lives)]
        for name, lives in result.cv_sensitivity.items()
    ]
    bounded = any(math.isinf(entry["mttf"].value) for entry in result.entries.values())
    title = f"How the MTTF{chr(39) + 's lower bound' if bounded else ''} (years) moves with the assumed cv"
    return Table(title, ["Family", *(f"cv {cv:g}" for cv in CV_RANGE)], rows)


def _lots(result: CountsAnalysis, lots: Counts) -> Table:
    terms = result.first.evidence.laws.terms
    columns = [lots.units, lots.hours, lots.failures, *(term.read(lots.covariates) for term in terms)]
    columns += [result.factors, lots.hours * result.factors] if terms else []
    rows = [
        [str(index + 1), *map(number, cells)]
        for index, cells in enumerate(zip(*(c[:MOST_LOTS] for c in columns), strict=True))
    ]
    header = [
        "Lot",
        "Units",
        "Hours",
        "Failures",
        *(term.column for term in terms),
        *["Factor", "Hours at use"] * bool(terms),
    ]
    note = f"The first {MOST_LOTS} of {len(lots.units):,} lots. " * (len(lots.units) > MOST_LOTS)
    return Table(
        "Lots",
        header,
        rows,
        note + "Factors are the exponential fit's." * bool(result.first.evidence.laws.free),
    )


def counts_page(result: CountsAnalysis) -> Page:
    data, evidence, placed = result.first.data, result.first.evidence, result.first.placed
    blocks: list[Table | str] = [_lives(result), _rate(result)] if placed else []
    blocks += [caveat.message for caveat in result.explanations()]
    blocks += [*life_tables.question_tables(result), *life_tables.slope_tables(result)]
    plots = list(figures(result))
    if placed and result.cv_sensitivity and result[result.leader].status != "unidentified":
        blocks.append(_sensitivity(result))
        plots.insert(
            1, Figure("The MTTF against the assumed cv.", partial(life_plots.cv_sensitivity, result))
        )
    if result.bayesian:
        blocks.append(life_tables.bayes_table(result))
    if isinstance(data, Counts):
        blocks += [_lots(result, data)] if evidence.laws or len(data.units) > 1 else []
        read = [*data_lines(evidence.description()), f"{number(data.edh.sum(), 12)} device-hours in all."]
        assumed = "All units of a lot ran equally long, and its failures are binomial."
    else:
        assert isinstance(data, Handbook)
        read = [f"The fraction failed by {number(data.hours)} h is {number(data.probability)}."]
        assumed = "The handbook figure is exact."
    return Page(
        title="Test counts" if isinstance(data, Counts) else "Handbook figure",
        answer=_answer(result),
        blocks=blocks,
        figures=plots,
        data=read,
        assumptions=[*life_tables.assumptions(result), assumed],
        method=[
            "Each lot gives one point of the life distribution, which fixes its scale.",
            *life_tables.method(result),
        ],
        warnings=result.warnings,
        sources=[data.source] if isinstance(data, Counts) and data.source else [],
    )
