"""The tables of a degradation result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from relfit.degradation import DegradationComparison
from relfit.degradation.lot.limits import Limits
from relfit.degradation.models.moments import PAPER_LOT
from relfit.degradation.shapes.judgement import OUTDONE, REJECTED, UNFITTED
from relfit.inference.estimate import Estimate
from relfit.numeric import listing, number, probability
from relfit.report.degradation.plots import limit_label
from relfit.report.life.tables import QUESTIONS
from relfit.report.page import PageTable, bounds, level_name
from relfit.stress.term import LAWS

Entry = Mapping[str, Any]
_MOST_ROWS = 30
_MOST_SECTIONS = 6  # of the correlation table, to fit a page; the JSON has them all
_USUAL = {"median": "Median life", "mttf": "MTTF", "b10": "B10 life"}


def _level(result: DegradationComparison) -> str:
    return level_name(result.questions.confidence, result.questions.sided)


def _cells(estimate: Estimate) -> list[str]:
    return [number(estimate.value), bounds(estimate) if estimate.lower != np.inf else "-"]


def _specimen(lot: str | None, unit: str) -> str:
    return unit if lot in (None, unit) else f"{lot} {unit}"


def lives(result: DegradationComparison, title: str, found: Entry) -> PageTable:
    cells = {key: [*_cells(found[key])] for key in _USUAL if key in found}
    if found is result.answer and result.record.only_bounds_mean:
        cells["mttf"][0] = "-"
    rows = [[_USUAL[key], *each] for key, each in cells.items()]
    if result.training.sample.units == 1:  # whose spread is unknown
        rows = [["Life of this curve", *_cells(found["median"])]]
    for key, label in QUESTIONS.items():
        write = probability if key == "reliability" else number
        rows += [
            [label.format(at, ""), write(each.value), bounds(each, write) if each.lower != np.inf else "-"]
            for at, each in found.get(key, {}).items()
            if (key, at) not in (("gamma_life", "90"), ("b_life", "10"))  # which are B10 again
        ]
    for term in result.training.laws.terms if "slopes" in found else ():
        rows.append([f"{LAWS[term.law]}, {term.column}", *_cells(found["slopes"][term.column])])
    return PageTable(title, ["", "Estimate", _level(result)], rows)


def limits(result: DegradationComparison) -> Iterator[PageTable]:
    relative, level = result.training.relative, _level(result)
    if len(result.training.limits) > 1:
        rows = [
            [
                limit_label(Limits(each["lower"], each["upper"]), relative),
                *_cells(each["median"]),
                *_cells(each["mttf"]),
            ]
            for each in result.everything["limits"]
        ]
        yield PageTable("Life for each limit", ["Limit", "Median", level, "MTTF", level], rows)


def spanned(result: DegradationComparison, entries: Sequence[Entry]) -> Iterator[PageTable]:
    if len(entries) > 1:
        free = [term.column for term in result.training.laws.free]
        rows = [
            [
                e["name"],
                *_cells(e["median"]),
                number(e["mttf"].value),
                *(number(e["slopes"][each].value) for each in free),
            ]
            for e in entries
        ]
        header = ["Model", "Median", _level(result), "MTTF", *(f"Slope, {column}" for column in free)]
        note = "These pool the lots." if result.record.new_lot else "The first gives the central values."
        yield PageTable("The models that the answer spans", header, rows, note)


def ruled_out(result: DegradationComparison) -> Iterator[PageTable | str]:
    """A named model that is the answer all the same has a warning instead."""
    checks = {name: verdict for name, verdict in result.checks.items() if name not in result.basis}
    rows = [[name, str(verdict.why)] for name, verdict in checks.items() if verdict.standing == REJECTED]
    notes = []
    for standing, why in (
        (OUTDONE, "Others fit better, or as well and more simply, than"),
        (UNFITTED, "These readings do not suit"),
    ):
        if names := [
            name
            for name, verdict in checks.items()
            if verdict.standing == standing and name not in result.models
        ]:
            notes.append(f"{why} {listing(names)}.")
    if rows:
        note = " ".join([*notes, "Name one with --model to see its parameters."])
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
    if "moments" in [entry["name"] for entry in scored] and result.training.sample.units < PAPER_LOT:
        note += f" The paper behind moments asks for a training lot of {PAPER_LOT} specimens."
    if rows:
        yield PageTable("Cross-validation", ["Model", "Error"], rows, note)


def parameters(result: DegradationComparison, entry: Entry, *, in_full: bool) -> Iterator[PageTable | str]:
    fits = [entry.get(f"r_squared_{law}") for law in ("mean", "sd")]
    for equation, fitted in zip(entry.get("equations", ()), fits, strict=False):
        yield equation + ("" if fitted is None else f"   (R^2 = {fitted:.4f})")
    fixed = {key for key, each in entry["parameters"].items() if np.isclose(each.lower, each.upper, 1e-9, 0)}
    is_shape = entry["observations"] == "curves"
    # An error that the readings do not show comes out as a trace, rather than as 0.
    trace = 2e-3 * max(entry["params"][key] for key in ("noise", "walk", "offset_sd")) if is_shape else 0
    rows = [
        [key, number(each.value, 4 if is_shape else 6), "-" if key in fixed else bounds(each)]
        for key, each in entry["parameters"].items()
        if key != "first_time"
        and not (each.value == 0 and (key in fixed or is_shape))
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
            _specimen(columns["lot"][at] if "lot" in columns else None, columns["unit"][at]),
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
        notes.append(
            f"These are the {len(rows)} shortest of {len(left):,}; --export or --json gives them all."
        )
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


def control(result: DegradationComparison, best: str) -> Iterator[PageTable]:
    checks, relative = result.validations[best].checks, result.training.relative
    labels, read = (
        [limit_label(check.limits, relative) for check in checks],
        np.isfinite(checks[0].observed).any(),
    )
    for label, check in zip(labels, checks, strict=True):
        rows = [
            [number(row["time"]), *(f"{each[at]:g}" for each in check.stress.values()), f"{row['p_pr']:.4f}"]
            + ([f"{row['p_ex']:.4f}", f"{row['units']:,}"] if read else [])
            for at, row in enumerate(check.rows())
        ]
        header = ["Time", *check.stress, "P_pr"] + (["P_ex", "Specimens"] if read else [])
        yield PageTable(f"Share of the control lot {label}, predicted by {best} from time 0", header, rows)
    if read:
        rows = [
            [name, *(f"{each.delta_av:.2f}" for each in found.checks)]
            for name, found in result.validations.items()
        ]
        rows.append(["sampling noise alone", *(f"{check.noise:.2f}" for check in checks)])
        rows = [[cell.replace("nan", "-") for cell in row] for row in rows]
        yield PageTable("Average prediction error Delta_av, %", ["Model", *labels], rows)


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
