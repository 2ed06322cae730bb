"""The `relfit` command. A command's module parses and calls; `outputs` prints and writes.

No module here imports a numerical library at the top, so `relfit --help` loads none.
"""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import re
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from relfit.cli.examples import EXAMPLES, epilog, overview
from relfit.cli.outputs import NotWritten, check_outputs, deliver
from relfit.cli.streams import complain, printing, tell
from relfit.cli.unused import Arguments, unused_options
from relfit.errors import RelfitError, RelfitWarning, add_warnings, hushed, os_problem
from relfit.progress import showing_progress, task
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit.results.result import Result

COMMANDS = {
    "app": "open a page in your browser: drop a file on it, and get the report",
    "check": "show how a file is understood, with no fitting",
    "life": "fit failure and survival times, at one stress or several",
    "counts": "MTTF and FIT from units, device-hours and failures",
    "degradation": "life from drifting readings, checked on a control lot",
    "repairs": "the trend and the present MTBF of systems that are repaired and go on",
    "forecast": "how many of the units in service will fail in the time ahead",
    "standby": "gamma-percentile life with cold, warm and hot standby",
    "parts": "FIT and MTBF of a parts list",
    "plan": "the units or hours that demonstrate a target",
    "design": "the stresses and units of an accelerated test",
    "rating": "the highest stress that meets a required life",
    "factor": "an acceleration factor from a stress law",
    "show": "print a saved result again, or make its report",
    "datasets": "list the bundled data sets, or print one",
}
BAD_INPUT = 2
_NEGATIVE = re.compile(r"-\.?\d")


def add_options(parser: argparse.ArgumentParser, command: str) -> None:
    parser._negative_number_matcher = _NEGATIVE  # argparse would take -1e-6 for an option
    import_module(f"relfit.cli.{command}").add_arguments(parser)


def build_parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relfit",
        description="MTTF with honest intervals, from reliability-lab data.",
        epilog=f"{epilog(overview())}\n\nFor a command's options: relfit COMMAND --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"relfit {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviations are off: each would become a flag that a later option could break.
        command = commands.add_parser(
            name, help=summary, description=summary, allow_abbrev=False, epilog=epilog(EXAMPLES[name]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )  # fmt: skip
        if name in arguments[:1]:
            add_options(command, name)
    return parser


def outcome(args: Arguments, sent: list[RelfitWarning]) -> tuple[Result | None, Sequence[RelfitWarning]]:
    """The result and its caveats. `sent` fills with the warnings that the same calls would send in Python."""
    command = import_module(f"relfit.cli.{args.command}")
    if vars(args).get("jobs") is not None and not args.by:
        raise RelfitError("--jobs spreads the groups of --by over workers; add --by COLUMN")
    with task("working"):
        result = command.run(args)
        unused = tuple(unused_options(args, result, getattr(command, "GOES_WITH", {})))
        return result, unused if result is None else add_warnings(result, [*sent, *unused])


def doubts(sent: Sequence[RelfitWarning]) -> list[RelfitWarning]:
    """With no result to show them, these may tell why there is none."""
    return [each for each in dict.fromkeys(sent) if each.code == "doubtful_reading"]


def _run(args: Arguments, command_line: str, sent: list[RelfitWarning]) -> None:
    check_outputs(args)
    result, caveats = outcome(args, sent)
    if result is None:
        for caveat in caveats:
            tell(f"{caveat.level} {caveat}")
    else:
        deliver(result, caveats, args, command_line)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # in a process of its own, sweeping the libraries' objects for garbage only wastes time
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console has no Greek letters
    name = " ".join(["relfit", *(word for word in arguments[:1] if word in COMMANDS)])
    sent: list[RelfitWarning] = []
    try:
        with printing():  # the help
            args = build_parser(arguments).parse_args(arguments, Arguments())
        with hushed() as sent, showing_progress(args.command != "app"):
            _run(args, shlex.join(["relfit", *arguments]), sent)
    except RelfitError as error:
        complain(f"{name}: error: {error}")
        for doubt in () if isinstance(error, NotWritten) else doubts(sent):
            complain(f"warning {doubt}")
        return BAD_INPUT
    except BrokenPipeError:  # such as `| head`
        pass
    except OSError as error:  # such as a library's cache or temporary file
        complain(f"{name}: error: cannot use {error.filename or 'a temporary file'}: {os_problem(error)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    return 0
