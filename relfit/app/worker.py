"""A process that does one request at a time. Requests and replies are lines of JSON on its standard streams.

It works in a folder where the uploads bear their own names, so a command runs just as the page shows it.
"""

from __future__ import annotations

import json
import logging
import os
import shlex
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from relfit.app import form
from relfit.app.account import account
from relfit.app.script import Script
from relfit.cli import doubts, outcome
from relfit.errors import RelfitError, hushed, os_problem
from relfit.progress import showing_progress, task, watcher
from relfit.report.pages import page_of
from relfit.report.render import html, sheets
from relfit.results.result import Result
from relfit.results.storage.json_form import to_json


@lru_cache(maxsize=4)  # for the downloads; a worker that lacks the result works it out again
def _analysed(folder: str, *words: str) -> tuple[Result, str]:
    script = Script()
    with hushed() as sent, script.recording():
        try:
            result, _ = outcome(form.parse(list(words)), sent)
        except RelfitError as error:
            error.__notes__ = [each.message for each in doubts(sent)]
            raise
    assert result is not None
    return result, script.text(result, list(words))


def _reply(request: dict[str, Any], send: Callable[..., None]) -> dict[str, Any]:
    os.chdir(request["inputs"])
    asked = request["command"], request["files"], request["values"]
    if request["task"] == "read":
        return account(*asked)
    words = form.arguments(*asked)
    (result, python), command = _analysed(request["inputs"], *words), shlex.join(["relfit", *words])
    if request["task"] == "run":
        with task("finding the intervals"):
            page = page_of(result)
        send(answer=page.answer)  # to be read meanwhile: the plots often take longer than the fit
        with task("drawing the plots"):
            return {
                "title": page.title,
                "html": html.body(page, advice=True),
                "command": command,
                "python": python,
            }
    target = Path(request["output"])
    with task("writing"):
        if target.suffix in (".csv", ".xlsx"):
            sheets.export(result, str(target))
        else:
            text = html.report(result, command) if target.suffix == ".html" else to_json(result)
            target.write_bytes(text.encode(errors="backslashreplace"))
    return {}


@contextmanager
def _reporting(
    send: Callable[..., None], begun: list[dict[str, Any]], doing: str, total: int | None
) -> Iterator[Callable[[], None]]:
    """Send the state of the innermost task, whenever it changes."""
    own: dict[str, Any] = {"doing": doing, "total": total, "done": 0}

    def step() -> None:
        own["done"] += 1
        send(progress=own)

    begun.append(own)
    send(progress=own)
    try:
        yield step
    finally:
        begun.remove(own)
        send(progress=begun[-1] if begun else None)


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not pass for a reply
    logging.disable(logging.WARNING)  # such as matplotlib's, that its font cache is new

    def send(**message: Any) -> None:
        print(json.dumps(message), file=replies, flush=True)

    watcher.set(partial(_reporting, send, []))
    for line in sys.stdin:
        try:
            with hushed(), showing_progress(True):
                send(reply=_reply(json.loads(line), send))
        except RelfitError as error:
            send(reply={"error": str(error), "doubts": getattr(error, "__notes__", [])})
        except OSError as error:
            send(reply={"error": f"cannot use a temporary file: {os_problem(error)}"})
        except Exception as error:
            traceback.print_exc()
            send(
                reply={"error": f"relfit failed with a {type(error).__name__}; its terminal has the details"}
            )


if __name__ == "__main__":
    main()
