"""A life that is simply given. It answers the same questions as a fitted one, with no intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self, TypedDict

import numpy as np

from relfit.distributions import FAMILIES, Distribution
from relfit.errors import RelfitError
from relfit.inference.estimate import Estimate
from relfit.inference.question import Question
from relfit.numeric import FAR, Array
from relfit.results.fit import Fit
from relfit.stored.fields import Range, one_of

Family = Annotated[str, one_of(FAMILIES)]
_Log = Annotated[float, Range(ge=-FAR, le=FAR)]


class _StoredLife(TypedDict):
    family: Family
    location: _Log
    sharpness: _Log


@dataclass(frozen=True, eq=False)
class KnownLife(Fit):
    kind = "distribution"
    layout = _StoredLife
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

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        return Estimate(question.at_each(self.life)[:, 0])

    def pack(self) -> _StoredLife:
        return {"family": self.name, "location": self.life.location, "sharpness": self.life.sharpness}

    @classmethod
    def unpack(cls, packed: _StoredLife) -> Self:
        return cls(FAMILIES[packed["family"]].at(packed["location"], packed["sharpness"]))
