"""Every part number or lot in a file, fitted separately, in one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.labels import label_of
from relfit.data.life import LifeData
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.estimate import Estimate
from relfit.life.group_job import Job
from relfit.life.group_work import fit_share, not_fitted
from relfit.life.options import Recipe
from relfit.numeric import Array
from relfit.results.questions import Questions
from relfit.results.result import Result, frame_of
from relfit.stress.ignored import ignored_stresses
from relfit.stress.term import find_column

if TYPE_CHECKING:
    import pandas as pd


_TEXT = ("group", "name", "note")  # may hold any text, even "Infinity"


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Result):
    """`entries` has one JSON model entry for each group and family, and `answers` one answer a group."""

    kind = "groups"

    by: str
    entries: tuple[Mapping[str, Any], ...]
    description: Mapping[str, Any]
    assumptions: tuple[str, ...] = ()
    answers: tuple[Mapping[str, Any], ...] = ()

    @cached_property
    def answer(self) -> Mapping[Any, Mapping[str, Any]]:
        """For each group, the `answer` of its own comparison."""
        return {each["group"]: {k: v for k, v in each.items() if k != "group"} for each in self.answers}

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        seen = Counter(
            code
            for _, code in dict.fromkeys((e["group"], c) for e in self.entries for c in e["warnings"].split())
        )
        groups = len({entry["group"] for entry in self.entries})
        source = Source.from_dict(self.description["source"])
        of_file, unread = (source.warnings, source.unread) if source else ((), {})
        return of_file + tuple(
            RelfitWarning(
                code, f"In {count:,} of {groups:,} group(s), as listed. Fit one alone for the full message."
            )
            for code, count in seen.items()
            if code != "doubtful_reading" and (code != "not_fitted" or count > len(unread))
        )

    def __repr__(self) -> str:
        return f"<GroupFits by {self.by!r}: {len(self.entries):,} fits>"

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.entries)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group and family."""
        return self.to_frame()

    def to_dict(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "answer": self.answer,
            "models": self.entries,
            "best": None,
            "data": self.description,
        }

    def state(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "entries": self.entries,
            "data": self.description,
            "assumptions": self.assumptions,
            "answers": self.answers,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        entries, answers = (tuple(_revive(state.get(key, []))) for key in ("entries", "answers"))
        return cls(state["by"], entries, state["data"], tuple(state["assumptions"]), answers)


def _revive(value: Any) -> Any:
    """An entry from JSON, with its estimates and its numbers that JSON cannot hold."""
    if isinstance(value, list):
        return list(map(_revive, value))
    if not isinstance(value, Mapping):
        return np.nan if value is None else float(value) if value in ("Infinity", "-Infinity") else value
    if isinstance(value.get("method", 0), str | None) and "lower" in value:
        return Estimate.from_dict(value)
    return {
        key: item if key in _TEXT and isinstance(item, str) else _revive(item) for key, item in value.items()
    }


def _shares(
    rows: Mapping[str, Any], labels: Array, size: int
) -> Iterator[tuple[list[Any], Array, dict[str, Any]]]:
    """Groups in order of appearance, `size` at a time: their names, each row's group, and the rows."""
    distinct, first, group = np.unique(labels, return_index=True, return_inverse=True)
    names, group = (
        list(map(label_of, distinct[np.argsort(first)].tolist())),
        np.argsort(np.argsort(first))[group],
    )
    order = np.argsort(group, kind="stable")
    cuts = np.searchsorted(group[order], np.arange(0, len(names) + size, size))
    for index, start in enumerate(range(0, len(names), size)):
        chosen = order[cuts[index] : cuts[index + 1]]
        yield names[start : start + size], group[chosen] - start, LifeData.rows_of(rows, chosen)


def worker_pool(jobs: int | None) -> Callable[[Iterable[Any]], Iterator[Any]]:
    """Runs joblib's delayed calls, and yields their results in order."""
    from joblib import Parallel

    if jobs == 0:
        raise RelfitError("jobs must be a number of workers, or -1 for one on each core")
    return Parallel(n_jobs=jobs, return_as="generator")


def fit_groups(
    data: LifeData,
    by: str,
    dist: str | Sequence[str] | None = None,
    *,
    confidence: float = 0.9,
    interval: str = "auto",
    sided: str = "two",
    b_life: Sequence[float] = (),
    gamma: Sequence[float] = (),
    at: Sequence[float] = (),
    jobs: int | None = None,
    progress: bool = False,
    **fitting: Any,
) -> GroupFits:
    """`compare` for each value of the column `by`. A group that cannot be fitted gets a row that says why.

    `jobs` is joblib's `n_jobs`, so the work follows any joblib backend, such as Dask's. The results do not
    depend on it. Wald and profile intervals are computed for many groups at once, and are far quicker.
    """
    from joblib import delayed
    from tqdm import tqdm

    if not isinstance(data, LifeData):
        raise RelfitError("groups are fitted from LifeData; read a file or a DataFrame with read_life")
    column = find_column(data.covariates, by)
    if column is None:
        raise RelfitError(
            f"there is no column '{by}' to group by; the data have "
            f"{', '.join(data.covariates) or 'no other columns'}"
        )
    workers = worker_pool(jobs)
    recipe = Recipe.given_to("fit_groups", fitting)
    questions = Questions(
        confidence=confidence, interval=interval, sided=sided, b_life=b_life, gamma=gamma, at=at
    )
    evidence = recipe.evidences(data)[0]
    # A mistake in the request is one error, not a failure of every group.
    evidence.place(recipe.condition(evidence.laws))
    others = {name: values for name, values in data.covariates.items() if name != column}
    doubtful = any(ignored_stresses(others, evidence.laws)) or len(evidence.modes[0]) > 1
    job = Job(dist, recipe, questions, doubtful)
    rows, unread = data.state(), data.source.unread if data.source else {}
    if data.source:  # a group that was left out is no fault of the others
        rows["source"] = replace(data.source, unread={}).to_dict()
    shares = list(_shares(rows, rows["covariates"][column], job.groups_per_share))
    done = workers(delayed(fit_share)(job, *each) for each in shares)
    count = sum(len(names) for names, _, _ in shares)
    # Unlike other bars, this one also shows in a log, since such runs are often left to a batch job.
    found = list(
        tqdm(chain.from_iterable(done), total=count, unit="group", disable=not progress, leave=False)
    )
    found += [not_fitted(job, label_of(name), why) for name, why in unread.items()]
    entries, answers = tuple(entry for own, _ in found for entry in own), tuple(each for _, each in found)
    result = GroupFits(column, entries, evidence.description(), job.assumptions(evidence.laws), answers)
    emit(result.warnings)
    return result
