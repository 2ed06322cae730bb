"""Results written as '0/77' or '77/0', as in a qualification report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relfit.data.names import words
from relfit.data.names.headers import TIME_HEADER, listed
from relfit.reading.cells.column import TOP, Floats
from relfit.reading.cells.numerals import MISSING, RATIO, written
from relfit.reading.table.table import Table


def has_ratios(table: Table, header: str) -> bool:
    cells = [text for cell in table.cells(header, TOP) if (text := written(cell)).casefold() not in MISSING]
    return 2 * sum(bool(RATIO.fullmatch(cell)) for cell in cells) > len(cells)


def _sides(table: Table, header: str) -> Floats:
    found = {cell: RATIO.fullmatch(cell) for cell in table.distinct(header)}
    bad = table.where(header, lambda cell: not found[cell] and cell.casefold() not in MISSING)
    table.refuse(bad, header, "{} is not a result such as 0/77; correct it")
    sides = [match.groups() if match else (np.nan, np.nan) for match in found.values()]
    return np.array(sides, float)[table.codes(header)]


def _legend(header: str) -> list[str | None]:
    """What a header such as 'Rej/SS' calls each side."""
    time = TIME_HEADER.fullmatch(header)
    left, slash, right = (time["stem"] + (time["measure"] or "") if time else header).partition("/")

    def kind(text: str, nearest: int) -> str | None:
        forms = [text, *(words.spaced(text).split() or [""])[nearest:][:1]]
        kinds = ("failures", "passed", "units")
        return next((kind for form in forms for kind in kinds if words.says(form, f"counts.{kind}")), None)

    return [kind(left, -1), kind(right, 0)] if slash else [None, None]


def read_ratios(table: Table, headers: Sequence[str]) -> tuple[Floats, Floats]:
    """The units tested and those failed, with a column for each header and NaN for a blank."""
    first, second = np.stack([_sides(table, header) for header in headers], axis=-1).transpose(1, 0, 2)
    kinds = _legend(headers[0])
    if None in kinds or kinds[0] == kinds[1]:
        kinds = _by_size(table, headers[0], first, second, kinds)
    sides = dict(zip(kinds, (first, second), strict=True))
    tested = sides["units"] if "units" in sides else first + second
    failed = sides["failures"] if "failures" in sides else tested - sides["passed"]
    form = f"{kinds[0]}/{kinds[1]}"
    for header, wrong in zip(headers, ((failed > tested) | (failed < 0)).T, strict=True):
        table.refuse(wrong, header, f"{{}} cannot be {form}, as the others are; write all alike")
    table.note(f"In {listed(headers, 4)}, a result was read as {form}.")
    table.spent.update(headers)
    return tested, failed


def _by_size(
    table: Table, header: str, first: Floats, second: Floats, hints: list[str | None]
) -> list[str | None]:
    """Few units fail in such a test, so the small side is the failures."""
    small_first = np.nansum(first) <= np.nansum(second)
    small, large = (first, second) if small_first else (second, first)
    if hints[0 if small_first else 1] == "passed":
        kinds: list[str | None] = ["passed", "units"]
    elif 2 * np.nansum(small) > np.nansum(large) and "failures" not in hints:
        fix = "head the column 'failed/tested' or 'passed/tested'"
        raise table.error(f"it is not clear which figure is the failures; {fix}", header)
    else:
        kinds = ["failures", "passed" if "passed" in hints else "units"]
        # 77/0 beside 76/1: the large side falls by just the failures beside it.
        before = np.column_stack([np.full(len(large), np.nanmax(large[:, 0])), large[:, :-1]])
        if not any(hints) and (small > 0).any() and (large + small == before)[small > 0].all():
            kinds[1] = "passed"
            table.doubt(
                f"In column {listed([header])}, the larger figure was read as the units that passed. To be "
                "sure, head the column 'passed/failed' or 'tested/failed', in the order of its figures."
            )
    return kinds if small_first else kinds[::-1]
