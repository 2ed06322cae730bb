"""From any input to a table, read whole or group by group. Every reader starts here."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from relfit.data.names.headers import exactly, listed
from relfit.errors import RelfitError, emit, unused_option
from relfit.reading.cells.numerals import Notation
from relfit.reading.files import decoding, grid
from relfit.reading.files.remarks import Remarks
from relfit.reading.layout.data_rows import Layout, Sheet
from relfit.reading.layout.header_rows import header_finder
from relfit.reading.options import TableOptions
from relfit.reading.table.table import BadRow, Table

LARGE = 300_000  # characters; below this, importing a compiled parser takes longer than it saves
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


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
    known = {**roles, **{f"={name}": exactly(name) for name in given if exactly(name)}}
    table = _Opener(known, options, wide=wide).table(source, roles)
    table.given = {role: None if name is None else table.header(str(name)) for role, name in columns.items()}
    table.numeric, table.labels = ([table.header(name) for name in names] for names in (numeric, labels))
    # A column of failure modes may also be the status.
    chosen = [header for role, header in table.given.items() if header and role != "mode"]
    if len(set(chosen)) < len(chosen):
        raise RelfitError(f"{table.name}: one column is named for two roles; give each role its own")
    return table


class _Opener:
    def __init__(self, known: Mapping[str, str], options: TableOptions, *, wide: bool) -> None:
        self._known, self._options, self._wide, self._remarks = known, options, wide, Remarks()
        self._find_header = header_finder(known, wide=wide)
        decimal = options.get("decimal")
        self._decimal = {"point": ".", "comma": ","}.get(decimal or "", decimal)
        if self._decimal not in (None, ".", ","):
            raise RelfitError(f"the decimal mark must be '.' or ',', not {decimal!r}")

    def table(self, source: Any, roles: Mapping[str, str]) -> Table:
        checksum, delimiter, page = None, None, self._options.get("sheet")
        if hasattr(source, "iloc"):
            name, content, raw, unit = "the DataFrame", b"", b"", source.attrs.get("time_unit")
        else:
            name, content, unit = decoding.load(source)  # type: ignore[assignment]
            raw = content.encode(errors="replace") if isinstance(content, str) else content
            checksum = hashlib.sha256(raw).hexdigest()
        if raw.startswith(_WORKBOOKS):
            from relfit.reading.files.workbooks import from_workbook

            cells = from_workbook(name, raw, page, self._find_header, self._remarks)
            name, sheet, point_usual = cells.name, self._sheet(cells), False
        elif page is not None:
            raise RelfitError(f"{name} is not a workbook and has no sheets; drop --sheet (sheet= in Python)")
        elif checksum is None or raw.startswith(b"PAR1"):
            frame = source if checksum is None else _parquet(name, raw)
            sheet = self._sheet(grid.from_frame(name, frame.to_frame() if frame.ndim == 1 else frame))
            unit, point_usual = frame.attrs.get("time_unit"), True
        else:
            sheet, delimiter = self._from_text(name, content)
            point_usual = delimiter in (",", " ", grid.ALIGNED) or len(sheet.columns) == 1
        if delimiter is None:
            given = (each for each in ("encoding", "delimiter") if self._options.get(each))
            emit(unused_option(f"--{each}", f"{name} is not a text file") for each in given)
        table = Table(name, sheet, roles, self._remarks, Notation(self._decimal, delimiter, point_usual))
        table.checksum, table.default_unit = checksum, unit
        return table

    def _sheet(self, cells: grid.Grid) -> Sheet:
        return Layout(cells, self._known, self._remarks, wide=self._wide).sheet

    def _from_text(self, name: str, content: bytes | str) -> tuple[Sheet, str]:
        text = decoding.decode(name, content, self._options.get("encoding"), self._remarks.notes)
        text, delimiter = grid.delimited(name, text, self._options.get("delimiter"), self._find_header)
        if len(text) > LARGE:
            from relfit.reading.layout.large_files import clean_sheet

            if sheet := clean_sheet(name, text, delimiter, self._known, self._remarks, wide=self._wide):
                return sheet, delimiter
        return self._sheet(grid.from_text(name, text, delimiter)), delimiter


def _parquet(name: str, content: bytes) -> Any:
    import pandas as pd
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(io.BytesIO(content))
        decoding.check_size(name, rows=about.num_rows, cells=about.num_rows * about.num_columns)
        return pd.read_parquet(io.BytesIO(content))
    except (pyarrow.ArrowException, OSError) as error:
        raise RelfitError(f"{name} is a damaged Parquet file; write it again, or save it as CSV") from error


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
