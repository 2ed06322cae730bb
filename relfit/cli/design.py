"""`relfit design`: the stresses and units of an accelerated test."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import options
from relfit.family_names import FAMILY_NAMES

if TYPE_CHECKING:
    from relfit.results.result import Result

_PASSED = (
    "units", "hours", "dist", "shape", "cv", "life", "mttf", "gamma", "ea", "temp_unit", "max_stress",
    "levels", "shares", "time_unit", "seed",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a saved fit under one stress, in place of planning values"
    parser.add_argument("file", metavar="FIT.json", nargs="?", help=about)
    group = options.Group(parser, "the test")
    group.number("--units", "N", "the units at all levels together", required=True)
    group.number("--hours", "TIME", "its length, in the time unit of --life or of the fit", required=True)
    group.number("--gamma", "PERCENT", "it estimates the life at use that this share survives; default: 90")
    group.value("--use-temp", "T", "the temperature in service; 50 is Celsius, or write 323K")
    group.value("--max-temp", "T", "the highest temperature that brings no new failure mode")
    group.number("--max-stress", "X", "the same for any --stress, in its own unit")
    group = options.add_numbers(
        parser,
        "planning values",
        life="the life at use that --gamma percent survive",
        mttf="or the MTTF at use",
        shape="the family's own shape parameter, such as the Weibull slope",
        cv="or the coefficient of variation",
    )
    group.word("--dist", "FAMILY", f"{', '.join(FAMILY_NAMES)}; of a saved fit, by default the best")
    group.value("--time-unit", "UNIT", "of --life and --hours, such as days; default: h")
    options.add_stress(parser)
    group = options.Group(parser, "a plan of your own, to judge")
    group.several("--levels", "X", "its stresses, in the unit of --max-temp or --max-stress")
    about = "the fraction, percent or number of the units at each level; default: equal"
    group.several("--shares", "X", about)
    parser.add_argument("--seed", type=options.seed, help="for the replays; default: 0")
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    asked = options.given(args, *_PASSED)
    asked |= {name: options.celsius(args, name) for name in options.given(args, "use_temp", "max_temp")}
    if args.levels and args.max_temp:  # the levels share its unit
        unit = args.max_temp[-1] if args.max_temp[-1].isalpha() else args.temp_unit or "C"
        asked["levels"] = [options.temperature("--levels", f"{level!r}{unit}") for level in args.levels]
    asked["stress"] = options.pairs("--stress", args.stress) or None
    asked["fixed"] = options.fixed_slopes(args) or None
    asked["use"] = options.number_pairs("--use", args.use) or None
    return relfit.design(relfit.load(args.file) if args.file else None, **asked)
