"""Failures that were found at inspections, and so happened at some time since the one before."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relfit.data.names import words
from relfit.numeric import counted
from relfit.reading.cells.column import joint
from relfit.reading.life.times import Lives
from relfit.reading.table.table import Table

FEW_TIMES, CROWDED = 10, 3  # so few times, with this many failures at a typical one, are not exact


def as_inspected(table: Table, lives: Lives) -> Lives:
    """Each group and stress has its own inspections: the times of its rows of failures, even of none."""
    exact, lower = np.flatnonzero(lives.lower == lives.upper), lives.lower.copy()
    if not len(exact) and np.isfinite(lives.upper).any():
        raise table.error("these failures lie in intervals already; leave out --inspected")
    groups = [table.codes(header)[lives.rows[exact]] for header in (*table.labels, *table.numeric)]
    group = joint(np.zeros(len(exact), np.intp), *groups)
    for each in np.unique(group):
        rows = exact[group == each]
        times, place = np.unique(lives.upper[rows], return_inverse=True)
        lower[rows] = np.append(0, times)[place]
    table.note(
        "Each failure was read as lying between its time and the inspection "
        f"before{' in its own group' if groups else ''}. An inspection that found none needs a row with a "
        "count of 0."
    )
    return replace(lives, lower=lower)


def offer_inspected(table: Table, lives: Lives) -> None:
    header, exact = table.roles.get("time"), lives.lower == lives.upper
    if not header or "lower" in table.given or not exact.any() or table.remarks.doubts:
        return
    is_headed = words.mentions(header, "inspection")
    if not is_headed and len(np.unique(lives.upper[:1000][exact[:1000]])) > FEW_TIMES:
        return  # without sorting a large file
    times, place = np.unique(lives.upper[exact], return_inverse=True)
    found = np.bincount(place, lives.count[exact])
    # Times at even steps may have been rounded instead, and the fit says whether that matters.
    uneven = len(times) > 2 and np.ptp(np.diff(times, prepend=0)) > 0
    crowded = uneven and len(times) <= FEW_TIMES and np.median(found) >= CROWDED
    if crowded or (is_headed and found.max() > 1):
        table.doubt(
            f"The {found.sum():,.0f} failures were read as exact, but share {counted(len(times), 'time')}. "
            "If they were found at inspections, pass --inspected (inspected=True in Python), which puts each "
            "between its inspection and the one before; if the times are exact, --column lower=none."
        )
