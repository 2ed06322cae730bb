"""The tables of a degradation result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.degradation import DegradationComparison
from relfit.degradation.lot.limits import Limits
from relfit.degradation.shapes.judgement import OUTDONE, REJECTED, UNFITTED
from relfit.inference.estimate import Estimate
from relfit.numeric import listing, number, probability
from relfit.report.asked import answer_table, cells, further, heading
from relfit.report.degradation.plots import limit_label
from relfit.report.page import PageTable, bounds, fixed, level_name
from relfit.results.figures import as_shown
from relfit.results.requirement import B10, MEDIAN, MTTF, Measure, filed
from relfit.stress.term import LAWS

Entry = Mapping[str, Any]
_MOST_ROWS = 30
_MOST_SECTIONS = 6  # of the correlation table, to fit a page; the JSON has them all
_FATES = {REJECTED: "rejected by the checks", OUTDONE: "not needed", UNFITTED: "not fitted"}


def _level(result: DegradationComparison) -> str:
    return level_name(result.questions.confidence, result.questions.sided)


def _cells(estimate: Estimate) -> list[str]:
    return [number(estimate.value), bounds(estimate) if estimate.lower != np.inf else "-"]


def _specimen(lot: str | None, unit: str) -> str:
    return unit if lot in (None, unit) else f"{lot} {unit}"


def specimen_name(columns: Entry, at: int) -> str:
    return _specimen(columns["lot"][at] if "lot" in columns else None, columns["unit"][at])


def lives(result: DegradationComparison, title: str, found: Entry) -> PageTable:
    shown = [each for each in (MEDIAN, MTTF, B10) if each.name in found]
    # The life that 90% survive is B10 again.
    shown += [
        each for each in further(found) if each == result.questions.lead or each != Measure("gamma_life", 90)
    ]
    estimates = {each: each.within(found) for each in shown}
    if found is result.answer and result.record.only_bounds_mean:
        estimates[MTTF] = replace(estimates[MTTF], value=np.nan)
    unit = result.training.data.time_unit
    rows = list(answer_table("", estimates, unit, "").rows)
    if result.training.sample.units == 1:  # whose spread is unknown
        rows[:3] = [["Life of this curve", *_cells(found["median"])]]
    for term in result.training.laws.terms if "slopes" in found else ():
        rows.append([f"{LAWS[term.law]}, {term.column}", *_cells(found["slopes"][term.column])])
    return PageTable("", [f"{title} ({unit})" if unit else title, "Estimate", _level(result)], rows)


def limits(result: DegradationComparison) -> Iterator[PageTable]:
    relative, level = result.training.relative, _level(result)
    if len(result.training.limits) > 1:
        rows = [
            [
                limit_label(Limits(each["lower"], each["upper"]), relative),
                *_cells(each["median"]),
                *_cells(each["mttf"]),
            ]
            for each in result.lives_by_limit
        ]
        yield PageTable("Life for each limit", ["Limit", "Median", level, "MTTF", level], rows)


def spanned(result: DegradationComparison) -> Iterator[PageTable]:
    lead, asking = result.questions.lead, result.questions.asking
    lead = lead if lead and lead.kind != "fit" else MEDIAN
    shown = {entry["name"]: entry for entry in result.shown.get("models", ())}
    rows = []
    for name in result.basis:
        fit, found = result[name], as_shown(filed({lead: lead.of(result[name], asking)}), shown.get(name))
        scores = [fixed(fit.statistics.get(key), 1) for key in ("aic", "bic")]
        rows.append([name, *cells(lead, lead.within(found)), *scores])
    others = Counter(each.standing for name, each in result.checks.items() if name not in result.basis)
    fates = [f"{others[key]:,} {fate}" for key, fate in _FATES.items() if others[key]]
    notes = ["These pool the lots."] if result.record.new_lot else []
    notes += [f"Other models: {listing(fates)}."] if fates else []
    if rows:
        header = [
            "Model in the answer",
            heading(lead, result.training.data.time_unit),
            _level(result),
            "AIC",
            "BIC",
        ]
        yield PageTable("", header, rows, " ".join(notes))


def ruled_out(result: DegradationComparison) -> Iterator[PageTable | str]:
    """A named model that is the answer all the same has a warning instead."""
    checks = {name: verdict for name, verdict in result.checks.items() if name not in result.basis}
    rows = [[name, str(verdict.why)] for name, verdict in checks.items() if verdict.standing == REJECTED]
    notes = []
    for standing, why in (
        (OUTDONE, "Passed, but not needed beside simpler or closer shapes:"),
        (UNFITTED, "Not fitted to these readings:"),
    ):
        if names := [
            name
            for name, verdict in checks.items()
            if verdict.standing == standing and name not in result.models
        ]:
            notes.append(f"{why} {listing(names)}.")
    if rows:
        note = " ".join([*notes, "To see a model's parameters, name it with --model."])
        yield PageTable("Rejected by the checks", ["Model", "Why"], rows, note)
    elif notes:
        yield " ".join(notes)


def predictors(result: DegradationComparison, entries: Sequence[Entry]) -> Iterator[PageTable]:
    scored = [entry for entry in entries if np.isfinite(entry["cv_error"])]
    rows = [
        [f"{e['name']} *" if e["name"] == result.best else e["name"], number(e["cv_error"], 3)]
        for e in scored
    ]
    note = "* predicts lots (--control) from time 0, within the tested times. A lower error is better."
    if rows:
        yield PageTable("Cross-validation", ["Model", "Error"], rows, note)


def parameters(result: DegradationComparison, entry: Entry, *, in_full: bool) -> Iterator[PageTable | str]:
    if entry["observations"] == "curves":
        yield from entry["equations"]
    known = {key for key, each in entry["parameters"].items() if np.isclose(each.lower, each.upper, 1e-9, 0)}
    is_shape = entry["observations"] == "curves"
    # An error that the readings do not show comes out as a trace, rather than as 0.
    trace = 2e-3 * max(entry["params"][key] for key in ("noise", "walk", "offset_sd")) if is_shape else 0
    rows = [
        [key, number(each.value, 4 if is_shape else 6), "-" if key in known else bounds(each)]
        for key, each in entry["parameters"].items()
        if key != "first_time"
        and not (each.value == 0 and (key in known or is_shape))
        and not (key in ("noise", "walk") and each.value < trace)
        and not (key == "relative_noise" and each.value < 1e-5)
        and (in_full or not key.startswith("correlation_"))
    ]
    if entry["name"] not in result.basis:
        rows += [
            [f"{LAWS[t.law]}, {t.column}", *_cells(entry["slopes"][t.column])]
            for t in result.training.laws.terms
        ]
    told = entry["observations"] and in_full and "priors" not in entry
    note = f"Log-likelihood of the {entry['observations']}: {entry['loglik']:.4f}." if told else ""
    yield PageTable(f"Parameters of {entry['name']}", ["Parameter", "Estimate", _level(result)], rows, note)


def remaining(result: DegradationComparison) -> PageTable:
    found = result.remaining_lives
    columns, left = found.columns, np.flatnonzero(~found.columns["failed"])
    rows = [
        [
            specimen_name(columns, at),
            number(columns["time"][at]),
            number(columns["value"][at], 5),
            *_cells(found.remaining.item(at)),
        ]
        for at in left[:_MOST_ROWS]
    ]
    notes = ["From each specimen's last reading on, with an interval for that one specimen."]
    if any(result.training.laws.terms):
        notes.append("A specimen that states its stress stays at it.")
    if failed := len(columns["failed"]) - len(left):
        notes.append(f"{failed:,} more have failed already.")
    if len(rows) < len(left):
        notes.append(f"These are the {len(rows)} shortest of {len(left):,}; --export gives them all.")
    return PageTable(
        "Remaining life", ["Unit", "Age", "Reading", "Remaining", _level(result)], rows, " ".join(notes)
    )


def processes(entries: Sequence[Entry]) -> Iterator[PageTable]:
    rows = []
    for entry in entries:
        if entry["observations"] == "increments" and "priors" not in entry:
            life = entry.get("distribution", {"name": "-", "params": {}})
            family = {"dn": "DN", "dm": "about DM"}.get(life["name"], "-")
            shape = [number(life["params"].get(name)) for name in ("mu", "nu")]
            rows.append([entry["name"], f"{entry['loglik']:.4f}", f"{entry['aic']:.1f}", family, *shape])
    if rows:
        note = "AIC compares these models only. mu and nu are for the mean initial value."
        yield PageTable("Processes", ["Model", "Log-likelihood", "AIC", "Life", "mu", "nu"], rows, note)


def sampling(entries: Sequence[Entry]) -> Iterator[PageTable]:
    rows = [
        [
            e["name"],
            f"{e['elpd_loo']:.1f}",
            f"{e['pareto_k']:.2f}",
            "-" if checks["rhat"] is None else f"{checks['rhat']:.3f}",
            f"{checks['ess']:.0f}",
            str(checks["divergences"]),
        ]
        for e in entries
        if (checks := e.get("diagnostics"))
    ]
    if rows:
        note = "elpd leaves out whole specimens. It compares only models of the same observations."
        yield PageTable("Sampling", ["Model", "elpd", "Pareto k", "R-hat", "ESS", "Diverged"], rows, note)


def shares(result: DegradationComparison, best: str) -> PageTable:
    """P(t) of the control lot, for every limit."""
    checks, relative = result.validations[best].checks, result.training.relative
    first, read = checks[0], np.isfinite(checks[0].observed).any()
    columns = {"Time": [*map(number, first.times)]}
    columns |= {name: [f"{each:g}" for each in values] for name, values in first.stress.items()}
    for index, check in enumerate(checks):
        columns[f"P_pr {limit_label(check.limits, relative)}"] = [f"{each:.4f}" for each in check.predicted]
        if read:  # spaces keep the headers apart
            columns[" " * index + "P_ex"] = [f"{each:.4f}" for each in check.observed]
    rows = list(zip(*columns.values(), strict=True))
    title = f"P(t) of the control lot: predicted by {best} (P_pr)" + (", and read (P_ex)" if read else "")
    return PageTable(title, [name.strip() for name in columns], rows)


def errors(result: DegradationComparison, best: str) -> Iterator[PageTable]:
    checks, relative = result.validations[best].checks, result.training.relative
    if np.isfinite(checks[0].observed).any():
        rows = [
            [name + (" *" if name == best else ""), *(fixed(each.delta_av, 2) for each in found.checks)]
            for name, found in result.validations.items()
        ]
        rows.append(["sampling noise alone", *(fixed(check.noise, 2) for check in checks)])
        header = ["Prediction error Delta_av (%)", *(limit_label(each.limits, relative) for each in checks)]
        yield PageTable("", header, rows, "* Chosen on the training lot alone." if rows[2:] else "")


def specimens(result: DegradationComparison, entry: Entry) -> Iterator[PageTable]:
    if risk := result.everything.get("at_risk"):
        rows = [
            [
                _specimen(row.get("lot"), row["unit"]),
                number(row["initial"], 5),
                probability(row["risk"]),
            ]
            for row in risk["specimens"]
        ]
        title = f"Specimens most at risk of failing by {number(risk['time'])}, under {risk['model']}"
        note = f"{risk['already_outside']:,} more are outside the limits at time 0."
        if rows:
            yield PageTable(title, ["Unit", "Initial", "Risk"], rows, note if risk["already_outside"] else "")
    if own := entry.get("pseudo_lives"):
        rows = [
            [own["unit"][at], number(own["time"][at]) + ("" if own["failed"][at] else "+")]
            for at in np.argsort(own["time"])[:_MOST_ROWS]
        ]
        note = f"The {len(rows)} shortest of {len(own['time']):,}; the JSON has them all."
        yield PageTable(
            "Pseudo failure times", ["Unit", "Time"], rows, note if len(rows) < len(own["time"]) else ""
        )


def correlation(times: Any, matrix: Any) -> Iterator[PageTable]:
    if len(times) > 1:
        shown = np.unique(np.linspace(0, len(times) - 1, _MOST_SECTIONS).round().astype(int))
        cell = [[f"{value:.4f}".replace("nan", "-") for value in row] for row in matrix]
        rows = [[number(times[i]), *(cell[i][j] if j <= i else "" for j in shown)] for i in shown]
        yield PageTable(
            "Correlation of the time sections", ["Time", *(number(times[j]) for j in shown)], rows
        )
