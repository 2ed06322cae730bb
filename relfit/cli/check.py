"""`relfit check`: how a file is understood."""

from __future__ import annotations

import argparse
import json
import os
from contextlib import suppress

import relfit
from relfit.cli import options, reading
from relfit.cli.streams import printing, tell
from relfit.errors import RelfitError, hushed

OTHER_KIND = ". If these are data for another command, name it, as in --kind degradation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=options.ANY_TABLE)
    about = "the command that the data are for, such as life; default: from the table"
    parser.add_argument("--kind", type=str.lower, metavar="COMMAND", help=about)
    parser.add_argument("--actual-hours", action="store_true", default=None, help="as for relfit counts")
    parser.add_argument("--temp-unit", type=str.upper, choices=("C", "K", "F"), help="as for relfit parts")
    reading.add_reading(parser, life=True, degradation=True, parts=True)
    group = options.Group(parser, "output")
    group.switch("--json", "print one JSON object in place of the text")
    group.value("--export", "TIDY.csv", "write the rows as they will be used, as .csv or .xlsx")
    group.switch("--overwrite", "also replace a file that exists; never an input")


def run(args: argparse.Namespace) -> None:
    from relfit.report.check import check_text
    from relfit.report.render.text import printable

    how = reading.reading_arguments(args) | options.given(args, "actual_hours", "temp_unit")
    with hushed() as sent:
        found = relfit.check(args.file, args.kind, **how)
    with suppress(BrokenPipeError), printing():
        print(json.dumps(found.to_dict(), indent=1) if args.json else check_text(found))
    if found.problem:
        raise RelfitError(found.problem + (OTHER_KIND if found.columns and not found.kind else ""))
    for caveat in sent:
        if caveat.code != "doubtful_reading":  # those are part of the account
            tell(printable(f"{caveat.level} {caveat}"))
    if args.export:
        from relfit.report.render.sheets import write_table
        from relfit.results.storage.files import inputs_in

        inputs = inputs_in(found.data.source.state())
        write_table(found.to_frame(), args.export, inputs, overwrite=args.overwrite)
        tell(f"wrote {printable(os.path.abspath(os.path.expanduser(args.export)))}")
