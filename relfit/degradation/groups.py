"""Every part number or lot in a file of readings, analysed separately, in one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from relfit.data.degradation import DegradationData
from relfit.data.labels import label_of
from relfit.degradation.api import analyse
from relfit.degradation.comparison import DegradationComparison
from relfit.degradation.request import Request
from relfit.errors import RelfitError, emit
from relfit.numeric import Array, Given
from relfit.progress import showing_progress
from relfit.results.groups import Entry, Group, GroupFits, Share, group_column, no_answer, run_groups
from relfit.results.questions import Questions

if TYPE_CHECKING:
    from relfit.static import DegradationKeywords, Table


@dataclass(frozen=True, eq=False, repr=False)
class DegradationGroups(GroupFits):
    """`entries` has a row for each group. Its `name` lists the models that the group's answer spans."""

    kind = "degradation-groups"


def _labels(data: DegradationData, by: str) -> tuple[str, Array]:
    headers = data.source.columns if data.source else {}
    roles = {role: values for role, values in (("lot", data.lot), ("unit", data.unit)) if values is not None}
    columns = {headers.get(role, role): values for role, values in roles.items()} | dict(data.covariates)
    column = group_column(columns, by)
    return column, columns[column]


def _row(units: int, answer: Entry, status: str, codes: Sequence[str], note: str = "") -> Group:
    lives = {name: each for name, each in answer.items() if name not in ("group", "basis", "rejected")}
    if (lots := lives.pop("lots", None)) and not lots["pooled"]:
        lives |= {"worst_lot": lots["worst"], "worst_lot_median": lots["each"][lots["worst"]]["median"]}
    entry = {"group": answer["group"], "name": " ".join(answer["basis"]), "status": status, "units": units}
    return [entry | lives | {"warnings": " ".join(dict.fromkeys(codes)), "note": note}], answer


def _not_fitted(group: Any, why: str, units: int = 0) -> Group:
    return _row(units, no_answer(group), "unidentified", ["not_fitted"], why)


def _one_group(group: Any, data: DegradationData, request: Request, questions: Questions) -> list[Group]:
    try:
        fits, best, judgement = analyse(data, request.without_predictors())
        if not (best or request.names_models):  # no shape can be fitted, so another model may give the life
            fits, best, judgement = analyse(data, request)
        found = DegradationComparison(fits, best, None, questions, judgement)
        if found.answer_fit is None:
            raise RelfitError("; ".join(dict.fromkeys(str(fit.reason) for fit in fits)))
        codes = [each.code for each in found.warnings]
        return [_row(data.units, {"group": group, **found.answer}, found.answer_fit.status, codes)]
    except (ValueError, ArithmeticError) as error:  # a RelfitError is one; no group may stop the others
        return [_not_fitted(group, str(error), data.units)]


def fit_degradation_groups(
    data: DegradationData | Table,
    by: str,
    models: str | Sequence[str] | None = None,
    *,
    jobs: int | None = None,
    b_life: Given = (),
    gamma: Given = (),
    at: Given = (),
    require: Mapping[str, float] | None = None,
    confidence: float = 0.9,
    sided: str = "two",
    **options: Unpack[DegradationKeywords],
) -> DegradationGroups:
    """The `answer` of `compare_degradation` for each value of the column `by`.

    A group that cannot be fitted gets a row that says why.
    `jobs` is joblib's `n_jobs`; no result depends on it.

    >>> cracks = relfit.load_dataset("fatigue").eval("rig = unit % 2")
    >>> table = relfit.fit_degradation_groups(cracks, "rig", "paris", upper=1.7778).to_frame()
    """
    # A mistake in the request is one error, not a failure of every group.
    data, request = Request.given_to("fit_degradation_groups", data, models, options, by)
    questions = Questions.of(confidence, sided, b_life, gamma, at, require=require)
    for term in request.laws.terms:
        term.read({name: values[data.time > 0] for name, values in data.covariates.items()})
    if request.laws and not request.condition:
        raise RelfitError(
            f"life depends on the stress; add --use {request.laws.columns[0]}=VALUE (use= in Python)"
        )
    column, labels = _labels(data, by)
    unread, readable = data.source.unread if data.source else {}, data
    if data.source and unread:  # which is no concern of the groups that were read
        readable = DegradationData.from_state(
            data.state() | {"source": replace(data.source, unread={}).to_dict()}
        )
    alone = replace(request, progress=False)

    def work_for(share: Share) -> Callable[[], list[Group]]:
        return partial(_one_group, share.names[0], readable.select(share.rows), alone, questions)

    with showing_progress(request.progress):
        groups = run_groups(labels, work_for, 1, jobs)
    groups += [_not_fitted(label_of(name), why) for name, why in unread.items()]
    description = {
        "units": data.units,
        "readings": data.readings,
        "missing": data.missing,
        "time_unit": data.time_unit,
        "source": data.source and data.source.to_dict(),
    }
    found = DegradationGroups.of(column, groups, description)
    emit(found.warnings)
    return found
