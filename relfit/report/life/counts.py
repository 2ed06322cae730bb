"""The page of counts, or of a handbook figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.data.labels import label_of
from relfit.data.names import words
from relfit.data.names.headers import is_called
from relfit.data.source import HOURS_PER_YEAR
from relfit.inference.estimate import Estimate
from relfit.life.counts.analysis import CV_RANGE, CountsAnalysis
from relfit.life.counts.rates import PERCENT_A_YEAR
from relfit.life.counts.total_hours import TotalHours
from relfit.numeric import Floats, listing, number
from relfit.report.asked import answer_table, bound_only, further, not_asked
from relfit.report.claim import Claim
from relfit.report.life import plots, tables
from relfit.report.life.answer import answer_text, asked_for
from relfit.report.life.comparison import figures, understood
from relfit.report.life.levels import level_tables
from relfit.report.life.tables import column, condition, level, methods_note
from relfit.report.page import Block, Figure, Page, PageTable, bounds, fixed, how_read
from relfit.report.wording import in_years, rounded, stated_time
from relfit.results.requirement import Measure
from relfit.stress.laws import StressLaws

MOST_LOTS = 40
LONGEST_NAME = 24


def _size(mttf: Estimate) -> str:
    """Such as 'is 990,000 h (90% interval 930,000 to 1,100,000), or 113 years'. Empty for no bound at all."""
    if math.isfinite(mttf.value):
        return f"is {stated_time(mttf, 'h')}{in_years(mttf.value, 'h', 3)}"
    return (bound := bound_only(mttf, "h")) and f"is {bound}"


def a_year(percent: float, digits: int = 2) -> str:
    """An annual failure rate. Past 100%, a percent would read as a share of the units."""
    return (
        f"{rounded(percent, digits)}% a year"
        if percent < 100
        else f"{rounded(percent / 100, digits)} failures per unit-year"
    )


def in_fit(rate: Mapping[str, float]) -> str:
    """Such as '59.5 FIT (at most 93.9 with 90% confidence), or 0.052% a year'."""
    value, upper = rate["value"], rate["upper_90"]
    if not value and math.isfinite(upper):
        return f"at most {number(upper, 3)} FIT, or {a_year(PERCENT_A_YEAR * upper)}, with 90% confidence"
    bound = "" if math.isnan(upper) else f" (at most {number(upper, 3)} with 90% confidence)"
    return f"{number(value, 3)} FIT{bound}, or {a_year(PERCENT_A_YEAR * value)}"


def _other_families(result: CountsAnalysis) -> Iterator[str]:
    ratio = result.entries[result.leader]["exponential_ratio"]
    if "exponential" in result.basis[1:] and ratio > 1.05:
        which = "MTTF" if math.isfinite(result.entries["exponential"]["mttf"].value) else "bound"
        yield f"These data allow the exponential too, whose {which} is {number(ratio, 3)} times as long."
    if result.ruled_out:
        yield f"At that spread the lots reject {listing([result.label(name) for name in result.ruled_out])}."


def _answer(result: CountsAnalysis) -> Claim:
    """The shortest MTTF, with what it assumes; then the FIT, and how far the exponential differs."""
    if not result.basis or not (size := _size(result.entries[result.leader]["mttf"])):
        return answer_text(result, models="")
    leader = result[result.leader]
    model = f"the {result.label(result.leader)} model"
    model += f" with an assumed cv of {leader.assumed_cv:.3g}" if leader.assumed_cv else ""
    model += ", the most cautious that the data allow" if len(result.basis) > 1 else ""
    sequel = " ".join(
        [
            f"As a constant failure rate, the same data give {in_fit(result.fit_rate)}.",
            *_other_families(result),
        ]
    )
    clause, lead = f"MTTF{condition(result.first.use)} {size}, under {model}", result.questions.lead
    if not (lead and (first := asked_for(result))):
        return Claim(f"the {clause}", sequel, result.rejected)
    if lead == Measure("fit"):
        sequel = f"That takes the failure rate as constant. The {clause}."
    elif len(result.basis) == 1:
        sequel = f"That rests on {model}."
    else:
        spread = f", at an assumed cv of {leader.assumed_cv:.3g}" if leader.assumed_cv else ""
        sequel = f"That spans the families that the data allow{spread}."
    return Claim(first[0], f"{first[1]} {sequel}", result.rejected and not result.requirement)


def _comparison(result: CountsAnalysis) -> Iterator[PageTable]:
    """Only lots of unlike length can tell the families apart."""
    scores = [entry["aic"] for entry in result.entries.values() if math.isfinite(entry["aic"])]
    if scores and max(scores) - min(scores) > 0.1:
        rows = [
            [
                result.label(name),
                fixed(entry["aic"], 1),
                tables.fit_p(entry),
                "yes" if name in result.basis else "no",
            ]
            for name, entry in result.entries.items()
        ]
        note = "A lower AIC is better. A fit p below 0.05 means that the family does not fit the lots."
        yield PageTable(
            "The families against the lots, at the assumed cv",
            ["Family", "AIC", "Fit p", "In the answer"],
            rows,
            note,
        )


def _lives(result: CountsAnalysis) -> PageTable:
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
    if isinstance(result.first.data, Handbook):
        note += "A handbook figure carries no sample size, so it has no interval."
    note += methods_note({result.label(name): each for name, each in mttf.items()})
    return PageTable(
        f"MTTF{condition(result.first.use)}",
        ["Family", "MTTF (h)", level(result), "Years", "Ratio"],
        rows,
        note,
    )


def rate_table(result: CountsAnalysis | TotalHours, kind: str) -> PageTable:
    rates = result.fit_rate.values()
    rows = [
        ["FIT (failures per 10^9 h)", *map(number, rates)],
        ["% a year", *(number(PERCENT_A_YEAR * each, 3) for each in rates)],
    ]
    header = ["As a constant failure rate", "Estimate", "At most (60%)", "At most (90%)"]
    return PageTable("", header, rows, "" if kind == "chi-square" else f"The bounds {kind}.")


def _sensitivity(result: CountsAnalysis) -> PageTable:
    rows = [
        [result.label(name), *(number(hours / HOURS_PER_YEAR, 3) for hours in lives)]
        for name, lives in result.cv_sensitivity.items()
    ]
    bounded = any(math.isinf(entry["mttf"].value) for entry in result.entries.values())
    title = f"How the MTTF{chr(39) + 's lower bound' if bounded else ''} (years) moves with the assumed cv"
    return PageTable(title, ["Family", *(f"cv {cv:g}" for cv in CV_RANGE)], rows)


def _names(lots: Counts, laws: StressLaws) -> dict[str, list[str]]:
    """The lots' own names, after those of their product or site; with neither, their numbers."""
    texts = {
        name: [str(label_of(cell)) for cell in cells[:MOST_LOTS].tolist()]
        for name, cells in lots.covariates.items()
        if (cells.dtype.kind != "f" or words.mentions(name, "group", "name")) and not laws.has(name)
    }
    own = [name for name in texts if is_called(name, "degradation.lot")][:1]
    others = [name for name in texts if name not in own and 0 < max(map(len, texts[name])) <= LONGEST_NAME]
    numbers = {"Lot": [str(index + 1) for index in range(min(len(lots.edh), MOST_LOTS))]}
    return {name: texts[name] for name in [*others[: 2 - len(own)], *own]} or numbers


def lots_table(lots: Counts, laws: StressLaws, factors: Floats) -> PageTable:
    hours = lots.edh if lots.stopped_at else lots.hours
    columns = {"Hours run": hours} if lots.stopped_at else {"Units": lots.units, "Hours": hours}
    columns |= {"Failures": lots.failures} | {term.column: term.read(lots.covariates) for term in laws.terms}
    columns |= {"Factor": factors, "Hours at use": hours * factors} if laws else {}
    names = _names(lots, laws)
    rows = list(
        zip(*names.values(), *(map(number, each[:MOST_LOTS]) for each in columns.values()), strict=True)
    )
    notes = [f"The first {MOST_LOTS} of {len(hours):,} lots."] if len(hours) > MOST_LOTS else []
    notes += ["Factors are the exponential fit's."] if laws.free else []
    return PageTable("Lots", [*names, *columns], rows, " ".join(notes))


def counts_page(result: CountsAnalysis) -> Page:
    data, evidence, placed = result.first.data, result.first.evidence, result.first.placed
    kind = "allow for the estimated slope" if evidence.laws.free else "chi-square"
    blocks: list[Block] = [rate_table(result, kind), _lives(result)] if placed else []
    if asked := {each: each.within(result.answer) for each in further(result.answer)}:
        blocks.insert(0, answer_table(f"Life (h){condition(result.first.use)}", asked, "h", level(result)))
    blocks += level_tables(result)
    blocks += [*_comparison(result), *(tables.slope_tables(result) if evidence.laws.free else ())]
    details: list[Block] = list(tables.question_tables(result))
    shown = list(figures(result))
    if placed and result.cv_sensitivity and result[result.leader].status != "unidentified":
        details.append(_sensitivity(result))
        shown.insert(
            1 + bool(result.requirement),
            Figure("The MTTF against the assumed cv.", partial(plots.cv_sensitivity, result)),
        )
    if result.bayesian:
        details.append(tables.bayes_table(result))
    if isinstance(data, Counts):
        details += (
            [lots_table(data, evidence.laws, result.factors)] if evidence.laws or len(data.units) > 1 else []
        )
        total = f"{number(data.edh.sum(), 12)} device-hours in all."
        read = understood(evidence.description()).replace("hours.", total)
        assumed = "All units of a lot ran equally long, and its failures are binomial."
    else:
        assert isinstance(data, Handbook)
        read = f"The fraction failed by {number(data.hours)} h is {number(data.probability)}."
        assumed = "The handbook figure is exact."
    return Page(
        title="Test counts" if isinstance(data, Counts) else "Handbook figure",
        claim=_answer(result),
        blocks=[*blocks, *tables.priors_used(result)],
        details=details,
        # The opening lines give the assumed spread, and the tables how far the families differ.
        asides=[each for each in result.warnings if each.code in ("assumed_cv", "families_disagree")]
        + not_asked(result.warnings, result.questions.lead),
        figures=shown,
        understood=read,
        data=[line for source in result.first.sources for line in how_read(source)],
        assumptions=[*tables.assumptions(result), assumed],
        method=[
            "Each lot gives one point of the life distribution, which fixes its scale.",
            *tables.method(result),
        ],
        warnings=result.warnings,
        sources=result.first.sources,
    )
