"""A fitted life: its data, its parameters, its warnings and its stored form. `model` adds the questions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitWarning, emit
from relfit.inference.goodness import Test
from relfit.inference.result import Result
from relfit.life.evidence import Data, Evidence
from relfit.life.stress_checks import stress_caveats
from relfit.numeric import Array, number

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedLife(Result):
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

    @property
    def assumed_cv(self) -> float | None:
        """None where the spread is estimated, or the family has none to assume."""
        if self.sharpness is None or not self.family.shape_name:
            return None
        return self.family.at(0.0, self.sharpness).cv()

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
        return self._shape_params(self.theta[-1, 0])

    def _shape_params(self, sharpness: Array) -> dict[str, Array]:
        return dict(list(self.family.at(0.0, sharpness).params.items())[1:])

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
        if cv := self.assumed_cv:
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

    # ---- Storage ----

    def __repr__(self) -> str:
        params = ", ".join(f"{name} {number(value)}" for name, value in self.params.items())
        return f"<{self.family.label} fit, {self.status}: {params}>"

    def specification(self) -> dict[str, Any]:
        """The state without the data, which several fits may share."""
        shape = None if self.sharpness is None else self.family.shape_at(self.sharpness)
        return {
            "family": self.name,
            "shape": shape,
            "use": dict(self.use) if self.use else None,
            "seed": self.seed,
        }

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
