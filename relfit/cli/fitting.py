"""The options that `life` and `counts` share."""

from __future__ import annotations

import argparse
from typing import Any

from relfit.cli import options


def add_families(group: options.Group) -> None:
    group.add_argument(
        "--dist", action="append", type=str.lower, choices=options.FAMILIES, metavar="FAMILY",
        help=f"{', '.join(options.FAMILIES)}; default: all",
    )  # fmt: skip


def add_model(parser: argparse.ArgumentParser) -> options.Group:
    group = parser.add_argument_group("model")
    add_families(group)
    group.add_argument("--cv", type=options.number, help="assume this coefficient of variation")
    group.add_argument("--shape", type=options.number, help="assume the family's own shape parameter")
    options.add_bayes(parser, "cv, b10, mttf, fraction, ea or a stress column", sampler=True)
    return group


def add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("more questions (each takes one number or several)")
    for flag, metavar, text in (
        ("--b-life", "PERCENT", "the time by which this share fails"),
        ("--gamma", "PERCENT", "the time that this share survives"),
        ("--at", "TIME", "reliability, failure rate and remaining life at this time"),
    ):
        group.add_argument(flag, action="extend", nargs="+", type=options.number, metavar=metavar, help=text)


def arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `compare`, apart from the stress."""
    names = (
        "dist",
        "cv",
        "shape",
        "confidence",
        "interval",
        "sided",
        "seed",
        "b_life",
        "gamma",
        "at",
        "sampler",
    )
    return options.given(args, *names) | options.bayes_arguments(args)


def stress_columns(stress: dict[str, Any], *, factors: bool = False) -> list[str]:
    """The columns that the reader must find: those that must be numbers or, with `factors`, the labels."""
    from relfit.stress.laws import laws_named

    return [name for name, law in laws_named(stress.get("stress")).items() if (law == "factor") == factors]
