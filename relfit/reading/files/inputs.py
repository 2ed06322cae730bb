"""Any input, loaded once, so that it can be read in several ways: a pipe can be drained only once."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING, Any

from relfit.reading.files import decoding, frames
from relfit.reading.files.grid import Grid

if TYPE_CHECKING:
    from relfit.reading.files.workbooks import Workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Input:
    """A `workbook`, a `frame` of typed columns, or else text."""

    def __init__(self, source: Any) -> None:
        self.content: bytes | str = b""
        self.checksum: str | None = None
        self.frame: Grid | None = None
        if hasattr(source, "iloc"):
            self.name = "the list" if source.ndim == 1 else "the DataFrame"
            self.time_unit = source.attrs.get("time_unit")
            self.frame = frames.from_frame(self.name, source)
            return
        self.name, self.content, self.time_unit = decoding.load(source)
        raw = self.content.encode(errors="replace") if isinstance(self.content, str) else self.content
        self.checksum = hashlib.sha256(raw).hexdigest()
        if raw.startswith(b"PAR1"):
            self.frame, self.time_unit = frames.from_parquet(self.name, raw)

    @cached_property
    def workbook(self) -> Workbook | None:
        if isinstance(self.content, str) or not self.content.startswith(_WORKBOOKS):
            return None
        from relfit.reading.files.workbooks import Workbook

        return Workbook(self.name, self.content)
