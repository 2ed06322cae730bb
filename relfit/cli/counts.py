"""`relfit counts`: one lot, a table of lots, or a handbook figure."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import relfit
from relfit.cli import fitting, options, reading
from relfit.errors import RelfitError

if TYPE_CHECKING:
    from relfit.results.result import Result

_LOT = ("units", "failures", "edh")
_HANDBOOK = ("fit", "rate", "probability", "min_life")
GOES_WITH = {"test_temp": ("use_temp", "stress")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="a table of lots: units, hours, failures, temp_c"
    )
    group = options.add_numbers(
        parser,
        "one lot",
        units="units tested; without them, --edh gives the MTBF at a constant rate",
        failures="units that failed",
        edh="device-hours of all units together; on test, if --test-temp is given",
        hours="hours of each unit, or those that a handbook figure covers",
    )
    about = "the hours were really run: failed units were replaced, or count only up to their failure"
    group.switch("--actual-hours", about)
    about = "what ended a test whose hours were really run; default: time"
    group.word("--stopped-at", None, about, choices=("time", "failure"))
    options.add_numbers(
        parser,
        "or a handbook figure",
        fit="average failures per 10^9 h, over --hours",
        rate="average failures per hour, over --hours",
        probability="the chance of failing by --hours",
        min_life="the minimum operating time, in hours",
        min_life_gamma="the percent that survive it; default: 99.9",
    )
    group = options.Group(parser, "Arrhenius acceleration, with --ea (55 is Celsius; or write 328K, 131F)")
    group.value("--test-temp", "T", "where there is no temperature column")
    group.value("--use-temp", "T", "the temperature in service")
    fitting.add_model(parser)
    fitting.add_questions(parser)
    options.add_uncertainty(parser, methods=True)
    options.add_stress(parser)
    options.add_groups(parser)
    reading.add_reading(parser)
    options.add_output(parser)


def _data(args: argparse.Namespace, named: dict[str, Any]) -> Any:
    lot, handbook = options.given(args, *_LOT), options.given(args, *_HANDBOOK)
    if bool(args.file) + bool(lot) + bool(handbook) != 1 or (args.file and args.hours is not None):
        raise RelfitError(
            "give one of: a FILE of lots; --failures with --edh, or with --units and --hours; "
            "a handbook figure such as --fit"
        )
    if args.min_life_gamma is not None and args.min_life is None:
        raise RelfitError("--min-life-gamma describes --min-life; give both")
    how_run = {"actual_hours": args.actual_hours, "stopped_at": args.stopped_at}
    if handbook and any(how_run.values()):
        raise RelfitError(
            "--actual-hours and --stopped-at describe a test, not a handbook figure; leave them out"
        )
    if handbook:
        gamma = {} if args.min_life_gamma is None else {"gamma": args.min_life_gamma}
        return relfit.Handbook(hours=args.hours, **handbook, **gamma)
    if args.file:
        return relfit.read_counts(args.file, **named, **how_run, **reading.reading_arguments(args))
    if args.failures is None:
        raise RelfitError("a lot needs its --failures; give 0 if there were none")
    if args.units is None and args.edh is None:
        raise RelfitError(
            "give the hours of all units together as --edh, or --units with the --hours of each"
        )
    return relfit.Counts(hours=args.hours, **lot, **how_run)


def _arrhenius(args: argparse.Namespace, data: Any, named: dict[str, Any]) -> Any:
    """Write --test-temp and --use-temp as the --stress and --use that they stand for."""
    from relfit.data.temperature import unit_of
    from relfit.reading.counts.read import temperature_column
    from relfit.stress.term import find_column

    column = temperature_column(getattr(data, "covariates", ()))
    if args.test_temp is not None:
        if column or not isinstance(data, relfit.Counts):
            raise RelfitError("--test-temp is for counts with no temperature column; leave it out")
        unit = args.temp_unit or "C"
        column = f"temp_{unit.lower()}"
        on_test = options.temperature("--test-temp", args.test_temp, unit, unit)
        data = relfit.Counts.from_state({**data.state(), "covariates": {**data.covariates, column: on_test}})
    elif args.use_temp is not None and column is None:
        raise RelfitError(
            "--use-temp needs the test temperature; add --test-temp, or a temp_c column. Hours headed "
            "'equivalent' are already at use: leave it out"
        )
    elif column and args.use_temp is not None:  # again, so that a bad temperature is reported with its row
        data = data if args.file == "-" else _data(args, named | {"numeric": [*named["numeric"], column]})
    is_pooled = not args.stress and not (column and args.by and find_column([column], args.by))
    if column and is_pooled and args.use_temp is None and len(set(data.covariates[column])) > 1:
        raise RelfitError(
            f"the lots have a test temperature ('{column}'); add --use-temp, and --ea if it is known"
        )
    if column and args.use_temp is not None:
        in_cells = data.source and data.source.units.get(column)  # such as 125°C
        unit = unit_of(column, args.temp_unit, in_cells)
        # A bare number is Celsius only where the table is, too.
        bare = args.temp_unit or ("C" if unit == "C" else None)
        use = options.temperature("--use-temp", args.use_temp, unit, bare)
        args.stress = [f"{column}=arrhenius", *(args.stress or ())]
        args.use = [f"{column}={use!r}", *(args.use or ())]
    return data


def run(args: argparse.Namespace) -> Result:
    from relfit.stress.laws import columns_named

    if args.by and not args.file:
        raise RelfitError("--by names a column of a table of lots; give the FILE, or leave it out")
    named = columns_named(options.pairs("--stress", args.stress) or None) | {"by": args.by}
    data = _arrhenius(args, _data(args, named), named)
    if args.ea is not None and not args.stress:
        raise RelfitError("--ea needs temperatures; add --test-temp and --use-temp")
    asked = fitting.arguments(args) | options.stress_arguments(args)
    if args.by:
        return relfit.fit_groups(data, args.by, jobs=args.jobs, **asked)
    return relfit.compare(data, **asked)
