"""`relfit life`: failure and survival times."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options, reading

if TYPE_CHECKING:
    from relfit.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=options.ANY_TABLE)
    fitting.add_structure(fitting.add_model(parser))
    fitting.add_questions(parser)
    options.add_uncertainty(parser, methods=True)
    group = options.add_stress(parser)
    group.repeated("--quadratic", "COLUMN", "let life curve in this stress")
    group.repeated("--interaction", "A,B", "let the slope of A change with B")
    about = "let the shape change with this stress; none keeps one shape for a factor"
    group.repeated("--shape-by", "COLUMN", about)
    group.value("--steps", "FILE", "step stress: a table of start, end, the stress, and any profile")
    options.add_groups(parser)
    reading.add_reading(parser, life=True)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.reading.life.steps import read_steps
    from relfit.stress.laws import columns_named

    asked = options.given(args, "model", "rounded", "quadratic", "interaction", "shape_by")
    asked |= options.stress_arguments(args) | fitting.arguments(args)
    asked["steps"] = read_steps(args.steps) if args.steps else None
    named = columns_named(asked.get("stress"), args.by, asked["steps"])
    data = relfit.read_life(args.file, **named, **reading.reading_arguments(args))
    if args.by:
        return relfit.fit_groups(data, args.by, jobs=args.jobs, **asked)
    return relfit.compare(data, **asked)
