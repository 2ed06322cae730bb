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


def publish(script: str, title: str, *parts: str) -> None:
    """Write the report beside its script, and print it."""
    path = Path(script)
    wrapped = (part if "\n" in part else textwrap.fill(part, 110, break_on_hyphens=False) for part in parts)
    text = "\n\n".join([f"# {title}", f"Written by `python reports/{path.name}`.", *wrapped]) + "\n"
    path.with_suffix(".md").write_text(text, encoding="utf-8")
    print(text)
