"""The highest stress at which a fitted life still meets a requirement. For insulation, the thermal index."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.decisions.decision import Decision, model_entries
from relfit.errors import RelfitError, RelfitWarning, emit, hushed, warning_if
from relfit.inference.estimate import Estimate, check_method, tail_area
from relfit.inference.question import MeanLife, Question, TimeAt
from relfit.numeric import FAR, failed_share, fraction_for_percent, quiet, require_number
from relfit.results.fit import Fit, Stresses
from relfit.results.given import GivenModels
from relfit.results.questions import Interval
from relfit.results.result import read_only
from relfit.stored.fields import Name, Percent, Positive, Probability, Sided, require
from relfit.stress.laws import Condition
from relfit.stress.term import FACTOR, StressTerm

if TYPE_CHECKING:
    from relfit.static import RatingAnswer

FARTHEST = 30.0  # in widths of the tested range: a crossing further out is no answer
TOLERANCE = 1e-4  # in those widths, and in the log of the life


def _crossing(margin: Callable[[float], float], start: float, fall: float, highest: float) -> float:
    """Where a margin that falls at about this pace passes 0; infinite if it does not, on that side."""
    from scipy.optimize import brentq

    here, direction = start, np.sign(margin(start))
    step = min(abs(margin(start)) / fall, 1.0) if fall < FAR / 2 else 0.25
    while not np.isnan(margin(here)):
        there = float(np.clip(here + direction * step, -FARTHEST, highest))
        if margin(there) * direction <= 0:
            return float(brentq(margin, here, there, xtol=TOLERANCE))
        if there == here:
            return direction * np.inf
        gain = (margin(here) - margin(there)) / margin(there)  # as a share of what is left
        here, step = there, step / max(gain, 0.5) if abs(margin(here)) < FAR else 2 * step
    return np.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Rating(Decision):
    """`answer["stress"]` is the highest stress. Up to its lower bound, the data show the requirement met."""

    kind = "rating"

    life: GivenModels
    column: Name
    required: Positive
    gamma: Percent | None  # None where the requirement is on the MTTF
    confidence: Probability
    interval: Interval
    sided: Sided

    def __repr__(self) -> str:
        return f"<Rating, {self.column}: {self.answer['stress']}>"

    @property
    def stresses(self) -> Stresses:
        return _stresses_of(self.life.leader)

    @property
    def term(self) -> StressTerm:
        return self.stresses.laws.term(self.column)

    @property
    def tested(self) -> tuple[float, float]:
        levels = self.term.read(self.stresses.tested)
        return float(levels.min()), float(levels.max())

    @property
    def question(self) -> Question:
        return MeanLife() if self.gamma is None else TimeAt((float(np.log1p(-failed_share(self.gamma))),))

    def moved(self, name: str, stress: float) -> Fit:
        """A model at this stress, with any others as in use."""
        with hushed():
            return self.life.allowed_for(name).at({**(self.stresses.use or {}), self.column: stress})

    def life_at(self, name: str, stress: float, end: str) -> float:
        """A model's life at this stress: its "value", or its "lower" or "upper" bound."""
        return self._life(self.moved(name, stress), end)

    def _life(self, fit: Fit, end: str) -> float:
        if end == "value":
            return float(self.question.at_each(fit.life)[0, 0])
        return getattr(self._bound(fit, end).item(0), end)

    def _bound(self, fit: Fit, side: str) -> Estimate:
        one_sided = 1 - tail_area(self.confidence, self.sided)
        return fit.ask(self.question, confidence=one_sided, interval=self.interval, sided=side)

    @quiet
    def _rate(self, name: str) -> Estimate:
        """A bound on the stress is where the same bound on the life meets the requirement."""
        term = _stresses_of(self.life.models[name]).laws.term(self.column)
        low, high = self.tested
        # The search runs on the law's own scale, where the log of a life is straight.
        origin = term.transform(low)
        width = term.transform(high if high > low else low + max(abs(low) / 4, 1e-9)) - origin
        hottest = min(FARTHEST, -0.9 * origin / width) if term.temp_unit else FARTHEST

        moved = cache(lambda place: self.moved(name, float(term.stress_at(origin + place * width))))

        @cache
        def margin(end: str, place: float) -> float:
            found = float(np.clip(np.log(self._life(moved(place), end) / self.required), -FAR, FAR))
            return 0.0 if abs(found) < TOLERANCE else found  # which ends the search

        known = "lower" if margin("value", 0) == FAR else "value"  # with no failures there is only a bound
        if not (fall := margin(known, 0) - margin(known, 1)) > 0:
            raise RelfitError(
                f"the {self.life.label(name)} {'MTTF' if self.gamma is None else 'life'} is not finite, or "
                f"does not fall as '{self.column}' rises, so it has no highest stress; check the fit, or "
                "ask for an earlier percentile with --life and --gamma"
            )
        guess = float(np.clip(margin(known, 0) / fall, -FARTHEST, hottest))
        centre = _crossing(partial(margin, "value"), guess, fall, hottest)
        start = centre if np.isfinite(centre) else 0.0
        lower, upper = (
            _crossing(partial(margin, end), start, fall, hottest) if self.sided in ("two", end) else none
            for end, none in (("lower", -np.inf), ("upper", np.inf))
        )
        value, lower, upper = (
            float(term.stress_at(origin + place * width)) if np.isfinite(place) else place
            for place in (centre, lower, upper)
        )
        method = self._bound(self.life.models[name], "lower").method
        return Estimate(value, lower, upper, self.confidence, method, self.sided)

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        """The models that the answer spans."""
        return model_entries(self.life, "stress", {name: self._rate(name) for name in self.life.basis})

    @cached_property
    def answer(self) -> RatingAnswer:
        stresses = [(name, entry["stress"]) for name, entry in self.entries.items()]
        spanned = self.life.record.join(stresses, 1, is_mean=self.gamma is None)
        return read_only({"stress": spanned, "basis": list(self.entries)})

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        stress, name = self.answer["stress"], self.life.basis[0]
        # The stress that will be used is the bound, so the doubts are those of the fit there.
        level = next((end for end in (stress.lower, stress.value) if np.isfinite(end)), self.tested[0])
        fit = self.moved(name, float(f"{level:.4g}"))
        found = [*fraction_for_percent(self.gamma or 50), *self.life.caveats(fit)]
        found += fit.ask(self.question, confidence=self.confidence, interval=self.interval).warnings
        message = "The slope is so uncertain that no stress can be shown to meet the requirement."
        found += warning_if(self.sided != "upper" and not stress.lower > -np.inf, "unbounded", message)
        return tuple(dict.fromkeys(found + fit.beyond("The required life", self.required)))

    def to_dict(self) -> dict[str, Any]:
        found = self._answers("column", "required", "gamma", answer=self.answer)
        return found | {"time_unit": self.life.leader.time_unit}

    def verify(self) -> None:
        require(self.term.law != FACTOR, "'column' names a factor")


def _stresses_of(fit: Fit) -> Stresses:
    if fit.stresses is None:
        raise RelfitError("this life has no stress law; fit it with --stress (stress= in Python)")
    return fit.stresses


def rating(
    fit: Any,
    dist: str | None = None,
    *,
    life: float | None = None,
    gamma: float | None = None,
    mttf: float | None = None,
    stress: str | None = None,
    use: Condition | None = None,
    confidence: float = 0.9,
    interval: str = "auto",
    sided: str = "two",
) -> Rating:
    """The highest stress at which `gamma` percent, by default 50, survive `life`; or that gives the `mttf`.

    `fit` is a fit or a comparison under stress, of lives, counts or degradation. Where it has several
    stresses, `stress` names the one to rate, and the others stay as in use, or as `use` says.

    >>> motors = relfit.fit("imotor", "weibull", stress={"temp_c": "arrhenius"})
    >>> round(relfit.rating(motors, life=20_000, gamma=90).answer["stress"].value)
    132
    """
    if (life is None) == (mttf is None) or (mttf is not None and gamma is not None):
        raise RelfitError("give one requirement: --life, which --gamma percent must survive, or --mttf")
    required = require_number("the required life", life if life is not None else mttf or 0, 0)
    gamma = None if life is None else require_number("gamma", 50 if gamma is None else gamma, 0, 100)
    tail_area(confidence, sided)
    check_method(interval)
    given = GivenModels.placed(fit, dist, use)
    laws = _stresses_of(given.leader).laws
    columns = [
        term.column for term in laws.terms if term.law != FACTOR and (not stress or term is laws.term(stress))
    ]
    if len(columns) != 1:
        raise RelfitError(f"name one stress that is a number with --stress COLUMN; this fit has {laws}")
    result = Rating(
        life=given, column=columns[0], required=required, gamma=gamma, confidence=confidence,
        interval=interval, sided=sided,
    )  # fmt: skip
    emit(result.warnings)
    return result
