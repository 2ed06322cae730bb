"""Writing files without ever leaving half of one, or replacing an input or a user's own file."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from relfit.errors import RelfitError, os_problem
from relfit.results.result import Result
from relfit.results.storage import own_files


class Content(Enum):
    """A kind of output: what to call it, and how to know one that relfit wrote."""

    REPORT = "a report", own_files.is_report
    RESULT = "a result", own_files.saved_result
    TABLE = "a table", own_files.is_table
    WORKBOOK = "a workbook", own_files.is_workbook

    def __init__(self, called: str, is_own: Callable[[Path], object]) -> None:
        self.called, self.is_own = called, is_own


class CannotWrite(RelfitError):
    """The system refuses the file, though the request was sound."""


class Input(NamedTuple):
    """A file that went into a result. Its name finds it after an edit, and its checksum after a move."""

    path: str = ""
    sha256: str | None = None
    identity: tuple[int, ...] | None = None  # as in `Result.loaded_from`


def inputs_in(state: Any, folder: str = "") -> Iterator[Input]:
    """The files that a result's state names, as seen from `folder`."""
    if isinstance(state, Mapping):
        if isinstance(state.get("sha256"), str):
            name = os.path.expanduser(str(state.get("name")).partition(", sheet '")[0])
            yield Input(os.path.join(folder, name), state["sha256"])
        state = list(state.values())
    if isinstance(state, list | tuple):
        for item in state:
            if not isinstance(item, float | int | str):
                yield from inputs_in(item, folder)


def inputs_of(result: Result) -> list[Input]:
    return [Input(identity=result.loaded_from), *inputs_in(result.state())]


def inputs_at(path: str) -> Iterator[Input]:
    """The file itself and, if it is a saved result, the data behind it."""
    path = os.path.expanduser(path)
    if os.path.isfile(path):
        yield Input(path)
        with suppress(OSError):  # its reader will report that
            stored = own_files.saved_result(Path(path))
            yield from inputs_in(stored)
            yield from inputs_in(stored, os.path.dirname(path))


def _is_among(target: Path, inputs: Iterable[Input]) -> bool:
    inputs, status = set(inputs), target.stat()
    if Input(identity=(status.st_dev, status.st_ino, status.st_mtime_ns)) in inputs:
        return True
    if any(os.path.exists(each.path) and target.samefile(each.path) for each in inputs):
        return True
    with target.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() in {each.sha256 for each in inputs}


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever the system refuses on the way to this file, temporary files included, is one clear error."""
    try:
        yield
    except OSError as error:
        raise CannotWrite(f"cannot write {path}: {os_problem(error)}") from None


def check_target(
    path: str | os.PathLike[str], kind: Content, inputs: Iterable[Input], *, overwrite: bool
) -> Path:
    """The file to write, unless that is impossible, or would lose an input or a file of the user's."""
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
        if _is_among(target, inputs):
            raise RelfitError(f"{path} is an input and will not be overwritten; choose another name")
        if status.st_size and not overwrite and not kind.is_own(target):
            raise RelfitError(
                f"{path} is not {kind.called} as relfit writes it, and will not be overwritten; choose "
                "another name, or add --overwrite (overwrite=True in Python)"
            )
        if not os.access(target, os.W_OK):  # a rename would ignore that
            raise CannotWrite(f"cannot write {path}: it is read-only; choose another name")
    return target


def write_atomically(
    path: str | os.PathLike[str],
    content: str | bytes,
    kind: Content,
    inputs: Iterable[Input],
    *,
    overwrite: bool,
) -> None:
    target = check_target(path, kind, inputs, overwrite=overwrite)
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
    if kind := {".csv": Content.TABLE, ".xlsx": Content.WORKBOOK}.get(Path(path).suffix.lower()):
        return kind
    raise RelfitError(f"cannot export to {path}: end its name in .csv or .xlsx")
