"""What the study scripts share."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

from tabulate import tabulate

import relfit

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
warnings.simplefilter("ignore", relfit.RelfitWarning)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return tabulate(rows, header, tablefmt="github", disable_numparse=True)


def _paragraphs(parts: Sequence[str]) -> str:
    wrapped = (part if "\n" in part else textwrap.fill(part, 110, break_on_hyphens=False) for part in parts)
    return "\n\n".join(wrapped) + "\n"


def publish(script: str, title: str, *parts: str) -> None:
    """Write the report beside its script, and print it."""
    path = Path(script)
    text = _paragraphs([f"# {title}", f"Written by `python reports/{path.name}`.", *parts])
    path.with_suffix(".md").write_text(text, encoding="utf-8")
    print(text)


def publish_section(script: str, heading: str, *parts: str) -> None:
    """Rewrite one section of the report beside a script, so that a long study can be run in pieces."""
    path, section = Path(script).with_suffix(".md"), _paragraphs([f"## {heading}", *parts])
    before, found, rest = path.read_text(encoding="utf-8").partition(f"## {heading}\n")
    after = "".join(rest.partition("\n## ")[1:]) if found else ""
    path.write_text(f"{before.rstrip()}\n\n{section}{after}", encoding="utf-8")
    print(section)
