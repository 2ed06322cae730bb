"""The user's say on which rows of a file are its header and its data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from relfit.errors import RelfitError
from relfit.reading.cells.cell import as_cell, written
from relfit.reading.cells.column import Indices, Mask
from relfit.reading.options import FileOptions, quoted, where_option

NO_HEADER = -1
_OPEN = 1 << 40  # as the last row


class Condition(NamedTuple):
    column: str
    values: tuple[str, ...]
    wanted: bool  # whether the rows with these values are kept, or left out


@dataclass(frozen=True)
class Controls:
    """Rows have the file's own numbers. `spans` are the first and the last of each run of data."""

    header: int | None = None
    spans: tuple[tuple[int, int], ...] = ()
    hidden: str | None = None
    where: tuple[Condition, ...] = ()
    columns: tuple[str, ...] = ()  # as the user named them

    @classmethod
    def of(cls, options: FileOptions) -> Self:
        if (hidden := options.get("hidden")) not in (None, "use", "skip"):
            raise RelfitError(f"--hidden takes 'use' or 'skip', not {hidden!r}")
        names = tuple(str(name) for name in (options.get("columns") or {}).values() if name is not None)
        header, spans = _header(options.get("header")), _spans(options.get("rows"))
        return cls(header, spans, hidden, _conditions(options.get("where")), names)

    @property
    def first_line(self) -> int:
        """Of the table, as far as the user has said."""
        if self.header == NO_HEADER:
            return max(self.spans[0][0], 1) if self.spans else 1
        return self.header or 1

    def within(self, rows: Indices) -> Mask:
        inside = [(first <= rows) & (rows <= last) for first, last in self.spans or [(0, _OPEN)]]
        return np.logical_or.reduce(inside)

    def vouches_for(self, rows: Iterable[int]) -> bool:
        """A row that the user names as the first or the last of the data is data, however it looks."""
        return not {end for span in self.spans for end in span}.isdisjoint(rows)

    def where_options(self) -> str:
        pairs = ((each, value) for each in self.where for value in each.values)
        return " ".join(where_option(each.column, value, wanted=each.wanted) for each, value in pairs)

    def option(self, data: Indices, *, without: Iterable[int] = (), naming: int | None = None) -> str:
        """The `--rows` that gives the rows `data`, but for some, or that vouches for one."""
        spans = [(max(first, data[0]), min(last, data[-1])) for first, last in self.spans or [(0, _OPEN)]]
        cuts = [(row - 1, row + 1) for row in without]
        cuts += [] if naming is None or any(naming in span for span in spans) else [(naming, naming + 1)]
        for before, after in cuts:
            parts = (((first, min(last, before)), (max(first, after), last)) for first, last in spans)
            spans = [(first, last) for pair in parts for first, last in pair if first <= last]
        texts = (f"{first or ''}:{last % _OPEN or ''}" for first, last in spans if first <= last)
        return f"--rows {quoted(','.join(texts))}"


def _header(given: object) -> int | None:
    if isinstance(given, str) and given.lower() == "none":
        return NO_HEADER
    if given is not None and (not str(given).isdecimal() or not int(str(given))):
        raise RelfitError(f"--header takes the number of a row, counted from 1, or 'none', not {given!r}")
    return None if given is None else int(str(given))


def _spans(given: object) -> tuple[tuple[int, int], ...]:
    if given is None:
        return ()
    pair = isinstance(given, tuple | list) and len(given) == 2
    text = ":".join("" if end is None else str(end) for end in given) if pair else str(given)  # type: ignore[attr-defined]
    found = [re.fullmatch(r"(\d{1,9})|(\d{0,9}):(\d{0,9})", part.strip()) for part in text.split(",")]
    spans = sorted((int(m[1] or m[2] or 0), int(m[1] or m[3] or _OPEN)) for m in found if m)
    if len(spans) < len(found) or any(first > last for first, last in spans):
        raise RelfitError(
            f"--rows takes the file's own numbers of the first and the last row of data, such as 5:40, 5: or "
            f'"5:20,25:40", not {given!r}'
        )
    return tuple(spans)


def _conditions(given: object) -> tuple[Condition, ...]:
    found: dict[tuple[str, bool], list[str]] = {}
    if isinstance(given, Mapping):
        for column, values in given.items():
            several = isinstance(values, Iterable) and not isinstance(values, str)
            cells = map(as_cell, values if several else [values])
            found[str(column), True] = list(map(written, cells))
    else:
        for text in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            # An '=' in brackets belongs to the header, as in 'Status (1=failed)'.
            if not (parts := re.fullmatch(r"((?:\([^()]*\)|[^=(]|\((?![^()]*\)))+?)(!?)=(.*)", str(text))):
                raise RelfitError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, such as Lot=A, not {text!r}")
            found.setdefault((parts[1].strip(), not parts[2]), []).append(written(as_cell(parts[3])))
    return tuple(Condition(column, tuple(values), wanted) for (column, wanted), values in found.items())
