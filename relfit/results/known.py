"""A life that is simply given. It answers the same questions as a fitted one, with no intervals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relfit.distributions import Distribution, family_named
from relfit.errors import RelfitError
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.results.fit import Fit


@dataclass(frozen=True, eq=False)
class KnownLife(Fit):
    kind = "distribution"
    origin = "given"
    status = "ok"
    time_unit = "h"
    reach = None
    warnings = ()

    life: Distribution

    def __post_init__(self) -> None:
        if np.ndim(self.life.location) or np.ndim(self.life.sharpness):
            raise RelfitError(
                "a part has one life; give a distribution whose parameters are numbers, not arrays"
            )

    @property
    def name(self) -> str:
        return self.life.name

    @property
    def label(self) -> str:
        return self.life.label

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate:
        return Estimate(question.at_each(self.life)[:, 0])

    def state(self) -> dict[str, Any]:
        return {"family": self.name, "location": self.life.location, "sharpness": self.life.sharpness}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(family_named(state["family"]).at(state["location"], state["sharpness"]))
