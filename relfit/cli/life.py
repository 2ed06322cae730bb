"""`relfit life`: failure and survival times."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options, reading
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.inference.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a table, - for standard input, or a bundled data set's name"
    )
    fitting.add_model(parser)
    fitting.add_questions(parser)
    options.add_uncertainty(parser, methods=True)
    options.add_stress(parser)
    group = parser.add_argument_group("many parts at once")
    group.add_argument("--by", metavar="COLUMN", help="fit each value of this column separately")
    group.add_argument("--jobs", type=int, metavar="N", help="workers for --by; -1 is one on each core")
    reading.add_reading(parser, life=True)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    if args.jobs is not None and not args.by:
        raise RelfitError("--jobs spreads the groups of --by over workers; add --by COLUMN")
    stress = options.stress_arguments(args)
    labels = [args.by] if args.by else []
    data = relfit.read_life(
        args.file, numeric=fitting.stress_columns(stress), labels=labels, **reading.reading_arguments(args)
    )
    if args.by:
        return relfit.fit_groups(data, args.by, jobs=args.jobs, **fitting.arguments(args), **stress)
    return relfit.compare(data, **fitting.arguments(args), **stress)
