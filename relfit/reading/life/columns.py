"""Which columns of a life table are its times, count and entry, and when a reader must ask."""

from __future__ import annotations

import re

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import TWIN, is_called, listed, unit_in, words_of
from relfit.data.names.units import is_measure
from relfit.reading.cells.column import Floats, Mask, Texts, numbers_the_rows
from relfit.reading.cells.numerals import is_missing
from relfit.reading.life import from_dates, status_words
from relfit.reading.life.status_column import ask
from relfit.reading.options import naming, option, yes_or_no
from relfit.reading.table import date_columns, suspects, time_units
from relfit.reading.table.table import Table

ROLES = {
    "time": words.pattern("life.time"),
    "status": words.pattern(
        *(f"status.{kind}_headers" for kind in ("failure", "survivor", "status", "open"))
    ),
    **words.patterns("life", "count", "mode", "entry"),
    "lower": words.pattern("life.lower", "life.last_inspected"),
    **words.patterns("life", "upper", "start", "end", "suspension"),
    "lot": words.pattern("life.lot", "degradation.lot", "life.wafer"),
}
MOST_BLANK_LOTS = 0.2  # beyond this share, a lot was probably looked up only for some units, such as failures


def form_of(table: Table) -> str:
    """Whether the lives are a 'time', 'intervals' or 'dates'. Takes the columns of that form."""
    given = {role for role, header in table.given.items() if header}
    if len(table.headers) == 1 and not table.headed:
        table.given.setdefault("time", table.headers[0])
    time, lower, upper, start, end = map(table.candidates, ("time", "lower", "upper", "start", "end"))
    dated = [header for header in start + end if date_columns.is_dates(table, header)]
    if given & {"lower", "upper", "start", "end"} and "time" not in given:
        time = []
    if time and (any(map(table.has_figures, time)) or not (dated or lower)):
        ages = [header for header in lower + start if table.has_figures(header) and header not in dated]
        if ages and "time" not in given and not table.candidates("entry"):
            if len(ages) == len(time) == 1 and not upper and is_called(ages[0], "life.last_inspected"):
                table.roles.update(lower=ages[0], upper=time[0])
                return "intervals"
            raise table.error(
                f"'{ages[0]}' beside '{time[0]}' has several meanings. If each failure lies between the two, "
                f"pass {naming(lower=ages[0], upper=time[0])}; if units were watched only from that age, "
                f"{option('entry', ages[0])}; if it does not matter, {option('time', time[0])}"
            )
        table.require("time", table.has_figures)
        _check_last_inspected(table)
        return "time"
    has_ends = lower or upper or (start and end)
    is_intervals = (lower and upper) or given & {"lower", "upper"}
    if not has_ends and time_units.find_by_unit(table, "time"):
        return "time"
    if not is_intervals and from_dates.find_by_cells(table):
        return "dates"
    if start and end and not is_intervals:
        if dated or given & {"start", "end"}:
            for role in ("start", "end"):
                table.require(role, lambda header: header in dated)
            return "dates"
        open_ended = any(np.isnan(table.figures(header)).any() for header in (start[0], end[0]))
        if table.candidates("status") and not open_ended:
            raise table.error(
                f"'{start[0]}' and '{end[0]}' have several meanings. If they are ages at entry and exit, "
                f"pass {naming(entry=start[0], time=end[0])}; if each failure lies between "
                f"the two, {naming(lower=start[0], upper=end[0])}; if they are dates or "
                f"a meter's readings, {naming(start=start[0], end=end[0])}"
            )
    if not has_ends:
        table.require("time")
        return "time"
    for role, fallback in (("lower", start), ("upper", end)):
        if not table.find(role) and len(fallback) == 1:
            table.roles[role] = fallback[0]
        table.require(role)
    return "intervals"


def _check_last_inspected(table: Table) -> None:
    """Read as anything but the start of an interval, this column can change a life tenfold."""
    time = table.roles["time"]
    for header in [] if "lower" in table.given else table.headers:
        if header != time and is_called(header, "life.last_inspected") and table.has_figures(header):
            table.doubt(
                f"The failures were read as exact, though '{header}' suggests that each lies in an interval. "
                f"If so, pass only {naming(lower=header, upper=time)}; if not, add --column lower=none."
            )


def tallies(table: Table, time: Floats) -> Floats | None:
    """The failures at each time and then the units taken off, where two columns count them."""
    figures = table.unused_figures
    others = list(filter(status_words.counts_survivors, figures))
    failed = [name for name in figures if is_called(name, "status.failure_headers") and name not in others]
    if len(failed) != 1 or len(others) != 1 or table.candidates("count") or "status" in table.given:
        return None
    if set(table.candidates("status")) - {*failed, *others} or status_words.failure_values(table) is not None:
        return None
    failures, removed = (table.numbers(name, whole=True) for name in (*failed, *others))
    meaning = "taken off test"
    # 'Survivors' may be those still on test, who fall by at least the failures.
    gone = -np.diff(removed) - failures[1:]
    if len(gone) and (gone >= 0).all() and (np.diff(time) > 0).all() and removed[0] > 1:
        if not gone.any() and failures[1:].any():
            removed, meaning = np.append(gone, removed[-1]), "still on test"
        elif not is_called(others[0], "status.survivor_headers") or "surviv" in others[0].casefold():
            fix = "give the number taken off at each time, under 'Suspensions'"
            raise table.error(f"these may be the units still on test; {fix}", others[0])
    table.note(
        f"At each time, '{failed[0]}' was read as the number that failed, and '{others[0]}' as the number "
        f"{meaning}."
    )
    table.spent.update(failed + others)
    return np.concatenate([failures, removed])


def named_count(table: Table) -> Floats | None:
    def counts(header: str) -> bool:
        """'Frequency (Hz)' is a stress, 'Units' may hold the word 'hours', and '#' may number the rows."""
        if is_called(header, "life.frequency"):
            return not unit_in(header)
        if header == "#" and _is_row_number(table, header):
            return False
        vague = is_called(header, "columns.unit_of_measure", "columns.secondary")
        return table.has_figures(header) or not vague

    if "count" not in table.given and not any(map(counts, table.candidates("count"))):
        return None
    if not (header := table.find("count", counts)):
        return None
    count = table.numbers(header, whole=True)
    if "count" not in table.given and is_called(header, "life.vague_count") and numbers_the_rows(count):
        raise ask(table, "count", header, "a count of units, or only the number of the row")
    return count


def unnamed_count(table: Table, failed: Mask) -> Floats:
    """For a table with no known count column: one whose figures are plainly counts, or else ones."""
    if "count" in table.given:
        return np.ones(len(table))
    figures = [name for name in table.unused_figures if name not in table.candidates("entry")]
    if len(plain := [name for name in figures if _counts_units(table, name, failed)]) == 1:
        header = table.roles["count"] = plain[0]
        table.doubt(
            f"Column {listed([header])} was read as the number of units in each row. To confirm, pass "
            f"{option('count', header)}; if it is not, --column count=none."
        )
        return table.numbers(header, whole=True)
    for header in figures:
        named = words.mentions(" ".join(words_of(header.replace("#", " number "))), "counting")
        named = named and not words.mentions(header, "not_units") and not suspects.lists_single_units(table)
        if named and not unit_in(header) and not _is_row_number(table, header) and _is_whole(table, header):
            raise ask(table, "count", header, "the number of units in each row")
    for header in [name for name in suspects.whole_number_columns(table) if name in figures]:
        values, code = table.figures(header), ""
        if not table.is_settled("status") and failed.all() and len(np.unique(values)) == 2:
            code = f" If it codes the status, pass {option('status', header)} and --failure-value."
        if not code and not suspects.may_count_units(table, header, failed):
            continue
        table.doubt(
            f"Each row was read as one unit, but column {listed([header])} may hold the number of units. "
            f"If so, {yes_or_no('count', header)}.{code}"
        )
    if figures:
        table.note(f"Each row was read as one unit; no count was taken from {listed(figures)}.")
    return np.ones(len(table))


def _is_row_number(table: Table, header: str) -> bool:
    return bool((table.figures(header) == np.arange(1, len(table) + 1)).all())


def _is_whole(table: Table, header: str) -> bool:
    return all(re.fullmatch(r"(\d+([ ,.]\d{3})*(\.0+)?)?", cell) for cell in table.distinct(header))


def _counts_units(table: Table, header: str, failed: Mask) -> bool:
    """Units fail one by one, and survive together."""
    if failed.all() or failed.sum() < 2 or words.mentions(header, "condition") or is_measure(unit_in(header)):
        return False
    values = table.figures(header)
    together = values[~failed].max() > max(4, 2 * values[failed].max())
    singly = (values[failed] == 1).mean() > 0.7
    return bool(together and singly and values.min() > 0 and _is_whole(table, header))


def read_entry(table: Table, unit: str | None) -> Floats | None:
    if not (header := table.find("entry", table.has_figures)):
        return None
    entry = table.numbers(header)
    if "entry" not in table.given and numbers_the_rows(entry):
        raise ask(table, "entry", header, "the age at entry, or only the number of the row")
    return entry * time_units.factor(table, header, table.unit(header), unit)


def _names_lots(table: Table, header: str) -> bool:
    """'Charge (Ah)' is a measurement."""
    if unit_in(header) or (table.has_figures(header) and (table.figures(header) % 1 > 0).any()):
        return False
    if blank := table.where(header, is_missing).mean() > MOST_BLANK_LOTS:
        table.note(f"Column {listed([header])} is often blank, and so was not read as the lots.")
    return not blank


def read_lots(table: Table) -> dict[str, Texts]:
    """Takes the column of lots, which stays a covariate. Gives it as text where figures would rename one."""
    found = [name for name in table.candidates("lot") if "lot" in table.given or _names_lots(table, name)]
    if not found:
        return {}
    # Wafers lie within lots, and the larger group is the one that a new unit will not share.
    header = min(found, key=lambda name: (not table.varies(name), is_called(name, "life.wafer")))
    table.roles["lot"], names = header, table.distinct(header)
    if others := [name for name in found if name != header]:
        table.note(
            f"The lots were read from {listed([header])}; for another, pass {option('lot', others[0])}."
        )
    if (blank := table.where(header, is_missing)).any():
        table.doubt(
            f"{table.place(blank.argmax(), header)}: the lot is blank, and such rows "
            f"were read as one more lot. Fill them in, or pass --column lot=none."
        )
    suspects.check_spelling(table, header)
    is_plain = "lot" not in table.given and all(re.fullmatch(r"0|[1-9]\d{0,14}", name) for name in names)
    return {} if is_plain or header in table.numeric else {header: np.where(blank, "", table.text(header))}


def check_other_times(table: Table, last_seen: Floats, unit: str | None) -> None:
    """Warn of an unused column that may hold more lives, or the ages at entry."""
    used = {TWIN.sub("", header) for header in table.roles.values()}
    for header in table.unused_figures:
        if header in table.candidates("entry") or table.remarks.doubted(header):
            continue
        if TWIN.sub("", header) in used:
            table.doubt(
                f"Column {listed([header])} repeats a header and was not read. If it belongs to a second "
                "table, put that table's rows under the first; if not, rename it."
            )
        elif _may_be_entry(table, header, last_seen, unit):
            table.doubt(
                f"Column {listed([header])} was not used, but lies below the time in every row. If units "
                f"were watched only from that age, {yes_or_no('entry', header)}."
            )


def _may_be_entry(table: Table, header: str, last_seen: Floats, unit: str | None) -> bool:
    if table.is_settled("entry") or "lower" in table.given or is_called(header, "life.last_inspected"):
        return False
    if suspects.is_explained(table, header) and not (unit and unit_in(header) == unit):
        return False
    values = table.figures(header)
    earlier = ((values >= 0) & (values <= last_seen)).all() and (values < last_seen).any()
    like_ages = values.max() > last_seen.min() or values.min() == 0 or unit_in(header)
    return bool(earlier and like_ages and values.max() > last_seen.max() / 10 and np.ptp(values))
