"""The answer: one record of which models it rests on, and the fit that reads every figure off that record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.source import Source
from relfit.distributions import Life
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.numeric import Array, listing
from relfit.results.caveats import Reach
from relfit.results.fit import Asking, Fit, Identified, Stresses
from relfit.results.forecast_error import ForecastError
from relfit.results.levelling import levelled_bound
from relfit.stored.fields import Added, Name, Whole, filled, same_length
from relfit.stored.record import Record
from relfit.stress.laws import Condition

UNION = "union"


@dataclass(frozen=True)
class Answer(Record):
    """What an analysis decided, from its data alone: no question, confidence or use condition has a say.

    It is stored with the result, so a saved result keeps its answer when the rules for deciding change.
    """

    basis: tuple[Name, ...]  # the models that set the bounds; the first gives the central values
    _: KW_ONLY
    rejected: Added[bool] = False  # the verdict: the data speak against these models
    # Any model may shorten a life. These cannot tell how long it may be, and so set no hopeful bound:
    open_ended: Added[tuple[str, ...]] = ()  # of any figure
    open_mean: Added[tuple[str, ...]] = ()  # of a mean
    cautious: Added[bool] = False  # each figure takes its value from the model that is worst for it
    # The allowances:
    levelled: Added[tuple[str, ...]] = ()  # the models whose falling failure rate may level off
    last_failures: Added[Whole] = 0  # over which that rate is taken
    forecast_error: Added[ForecastError | None] = None  # of the first model
    # Where lots differ, the model of their own lives. The first is then carried to a unit from a new lot.
    new_lot: Added[Name | None] = None

    @property
    def has_allowance(self) -> bool:
        return bool(self.levelled or self.forecast_error or self.new_lot)

    @property
    def only_bounds_mean(self) -> bool:
        """Whether no model can tell how long the mean is, so that its value is not worth showing."""
        return bool(self.basis) and self.basis[0] in self.open_mean

    def over(self, models: Mapping[str, Fit]) -> Fit | None:
        """The answer as a fit. One model with nothing added to it stands for itself."""
        fits = tuple(models[name] for name in self.basis)
        record = Answer(**{each.name: getattr(self, each.name) for each in fields(Answer)})  # of no subclass
        if len(fits) == 1 and record == Answer(self.basis, rejected=fits[0].rejected):
            return fits[0]
        return Span(fits, record) if fits else None

    def leader(self, fits: Sequence[Fit]) -> Fit:
        """The first of the fits of `basis`, for a new lot where lots differ."""
        if not self.new_lot:
            return fits[0]
        return fits[0].for_new_lot(next((fit for fit in fits if fit.name == self.new_lot), fits[0]))

    def of_one(self, name: str) -> Answer:
        """One model's part in the answer: itself, with the allowances that are its own."""
        new_lot = self.new_lot if name == self.basis[0] else None
        # The model of the lots' own lives must come along. It lowers the whole answer's bounds anyway.
        judge = tuple(each for each in self.basis[1:] if each == new_lot)
        return Answer(
            (name, *judge),
            open_ended=judge,
            levelled=tuple(each for each in self.levelled if each == name),
            last_failures=self.last_failures,
            forecast_error=self.forecast_error if name == self.basis[0] else None,
            new_lot=new_lot,
        )

    def join(
        self, found: Sequence[tuple[str, Estimate[Array]]], direction: int, is_mean: bool = False
    ) -> Estimate[Array]:
        """One estimate from the models' own. `direction` and `is_mean` are as for a `Question`."""
        joined = union([each for _, each in found])
        if not direction:
            return joined
        if self.cautious:
            worst = np.fmin if direction > 0 else np.fmax
            joined = replace(joined, value=worst.reduce([each.value for _, each in found]))
        silent = {*self.open_ended, *(self.open_mean if is_mean else ())}
        hopeful = [each for name, each in found if name not in silent]
        if len(hopeful) == len(found):
            return joined
        if direction < 0:
            return replace(joined, lower=union(hopeful).lower if hopeful else 0.0)
        return replace(joined, upper=union(hopeful).upper if hopeful else np.inf)


def union(estimates: Sequence[Estimate[Array]]) -> Estimate[Array]:
    """The first one's value, between the lowest and the highest bound of any."""
    first = estimates[0]
    if len(estimates) == 1:
        return first
    ends = np.array([estimate.ends for estimate in estimates])
    lower, upper = np.fmin.reduce(ends[:, 1]), np.fmax.reduce(ends[:, 2])
    caveats = tuple(dict.fromkeys(caveat for estimate in estimates for caveat in estimate.warnings))
    method = UNION if first.confidence else first.method
    return Estimate(first.value, lower, upper, first.confidence, method, first.sided, caveats)


def lots_entry(names: Sequence[str], worst_first: Array, **lives: Estimate[Array]) -> dict[str, Any]:
    """An answer's `lots`, from lives that are arrays over the lots."""
    each = {names[lot]: {key: life.item(lot) for key, life in lives.items()} for lot in worst_first}
    return {"worst": next(iter(each)), "each": each}


class Answering(Fit):
    """A fit whose life is that of an answer. `fits` are the models of `record.basis`, in its order."""

    if TYPE_CHECKING:

        @property
        def fits(self) -> tuple[Fit, ...]: ...

        @property
        def record(self) -> Answer: ...

    @cached_property
    def leader(self) -> Fit:
        """The fit that gives the central values."""
        return self.record.leader(self.fits)

    @property
    def label(self) -> str:
        return listing([fit.label for fit in self.fits], "or")

    def _subject(self, what: str) -> str:
        return f"The {what}"

    @property
    def status(self) -> str:
        return self.fits[0].status

    @property
    def life(self) -> Life:
        return self.leader.life

    @property
    def rejected(self) -> bool:
        return self.record.rejected

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        asking: Asking = {"confidence": confidence, "interval": interval, "sided": sided}
        record, found = self.record, [fit.ask(question, **asking) for fit in (self.leader, *self.fits[1:])]
        if record.forecast_error:
            found[0] = record.forecast_error.added_to(found[0], self.leader, question)
        names = record.basis or (self.fits[0].name,)
        joined = record.join(list(zip(names, found, strict=True)), question.direction, question.is_mean)
        for name, fit in zip(names, self.fits, strict=True):
            bound = name in record.levelled and levelled_bound(fit, question, asking, record.last_failures)
            if bound:
                joined = replace(joined, lower=np.fmin(joined.lower, bound.lower), method=UNION)
        return joined


@dataclass(frozen=True, eq=False, repr=False)
class Span(Answering):
    """An answer apart from its comparison, to be asked further questions or built into a decision."""

    kind = "span"

    fits: Annotated[tuple[Identified, ...], filled]
    record: Answer

    @property
    def name(self) -> str:
        return ", ".join(fit.name for fit in self.fits)

    @property
    def time_unit(self) -> str | None:
        return self.fits[0].time_unit

    @property
    def reach(self) -> Reach | None:
        return self.fits[0].reach

    @property
    def sources(self) -> list[Source]:
        return self.fits[0].sources

    @property
    def survivors(self) -> Fleet | None:
        return self.fits[0].survivors

    @property
    def stresses(self) -> Stresses | None:
        return self.fits[0].stresses

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.fits[0].warnings

    def doubts(self) -> list[RelfitWarning]:
        return warning_if(self.rejected, "poor_fit", "The data speak against every model of this answer.")

    def at(self, condition: Condition | None = None, /, **stresses: float) -> Self:
        return replace(self, fits=tuple(fit.at(condition, **stresses) for fit in self.fits))

    def __repr__(self) -> str:
        return f"<Span of {self.name}>"

    def verify(self) -> None:
        same_length({"fits": self.fits, "record.basis": self.record.basis})
