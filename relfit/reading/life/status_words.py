"""What the cells of a status column mean. A flag is never guessed, and a guessed word is warned of."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import is_called, listed, squeeze
from relfit.reading.cells.column import Floats, Indices, Mask
from relfit.reading.cells.numerals import MISSING
from relfit.reading.options import option, quoted
from relfit.reading.table import prose
from relfit.reading.table.table import Table

SURVIVED, FAILED, FOUND_FAILED = 0, 1, 2  # the last: before the row's time, which is left censoring
MOST_STATES = 200  # a column with more different cells holds names

_ENTRIES = {SURVIVED: "status.survived", FAILED: "status.failed", FOUND_FAILED: "status.found_failed"}
_ASK = "say which value means a failure with --failure-value (failure_value= in Python), once for each"


@dataclass(frozen=True)
class Ends:
    """Each row's last time and number of units, which show where a test was stopped."""

    time: Floats
    count: Floats

    def stopped(self, rows: Mask) -> bool:
        """Whether these rows are several units that share the longest time, as survivors do."""
        longest = self.time == self.time.max()
        return bool(self.count[rows].sum() > 1 and not rows.all() and (longest == rows).all())

    def could_survive(self, rows: Mask) -> bool:
        """Whether these are several units, or one that outlasts several others: more than a stray cell."""
        last = (~rows).sum() > 1 and self.time[rows].min() >= self.time.max()
        return bool(self.count[rows].sum() > 1 or last)


def _token(cell: object) -> str:
    text = str(cell).strip().casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) if re.search(r"\d", text) else squeeze(text) or text


def is_blank(cell: str) -> bool:
    return cell != "*" and cell.casefold() in MISSING


def counts_survivors(header: str) -> bool:
    return words.mentions(header, "survival") or is_called(header, "counts.passed")


def failure_values(table: Table) -> list[object] | None:
    """Each status that the user has said means a failure."""
    if (given := table.options.get("failure_value")) is None:
        return None
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _flag(token: str) -> bool | None:
    if token.startswith("-"):
        return None
    return True if words.says(token, "status.yes") else False if words.says(token, "status.no") else None


@lru_cache(maxsize=1024)
def state_of(cell: str) -> int | None:
    """What a known word means, or a phrase that begins with one, such as 'Failed: short'."""
    for state, entry in _ENTRIES.items():
        if words.says(cell, entry):
            return state
    first, _, rest = words.spaced(cell).partition(" ")
    if len(first) < 4 or not rest or words.mentions(rest, "negation"):
        return None
    if words.says(first, "status.failed"):
        return None if words.mentions(rest, "survival") else FAILED
    # 'Removed: smoke' may well be a failure.
    censored = words.mentions(first, "censoring") and not words.mentions(rest, "failure", "damage")
    return SURVIVED if censored and words.says(first, "status.survived") else None


def states_among(cells: Iterable[str]) -> set[int | None]:
    return {state_of(cell) for cell in cells if not is_blank(cell)}


def names_survivors(cells: Collection[str]) -> bool:
    """A lone letter is more likely a grade or a unit, unless it is an S among whole words."""
    if "S" in cells and len(cells) > 1 and all(len(cell) > 2 or cell == "S" for cell in cells):
        return True
    return any(len(cell) > 1 and state_of(cell) == SURVIVED for cell in cells)


def are_all_survivors(cells: Collection[str]) -> bool:
    return len(cells) == 1 and names_survivors(cells)


def in_words(cells: list[str]) -> bool:
    tokens = {_token(cell) for cell in cells[:MOST_STATES] if not is_blank(cell)}
    return bool(tokens - set("cps")) and None not in states_among(cells[:MOST_STATES])


def looks_like_flag(cells: list[str]) -> bool:
    """Whether a column with no role might well say which units failed."""
    if len(cells) > MOST_STATES:
        return False
    tokens = {_token(cell) for cell in cells if cell.casefold() not in MISSING}
    known = (
        each in ("x", "+", "-1") or _flag(each) is not None or state_of(each) is not None for each in tokens
    )
    return names_survivors(cells) or (bool(tokens) and all(known))


def read_status(table: Table, header: str, ends: Ends) -> Indices:
    """SURVIVED, FAILED or FOUND_FAILED for each row, with a note of how the column was read."""
    cells, values = table.distinct(header), failure_values(table)
    tokens = {cell: "" if is_blank(cell) else _token(cell) for cell in cells}
    if values is None:
        by_token = _by_header(table, header, set(tokens.values()))
        meaning = {cell: by_token.get(token, state_of(cell)) for cell, token in tokens.items()}
        if not by_token:
            meaning |= _by_convention(table, header, cells) or _inferred(table, header, meaning, ends)
    else:
        by_token = _by_option(table, header, set(tokens.values()), values)
        meaning = {cell: by_token[token] for cell, token in tokens.items()}
    for cell, token in tokens.items():
        if meaning[cell] is None:
            problem = "the status is blank; write failed or censored"
            if SURVIVED not in meaning.values():
                problem += f". If every blank is a survivor, {_ASK}"
            if FAILED not in meaning.values():
                problem += '. If every blank is a failure, pass --failure-value ""'
            if token:
                problem = f"{listed([cell])} is an unknown status; write failed or censored, or {_ASK}"
                problem += f". The values are {listed(filter(None, cells))}"
            if token.isdecimal():
                problem += (
                    ". If the column counts failures, add one, 'Suspensions', with the units that left "
                    f"unfailed at each time; only if none did, pass {option('count', header)}"
                )
            raise table.error(problem, header, table.row_of(header, cell))
    if values is None and "status" not in table.given:
        _check_against_prose(table, header, meaning)
        plain = words.mentions(cells[0], "survival") or not np.ptp(ends.time)
        plain = plain and not words.mentions(table.roles.get("time", ""), "failure")
        if are_all_survivors(cells) and not plain:
            table.doubt(
                f"Column {listed([header])} says {listed(cells)} throughout, so no unit was read as failed. "
                f"To confirm, pass {option('status', header)}; if all failed, --column status=none."
            )
    names = {FAILED: "a failure", FOUND_FAILED: "a failure before that time", SURVIVED: "a survivor"}
    groups = {name: [cell for cell in cells if meaning[cell] == state] for state, name in names.items()}
    read = " and ".join(f"{listed(sorted(group), 5)} as {name}" for name, group in groups.items() if group)
    table.note(f"In column {listed([header])}, read {read}.")
    return table.mapped(header, meaning.get)


def _check_against_prose(table: Table, header: str, meaning: dict[str, int | None]) -> None:
    """A legend such as '0 = failed' may stand in a title or a note."""
    read = {_token(cell): state for cell, state in meaning.items()}
    for row, text in prose.lines(table):
        for flag, state in _legend(text, "(?:[=:–-]|means|denotes|marks|indicates)(?: an? )?"):
            if flag in read and read[flag] != state:
                fix = f"pass --failure-value {flag if state == FAILED else 1 - int(flag)}"
                prose.doubt(table, row, f"may reverse the meaning of {listed([header])}", fix)


def _legend(text: str, link: str) -> list[tuple[str, int]]:
    """The flags that a text explains, each with its state. `link` matches what stands between the two."""
    pairs = re.findall(rf"\b([01])\s*{link}\s*([^\W\d]+(?: failed)?)", text)
    if not re.search(r"[01]\s*=", text):
        pairs += [(flag, word) for word, flag in re.findall(r"([^\W\d]+)\s*=\s*([01])\b", text)]
    return [(flag, state) for flag, word in pairs if (state := state_of(word)) is not None]


def _by_convention(table: Table, header: str, cells: list[str]) -> dict[str, int]:
    """The meaning of a column of failure modes, or of one that has a mark in some rows only."""
    if is_called(header, "life.mode") or table.given.get("mode") == header:
        if names_survivors(cells):
            # Among modes, C is a mode like A and B.
            modes = [cell for cell in cells if state_of(cell) is None or (len(cell) == 1 and cell != "S")]
            return {cell: FAILED for cell in modes if not lacks_mode(cell)}
        if any(map(lacks_mode, cells)):
            return {cell: SURVIVED if lacks_mode(cell) else FAILED for cell in cells}
    if len(cells) == 2 and "" in cells and (mark := max(cells)).casefold() in ("x", "*", "+", "✓"):
        if words.mentions(header, "survival"):
            return {mark: SURVIVED, "": FAILED}
        if is_called(header, "status.failure_headers") and mark != "+":
            return {mark: FAILED, "": SURVIVED}
    return {}


def _inferred(table: Table, header: str, known: dict[str, int | None], ends: Ends) -> dict[str, int]:
    """The meaning of the unknown words, where the known ones or the times leave only one."""
    unknown = [cell for cell, state in known.items() if state is None and not is_blank(cell)]
    understood = [cell.casefold() for cell, state in known.items() if state is not None]
    near_misses = (difflib.get_close_matches(cell.casefold(), understood, 1, 0.8) for cell in unknown)
    if len(known) > MOST_STATES or any(near_misses):
        return {}  # a near miss of a known word is a typing error, not another status
    damaged = (cell for cell in unknown if words.mentions(cell, "damage"))
    found = {cell: FAILED for cell in damaged if not words.mentions(cell, "negation")}
    unknown, states = [cell for cell in unknown if cell not in found], {*known.values()} - {None}
    flags = (_flag(token) is not None or token.lstrip("-").isdecimal() for token in map(_token, unknown))
    if not unknown or any(flags):
        return found
    rows = {cell: table.where(header, cell.__eq__) for cell in unknown}
    if SURVIVED in states:
        survivors: list[str] = []
        if FAILED in states:
            return found
    elif len(unknown) == 1 and (states or found) and ends.could_survive(rows[unknown[0]]):
        survivors = unknown
    elif not (survivors := [cell for cell in unknown if ends.stopped(rows[cell])]):
        return found
    found |= {cell: SURVIVED if cell in survivors else FAILED for cell in unknown}
    failures = [cell for cell in known if found.get(cell, known[cell]) == FAILED]
    confirm = " ".join(f"--failure-value {quoted(cell)}" for cell in failures[:12])
    guess = f"{listed(survivors or unknown)} was taken to mean a {'survivor' if survivors else 'failure'}"
    table.doubt(
        f"In column {listed([header])}, {guess}, though relfit does not know the word. "
        f"To confirm, pass {option('status', header)} {confirm}; or name other values as the failures."
    )
    return found


def lacks_mode(cell: str) -> bool:
    return is_blank(cell) or words.says(cell, "status.no_mode")


def _by_header(table: Table, header: str, tokens: set[str]) -> dict[str, int | None]:
    """The meaning of flags such as 0 and 1. Empty for a column of words."""
    flags = {token: flag for token in tokens if token and (flag := _flag(token)) is not None}
    if "t" in tokens and "f" in tokens:
        flags["f"] = False
    others = tokens - set(flags)
    if not flags or any(state_of(token) is not None for token in others):  # a stray 1 among words is unknown
        return {}
    if is_called(header, "life.mode") and any(token.isalpha() for token in others):
        return {}
    if tokens - {""} == {"1", "2"}:
        raise table.error(f"programs disagree on what 1 and 2 mean; {_ASK}", header)
    true_fails = _true_is_failure(header)
    if true_fails is None:
        problem = f"programs disagree on what {listed(sorted(flags))} mean under this header"
        raise table.error(f"{problem}; {_ASK}", header)
    return {token: FAILED if flag == true_fails else SURVIVED for token, flag in flags.items()}


def _true_is_failure(header: str) -> bool | None:
    """By a legend such as 'Status (0 = failed)', or else by the name."""
    legend = _legend(header, "(?:[=:-]|if|for|is)?")
    readings = {(flag == "1") == (state == FAILED) for flag, state in legend}
    if readings:
        return readings.pop() if len(readings) == 1 else None
    as_usual = rf"(?i)1\s*[=:–—-]\s*(?!1){words.pattern('status.yes')}\b"
    if re.search(r"=|\b[01]\b(?!\s*/)(?<!/[01])", header) and not re.search(as_usual, header):
        return None
    if re.match(r"no[ _-]?(fail|event|cens|susp|surv)", header.strip(), re.IGNORECASE):
        return None  # a negation, or the number of them
    if is_called(header, "status.failure_headers", "status.status_headers"):
        return True
    return False if is_called(header, "status.survivor_headers") else None


def _by_option(table: Table, header: str, tokens: set[str], values: list[object]) -> dict[str, int | None]:
    chosen = {_token(value) for value in values}
    if all(_flag(token) is not None for token in tokens - {""}):  # 'yes' also chooses '1' and 'true'
        chosen |= {token for token in tokens if token and _flag(token) in set(map(_flag, chosen))}
    others = tokens - chosen - {""}
    known = {token for token in others if _flag(token) is not None or state_of(token) is not None}
    if not chosen & tokens and (len(others) > 1 or others != known):
        problem = f"no row has the failure value {listed(values)}"
        raise table.error(f"{problem}; choose from {listed(sorted(others))}", header)
    meaning: dict[str, int | None] = {token: FAILED if token in chosen else SURVIVED for token in tokens}
    if SURVIVED not in map(state_of, chosen) and (missed := sorted(filter(state_of, others))):
        problem = f"{listed(missed)} also reads as a failure"
        raise table.error(f"{problem}; give it as a further --failure-value", header)
    if known:  # survivors have their own mark, so a blank is not one
        meaning[""] = None
    return meaning
