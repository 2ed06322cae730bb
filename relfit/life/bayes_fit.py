"""A life as a posterior distribution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from relfit.data.columns import frozen
from relfit.distributions.base import quiet
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.bayes_libraries import CHAINS, Diagnostics, to_arviz
from relfit.inference.estimate import Estimate
from relfit.inference.goodness import Test
from relfit.inference.integration import integrate
from relfit.inference.likelihood import unit_logliks
from relfit.inference.loo import UNRELIABLE_K, Loo, leave_one_out
from relfit.inference.nuts import sample_posterior
from relfit.inference.posterior import (
    COSTLY_DRAWS,
    influential,
    posterior_estimate,
    prior_influence,
    sensitivity,
)
from relfit.inference.prior import Prior
from relfit.inference.quantities import Mean, Quantity
from relfit.life.likelihood_fit import LikelihoodFit
from relfit.life.model import LifeModel
from relfit.life.priors import complete, prior_from
from relfit.numeric import Array, require_seed

MOST_ROWS = 20_000  # distinct ones
MOST_EXPANDED_UNITS = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesFit(LifeModel):
    """`priors` are the central 90% ranges used; the life among them holds at `prior_condition`."""

    kind = "bayes-fit"

    priors: Mapping[str, tuple[float, float]]
    prior_condition: Mapping[str, float] | None
    prior: Prior
    draws: Array  # of θ
    diagnostics: Diagnostics

    @classmethod
    def build(cls, extra: Mapping[str, Any], **common: Any) -> Self:
        evidence, family, sharpness = common["evidence"], common["family"], common["sharpness"]
        if "prior_condition" in extra:
            ranges, condition = (
                {name: (a, b) for name, (a, b) in extra["priors"].items()},
                extra["prior_condition"],
            )
        else:
            ranges, condition = complete(
                extra["priors"] or {}, evidence, family, sharpness is None, common["use"]
            )
        prior, sample = prior_from(ranges, condition, evidence, family, sharpness), evidence.distinct[0]
        if len(sample.low) > MOST_ROWS:
            raise RelfitError(
                f"a Bayesian fit takes up to {MOST_ROWS:,} distinct rows, and these "
                f"data have {len(sample.low):,}; "
                "round the times, or fit by maximum likelihood"
            )
        if "draws" in extra:
            draws, diagnostics = (
                prior.theta(np.array(extra["draws"], dtype=float)),
                Diagnostics(**extra["diagnostics"]),
            )
        elif extra["sampler"] == "nuts" or len(prior.mean) > 2:
            draws, diagnostics = sample_posterior(sample, prior, common["seed"], extra["progress"])
        else:
            draws, diagnostics = integrate(sample, prior), Diagnostics()
        return cls(
            priors=MappingProxyType(ranges),
            prior_condition=condition,
            prior=prior,
            draws=frozen(draws),
            diagnostics=diagnostics,
            **common,
        )

    @property
    def status(self) -> str:
        return "ok"

    @cached_property
    def theta(self) -> Array:
        return frozen(np.median(self.draws, axis=1, keepdims=True))

    def _lives(self, draws: Array) -> Any:
        contrast, offset = self.evidence.contrast(self.use)
        return self.family.at(contrast @ draws + offset, draws[-1])

    def _parameter_draws(self, draws: Array) -> dict[str, Array]:
        if self.placed:
            return self._lives(draws).params
        return self._shape_params(draws[-1])

    @property
    def params(self) -> dict[str, float]:
        """Posterior medians."""
        return {name: float(np.median(values)) for name, values in self._parameter_draws(self.draws).items()}

    @cached_property
    def central_mttf(self) -> float:
        return self.estimate(self.quantity(Mean)).item(0).value

    def estimate(
        self, quantity: Quantity, confidence: float = 0.9, interval: str = "auto", sided: str = "two"
    ) -> Estimate:
        if interval not in ("auto", "credible"):
            raise RelfitError(
                f"a Bayesian fit has credible intervals, not {interval!r} ones; leave out interval"
            )
        return posterior_estimate(self.draws, quantity, confidence, sided)

    @cached_property
    def loo(self) -> Loo:
        return leave_one_out(self.family, *self.evidence.distinct, self.draws)

    def criteria(self) -> dict[str, Any]:
        return {
            **super().criteria(),
            **self.loo.summary(),
            "diagnostics": self.diagnostics.to_dict(),
            "priors": self.priors,
        }

    @cached_property
    @quiet
    def influential_priors(self) -> tuple[str, ...]:
        """The priors on which the MTTF depends materially."""
        draws = self.draws[:, :COSTLY_DRAWS]
        mean = Mean(self.family, *self.evidence.contrast(self.use or self.prior_condition))
        influence = prior_influence(mean.link(draws), self.prior.scores(self.prior.phi(draws)))
        return influential(self.priors, influence)

    @cached_property
    def by_likelihood(self) -> LikelihoodFit:
        """The tests of a model's form rest on its likelihood alone."""
        return LikelihoodFit.build({}, **{each.name: getattr(self, each.name) for each in fields(LifeModel)})

    def caveats(self) -> list[RelfitWarning]:
        found = self.diagnostics.caveats(self.family.label)
        if self.by_likelihood.loglik == np.inf and self.evidence.life.failures > 1:
            message = (
                "Failures at exactly one time drive the spread to nothing, so these "
                "intervals are far too narrow. "
                "If they were found at an inspection, give the interval in which they failed."
            )
            found.append(RelfitWarning("tied_failures", message))
        return found + sensitivity(self.family.label, self.influential_priors)

    def goodness_of_fit(self) -> Test:
        return self.by_likelihood.goodness_of_fit()

    @property
    def checks(self) -> Mapping[str, Test]:
        return self.by_likelihood.checks

    def loo_caveats(self) -> list[RelfitWarning]:
        doubtful = self.loo.counts[self.loo.pareto_k > UNRELIABLE_K].sum()
        message = (
            f"{self.family.label}: {doubtful:,.0f} unit(s) sway the fit so much (Pareto "
            f"k above {UNRELIABLE_K}) that its "
            "elpd is too hopeful. Check those outliers, and do not rank on small differences."
        )
        return [RelfitWarning("pareto_k", message)] if doubtful else []

    @quiet
    def predictive(self, size: int = 4000, *, seed: int | None = None) -> Array:
        """Lives of new units, each under its own posterior draw."""
        require_seed(seed := self.seed if seed is None else seed)
        rng = np.random.default_rng(seed)
        return self._lives(self.draws[:, rng.integers(self.draws.shape[1], size=size)]).sample(size, rng)

    @quiet
    def to_arviz(self) -> Any:
        """The posterior for ArviZ.

        It has a log-likelihood for each unit where there are at most 2,000 units.
        """
        draws = self.draws
        if self.diagnostics.sampler != "nuts":  # evenly spread points, in random order, are independent draws
            draws = np.random.default_rng(self.seed).permutation(draws[:, :COSTLY_DRAWS], axis=1)
        posterior = self._parameter_draws(draws)
        if self.sharpness is not None:
            posterior.pop(str(self.family.shape_name), None)
        for index, term in enumerate(self.evidence.laws.free):
            posterior[f"slope_{term.column}"] = draws[1 + index] / self.evidence.spread[index]
        groups = {"posterior": posterior}
        if self.placed:
            posterior["mttf"] = self._lives(draws).mean()
            groups["predictions"] = {"life": self._lives(draws).sample(draws.shape[1], self.seed)}
        if self.evidence.life.units <= MOST_EXPANDED_UNITS:
            logliks = unit_logliks(self.family, self.evidence.sample, draws) + self.evidence.jacobians
            groups["log_likelihood"] = {
                "life": np.repeat(logliks, self.evidence.life.count.astype(int), axis=1)
            }
        return to_arviz(
            {
                group: {
                    name: values.reshape(CHAINS, -1, *values.shape[1:]) for name, values in variables.items()
                }
                for group, variables in groups.items()
            }
        )

    @quiet
    def specification(self) -> dict[str, Any]:
        """An integral follows from the data and the priors. Sampled draws are stored, as the priors' φ."""
        stored = {"priors": dict(self.priors), "prior_condition": self.prior_condition, "sampler": "auto"}
        if self.diagnostics.sampler == "nuts":
            stored |= {
                "sampler": "nuts",
                "draws": self.prior.phi(self.draws),
                "diagnostics": self.diagnostics.to_dict(),
            }
        return super().specification() | stored
