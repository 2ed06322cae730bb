"""`relfit show`: a saved result."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.json", help="written by --save, --json or relfit.save")
    fitting.add_questions(parser)
    parser.add_argument("--use", action="append", metavar="COLUMN=VALUE", help="another condition in service")
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.degradation import DegradationComparison, DegradationFit
    from relfit.life.api import as_comparison
    from relfit.life.counts.total_hours import TotalHours
    from relfit.life.fits.base import LifeFit
    from relfit.life.selection.comparison import LifeComparison
    from relfit.results.groups import GroupFits
    from relfit.results.storage.loading import blaming

    result = relfit.load(args.file)
    asked = fitting.questions(args)
    if not asked and not args.use:
        with blaming(args.file):  # the answers are kept, so printing does not work them out again
            if args.json or args.save:
                result.to_dict()
            if args.report or not args.json:
                result.summary(details=args.details or bool(args.report))
        return result
    if isinstance(result, DegradationFit | DegradationComparison):
        trained = DegradationComparison.of(result) if isinstance(result, DegradationFit) else result
        return trained.ask(use=options.number_pairs("--use", args.use), **asked)
    if isinstance(result, GroupFits) and not args.use and asked.keys() - {"at"} == {"require"}:
        return result.asked(**asked)
    if not isinstance(result, LifeComparison | LifeFit | TotalHours):
        raise RelfitError(
            f"{args.file} holds no fitted life, so it takes no new questions; "
            "leave them out, or analyse the data again"
        )
    comparison = (result if isinstance(result, TotalHours) else as_comparison(result)).asked(**asked)
    return comparison.at(options.condition_pairs(args.use)) if args.use else comparison
