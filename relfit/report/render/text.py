"""A page as plain text for a terminal 80 columns wide."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence

from tabulate import tabulate

from relfit.errors import RelfitWarning
from relfit.report.page import Page, PageTable

WIDTH = 80
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Show control characters in users' text as escapes, so that it cannot drive the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text), WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _grid(table: PageTable, columns: Sequence[int]) -> str:
    header, *rows = ([printable(row[column]) for column in columns] for row in [table.header, *table.rows])
    align = ["left"] + ["right"] * (len(columns) - 1)
    # The header goes in as a row, since tabulate would pad it beyond its own width.
    lines = tabulate([header, *rows], tablefmt="plain", disable_numparse=True, colalign=align).splitlines()
    return "\n".join([lines[0], "-" * max(map(len, lines)), *lines[1:]])


def _panels(table: PageTable) -> Iterator[list[int]]:
    """Columns in groups that fit the width, each led by the first. Numbers are never cut or wrapped."""
    widths = [max(map(len, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    panel = [0]
    for column in range(1, len(widths)):
        if len(panel) > 1 and sum(widths[each] + 2 for each in panel) + widths[column] > WIDTH:
            # An interval takes its estimate along.
            carried = [panel.pop()] if len(panel) > 2 and "% " in table.header[column] else []
            yield panel
            panel = [0, *carried]
        panel.append(column)
    yield panel


def render_table(table: PageTable) -> str:
    grids = "\n\n".join(_grid(table, panel) for panel in _panels(table))
    return "\n".join(filter(None, [paragraph(table.title), grids, paragraph(table.note)]))


def caveats(found: Sequence[RelfitWarning]) -> list[str]:
    ordered = sorted(found, key=lambda each: each.level == "note")
    return [paragraph(f"{each.level} {each}", "  ") for each in ordered]


def render(page: Page, *, details: bool = False, way_on: str = "--details") -> str:
    opening = [page.answer, page.understood, " ".join(page.data)]
    parts = ["\n".join(paragraph(line) for line in opening if line)]
    blocks = [*page.blocks, *(page.more if details else ())]
    parts += [paragraph(block) if isinstance(block, str) else render_table(block) for block in blocks]
    if details and page.assumptions:
        parts.append("\n".join(["Assumptions", *(paragraph(f"- {line}", "  ") for line in page.assumptions)]))
    if not details and (page.details or page.asides):
        parts.append(f"For the rest: {way_on}")
    return "\n\n".join(parts)
