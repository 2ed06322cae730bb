"""The questions that every fitted life answers, however it was fitted."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np

from relfit.data.handbook import Handbook
from relfit.distributions import Distribution
from relfit.errors import RelfitError, RelfitWarning, emit, hushed
from relfit.inference.estimate import Estimate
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
from relfit.inference.result import frame_of
from relfit.life.fitted import FittedLife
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


class LifeModel(FittedLife):
    @abstractmethod
    def estimate(
        self, quantity: Quantity, confidence: float = 0.9, interval: str = "auto", sided: str = "two"
    ) -> Estimate:
        """The quantity with its interval, as arrays over its arguments."""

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
