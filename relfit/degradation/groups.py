"""Every part number or lot in a file of readings, analysed separately, in one table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.data.labels import label_of
from relfit.degradation.api import analyse
from relfit.degradation.comparison import DegradationComparison
from relfit.degradation.request import Request
from relfit.errors import RelfitError, emit, hushed
from relfit.inference.estimate import Estimate
from relfit.life.groups import GroupFits, worker_pool
from relfit.numeric import Array, Given
from relfit.progress import progress_bar, showing_progress
from relfit.results.questions import Questions
from relfit.stress.term import find_column

_Group: TypeAlias = tuple[dict[str, Any], dict[str, Any]]  # its row and its answer


@dataclass(frozen=True, eq=False, repr=False)
class DegradationGroups(GroupFits):
    """`entries` has a row for each group. Its `name` lists the models that the group's answer spans."""

    kind = "degradation-groups"


def _labels(data: DegradationData, by: str) -> tuple[str, Array]:
    headers = data.source.columns if data.source else {}
    roles = {role: values for role, values in (("lot", data.lot), ("unit", data.unit)) if values is not None}
    columns = {headers.get(role, role): values for role, values in roles.items()} | dict(data.covariates)
    column = find_column(columns, by)
    if column is None:
        raise RelfitError(f"there is no column '{by}' to group by; the data have {', '.join(columns)}")
    return column, columns[column]


def _row(
    group: Any, units: int, answer: Mapping[str, Any], status: str, codes: Sequence[str], note: str
) -> _Group:
    lives = {name: each for name, each in answer.items() if name != "basis"}
    entry = {"group": group, "name": " ".join(answer["basis"]), "status": status, "units": units, **lives}
    return entry | {"warnings": " ".join(dict.fromkeys(codes)), "note": note}, {"group": group, **answer}


def _not_fitted(group: Any, why: str, units: int = 0) -> _Group:
    nothing = dict.fromkeys(("mttf", "median", "b10"), Estimate(np.nan))
    return _row(group, units, {**nothing, "basis": []}, "unidentified", ["not_fitted"], why)


def _one_group(group: Any, data: DegradationData, request: Request, questions: Questions) -> _Group:
    try:
        with hushed(), showing_progress(False):
            fits, best, judgement = analyse(data, request)
            found = DegradationComparison(fits, best, None, questions, judgement)
            if found.answer_fit is None:
                return _not_fitted(
                    group, "; ".join(dict.fromkeys(str(fit.reason) for fit in fits)), data.units
                )
            codes = [each.code for each in found.warnings]
            return _row(group, data.units, found.answer, found.answer_fit.status, codes, "")
    except (ValueError, ArithmeticError) as error:  # a RelfitError is one; no group may stop the others
        return _not_fitted(group, str(error), data.units)


def fit_degradation_groups(
    data: DegradationData,
    by: str,
    models: str | Sequence[str] | None = None,
    *,
    jobs: int | None = None,
    b_life: Given = (),
    gamma: Given = (),
    at: Given = (),
    confidence: float = 0.9,
    sided: str = "two",
    **options: Any,
) -> DegradationGroups:
    """The `answer` of `compare_degradation` for each value of the column `by`.

    A group that cannot be fitted gets a row that says why. `jobs` is joblib's `n_jobs`; no result depends on
    it.
    """
    from joblib import delayed

    # A mistake in the request is one error, not a failure of every group.
    request = Request.given_to("fit_degradation_groups", data, models, options)
    if not isinstance(data, DegradationData):
        raise RelfitError("these groups are fitted from DegradationData; read a file with read_degradation")
    workers = worker_pool(jobs)
    questions = Questions(confidence=confidence, sided=sided, b_life=b_life, gamma=gamma, at=at)  # type: ignore[arg-type]
    for term in request.laws.terms:
        term.read({name: values[data.time > 0] for name, values in data.covariates.items()})
    if request.laws and not request.condition:
        raise RelfitError(
            f"life depends on the stress; add --use {request.laws.columns[0]}=VALUE (use= in Python)"
        )
    column, labels = _labels(data, by)
    distinct, first, group = np.unique(labels, return_index=True, return_inverse=True)
    rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    unread, readable = data.source.unread if data.source else {}, data
    if data.source and unread:  # which is no concern of the groups that were read
        readable = DegradationData.from_state(
            data.state() | {"source": replace(data.source, unread={}).to_dict()}
        )
    alone, names = replace(request, progress=False), distinct.tolist()
    work = (
        delayed(_one_group)(label_of(names[at]), readable.select(rows[at]), alone, questions)
        for at in np.argsort(first)
    )
    with showing_progress(request.progress):
        done = workers(work)
        rows_and_answers = list(progress_bar(done, "groups", len(names)))
    rows_and_answers += [_not_fitted(label_of(name), why) for name, why in unread.items()]
    entries, answers = zip(*rows_and_answers, strict=True)
    description = {
        "units": data.units,
        "readings": data.readings,
        "missing": data.missing,
        "time_unit": data.time_unit,
        "source": data.source and data.source.to_dict(),
    }
    found = DegradationGroups(column, entries, description, (), answers)
    emit(found.warnings)
    return found
