"""The fraction failed over time, with no family assumed: the points of a probability plot."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from relfit.life.fit import LifeFit
from relfit.life.models.single import FastSingle
from relfit.numeric import Array, Mask, quiet

MOST_INTERVALS = 150  # Turnbull's estimate is slow, so more distinct ends than this are rounded outwards


class Points(NamedTuple):
    time: Array
    fraction: Array
    method: str


def _kaplan_meier(time: Array, failed: Array, count: Array, entry: Array) -> Points:
    from lifelines import KaplanMeierFitter

    if entry is not None:  # lifelines counts a unit at risk only after its entry, and refuses an empty start
        entry = np.where(entry < time, entry, np.nextafter(time, 0))
    survival = KaplanMeierFitter().fit(time, failed, weights=count, entry=entry).survival_function_
    after = 1 - survival.iloc[:, 0].to_numpy()
    before = np.append(0, after[:-1])
    # Each point sits halfway up its step, so that the last failure of a complete sample can be drawn.
    return Points(
        survival.index.to_numpy()[after > before], ((before + after) / 2)[after > before], "Kaplan–Meier"
    )


def _turnbull(lower: Array, upper: Array, count: Array) -> Points:
    from lifelines import KaplanMeierFitter

    ends = np.unique(np.concatenate([[0], lower, upper, [np.inf]]))
    if len(ends) > MOST_INTERVALS:
        ends = ends[np.unique(np.linspace(0, len(ends) - 1, MOST_INTERVALS).astype(int))]
        ends = np.union1d(ends, upper[upper < np.inf].max())
        lower, upper = (
            ends[np.searchsorted(ends, lower, side="right") - 1],
            ends[np.searchsorted(ends, upper)],
        )
    rows, row = np.unique(np.column_stack([lower, upper]), axis=0, return_inverse=True)
    # lifelines closes an interval at both ends, but a unit seen working at `lower` did not fail then.
    opened = np.where(rows[:, 0] < rows[:, 1], np.maximum(rows[:, 0] * (1 + 1e-9), 1e-300), rows[:, 0])
    fitted = KaplanMeierFitter().fit_interval_censoring(
        opened, rows[:, 1], weights=np.bincount(row.ravel(), count)
    )
    survival = fitted.survival_function_.min(axis=1)
    times = np.unique(upper[upper < np.inf])
    known = np.searchsorted(survival.index.to_numpy(), times, side="right") - 1
    return Points(
        times, 1 - survival.to_numpy()[np.maximum(known, 0)] * (known >= 0) - (known < 0), "Turnbull"
    )


def _carried(fit: LifeFit, times: Array) -> Array:
    """For each row, the time at the use condition by which as many would have failed."""
    if not fit.use:
        return times
    if isinstance(fit.model, FastSingle):
        return times * fit.factors(fit.use)
    tested, used = (
        fit.model.clock(fit.values, place) for place in (fit.evidence.rows.place, fit.evidence.place(fit.use))
    )
    carried = np.ravel(used.time_at(np.minimum(tested.logsf(times[:, None]), -1e-300)))
    return np.where((times > 0) & (times < np.inf), carried, times)


@quiet
def observed_fractions(fit: LifeFit, rows: Mask | None = None) -> Points:
    """The fraction failed: of some `rows` as they are, or of all, with their times carried to
    the use condition."""
    life, chosen = fit.evidence.life, slice(None) if rows is None else rows
    lower, upper, entry = (
        _carried(fit, times) if rows is None else times[rows]
        for times in (life.lower, life.upper, life.entry)
    )
    failed, count = life.failed[chosen], life.count[chosen]
    timed = (lower == upper)[failed].all()
    if not failed.any() or np.isnan(lower).any() or (entry.any() and not timed):
        return Points(np.empty(0), np.empty(0), "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not timed:
            return _turnbull(lower, upper, count)
        try:
            return _kaplan_meier(lower, failed, count, entry if entry.any() else None)
        except ValueError:  # under truncation, every unit at risk can fail before the others enter
            return Points(np.empty(0), np.empty(0), "")
