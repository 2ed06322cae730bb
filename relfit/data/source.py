"""Where data came from, and how it was understood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relfit.errors import RelfitWarning
from relfit.stored.fields import Sparse
from relfit.stored.record import Record

HOURS_PER_YEAR = 8760.0
FIT_HOURS = 1e9  # a FIT is one failure in this many device-hours

# The units that are times, in hours. Any other unit (cycles, km) is only a label.
HOURS_IN = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "days": 24.0, "weeks": 168.0, "years": HOURS_PER_YEAR}


@dataclass(frozen=True)
class Source(Record):
    name: str
    sha256: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role → the header it was read from
    notes: tuple[str, ...] = ()  # each a sentence: how a flag was read, which rows were set aside
    doubts: Sparse[tuple[str, ...]] = ()  # each names a row or column that may mean more, and the fix
    # A temperature's header → the unit in its cells; the role `value` or `start` → the unit of its figures.
    units: Sparse[Mapping[str, str]] = field(default_factory=dict)
    unread: Sparse[Mapping[str, str]] = field(default_factory=dict)  # a group left out → its bad cell

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        left_out = (f"'{name}' was left out: {why}." for name, why in self.unread.items())
        doubts = (RelfitWarning("doubtful_reading", doubt) for doubt in self.doubts)
        return (*doubts, *(RelfitWarning("not_fitted", message) for message in left_out))

    def to_dict(self) -> dict[str, Any]:
        return self.state()

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> Source | None:
        return None if stored is None else cls.from_state(stored)
