"""`relfit repairs`: systems that are repaired and go on, and reliability growth."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import options, reading

if TYPE_CHECKING:
    from relfit.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a row for each repair and each system's end, or one system's ages at its failures"
    parser.add_argument("file", metavar="FILE", help=about)
    group = options.Group(parser, "the log (times are in the unit of the data)")
    about = "the age, or in a log of dates the day, at which a record with no end stopped"
    group.value("--ended-at", "AGE", about)
    group.number("--ahead", "TIME", "predict the repairs if each system runs this much longer")
    options.add_uncertainty(parser, random=False)
    options.add_groups(parser)
    reading.add_reading(parser, repairs=True)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    log = relfit.read_repairs(
        args.file, by=args.by, ended_at=args.ended_at, **reading.reading_arguments(args)
    )
    return relfit.repairs(log, **options.given(args, "ahead", "by", "jobs"), **options.uncertainty(args))
