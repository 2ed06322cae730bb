"""From readings to a result: fit the models, check them, and settle which of them the answer rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from relfit.data.degradation import DegradationData
from relfit.degradation.answer_rules import decide
from relfit.degradation.comparison import DegradationComparison
from relfit.degradation.fits import bayes
from relfit.degradation.fits.fit import AnsweredDrift, DegradationFit
from relfit.degradation.fits.refits import POWER, PROCESSES, Refits
from relfit.degradation.fits.shape_study import ShapeStudy, outlier_notes, rejection
from relfit.degradation.fits.summary import USUAL
from relfit.degradation.lot.training import Training, readings
from relfit.degradation.lot_rules import on_straight_lines, with_lots
from relfit.degradation.models.base import RefittedModel
from relfit.degradation.request import Request
from relfit.degradation.shapes.catalogue import SHAPES
from relfit.degradation.shapes.judgement import OUTDONE, REJECTED, Judgement, Verdict
from relfit.errors import RelfitError, emit
from relfit.numeric import Given, quiet
from relfit.progress import progress_bar, showing_progress

if TYPE_CHECKING:
    from relfit.static import DegradationKeywords, Table

_DRAWS, _MINOR_DRAWS, _FEW_DRAWS = 500, 200, 20
_MANY_SHAPES = 4


class Analysis(NamedTuple):
    fits: tuple[DegradationFit, ...]
    best: str | None
    judgement: Judgement


def refitted_models(
    request: Request, training: Training
) -> tuple[Training, list[DegradationFit], str | None]:
    """The training lot with its resamples, the models that are no shapes, and the best of them."""
    names = request.refitted
    refits, fits = Refits(training, request.options, request.replicates, validated=len(names) > 1), []
    for name in progress_bar(names, "models"):
        fits.append(refits.fit(name))
        if request.adds_powers and name in PROCESSES and refits.bends(fits[-1]):
            fits.append(refits.fit(name + POWER))
    best = refits.best(fits)
    if request.bayesian:
        asked = request.priors or {}, request.seed, request.progress
        fits = [bayes.with_posterior(fit, *asked, named=request.names_models) for fit in fits]
    return refits.training, fits, best


def _mean_shape(fit: DegradationFit) -> str | None:
    return fit.model.mean_shape() if isinstance(fit.model, RefittedModel) else None


def _checked(study: ShapeStudy, fit: DegradationFit) -> tuple[DegradationFit, Verdict]:
    verdict = study.check(fit, _mean_shape(fit))
    if any(note.code == "poor_fit" for note in fit.notes):
        lopsided = Verdict(REJECTED, "the readings lie well to one side of it")
        return fit, verdict if verdict.standing == REJECTED else lopsided
    return replace(fit, notes=(*fit.notes, *rejection(fit.name, verdict))), verdict


def shape_fits(request: Request, study: ShapeStudy) -> tuple[list[DegradationFit], Judgement]:
    """The shapes that the user named, or else those of the answer, with the checks and the record."""

    names = [shape.name for shape in study.named] or study.judgement.basis or study.closest

    def fitted(name: str) -> DegradationFit:
        # Where many shapes only widen the leader's interval, the noise in each one's bound matters little.
        is_minor = len(names) > _MANY_SHAPES and not study.named and name != names[0]
        draws = request.replicates or (_MINOR_DRAWS if is_minor else _DRAWS)
        return study.fit(DegradationFit, name, draws, request.seed)

    fits, judgement = {name: fitted(name) for name in names}, study.judgement
    if fits and not study.named:
        judgement, fits = decide(study, fits, fitted)
    if not request.bayesian:
        return list(fits.values()), judgement
    posteriors = [
        bayes.shape_with_posterior(fit, study.solutions[fit.name], request.priors or {}, request.seed)
        if fit.model
        else fit
        for fit in progress_bar(list(fits.values()), "posteriors")
    ]
    return posteriors, judgement


def _line_is_outdone(study: ShapeStudy, judgement: Judgement) -> bool:
    is_left_out = "linear" in study.solutions and "linear" not in judgement.basis
    return is_left_out and study.verdict("linear").standing == OUTDONE


@quiet
def analyse(data: DegradationData, request: Request) -> Analysis:
    training, others, best = refitted_models(request, request.training(data))
    named = request.shapes(training)
    study = ShapeStudy(training, named)
    shapes: list[DegradationFit] = []
    if named or request.is_open:
        shapes, judgement = shape_fits(request, study)
    else:
        fate = "This model takes such readings as they are; the default answer sets them aside."
        judgement = Judgement((), {}, tuple(outlier_notes(data, training.whole, training.outliers, fate)))
    if not request.is_open and others:
        study = ShapeStudy(
            training, [SHAPES[name] for name in {_mean_shape(fit) or "linear": 0 for fit in others}]
        )
    verdicts = dict(judgement.verdicts)
    for index, fit in enumerate(others):
        if fit.model:
            others[index], verdicts[fit.name] = _checked(study, fit)
    judgement = replace(judgement, verdicts=verdicts)
    fitted = [fit.name for fit in (*shapes, *others) if fit.model]
    best = best or next(iter([*judgement.basis, *fitted]), None)
    if request.names_models:
        judgement = judgement.among(sorted(fitted, key=lambda name: name != best))
    elif (
        named or not study.solutions
    ):  # the one shape named or, where none can be fitted, the best other model
        judgement = replace(
            judgement, basis=tuple(fitted[:1] if named and shapes[0].model else filter(None, [best]))
        )
    fits = (*others, *shapes)
    if training.sample.lot.any() and best:
        basis = [fit for name in judgement.basis for fit in shapes if fit.name == name]
        closest = (study.fit(DegradationFit, name, _FEW_DRAWS, request.seed) for name in study.closest)
        judgement = with_lots(judgement, basis or list(closest), forced=request.by_lot)
        if request.is_open and not request.bayesian and basis and _line_is_outdone(study, judgement):
            line = study.fit(DegradationFit, "linear", request.replicates or _DRAWS, request.seed)
            if straight := on_straight_lines(judgement, basis, line, forced=request.by_lot):
                judgement, fits = straight, (*fits, line)
    return Analysis(
        tuple(fit.moved(request.condition) if request.condition else fit for fit in fits), best, judgement
    )


def fit_degradation(
    data: DegradationData | Table, model: str | None = None, **options: Unpack[DegradationKeywords]
) -> DegradationFit:
    """Fit one model or shape. With none named, the life is the `answer` of `compare_degradation`, and lots
    are predicted by the model that cross-validation chooses.

    data: the readings, also as a DataFrame, a path or a bundled name.
    upper, lower: the limits; each a number, or a list whose first value defines life.
    relative: the limits are multiples of the initial value.
    initial: the known value at time 0 of specimens that were not read then.
    baseline: "first" takes each specimen's first reading as its start, and counts its time from there.
    since: fit only the readings from this time on.
    stress, use, fixed, temp_unit: the laws of an accelerated test, as in `relfit.fit`.
    path: the name of a shape, or a function such as `lambda t, tau=1000: 1 - np.exp(-t / tau)`.
    section, mean_terms, sd_terms: for `moments`. Terms are names to fit, or a mapping to known coefficients.
    time_power: for the processes, a known power of time. `wiener-power` and its like fit it.
    replicates, seed: of the draws behind an interval.
    method, priors, progress: "bayes" gives posteriors of the shapes, `paths` and `wiener`.

    >>> round(relfit.fit_degradation("fatigue", "paris", upper=1.7778).median().value, 2)
    0.12
    """
    data, request = Request.given_to("fit_degradation", data, model, options)
    with showing_progress(request.progress):
        fits, best, judgement = analyse(data, request)
    if best is None and request.is_open:
        reasons = dict.fromkeys(fit.reason for fit in fits)
        raise RelfitError(f"no degradation model applies: {'; '.join(map(str, reasons))}")
    models = {fit.name: fit for fit in fits}
    fit = models[best] if best else fits[-1]
    if len(fits) == 1 and not request.is_open and not judgement.lots:
        fit = replace(fit, notes=(*judgement.notes, *fit.notes))
    else:
        fit = AnsweredDrift.of(fit, judgement, tuple(models[name] for name in judgement.basis))
    emit(fit.warnings)
    return fit


def compare_degradation(
    data: DegradationData | Table,
    models: str | Sequence[str] | None = None,
    *,
    control: DegradationData | Table | None = None,
    remaining: bool = False,
    b_life: Given = (),
    gamma: Given | None = None,
    at: Given = (),
    require: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    sided: str = "two",
    **options: Unpack[DegradationKeywords],
) -> DegradationComparison:
    """Fit all models, or those named, with the options of `fit_degradation`.

    `control` is a lot to predict and check; it plays no part in the choice of `best`. The summary gives the
    B-lives `b_life`, the percentile lives `gamma`, the answers at the times `at` and, with `remaining`, the
    life left to each specimen: of the control lot, if there is one. `require` is as in `relfit.compare`.

    >>> lot, control = "synthetic_kt872a_train", "synthetic_kt872a_control"
    >>> result = relfit.compare_degradation(lot, "moments", upper=900, control=control)
    >>> table = result.validations["moments"].to_frame()
    """
    data, request = Request.given_to("compare_degradation", data, models, options)
    control = None if control is None else readings(control)
    given: dict[str, Any] = {} if gamma is None else {"gamma": gamma}
    questions = USUAL.adding(
        confidence=confidence, sided=sided, b_life=b_life, at=at, require=require, **given
    )
    with showing_progress(request.progress):
        fits, best, judgement = analyse(data, request)
        found = DegradationComparison(fits, best, control, questions, judgement, remaining)
        emit(found.warnings)
    return found
