"""The options that `life` and `counts` share."""

from __future__ import annotations

import argparse
from typing import Any

from relfit.cli import options
from relfit.family_names import DEFAULT_FAMILIES, FAMILY_NAMES


def add_families(group: options.Group) -> None:
    listing = " or ".join(name for name in FAMILY_NAMES if name not in DEFAULT_FAMILIES)
    about = (
        "exponential (constant failure rate), weibull, lognormal, dn (inverse Gaussian) or dm "
        f"(Birnbaum-Saunders), by default all five; or {listing}"
    )
    group.repeated("--dist", "FAMILY", about, type=str.lower, choices=FAMILY_NAMES)


def add_model(parser: argparse.ArgumentParser) -> options.Group:
    group = options.Group(parser, "model")
    add_families(group)
    group.number("--cv", None, "assume the spread: the lives' standard deviation over their mean")
    group.number("--shape", None, "or assume the shape: Weibull beta, lognormal sigma, nu, and so on")
    options.add_bayes(parser, "cv, shape, b10, mttf, fraction, lot_sd, ea or a stress column", sampler=True)
    return group


def add_structure(group: options.Group) -> None:
    about = (
        "single (one distribution), defective (only a fraction can fail), mixture (two populations), "
        "threshold (no failure before some time), modes (competing modes) or lots (each lot has a factor on "
        "life); default: what the data need"
    )
    group.word("--model", "NAME", about)
    about = "read failure times in whole months or days as the intervals that they were rounded from"
    group.word("--rounded", None, about, choices=("up", "nearest", "down"))


def add_questions(parser: argparse.ArgumentParser) -> None:
    group = options.Group(parser, "more questions (each takes one number or several)")
    group.several("--b-life", "PERCENT", "the time by which this percent fails; 10 gives B10")
    group.several("--gamma", "PERCENT", "the time that this percent survives, such as 99.9")
    group.several("--at", "TIME", "reliability, failure rate and remaining life at this time")
    about = (
        "whether the data show a requirement, such as b10=5000; also mttf, median, fit, and reliability "
        "with --at"
    )
    options.Group(parser, "a verdict").repeated("--require", "NAME=VALUE", about)


def questions(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `add_questions` that were given."""
    required = options.number_pairs("--require", args.require, options.fraction)
    return options.given(args, "b_life", "gamma", "at") | ({"require": required} if required else {})


def arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `compare`, apart from the stress."""
    names = ("dist", "cv", "shape", "confidence", "interval", "sided", "seed", "sampler")
    return options.given(args, *names) | questions(args) | options.bayes_arguments(args)
