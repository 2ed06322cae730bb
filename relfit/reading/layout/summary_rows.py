"""Rows that are the mean, median, deviation or extremes of the others, told by arithmetic.

A match counts by how unlikely it is in a row of data, and a label only lowers the evidence needed.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from relfit.data.names import words
from relfit.reading.cells.column import Floats, Indices, Mask, numbers_the_rows

EDGE = 14  # the most summaries that stand together
SMALL = 2000  # in a table of more rows, only a row that looks different is examined
_USUAL = ("mean", "median", "deviation", "deviation", "minimum", "maximum", "sum")
_RARE = ("count", "range", "variance", "standard error", "geometric mean")
_IN_SEVERAL_FORMS = ["coefficient of variation"] * 2 + ["quartile"] * 2 + ["spread about the mean"] * 6
_NAMES = (*_USUAL, *_RARE, *_IN_SEVERAL_FORMS)
_EXACT = np.isin(_NAMES, ("minimum", "maximum", "count"))[:, None]
# There are many unusual statistics, so a match with one is more likely to be chance.
_RARITY = np.where(np.arange(len(_NAMES)) < len(_USUAL), 1, 20)


def is_serial(text: str) -> bool:
    """Letters and digits in one word. A million of them need not be looked up as labels."""
    return text.isalnum() and not text.isalpha()


def _is_label(cell: object, *entries: str) -> bool:
    """'Mean (n=5)' and 'Limit 2' count, but not 'Max2'."""
    if not isinstance(cell, str) or is_serial(cell) or (cell[-1:].isdecimal() and " " not in cell):
        return False
    return words.says(re.sub(r"\(.*\)|(?<=\w{5}) \d$", "", cell), *entries)


def is_summary_label(cell: object) -> bool:
    """Whether a cell names a statistic other than the total."""
    return _is_label(cell, "rows.mean", "rows.statistic")


def is_limit_label(cell: object) -> bool:
    return _is_label(cell, "rows.limit")


def is_summary_or_limit(cell: object) -> bool:
    return is_summary_label(cell) or is_limit_label(cell)


def unlike_the_others(labels: Sequence[str]) -> Mask:
    """Among names such as D1, D2, D3 or A, B, C: those of another form."""
    forms = np.array([0 if re.search(r"\d", label) else 1 if len(label) == 1 else 2 for label in labels])
    usual = next((form for form in (0, 1) if np.count_nonzero(forms == form) > 1), None)
    return np.zeros(len(labels), bool) if usual is None else forms != usual


def in_series(labels: Sequence[str]) -> Mask:
    """Which labels differ from another only by their number."""
    stems = [re.sub(r"\d+", "0", label) for label in labels]
    seen = Counter(stems)
    return np.array([seen[stem] > 1 and "0" in stem for stem in stems], bool)


@dataclass(frozen=True)
class Looks:
    """What the text of each row suggests."""

    named: Mask  # its label is a word for a statistic
    odd: Mask  # its label, or a gap, sets it apart
    labelled: Mask  # it has a label, and not one of a series
    familiar: Mask  # it shares a word, such as a status, with other rows


class Summary(NamedTuple):
    row: int
    statistic: str
    certain: bool
    chance: float


class _Match(NamedTuple):
    statistic: int
    chance: float  # the probability that an ordinary row of data would match as closely
    columns: int  # how many columns match, of those whose figures seldom repeat
    fresh: bool  # whether it has a figure found in no other row, unlike a minimum or maximum


def _last_digit(value: float) -> float:
    if not 0 < abs(value) < math.inf:
        return 1.0
    return 10.0 ** int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent)


def _statistics(data: Floats) -> Floats:
    """A row for each of `_NAMES`."""
    count, ordered = np.isfinite(data).sum(axis=0), np.sort(data, axis=0)
    places = np.array([[0], [0.25], [0.5], [0.75], [1]]) * np.maximum(count - 1, 0)
    below, above = (np.take_along_axis(ordered, way(places).astype(int), 0) for way in (np.floor, np.ceil))
    least, first, median, third, most = below + (above - below) * (places % 1)
    total = np.nansum(data, axis=0)
    mean = total / count
    squares = np.nansum((data - mean) ** 2, axis=0)
    sd = np.sqrt(squares / (count - 1))
    usual = [mean, median, sd, np.sqrt(squares / count), least, most, total]
    rare = [count, most - least, sd**2, sd / np.sqrt(count), np.exp(np.nansum(np.log(data), axis=0) / count)]
    bands = [mean + times * sd for times in (-3, -2, -1, 1, 2, 3)]
    return np.array([*usual, *rare, sd / mean, 100 * sd / mean, first, third, *bands])


class _Block:
    """Rows of data, and how another row compares with their statistics."""

    def __init__(self, data: Floats, digits: Floats) -> None:
        self._data, self._digits, self._statistics = data, digits, _statistics(data)
        self._least, self._range = (self._statistics[_NAMES.index(name)] for name in ("minimum", "range"))

    def matches(self, row: Floats, *, named: bool) -> list[_Match]:
        # In a column that never varies, only a sum shows anything.
        varies = np.isfinite(row) & ((self._range > 0) | ((row != self._least) & (row != 0)))
        size, digits = np.abs(row), np.minimum(self._digits, 1)
        # A summary is shown rounded, and may come from readings with more digits than are shown.
        shown = np.minimum([min(_last_digit(value), 1) for value in row], np.maximum(digits, size / 50))
        margin = np.where(_EXACT, 0.5 * shown, 0.5 * shown + 0.3 * digits) + 1e-9 * size
        agrees = np.abs(self._statistics - row) <= (np.maximum(margin, 0.02 * size) if named else margin)
        constant = (self._range == 0) & np.isfinite(row) & (row != self._least)
        hits, misses = (agrees & varies).sum(axis=1), (~agrees & (varies | constant)).sum(axis=1)
        possible = np.flatnonzero((hits > 0) & (hits >= (2 if named else 3) * misses))
        if not len(possible):
            return []
        ties = (self._data == row).mean(axis=0)
        # The coarser the rounding, the more likely is a match by chance.
        grain = np.minimum([_last_digit(value) for value in row], self._digits)
        reach = np.maximum(self._range, np.abs(row - self._least))
        chances = np.minimum(np.maximum(np.maximum(2 * margin, grain) / reach, ties), 1)
        # In a constant column a match with the sum may be chance: 231 units beside three lots of 77.
        chances[:, self._range == 0] = 0.05
        seldom, found = ties * len(self._data) < 2.5, []
        for at in possible:
            used = agrees[at] & varies
            chance = float(chances[at, used].prod() * _RARITY[at] * 10.0 ** min(misses[at], 9))
            columns, fresh = int((used & seldom).sum()), bool((ties[used] == 0).any())
            found.append(_Match(int(at), max(chance, 1e-99), columns, fresh))
        return sorted(found, key=lambda match: match.chance)


def find_summaries(values: Floats, looks: Looks) -> list[Summary]:
    """The summaries among rows of figures, with NaN for a blank."""
    values = np.where(np.isfinite(values), values, np.nan)
    values = values[:, [not numbers_the_rows(column) for column in values.T]]
    if len(values) < 3 or not values.size:
        return []
    middle = values[max(len(values) // 2 - 10, 0) :][:20]
    seen = [[_last_digit(value) for value in column if abs(value) > 0] or [1.0] for column in middle.T]
    digits = np.array([sorted(column)[len(column) // 2] for column in seen])
    with np.errstate(all="ignore"):
        readings = [_judge(values, digits, looks, suspects) for suspects in _suspicions(looks)]
    return min(readings, key=lambda found: sum(math.log(min(each.chance, 0.9)) for each in found), default=[])


def _suspicions(looks: Looks) -> Iterator[Mask]:
    """Sets of rows that may be the summaries: those that look so, then any few at the top and the foot."""
    rows = len(looks.named)
    for marked in (looks.named | looks.odd, looks.named):
        if 0 < marked.sum() < SMALL:
            yield marked
    if rows > SMALL:
        return
    ends = [(top, foot) for top in range(9) for foot in range(9) if not (top and foot) or top + foot < 6]
    for top, foot in ends[1:]:
        edges = (np.arange(rows) < top) | (np.arange(rows) >= rows - foot)
        if top + foot <= rows - 3 and not (edges & looks.familiar & ~looks.odd & ~looks.named).any():
            yield edges | looks.named


def _judge(values: Floats, digits: Floats, looks: Looks, suspects: Mask) -> list[Summary]:
    data, rows = np.flatnonzero(~suspects), np.flatnonzero(suspects)
    if len(data) < 2:
        return []
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    # A summary covers the whole table, or the group above or below it.
    groups = np.split(data, np.searchsorted(data, [run[0] for run in runs]))
    whole = _Block(values[data], digits)
    found: list[Summary] = []
    for at, run in enumerate(runs):
        if len(run) > EDGE:
            continue
        near = [_Block(values[group], digits) for group in groups[at : at + 2] if 1 < len(group) < len(data)]
        matched = max((_assign(values, block, run, looks) for block in (whole, *near)), key=len)
        if any(row not in matched and not (looks.named[row] or looks.odd[row]) for row in run):
            return []
        found += _weigh(matched, looks, at_edge=run[0] == 0 or run[-1] == len(values) - 1, data=len(data))
    return found


def _assign(values: Floats, block: _Block, run: Indices, looks: Looks) -> dict[int, _Match]:
    """Each statistic goes to one row: several survivors at the end of a test are not each the maximum."""
    choices = {int(row): block.matches(values[row], named=looks.named[row]) for row in run}
    for row in run[~(looks.named | looks.odd | looks.labelled)[run]]:
        choices[row] = [match for match in choices[row] if match.statistic < len(_USUAL)]
    matched: dict[int, _Match] = {}
    for row in sorted(choices, key=lambda row: len(choices[row])):
        taken = {match.statistic for match in matched.values()}
        if free := [match for match in choices[row] if looks.named[row] or match.statistic not in taken]:
            matched[row] = free[0]
    return matched


def _weigh(matched: dict[int, _Match], looks: Looks, *, at_edge: bool, data: int) -> Iterator[Summary]:
    together = math.prod(min(match.chance, 1) for match in matched.values()) * (1 if at_edge else 100)
    beyond_ties = any(match.fresh or match.columns > 2 for match in matched.values())
    fresh = any(match.fresh for match in matched.values())
    usual = any(match.statistic < len(_USUAL) for match in matched.values())
    backed = any(looks.named[row] for row in matched)
    for row, match in matched.items():
        like_data = looks.familiar[row] and match.columns < 3
        labelled = looks.labelled[row] and not like_data
        if looks.named[row]:
            certain = doubtful = not like_data or match.fresh
        elif looks.odd[row]:
            unlikely = beyond_ties and together < (0.05 if match.columns > 2 else 0.02)
            certain = (labelled or (match.columns > 2 and match.fresh)) and (backed or unlikely)
            certain |= fresh and not like_data and together < 1e-5
            plausible = at_edge and data > 2 and not like_data and match.statistic < len(_USUAL)
            doubtful = plausible or (beyond_ties and together < 0.01)
        else:
            certain = labelled and fresh and usual and together < (1e-3 if backed else 1e-5)
            unlikely = beyond_ties and together < (0.004 if match.columns < 4 else 0.02)
            doubtful = unlikely and usual and data > 2
        if certain or doubtful:
            yield Summary(row, _NAMES[match.statistic], bool(certain), match.chance)


def doubt_about(name: str, statistic: str) -> str:
    return f"{name} equals the {statistic} of the others, and was read as data."
