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
from relfit.reading.layout.locating import Search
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


def read_table(
    source: Any, roles: Mapping[str, str], options: TableOptions, *, wide: bool = False, **own: object
) -> Table:
    """Read a path, "-" for standard input, an open file, a DataFrame or the name of a bundled data set.

    `roles` gives each role's synonyms as a regular expression. `wide` allows any numbers as headers. A
    reader's `own` keywords join the table's `options`.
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
    search = Search(known, wide, Controls.of(options), attempt.remarks)
    table = attempt.table = _open(attempt, search, roles, options)
    table.options, table.given_unit = {**options, **own}, options.get("time_unit")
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


def _open(attempt: Attempt, search: Search, roles: Mapping[str, str], options: TableOptions) -> Table:
    source, page, decimal = attempt.input, options.get("sheet"), options.get("decimal")
    if (mark := {"point": ".", "comma": ","}.get(decimal or "", decimal)) not in (None, ".", ","):
        raise RelfitError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    name, delimiter, epoch, hint = source.name, None, 0, ""
    if book := source.workbook:
        title = (
            book.only_sheet(search.find_header, search.remarks) if page is None else book.named_sheet(page)
        )
        attempt.sheet, (cells, epoch) = title, book.grid(title, search.remarks)
        name, sheet, point_usual = cells.name, _from_grid(attempt, search, cells), False
    elif page is not None:
        raise RelfitError(f"{name} is not a workbook and has no sheets; drop --sheet (sheet= in Python)")
    elif source.frame:
        sheet, point_usual = _from_grid(attempt, search, source.frame), True
    else:
        sheet, delimiter, hint = _from_text(
            attempt, search, options.get("encoding"), options.get("delimiter")
        )
        point_usual = delimiter in (",", " ", grid.ALIGNED) or len(sheet.columns) == 1
    if delimiter is None:
        given = filter(options.get, ("encoding", "delimiter"))
        emit(unused_option(f"--{each}", f"{name} is not a text file") for each in given)
    table = Table(name, sheet, roles, search, Notation(mark, delimiter, point_usual, epoch))
    table.checksum, table.default_unit, table.hint = source.checksum, source.time_unit, hint
    return table


def _from_grid(attempt: Attempt, search: Search, cells: grid.Grid) -> Sheet:
    attempt.top = cells.head(TOP)
    return Layout(cells.head(attempt.most_rows), search).sheet


def _from_text(
    attempt: Attempt, search: Search, encoding: str | None, delimiter: str | None
) -> tuple[Sheet, str, str]:
    """With the delimiter, and any hint on the encoding."""
    name, content = attempt.input.name, attempt.input.content
    text, hint = decoding.decode(name, content, encoding, search.remarks.notes), ""
    if most := attempt.most_rows:
        text = "\n".join(text.split("\n", most)[:most])
    text, delimiter = grid.delimited(name, text, delimiter, search.find_header, search.controls.first_line)
    if isinstance(content, bytes) and not encoding and decoding.is_guessed(content):
        hint = _on_encoding(search, content, text, delimiter)
    if len(text) > LARGE and not search.controls.spans:
        from relfit.reading.layout.large_files import clean_sheet

        if sheet := clean_sheet(name, text, delimiter, search):
            return sheet, delimiter, hint
    return _from_grid(attempt, search, grid.from_text(name, text, delimiter)), delimiter, hint


def _on_encoding(search: Search, content: bytes, text: str, delimiter: str) -> str:
    """What to add to an error that quotes the text, whose encoding was a guess."""

    def known_in(top: str) -> int:
        lines = top.splitlines()[:40]
        return max((roles_among(line.split(delimiter), search.roles) for line in lines), default=0)

    known = {page: known_in(content[:20_000].decode(page, "replace")) for page in _CODE_PAGES}
    if known[page := max(known, key=known.__getitem__)] <= known_in(text[:20_000]):
        return "If the text looks garbled, name its encoding, as in --encoding cp1250"
    said = f"The headers look garbled, and make sense with --encoding {page}"
    search.remarks.doubt(f"{said}.")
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
