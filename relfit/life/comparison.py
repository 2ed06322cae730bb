"""Several families, and several stress laws, on the same data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.errors import RelfitWarning, emit, hushed
from relfit.inference.averaging import METHOD, NEGLIGIBLE, averaged_time, information_weights, rankable
from relfit.inference.estimate import Estimate
from relfit.inference.loo import stacking_weights
from relfit.inference.posterior import mixture_estimate
from relfit.inference.profile import Profile
from relfit.inference.quantities import Mean, Percentile, Quantity
from relfit.inference.result import Result, frame_of
from relfit.life.bayes_fit import BayesFit
from relfit.life.evidence import Evidence
from relfit.life.fitting import MODELS
from relfit.life.laws import StressLaws
from relfit.life.likelihood_fit import LikelihoodFit, explain
from relfit.life.model import LifeModel
from relfit.life.questions import Questions
from relfit.numeric import Array, listing, number

if TYPE_CHECKING:
    import pandas as pd

CLOSE = 4.0  # models within this of the best AIC, or twice the best elpd, are not told apart
WIDE = 2.0  # MTTFs that differ by this factor differ widely


def _close(scores: Array) -> Array:
    return scores < np.fmin.reduce(scores) + CLOSE


def differ_widely(scores: Array, lives: Array) -> Array:
    """Down the first axis: whether models that the data do not separate give very different lives."""
    close = np.where(_close(scores), lives, np.nan)
    return np.fmax.reduce(close) > WIDE * np.fmin.reduce(close)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`models` maps names to fits; `skipped` says why a family asked for could not be fitted at all."""

    kind = "comparison"
    misfit_advice = "Look for a defective fraction, or for several failure modes."

    models: Mapping[str, LifeModel]
    questions: Questions
    skipped: Mapping[str, str]

    def __getitem__(self, name: str) -> Any:
        return self.models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.models)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.models)}; best: {self.best}>"

    @property
    def first(self) -> LifeModel:
        return next(iter(self.models.values()))

    @property
    def bayesian(self) -> bool:
        return isinstance(self.first, BayesFit)

    def label(self, name: str) -> str:
        return name.replace(self.models[name].name, self.models[name].family.label, 1)

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The same comparison under a stress condition."""
        with hushed():
            models = {name: model.at(condition, **stresses) for name, model in self.models.items()}
        moved = replace(self, models=MappingProxyType(models))
        emit(moved.warnings)
        return moved

    # ---- Ranking ----

    @cached_property
    def scores(self) -> Array:
        """AIC, or −2 elpd; NaN for a model that cannot be ranked."""
        found = [
            -2 * model.loo.elpd if isinstance(model, BayesFit) else model.criteria()["aic"]
            for model in self.models.values()
        ]
        usable = [model.status != "unidentified" for model in self.models.values()]
        return rankable(self.first.evidence.sample, np.where(usable, found, np.nan)[:, None])[:, 0]

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """Akaike weights, or stacking weights for Bayesian fits."""
        weights = information_weights(self.scores)
        if self.bayesian and np.isfinite(weights).all():
            fits: list[BayesFit] = [self[name] for name in self.models]
            weights = stacking_weights(np.array([fit.loo.pointwise for fit in fits]), fits[0].loo.counts)
        return MappingProxyType(dict(zip(self.models, weights.tolist(), strict=True)))

    @property
    def best(self) -> str | None:
        return None if np.isnan(self.scores).all() else list(self.models)[int(np.nanargmin(self.scores))]

    # ---- Answers ----

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        """For each model, its entry under `models` in the JSON form."""
        entries = {}
        for name, model in self.models.items():
            entry = self.questions.put_to(model, alone=len(self.models) == 1)
            entries[name] = MappingProxyType(
                {**entry, "name": name, "weight": self.weights[name], **self._extras(model)}
            )
        return MappingProxyType(entries)

    def _extras(self, model: LifeModel) -> dict[str, Any]:
        return {
            "goodness_of_fit": model.goodness_of_fit(),
            **({"checks": model.checks} if model.checks else {}),
        }

    def _average(self, key: str, kind: type[Quantity], argument: float | None = None) -> Estimate:
        names = [name for name, weight in self.weights.items() if weight > NEGLIGIBLE]
        if not names or not self.first.placed:
            return Estimate(np.nan)
        weights = np.array([self.weights[name] for name in names])
        quantities = [self.models[name].quantity(kind, argument) for name in names]
        if self.bayesian:
            draws = [
                quantity.value(self[name].draws) for name, quantity in zip(names, quantities, strict=True)
            ]
            return mixture_estimate(draws, weights, self.questions.confidence, self.questions.sided, METHOD)
        profiles = [
            Profile(self[name].maximum, quantity) for name, quantity in zip(names, quantities, strict=True)
        ]
        return averaged_time(profiles, [self.entries[name][key] for name in names], weights)

    @cached_property
    def average(self) -> Mapping[str, Estimate]:
        """The model-averaged `mttf` and `b10`."""
        return MappingProxyType(
            {"mttf": self._average("mttf", Mean), "b10": self._average("b10", Percentile, np.log(0.9))}
        )

    # ---- Warnings ----

    def explanations(self) -> list[RelfitWarning]:
        """Why some families have no ordinary estimate: one message for each reason."""
        labels: dict[str, list[str]] = {}
        for name, model in self.models.items():
            if isinstance(model, LikelihoodFit) and model.reason != "regular":
                labels.setdefault(model.reason, []).append(self.label(name))
        found = [explain(reason, names) for reason, names in labels.items()]
        return found + [
            RelfitWarning("unidentified", f"{name}: {why}.") for name, why in self.skipped.items()
        ]

    def _disagreement(self) -> list[RelfitWarning]:
        if self.best is None or not self.first.placed:
            return []
        if not differ_widely(self.scores, np.array([model.central_mttf for model in self.models.values()])):
            return []
        close = list(compress(self.models, _close(self.scores)))
        lives = [self.models[name].central_mttf for name in close]
        message = (
            "The data do not separate "
            f"{listing([self.label(name) for name in close])}, yet their MTTFs run from "
            f"{number(min(lives))} to {number(max(lives))}. Choose by the physics of "
            "failure, or rely on an early percentile."
        )
        return [RelfitWarning("families_disagree", message)]

    def _misfit(self) -> list[RelfitWarning]:
        tests = {name: model.goodness_of_fit() for name, model in self.models.items()}
        tested = [test for test in tests.values() if test.method]
        if tested and all(test.rejects for test in tested):
            subject = (
                "Every family fits badly, so even the best of them"
                if len(tested) > 1
                else "The fit is bad, so it"
            )
            return [RelfitWarning("poor_fit", f"{subject} is no basis for an MTTF. {self.misfit_advice}")]
        if self.best and tests[self.best].rejects:
            message = (
                f"{self.label(self.best)} ranks first but fails the goodness-of-fit test. Look at the plot."
            )
            return [RelfitWarning("best_fits_poorly", message)]
        return []

    def doubts(self) -> list[RelfitWarning]:
        """What speaks against trusting any one of the models."""
        return self._misfit() + self._disagreement()

    @property
    def leader(self) -> str:
        """The model that the answer quotes: the best or, with no ranking, the one with the shortest life."""
        lives = [np.fmin(e["mttf"].lower or e["mttf"].upper, e["mttf"].value) for e in self.entries.values()]
        return self.best or list(self.models)[int(np.argmin(np.nan_to_num(lives, nan=np.inf)))]

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = self.first.evidence.caveats(self.first.use) + self.doubts()
        found += self.explanations()
        # What depends on the model is said for the leader, except doubts about a posterior or an interval.
        found += [w for w in self.models[self.leader].warnings if w.code not in ("unbounded", "unidentified")]
        beyond = "extrapolation" in (caveat.code for caveat in found)
        for name, model in self.models.items():
            if isinstance(model, BayesFit):
                found += model.caveats() + (model.loo_caveats() if self.best and len(self.models) > 1 else [])
            for answer in self.questions.estimates(self.entries[name]):
                # B10 was not asked for, so its extrapolation is news only where the MTTF has none.
                muted = name != self.leader or (beyond and answer is self.entries[name].get("b10"))
                found += [
                    caveat for caveat in answer.warnings if not (muted and caveat.code == "extrapolation")
                ]
        return tuple(dict.fromkeys(found))

    # ---- As a result ----

    def _all_entries(self) -> list[Mapping[str, Any]]:
        nothing = {"status": "unidentified", "params": {}, "mttf": Estimate(np.nan), "weight": np.nan}
        nothing |= dict.fromkeys(self.first.criteria(), np.nan)
        return [*self.entries.values(), *({"name": name, **nothing} for name in self.skipped)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "models": self._all_entries(),
            "best": self.best,
            "average": self.average,
            "use": self.first.use,
            "data": self.first.evidence.description(),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self._all_entries())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model."""
        return self.to_frame()

    def state(self) -> dict[str, Any]:
        return {
            "evidence": self.first.evidence.state(),
            "models": {
                name: {"kind": model.kind, "laws": model.evidence.laws.state(), **model.specification()}
                for name, model in self.models.items()
            },
            "questions": self.questions.state(),
            "skipped": self.skipped,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        first = Evidence.from_state(state["evidence"])
        shared, models = {first.laws: first}, {}
        for name, stored in state["models"].items():
            laws = StressLaws.from_state(stored["laws"])
            evidence = shared.setdefault(laws, Evidence(first.data, laws))
            models[name] = MODELS[stored["kind"]].restore(evidence, stored)
        return cls(
            MappingProxyType(models), Questions(**state["questions"]), MappingProxyType(state["skipped"])
        )
