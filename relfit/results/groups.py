"""Every part number or lot in a file, analysed separately: the runner, and the table that it makes."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypeVar

import numpy as np

from relfit.data.labels import label_of
from relfit.data.names.headers import listed
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, hushed
from relfit.inference.estimate import Estimate
from relfit.numeric import Array, Given
from relfit.progress import progress_bar, showing_progress
from relfit.results.figures import revived
from relfit.results.meanings import meaning
from relfit.results.requirement import NOT_SHOWN, Verdict, judged_by_figure, read_requirement, worst_of
from relfit.results.result import Result, frame_of
from relfit.stored.fields import Added, As, Key, Name, filled, require
from relfit.stress.term import find_column

if TYPE_CHECKING:
    import pandas as pd

    from relfit.static import LifeAnswer


Entry = dict[str, Any]
Group = tuple[list[Entry], Entry]  # a group's rows in the table, and its answer
USUAL = ("mttf", "median", "b10")
_Entries = Annotated[tuple[Mapping[str, Any], ...], As(list[Any], lambda stored: tuple(revived(stored)))]
Figures = Annotated[Mapping[str, Any], As(dict[str, Any], revived)]
Done = TypeVar("Done")


class Outcome(NamedTuple):
    """What the analysis of one group alone gave."""

    entry: Entry  # its row in the table
    answer: Entry
    warnings: Sequence[RelfitWarning] = ()
    share: Any = None  # whatever else the total needs of it

    @classmethod
    def not_fitted(cls, why: str) -> Outcome:
        return cls({"name": "", "status": "unidentified", "note": why}, {"basis": [], "rejected": False})

    @property
    def is_fitted(self) -> bool:
        return "note" not in self.entry


class Share(NamedTuple):
    """The groups that one worker takes at a time."""

    names: list[Any]
    rows: Array  # of the whole table, group after group
    owner: Array  # each row's place in `names`


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Result):
    """`entries` has one JSON model entry for each group and family, and `answers` one answer a group."""

    kind = "groups"

    by: Name
    entries: Annotated[_Entries, filled]
    description: Annotated[Mapping[str, Any], Key("data")]
    assumptions: tuple[str, ...] = ()
    answers: Added[_Entries] = ()

    @classmethod
    def of(
        cls, by: str, groups: Sequence[Group], description: Mapping[str, Any], assumptions: Sequence[str] = ()
    ) -> Self:
        entries = tuple(entry for own, _ in groups for entry in own)
        answers = tuple(answer for _, answer in groups)
        return cls(by, entries, description, tuple(assumptions), answers)

    @cached_property
    def answer(self) -> Mapping[Any, LifeAnswer]:
        """For each group, the `answer` of its own comparison."""
        return self._by_group()

    @property
    def requirement(self) -> Verdict:
        """The worst group's verdict, and under `groups` each one's. A group with no life shows nothing."""
        known = {each["group"]: each["requirement"] for each in self.answers if "requirement" in each}
        if not known:
            return {}
        no_figures = dict.fromkeys(("bound", "value", "best_case"), np.nan)
        unknown = {**worst_of(known.values()), **no_figures, "verdict": NOT_SHOWN}
        groups = {group: known.get(group, unknown) for group in self.answer}
        return {**worst_of(groups.values()), "groups": groups}

    def asked(self, *, require: Mapping[str, float], at: Given = ()) -> Self:
        """With a verdict on each group. Groups keep no data, so it rests on the intervals that they have."""
        measure, target = read_requirement(require, max(np.atleast_1d(at).tolist(), default=None))
        if not any(measure.within(each).confidence for each in self.answers):
            raise RelfitError(
                f"these groups keep their figures but not their data, and hold none for {measure.name}; "
                "analyse the data again with --require"
            )
        answers = tuple(
            {**each, "requirement": judged_by_figure(measure, target, each)} for each in self.answers
        )
        return replace(self, answers=answers)

    def _by_group(self) -> dict[Any, Any]:
        return {each["group"]: {k: v for k, v in each.items() if k != "group"} for each in self.answers}

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        seen: dict[str, dict[Any, None]] = {}
        for entry in self.entries:
            for code in entry["warnings"].split():
                seen.setdefault(code, {})[entry["group"]] = None
        count = len({entry["group"] for entry in self.entries})
        source = Source.from_dict(self.description["source"])
        of_file, unread = (source.warnings, source.unread) if source else ((), {})
        return of_file + tuple(
            RelfitWarning(
                code, f"In {'every group' if len(groups) == count else listed(groups, 6)}, {meaning(code)}."
            )
            for code, groups in seen.items()
            if code != "doubtful_reading" and (code != "not_fitted" or len(groups) > len(unread))
        )

    def __repr__(self) -> str:
        return f"<GroupFits by {self.by!r}: {len(self.entries):,} fits>"

    def to_frame(self) -> pd.DataFrame:
        verdicts = self.requirement.get("groups")
        return frame_of(
            {**entry, "requirement": verdicts[entry["group"]]} if verdicts else entry
            for entry in self.entries
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group and family."""
        return self.to_frame()

    def to_dict(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "answer": self.answer,
            **({"requirement": self.requirement} if self.requirement else {}),
            "models": self.entries,
            "best": None,
            "data": self.description,
        }

    def verify(self) -> None:
        groups, about = list(dict.fromkeys(entry["group"] for entry in self.entries)), self.description
        require({"units", "time_unit", "source"} <= about.keys(), "'data' is incomplete")
        answered = [answer["group"] for answer in self.answers] or groups
        require(answered == groups, "'answers' and 'entries' are not of the same groups")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Totalled(GroupFits):
    """Groups whose figures add up. `entries` has one row a group."""

    total: Figures
    caveats: tuple[tuple[Name, str], ...]  # the code and the message of each warning

    @classmethod
    def totalling(cls, by: str, outcomes: Mapping[Any, Outcome], description: Entry, **own: Any) -> Self:
        entries, answers = [], []
        for group, each in outcomes.items():
            codes = joined_codes(caveat.code for caveat in each.warnings) if each.is_fitted else "not_fitted"
            entries.append(
                {"group": group, **each.entry, "warnings": codes, "note": each.entry.get("note", "")}
            )
            answers.append({"group": group, **each.answer})
        caveats = tuple(_summarised(outcomes))
        return cls(by, tuple(entries), description, answers=tuple(answers), caveats=caveats, **own)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return tuple(RelfitWarning(*each) for each in self.caveats)

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, and a last one for the total."""
        total = {key: each for key, each in self.total.items() if not isinstance(each, list)}
        # The columns follow the first row, which must be a full one.
        columns = frame_of(sorted(self.entries, key=lambda entry: bool(entry["note"]))).columns
        return frame_of([*self.entries, {"group": "(total)", **total}])[columns]


def _summarised(outcomes: Mapping[Any, Outcome]) -> Iterator[tuple[str, str]]:
    """What all groups are told is said once. Of each other kind, the first group's speaks for the rest."""
    fitted = [each.warnings for each in outcomes.values() if each.is_fitted]
    common = [caveat for caveat in fitted[0] if all(caveat in own for own in fitted)]
    yield from ((caveat.code, caveat.message) for caveat in common)
    messages: dict[str, dict[Any, str]] = {}
    for group, each in outcomes.items():
        if not each.is_fitted:  # in the reader's words, so that a group which it left out is named once
            yield "not_fitted", f"'{group}' was left out: {each.entry['note']}."
        for caveat in (caveat for caveat in each.warnings if caveat not in common):
            messages.setdefault(caveat.code, {}).setdefault(group, caveat.message)
    for code, by_group in messages.items():
        first, *others = by_group
        likewise = f" Likewise {listed(others, 8)}." if others else ""
        yield code, f"For {listed([first])}: {by_group[first]}{likewise}"


def group_column(columns: Mapping[str, Array], by: str) -> str:
    column = find_column(columns, by)
    if column is None:
        known = ", ".join(columns) or "no other columns"
        raise RelfitError(f"there is no column '{by}' to group by; the data have {known}")
    return column


def no_answer(group: Any) -> Entry:
    return {"group": group, **dict.fromkeys(USUAL, Estimate(np.nan)), "basis": [], "rejected": False}


def joined_codes(codes: Iterable[str]) -> str:
    return " ".join(sorted(set(codes)))


def _shares(labels: Array, size: int) -> Iterator[Share]:
    """The groups in order of appearance, `size` at a time."""
    distinct, first, group = np.unique(labels, return_index=True, return_inverse=True)
    names = list(map(label_of, distinct[np.argsort(first)].tolist()))
    group = np.argsort(np.argsort(first))[group]
    order = np.argsort(group, kind="stable")
    cuts = np.searchsorted(group[order], np.arange(0, len(names) + size, size))
    for index, start in enumerate(range(0, len(names), size)):
        rows = order[cuts[index] : cuts[index + 1]]
        yield Share(names[start : start + size], rows, group[rows] - start)


def _quietly(work: Callable[[], list[Done]]) -> list[Done]:
    with hushed(), showing_progress(False):
        return work()


def _spread(calls: Iterable[Callable[[], list[Done]]], jobs: int | None) -> Iterable[list[Done]]:
    if jobs == 0:
        raise RelfitError("jobs must be a number of workers, or -1 for one on each core")
    if jobs is None and "joblib" not in sys.modules:  # so no back end can have been chosen
        return map(_quietly, calls)
    from joblib import Parallel, delayed

    try:
        workers = Parallel(n_jobs=jobs, return_as="generator")
    except ValueError:  # some back ends can only return all results at the end
        workers = Parallel(n_jobs=jobs)
    return workers(map(delayed(_quietly), calls))


def run_groups(
    labels: Array, work_for: Callable[[Share], Callable[[], list[Done]]], size: int, jobs: int | None
) -> list[Done]:
    """Every group's result, in order. `work_for` packs a share of `size` groups into one call for a worker.

    The size is fixed, so that no result can depend on the number of workers.
    """
    shares = list(_shares(labels, size))
    done = chain.from_iterable(_spread(map(work_for, shares), jobs))
    return list(progress_bar(done, "groups", sum(len(share.names) for share in shares)))


def source_of_group(source: Source | None) -> Source | None:
    """A group that could not be read is no fault of the others."""
    return source and replace(source, unread={})


def _attempt(group: Any, work: Callable[[], Outcome]) -> list[tuple[Any, Outcome]]:
    try:
        return [(group, work())]
    except (ValueError, ArithmeticError) as error:  # a RelfitError is one; no group may stop the others
        return [(group, Outcome.not_fitted(str(error)))]


def run_alone(
    labels: Array,
    source: Source | None,
    work_for: Callable[[Any, Array], Callable[[], Outcome]],
    jobs: int | None,
) -> dict[Any, Outcome]:
    """`run_groups` one group at a time. `work_for` takes its name and its rows."""

    def attempt(share: Share) -> Callable[[], list[tuple[Any, Outcome]]]:
        return partial(_attempt, share.names[0], work_for(share.names[0], share.rows))

    found = dict(run_groups(labels, attempt, 1, jobs))
    if not any(each.is_fitted for each in found.values()):
        group, first = next(iter(found.items()))
        raise RelfitError(f"no group can be fitted; for {listed([group])}: {first.entry['note']}")
    return found | {name: Outcome.not_fitted(why) for name, why in (source.unread if source else {}).items()}
