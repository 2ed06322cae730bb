"""Telling a file that relfit wrote, in any release, from a user's own."""

from __future__ import annotations

import codecs
import json
import re
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from relfit.library_notices import hushed_libraries

# A CSV has no room for a mark, so an export is known by how its header starts. Never remove one of these.
_HEADERS = (
    "(group,)?name,(units,failures,)?status,loglik,aic,aicc,bic",
    r"(group,)?name,(units,failures,)?status,(\w+,)*?\w+_lower,\w+_upper,\w+_method",
    "name,status,(cv_error,)?(delta_av,)?reason",  # degradation models that give no life
    "name,status,units,hours,device_hours,hours_at_use",
    "name,level,units,expected_failures,se_log",
    "name,law,slope,test,use,factor",
    "law,term,coefficient",
    "start,end,shipped,failures,failures_lower,failures_upper,failures_method",
    "part,quantity,fit,fit_lower,fit_upper,fit_method",
    "unit,time,value,failed,remaining,lower,upper",
)


def _is_header(line: str) -> bool:
    return any(re.match(f"{header}(,|$)", line) for header in _HEADERS)


def is_table(path: Path) -> bool:
    """A spreadsheet program that saves it again ends its lines otherwise, and it is then the user's."""
    with path.open("rb") as file:
        line = file.readline(1 << 20)
    as_written = line.startswith(codecs.BOM_UTF8) and not line.endswith(b"\r\n")
    return as_written and _is_header(line.decode("utf-8-sig", "replace"))


def is_workbook(path: Path) -> bool:
    """One sheet with such a header, which no spreadsheet program has saved since."""
    from openpyxl import load_workbook

    with path.open("rb") as file, hushed_libraries():
        try:
            about = ZipFile(file).read("docProps/core.xml")
            if b">openpyxl<" not in about or b"lastModifiedBy" in about:
                return False
            book = load_workbook(file, read_only=True)
            header = next(book.active.iter_rows(values_only=True))
        except Exception:  # any of zipfile, the XML parser and openpyxl may refuse it
            return False
    return book.sheetnames == ["Sheet"] and _is_header(",".join(map(str, header)))


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4096)
        return " · relfit</title>".encode() in head and b"<dt>Version</dt><dd>relfit " in head + file.read()


def saved_result(path: Path) -> dict[str, Any] | None:
    with path.open("rb") as file:
        head = file.read(4096)
        if not head.decode(json.detect_encoding(head), "replace").lstrip().startswith("{"):
            return None
        try:
            stored = json.loads(head + file.read())
        except (ValueError, RecursionError):
            return None
    return stored if {"format", "kind", "relfit", "state"} <= stored.keys() else None
