"""A table of separate groups, in which a bad cell costs only its own group."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from relfit.reading.table.table import BadRow, Table

MOST_UNREAD = 100  # each costs another pass over the table
Data = TypeVar("Data")


def read_groups(table: Table, by: str | None, read: Callable[[Table], Data]) -> Data:
    """Read the groups that have no bad row. The source's `unread` says why each other one was left out."""
    if by is None:
        return read(table)
    header = table.header(by)
    table.labels += [] if header in table.labels else [header]
    names, group = table.distinct(header), table.codes(header)
    errors: dict[int, BadRow] = {}
    while True:
        rest = table.copy()
        if errors:
            rest.keep(~np.isin(group, list(errors)))
            rest.unread = {names[index]: str(error) for index, error in errors.items()}
        try:
            return read(rest)
        except BadRow as error:
            errors[int(group[np.argmax(table.rows == error.row)])] = error
            # A fault in most groups is one of the whole file, such as a word that is not known.
            if len(errors) > min(len(names) / 2, MOST_UNREAD):
                raise next(iter(errors.values())) from None
