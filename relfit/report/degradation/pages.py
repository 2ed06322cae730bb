"""The pages of moment laws, a degradation fit, a comparison of them, and groups."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from relfit.degradation import DegradationComparison, DegradationFit, MomentLaws
from relfit.degradation.models.shape import ShapeModel
from relfit.errors import RelfitWarning
from relfit.numeric import counted, number
from relfit.report.asked import not_asked
from relfit.report.claim import Claim
from relfit.report.degradation import lots as lots
from relfit.report.degradation import moments as moments
from relfit.report.degradation import plots as plots
from relfit.report.degradation import tables as tables
from relfit.report.degradation.answer import answer_text, is_predicting
from relfit.report.page import Block, Figure, Page, how_read
from relfit.report.verdict import required_times, verdict_figure
from relfit.report.wording import laws_in_words, time_in, unit_in_words

# These notes concern only the models that predict lots.
OF_PREDICTORS = ("not_applicable", "terms_dropped", "small_training_lot")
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


def _failures(result: DegradationComparison) -> str:
    seen, unit = result.failures_seen, result.training.data.time_unit
    if not seen["failed"]:
        return "No specimen has failed."
    first, last = number(seen["first"]), time_in(seen["last"], unit)
    when = f"at {last}" if seen["failed"] == 1 else f"from {first} to {last}"
    where = ", at their own stresses" if result.training.laws else ""
    return f"{seen['failed']:,} failed, {when}{where}."


def _own_life(result: DegradationComparison) -> Iterator[Block]:
    if result.answer_fit:
        whose = (
            "a unit from a new lot"
            if lots.are_apart(result)
            else "the training lot"
            if result.control
            else ""
        )
        yield tables.lives(result, f"Life of {whose}" if whose else "Life", result.answer)
        yield from lots.table(result)
        yield from tables.limits(result)
        yield from tables.spanned(result)


def _blocks(result: DegradationComparison) -> Iterator[Block]:
    best = str(result.best)
    if result.with_remaining:
        yield tables.remaining(result)
        return
    if not is_predicting(result):
        yield from _own_life(result)
        yield from moments.laws_table(result)
        return
    yield from moments.laws_table(result)
    yield tables.shares(result, best)
    yield from tables.errors(result, best)
    if lot := result.control_life:
        table = tables.lives(result, "Life of the control lot", lot)
        doubt = " No model tried fits the drift, so do not rely on this life." if result.rejected else ""
        note = f"From its initial readings: m0 = {number(lot['m0'], 5)}, s0 = {number(lot['s0'], 5)}.{doubt}"
        yield replace(table, note=note)
    else:
        yield from _own_life(result)


def _details(result: DegradationComparison) -> Iterator[Block]:
    entries = {entry["name"]: entry for entry in result.everything["models"] if entry["reason"] is None}
    best, all_named = entries[str(result.best)], all(name in result.models for name in result.checks)
    # Where the shapes give the answer, the other models serve only to predict lots.
    is_open = not all_named or any(entries[name]["observations"] == "curves" for name in result.basis)
    if is_predicting(result):
        yield from _own_life(result) if result.control_life else ()
    elif result.with_remaining:
        yield from [*_own_life(result), *moments.laws_table(result)]
        if result.best in result.validations:
            yield from [tables.shares(result, best["name"]), *tables.errors(result, best["name"])]
    yield from tables.ruled_out(result)
    yield from tables.specimens(result, best)
    shown = [*result.basis[:1], *([best["name"], "moments"] if result.control or not is_open else [])]
    shown += [name for name, entry in entries.items() if all_named and entry["observations"] == "curves"]
    for name in filter(entries.__contains__, dict.fromkeys(shown)):
        yield from tables.parameters(result, entries[name], in_full=len(entries) == 1 or not is_open)
    yield from tables.predictors(result, [*entries.values()])
    yield from tables.processes([] if is_open else [*entries.values()])
    yield from tables.sampling([*entries.values()])
    if result.control or not is_open:
        yield from tables.correlation(**result.everything["correlation"])


def _figures(result: DegradationComparison) -> Iterator[Figure]:
    shape = plots.shape_shown(result)
    check = result.validations.get(str(result.best))
    if result.control or not required_times(result.requirement):  # the readings cannot show it
        yield from verdict_figure({"Answer": result.requirement}, result.training.data.time_unit)
    if check and np.isfinite(check.delta_av):
        yield Figure("Predicted against observed, in the control lot.", partial(plots.validation, result))
    fan = "the model" if not shape else "the shapes that they allow" if result.basis else "the closest shape"
    yield Figure(f"Each specimen's readings, {fan}, and the limits.", partial(plots.paths, result))
    if result.answer_fit:
        caption = "The share still within the limits, against the crossings seen."
        yield Figure(caption, partial(plots.reliability, result))
    yield from moments.figures(result)
    if "lots" in result.answer:
        yield Figure("Each lot's readings and its own curve.", partial(lots.lot_paths, result))
        yield Figure("Each lot's median life, beside the answer.", partial(lots.lot_lives, result))
    if shape:
        caption = (
            f"Residuals from each specimen's own {shape.name} curve. They should average 0 at every read-out."
        )
        yield Figure(caption, partial(plots.residuals, result))


def _assumptions(result: DegradationComparison) -> Iterator[str]:
    leaders = [result[name] for name in result.basis[:1]]
    yield from (fit.model.assumption() for fit in leaders if fit.model)
    lots_are = "Specimens are independent, and other lots age as these do."
    yield f"{lots.ASSUMED if lots.are_apart(result) else lots_are} Only gradual failures count."
    if laws := result.training.laws:
        yield f"Stress only changes the pace of time, by {laws_in_words(laws)}."
    for fit in leaders:
        if fit.posterior:
            priors = fit.posterior["priors"].items()
            ranges = "; ".join(f"{name} {number(low)} to {number(high)}" for name, (low, high) in priors)
            yield (
                f"Priors of {fit.name}, central 90%, with the drift and the test's length scaled to 1: "
                f"{ranges}."
            )


def _data(result: DegradationComparison) -> Iterator[str]:
    training = result.training
    yield from how_read(training.data.source)
    for role, data in (("Control", result.control), ("Predicted", result.fits[0].lot)):
        if data:
            longest = time_in(data.longest, data.time_unit)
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
    """The notes on models that do not give the answer."""
    if result.best is None:
        return []
    used = [*result.basis, *([result.best] if result.control else [])]
    own = {note for name in used for note in result[name].notes}
    is_asked = len(result.fits) > 1 and all(name in result.models for name in result.checks)
    unused = [each for each in result.warnings if each.code in OF_PREDICTORS and each not in own]
    lead = result.questions.lead  # of the lives, only the mean has a note on its reach
    reach = result[result.basis[0]].reach if result.basis else None
    is_far = (
        lead and lead.kind != "reliability" and reach and reach.is_beyond(lead.within(result.answer).value)
    )
    beyond = not_asked(result.warnings, None if is_far else lead)
    return ([] if is_asked else unused) + beyond


def comparison_page(result: DegradationComparison) -> Page:
    data = result.training.data
    return Page(
        "Life from degradation",
        answer_text(result),
        blocks=list(_blocks(result)) if result.best else [],
        details=partial(_details, result) if result.best else (),
        figures=list(_figures(result)),
        data=list(_data(result)),
        assumptions=list(_assumptions(result)),
        method=list(_method(result)),
        warnings=result.warnings,
        asides=_asides(result),
        sources=[lot.source for lot in (data, result.control, result.fits[0].lot) if lot and lot.source],
        understood=f"{counted(data.units, 'specimen')}, {data.readings:,} readings up to time "
        f"{number(data.longest)}; {unit_in_words(data.time_unit)}. {_failures(result)}",
    )
