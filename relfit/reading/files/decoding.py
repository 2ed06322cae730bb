"""From a path, a stream or a bundled name to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from relfit.errors import RelfitError
from relfit.reading.cells.cell import plain_letters
from relfit.reading.files import datasets

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000

# UTF-32 comes first: its mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
_ROW_COUNT = re.compile(
    r"\n(\(\d+ (rows?|Zeilen?|строк\w?)\b.*\)|\d+ rows? (in set|selected|returned)\b.*)\n"
)


def check_size(name: str, *, size: int = 0, rows: int = 0, cells: int = 0, most_cells: int = 0) -> None:
    for amount, limit, what in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (cells, most_cells or MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise RelfitError(
                f"{name} holds more than {limit:,} {what}, which is the limit; "
                "drop unused columns, merge equal rows with a count column, or split it"
            )


def load(source: Any) -> tuple[str, bytes | str, str | None]:
    """The input's name, its content, and the time unit if it is a bundled data set."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise RelfitError(
                "'-' reads standard input, but nothing is piped in; pipe a table or name a file"
            )
        return "standard input", _drain("standard input", getattr(sys.stdin, "buffer", sys.stdin)), None
    if hasattr(source, "read"):
        name = source.name if isinstance(getattr(source, "name", None), str) else "the stream"
        return name, _drain(name, source), None
    if not isinstance(source, str | os.PathLike):
        raise RelfitError(f"cannot read a {type(source).__name__}; give a path, an open file or a DataFrame")
    name = os.fsdecode(source)
    path = Path(os.path.expanduser(name))
    if not os.path.isfile(path) and name in datasets.catalog():
        content = datasets.dataset_path(name).read_bytes()
        return f"the bundled data set {name}", content, datasets.catalog()[name]["time_unit"]
    try:
        with path.open("rb") as file:
            check_size(name, size=os.fstat(file.fileno()).st_size)
            return name, _drain(name, file), None
    except FileNotFoundError:
        raise RelfitError(
            f"there is no file '{name}'; check the path, or see `relfit datasets` for the bundled data"
        ) from None
    except OSError as error:
        raise RelfitError(f"cannot read '{name}': {error.strerror}; name a file that you can open") from None


def _drain(name: str, file: IO[Any]) -> bytes | str:
    pieces, size = [], 0
    try:
        while piece := file.read(1 << 24):
            size += len(piece)
            check_size(name, size=size)
            pieces.append(piece)
    except RelfitError:
        raise
    except (OSError, ValueError) as error:
        raise RelfitError(f"cannot read {name}: {error}; give its path, or open it in binary mode") from None
    return piece[:0].join(pieces) if pieces else b""


def decode(name: str, content: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain line ends and no invisible marks."""
    text = content if isinstance(content, str) else _decoded(name, content, encoding, notes)
    text = text.rstrip("\0")
    if "\0" in text or text.startswith("%PDF"):
        raise RelfitError(f"{name} is not a text table or a workbook; save it as CSV or .xlsx")
    for end in _LINE_ENDS:
        text = text.replace(end, "\n") if end[0] in text else text
    if "│" in text[:10_000]:  # a table drawn with lines
        text = re.sub("[\u2500-\u257f]", "-", re.sub("[│┃║┆]", "|", text))
    if count := _ROW_COUNT.search(f"{text[-300:]}\n"):
        notes.append(f"The line '{count[1]}' was read as a database's count of the rows.")
        text = "".join(text.rsplit(count[1], 1))
    return plain_letters(text)


def is_guessed(content: bytes) -> bool:
    """Whether the text does not show its own encoding."""
    top = content[:100_000]
    return not top.isascii() and not _marked_encoding(top) and "\ufffd" in top.decode(errors="replace")[:-1]


def _decoded(name: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    stated = encoding or _marked_encoding(content)
    try:
        return content.decode(stated or "utf-8")
    except LookupError:
        raise RelfitError(f"'{encoding}' is no encoding; try utf-8, utf-16, cp1252 or cp1251") from None
    except UnicodeError as error:
        if stated:
            raise RelfitError(
                f"{name} is not valid {stated} at byte {getattr(error, 'start', 0):,}; "
                "save it again, or name its encoding with --encoding (encoding= in Python)"
            ) from None
    # A Western accent stands among ASCII letters; a Cyrillic word has none.
    unusual = b" ".join(re.findall(rb"\S?[\x80-\xff]+\S?", content[:1_000_000]))
    words = re.findall(rb"[A-Za-z\xc0-\xd6\xd8-\xff]+", unusual)
    cyrillic = sum(len(word) for word in words if min(word) >= 0xC0)
    western = sum(byte >= 0xC0 for word in words for byte in word) - cyrillic
    page = 1251 if cyrillic > western else 1252
    notes.append(f"The text is not UTF-8, and was read as Windows-{page} (--encoding names another).")
    return content.decode(f"cp{page}", errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit and separator.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(content), 2000) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
