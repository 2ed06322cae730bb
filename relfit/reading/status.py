"""A column that says which units failed. The meaning of a flag is never guessed."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from relfit.numeric import Array
from relfit.reading.headers import NUMBER_OF, any_of, listed, matches, squeeze
from relfit.reading.numerals import MISSING
from relfit.reading.table import Table, option

SURVIVED, FAILED, FOUND_FAILED = 0, 1, 2  # the last: before the row's time, which is left censoring

_WORDS = {
    FAILED: any_of(
        "f|fail(ed|ure|s)?|dead|died|death|event|broken?|defect(ive)?|reject(ed)?|exact|observed",
        "(un|not)censored|interval(censored)?|ausfall|ausgefallen|defekt|отказ(ал)?",
    ),
    SURVIVED: any_of(
        "[scp]|rc|cens|(right)?censor(ed)?|right|susp(ended|ension)?|surviv(ed|or|ing|al)|runout|removed",
        "withdrawn|(still)?(running|working|operating)|ok|pass(ed)?|good|alive|intact|inservice",
        r"(un|no|not|non)fail(ed|ure)?|zensiert|intakt|цензур\w*|исправен|годен",
    ),
    FOUND_FAILED: "left(censored)?",
}
_YES = ("1", "true", "t", "yes", "y", "ja", "wahr", "да", "истина")
_NO = ("0", "false", "no", "n", "nein", "falsch", "нет", "ложь")

# Headers under which 1 is a failure, 1 is a survivor, and 1 could be either.
FAILURE_HEADERS = any_of(
    f"(is|has)?{NUMBER_OF}(fail(ed|ures?|s)?|events?|dead|died)(flag|indicator|observed|status)?",
    "observed|отказ",
)
SURVIVOR_HEADERS = (
    f"(is)?{NUMBER_OF}((right)?censored|suspended|suspensions?|surviv(ed|ors?)|runouts?)(flag|indicator)?"
)
_STATUS_HEADERS = "(unit|test|final)?status(code|flag)?|статус"
_OPEN_HEADERS = any_of(
    "state(fors)?|(event|fail(ure)?)state|status(fors|fs|fc)|f(or)?[sc]|passfail|(test)?(result|outcome)",
    r"fail(ed|ure)?(or)?(suspen|censor)\w+|cens(or(ing)?)?(code|flag|indicator|status|type)?",
    "zustand|состояние",
)
HEADERS = any_of(FAILURE_HEADERS, SURVIVOR_HEADERS, _STATUS_HEADERS, _OPEN_HEADERS)
_ASK = "say which value means a failure with --failure-value (failure_value= in Python)"


def _token(cell: object) -> str:
    text = str(cell).strip().casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) if re.search(r"\d", text) else squeeze(text) or text


def _word(token: str) -> int | None:
    return next((state for state, words in _WORDS.items() if re.fullmatch(words, token)), None)


def _tokens(cells: Iterable[str]) -> set[str]:
    return {_token(cell) for cell in set(cells) if cell.casefold() not in MISSING}


def in_words(cells: Iterable[str]) -> bool:
    tokens = _tokens(cells)
    # A column of nothing but 'C' is more likely a grade or a unit.
    return bool(tokens - set("cps")) and all(_word(token) is not None for token in tokens)


def looks_like_flag(cells: Iterable[str]) -> bool:
    """Whether a column with no role might well say which units failed."""
    distinct = set(cells)
    if len(distinct) > 30:
        return False
    tokens = _tokens(distinct)
    if any(len(token) > 1 and _word(token) == SURVIVED for token in tokens):
        return True
    return bool(tokens) and all(
        token in (*_YES, *_NO, "x", "+", "-1") or _word(token) is not None for token in tokens
    )


def read_status(table: Table, header: str, failure_value: object = None) -> Array:
    """SURVIVED, FAILED or FOUND_FAILED for each row, with a note of how the column was read."""
    cells = table.text(header)
    tokens = {
        cell: "" if cell.casefold() in MISSING - {"*"} else _token(cell) for cell in dict.fromkeys(cells)
    }
    distinct = set(tokens.values())
    meaning = (
        _by_header(table, header, distinct)
        if failure_value is None
        else _by_option(table, header, distinct, failure_value)
    )
    for cell, token in tokens.items():
        if meaning[token] is None:
            problem = "the status is blank; write failed or censored"
            if token:
                problem = f"{listed([cell])} is an unknown status; write failed or censored, or {_ASK}"
            if token.isdecimal():
                problem += f". If the column counts units, pass {option('count', header)}"
            raise table.error(problem, header, cells.index(cell))
    names = {FAILED: "a failure", FOUND_FAILED: "a failure before that time", SURVIVED: "a survivor"}
    groups = {
        name: [cell for cell in tokens if meaning[tokens[cell]] == state] for state, name in names.items()
    }
    read = " and ".join(f"{listed(sorted(group), 5)} as {name}" for name, group in groups.items() if group)
    table.notes.append(f"In column {listed([header])}, read {read}.")
    states = {cell: meaning[token] for cell, token in tokens.items()}
    return np.array([states[cell] for cell in cells])


def _by_header(table: Table, header: str, tokens: set[str]) -> dict[str, int | None]:
    meaning = {token: _word(token) for token in tokens}
    flags = {token: token in _YES for token in tokens if token in _YES + _NO}
    if "t" in tokens and "f" in tokens:
        flags["f"] = False
    words = [token for token in tokens - set(flags) if meaning[token] is not None]
    if not flags or words:  # a stray 1 among words is unknown
        return meaning
    if tokens - {""} == {"1", "2"}:
        raise table.error(f"programs disagree on what 1 and 2 mean; {_ASK}", header)
    true_fails = _true_is_failure(header)
    if true_fails is None:
        raise table.error(
            f"programs disagree on what {listed(sorted(flags))} mean under this header; {_ASK}", header
        )
    return meaning | {token: FAILED if flag == true_fails else SURVIVED for token, flag in flags.items()}


def _true_is_failure(header: str) -> bool | None:
    """By a legend such as 'Status (0 = failed)', or else by the name."""
    legend = re.findall(r"\b([01])\s*(?:[=:-]|if|for|is)?\s*([^\W\d]+(?: failed)?)", header)
    legend += [
        (flag, word)
        for word, flag in re.findall(r"([^\W\d]+)\s*=\s*([01])\b", header)
        if not re.search(r"[01]\s*=", header)
    ]
    readings = {
        (flag == "1") == (state == FAILED)
        for flag, word in legend
        if (state := _word(squeeze(word))) is not None
    }
    if readings:
        return readings.pop() if len(readings) == 1 else None
    if re.search(r"=|\b[01]\b(?!\s*/)(?<!/[01])", header) and not re.search(
        r"1\s*=\s*(yes|true)", header, re.IGNORECASE
    ):
        return None
    if re.match(r"no[ _-]?(fail|event|cens|susp|surv)", header.strip(), re.IGNORECASE):
        return None  # a negation, or the number of them
    if matches(header, f"{FAILURE_HEADERS}|{_STATUS_HEADERS}"):
        return True
    return False if matches(header, SURVIVOR_HEADERS) else None


def _by_option(table: Table, header: str, tokens: set[str], failure_value: object) -> dict[str, int | None]:
    values = failure_value if isinstance(failure_value, list | tuple | set) else [failure_value]
    chosen = {_token(value) for value in values}
    for same in (_YES, _NO):
        chosen |= set(same) if chosen & set(same) and tokens <= {*_YES, *_NO, ""} else set()
    others = tokens - chosen - {""}
    known = {token for token in others if token in _YES + _NO or _word(token) is not None}
    if not chosen & tokens and (len(others) > 1 or others != known):
        raise table.error(
            f"no row has the failure value {listed(values)}; choose from {listed(sorted(others))}", header
        )
    meaning: dict[str, int | None] = {token: FAILED if token in chosen else SURVIVED for token in tokens}
    if not any(_word(token) == SURVIVED for token in chosen) and (missed := [t for t in others if _word(t)]):
        raise table.error(
            f"{listed(sorted(missed))} also reads as a failure; give it as a further --failure-value", header
        )
    if known:  # survivors have their own mark, so a blank is not one
        meaning[""] = None
    return meaning
