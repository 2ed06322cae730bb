"""`relfit forecast`: the failures to come among the units in service."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options, reading
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result

_ASKED = ("ahead", "period", "until_age", "shipments", "by", "jobs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="life data, a table of shipments and returns, or a saved life (.json)"
    )
    group = options.Group(parser, "the forecast (times are in the unit of the data)")
    group.number("--ahead", "TIME", "how much longer each unit runs", required=True)
    about = "the length of each period; default: 1 for whole months or years, else a round part of --ahead"
    group.number("--period", "TIME", about)
    group.number("--until-age", "AGE", "count no failure after this age, as in a warranty")
    about = "a table of age and count for the units in service; default: the data's survivors"
    group.value("--ages", "FILE", about)
    about = "new units at the start of each period; one number serves for every period"
    group.several("--shipments", "UNITS", about)
    fitting.add_structure(fitting.add_model(parser))
    options.add_uncertainty(parser)
    options.add_groups(parser)
    reading.add_reading(parser, life=True)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.reading.life.ages import read_ages, read_ages_by

    asked = options.given(args, *_ASKED)
    model = options.given(args, "model", "rounded", "cv", "shape")
    how_to_read = reading.reading_arguments(args)
    if not args.file.lower().endswith(".json"):
        data = relfit.read_life(args.file, by=args.by, labels=[args.by] if args.by else [], **how_to_read)
        try:
            ages = args.ages and (read_ages_by(args.ages, args.by) if args.by else read_ages(args.ages))
        except RelfitError as error:
            advice = (
                f". Here the reading options apply to {args.file}, so head the columns age and count instead"
            )
            raise RelfitError(f"{error}{advice if '--' in str(error) else ''}") from None
        model |= options.given(args, "seed", "sampler") | options.bayes_arguments(args)
        return relfit.forecast(data, args.dist, ages=ages, **asked, **options.uncertainty(args), **model)
    if model or args.bayes or args.prior or len(args.dist or ()) > 1:
        raise RelfitError(
            f"{args.file} is fitted already, so only one --dist applies; to refit, give its data"
        )
    if how_to_read and not args.ages:
        raise RelfitError("with a saved life, the reading options are for --ages; add it, or leave them out")
    ages = args.ages and read_ages(args.ages, **how_to_read)
    life = relfit.load(args.file)
    asked |= options.uncertainty(args, life, opposite=True)
    return relfit.forecast(life, args.dist and args.dist[0], ages=ages, **asked)
