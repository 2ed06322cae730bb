"""`relfit design`: the stresses and units of an accelerated test."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import options

if TYPE_CHECKING:
    from relfit.results.result import Result

_PASSED = (
    "units", "hours", "dist", "shape", "cv", "life", "mttf", "gamma", "ea", "temp_unit", "max_stress",
    "levels", "shares", "time_unit", "seed",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FIT.json",
        nargs="?",
        help="a saved fit under one stress, in place of planning values",
    )
    group = parser.add_argument_group("the test")
    group.add_argument(
        "--units", type=options.number, required=True, metavar="N", help="the units at all levels together"
    )
    group.add_argument(
        "--hours",
        type=options.number,
        required=True,
        metavar="TIME",
        help="its length, in the time unit of --life or of the fit",
    )
    group.add_argument(
        "--gamma",
        type=options.number,
        metavar="PERCENT",
        help="it estimates the life at use that this share survives; default: 90",
    )
    group.add_argument(
        "--use-temp", metavar="T", help="the temperature in service; 50 is Celsius, or write 323K"
    )
    group.add_argument(
        "--max-temp", metavar="T", help="the highest temperature that brings no new failure mode"
    )
    group.add_argument(
        "--max-stress", type=options.number, metavar="X", help="the same for any --stress, in its own unit"
    )
    group = options.add_numbers(
        parser,
        "planning values",
        life="the life at use that --gamma percent survive",
        mttf="or the MTTF at use",
        shape="the family's own shape parameter, such as the Weibull slope",
        cv="or the coefficient of variation",
    )
    group.add_argument(
        "--dist",
        type=str.lower,
        metavar="FAMILY",
        help=f"{', '.join(options.FAMILIES)}; of a saved fit, by default the best",
    )
    group.add_argument("--time-unit", metavar="UNIT", help="of --life and --hours, such as days; default: h")
    options.add_stress(parser)
    group = parser.add_argument_group("a plan of your own, to judge")
    for flag, text in (
        ("--levels", "its stresses, in the unit of --max-temp or --max-stress"),
        ("--shares", "the fraction, percent or number of the units at each level; default: equal"),
    ):
        group.add_argument(flag, action="extend", nargs="+", type=options.number, metavar="X", help=text)
    parser.add_argument("--seed", type=options.seed, help="for the replays; default: 0")
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    asked = options.given(args, *_PASSED)
    for name, text in options.given(args, "use_temp", "max_temp").items():
        asked[name] = options.temperature(f"--{name.replace('_', '-')}", text, bare=args.temp_unit or "C")
    if args.levels and args.max_temp:  # the levels share its unit
        unit = args.max_temp[-1] if args.max_temp[-1].isalpha() else args.temp_unit or "C"
        asked["levels"] = [options.temperature("--levels", f"{level!r}{unit}") for level in args.levels]
    for name, pairs in (
        ("stress", options.pairs("--stress", args.stress)),
        ("fixed", options.fixed_slopes(args)),
        ("use", options.number_pairs("--use", args.use)),
    ):
        asked[name] = pairs or None
    return relfit.design(relfit.load(args.file) if args.file else None, **asked)
