"""A column as labels: of groups, lots, or failure modes."""

from __future__ import annotations

import math

import numpy as np

from relfit.numeric import Array, Ints


def label_of(value: str | float) -> str | float:
    """Lot 7, not 7.0; and a blank for a blank."""
    if isinstance(value, float) and (value.is_integer() or math.isnan(value)):
        return "" if math.isnan(value) else int(value)
    return value


def labels_of(cells: Array) -> tuple[list[str], Ints]:
    """The distinct labels, sorted, and the place of each cell among them."""
    distinct, index = np.unique(cells, return_inverse=True)
    return [str(label_of(value)) for value in distinct.tolist()], index.reshape(np.shape(cells))
