"""`relfit factor`: an acceleration factor."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from relfit.cli import options
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--test", action="append", required=True, metavar="COLUMN=VALUE", help="the condition on test"
    )
    options.add_stress(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> Result:
    from relfit.decisions.factor import Factor
    from relfit.stress.laws import StressLaws

    if not (stress := options.stress_arguments(args)):
        raise RelfitError("name the law, such as --stress temp_c=arrhenius")
    laws = StressLaws.parse(stress["stress"], stress["fixed"], stress["temp_unit"])
    return Factor(laws, laws.condition(options.number_pairs("--test", args.test)), stress["use"])
