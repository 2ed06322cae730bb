"""A table with its columns found by role. Every reader is built on it.

table = read_table(source, {"part": "part|name", "quantity": "qty|quantity|count"}, options)
quantity = table.numbers(table.require("quantity"), whole=True)
with table.locating():
    parts = Parts(table.text(table.require("part")), quantity, source=table.source())
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import (
    abridged,
    exactly,
    is_temperature,
    listed,
    matches,
    multiple_in,
    named,
    squeeze,
    unit_in,
)
from relfit.data.source import Source
from relfit.errors import RelfitError, RowError
from relfit.reading.cells import numerals
from relfit.reading.cells.cell import Cell, Shown, Uncalculated, as_cell, written
from relfit.reading.cells.column import TOP, Column, Floats, Indices, Mask, Texts, count_distinct
from relfit.reading.cells.numerals import Figures, Notation
from relfit.reading.layout.data_rows import Sheet
from relfit.reading.layout.locating import Search
from relfit.reading.options import option

_MAX_TEXT = 100_000_000  # characters in an unused column, each row padded to the longest
_SHARE = r"%|percent|ppm|(\b(per|pro|на) |/ ?)(thousand|million|тыс|млн|10)"


class BadRow(RelfitError):
    """An error in one row. `row` is the file's own number of it."""

    row: int


class Table:
    """Columns by header. `find` and `require` give them roles; the rest become `covariates`."""

    def __init__(
        self, name: str, sheet: Sheet, roles: Mapping[str, str], search: Search, notation: Notation
    ) -> None:
        self.name, self.synonyms, self.notation, self.controls = name, roles, notation, search.controls
        self.remarks, self.note, self.doubt = search.remarks, search.remarks.note, search.remarks.doubt
        self.headers, self.headed, self.sections = list(sheet.columns), sheet.headed, sheet.sections
        self.sheet, self.prose = sheet, " ".join(sheet.prose.values())
        self.options: Mapping[str, Any] = {}  # all that the reader was given
        self.given_unit: str | None = None  # of the times, by --time-unit
        self.hint = ""  # on the encoding, for an error that quotes text which may be garbled
        self.rows = sheet.rows  # the file's own number of each row
        self.roles: dict[str, str] = {}  # those found so far, and their headers
        self.given: dict[str, str | None] = {}
        self.spent: set[str] = set()  # the columns that were read without a role of their own
        self.filtered: set[str] = set()  # those by which the user chose rows
        self.numeric: list[str] = []
        self.labels: list[str] = []
        self.unread: dict[str, str] = {}  # the groups left out, and why
        self.checksum: str | None = None
        self.default_unit: str | None = None
        self.cell_units: dict[str, str] = {}  # those that `numbers` found in the cells, such as '%'
        self._columns = sheet.columns
        self._plain: dict[str, Figures | None] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def error(
        self, problem: str, header: str | None = None, index: int | None = None, *, alone: bool = True
    ) -> RelfitError:
        """An error that names the file, and the column and the row (an index into the data) where given.

        `alone` says that other rows lack the fault, so that leaving this one out would settle it.
        """
        row = "" if index is None else f", row {self.rows[index]}"
        column = "" if header is None else f", column {listed([header])}"
        if index is not None and "--" not in problem and len(self) > 1 and alone:
            problem += f"; or leave the row out with {self.rows_option(without=[self.rows[index]])}"
        message = f"{self.name}{row}{column}: {problem}"
        message += f". {self.hint}" if self.hint and not (column + problem).isascii() else ""
        if index is None:
            return RelfitError(message)
        error = BadRow(message)
        error.row = int(self.rows[index])
        return error

    def refuse(self, bad: Mask, header: str, problem: str) -> None:
        """Raise for the first row where `bad` holds. `{}` in `problem` stands for the cell."""
        if bad.any():
            index = int(bad.argmax())
            cell = listed([self._columns[header].text(index)])
            raise self.error(problem.replace("{}", cell), header, index, alone=bad.sum() == 1)

    def place(self, index: int | np.intp, header: str) -> str:
        """Of a cell, to begin a doubt with."""
        return f"Row {self.rows[index]}, column {listed([header])}"

    def has_uncalculated(self, header: str) -> bool:
        return self._columns[header].uncalculated is not None

    def refuse_uncalculated(self, header: str) -> None:
        if (index := self._columns[header].uncalculated) is not None:
            problem = (
                f"cell {self.sheet.letters[header]}{self.rows[index]} holds a formula with no result, "
                f"{listed([self._columns[header].text(index)])}; open the workbook in a spreadsheet program, "
                "recalculate it and save it again"
            )
            raise self.error(problem, header, index, alone=False)

    def rows_option(self, *, without: Iterable[int] = (), naming: int | None = None) -> str:
        """The `--rows` that gives this table, as in `Controls.option`."""
        return self.controls.option(self.sheet.rows, without=without, naming=naming)

    @contextmanager
    def locating(
        self, fields: Mapping[str, str] | None = None, rows: Indices | None = None
    ) -> Iterator[None]:
        """Restate a data class's errors with the file, row and header.

        `fields` maps a field that is no role to its header; `rows` maps the data's rows to the table's.
        """
        try:
            yield
        except RowError as error:
            header = {**self.roles, **(fields or {})}.get(error.field, error.field)
            index = error.index if rows is None else rows[error.index]
            raise self.error(error.problem, header, index) from None
        except RelfitError as error:
            raise (error if str(error).startswith(self.name) else self.error(str(error))) from None

    def header(self, name: str) -> str:
        """The header that a user means by `name`, which may be its column's letter."""
        name, letters = written(as_cell(name)), self.sheet.letters
        lettered = [header for header in letters if name.upper().removeprefix("COLUMN ") == letters[header]]
        # 'N' is the column N rather than one headed 'n', if there are both.
        is_letter = lettered and name.isupper() and name not in self.headers
        found = lettered if is_letter else named(self.headers, name) or lettered
        found = found or [each for each in self.headers if squeeze(name) and matches(each, exactly(name))]
        if len(found) != 1:
            choices = self._lettered(found or self.headers)
            raise self.error(f"there is no single column '{name}'; choose from {choices}")
        return found[0]

    def _lettered(self, headers: Sequence[str]) -> str:
        letters = self.sheet.letters if self.headed else {}
        names = [listed([name]) + (f" ({letters[name]})" if name in letters else "") for name in headers[:12]]
        return abridged(names, len(headers))

    @property
    def unused(self) -> list[str]:
        """The headers with no role, which the caller has not asked for either."""
        taken = {*self.roles.values(), *self.given.values(), *self.numeric, *self.labels, *self.spent}
        return [header for header in self.headers if header not in taken]

    @property
    def unused_figures(self) -> list[str]:
        return list(filter(self.has_figures, self.unused))

    def is_settled(self, role: str) -> bool:
        """Whether the role has its column, or the user has said that there is none."""
        return role in self.roles or role in self.given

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
            found = [header for header in found if any(self.distinct(header))] or found
            found = list(filter(suits, found)) or found
            # Beside another time, a year or a month says when and not how long.
            found = [header for header in found if not words.says(header, "columns.calendar")] or found
            found = [header for header in found if not words.says(header, "columns.secondary")] or found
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
            spoken_for = {name for other in self.synonyms for name in self.candidates(other)}
            spare = [name for name in self.unused if name not in spoken_for and self.has_figures(name)]
            names = [name if self.headed else self.sheet.letters[name] for name in spare[:3]]
            example = " or ".join(option(role, name) for name in names) or option(role)
            problem = f"no {role} column was found {among} {listed(self.headers)}"
            fix = f"name it by its header or its letter, with {example} (columns= in Python)"
            if self.controls.header is None and not spoken_for and not self.roles:
                fix += "; if the header is in another row, pass its number to --header, or --header none"
            raise self.error(f"{problem}; {fix}")
        return header

    def copy(self) -> Table:
        """One that can be read without changing this one. Columns never change, so they are shared."""
        return deepcopy(self, {id(shared): shared for shared in (self.sheet, *self._columns.values())})

    def keep(self, chosen: Mask) -> None:
        """Go on with these rows only."""
        rows = np.flatnonzero(chosen)
        self._columns = {header: column.take(rows) for header, column in self._columns.items()}
        self.rows, self._plain = self.rows[rows], {}

    def rewrite(self, header: str, cells: Sequence[str] | Texts) -> None:
        self._columns[header] = Column(np.array(cells, object))
        self._plain.pop(header, None)

    def distinct(self, header: str) -> list[str]:
        """The different cells as they are written, trimmed, in order of appearance. A blank is ''."""
        return self._columns[header].coded[0]

    def codes(self, header: str) -> Indices:
        """For each row, the place of its cell in `distinct`."""
        return self._columns[header].coded[1]

    def row_of(self, header: str, text: str) -> int:
        return int(np.argmax(self.codes(header) == self.distinct(header).index(text)))

    def levels(self, *keys: str | Indices) -> int:
        """How many different cells a column has, or how many combinations several have with any codes."""
        if len(keys) == 1 and isinstance(keys[0], str):
            return len(self.distinct(keys[0]))
        return count_distinct(*(self.codes(key) if isinstance(key, str) else key for key in keys))

    def varies(self, header: str) -> bool:
        return self.levels(header) > 1

    def recurs(self, *keys: str | Indices) -> bool:
        """Whether there are two rows or more for each level, as for a group or a specimen's name."""
        return 2 * self.levels(*keys) <= len(self)

    def is_key(self, *keys: str | Indices) -> bool:
        """Whether no two rows are alike in these."""
        return self.levels(*keys) == len(self)

    def mapped(self, header: str, meaning: Callable[[str], Any]) -> np.ndarray:
        """What each row's cell means. That is asked once for each different cell."""
        return np.array(list(map(meaning, self.distinct(header))))[self.codes(header)]

    def where(self, header: str, test: Callable[[str], object]) -> Mask:
        return self.mapped(header, lambda text: bool(test(text)))

    def text(self, header: str) -> Texts:
        return np.array(self.distinct(header))[self.codes(header)]

    def cells(self, header: str, most: int | None = None) -> list[Cell]:
        return self._columns[header].cells(most)

    def first(self, header: str) -> str:
        return str(self.cells(header, 1)[0])

    def _stated(self, header: str) -> list[str]:
        return [text for cell in self.cells(header, TOP) if not numerals.is_missing(text := written(cell))]

    def has_figures(self, header: str) -> bool:
        """Whether the column is mostly numbers, going by its first cells. A time of day is none."""
        cells = self._stated(header)
        texts = [cell for cell in cells if not isinstance(cell, Shown | Uncalculated)]
        bare = (numerals.split_unit(cell.strip("+<>"), None)[0] for cell in texts if ":" not in cell)
        return 2 * (sum(map(numerals.is_number, bare)) + len(cells) - len(texts)) > len(cells)

    def plain(self, header: str) -> Figures | None:
        """The numbers, if every cell is a bare figure or blank."""
        if header not in self._plain:
            self._plain[header] = self._columns[header].plain(self.notation)
        return self._plain[header]

    def figures(self, header: str) -> Floats:
        """For a look at a column that may not be used: its numbers, with NaN for anything else."""
        if plain := self.plain(header):
            return numerals.tamed(plain.values)
        return numerals.rough_numbers(self.distinct(header), self.notation.decimal or ".")[self.codes(header)]

    def numbers(
        self,
        header: str,
        *,
        whole: bool = False,
        blank: bool = False,
        cells: list[Cell] | None = None,
        unit: str | None = None,
    ) -> Floats:
        """The column in floats. A blank is NaN if `blank` allows it.

        `whole` demands counts, which also settles '1,234'. `cells` stand in for the column's own, once a
        reader has taken its marks off them. `unit` stands in for the header's, and '' for none.
        """
        expected = unit_in(header) if unit is None else unit or None
        found = self.plain(header) if cells is None else None
        if found is None:
            self.refuse_uncalculated(header)
            cells = self.cells(header) if cells is None else cells
            if expected is None and is_temperature(header):  # '125C'
                expected = next(iter(re.findall(r"(?<=\d) ?([CKF])$", str(cells[0]))), None)
            others = (self.cells(other, TOP) for other in self.headers[:30] if other != header)
            with self.locating({"": header}):
                found = self.notation.read(cells, others, expected, whole=whole)
        values = found.values.copy()
        if not blank:
            self.refuse(np.isnan(values), header, "the value is blank; fill it in")
        if whole:
            values = self._as_counts(header, values, found.unit, scaled=unit is None)
        if found.unit:
            self.cell_units[header] = found.unit
        if found.note:
            self.note(found.note)
        if found.converted:
            self.say_converted(header, found.unit or "", stated=expected is not None)
        return values

    def counts(self, role: str) -> Floats:
        return self.numbers(self.require(role, self.has_figures), whole=True)

    def _as_counts(self, header: str, values: Floats, unit: str | None, *, scaled: bool) -> Floats:
        scale = multiple_in(header) if scaled else 1
        if unit == "%" or re.search(_SHARE, header.casefold()):
            raise self.error("this is not a plain count; give the number of units", header)
        if scale > 1:
            values = np.round(values * scale, 6)
            self.note(f"{listed([header])} was multiplied by {scale:,.0f}, as its header says.")
        fraction = (values < 0) | (values >= 2**53) | (values > np.floor(values))
        self.refuse(fraction, header, "{} is not a count; give a whole number, 0 or more")
        if header in self.sheet.merged and np.nansum(values):
            self.doubt(
                f"In column {listed([header])}, a merged cell was counted once for each of its rows. "
                "Unmerge it, and write each row's own number."
            )
        return values

    def say_converted(self, header: str, unit: str, *, stated: bool) -> None:
        """A limit is given without a unit, so a unit that the header does not state must be seen."""
        said = f"Column {listed([header])} has several units, and was converted to {unit}"
        if stated:
            self.note(f"{said}.")
        else:
            confirm = f"Add ({unit}) or another unit to its header to confirm"
            self.doubt(f"{said}, so give any limit in {unit}. {confirm}.")

    def unit(self, header: str) -> str | None:
        return self.cell_units.get(header) or unit_in(header)

    def covariates(self, rows: Indices | slice = slice(None)) -> dict[str, Floats | Texts]:
        """Every column without a role: floats where all its cells are numbers or blank, else text."""
        kept = {*self.unused, *self.numeric, *self.labels}
        found = {header: self._covariate(header) for header in self.headers if header in kept}
        return {header: values[rows] for header, values in found.items() if values is not None}

    def _covariate(self, header: str) -> Floats | Texts | None:
        if header in self.numeric:
            values = self.numbers(header)
            self.refuse(np.isinf(values), header, "{} is not a finite number; correct it")
            return values
        if header in self.labels:
            return self.text(header)
        if self.has_figures(header) or is_temperature(header) or not self._stated(header):
            with suppress(RelfitError):
                return self.numbers(header, blank=True)
        if max(map(len, self.distinct(header))) * len(self) <= _MAX_TEXT:
            return self.text(header)
        self.note(f"Column {listed([header])} holds long text and was left out.")
        return None

    def _check_hidden_columns(self) -> None:
        used = {*self.roles.values(), *self.spent} - set(self.given.values())
        hidden = [name for name in self.sheet.hidden_columns if name in used]
        if hidden and not self.controls.hidden:
            self.doubt(
                f"Hidden in the sheet, but read: column {self._lettered(hidden)}. To read only what the "
                "sheet shows, pass --hidden skip; to confirm, --hidden use."
            )

    def source(self, **units: str | None) -> Source:
        """Call it last: it records the roles and remarks so far, and these roles' `units`."""
        roles = {role: self.roles[role] for role in self.synonyms if role in self.roles}
        stated = {header: unit for header, unit in self.cell_units.items() if is_temperature(header)}
        stated |= {role: unit for role, unit in units.items() if unit}
        self._check_hidden_columns()
        notes, doubts = tuple(self.remarks.notes), tuple(self.remarks.doubts)
        return Source(self.name, self.checksum, roles, notes, doubts, stated, self.unread)
