"""Which system each row of a log belongs to."""

from __future__ import annotations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed
from relfit.reading.cells.column import Floats, Indices, Mask, Texts, count_distinct
from relfit.reading.degradation.specimens import fill_down, labels
from relfit.reading.life.repeats import group_columns, joint, unit_columns
from relfit.reading.options import option
from relfit.reading.table import date_columns, suspects
from relfit.reading.table.table import Table


def _one_end_each(name: Indices, ends: Mask) -> bool:
    return bool((np.bincount(name, ends) == 1).all())


def _sorts_repairs(header: str) -> bool:
    return is_called(header, "life.mode", "repairs.part") or words.mentions(
        header, "failure", "remark", "work"
    )


def _may_name(table: Table, header: str) -> bool:
    cells = table.distinct(header)
    return (
        "" not in cells
        and len(cells) > 1
        and not _sorts_repairs(header)
        and not date_columns.is_dates(table, header)
    )


def _find(table: Table, ends: Mask) -> str | None:
    """By its header, or as the column in which each name has one end."""
    if "unit" in table.given:
        return table.given["unit"]
    known = unit_columns(table)
    others = [header for header in table.labels + table.unused if _may_name(table, header)]
    ending = [header for header in known + others if _one_end_each(table.codes(header), ends)]
    asked = [header for header in table.labels if header in others and not ends.any()]
    repeating = [header for header in known if len(table.distinct(header)) < len(table)]
    if found := ending or repeating or known or asked:
        return found[0]
    if ends.sum() > 1:
        raise table.error(
            f"{ends.sum():,} rows are no repairs, and no column names the systems that they end. Name it "
            f"with {option('unit')}, or pass {option('unit', 'none')} if there is one system. For the lives "
            "of units that are not repaired, use `relfit life`"
        )
    for header in others:
        if len(table.distinct(header)) < len(table) and not (
            table.has_figures(header) and (table.figures(header) % 1).any()
        ):
            table.doubt(
                f"Every row was read as of one system. If {listed([header])} names the systems, pass "
                f"{option('unit', header)}; if not, {option('unit', 'none')}."
            )
    return None


def read_systems(table: Table, time: Floats, ends: Mask) -> Texts:
    """Each row's system. Names that start again in each group get the group's name before them."""
    if not (header := _find(table, ends)):
        return np.full(len(table), "")
    table.roles["unit"] = header
    fill_down(table, header, time)
    names, codes = labels(table, header), table.codes(header)
    suspects.check_spelling(table, header)
    if (
        len(table.distinct(header)) == len(table)
        and ends.any()
        and not ends.all()
        and "unit" not in table.given
    ):
        problem = (
            "no name repeats, so these look like the lives of units that are not repaired; use `relfit life`"
        )
        raise table.error(f"{problem}. If they are repaired systems, pass {option('unit', header)}", header)
    for other in group_columns(table):
        shared = count_distinct(codes, table.codes(other)) > len(table.distinct(header)) and _may_name(
            table, other
        )
        if shared and (
            _one_end_each(joint(codes, table.codes(other)), ends)
            or (other in table.labels and not ends.any())
        ):
            table.note(f"A name in {listed([header])} was read as another system in each {listed([other])}.")
            return np.char.add(np.char.add(table.text(other), " "), names)
    return names
