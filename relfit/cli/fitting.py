"""The options that `life` and `counts` share."""

from __future__ import annotations

import argparse
from decimal import Decimal
from typing import Any

from relfit.cli import options
from relfit.family_names import DEFAULT_FAMILIES, FAMILY_NAMES


def add_families(group: options.Group) -> None:
    listing = " or ".join(name for name in FAMILY_NAMES if name not in DEFAULT_FAMILIES)
    group.add_argument(
        "--dist", action="append", type=str.lower, choices=options.FAMILIES, metavar="FAMILY",
        help="exponential (constant failure rate), weibull, lognormal, dn (inverse Gaussian) or dm "
        f"(Birnbaum-Saunders), by default all five; or {listing}",
    )  # fmt: skip


def add_model(parser: argparse.ArgumentParser) -> options.Group:
    group = parser.add_argument_group("model")
    add_families(group)
    group.add_argument(
        "--cv", type=options.number, help="assume the spread: the lives' standard deviation over their mean"
    )
    group.add_argument(
        "--shape",
        type=options.number,
        help="or assume the shape: Weibull beta, lognormal sigma, nu, and so on",
    )
    options.add_bayes(parser, "cv, shape, b10, mttf, fraction, lot_sd, ea or a stress column", sampler=True)
    return group


def add_structure(group: options.Group) -> None:
    group.add_argument(
        "--model", type=str.lower, metavar="NAME",
        help="single (one distribution), defective (only a fraction can fail), mixture (two populations), "
        "threshold (no failure before some time), modes (competing modes) or lots (each lot has a factor on "
        "life); default: what the data need",
    )  # fmt: skip
    group.add_argument(
        "--rounded", type=str.lower, choices=("up", "nearest", "down"),
        help="read failure times in whole months or days as the intervals that they were rounded from",
    )  # fmt: skip


def add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("more questions (each takes one number or several)")
    for flag, metavar, text in (
        ("--b-life", "PERCENT", "the time by which this percent fails; 10 gives B10"),
        ("--gamma", "PERCENT", "the time that this percent survives, such as 99.9"),
        ("--at", "TIME", "reliability, failure rate and remaining life at this time"),
    ):
        group.add_argument(flag, action="extend", nargs="+", type=options.number, metavar=metavar, help=text)
    parser.add_argument_group("a verdict").add_argument(
        "--require", action="append", metavar="NAME=VALUE",
        help="whether the data show a requirement, such as b10=5000; also mttf, median, fit, and reliability "
        "with --at",
    )  # fmt: skip


def _target(text: str) -> float:
    """A reliability may be written as a percent."""
    return (
        float(Decimal(str(options.number(text[:-1]))) / 100) if text.endswith("%") else options.number(text)
    )


def questions(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `add_questions` that were given."""
    required = options.number_pairs("--require", args.require, _target)
    return options.given(args, "b_life", "gamma", "at") | ({"require": required} if required else {})


def arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `compare`, apart from the stress."""
    names = ("dist", "cv", "shape", "confidence", "interval", "sided", "seed", "sampler")
    return options.given(args, *names) | questions(args) | options.bayes_arguments(args)
