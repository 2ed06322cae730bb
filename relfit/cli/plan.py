"""`relfit plan`: a demonstration test."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import relfit
from relfit.cli import fitting, options
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result


_PASSED = (
    "mttf", "fit", "over", "life", "gamma", "confidence", "hours", "units", "failures", "cv", "shape",
    "repaired", "dist", "true", "factor",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_numbers(
        parser,
        "the target",
        mttf="the least MTTF to show, in hours",
        fit="or failures per 10^9 h",
        over="the hours that the FIT is an average of, for families other than the exponential",
        life="or the hours that --gamma percent survive",
        gamma="the percent that must survive --life; default: 99.9",
        confidence="how sure a pass must make you, one-sided; default: 0.9",
    )
    group = options.add_numbers(
        parser,
        "the test",
        hours="of each unit, to get the units",
        units="or the units, to get the hours",
        failures="the most with which it passes; default: 0",
        cv="the assumed coefficient of variation; default: 0.8",
        shape="or one family's own shape parameter, such as the Weibull slope",
    )
    group.switch("--repaired", "failed units are repaired or replaced, and run on at a constant rate")
    fitting.add_families(group)
    group.repeated("--true", "X", "the chance to pass at this true value", type=options.number)
    group = options.add_numbers(
        parser, "acceleration", factor="the acceleration factor", ea="or an activation energy in eV"
    )
    group.value("--test-temp", "T", "the temperature on test, with --ea; 125 is Celsius, or write 398K")
    group.value("--use-temp", "T", "the temperature in service, with --ea")
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.decisions.factor import Factor
    from relfit.stress.laws import StressLaws

    if args.gamma is not None and args.life is None:
        raise RelfitError("--gamma describes the target --life; give both")
    if thermal := options.given(args, "ea", "test_temp", "use_temp"):
        if len(thermal) < 3 or args.factor is not None:
            raise RelfitError("give either --factor, or all of --ea, --test-temp and --use-temp")
        test = {"temp_c": options.temperature("--test-temp", args.test_temp)}
        use = {"temp_c": options.temperature("--use-temp", args.use_temp)}
        factor = Factor(StressLaws.parse({"temp_c": "arrhenius"}, {"temp_c": args.ea}), test, use)
        for caveat in factor.warnings:  # a plan has no data that could later expose the mistake
            raise RelfitError(f"{caveat.message} If it is right, give the acceleration as --factor.")
        args.factor = factor.value
    return relfit.plan(**options.given(args, *_PASSED))
