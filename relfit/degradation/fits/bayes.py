"""Posterior draws of a hierarchical degradation model, in place of a fit's bootstrap replicates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import Sample
from relfit.degradation.models.hierarchy import Hierarchy, PathHierarchy, WienerHierarchy
from relfit.degradation.models.paths import NODES, WEIGHTS, Paths
from relfit.degradation.models.processes import Wiener
from relfit.degradation.prediction import cross_validation
from relfit.degradation.prediction.predictor import slope_name, with_named_slopes
from relfit.degradation.shapes.mixed import Solution
from relfit.degradation.shapes.population import spread_name
from relfit.degradation.shapes.posterior import KEPT, sample_posterior
from relfit.distributions.derivatives import normal_logpdf
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.bayes import loo, posterior
from relfit.inference.bayes.importance import costly_posterior
from relfit.inference.bayes.libraries import CHAINS, Diagnostics, diagnose, run_nuts
from relfit.inference.draws import CREDIBLE, Draws
from relfit.inference.numerical.optimiser import maximise
from relfit.inference.scales import LOG, PLAIN, Range
from relfit.library_notices import hushed_libraries
from relfit.numeric import Array, counted
from relfit.stress.priors import prior_name, slope_ranges, stated_ranges

MODELS = ("paths", "wiener", "wiener-power")
DEFAULT_CV = (0.02, 2.0)
TUNE, THINNING = 700, 5  # a forecast is costly, so only some draws are kept for it
DRAWS = KEPT * THINNING // CHAINS
_CELLS = 50_000  # readings × points at a time


def _parameters(xp: Any, priors: Mapping[str, Range], scores: Any) -> dict[str, Any]:
    """The scaled parameters, from their standard scores under the priors."""
    found = {}
    for index, (name, prior) in enumerate(priors.items()):
        mean, deviation = prior.normal
        link = mean + deviation * scores[index]
        found[name] = xp.exp(link) if prior.scale is LOG else link
    return found | {"spread": xp.sqrt(xp.log1p(found["cv"] ** 2))}


def _specimens(xp: Any, hierarchy: Hierarchy, sample: Sample, q: Mapping[str, Any], free: Any) -> Any:
    """Each specimen's joint log density of its readings and `free`, which sets its log rate.

    `free` is about standard normal in the posterior, whether the specimen's own readings or the other
    specimens say more about its rate. A plain log rate, or its plain score, would make a funnel in one case
    or the other.
    """
    design, owners = sample.design, hierarchy.rows.owners
    log_pace = (design.offset.mean() - design.offset)[owners]
    for term, column in zip(sample.laws.free, (design.raw - design.centre).T, strict=True):
        log_pace = log_pace - q[slope_name(term.column)] * column[owners]
    centre = xp.log(q["rate"]) + (hierarchy.power or q["power"]) * log_pace
    clear = hierarchy.rough_rate > 2 * hierarchy.rough_error
    own = np.log(np.where(clear, hierarchy.rough_rate, 1))
    precision = np.where(clear, (hierarchy.rough_rate / hierarchy.rough_error) ** 2, 0).clip(1e-6, 1e8)
    # The floor on the precision also keeps constant zeros, on which PyTensor can loop, out of the graph.
    left = 1 / (1 + precision * q["spread"] ** 2)  # the share of the rate's variance that its readings leave
    score = (1 - left) * (own - centre) / q["spread"] + xp.sqrt(left) * free
    loglik = hierarchy.loglik(xp, q, xp.exp(centre + q["spread"] * score), score)
    return loglik + normal_logpdf(score) + 0.5 * xp.log(left)


def _logliks(hierarchy: Hierarchy, sample: Sample, priors: Mapping[str, Range], scores: Array) -> Array:
    """Of each specimen, under each column of scores, with its rate integrated out by adaptive quadrature."""
    found = []
    for part in np.array_split(scores, -(-scores.shape[1] * len(sample.time) // _CELLS), axis=1):
        joint = partial(_specimens, np, hierarchy, sample, _parameters(np, priors, part[..., None]))
        centre, width = np.zeros((part.shape[1], 1)), np.ones(1)
        for _ in range(2):  # Newton's steps towards the mode
            below, middle, above = joint(centre + width * np.array([-1, 0, 1])[:, None, None])
            bend = np.fmax(2 * middle - below - above, 0.25)
            centre, width = centre + width * (above - below) / (2 * bend), width / np.sqrt(bend)
        nodes = NODES[:, None, None]
        logs = joint(centre + width * nodes) - normal_logpdf(nodes) + np.log(WEIGHTS[:, None, None] * width)
        found.append(np.logaddexp.reduce(logs))
    return np.vstack(found).T


def _weighed(
    hierarchy: Hierarchy, sample: Sample, priors: Mapping[str, Range], seed: int
) -> tuple[Array, Diagnostics]:
    """Scores by importance sampling, which compiles nothing."""

    def log_density(scores: Array, *_: Array) -> Array:
        found = _logliks(hierarchy, sample, priors, scores).sum(axis=0) - 0.5 * (scores**2).sum(axis=0)
        return np.fmax(found, -np.inf)

    mode = maximise(log_density, np.zeros((len(priors), 1)), tolerance=0.01).theta[:, 0]
    scores, effective = costly_posterior(log_density, mode, 0.05, KEPT, np.random.default_rng([seed, 7]))
    return scores, Diagnostics("importance", ess=effective)


def _by_nuts(
    hierarchy: Hierarchy, sample: Sample, priors: Mapping[str, Range], seed: int, progress: bool
) -> tuple[Array, Diagnostics]:
    with hushed_libraries():
        import nutpie
        import pymc
        from pytensor import tensor

        with pymc.Model() as model:
            q = _parameters(tensor, priors, pymc.Normal("scores", shape=len(priors)))
            free = pymc.Flat("free", shape=len(hierarchy.rows.owners))
            pymc.Potential("specimens", _specimens(tensor, hierarchy, sample, q, free).sum())
        trace = run_nuts(nutpie.compile_pymc_model(model), DRAWS, TUNE, seed, progress, target_accept=0.95)
    chains = np.moveaxis(np.concatenate([trace.posterior[name] for name in ("scores", "free")], -1), -1, 0)
    return chains[: len(priors), :, ::THINNING].reshape(len(priors), -1), diagnose(chains, trace)


def _swayed(name: str, left_out: loo.Loo) -> list[RelfitWarning]:
    count = int((left_out.pareto_k > loo.UNRELIABLE_K).sum())
    message = (
        f"{name}: the fit leans so much on {counted(count, 'specimen')} that its elpd is too hopeful "
        f"(Pareto k above {loo.UNRELIABLE_K}). With few specimens that is usual; otherwise look for one "
        "that is unlike the rest."
    )
    return warning_if(count, "pareto_k", message)


def _with_draws(
    fit: DegradationFit,
    drawn: Params,
    priors: Mapping[str, Range],
    diagnostics: Diagnostics,
    logliks: Array,
    influence: Array,
    given: Mapping[str, Any],
) -> DegradationFit:
    """`influence` is that of each prior on the answer."""
    left_out = loo.Loo(*loo.smoothed_loo(logliks), np.ones(len(logliks)))
    columns = [term.column for term in fit.training.laws.free]
    shown = {slope_name(column): prior_name(column, [*priors]) for column in columns}
    ranges = {shown.get(name, name): list(ends[:2]) for name, ends in priors.items()}
    stated = stated_ranges(given, fit.training.laws, ("cv",))
    notes = diagnostics.caveats(fit.name) + _swayed(fit.name, left_out)
    notes += posterior.sensitivity(fit.name, posterior.influential(ranges, influence), stated)
    return replace(
        fit,
        values={name: float(np.median(each)) for name, each in drawn.items()},
        draws=Draws(drawn, CREDIBLE),
        statistics={"cv_error": fit.statistics.get("cv_error", np.nan), **left_out.summary()},
        posterior={"diagnostics": diagnostics.to_dict(), "priors": ranges},
        notes=(*fit.notes, *notes),
    )


def _stated_priors(given: Mapping[str, Any], sample: Sample) -> tuple[Range, dict[str, Range]]:
    """Of the rate's cv between specimens, and of the slopes."""
    stated = stated_ranges(given, sample.laws, ("cv",))
    slopes = slope_ranges(stated, sample.design, ("cv",))
    cv = Range(*stated.get("cv", DEFAULT_CV))
    return cv, {slope_name(column): Range(*ends, PLAIN) for column, ends in slopes.items()}


def _influence(log_rate: Array, spread: Array, slopes: Sequence[Array], scores: Array) -> Array:
    """What decides life is the rate, its spread and its slopes."""
    answers = [log_rate + spread**2 / 2, *slopes]
    return np.max([posterior.prior_influence(each, scores) for each in answers], axis=0)


def shape_with_posterior(
    fit: DegradationFit, solution: Solution, given: Mapping[str, Any], seed: int
) -> DegradationFit:
    """The fit of a shape, which must still be at the mean stress, as a Bayesian one."""
    sample, problem = fit.training.sample, solution.problem
    cv, slopes = _stated_priors(given, sample)
    found = sample_posterior(solution, cv, slopes, sample.design.half_range, seed)
    drawn, main = with_named_slopes(found.params, sample), problem.shape.amplitudes[0]
    spread = drawn[spread_name(main)] * (not problem.variation.additive)
    log_rate = np.log(np.abs(drawn[main]) + 1e-300)
    influence = _influence(log_rate, spread, [drawn[name] for name in slopes], found.scores)
    diagnostics = Diagnostics("importance", ess=found.effective)
    return _with_draws(fit, drawn, found.priors, diagnostics, found.logliks, influence, given)


def with_posterior(
    fit: DegradationFit, given: Mapping[str, Any], seed: int, progress: bool, *, named: bool
) -> DegradationFit:
    """The fit, which must still be at the mean stress, as a hierarchical Bayesian one.

    Only a model that the user has `named` is worth the wait for PyMC.
    """
    sample = fit.training.sample
    cv, slopes = _stated_priors(given, sample)
    if isinstance(fit.model, Paths):
        hierarchy: Hierarchy = PathHierarchy(sample, fit.model, fit.values)
    elif isinstance(fit.model, Wiener):
        hierarchy = WienerHierarchy(sample, fit.model, fit.values)
    else:
        return fit
    priors = {"cv": cv} | hierarchy.priors | slopes
    target = hierarchy, sample, priors
    scores, diagnostics = _by_nuts(*target, seed, progress) if named else _weighed(*target, seed)
    q = _parameters(np, priors, scores)
    drawn = hierarchy.params(q) | {name: q[name] for name in slopes}
    # Initial values traced back from later readings are not sampled: they keep their replicates.
    drawn |= {name: np.resize(fit.draws.params[name], KEPT) for name in fit.values if name not in drawn}
    influence = _influence(np.log(q["rate"]), q["spread"], [q[name] for name in slopes], scores)
    # The earlier fit's warnings of misfit do not hold for the hierarchical model, so it is checked afresh.
    fit = replace(fit, model=hierarchy.model, notes=())
    fit = _with_draws(fit, drawn, priors, diagnostics, _logliks(*target, scores), influence, given)
    return replace(fit, notes=(*fit.notes, *cross_validation.lack_of_fit(hierarchy.model, fit.point, sample)))
