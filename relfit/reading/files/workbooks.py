"""A workbook of any format, and which of its sheets holds the data."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from relfit.data.names.headers import abridged, listed, named
from relfit.errors import RelfitError
from relfit.reading.cells.column import TOP
from relfit.reading.cells.numerals import is_figure
from relfit.reading.files import ods, xlsx
from relfit.reading.files.decoding import check_size
from relfit.reading.files.grid import Grid, HeaderFinder
from relfit.reading.files.remarks import Remarks
from relfit.reading.files.worksheet import Contents, Worksheet
from relfit.reading.options import quoted


class Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self._whole: dict[str, Contents] = {}
        with self._reporting_damage():
            self.sheets = {sheet.title: sheet for sheet in self._open(content)}
            if not self.sheets:
                raise RelfitError(f"{name} has no sheet of cells; give a workbook with a table")

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (RelfitError, MemoryError):
            raise
        except Exception as error:  # damage may surface in zipfile, the XML parser or the reader
            raise RelfitError(
                f"{self.name} is damaged, has a password or is no .xlsx, .xls or .ods workbook; save it "
                "again as plain .xlsx or CSV"
            ) from error

    def _open(self, content: bytes) -> list[Worksheet]:
        if not content.startswith(b"PK"):
            from relfit.reading.files import xls

            return xls.Workbook(content).sheets
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(f"{self.name}, unpacked,", size=sum(part.file_size for part in archive.infolist()))
        is_ods = "content.xml" in archive.namelist()
        return (ods.Workbook(self.name, archive) if is_ods else xlsx.Workbook(archive)).sheets

    def grid(self, title: str, remarks: Remarks) -> tuple[Grid, int]:
        """The sheet, and the day from which it counts its dates."""
        if others := [other for other in self.sheets if other != title]:
            remarks.note(f"Other sheets were not read: {self._listed(others)}.")
        with self._reporting_damage():
            if title not in self._whole:
                self._whole[title] = self.sheets[title].read(None)
            return self._whole[title].grid(f"{self.name}, sheet '{title}'", remarks), self._whole[title].epoch

    def _listed(self, titles: list[str]) -> str:
        names = [listed([title]) + " (hidden)" * self.sheets[title].hidden for title in titles[:12]]
        return abridged(names, len(titles))

    def _options(self, titles: list[str]) -> str:
        return " or ".join(f"--sheet {quoted(title)}" for title in titles[:3])

    def named_sheet(self, sheet: str | int) -> str:
        if isinstance(sheet, str) and len(found := named(self.sheets, sheet)) == 1:
            return found[0]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(self.sheets):
            return list(self.sheets)[int(sheet) - 1]
        raise RelfitError(
            f"{self.name} has no sheet '{sheet}'; choose from {self._listed(list(self.sheets))}, or count "
            "them from 1"
        )

    def only_sheet(self, find_header: HeaderFinder, remarks: Remarks) -> str:
        """The sheet with data, where the others are empty or hold only notes."""
        if len(self.sheets) == 1:
            return next(iter(self.sheets))
        merits = {title: self._merit(sheet, find_header) for title, sheet in self.sheets.items()}
        best = [title for title, merit in merits.items() if merit == max(merits.values())]
        visible = [title for title in merits if merits[title] and not self.sheets[title].hidden]
        rivals = [title for title in visible if title in best] or ([*visible, *best] if visible else best)
        if len(rivals) > 1 and merits[best[0]]:
            raise RelfitError(
                f"{self.name} has data on the sheets {self._listed(rivals)}; choose one with "
                f"{self._options(rivals)} (sheet= in Python), or put rows that belong together on one sheet"
            )
        if merits[best[0]] and (hidden := [title for title in best if self.sheets[title].hidden]):
            remarks.doubt(
                f"Sheet {listed(rivals)} was read, and the workbook hides data on {listed(hidden)}. Say "
                f"which is meant, with {self._options(list(dict.fromkeys(rivals + hidden)))}."
            )
        return rivals[0]

    def _merit(self, sheet: Worksheet, find_header: HeaderFinder) -> int:
        """0 with no figures, 1 with some, and 2 with a known header too."""
        with self._reporting_damage():
            top = sheet.read(TOP).grid(self.name, Remarks())
        rows = top.cells[top.filled.any(axis=1)][:TOP].tolist()
        return int(any(is_figure(cell) for row in rows for cell in row) and 1 + (find_header(rows)[1] > 0))
