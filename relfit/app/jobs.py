"""Work in other processes, so that the server stays free and a cancelled run really stops."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_MOST_WORKERS = 4
# Where Python, matplotlib, numba, PyTensor, ArviZ and joblib look for a place to write.
_PLACES = (
    *("HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "TMPDIR", "TEMP", "TMP"),
    *("MPLCONFIGDIR", "NUMBA_CACHE_DIR", "JOBLIB_TEMP_FOLDER"),
)


class _Worker(subprocess.Popen[str]):
    def __init__(self, folder: Path) -> None:
        places = dict.fromkeys(_PLACES, str(folder))
        # -P, and only whole paths: no upload may be taken for a module.
        modules = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        super().__init__(
            [sys.executable, "-P", "-m", "relfit.app.worker"], env=os.environ | places | modules, cwd=folder,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True,
        )  # fmt: skip

    def stop(self) -> None:
        """With any compiler that it has started."""
        if self.poll() is None:
            os.killpg(self.pid, signal.SIGKILL) if sys.platform != "win32" else self.kill()
        self.wait()


@dataclass
class Job:
    request: dict[str, Any]
    worker: _Worker | None = None  # the one that does it, or did
    news: dict[str, Any] = field(default_factory=dict)  # the latest of each kind, until there is a reply
    reply: dict[str, Any] | None = None
    ended: threading.Event = field(default_factory=threading.Event)


class Workers:
    """Starting one takes seconds, so they are kept, and one is started before it is needed."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._threads = ThreadPoolExecutor(_MOST_WORKERS)
        self._idle, self._busy = [_Worker(folder)], set[_Worker]()
        self._closed = False

    def start(self, request: dict[str, Any], like: Job | None = None) -> Job:
        """If it is free, the worker that did `like` takes it, since it has that result at hand."""
        job = Job(request)
        self._threads.submit(self._do, job, like.worker if like else None)
        return job

    def _do(self, job: Job, preferred: _Worker | None) -> None:
        reply = {"error": "the analysis stopped, perhaps for want of memory; try it again, or fewer rows"}
        with suppress(OSError, ValueError):  # the worker has gone, perhaps in the middle of a line
            with self._lock:
                if job.reply or self._closed:
                    return
                self._idle = [each for each in self._idle if each.poll() is None] or [_Worker(self._folder)]
                worker = job.worker = self._idle.pop(
                    self._idle.index(preferred) if preferred in self._idle else 0
                )
                self._busy.add(worker)
            assert worker.stdin and worker.stdout
            print(json.dumps(job.request), file=worker.stdin, flush=True)
            while "reply" not in (message := json.loads(worker.stdout.readline())):
                job.news = job.news | message
            reply = message["reply"]
        with self._lock:
            if job.worker:
                self._busy.remove(job.worker)
                self._idle.insert(0, job.worker)
            job.reply = job.reply or reply
        job.ended.set()

    def cancel(self, job: Job) -> None:
        with self._lock:
            if not job.reply:
                job.reply = {"cancelled": True}
                if job.worker:
                    job.worker.stop()
                    self._idle = self._idle or [_Worker(self._folder)]
        job.ended.set()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.stop()
        self._threads.shutdown()
