"""What an annotation can say about a stored field: its range, its key, and how it is written.

A plain function among the marks is a rule: `load` calls it with the value, and it may `require` something.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Array, counted

T = TypeVar("T")


def _unchanged(value: T) -> T:
    return value


class Range:
    """The keywords of `msgspec.Meta`. It stands in for one, so that only `load` waits for that import."""

    def __init__(self, **bounds: Any) -> None:
        self.bounds = bounds


class As:
    """The field is stored as another type. `read` makes the value from that, and `write` undoes it."""

    def __init__(
        self, stored: Any, read: Callable[[Any], Any] = _unchanged, write: Callable[[Any], Any] = _unchanged
    ) -> None:
        self.stored, self.read, self.write = stored, read, write


class Key:
    """The field's key in the file, where that is not its name."""

    def __init__(self, key: str) -> None:
        self.key = key


Derived: TypeAlias = Annotated[T, "derived"]  # not stored
Added: TypeAlias = Annotated[T, "added"]  # earlier formats lack it, so it has a default
Sparse: TypeAlias = Annotated[T, "added", "sparse"]  # left out while it is None or empty
Shared: TypeAlias = Annotated[T, "shared"]  # stored once, by the outermost record that has it


def require(holds: object, problem: str) -> None:
    if not holds:
        raise RelfitError(problem)


def filled(values: Sized) -> None:
    require(len(values), "it is empty")


def rising(ends: tuple[float, float]) -> None:
    require(ends[0] < ends[1], "the range does not rise")


def unmixed(cells: list[Any]) -> None:
    """A number among labels, or a label among numbers, would change the meaning of the whole column."""
    if str in (types := set(map(type, cells))) and len(types) > 1:
        labels = {cell for cell in cells if isinstance(cell, str)}
        require(labels <= {"Infinity", "-Infinity"}, "it mixes text with numbers or nulls")


def same_length(columns: Mapping[str, Sized]) -> None:
    lengths = [(name, len(cells)) for name, cells in columns.items()]
    for name, length in lengths[1:]:
        first, wanted = lengths[0]
        require(length == wanted, f"'{name}' has {counted(length, 'value')}, and '{first}' has {wanted:,}")


def one_of(names: Iterable[object]) -> As:
    """The names in one of the package's own tables, so that a new entry there needs none here."""
    return As(Literal[tuple(names)])


def array_of(cell: Any, dtype: type = float) -> As:
    def read(cells: Array) -> Array:
        array: Array = np.asarray(cells, dtype=dtype).view()
        array.flags.writeable = False
        return array

    return As(list[cell], read)


LARGEST = 1e308  # a bound on both sides also keeps out NaN

Finite = Annotated[float, Range(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Range(gt=0, le=LARGEST)]
NotNegative = Annotated[float, Range(ge=0, le=LARGEST)]
Fraction = Annotated[float, Range(ge=0, le=1)]
Probability = Annotated[float, Range(gt=0, lt=1)]
Percent = Annotated[float, Range(gt=0, lt=100)]
Whole = Annotated[int, Range(ge=0)]
Units = Annotated[float, Range(ge=0, lt=2**53, multiple_of=1)]  # a count in a column of floats
Name = Annotated[str, Range(min_length=1)]
Sided = Annotated[str, one_of(("two", "lower", "upper"))]
Setting = Annotated[Mapping[str, Annotated[Any, As(Finite | str)]], filled]  # of the stresses
PriorRanges = Mapping[str, Annotated[tuple[Finite, Finite], rising]]

# JSON has no infinity and no NaN: they are stored as text and as null.
Infinity = Literal["Infinity"]
AnyNumber = Finite | Literal["Infinity", "-Infinity"] | None
Number = Annotated[float, As(AnyNumber, lambda stored: np.nan if stored is None else float(stored))]

Ages = Annotated[Array, array_of(NotNegative)]
Tallies = Annotated[Array, array_of(Units)]
Labels = Annotated[Array, As(list[Finite | Name]), unmixed]
Covariates = Mapping[str, Annotated[Array, As(list[Finite | str | None]), unmixed]]
