"""`relfit parts`: the failure rate of a parts list."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

import relfit
from relfit.cli import options, reading
from relfit.errors import emit, unused_option

if TYPE_CHECKING:
    from relfit.data.parts import PartsList
    from relfit.results.result import Result

GOES_WITH = {"dist": ("wear_out",), **dict.fromkeys(("confidence", "sided"), ("rate_from", "wear_out"))}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="part, quantity, fit or rate_per_1e6h, and any pi_* columns"
    )
    group = options.add_numbers(
        parser,
        "conditions (a temperature of 55 is Celsius; or write 328K, 131F)",
        at="the mission in hours; default: a year",
        load="the electrical load, relative to the listed one",
        load_exponent="rate ~ load^n, for parts that list none",
        ea="the activation energy in eV, for parts that list none",
    )
    group.value("--use-temp", "T", "the temperature in service")
    group.value("--ref-temp", "T", "that of the listed rates, for parts that list none")
    options.add_temp_unit(group)
    group = options.Group(parser, "rates")
    group.switch("--count-only", "parts count: leave out the pi factors")
    group.repeated("--rate-from", "PART=FILE.json", "a saved result of counts")
    group.value("--wear-out", "FILE.json", "a saved life, for the bathtub curve")
    group.word("--dist", "FAMILY", "one model of that life; default: its answer")
    options.add_uncertainty(parser, random=False)
    reading.add_reading(parser, parts=True)
    options.add_output(parser)


def _idle_options(args: argparse.Namespace, listed: PartsList) -> Iterator[tuple[str, str]]:
    """Those that the list leaves nothing to do, each with the reason."""
    import numpy as np

    for name, column in (("ea", "ea"), ("ref_temp", "ref_kelvin"), ("load_exponent", "load_exponent")):
        if getattr(args, name) is not None and not np.isnan(getattr(listed, column)).any():
            yield options.flag(name), "every part lists its own"
    if args.ref_temp and args.ea is None and np.isnan(listed.ea).all():
        yield "--ref-temp", "no part has an activation energy"
    if args.temp_unit and not (args.use_temp or args.ref_temp) and np.isnan(listed.ref_kelvin).all():
        yield "--temp-unit", "no temperature is given"
    if args.factors and args.count_only:
        yield "--factor", "--count-only leaves out the factors"


def run(args: argparse.Namespace) -> Result:
    listed = relfit.read_parts(args.file, temp_unit=args.temp_unit, **reading.reading_arguments(args))
    emit(unused_option(*each) for each in _idle_options(args, listed))
    rates = {part: relfit.load(path) for part, path in options.pairs("--rate-from", args.rate_from).items()}
    wear_out = args.wear_out and relfit.load(args.wear_out)
    return relfit.parts(
        listed,
        rates=rates,
        temp_c=options.celsius(args, "use_temp"),
        ref_temp_c=options.celsius(args, "ref_temp"),
        wear_out=wear_out,
        **options.given(args, "at", "load", "load_exponent", "ea", "count_only", "dist"),
        **options.uncertainty(args, wear_out, *rates.values()),
    )
