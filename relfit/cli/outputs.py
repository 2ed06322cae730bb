"""Printing a result, and writing the files that were asked for."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import relfit
from relfit.cli.streams import printing, tell
from relfit.errors import RelfitError, RelfitWarning
from relfit.progress import task

if TYPE_CHECKING:
    from relfit.results.result import Result

FILES = ("save", "export", "report")


class NotWritten(RelfitError):
    """The answer was printed, but a file is missing."""


def _paths(args: argparse.Namespace) -> dict[str, str]:
    return {option: path for option in FILES if (path := vars(args).get(option))}


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse before the work, not after it, an output that has a bad name or would lose a file."""
    if not (paths := _paths(args)):
        return
    from relfit.results.storage.files import CannotWrite, Content, check_target, inputs_at, table_kind

    # Any option may name an input, alone or as NAME=FILE, and either side may hold an '='.
    named = {
        text.split("=", cuts)[-1]
        for name, given in vars(args).items()
        for text in (given if isinstance(given, list) else [given])
        if name not in (*FILES, "command") and isinstance(text, str)
        for cuts in range(text.count("=") + 1)
    }
    taken = set()
    for option, path in paths.items():
        kind = {"report": Content.REPORT, "save": Content.RESULT}.get(option) or table_kind(path)
        inputs = (each for name in named for each in inputs_at(name))
        with suppress(CannotWrite):  # the answer is still worth having, and the file may be free by then
            check_target(path, kind, inputs, overwrite=args.overwrite)
        if (target := os.path.realpath(os.path.expanduser(path))) in taken:
            raise RelfitError(f"--{option} {path} is also another output; give each its own name")
        taken.add(target)


def _write(result: Result, option: str, path: str, command: str, *, overwrite: bool) -> None:
    if option == "save":
        relfit.save(result, path, overwrite=overwrite)
    elif option == "report":
        relfit.write_report(result, path, command=command, overwrite=overwrite)
    else:
        from relfit.report.render.sheets import export

        export(result, path, overwrite=overwrite)


def deliver(result: Result, caveats: Sequence[RelfitWarning], args: argparse.Namespace, command: str) -> None:
    """Neither a file that cannot be written nor a closed pipe holds back the other outputs."""
    from relfit.report.pages import page_of
    from relfit.report.render import text
    from relfit.results.storage.json_form import to_json

    with task("working"):  # intervals are found when they are first shown
        if args.json:
            shown = to_json(result).rstrip()
        else:
            page = page_of(result)
            shown = text.render(page, details=args.details)
            caveats = [each for each in caveats if args.details or each not in page.asides]
    written, failures = [], []
    for option, path in _paths(args).items():
        try:
            with task(f"writing {text.printable(path)}"):
                _write(result, option, path, command, overwrite=args.overwrite)
            written.append(os.path.abspath(os.path.expanduser(path)))
        except RelfitError as error:
            failures.append(str(error))
    with suppress(BrokenPipeError):
        with printing():
            print(shown)
        for caveat in text.caveats(caveats):
            tell(caveat)
        for path in written:
            tell(f"wrote {text.printable(path)}")
    if failures:
        raise NotWritten(". Also, ".join(failures))
