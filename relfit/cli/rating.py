"""`relfit rating`: the highest stress that meets a required life."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import options

if TYPE_CHECKING:
    from relfit.results.result import Result

_PASSED = ("dist", "life", "gamma", "mttf", "stress")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FIT.json", help="a result of life, counts or degradation, saved with --stress"
    )
    parser.add_argument(
        "--dist", type=str.lower, metavar="NAME", help="one of its models; default: all that the data allow"
    )
    options.add_numbers(
        parser,
        "the requirement (in the time unit of the fit)",
        life="the time that --gamma percent must survive",
        gamma="that percent; default: 50, the median, as for a thermal index",
        mttf="or the least MTTF",
    )
    group = options.Group(parser, "for a fit with several stresses")
    group.value("--stress", "COLUMN", "the one to rate")
    group.repeated("--use", "COLUMN=VALUE", "another value for one of the rest")
    options.add_uncertainty(parser, methods=True, random=False)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    use = options.condition_pairs(args.use) or None
    fit = relfit.load(args.file)
    return relfit.rating(fit, use=use, **options.given(args, *_PASSED), **options.uncertainty(args, fit))
