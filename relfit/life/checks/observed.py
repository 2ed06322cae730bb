"""The fraction failed over time, with no family assumed: the points of a probability plot."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relfit.inference.kept import kept
from relfit.inference.turnbull import turnbull
from relfit.library_notices import hushed_libraries
from relfit.life.fits.base import LifeFit
from relfit.life.models.single import FastSingle
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.merging import pooled
from relfit.life.prepare.observations import Observations
from relfit.numeric import Floats, Ints, Mask, quiet

MOST_ROWS = 5000  # beyond this, close times are pooled, by far less than a plot can show
MOST_STRETCHES = 20


class Points(NamedTuple):
    time: Floats
    fraction: Floats
    method: str


def _kaplan_meier(lower: Floats, upper: Floats, count: Floats, entry: Floats) -> tuple[Floats, Floats]:
    from lifelines import KaplanMeierFitter

    with hushed_libraries():
        fitted = KaplanMeierFitter().fit(
            lower, upper < np.inf, weights=count, entry=entry if entry.any() else None
        )
    survival = fitted.survival_function_
    after = 1 - survival.iloc[:, 0].to_numpy()
    before = np.append(0, after[:-1])
    # Each point sits halfway up its step, so that the last failure of a complete sample can be drawn.
    return survival.index.to_numpy()[after > before], ((before + after) / 2)[after > before]


def _stretches(rows: Observations) -> list[Ints]:
    """The rows of each stretch of ages through which some unit was always at risk, if it has failures."""
    watched = np.flatnonzero((rows.entry < rows.lower) | (rows.upper < np.inf))
    order = watched[np.argsort(rows.entry[watched], kind="stable")]
    # A unit seen working at an age carries the stretch on to one that enters at that age.
    alive_until = np.where(rows.lower == rows.upper, np.nextafter(rows.lower, 0), rows.lower)[order]
    gaps = np.flatnonzero(rows.entry[order[1:]] > np.maximum.accumulate(alive_until)[:-1])
    failing = [each for each in np.split(order, gaps + 1) if (rows.upper[each] < np.inf).any()]
    return sorted(sorted(failing, key=len)[-MOST_STRETCHES:], key=lambda each: rows.entry[each[0]])


def _estimates(rows: Observations) -> list[tuple[float, Points]]:
    """For each stretch, its first age, and the fraction failed of the units that lived to that age."""
    timed = ((rows.lower == rows.upper) | (rows.upper == np.inf)).all()
    estimator, method = (_kaplan_meier, "Kaplan–Meier") if timed else (turnbull, "Turnbull")
    return [
        (each.entry[0], Points(*estimator(each.lower, each.upper, each.count, each.entry), method))
        for each in map(rows.select, _stretches(rows))
    ]


def _few(rows: Observations) -> Observations:
    return rows if len(rows.count) <= MOST_ROWS else pooled(rows, np.zeros(len(rows.count), dtype=int))


def carried(fit: LifeFit, rows: Observations) -> Observations:
    """With each time replaced by that at the use condition by which as many would have failed."""
    in_use, times = fit.evidence.place(fit.use), np.array([rows.lower, rows.upper, rows.entry])
    if isinstance(fit.model, FastSingle):
        shift = fit.model.components[0].shift
        moved = times * np.exp(np.ravel(shift(fit.values, in_use) - shift(fit.values, rows.place)))
    else:
        tested, used = (fit.model.clock(fit.values, place) for place in (rows.place, in_use))
        alike = [np.ravel(used.time_at(np.minimum(tested.logsf(each[:, None]), -1e-300))) for each in times]
        moved = np.where((times > 0) & (times < np.inf), alike, times)
    return replace(rows, lower=moved[0], upper=moved[1], entry=moved[2])


@kept()  # a report draws the same data on the paper of every model
def _rows(evidence: Evidence) -> Observations:
    return pooled(evidence.rows, evidence.level) if len(evidence.life.count) > MOST_ROWS else evidence.rows


@kept()
def _as_tested(evidence: Evidence) -> list[tuple[float, Points]]:
    return _estimates(_rows(evidence))


def _at_use(fit: LifeFit) -> list[tuple[float, Points]]:
    if not fit.use:
        return _as_tested(fit.evidence)
    rows = carried(fit, _rows(fit.evidence))
    return [] if np.isnan(rows.lower).any() else _estimates(_few(rows))


@quiet
def observed_fractions(fit: LifeFit, rows: Mask | None = None) -> Points:
    """The fraction failed: of the `rows` of one stress level, or of all, carried to the use condition.

    The data cannot tell how many failed before anyone watched, so that share is the fit's own.
    """
    evidence = fit.evidence
    estimates = _at_use(fit) if rows is None else _estimates(_few(evidence.rows.select(np.flatnonzero(rows))))
    if not estimates:
        return Points(np.empty(0), np.empty(0), "")
    if estimates[-1][0] == 0:
        return estimates[0][1]
    life = fit.model.life_at(
        fit.theta[:, 0], fit.use if rows is None else evidence.condition_of(int(rows.argmax()))
    )
    return Points(
        np.concatenate([points.time for _, points in estimates]),
        np.concatenate([life.cdf(start) + life.sf(start) * points.fraction for start, points in estimates]),
        f"{estimates[0][1].method}, from the fit at entry",
    )
