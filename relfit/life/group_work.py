"""What one worker does with its share of the groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import hushed
from relfit.inference.estimate import Estimate
from relfit.life.api import analyse
from relfit.life.fits.entries import entry_of
from relfit.life.group_batch import fit_together
from relfit.life.group_job import USUAL, Entry, Group, Job, joined_codes
from relfit.numeric import Array, quiet
from relfit.results.questions import Questions


def _entry(
    group: Any, units: float, failures: float, model: Mapping[str, Any], codes: Sequence[str], note: str = ""
) -> Entry:
    counts = {"units": int(units), "failures": int(failures)}
    return {
        "group": group,
        "name": model["name"],
        **counts,
        **model,
        "warnings": joined_codes(codes),
        "note": note,
    }


def _unfitted(name: str, why: str, group: Any, units: float, failures: float) -> Entry:
    nothing = {"name": name, "status": "unidentified", "mttf": Estimate(np.nan), "b10": Estimate(np.nan)}
    return _entry(group, units, failures, nothing, ["not_fitted"], why)


def not_fitted(job: Job, group: Any, why: str, units: float = 0, failures: float = 0) -> Group:
    entries = [_unfitted(family.name, why, group, units, failures) for family in job.families]
    return entries, {"group": group, **dict.fromkeys(USUAL, Estimate(np.nan)), "basis": []}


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
            caveats = [
                *fit.warnings,
                *(each for answer in Questions.estimates(entry) for each in answer.warnings),
            ]
            entries.append(_entry(group, *counts, entry, [*doubts, *(caveat.code for caveat in caveats)]))
        entries += [_unfitted(name, why, group, *counts) for name, why in result.skipped.items()]
        return entries, {"group": group, **result.answer}
    except (ValueError, ArithmeticError) as error:  # a RelfitError is one
        return not_fitted(job, group, str(error), *counts)


@quiet
def fit_share(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[Group]:
    """These groups, in order. `owner`, sorted, gives each row's place in `names`."""
    starts = np.searchsorted(owner, np.arange(len(names) + 1))
    failed = rows["upper"] < np.inf
    # Dead units, and failures all at one time, call for the checks that a lone fit makes on its data.
    earliest = np.minimum.reduceat(np.where(failed, rows["lower"], np.inf), starts[:-1])
    alike = earliest == np.maximum.reduceat(np.where(failed, rows["upper"], rows["lower"]), starts[:-1])
    together = job.batched & ~alike & (np.minimum.reduceat(rows["upper"], starts[:-1]) > 0)
    found: dict[int, Group] = {}
    with hushed():
        if together.any():
            chosen, kept = np.flatnonzero(together), together[owner]
            owners = (np.cumsum(together) - 1)[owner[kept]]
            entries = fit_together(
                job, [names[index] for index in chosen.tolist()], owners, LifeData.rows_of(rows, kept)
            )
            found = dict(zip(chosen.tolist(), entries, strict=True))
        for index in np.flatnonzero(~together).tolist():
            found[index] = _fit_one(
                job, names[index], LifeData.rows_of(rows, slice(starts[index], starts[index + 1]))
            )
    return [found[index] for index in sorted(found)]
