"""The pages of moment laws, a degradation fit and a comparison of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit, MomentLaws
from relfit.degradation.caveats import MISFITS
from relfit.degradation.limits import Limits
from relfit.inference.estimate import Estimate
from relfit.numeric import number, probability
from relfit.report import degradation_plots as plots
from relfit.report.degradation_plots import limit_label
from relfit.report.life_tables import QUESTIONS, condition
from relfit.report.page import Figure, Page, Table, bounds, duration, how_read, level_name, with_interval
from relfit.stress.term import LAWS

_Entry = Mapping[str, Any]
_MOST_SECTIONS = 6  # of the correlation table, to fit a page; the JSON has them all
_POSTERIOR = "Values are posterior medians, with equal-tailed credible intervals, by NUTS on a PyMC model."
_METHOD = (
    "Intervals come from refitting to specimens drawn with replacement, within each stress level; their "
    "percentiles are widened for small samples. They hold if the model's form does.",
    "The model is chosen by cross-validation over training specimens, each predicted from time 0 alone. The "
    "error is a Brier score over limits that span the readings. A path or process model within one standard "
    "error of the lowest is preferred, unless its assumptions fail. "
    "A control lot plays no part in the choice.",
    "Delta_av is the root mean square of (P_pr - P_ex)/P_ex over the times after 0.",
)


def laws_page(laws: MomentLaws) -> Page:
    return Page(
        "Moment laws",
        "The mean m(t) and deviation s(t) of a lot, from its initial mean m0 and deviation s0.",
        laws.equations(),
        assumptions=["The laws hold after time 0, and for lots like those they were fitted to."],
    )


def fit_page(fit: DegradationFit) -> Page:
    return replace(comparison_page(DegradationComparison.of(fit)), warnings=fit.warnings)


def _life(lives: _Entry, unit: str | None) -> str:
    def told(name: str, life: Estimate) -> str:
        return f"{name} is {duration(life.value, unit)}{with_interval(life)}"

    if lives["median"].value == np.inf:
        return "most specimens never reach the limit"
    if lives["mttf"].value == np.inf:
        return f"the mean life is infinite; {told('the median life', lives['median'])}"
    return told("the MTTF", lives["mttf"])


def _answer(result: DegradationComparison, entry: _Entry | None) -> str:
    best, training = result.chosen, result.training
    if best is None or entry is None:
        return "No model applies to these readings; the warnings say why."
    if not best.ready:
        return f"The {best.name} model is fitted under stress. Its life needs a condition: ask fit.at(...)."
    where = condition(best.condition)
    limit = limit_label(best.limits, training.relative) + " of the initial value" * training.relative
    among = sum(fit.model is not None for fit in result.fits) > 1
    how = (
        f"{best.name}, the best by cross-validation" if among and "cv_error" in best.statistics else best.name
    )
    answer = f"For readings {limit}{where}, {_life(entry, best.data.time_unit)} (model: {how})."
    if "control" in result.summary:
        life = _life(result.summary["control"], best.data.time_unit)
        answer += f" For the control lot, from its initial readings, {life}."
    if np.isfinite(entry.get("delta_av", np.nan)):
        answer += (
            f" The prediction error Delta_av is {number(entry['delta_av'], 3)}%; sampling noise alone would "
            f"give {number(entry['noise'], 3)}%."
        )
    return answer


def _cells(estimate: Estimate) -> list[str]:
    return [number(estimate.value), bounds(estimate) if estimate.lower != np.inf else "-"]


def _models(result: DegradationComparison, entries: list[_Entry], level: str) -> Table:
    rows = []
    for entry in entries:
        poor = any(note.code in MISFITS for note in entry["warnings"])
        name = entry["name"] + " *" * (entry["name"] == result.best) + " !" * poor
        rows.append(
            [name, *_cells(entry["mttf"]), number(entry["median"].value), number(entry["cv_error"], 3)]
        )
    note = "* chosen. A lower CV error is better." + " ! the readings contradict the model." * any(
        row[0].endswith("!") for row in rows
    )
    return Table("Life under each model", ["Model", "MTTF", level, "Median", "CV error"], rows, note)


def _lives(title: str, lives: _Entry, level: str) -> Table:
    rows = [["MTTF", *_cells(lives["mttf"])], ["Median life", *_cells(lives["median"])]]
    for key, label in QUESTIONS.items():
        write = probability if key == "reliability" else number
        rows += [
            [label.format(at, ""), write(e.value), bounds(e, write) if e.lower != np.inf else "-"]
            for at, e in lives.get(key, {}).items()
        ]
    return Table(title, ["", "Estimate", level], rows)


def _parameters(result: DegradationComparison, entry: _Entry, level: str) -> Iterator[Table | str]:
    name, laws = entry["name"], result.training.laws
    for law, equation in zip(("mean", "sd"), entry.get("equations", ()), strict=False):
        fitted = entry.get(f"r_squared_{law}")
        yield equation + ("" if fitted is None else f"   (R^2 = {fitted:.4f})")
    fixed = {key for key, estimate in entry["parameters"].items() if estimate.lower == estimate.upper}
    rows = [
        [key, number(each.value, 6), "-" if key in fixed else bounds(each)]
        for key, each in entry["parameters"].items()
        if key != "first_time" and not (key in fixed and each.value == 0)
    ]
    rows += [
        [f"{LAWS[term.law]}, {term.column}", *_cells(entry["slopes"][term.column])] for term in laws.terms
    ]
    note = (
        f"Log-likelihood of the {entry['observations']}: {entry['loglik']:.4f}."
        if entry["observations"] and "priors" not in entry
        else ""
    )
    yield Table(f"Parameters of {name}", ["Parameter", "Estimate", level], rows, note)


def _processes(entries: list[_Entry]) -> Iterator[Table]:
    rows = []
    for entry in entries:
        if entry["observations"] == "increments" and "priors" not in entry:
            life = entry.get("distribution", {"name": "-", "params": {}})
            family = {"dn": "DN", "dm": "about DM"}.get(life["name"], "-")
            shape = [number(life["params"].get(name)) for name in ("mu", "nu")]
            rows.append([entry["name"], f"{entry['loglik']:.4f}", f"{entry['aic']:.1f}", family, *shape])
    if rows:
        note = "AIC compares these models only. mu and nu are for the mean initial value."
        yield Table("Processes", ["Model", "Log-likelihood", "AIC", "Life", "mu", "nu"], rows, note)


def _sampling(entries: list[_Entry]) -> Iterator[Table]:
    rows = [
        [
            e["name"],
            f"{e['elpd_loo']:.1f}",
            f"{e['pareto_k']:.2f}",
            f"{checks['rhat']:.3f}",
            f"{checks['ess']:.0f}",
            str(checks["divergences"]),
        ]
        for e in entries
        if (checks := e.get("diagnostics"))
    ]
    if rows:
        note = "elpd leaves out whole specimens. It compares only models of the same observations."
        yield Table("Sampling", ["Model", "elpd", "Pareto k", "R-hat", "ESS", "Diverged"], rows, note)


def _priors(entry: _Entry) -> str:
    ranges = "; ".join(
        f"{name} {number(low)} to {number(high)}" for name, (low, high) in entry["priors"].items()
    )
    return (
        f"Priors of {entry['name']}, central 90%, with readings and the test's length scaled to 1: {ranges}."
    )


def _control(result: DegradationComparison, best: str) -> Iterator[Table]:
    checks, relative = result.validations[best].checks, result.training.relative
    labels, read = (
        [limit_label(check.limits, relative) for check in checks],
        np.isfinite(checks[0].observed).any(),
    )
    for label, check in zip(labels, checks, strict=True):
        rows = [
            [number(row["time"]), *(f"{row[name]:g}" for name in check.stress), f"{row['p_pr']:.4f}"]
            + [f"{row['p_ex']:.4f}", f"{row['units']:,}"] * int(read)
            for row in check.rows()
        ]
        header = ["Time", *check.stress, "P_pr"] + ["P_ex", "Specimens"] * int(read)
        yield Table(f"Share of the control lot {label}, predicted by {best} from time 0", header, rows)
    if read:
        rows = [
            [name, *(f"{each.delta_av:.2f}" for each in found.checks)]
            for name, found in result.validations.items()
        ]
        rows.append(["sampling noise alone", *(f"{check.noise:.2f}" for check in checks)])
        rows = [[cell.replace("nan", "-") for cell in row] for row in rows]
        yield Table("Average prediction error Delta_av, %", ["Model", *labels], rows)


def _specimens(result: DegradationComparison, entry: _Entry) -> Iterator[Table]:
    if risk := result.summary.get("at_risk"):
        rows = [
            [
                " ".join(filter(None, [row.get("lot"), row["unit"]])),
                number(row["initial"], 5),
                probability(row["risk"]),
            ]
            for row in risk["specimens"]
        ]
        title = f"Specimens most at risk of failing by {number(risk['time'])}, under {risk['model']}"
        note = f"{risk['already_outside']:,} more are outside the limits at time 0."
        if rows:
            yield Table(title, ["Unit", "Initial", "Risk"], rows, note * bool(risk["already_outside"]))
    if lives := entry.get("pseudo_lives"):
        rows = [
            [lives["unit"][at], number(lives["time"][at]) + "+" * (not lives["failed"][at])]
            for at in np.argsort(lives["time"])[:30]
        ]
        note = f"The {len(rows)} shortest of {len(lives['time']):,}; the JSON has them all."
        yield Table("Pseudo failure times", ["Unit", "Time"], rows, note * (len(rows) < len(lives["time"])))


def _correlation(times: Any, matrix: Any) -> Iterator[Table]:
    if len(times) > 1:
        shown = np.unique(np.linspace(0, len(times) - 1, _MOST_SECTIONS).round().astype(int))
        cell = [[f"{value:.4f}".replace("nan", "-") for value in row] for row in matrix]
        rows = [[number(times[i]), *(cell[i][j] if j <= i else "" for j in shown)] for i in shown]
        yield Table("Correlation of the time sections", ["Time", *(number(times[j]) for j in shown)], rows)


def _blocks(result: DegradationComparison, entries: list[_Entry], best: _Entry) -> Iterator[Table | str]:
    summary, training = result.summary, result.training
    level = level_name(result.questions.confidence, result.questions.sided)
    unit = f", {training.data.time_unit}" if training.data.time_unit else ""
    if result[best["name"]].ready:
        if len(entries) > 1:
            yield _models(result, entries, level)
        yield _lives(f"Life under {best['name']}{unit}", best, level)
        if len(training.limits) > 1:
            rows = [
                [
                    limit_label(Limits(each["lower"], each["upper"]), training.relative),
                    *_cells(each["mttf"]),
                    *_cells(each["median"]),
                ]
                for each in summary["limits"]
            ]
            yield Table("Life for each limit", ["Limit", "MTTF", level, "Median", level], rows)
    if "control" in summary:
        lot = summary["control"]
        yield _lives(
            f"Life of the control lot (m0 = {number(lot['m0'], 5)}, s0 = {number(lot['s0'], 5)})", lot, level
        )
    if result.control:
        yield from _control(result, best["name"])
    yield from _specimens(result, best)
    for entry in entries:
        if entry is best or entry["name"] == "moments":
            yield from _parameters(result, entry, level)
    for term in training.laws.free if len(entries) > 1 else ():
        rows = [[entry["name"], *_cells(entry["slopes"][term.column])] for entry in entries]
        yield Table(
            f"{LAWS[term.law]} for {term.column} under each model", ["Model", "Estimate", level], rows
        )
    yield from _processes(entries)
    yield from _sampling(entries)
    yield from _correlation(**summary["correlation"])


def _data(result: DegradationComparison) -> Iterator[str]:
    training = result.training
    lots = [("Training", training.data), ("Control", result.control), ("Predicted", result.fits[0].lot)]
    for role, data in lots:
        if data:
            longest = duration(data.longest, data.time_unit)
            yield f"{role} lot: {data.units:,} specimens, {data.readings:,} readings up to time {longest}."
            yield from how_read(data.source)
    if training.initial is not None:
        yield f"Specimens with no reading at time 0 start at {training.initial:g}."
    if training.relative and not training.sample.relative:
        yield "Each specimen's readings were divided by its initial one."
    if len(training.sample.stopped):
        yield (
            f"{len(training.sample.stopped):,} specimens left the test on failing. Later sections show "
            "survivors only, so moments, conditional and the cross-validation leave them out."
        )


def comparison_page(result: DegradationComparison) -> Page:
    entries = [entry for entry in result.summary["models"] if entry["reason"] is None]
    best = next((entry for entry in entries if entry["name"] == result.best), None)
    chosen, laws = result.chosen, result.training.laws
    figures = [Figure("The readings, the model and the limits.", partial(plots.paths, result))]
    if best and np.isfinite(best.get("delta_av", np.nan)):
        figures.append(
            Figure("Predicted against observed, in the control lot.", partial(plots.validation, result))
        )
    assumptions = [chosen.model.assumption()] if chosen and chosen.model else []
    assumptions.append(
        "Specimens are independent, and other lots age as these do. Only gradual failures count."
    )
    if laws:
        assumptions.append(f"Stress only changes the pace of time, by the law {laws}.")
    priors = [_priors(entry) for entry in entries if "priors" in entry]
    lots = (result.training.data, result.control, result.fits[0].lot)
    return Page(
        "Life from degradation",
        _answer(result, best),
        list(_blocks(result, entries, best)) if best else [],
        figures,
        list(_data(result)),
        assumptions + priors,
        [_POSTERIOR if priors else _METHOD[0], *_METHOD[1 : 2 + bool(result.control)]],
        result.warnings,
        [data.source for data in lots if data and data.source],
    )
