"""What the page can ask for. The server keeps files and jobs; the form's state stays in its own tab."""

from __future__ import annotations

import json
import secrets
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from relfit.app import form
from relfit.app.jobs import Job, Workers
from relfit.app.uploads import Uploads
from relfit.cli import COMMANDS
from relfit.cli.examples import EXAMPLES
from relfit.errors import RelfitError, os_problem
from relfit.reading.files.datasets import catalog
from relfit.reading.files.decoding import check_size
from relfit.version import __version__

_HERE = Path(__file__).parent
_OUTPUTS = {"html": "Report", "json": "Saved result", "xlsx": "Excel", "csv": "CSV"}
_LARGEST_FORM = 1_000_000  # bytes
_Value = TypeVar("_Value")


class _Form(msgspec.Struct, forbid_unknown_fields=True):
    command: str
    files: dict[str, str] = {}  # an option → the key of an upload
    values: dict[str, bool | str | list[str]] = {}


def _among(known: Mapping[str, _Value], key: str) -> _Value:
    if key not in known:
        raise HTTPException(404, "the server does not have that; choose the file again")
    return known[key]


def _json(content: Any) -> Response:
    return Response(json.dumps(content), media_type="application/json")


def _refused(_: Request, error: Exception) -> Response:
    return Response(
        os_problem(error) if isinstance(error, OSError) else str(error), 400, media_type="text/plain"
    )


def _questions(name: str) -> dict[str, str]:
    """Those that the command's help first asks of an example, such as its limit."""
    lines = map(shlex.split, EXAMPLES[catalog()[name]["command"]].values())
    words = next((words for words in lines if words[2] == name), [])
    asked = {flag[2:].replace("-", "_"): value for flag, value in zip(words[3::2], words[4::2], strict=False)}
    return {option: value for option, value in asked.items() if option in form.OPTIONS}


class Site:
    def __init__(self, uploads: Uploads, workers: Workers, first: str | None) -> None:
        self._uploads, self._workers, self._first = uploads, workers, first
        self._jobs: dict[str, Job] = {}

    def application(self, token: str) -> Starlette:
        styles = _HERE.parent / "report" / "render" / "page.css"
        routes = [
            Route("/", self._page),
            Route("/page.css", lambda _: FileResponse(styles)),
            Mount("/static", StaticFiles(directory=_HERE / "static")),
            Route("/files", self._upload, methods=["POST"]),
            Route("/read", self._start, methods=["POST"]),
            Route("/run", self._start, methods=["POST"]),
            Route("/jobs/{job}", self._state),
            Route("/jobs/{job}/cancel", self._cancel, methods=["POST"]),
            Route("/jobs/{job}/file", self._download),
            Route("/jobs/{job}/write/{output}", self._write, methods=["POST"]),
        ]
        refusals = dict.fromkeys((RelfitError, msgspec.DecodeError, OSError, ClientDisconnect), _refused)
        return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=refusals)

    def _page(self, _: Request) -> Response:
        page = jinja2.Template((_HERE / "page.html.jinja").read_text(encoding="utf-8"), autoescape=True)
        examples = {name: entry | {"values": _questions(name)} for name, entry in catalog().items()}
        first = self._first and {"key": self._first, "name": self._uploads.names[self._first]}
        start = {"first": first, "examples": examples, "typed": COMMANDS["counts"]}
        return HTMLResponse(
            page.render(start=start, kinds=form.LAYOUT["kinds"], outputs=_OUTPUTS, version=__version__)
        )

    async def _upload(self, request: Request) -> Response:
        key, path = self._uploads.add(request.query_params.get("name", ""))
        name = self._uploads.names[key]
        try:
            check_size(name, size=int(request.headers.get("content-length", 0)))
            with path.open("xb") as file:
                async for piece in request.stream():
                    check_size(name, size=file.tell() + len(piece))
                    file.write(piece)
        except BaseException:
            path.unlink(missing_ok=True)
            del self._uploads.names[key]
            raise
        return _json({"key": key, "name": name})

    async def _start(self, request: Request) -> Response:
        if not 0 < int(request.headers.get("content-length", 0)) <= _LARGEST_FORM:
            raise HTTPException(413)
        asked = msgspec.json.decode(await request.body(), type=_Form)
        unknown = {asked.command} - {*form.COMMANDS} or asked.values.keys() - form.OPTIONS
        if unknown := unknown or asked.files.keys() - {*form.TABLES}:
            raise RelfitError(f"the page does not offer {', '.join(sorted(unknown))}")
        for key in asked.files.values():
            _among(self._uploads.names, key)
        (folder := self._uploads.folder / secrets.token_hex(8)).mkdir()
        files = self._uploads.lay_out(asked.files, folder)
        work = {"command": asked.command, "files": files, "values": asked.values, "inputs": str(folder)}
        return self._started(work | {"task": request.url.path.rpartition("/")[2]})

    def _started(self, work: dict[str, Any], like: Job | None = None) -> Response:
        self._jobs[key := secrets.token_hex(8)] = self._workers.start(work, like)
        return _json({"job": key})

    def _job(self, request: Request) -> Job:
        return _among(self._jobs, request.path_params["job"])

    async def _state(self, request: Request) -> Response:
        job = self._job(request)
        await run_in_threadpool(job.ended.wait, 0.3)
        return _json(job.news | {"reply": job.reply})

    def _cancel(self, request: Request) -> Response:
        self._workers.cancel(self._job(request))
        return _json({})

    def _write(self, request: Request) -> Response:
        job, output = self._job(request), request.path_params["output"]
        _among(_OUTPUTS, output)
        target = self._uploads.folder / f"{secrets.token_hex(8)}.{output}"
        return self._started(job.request | {"task": "write", "output": str(target)}, job)

    def _download(self, request: Request) -> Response:
        job = self._job(request)
        target = Path(_among(job.request if job.reply == {} else {}, "output"))
        stem = Path(job.request["files"].get("file", job.request["command"])).stem
        return FileResponse(target, filename=f"{stem}-result{target.suffix}")  # never the input's own name
