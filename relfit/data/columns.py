"""Checks shared by the data classes. Each failure names the first bad row."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from relfit.errors import RelfitError, RowError
from relfit.numeric import Array


def refuse(bad: Array, field: str, problem: str, values: Array = None) -> None:
    """Raise for the first row where `bad` holds. `{}` in `problem` stands for that row's value."""
    if bad.any():
        index = int(bad.argmax())
        raise RowError(index, field, problem if values is None else problem.format(f"{values[index]:.15g}"))


def as_column(values: Array, field: str, length: int | None = None) -> Array:
    """A private one-dimensional copy in floats. A single number fills `length` rows."""
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        raise RelfitError(f"{field} holds dates or durations; convert them to numbers, or use read_life")
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        for index, value in enumerate(np.atleast_1d(np.array(values, dtype=object))):
            try:
                float(value)
            except (TypeError, ValueError):
                raise RowError(index, field, f"{value!r} is not a number; correct it") from None
        raise RelfitError(f"{field} must be a list of numbers") from None
    if column.ndim == 0:
        return np.full(1 if length is None else length, column)
    if column.ndim != 1:
        raise RelfitError(f"{field} must be one-dimensional, not of shape {column.shape}")
    if length is not None and len(column) != length:
        raise RelfitError(f"{field} has {len(column)} values for {length} rows; give one for each row")
    return column


def as_times(values: Array, field: str, length: int | None = None) -> Array:
    times = as_column(values, field, length)
    if times.min(initial=0) >= 0 and times.max(initial=0) < np.inf:  # quicker than looking for the bad row
        return times
    refuse(np.isnan(times), field, "the time is blank; fill it in or remove the row")
    refuse(times < 0, field, "the time {} is negative; correct it or remove the row", times)
    refuse(np.isinf(times), field, "the time is infinite; give the last time the unit was seen")
    return times


def as_counts(values: Array, field: str, length: int | None = None) -> Array:
    counts = as_column(values, field, length)
    if isinstance(values, int) and 0 <= values < 2**53:
        return counts
    refuse(np.isnan(counts), field, "the count is blank; fill it in or remove the row")
    whole = (counts >= 0) & (counts < 2**53) & (counts == np.floor(counts))
    refuse(~whole, field, "{} is not a number of units; give a whole number, 0 or more", counts)
    return counts


def as_covariates(columns: Mapping[str, Array] | None, length: int) -> dict[str, Array]:
    """Other columns, such as stresses and group labels: floats where they are numbers, else text."""
    covariates = {}
    for name, values in ({} if columns is None else columns).items():
        array = np.asarray(values)
        if array.dtype == object and all(v is None or isinstance(v, int | float) for v in array.flat):
            array = array.astype(float)  # numbers with blanks
        if array.dtype.kind in "biuf":
            covariates[name] = as_column(array, name, length)
        elif array.shape in ((), (length,)):
            covariates[name] = np.broadcast_to(array.astype(str), length).copy()
        else:
            raise RelfitError(f"{name} has {array.size} values for {length} rows; give one for each row")
    return covariates


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def frozen_columns(columns: Mapping[str, Array], rows: Array = slice(None)) -> Mapping[str, Array]:
    return MappingProxyType({name: frozen(values[rows]) for name, values in columns.items()})
