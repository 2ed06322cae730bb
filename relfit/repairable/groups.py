"""A log by its groups: of systems, such as sites; or of repairs, such as failure modes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.data.labels import labels_of
from relfit.data.repairs import RepairLog
from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.repairable.result import Repairs
from relfit.results.groups import Entry, Outcome, Totalled, group_column, run_alone

if TYPE_CHECKING:
    from relfit.static import RepairsAnswer


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepairGroups(Totalled):
    """`answer` has each group's own, and `total` the figures of the whole log."""

    kind = "repairs-groups"

    if TYPE_CHECKING:

        @property
        def answer(self) -> Mapping[Any, RepairsAnswer]: ...  # type: ignore[override]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"total": self.total}


def _row(found: Repairs) -> Entry:
    log, leader = found.log, found[found.answer["basis"][0]]
    row = {"name": leader["name"], "units": log.systems, "failures": log.repairs, "status": leader["status"]}
    figures = {key: each for key, each in found.answer.items() if key not in ("basis", "rejected")}
    return row | figures | {"age": log.longest, "params": leader["params"]}


def _one_group(whole: Repairs, part: Callable[[], RepairLog]) -> Outcome:
    found = replace(whole, log=part())
    of_log = [each for each in whole.log.warnings if each.code != "not_fitted"]
    own = [each for each in found.warnings if each not in found.log.warnings]
    return Outcome(_row(found), dict(found.answer), of_log + own)


def by_groups(whole: Repairs, by: str, jobs: int | None) -> RepairGroups:
    log, source = whole.log, whole.log.source
    columns = {source.columns.get("unit", "system") if source else "system": log.system, **log.covariates}
    column = group_column(columns, by)
    labels = columns[column]
    # A column that changes within a system sorts its repairs. Every system could have had each kind.
    of_repairs = len(np.unique(labels_of(labels)[1] * log.systems + log.owner)) > log.systems
    rows, every = np.flatnonzero(log.repaired | (not of_repairs)), np.arange(len(log.age))
    if not len(rows):
        raise RelfitError(f"'{column}' changes within a system, and has no repair to sort; leave out --by")

    def work_for(_: Any, own: Array) -> Callable[[], Outcome]:
        if of_repairs:
            return partial(_one_group, whole, partial(log.select, every, repaired=np.isin(every, rows[own])))
        return partial(_one_group, whole, partial(log.select, rows[own]))

    about = log.description() | {"units": log.systems, "ahead": whole.ahead}
    sorts = (f"'{column}' sorts the repairs, so every system counts in every group.",) if of_repairs else ()
    outcomes = run_alone(labels[rows], source, work_for, jobs)
    return RepairGroups.totalling(column, outcomes, about, total=_row(whole), assumptions=sorts)
