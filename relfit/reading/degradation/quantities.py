"""Several measured quantities in one table, of which one is chosen, and the units of the readings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from relfit.data.names import units
from relfit.data.names.headers import is_called, is_temperature, listed, named, split_brackets, unit_in
from relfit.reading.cells.column import Floats, Indices
from relfit.reading.options import option, quoted
from relfit.reading.table.table import Table

_MOST = 200  # parameters; a column with more different cells holds names


class Choice:
    """The user's `--parameter`, which may pick rows or columns."""

    def __init__(self, table: Table, wanted: str | None) -> None:
        self._table, self.wanted, self._made = table, None if wanted is None else str(wanted), False

    def matching(self, names: Sequence[str]) -> list[str]:
        """The names that the user means: 'Vth' also finds 'Vth (V)'."""
        if self.wanted is None or self._made:
            return []
        without_unit = (name for name in names if named([split_brackets(name)[0]], self.wanted))
        return named(names, self.wanted) or list(without_unit)

    def among(self, names: Sequence[str], header: str | None = None, otherwise: str = "") -> str:
        if len(found := self.matching(names)) == 1:
            self._made = True
            others = [name for name in names if name != found[0]]
            self._table.note(f"Only '{found[0]}' was read{f', and not {listed(others)}' if others else ''}.")
            return found[0]
        problem = f"the table holds several parameters, {listed(names, 30)}"
        if self.wanted is not None and not self._made:
            problem = f"there is no single parameter '{self.wanted}' among {listed(names, 30)}"
        fix = f"choose one, such as --parameter {quoted(names[0])} (parameter= in Python){otherwise}"
        raise self._table.error(f"{problem}; {fix}", header)

    def by_rows(self, header: str, otherwise: str = "") -> None:
        table = self._table
        table.refuse(~table.where(header, bool), header, "the parameter is blank; fill it in on every row")
        table.keep(table.where(header, self.among(table.distinct(header), header, otherwise).__eq__))
        table.roles["parameter"] = header

    def by_named_column(self) -> None:
        """Keep one parameter's rows, where a header or the wanted name shows which column lists them."""
        table, given = self._table, "parameter" in self._table.given
        found = [name for name in table.candidates("parameter") if given or not table.has_figures(name)]
        if not found and self.wanted is not None and not given:
            found = [name for name in _few_valued(table) if self.matching(table.distinct(name))]
        for header in found[:1]:
            if table.varies(header) or self.wanted is not None:
                self.by_rows(header)

    def by_repeats(self, *codes: Indices) -> None:
        """Stop where the same specimen and time recur, and a column tells the repeats apart."""
        table = self._table
        found = [] if "parameter" in table.given else _few_valued(table, figures=True)
        keys = (*codes, table.codes(table.roles["lot"])) if "lot" in table.roles else codes
        if not found or table.is_key(*keys):
            return
        for header in sorted(found, key=table.has_figures):
            if table.recurs(header) and table.is_key(*keys, header):
                lots = option("lot", header)
                if is_temperature(header) or table.has_figures(header):
                    problem = "the same specimen names recur under each value of this column"
                    fix = (
                        f"if they are different specimens, pass {lots}; if it numbers parameters, "
                        f"{option('parameter', header)}; if they are repeated readings, keep one of each"
                    )
                    raise table.error(f"{problem}; {fix}", header)
                self.by_rows(header, f". If these are lots that use the same specimen names, pass {lots}")

    def check_made(self) -> None:
        table = self._table
        if self.wanted is None or self._made or self.matching([table.roles.get("value", "")]):
            return
        table.doubt(
            f"The table names no parameter '{self.wanted}', and its only readings were used. "
            "If they are the ones you mean, drop --parameter."
        )


def _few_valued(table: Table, *, figures: bool = False) -> list[str]:
    found = (name for name in table.unused if figures or not table.has_figures(name))
    return [name for name in found if len(set(table.cells(name, 5 * _MOST))) <= _MOST and table.varies(name)]


def check_levels(table: Table, value: Floats, rows: Indices) -> None:
    """Warn of a column of text whose groups of readings differ as only different quantities do."""
    for header in [] if table.is_settled("parameter") else _few_valued(table):
        names, codes = table.distinct(header), table.codes(header)[rows]
        if len(names) > 12 or not table.recurs(header):
            continue
        groups = (value[(codes == code) & np.isfinite(value)] for code in range(len(names)))
        sizes = [np.abs(group) for group in groups if len(group)]
        if len(sizes) > 1 and max(size.min() for size in sizes) > 5 * min(size.max() for size in sizes):
            table.doubt(
                f"The readings for {listed(names)} in column {listed([header])} differ widely, but were "
                "pooled. If they are different parameters, choose one with --parameter; if not, pass "
                f"--column parameter=none."
            )


def find_unit_column(table: Table) -> str | None:
    """The column that gives each reading's unit. Under 'Unit', the letters A and V may be specimens."""
    for header in table.unused:
        if table.has_figures(header) or len(set(table.cells(header, 5 * _MOST))) > 12:
            continue
        cells = [cell for cell in table.distinct(header) if cell]
        called = is_called(header, "columns.unit_of_measure")
        names, are_times = table.candidates("unit"), list(map(units.is_life_unit, cells))
        of_time = all(are_times) and not unit_in(table.roles.get("time", ""))
        if cells and all(map(units.is_measure, cells)) and not of_time:
            suits = max(map(len, cells)) > 1 or cells == ["%"] or (called and names != [header])
        else:
            suits = called and header not in names and len(cells) > 1 and not any(are_times)
        if suits:
            table.spent.add(header)
            return header
    return None


def reading_unit(table: Table, stated: Iterable[str | None], unit_column: str | None) -> str | None:
    """The unit that the readings were brought to: the first physical one in `stated`, or in the column."""
    in_column = table.distinct(unit_column) if unit_column else []
    return next(filter(units.is_measure, [*stated, *in_column]), None)


def unit_factors(table: Table, header: str, value_header: str, stated: str | None) -> Floats:
    """What brings each row's readings to one unit: that of the value's header, or else of the first row."""
    stated = stated if units.is_measure(stated) else None
    target = stated or next(filter(None, table.distinct(header)))
    factors = table.mapped(header, lambda cell: units.ratio(cell or target, target) or np.nan)
    fix = f"use one unit, or choose one with --parameter {quoted(target)}"
    table.refuse(np.isnan(factors), header, f"{{}} cannot be converted to {target}; {fix}")
    if (factors != 1).any():
        blank = ~table.where(header, bool) & np.isfinite(table.figures(value_header))
        table.refuse(blank, header, "the unit is blank; fill it in")
        table.say_converted(value_header, target, stated=stated is not None)
    return factors
