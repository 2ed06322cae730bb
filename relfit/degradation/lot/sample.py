"""Readings laid out for fitting: by specimen, by stress level and by time section."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.lot.limits import Limits
from relfit.errors import RelfitError
from relfit.numeric import Array, Ints, Mask
from relfit.stress.design import Design, gives_every_slope
from relfit.stress.laws import StressLaws

FEWEST_SPECIMENS = 5  # in a sample or a lot, for its spread to mean anything
FEWEST_LOTS = 4  # to estimate separate coefficients for a lot's initial mean m0 and deviation s0
MOST_SECTIONS = 30
_MOST_LINED_UP = 400  # specimens, which are plenty for a rough guess


class BySpecimen:
    """Rows in order of their specimens, for sums within specimens and weighted sums across them."""

    def __init__(self, specimen: Array) -> None:
        self.owners, self.first, self.index, self.count = np.unique(specimen, True, True, True)
        self.last = self.first + self.count - 1

    def padded(self, values: Array) -> Array:
        """A line for each specimen, filled out with zeros."""
        table = np.zeros((len(self.count), self.count.max()), dtype=values.dtype)
        table[self.index, np.arange(len(values)) - self.first[self.index]] = values
        return table

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.first, axis=-1)

    def total(self, weights: Array, values: Array) -> Array:
        return (weights[:, self.owners] * self.sums(values)).sum(axis=-1)


def mean_by(group: Array, values: Array) -> Array:
    return np.bincount(group, values) / np.bincount(group)


def evenly(count: int, most: int) -> Ints:
    """The indices of a systematic sample of at most `most` out of `count` specimens.

    Specimens are sorted by stress and final reading, so this represents them better than a random sample.
    """
    return ((np.arange(min(most, count)) + 0.5) * max(count / most, 1)).astype(int)


def apart(theirs: Mapping[str, Array], ours: Collection[str]) -> dict[str, Array]:
    """The user's columns, with any whose name clashes with one of `ours` renamed to column:NAME."""
    return {f"column:{name}" if name in ours else name: values for name, values in theirs.items()}


def _sections(time: Array, specimen: Array) -> Array:
    """Number the sections: readings at one time or, where specimens' times differ, in one quantile bin."""
    distinct, exact = np.unique(time, return_inverse=True)
    each = np.unique(specimen, return_counts=True)[1]
    shared = len(distinct) <= min(len(time) / 2, max(2 * each.max(), MOST_SECTIONS))
    if shared or len(distinct) == each.max():
        return exact
    count = int(np.clip(np.median(each) if each.max() > 1 else len(time) // 8, 2, MOST_SECTIONS))
    edges = np.quantile(time, np.arange(1, count) / count)
    return np.unique(np.searchsorted(edges, time), return_inverse=True)[1]


def _stresses(data: DegradationData, laws: StressLaws, later: Mask) -> dict[str, Array]:
    """The stress on each specimen. What a row at time 0 says is ignored: nothing has aged yet."""
    found = {}
    for term in laws.terms:
        values = term.read({name: column[later] for name, column in data.covariates.items()})
        found[term.column] = np.full(data.units, values[0])
        found[term.column][data.specimen[later]] = values
        changed = found[term.column][data.specimen[later]] != values
        if changed.any():
            raise RelfitError(
                f"'{term.column}' changes within unit '{data.unit[later][changed][0]}', and each specimen "
                "must stay at one stress; give the set value, and different specimens different labels"
            )
    return found


@dataclass(frozen=True)
class Sample:
    """`specimen`, `time` and `value` hold the readings after time 0; the other arrays run over specimens."""

    specimen: Array
    time: Array
    value: Array
    start: Array  # the reading at time 0, or NaN
    row: Array  # where the specimen begins in the data
    lot: Array
    stress: Mapping[str, Array]
    laws: StressLaws
    limits: tuple[Limits, ...] = ()
    relative: bool = False  # whether the limits are multiples of the mean start

    @classmethod
    def of(cls, data: DegradationData, laws: StressLaws, initial: float | None, from_first: bool) -> Sample:
        """With `from_first`, each specimen's time counts from its first reading."""
        rows = BySpecimen(data.specimen)
        time = data.time - data.time[rows.first][rows.index] if from_first else data.time
        later = time > 0
        start = np.where(later[rows.first], np.nan if initial is None else initial, data.value[rows.first])
        stress = _stresses(data, laws, later) if later.any() else {}
        # Specimens are ordered by their readings, so neither labels nor row order change a seeded result.
        order = np.lexsort((rows.sums(data.value), data.value[rows.last], time[rows.last], *stress.values()))
        specimen = np.argsort(order)[data.specimen[later]]
        by_specimen = np.argsort(specimen, kind="stable")
        lot = np.zeros(data.readings) if data.lot is None else data.lot
        return cls(
            specimen[by_specimen],
            time[later][by_specimen],
            data.value[later][by_specimen],
            start[order],
            rows.first[order],
            np.unique(lot[rows.first[order]], return_inverse=True)[1],
            {name: values[order] for name, values in stress.items()},
            laws if stress else StressLaws(),
        )

    @property
    def units(self) -> int:
        return len(self.start)

    @cached_property
    def rows(self) -> BySpecimen:
        return BySpecimen(self.specimen)

    @cached_property
    def started(self) -> Array:
        return ~np.isnan(self.start)

    @cached_property
    def paired(self) -> bool:
        """Whether most specimens that were read later also have a reading at time 0."""
        return not len(self.time) or bool(self.started[self.rows.owners].mean() >= 0.5)

    @cached_property
    def destructive(self) -> bool:
        return bool((np.bincount(self.specimen, minlength=self.units) + self.started).max() == 1)

    @cached_property
    def has_starts(self) -> bool:
        """Whether the readings at time 0 can stand for the lot's initial values."""
        return bool(self.started.sum() >= (1 if self.paired or self.destructive else FEWEST_SPECIMENS))

    @cached_property
    def common_start(self) -> float | None:
        known = self.start[self.started]
        return float(known[0]) if self.paired and np.ptp(known) == 0 else None

    @cached_property
    def copied_starts(self) -> Mask:
        """Over `paths`: in a destructive test whose starts are all one value, all of them but the first.

        They were rounded or copied, so they share one error. Taken singly they would deny all scatter.
        """
        _, time, value = self.paths
        is_start = time == 0
        are_copies = self.destructive and len(np.unique(value[is_start])) == 1
        return is_start & (np.cumsum(is_start) > 1) & are_copies

    @cached_property
    def enough_lots(self) -> bool:
        sizes = np.bincount(self.lot, self.started)
        return bool(len(sizes) >= FEWEST_LOTS and sizes.min() >= FEWEST_SPECIMENS and not self.laws)

    @cached_property
    def paths(self) -> tuple[Array, Array, Array]:
        """The specimen, time and value of every reading, those at time 0 included."""
        started = np.flatnonzero(self.started)
        specimen = np.concatenate([started, self.specimen])
        order = np.argsort(specimen, kind="stable")
        time = np.concatenate([np.zeros(len(started)), self.time])
        return specimen[order], time[order], np.concatenate([self.start[started], self.value])[order]

    @cached_property
    def level(self) -> Array:
        if not self.stress:
            return np.zeros(self.units, dtype=int)
        return np.unique(np.column_stack([*self.stress.values()]), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def section(self) -> Array:
        """The section of each reading, numbered by stress level and then by time."""
        found, level, taken = np.zeros(len(self.time), dtype=int), self.level[self.specimen], 0
        for each in np.unique(level):
            here = level == each
            found[here] = taken + _sections(self.time[here], self.specimen[here])
            taken = found.max() + 1
        return found

    @cached_property
    def section_times(self) -> Array:
        first = self.time[np.unique(self.section, return_index=True)[1]]
        return first + mean_by(self.section, self.time - first[self.section])  # exact where times are equal

    @cached_property
    def section_owner(self) -> Array:
        """One specimen of each section, from which to look up the section's stress."""
        return self.specimen[np.unique(self.section, return_index=True)[1]]

    def absolute(self, limits: Limits) -> Limits:
        """The limits in the unit of the readings, if they were given as multiples of the mean start."""
        return limits.times(np.nanmean(self.start)) if self.relative else limits

    def within(self, limits: Limits, value: Array) -> Array:
        return self.absolute(limits).hold(value)

    def stress_of(self, specimens: Ints) -> dict[str, Array]:
        return {name: values[specimens] for name, values in self.stress.items()}

    def only(self, specimens: Ints) -> Sample:
        """The sample of just these specimens, whose indices must be ascending."""
        kept = np.isin(self.specimen, specimens)
        return replace(
            self,
            specimen=np.searchsorted(specimens, self.specimen[kept]),
            time=self.time[kept],
            value=self.value[kept],
            start=self.start[specimens],
            row=self.row[specimens],
            lot=np.unique(self.lot[specimens], return_inverse=True)[1],
            stress=self.stress_of(specimens),
        )

    def since(self, time: float) -> Sample:
        """Without the readings before this time, and so without the starts."""
        kept = self.time >= time
        later = {name: getattr(self, name)[kept] for name in ("specimen", "time", "value")}
        return replace(self, start=np.full(self.units, np.nan), **later)

    @cached_property
    def stopped(self) -> Array:
        """The indices of the last readings of specimens that were taken off test on failing.

        Such a record ends early, at a value more extreme than any after which a specimen stayed on test.
        Unless most early endings are like that, they are all taken for accidental gaps.
        """
        if len(self.time) == len(self.rows.first):
            return np.empty(0, dtype=int)
        last, went_on = self.rows.last, self.value[:-1][np.diff(self.specimen) == 0]
        final = np.zeros(self.level.max() + 1, dtype=int)
        np.maximum.at(final, self.level[self.specimen], self.section)
        early = last[self.section[last] < final[self.level[self.rows.owners]]]
        beyond = early[(self.value[early] > went_on.max()) | (self.value[early] < went_on.min())]
        return beyond if 2 * len(beyond) > len(early) else early[:0]

    @cached_property
    def complete(self) -> Array:
        """Which readings come no later than the first removal on failure. Later ones are survivors'."""
        end = np.full(self.level.max() + 1, np.inf)
        np.minimum.at(end, self.level[self.specimen[self.stopped]], self.section[self.stopped])
        return self.section <= end[self.level[self.specimen]]

    @cached_property
    def drifts(self) -> bool:
        """Whether the mean change is more than twice its standard error, or cannot be judged."""
        specimen, time, value = self.paths
        rows = BySpecimen(specimen)
        change = (value[rows.last] - value[rows.first])[rows.count > 1]
        if self.destructive:
            # Hot arms are short and drift most, which hides the drift. So time is a share of its own arm.
            level, length = self.level[specimen], np.full(self.level.max() + 1, 1e-300)
            np.maximum.at(length, level, time)
            share = time / length[level]
            change = (share - share.mean()) * (value - value.mean())
        if len(change) < FEWEST_SPECIMENS or not len(self.time):
            return True
        return bool(abs(change.mean()) > 2 * change.std(ddof=1) / np.sqrt(len(change)))

    @cached_property
    def design(self) -> Design:
        """A row for each specimen."""
        return Design.of(self.laws, self.stress, np.ones(self.units))

    @property
    def slopes(self) -> int:
        return len(self.design.x)

    @property
    def tells_slopes(self) -> bool:
        return gives_every_slope(self.design.x, np.isin(np.arange(self.units), self.specimen))

    def log_pace(self, slopes: Array) -> Array:
        """ln of how much faster each specimen ages than at the mean stress, for standardised slopes."""
        from_known = self.design.offset.mean() - self.design.offset[None]
        return from_known - slopes @ self.design.x if self.slopes else from_known

    @cached_property
    def rough_slopes(self) -> Array:
        """Where a search for the slopes begins: of many tried, those that best line the readings up by age.

        From slopes of 0, short hot arms can make the drift seem to go the other way, and a search is lost.
        """
        if not self.slopes:
            return np.zeros(0)
        some = np.isin(self.paths[0], evenly(self.units, _MOST_LINED_UP))
        specimen, time, value = (each[some] for each in self.paths)
        # Specimens may differ far more than they drift, so each is compared with itself where it can be.
        group = 0 * specimen if self.destructive else BySpecimen(specimen).index
        change = value - mean_by(group, value)[group]

        def agreement(slopes: Array) -> float:
            age = time * np.exp(self.log_pace(slopes[None])[0, specimen])
            age -= mean_by(group, age)[group]
            return float(abs(age @ change) / (np.linalg.norm(age) + 1e-300))

        return max(np.random.default_rng(0).normal(0, 3, (40 * self.slopes, self.slopes)), key=agreement)

    def correlation(self) -> tuple[Array, Array]:
        """The times of the sections, and the correlation between readings of one specimen at each pair."""
        if self.destructive or self.level.any() or self.units < 3 or not len(self.time):
            return np.empty(0), np.empty((0, 0))
        count = len(self.section_times)
        shown = np.unique(np.linspace(0, count - 1, MOST_SECTIONS).round().astype(int))
        values = np.full((self.units, len(shown) + 1), np.nan)
        values[:, 0] = self.start
        kept = np.isin(self.section, shown)
        values[self.specimen[kept], 1 + np.searchsorted(shown, self.section[kept])] = self.value[kept]
        varies = np.fmax.reduce(values) > np.fmin.reduce(values)
        values = values[:, varies]
        seen, centred = 1.0 - np.isnan(values), np.nan_to_num(values - np.nanmean(values, axis=0))
        pairs, sums = seen.T @ seen, centred.T @ seen
        with np.errstate(all="ignore"):
            squares = (centred**2).T @ seen - sums**2 / pairs
            matrix = (centred.T @ centred - sums * sums.T / pairs) / np.sqrt(squares * squares.T)
        times = np.append(0, self.section_times[shown])
        return times[varies], np.where(pairs > 2, matrix.clip(-1, 1), np.nan)
