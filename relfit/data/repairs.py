"""The repairs of systems that go on after each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from relfit.data.columns import as_column, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.labels import labels_of
from relfit.data.names.headers import listed
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, emit, unused_option, warning_if
from relfit.numeric import Array, Floats, Ints, Mask, counted, require_number
from relfit.stored.fields import Ages, Covariates, Derived, Name, array_of
from relfit.stored.record import Record

NO_END_NEEDED = unused_option("--ended-at", "every system has an end of its own")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class RepairLog(Record):
    """Rows at which a `system` had reached an `age`, and was `repaired` or only seen.

    A system is watched from its least `entry` to its greatest age. Without `system`, there is one.

    >>> relfit.RepairLog([90, 300, 500, 500], system=["a", "a", "a", "b"], repaired=[1, 1, 0, 0]).repairs
    2
    """

    age: Ages
    system: Annotated[Array, array_of(str, str)]
    repaired: Annotated[Array, array_of(bool, bool)]
    entry: Ages
    covariates: Covariates
    time_unit: Name | None
    source: Source | None

    names: Derived[list[str]]  # of the systems; the next four go with them
    start: Derived[Floats]
    end: Derived[Floats]
    counts: Derived[Ints]
    unended: Derived[Mask]  # no row says how long it ran after its last repair
    owner: Derived[Ints]  # each row's place in `names`
    counted: Derived[Mask]  # the rows that are repairs, after age 0

    def __init__(
        self,
        age: Array,
        system: Array = "",
        repaired: Array = True,
        *,
        entry: Array = 0,
        covariates: Mapping[str, Array] | None = None,
        time_unit: str | None = None,
        source: Source | None = None,
    ) -> None:
        age = as_times(age, "age")
        flag, entry = as_column(repaired, "repaired", len(age)), as_times(entry, "entry", len(age))
        refuse((flag != 0) & (flag != 1), "repaired", "{} is no event; use 1 for a repair, 0 otherwise", flag)
        refuse(entry > age, "entry", "the entry age {} is after the row's own age; correct it", entry)
        if not (age > entry).any():
            raise RelfitError("no system has run at all; give at least one row with an age above its start")
        names, owner = labels_of(as_covariates({"system": system}, len(age))["system"])
        start, end, seen = np.full((3, len(names)), [[np.inf], [0], [-1]])
        np.minimum.at(start, owner, entry)
        np.maximum.at(end, owner, age)
        np.maximum.at(seen, owner[flag == 0], age[flag == 0])
        repairs = (flag == 1) & (age > 0)
        problem = "the system is repaired at {}, but never ran while it was watched; add its end"
        refuse(repairs & (start == end)[owner], "age", problem, age)
        arrays = {
            "age": age, "system": np.array(names)[owner], "repaired": flag == 1, "entry": entry,
            "start": start, "end": end, "unended": seen < end, "owner": owner, "counted": repairs,
            "counts": np.bincount(owner[repairs], minlength=len(names)),
        }  # fmt: skip
        vars(self).update({name: frozen(values) for name, values in arrays.items()})
        covariates = frozen_columns(as_covariates(covariates, len(age)))
        vars(self).update(names=names, covariates=covariates, time_unit=time_unit, source=source)

    @property
    def systems(self) -> int:
        return len(self.names)

    @property
    def repairs(self) -> int:
        return int(self.counts.sum())

    @property
    def exposure(self) -> float:
        """The time for which the systems were watched, in all."""
        return float((self.end - self.start).sum())

    @property
    def longest(self) -> float:
        return float(self.end.max())

    @property
    def stopped_at(self) -> str:
        """Whether the record ends at a "time" or at a "failure"."""
        return "failure" if self.unended.all() and self.repairs else "time"

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = list(self.source.warnings) if self.source else []
        dead, unended = int((self.repaired & ~self.counted).sum()), np.array(self.names)[self.unended]
        message = f"Set aside {counted(dead, 'repair')} at age 0; the results describe those after the start."
        found += warning_if(dead, "dead_on_arrival", message)
        message = (
            f"{len(unended):,} of the {self.systems:,} systems ({listed(unended, 4)}) were taken to end at "
            "their last repair. If they ran on, the MTBF is too short. Give every system, even one with no "
            "repair, a row with the age that it has reached and the status 'end'; or pass --ended-at AGE."
        )
        return (*found, *warning_if(len(unended) and self.systems > 1, "doubtful_reading", message))

    def select(self, rows: Array, **changes: Any) -> Self:
        """These rows, with `changes` in place of their fields."""
        fields = {name: getattr(self, name)[rows] for name in ("age", "system", "repaired", "entry")}
        fields |= {"covariates": frozen_columns(self.covariates, rows), "time_unit": self.time_unit}
        fields |= {"source": self.source, **changes}
        return type(self)(**fields)

    def ended_at(self, age: float) -> Self:
        """With this end for each system that has none."""
        age = require_number("--ended-at", age, 0)
        if not self.unended.any():
            emit([NO_END_NEEDED])
            return self
        if age < (last := self.end[self.unended].max()):
            raise RelfitError(f"--ended-at {age:g} is before the repair at {last:g}; give the age at the end")
        own, added = np.arange(len(self.age)), np.unique(self.owner, return_index=True)[1][self.unended]
        return self.select(
            np.append(own, added),
            age=np.append(self.age, np.full(len(added), age)),
            repaired=np.append(self.repaired, np.zeros(len(added))),
        )

    def description(self) -> dict[str, Any]:
        return {
            "systems": self.systems, "repairs": self.repairs, "exposure": self.exposure,
            "longest": self.longest, "stopped_at": self.stopped_at, "time_unit": self.time_unit,
            "source": self.source and self.source.to_dict(),
        }  # fmt: skip

    def __repr__(self) -> str:
        return f"RepairLog({counted(self.systems, 'system')}, {counted(self.repairs, 'repair')})"
