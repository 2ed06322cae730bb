"""What a reader has to say about a file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relfit.data.names.headers import abridged


class SetAside(NamedTuple):
    why: str  # such as 'totals'
    rows: tuple[int, ...]  # by the file's own numbers; none where specimens were set aside by name
    note: str


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    aside: list[SetAside] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Say how something was read, where the evidence is strong."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, sentence: str) -> None:
        """Warn `doubtful_reading`. The sentence names the row or column, and what settles it."""
        if sentence not in self.doubts:
            self.doubts.append(sentence)

    def doubted(self, name: str) -> bool:
        return any(f"'{name}'" in doubt for doubt in self.doubts)

    def withdraw(self, name: str) -> None:
        """Drop the doubts about something that has since been settled."""
        self.doubts[:] = [doubt for doubt in self.doubts if f"('{name}')" not in doubt]

    def set_aside(self, why: str, names: Sequence[str], rows: Iterable[int] = ()) -> None:
        """`names` may be only those of the first rows."""
        rows = tuple(map(int, rows))
        said = f"Set aside as {why}: {abridged(names[:12], len(rows) or len(names))}."
        self.note(said)
        self.aside.append(SetAside(why, rows, said))
