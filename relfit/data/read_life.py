"""Life data from a table: times with a status, inspection intervals, or start and end dates."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relfit.data import dates, status
from relfit.data.headers import listed, matches, unit_in, unit_name, words_of
from relfit.data.life import LifeData
from relfit.data.source import HOURS_IN
from relfit.data.status import FAILED, FOUND_FAILED, SURVIVED
from relfit.data.table import Columns, Table, option, read_table
from relfit.errors import emit
from relfit.numeric import Array

_AGE = "(time|age)"
ROLES = {
    "time": "t|tt[fe]|life(time|length|span)?|age(atfailure)?|(test)?duration|mileage|distance|"
    "(test|run(ning)?|operating|operation|service|elapsed|survival|fail(ure)?|event|observed|poweron|total|stateend)?times?|"
    "time(to|of|at|until)(fail(ure)?|event|fors)(or\\w+)?|time(on|in|under)?(test|service|operation)|timefailed|"
    "(lauf|ausfall|betriebs)?zeit|lebensdauer|temps|tiempo|время|наработка(доотказа)?",
    "status": status.HEADERS,
    "count": "counts?|qty|quantity|freq(uency)?|n|num(ber)?|units|pcs|multiplicity|numberinstate|"
    "(n|no|num|number|qty|count)(of)?(units|items|devices|parts|samples|specimens)|unitcount|anzahl|кол(ичест)?во",
    "entry": f"entry{_AGE}?|{_AGE}(at|of)entry|entered|(left)?trunc(ation|ated)?{_AGE}?",
    "lower": f"{_AGE}?(lower|left)(bound|limit|end)?{_AGE}?|last(inspect(ed|ion)|good|ok|pass(ed)?){_AGE}?|intervalstart",
    "upper": f"{_AGE}?(upper|right)(bound|limit|end)?{_AGE}?|first(bad|fail(ed)?){_AGE}?|intervalend",
    "start": "(date|time)?(start(ed)?|begin|from|install(ed|ation)?|inservice|commissioned)(date|time|age|on|at)*|datein",
    "end": "(date|time)?(end(ed)?|stop(ped)?|to|finish(ed)?|remov(ed|al)|lastseen)(date|time|age|on|at)*|"
    "(fail(ure|ed)?|event)date|date(of)?fail(ure|ed)|dateout",
}
_COUNT_WORDS = {
    "count",
    "counts",
    "qty",
    "quantity",
    "weight",
    "weights",
    "wt",
    "size",
    "many",
    "amount",
    "n",
    "tested",
}
_BOUND = re.compile(r"(?P<before><=?|≤)?(?P<after>>=?|≥)?\s*(?P<figure>.+?)\s*(?P<plus>\+)?", re.DOTALL)


def read_life(
    source: Any,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    time_unit: str | None = None,
    failure_value: object = None,
    date_order: str | None = None,
    numeric: Sequence[str] = (),
    labels: Sequence[str] = (),
) -> LifeData:
    """Read failure and survival times from a path, "-", an open file, a DataFrame or a bundled data set.

    `columns` names the header of a role (time, status, count, entry, lower, upper, start, end), or None
    to say that there is none. `failure_value` is the status, or a list of them, that means a failure.
    Other columns become covariates: those in `numeric` must be numbers, and those in `labels` stay text.
    """
    table = read_table(
        source, roles=ROLES, columns=columns, sheet=sheet, decimal=decimal, encoding=encoding,
        delimiter=delimiter, numeric=numeric, labels=labels,
    )  # fmt: skip
    form = _form(table)
    tallies = _tallies(table) if form == "time" and failure_value is None else None
    header = None if tallies else _status_column(table)
    if header is None and failure_value is not None:
        raise table.error(
            f"a failure value is given, but no status column was found; name it with {option('status')}"
        )
    states = None if header is None else status.read_status(table, header, failure_value)
    rows = np.arange(len(table))
    if form == "intervals":
        lower, upper = _intervals(table, states)
        unit = table.time_unit([table.roles["lower"], table.roles["upper"]], time_unit)
    else:
        if form == "dates":
            time, unit = _from_dates(table, date_order, time_unit)
        else:
            time, states = _times(table, states)
            unit = table.time_unit([table.roles["time"]], time_unit)
        if tallies:
            rows, states = np.tile(rows, 2), np.repeat([FAILED, SURVIVED], len(rows))
        elif states is None:
            states = _all_failed(table)
        time = time[rows]
        lower, upper = np.where(states == FOUND_FAILED, 0, time), np.where(states == SURVIVED, np.inf, time)
    count = np.concatenate([_tally(table, name) for name in tallies]) if tallies else _count(table)
    entry = np.zeros(len(table))
    if header := table.find("entry", table.has_figures):
        entry = table.numbers(header) * table.factor(header, table.unit(header), unit)
    covariates = {name: values[rows] for name, values in table.covariates(skip=tallies or ()).items()}
    time_header = table.roles.get("time") or table.roles.get("end", "")
    with table.locating({} if form == "intervals" else {"lower": time_header, "upper": time_header}, rows):
        data = LifeData.from_intervals(
            lower,
            upper,
            count,
            entry=entry[rows],
            covariates=covariates,
            time_unit=unit,
            source=table.source(),
        )
    emit(data.warnings)
    return data


def _form(table: Table) -> str:
    """Whether the lives are a 'time', 'intervals' or 'dates'. Takes the columns of that form."""
    given = {role for role, header in table.given.items() if header}
    if len(table.headers) == 1 and not table.headed:
        table.given.setdefault("time", table.headers[0])
    time, lower, upper, start, end = map(table.candidates, ("time", "lower", "upper", "start", "end"))
    dated = [header for header in start + end if dates.is_dates(table, header)]
    if given & {"lower", "upper", "start", "end"} and "time" not in given:
        time = []
    if time and (any(map(table.has_figures, time)) or not (dated or lower)):
        # Ages beside the time may be an interval or a late entry, and either changes the fit.
        for header in [] if "time" in given else filter(table.has_figures, lower + start):
            if header not in dated and header not in table.given.values() and not table.candidates("entry"):
                raise table.error(
                    f"'{header}' beside '{time[0]}' may be an age at entry or the start of an interval; pass "
                    f"{option('entry', header)}, or name lower and upper, or {option('time', time[0])} to ignore it"
                )
        table.require("time", table.has_figures)
        return "time"
    if not given & {"lower", "upper"} and not (lower and upper) and start and end:
        if dated or given & {"start", "end"}:
            for role in ("start", "end"):
                table.require(role, lambda header: header in dated)
            return "dates"
        if table.candidates("status"):
            raise table.error(
                f"'{start[0]}' and '{end[0]}' may be ages at entry and exit, or the ends of an interval; pass "
                f"{option('entry', start[0])} {option('time', end[0])}, or name them as lower and upper"
            )
    if not (lower or upper or (start and end)):
        table.require("time")
    for role, fallback in (("lower", start), ("upper", end)):
        if not table.find(role) and len(fallback) == 1:
            table.roles[role] = fallback[0]
        table.require(role)
    return "intervals"


def _status_column(table: Table) -> str | None:
    header = table.find("status", lambda header: status.looks_like_flag(table.text(header)))
    if header is None and "status" not in table.given:
        vague = [
            name
            for name in table.unused
            if matches(name, "(event|data|obs\\w*)?type|code|condition|flag|category")
        ]
        worded = [name for name in vague if status.in_words(table.text(name))]
        if len(worded) == 1:
            header = table.roles["status"] = worded[0]
    if (
        header
        and "status" not in table.given
        and table.candidates("count")
        and matches(header, "\\w*failures|fails|(n|no|num|number|qty)(of)?fail\\w*")
        and table.has_figures(header)
    ):
        raise table.error(
            f"this looks like a number of failures out of '{table.candidates('count')[0]}'. Give lots to "
            f"`relfit counts` (read_counts in Python), or confirm a 0/1 flag with {option('status', header)}",
            header,
        )
    return header


def _tallies(table: Table) -> tuple[str, str] | None:
    """The columns of a table with a number of failures and a number of survivors at each time."""
    found = [header for header in table.candidates("status") if table.has_figures(header)]
    failed, survived = (
        [header for header in found if matches(header, names)]
        for names in (status.FAILURE_HEADERS, status.SURVIVOR_HEADERS)
    )
    if (
        len(failed) != 1
        or len(survived) != 1
        or table.candidates("count")
        or matches(survived[0], "\\w*surviv\\w+")
    ):
        return None  # 'survivors' may be those still on test, and not those taken off
    table.notes.append(
        f"At each time, '{failed[0]}' was read as the number that failed and '{survived[0]}' as the number taken off test."
    )
    return failed[0], survived[0]


def _tally(table: Table, header: str) -> Array:
    values = table.numbers(header, whole=True)
    table.refuse(
        (values < 0) | (values != np.floor(values)), header, "{} is not a number of units; correct it"
    )
    return values


def _times(table: Table, states: Array) -> tuple[Array, Array]:
    """The times and their states, where '1000+' and '>1000' are survivors and '<24' failed before then."""
    header = table.roles["time"]
    cells = table.cells(header)
    marks = np.full(len(cells), FAILED)
    for index, cell in enumerate(cells):
        if (
            isinstance(cell, str)
            and (cell[-1:] == "+" or cell[:1] in "<>≤≥")
            and (found := _BOUND.fullmatch(cell))
        ):
            cells[index], marks[index] = found["figure"], FOUND_FAILED if found["before"] else SURVIVED
    time = table.numbers(header, cells=cells)
    table.refuse(time < 0, header, "the time {} is negative; correct it or remove the row")
    table.refuse(np.isinf(time), header, "the time is infinite; give the last time the unit was seen")
    marked = marks != FAILED
    if not marked.any():
        return time, states
    for state, meaning in (
        (SURVIVED, "+ or > was read as a survivor"),
        (FOUND_FAILED, "< was read as a failure before then"),
    ):
        if state in marks:
            table.notes.append(f"A time marked with {meaning}.")
    if states is None:
        return time, marks
    clash = marked & ((marks == SURVIVED) != (states == SURVIVED))
    table.refuse(clash, header, "{} contradicts the row's status; correct one of the two")
    return time, np.where(marked, marks, states)


def _from_dates(table: Table, order: str | None, time_unit: str | None) -> tuple[Array, str]:
    seconds = dates.durations(table, table.roles["start"], table.roles["end"], order)
    unit = unit_name(time_unit) if time_unit else "h" if (seconds % dates.DAY).any() else "days"
    if unit not in HOURS_IN:
        raise table.error(f"dates give a time, not '{unit}'; choose a time unit from {', '.join(HOURS_IN)}")
    table.notes.append(f"Each time is from the start date to the end date, in {unit}.")
    return seconds / round(3600 * HOURS_IN[unit]), unit


def _intervals(table: Table, states: Array) -> tuple[Array, Array]:
    first, second = table.roles["lower"], table.roles["upper"]
    lower, upper = table.numbers(first, blank=True), table.numbers(second, blank=True)
    table.refuse(
        np.isnan(lower), first, "the time is blank; write 0 for a failure before the first inspection"
    )
    upper = np.where(np.isnan(upper), np.inf, upper) * table.factor(
        second, table.unit(second), table.unit(first)
    )
    if states is None:
        _refuse_flags(table, lambda header: status.in_words(table.text(header)))
        if np.isinf(upper).any():
            table.notes.append(f"A row with no '{second}' was read as a survivor.")
        return lower, upper
    survived = states == SURVIVED
    table.refuse(
        ~survived & np.isinf(upper), second, "a failure needs the time by which it was found; fill it in"
    )
    table.refuse(
        survived & np.isfinite(upper) & (upper != lower),
        second,
        "a survivor has no upper end; clear {} or correct the status",
    )
    return np.where((states == FOUND_FAILED) & (lower == upper), 0, lower), np.where(survived, np.inf, upper)


def _refuse_flags(table: Table, suspect: Callable[[str], bool]) -> None:
    for header in [] if "status" in table.given else filter(suspect, table.unused):
        if header not in table.candidates("count") + table.candidates("entry"):
            raise table.error(
                f"this may say which units failed. If so, pass {option('status', header)}; "
                f"if not, {option('status', 'none')} (columns= in Python)",
                header,
            )


def _all_failed(table: Table) -> Array:
    def suspect(header: str) -> bool:
        cells = table.text(header)
        named = re.search("fail|cens|susp|surviv|status|event|reject|defect", header.casefold())
        # A failure mode that some rows lack marks the survivors by its gaps.
        if named and any(cells) and (table.has_figures(header) or len(set(cells)) == 2 or not all(cells)):
            return True
        return status.looks_like_flag(cells) or set(cells) == {"", "*"}

    _refuse_flags(table, suspect)
    table.notes.append("There is no status column, so every unit was read as failed.")
    return np.full(len(table), FAILED)


def _count(table: Table) -> Array:
    if "count" not in table.given:
        # 'Frequency (Hz)' is a stress, and 'Units' may hold the word 'hours'.
        found = table.candidates("count")
        other = [
            name
            for name in found
            if (matches(name, "freq\\w*") and unit_in(name))
            or (matches(name, "units") and not table.has_figures(name))
        ]
        if other and len(other) == len(found):
            table.synonyms = {**table.synonyms, "count": "(?!)"}
    header = table.find("count", lambda name: table.has_figures(name) and not unit_in(name))
    count = np.ones(len(table)) if header is None else table.numbers(header, whole=True)
    if "count" in table.given:
        return count
    doubtful = []
    if header is None:
        doubtful = [name for name in table.unused if _may_count(table, name)]
    elif matches(header, "n|num(ber)?|units") and len(count) > 2 and (np.diff(np.sort(count)) == 1).all():
        doubtful = [header]  # it may only number the rows
    if doubtful:
        raise table.error(
            f"this may be the number of units in each row. If so, pass {option('count', doubtful[0])}; "
            f"if not, {option('count', 'none')} (columns= in Python)",
            doubtful[0],
        )
    if header is None and (figures := list(filter(table.has_figures, table.unused))):
        table.notes.append(f"Each row was read as one unit; {listed(figures)} did not count units.")
    return count


def _may_count(table: Table, header: str) -> bool:
    words = words_of(header.replace("#", " number "))
    counting = set(words) & _COUNT_WORDS or (len(words) > 1 and words[0] in ("number", "num", "no"))
    return (
        bool(counting)
        and not unit_in(header)
        and all(re.fullmatch(r"\d+([ ,.]\d{3})*(\.0+)?|", cell) for cell in set(table.text(header)))
        and table.has_figures(header)
    )
