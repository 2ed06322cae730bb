"""The stress laws as plain calculators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.numeric import Array, plain, quiet
from relfit.results.figures import recalled
from relfit.results.result import Result, frame_of
from relfit.stored.fields import As, Finite, require
from relfit.stress.laws import StressLaws, StressSpec
from relfit.stress.term import LAWS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Factor(Result):
    kind = "factor"

    laws: StressLaws
    test: Mapping[str, Annotated[Array, As(Finite)]]
    use: Mapping[str, Finite]

    def __post_init__(self) -> None:
        for term in self.laws.free:
            raise RelfitError(
                f"the {term.law} law needs its {LAWS[term.law]}; fix the slope of '{term.column}'"
            )
        self.laws.condition(self.use)

    @cached_property
    def value(self) -> Array:
        return plain(np.prod([share["factor"] for share in self.shares()], axis=0))

    def shares(self) -> list[dict[str, Any]]:
        """Each stress's own factor."""
        return [dict(share) for share in self._shares]

    @cached_property
    @quiet
    def _shares(self) -> list[dict[str, Any]]:
        found = []
        for term in self.laws.terms:
            test, use = term.read(self.test), term.read(self.use)
            test, use, *_ = np.broadcast_arrays(test, use, *self.test.values())
            factor = np.exp(term.known_part(use) - term.known_part(test))
            levels = {"test": plain(test), "use": plain(use), "factor": plain(factor)}
            found.append({"name": term.column, "law": term.law, "slope": term.fixed, **levels})
        return found

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return tuple(dict.fromkeys(self.laws.cautions(self.test) + self.laws.cautions(self.use)))

    def to_dict(self) -> dict[str, Any]:
        return {"models": [], "best": None, "factor": self.value, "stresses": self.shares()}

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.shares())

    def recall(self, file: Mapping[str, Any]) -> Self:
        return recalled(self, {"value": file["factor"], "_shares": file["stresses"]})

    def verify(self) -> None:
        require(self.laws, "'laws' is empty")
        self.laws.verify_at(self.test, use=self.use)


def acceleration_factor(
    stress: StressSpec,
    *,
    fixed: Mapping[str, float],
    test: Mapping[str, Array],
    use: Mapping[str, float],
    temp_unit: str | None = None,
) -> Array:
    """Life at `use` over life at `test`. `fixed` gives each slope: Ea in eV, or −n for life ∝ x⁻ⁿ.

    >>> law = {"volts": "power"}
    >>> round(relfit.acceleration_factor(law, fixed={"volts": -3}, test={"volts": 10}, use={"volts": 5}))
    8
    """
    factor = Factor(StressLaws.parse(stress, fixed, temp_unit), test, use)
    emit(factor.warnings)
    return factor.value
