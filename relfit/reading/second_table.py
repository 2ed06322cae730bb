"""A second table, brought to the units of the first: a schedule of steps, a fleet's ages, another lot.

The rule is the same for all. Where both state a unit, the second is converted, or refused if it cannot be.
Where either states none, they are taken as alike; that is doubted if only the second states one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from relfit.data.columns import frozen
from relfit.data.degradation import DegradationData
from relfit.data.fleet import Fleet
from relfit.data.names import units
from relfit.data.names.headers import is_temperature, split_brackets, squeeze, unit_in
from relfit.data.source import Source
from relfit.data.steps import Steps
from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.numeric import Floats


def conversion(unit: str | None, target: str | None, second: str, first: str, source: Source | None) -> float:
    """What multiplies figures in `unit` to give `target`. `second` and `first` name them in the error."""
    if not unit or not target:
        return 1.0
    factor = units.time_ratio(unit, target) or units.ratio(unit, target)
    if factor is None:
        raise RelfitError(
            f"{f'{source.name}: ' if source else ''}{second} are in {unit} and {first} is in {target}, and "
            f"no fixed ratio links the two; convert {second} to {target}"
        )
    return factor


def doubt_unstated(unit: str | None, target: str | None, second: str, first: str) -> list[RelfitWarning]:
    message = (
        f"{first.capitalize()} states no time unit, so it was taken to be in {unit}, like {second}. "
        "To be sure, fit it with --time-unit."
    )
    return warning_if(unit and not target, "doubtful_reading", message)


def _restated(source: Source, role: str, unit: str) -> Source:
    """With the new unit recorded, so that nothing is converted twice."""
    note = f"Each {role} was converted from {source.units[role]} to {unit}."
    return replace(source, units={**source.units, role: unit}, notes=(*source.notes, note))


def ages_in(fleet: Fleet, unit: str | None) -> Fleet:
    factor = conversion(fleet.time_unit, unit, "the ages", "the life", fleet.source)
    return fleet if factor == 1 else Fleet(fleet.age * factor, fleet.count, unit, fleet.source)


def unit_of_steps(steps: Steps) -> str | None:
    return steps.source.units.get("start") if steps.source else None


def steps_in(steps: Steps, unit: str | None) -> Steps:
    factor = conversion(unit_of_steps(steps), unit, "the steps", "the test", steps.source)
    if factor == 1 or not steps.source or not unit:
        return steps

    def converted(times: Floats) -> Floats:
        # Rounded, or a step that ends at 0.3 days would end just before a unit that was seen at 7.2 h.
        return frozen(np.array([float(f"{time * factor:.14g}") for time in times]))

    found, start, end = copy(steps), converted(steps.start), converted(steps.end)
    vars(found).update(start=start, end=end, source=_restated(steps.source, "start", unit))
    return found


def lot_in(lot: DegradationData, training: DegradationData, *, as_ratios: bool) -> DegradationData:
    """The lot with its times and readings in the units of a training lot.

    With `as_ratios`, each reading is divided by its specimen's start, so any unit of readings will do.
    """
    found = copy(lot)
    per_time = conversion(lot.time_unit, training.time_unit, "this lot's times", "the model", lot.source)
    if per_time != 1:
        vars(found).update(time=frozen(lot.time * per_time), time_unit=training.time_unit)
    unit, target = lot.source and lot.source.units.get("value"), _unit_of_readings(training.source)
    if lot.source and unit and target and (units.ratio(unit, target) or not as_ratios):
        per_value = conversion(unit, target, "this lot's readings", "the model", lot.source)
        if per_value != 1:
            source = _restated(lot.source, "value", target)
            vars(found).update(value=frozen(lot.value * per_value), source=source)
    return found


def _unit_of_readings(source: Source | None) -> str | None:
    """A file saved before format 3 has the unit only in the header that it records."""
    unit = (source.units.get("value") or unit_in(source.columns.get("value", ""))) if source else None
    return unit if units.is_measure(unit) else None


def doubts_about_lot(
    lot: DegradationData, training: DegradationData, stresses: Iterable[str]
) -> Iterator[RelfitWarning]:
    """How the lot was read, and any unit that may differ from a model's whose laws take `stresses`."""
    yield from lot.warnings
    yield from doubt_unstated(lot.time_unit, training.time_unit, "the new lot", "the model")
    ours, theirs = (each.source.units if each.source else {} for each in (training, lot))
    for stress in stresses:
        column = next((name for name in training.covariates if squeeze(name) == squeeze(stress)), stress)
        found = _same_quantity(lot.covariates, column)
        if found is None:
            continue
        if squeeze(found) != squeeze(column):
            problem = "was not used"
        elif len({squeeze(unit) for unit in (ours.get(column), theirs.get(found)) if unit}) > 1:
            problem = f"is in {theirs[found]}, and was not converted"
        else:
            continue
        yield RelfitWarning(
            "doubtful_reading",
            f"The new lot's '{found}' {problem}. If it is the model's stress '{column}', give it under that "
            "header and in the training lot's unit.",
        )


def _same_quantity(headers: Mapping[str, object], column: str) -> str | None:
    """The header that is `column`, or else one that differs from it only in its unit."""

    def quantity(header: str) -> str:
        return "temperature" if is_temperature(header) else squeeze(split_brackets(header)[0])

    alike = [name for name in headers if squeeze(name) == squeeze(column)]
    return next(iter(alike or [name for name in headers if quantity(name) == quantity(column)]), None)
