"""Writing files without ever leaving half of one, or replacing an input or a file of another kind."""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path

from relfit.errors import RelfitError, os_problem


class Content(Enum):
    """A kind of file: what to call it, and the endings of its usual names."""

    REPORT = "a web page", (".html", ".htm")
    RESULT = "a saved result", (".json",)
    TABLE = "a table", (".csv",)
    WORKBOOK = "a workbook", (".xlsx",)
    OTHER = "something else", ()

    def __init__(self, called: str, endings: tuple[str, ...]) -> None:
        self.called, self.endings = called, endings


def _content_of(path: Path) -> Content | None:
    """Going by what the file holds. None for plain text, of which only the name can tell."""
    with path.open("rb") as file:
        head = file.read(4096)
        if head.startswith(b"PK\x03\x04"):
            return Content.WORKBOOK
        encoding = json.detect_encoding(head)
        text = head.decode(encoding, "replace").lstrip()
        if text.startswith("{"):
            whole = (head + file.read()).decode(encoding, "replace")
            return Content.RESULT if '"format"' in whole and '"kind"' in whole else Content.OTHER
    if re.match(r"(<\?xml.*?>\s*)?<(!doctype html|html|head|body)", text, re.IGNORECASE):
        return Content.REPORT
    if "\0" in text or text.startswith("%PDF"):
        return Content.OTHER
    lines = text.splitlines()[:20]
    return Content.TABLE if any(sum(mark in line for line in lines) > 1 for mark in ",;\t") else None


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever the system refuses on the way to this file, temporary files included, is one clear error."""
    try:
        yield
    except OSError as error:
        raise RelfitError(f"cannot write {path}: {os_problem(error)}") from None


def check_target(path: str | os.PathLike[str], wanted: Content, checksums: Iterable[str | None] = ()) -> Path:
    """The file to write, unless that is impossible, or would lose another kind of file or an input with one
    of these checksums."""
    if "\0" in os.fsdecode(path):
        raise RelfitError(f"cannot write {path!r}: no file can have that name; choose another")
    with writing(path):
        target = Path(os.path.realpath(os.path.expanduser(path)))
        if not target.parent.is_dir():
            raise RelfitError(f"cannot write {path}: its folder does not exist; create it or choose another")
        try:
            status = target.stat()
        except FileNotFoundError:
            return target
        if not stat.S_ISREG(status.st_mode):
            raise RelfitError(f"cannot write {path}: it is not an ordinary file; give a file name")
        if inputs := set(filter(None, checksums)):
            with target.open("rb") as existing:
                if hashlib.file_digest(existing, "sha256").hexdigest() in inputs:
                    raise RelfitError(
                        f"{path} holds the input data and will not be overwritten; choose another name"
                    )
        if not os.access(target, os.W_OK):  # a rename would ignore that
            raise RelfitError(f"cannot write {path}: it is read-only; choose another name")
        found = _content_of(target) or (wanted if target.suffix.lower() in wanted.endings else Content.OTHER)
    if status.st_size and found is not wanted:
        raise RelfitError(
            f"{path} holds {found.called}, not {wanted.called}, and will not be overwritten; choose another "
            "name, or delete it first"
        )
    return target


def write_atomically(
    path: str | os.PathLike[str], content: str | bytes, kind: Content, checksums: Iterable[str | None] = ()
) -> None:
    target = check_target(path, kind, checksums)
    draft = target.with_name(f".relfit-{secrets.token_hex(8)}.tmp")
    with writing(path):
        try:
            with draft.open("xb") as file:
                file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            with suppress(OSError):
                draft.unlink()


def table_kind(path: str | os.PathLike[str]) -> Content:
    for kind in (Content.TABLE, Content.WORKBOOK):
        if Path(path).suffix.lower() in kind.endings:
            return kind
    raise RelfitError(f"cannot export to {path}: end its name in .csv or .xlsx")
