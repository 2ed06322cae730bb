"""The `relfit` command. A command's module parses and calls; this one prints.

No module here imports a numerical library at the top, so `relfit --help` loads none.
"""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from relfit.cli.examples import EXAMPLES, epilog, overview
from relfit.cli.streams import complain, printing, tell, ticking
from relfit.errors import RelfitError, RelfitWarning, os_problem
from relfit.version import __version__

if TYPE_CHECKING:
    from relfit.results.result import Result

COMMANDS = {
    "life": "fit failure and survival times, at one stress or several",
    "counts": "MTTF and FIT from units, device-hours and failures",
    "degradation": "life from drifting readings, checked on a control lot",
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
        command._negative_number_matcher = _NEGATIVE  # argparse would take -1e-6 for an option
        if name in arguments[:1]:
            import_module(f"relfit.cli.{name}").add_arguments(command)
    return parser


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse before the work, not after it, an output that cannot be written or would lose a file."""
    from relfit.results.storage.files import Content, check_target, table_kind

    options = ("report", "save", "export")
    inputs = [
        value
        for name, given in vars(args).items()
        for text in (given if isinstance(given, list) else [given])
        if name not in (*options, "command") and isinstance(text, str)
        for value in (text, text.rpartition("=")[2])
        if os.path.isfile(value)
    ]
    taken = set()
    for option in options:
        if path := getattr(args, option, None):
            if os.path.exists(path) and any(os.path.samefile(path, given) for given in inputs):
                raise RelfitError(
                    f"--{option} {path} is an input and will not be overwritten; choose another name"
                )
            kind = {"report": Content.REPORT, "save": Content.RESULT}.get(option) or table_kind(path)
            target = check_target(path, kind)
            if target in taken:
                raise RelfitError(f"--{option} {path} is also another output; give each its own name")
            taken.add(target)


def _deliver(result: Result, args: argparse.Namespace, command: str) -> None:
    import relfit
    from relfit.report.pages import page_of
    from relfit.report.render import text
    from relfit.results.storage.json_form import to_json
    from relfit.results.storage.saving import save

    with ticking("working"):  # intervals are found when they are first shown
        shown = to_json(result).rstrip() if args.json else text.render(page_of(result))
    if args.save:
        save(result, args.save)
    if args.export:
        from relfit.report.render.sheets import export

        export(result, args.export)
    if args.report:
        with ticking("drawing the report"):
            relfit.write_report(result, args.report, command=command)
    with printing():
        print(shown)
    for caveat in result.warnings:
        tell(text.paragraph(f"warning {caveat}", "  "))
    for path in filter(None, (args.save, args.export, args.report)):
        tell(f"wrote {text.printable(os.path.abspath(path))}")


@contextmanager
def _keeping_doubts(doubts: list[RelfitWarning]) -> Iterator[None]:
    """Warnings are printed once, from the result. If there is none, a doubt about the file may tell why."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", RelfitWarning)
        show = warnings.showwarning

        def keep(message: Warning | str, *place: Any) -> None:
            if not isinstance(message, RelfitWarning):
                show(message, *place)
            elif message.code == "doubtful_reading":
                doubts.append(message)

        warnings.showwarning = keep  # type: ignore[assignment]
        yield


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # in a process of its own, sweeping the libraries' objects for garbage only wastes time
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console has no Greek letters
    name = " ".join(["relfit", *(word for word in arguments[:1] if word in COMMANDS)])
    doubts: list[RelfitWarning] = []
    try:
        with printing():  # the help
            args = build_parser(arguments).parse_args(arguments)
        with _keeping_doubts(doubts):
            _check_outputs(args)
            with ticking("working"):
                result = import_module(f"relfit.cli.{args.command}").run(args)
            if result is not None:
                _deliver(result, args, shlex.join(["relfit", *arguments]))
    except RelfitError as error:
        complain(f"{name}: error: {error}")
        for doubt in dict.fromkeys(doubts):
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
