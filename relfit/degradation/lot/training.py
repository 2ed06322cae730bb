"""The training lot and the question put to it: what all models of one analysis share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.degradation.lot.initial_values import Starts, regression_lots, start_groups
from relfit.degradation.lot.limits import Limits, parse_limits
from relfit.degradation.lot.outliers import find_outliers
from relfit.degradation.lot.sample import FEWEST_SPECIMENS, Sample, evenly
from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.numeric import Array, Ints, Mask, number
from relfit.reading.given import as_data
from relfit.reading.second_table import doubts_about_lot, lot_in
from relfit.results.fit import Stresses
from relfit.stored.fields import Added, AnyNumber, Finite, Positive, Range, array_of, filled, one_of, require
from relfit.stored.record import Record
from relfit.stress.ignored import ignored_stresses
from relfit.stress.laws import StressLaws
from relfit.stress.term import find_column

_Ranges = Annotated[Array, array_of(list[AnyNumber])]


def readings(given: object, **options: object) -> DegradationData:
    """A table is read, with the reader's `options`."""
    data = as_data(given, "degradation", **options)
    if not isinstance(data, DegradationData):
        raise RelfitError(f"degradation readings are needed, not a {type(data).__name__}")
    return data


@dataclass(frozen=True, eq=False)
class Training(Record):
    data: DegradationData
    limits: Annotated[tuple[Limits, ...], filled]  # lives are given for the first
    laws: StressLaws
    relative: bool
    initial: Finite | None
    covered: _Ranges | None = None  # the ranges of m0 and of s0 over its lots or sub-lots
    resampled: Starts | None = None  # its initial values in each replicate
    # "first" where each specimen starts at its first reading
    baseline: Added[Annotated[str, one_of(["first"])] | None] = None
    since: Added[Positive | None] = None  # earlier readings are not fitted
    most: Added[Annotated[int, Range(ge=1)] | None] = None  # at most so many specimens are fitted

    def _as_read(self, data: DegradationData, laws: StressLaws) -> Sample:
        sample = Sample.of(readings(data), laws, self.initial, from_first=bool(self.baseline))
        return replace(sample, limits=self.limits)

    @cached_property
    def _raw(self) -> Sample:
        return self._as_read(self.data, self.laws)

    def _as_ratios(self, sample: Sample, data: DegradationData) -> Sample:
        """Under relative limits each path is divided by its start. Destructive readings keep their unit."""
        if not self.relative:
            return sample
        if not sample.has_starts:
            raise RelfitError(
                "relative limits need readings at time 0; add them, give --initial VALUE, or take each "
                "specimen's first reading as its start with --baseline first"
            )
        mean = np.nanmean(sample.start)
        if not self._raw.paired:
            if mean <= 0:
                raise RelfitError("relative limits need an initial mean above 0; give absolute limits")
            return replace(sample, relative=True)
        own = np.where(sample.started, sample.start, mean)
        if (own == 0).any():
            unit = data.unit[sample.row[own == 0][0]]
            raise RelfitError(f"unit '{unit}' starts at 0, which has no multiples; give absolute limits")
        return replace(sample, value=sample.value / own[sample.specimen], start=own / own)

    @cached_property
    def whole(self) -> Sample:
        """All readings, those before `since` too."""
        return self._as_ratios(self._raw, self.data)

    def _fitted_part(self, whole: Sample) -> Sample:
        if self.since is None:
            return whole
        if whole.relative:
            raise RelfitError("with --since, destructive readings need absolute limits; give those")
        return whole.since(self.since)

    @cached_property
    def sample(self) -> Sample:
        return self._fitted_part(self.whole if self._chosen is None else self.whole.only(self._chosen))

    @cached_property
    def _chosen(self) -> Ints | None:
        return evenly(self.whole.units, self.most) if self.most and self.whole.units > self.most else None

    @property
    def sound(self) -> Mask:
        """Over `sample.paths`: the readings that are no outliers."""
        specimen, time, _ = self.whole.paths
        is_chosen = self._chosen is None or np.isin(specimen, self._chosen)
        return ~self.outliers[(time >= (self.since or 0)) & is_chosen]

    @cached_property
    def outliers(self) -> Mask:
        """Over `whole.paths`."""
        return find_outliers(self.whole)

    def prepare(self, lot: DegradationData) -> Sample:
        """Another lot, on the scales of this one."""
        return self._fitted_part(self.prepare_whole(lot))

    def prepare_whole(self, lot: DegradationData) -> Sample:
        lot = lot_in(readings(lot), self.data, as_ratios=self.relative and self._raw.paired)
        stressed = any(find_column(lot.covariates, column) for column in self.laws.columns)
        return self._as_ratios(self._as_read(lot, self.laws if stressed else StressLaws()), lot)

    def doubts_about(self, lot: DegradationData) -> list[RelfitWarning]:
        return list(doubts_about_lot(lot, self.data, self.laws.columns))

    def stresses(self, use: Mapping[str, float] | None) -> Stresses | None:
        return Stresses(self.laws, self.sample.stress, use) if self.laws else None

    def with_limits(self, limits: tuple[Limits, ...]) -> Training:
        return replace(self, limits=limits)

    def with_resamples(self, weights: Array, seed: int) -> Training:
        sample = self.sample
        if not sample.has_starts:
            return self
        lots = start_groups(sample, regression_lots(sample, seed)).moments(np.ones((1, sample.units)))[1:]
        covered = np.array([[each.min(), each.max()] for each in lots])
        found = replace(self, covered=covered, resampled=Starts.coarse(sample, weights))
        vars(found).update(_raw=self._raw, whole=self.whole, sample=sample)  # a large lot is slow to lay out
        return found

    def outside(self, lot: Sample) -> list[RelfitWarning]:
        """A warning if a lot starts unlike any that training saw, by more than chance explains."""
        if self.covered is None or not lot.has_starts:
            return []
        ours, theirs = self.sample.start[self.sample.started], lot.start[lot.started]
        chance = 3 * ours.std() * np.sqrt(1 / len(ours) + 1 / len(theirs)) + 1e-12 * abs(ours.mean())
        checks = [("m0", theirs.mean(), ours.mean(), chance)]
        checks += [("s0", theirs.std(ddof=1), ours.std(), chance / np.sqrt(2))] if len(theirs) > 1 else []
        found = [
            f"{name} = {number(value)} (training covered {number(low)} to {number(high)})"
            for (name, value, usual, margin), (low, high) in zip(checks, self.covered, strict=False)
            if not low <= value <= high and abs(value - usual) > margin
        ]
        message = f"The new lot has {' and '.join(found)}. Its prediction is an extrapolation."
        return warning_if(found, "lot_outside_training", message)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        sample, found = self.whole, {}
        lacking = int((~self._raw.started).sum())
        if not sample.has_starts:
            advice = (
                "If the readings are changes from a known start, give it with --initial (initial= in Python)."
            )
            if sample.time.min(initial=np.inf) <= 1 and not sample.destructive:
                advice = "If cycles count from 1, add --baseline first (baseline='first' in Python)."
            found["no_initial_readings"] = (
                "Too few specimens were read at time 0, so initial values are estimated from later "
                f"readings. {advice}"
            )
        elif sample.paired and lacking:
            use = (
                "are taken to start at the lot's mean" if self.relative else "add no initial value to the lot"
            )
            found["no_initial_readings"] = f"Specimens with no reading at time 0 ({lacking:,}) {use}."
        starts = sample.start[sample.started]
        if sample.has_starts and (failed := int((~sample.within(self.limits[0], starts)).sum())):
            found["initially_outside"] = (
                f"{failed:,} of {sample.started.sum():,} specimens are outside the limits at time 0. They "
                "count as failed from the start."
            )
        if not sample.drifts:
            found["no_drift"] = (
                "The readings show no clear drift on average, so a life found from one may be an artefact."
            )
        if sample.units < FEWEST_SPECIMENS:
            says = "one curve says nothing" if sample.units == 1 else f"{sample.units} curves say little"
            found["few_specimens"] = (
                f"This is the life of the mean curve: {says} of the spread between specimens, so do not rely "
                f"on B10 or on a reliability. For those, test {FEWEST_SPECIMENS} specimens or, better, 20."
            )
        elif sample.units < 10:
            found["few_specimens"] = (
                f"With {sample.units} specimens the intervals and the choice of model are rough."
            )
        own = [RelfitWarning(code, message) for code, message in found.items()]
        later = {name: values[self.data.time > 0] for name, values in self.data.covariates.items()}
        of_stress = *ignored_stresses(later, self.laws), *self.laws.cautions(sample.stress)
        return (*self.data.warnings, *own, *of_stress)

    def verify(self) -> None:
        for limits in self.limits:
            ends = [end for end in limits if end is not None]
            require(ends and all(type(end) in (int, float) for end in ends), "'limits' need a number")
            parse_limits(*limits)
        require(self.covered is None or self.covered.shape == (2, 2), "'covered' is not two ranges")
