"""Every part number or lot in a file, fitted separately, in one table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.estimate import Estimate
from relfit.inference.result import Result, frame_of
from relfit.life.candidates import families_named
from relfit.life.doubts import doubts
from relfit.life.evidence import Evidence
from relfit.life.fitting import Recipe
from relfit.life.group_work import Job, fit_share
from relfit.life.laws import StressLaws, StressSpec, find_column
from relfit.life.questions import Questions
from relfit.numeric import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Result):
    """`entries` has one JSON model entry for each group and family."""

    kind = "groups"

    by: str
    entries: tuple[Mapping[str, Any], ...]
    description: Mapping[str, Any]
    assumptions: tuple[str, ...] = ()

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        seen = Counter(
            code
            for _, code in dict.fromkeys((e["group"], c) for e in self.entries for c in e["warnings"].split())
        )
        groups = len({entry["group"] for entry in self.entries})
        return tuple(
            RelfitWarning(
                code, f"In {count:,} of {groups:,} group(s), as listed. Fit one alone for the full message."
            )
            for code, count in seen.items()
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
        return {"by": self.by, "models": self.entries, "best": None, "data": self.description}

    def state(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "entries": self.entries,
            "data": self.description,
            "assumptions": self.assumptions,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        entries = tuple(
            {key: _revive(key, value) for key, value in entry.items()} for entry in state["entries"]
        )
        return cls(state["by"], entries, state["data"], tuple(state["assumptions"]))


def _revive(key: str, value: Any) -> Any:
    if key in ("group", "note"):
        return value
    if isinstance(value, Mapping):
        return (
            Estimate.from_dict(value)
            if "confidence" in value
            else {k: _revive("", v) for k, v in value.items()}
        )
    return np.nan if value is None else float(value) if value in ("Infinity", "-Infinity") else value


def _label(value: str | float) -> str | float:
    """Lot 7, not 7.0; and a blank for a blank."""
    if isinstance(value, float) and (value.is_integer() or math.isnan(value)):
        return "" if math.isnan(value) else int(value)
    return value


def _shares(
    rows: Mapping[str, Any], labels: Array, size: int
) -> Iterator[tuple[list[Any], Array, dict[str, Any]]]:
    """Groups in order of appearance, `size` at a time: their names, each row's group, and the rows."""
    distinct, first, group = np.unique(labels, return_index=True, return_inverse=True)
    names, group = (
        list(map(_label, distinct[np.argsort(first)].tolist())),
        np.argsort(np.argsort(first))[group],
    )
    order = np.argsort(group, kind="stable")
    cuts = np.searchsorted(group[order], np.arange(0, len(names) + size, size))
    for index, start in enumerate(range(0, len(names), size)):
        chosen = order[cuts[index] : cuts[index + 1]]
        yield names[start : start + size], group[chosen] - start, LifeData.rows_of(rows, chosen)


def fit_groups(
    data: LifeData,
    by: str,
    dist: str | Sequence[str] | None = None,
    *,
    stress: StressSpec | None = None,
    fixed: Mapping[str, float] | None = None,
    temp_unit: str | None = None,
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
    from joblib import Parallel, delayed
    from tqdm import tqdm

    if not isinstance(data, LifeData):
        raise RelfitError("groups are fitted from LifeData; read a file or a DataFrame with read_life")
    column = find_column(data.covariates, by)
    if column is None:
        raise RelfitError(
            f"there is no column '{by}' to group by; the data have "
            f"{', '.join(data.covariates) or 'no other columns'}"
        )
    if jobs == 0:
        raise RelfitError("jobs must be a number of workers, or -1 for one on each core")
    recipe, laws = Recipe(**fitting), StressLaws.parse(stress, fixed, temp_unit)
    questions = Questions(
        confidence=confidence, interval=interval, sided=sided, b_life=b_life, gamma=gamma, at=at
    )
    evidence = Evidence(data, laws)
    # A mistake in the request is one error, not a failure of every group.
    evidence.contrast(laws.condition(recipe.use) if recipe.use else None)
    others = {name: values for name, values in data.covariates.items() if name != column}
    doubtful = any(doubts(others, laws))
    job = Job(tuple(families_named(dist, recipe.shape)), recipe, laws, questions, doubtful)
    rows = data.state()
    shares = list(_shares(rows, rows["covariates"][column], job.groups_per_share))
    entries: list[Mapping[str, Any]] = []
    with tqdm(
        total=sum(len(share[0]) for share in shares),
        unit="group",
        disable=not progress,
        leave=False,
        mininterval=0.5,
    ) as bar:
        done = Parallel(n_jobs=jobs, return_as="generator")(
            delayed(fit_share)(job, *share) for share in shares
        )
        for found in done:
            entries += found
            bar.update(len(found) // len(job.families))
    result = GroupFits(column, tuple(entries), evidence.description(), job.assumptions())
    emit(result.warnings)
    return result
