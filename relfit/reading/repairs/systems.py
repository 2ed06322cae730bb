"""Which system each row of a log belongs to."""

from __future__ import annotations

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed
from relfit.reading.cells.column import Floats, Mask, Texts, joint
from relfit.reading.degradation.specimens import fill_down, labels
from relfit.reading.life.repeats import group_columns, one_end_each, unit_columns
from relfit.reading.options import option, yes_or_no
from relfit.reading.table import date_columns, suspects
from relfit.reading.table.table import Table


def _may_name(table: Table, header: str) -> bool:
    """Not a column that sorts the repairs, or dates them."""
    if is_called(header, "life.mode", "repairs.part") or words.mentions(header, "failure", "remark", "work"):
        return False
    filled = "" not in table.distinct(header)
    return filled and table.varies(header) and not date_columns.is_dates(table, header)


def _find(table: Table, ends: Mask) -> str | None:
    """By its header, or as the column in which each name has one end."""
    if "unit" in table.given:
        return table.given["unit"]
    known = unit_columns(table)
    others = [header for header in table.labels + table.unused if _may_name(table, header)]
    ending = [header for header in known + others if one_end_each(table.codes(header), ends)]
    asked = [header for header in table.labels if header in others and not ends.any()]
    repeating = [header for header in known if not table.is_key(header)]
    if found := ending or repeating or known or asked:
        return found[0]
    if ends.sum() > 1:
        raise table.error(
            f"{ends.sum():,} rows are no repairs, and no column names the systems that they end. Name it "
            f"with --column unit=HEADER, or pass --column unit=none if there is one system. For the lives "
            "of units that are not repaired, use `relfit life`"
        )
    for header in others:
        measured = table.has_figures(header) and (table.figures(header) % 1).any()
        if not (measured or table.is_key(header)):
            table.doubt(
                f"Every row was read as of one system. If {listed([header])} names the systems, "
                f"{yes_or_no('unit', header)}."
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
    if table.is_key(header) and ends.any() and not ends.all() and "unit" not in table.given:
        problem = "no name repeats, so these look like the lives of units that are not repaired"
        fix = f"use `relfit life`. If they are repaired systems, pass {option('unit', header)}"
        raise table.error(f"{problem}; {fix}", header)
    for other in group_columns(table):
        shared = table.levels(header, other) > table.levels(header) and _may_name(table, other)
        asked = other in table.labels and not ends.any()
        if shared and (asked or one_end_each(joint(codes, table.codes(other)), ends)):
            table.note(f"A name in {listed([header])} was read as another system in each {listed([other])}.")
            return np.char.add(np.char.add(table.text(other), " "), names)
    return names
