"""The stress laws as plain calculators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.numeric import Array, plain, quiet
from relfit.results.result import Result, frame_of
from relfit.stress.laws import StressLaws, StressSpec
from relfit.stress.term import LAWS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Factor(Result):
    kind = "factor"

    laws: StressLaws
    test: Mapping[str, Array]
    use: Mapping[str, float]

    def __post_init__(self) -> None:
        for term in self.laws.free:
            raise RelfitError(
                f"the {term.law} law needs its {LAWS[term.law]}; fix the slope of '{term.column}'"
            )
        self.laws.condition(self.use)

    @property
    def value(self) -> Array:
        return plain(np.prod([share["factor"] for share in self.shares()], axis=0))

    @quiet
    def shares(self) -> list[dict[str, Any]]:
        """Each stress's own factor."""
        found = []
        for term in self.laws.terms:
            test, use = np.broadcast_arrays(
                term.read(self.test), term.read(self.use), *map(np.asarray, self.test.values())
            )[:2]
            factor = np.exp(term.known_part(use) - term.known_part(test))
            found.append(
                {
                    "name": term.column,
                    "law": term.law,
                    "slope": term.fixed,
                    "test": plain(test),
                    "use": plain(use),
                    "factor": plain(factor),
                }
            )
        return found

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return tuple(dict.fromkeys(self.laws.cautions(self.test) + self.laws.cautions(self.use)))

    def to_dict(self) -> dict[str, Any]:
        return {"models": [], "best": None, "factor": self.value, "stresses": self.shares()}

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.shares())

    def state(self) -> dict[str, Any]:
        return {"laws": self.laws.state(), "test": self.test, "use": self.use}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(StressLaws.from_state(state["laws"]), state["test"], state["use"])


def acceleration_factor(
    stress: StressSpec,
    *,
    fixed: Mapping[str, float],
    test: Mapping[str, Array],
    use: Mapping[str, float],
    temp_unit: str | None = None,
) -> Array:
    """Life at `use` over life at `test`. `fixed` gives each slope: Ea in eV, or −n for life ∝ x⁻ⁿ."""
    factor = Factor(StressLaws.parse(stress, fixed, temp_unit), test, use)
    emit(factor.warnings)
    return factor.value
