"""A parts list."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array
from relfit.stored.fields import (
    Name,
    NotNegative,
    Positive,
    Tallies,
    Whole,
    array_of,
    filled,
    require,
    same_length,
)
from relfit.stored.record import Record

_OrBlank = Annotated[Array, array_of(NotNegative | None)]


@dataclass(frozen=True, eq=False)
class PartsList(Record):
    """A line for each part. `fit`, `ea`, `ref_kelvin` and `load_exponent` are NaN where the list is blank."""

    part: Annotated[Array, array_of(Name, str), filled]
    quantity: Tallies
    fit: _OrBlank
    factor: Annotated[Array, array_of(NotNegative)]  # the product of the π columns
    ea: _OrBlank
    ref_kelvin: Annotated[Array, array_of(Positive | None)]
    load_exponent: _OrBlank
    row: Annotated[Array, array_of(Whole, int)]  # in the file
    source: Source

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return self.source.warnings

    def verify(self) -> None:
        same_length({name: cells for name, cells in self.pack().items() if name != "source"})
        require(not np.isnan(self.ref_kelvin[self.ea > 0]).any(), "an 'ea' has no 'ref_kelvin'")

    def error(self, index: int, problem: str) -> RelfitError:
        return RelfitError(f"{self.source.name}, row {self.row[index]}, part '{self.part[index]}': {problem}")
