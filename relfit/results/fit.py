"""A fit is a life with its uncertainty. Here are the questions that every fit answers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypedDict, Unpack, overload

import numpy as np

from relfit.data.fleet import Fleet
from relfit.data.source import Source
from relfit.distributions import Life
from relfit.distributions.composite import Composite
from relfit.errors import RelfitError, RelfitWarning, called_function, check_keywords, emit
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import (
    B10,
    MEDIAN,
    Function,
    MeanLife,
    OfPart,
    Question,
    Share,
    Survival,
    TimeAt,
)
from relfit.numeric import (
    Array,
    Floats,
    Given,
    Numbers,
    Several,
    as_ages,
    failed_share,
    fraction_for_percent,
    number,
    require_between,
)
from relfit.results.caveats import Reach
from relfit.results.result import Stored
from relfit.stored.fields import require
from relfit.stress.laws import Condition, StressLaws

_OfLife = Callable[[Any, Any], Numbers]
_USUAL: dict[Question, str] = {MeanLife(): "mttf", MEDIAN: "median", B10: "b10"}


class Stresses(NamedTuple):
    """How a fitted life depends on stress."""

    laws: StressLaws
    tested: Mapping[str, Floats]  # the stresses that units were under
    use: Condition | None


class Method(TypedDict, total=False):
    interval: str
    sided: str


class Asking(Method, total=False):
    """The options of every question. By default: confidence 0.9, interval "auto", sided "two"."""

    confidence: float


def settings_of(asking: Asking) -> tuple[float, str, str]:
    """The confidence, the kind of interval and its sides, checked."""
    if not asking.keys() <= Asking.__optional_keys__:
        check_keywords(called_function(), asking, Asking.__optional_keys__)
    confidence, sided = asking.get("confidence", 0.9), asking.get("sided", "two")
    tail_area(confidence, sided)
    return confidence, asking.get("interval", "auto"), sided


def _flat(values: Given) -> tuple[float, ...]:
    return tuple(np.ravel(values).astype(float).tolist())


def _hazard(life: Life, t: Numbers) -> Numbers:
    return life.hazard(t)


def _remaining_life(life: Life, age: Numbers) -> Numbers:
    return life.remaining_life(age)


class Fit(Stored):
    """A way of fitting gives `life` and `estimate`.

    Its uncertainty may be a likelihood, resamples or draws.
    """

    origin = "fitted"

    if TYPE_CHECKING:  # fields in some fits, computed in others

        @property
        def name(self) -> str: ...

        @property
        def status(self) -> str:
            """'ok', 'unbounded' or 'unidentified'."""

        @property
        def life(self) -> Life:
            """The central life. Raises a RelfitError that says why, where there is none."""

        @property
        def time_unit(self) -> str | None: ...

        @property
        def reach(self) -> Reach | None:
            """None for a life with no data behind it."""

    @abstractmethod
    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        """The answer with its interval, as arrays over the question's arguments."""

    @property
    def label(self) -> str:
        """The name, for people."""
        return self.name

    @property
    def sources(self) -> list[Source]:
        return []

    def doubts(self) -> list[RelfitWarning]:
        """What speaks against this model, for whatever is built on it."""
        return []

    @property
    def rejected(self) -> bool:
        """The verdict: whether the data speak against this life."""
        return any(doubt.code == "poor_fit" for doubt in self.doubts())

    @property
    def survivors(self) -> Fleet | None:
        """The units of the data that still work, where this is the life that they have."""
        return None

    @property
    def stresses(self) -> Stresses | None:
        """None where the life has no stress law."""
        return None

    def at(self, condition: Condition | None = None, /, **stresses: float) -> Self:
        """The same fit under another stress condition."""
        raise RelfitError("this life has no stress law; fit it with --stress (stress= in Python)")

    def for_new_lot(self, judge: Fit) -> Fit:
        """For a unit from a new lot, where this fit pools lots. Their own lives are those under `judge`."""
        return self

    # ---- Any question ----

    @cached_property
    def _answered(self) -> dict[tuple[Question, float, str, str], Estimate]:
        return {}

    def ask(self, question: Question, **asking: Unpack[Asking]) -> Estimate[Array]:
        """`estimate`, worked out once: a table, an answer and a report ask for the same ones."""
        key = question, *settings_of(asking)
        # A user's function need not give the same twice.
        if isinstance(question, Function) and question.function not in (_hazard, _remaining_life):
            return self.estimate(*key)
        if key not in self._answered:
            self._answered[key] = self._as_recalled(self.estimate(*key), question, key[2])
        return self._answered[key]

    @cached_property
    def _entry(self) -> Mapping[str, Any]:
        """Of a reopened fit, its entry in the file's answers."""
        return {}

    def _as_recalled(self, found: Estimate[Array], question: Question, interval: str) -> Estimate[Array]:
        shown = self._entry.get(_USUAL.get(question, "")) if self._entry and interval == "auto" else None
        if not shown or (shown.confidence, shown.sided) != (found.confidence, found.sided):
            return found
        value, lower, upper = shown.ends[:, None]
        return replace(found, value=value, lower=lower, upper=upper, method=shown.method)

    def _deliver(
        self, found: Estimate[Array], shape: tuple[int, ...], more: Sequence[RelfitWarning] = ()
    ) -> Estimate[Array]:
        """In the shape of what was asked, with the warnings on this answer attached and sent."""
        caveats = (*found.warnings, *more)
        emit(caveats)
        value, lower, upper = found.ends.reshape(3, *shape) if shape else found.ends.ravel().tolist()
        return Estimate(value, lower, upper, found.confidence, found.method, found.sided, caveats)

    def beyond(self, subject: str, times: Numbers) -> list[RelfitWarning]:
        return self.reach.beyond(subject, times) if self.reach else []

    def _subject(self, what: str) -> str:
        return f"The {self.label} {what}"

    # ---- The usual questions ----

    def mttf(self, confidence: float = 0.9, **asking: Unpack[Method]) -> Estimate:
        """The mean time to failure: infinite where some units never fail. The median may then still exist."""
        found = self.ask(MeanLife(), confidence=confidence, **asking)
        return self._deliver(found, (), self.beyond(self._subject("MTTF"), found.value))

    def _percentile(
        self, what: str, failed: Numbers, asking: Asking, doubts: Sequence[RelfitWarning] = ()
    ) -> Estimate[Array]:
        log_survival = np.log1p(np.negative(failed))
        found, subject = self.ask(TimeAt(_flat(log_survival)), **asking), self._subject(what)
        early = (
            self.reach.before(subject, log_survival) if self.reach and np.isfinite(found.value).all() else []
        )
        return self._deliver(found, np.shape(failed), [*doubts, *early, *self.beyond(subject, found.value)])

    @overload
    def b_life(self, percent: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def b_life(self, percent: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def b_life(self, percent: Given, **asking: Unpack[Asking]) -> Estimate[Array]:
        """The time by which `percent` of the units have failed: B10 is `b_life(10)`."""
        require_between("the percent failed", percent, 0, 100)
        found = self._percentile(f"B{np.max(percent):g} life", np.divide(percent, 100), asking)
        return replace(found, asked={"percent": np.array(percent)})

    def median(self, **asking: Unpack[Asking]) -> Estimate:
        return self._percentile("median life", 0.5, asking)

    @overload
    def gamma_life(self, gamma: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def gamma_life(self, gamma: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def gamma_life(self, gamma: Given, **asking: Unpack[Asking]) -> Estimate[Array]:
        """The γ-percentile life: the time that `gamma` percent of the units survive."""
        require_between("gamma", gamma, 0, 100)
        failed = np.vectorize(failed_share)(gamma)
        found = self._percentile(f"{np.min(gamma):g}% life", failed, asking, fraction_for_percent(gamma))
        return replace(found, asked={"gamma": np.array(gamma)})

    def _at_times(self, question: Question, times: Floats, asking: Asking) -> Estimate[Array]:
        if not times.size:
            return Estimate(times)
        found = self.ask(replace(question, arguments=_flat(times)), **asking)
        found = self._deliver(found, times.shape, self.beyond(f"The time {number(times.max())}", times))
        return replace(found, asked={"time": times.copy()})

    @overload
    def reliability(self, t: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def reliability(self, t: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def reliability(self, t: Given, **asking: Unpack[Asking]) -> Estimate[Array]:
        """The probability of surviving to `t`."""
        return self._at_times(Survival(), as_ages("t", t), asking)

    @overload
    def hazard(self, t: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def hazard(self, t: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def hazard(self, t: Given, **asking: Unpack[Asking]) -> Estimate[Array]:
        """The failure rate at age `t`, per unit of time."""
        return self._at_times(Function(function=_hazard, rises=False), as_ages("t", t), asking)

    @overload
    def remaining_life(self, age: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def remaining_life(self, age: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def remaining_life(self, age: Given, **asking: Unpack[Asking]) -> Estimate[Array]:
        """The mean life left to a unit that has survived to `age`."""
        return self._at_times(
            Function(function=_remaining_life, rises=True, mean=True), as_ages("age", age), asking
        )

    @overload
    def derived(self, function: _OfLife, argument: float = 0.0, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def derived(self, function: _OfLife, argument: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    def derived(self, function: _OfLife, argument: Given = 0.0, **asking: Unpack[Asking]) -> Estimate[Array]:
        """Any positive `function(life, argument)`. It must accept a life whose parameters are arrays."""
        found = self.ask(Function(_flat(argument), function=function), **asking)
        return replace(self._deliver(found, np.shape(argument)), asked={"argument": np.array(argument)})

    # ---- Lives made of parts: failure modes, or populations ----

    def _composite(self, name: str) -> Composite:
        life = self.life
        if not isinstance(life, Composite) or name not in life.names:
            known = (
                f"choose from {', '.join(life.names)}" if isinstance(life, Composite) else "it is one whole"
            )
            raise RelfitError(f"this life has no part '{name}'; {known}")
        return life

    def part(self, name: str) -> Fit:
        """The life of one failure mode or population, which answers the same questions."""
        self._composite(name)
        return PartOfFit(self, name, removed=False)

    def without(self, mode: str) -> Fit:
        """The life that units would have if this failure mode were designed out."""
        self._composite(mode).without(mode)
        return PartOfFit(self, mode, removed=True)

    def share(self, name: str, **asking: Unpack[Asking]) -> Estimate:
        """The share of all units that fail by this mode, or belong to this population."""
        self._composite(name)
        return self._deliver(self.ask(Share(name=name), **asking), ())


def _has_estimate(life: Fit) -> None:
    require(isinstance(life, Fit), "it is no life")
    require(life.status != "unidentified", f"the {life.label} life in it has no estimate")


Identified = Annotated[Fit, _has_estimate]  # a life inside another result


@dataclass(frozen=True, eq=False)
class PartOfFit(Fit):
    kind = "part"

    whole: Identified
    name: str
    removed: bool

    @property
    def label(self) -> str:
        return f"{self.whole.label} ({'without ' if self.removed else ''}{self.name})"

    @property
    def life(self) -> Life:
        return OfPart(question=MeanLife(), name=self.name, removed=self.removed).pick(self.whole.life)

    @property
    def status(self) -> str:
        return "unbounded" if self.life.mean() == np.inf else self.whole.status

    @property
    def time_unit(self) -> str | None:
        return self.whole.time_unit

    @property
    def reach(self) -> Reach | None:
        return self.whole.reach

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.whole.warnings

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        of_part = OfPart(question.arguments, question=question, name=self.name, removed=self.removed)
        return self.whole.ask(of_part, confidence=confidence, interval=interval, sided=sided)

    def verify(self) -> None:
        (self.whole.without if self.removed else self.whole.part)(self.name)
