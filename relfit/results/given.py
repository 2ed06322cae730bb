"""A fit from whatever the user has: a distribution, a fit, or a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from relfit.distributions import Distribution
from relfit.errors import RelfitError, RelfitWarning, hushed, warning_if
from relfit.numeric import listing
from relfit.results.answer import Answer, Answering, Span
from relfit.results.comparison import Comparison
from relfit.results.fit import Fit
from relfit.results.known import KnownLife
from relfit.stored.fields import Name
from relfit.stored.record import Record
from relfit.stress.laws import Condition

_ABOUT_THE_MTTF = ("extrapolation", "families_disagree", "unbounded")


def fit_from(given: object, dist: str | None = None) -> tuple[Fit, tuple[RelfitWarning, ...]]:
    """From a comparison, the model `dist`, or else its answer. With it come the doubts about that choice."""
    if isinstance(given, Comparison):
        fit = given[dist] if dist else given.answer_fit or next(iter(given.models.values()))
        doubts = given.doubts() if dist else given.answer_doubts()
    else:
        fit = KnownLife(given) if isinstance(given, Distribution) else given
        if not isinstance(fit, Fit):
            raise RelfitError(
                f"a life must be a distribution, or a fit or a comparison, not a {type(given).__name__}"
            )
        if dist not in (None, fit.name):
            raise RelfitError(f"this life is {fit.name}, not {dist}; leave out --dist")
        doubts = fit.doubts()
    fit.life  # noqa: B018 - says why, where the fit has no life
    if fit.status == "unidentified":
        raise RelfitError(f"the {fit.label} fit has no estimate; refit with --cv or --bayes")
    return fit, tuple(doubts)


@dataclass(frozen=True, eq=False)
class GivenModels(Record):
    """What the user has, model by model, for a decision that each model answers in its own way."""

    given: Fit | Comparison[Any]
    dist: Name | None = None

    @classmethod
    def of(cls, given: object, dist: str | None = None) -> Self:
        given = KnownLife(given) if isinstance(given, Distribution) else given
        fit_from(given, dist)  # refuses what has no life
        assert isinstance(given, Fit | Comparison)
        return cls(given, dist)

    @classmethod
    def placed(cls, given: Any, dist: str | None, use: Condition | None) -> Self:
        """A life under stress, with the values in `use` in place of its own.

        With one stress and no condition, it is put where it was first tested.
        """
        first = next(iter(given.models.values())) if isinstance(given, Comparison) else given
        if isinstance(first, Fit) and (stresses := first.stresses) and (use or stresses.use is None):
            laws, condition = stresses.laws, dict(stresses.use or {})
            if stresses.use is None and len(laws.terms) == 1:
                (term,) = laws.terms
                condition[term.column] = term.shown(term.read(stresses.tested)[0])
            condition |= {laws.term(name).column: value for name, value in (use or {}).items()}
            with hushed():
                given = given.at(condition)
        return cls.of(given, dist)

    @cached_property
    def models(self) -> Mapping[str, Fit]:
        """Those that have an estimate."""
        given = self.given
        if isinstance(given, Comparison):
            found = {given[self.dist].name: given[self.dist]} if self.dist else given.models
        elif isinstance(given, Answering):
            found = dict(zip(given.record.basis or [given.fits[0].name], given.fits, strict=True))
        else:
            found = {given.name: given}
        return {name: fit for name, fit in found.items() if fit.status != "unidentified"}

    @cached_property
    def record(self) -> Answer:
        """That of the answer given. A model that was named is taken as it is."""
        if isinstance(self.given, Comparison | Answering) and not self.dist:
            basis = tuple(name for name in self.given.record.basis if name in self.models)
            if basis:
                return replace(self.given.record, basis=basis)
        return Answer(tuple(self.models))

    @property
    def basis(self) -> tuple[str, ...]:
        """The models that an answer spans, the one with its central values first."""
        return self.record.basis

    def allowed_for(self, name: str) -> Fit:
        """A model with any allowance that the answer makes for it."""
        own = self.record.of_one(name)
        fits = tuple(self.models[each] for each in own.basis)
        return Span(fits, own) if own.has_allowance else fits[0]

    @property
    def leader(self) -> Fit:
        return self.models[self.basis[0]]

    def label(self, name: str) -> str:
        return name.replace(self.models[name].name, self.models[name].label, 1)

    @property
    def rejected(self) -> bool:
        return fit_from(self.given, self.dist)[0].rejected

    def caveats(self, fit: Fit) -> list[RelfitWarning]:
        """The doubts about the data and the models, and about `fit`, apart from those about the MTTF."""
        doubts = fit_from(self.given, self.dist)[1]
        found = [each for each in (*doubts, *fit.warnings) if each.code not in _ABOUT_THE_MTTF]
        tried = self.given.models if isinstance(self.given, Comparison) and not self.dist else {}
        lost = [each.label for name, each in tried.items() if name not in self.models]
        message = (
            f"These data give no estimate under {listing(lost)}, so the answer does not allow for such a "
            "life."
        )
        return found + warning_if(lost, "unidentified", message)

    def verify(self) -> None:
        fit_from(self.given, self.dist)
