"""`relfit standby`: redundancy against a required life."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import relfit
from relfit.cli import options
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result

_REDUNDANCY = ("standby_ratio", "spares", "needed", "switch", "module_rate", "module_standby_rate")
GOES_WITH = dict.fromkeys(("confidence", "sided"), ("life",))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = options.add_numbers(
        parser,
        "the part (leave it out to find the rate that is needed)",
        rate="a constant failure rate, per hour",
        mttf="or an MTTF in hours, with --dist",
        cv="the spread that goes with --mttf; default: 0.8",
    )
    group.value("--life", "FILE.json", "or a saved result of life, counts or degradation")
    group.word("--dist", "NAME", "the family or model; for --life, by default its answer")
    options.add_numbers(
        parser,
        "the redundancy",
        standby_ratio="how fast a warm spare ages, from 0 (cold) to 1 (hot)",
        spares="the number of spare parts; default: 1",
        needed="the parts that must work, k of k + spares; default: 1",
        switch="the chance that a switch-over to a spare works, from 0 to 1; default: 1",
        module_rate="per hour, for a part inside a module that has a spare",
        module_standby_rate="per hour, of the waiting module",
    )
    options.add_numbers(
        parser,
        "the requirement",
        gamma="the percent that must survive; default: 99.9",
        at="the required life",
    )
    options.add_uncertainty(parser, random=False)
    options.add_output(parser)


def _part(args: argparse.Namespace) -> Any:
    from relfit.distributions import family_named
    from relfit.life.options import DEFAULT_CV

    if args.mttf is None:
        if args.cv is not None:
            raise RelfitError("--cv describes the life given by --mttf; give both")
        return relfit.load(args.life) if args.life else None
    if args.life or not args.dist:
        raise RelfitError("--mttf needs its family; add --dist, and leave out --life")
    family = family_named(args.dist)
    usual_cv = DEFAULT_CV if family.shape_name else 1
    return family.from_mean_cv(args.mttf, usual_cv if args.cv is None else args.cv)


def run(args: argparse.Namespace) -> Result:
    part = _part(args)
    asked = options.given(args, "rate", *_REDUNDANCY, "gamma", "at", "dist")
    return relfit.standby(part, **asked, **options.uncertainty(args, part))
