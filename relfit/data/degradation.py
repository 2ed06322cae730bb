"""Readings of a drifting parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from relfit.data.columns import as_column, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.source import Source
from relfit.errors import RelfitError, RelfitWarning, RowError
from relfit.numeric import Array, counted
from relfit.stored.fields import Ages, Covariates, Derived, Finite, Labels, Name, Whole, array_of
from relfit.stored.record import Record


def _as_labels(values: Array, field: str, length: int) -> Array:
    labels = np.asarray(values)
    if labels.shape not in ((), (length,)):
        raise RelfitError(f"{field} has {labels.size} values for {length} rows; give one for each row")
    labels = np.broadcast_to(labels, length)
    if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and (labels == np.floor(labels)).all():
        labels = labels.astype(int)  # unit 7, not unit 7.0
    text = labels.astype(str)
    blank = text == ""
    if labels.dtype.kind != "U":
        blank |= np.isin(text, ("nan", "None", "<NA>"))
    refuse(blank, field, f"the {field} is blank; fill it in or remove the row")
    return text


def _number_in_order(labels: Array) -> Array:
    """0, 1, 2… for the distinct labels, in order of first appearance."""
    _, first, code = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[code]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DegradationData(Record):
    """One row a reading: the `value` of `unit` at `time`. A NaN value is a missing reading.

    A specimen is a unit label within its lot; with `unit=None`, each reading is of a specimen of its own.
    Rows are kept in order of specimen, then time, and `specimen` numbers them from 0.

    >>> relfit.DegradationData(unit=["a", "a", "b", "b"], time=[0, 500, 0, 500], value=[9, 8, 9, 7]).units
    2
    """

    unit: Labels
    time: Ages
    value: Annotated[Array, array_of(Finite)]
    lot: Labels | None
    specimen: Derived[Array]
    covariates: Covariates
    time_unit: Name | None
    source: Source | None
    missing: Whole

    def __init__(
        self,
        unit: Array | None,
        time: Array,
        value: Array,
        *,
        lot: Array | None = None,
        covariates: Mapping[str, Array] | None = None,
        time_unit: str | None = None,
        source: Source | None = None,
    ) -> None:
        value = as_column(value, "value")
        rows = len(value)
        time = as_times(time, "time", rows)
        refuse(np.isinf(value), "value", "the reading is infinite; correct it or leave it blank")
        unit = _as_labels(np.arange(1, rows + 1) if unit is None else unit, "unit", rows)
        lot = None if lot is None else _as_labels(lot, "lot", rows)
        keep = np.flatnonzero(~np.isnan(value))
        if not len(keep):
            raise RelfitError("there are no readings; give at least one row with a value")
        specimen = _number_in_order(unit[keep])
        if lot is not None:
            specimen = _number_in_order(specimen + rows * _number_in_order(lot[keep]))
        order = np.lexsort((time[keep], specimen))
        keep, specimen = keep[order], specimen[order]
        repeated = keep[1:][(np.diff(specimen) == 0) & (np.diff(time[keep]) == 0)]
        if len(repeated):
            row = int(repeated.min())
            problem = (
                f"unit '{unit[row]}' has a second reading at time {time[row]:.15g}; keep one, or give each "
                "specimen a label or a lot of its own"
            )
            raise RowError(row, "time", problem)
        vars(self).update(
            unit=frozen(unit[keep]),
            time=frozen(time[keep]),
            value=frozen(value[keep]),
            lot=None if lot is None else frozen(lot[keep]),
            specimen=frozen(specimen),
            covariates=frozen_columns(as_covariates(covariates, rows), keep),
            time_unit=time_unit,
            source=source,
            missing=rows - len(keep),
        )

    @property
    def units(self) -> int:
        return int(self.specimen[-1]) + 1

    @property
    def readings(self) -> int:
        return len(self.value)

    @property
    def longest(self) -> float:
        return float(self.time.max())

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        message = f"Set aside {counted(self.missing, 'missing reading')}; the other readings are all used."
        doubts = self.source.warnings if self.source else ()
        return (*doubts, RelfitWarning("missing_readings", message)) if self.missing else doubts

    def select(self, rows: Array) -> DegradationData:
        """The same data, on some of its rows."""
        return DegradationData(
            self.unit[rows],
            self.time[rows],
            self.value[rows],
            lot=None if self.lot is None else self.lot[rows],
            covariates=frozen_columns(self.covariates, rows),
            time_unit=self.time_unit,
            source=self.source,
        )

    def __repr__(self) -> str:
        return f"DegradationData({self.units:,} units, {self.readings:,} readings)"

    @classmethod
    def unpack(cls, packed: dict[str, Any]) -> Self:
        missing, data = packed.pop("missing"), cls(**packed)
        vars(data).update(missing=missing)
        return data
