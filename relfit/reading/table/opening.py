"""From any input to a table, read whole or group by group. Every reader starts here."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from relfit.data.names.headers import exactly, listed, roles_among
from relfit.errors import RelfitError, emit, unused_option
from relfit.reading.cells.column import TOP
from relfit.reading.cells.numerals import Notation
from relfit.reading.files import decoding, grid
from relfit.reading.files.inputs import Input
from relfit.reading.files.remarks import Remarks
from relfit.reading.layout.controls import Controls
from relfit.reading.layout.data_rows import Layout, Sheet
from relfit.reading.layout.header_rows import header_finder
from relfit.reading.options import TableOptions
from relfit.reading.table import choosing
from relfit.reading.table.table import BadRow, Table

LARGE = 300_000  # characters; below this, importing a compiled parser takes longer than it saves
_CODE_PAGES = ("cp932", "gbk", "cp866", "koi8-r", "cp1251", "cp1250", "cp850", "mac-roman")


@dataclass
class Attempt:
    """A source for any reader, which keeps how far the reader came, even if it then refuses the file."""

    input: Input
    most_rows: int | None = None  # for a first look
    remarks: Remarks = field(default_factory=Remarks)
    sheet: str | None = None
    top: grid.Grid | None = None  # the first rows, as they stand in the file
    table: Table | None = None


def read_table(source: Any, roles: Mapping[str, str], options: TableOptions, *, wide: bool = False) -> Table:
    """Read a path, "-" for standard input, an open file, a DataFrame or the name of a bundled data set.

    `roles` gives each role's synonyms as a regular expression. `wide` allows any numbers as headers.
    """
    columns = dict(options.get("columns") or {})
    numeric, labels = (
        [names] if isinstance(names, str) else list(names)
        for names in (options.get("numeric", ()), options.get("labels", ()))
    )
    if unknown := [role for role in columns if role not in roles]:
        raise RelfitError(f"{listed(unknown)} is not a role of a column here; choose from {', '.join(roles)}")
    given = [str(name) for name in (*columns.values(), *numeric, *labels) if name is not None]
    # As a header, the letter of a column would be found among the names of specimens.
    names = [name for name in given if exactly(name) and not re.fullmatch("[A-Z]{1,2}", name)]
    known = {**roles, **{f"={name}": exactly(name) for name in names}}
    attempt = source if isinstance(source, Attempt) else Attempt(Input(source))
    table = attempt.table = _Opener(attempt, known, options, wide=wide).table(roles)
    choosing.keep_chosen_rows(table)
    table.given = {role: None if name is None else table.header(str(name)) for role, name in columns.items()}
    table.numeric, table.labels = ([table.header(name) for name in names] for names in (numeric, labels))
    for header in [*(name for role in roles for name in table.candidates(role)), *table.labels]:
        table.refuse_uncalculated(header)
    # A column of failure modes may also be the status.
    chosen = [header for role, header in table.given.items() if header and role != "mode"]
    if len(set(chosen)) < len(chosen):
        raise RelfitError(f"{table.name}: one column is named for two roles; give each role its own")
    return table


class _Opener:
    def __init__(
        self, attempt: Attempt, known: Mapping[str, str], options: TableOptions, *, wide: bool
    ) -> None:
        self._attempt, self._known, self._options, self._wide = attempt, known, options, wide
        self._remarks, self._controls = attempt.remarks, Controls.of(options)
        self._find_header = header_finder(known, wide=wide)
        self._hint, decimal = "", options.get("decimal")
        self._decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
        if self._decimal not in (None, ".", ","):
            raise RelfitError(f"the decimal mark must be '.' or ',', not {decimal!r}")

    def table(self, roles: Mapping[str, str]) -> Table:
        source, page = self._attempt.input, self._options.get("sheet")
        name, delimiter, epoch = source.name, None, 0
        if book := source.workbook:
            title = (
                book.only_sheet(self._find_header, self._remarks) if page is None else book.named_sheet(page)
            )
            self._attempt.sheet, (cells, epoch) = title, book.grid(title, self._remarks)
            name, sheet, point_usual = cells.name, self._sheet(cells), False
        elif page is not None:
            raise RelfitError(f"{name} is not a workbook and has no sheets; drop --sheet (sheet= in Python)")
        elif source.frame:
            sheet, point_usual = self._sheet(source.frame), True
        else:
            sheet, delimiter = self._from_text(name, source.content)
            point_usual = delimiter in (",", " ", grid.ALIGNED) or len(sheet.columns) == 1
        if delimiter is None:
            given = (each for each in ("encoding", "delimiter") if self._options.get(each))
            emit(unused_option(f"--{each}", f"{name} is not a text file") for each in given)
        table = Table(
            name, sheet, roles, self._remarks, Notation(self._decimal, delimiter, point_usual, epoch)
        )
        table.checksum, table.default_unit, table.hint = source.checksum, source.time_unit, self._hint
        table.controls, table.options = self._controls, self._options
        return table

    def _sheet(self, cells: grid.Grid) -> Sheet:
        self._attempt.top, cells = cells.head(TOP), cells.head(self._attempt.most_rows)
        return Layout(cells, self._known, self._remarks, self._controls, wide=self._wide).sheet

    def _from_text(self, name: str, content: bytes | str) -> tuple[Sheet, str]:
        text = decoding.decode(name, content, self._options.get("encoding"), self._remarks.notes)
        if most := self._attempt.most_rows:
            text = "\n".join(text.split("\n", most)[:most])
        controls = self._controls
        start = controls.first_line
        text, delimiter = grid.delimited(name, text, self._options.get("delimiter"), self._find_header, start)
        if isinstance(content, bytes) and not self._options.get("encoding") and decoding.is_guessed(content):
            self._hint = self._on_encoding(content, text, delimiter)
        if len(text) > LARGE and not controls.spans:
            from relfit.reading.layout.large_files import clean_sheet

            if sheet := clean_sheet(
                name, text, delimiter, self._known, self._remarks, controls, wide=self._wide
            ):
                return sheet, delimiter
        return self._sheet(grid.from_text(name, text, delimiter)), delimiter

    def _on_encoding(self, content: bytes, text: str, delimiter: str) -> str:
        """What to add to an error that quotes the text, whose encoding was a guess."""

        def known_in(top: str) -> int:
            lines = top.splitlines()[:40]
            return max((roles_among(line.split(delimiter), self._known) for line in lines), default=0)

        known = {page: known_in(content[:20_000].decode(page, "replace")) for page in _CODE_PAGES}
        if known[page := max(known, key=known.__getitem__)] <= known_in(text[:20_000]):
            return "If the text looks garbled, name its encoding, as in --encoding cp1250"
        said = f"The headers look garbled, and make sense with --encoding {page}"
        self._remarks.doubt(f"{said}.")
        return said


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
