"""The first sentences of a page on drift."""

from __future__ import annotations

from decimal import ROUND_FLOOR

import numpy as np

from relfit.degradation import DegradationComparison
from relfit.degradation.comparison import FEW_CURVES
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.numeric import counted, listing, number
from relfit.report.asked import lead_clause, size
from relfit.report.claim import Claim
from relfit.report.degradation import lots as lots
from relfit.report.degradation import moments as moments
from relfit.report.degradation import plots as plots
from relfit.report.degradation import tables as tables
from relfit.report.degradation.plots import limit_label
from relfit.report.degradation.tables import Entry
from relfit.report.life.tables import condition
from relfit.report.page import duration
from relfit.report.verdict import verdict_text
from relfit.report.wording import after_figure, rounded, stated_time, time_in
from relfit.results.requirement import MEDIAN

_OBJECTIONS = {
    "no_drift": "the readings show no clear drift",
    "few_readouts": "so few read-outs hardly show the shape of the drift",
}


def _life(lives: Entry, unit: str | None, only_bounds_mean: bool = False) -> str:
    median, mean = lives["median"], lives["mttf"]
    if median.value == np.inf:
        if median.lower == 0:
            return "the data set no bound on the median life"
        soonest = f", though half may by {duration(median.lower, unit)}" if median.lower < np.inf else ""
        return f"most specimens never reach the limit{soonest}"
    rest = f"the MTTF {stated_time(mean, unit, named=False)}"
    if mean.value == np.inf:
        rest = "the mean life is infinite"
    elif mean.lower > 0 and (only_bounds_mean or mean.upper == np.inf > median.upper):
        rest = f"the MTTF is over {rounded(mean.lower, 3, ROUND_FLOOR)}{after_figure(unit)}"
    return f"the median life is {stated_time(median, unit)}, and {rest}"


def _crossings_alone(lives: Entry, unit: str | None) -> str:
    median = lives["median"]
    if np.isfinite(median.value):
        return f"the crossings seen give a median life of {stated_time(median, unit)}"
    if median.lower > 0:
        return f"the crossings seen show only that the median life exceeds {duration(median.lower, unit)}"
    return "the crossings seen set no bound on the median life"


def _trust(result: DegradationComparison) -> str:
    """What the interval rests on, and how far it reaches."""
    basis, leader, is_forecast = result.basis, result[result.basis[0]], result.record.forecast_error
    if result.rejected and not is_forecast:
        found = f"The readings reject the {basis[0]} model"
    elif result.rejected:
        found = f"That rests on the closest shape, {basis[0]}, with a wider interval"
    else:
        found = (
            f"That spans {len(basis)} models of the drift"
            if basis[1:]
            else f"That rests on the {basis[0]} model"
        )
    median, reach = result.answer["median"].value, leader.reach
    if is_forecast and reach and (reach.equivalent or reach.longest) < median < np.inf:
        found += ", and allows for the error of a forecast beyond the test"
    never = [name for name in basis if result[name].lives[1] == np.inf]
    if never and median < np.inf:
        found += f". The readings also allow a drift that stops short of the limit ({listing(never)})"
    return f"{found}."


def _prediction(result: DegradationComparison, limit: str) -> str:
    """Of the control lot: the last P(t), and how well it was predicted."""
    found = result.validations[str(result.best)]
    check, unit = found.checks[0], result.training.data.time_unit
    last = int(np.argmax(check.times))
    stress = condition({name: values[last] for name, values in check.stress.items()})
    clause = (
        f"{100 * check.predicted[last]:.1f}% of the control lot is predicted to read {limit} at "
        f"{time_in(check.times[last], unit)}{stress}"
    )
    if not np.isfinite(found.delta_av):
        return clause
    over = "the read-outs" + (f" and the {len(found.checks)} limits" if found.checks[1:] else "")
    return (
        f"{clause}, and {100 * check.observed[last]:.1f}% did; over {over}, the prediction error Delta_av is "
        f"{number(found.delta_av, 3)}%, where sampling noise alone would give {number(found.noise, 3)}%"
    )


def _remaining(result: DegradationComparison) -> str:
    found, unit = result.remaining_lives, result.training.data.time_unit
    left = np.flatnonzero(~found.columns["failed"])
    if not len(left):
        return "every specimen has failed already"
    which, life = (
        f"of the {counted(len(left), 'specimen')} that have not failed",
        found.remaining.item(left[0]),
    )
    name = f"unit {tables.specimen_name(found.columns, left[0])}"
    if life.value == 0:
        return f"{which}, {name} has no life left"
    if not (told := size(MEDIAN, life, unit, years=False)):
        return f"the remaining lives {which} have no finite estimate"
    return f"{which}, {name} has the least life left: {told}" if len(left) > 1 else f"{name} has {told} left"


def _life_asked(result: DegradationComparison) -> tuple[str, str]:
    """A clause, and any sentence to follow it."""
    lead, unit, answer = result.questions.lead, result.training.data.time_unit, result.answer
    whose = " for a unit from a new lot" if lots.are_apart(result) else ""
    if verdict := result.requirement:
        whose = " for the control lot" if "of" in verdict else whose
        return verdict_text(verdict, unit, whose)
    if result.with_remaining:
        return _remaining(result), ""
    if lead and (lot := result.control_life):
        return lead_clause(lead, lot, unit, " for the control lot"), ""
    if lead:
        return lead_clause(lead, answer, unit, whose if result.basis else ", by the crossings seen,"), ""
    if not result.basis:
        return _crossings_alone(answer, unit), ""
    life = _life(answer, unit, result.record.only_bounds_mean)
    if result.training.sample.units < FEWEST_SPECIMENS and answer["median"].value < np.inf:
        life = f"the life of the mean curve is {stated_time(answer['median'], unit)}"
    return (lots.worst(result), lots.new_lot(result, life)) if whose else (life, "")


def is_predicting(result: DegradationComparison) -> bool:
    return result.best in result.validations and not result.with_remaining


def answer_text(result: DegradationComparison) -> Claim:
    training, first, lead = result.training, result.fits[0], result.questions.lead
    if result.best is None:
        return Claim("No model applies to these readings", "The warnings say why.")
    if training.laws and first.condition is None:
        return Claim("The drift is fitted under stress", "Its life needs a condition: ask fit.at(...).")
    limit = limit_label(first.limits, training.relative)
    limit += " of the initial value" if training.relative else ""
    codes = {each.code for each in result.warnings}
    objections = [text for code, text in _OBJECTIONS.items() if code in codes]
    if "poor_fit" in codes and result.basis and not result.rejected and not is_predicting(result):
        objections.append("the readings reject the leading model")
    if result.lacks_spread and not result.requirement:
        objections.append(FEW_CURVES)
    # With a control lot, times alone ask for its P(t).
    if is_predicting(result) and not result.requirement and (not lead or lead.kind == "reliability"):
        return Claim(_prediction(result, limit), objections=objections)
    clause, more = _life_asked(result)
    clause = f"For readings {limit}{condition(first.condition)}, {clause}"
    if not result.basis:
        return Claim(clause, f"{more} No model of the drift fits these readings.")
    return Claim(clause, f"{more} {_trust(result)}", result.rejected and not result.requirement, objections)
