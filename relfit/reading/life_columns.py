"""Which columns of a life table are its times, status and count, and when a reader must ask."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Array
from relfit.reading import dates, status
from relfit.reading.headers import NUMBER_OF, any_of, listed, matches, unit_in, words_of
from relfit.reading.numerals import MISSING
from relfit.reading.table import Table, option

_AGE = "(time|age)"
ROLES = {
    "time": any_of(
        "t|tt[fe]|life(time|length|span)?|age(atfailure)?|(test)?duration|mileage|distance",
        "(test|run(ning)?|operating|operation|service|elapsed|survival|fail(ure)?|event|observed)?times?",
        "(poweron|total|stateend|numberof)time|time(count|failed)|time(on|in|under)?(test|service|operation)",
        r"time(to|of|at|until)(fail(ure)?|event|fors)((or|susp|cens)\w+)?",
        "(lauf|ausfall|betriebs)?zeit|lebensdauer|temps|tiempo|время|наработка(доотказа)?",
    ),
    "status": status.HEADERS,
    "count": any_of(
        "counts?|qty|quantity|freq(uency)?|n|num(ber)?|units|pcs|multiplicity|numberinstate|unitcount",
        f"{NUMBER_OF}(units|items|devices|parts|samples|specimens)|anzahl|кол(ичест)?во",
    ),
    "mode": "(fail(ure)?)?(mode|cause|mechanism)(offailure)?",
    "entry": f"entry{_AGE}?|{_AGE}(at|of)entry|(left)?trunc(ation|ated)?{_AGE}?",
    "lower": any_of(
        f"{_AGE}?(lower|left)(bound|limit|end)?{_AGE}?",
        f"last(inspect(ed|ion)|good|ok|pass(ed)?){_AGE}?|intervalstart",
    ),
    "upper": f"{_AGE}?(upper|right)(bound|limit|end)?{_AGE}?|first(bad|fail(ed)?){_AGE}?|intervalend",
    "start": any_of(
        "(date|time)?(start(ed)?|begin|from|install(ed|ation)?|inservice|commissioned)(date|time|age|on|at)*",
        "(test|inspection)start(date|time)?|datein",
    ),
    "end": any_of(
        "(date|time)?(end(ed)?|stop(ped)?|to|finish(ed)?|remov(ed|al)|lastseen)(date|time|age|on|at)*",
        "(fail(ure|ed)?|event)date|date(of)?fail(ure|ed)|dateout|(test|inspection)end(date|time)?",
    ),
}
_COUNTING = r"^(number|num|no|n) \w|\b(counts?|qty|quantity|weights?|wt|size|many|amount|tested|units)\b"


def form_of(table: Table) -> str:
    """Whether the lives are a 'time', 'intervals' or 'dates'. Takes the columns of that form."""
    given = {role for role, header in table.given.items() if header}
    if len(table.headers) == 1 and not table.headed:
        table.given.setdefault("time", table.headers[0])
    time, lower, upper, start, end = map(table.candidates, ("time", "lower", "upper", "start", "end"))
    dated = [header for header in start + end if dates.is_dates(table, header)]
    if given & {"lower", "upper", "start", "end"} and "time" not in given:
        time = []
    if time and (any(map(table.has_figures, time)) or not (dated or lower)):
        ages = [header for header in lower + start if table.has_figures(header) and header not in dated]
        if ages and "time" not in given and not table.candidates("entry"):
            raise table.error(
                f"'{ages[0]}' beside '{time[0]}' may be an age at entry or the start of an interval; pass "
                f"{option('entry', ages[0])}, name lower and upper, or pass {option('time', time[0])} alone"
            )
        table.require("time", table.has_figures)
        return "time"
    if start and end and not given & {"lower", "upper"} and not (lower and upper):
        if dated or given & {"start", "end"}:
            for role in ("start", "end"):
                table.require(role, lambda header: header in dated)
            return "dates"
        if table.candidates("status"):
            raise table.error(
                f"'{start[0]}' and '{end[0]}' may be ages at entry and exit, or the ends of an interval; "
                f"pass {option('entry', start[0])} {option('time', end[0])}, or name them as lower and upper "
                "(or as start and end, if they are dates)"
            )
    if not (lower or upper or (start and end)):
        table.require("time")
    for role, fallback in (("lower", start), ("upper", end)):
        if not table.find(role) and len(fallback) == 1:
            table.roles[role] = fallback[0]
        table.require(role)
    return "intervals"


def _doubt(table: Table, role: str, header: str, what: str) -> RelfitError:
    choice = f"If so, pass {option(role, header)}; if not, {option(role, 'none')} (columns= in Python)"
    return table.error(f"this may be {what}. {choice}", header)


def tally_columns(table: Table) -> list[str]:
    """The two columns of a table with a number of failures and a number of suspensions at each time."""
    found = [header for header in table.candidates("status") if table.has_figures(header)]
    failed = [header for header in found if matches(header, status.FAILURE_HEADERS)]
    # 'Survivors' may be those still on test, and not those taken off.
    removed = [name for name in found if matches(name, f"(?!.*surviv)({status.SURVIVOR_HEADERS})")]
    if len(failed) != 1 or len(removed) != 1 or table.candidates("count"):
        return []
    table.notes.append(
        f"At each time, '{failed[0]}' was read as the number that failed, "
        f"and '{removed[0]}' as the number taken off test."
    )
    return failed + removed


def status_column(table: Table) -> str | None:
    header = table.find("status", lambda header: status.looks_like_flag(table.text(header)))
    if "status" in table.given:
        return header
    if header is None:
        vague = [name for name in table.unused if matches(name, r"\w*type|code|condition|flag|category")]
        if len(worded := [name for name in vague if status.in_words(table.text(name))]) == 1:
            table.roles["status"] = worded[0]
        return table.roles.get("status")
    plural = matches(header, r"\w*failures|fails|(n|no|num|number|qty)(of)?fail\w*")
    if plural and table.has_figures(header) and (counts := table.candidates("count")):
        raise table.error(
            f"this looks like a number of failures out of '{counts[0]}'. Give lots to `relfit counts` "
            f"(read_counts in Python), or confirm a 0/1 flag with {option('status', header)}",
            header,
        )
    return header


def read_modes(table: Table, failed: Array) -> dict[str, Array]:
    """The failure-mode column by its header, if there is one: text, and blank for survivors."""
    for header in table.candidates("mode"):
        cells = np.array(["" if cell.casefold() in MISSING else cell for cell in table.text(header)])
        # A bare 'Mode' that survivors share with failures is a mode of operation.
        shared = set(cells[failed]) & set(cells[~failed]) - {""}
        if "mode" in table.given or "fail" in header.casefold() or not shared:
            table.roles["mode"] = header
            return {header: np.where(failed, cells, "")}
    return {}


def refuse_unread_status(table: Table, suspect: Callable[[list[str], str], bool]) -> None:
    """For a table with no status: stop at an unused column whose cells and header are `suspect`."""
    spoken_for = table.candidates("count") + table.candidates("entry")
    for header in [] if "status" in table.given else table.unused:
        if header not in spoken_for and suspect(table.text(header), header):
            raise _doubt(table, "status", header, "the status of the units")


def may_be_status(cells: list[str], header: str) -> bool:
    distinct = set(cells)
    present = {cell for cell in distinct if cell.casefold() not in MISSING}
    if present and re.search(
        "fail|cens|susp|surviv|status|event|reject|defect|mode$|cause", header.casefold()
    ):
        # A failure mode that some rows lack marks the survivors by its gaps.
        two_states = len(distinct) == 2 and not re.search("mode|cause|mechanism", header.casefold())
        if present != distinct or two_states or all(cell[0].isdecimal() for cell in present):
            return True
    return distinct == {"", "*"} or (distinct != {"1"} and status.looks_like_flag(distinct))


def _numbers_the_rows(values: Array) -> bool:
    return len(values) > 3 and bool((np.diff(np.sort(values)) == 1).all())


def read_count(table: Table) -> Array:
    def counts(header: str) -> bool:
        """'Frequency (Hz)' is a stress, and 'Units' may hold the word 'hours'."""
        if matches(header, "freq(uency)?"):
            return not unit_in(header)
        return table.has_figures(header) or not matches(header, "units")

    if "count" in table.given or any(map(counts, table.candidates("count"))):
        if not (header := table.find("count", counts)):
            return np.ones(len(table))
        count = table.numbers(header, whole=True)
        if "count" not in table.given and matches(header, "n|num(ber)?|units") and _numbers_the_rows(count):
            raise _doubt(table, "count", header, "a count of units, or only the number of the row")
        return count
    figures = list(filter(table.has_figures, table.unused))
    for header in figures:
        named = re.search(_COUNTING, " ".join(words_of(header.replace("#", " number ")))) and not unit_in(
            header
        )
        if named and all(
            re.fullmatch(r"(\d+([ ,.]\d{3})*(\.0+)?)?", cell) for cell in set(table.text(header))
        ):
            raise _doubt(table, "count", header, "the number of units in each row")
    if figures:
        table.notes.append(f"Each row was read as one unit; no count was taken from {listed(figures)}.")
    return np.ones(len(table))


def read_entry(table: Table, unit: str | None) -> Array:
    if not (header := table.find("entry", table.has_figures)):
        return np.zeros(len(table))
    entry = table.numbers(header)
    if "entry" not in table.given and _numbers_the_rows(entry):
        raise _doubt(table, "entry", header, "the age at entry, or only the number of the row")
    return entry * table.factor(header, table.unit(header), unit)
