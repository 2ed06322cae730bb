"""A log by its groups: of systems, such as sites; or of repairs, such as failure modes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.labels import label_of, labels_of
from relfit.data.repairs import RepairLog
from relfit.errors import RelfitError
from relfit.inference.estimate import Estimate
from relfit.repairable.result import Repairs
from relfit.results.figures import recalled
from relfit.results.groups import Group, GroupFits, Share, group_column, joined_codes, run_groups

if TYPE_CHECKING:
    from relfit.static import RepairsAnswer

_OF_ANSWER = ("mtbf", "mtbf_average", "mean_repairs", "repairs", "trend")


@dataclass(frozen=True, eq=False, repr=False)
class RepairGroups(GroupFits):
    """`entries` has a row for each group, with the model that its answer rests on."""

    kind = "repairs-groups"

    @cached_property
    def answer(self) -> Mapping[Any, RepairsAnswer]:  # type: ignore[override]
        return {each["group"]: {k: v for k, v in each.items() if k != "group"} for each in self.answers}  # type: ignore[misc]

    def recall(self, file: Mapping[str, Any]) -> Self:
        """No group holds the warnings about the whole log."""
        return recalled(self, {"warnings": file["warnings"]})


def _row(group: Any, answer: Mapping[str, Any], status: str, units: int, failures: int, **more: Any) -> Group:
    entry = {"group": group, "name": " ".join(answer["basis"]), "units": units, "failures": failures}
    entry |= {"status": status, **{key: answer[key] for key in _OF_ANSWER if key in answer}, **more}
    return [entry], {"group": group, **answer}


def _not_fitted(group: Any, why: str) -> Group:
    answer = {
        **dict.fromkeys(_OF_ANSWER[:3], Estimate(np.nan)),
        "trend": "unclear",
        "basis": [],
        "rejected": False,
    }
    return _row(group, answer, "unidentified", 0, 0, warnings="not_fitted", note=why)


def _one_group(group: Any, whole: Repairs, part: Callable[[], RepairLog]) -> list[Group]:
    try:
        found = replace(whole, log=part())
    except RelfitError as error:
        return [_not_fitted(group, str(error))]
    log, leader = found.log, found[found.answer["basis"][0]]
    codes = joined_codes(each.code for each in found.warnings)
    more = {"age": log.longest, "params": leader["params"], "warnings": codes, "note": ""}
    return [_row(group, found.answer, leader["status"], log.systems, log.repairs, **more)]


def by_groups(whole: Repairs, by: str, jobs: int | None) -> RepairGroups:
    log, source = whole.log, whole.log.source
    columns = {source.columns.get("unit", "system") if source else "system": log.system, **log.covariates}
    column = group_column(columns, by)
    labels = columns[column]
    # A column that changes within a system sorts its repairs. Every system could have had each kind.
    of_repairs = len(np.unique(labels_of(labels)[1] * log.systems + log.owner)) > log.systems
    rows = np.flatnonzero(log.repaired | (not of_repairs))
    if not len(rows):
        raise RelfitError(
            f"'{column}' changes within a system, and there is no repair to sort by it; leave out --by"
        )

    def work_for(share: Share) -> Callable[[], list[Group]]:
        own, every = rows[share.rows], np.arange(len(log.age))
        part = partial(log.select, own, source=None)
        if of_repairs:
            part = partial(log.select, every, repaired=np.isin(every, own), source=None)
        return partial(_one_group, share.names[0], whole, part)

    groups = run_groups(labels[rows], work_for, 1, jobs)
    groups += [_not_fitted(label_of(name), why) for name, why in (source.unread if source else {}).items()]
    description = log.description() | {"units": log.systems, "ahead": whole.ahead}
    sorts = [f"'{column}' sorts the repairs, so every system counts in every group."] if of_repairs else []
    return RepairGroups.of(column, groups, description, sorts)
