"""The steps of a step-stress test from a table."""

from __future__ import annotations

from typing import Any

from relfit.data.steps import Steps
from relfit.reading.cells import words
from relfit.reading.table.opening import read_table

ROLES = words.patterns("steps", "profile", "start", "end")


def read_steps(source: Any) -> Steps:
    """Read `start`, a column for each stress, and optionally `end` and `profile`."""
    table = read_table(source, ROLES, {})
    start, end, profile = table.numbers(table.require("start")), table.find("end"), table.find("profile")
    ends = table.numbers(end, blank=True) if end else None
    labels = table.text(profile) if profile else ""
    with table.locating():
        return Steps(
            start, table.covariates(), end=ends, profile=labels, profile_column=profile or "profile",
            source=table.source(),
        )  # fmt: skip
