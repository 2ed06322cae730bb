"""From readings to fitted models: estimate, resample, cross-validate and choose."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation import bayes, selection
from relfit.degradation.caveats import disagreement
from relfit.degradation.comparison import DegradationComparison
from relfit.degradation.fit import DegradationFit
from relfit.degradation.limits import parse_limits
from relfit.degradation.models.base import LawTerms, NotApplicable, Options
from relfit.degradation.models.paths import FORMS, Paths
from relfit.degradation.models.processes import Process, increments
from relfit.degradation.moment_laws import SECTIONS, check_terms
from relfit.degradation.prediction import slope_name
from relfit.degradation.resampling import Params, bootstrap, folds, strata_of
from relfit.degradation.sample import FEWEST_SPECIMENS, Sample
from relfit.degradation.summary import USUAL
from relfit.degradation.trained import MODELS
from relfit.degradation.training import Training
from relfit.errors import RelfitError, RelfitWarning, check_keywords, emit
from relfit.inference.draws import Draws
from relfit.inference.posterior import is_bayesian
from relfit.numeric import DEFAULT_SEED, Array, quiet, require_between, require_seed, require_whole
from relfit.results.questions import Questions
from relfit.stress.design import gives_every_slope
from relfit.stress.laws import StressLaws, StressSpec
from relfit.stress.term import FACTOR

_POWER = "-power"  # a process whose power of time is fitted
PROCESSES = [name for name, model in MODELS.items() if issubclass(model, Process)]
NAMES = [*MODELS, *(name + _POWER for name in PROCESSES)]


def _one_of(what: str, given: object, known: Sequence[str]) -> str:
    name = str(given).lower().replace("_", "-")
    if name not in known:
        raise RelfitError(f"unknown {what} '{given}'; choose from {', '.join(known)}")
    return name


def _check_limits(sample: Sample) -> None:
    value = sample.start[sample.started] if sample.has_starts else sample.value
    if not sample.within(sample.limits[0], value).any():
        raise RelfitError(
            f"every specimen is outside the limits from the start (readings {value.min():g} to "
            f"{value.max():g}); check that upper and lower are not swapped, and the limit's unit"
        )


def _separate(found: Params, sample: Sample) -> tuple[Params, dict[str, float]]:
    """The parameters, with the slopes on the laws' own scales, and the statistics of the full fit."""
    params = {name: values for name, values in found.items() if name != "objective"}
    for index, term in enumerate(sample.laws.free):
        params[slope_name(term.column)] = params.pop(f"slope_{index}") / sample.design.half_range[index]
    names = [name for name in params if name.startswith(("loglik", "r_squared"))]
    return params, {name: float(params.pop(name)[0]) for name in names}


class _Study:
    """The resampled and held-out specimens that all models of one analysis share."""

    def __init__(self, training: Training, options: Options, replicates: int, validated: bool) -> None:
        sample, seed = training.sample, options.seed
        self.options, self.strata = options, strata_of(sample)
        self.errors: dict[str, Array] = {}
        # With too few specimens to resample, only a process applies, and its independent steps serve instead.
        self.by_step = sample.units < FEWEST_SPECIMENS
        if self.by_step:
            self.strata = np.unique(sample.level[increments(sample)[0]], return_inverse=True)[1]
        self.weights = bootstrap(self.strata, replicates, seed)
        self.training = training.with_resamples(None if self.by_step else self.weights, seed)
        validated = validated and not self.by_step and len(sample.time) > 0
        self.folds = folds(self.strata, seed) if validated else self.weights[:0]

    def _model(self, name: str) -> tuple[Any, list[RelfitWarning]]:
        sample = self.training.sample
        if not gives_every_slope(sample.design.x, np.isin(np.arange(sample.units), sample.specimen)):
            raise NotApplicable(
                "the stresses do not vary enough to tell their slopes; test at more levels, or give a known "
                "slope with --ea or --fix (fixed= in Python)"
            )
        if sample.destructive and name != "moments":
            raise NotApplicable("it needs repeated readings of the same specimens")
        options = replace(self.options, time_power=None) if name.endswith(_POWER) else self.options
        return MODELS[name.removesuffix(_POWER)].choose(sample, options)

    def bends(self, straight: DegradationFit) -> bool:
        """Whether BIC asks for a power of time in a process."""
        sample = self.training.sample
        try:
            found = self._model(straight.name + _POWER)[0].estimate(sample, np.ones((1, sample.units)))
        except NotApplicable:
            return False
        return bool(2 * (found["loglik"][0] - straight.loglik) > np.log(len(sample.time)))

    def fit(self, name: str) -> DegradationFit:
        sample, count = self.training.sample, len(self.weights)
        weights = np.concatenate([np.ones_like(self.weights[:1]), self.weights, self.folds])
        try:
            model, notes = self._model(name)
            found = model.estimate(sample, weights, **({"by_step": True} if self.by_step else {}))
            params, statistics = _separate(found, sample)
            if not all(np.isfinite(values[0]) for values in params.values()):
                raise NotApplicable("these readings give it no estimate")
        except NotApplicable as why:
            return DegradationFit(name, self.training, reason=str(why))
        if "loglik" in statistics:
            if isinstance(model, Paths):
                unfitted = 3 * (sample.common_start is not None)
            else:  # a start that was traced back is no part of the likelihood
                unfitted = 2 * ("start_mean" in params)
            statistics["aic"] = 2 * (len(params) - unfitted - statistics["loglik"])
        if len(self.folds):
            by_fold = {key: values[1 + count :] for key, values in params.items()}
            self.errors[name] = selection.held_out_errors(model, by_fold, self.folds, sample)
            statistics["cv_error"] = float(self.errors[name].mean())
        drawn = {key: values[1 : 1 + count] for key, values in params.items()}
        draws = Draws(drawn, "bootstrap", len(self.strata), int(self.strata.max()) + 1)
        values = {key: float(values[0]) for key, values in params.items()}
        notes += selection.lack_of_fit(model, params, sample) + model.doubts(values, sample)
        return DegradationFit(name, self.training, model, values, draws, statistics, notes=tuple(notes))

    def best(self, fits: Sequence[DegradationFit]) -> str | None:
        fitted = [fit for fit in fits if fit.model]
        if not self.errors:
            return min(fitted, key=lambda fit: fit.aic).name if fitted else None
        # Only a model of whole paths has a true life distribution, so it wins a tie unless it is in doubt.
        whole = [fit for fit in fitted if fit.model and fit.model.follows_paths]
        sound = [fit.name for fit in whole if all(note.code != "rates_differ" for note in fit.notes)]
        return selection.choose(self.errors, sound)


@quiet
def _fit_all(
    data: DegradationData,
    models: str | Sequence[str] | None,
    *,
    upper: Array = None,
    lower: Array = None,
    relative: bool = False,
    initial: float | None = None,
    stress: StressSpec | None = None,
    use: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    temp_unit: str | None = None,
    section: str = "auto",
    mean_terms: LawTerms | None = None,
    sd_terms: LawTerms | None = None,
    path: str = "auto",
    time_power: float = 1.0,
    replicates: int = 500,
    seed: int = DEFAULT_SEED,
    method: str = "mle",
    priors: Mapping[str, tuple[float, float]] | None = None,
    progress: bool = False,
) -> tuple[tuple[DegradationFit, ...], str | None]:
    require_seed(seed)
    bayesian = is_bayesian(method, priors)
    wanted = [models] if isinstance(models, str) else models or (bayes.MODELS[:2] if bayesian else MODELS)
    known = ("Bayesian model", bayes.MODELS) if bayesian else ("model", NAMES)
    names = list(dict.fromkeys(_one_of(known[0], name, known[1]) for name in wanted))
    for law, terms in (("mean", mean_terms), ("sd", sd_terms)):
        if terms is not None:
            check_terms(terms, law)
    require_between("time_power", time_power, 0, 10)
    require_between("initial", initial or 0, -np.inf)
    replicates = require_whole("replicates", replicates, 20, 100_000)
    section, path = _one_of("section", section, ("auto", *SECTIONS)), _one_of("path", path, ("auto", *FORMS))
    for option, given, users in (
        ("section, mean_terms or sd_terms", section != "auto" or mean_terms or sd_terms, ["moments"]),
        ("path", path != "auto", ["paths"]),
        ("time_power", time_power != 1, PROCESSES),
    ):
        if given and not set(users) & set(names):
            raise RelfitError(f"{option} is for {', '.join(users)} only; drop it, or change the model")
    mean_terms, sd_terms = (
        dict(each) if isinstance(each, Mapping) else each for each in (mean_terms, sd_terms)
    )
    laws = StressLaws.parse(stress, fixed, temp_unit)
    if any(term.law == FACTOR for term in laws.terms):
        raise RelfitError("a factor is for life data; fit each of its levels alone with --by")
    use = laws.condition(use) if use else None
    training = Training(data, parse_limits(lower, upper, relative), laws, relative, initial)
    if not len(training.sample.time) and (laws or not isinstance(mean_terms, dict)):
        raise RelfitError(
            "every reading is at time 0, so there is no drift to learn from; to predict this lot, give it "
            "as the control lot of a trained model"
        )
    _check_limits(training.sample)
    options = Options(section, mean_terms, sd_terms, path, float(time_power), int(seed))
    study, fits = _Study(training, options, replicates, validated=len(names) > 1), []
    for name in names:
        fits.append(study.fit(name))
        if not models and name in PROCESSES and time_power == 1 and study.bends(fits[-1]):
            fits.append(study.fit(name + _POWER))
    best = study.best(fits)
    if bayesian:
        fits = [bayes.with_posterior(fit, priors or {}, seed, progress) for fit in fits]
    return tuple(fit.moved(use) if use else fit for fit in fits), best


def fit_degradation(data: DegradationData, model: str | None = None, **options: Any) -> DegradationFit:
    """Fit one model or, with none named, fit all and return the one that cross-validation chooses.

    upper, lower: the limits; each a number, or a list whose first value defines life.
    relative: the limits are multiples of the initial value.
    initial: the known value at time 0 of specimens that were not read then.
    stress, use, fixed, temp_unit: the laws of an accelerated test, as in `relfit.fit`.
    section, mean_terms, sd_terms: for `moments`. Terms are names to fit, or a mapping to known coefficients.
    path: for `paths`: linear, power or exponential.
    time_power: for the processes, a known power of time. `wiener-power` and its like fit it.
    replicates, seed: of the bootstrap.
    method, priors, progress: "bayes" makes `paths` and `wiener` hierarchical, with priors as in `relfit.fit`.
    """
    check_keywords("fit_degradation", options, signature(_fit_all).parameters)
    fits, best = _fit_all(data, model, **options)
    if best is None and model is None:
        reasons = dict.fromkeys(fit.reason for fit in fits)
        raise RelfitError(f"no degradation model applies: {'; '.join(map(str, reasons))}")
    fit = next(fit for fit in fits if fit.name == best or best is None)
    if fit.model and not fit.ready:  # with no condition yet, compare them at the mildest one tested
        sample = fit.training.sample
        mildest = sample.specimen[np.argmin(fit.ages / sample.time)]
        fits = tuple(each.moved({name: x[mildest] for name, x in sample.stress.items()}) for each in fits)
    fit = replace(fit, notes=(*fit.notes, *disagreement(fits)))
    emit(fit.warnings)
    return fit


def compare_degradation(
    data: DegradationData,
    models: str | Sequence[str] | None = None,
    *,
    control: DegradationData | None = None,
    b_life: Array = (),
    gamma: Array = USUAL.gamma,
    at: Array = (),
    confidence: float = 0.9,
    sided: str = "two",
    **options: Any,
) -> DegradationComparison:
    """Fit all models, or those named, with the options of `fit_degradation`.

    `control` is a lot to predict and check; it plays no part in the choice of `best`. The summary gives
    the B-lives `b_life`, the percentile lives `gamma`, and the answers at the times `at`.
    """
    check_keywords("compare_degradation", options, signature(_fit_all).parameters)
    questions = Questions(confidence=confidence, sided=sided, b_life=b_life, gamma=gamma, at=at)
    found = DegradationComparison(*_fit_all(data, models, **options), control, questions)
    emit(found.warnings)
    return found
