"""Several families, structures and stress laws on the same data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import RelfitWarning, emit, hushed, warning_if
from relfit.inference.estimate import Estimate
from relfit.inference.question import B10, MeanLife
from relfit.life.checks.factors import factor_effects
from relfit.life.checks.lots import each_lot
from relfit.life.checks.suspicions import suspicions
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.entries import entry_of, own_parameters, part_entries
from relfit.life.fits.likelihood import LikelihoodFit, explain
from relfit.life.models import Defective
from relfit.life.prepare.rounding import looks_rounded
from relfit.life.selection.answer import basis_of_an_early_file, contenders_of
from relfit.life.selection.ranking import averaged, scores_of, weights_of
from relfit.life.selection.stored_models import StoredComparison, packed_models, unpacked_models
from relfit.life.selection.verdict import beside_long_tails, within_ages_seen
from relfit.numeric import Floats
from relfit.results.answer import Answer, union
from relfit.results.caveats import differ_widely, disagreement
from relfit.results.comparison import Comparison
from relfit.results.figures import as_shown
from relfit.results.fit import Fit
from relfit.results.questions import Questions
from relfit.results.requirement import Verdict
from relfit.stress.laws import Condition

if TYPE_CHECKING:
    from relfit.static import AnyLifeFit

WIDE = 2.0  # MTTFs that differ by this factor differ widely
NO_MTTF = 100.0  # an interval that spans this factor gives no MTTF


def is_informative(mttf: Estimate) -> bool:
    """Whether an interval is closed, and narrow enough for its value to mean something.

    One bound cannot tell.
    """
    return bool(
        mttf.sided != "two"
        or not mttf.confidence
        or (mttf.upper < np.inf and mttf.upper <= NO_MTTF * mttf.lower)
    )


@dataclass(frozen=True, eq=False, repr=False)
class LifeComparison(Comparison[LifeFit]):
    """`models` maps names to fits; `skipped` says why a family asked for could not be fitted at all.

    Where the data were found to need more than one distribution, those models come last.
    """

    kind = "comparison"
    layout = StoredComparison
    misfit_advice = "Look for a weak fraction, two populations or several failure modes (--model)."

    models: Mapping[str, LifeFit]
    questions: Questions
    skipped: Mapping[str, str]
    record: Answer

    def __getitem__(self, name: str) -> AnyLifeFit:
        """A family's name will do where it has one model, such as weibull+defective."""
        longer = [each for each in self.models if each.startswith(f"{name}+")]
        return super().__getitem__(longer[0] if len(longer) == 1 and name not in self.models else name)  # type: ignore[return-value]

    @property
    def first(self) -> LifeFit:
        return next(iter(self.models.values()))

    @property
    def bayesian(self) -> bool:
        return isinstance(self.first, BayesFit)

    def label(self, name: str) -> str:
        return name.replace(self.models[name].name, self.models[name].label, 1)

    def at(self, condition: Condition | None = None, /, **stresses: float | str) -> Self:
        """The same comparison under a stress condition."""
        with hushed():
            models = {name: fit.at(condition, **stresses) for name, fit in self.models.items()}
        questions = replace(self.questions, compared=())
        moved = replace(self, models=MappingProxyType(models), questions=questions, recalled=None)
        emit(moved.warnings)
        return moved

    # ---- Ranking ----

    @cached_property
    def scores(self) -> Floats:
        return scores_of(list(self.models.values()))

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """Akaike weights, or stacking weights for Bayesian fits."""
        weights = weights_of(list(self.models.values()), self.scores)
        shown = {entry["name"]: entry.get("weight") for entry in self.shown.get("models", ())}
        return MappingProxyType(as_shown(dict(zip(self.models, weights.tolist(), strict=True)), shown))

    @property
    def best(self) -> str | None:
        if self.shown.get("best") in self.models:
            return self.shown["best"]
        return None if np.isnan(self.scores).all() else list(self.models)[int(np.nanargmin(self.scores))]

    @cached_property
    def average(self) -> Mapping[str, Estimate]:
        """The model-averaged `mttf` and `b10`."""
        fits, weights = list(self.models.values()), np.array([*self.weights.values()])
        asked = {"mttf": MeanLife(), "b10": B10}
        found = {key: averaged(fits, weights, each, self.questions) for key, each in asked.items()}
        return MappingProxyType(as_shown(found, self.shown.get("average")))

    # ---- The answer ----

    @cached_property
    def contenders(self) -> dict[str, LifeFit]:
        """The models of the structure that the answer rests on."""
        return contenders_of(self.models)

    @property
    def basis(self) -> tuple[str, ...]:
        """Empty, too, while a fit under stress awaits its use condition."""
        return self.record.basis if self.first.placed else ()

    @property
    def leader(self) -> str:
        """The model that gives the answer's central values."""
        return next(iter(self.record.basis or self.contenders))

    @cached_property
    def gives_mttf(self) -> bool:
        """Whether the two-sided interval of the answer is closed, and narrow enough to mean something."""
        if self.answer_fit is None:
            return False
        mttf = self.answer_fit.ask(MeanLife(), **(self.questions.asking | {"sided": "two"})).item(0)
        if mttf.confidence is None:  # handbook figures: the families' values are all there is
            return not differ_widely(
                np.array([self.models[name].central_mttf for name in self.basis]), NO_MTTF
            )
        return bool(np.isfinite(mttf.value)) and is_informative(mttf)

    def _verdict(self) -> Verdict | None:
        found, leader = super()._verdict(), self[self.leader]
        if not found or not self.answer_fit or not isinstance(leader.data, LifeData):
            return found
        # With too few failures for a shape, the exponential is left by default, not by choice.
        is_last_resort = self.best is None and len(self.models) > 1 and self.basis == ("exponential",)
        if is_last_resort or isinstance(leader.model, Defective):
            return within_ages_seen(found, self.questions, self.answer_fit)
        return beside_long_tails(found, self.questions, [self[name] for name in self.record.open_mean])

    def _more_answers(self, fit: Fit) -> dict[str, Any]:
        leader, asking = self.models[self.leader], self.questions.asking
        found = part_entries(fit, leader, self.questions) | each_lot(leader, self.questions)
        for name in own_parameters(leader):
            found[name] = union([self._entry(each)["parameters"][name] for each in self.basis])
        if leader.evidence.laws and len({str(self.models[name].evidence.laws) for name in self.basis}) == 1:
            slopes = [self._entry(name)["slopes"] for name in self.basis]
            found["slopes"] = {
                name: union([each[name] for each in slopes if name in each]) for name in slopes[0]
            }
        if not self.gives_mttf:
            with hushed():
                end = leader.reach.longest
                found["end_of_test"] = {"time": end, "reliability": fit.reliability(end, **asking)}
        return found

    @cached_property
    def factor_effects(self) -> Mapping[str, Any]:
        return factor_effects(self)

    def _entry(self, name: str) -> dict[str, Any]:
        shown = {entry["name"]: entry for entry in self.shown.get("models", ())}
        return as_shown(entry_of(self.models[name], self.questions, len(self.models) == 1), shown.get(name))

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        """For each model, its entry under `models` in the JSON form."""
        entries = {
            name: self._entry(name) | {"name": name, "weight": self.weights[name], **self._extras(fit)}
            for name, fit in self.models.items()
        }
        return MappingProxyType({name: MappingProxyType(entry) for name, entry in entries.items()})

    def _extras(self, fit: LifeFit) -> dict[str, Any]:
        return {"goodness_of_fit": fit.goodness_of_fit(), **({"checks": fit.checks} if fit.checks else {})}

    # ---- Warnings ----

    def explanations(self) -> list[RelfitWarning]:
        """Why some models have no ordinary estimate: one message for each reason."""
        labels: dict[str, list[str]] = {}
        for name, fit in self.contenders.items():
            if isinstance(fit, LikelihoodFit) and fit.reason != "regular":
                labels.setdefault(fit.reason, []).append(self.label(name))
        found = [explain(reason, names) for reason, names in labels.items()]
        return found + [
            RelfitWarning("unidentified", f"{name}: {why}.") for name, why in self.skipped.items()
        ]

    def _disagreement(self) -> list[RelfitWarning]:
        lives = {self.label(name): self.models[name].central_mttf for name in self.basis}
        advice = "Choose by the physics of failure, or rely on an early percentile."
        return disagreement("families_disagree", "MTTFs", lives, WIDE, advice)

    def _misfit(self) -> list[RelfitWarning]:
        if self.rejected:
            several = len(self.contenders) > 1
            subject = "Even the best family fits badly, so it" if several else "The fit is bad, so it"
            advice = self.misfit_advice
            if isinstance(self.first.data, LifeData) and looks_rounded(self.first.data):
                advice = (
                    "Times that were rounded can do that by themselves: try --rounded or --inspected first."
                )
            return [RelfitWarning("poor_fit", f"{subject} is no basis for an MTTF. {advice}")]
        leader = self[self.leader]
        if len(self.contenders) < len(self.models) and not leader.model.findings(
            leader.values
        ):  # which say why
            return self._richer()
        message = (
            f"{self.label(self.leader)} fails the goodness-of-fit test, though not so badly as to disown the "
            "answer. Look at the plot."
        )
        return warning_if(self.best and leader.goodness_of_fit().rejects, "best_fits_poorly", message)

    def _richer(self) -> list[RelfitWarning]:
        model = self[self.leader].model
        plain = [fit.goodness_of_fit() for name, fit in self.models.items() if name not in self.contenders]
        if all(test.rejects for test in plain if test.method) and any(test.method for test in plain):
            code, why = "poor_fit", "Every single distribution fits badly"
        elif model.uses_modes:
            code, why = "richer_model", f"'{model.evidence.mode_column}' names the failure modes"
        else:
            code, why = "richer_model", "One distribution fits much worse"
        message = f"{why}, so the answer rests on {model.description} (--model single turns that off)."
        return [RelfitWarning(code, message)]

    @cached_property
    def _doubts(self) -> list[RelfitWarning]:
        return self._misfit() + suspicions(self.models[self.leader]) + self._disagreement()

    def doubts(self) -> list[RelfitWarning]:
        return list(self._doubts)

    def answer_doubts(self) -> list[RelfitWarning]:
        return [
            RelfitWarning("richer_model", each.message)
            if each.code == "poor_fit" and not self.rejected
            else each
            for each in self.doubts()
        ]

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        leader = self.models[self.leader]
        found = leader.evidence.caveats(leader.use) + self.doubts() + self.explanations()
        # What depends on the model is said for the leader, except doubts about a posterior or an interval.
        found += [caveat for caveat in leader.warnings if caveat.code not in ("unbounded", "unidentified")]
        beyond = "extrapolation" in (caveat.code for caveat in found)
        # The doubts about a default interval follow from the data, so the leader's speak for every model's.
        own = self._entry(self.leader)
        alike = self.questions.interval == "auto" and not self.bayesian and own["mttf"].method != "exact"
        for name, fit in self.models.items():
            entry = own if fit is leader else {} if alike else self._entry(name)
            found += fit.infinite_mean()
            if isinstance(fit, BayesFit):
                is_used = name in self.record.basis
                found += [each for each in fit.caveats() if is_used or each.code != "prior_sensitive"]
                found += fit.loo_caveats() if self.best and len(self.models) > 1 else []
            elif name in self.basis:
                found += [
                    caveat for caveat in fit.caveats() if caveat.code in ("close_optima", "at_boundary")
                ]
            parts = list(self.questions.estimates({"": entry.get(fit.model.parts_key)}))
            for answer in self.questions.estimates(entry):
                # B10 was not asked for, so its extrapolation is news only where the MTTF has none.
                unasked = (beyond and answer is entry.get("b10")) or any(answer is each for each in parts)
                muted = fit is not leader or unasked
                found += [
                    caveat for caveat in answer.warnings if not (muted and caveat.code == "extrapolation")
                ]
        rough = [caveat for caveat in found if caveat.code == "few_failures"]  # once is enough
        return tuple(caveat for caveat in dict.fromkeys(found) if caveat not in rough or caveat == rough[0])

    # ---- As a result ----

    def rows(self) -> list[Mapping[str, Any]]:
        nothing = {"status": "unidentified", "params": {}, "mttf": Estimate(np.nan), "weight": np.nan}
        nothing |= dict.fromkeys(self.first.criteria(), np.nan)
        return [*self.entries.values(), *({"name": name, **nothing} for name in self.skipped)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            **self._judged,
            "models": self.rows(),
            "best": self.best,
            "average": self.average,
            **({"factors": self.factor_effects} if self.factor_effects else {}),
            "use": self.first.use,
            "data": self.first.evidence.description(),
        }

    def pack(self) -> dict[str, Any]:
        return super().pack() | {"evidence": self.first.evidence, "models": packed_models(self.models)}

    @classmethod
    def unpack(cls, packed: StoredComparison) -> Self:
        models, record = unpacked_models(packed), packed["record"]
        if not record.basis:  # as in an early file
            record = replace(record, basis=basis_of_an_early_file(models))
        return cls(models, packed["questions"], packed["skipped"], record)
