"""Where data came from, and how it was understood."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relfit.errors import RelfitWarning

HOURS_PER_YEAR = 8760.0
FIT_HOURS = 1e9  # a FIT is one failure in this many device-hours

# The units that are times, in hours. Any other unit (cycles, km) is only a label.
HOURS_IN = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "days": 24.0, "weeks": 168.0, "years": HOURS_PER_YEAR}


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role → the header it was read from
    notes: tuple[str, ...] = ()  # each a sentence: how a flag was read, which rows were set aside
    doubts: tuple[str, ...] = ()  # each names a row or column that may mean more, and what settles it
    units: Mapping[str, str] = field(default_factory=dict)  # a temperature's header → the unit in its cells
    unread: Mapping[str, str] = field(default_factory=dict)  # a group that was left out → its bad cell

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return (
            *(RelfitWarning("doubtful_reading", doubt) for doubt in self.doubts),
            *(
                RelfitWarning("not_fitted", f"'{name}' was left out: {why}.")
                for name, why in self.unread.items()
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        stored = {
            "name": self.name,
            "sha256": self.sha256,
            "columns": dict(self.columns),
            "notes": self.notes,
        }
        optional = {"doubts": self.doubts, "units": dict(self.units), "unread": dict(self.unread)}
        return stored | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> Source | None:
        if stored is None:
            return None
        notes, doubts = tuple(stored["notes"]), tuple(stored.get("doubts", ()))
        units, unread = stored.get("units", {}), stored.get("unread", {})
        return cls(stored["name"], stored["sha256"], stored["columns"], notes, doubts, units, unread)
