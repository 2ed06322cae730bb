"""`fit_groups`: `compare` for each value of a column."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from relfit.data.counts import Counts
from relfit.data.labels import label_of
from relfit.data.life import LifeData
from relfit.errors import RelfitError, emit
from relfit.inference.estimate import Estimate
from relfit.life.api import analyse
from relfit.life.fits.entries import entry_of
from relfit.life.groups.batch import fit_together
from relfit.life.groups.counts import CountsGroups, count_groups
from relfit.life.groups.job import Job
from relfit.life.options import Names, Recipe
from relfit.numeric import Array, Given, quiet
from relfit.progress import showing_progress
from relfit.results.groups import (
    Entry,
    Group,
    GroupFits,
    Share,
    group_column,
    joined_codes,
    no_answer,
    run_groups,
)
from relfit.results.questions import Questions
from relfit.stress.ignored import ignored_stresses

if TYPE_CHECKING:
    from relfit.static import CompareKeywords, Table


def _entry(
    group: Any, units: float, failures: float, model: Mapping[str, Any], codes: Sequence[str], note: str = ""
) -> Entry:
    counts = {"units": int(units), "failures": int(failures)}
    remarks = {"warnings": joined_codes(codes), "note": note}
    return {"group": group, "name": model["name"], **counts, **model, **remarks}


def _unfitted(name: str, why: str, group: Any, units: float, failures: float) -> Entry:
    nothing = {"name": name, "status": "unidentified", "mttf": Estimate(np.nan), "b10": Estimate(np.nan)}
    return _entry(group, units, failures, nothing, ["not_fitted"], why)


def _not_fitted(job: Job, group: Any, why: str, units: float = 0, failures: float = 0) -> Group:
    entries = [_unfitted(family.name, why, group, units, failures) for family in job.families]
    return entries, no_answer(group)


def _fit_one(job: Job, group: Any, rows: Mapping[str, Any]) -> Group:
    """Whatever stops this group is said in its rows, and does not stop the others."""
    counts = rows["count"].sum(), rows["count"][rows["upper"] < np.inf].sum()
    try:
        data = LifeData.from_state(rows)
        counts = data.units, data.failures
        result = analyse(data, job.dist, job.recipe, job.questions)
        doubts, entries = [caveat.code for caveat in result.doubts()], []
        for name, fit in result.models.items():
            entry = entry_of(fit, job.questions, alone=False) | {"name": name, "weight": result.weights[name]}
            asked = (each for answer in Questions.estimates(entry) for each in answer.warnings)
            codes = [caveat.code for caveat in (*fit.warnings, *asked)]
            entries.append(_entry(group, *counts, entry, doubts + codes))
        entries += [_unfitted(name, why, group, *counts) for name, why in result.skipped.items()]
        return entries, {"group": group, **result.answer}
    except (ValueError, ArithmeticError) as error:  # a RelfitError is one
        return _not_fitted(job, group, str(error), *counts)


@quiet
def _fit_share(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[Group]:
    """These groups, in order. `owner`, sorted, gives each row's place in `names`."""
    starts = np.searchsorted(owner, np.arange(len(names) + 1))
    failed = rows["upper"] < np.inf
    # Dead units, and failures all at one time, call for the checks that a lone fit makes on its data.
    earliest = np.minimum.reduceat(np.where(failed, rows["lower"], np.inf), starts[:-1])
    alike = earliest == np.maximum.reduceat(np.where(failed, rows["upper"], rows["lower"]), starts[:-1])
    together = job.batched & ~alike & (np.minimum.reduceat(rows["upper"], starts[:-1]) > 0)
    found: dict[int, Group] = {}
    if together.any():
        chosen, kept = np.flatnonzero(together), together[owner]
        owners = (np.cumsum(together) - 1)[owner[kept]]
        batch = [names[index] for index in chosen.tolist()], owners, LifeData.rows_of(rows, kept)
        found = dict(zip(chosen.tolist(), fit_together(job, *batch), strict=True))
    for index in np.flatnonzero(~together).tolist():
        found[index] = _fit_one(job, names[index], LifeData.rows_of(rows, slice(*starts[index : index + 2])))
    return [found[index] for index in sorted(found)]


@overload
def fit_groups(
    data: LifeData,
    by: str,
    dist: Names | None = None,
    *,
    jobs: int | None = None,
    **options: Unpack[CompareKeywords],
) -> GroupFits: ...
@overload
def fit_groups(
    data: Counts | Table,
    by: str,
    dist: Names | None = None,
    *,
    jobs: int | None = None,
    **options: Unpack[CompareKeywords],
) -> CountsGroups: ...
def fit_groups(
    data: LifeData | Counts | Table,
    by: str,
    dist: str | Sequence[str] | None = None,
    *,
    confidence: float = 0.9,
    interval: str = "auto",
    sided: str = "two",
    b_life: Given = (),
    gamma: Given = (),
    at: Given = (),
    require: Mapping[str, float] | None = None,
    jobs: int | None = None,
    progress: bool = False,
    **fitting: Any,
) -> GroupFits:
    """`compare` for each value of the column `by`. A group that cannot be fitted gets a row that says why.

    `jobs` is joblib's `n_jobs`, so the work follows any joblib backend, such as Dask's. The results do not
    depend on it. With one family named, Wald and profile intervals are computed for many groups at once, and
    are far quicker. Counts also give each group's failure rate, and the `total` of all.

    >>> relfit.fit_groups("imotor", "temp_c", "exponential").to_frame()["failures"].tolist()
    [0, 7, 5, 5]
    """
    recipe = Recipe.given_to("fit_groups", fitting)
    data = recipe.read(data, by)
    if not isinstance(data, LifeData | Counts):
        raise RelfitError(f"groups are fitted from life data or counts, not from {type(data).__name__}")
    column = group_column(data.covariates, by)
    questions = Questions.of(confidence, sided, b_life, gamma, at, interval, require)
    if isinstance(data, Counts):
        with showing_progress(progress):
            rates = count_groups(data, column, dist, recipe, questions, jobs)
        emit(rates.warnings)
        return rates
    evidence = recipe.evidences(data)[0]
    # A mistake in the request is one error, not a failure of every group.
    evidence.place(recipe.condition(evidence.laws))
    others = {name: values for name, values in data.covariates.items() if name != column}
    doubtful = any(ignored_stresses(others, evidence.laws)) or len(evidence.modes[0]) > 1
    doubtful |= data.lot_column in others and recipe.model is None
    job = Job(dist, recipe, questions, doubtful)
    rows, unread = data.state(), data.source.unread if data.source else {}
    if data.source:  # a group that was left out is no fault of the others
        rows["source"] = replace(data.source, unread={}).to_dict()

    def work_for(share: Share) -> Callable[[], list[Group]]:
        return partial(_fit_share, job, share.names, share.owner, LifeData.rows_of(rows, share.rows))

    with showing_progress(progress):
        found = run_groups(rows["covariates"][column], work_for, job.groups_per_share, jobs)
    found += [_not_fitted(job, label_of(name), why) for name, why in unread.items()]
    result = GroupFits.of(column, found, evidence.description(), job.assumptions(evidence.laws))
    emit(result.warnings)
    return result
