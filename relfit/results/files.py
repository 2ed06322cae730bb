"""Writing files without ever leaving half of one, or replacing an input."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from relfit.errors import RelfitError


def check_target(path: str | os.PathLike[str], checksums: Iterable[str | None] = ()) -> Path:
    """The file to write, unless that is impossible or it holds one of the inputs with these checksums."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not target.parent.is_dir():
        raise RelfitError(f"cannot write {path}: its folder does not exist; create it or choose another")
    if target.exists() and not target.is_file():
        raise RelfitError(f"cannot write {path}: it is not an ordinary file; give a file name")
    inputs = set(filter(None, checksums))
    if inputs and target.exists():
        with target.open("rb") as existing:
            if hashlib.file_digest(existing, "sha256").hexdigest() in inputs:
                raise RelfitError(
                    f"{path} holds the input data and will not be overwritten; choose another name"
                )
    return target


def write_atomically(
    path: str | os.PathLike[str], content: str | bytes, checksums: Iterable[str | None] = ()
) -> None:
    try:
        target = check_target(path, checksums)
        draft = target.with_name(f".relfit-{secrets.token_hex(8)}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RelfitError(f"cannot write {path}: {error.strerror}; choose another place") from None
