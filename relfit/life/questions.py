"""The questions put to every model of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relfit.errors import hushed
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.intervals import check_method
from relfit.life.model import Asking, LifeModel
from relfit.numeric import require_between


@dataclass(frozen=True, kw_only=True)
class Questions:
    """MTTF and B10 are always asked. `b_life` and `gamma` add percentiles, and `at` adds times."""

    confidence: float = 0.9
    interval: str = "auto"
    sided: str = "two"
    b_life: Sequence[float] = ()
    gamma: Sequence[float] = ()
    at: Sequence[float] = ()

    def __post_init__(self) -> None:
        tail_area(self.confidence, self.sided)
        check_method(self.interval)
        for name, high in (("b_life", 100), ("gamma", 100), ("at", np.inf)):
            require_between(name, getattr(self, name), 0, high)
            vars(self)[name] = tuple(np.atleast_1d(getattr(self, name)).astype(float).tolist())

    @property
    def asking(self) -> Asking:
        return {"confidence": self.confidence, "interval": self.interval, "sided": self.sided}

    def extra(self, model: Any, options: Mapping[str, Any]) -> dict[str, dict[str, Estimate]]:
        """The answers of any fitted life to the added questions, keyed by the number asked for."""
        lists = {"b_life": self.b_life, "gamma_life": self.gamma}
        lists |= dict.fromkeys(("reliability", "hazard", "remaining_life"), self.at)
        return {
            question: {f"{at:.15g}": getattr(model, question)(at, **options) for at in arguments}
            for question, arguments in lists.items()
            if arguments
        }

    def put_to(self, model: LifeModel, alone: bool) -> dict[str, Any]:
        """The model's JSON entry. A model fitted alone also gives intervals for its parameters."""
        asking = self.asking
        entry = model.summary(**asking)
        if not model.placed:
            return entry
        with hushed():
            entry |= {"b10": model.b_life(10, **asking), **self.extra(model, asking)}
            if alone:
                entry["parameters"] = {name: model.parameter(name, **asking) for name in model.params}
        return entry

    @classmethod
    def estimates(cls, entry: Mapping[str, Any]) -> Iterator[Estimate]:
        for value in entry.values():
            if isinstance(value, Estimate):
                yield value
            elif isinstance(value, Mapping):
                yield from cls.estimates(value)

    def state(self) -> dict[str, Any]:
        return asdict(self)
