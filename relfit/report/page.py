"""What a result has to say, in a form that both the terminal and the HTML report can show.

All text is plain: each renderer does its own escaping.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from relfit.data.source import HOURS_IN, HOURS_PER_YEAR, Source
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.numeric import number
from relfit.report.claim import Claim
from relfit.report.wording import time_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class PageTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Figure:
    caption: str
    draw: Callable[[Axes], object]  # called only for an HTML report, so the terminal never loads matplotlib
    folded: bool = False  # it bears little on the answer, so a report shows it only on request


Block = PageTable | str


@dataclass(frozen=True)
class Page:
    title: str
    claim: Claim
    blocks: Sequence[Block] = ()  # with the answer, the data and the warnings, they fill about one screen
    figures: Sequence[Figure] = ()  # the main one first
    data: Sequence[str] = ()  # how the input was understood
    assumptions: Sequence[str] = ()
    method: Sequence[str] = ()  # left out of the terminal
    warnings: Sequence[RelfitWarning] = ()
    sources: Sequence[Source] = ()
    understood: str = ""  # one line under the answer, in which a misread file shows at once
    # The rest, for --details and the report. A function spares one screen the work.
    details: Sequence[Block] | Callable[[], Iterable[Block]] = ()
    asides: Sequence[RelfitWarning] = ()  # those of `warnings` that do not bear on the answer, or repeat it

    @property
    def answer(self) -> str:
        """The opening lines. They are put together here, so that no page can leave out an objection."""
        return self.claim.text(self.warnings)

    @property
    def more(self) -> list[Block]:
        return list(self.details() if callable(self.details) else self.details)

    @property
    def main_figure(self) -> Figure | None:
        return next((each for each in self.figures if not each.folded), None)

    def told(self, details: bool = False) -> list[RelfitWarning]:
        return [each for each in self.warnings if details or each not in self.asides]


def duration(value: float, unit: str | None) -> str:
    """A time with its unit, and in years too where the unit is a time and that helps."""
    text = time_in(value, unit)
    years = value * HOURS_IN.get(unit or "", 0) / HOURS_PER_YEAR
    return f"{text} ({number(years, 3)} years)" if unit != "years" and 1 < years < 1e9 else text


def stress_label(stress: Mapping[str, float | str]) -> str:
    return ", ".join(
        f"{name} = {value if isinstance(value, str) else format(value, 'g')}"
        for name, value in stress.items()
    )


def level_name(confidence: float, sided: str) -> str:
    return f"{100 * confidence:g}% {'interval' if sided == 'two' else 'bound'}"


def interval_name(estimate: Estimate) -> str:
    """Such as '90% profile interval' or '60% exact lower bound'."""
    kind = "interval" if estimate.sided == "two" else f"{estimate.sided} bound"
    return f"{100 * (estimate.confidence or 0):g}% {estimate.method} {kind}"


def bounds(estimate: Estimate, write: Callable[[float], str] = number) -> str:
    """The interval alone, for a table cell."""
    lower, upper = write(estimate.lower), write(estimate.upper)
    if lower == upper == "-" or lower == "inf":
        return "-"
    if estimate.sided == "lower" or (upper == "inf" and lower != "-inf"):
        return f"over {lower}"
    if estimate.sided == "upper" or (lower == "-inf" and upper != "inf"):
        return f"under {upper}"
    return f"{lower} to {upper}"


def how_read(source: Source | None) -> list[str]:
    if source is None:
        return []
    columns = ", ".join(f"'{header}' as {role}" for role, header in source.columns.items())
    return [f"Read from {source.name}: {columns}." if columns else f"Read from {source.name}.", *source.notes]


def fixed(value: float | None, decimals: int) -> str:
    return number(value) if value is None or not math.isfinite(value) else f"{value:.{decimals}f}"
