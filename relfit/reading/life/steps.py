"""The steps of a step-stress test from a table."""

from __future__ import annotations

from typing import Any

from relfit.data.names import words
from relfit.data.steps import Steps
from relfit.reading.table import time_units
from relfit.reading.table.opening import read_table

ROLES = words.patterns("steps", "profile", "start", "end")


def read_steps(source: Any) -> Steps:
    """Read `start`, a column for each stress, and optionally `end` and `profile`."""
    table = read_table(source, ROLES, {})
    start, end, profile = table.require("start"), table.find("end"), table.find("profile")
    starts = table.numbers(start)
    ends = time_units.converted(table, end, table.unit(start), blank=True) if end else None
    unit = time_units.time_unit(table, [start, end] if end else [start])
    labels = table.text(profile) if profile else ""
    with table.locating():
        return Steps(
            starts, table.covariates(), end=ends, profile=labels, profile_column=profile or "profile",
            source=table.source(start=unit),
        )  # fmt: skip
