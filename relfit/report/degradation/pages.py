"""The pages of moment laws, a degradation fit, a comparison of them, and groups."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_FLOOR
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.data.source import Source
from relfit.degradation import DegradationComparison, DegradationFit, MomentLaws
from relfit.degradation.lot.sample import FEWEST_SPECIMENS
from relfit.degradation.models.shape import ShapeModel
from relfit.errors import RelfitWarning
from relfit.numeric import counted, listing, number, probability
from relfit.report.claim import Claim
from relfit.report.degradation import lots as lots
from relfit.report.degradation import plots as plots
from relfit.report.degradation import tables as tables
from relfit.report.degradation.plots import limit_label
from relfit.report.degradation.tables import Entry
from relfit.report.life.tables import QUESTIONS, condition
from relfit.report.page import Figure, Page, PageTable, bounds, duration, how_read, level_name
from relfit.report.wording import after_figure, rounded, stated_time, unit_in_words

if TYPE_CHECKING:
    from relfit.degradation.groups import DegradationGroups

_REMARKS = {
    "readout_offset": "At some read-out all readings are off together, which the fit allows for.",
    "fast_specimens": "A few specimens drift far faster than the rest.",
    "no_drift": "The readings show no clear drift.",
    "few_readouts": "So few read-outs hardly show the shape of the drift.",
}
_OF_ONE_MODEL = ("not_applicable", "terms_dropped")
_SHAPES = (
    "Each shape is a nonlinear mixed model: specimens have their own start and amplitude, and their own "
    "bend where the readings show it. Errors are measurement noise, a random walk, and an offset that "
    "specimens share at a read-out.",
    "A shape must pass three checks: residuals from the specimens' own curves average 0 at each read-out; "
    "the earlier read-outs predict the later ones; and its share of failures agrees with those seen. The "
    "answer's interval spans the shapes that pass and fit nearly as well as the best; one whose own interval "
    "is very wide can only lower it. Beyond the ages tested, it is widened by the error that such forecasts "
    "have shown on real tests.",
)
_RESAMPLING = (
    "Intervals come from refitting to specimens drawn with replacement, within each stress level; their "
    "percentiles are widened for small samples. They hold if the model's form does."
)
_OBSERVED = (
    "The life is Kaplan and Meier's, of the crossings seen. Its bounds are binomial, and assume no shape."
)
_POSTERIOR = "Values are posterior medians, with equal-tailed credible intervals."
_PREDICTING = (
    "Lots are predicted by the model that cross-validation chooses, over training specimens each predicted "
    "from time 0 alone. The control lot has no say. Delta_av is the root mean square of (P_pr - P_ex)/P_ex "
    "after time 0."
)


def laws_page(laws: MomentLaws) -> Page:
    return Page(
        "Moment laws",
        Claim("The mean m(t) and deviation s(t) of a lot, from its initial mean m0 and deviation s0"),
        laws.equations(),
        assumptions=["The laws hold after time 0, and for lots like those they were fitted to."],
    )


def fit_page(fit: DegradationFit) -> Page:
    return replace(comparison_page(DegradationComparison.of(fit)), warnings=fit.warnings)


# ---- The first sentences ----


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
    """What the interval rests on, how far it reaches, and what to read before using it."""
    basis, leader = result.basis, result[result.basis[0]]
    if len(basis) > 1 and not result.rejected:
        found = f"The interval spans the {len(basis)} models that the readings allow."
    elif result.rejected:
        found = f"The readings reject the {basis[0]} model."
        if result.record.forecast_error:
            found = f"It rests on the closest shape, {basis[0]}, with a wider interval."
    else:
        passes = ", which passes its checks" if basis[0] in result.checks else ""
        found = f"It rests on the {basis[0]} model{passes}."
    median, reach = result.answer["median"].value, leader.reach
    if reach and (reach.equivalent or reach.longest) < median < np.inf:
        allowance = (
            ", and the interval allows for the error of such a forecast"
            if result.record.forecast_error
            else ""
        )
        found += f" The life lies beyond the ages tested{allowance}."
    never = [name for name in basis if result[name].lives[1] == np.inf]
    if never and median < np.inf:
        found += f" The readings also allow a drift that stops short of the limit ({listing(never)})."
    codes = {each.code for each in result.warnings}
    return " ".join([found, *(remark for code, remark in _REMARKS.items() if code in codes)])


def _answer(result: DegradationComparison) -> Claim:
    training, first, unit = result.training, result.fits[0], result.training.data.time_unit
    if result.best is None:
        return Claim("No model applies to these readings", "The warnings say why.")
    if training.laws and first.condition is None:
        return Claim("The drift is fitted under stress", "Its life needs a condition: ask fit.at(...).")
    limit = limit_label(first.limits, training.relative) + (
        " of the initial value" if training.relative else ""
    )
    asked = f"For readings {limit}{condition(first.condition)}"
    if not result.basis:
        seen = _crossings_alone(result.answer, unit)
        return Claim(f"No model of the drift fits these readings (poor_fit). {asked}, {seen}")
    life = _life(result.answer, unit, result.record.only_bounds_mean)
    if training.sample.units < FEWEST_SPECIMENS and result.answer["median"].value < np.inf:
        life = f"the life of the mean curve is {stated_time(result.answer['median'], unit)}"
    if lots.are_apart(result):
        return Claim(
            f"{asked}, {lots.worst(result)}",
            f"{lots.new_lot(result, life)} {_trust(result)}",
            result.rejected,
        )
    return Claim(f"{asked}, {life}", _trust(result), result.rejected)


def _failures(result: DegradationComparison) -> str:
    seen, unit = result.everything["failures_seen"], result.training.data.time_unit
    if not seen["failed"]:
        return f"Failures seen: none of {seen['units']:,}."
    first, last = number(seen["first"]), duration(seen["last"], unit)
    when = f"at {last}" if seen["failed"] == 1 else f"from {first} to {last}"
    where = ", at their own stresses" if result.training.laws else ""
    return f"Failures seen: {seen['failed']:,} of {seen['units']:,}, {when}{where}."


def _control(result: DegradationComparison, best: Entry) -> Iterator[str]:
    found = []
    if "control" in result.everything:
        life = _life(result.everything["control"], result.training.data.time_unit)
        found.append(f"For the control lot, from its initial readings, {life}.")
    if np.isfinite(best.get("delta_av", np.nan)):
        found.append(
            f"The prediction error Delta_av of {best['name']} is {number(best['delta_av'], 3)}%; sampling "
            f"noise alone would give {number(best['noise'], 3)}%."
        )
    if found:
        yield " ".join(found)


# ---- The rest ----


def _blocks(result: DegradationComparison, entries: dict[str, Entry]) -> Iterator[PageTable | str]:
    summary, best = result.everything, entries[str(result.best)]
    spanned, unit = [entries[name] for name in result.basis], result.training.data.time_unit
    # Where the shapes give the answer, the other models serve only to predict lots.
    is_open = any(name not in result.models for name in result.checks) or any(
        e["observations"] == "curves" for e in spanned
    )
    yield _failures(result)
    yield from _control(result, best)
    if result.answer_fit:
        title = "Life of a unit from a new lot" if lots.are_apart(result) else "Life"
        yield tables.lives(result, f"{title} ({unit})" if unit else title, result.answer)
        yield from lots.table(result)
        yield from tables.limits(result)
    if result.with_remaining:
        yield tables.remaining(result)
    if result.answer_fit:
        yield from tables.spanned(result, spanned)
    yield from tables.ruled_out(result)
    if lot := summary.get("control"):
        title = f"Life of the control lot (m0 = {number(lot['m0'], 5)}, s0 = {number(lot['s0'], 5)})"
        yield tables.lives(result, title, lot)
    if result.control:
        yield from tables.control(result, best["name"])
    yield from tables.specimens(result, best)
    shown = [*result.basis[:1], *([best["name"], "moments"] if result.control or not is_open else [])]
    if not any(name not in result.models for name in result.checks):  # all were named
        shown += [name for name, entry in entries.items() if entry["observations"] == "curves"]
    for name in filter(entries.__contains__, dict.fromkeys(shown)):
        yield from tables.parameters(result, entries[name], in_full=len(entries) == 1 or not is_open)
    yield from tables.predictors(result, [*entries.values()])
    yield from tables.processes([] if is_open else [*entries.values()])
    yield from tables.sampling([*entries.values()])
    if result.control or not is_open:
        yield from tables.correlation(**summary["correlation"])


def _figures(result: DegradationComparison, best: Entry | None) -> Iterator[Figure]:
    shape = plots.shape_shown(result)
    fan = (
        "the shapes that they allow"
        if shape and result.basis
        else "the closest shape"
        if shape
        else "the model"
    )
    yield Figure(f"Each specimen's readings, {fan}, and the limits.", partial(plots.paths, result))
    if "lots" in result.answer:
        yield Figure("Each lot's readings and its own curve.", partial(lots.lot_paths, result))
        yield Figure("Each lot's median life, beside the answer.", partial(lots.lot_lives, result))
    if shape:
        caption = (
            f"Residuals from each specimen's own {shape.name} curve. They should average 0 at every read-out."
        )
        yield Figure(caption, partial(plots.residuals, result))
    if result.answer_fit:
        caption = "The share still within the limits, against the crossings seen."
        yield Figure(caption, partial(plots.reliability, result))
    if best and np.isfinite(best.get("delta_av", np.nan)):
        yield Figure("Predicted against observed, in the control lot.", partial(plots.validation, result))


def _priors(entry: Entry) -> str:
    ranges = "; ".join(
        f"{name} {number(low)} to {number(high)}" for name, (low, high) in entry["priors"].items()
    )
    return (
        f"Priors of {entry['name']}, central 90%, with the drift and the test's length scaled to 1: {ranges}."
    )


def _data(result: DegradationComparison) -> Iterator[str]:
    training = result.training
    yield from how_read(training.data.source)
    for role, data in (("Control", result.control), ("Predicted", result.fits[0].lot)):
        if data:
            longest = duration(data.longest, data.time_unit)
            yield f"{role} lot: {data.units:,} specimens, {data.readings:,} readings up to time {longest}."
            yield from how_read(data.source)
    if training.baseline:
        yield "Each specimen starts at its first reading, and its times and life count from there."
    if training.since:
        early = np.count_nonzero(training.whole.paths[1] < training.since)
        yield f"The {early:,} readings before time {number(training.since)} are not fitted."
    if training.initial is not None:
        yield f"Specimens with no reading at time 0 start at {training.initial:g}."
    if training.relative and not training.sample.relative:
        yield "Each specimen's readings were divided by its initial one."
    if len(training.sample.stopped):
        yield (
            f"{counted(len(training.sample.stopped), 'specimen')} left the test on failing. Later sections "
            "show survivors only, so moments, conditional and the cross-validation leave them out."
        )


def _method(result: DegradationComparison) -> Iterator[str]:
    leader = result[result.basis[0]] if result.basis else None
    if leader is None or isinstance(leader.model, ShapeModel):
        yield from _SHAPES
    if leader is None:
        yield _OBSERVED
    elif leader.posterior or not isinstance(leader.model, ShapeModel):
        yield _POSTERIOR if leader.posterior else _RESAMPLING
    if "lots" in result.answer:
        yield lots.METHOD
    if result.control:
        yield _PREDICTING


def _asides(result: DegradationComparison) -> list[RelfitWarning]:
    """The warnings on models that the answer does not use. A report keeps them for its account of method."""
    if result.control or not result.basis:
        return []
    own = {note for name in result.basis for note in result[name].notes}
    return [each for each in result.warnings if each.code in _OF_ONE_MODEL and each not in own]


def comparison_page(result: DegradationComparison) -> Page:
    entries = {entry["name"]: entry for entry in result.everything["models"] if entry["reason"] is None}
    data, laws, asides = result.training.data, result.training.laws, _asides(result)
    assumptions = [model.assumption() for name in result.basis[:1] if (model := result[name].model)]
    lots_are = "Specimens are independent, and other lots age as these do."
    assumptions.append(f"{lots.ASSUMED if lots.are_apart(result) else lots_are} Only gradual failures count.")
    if laws:
        assumptions.append(f"Stress only changes the pace of time, by the law {laws}.")
    assumptions += [_priors(entries[name]) for name in result.basis[:1] if "priors" in entries[name]]
    return Page(
        "Life from degradation",
        _answer(result),
        list(_blocks(result, entries)) if result.best else [],
        list(_figures(result, entries.get(str(result.best)))),
        list(_data(result)),
        assumptions,
        [*_method(result), *(each.message for each in asides)],
        [each for each in result.warnings if each not in asides],
        [lot.source for lot in (data, result.control, result.fits[0].lot) if lot and lot.source],
        f"{counted(data.units, 'specimen')}, {data.readings:,} readings up to time {number(data.longest)}; "
        f"{unit_in_words(data.time_unit)}.",
    )


def groups_page(result: DegradationGroups) -> Page:
    entries, about = result.entries, result.description
    names = [str(entry["group"]) or "(blank)" for entry in entries]
    told = [entry["median"] for entry in entries if entry["median"].confidence]
    level = level_name(told[0].confidence, told[0].sided) if told else "Interval"
    rows = [
        [
            name,
            f"{e['units']:,}",
            number(e["median"].value),
            bounds(e["median"]),
            number(e["b10"].value),
            number(e["mttf"].value),
        ]
        for name, e in zip(names, entries, strict=True)
    ]
    note = (
        "Each interval spans the shapes that the group's readings allow. --export or --json gives every "
        "column."
    )
    blocks: list[PageTable | str] = [
        PageTable("Life", [result.by, "Specimens", "Median", level, "B10", "MTTF"], rows, note)
    ]
    if rows := [
        [name, e["worst_lot"], number(e["worst_lot_median"].value), bounds(e["worst_lot_median"])]
        for name, e in zip(names, entries, strict=True)
        if "worst_lot" in e
    ]:
        blocks.append(
            PageTable("The worst lot, where lots differ", [result.by, "Lot", "Median", level], rows)
        )
    for key, title in (QUESTIONS | {"slopes": "Slope of {}"}).items():
        write = probability if key == "reliability" else number
        for at in dict.fromkeys(at for entry in entries for at in entry.get(key, ())):
            rows = [
                [name, write(e[key][at].value), bounds(e[key][at], write)]
                for name, e in zip(names, entries, strict=True)
                if key in e
            ]
            blocks.append(PageTable(title.format(at, ""), [result.by, "Estimate", level], rows))
    for name, entry in zip(names, entries, strict=True):
        if entry["note"] or entry["warnings"]:
            blocks.append(f"{name}: {entry['note'] or 'warns of ' + listing(entry['warnings'].split())}.")
    source, missing = Source.from_dict(about["source"]), about["missing"]
    return Page(
        f"Life from degradation, by {result.by}",
        Claim(f"Each group was fitted separately, and {len(told):,} of {len(entries):,} gave an answer"),
        blocks,
        data=[
            *how_read(source),
            *([f"Set aside: {counted(missing, 'missing reading')}."] if missing else []),
        ],
        method=["Each group is analysed as if it were a file of its own."],
        warnings=result.warnings,
        sources=[source] if source else [],
        understood=f"{about['readings']:,} readings; {unit_in_words(about['time_unit'])}.",
    )
