"""What the page shows before a run: how the table was understood, and the form that suits it."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import relfit
from relfit.app import form
from relfit.cli import options
from relfit.cli.check import OTHER_KIND
from relfit.cli.degradation import SHAPES
from relfit.cli.reading import reading_arguments
from relfit.data.names.headers import is_temperature
from relfit.data.source import HOURS_IN
from relfit.data.temperature import unit_of
from relfit.errors import RelfitError
from relfit.life.models import STRUCTURES
from relfit.reading.check.kinds import KINDS
from relfit.reading.check.result import FileCheck
from relfit.reading.life.steps import read_steps
from relfit.reading.options import keywords_of
from relfit.stress.laws import COMBINATIONS
from relfit.stress.term import LAWS

_TIMES = {"time", "lower", "upper", "entry", "suspension", "gap", "hours", "edh"}
_REQUIRED = ("b10", "b5", "b1", "mttf", "median", "reliability", "fit")


def _keywords(command: str) -> set[str]:
    """The options that bear on how a table is read."""
    readers = [KINDS[command].read] if command in KINDS else [each.read for each in KINDS.values()]
    return {"column", *(name for reader in readers for name in keywords_of(reader))}


def _checked(command: str, file: str, values: form.Values) -> FileCheck:
    chosen = {name: value for name, value in values.items() if name in _keywords(command)}
    args = form.parse(form.arguments(command, {"file": file}, chosen))
    how = options.given(args, *(chosen.keys() & vars(args).keys() - {"column"})) | reading_arguments(args)
    return relfit.check(file, command if command in KINDS else None, **how)


def _table(found: FileCheck, command: str) -> dict[str, Any]:
    table = found.to_dict()
    for column in table["columns"]:
        if column["role"] in _TIMES:
            column |= {"option": "time_unit", "units": [*HOURS_IN, "months", "cycles", "km"]}
        elif is_temperature(column["header"]):
            column |= {"option": "temp_unit", "units": list("CKF")}
            with suppress(RelfitError):  # it states none
                column["unit"] = column["unit"] or unit_of(column["header"], None, None)
    roles = sys.modules[KINDS[command].read.__module__].ROLES if command in KINDS else ()
    return table | {"roles": {role: form.LAYOUT["roles"].get(role, role) for role in roles}}


def account(command: str, files: Mapping[str, str], values: form.Values) -> dict[str, Any]:
    """With the command `check`, the table itself tells its kind, if it can."""
    shown: dict[str, Any] = {}
    spare: list[str] = []  # the columns that may be a stress or a group
    if "file" in files and command != "show":
        try:
            found = _checked(command, files["file"], values)
            # Where nothing speaks for any kind, the account is that of life data, whose menus may settle it.
            unsure = bool(found.file_rows and not found.kind)
            command = "life" if unsure else found.kind or command
            problem = found.problem and found.problem + (OTHER_KIND if unsure else "")
            shown = {"table": _table(found, command), "problem": problem}
            spare = [each.header for each in found.columns if each.role in (None, "lot")]
            spare += read_steps(files["steps"]).covariates if "steps" in files and command == "life" else ()
        except RelfitError as error:
            shown["problem"] = str(error)
    # Choices that the library checks, and so the parser does not list.
    menus = {"stress": [*LAWS, *COMBINATIONS], "path": SHAPES, "require": _REQUIRED}
    menus |= {"model": list(STRUCTURES)} if command == "life" else {}
    sections = list(form.sections(command, file="file" in files))
    for field in (field for section in sections for field in section["fields"]):
        field["choices"] = menus.get(field["name"], field["choices"])
        field["rereads"] = "file" in files and field["name"] in _keywords(command)
    return shown | {"command": command, "sections": sections, "spare": list(dict.fromkeys(spare))}
