"""`relfit app`: the page in a browser."""

from __future__ import annotations

import argparse
from importlib import import_module
from importlib.util import find_spec

from relfit.errors import RelfitError


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; give a whole number up to 65535")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="a table, a saved result, or a bundled data set's name"
    )
    parser.add_argument("--port", type=_port, metavar="N", help="the port on 127.0.0.1; default: a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def run(args: argparse.Namespace) -> None:
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise RelfitError(
            'the page needs the extra "app"; install it with: pip install "relfit[app]", or in a checkout '
            'with: pip install ".[app]"'
        )
    import_module("relfit.app.launch").serve(args.file, args.port or 0, browser=not args.no_browser)
