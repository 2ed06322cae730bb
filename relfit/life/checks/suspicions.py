"""What a life model leaves out, and the data show to matter.

Each warning names the option that takes it in.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from relfit.data.labels import labels_of
from relfit.data.life import LifeData
from relfit.data.names.headers import is_temperature
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.maximum import HAS_VALUE
from relfit.life.checks.lots import confounded_lots
from relfit.life.fits.base import LifeFit
from relfit.life.models.lots import why_no_lots
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.rounding import as_intervals, looks_rounded
from relfit.numeric import Array, Floats, number, quiet
from relfit.reading.options import quoted
from relfit.stress.term import MOST_FACTOR_LEVELS, find_column

SIGNIFICANCE = 0.005  # shared among the unused columns
LEAST_RATIO = 1.3  # of two levels' failure rates; a large sample can prove a difference too small to matter
MOST_LEVELS = 200
MOVED = 0.05  # the share by which rounding must move a life


@quiet
def cumulative_hazards(fit: LifeFit) -> list[Floats]:
    """At each row's entry, at its lower time and at its upper one."""
    rows = fit.evidence.rows
    life = fit.model.life(fit.values, rows.place)
    return [-np.ravel(life.logsf(times[:, None])) for times in (rows.entry, rows.lower, rows.upper)]


def _expected_failures(fit: LifeFit) -> Floats:
    """In each row: the cumulative hazard that its units were exposed to."""
    rows, (entry, lower, upper) = fit.evidence.rows, cumulative_hazards(fit)
    within = np.where((rows.upper < np.inf) & (upper > lower), 1 - 1 / special.exprel(upper - lower), 0)
    return rows.count * (lower - entry + within)


def _levels(cells: Array, life: LifeData, *, is_lot: bool) -> tuple[list[str], Array] | None:
    """The column as a few levels. None where it names units or tells their fate, and so cannot explain it."""
    numeric = cells.dtype.kind == "f"
    if (np.isnan(cells) if numeric else cells == "").mean() > 0.2:  # remarks, or a finding on failures
        return None
    if numeric and not is_lot and len(np.unique(cells[:2000])) > 8:
        ranks = [each.argsort(kind="stable").argsort() for each in (cells[:2000], life.last_seen[:2000])]
        counting = np.all(np.diff(np.sort(cells[:2000])) == 1) or np.all(np.diff(cells[:2000]) > 0)
        if (counting and np.all(cells == np.rint(cells))) or abs(np.corrcoef(*ranks)[0, 1]) > 0.97:
            return None
        thirds = np.nanquantile(cells, [1 / 3, 2 / 3])
        return ["low values", "middle values", "high values"], np.searchsorted(thirds, cells)
    labels, level = labels_of(cells)
    failed, rows = np.bincount(level, life.failed), np.bincount(level)
    tells_fate = np.all((failed == 0) | (failed == rows)) and (failed == 0).any()
    return None if tells_fate or not 1 < len(labels) <= min(MOST_LEVELS, life.units / 3) else (labels, level)


def _views(fit: LifeFit) -> list[tuple[str, Floats, Floats, float]]:
    """Each row's failures, seen and expected, with the level of a test: in all, and early in life.

    Two designs whose curves cross fail alike in all, and differ in B10.
    """
    life, (entry, end, _) = fit.evidence.life, cumulative_hazards(fit)
    failures = life.count * life.failed
    views = [("", failures, _expected_failures(fit), SIGNIFICANCE)]
    if life.failures and (life.lower == life.upper)[life.failed].all():
        early = np.quantile(end[life.failed], 0.2)
        exposure = life.count * (np.minimum(end, early) - np.minimum(entry, early))
        views.append(("early in life, ", failures * (end <= early), exposure, SIGNIFICANCE / 4))
    return views


def _option_for(evidence: Evidence, name: str, labels: list[str]) -> str:
    column, life = quoted(name), evidence.life
    if name == life.lot_column and not why_no_lots(evidence):
        return f"--model lots for a unit from a new lot, or --by {column} for these lots"
    if len(labels) > MOST_FACTOR_LEVELS:
        return f"--by {column}"
    is_graded = life.covariates[name].dtype.kind == "f" and "low values" in labels
    law = "arrhenius" if is_temperature(name) else "exponential" if is_graded else "factor"
    alone = f", or --by {column} to fit or forecast each alone" if law == "factor" else ""
    return f"--stress {column}={law} --use {column}=VALUE{alone}"


def unused_columns(fit: LifeFit) -> Iterator[RelfitWarning]:
    """The failures seen at each level of a column, against those that the model expects there."""
    evidence, life = fit.evidence, fit.evidence.life
    lots, profiles = fit.model.clusters and life.lot_column, evidence.steps and evidence.steps.profile_column
    used = dict.fromkeys([*evidence.laws.columns, evidence.mode_column or "", lots or "", profiles or ""])
    columns = {
        name: _levels(cells, life, is_lot=name == life.lot_column)
        for name, cells in life.covariates.items()
        if not find_column(used, name)
    }
    tested = {name: levels for name, levels in columns.items() if levels}
    views = _views(fit) if tested else []
    for name, (labels, level) in tested.items():
        for when, failures, exposure, significance in views:
            seen, expected = np.bincount(level, failures), np.bincount(level, exposure)
            expected *= seen.sum() / expected.sum()
            deviance = 2 * np.sum(special.xlogy(seen, seen / expected), where=expected > 0)
            p_value, rates = (
                special.chdtrc(np.sum(expected > 0) - 1, deviance),
                (seen + 0.5) / (expected + 0.5),
            )
            if p_value < significance / len(tested) and rates.max() > LEAST_RATIO * rates.min():
                worst, best = (
                    f"{labels[at]} had {seen[at]:,.0f}{what} for {number(expected[at], 2)}"
                    for at, what in ((rates.argmax(), " failures"), (rates.argmin(), ""))
                )
                message = (
                    f"'{name}' explains life (p = {p_value:.1g}), but the model ignores it: {when}{worst} "
                    f"expected, and {best}. Add {_option_for(evidence, name, labels)}."
                )
                yield RelfitWarning("column_matters", message)
                break


@quiet
def rounded_times(fit: LifeFit) -> list[RelfitWarning]:
    if not fit.model.is_one_population or not fit.placed or not looks_rounded(fit.evidence.life):
        return []
    lives = []
    for data in (fit.evidence.life, as_intervals(fit.evidence.life, "up")):
        model = fit.model.of(replace(fit.evidence, data=data), fit.model.forms, fit.model.shape_by)
        maximum = model.maximise(fit.seed)
        if maximum.reason not in HAS_VALUE:
            return []
        life = model.life_at(maximum.theta[:, 0], fit.use)
        lives.append([life.mean(), life.quantile(0.1)])
    moves = np.nan_to_num(abs(np.log(np.array(lives[0]) / np.array(lives[1]))), posinf=9)
    exact, rounded = (number(each[moves.argmax()], 3) for each in lives)
    message = (
        f"The failure times are whole numbers, with many ties. If they were rounded up, the {fit.label} "
        f"{('MTTF', 'B10 life')[moves.argmax()]} is {rounded}, not {exact}. Add --rounded up (or nearest, "
        "or down) to read them as intervals."
    )
    return warning_if(moves.max() > MOVED, "rounded_times", message)


def unused_modes(fit: LifeFit) -> list[RelfitWarning]:
    modes = fit.evidence.modes[0]
    message = (
        f"'{fit.evidence.mode_column}' names {len(modes)} failure modes, and this model pools them. One "
        "distribution can fit such data well and still misjudge the life: try --model modes."
    )
    return warning_if(len(modes) > 1 and not fit.model.uses_modes, "modes_ignored", message)


@quiet
def suspicions(fit: LifeFit) -> list[RelfitWarning]:
    if not isinstance(fit.data, LifeData) or not np.isfinite(fit.theta).all():
        return []
    return [*unused_columns(fit), *rounded_times(fit), *unused_modes(fit), *confounded_lots(fit)]
