"""`relfit datasets`: the bundled example data."""

from __future__ import annotations

import argparse
import json
import textwrap

from relfit.cli.streams import printing
from relfit.reading.files.datasets import catalog, dataset_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this data set as CSV")
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


@printing()
def run(args: argparse.Namespace) -> None:
    if args.name:
        print(dataset_path(args.name).read_text(encoding="utf-8"), end="")
    elif args.json:
        print(json.dumps(catalog(), indent=1))
    else:
        for name, entry in catalog().items():
            about = f"{entry['about']}. Credit: {entry['credit']}."
            print(f"{name}  (for relfit {entry['command']})")
            print(textwrap.fill(about, 80, initial_indent="    ", subsequent_indent="    "))
