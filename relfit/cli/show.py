"""`relfit show`: a saved result."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.inference.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.json", help="written by --save, --json or relfit.save")
    fitting.add_questions(parser)
    parser.add_argument("--use", action="append", metavar="COLUMN=VALUE", help="another condition in service")
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.life.candidates import as_comparison
    from relfit.life.comparison import Comparison
    from relfit.life.model import LifeModel

    result = relfit.load(args.file)
    asked = {name: getattr(args, name) for name in ("b_life", "gamma", "at") if getattr(args, name)}
    if not asked and not args.use:
        return result
    if not isinstance(result, Comparison | LifeModel):
        raise RelfitError(
            f"{args.file} is not from life or counts, so it takes no new questions here; leave them out"
        )
    comparison = as_comparison(result)
    comparison = replace(comparison, questions=replace(comparison.questions, **asked))
    return comparison.at(options.number_pairs("--use", args.use)) if args.use else comparison
