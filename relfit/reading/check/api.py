"""Read a file as its kind of data, and give an account of that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from relfit.errors import RelfitError, UnknownKeyword, check_keywords, emit, hushed
from relfit.reading.cells.cell import as_cell, letters, written
from relfit.reading.check.command import command_line
from relfit.reading.check.evidence import NOT_AT_ALL
from relfit.reading.check.kinds import KINDS
from relfit.reading.check.result import CheckedColumn, CheckedSheet, FileCheck
from relfit.reading.check.tidy import joined
from relfit.reading.files.grid import Grid
from relfit.reading.files.inputs import Input
from relfit.reading.layout.controls import Controls
from relfit.reading.options import keywords_of
from relfit.reading.table.opening import Attempt
from relfit.reading.table.table import Table

_LOOKED_AT = 1500  # rows, to tell the kind
_SHOWN, _FILE_ROWS, _FILE_COLUMNS = 8, 30, 60


class _Outcome(NamedTuple):
    kind: str
    attempt: Attempt
    data: Any
    error: RelfitError | None

    @property
    def merit(self) -> tuple[int, bool, bool]:
        """Where nothing speaks for any kind, the commonest says best what is amiss."""
        table = self.attempt.table
        evidence = NOT_AT_ALL if table is None else KINDS[self.kind].evidence(table, self.data)
        return evidence, self.data is not None, not evidence and self.kind == "life"


def check(source: Any, kind: str | None = None, **options: Any) -> FileCheck:
    """Show how a path, "-", an open file, a DataFrame or a bundled data set is understood. Nothing is fitted.

    `kind` is the command that takes the data, such as "life", if the table does not show it. The options are
    those of its reader. A file that opens but is refused raises nothing: the result's `problem` says why.

    >>> relfit.check("synthetic_lots").kind
    'counts'
    """
    if kind is not None and kind not in KINDS:
        raise RelfitError(f"the kind of data must be one of {', '.join(KINDS)}, not {kind!r}")
    known = {name: set(keywords_of(each.read)) for name, each in KINDS.items() if kind in (None, name)}
    check_keywords("check", options, set().union(*known.values()))
    if not (kinds := [name for name in known if known[name] >= set(options)]):
        raise UnknownKeyword(f"no kind of data takes all of {', '.join(options)}; leave some out")
    Controls.of(options)  # type: ignore[arg-type]  # a mistake in the request is no problem of the file
    loaded, certain = Input(source), len(kinds) == 1
    if not certain:
        best = likeliest(loaded, kinds, options)
        kinds, certain = [best.kind], best.merit[0] > NOT_AT_ALL or best.data is not None
    with hushed() as sent:
        outcome = _read(kinds[0], loaded, options, None)
    emit(sent)
    return _account(outcome, source, options, certain=certain)


def likeliest(loaded: Input, kinds: Sequence[str], options: Mapping[str, Any]) -> _Outcome:
    # A condition may match none of the first rows.
    most = None if options.get("where") or options.get("rows") else _LOOKED_AT
    with hushed():
        return max((_read(name, loaded, options, most) for name in kinds), key=lambda look: look.merit)


def _read(kind: str, loaded: Input, options: Mapping[str, Any], most_rows: int | None) -> _Outcome:
    attempt = Attempt(loaded, most_rows)
    try:
        return _Outcome(kind, attempt, KINDS[kind].read(attempt, **options), None)
    except RelfitError as error:
        return _Outcome(kind, attempt, None, error)


def _account(outcome: _Outcome, source: Any, options: Mapping[str, Any], *, certain: bool) -> FileCheck:
    attempt, data, kind = outcome.attempt, outcome.data, KINDS[outcome.kind]
    table, remarks = attempt.table, attempt.remarks
    tidy = {} if data is None or table is None else joined(kind.tidy(data), table)
    texts = [[written(as_cell(value)) for value in values[:_SHOWN].tolist()] for values in tidy.values()]
    book = vars(attempt.input).get("workbook")  # not opened again, if it is damaged
    sheets = book.sheets.values() if book else ()
    summary = kind.called if data is None else f"{kind.called}: {kind.summary(data)}"
    return FileCheck(
        name=table.name if table else attempt.input.name,
        kind=outcome.kind if certain else None,
        summary=summary if certain else "",
        problem=None if outcome.error is None else str(outcome.error),
        sheets=tuple(CheckedSheet(each.title, each.hidden, each.title == attempt.sheet) for each in sheets),
        header_row=table.sheet.header_row if table else None,
        columns=tuple(_columns(table, data)) if table else (),
        set_aside=tuple(remarks.aside),
        notes=tuple(note for note in remarks.notes if note not in [each.note for each in remarks.aside]),
        doubts=tuple(remarks.doubts),
        first_rows=tuple(dict(zip(tidy, row, strict=True)) for row in zip(*texts, strict=True)),
        file_rows=_file_rows(attempt.top) if attempt.top else {},
        command=None if data is None else command_line(outcome.kind, source, options, kind.needs(data)),
        data=data,
        tidy=tidy,
    )


def _columns(table: Table, data: Any) -> Iterator[CheckedColumn]:
    for header in table.headers:
        roles = [role for role, name in table.roles.items() if name == header]
        role = " and ".join(roles) or ("data" if header in table.spent else None)
        unit = table.unit(header) if table.has_figures(header) and role not in ("status", "data") else None
        if roles[:1] in (["time"], ["lower"], ["upper"]):
            unit = unit or getattr(data, "time_unit", None)
        yield CheckedColumn(
            table.sheet.letters.get(header, ""), header, role, unit, header in table.sheet.hidden_columns
        )


def _file_rows(top: Grid) -> dict[int, dict[str, str]]:
    return {
        int(number): {letters(top.place(at)): written(cell) for at, cell in enumerate(row) if cell != ""}
        for number, row in zip(top.rows, top.cells[:_FILE_ROWS, :_FILE_COLUMNS].tolist(), strict=False)
    }
