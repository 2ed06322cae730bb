"""Which column says that a unit failed, and how. Without one, every other column must be harmless."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, is_temperature, listed, squeeze, words_of
from relfit.errors import RelfitError
from relfit.reading.cells.column import Indices, Mask, Texts, ranks
from relfit.reading.cells.numerals import MISSING
from relfit.reading.life import status_words
from relfit.reading.life.status_words import FAILED, MOST_STATES, SURVIVED, Ends, lacks_mode, state_of
from relfit.reading.options import option, yes_or_no
from relfit.reading.table.table import Table


def ask(table: Table, role: str, header: str, what: str) -> RelfitError:
    return table.error(f"this may be {what}. If so, {yes_or_no(role, header)} (columns= in Python)", header)


def read_states(table: Table, ends: Ends, *, needed: bool) -> Indices | None:
    """Each row's state, or None with no status column. It is `needed` unless the times show the survivors."""
    header, values = _named(table), status_words.failure_values(table)
    if header is None and "status" not in table.given:
        header = _by_cells(table, ends, needed) if values is None else _holding(table, values)
    if header is not None:
        table.roles["status"] = header
        return status_words.read_status(table, header, ends)
    if values is not None:
        problem = "a failure value is given, but no status column was found"
        raise table.error(f"{problem}; name it with --column status=HEADER")
    if "status" not in table.given:
        _raise_unread(table, ends, needed)
    return None


def _named(table: Table) -> str | None:
    header = table.find("status", lambda header: status_words.looks_like_flag(table.distinct(header)))
    if header is None or "status" in table.given:
        return header
    counts = table.roles.get("count")
    if counts and is_called(header, "status.several_failures") and table.has_figures(header):
        raise table.error(
            f"this looks like a number of failures out of '{counts}'. Give lots to `relfit counts` "
            f"(read_counts in Python), or confirm a 0/1 flag with {option('status', header)}",
            header,
        )
    return header


def _text_columns(table: Table) -> list[str]:
    modes = [header] if (header := table.given.get("mode")) else []
    return [header for header in modes + table.unused if not table.has_figures(header)]


def _holding(table: Table, values: list[object]) -> str | None:
    """The one column of text that has such a value."""
    wanted = {squeeze(str(value)) for value in values}
    held = {name: map(squeeze, table.distinct(name)[:MOST_STATES]) for name in _text_columns(table)}
    found = [name for name, cells in held.items() if wanted.intersection(cells)]
    return found[0] if len(found) == 1 else None


def _by_cells(table: Table, ends: Ends, needed: bool) -> str | None:
    """The column whose cells make it the status, whatever its header."""
    worded, separating = [], []
    for header in _text_columns(table):
        cells, is_given = table.distinct(header), header == table.given.get("mode")
        # One word throughout tells no unit from another, so it may be about anything.
        if len(cells) > MOST_STATES or (status_words.are_all_survivors(cells) and not is_given):
            continue
        both_states = {FAILED, SURVIVED} <= status_words.states_among(cells)
        spelt = all(len(cell) > 1 for cell in cells) or {cell.upper() for cell in cells} == {"F", "S"}
        vague, is_mode = is_called(header, "status.vague_headers"), header in table.candidates("mode")
        as_status = status_words.in_words(cells) and (vague or (spelt and both_states))
        survivors = status_words.names_survivors(cells) or (is_given and any(map(lacks_mode, cells)))
        if as_status or (needed and is_mode and survivors):
            worded.append(header)
        elif needed and (
            (is_mode and ends.stopped(table.where(header, lacks_mode)))
            or (spelt and all(cells) and not _describes(header) and _separates(table, header, ends))
        ):
            separating.append(header)
    found = worded or separating
    if len(found) > 1 and worded:
        fix = f"choose with {option('status', found[0])}"
        raise table.error(f"each of {listed(found)} could be the status column; {fix}")
    return found[0] if len(found) == 1 else None


def _separates(table: Table, header: str, ends: Ends) -> bool:
    """Whether a word stands against 'failed', says 'suspended', or marks the units at the longest time."""
    cells = table.distinct(header)
    if len(cells) == 2 and status_words.states_among(cells) == {FAILED, None}:
        return True
    survived = table.where(
        header, lambda cell: state_of(cell) == SURVIVED and words.mentions(cell, "survival")
    )
    if 1 < survived.sum() < len(table):
        return True
    return not _are_names(table, header) and _marks_the_end(table, header, ends)


def _marks_the_end(table: Table, header: str, ends: Ends) -> bool:
    last = table.distinct(header)[table.codes(header)[ends.time.argmax()]]
    return state_of(last) != FAILED and ends.stopped(table.where(header, last.__eq__))


def _are_names(table: Table, header: str) -> bool:
    """Whether each row has a short label of its own, such as 'U7' or 'B'."""
    cells = table.distinct(header)
    short = (re.search(r"\d|^.{1,2}$", cell) and cell.count(" ") < 2 for cell in cells[:MOST_STATES])
    return len(cells) == len(table) and all(short)


def _describes(header: str) -> bool:
    """Whether the header is of a name, a group or a condition, and does not hint at an outcome."""
    hint = words.mentions(header, "status", "ending") or is_called(header, "life.mode")
    return not hint and (is_temperature(header) or words.mentions(header, "name", "group", "condition"))


def _may_be_status(cells: list[str], header: str) -> bool:
    present = [cell for cell in cells if cell.casefold() not in MISSING]
    is_mode = is_called(header, "life.mode")
    if present and (words.mentions(header, "status") or is_mode):
        describes = is_mode or re.search("mode|cause|mechanism|location|site|origin", header.casefold())
        two_states = len(cells) == 2 and not describes
        # A failure mode that some rows lack marks the survivors by its gaps.
        if any(map(lacks_mode, cells)) or two_states or all(cell[0].isdecimal() for cell in present):
            return True
    # Shifts and slots may count from 0, but 'Code' may be anything.
    described = all(words.mentions(word, "name", "group") for word in words_of(header) or [""])
    if described and not is_called(header, "status.vague_headers") and all(map(str.isdecimal, cells)):
        return False
    return set(cells) == {"", "*"} or (cells != ["1"] and status_words.looks_like_flag(cells))


def _raise_unread(table: Table, ends: Ends, needed: bool) -> None:
    spoken_for = table.candidates("count") + table.candidates("entry")
    for header in [name for name in table.unused if name not in spoken_for]:
        figures = table.has_figures(header)
        if figures and len(set(table.cells(header, 10 * MOST_STATES))) > MOST_STATES:
            continue
        cells = table.distinct(header)
        if needed and table.has_uncalculated(header):
            table.doubt(
                f"Every unit was read as failed, but column {listed([header])} holds formulas with no "
                "result. If it is the status, recalculate and save the workbook; if not, pass "
                f"--column status=none."
            )
        elif needed and status_words.are_all_survivors(cells):
            what = f"the status: it says {listed(cells)} throughout, which would mean that no unit failed"
            error = ask(table, "status", header, what)
            raise RelfitError(f"{error}. A list of only the units that failed gives too short a life")
        elif _may_be_status(cells[: MOST_STATES + 1], header) if needed else status_words.in_words(cells):
            raise ask(table, "status", header, "the status of the units")
        if needed and figures and words.mentions(header, "survival"):
            table.doubt(
                f"Every unit was read as failed, and column {listed([header])} was not used. If it counts "
                "survivors, give them rows of their own, with a status; if not, pass --column status=none."
            )
        if needed and not figures and _splits_rows(table, header, ends):
            table.doubt(
                f"Every unit was read as failed, but column {listed([header])} ({listed(cells, 4)}) may say "
                f"which survived. If so, pass {option('status', header)} and --failure-value for each value "
                f"that means a failure; if not, --column status=none."
            )
    if needed and not table.remarks.doubts:
        at_end = ends.time == ends.time.max()
        if ends.count[at_end].sum() > max(2, ends.count[~at_end].sum() / 3) and _most_at_end(ends):
            table.doubt(
                f"Every unit was read as failed, but {ends.count[at_end].sum():,.0f} share the longest time, "
                "as survivors would. Add a status column, or pass --column status=none if all failed."
            )


def _most_at_end(ends: Ends) -> bool:
    totals = np.bincount(ranks(ends.time), ends.count)
    return bool(totals[-1] > 2 * totals[:-1].max(initial=0))


def _splits_rows(table: Table, header: str, ends: Ends) -> bool:
    cells, first = table.distinct(header), table.distinct(header)[:MOST_STATES]
    describes = words.mentions(header, "remark") or _describes(header)
    # In a remark, 'removed for analysis' and 'working load raised' say nothing of survival.
    hints = ["survivors"] if describes else ["survivors", "survival"]
    if any(words.mentions(cell, *hints) for cell in first):
        return True
    failures = (state_of(cell) == FAILED or words.mentions(cell, "damage") for cell in first)
    if _are_names(table, header) or len(cells) < 2 or all(failures):
        return False
    # Names such as MTS-1 and MTS-2, or A and B, are no outcomes; and an outcome has two sides.
    lettered = "".join(sorted(first)) in "ABCDEFGH" and all(cells)
    named = lettered or all(re.search(r"\d", cell) for cell in first)
    two_sided = len(cells) == 2 or "" in cells or words.mentions(header, "status", "ending")
    return (two_sided and not describes and not named) or _marks_the_end(table, header, ends)


def read_modes(table: Table, failed: Mask, rows: Indices) -> dict[str, Texts]:
    """The failure-mode column by its header, if there is one: text, and blank for survivors."""
    found = table.candidates("mode")
    if "mode" not in table.given and is_called(table.roles.get("status", ""), "life.mode"):
        found.insert(0, table.roles["status"])
    for header in found:
        names = np.array(["" if lacks_mode(cell) else cell for cell in table.distinct(header)])
        codes = table.codes(header)[rows]
        of_failures, of_survivors = (set(names[np.unique(codes[side])]) - {""} for side in (failed, ~failed))
        # A bare 'Mode' that survivors share with failures is a mode of operation.
        plain = words.mentions(header, "failure") or not of_failures & of_survivors
        if "mode" in table.given or (of_failures and plain):
            table.roles["mode"] = header
            return {header: np.where(failed, names[codes], "")}
    return {}
