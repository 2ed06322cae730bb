"""A table from any input, with its columns found by role. Every reader is built on it.

table = read_table(source, roles={"part": "part|name", "quantity": "qty|quantity|count"})
quantity = table.numbers(table.require("quantity"), whole=True)
with table.locating():
    parts = Parts(table.text(table.require("part")), quantity, source=table.source())
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from relfit.data.source import HOURS_IN, Source
from relfit.errors import RelfitError, RowError
from relfit.numeric import Array
from relfit.reading import decoding, grid, numerals
from relfit.reading.headers import is_life_unit, listed, matches, named, squeeze, unit_in, unit_name
from relfit.reading.layout import Layout, header_finder
from relfit.reading.numerals import Cell

Columns = Mapping[str, str | None]  # a role → its header, or None for "there is no such column"
_CALENDAR = ("year", "month", "week", "day")  # beside another time, these say when and not how long
_MAX_TEXT = 100_000_000  # characters in an unused column, each row padded to the longest


def read_table(
    source: Any,
    *,
    roles: Mapping[str, str],
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    numeric: Sequence[str] = (),
    labels: Sequence[str] = (),
    wide: bool = False,
) -> Table:
    """Read a path, "-" for standard input, an open file, a DataFrame or the name of a bundled data set.

    `roles` gives each role's synonyms as a regular expression, matched against a header in lower case
    without spaces, punctuation or unit. `columns` names a role's header outright. The columns in `numeric`
    must be numbers in every row, those in `labels` stay text, and neither is taken for a role.
    `wide` allows numbers as headers.
    """
    columns = dict(columns or {})
    numeric, labels = ([names] if isinstance(names, str) else list(names) for names in (numeric, labels))
    if unknown := [role for role in columns if role not in roles]:
        raise RelfitError(f"{listed(unknown)} is not a role of a column here; choose from {', '.join(roles)}")
    decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    if decimal not in (None, ".", ","):
        raise RelfitError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    given = [str(name) for name in (*columns.values(), *numeric, *labels) if name is not None]
    known = {**roles, **{f"={name}": re.escape(squeeze(name)) for name in given if squeeze(name)}}
    find_header = header_finder(known, wide=wide)
    notes: list[str] = []
    checksum, workbook = None, False
    if hasattr(source, "iloc"):
        frame = source.to_frame() if source.ndim == 1 else source
        cells, unit, decimal_usual = grid.from_frame(frame), source.attrs.get("time_unit"), True
    else:
        name, content, unit = decoding.load(source)
        raw = content.encode(errors="replace") if isinstance(content, str) else content
        checksum, workbook = hashlib.sha256(raw).hexdigest(), raw.startswith(b"PK\x03\x04")
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise RelfitError(f"{name} is an old .xls file or has a password; save it as plain .xlsx or CSV")
        if workbook:
            cells = grid.from_workbook(name, raw, sheet, find_header, notes)
        else:
            cells = grid.from_text(
                name, decoding.decode(name, content, encoding, notes), delimiter, find_header
            )
        decimal_usual = cells.delimiter in (",", " ", grid.ALIGNED)
    if sheet is not None and not workbook:
        raise RelfitError(
            f"{cells.name} is not a workbook and has no sheets; drop --sheet (sheet= in Python)"
        )
    table = Table(cells.name, Layout(cells, find_header, notes, wide=wide), roles, notes)
    table.checksum, table.default_unit = checksum, unit
    table.notation = numerals.Notation(
        decimal, cells.delimiter, decimal_usual or (len(table.headers) == 1 and not workbook)
    )
    table.given = {role: None if name is None else table.header(str(name)) for role, name in columns.items()}
    table.numeric, table.labels = ([table.header(name) for name in names] for names in (numeric, labels))
    chosen = [header for header in table.given.values() if header]
    if len(set(chosen)) < len(chosen):
        raise RelfitError(f"{table.name}: one column is named for two roles; give each role its own")
    return table


def option(role: str, header: str = "HEADER") -> str:
    """How to name a column, for a message."""
    quoted = f"{role}={header}" if re.fullmatch(r"\w+", header) else f'"{role}={header}"'
    return f"--column {quoted}"


class Table:
    """Columns by header. `find` and `require` give them roles; the rest become `covariates`."""

    def __init__(self, name: str, layout: Layout, roles: Mapping[str, str], notes: list[str]) -> None:
        self.name, self.notes, self.synonyms = name, notes, roles
        self.headers, self.headed = list(layout.columns), layout.headed
        self.rows: Array = layout.rows  # the file's own number of each row
        self.roles: dict[str, str] = {}  # those found so far, and their headers
        self.given: dict[str, str | None] = {}
        self.numeric: list[str] = []
        self.labels: list[str] = []
        self.checksum: str | None = None
        self.default_unit: str | None = None
        self.notation = numerals.Notation()
        self._columns = layout.columns
        self._cell_units: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, problem: str, header: str | None = None, index: int | None = None) -> RelfitError:
        """An error that names the file, and the column and the row (an index into the data) where given."""
        row = "" if index is None else f", row {self.rows[index]}"
        column = "" if header is None else f", column {listed([header])}"
        return RelfitError(f"{self.name}{row}{column}: {problem}")

    def refuse(self, bad: Array, header: str, problem: str) -> None:
        """Raise for the first row where `bad` holds. `{}` in `problem` stands for the cell."""
        if bad.any():
            index = int(bad.argmax())
            cell = listed([numerals.written(self._columns[header][index])])
            raise self.error(problem.replace("{}", cell), header, index)

    @contextmanager
    def locating(self, fields: Mapping[str, str] | None = None, rows: Array = None) -> Iterator[None]:
        """Restate a data class's errors with the file, row and header.

        `fields` maps a field that is no role to its header; `rows` maps the data's rows to the table's.
        """
        try:
            yield
        except RowError as error:
            header = {**self.roles, **(fields or {})}.get(error.field, error.field)
            raise self.error(
                error.problem, header, error.index if rows is None else rows[error.index]
            ) from None
        except RelfitError as error:
            raise (error if str(error).startswith(self.name) else self.error(str(error))) from None

    def header(self, name: str) -> str:
        """The header that a user means by `name`."""
        found = named(self.headers, name) or named(self.headers, f"column {name}")
        found = found or [
            header for header in self.headers if squeeze(name) and matches(header, re.escape(squeeze(name)))
        ]
        if len(found) != 1:
            raise self.error(
                f"there is no single column '{name}'; choose from {listed(found or self.headers)}"
            )
        return found[0]

    @property
    def unused(self) -> list[str]:
        """The headers with no role, which the caller has not asked for either."""
        taken = {*self.roles.values(), *self.given.values(), *self.numeric, *self.labels}
        return [header for header in self.headers if header not in taken]

    def candidates(self, role: str) -> list[str]:
        if role in self.given:
            return [header] if (header := self.given[role]) else []
        return [header for header in self.unused if matches(header, self.synonyms[role])]

    def find(self, role: str, suits: Callable[[str], bool] | None = None) -> str | None:
        """Take the role's column, if there is one. Among several, `suits` may rule some out."""
        if role in self.roles:
            return self.roles[role]
        found = self.candidates(role)
        if len(found) > 1:
            found = [header for header in found if any(self._columns[header] != "")] or found
            found = list(filter(suits, found)) or found
            found = [header for header in found if squeeze(header) not in _CALENDAR] or found
        if len(found) > 1:
            raise self.error(
                f"each of {listed(found)} could be the {role} column; "
                f"choose with {option(role, found[0])} (columns= in Python)"
            )
        if found:
            self.roles[role] = found[0]
        return self.roles.get(role)

    def require(self, role: str, suits: Callable[[str], bool] | None = None) -> str:
        if (header := self.find(role, suits)) is None:
            among = "among" if self.headed else "as there is no header row; the columns are"
            raise self.error(
                f"no {role} column was found {among} {listed(self.headers)}; "
                f"name it with {option(role)} (columns= in Python)"
            )
        return header

    def text(self, header: str) -> list[str]:
        """The cells as they are written, trimmed. A blank is ''."""
        return [cell if type(cell) is str else numerals.written(cell) for cell in self._columns[header]]

    def cells(self, header: str) -> list[Cell]:
        return self._columns[header].tolist()

    def has_figures(self, header: str) -> bool:
        """Whether the column is mostly numbers, going by its first cells."""
        cells = [cell for cell in self._columns[header][: grid.TOP] if cell != ""]
        bare = (numerals.split_unit(str(cell).strip("+<>"), None)[0] for cell in cells)
        return 2 * sum(any(numerals.parse(cell, mark) is not None for mark in ".,") for cell in bare) > len(
            cells
        )

    def numbers(
        self, header: str, *, whole: bool = False, blank: bool = False, cells: list[Cell] | None = None
    ) -> Array:
        """The column in floats. A blank is NaN if `blank` allows it.

        `whole` demands counts, which also settles '1,234'. `cells` stand in for the column's
        own, once a reader has taken its marks off them.
        """
        others = (self._columns[other][: grid.TOP].tolist() for other in self.headers[:30] if other != header)
        with self.locating({"": header}):
            values, unit, note = self.notation.read(
                self.cells(header) if cells is None else cells, others, unit_in(header), whole=whole
            )
        if not blank:
            self.refuse(np.isnan(values), header, "the value is blank; fill it in or remove the row")
        if whole:
            if unit == "%" or re.search(r"%|percent|ppm|thousand|million|x ?10", header.casefold()):
                raise self.error("this is not a plain count; give the number of units", header)
            fraction = (values < 0) | np.isinf(values) | (values > np.floor(values))
            self.refuse(fraction, header, "{} is not a count; give a whole number, 0 or more")
        if unit:
            self._cell_units[header] = unit
        if note and note not in self.notes:
            self.notes.append(note)
        return values

    def unit(self, header: str) -> str | None:
        """The unit in the header, or the one that `numbers` found in its cells, such as '%'."""
        return self._cell_units.get(header) or unit_in(header)

    def time_unit(
        self, headers: Sequence[str], given: str | None, stated: list[str] | None = None
    ) -> str | None:
        """The unit of these columns of times, once read: from them, a column of units, or the user."""
        if stated is None:
            stated = [unit for header in headers if (unit := self.unit(header))] or self._unit_column()
        if given is None or not given.strip():
            return stated[0] if stated else self.default_unit and unit_name(self.default_unit)
        if stated and is_life_unit(stated[0]) and stated[0] != unit_name(given):
            raise self.error(
                f"the times are marked as {stated[0]}, but the unit given is {given}; "
                "drop --time-unit (time_unit= in Python), which names a unit and converts nothing"
            )
        return unit_name(given)

    def _unit_column(self) -> list[str]:
        for header in self.unused:
            if matches(header, "(time)?units?|uom") and not self.has_figures(header):
                units = np.array([unit_name(cell) for cell in self.text(header)], dtype=object)
                if is_life_unit(units[0]) and len(set(units)) < max(len(self), 2):
                    self.refuse(
                        units != units[0], header, "{} is not the unit of the rows above; use one unit"
                    )
                    return [units[0]]
        return []

    def factor(self, header: str, unit: str | None, target: str | None) -> float:
        """What turns times in `unit` into `target`."""
        if (
            unit is None
            or target is None
            or unit == target
            or not (is_life_unit(unit) or is_life_unit(target))
        ):
            return 1.0
        if unit not in HOURS_IN or target not in HOURS_IN:
            raise self.error(f"'{unit}' cannot be converted to {target}; give the column in {target}", header)
        return HOURS_IN[unit] / HOURS_IN[target]

    def covariates(self, skip: Sequence[str] = ()) -> dict[str, Array]:
        """Every column without a role: floats where all its cells are numbers or blank, else text."""
        found, unused = {}, set(self.unused) - set(skip)
        for header in self.headers:
            if header in self.numeric:
                found[header] = self.numbers(header)
                self.refuse(np.isinf(found[header]), header, "{} is not a finite number; correct it")
            elif header in unused and (
                self.has_figures(header) or not any(self._columns[header][: grid.TOP])
            ):
                with suppress(RelfitError):
                    found[header] = self.numbers(header, blank=True)
            if header not in found and (header in unused or header in self.labels):
                text = self.text(header)
                if max(map(len, text)) * len(text) <= _MAX_TEXT or header in self.labels:
                    found[header] = np.array(text)
                else:
                    self.notes.append(f"Column {listed([header])} holds long text and was left out.")
        return found

    def source(self) -> Source:
        """Call it last: it records the roles and notes so far."""
        roles = {role: self.roles[role] for role in self.synonyms if role in self.roles}
        return Source(self.name, self.checksum, roles, tuple(self.notes))
