"""The questions that every fitted life answers, however it was fitted."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, TypedDict, Unpack

import numpy as np

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError, RelfitWarning, emit, hushed
from relfit.inference.estimate import Estimate
from relfit.inference.goodness import Test
from relfit.inference.quantities import (
    Derived,
    Linear,
    Mean,
    Percentile,
    Quantity,
    Ratio,
    Reliability,
    Scale,
    Shape,
)
from relfit.inference.result import Result, frame_of
from relfit.life.evidence import Data, Evidence
from relfit.life.stress_checks import stress_caveats
from relfit.numeric import Array, failed_share, number, require_between

if TYPE_CHECKING:
    import pandas as pd


RARE = 0.25  # a percentile by which fewer failures than this are expected lies below the data


class Method(TypedDict, total=False):
    interval: str
    sided: str


class Asking(Method, total=False):
    """The options of every question. By default: confidence 0.9, interval "auto", sided "two"."""

    confidence: float


def _times(name: str, t: Array) -> Array:
    require_between(name, t, -np.inf)
    if np.ndim(t) > 1 or np.size(t) == 0 or np.any(np.less(t, 0)):
        raise RelfitError(f"{name} must be a time of 0 or more, or a list of such times")
    return np.asarray(t, dtype=float)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeModel(Result):
    evidence: Evidence
    family: type[Distribution]
    sharpness: float | None  # set where the shape is assumed or the family has none
    use: Mapping[str, float] | None
    seed: int

    # ---- What a way of fitting provides ----

    @property
    @abstractmethod
    def status(self) -> str:
        """'ok', 'unbounded' or 'unidentified'."""

    @property
    @abstractmethod
    def theta(self) -> Array:
        """The central parameters, as a column; NaN where the data do not give them."""

    @abstractmethod
    def estimate(
        self, quantity: Quantity, confidence: float = 0.9, interval: str = "auto", sided: str = "two"
    ) -> Estimate:
        """The quantity with its interval, as arrays over its arguments."""

    def caveats(self) -> list[RelfitWarning]:
        """Doubts about the estimate."""
        return []

    def goodness_of_fit(self) -> Test:
        """A bootstrap test of this family against the data. A small `p_value` means a poor fit."""
        return Test()

    @property
    def checks(self) -> Mapping[str, Test]:
        """Under stress, likelihood-ratio tests of a `common_shape` across levels, and of the `law`."""
        return {}

    def criteria(self) -> dict[str, Any]:
        """The figures by which this fit is compared with others."""
        return dict.fromkeys(("loglik", "aic", "aicc", "bic"), np.nan)

    @property
    def loglik(self) -> float:
        """On the time scale; the supremum where there is no finite maximum. NaN, like the next three, unless
        the fit is by maximum likelihood."""
        return self.criteria()["loglik"]

    @property
    def aic(self) -> float:
        return self.criteria()["aic"]

    @property
    def aicc(self) -> float:
        return self.criteria()["aicc"]

    @property
    def bic(self) -> float:
        return self.criteria()["bic"]

    # ---- Description ----

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def data(self) -> Data:
        return self.evidence.data

    @property
    def time_unit(self) -> str | None:
        return self.evidence.time_unit

    @property
    def placed(self) -> bool:
        """Whether there is one life to ask about: no stress, or a stated condition."""
        return self.use is not None or not self.evidence.laws

    @cached_property
    def distribution(self) -> Distribution:
        """The fitted life; where the status is 'unbounded', the law that the family tends to."""
        contrast, offset = self.evidence.contrast(self.use)
        return self.family.at(contrast[:-1] @ self.theta[:-1, 0] + offset, self.theta[-1, 0])

    @property
    def params(self) -> dict[str, float]:
        """The family's parameters at the use condition. Without a condition, only the shape."""
        if self.placed:
            return self.distribution.params
        return dict(list(self.family.at(0.0, self.theta[-1, 0]).params.items())[1:])

    @cached_property
    def central_mttf(self) -> float:
        """The MTTF without its interval, for the checks that need no more."""
        return self.distribution.mean()

    @cached_property
    def longest(self) -> float:
        """The longest time observed. For accelerated counts, its equivalent at the use condition."""
        if isinstance(self.data, Handbook):
            return self.data.hours
        life = self.evidence.life
        if isinstance(self.data, Counts) and self.use is not None and np.isfinite(self.theta[1:-1]).all():
            return float((life.last_seen * self.factors(self.use)).max())
        return life.longest

    def factors(self, condition: Mapping[str, Array], tested: Mapping[str, Array] | None = None) -> Array:
        """The fitted life at `condition` over that at each row of the data, or of `tested`."""
        laws = self.evidence.laws
        (there, there_offset), (here, here_offset) = (
            laws.design(condition),
            laws.design(tested or self.evidence.life.covariates),
        )
        return np.exp(
            (there - here) @ (self.theta[1:-1, 0] / self.evidence.spread) + there_offset - here_offset
        )

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = (
            self.evidence.caveats(self.use) + self.caveats() + stress_caveats(self.checks, self.family.label)
        )
        if self.sharpness is not None and self.family.shape_name:
            cv = self.family.at(0.0, self.sharpness).cv()
            message = (
                f"The spread, cv = {cv:.3g}, is an assumption. The intervals leave out the doubt about it."
            )
            found.append(RelfitWarning("assumed_cv", message))
        for index, term in enumerate(self.evidence.laws.free):
            if term.temp_unit and self.theta[1 + index, 0] < 0:
                message = (
                    "The fitted activation energy is negative: life grows with "
                    f"'{term.column}'. Check the data."
                )
                found.append(RelfitWarning("slope_sign", message))
        if self.placed and self.status == "ok":
            found += self.extrapolation(f"The {self.family.label} MTTF", self.central_mttf)
        return tuple(found)

    def extrapolation(self, subject: str, time: Array) -> list[RelfitWarning]:
        latest = time if isinstance(time, float) else np.max(time)
        if not self.longest < latest < np.inf:
            return []
        share = 100 * self.evidence.failed_fraction
        message = (
            f"{subject} is {number(latest / self.longest, 3)} times the longest time observed "
            f"({number(self.longest)}), and the failed fraction reached {number(share, 3)}% of the units. "
            "The answer rests on the model beyond the data."
        )
        return [RelfitWarning("extrapolation", message)]

    def at(self, condition: Mapping[str, float] | None = None, /, **stresses: float) -> Self:
        """The same fit under a stress condition, such as `fit.at(temp_c=55)`."""
        moved = replace(
            self,
            use=MappingProxyType(
                self.evidence.laws.condition({**({} if condition is None else condition), **stresses})
            ),
        )
        emit(caveat for caveat in moved.warnings if caveat not in self.warnings)
        return moved

    # ---- Questions ----

    def quantity(self, kind: type[Quantity], argument: Array = None, **extra: Any) -> Any:
        argument = None if argument is None else np.atleast_1d(argument)
        return kind(self.family, *self.evidence.contrast(self.use), argument, **extra)

    def _answer(
        self, found: Estimate, argument: Array = None, beyond: tuple[str, Array] | None = None
    ) -> Estimate:
        """Scalars for a scalar question, with the warnings on this answer attached and sent."""
        caveats = (*found.warnings, *(self.extrapolation(*beyond) if beyond else ()))
        emit(caveats)
        return replace(found if np.ndim(argument) else found.item(0), warnings=caveats)

    def mttf(self, confidence: float = 0.9, **asking: Unpack[Method]) -> Estimate:
        """The mean time to failure."""
        found = self.estimate(self.quantity(Mean), confidence, **asking)
        return self._answer(found, beyond=(f"The {self.family.label} MTTF", found.value))

    def _percentile(self, subject: str, log_survival: Array, asking: Asking) -> Estimate:
        found = self.estimate(self.quantity(Percentile, log_survival), **asking)
        expected = (
            1.0 if isinstance(self.data, Handbook) else -np.max(log_survival) * self.evidence.life.units
        )
        if expected < RARE and np.isfinite(found.value).all():
            message = (
                f"{subject} lies before the first failure to expect among so few units. It "
                "rests on the family's lower tail."
            )
            found = replace(found, warnings=(*found.warnings, RelfitWarning("extrapolation", message)))
        return self._answer(found, log_survival, (subject, found.value))

    def b_life(self, percent: Array, **asking: Unpack[Asking]) -> Estimate:
        """The time by which `percent` of the units have failed: B10 is `b_life(10)`."""
        require_between("the percent failed", percent, 0, 100)
        subject = f"The {self.family.label} B{np.max(percent):g} life"
        return self._percentile(subject, np.log1p(-np.divide(percent, 100)), asking)

    def median(self, **asking: Unpack[Asking]) -> Estimate:
        return self.b_life(50, **asking)

    def gamma_life(self, gamma: Array, **asking: Unpack[Asking]) -> Estimate:
        """The γ-percentile life: the time that `gamma` percent of the units survive."""
        require_between("gamma", gamma, 0, 100)
        subject = f"The {self.family.label} {np.min(gamma):g}% life"
        return self._percentile(subject, np.log1p(-np.vectorize(failed_share)(gamma)), asking)

    def reliability(self, t: Array, **asking: Unpack[Asking]) -> Estimate:
        """The probability of surviving to `t`."""
        t = _times("t", t)
        found = self.estimate(self.quantity(Reliability, np.log(np.where(t > 0, t, self.longest))), **asking)
        value, lower, upper = (np.where(t > 0, end, 1.0) for end in (found.value, found.lower, found.upper))
        found = replace(found, value=value, lower=lower, upper=upper)
        return self._answer(found, t, (f"The time {number(t.max())}", t))

    def derived(
        self,
        function: Callable[[Distribution, Array], Array],
        argument: Array = 0.0,
        **asking: Unpack[Asking],
    ) -> Estimate:
        """Any positive `function(life, argument)`. It must accept a life whose parameters are arrays."""
        return self._answer(
            self.estimate(self.quantity(Derived, argument, function=function), **asking), argument
        )

    def _at_time(
        self, function: Callable[[Distribution, Array], Array], t: Array, asking: Asking
    ) -> Estimate:
        found = self.estimate(self.quantity(Derived, t, function=function), **asking)
        return self._answer(found, t, (f"The time {number(t.max())}", t))

    def hazard(self, t: Array, **asking: Unpack[Asking]) -> Estimate:
        """The failure rate at age `t`, per unit of time."""
        return self._at_time(Distribution.hazard, _times("t", t), asking)

    def remaining_life(self, age: Array, **asking: Unpack[Asking]) -> Estimate:
        """The mean life left to a unit that has survived to `age`."""
        return self._at_time(Distribution.remaining_life, _times("age", age), asking)

    def parameter(self, name: str, **asking: Unpack[Asking]) -> Estimate:
        """One of `params`, with its interval. An assumed shape has none."""
        names = list(self.family.at(0.0, 1.0).params)
        if name not in names:
            raise RelfitError(
                f"{self.family.label} has no parameter '{name}'; choose from {', '.join(names)}"
            )
        if name == names[0]:
            return self._answer(
                self.estimate(self.quantity(Linear if self.family.log_normal else Scale), **asking)
            )
        if self.sharpness is not None:
            return Estimate(self.family.shape_at(self.sharpness), method="assumed")
        return self._answer(self.estimate(Shape(self.family, np.eye(len(self.theta))[-1]), **asking))

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        """d ln(life) per 1/(kT), which is Ea in eV; per ln(x), for a power law; or per x."""
        term = self.evidence.laws.term(column)
        if term.fixed is not None:
            return Estimate(term.fixed, method="assumed")
        index = self.evidence.laws.free.index(term)
        contrast = np.eye(len(self.theta))[1 + index] / self.evidence.spread[index]
        return self._answer(self.estimate(Linear(self.family, contrast), **asking))

    @cached_property
    def slopes(self) -> Mapping[str, Estimate]:
        """Every slope, with its default interval."""
        return MappingProxyType({column: self.slope(column) for column in self.evidence.laws.columns})

    def acceleration_factor(self, test: Mapping[str, float], **asking: Unpack[Asking]) -> Estimate:
        """Life at this fit's condition over life at the condition `test`."""
        used, tested = (
            self.evidence.contrast(each) for each in (self.use, self.evidence.laws.condition(test))
        )
        contrast, offset = used[0] - tested[0], used[1] - tested[1]
        if not contrast.any():
            return Estimate(np.exp(offset), method="assumed")
        return self._answer(self.estimate(Ratio(self.family, contrast, offset), **asking))

    # ---- As a result ----

    def summary(self, **asking: Unpack[Asking]) -> dict[str, Any]:
        """This model's entry under `models` in the JSON form."""
        with hushed():
            entry = {"name": self.name, "status": self.status, "params": self.params, **self.criteria()}
            entry["mttf"] = self.mttf(**asking) if self.placed else Estimate(np.nan)
            if self.evidence.laws:
                entry["slopes"] = {
                    column: self.slope(column, **asking) for column in self.evidence.laws.columns
                }
        return entry

    def to_dict(self) -> dict[str, Any]:
        return {
            "models": [self.summary()],
            "best": None,
            "use": self.use,
            "data": self.evidence.description(),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame_of([self.summary()])

    def __repr__(self) -> str:
        params = ", ".join(f"{name} {number(value)}" for name, value in self.params.items())
        return f"<{self.family.label} fit, {self.status}: {params}>"

    def specification(self) -> dict[str, Any]:
        """The state without the data, which several fits may share."""
        shape = None if self.sharpness is None else self.family.shape_at(self.sharpness)
        return {"family": self.name, "shape": shape, "use": self.use and dict(self.use), "seed": self.seed}

    def state(self) -> dict[str, Any]:
        return {"evidence": self.evidence.state(), **self.specification()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls.restore(Evidence.from_state(state["evidence"]), state)

    @classmethod
    def restore(cls, evidence: Evidence, stored: Mapping[str, Any]) -> Self:
        family, shape = family_named(stored["family"]), stored["shape"]
        return cls.build(
            stored,
            evidence=evidence,
            family=family,
            sharpness=None if shape is None else float(family.sharpness_of(shape)),
            use=stored["use"] and MappingProxyType(evidence.laws.condition(stored["use"])),
            seed=stored["seed"],
        )

    @classmethod
    def build(cls, extra: Mapping[str, Any], **fields: Any) -> Self:
        """Make the fit from the common fields. `extra` holds what only this way of fitting needs."""
        return cls(**fields)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)
