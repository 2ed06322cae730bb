"""Data and stress laws, in the form that inference takes. Fits of several families share one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypedDict

import numpy as np

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.data.labels import labels_of
from relfit.data.life import LifeData
from relfit.data.names.headers import matches
from relfit.data.steps import Steps
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.replay import Replay
from relfit.life.prepare.lots import LotBlock, condensed, lot_blocks
from relfit.life.prepare.merging import MOST_ROWS, merged, pooled
from relfit.life.prepare.observations import UNKNOWN_MODE, Observations, Place, jacobians
from relfit.numeric import Array, Floats, Ints, quiet
from relfit.reading.second_table import doubt_unstated, steps_in, unit_of_steps
from relfit.stored.fields import Name, Sparse, require
from relfit.stored.record import Record
from relfit.stress.design import Design
from relfit.stress.ignored import ignored_stresses
from relfit.stress.laws import Condition, StressLaws
from relfit.stress.term import find_column

Data = LifeData | Counts | Handbook
_KEYS = {LifeData: "life", Counts: "counts", Handbook: "handbook"}
_NO_STRESS = Place(np.empty(0), np.zeros(()))


def _repeated_lots(lots: Counts, laws: StressLaws) -> Iterator[RelfitWarning]:
    stresses = [term.read(lots.covariates).tolist() for term in laws.terms]
    for column, labels in lots.covariates.items():
        if matches(column, "(lot|batch)(no|number|id|name)?"):
            tests = list(zip(labels.tolist(), *stresses, strict=True))
            if len(set(zip(tests, np.nan_to_num(lots.hours), strict=True))) > len(set(tests)):
                message = (
                    f"A '{column}' appears at several times, and each row counts as separate units. If the "
                    "rows are read-outs of the same units, give them to relfit life as intervals."
                )
                yield RelfitWarning("repeated_lots", message)


def data_caveats(
    data: Data, laws: StressLaws, tested: Mapping[str, Array], use: Condition | None
) -> list[RelfitWarning]:
    """The doubts about data and their stresses, whatever is fitted to them."""
    found = list(data.warnings)
    if laws:
        found += laws.cautions(tested)
        if use is not None:
            found += laws.cautions(use) + laws.outside(tested, use)
    if not isinstance(data, Handbook):
        found += ignored_stresses(data.covariates, laws)
    if isinstance(data, Counts):
        found += _repeated_lots(data, laws)
    return list(dict.fromkeys(found))


class _StoredEvidence(TypedDict):
    """The key of the data says what they are."""

    life: Sparse[LifeData]
    counts: Sparse[Counts]
    handbook: Sparse[Handbook]
    laws: StressLaws
    steps: Sparse[Steps]
    mode: Sparse[Name]


@dataclass(frozen=True, eq=False)
class Evidence(Record):
    layout = _StoredEvidence

    data: Data
    laws: StressLaws = field(default_factory=StressLaws)
    steps: Steps | None = None
    mode: str | None = None  # the column of failure modes, where the reader has not named it

    def __post_init__(self) -> None:
        if not isinstance(self.data, Data):
            raise RelfitError(f"a life is fitted to times or counts, not to {type(self.data).__name__}")
        if self.laws and isinstance(self.data, Handbook):
            raise RelfitError(
                "a handbook figure has no test condition, so no stress law applies; leave it out"
            )
        if self.steps and not any(find_column(self.steps.covariates, name) for name in self.laws.columns):
            example = next(iter(self.steps.covariates), "COLUMN")
            raise RelfitError(
                f"the steps need a law for their stress; add one, such as --stress {example}=power"
            )
        if self.steps:
            vars(self)["steps"] = steps_in(self.steps, self.time_unit)
        if self.laws:
            vars(self)["laws"] = self.laws.tested_at(self.tested)

    @cached_property
    def life(self) -> LifeData:
        if isinstance(self.data, Handbook):
            raise RelfitError("a handbook figure has no test data behind it; give counts or times for this")
        return self.data.as_life() if isinstance(self.data, Counts) else self.data

    @property
    def time_unit(self) -> str | None:
        return self.data.time_unit if isinstance(self.data, LifeData) else "h"

    def once(self, key: Hashable, work: Callable[[], Any]) -> Any:
        """For work that several models of these data share."""
        kept = vars(self).setdefault("_kept", {})
        return kept[key] if key in kept else kept.setdefault(key, work())

    # ---- Stress ----

    @cached_property
    def _followed(self) -> Ints:
        """Under step stress, each row's steps."""
        assert self.steps
        steps, life = self.steps, self.life
        column = find_column(life.covariates, steps.profile_column)
        if column is None and len(set(steps.profile)) > 1:
            raise RelfitError(
                f"the steps have several profiles; add a column '{steps.profile_column}' to the data"
            )
        named = column is not None and steps.profile[0] != ""
        table = steps.followed(
            life.covariates[column] if column and named else steps.profile[:1].repeat(len(life.count))
        )
        end = steps.end[table.max(axis=1)]
        for row in np.flatnonzero(life.last_seen > end)[:1]:
            raise RelfitError(
                f"a unit was seen at {life.last_seen[row]:g}, after its last step ended at {end[row]:g}; "
                "extend that step, or check the time unit"
            )
        return table

    @cached_property
    def stresses(self) -> Mapping[str, Array]:
        """For each row; under step stress, for each row and step."""
        if not self.steps:
            return self.life.covariates
        table = np.where(self._followed < 0, self._followed[:, :1], self._followed)
        steady = {
            name: np.broadcast_to(cells[:, None], table.shape) for name, cells in self.life.covariates.items()
        }
        return steady | {name: cells[table] for name, cells in self.steps.covariates.items()}

    @cached_property
    def tested(self) -> Mapping[str, Array]:
        """The stresses that units were under, as plain columns."""
        if not self.steps:
            return self.life.covariates
        reached = (self._followed >= 0) & (self.steps.start[self._followed] < self.life.last_seen[:, None])
        return {name: cells[reached] for name, cells in self.stresses.items()}

    @cached_property
    def design(self) -> Design:
        """Centred amid the failures, where the location is known best."""
        if self.steps:
            return Design.of(self.laws, self.tested, np.ones(len(next(iter(self.tested.values())))))
        life = self.life
        return Design.of(
            self.laws, life.covariates, life.count * (life.failed + 1e-3) if self.laws else life.count
        )

    def place(self, condition: Condition | None) -> Place:
        if not self.laws:
            return _NO_STRESS
        return Place(*self.design.at(self.laws.needed(condition)))

    @cached_property
    def centre(self) -> Place:
        """Amid the tested stresses."""
        offset = self.design.offset.mean() if self.laws and not self.steps else 0.0
        return Place(np.zeros(len(self.laws.slopes)), np.asarray(offset))

    @cached_property
    def level(self) -> Ints:
        """Rows under the same stresses have the same number."""
        if not self.laws:
            return np.zeros(len(self.life.count), dtype=int)
        stresses = [term.read(self.stresses) for term in self.laws.terms]
        keys = np.column_stack([*stresses, self._followed] if self.steps else stresses)
        return np.unique(keys[:, 0] if keys.shape[1] == 1 else keys, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def typical_condition(self) -> dict[str, Any] | None:
        """The middle of the tested stresses, for decisions in which the use condition must have no say."""
        levels = {term: np.sort(term.read(self.tested)) for term in self.laws.terms}
        return {term.column: term.shown(each[len(each) // 2]) for term, each in levels.items()} or None

    def condition_of(self, row: int) -> dict[str, Any]:
        return {
            term.column: term.shown(np.ravel(term.read(self.stresses)[row])[0]) for term in self.laws.terms
        }

    # ---- Failure modes ----

    @cached_property
    def mode_column(self) -> str | None:
        if not isinstance(self.data, LifeData):
            return None
        named = self.mode or (self.data.source and self.data.source.columns.get("mode"))
        found = find_column(self.data.covariates, named) if named else None
        if self.mode and not found:
            raise RelfitError(f"there is no column '{self.mode}' of failure modes; check its name")
        return found

    @cached_property
    def modes(self) -> tuple[list[str], Ints]:
        """The modes that units failed by, and each row's."""
        mode = np.full(len(self.life.count), UNKNOWN_MODE)
        if self.mode_column is None:
            return [], mode
        labels, index = labels_of(self.life.covariates[self.mode_column][self.life.failed])
        names = [label for label in labels if label]
        mode[self.life.failed] = np.array(
            [names.index(each) if each else UNKNOWN_MODE for each in labels], dtype=int
        )[index]
        return names, mode

    # ---- Lots ----

    @cached_property
    def lots(self) -> tuple[list[str], Ints]:
        """The lots' names, and each row's lot."""
        if not isinstance(self.data, LifeData) or self.data.lot_column is None:
            return [], np.empty(0, dtype=int)
        names, lot = labels_of(self.data.covariates[self.data.lot_column])
        return [name or "(blank)" for name in names], lot

    @cached_property
    def distinct_in_lots(self) -> Observations:
        """As `distinct`, but with the lots kept apart."""
        names, lot = self.lots
        return merged(self.rows, self.level * len(names) + lot) if names else self.distinct

    @cached_property
    def lot_blocks(self) -> list[LotBlock]:
        """Few enough rows for a model that integrates over each lot's effect."""
        return [condensed(each, self.level) for each in lot_blocks(self.rows)]

    # ---- Rows ----

    @cached_property
    def rows(self) -> Observations:
        life, design = self.life, self.design
        if self.steps:
            steps, table = self.steps, self._followed
            x, offset = design.at(self.stresses)
            length = np.where(table < 0, 0, np.minimum(steps.end - steps.start, 1e300)[table])
            place = Place(x.mT[:, :, None], offset[:, None], steps.start[table][:, None], length[:, None])
        else:
            place = Place(design.x[..., None], design.offset[:, None])
        place = place._replace(lot=self.lots[1] if self.lots[0] else None)
        return Observations(life.lower, life.upper, life.entry, life.count, self.modes[1], place)

    @cached_property
    @quiet
    def log_times(self) -> LogTimes:
        life = self.life
        if self.laws or life.entry.any():
            return self.rows.log_times
        return LogTimes(np.log(life.lower), np.log(life.upper), life.count, np.empty((0, len(life.count))))

    @cached_property
    def jacobians(self) -> Floats:
        return jacobians(self.life.lower, self.life.upper)

    @cached_property
    def distinct(self) -> Observations:
        """With equal rows merged, in an order that no law or model changes, so that they line
        up for stacking."""
        return merged(self.rows, self.level)

    @cached_property
    def coarse(self) -> Observations:
        """Few enough rows for a model with no analytic derivatives."""
        return (
            self.distinct
            if len(self.life.count) <= MOST_ROWS
            else pooled(self.rows, self.level, thrifty=True)
        )

    @cached_property
    def replay(self) -> Replay | None:
        if isinstance(self.data, Counts):  # lots stay apart even when tested alike, so that a rogue one shows
            failed, survived = (
                np.flatnonzero(self.data.failures),
                np.flatnonzero(self.data.units - self.data.failures),
            )
            return Replay.of(self.log_times, np.concatenate([failed, survived])) or Replay.of(
                self.log_times, self.level
            )
        return Replay.of(self.log_times, self.level)

    @cached_property
    def failed_fraction(self) -> float:
        """The largest share of units that failed under one condition."""
        if isinstance(self.data, Handbook):
            return self.data.probability
        life = self.life
        if not self.laws:
            return life.failures / life.units
        level = self.level
        return float((np.bincount(level, life.count * life.failed) / np.bincount(level, life.count)).max())

    def caveats(self, use: Condition | None) -> list[RelfitWarning]:
        found = data_caveats(self.data, self.laws, self.tested if self.laws else {}, use)
        if self.steps and self.steps.source:
            found += self.steps.source.warnings
            found += doubt_unstated(unit_of_steps(self.steps), self.time_unit, "the steps", "the test")
        return found

    def description(self) -> dict[str, Any]:
        """How the input was understood, for the JSON form."""
        if isinstance(self.data, Handbook):
            return self.data.state()
        life = self.life
        return {
            "units": life.units,
            "failures": life.failures,
            "survivors": life.units - life.failures,
            "dead_on_arrival": life.dead_on_arrival,
            "time_unit": life.time_unit,
            "source": life.source and life.source.to_dict(),
        }

    def pack(self) -> dict[str, Any]:
        return super().pack() | {_KEYS[type(self.data)]: self.data}

    @classmethod
    def unpack(cls, packed: dict[str, Any]) -> Self:
        given = [packed.pop(key) for key in _KEYS.values() if key in packed]
        require(len(given) == 1, "it needs exactly one of 'life', 'counts' and 'handbook'")
        return cls(*given, **packed)

    def verify(self) -> None:
        require(not self.mode or self.mode_column, f"'mode' names no column: '{self.mode}'")
