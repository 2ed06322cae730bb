"""The tables and sentences that the pages of life data and of counts share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from relfit.inference.estimate import Estimate
from relfit.life.bayes_fit import BayesFit
from relfit.life.comparison import Comparison
from relfit.life.laws import LAWS
from relfit.numeric import listing, number, probability
from relfit.report.page import (
    Table,
    bounds,
    duration,
    fixed,
    interval_name,
    level_name,
    stress_label,
    with_interval,
)

QUESTIONS = {
    "b_life": "B{} life{}",
    "gamma_life": "Life that {}% survive{}",
    "reliability": "Reliability at {}",
    "hazard": "Failure rate at {}",
    "remaining_life": "Mean remaining life at {}",
}
_METHODS = {
    "calibrated": (
        "A calibrated interval inverts the signed root of the likelihood ratio, with critical "
        "values from replaying the test many times."
    ),
    "profile": "A profile interval holds the values that a likelihood-ratio test would not reject.",
    "wald": "A Wald interval is a normal approximation on a log or logit scale.",
    "exact": "An exact interval comes from the statistic's own distribution, with no approximation.",
    "credible": "Values are posterior medians, with equal-tailed credible intervals.",
}


def level(result: Comparison) -> str:
    return level_name(result.questions.confidence, result.questions.sided)


def in_unit(result: Comparison) -> str:
    return f" ({result.first.time_unit})" if result.first.time_unit else ""


def condition(use: Mapping[str, float] | None) -> str:
    return f" at {stress_label(use)}" if use else ""


def methods_note(result: Comparison, *columns: Mapping[str, Estimate]) -> str:
    """Which method gave each interval."""
    used: dict[str, dict[str, None]] = {}
    for column in columns:
        for name, estimate in column.items():
            if estimate.confidence and estimate.method:
                used.setdefault(estimate.method, {})[result.label(name)] = None
    if len(used) < 2:
        return "".join(f"Intervals: {method}." for method in used)
    return (
        f"Intervals: {'; '.join(f'{method} for {listing(list(names))}' for method, names in used.items())}."
    )


def column(result: Comparison, *path: str) -> dict[str, Any]:
    """One item of every model's entry."""
    found: dict[str, Any] = dict(result.entries)
    for key in path:
        found = {name: entry[key] for name, entry in found.items()}
    return found


def estimate_table(
    result: Comparison, title: str, estimates: Mapping[str, Estimate], write: Callable[[float], str] = number
) -> Table:
    rows = [[result.label(name), write(e.value), bounds(e, write)] for name, e in estimates.items()]
    return Table(title, ["Family", "Estimate", level(result)], rows, methods_note(result, estimates))


def question_tables(result: Comparison) -> Iterator[Table]:
    entry, unit = next(iter(result.entries.values())), result.first.time_unit
    for key, title in QUESTIONS.items():
        for at in entry.get(key, ()):
            asked = at if key.endswith(("b_life", "gamma_life")) else duration(float(at), unit)
            write = probability if key == "reliability" else number
            yield estimate_table(result, title.format(asked, in_unit(result)), column(result, key, at), write)


def slope_tables(result: Comparison) -> Iterator[Table]:
    for index, term in enumerate(result.first.evidence.laws.terms):
        names = dict.fromkeys(LAWS[model.evidence.laws.terms[index].law] for model in result.models.values())
        if term.fixed is None:
            yield estimate_table(
                result, f"Slope of {term.column}: {' or '.join(names)}", column(result, "slopes", term.column)
            )


def parameter_table(result: Comparison) -> Table:
    title = "Parameters" + condition(result.first.use)
    entry = next(iter(result.entries.values()))
    if "parameters" in entry:
        rows = [
            [name, number(e.value), bounds(e), e.method or "-"] for name, e in entry["parameters"].items()
        ]
        return Table(title, ["Parameter", "Estimate", level(result), "Method"], rows)
    rows = []
    for name, params in column(result, "params").items():
        cells = [f"{key} {number(value)}" for key, value in params.items()]
        rows.append([result.label(name), *[""] * (not result.first.placed), *cells, ""][:3])
    return Table(title, ["Family", "Scale", "Shape"], [row + [""] * (3 - len(row)) for row in rows])


def fit_p(entry: Mapping[str, Any]) -> str:
    return fixed(entry["goodness_of_fit"].p_value, 3)


def bayes_table(result: Comparison) -> Table:
    rows = []
    for name, entry in result.entries.items():
        checks = entry["diagnostics"]
        ranking = [
            fixed(entry[key], digits)
            for key, digits in (("elpd_loo", 2), ("elpd_loo_se", 1), ("pareto_k", 2), ("weight", 2))
        ]
        sampled = [fixed(checks["rhat"], 3), fixed(checks["ess"], 0), str(checks["divergences"])]
        rows.append([result.label(name), *ranking, fit_p(entry), *(sampled if checks["rhat"] else ["-"] * 3)])
    integrated = any(entry["diagnostics"]["rhat"] is None for entry in result.entries.values())
    note = "A higher elpd predicts left-out units better. Weights are stacking weights."
    note += " A posterior found by integration needs no sampling diagnostics." * integrated
    return Table(
        "Comparison",
        ["Family", "elpd", "SE", "Pareto k", "Weight", "Fit p", "R-hat", "ESS", "Diverged"],
        rows,
        note,
    )


def mttf_sentence(estimate: Estimate, unit: str | None) -> str:
    """Such as 'the MTTF is 72 h, with the 90% profile interval 60 to 90'; empty where the data say
    nothing."""
    if math.isfinite(estimate.value):
        return f"the MTTF is {duration(estimate.value, unit)}{with_interval(estimate)}"
    if estimate.lower > 0:
        bound = f"over {duration(estimate.lower, unit)}"
    elif estimate.upper < math.inf:
        bound = f"under {duration(estimate.upper, unit)}"
    elif estimate.value == math.inf:
        return "the MTTF has no finite estimate and no upper bound"
    else:
        return ""
    return f"the data say only that the MTTF is {bound}, by the {interval_name(estimate)}"


def distrust(result: Comparison) -> str:
    rejected = any(caveat.code == "poor_fit" for caveat in result.warnings)
    return "No model tried fits these data, so do not rely on any MTTF here. " * rejected


def assumptions(result: Comparison) -> list[str]:
    first, found = result.first, []
    spreads = [cv for model in result.models.values() if (cv := model.assumed_cv)]
    if spreads:
        exception = " (the exponential's is always 1)" * ("exponential" in result.models)
        found.append(
            f"The coefficient of variation is assumed, not measured: cv = {min(spreads):.3g}{exception}."
        )
    if first.evidence.laws:
        laws = " or ".join(dict.fromkeys(str(model.evidence.laws) for model in result.models.values()))
        found.append(f"Stress only speeds up time, by {laws}.")
        found += [
            f"The slope of {t.column} is assumed: {LAWS[t.law]} = {t.fixed:g}."
            for t in first.evidence.laws.terms
            if t.fixed is not None
        ]
    priors: dict[str, list[str]] = {}
    for name, model in result.models.items():
        if isinstance(model, BayesFit):
            for key, (low, high) in model.priors.items():
                subject = (
                    key.upper() + condition(model.prior_condition)
                    if key in ("b10", "mttf")
                    else key
                    if key == "cv"
                    else f"the slope of {key}"
                )
                priors.setdefault(f"{subject} between {number(low)} and {number(high)}", []).append(
                    result.label(name)
                )
    for text, names in priors.items():
        found.append(
            f"Prior, central 90%: {text}"
            + ("." if len(names) == len(result.models) else f" ({listing(names)}).")
        )
    return found


def method(result: Comparison) -> list[str]:
    used = dict.fromkeys(
        e.method for entry in result.entries.values() for e in result.questions.estimates(entry)
    )
    found = [_METHODS[name] for name in used if name in _METHODS]
    if result.bayesian:
        found.append("Models are ranked by PSIS leave-one-out cross-validation over units.")
    return [*found, f"Seed: {result.first.seed}."]
