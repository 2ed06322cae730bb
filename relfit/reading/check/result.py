"""What `check` found. Everything but `data` is plain text and numbers, ready for any page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from relfit.errors import RelfitError
from relfit.numeric import counted
from relfit.reading.files.remarks import SetAside

if TYPE_CHECKING:
    import pandas as pd


class CheckedColumn(NamedTuple):
    letter: str  # "" for a column that is made of the titles of tables
    header: str
    role: str | None  # "data" for one of several that are read together, as read-outs are
    unit: str | None
    hidden: bool


class CheckedSheet(NamedTuple):
    name: str
    hidden: bool
    read: bool


@dataclass(frozen=True, eq=False, repr=False)
class FileCheck:
    """How a file was understood. If it is refused, `problem` says why, and the rest how far reading came."""

    name: str
    kind: str | None  # the command that takes such data; None if the table does not show it
    summary: str
    problem: str | None
    sheets: tuple[CheckedSheet, ...]
    header_row: int | None
    columns: tuple[CheckedColumn, ...]
    set_aside: tuple[SetAside, ...]
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    first_rows: tuple[Mapping[str, str], ...]  # as they will be used
    file_rows: Mapping[int, Mapping[str, str]]  # the first as they stand in the file, by number and letter
    command: str | None  # to run next; a word in capitals is for the user to fill in
    data: Any = None  # as the kind's reader returns them
    tidy: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """The tidy table, which reads as the file did, with no options."""
        import pandas as pd

        if self.problem:
            raise RelfitError(self.problem)
        return pd.DataFrame(dict(self.tidy))

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""

        def plain(value: Any) -> Any:
            if hasattr(value, "_asdict") or isinstance(value, Mapping):
                items = value.items() if isinstance(value, Mapping) else value._asdict().items()
                return {str(key): plain(item) for key, item in items}
            return list(map(plain, value)) if isinstance(value, tuple) else value

        return {name: plain(value) for name, value in vars(self).items() if name not in ("data", "tidy")}

    def __repr__(self) -> str:
        doubts = f", with {counted(len(self.doubts), 'doubt')}" if self.doubts else ""
        return f"FileCheck({self.problem or self.summary}{doubts})"
