"""From a command's parser to the fields of a form, and from a filled form back to the command's arguments."""

from __future__ import annotations

import argparse
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from relfit.cli import add_options
from relfit.cli.unused import Arguments
from relfit.errors import RelfitError

LAYOUT = tomllib.loads(Path(__file__).with_name("form.toml").read_text(encoding="utf-8"))
COMMANDS = (*LAYOUT["kinds"], "show", "check")  # the last for a table whose kind is not yet known
TABLES = ("file", "control", "steps")  # these take an upload, never text
_LABELS = {name: label for section in LAYOUT["sections"] for name, label in section["labels"].items()}
OPTIONS = _LABELS.keys() - TABLES
Values = Mapping[str, bool | str | list[str]]


class _Parser(argparse.ArgumentParser):
    def __init__(self, command: str) -> None:
        super().__init__(allow_abbrev=False, add_help=False)
        add_options(self, command)
        self.set_defaults(command=command)

    def error(self, message: str) -> NoReturn:
        raise RelfitError(message)


def parse(words: list[str]) -> Arguments:
    return _Parser(words[0]).parse_args(words[1:], Arguments())


def _as_label(flag: re.Match[str]) -> str:
    return f"“{_LABELS.get(flag[1].replace('-', '_'), flag[0])}”"


def _field(action: argparse.Action, label: str) -> dict[str, Any]:
    text, _, default = (action.help or "").replace("%%", "%").partition("; default: ")
    default, _, rest = default.partition("; ")
    return {
        "name": action.dest,
        "flag": action.option_strings[0],
        "label": label,
        "help": re.sub("--([a-z-]+)", _as_label, "; ".join(filter(None, (text, rest)))),
        "default": default,
        "pattern": action.metavar if re.search("[=:]", str(action.metavar)) else "",
        "choices": list(action.choices or ()),
        "switch": action.nargs == 0,
        "table": action.dest in TABLES,
        "repeats": isinstance(action, argparse._AppendAction) and action.nargs is None,
        "several": action.nargs == "+",
    }


def sections(command: str, *, file: bool) -> Iterator[dict[str, Any]]:
    actions = {action.dest: action for action in _Parser(command)._actions}
    for section in LAYOUT["sections"]:
        suits = section.get("only") != ("typed" if file else "file")
        if suits and command in section.get("commands", COMMANDS):
            labels = section["labels"].items()
            if fields := [_field(actions.pop(name), label) for name, label in labels if name in actions]:
                yield section | {"fields": fields}


def arguments(command: str, files: Mapping[str, str], values: Values) -> list[str]:
    """The words after `relfit`. Values for which this command's form has no field are left out."""
    words = [command, *([files["file"]] if "file" in files else [])]
    for section in sections(command, file="file" in files):
        for field in section["fields"]:
            flag, given = field["flag"], (files if field["table"] else values).get(field["name"])
            if field["switch"] or isinstance(given, bool | None):
                words += [flag] if field["switch"] and given else []
                continue
            texts = [given] if isinstance(given, str) else given
            if field["several"]:  # a bare comma may stand inside a number, and is the parser's to refuse
                texts = re.split(r",?\s+", " ".join(texts))
            for text in filter(None, map(str.strip, texts)):
                # Joined to its flag, a value cannot act as an option.
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words
