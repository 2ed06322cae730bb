"""A life as a posterior distribution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.columns import frozen
from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.inference.bayes.libraries import CHAINS, Diagnostics, to_arviz
from relfit.inference.bayes.loo import UNRELIABLE_K, Loo, leave_one_out
from relfit.inference.bayes.posterior import influential, posterior_estimate, prior_influence, sensitivity
from relfit.inference.covariance import of_draws
from relfit.inference.estimate import Estimate
from relfit.inference.quantity import COSTLY_DRAWS, Quantity
from relfit.inference.question import MEDIAN, MeanLife
from relfit.inference.significance import Test
from relfit.life.fits.base import LifeFit
from relfit.life.fits.likelihood import LikelihoodFit
from relfit.life.fits.posterior import draw_posterior
from relfit.life.fits.priors import LifePrior
from relfit.numeric import Array, Floats, counted, quiet, require_seed
from relfit.stored.fields import require
from relfit.stress.laws import Condition

if TYPE_CHECKING:
    import pandas as pd

MOST_EXPANDED_UNITS = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesFit(LifeFit):
    kind = "bayes-fit"
    status = "ok"

    prior: LifePrior = field()  # with no default, though the base class has a member of this name
    draws: Floats  # of θ
    diagnostics: Diagnostics

    @classmethod
    def build(cls, extra: Mapping[str, Any], **common: Any) -> Self:
        model = common["model"]
        if "evidence" in extra:  # a stored fit, whose priors are complete
            condition, stated = extra.get("prior_condition"), extra.get("stated_priors", ())
            prior = LifePrior(model, dict(extra["priors"]), condition and dict(condition), stated)
        else:
            prior = LifePrior.completed(extra["priors"] or {}, model, common["use"])
        if "draws" in extra:
            draws, diagnostics = prior.theta(extra["draws"]), extra["diagnostics"]
        else:
            draws, diagnostics = draw_posterior(
                prior, extra["sampler"], common["seed"], extra.get("progress", False)
            )
        if not np.isfinite(draws).all():
            raise RelfitError(f"the {model.label} posterior has draws that are no numbers; narrow the priors")
        return cls(prior=prior, draws=frozen(draws), diagnostics=diagnostics, **common)

    @property
    def priors(self) -> Mapping[str, tuple[float, float]]:
        """The central 90% ranges used. The life among them holds at `prior_condition`."""
        return MappingProxyType(self.prior.ranges)

    def allows_cv(self, cv: float) -> bool:
        low, high = self.priors.get("cv", (cv, cv))
        if "shape" in self.prior.stated and "cv" not in self.priors and self.model.forms[0].sharpness is None:
            low, high = np.sort(self.family.cv_at(self.family.sharpness_of(np.array(self.priors["shape"]))))
        return super().allows_cv(cv) and low <= cv <= high

    @property
    def prior_condition(self) -> Condition | None:
        return self.prior.condition

    @cached_property
    def theta(self) -> Floats:
        return frozen(np.median(self.draws, axis=1, keepdims=True))

    def _params(self) -> dict[str, float]:
        """Posterior medians."""
        return {name: float(np.median(values)) for name, values in self._reported(self.draws).items()}

    @property
    def covariance(self) -> pd.DataFrame:
        return of_draws(self._reported(self.draws), self.draws.shape[1])

    @cached_property
    def central_mttf(self) -> float:
        return self.ask(MeanLife()).item(0).value

    def interval_of(
        self, quantity: Quantity, confidence: float, interval: str, sided: str
    ) -> Estimate[Array]:
        if interval not in ("auto", "credible"):
            raise RelfitError(
                f"a Bayesian fit has credible intervals, not {interval!r} ones; leave out interval"
            )
        return posterior_estimate(self.draws, quantity, confidence, sided)

    @cached_property
    def loo(self) -> Loo:
        rows, values = self.evidence.distinct_in_lots, self.model.values(self.draws[:, :COSTLY_DRAWS])
        return leave_one_out(lambda some: self.model.logliks(values, rows.select(some)), rows.count)

    @property
    def score(self) -> float:
        return -2 * self.loo.elpd

    def _criteria(self) -> dict[str, Any]:
        described = {"diagnostics": self.diagnostics.to_dict(), "priors": self.priors}
        return super()._criteria() | self.loo.summary() | described

    @cached_property
    @quiet
    def influential_priors(self) -> tuple[str, ...]:
        """The priors on which the MTTF depends materially.

        Where it has no upper bound, the model's own parameters stand in for it, or else the median.
        """
        draws, model = self.draws[:, :COSTLY_DRAWS], self.model
        answers = [model.quantity(MeanLife(), self.use or self.prior_condition).link(draws)]
        if np.isinf(answers[0]).mean() > 0.05:
            answers = [each.scale.link(model.values(draws)[each]) for each in model.extras]
            answers = answers or [model.quantity(MEDIAN, self.use or self.prior_condition).link(draws)]
        scores = self.prior.scores(self.prior.phi(draws))
        influence = np.max([prior_influence(answer, scores) for answer in answers], axis=0)
        return tuple(dict.fromkeys(influential(self.prior.names, influence)))

    @cached_property
    def by_likelihood(self) -> LikelihoodFit:
        """The tests of a model's form rest on its likelihood alone."""
        return LikelihoodFit.build({}, model=self.model, use=self.use, seed=self.seed)

    def caveats(self) -> list[RelfitWarning]:
        tied = self.by_likelihood.maximum.loglik == np.inf and self.evidence.life.failures > 1
        message = (
            "Failures at exactly one time drive the spread to nothing, so these intervals are far too "
            "narrow. If they were found at an inspection, give the interval in which they failed."
        )
        found = self.diagnostics.caveats(self.label) + warning_if(tied, "tied_failures", message)
        return found + sensitivity(self.label, self.influential_priors, self.prior.stated)

    def goodness_of_fit(self) -> Test:
        return self.by_likelihood.goodness_of_fit()

    @property
    def checks(self) -> Mapping[str, Test]:
        return self.by_likelihood.checks

    def loo_caveats(self) -> list[RelfitWarning]:
        doubtful = self.loo.counts[self.loo.pareto_k > UNRELIABLE_K].sum()
        message = (
            f"{self.label}: the fit leans so much on {counted(doubtful, 'unit')} that its elpd is too "
            f"hopeful (Pareto k above {UNRELIABLE_K}). Look for outliers, and do not rank by it."
        )
        return warning_if(doubtful, "pareto_k", message)

    @quiet
    def predictive(self, size: int = 4000, *, seed: int | None = None) -> Floats:
        """Lives of new units, each under its own posterior draw."""
        require_seed(seed := self.seed if seed is None else seed)
        rng = np.random.default_rng(seed)
        draws = self.draws[:, rng.integers(self.draws.shape[1], size=size)]
        return self.model.life_at(draws, self.use).sample(size, rng)

    @quiet
    def to_arviz(self) -> Any:
        """The posterior for ArviZ, with a log-likelihood for each unit where there are at most
        2,000 units."""
        draws, model, life = self.draws, self.model, self.evidence.life
        if self.diagnostics.rhat is None:  # evenly spread points, in random order, are independent draws
            draws = np.random.default_rng(self.seed).permutation(draws[:, :COSTLY_DRAWS], axis=1)
        groups = {"posterior": {name: each(draws) for name, each in self.variables.items()}}
        if self.placed:
            groups["predictions"] = {"life": model.life_at(draws, self.use).sample(draws.shape[1], self.seed)}
        if life.units <= MOST_EXPANDED_UNITS:
            logliks = model.logliks(model.values(draws), self.evidence.rows).T
            groups["log_likelihood"] = {"life": np.repeat(logliks, life.count.astype(int), axis=1)}
        return to_arviz(groups)

    @quiet
    def pack(self) -> dict[str, Any]:
        """An integral follows from the data and the priors. Random draws are stored, as the priors' φ."""
        sampler = "nuts" if self.diagnostics.sampler == "nuts" else "auto"
        stored: dict[str, Any] = {
            "priors": self.priors,
            "prior_condition": self.prior_condition,
            "stated_priors": self.prior.stated,
            "sampler": sampler,
        }
        if self.diagnostics.rhat is not None:
            stored |= {"draws": self.prior.phi(self.draws), "diagnostics": self.diagnostics}
        return super().pack() | stored

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        priors, drawn = packed.get("priors", {}), "draws" in packed
        require({"b10", "mttf"} & set(priors), "'priors' has neither 'b10' nor 'mttf'")
        require(packed["shape"] or {"cv", "shape"} & set(priors), "'priors.cv' is missing")
        for name in {"b10", "mttf", "cv", "shape"} & set(priors):
            require(priors[name][0] > 0, f"'priors.{name}' does not lie above 0")
        require(drawn == ("diagnostics" in packed), "'draws' and 'diagnostics' go together")
        require(drawn or packed.get("sampler") == "auto", "'draws' or 'sampler' is missing")
        require(not drawn or packed["draws"].shape[1] % CHAINS == 0, "'draws' are not of whole chains")
        require("prior_condition" in packed, "'prior_condition' is missing")
        if found := packed.get("diagnostics"):
            require(found.rhat and found.ess > 0 and found.divergences >= 0, "'diagnostics' are out of range")
        return super().unpack(packed)
