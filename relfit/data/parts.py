"""A parts list."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from relfit.data.columns import frozen
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array


@dataclass(frozen=True, eq=False)
class PartsList:
    """A line for each part. `fit`, `ea`, `ref_kelvin` and `load_exponent` are NaN where the list is blank."""

    part: Array
    quantity: Array
    fit: Array
    factor: Array  # the product of the π columns
    ea: Array
    ref_kelvin: Array
    load_exponent: Array
    row: Array  # in the file
    source: Source

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.source.warnings

    def state(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {
            "source": self.source.to_dict()
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> PartsList:
        types = {"part": str, "row": int}
        arrays = {
            name: frozen(np.array(cells, dtype=types.get(name, float)))
            for name, cells in state.items()
            if name != "source"
        }
        return cls(**arrays, source=Source.from_dict(state["source"]) or Source("the parts list"))

    def error(self, index: int, problem: str) -> RelfitError:
        return RelfitError(f"{self.source.name}, row {self.row[index]}, part '{self.part[index]}': {problem}")
