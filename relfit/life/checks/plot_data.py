"""The statistics behind the plots: confidence bands, profiles, priors and posteriors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from relfit.errors import RelfitError, hushed
from relfit.inference.analytic.closed_forms import Mean
from relfit.inference.analytic.profile import Profile
from relfit.inference.analytic.single_fit import AnalyticMaximum
from relfit.inference.estimate import Estimate
from relfit.inference.question import MeanLife
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.entries import own_parameters
from relfit.life.fits.likelihood import LikelihoodFit
from relfit.life.models.single import contrast_at
from relfit.numeric import Array, Floats, quiet
from relfit.stress.priors import prior_name

LARGE = 5000  # rows; with more, and many failures, a Wald band is as good as a profile band and far quicker


def band_method(model: LifeFit) -> str:
    if not isinstance(model, LikelihoodFit):
        return "auto"
    logs = model.evidence.log_times
    return "wald" if len(logs.low) > LARGE and logs.failures[0] > 200 and model.status == "ok" else "profile"


def reliability_band(model: LifeFit, times: Array, confidence: float) -> Estimate:
    with hushed():
        return model.reliability(times, confidence=confidence, interval=band_method(model))


def percentiles_along(
    model: LifeFit, column: str, stresses: Array, percents: Sequence[float], confidence: float
) -> Array:
    """B-lives as one stress varies and the others stay at their use values: (percents, 3, stresses)."""
    with hushed():
        # Not `at`, which would repeat the checks of the law for the sake of its warnings.
        conditions = (model.evidence.laws.condition({**(model.use or {}), column: each}) for each in stresses)
        moved = (replace(model, use=condition) for condition in conditions)
        found = [fit.b_life(percents, confidence=confidence, interval=band_method(model)) for fit in moved]
    return np.array([each.ends for each in found]).T


def _root(profile: Profile, psi: float) -> float:
    return profile.signed_root(np.array([psi]), np.ones(1, dtype=bool))[0][0]


@quiet
def mttf_profile(model: LifeFit, confidence: float) -> tuple[Array, Array, float]:
    """MTTFs, their likelihood relative to the maximum, and the level at which the profile interval ends."""
    if not isinstance(maximum := getattr(model, "maximum", None), AnalyticMaximum):
        raise RelfitError("a likelihood profile needs a maximum-likelihood fit of one distribution")
    profile = Profile(maximum.maxima, Mean(model.family, *contrast_at(model.evidence.place(model.use))))
    score = float(special.ndtri((1 + confidence) / 2))
    level = float(np.exp(-score * score / 2))
    if band_method(model) == "wald" and profile.error[0] < 0.05:
        # With so many failures the signed root is nearly straight, so three points give it.
        nodes = profile.estimate[0] + (score + 1.2) * profile.error[0] * np.array([-1, 0, 1])
        curve = np.polynomial.Polynomial.fit(
            nodes, [_root(profile, nodes[0]), 0, _root(profile, nodes[2])], 2
        )
        grid = np.linspace(nodes[0], nodes[2], 50)
        return np.exp(grid), np.exp(-np.square(curve(grid)) / 2), level
    low, high = profile.solve(score + 1.2)[0], profile.solve(-score - 1.2)[0]
    if not np.isfinite(low):
        fault = "allows no finite MTTF" if low == np.inf else "does not bound the MTTF"
        raise RelfitError(f"the {model.family.label} likelihood {fault}, so it has no profile")
    # An open upper end is shown far enough to see the profile level off.
    top = np.fmin(profile.estimate[0], profile.solve(score)[0] + 3)
    grid = np.linspace(low, min(high, (top if top < np.inf else low) + 5), 50)
    profile.solve(score)
    roots = [_root(profile, psi) for psi in grid]
    return np.exp(grid), np.exp(-np.square(roots) / 2), level


def posterior_subjects(fit: BayesFit) -> dict[str, Callable[[Floats], Array]]:
    """What has a prior and a posterior to draw, each as a function of θ."""
    model, first = fit.model, fit.model.components[0]
    found: dict[str, Callable[[Floats], Array]] = {}
    if fit.placed and np.isfinite(fit.central_mttf):
        found["mttf"] = model.quantity(MeanLife(), fit.use).value
    if first.sharpness.free and len(model.components) == 1:
        name, spread = ("cv", first.family.cv_at) if "cv" in fit.priors else ("shape", first.family.shape_at)
        found[name] = lambda theta: spread(model.values(theta)[first.sharpness])
    found |= {name: model.parameter_quantity(name, fit.use).value for name in own_parameters(fit)}
    return found | {
        prior_name(name, ["mttf", "cv", *found]): model.slope_quantity(name).value for name in model.slopes
    }


@quiet
def prior_and_posterior(fit: LifeFit, of: str) -> tuple[Array, Array]:
    """Draws of one of `posterior_subjects`, from the prior and from the posterior."""
    if not isinstance(fit, BayesFit):
        raise RelfitError("a prior and a posterior need a Bayesian fit; fit with method='bayes'")
    known = posterior_subjects(fit)
    if of not in known:
        raise RelfitError(f"this fit has no posterior for {of!r}; choose from {', '.join(known)}")
    return known[of](fit.prior.draw(20_000, np.random.default_rng(fit.seed))), known[of](fit.draws)
