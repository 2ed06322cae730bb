"""Units in service, by the age that each has reached."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from relfit.data.columns import as_counts, as_times, frozen
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.numeric import Given
from relfit.stored.fields import Ages, Name, Tallies
from relfit.stored.record import Record


@dataclass(frozen=True, init=False, eq=False)
class Fleet(Record):
    """`count` working units at each `age`. The ages are distinct, and rise."""

    age: Ages
    count: Tallies
    time_unit: Name | None
    source: Source | None

    def __init__(
        self, age: Given, count: Given = 1, time_unit: str | None = None, source: Source | None = None
    ) -> None:
        ages = as_times(age, "age")
        counts = as_counts(count, "count", len(ages))
        ages, group = np.unique(ages[counts > 0], return_inverse=True)
        counts = np.bincount(group, counts[counts > 0]).astype(float)
        vars(self).update(age=frozen(ages), count=frozen(counts), time_unit=time_unit, source=source)

    @classmethod
    def surviving(cls, data: LifeData) -> Self:
        return cls(data.lower[~data.failed], data.count[~data.failed], data.time_unit)
