"""Start the server on this machine alone, and leave nothing behind when it stops."""

from __future__ import annotations

import os
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from contextlib import ExitStack, closing
from pathlib import Path

import uvicorn

from relfit.app.guard import Guard
from relfit.app.jobs import Workers
from relfit.app.routes import Site
from relfit.app.uploads import Uploads
from relfit.cli.streams import printing
from relfit.errors import RelfitError
from relfit.reading.files import decoding
from relfit.reading.files.datasets import catalog

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        why = os.strerror(error.errno or 0)
        raise RelfitError(f"cannot listen on port {port}: {why}; choose another, or drop --port") from None


def _taken(file: str, uploads: Uploads) -> str:
    """The key of the file named at start. It is copied, so that no request leads back to its folder."""
    if file in catalog() and not Path(file).is_file():
        return file
    name, content, _ = decoding.load(file)
    key, path = uploads.add(name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return key


def serve(file: str | None, port: int, *, browser: bool) -> None:
    with ExitStack() as stack:
        for stop in _STOPS:  # each unwinds this stack, as Ctrl-C does
            stack.callback(signal.signal, stop, signal.signal(stop, signal.default_int_handler))
        listener = stack.enter_context(_listening(port))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="relfit-")))
        uploads, token, port = Uploads(folder), secrets.token_urlsafe(24), listener.getsockname()[1]
        first = _taken(file, uploads) if file else None
        site = Site(uploads, stack.enter_context(closing(Workers(folder))), first)
        settings = uvicorn.Config(
            Guard(site.application(token), port, token), log_level="error", lifespan="off", ws="none",
            proxy_headers=False, server_header=False, timeout_graceful_shutdown=2,
        )  # fmt: skip
        server = uvicorn.Server(settings)
        for stop in _STOPS:  # from here on, a second signal cannot cut the clearing up short
            signal.signal(stop, server.handle_exit)
        address = f"http://127.0.0.1:{port}/{token}/"
        with printing():
            print(f"relfit is at {address}\nOnly this computer can reach it. Press Ctrl-C to stop.")
        if browser:  # opening some browsers returns only when they close
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])
